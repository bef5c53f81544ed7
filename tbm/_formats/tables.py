"""A market as tables, from files or from Python."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from .._common import checks
from .._common import limits as sizes
from .._common.errors import MarketError, warn
from .._model.markets.market import Market, check_offer_count
from .._model.stated.terms import KINDS, ROLES
from .._model.trust.tabular import OPINION_TABLES
from .._tables.cells import flag_in, label, name_in
from .._tables.columns import Columns, folded
from .._tables.frames import grid_of
from .._tables.grid import PYTHON, Grid
from .._tables.sheet import Cells, Sheet
from .bundles import Bundles, join_by_id
from .figures import convert_figures
from .resources import Resources

_OFFERS = Columns((), ("group", "id"), instead={"tasks": "task"})
OFFER_TABLES = {
    "valuations": replace(
        _OFFERS,
        required=("requester", "tasks", "value"),
        optional=(*_OFFERS.optional, "backups", "required"),
        figure="value",
        amounts=("backups",),
    ),
    "bids": replace(_OFFERS, required=("performer", "tasks", "cost"), figure="cost"),
}
TABLES = {**OFFER_TABLES, **OPINION_TABLES, "limits": Columns(("at_most",), (*ROLES, *KINDS), figure="at_most")}


def from_tables(
    valuations: Any,
    bids: Any,
    trust: Any = None,
    *,
    reports: Any = None,
    weights: Any = None,
    limits: Any = None,
    free_disposal: bool = False,
    default_trust: float | None = None,
    report_floor: float = 0.0,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Market:
    """A market from the tables that docs/formats.md describes, each a list of records or a pandas or polars frame.

    `trust` may also be a matrix or a pandas Series. `columns` maps your own headers to the tables' columns.

    Raises:
        MarketError: naming the table, the row and the column.
    """
    given = {
        "valuations": valuations,
        "bids": bids,
        "trust": trust,
        "reports": reports,
        "weights": weights,
        "limits": limits,
    }
    openers = {
        kind: partial(grid_of, table, kind)
        for kind, table in given.items()
        if table is not None or kind in OFFER_TABLES
    }
    settings = {"free_disposal": free_disposal, "default_trust": default_trust, "report_floor": report_floor}
    return Market.from_dict(
        {**parse_tables(openers, decimal, aliases_from(columns), default_trust is not None), **settings}
    )


def aliases_from(columns: object) -> dict[str, str]:
    """The user's headers and the columns that they stand for."""
    if isinstance(columns, Mapping | None):
        pairs = list((columns or {}).items())
    elif isinstance(columns, list) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in columns):
        pairs = columns
    else:
        raise MarketError(f"columns must be a mapping from your headers to columns, not {checks.show(columns)}")
    aliases: dict[str, str] = {}
    for header, name in pairs:
        if folded(aliases.setdefault(folded(header), label(name))) != folded(name):
            raise MarketError(f"the header {checks.show(header)} is given two meanings")
    return aliases


def check_aliases(aliases: Mapping[str, str], resources: Iterable[str] = ()) -> None:
    known = dict.fromkeys([*(name for table in TABLES.values() for name in table.known), *resources])
    for header, name in aliases.items():
        if name and folded(name) not in known and header in known:
            raise MarketError(f"your header comes first, and then the column: {name}={header}")
        if name:
            checks.one_of(folded(name), known, "column")


def parse_tables(
    openers: Mapping[str, Callable[[Columns], Grid]], decimal: str | None, aliases: Mapping[str, str], has_default: bool
) -> dict[str, Any]:
    """The market in JSON form, with rows that know where they came from."""

    def opened(kind: str, columns: Columns) -> Sheet:
        columns = columns.renamed(aliases, kind)
        return Sheet(openers[kind](columns), columns)

    bundles, limits = Bundles(), opened("limits", TABLES["limits"]) if "limits" in openers else None
    limit_rows = [] if limits is None else _named_rows(limits, bundles)
    resources = Resources(limit_rows)
    check_aliases(aliases, resources.headers)
    sheets = {
        kind: opened(kind, own if limits is None else resources.added_to(own)) for kind, own in OFFER_TABLES.items()
    }
    if sum(sheet.grid.height for sheet in sheets.values()) > sizes.OFFERS:
        check_offer_count(sum(sheet.least_offers() for sheet in sheets.values()))
    tables = {kind: _named_rows(sheet, bundles) for kind, sheet in sheets.items()}
    if limits is not None:
        sheets["limits"], tables["limits"] = limits, limit_rows
    performers = {row["performer"] for row in tables["bids"] if "performer" in row}
    for kind, columns in OPINION_TABLES.items():
        if kind in openers:
            across = replace(columns, performers=performers, tasks=bundles.names()) if kind == "trust" else columns
            sheets[kind] = opened(kind, across)
            tables[kind] = _named_rows(sheets[kind], bundles)
    if "trust" in tables and (has_default or "reports" in tables):
        tables["trust"] = [row for row in tables["trust"] if "probability" in row]
    convert_figures([(sheet, tables[kind]) for kind, sheet in sheets.items()], decimal)
    for kind, sheet in sheets.items():
        if kind in OFFER_TABLES and "id" in sheet.places:
            tables[kind] = join_by_id(sheet, tables[kind])
        for row in tables[kind]:
            for column in sheet.columns.required:
                if column not in row:
                    total = any(folded(cell).startswith(("total", "sum")) for cell in row.values())
                    fault = "the cell is empty" + "; a row of totals must be removed" * total
                    raise sheet.fault(row, column if column in row.places else "task", fault)
        if kind in OFFER_TABLES:
            resources.gather(sheet, tables[kind])
    for kind, sheet in sheets.items():
        if not tables[kind] and (sheet.grid.dialect != PYTHON or (kind == "trust" and sheet.grid.header[1])):
            warn(f"{sheet.grid.source}: the table has a header and no rows")
    bundles.warn_of_doubts()
    return tables


def _named_rows(sheet: Sheet, bundles: Bundles) -> list[Cells]:
    """With all but the figures in their final form."""
    rows, is_offer = sheet.rows(), "tasks" in sheet.columns.required
    later = {sheet.columns.figure, *sheet.columns.amounts, "uses"}
    for row in rows:
        for column, cell in row.items():
            try:
                if column == "tasks":
                    row[column] = bundles.split(cell, row.where)
                elif column == "task" and is_offer:
                    row[column] = bundles.single(cell, row.where)
                elif column == "required":
                    row[column] = flag_in(cell, column)
                elif column not in later:
                    row[column] = label(cell) if column == "id" else name_in(cell)
            except MarketError as error:
                raise sheet.fault(row, column, error) from None
        if is_offer and "task" in row:
            row["tasks"] = row.pop("task")
    return rows
