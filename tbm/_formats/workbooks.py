"""The sheets of an .xlsx, .xls or .ods workbook. calamine reads them, and is imported only then."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import islice, product
from pathlib import Path
from typing import Any

from .._common import checks, limits
from .._common.errors import MarketError
from .._tables.columns import HEADER_WITHIN, Columns
from .._tables.grid import WORKBOOK, Broken, Grid, Merged
from .blind_spots import blind_spots
from .text import read_bytes

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_ARCHIVE, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """By its content as well, since programs also save text under the name .xls."""
    if path.suffix.lower() not in SUFFIXES:
        return False
    with path.open("rb") as file:
        return file.read(4) in (_ARCHIVE, _COMPOUND_FILE)


def require_excel(*modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            raise MarketError(f"workbooks need {module}: install the excel extra of tbm-solver")


class Workbook:
    """`names` are those of the sheets that hold cells, and not a chart."""

    def __init__(self, path: Path) -> None:
        require_excel("python_calamine", "xlrd")
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self.path, self._data = path, bytes(read_bytes(path))
        with _opening():
            if self._data.startswith(_ARCHIVE):
                with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
                    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                        raise MarketError(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
            self.names = [each.name for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]

    def is_empty(self, name: str) -> bool:
        with _opening():
            return self._book.get_sheet_by_name(name).end is None

    def known_headers(self, name: str, columns: Columns) -> int:
        with _opening():
            return columns.find_header(self._book.get_sheet_by_name(name).to_python(nrows=HEADER_WITHIN))[0][0]

    def grid(self, name: str, columns: Columns) -> Grid:
        with _opening():
            sheet = self._book.get_sheet_by_name(name)
            broken, merged = blind_spots(self._data, name)
            height, width = (1 + max(axis) for axis in zip(sheet.end or (0, 0), *broken, strict=True))
            if height * width > limits.SHEET_CELLS:
                raise MarketError(f"the sheet {checks.show(name)} spans over the limit of {limits.SHEET_CELLS:,} cells")
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        rows += [[] for _ in range(height - len(rows))]
        for cells in rows:
            cells += [""] * (width - len(cells))
        above = columns.find_header(rows[:HEADER_WITHIN])[1]
        for (row, column), reason in broken.items():
            rows[row][column] = Broken(reason)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or merged:
            area = product(range(top, min(bottom + 1, height)), range(left, min(right + 1, width)))
            for row, column in islice(area, 1, None) if top > above else ():
                if isinstance(rows[row][column], Merged):
                    raise MarketError(f"the merged cells of the sheet {checks.show(name)} overlap")
                rows[row][column] = Merged(rows[top][left])
        source, header = f"{self.path}, sheet {checks.show(name)}", (above + 1, rows[above])
        return Grid(source, WORKBOOK, header, lambda: enumerate(rows[above + 1 :], above + 2), height)


@contextmanager
def _opening() -> Iterator[None]:
    """The readers raise many kinds of error for a damaged file, and a panic in calamine is not even an Exception."""
    try:
        yield
    except (MarketError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise MarketError(f"the workbook is damaged, too large, or locked by a password: {str(error)[:200]}") from None
