"""Finds an unquoted delimiter that has pushed a row's cells into optional columns."""

import re
from collections.abc import Sequence

from .._common import checks
from .._common.findings import report, warn_of_first
from .grid import Line
from .header import Header

_CUT_NUMBER = re.compile(r"\D{0,4}[0-9][0-9 .']{0,20},[0-9][0-9.]{0,20}\D{0,4}")


def find_shifts(header: Header, lines: Sequence[Line]) -> None:
    """Some programs end every row with a delimiter, and some people leave out the last empty cells."""
    grid, columns, width = header.grid, header.columns, header.line.length
    figure = header.places.get(columns.figure or "") if grid.dialect == "," else None
    needed = (*columns.required, *columns.instead.values())
    last_needed = max(place for name, place in header.places.items() if name in needed)
    shortest, doubts = min((line.length for line in lines), default=0), []
    for number, cells, length, _ in lines:
        if length > min(shortest, width) and last_needed < max(cells) < width:
            pair = "" if figure is None else f"{cells.get(figure)},{cells.get(figure + 1)}"
            cut = _CUT_NUMBER.fullmatch(pair)
            if length > (width if cut else max(shortest, width)):
                report(
                    f"{grid.where(number)}: the row is longer than the header; "
                    f"a cell that holds {grid.dialect!r} needs quotes"
                )
            elif cut:
                doubts.append(
                    f"{grid.where(number)}: {checks.show(pair)} is read as two cells; one number needs quotes"
                )
    warn_of_first(doubts)
