"""A market as tables, from files or from Python."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from .._common import checks
from .._common import limits as sizes
from .._common.errors import MarketError
from .._common.findings import gathering, going_on
from .._model.markets.market import Market, check_offer_count
from .._model.stated.rows import check_row_count
from .._model.trust.tabular import OPINION_TABLES
from .._tables.bundles import Bundles, join_by_id
from .._tables.cells import folded, label
from .._tables.columns import Columns
from .._tables.figures import convert_figures
from .._tables.frames import grid_of
from .._tables.grid import Grid
from .._tables.header import Cells, Header
from .._tables.kinds import OFFER_TABLES, RULE_TABLES
from .._tables.meanings import doubt_groups, doubt_opinions, doubt_placeholders, doubt_strays
from .._tables.resources import Resources, find_task_capacities, used_capacities, without_unlimited
from .._tables.rows import complete_rows, named_rows
from .._tables.sheet import Sheet

TABLES = {**OFFER_TABLES, **OPINION_TABLES, **RULE_TABLES}
BUYER = "buyer"  # the requester, where no table names one
Opener = Callable[[Columns], Grid]


class Tables(NamedTuple):
    rows: dict[str, list[Cells]]  # the market in JSON form, with rows that know where they came from
    headers: dict[str, list[Header]]


def from_tables(
    valuations: Any,
    bids: Any,
    trust: Any = None,
    *,
    reports: Any = None,
    weights: Any = None,
    limits: Any = None,
    fixed_costs: Any = None,
    free_disposal: bool = False,
    default_trust: float | None = None,
    report_floor: float = 0.0,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Market:
    """A market from the tables that docs/formats.md describes, each a list of records or a pandas or polars frame.

    `bids`, `trust` and `limits` may be matrices, and `trust` a pandas Series. `columns` maps your own headers to the
    tables' columns.

    Raises:
        MarketError: naming the table, the row and the column.
    """
    given = dict(zip(TABLES, (valuations, bids, trust, reports, weights, limits, fixed_costs), strict=True))
    openers = {
        kind: [partial(grid_of, table, kind)]
        for kind, table in given.items()
        if table is not None or kind in OFFER_TABLES
    }
    settings = {"free_disposal": free_disposal, "default_trust": default_trust, "report_floor": report_floor}
    tables = parse_tables(openers, decimal, aliases_from(columns), default_trust is not None)
    return Market.from_dict({**tables.rows, **settings})


def aliases_from(given: object, what: str = "columns", own: str = "header") -> dict[str, str]:
    """The user's headers and the columns that they stand for, or likewise for tables."""
    if isinstance(given, Mapping | None):
        pairs = list((given or {}).items())
    elif isinstance(given, list) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in given):
        pairs = given
    else:
        raise MarketError(f"{what} must be a mapping from your {own}s to {what}, not {checks.show(given)}")
    aliases: dict[str, str] = {}
    for header, name in pairs:
        if folded(aliases.setdefault(folded(header), label(name))) != folded(name):
            raise MarketError(f"the {own} {checks.show(header)} is given two meanings")
    return aliases


def check_aliases(aliases: Mapping[str, str], resources: Iterable[str] = ()) -> None:
    known = dict.fromkeys([*(name for table in TABLES.values() for name in table.known), *resources])
    for header, name in aliases.items():
        if name and folded(name) not in known and header in known:
            raise MarketError(f"your header comes first, and then the column: {name}={header}")
        if name:
            checks.one_of(folded(name), known, "column")


def parse_tables(
    openers: Mapping[str, Sequence[Opener]], decimal: str | None, aliases: Mapping[str, str], has_default: bool
) -> Tables:
    """The rules name the offers' other columns, and the offers name those of a matrix, so the order is fixed."""
    reader = _Reader(openers, aliases)
    rules = [*reader.read("limits"), *reader.read("fixed_costs")]
    limits, resources = reader.rows.get("limits", []), Resources(rules)
    check_aliases(aliases, resources.headers)
    has_rules = not openers.keys().isdisjoint(RULE_TABLES)
    reader.read("valuations", resources.added_to(TABLES["valuations"]) if has_rules else None)
    wanted = reader.bundles.names()
    find_task_capacities(limits, wanted)
    resources = Resources(rules)
    bids = reader.read(
        "bids", replace(resources.added_to(TABLES["bids"]) if has_rules else TABLES["bids"], tasks=wanted)
    )
    performers = {row["performer"] for row in bids if "performer" in row}
    reader.read("trust", replace(TABLES["trust"], performers=performers, tasks=reader.bundles.names()))
    reader.read("reports")
    reader.read("weights")

    tables = {kind: reader.rows[kind] for kind in TABLES if kind in reader.rows}
    if "limits" in tables:
        used = {name for kind in OFFER_TABLES for header in reader.headers[kind] for name in header.places}
        agents = {*performers, *(row.get("requester", BUYER) for row in tables["valuations"])}
        tables["limits"] = without_unlimited(used_capacities(limits, {*used, "cost", *_in_records(tables)}), agents)
    if "trust" in tables and (has_default or "reports" in tables):
        tables["trust"] = [row for row in tables["trust"] if "probability" in row]
    doubt_placeholders([*tables["valuations"], *tables["bids"]])
    convert_figures(chain(*tables.values()), decimal)
    limited = {row["resource"] for kind in RULE_TABLES for row in tables.get(kind, ()) if "resource" in row}
    for kind, rows in tables.items():
        rows = complete_rows(join_by_id(rows) if kind in OFFER_TABLES else rows)
        if kind in OFFER_TABLES and has_rules:
            resources.gather(rows, limited)
        tables[kind] = rows
    _name_the_buyer(tables)
    reader.bundles.warn_of_doubts()
    doubt_strays(tables)
    doubt_groups(tables)
    doubt_opinions(tables)
    return Tables(tables, {kind: reader.headers[kind] for kind in tables})


class _Reader:
    def __init__(self, openers: Mapping[str, Sequence[Opener]], aliases: Mapping[str, str]) -> None:
        self._openers, self._aliases = openers, aliases
        self.bundles = Bundles()
        self.rows: dict[str, list[Cells]] = {kind: [] for kind in (*openers, *OFFER_TABLES)}
        self.headers: dict[str, list[Header]] = {kind: [] for kind in self.rows}

    def read(self, kind: str, columns: Columns | None = None) -> list[Cells]:
        columns = (columns or TABLES[kind]).renamed(self._aliases, kind)
        for opener in self._openers.get(kind, ()):
            with going_on():
                sheet = Sheet(opener(columns), columns)
                self._check_size(kind, sheet)
                self.rows[kind] += named_rows(sheet, self.bundles)
                self.headers[kind] += sheet.headers
        return self.rows.get(kind, [])

    def _check_size(self, kind: str, sheet: Sheet) -> None:
        """Before any row is built."""
        if kind in RULE_TABLES and sheet.most_rows() > sizes.LIMITS:
            check_row_count(sheet.least_rows(), kind)
        elif kind in OFFER_TABLES:
            sheets, earlier = [sheet], sum("id" not in row for kind in OFFER_TABLES for row in self.rows[kind])
            # The bids are opened twice only where it would take long to build the valuations first.
            if kind == "valuations" and sheet.most_rows() > sizes.OFFERS // 10:
                columns = TABLES["bids"].renamed(self._aliases, "bids")
                with gathering([]), going_on():
                    sheets += (Sheet(opener(columns), columns) for opener in self._openers.get("bids", ()))
            if earlier + sum(each.most_rows() for each in sheets) > sizes.OFFERS:
                check_offer_count(earlier + sum(each.least_rows() for each in sheets))


def _in_records(tables: Mapping[str, list[Cells]]) -> set[str]:
    """The resources in the `uses` of offers."""
    mappings = (row["uses"] for kind in OFFER_TABLES for row in tables[kind] if isinstance(row.get("uses"), Mapping))
    return {folded(name) for name in set().union(*mappings)}


def _name_the_buyer(tables: Mapping[str, list[Cells]]) -> None:
    if unnamed := [row for row in tables["valuations"] if "requester" not in row]:
        names = {
            row["requester"] for kind in tables.keys() - {"valuations"} for row in tables[kind] if "requester" in row
        }
        name = names.pop() if len(names) == 1 else BUYER
        for row in unnamed:
            row["requester"] = name
