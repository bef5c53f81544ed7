"""What the reader of each kind of workbook gives."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..._tables.grid import Area, Broken, Line

HIDDEN, STRUCK = "hidden", "struck through"
UNSOLVED = Broken(
    "the formula has no saved value; open the workbook in a spreadsheet program, recalculate it, and save it"
)


class Page(NamedTuple):
    """One sheet. The members are those of a `Grid`."""

    lines: Callable[[], Iterator[Line]]
    height: int
    least_height: int
    merged: Sequence[Area]


Pages = dict[str, Callable[[], Page]]  # by name, for the sheets that hold cells and not a chart


def error(code: object) -> Broken:
    return Broken(f"the cell holds the error {str(code)[:20]}")
