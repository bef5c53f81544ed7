"""The cells of a table, before they mean anything."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

WORKBOOK, PYTHON = "workbook", "Python"
Line = tuple[int, Sequence[Any]]  # with the number by which its source knows it


class Merged(NamedTuple):
    """A workbook's cell that is covered by one above it or to its left."""

    cell: object


class Broken(NamedTuple):
    """A workbook's cell that has no value, and why."""

    reason: str


@dataclass(frozen=True)
class Grid:
    source: str
    dialect: str  # WORKBOOK, PYTHON, or the delimiter of a text file
    header: Line
    body: Callable[[], Iterator[Line]]
    height: int  # no less than the lines of the body
    skim: Callable[[], Iterable[Sequence[Any]]] | None = None  # the body's cells, sooner and unchecked

    def where(self, number: int) -> str:
        if self.dialect == PYTHON:
            return self.source if number < 0 else f"{self.source}[{number}]"
        return f"{self.source}, {'row' if self.dialect == WORKBOOK else 'line'} {number}"

    def column(self, place: int, name: str = "") -> str:
        if self.dialect == PYTHON:
            return f"column {name!r}"
        return f"column {_letters(place) if self.dialect == WORKBOOK else place + 1}{f' ({name})' if name else ''}"


def _letters(place: int) -> str:
    return ("" if place < 26 else _letters(place // 26 - 1)) + chr(ord("A") + place % 26)
