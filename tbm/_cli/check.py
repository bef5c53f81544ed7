"""`tbm check`: what is read of a market, and every doubt and error."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .._common import checks
from .._common.display import counted, printable, render
from .._common.errors import MarketWarning
from .._common.findings import gathering, going_on
from .._formats.tables import Tables
from .._model.markets.market import Market
from .._tables.cells import label
from .._tables.grid import WORKBOOK, letters
from .._tables.header import Cells, Header
from .overview import overview

_NAMES = ("requester", "performer", "reporter", "tasks", "task", "group", "resource")
_QUOTED = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""")
_CANDIDATES = 1000  # cells with one name, among which a doubt's own is looked for
_OFFERS = {
    "tasks": "the bundle, split at + | ; and ,",
    "task": "one task, whatever signs are in it",
    "group": "an agent's offers in one group exclude each other",
    "id": "an agent's rows with one id are one offer",
}
_SCOPES = {kind: f"narrows the row to this {kind}" for kind in ("task", "group", "resource")}
_RATINGS = {"performer": "who is rated", "task": "for this task; if empty, for any", "probability": "of success"}
_MEANINGS = {
    "valuations": {
        **_OFFERS,
        "requester": "who wants it",
        "value": "its worth if every task succeeds",
        "backups": "how many more performers may try each task",
        "required": "whether it must be served, even at a loss",
    },
    "bids": {
        **_OFFERS,
        "performer": "who offers it",
        "cost": "of the whole bid, whether or not it succeeds",
        "quantity": "how many of each task, all or nothing",
    },
    "trust": {**_RATINGS, "requester": "in whose eyes; if empty, in everyone's"},
    "reports": {**_RATINGS, "reporter": "who says so"},
    "weights": {"requester": "for whom; if empty, for all", "reporter": "whose reports", "weight": "in the mean"},
    "limits": {
        **_SCOPES,
        "requester": "whose valuations",
        "performer": "whose bids",
        "count": "the row counts the winning performers or requesters",
        "at_least": "the minimum",
        "at_most": "the maximum",
        "or_none": "whether 0 also keeps the minimum",
    },
    "fixed_costs": {**_SCOPES, "performer": "whose bids", "cost": "paid once if any of them is accepted"},
}


def examine(source: Path, read: Callable[[], tuple[Any, Tables | None]]) -> tuple[str, int]:
    """The report, and how many errors it has."""
    errors: list[str] = []
    market = tables = None
    with warnings.catch_warnings(record=True) as caught, gathering(errors), going_on():
        warnings.simplefilter("always", MarketWarning)
        data, tables = read()
        market = Market.from_dict(data)
    doubts = list(dict.fromkeys(str(each.message) for each in caught))
    errors = list(dict.fromkeys(errors))
    parts = [] if tables is None else list(_tables(tables))
    if market is not None:
        parts.append("\n".join(map(printable, overview(market))))
    locate = _Locator(tables, str(source))
    for noun, found in (("doubt", doubts), ("error", errors)):
        lines = [line for each in found for line in (f"- {each}", *(f"    {at}" for at in locate.cells(each)))]
        parts += ["\n".join([f"{counted(len(found), noun)}:", *map(printable, lines)])] if found else []
    if errors:
        parts.append("Whatever has an error was left out of the rest, which may be the cause of some other message.")
    else:
        parts.append("No errors." if doubts else "No errors, and no doubts.")
    return "\n\n".join(parts), len(errors)


def _tables(tables: Tables) -> Iterator[str]:
    for kind, headers in tables.headers.items():
        counts = Counter(row.header for row in tables.rows[kind])
        for header in headers:
            noun = kind.removesuffix("s") if kind in ("valuations", "bids") else "row"
            lines = [f"{kind}: {header.where}, {'a matrix ' * bool(header.across)}with {counted(counts[header], noun)}"]
            for title in header.titles:
                words = ", ".join(checks.show(label(cell)) for cell in title.cells.values())
                lines.append(f"  a title, and not read: {words}")
            table = render(["column", "header", "read as", "meaning"], _columns(kind, header), names=4)
            yield "\n".join([*map(printable, lines), *(f"  {line}" for line in table.splitlines())])


def _columns(kind: str, header: Header) -> Iterator[Sequence[str]]:
    names = {place: name for name, place in header.places.items()}
    for place in sorted({*header.line.cells, *names}):
        name = names.get(place, "")
        if place in header.across:
            name, meaning = header.columns.figure or "", header.across[place]
        elif name in header.columns.resources:
            meaning = "what the offer uses of this resource"
        elif name == "task" and header.across and kind == "bids":
            meaning = "a task, or a bundle of the valuations' tasks"
        else:
            meaning = _MEANINGS[kind].get(name, "ignored")
        column = letters(place) if header.grid.dialect == WORKBOOK else str(place + 1)
        yield column, header.title(place), name, meaning


class _Locator:
    """The market knows names and not cells, so its messages are traced back by the names that they quote."""

    def __init__(self, tables: Tables | None, source: str) -> None:
        self._tables, self._source = tables, source
        self._index: dict[str, dict[str, list[tuple[Cells, str]]]] = {}

    def cells(self, message: str) -> Iterator[str]:
        """For each name and table, the first cell among the rows that have most of the names."""
        if self._tables is None or self._source in message:
            return
        self._index = self._index or _indexed(self._tables)
        quoted = dict.fromkeys(_QUOTED.findall(message))
        for name in quoted:
            for found in self._index.get(name, {}).values():
                row, column = max(found, key=lambda cell: sum(shown in quoted for shown, _ in _names(cell[0])))
                yield f"{name}: {row.at(column)}"


def _indexed(tables: Tables) -> dict[str, dict[str, list[tuple[Cells, str]]]]:
    index: dict[str, dict[str, list[tuple[Cells, str]]]] = defaultdict(lambda: defaultdict(list))
    for kind, rows in tables.rows.items():
        for row in rows:
            for shown, column in _names(row):
                if len(found := index[shown][kind]) < _CANDIDATES:
                    found.append((row, column))
    return index


def _names(row: Cells) -> Iterator[tuple[str, str]]:
    for column in filter(row.__contains__, _NAMES):
        yield from ((checks.show(name), column) for name in (row[column] if column == "tasks" else [row[column]]))
