"""A workbook of any kind, as a grid for each sheet."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from zipfile import ZipFile

from ..._common import checks, limits
from ..._common.errors import MarketError
from ..._tables.grid import WORKBOOK, Grid, Line
from ..text import naming, read_bytes
from .ods import ods_pages
from .xls import xls_pages
from .xlsx import xlsx_pages

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_ARCHIVE, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """By its content as well, since programs also save text under the name .xls."""
    if path.suffix.lower() not in SUFFIXES:
        return False
    with path.open("rb") as file:
        return file.read(4) in (_ARCHIVE, _COMPOUND_FILE)


def require_excel(module: str) -> None:
    if find_spec(module) is None:
        raise MarketError(f"this kind of workbook needs {module}: install the excel extra of tbm-solver")


class Workbook:
    """`names` are those of the sheets that hold cells, and not a chart. Every error names the file."""

    def __init__(self, path: Path) -> None:
        self.path, self._grids = path, dict[str, Grid]()
        with naming(path):
            data = bytes(read_bytes(path))
        with self._opening():
            if data.startswith(_ARCHIVE):
                archive = ZipFile(io.BytesIO(data))
                if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                    raise MarketError(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
                self._pages = ods_pages(archive) if "content.xml" in archive.namelist() else xlsx_pages(archive)
            else:
                require_excel("xlrd")
                self._pages = xls_pages(data)
        self.names = list(self._pages)

    def is_empty(self, name: str) -> bool:
        return next(self.grid(name).lines(), None) is None

    def grid(self, name: str) -> Grid:
        def lines() -> Iterator[Line]:
            filled = 0
            with self._opening():
                for line in page.lines():
                    if (filled := filled + len(line.cells)) > limits.SHEET_CELLS:
                        raise MarketError(f"a sheet is over the limit of {limits.SHEET_CELLS:,} filled cells")
                    yield line

        if name not in self._grids:
            with self._opening():
                page = self._pages[name]()
            source = f"{self.path}, sheet {checks.show(name)}"
            self._grids[name] = Grid(source, WORKBOOK, lines, page.height, page.least_height, merged=page.merged)
        return self._grids[name]

    @contextmanager
    def _opening(self) -> Iterator[None]:
        """The parsers raise many kinds of error for a damaged file."""
        with naming(self.path):
            try:
                yield
            except (MarketError, MemoryError):
                raise
            except Exception as error:
                raise MarketError(f"the workbook is damaged, or locked by a password: {str(error)[:200]}") from None
