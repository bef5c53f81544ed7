"""Tables with a figure at each crossing of a row and a column: trust, prices and capacities."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain

from .._common import checks
from .._common.errors import MarketError
from .._common.findings import report, warn_of_first
from .cells import NOTHING, UNLIMITED, folded, is_figure, is_summary, label
from .columns import OTHER_WORDS, advice, unit_of, without_unit
from .currencies import is_sign, scale_in
from .grid import Line, Merged
from .header import Cells, Header
from .numbers import readings

Reader = Callable[[Header, Sequence[Line]], Iterator[Cells]]
# The last word over the figures that a buyer keeps beside the prices of a lot, as in "Our estimate".
_NO_BIDDERS = (
    *("value", "budget", "estimate", "target", "reserve", "baseline", "current", "year", "saving", "savings"),
    *("price", "cost", "total", "average", "spend", "difference", "spread", "bids", "count", "rank"),
    *("quantity", "qty", "volume", "units", "hours", "weight"),
)


def matrix_of(header: Header, sample: Sequence[Line]) -> Reader | None:
    """How to read the table, if its header and its first lines show a matrix."""
    columns = header.columns
    if columns.figure in header.places:
        return None
    if columns.has_tasks_across(header.line.cells.values()):
        return _trust if columns.figure == "probability" else _prices_by_task
    if columns.figure == "at_most":
        plain = header.places.keys() <= {"performer", "requester"}
        return _capacities if plain and any(_holds_figures(sample, place) for place in header.others) else None
    if columns.figure == "cost" and columns.tasks and (down := _tasks_down(header, sample)) is not None:
        return partial(_prices_by_performer, down)
    return None


def _trust(header: Header, lines: Sequence[Line]) -> Iterator[Cells]:
    _find_performers(header, lines, lambda cell: label(cell) in header.columns.performers)
    # A standing matrix also has tasks that nobody names today.
    cells = _by_column(lines)
    tasks = [p for p in header.others if header.columns.is_task(header.title(p)) or all(map(_is_chance, cells[p]))]
    return _crossings(header, lines, "task", {place: _task_over(header, place) for place in tasks})


def _prices_by_task(header: Header, lines: Sequence[Line]) -> Iterator[Cells]:
    _find_performers(header, lines, lambda cell: not is_figure(cell) and folded(cell) not in NOTHING)
    _keep(header, "performer", "group")
    tasks = {place: _task_over(header, place) for place in header.others if header.columns.is_task(header.title(place))}
    return _crossings(header, _priced(header, lines, "performer"), "task", tasks)


def _prices_by_performer(down: int, header: Header, lines: Sequence[Line]) -> Iterator[Cells]:
    header.others = [place for place in header.others if place != down]
    _keep(header, "group", *header.columns.resources, also=down)
    header.places["task"] = down
    performers = {}
    for place in _bidders(header, lines, down):
        title = header.title(place)
        if title != without_unit(title) and (is_sign(unit := unit_of(title)) or scale_in(unit)):
            header.units[place], title = unit, without_unit(title)
        performers[place] = title
    return _crossings(header, _priced(header, lines, "task"), "performer", performers)


def _capacities(header: Header, lines: Sequence[Line]) -> Iterator[Cells]:
    """Each column is taken for a resource. Only the offers can show that it is a task, or neither."""
    resources = {}
    for place in header.others:
        if _holds_figures(lines, place):
            title, spare = header.title(place), header.columns.spare
            header.units[place], bare = unit_of(title), without_unit(title)
            resources[place] = spare.get(folded(title)) or spare.get(folded(bare)) or bare
    if header.places.keys().isdisjoint(("performer", "requester")) and header.others[0] not in resources:
        title = header.title(header.others[0])
        raise MarketError(
            f"{header.where}: no column is called 'at_most', or says whose capacities these are. "
            f"If {checks.show(title)} does, {advice(title, 'performer')}"
        )
    # A row without a figure says that its agent has no limit.
    empty = [header.row(line, header.places) for line in lines if resources.keys().isdisjoint(line.cells)]
    for row in empty:
        row["at_most"] = UNLIMITED[0]
    return chain(_crossings(header, lines, "resource", resources), empty)


def _crossings(header: Header, lines: Sequence[Line], column: str, names: Mapping[int, str]) -> Iterator[Cells]:
    """A row for each filled cell under these headers, whose names go into `column`."""
    figure = header.columns.figure or ""
    header.across = {place: f"{figure} for {column} {checks.show(name)}" for place, name in names.items()}
    header.ignore([place for place in header.others if place not in names])
    places = {place: {**header.places, figure: place} for place in names}
    crossings = [(line, place) for line in lines for place in sorted(line.cells) if place in names]
    # Prices go bidder by bidder, and trust task by task, so that neither depends on which way a matrix is turned.
    if column == "performer" or figure == "probability":
        crossings.sort(key=lambda crossing: crossing[1])
    doubts = [] if column == "resource" else list(_bare_headings(header, lines, column, names))
    for line, place in crossings:
        cell = line.cells[place]
        if column == "resource" or folded(cell) not in NOTHING:
            row = header.row(line, places[place])
            row[column] = names[place]
            if figure == "cost" and is_figure(cell) and not any(map(str.isdigit, str(cell).replace("0", ""))):
                doubts.append(f"{row.at(figure)}: 0 is read as a price; for no bid, leave the cell empty")
            yield row
    warn_of_first(doubts)


def _bare_headings(header: Header, lines: Sequence[Line], across: str, names: Mapping[int, str]) -> Iterator[str]:
    """A row or a column with nothing in it is ordinary only if the offers know its name."""
    columns, down = header.columns, header.places.get("task" if across == "performer" else "performer", -1)

    def is_known(cell: object, as_task: bool) -> bool:
        return columns.is_task(cell) if as_task else label(cell) in columns.performers

    filled = {place for line in lines for place in line.cells}
    for place in sorted(names.keys() - filled):
        if not is_known(names[place], across == "task"):
            yield f"{header.where}: the column {checks.show(header.title(place))} is empty"
    for line in lines:
        if names.keys().isdisjoint(line.cells) and not is_known(line.cells.get(down), across != "task"):
            first = checks.show(label(line.cells[min(line.cells)]))
            yield f"{header.grid.where(line.number)}: the row of {first} has no {columns.figure}, and is ignored"


def _find_performers(header: Header, lines: Sequence[Line], could_be: Callable[[object], bool]) -> None:
    """Whatever stands over them, they are in the first column that has most of such cells."""
    if "performer" in header.places or not lines:
        return
    hits = {
        place: sum(map(could_be, cells))
        for place, cells in sorted(_by_column(lines).items())
        if place not in header.line.cells
        or (place in header.others and not header.columns.is_task(header.title(place)))
    }
    named = [place for place in hits if folded(header.title(place)) in OTHER_WORDS["performer"]]
    if not named and not any(hits.values()):
        raise MarketError(f"{header.where}: the tasks are across, but no column or index names the performers")
    header.places["performer"] = place = max(named or hits, key=hits.__getitem__)
    header.others = [other for other in header.others if other != place]


def _tasks_down(header: Header, sample: Sequence[Line]) -> int | None:
    """The column of tasks, if at least two bidders stand beside it."""
    columns, titles = header.columns, header.line.cells.values()
    if not columns.names_in(titles).isdisjoint(("performer", *OTHER_WORDS["performer"], *OTHER_WORDS["cost"])):
        return None
    cells = _by_column(sample)
    down = header.places.get("task", header.places.get("tasks"))
    if down is None and not any(map(columns.is_task, titles)):
        down = max(sorted(cells), key=lambda place: sum(map(columns.is_task, cells[place])), default=None)
    if down is None or not any(map(columns.is_task, cells[down])):
        return None
    # In the long form, a task has a row for each bid.
    tasks = [label(cell) for cell in cells[down] if columns.is_task(cell)]
    return down if len(set(tasks)) == len(tasks) and len(_bidders(header, sample, down)) > 1 else None


def _bidders(header: Header, lines: Sequence[Line], down: int) -> list[int]:
    """Before the tasks stand the rows' numbers and the like, unless the tasks come last."""
    cells = _by_column(lines)
    return [
        place
        for place in header.others
        if (place > down or down == max(header.line.cells))
        and place != down
        and not _is_no_bidder(header.columns.meaning(header.title(place))[1])
        and (any(map(is_figure, cells[place])) or not any(map(_is_remark, cells[place])))
    ]


def _is_no_bidder(name: str) -> bool:
    return is_summary(name) or name.rpartition(" ")[2] in _NO_BIDDERS


def _keep(header: Header, *names: str, also: int = -1) -> None:
    """Any other known column could hold for a row's bids together or for each, and so counts as extra."""
    dropped = [header.places.pop(name) for name in list(header.places) if name not in names]
    header.others = sorted({*header.others, *dropped} - {also})


def _priced(header: Header, lines: Sequence[Line], column: str) -> list[Line]:
    """Without the lines whose figures are no prices: totals, and a second header with numbered lots."""
    kept, doubts, place = [], [], header.places.get(column, -1)
    for line in lines:
        name = line.cells.get(place)
        if name is not None and folded(name) == folded(header.title(place)):
            report(f"{header.grid.where(line.number)}: a matrix has one header; give this one a table of its own")
        elif (
            _is_no_bidder(folded(name))
            if column == "performer"
            else is_summary(name) and not header.columns.is_task(name)
        ):
            doubts.append(
                f"{header.grid.where(line.number)}: ignoring the row {checks.show(name)}, which seems to be no bid"
            )
        else:
            kept.append(line)
    warn_of_first(doubts)
    return kept


def _task_over(header: Header, place: int) -> str:
    title = header.title(place)
    if header.columns.task_spelt(title) in header.columns.tasks or not header.columns.is_task(without_unit(title)):
        return header.columns.task_spelt(title)
    header.units[place] = unit_of(title) if title != without_unit(title) else ""
    return header.columns.task_spelt(without_unit(title))


def _by_column(lines: Sequence[Line]) -> defaultdict[int, list[object]]:
    cells = defaultdict[int, list[object]](list)
    for line in lines:
        for place, cell in line.cells.items():
            cells[place].append(cell.cell if isinstance(cell, Merged) else cell)
    return cells


def _holds_figures(lines: Sequence[Line], place: int) -> bool:
    cells = (line.cells[place] for line in lines if place in line.cells)
    return any(not _is_remark(cell) or folded(cell) in UNLIMITED for cell in cells if folded(cell) not in NOTHING)


def _is_remark(cell: object) -> bool:
    return isinstance(cell, str) and not is_figure(cell) and folded(cell) not in NOTHING


def _is_chance(cell: object) -> bool:
    if isinstance(cell, str):
        return folded(cell) in NOTHING or any(0 <= figure <= 1 for figure in readings(cell, True).values())
    return is_figure(cell) and bool(0 <= cell <= 1)  # type: ignore[operator]
