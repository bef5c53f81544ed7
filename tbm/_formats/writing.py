"""Results, bills and margins as tables for a spreadsheet, in which users' text stays text."""

import codecs
import csv
import io
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import IO, Any, NamedTuple, Protocol

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path, replacing
from .._margins.explanation import COLUMNS as MARGIN_COLUMNS
from .._margins.explanation import Explanation
from .._model.markets.market import content_of
from .._model.results.result import Result, assignment_rows, fixed_costs_paid, outcome_of, record_columns
from .._model.stated.offers import terms_in
from .._model.stated.terms import quantity_of
from .workbooks.book import SUFFIXES, require_excel

ONCE = ("cost_once", "expected_value_once")
FIXED = "of_which_fixed"
_AWARD = {"award": "performers", "unserved": "unserved", "capacity": "limits"}  # sheets, and their kinds of record
_LISTS = ("tasks", "capacity_used", "reason", "subject")
_PAYMENT_COLUMNS = ("agent", "pivot", "expected_payment", "expected_utility")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f]")
_ROWS, _CELL = 1 << 20, 32_767  # the most that a sheet, and a cell, can hold
_BATCH = 4096  # rows of CSV that are held at a time


class Payments(Protocol):
    """A `Bill`."""

    @property
    def expected_deficit(self) -> float: ...

    def records(self) -> list[dict[str, Any]]: ...

    def to_dict(self) -> dict[str, Any]: ...


class _Table(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]


def write_tables(path: PathLike, *tables: Result | Payments | Explanation) -> None:
    """Writes the assignments, the payments or the margins as CSV, or the award and all as .xlsx, whole or not at all.

    Raises:
        MarketError: for more than one table in a CSV file, or a workbook without the `excel` extra.
        OSError: if the file cannot be written.
    """
    as_workbook = wants_workbook(path)
    sheets: dict[str, _Table] = {}
    award: dict[str, _Table] = {}
    sets: dict[str, _Table] = {}
    summary: dict[str, Any] = {}
    totals: dict[str, Any] = {}
    for table in tables:
        if isinstance(table, Result):
            sheets["assignments"] = _assignments(table)
            summary |= {"status": table.status, "welfare": table.welfare, "bound": table.bound}
            if as_workbook:
                _check_height(sum(len(match) // 2 - 1 for match in outcome_of(table).matches), "assignments")
                award = {name: _of_records(rows) for name, of in _AWARD.items() if (rows := table.records(of))}
                (totals,) = table.records("totals")
        elif isinstance(table, Explanation):
            sheets["margins"] = _of_records(table.records(), MARGIN_COLUMNS)
        elif hasattr(table, "expected_deficit"):
            core = table.to_dict().get("core")
            sheets["payments"] = _of_records(table.records(), (*_PAYMENT_COLUMNS, *["vcg_payment"] * bool(core)))
            if core:
                members = ((n, name, own["at_most"]) for n, own in enumerate(core["sets"]) for name in own["agents"])
                sets = {"core": _Table(("set", "agent", "set_gains_at_most"), members)}
            summary["expected_deficit"] = table.expected_deficit
        else:
            raise MarketError(f"expected a Result or a Bill or an Explanation, not {checks.show(table)}")
    if not sheets or len(sheets) < len(tables) or (len(sheets) > 1 and not as_workbook):
        raise MarketError(
            f"{path}: a CSV file takes a result or a bill or margins, and an .xlsx file may take one of each"
        )
    with replacing(path) as file:
        if as_workbook:
            sheets |= {"summary": _of_records([summary | totals])} if summary else {}
            file.write(_xlsx(sheets | award | sets))
        else:
            _write_csv(file, *sheets.values())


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


def _assignments(result: Result) -> _Table:
    columns = record_columns(result.market)
    has_fixed = bool(terms_in(content_of(result.market).layout.columns).fixed_costs)
    rows = ((*row[: len(columns)], *once[: 2 + has_fixed]) for row, once in _with_amounts_once(result))
    return _Table((*columns, *ONCE, *[FIXED] * has_fixed), rows)


def _with_amounts_once(result: Result) -> Iterator[tuple[Sequence[Any], tuple[float, float, float]]]:
    """Every cost and every expected value stands once more, on its first row only, so that they add up."""
    layout, costs = content_of(result.market).layout, result.market.costs.tolist()
    quantities, (performers, bundles, _) = terms_in(layout.columns).quantities, layout.offered
    unpaid, fixed = Counter(outcome_of(result).accepted), defaultdict[str | None, float](float)
    for key, cost in fixed_costs_paid(result):
        fixed[key[1]] += cost
    spare: dict[int, Counter[str]] = defaultdict(Counter)  # the slices left of the acceptances paid for so far
    last_match = -1
    for row in assignment_rows(result):
        _, _, task, performer, bid, _, cost, value, match = row
        if again := spare[bid][task] <= 0:
            for own, quantity in zip(
                bundles[bid], quantity_of(bundles[bid], quantities[bid] if quantities else 1), strict=True
            ):
                spare[bid][own] += quantity
            unpaid[bid] -= 1
        spare[bid][task] -= 1
        once = fixed.pop(performer, 0.0)
        yield row, (cost * again + once, value if match != last_match else 0.0, once)
        last_match = match
    for bid, times in (+unpaid).items():  # accepted to keep a rule, and not used
        once = fixed.pop(performers[bid], 0.0)
        yield (
            (None, None, None, performers[bid], bid, None, costs[bid], None, None),
            (times * costs[bid] + once, 0.0, once),
        )


def _of_records(records: Sequence[Mapping[str, Any]], header: Sequence[str] = ()) -> _Table:
    """Without the columns that are empty throughout."""
    header = header or [key for key in records[0] if any(record[key] is not None for record in records)]
    return _Table(header, ([record[key] for key in header] for record in records))


def _write_csv(file: IO[bytes], table: _Table) -> None:
    """With a byte-order mark, without which spreadsheets misread UTF-8."""
    text, as_text = io.StringIO(), lru_cache(maxsize=1 << 14)(inert)
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    rows = ([as_text(cell) if type(cell) is str else cell for cell in row] for row in chain([table.header], table.rows))
    file.write(codecs.BOM_UTF8)
    while batch := list(islice(rows, _BATCH)):
        writer.writerows(batch)
        file.write(text.getvalue().encode())
        text.seek(0)
        text.truncate()


def _xlsx(sheets: Mapping[str, _Table]) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        for name, (header, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, header, book.add_format({"bold": True}))
            sheet.freeze_panes(1, 0)
            for number, row in enumerate(rows, 1):
                _check_height(number, name)
                for place, cell in enumerate(row):
                    _write_cell(sheet, number, place, _cut(cell) if header[place] in _LISTS else cell)
            sheet.autofit()
    return data.getvalue()


def _check_height(rows: int, name: str) -> None:
    if rows >= _ROWS:
        raise MarketError(f"a sheet cannot hold {rows:,} {name}; write them as CSV")


def _cut(text: str) -> str:
    """A list of tasks may be too long for a cell. The assignments have them all."""
    text = visible(text)
    return text if len(text) <= _CELL else f"{text[: _CELL - 3]}..."


def _write_cell(sheet: Any, row: int, column: int, cell: object) -> None:
    if isinstance(cell, float) and math.isinf(cell):  # which a workbook has no number for
        sheet.write_string(row, column, str(cell))
    elif not isinstance(cell, str):
        sheet.write(row, column, cell)
    elif len(text := visible(cell)) > _CELL:
        raise MarketError(f"the name {checks.show(cell)} is too long for a workbook's cell; write it as CSV")
    elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup of its own
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
