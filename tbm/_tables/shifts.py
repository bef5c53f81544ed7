"""Finds an unquoted delimiter that has pushed a row's cells into optional columns."""

import re
from collections.abc import Mapping, Sequence

from .._common import checks
from .._common.errors import MarketError, warn
from .cells import label
from .columns import Columns
from .grid import Grid

_CUT_NUMBER = re.compile(r"\D{0,4}[0-9][0-9 .']{0,20},[0-9][0-9.]{0,20}\D{0,4}")


class Shifts:
    def __init__(self, grid: Grid, columns: Columns, places: Mapping[str, int]) -> None:
        self.grid, self.width = grid, len(grid.header[1])
        self.figure = places.get(columns.figure or "") if self.grid.dialect == "," else None
        needed = (*columns.required, *columns.instead.values())
        self.optional_from = 1 + max(place for name, place in places.items() if name in needed)
        self.shortest = 1 << 62
        self.suspects: dict[int, tuple[int, str]] = {}  # the first of each length, and a number that may be cut

    def see(self, number: int, cells: Sequence[str]) -> None:
        if any(cells):
            self.shortest = min(self.shortest, len(cells))
        if any(map(label, cells[self.optional_from :])):
            pair = () if self.figure is None else cells[self.figure : self.figure + 2]
            cut = text if len(pair) == 2 and _CUT_NUMBER.fullmatch(text := ",".join(pair)) else ""
            if len(cells) > self.width and cut:
                raise self._too_long(number)
            if len(cells) > self.width or cut:
                self.suspects.setdefault(len(cells), (number, cut))

    def judge(self) -> None:
        """Some programs end every row with a delimiter, and some people leave out the last empty cells."""
        for length, (number, cut) in self.suspects.items():
            if length > max(self.shortest, self.width):
                raise self._too_long(number)
            if length > self.shortest:
                warn(f"{self.grid.where(number)}: {checks.show(cut)} is read as two cells; one number needs quotes")

    def _too_long(self, number: int) -> MarketError:
        return MarketError(
            f"{self.grid.where(number)}: the row is longer than the header; "
            f"a cell that holds {self.grid.dialect!r} needs quotes"
        )
