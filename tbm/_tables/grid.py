"""The cells of a table, before they mean anything."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

WORKBOOK, PYTHON = "workbook", "Python"


class Line(NamedTuple):
    """A row. Only its filled cells are held, so that one far-off cell costs no more than any other."""

    number: int  # by which its source knows it
    cells: dict[int, Any]  # by place, from 0
    length: int = 0  # in a text file: how many cells it has, the empty ones too
    marks: Mapping[int, str] | None = None  # in a workbook: the cells that are "hidden" or "struck through"


class Area(NamedTuple):
    """Merged cells, by the numbers of their lines and by their places. The last ones are included."""

    top: int
    left: int
    bottom: int
    right: int


class Merged(NamedTuple):
    """A workbook's cell that is covered by one above it or to its left."""

    cell: object


class Broken(NamedTuple):
    """A workbook's cell that has no value, and why."""

    reason: str


class Shown(float):
    """A workbook's number with a format: the text on the screen, and any sign or word in it. 98% is 0.98 and "%"."""

    __slots__ = ("text", "unit")
    text: str
    unit: str

    def __new__(cls, value: float, text: str, unit: str) -> "Shown":
        cell = super().__new__(cls, value)
        cell.text, cell.unit = text, unit
        return cell


@dataclass(frozen=True)
class Grid:
    source: str
    dialect: str  # WORKBOOK, PYTHON, or the delimiter of a text file
    lines: Callable[[], Iterator[Line]]  # those with a filled cell. In Python the first is the header, numbered -1
    height: int  # no less than the lines
    least_height: int = 0  # no more than the lines, where that is known without reading them
    skim: Callable[[], Iterable[Sequence[Any]]] | None = None  # every row's cells, sooner and unchecked
    merged: Sequence[Area] = ()

    def where(self, number: int) -> str:
        if self.dialect == PYTHON:
            return self.source if number < 0 else f"{self.source}[{number}]"
        return f"{self.source}, {'row' if self.dialect == WORKBOOK else 'line'} {number}"

    def column(self, place: int, name: str = "") -> str:
        if self.dialect == PYTHON:
            return f"column {name!r}"
        return f"column {letters(place) if self.dialect == WORKBOOK else place + 1}{f' ({name})' if name else ''}"


def letters(place: int) -> str:
    return ("" if place < 26 else letters(place // 26 - 1)) + chr(ord("A") + place % 26)
