"""What calamine gives as empty cells: errors, formulas that were never worked out, and the merged cells of .ods.

An empty cell means "any task", "no group" or "the default trust", so these must not pass for one.
"""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

Place = tuple[int, int]  # row and column, from 0
Spots = tuple[dict[Place, str], list[tuple[Place, Place]]]  # why each broken cell is so, and the merged ranges

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_UNSOLVED = "the formula has no saved value; open the workbook in a spreadsheet program, and save it"


def blind_spots(data: bytes, sheet: str) -> Spots:
    if not data.startswith(b"PK"):
        return _xls(data, sheet), []
    with ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _ods(archive.read("content.xml"), sheet)
        return _xlsx(archive, sheet), []


def _error(code: str | None) -> str:
    return f"the cell holds the error {code}"


def _xls(data: bytes, name: str) -> dict[Place, str]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, ragged_rows=True, logfile=io.StringIO())
    sheet = book.sheet_by_name(name)
    return {
        (row, column): _error(xlrd.error_text_from_code.get(sheet.cell_value(row, column)))
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def _xlsx(archive: ZipFile, name: str) -> dict[Place, str]:
    sheets = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = next(v for sheet in sheets if sheet.get("name") == name for k, v in sheet.items() if k.endswith("}id"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    broken, row = {}, -1
    for element in _ended(xml, "}row") if re.search(rb"""t=["']e["']|[<:]f[ >/]""", xml) else ():
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")[:3]
            column = sum(26**n * (ord(c) - 64) for n, c in enumerate(letters[::-1])) - 1 if letters else column + 1
            if cell.get("t") == "e":
                broken[row, column] = _error(cell.findtext("{*}v"))
            elif cell.find("{*}f") is not None and not cell.findtext("{*}v") and cell.get("t") != "str":
                broken[row, column] = _UNSOLVED
    return broken


def _ods(xml: bytes, name: str) -> Spots:
    spots: Spots = {}, []
    row = 0
    for element in _ended(xml, "}table-row", "}table") if re.search(rb'"error"|-spanned', xml) else ():
        if element.tag == f"{_TABLE}table":
            if element.get(f"{_TABLE}name") == name:
                break
            spots, row = ({}, []), 0
            continue
        column = 0
        for cell in element:
            if cell.get(_CALC_TYPE) == "error":
                spots[0][row, column] = _error("".join(cell.itertext()))
            down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if down * across > 1:
                spots[1].append(((row, column), (row + down - 1, column + across - 1)))
            column += _count(cell, "columns-repeated")
        row += _count(element, "rows-repeated")
    return spots


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _ended(xml: bytes, *tags: str) -> Iterator[Element]:
    """Each such element once it is complete. It is then emptied, so that the sheet is never held whole."""
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith(tags):
            yield element
            element.clear()
