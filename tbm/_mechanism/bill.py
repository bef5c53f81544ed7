"""What each agent is owed: in expectation, and once the outcomes are known."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from .._common import migration, pickling
from .._common.display import listed, money_format, printable, render, some
from .._model.markets.market import content_of
from .._model.results.matches import Assignment
from .._model.results.result import Result, fixed_costs_paid, outcome_of, winners_of
from .._model.results.verify import TOLERANCE
from .._model.stated.terms import worded
from .core import Core
from .realised import realised_worths

_SETS, _MEMBERS = 20, 6  # that a printed bill shows
_new = tuple.__new__  # twice as quick as a named tuple's own constructor


class Account(NamedTuple):
    """One agent's figures. A payment is money to the agent, so a negative one is paid by it."""

    pivot: float
    expected_payment: float
    expected_utility: float


class Bill:
    """The payments for a proved result, from `tbm.payments`. Print it for a table."""

    _result: Result
    _pivots: dict[str, float]
    _cut: float | None  # None unless the pivots were raised to balance
    _core: Core | None
    _agents: dict[str, Account]

    def __init__(
        self, result: Result, pivots: dict[str, float], cut: float | None = None, core: tuple[Any, ...] | None = None
    ) -> None:
        self._result, self._pivots, self._cut, self._core = result, pivots, cut, None if core is None else Core(*core)
        welfare, due = result.welfare, self._payments([match[1] for match in outcome_of(result).matches])
        self._agents = {name: _new(Account, (pivot, due[name], welfare - pivot)) for name, pivot in pivots.items()}

    @property
    def agents(self) -> Mapping[str, Account]:
        return MappingProxyType(self._agents)

    @property
    def expected_deficit(self) -> float:
        """What the operator expects to pay out, net."""
        return math.fsum(account.expected_payment for account in self._agents.values())

    @property
    def cut(self) -> float:
        """By how much balancing raised the pivots, and so the most that a lie can gain. Otherwise 0."""
        return self._cut or 0.0

    def settle(self, succeeded: Iterable[Assignment | tuple[str, str] | Mapping[str, Any]]) -> dict[str, float]:
        """The money due to each agent, if these assignments succeeded and the others failed.

        Each is one of `result.assignments`, a pair (performer, task), or a record with those two keys. Where a
        performer has a task several times, a record also needs the `requester` or the `match` of `result.records()`.

        Without reports, what an agent that won nothing is due does not depend on the outcomes.

        Raises:
            MarketError: for one that is not in the result, or could mean either of two assignments.
        """
        due, content = self._payments(realised_worths(self._result, succeeded)), content_of(self._result.market)
        if content.trust.opinions.reports is None:
            # Such an agent has no report to answer for, so the formula would only have it bet on the others' work.
            losers = due.keys() - winners_of(self._result)
            due.update({name: self._agents[name].expected_payment for name in losers})
        return due

    def records(self) -> list[dict[str, Any]]:
        """A plain row for each agent. Core payments add `vcg_payment`, which for the host may be infinite."""
        rows = [{"agent": name, **account._asdict()} for name, account in self._agents.items()]
        if self._core is not None:
            for row, vcg in zip(rows, self._vcg_payments(self._core), strict=True):
                row["vcg_payment"] = vcg
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The "payments" member of a result's JSON form."""
        agents = {name: account._asdict() for name, account in self._agents.items()}
        cut = {} if self._cut is None else {"cut": self._cut}
        core = {}
        if self._core is not None:
            for row, vcg in zip(agents.values(), self._vcg_payments(self._core), strict=True):
                row["vcg_payment"] = None if vcg == math.inf else vcg
            sets = [{"agents": list(members), "at_most": most} for members, most in self._core.sets]
            core = {"core": {"host": self._core.host, "sets": sets}}
        return {"expected_deficit": self.expected_deficit, **cut, **core, "agents": agents}

    def __getstate__(self) -> pickling.State:
        core = {} if self._core is None else {"core": tuple(self._core)}
        return pickling.pack(self, Bill, result=self._result, pivots=self._pivots, cut=self._cut, **core)

    def __setstate__(self, state: pickling.State) -> None:
        Bill.__init__(self, **pickling.unpack(self, state, migration.bill))

    def __repr__(self) -> str:
        return f"<Bill for {len(self._agents)} agents, expected deficit {self.expected_deficit:.10g}>"

    def __str__(self) -> str:
        money = money_format([self._result.welfare, *self._pivots.values()])
        rows = [[name, *map(money, account)] for name, account in self._agents.items()]
        header = ["agent", "pivot", "expected payment", "expected utility"]
        if self._core is not None:
            header.insert(3, "VCG payment")
            for row, vcg in zip(rows, self._vcg_payments(self._core), strict=True):
                row.insert(3, "unbounded" if vcg == math.inf else money(vcg))
        return (
            render(header, rows, names=1)
            + f"\n\nA negative payment is paid by the agent. Expected deficit {money(self.expected_deficit)}."
            + self._remark(money)
            + "".join(f"\n{line}" for line in self._forced_losses())
        )

    def _vcg_payments(self, core: Core) -> list[float]:
        return [own.expected_payment + (own.pivot - core.vcg_pivots[name]) for name, own in self._agents.items()]

    def _core_remark(self, core: Core, money: Callable[[float], str]) -> str:
        lines = [printable(f"These are core payments, and {core.host} takes what is left.")]
        if not core.sets:
            return f"\n{lines[0]} The other agents' VCG payments were in the core already."
        rows = []
        for members, most in core.sets:
            vcg = math.fsum(self._result.welfare - core.vcg_pivots[name] for name in members)
            rows.append((vcg - most, [some(members, _MEMBERS), money(most), money(vcg)]))
        rows.sort(key=lambda row: -row[0])
        lines[0] += " These sets of winners may gain no more than they add:"
        lines += ["", render(["winners", "add", "would gain under VCG"], [row for _, row in rows[:_SETS]], names=1)]
        lines += [f"({len(rows) - _SETS:,} more, which --json lists)"] * (len(rows) > _SETS)
        return "".join(f"\n{line}" for line in lines)

    def _forced_losses(self) -> Iterator[str]:
        """An agent could otherwise choose nothing, so only its own minimums can force a loss on it."""
        terms, minimums = content_of(self._result.market).layout.terms, defaultdict(list)
        for n, limit in enumerate(terms.rows() if terms else ()):
            if limit.is_demanding and limit.key[1] is not None:
                minimums[limit.key[1]].append(f"limits[{n}] ({worded(limit)})")
        for name, rows in minimums.items():
            pivot, _, utility = self._agents[name]
            if utility < -TOLERANCE * max(abs(pivot), abs(self._result.welfare)):
                yield printable(f"{name} expects a loss, because it is forced in by {listed(rows)}.")

    def _remark(self, money: Callable[[float], str]) -> str:
        if self._core is not None:
            return self._core_remark(self._core, money)
        if self._cut is not None:
            return f"\nBalanced with a cut of {money(self._cut)}, which is the most that an agent can gain by lying."
        welfare = self._result.welfare
        scale = max(map(abs, [welfare, *self._pivots.values()]))
        if self.expected_deficit - max(welfare, 0) <= TOLERANCE * scale:  # a lone pair's equals its welfare
            return ""
        remark = f"\nThat is more than the whole expected welfare of {money(welfare)}. " if welfare >= 0 else "\n"
        remark += "For no deficit, use --balanced (balanced=True)."
        if content_of(self._result.market).trust.reports is not None:
            remark += (
                "\nFor a smaller one that keeps honesty best, use --pivot without_reports or a higher --report-floor."
            )
        return remark

    def _payments(self, worths: Sequence[float]) -> dict[str, float]:
        """The others' worth, less the others' costs, less the pivot."""
        content, outcome = content_of(self._result.market), outcome_of(self._result)
        requesters, performers, costs = (
            content.layout.wanted.agents,
            content.layout.offered.agents,
            content.amounts.costs,
        )
        total = outcome.welfare + math.fsum([*worths, *[-match[1] for match in outcome.matches]])
        terms = {name: [total, -pivot] for name, pivot in self._pivots.items()}
        for match, worth in zip(outcome.matches, worths, strict=True):
            terms[requesters[match[0]]].append(-worth)
        for bid in outcome.accepted:
            terms[performers[bid]].append(costs.item(bid))
        for key, cost in fixed_costs_paid(self._result):
            terms[str(key[1])].append(cost)
        return dict(zip(terms, map(math.fsum, terms.values()), strict=True))
