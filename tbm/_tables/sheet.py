"""One table, from its lines to its rows. Every filled cell ends up in a row, or is reported, or is in a title."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from .._common import checks
from .._common.errors import MarketError
from .._common.findings import report, warn_of, warn_of_first
from .cells import NUMBER, folded, is_figure, label
from .columns import HEADER_WITHIN, Columns
from .grid import PYTHON, WORKBOOK, Area, Broken, Grid, Line, Merged, letters
from .header import Cells, Header
from .matrices import matrix_of
from .shifts import find_shifts

_NO_HEADER = Line(1, {})


class Sheet:
    """It may have several blocks of rows, each under a header of its own."""

    def __init__(self, grid: Grid, columns: Columns) -> None:
        self.grid, self.columns = grid, columns
        lines = grid.lines()
        head = list(islice(lines, 1 if grid.dialect == PYTHON else HEADER_WITHIN)) or [_NO_HEADER]
        self._above = columns.find_header([line.cells.values() for line in head])[1]
        sample = [*head[self._above + 1 :], *islice(lines, HEADER_WITHIN)]
        self._body: Iterator[Line] = chain(sample, lines)
        header = Header(grid, columns, head[self._above])
        self.headers = [header]
        self._matrix = matrix_of(header, sample)
        bare = grid.dialect == PYTHON and not header.line.cells  # no records, and so no header
        self.is_sound = self._matrix is not None or (not bare and header.is_complete())
        self._over = head[: self._above]

    def most_rows(self) -> int:
        return self.grid.height * (1 if self._matrix is None else len(self.headers[0].others))

    def least_rows(self) -> int:
        """A quick count, which builds no rows. Each has a figure, and the rows of an offer share an agent and an id."""
        header, grid = self.headers[0], self.grid
        if not self.is_sound:
            return 0
        key = header.places.get("id")
        if grid.skim is None:
            return grid.least_height - self._above - 1 if key is None and self._matrix is None else 0
        if self._matrix is not None:
            first = min(header.others, default=0)
            body = islice(grid.skim(), max(header.line.number, 0), None)
            return sum(label(cell)[:1].isdigit() for cells in body for cell in cells[first:])
        figure = header.places.get(self.columns.figure or "", header.places.get("at_least", 0))
        other = header.places.get("at_least", figure)
        blank = ("", None, header.line.cells[figure], header.line.cells[other])
        rows = (c for c in grid.skim() if any(p < len(c) and c[p] not in blank for p in (figure, other)))
        if key is None:
            return sum(1 for _ in rows) - self._above
        agent = header.places.get(self.columns.required[0], key)
        named = (c for c in rows if len(c) > max(agent, key) and c[agent])
        hashes = np.fromiter((hash(f"{c[agent]},{c[key]}") if c[key] else 0 for c in named), np.int64)
        hashes.sort()
        return int(np.count_nonzero((np.diff(hashes, prepend=0) != 0) | (hashes == 0)))  # 0 is an offer without an id

    def rows(self) -> list[Cells]:
        """To be called once."""
        rows: list[Cells] = []
        self._look_above(self.headers[0], self._over)
        for number, header in enumerate(self.headers):  # a block's end adds the next header
            if self._matrix is not None and not number:
                lines = list(self._block(header))
                rows += self._matrix(header, lines)
            elif header.is_complete() if number else self.is_sound:
                header.ignore(header.others)
                lines = list(self._block(header))
                rows += (header.row(line, header.places) for line in lines)
                if self.grid.dialect not in (WORKBOOK, PYTHON):
                    find_shifts(header, lines)
            else:
                break
            _account_for(header, lines)
        return [row for row in rows if row or row.refused]

    def _look_above(self, header: Header, lines: list[Line]) -> None:
        """A title is a few words, or a label and its entry. What has the shape of a row is more likely one."""
        figure, doubts = header.places.get(self.columns.figure or "", -1), []
        for line in lines:
            cells, first = line.cells, label(next(iter(line.cells.values())))
            full = len(cells) >= min(len(header.line.cells), 3)
            has_figure = (figure < 0 and self._matrix is None) or any(
                is_figure(cell) or isinstance(cell, Broken) for cell in cells.values()
            )
            if len(cells) > 1 and not first.endswith(":") and (is_figure(cells.get(figure)) or (full and has_figure)):
                shown = ", ".join(checks.show(label(cell)) for cell in islice(cells.values(), 5))
                doubts.append(f"{self.grid.where(line.number)}: {shown} stands above the header, and is not read")
            else:
                header.titles.append(line)
        warn_of_first(doubts)

    def _block(self, header: Header) -> Iterator[Line]:
        """The lines up to the next header that differs. The same header may come again."""
        own = {place: folded(cell) for place, cell in header.line.cells.items()}
        lines = _merged(self._body, header) if self.grid.merged else self._body
        for line in lines:
            cells = line.cells.values()
            is_wordy = len(cells) > (len(own) > 1) and all(
                isinstance(cell, str) and not cell[0].isdigit() for cell in cells
            )
            if (is_wordy or self._matrix is not None) and own == {p: folded(c) for p, c in line.cells.items()}:
                continue
            if is_wordy and self.grid.dialect != PYTHON and not self.columns.lacking(self.columns.names_in(cells)):
                self.headers.append(Header(self.grid, self.columns, line))
                return
            yield line


def _merged(lines: Iterator[Line], header: Header) -> Iterator[Line]:
    """With what a merged cell holds in each of its columns that has a header."""
    named, starts = sorted(header.line.cells), defaultdict[int, list[Area]](list)
    for area in header.grid.merged:
        starts[area.top].append(area)
    covers: dict[int, tuple[int, Merged]] = {}  # by place: the last line, and the cell
    for line in lines:
        covers = {place: cover for place, cover in covers.items() if cover[0] >= line.number}
        firsts = {}
        for _, left, bottom, right in starts.get(line.number, ()):
            if left in line.cells:
                firsts[left] = line.cells[left]
                for place in {left, *named[bisect_left(named, left) : bisect_right(named, right)]}:
                    if place in covers:
                        raise MarketError(f"{header.grid.where(line.number)}: merged cells overlap")
                    covers[place] = bottom, Merged(firsts[left])
        yield line._replace(cells=line.cells | {place: cell for place, (_, cell) in covers.items()} | firsts)


def _account_for(header: Header, lines: list[Line]) -> None:
    """Reports the cells that are under no header, and those that are read though the screen suggests otherwise."""
    grid, used = header.grid, {*header.places.values(), *header.across}
    placed, first = used.union(header.line.cells), min(header.line.cells, default=0)
    strays, marked = [], defaultdict[str, list[str]](list)
    for line in lines:
        for place in sorted(line.cells.keys() - placed):
            cell = line.cells[place]
            # To the left of the header, whole numbers count the rows, as a frame's index does.
            if isinstance(cell, Merged) or (
                place < first and isinstance(cell, (str, *NUMBER)) and label(cell).isdigit()
            ):
                continue
            shown = checks.show(label(cell)) + f" in {letters(place)}{line.number}" * (grid.dialect == WORKBOOK)
            column = "the index" if grid.dialect == PYTHON else grid.column(place)
            stray = f"{grid.where(line.number)}, {column}: {shown} is under no header"
            if grid.dialect in (WORKBOOK, PYTHON) or place < first:
                strays.append(f"{stray}, and is ignored")
            else:
                report(f"{stray}; a cell that holds {grid.dialect!r} needs quotes")
        for place in header.ignored.keys() & line.cells.keys():
            header.ignored[place].append(line.cells[place])
        if line.marks:
            for mark in {*line.marks.values()}:
                if cells := [f"{letters(p)}{line.number}" for p in line.marks if line.marks[p] == mark and p in used]:
                    marked[mark].append(", ".join(cells[:5]) + ", ..." * (len(cells) > 5))
    warn_of_first(strays)
    for mark, cells in marked.items():
        warn_of(f"{grid.source}: these cells are {mark}, and are read like any other", cells)
