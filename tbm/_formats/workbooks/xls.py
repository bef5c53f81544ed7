"""The sheets of an .xls workbook. xlrd reads them, and is imported only then."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from ..._tables.cells import content
from ..._tables.grid import Area, Line
from .number_formats import BUILT_IN, formatter
from .pages import HIDDEN, STRUCK, UNSOLVED, Page, Pages, error

_SHEET, _FORMULA, _END, _RECALC_ID = 0x85, 0x06, 0x0A, 0x1C1  # kinds of record, from [MS-XLS] 2.3
_NO_RESULT = b"\3\0\0\0\0\0\xff\xff"  # the empty text, which xlwt saves for every formula


def xls_pages(data: bytes) -> Pages:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, on_demand=True, ragged_rows=True, formatting_info=True, logfile=io.StringIO()
    )
    unsolved = _unsolved(book.mem, book.base)
    return {name: partial(_page, book, name, unsolved) for name in book.sheet_names()}


def _page(book: Any, name: str, unsolved: dict[str, set[tuple[int, int]]]) -> Page:
    import xlrd

    sheet, blank = book.sheet_by_name(name), unsolved.get(name, set())

    def value(row: int, place: int, kind: int, style: Any) -> object:
        cell = sheet.cell_value(row, place)
        if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            stated = book.format_map.get(style.format_key)
            code = BUILT_IN.get(style.format_key) or (stated and stated.format_str) or ""
            return formatter(code, bool(book.datemode))(cell)
        if kind == xlrd.XL_CELL_ERROR:
            return error(xlrd.error_text_from_code.get(cell))
        return bool(cell) if kind == xlrd.XL_CELL_BOOLEAN else UNSOLVED if (row, place) in blank else content(cell)

    def lines() -> Iterator[Line]:
        for row in range(sheet.nrows):
            cells, marks = {}, {}
            for place, kind in enumerate(sheet.row_types(row)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    style = book.xf_list[sheet.cell_xf_index(row, place)]
                    if (cell := value(row, place, kind, style)) is not None:
                        cells[place] = cell
                        about = sheet.rowinfo_map.get(row), sheet.colinfo_map.get(place)
                        if book.font_list[style.font_index].struck_out:
                            marks[place] = STRUCK
                        elif sheet.visibility or any(each and each.hidden for each in about):
                            marks[place] = HIDDEN
            if cells:
                yield Line(row + 1, cells, 0, marks)

    merged = [Area(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells]
    return Page(lines, sheet.nrows, 0, merged)


def _unsolved(stream: bytes, base: int) -> dict[str, set[tuple[int, int]]]:
    """The formulas of each sheet, if no program has worked any out. xlrd does not tell them from other cells."""
    found: dict[str, set[tuple[int, int]]] = {}
    records = [(kind, body) for kind, body in _records(stream, base) if kind in (_SHEET, _RECALC_ID)]
    for _, sheet in () if _RECALC_ID in dict(records) else records:
        name = sheet[8:].decode("utf-16-le" if sheet[7] & 1 else "latin-1", "replace")
        for kind, body in _records(stream, base + int.from_bytes(sheet[:4], "little")):
            if kind == _FORMULA:
                if body[6:14] != _NO_RESULT:
                    return {}
                found.setdefault(name, set()).add(struct.unpack_from("<HH", body))
    return found


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    kind = None
    while kind != _END and at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size
