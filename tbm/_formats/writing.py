"""Results and bills as tables for a spreadsheet, in which users' text stays text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path, replacing
from .._model.results.result import Result, record_columns
from .workbooks.book import SUFFIXES, require_excel

ONCE = ("cost_once", "expected_value_once")
_PAYMENT_COLUMNS = ("agent", "pivot", "expected_payment", "expected_utility")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f]")
_ROWS, _CELL = 1 << 20, 32_767  # the most that a sheet, and a cell, can hold


class Payments(Protocol):
    """A `Bill`."""

    @property
    def expected_deficit(self) -> float: ...

    def records(self) -> list[dict[str, Any]]: ...


class _Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Mapping[str, Any]]


def write_tables(path: PathLike, *tables: Result | Payments) -> None:
    """Writes a result's assignments or a bill's payments as CSV, or both as .xlsx, whole or not at all.

    Raises:
        MarketError: for more than one table in a CSV file, or a workbook without the `excel` extra.
        OSError: if the file cannot be written.
    """
    sheets: dict[str, _Table] = {}
    summary: dict[str, Any] = {}
    for table in tables:
        if isinstance(table, Result):
            sheets["assignments"] = _Table((*record_columns(table.market), *ONCE), _assignments(table))
            summary |= {"status": table.status, "welfare": table.welfare, "bound": table.bound}
        elif hasattr(table, "expected_deficit"):
            sheets["payments"] = _Table(_PAYMENT_COLUMNS, table.records())
            summary["expected_deficit"] = table.expected_deficit
        else:
            raise MarketError(f"expected a Result or a Bill, not {checks.show(table)}")
    as_workbook = wants_workbook(path)
    if not sheets or len(sheets) < len(tables) or (len(sheets) > 1 and not as_workbook):
        raise MarketError(f"{path}: a CSV file takes a result or a bill, and an .xlsx file may take one of each")
    data = _xlsx({**sheets, "summary": _Table([*summary], [summary])}) if as_workbook else _csv(*sheets.values())
    with replacing(path) as file:
        file.write(data)


def wants_workbook(path: PathLike) -> bool:
    """Raises `MarketError` for a workbook that cannot be written."""
    suffix = as_path(path).suffix.lower()
    if suffix == ".xlsx":
        require_excel("xlsxwriter")
    elif suffix in SUFFIXES and suffix != ".xls":  # Excel opens text under that name
        raise MarketError(f"cannot write {path}: the only kind of workbook that tbm writes is .xlsx")
    return suffix == ".xlsx"


def visible(name: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], name)


def inert(name: str) -> str:
    """A name as a spreadsheet will show it rather than run it."""
    name = visible(name)
    return "'" + name if _FORMULA.match(name) else name


def _assignments(result: Result) -> list[dict[str, Any]]:
    """A bid's cost and a valuation's worth stand once more, on their first rows only, so that they add up."""
    records, matches = result.records(), set()
    uses, paid = Counter[tuple[int, str]](), Counter[int]()  # a slice's n-th use belongs to its bid's n-th acceptance
    for record in records:
        bid, match = record["bid"], record.get("match", record["valuation"])
        uses[bid, record["task"]] += 1
        again = uses[bid, record["task"]] > paid[bid]
        paid[bid] += again
        record["cost_once"] = record["bid_cost"] if again else 0.0
        record["expected_value_once"] = 0.0 if match in matches else record["expected_value"]
        matches.add(match)
    return records


def _csv(table: _Table) -> bytes:
    """With a byte-order mark, without which spreadsheets misread UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(table.header)
    writer.writerows([inert(c) if isinstance(c := row[key], str) else c for key in table.header] for row in table.rows)
    return text.getvalue().encode("utf-8-sig")


def _xlsx(sheets: Mapping[str, _Table]) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        for name, (header, rows) in sheets.items():
            if len(rows) >= _ROWS:
                raise MarketError(f"a sheet cannot hold {len(rows):,} {name}; write them as CSV")
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, header, book.add_format({"bold": True}))
            sheet.freeze_panes(1, 0)
            for number, row in enumerate(rows, 1):
                for place, key in enumerate(header):
                    _write_cell(sheet, number, place, row[key])
            sheet.autofit()
    return data.getvalue()


def _write_cell(sheet: Any, row: int, column: int, cell: object) -> None:
    if not isinstance(cell, str):
        sheet.write_number(row, column, cell)
    elif len(text := visible(cell)) > _CELL:
        raise MarketError(f"the name {checks.show(cell)} is too long for a workbook's cell; write it as CSV")
    elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup of its own
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
