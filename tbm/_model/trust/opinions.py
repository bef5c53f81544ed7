"""What a market is told about trust: rows, a default, reports and their weights. Checked, but not yet applied."""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

from ..._bulk import Coded, table_from
from ..._common import checks, limits
from ..._common.errors import MarketError

Key = tuple[Any, ...]  # names, with None for one that a row leaves out
Table = dict[Key, float]

# For each kind of row: its names in the order of its keys, those that may be left out, and its figure.
COLUMNS = {
    "trust": (("requester", "performer", "task"), ("requester", "task"), "probability"),
    "reports": (("reporter", "performer", "task"), ("task",), "probability"),
    "weights": (("requester", "reporter"), ("requester",), "weight"),
}
_SHORTER = {  # what a mapping's key means if it has fewer names than a row
    ("trust", 1): ("performer",),
    ("trust", 2): ("performer", "task"),
    ("reports", 2): ("reporter", "performer"),
    ("weights", 1): ("reporter",),
}
_NO_ROWS = Coded({}, 3)


class Opinions:
    """Never changed."""

    def __init__(self, rows: Table, default: float | None, reports: Table | None, weights: Table, floor: float) -> None:
        self.rows, self.default, self.reports, self.weights, self.floor = rows, default, reports, weights, floor
        self.coded_rows = Coded(rows, 3) if rows else _NO_ROWS

    @classmethod
    def checked(cls, rows: Table, default: object, reports: object, weights: object, floor: object) -> "Opinions":
        lowest = 0.0 if floor is None else checks.probability(floor, "report_floor")
        fallback = None if default is None else checks.probability(default, "default_trust")
        if reports is not None:
            check_floor(fallback, lowest)
        heard = None if reports is None else table(reports, "reports", lowest)
        return cls(rows, fallback, heard, table(weights, "weights"), lowest)

    def with_rows(self, rows: Table) -> "Opinions":
        return Opinions(rows, self.default, self.reports, self.weights, self.floor) if rows or self.rows else self

    @property
    def fills_gaps(self) -> bool:
        """Whether there is a figure for whatever an array or a function leaves open."""
        return self.default is not None or self.reports is not None

    @property
    def has_ratings(self) -> bool:
        """Whether a report names no task."""
        return self.reports is not None and None in map(itemgetter(2), self.reports)

    def fallback(self) -> float | None:
        """The trust where neither a row nor a report applies."""
        if self.default is not None:
            return self.default
        if self.reports is not None:
            return self.floor
        return None if self.rows else 1.0

    def weight(self, requester: str | None, reporter: str) -> float:
        return self.weights.get((requester, reporter), self.weights.get((None, reporter), 1.0))

    def trust(self, requester: str, performer: str, task: str) -> float | None:
        """Any one triple, looked up in the order that docs/model.md gives."""
        for who, what in ((requester, task), (requester, None), (None, task), (None, None)):
            if (who, performer, what) in self.rows:
                return self.rows[who, performer, what]
        said = {
            key[0]: figure
            for about in ((performer, None), (performer, task))
            for key, figure in (self.reports or {}).items()
            if key[1:] == about
        }
        heard = [(self.weight(requester, reporter), figure) for reporter, figure in said.items()]
        total = math.fsum(weight for weight, _ in heard)
        return math.fsum(weight / total * figure for weight, figure in heard) if total else self.fallback()

    def names(self) -> tuple[list[str], list[str]]:
        """The agents and the tasks that each column of the rows names."""
        agents: list[str] = []
        tasks: list[str] = []
        for kind, rows in (("trust", self.rows), ("reports", self.reports), ("weights", self.weights)):
            if rows:
                columns = COLUMNS[kind][0]
                coded = self.coded_rows if rows is self.rows else Coded(rows, len(columns))
                for column, names in zip(columns, coded.names, strict=True):
                    (tasks if column == "task" else agents).extend(filter(None, names))
        return agents, tasks


def check_floor(default: float | None, floor: float) -> None:
    """For a market with reports."""
    if default is not None and default < floor:
        raise MarketError(f"default_trust is {default:g}, below the report_floor of {floor:g}")


def table(source: object, kind: str, floor: float = 0.0) -> Table:
    """From rows as in a file, or from a mapping whose keys are the rows' names."""
    if source is None:
        return {}
    names, optional, figure = COLUMNS[kind]
    if isinstance(source, Mapping):
        rows = [_row(kind, key, value) for key, value in source.items()]
    else:
        rows = list(checks.sequence(source, kind))
    plain = table_from(rows, names, optional, figure, floor, limits.MONEY if kind == "weights" else 1)
    if plain is not None:
        return plain
    required = [*(name for name in names if name not in optional), figure]
    check = checks.amount if kind == "weights" else checks.probability
    figures: Table = {}

    def add(row: object) -> None:
        row = checks.fields(row, required, optional)
        key = tuple([None if row.get(n) is None and n in optional else checks.name(row[n], n) for n in names])
        value = check(row[figure], figure)
        if value < floor:
            raise MarketError(f"the report of {value:g} is below the report_floor of {floor:g}")
        if figures.setdefault(key, value) != value:
            about = ", ".join(f"{n} {checks.show(k)}" for n, k in zip(names, key, strict=True) if k is not None)
            raise MarketError(f"{figure} {value:g} disagrees with an earlier row's {figures[key]:g} for {about}")

    checks.each(rows, kind, add)
    return figures


def rows_of(figures: Table, kind: str) -> list[dict[str, Any]]:
    names, _, figure = COLUMNS[kind]
    return [
        {**{name: part for name, part in zip(names, key, strict=True) if part is not None}, figure: value}
        for key, value in figures.items()
    ]


def _row(kind: str, key: object, value: object) -> checks.Row:
    names, _, figure = COLUMNS[kind]
    parts = key if isinstance(key, tuple) else (key,)
    meaning = _SHORTER.get((kind, len(parts)), names)
    if len(parts) != len(meaning):
        raise MarketError(f"{kind}: the key {checks.show(key)} is not ({', '.join(names)})")
    row = checks.Row({**dict(zip(meaning, parts, strict=True)), figure: value})
    row.where = f"{kind}[{checks.show(key)}]"
    return row
