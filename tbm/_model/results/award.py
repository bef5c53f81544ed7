"""An allocation as a buyer announces it: who gets what and for how much, what is left, and the totals."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from ..markets.market import Market, content_of
from ..numbered.scopes import scopes_of
from ..stated.offers import terms_in
from ..stated.terms import KINDS, ROLES, Limit, LimitKey, is_count
from .matches import Assignment, Match
from .usage import Usage

Record = dict[str, Any]
UNSERVED_COLUMNS = ("valuation", "requester", "tasks", "value", "required", "reason")
LIMIT_COLUMNS = ("limit", *ROLES, "count", *KINDS, "at_least", "at_most", "used")


class Share:
    """One performer's part of an award."""

    def __init__(self) -> None:
        self.tasks = Counter[str]()
        self.costs: list[float] = []
        self.fixed_costs: list[float] = []
        self.values: list[float] = []
        self.capacities: list[str] = []

    def lots(self) -> list[str]:
        return [task if times == 1 else f"{times:,} x {task}" for task, times in self.tasks.items()]

    @property
    def cost(self) -> float:
        return math.fsum([*self.costs, *self.fixed_costs])


class Award:
    """`matches` are the distinct ones, each with its number."""

    def __init__(
        self, market: Market, matches: Sequence[tuple[Match, int]], accepted: Mapping[int, int], usage: Usage
    ) -> None:
        self.market, self.matches, self.accepted, self.usage = market, matches, accepted, usage
        self.layout = content_of(market).layout
        self.terms = terms_in(self.layout.columns)

    @cached_property
    def shares(self) -> dict[str, Share]:
        """In the market's order."""
        agents, costs = self.layout.offered.agents, self.market.costs.tolist()
        shares = defaultdict[str, Share](Share)
        for bid, times in self.accepted.items():
            shares[agents[bid]].costs.append(times * costs[bid])
        for match, times in self.matches:
            for a, part in _parts(match):
                shares[a.performer].tasks[a.task] += times
                shares[a.performer].values.append(times * match.expected_value * part)
        for key, cost in self.usage.fixed_costs:
            shares[key[1] or ""].fixed_costs.append(cost)
        for _, limit in self.limits():
            if limit.key[0] == "performer" and limit.key[1] in shares and self.usage.whole[limit.key]:
                shares[limit.key[1] or ""].capacities.append(self.use_of(limit))
        return {name: shares[name] for name in sorted(shares, key=self.layout.performers.__getitem__)}

    def limits(self) -> Iterator[tuple[int, Limit]]:
        """Each row with its position. One on `*` stands once for each task that it covers."""
        stated = {row[0] for row in self.terms.limits}
        for n, limit in enumerate(self.terms.rows()):
            if limit.key in self.layout.wildcards:
                keys = ((*limit.key[:3], task) for task in self.layout.wildcards[limit.key])
                yield from ((n, limit._replace(key=key)) for key in keys if key not in stated)
            else:
                yield n, limit

    def use_of(self, limit: Limit) -> str:
        """As in "hours 30 of 40"."""
        role, _, _, name = limit.key
        what = f"{role}s" + f" for {name}" * bool(name) if is_count(limit.key) else name or "bids"
        what = "valuations" if name is None and limit.key[1] is not None and role == "requester" else what
        most = "" if limit.ceiling is None else f" of {limit.ceiling:,.15g}"
        least = f" (at least {limit.least:,.15g})" if limit.least else ""
        return f"{what} {self.usage.amount(limit.key):,.15g}{most}{least}"

    @cached_property
    def unserved(self) -> list[int]:
        served = {match.valuation for match, _ in self.matches}
        return [n for n in range(self.layout.valuation_count) if n not in served]

    def totals(self) -> Record:
        shares = self.shares.values()
        fixed = math.fsum(cost for _, cost in self.usage.fixed_costs)
        return {
            "expected_value": math.fsum(times * match.expected_value for match, times in self.matches),
            "cost": math.fsum(share.cost for share in shares),
            **({"of_which_fixed": fixed} if self.terms.fixed_costs else {}),
            "performers": len(shares),
            "served": self.layout.valuation_count - len(self.unserved),
            "unserved": len(self.unserved),
        }

    def performer_records(self) -> list[Record]:
        return [
            {
                "performer": name,
                "tasks": "; ".join(share.lots()),
                "assignments": share.tasks.total(),
                "cost": share.cost,
                **({"of_which_fixed": math.fsum(share.fixed_costs)} if self.terms.fixed_costs else {}),
                "expected_value": math.fsum(share.values),
                **({"capacity_used": "; ".join(share.capacities)} if self.terms.limits else {}),
            }
            for name, share in self.shares.items()
        ]

    def unserved_records(self, positions: Iterable[int]) -> list[Record]:
        """With a reason where one can be seen without another solve."""
        (agents, bundles, _), values = self.layout.wanted, self.market.values.tolist()
        return [
            dict(
                zip(
                    UNSERVED_COLUMNS,
                    (n, agents[n], "+".join(bundles[n]), values[n], self.terms.required[n], self._reason(n)),
                    strict=True,
                )
            )
            for n in positions
        ]

    def limit_records(self) -> list[Record]:
        records = []
        for n, limit in self.limits():
            role, agent, kind, name = limit.key
            scope: dict[Any, Any] = {"count": f"{role}s"} if is_count(limit.key) else {role: agent}
            figures = {"at_least": limit.least, "at_most": limit.ceiling, "used": self.usage.amount(limit.key)}
            stated: dict[Any, Any] = {"limit": n, **scope, kind: name, **figures}
            records.append({column: stated.get(column) for column in LIMIT_COLUMNS})
        return records

    def _reason(self, valuation: int) -> str:
        for task in self.layout.wanted.bundles[valuation]:
            if not self.layout.slice_count[task]:
                return f"no bid on {task}"
        for key in self._exclusions(valuation):
            if self._taken[key] >= max(self.layout.maxima.get(key, 1), 1):
                return (
                    f"another of its group {key[3]} is served" if key[2] == "group" else f"{key[3]} is served already"
                )
        return ""

    @cached_property
    def _taken(self) -> Counter[LimitKey]:
        taken = Counter[LimitKey]()
        for match, times in self.matches:
            taken.update(dict.fromkeys(self._exclusions(match.valuation), times))
        return taken

    def _exclusions(self, n: int) -> list[LimitKey]:
        agents, bundles, groups = self.layout.wanted
        return [key for key in scopes_of("requester", agents[n], bundles[n], groups[n], ()) if key[2]]


def _parts(match: Match) -> Iterator[tuple[Assignment, float]]:
    """A match's tasks have equal parts. A backup has what it adds to the chance of those more trusted."""
    crews = defaultdict[str, list[Assignment]](list)
    for a in match.assignments:
        crews[a.task].append(a)
    for crew in crews.values():
        crew.sort(key=lambda a: -a.trust)
        gains: list[float] = []
        for a in crew:
            gains.append(a.trust * (1 - sum(gains)))
        for a, gain in zip(crew, gains, strict=True):
            yield a, (gain / sum(gains) if any(gains) else 1 / len(crew)) / len(crews)
