"""The sheets of an .ods workbook (OpenDocument 1.3, part 3, chapter 9)."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from ..._common import limits
from ..._common.errors import MarketError
from ..._tables.cells import content, label
from ..._tables.grid import Area, Line, Shown
from .number_formats import PADDING
from .pages import HIDDEN, STRUCK, UNSOLVED, Page, Pages, error

_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "style", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_COLUMNS, _SPACES = 1 << 14, 100
_FIGURE = re.compile(r"[-\u2212]?[0-9]([0-9.,'\s]*[0-9])?(E[-+][0-9]+)?")
_DURATION = re.compile(r"PT([0-9]+)H([0-9]+)M([0-9]+)[0-9.]*S")


def ods_pages(archive: ZipFile) -> Pages:
    """All the sheets are in one part, and so are read at once."""
    pages: Pages = {}
    marked: dict[str | None, str] = {}
    sheet = _Sheet(marked, 0)
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == f"{_TABLE}table-row":
                sheet.add_row(element)
                element.clear()
            elif element.tag == f"{_TABLE}table-column":
                sheet.add_column(element)
            elif element.tag == f"{_STYLE}style" and (mark := _mark(element)):
                marked[element.get(f"{_STYLE}name")] = mark
            elif element.tag == f"{_TABLE}table":
                hidden = element.get(f"{_TABLE}style-name") in marked
                pages[element.get(f"{_TABLE}name", "")] = partial(sheet.page, hidden)
                sheet = _Sheet(marked, sheet.filled)
    return pages


class _Sheet:
    def __init__(self, marked: dict[str | None, str], filled: int) -> None:
        self.filled = filled  # cells in the workbook so far. A few bytes can repeat one a billion times
        self._marked, self._next = marked, 1
        self._columns: list[str | None] = []  # the mark of each
        self._rows: list[tuple[Line, int]] = []  # with how often each stands
        self._merged: list[Area] = []

    def add_column(self, column: Element) -> None:
        mark = HIDDEN if _is_hidden(column) else None
        self._columns += [mark] * min(_count(column, "columns-repeated"), _COLUMNS - len(self._columns))

    def add_row(self, row: Element) -> None:
        number, times, place = self._next, _count(row, "rows-repeated"), 0
        cells: dict[int, Any] = {}
        marks: dict[int, str] = {}
        for cell in row:
            repeats, down, across = (_count(cell, s) for s in ("columns-repeated", "rows-spanned", "columns-spanned"))
            if down * across > 1:
                self._merged.append(Area(number, place, number + down - 1, place + across - 1))
            if cell.tag == f"{_TABLE}table-cell" and (value := _value(cell)) is not None:
                self.filled += repeats * times
                if self.filled > limits.SHEET_CELLS or place + repeats > _COLUMNS:
                    raise MarketError(
                        f"it is over the limit of {limits.SHEET_CELLS:,} filled cells, or {_COLUMNS:,} columns"
                    )
                mark = HIDDEN if _is_hidden(row) else self._marked.get(cell.get(f"{_TABLE}style-name"))
                for each in range(place, place + repeats):
                    cells[each] = value
                    if own := mark or (each < len(self._columns) and self._columns[each]):
                        marks[each] = own
            place += repeats
        if cells:
            self._rows.append((Line(number, cells, 0, marks), times))
        self._next += times

    def page(self, hidden: bool) -> Page:
        def lines() -> Iterator[Line]:
            for (first, cells, _, marks), times in self._rows:
                for number in range(first, first + times):
                    yield Line(number, cells, 0, dict.fromkeys(cells, HIDDEN) if hidden else marks)

        height = sum(times for _, times in self._rows)
        return Page(lines, height, height, self._merged)


def _value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    text = "\n".join(_text(part) for part in cell if part.tag == f"{_TEXT}p")
    if "error" in (kind, cell.get(_CALC_TYPE)):
        return error(text)
    if kind in ("float", "percentage", "currency"):
        if (number := cell.get(f"{_OFFICE}value")) is None:
            return UNSOLVED
        # A program that is no spreadsheet saves any text, such as 1.0 for a plain 1.
        is_shown = _CALC_TYPE in cell.attrib or f"{_TABLE}style-name" in cell.attrib
        return _shown(
            float(number), text.strip() * is_shown, "%" if kind == "percentage" else cell.get(f"{_OFFICE}currency")
        )
    if kind == "date":
        return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"][:19])
    if kind == "time" and (match := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        span = timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=int(match[3]))
        return text if span.days else (datetime.min + span).time()
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind is None and not len(cell) and f"{_TABLE}formula" in cell.attrib:
        return UNSOLVED
    return content(text or cell.get(f"{_OFFICE}string-value"))


def _shown(value: float, text: str, unit: str | None) -> object:
    """The file has the text on the screen. As in the other kinds of workbook, a number's marks are made plain."""
    if not (match := _FIGURE.search(text)):
        return value if unit is None else Shown(value, label(value), unit)
    digits, before, after = re.sub("[^0-9]", "", match[0]), text[: match.start()], text[match.end() :]
    decimals = len(digits) - max(len(str(int(abs(value)))), len(re.split("[^0-9]", match[0])[0]))
    plain = f"{value:0{len(digits) + (decimals > 0)}.{max(decimals, 0)}f}" if decimals >= 0 else match[0]
    if unit is None and before + after == "%":  # in quotes, as the kind would otherwise say so
        return Shown(float(f"{value}e-2"), text, "%")
    # With fewer digits than the number has, the format counts in thousands, and its word says only that.
    unit = unit or ("" if decimals < 0 else f"{before} {after}".strip(PADDING))
    return Shown(value, before + plain + after, unit)


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), _SPACES)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_text(part) + (part.tail or "") for part in element)


def _mark(style: Element) -> str | None:
    for part in style:
        if part.get(f"{_STYLE}text-line-through-style", "none") != "none":
            return STRUCK
        if part.get(f"{_TABLE}display") == "false":
            return HIDDEN
    return None


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)
