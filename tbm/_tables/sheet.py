"""One table with its columns recognised, as rows of named cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from .._common import checks
from .._common.errors import MarketError, warn
from .cells import NUMBER, content, label
from .columns import Columns, ignoring, unit_of
from .grid import PYTHON, WORKBOOK, Broken, Grid, Merged
from .shifts import Shifts

_PROBABILITY = re.compile(r"0?[.,][0-9]+|[01]([.,]0*)?|[0-9.,]+\s?%")


class Cells(checks.Row):
    """A row without its empty cells."""

    places: Mapping[str, int]


class Sheet:
    def __init__(self, grid: Grid, columns: Columns) -> None:
        self.grid, self.columns = grid, columns
        number, self._header = grid.header
        self._where = grid.where(number)
        self._numeric = columns.figure, *columns.amounts
        self._is_matrix = columns.is_matrix(self._header)
        bare = grid.dialect == PYTHON and not self._header  # no records, and so no header
        self.places = columns.recognise(self._header, self._where, complete=not (self._is_matrix or bare))

    def unit(self) -> str:
        """What the figures' header gives in brackets."""
        place = self.places.get(self.columns.figure or "")
        return "" if place is None else unit_of(self._header[place])

    def least_offers(self) -> int:
        """A quick count, which builds no rows. Each offer has a figure, and its rows share an agent and an id."""
        if not self.places or self.columns.figure is None:
            return 0
        figure, agent = self.places[self.columns.figure], self.places[self.columns.required[0]]
        blank, key = ("", None, self._header[figure]), self.places.get("id")
        reach = max(figure, agent, key or 0)
        lines = self.grid.skim() if self.grid.skim else (cells for _, cells in self.grid.body())
        priced = (cells for cells in lines if len(cells) > reach and cells[figure] not in blank)
        if key is None:
            return sum(1 for _ in priced)
        hashes = np.fromiter((hash(f"{c[agent]},{c[key]}") if c[key] else 0 for c in priced if c[agent]), np.int64)
        hashes.sort()
        return int(np.count_nonzero((np.diff(hashes, prepend=0) != 0) | (hashes == 0)))  # 0 is an offer without an id

    def fault(self, row: Cells, column: str, error: object) -> MarketError:
        return MarketError(f"{row.where}, {self.grid.column(row.places[column], column)}: {error}")

    def rows(self) -> list[Cells]:
        if self._is_matrix:
            return self._matrix_rows()
        titles = {name: label(self._header[place]).lower() for name, place in self.places.items()}
        rows = (self._row(number, cells, self.places) for number, cells in self._lines())
        # A header may come again.
        return [row for row in rows if any(type(c) is not str or c.lower() != titles[n] for n, c in row.items())]

    def _row(self, number: int, cells: Sequence[Any], places: Mapping[str, int]) -> Cells:
        row = Cells()
        row.where, row.places = self.grid.where(number), places
        for name, place in places.items():
            cell = cells[place] if place < len(cells) else None
            if isinstance(cell, Merged):
                # An amount that spans rows is one amount, and not one for each.
                cell = None if name == self.columns.figure and name != "probability" else cell.cell
            if isinstance(cell, Broken):
                raise self.fault(row, name, cell.reason)
            if (cell := content(cell)) is not None:
                lot_number = self.grid.dialect == WORKBOOK and name not in self._numeric and isinstance(cell, float)
                row[name] = label(cell) if lot_number else cell
        return row

    def _lines(self) -> Iterator[tuple[int, Sequence[Any]]]:
        """The body, checked for cells that are out of place. To the left of the header they are a frame's index."""
        grid = self.grid
        if grid.dialect == PYTHON:
            yield from grid.body()
            return
        named = {place for place, cell in enumerate(self._header) if label(cell)}
        first, noted = min(named), False
        shifts = None if grid.dialect == WORKBOOK or self._is_matrix else Shifts(grid, self.columns, self.places)
        for number, cells in grid.body():
            for place in range(first, len(cells)):
                if place not in named and label(cells[place]) and not noted and not isinstance(cells[place], Merged):
                    stray = (
                        f"{grid.where(number)}, {grid.column(place)}: {checks.show(cells[place])} is under no header"
                    )
                    if grid.dialect != WORKBOOK:
                        raise MarketError(f"{stray}; a cell that holds {grid.dialect!r} needs quotes")
                    warn(f"{stray}, and is ignored like any other such cell")
                    noted = True
            if shifts:
                shifts.see(number, cells)
            yield number, cells
        if shifts:
            shifts.judge()

    def _matrix_rows(self) -> list[Cells]:
        lines, places = list(self._lines()), dict(self.places)

        def column(place: int) -> list[Any]:
            return [cells[place] for _, cells in lines if place < len(cells) and content(cells[place]) is not None]

        free = [p for p, cell in enumerate(self._header) if p not in places.values()]
        others = {place: column(place) for place in free if not self.columns.is_task(self._header[place])}
        if "performer" not in places and lines:
            hits = [(sum(label(c) in self.columns.performers for c in cells), p) for p, cells in others.items()]
            count, places["performer"] = max(hits, default=(0, 0))
            if not count:
                raise MarketError(f"{self._where}: the tasks are across, but no column or index names the performers")
            others.pop(places["performer"])
        # A standing matrix also has tasks that nobody names today.
        extra = [p for p, cells in others.items() if not label(self._header[p]) or not all(map(_is_chance, cells))]
        titles = (label(self._header[p]) for p in extra if self.columns.meaning(self._header[p])[1])
        ignoring(list(titles), self._where)
        rows = []
        for place in sorted(set(free) - {*extra, *places.values()}):
            own = {**places, "probability": place, "task": place}
            for number, cells in lines:
                if "probability" in (row := self._row(number, cells, own)) and cells != self._header:
                    row["task"] = label(self._header[place])
                    rows.append(row)
        return rows


def _is_chance(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_PROBABILITY.fullmatch(cell.strip()))
    return isinstance(cell, (*NUMBER, Decimal)) and not isinstance(cell, bool) and bool(0 <= cell <= 1)
