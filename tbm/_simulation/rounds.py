"""Rounds of a market: allocate on learned trust, draw what happens from the true rates, and learn."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import checks
from .._common.checks import Floats
from .._common.errors import MarketError, TimeLimitError, warn
from .._common.progress import bar
from .._mechanism.payments import payments as bill_for
from .._mechanism.realised import realised_worths
from .._model.markets.market import Market, content_of
from .._model.results.matches import Assignment, chances
from .._model.results.result import Result
from .._model.trust.trust import TrustLike
from .._solving.solve import solve
from .learning import BetaLearner, Learner, believed

_SEEDS = 2**63
PerRound = tuple[tuple[Assignment, ...], ...]


@dataclass(frozen=True, eq=False)
class History:
    """A simulation, round by round. Expectations are at the true rates, whatever the learner believed."""

    optimum: float  # the expected welfare of the allocation that knows the true rates
    expected_welfare: Floats
    realised_welfare: Floats
    regret: Floats  # optimum - expected_welfare
    status: tuple[str, ...] | None = None  # of each round's solve; None in a history from release 1.0
    assignments: PerRound | None = None  # with `keep`
    succeeded: PerRound | None = None  # with `keep`
    payments: tuple[dict[str, float] | None, ...] | None = None  # with `payments`; None where time ran out

    def records(self, of: str = "rounds") -> list[dict[str, Any]]:
        """Plain rows for a data frame: one for each of the "rounds", "assignments" or "payments".

        Raises:
            MarketError: for what the simulation did not keep.
        """
        if checks.one_of(of, ("rounds", "assignments", "payments"), "kind of record") == "rounds":
            figures = {
                name: getattr(self, name).tolist() for name in ("expected_welfare", "realised_welfare", "regret")
            }
            figures["status"] = self.status or ["optimal"] * len(self.regret)
            if self.payments is not None:
                figures["deficit"] = [None if due is None else math.fsum(due.values()) for due in self.payments]
            return [{"round": n, **{name: own[n] for name, own in figures.items()}} for n in range(len(self.regret))]
        if of == "assignments" and self.assignments is not None and self.succeeded is not None:
            return [
                {"round": n, **a._asdict(), "succeeded": a in done}
                for n, (own, done) in enumerate(zip(self.assignments, map(set, self.succeeded), strict=True))
                for a in own
            ]
        if of == "payments" and self.payments is not None:
            return [
                {"round": n, "agent": agent, "payment": payment}
                for n, due in enumerate(self.payments)
                for agent, payment in (due or {}).items()
            ]
        raise MarketError(f"the {of} were not kept; simulate with {'payments' if of == 'payments' else 'keep'}=True")


def draw_outcomes(result: Result, rates: TrustLike | Market, rng: np.random.Generator) -> tuple[Assignment, ...]:
    """The assignments that succeed, each independently at its true rate.

    `rates` is trust in any form that `Market` takes, or a market whose trust is the truth.

    Raises:
        MarketError: if a rate is missing or is not a probability.
    """
    truth = _truth(checks.instance(result, Result, "result").market, rates)
    assignments = result.assignments
    draws = checks.instance(rng, np.random.Generator, "rng").random(len(assignments)).tolist()
    return tuple(
        a for a, draw in zip(assignments, draws, strict=True) if draw < truth.trust(a.requester, a.performer, a.task)
    )


def simulate(
    market: Market,
    rates: TrustLike | None = None,
    *,
    rounds: int,
    learner: Learner | None = None,
    rng: np.random.Generator | int | None = None,
    time_limit: float | None = None,
    keep: bool = False,
    payments: bool = False,
    balanced: bool = False,
    progress: bool | None = None,
) -> History:
    """Clears the same offers round after round, on the trust that the learner has gained so far.

    Args:
        rates: the true success rates, in any form of trust; by default the market's own trust.
        learner: by default a new `BetaLearner`.
        rng: a generator, or a seed for one. It also breaks each round's ties.
        time_limit: seconds for each solve, and for each round's payments.
        keep: whether to keep each round's assignments, and which of them succeeded.
        payments: whether to settle each round, and keep the payments.
        balanced: the same, with balanced payments.
        progress: whether to show a bar; by default on a terminal, once it takes long.

    Raises:
        MarketError: for an argument, or trust from the learner, that is not valid.
        InfeasibleError: as `solve` and `payments` do.
        TimeLimitError: if a round finds no allocation that serves the required valuations in time.
    """
    checks.instance(market, Market, "market")
    truth = market if rates is None else _truth(market, rates)
    learner = BetaLearner(market) if learner is None else learner
    if not (callable(getattr(learner, "trust", None)) and callable(getattr(learner, "update", None))):
        raise MarketError("a learner needs the methods trust(rng) and update(assignments, succeeded)")
    if not isinstance(rng, np.random.Generator):
        rng = np.random.default_rng(None if rng is None else checks.whole(rng, "rng"))
    keep, balanced = checks.flag(keep, "keep"), checks.flag(balanced, "balanced")
    payments = checks.flag(payments, "payments") or balanced
    expected, realised = np.empty((2, checks.whole(rounds, "rounds")))
    best = solve(truth, time_limit)
    if best.status != "optimal":
        warn(f"the optimum at the true rates was not proved in time: it is from {best.welfare:g} to {best.bound:g}")
    costs, worth = market.costs.tolist(), content_of(market).worth
    status, assigned, done, settled = [], [], [], []
    with bar(rounds, "rounds", progress) as advance:
        for n in range(rounds):
            result = solve(believed(market, learner, rng), time_limit, seed=int(rng.integers(_SEEDS)))
            succeeded = draw_outcomes(result, truth, rng)
            status.append(result.status)
            if keep:
                assigned.append(result.assignments)
                done.append(succeeded)
            if payments:
                settled.append(_settled(result, succeeded, balanced, time_limit))
            cost = math.fsum(
                [*(costs[bid] for bid in result.accepted_bids), *(row["cost"] for row in result.fixed_costs)]
            )
            expected[n] = -cost + math.fsum(
                worth.weight(
                    match.valuation,
                    chances(match, [truth.trust(a.requester, a.performer, a.task) for a in match.assignments]),
                )
                for match in result.matches
            )
            realised[n] = math.fsum(realised_worths(result, succeeded)) - cost
            learner.update(result.assignments, succeeded)
            advance(1)
    return History(
        best.welfare,
        expected,
        realised,
        np.maximum(best.welfare - expected, 0.0),
        tuple(status),
        tuple(assigned) if keep else None,
        tuple(done) if keep else None,
        tuple(settled) if payments else None,
    )


def _settled(
    result: Result, succeeded: tuple[Assignment, ...], balanced: bool, time_limit: float | None
) -> dict[str, float] | None:
    with suppress(TimeLimitError):
        return bill_for(result.market, result, balanced=balanced, time_limit=time_limit, progress=False).settle(
            succeeded
        )
    return None


def _truth(market: Market, rates: TrustLike | Market | None) -> Market:
    if rates is None:
        raise MarketError("rates is missing; to draw at the market's own trust, pass the market")
    return rates if isinstance(rates, Market) else market.replace(trust=rates)
