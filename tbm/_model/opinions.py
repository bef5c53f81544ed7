"""What a market is told about trust: rows, a default, reports and their weights. Checked, but not yet applied."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from .._common import checks
from .._common.errors import MarketError

Key = tuple[Any, ...]  # names, with None for one that a row leaves out
Table = dict[Key, float]

# For each kind of row: its names in the order of its keys, those that may be left out, and its figure.
COLUMNS = {
    "trust": (("requester", "performer", "task"), ("requester", "task"), "probability"),
    "reports": (("reporter", "performer", "task"), (), "probability"),
    "weights": (("requester", "reporter"), ("requester",), "weight"),
}


@dataclass(frozen=True)
class Opinions:
    rows: Table
    default: float | None
    reports: Table | None
    weights: Table
    floor: float

    @classmethod
    def checked(cls, rows: Table, default: object, reports: object, weights: object, floor: object) -> "Opinions":
        lowest = 0.0 if floor is None else checks.probability(floor, "report_floor")
        fallback = None if default is None else checks.probability(default, "default_trust")
        if reports is not None and fallback is not None and fallback < lowest:
            raise MarketError(f"default_trust is {fallback:g}, below the report_floor of {lowest:g}")
        heard = None if reports is None else table(reports, "reports", lowest)
        return cls(rows, fallback, heard, table(weights, "weights"), lowest)

    @cached_property
    def without_rows(self) -> "Opinions":
        return replace(self, rows={})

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
        heard = [
            (self.weight(requester, key[0]), figure)
            for key, figure in (self.reports or {}).items()
            if key[1:] == (performer, task)
        ]
        total = math.fsum(weight for weight, _ in heard)
        return math.fsum(weight / total * figure for weight, figure in heard) if total else self.fallback()

    def names(self, *columns: str) -> Iterable[str]:
        for kind, rows in (("trust", self.rows), ("reports", self.reports or {}), ("weights", self.weights)):
            for place, column in enumerate(COLUMNS[kind][0]):
                if column in columns:
                    yield from (key[place] for key in rows if key[place] is not None)


def table(source: object, kind: str, floor: float = 0.0) -> Table:
    """From rows as in a file, or from a mapping whose keys are the rows' names."""
    names, optional, figure = COLUMNS[kind]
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

    if isinstance(source, Mapping):
        source = [_row(kind, key, value) for key, value in source.items()]
    checks.each(() if source is None else source, kind, add)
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
    shorter = {("trust", 1): ("performer",), ("trust", 2): ("performer", "task"), ("weights", 1): ("reporter",)}
    meaning = shorter.get((kind, len(parts)), names)
    if len(parts) != len(meaning):
        raise MarketError(f"{kind}: the key {checks.show(key)} is not ({', '.join(names)})")
    row = checks.Row({**dict(zip(meaning, parts, strict=True)), figure: value})
    row.where = f"{kind}[{checks.show(key)}]"
    return row
