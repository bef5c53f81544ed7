"""Rounds of a market: allocate on learned trust, draw what happens from the true rates, and learn."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import checks
from .._common.checks import Floats
from .._common.errors import MarketError, TimeLimitError, warn
from .._common.progress import bar
from .._mechanism.payments import PIVOT_RULES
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

    optimum: float  # the expected welfare of the allocation that knows the true rates; if they change, its mean
    expected_welfare: Floats
    realised_welfare: Floats
    regret: Floats  # the round's optimum - expected_welfare
    status: tuple[str, ...] | None = None  # of each round's solve; None in a history from release 1.0
    assignments: PerRound | None = None  # with `keep`
    succeeded: PerRound | None = None  # with `keep`
    payments: tuple[dict[str, float] | None, ...] | None = None  # with `payments`; None where time ran out
    optimum_by_round: Floats | None = None  # with `rates_by_round`

    def records(self, of: str = "rounds") -> list[dict[str, Any]]:
        """Plain rows for a data frame: one for each of the "rounds", "assignments" or "payments".

        Raises:
            MarketError: for what the simulation did not keep.
        """
        if checks.one_of(of, ("rounds", "assignments", "payments"), "kind of record") == "rounds":
            figures = {
                name: getattr(self, name).tolist() for name in ("expected_welfare", "realised_welfare", "regret")
            }
            if self.optimum_by_round is not None:
                figures["optimum"] = self.optimum_by_round.tolist()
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
    pivot: str = PIVOT_RULES[0],
    rates_by_round: Callable[[int], TrustLike] | Sequence[TrustLike] | None = None,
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
        pivot: the rule of the payments, as in `tbm.payments`.
        rates_by_round: in place of `rates`, a function from the round, counted from 0, to its true rates; or a
            sequence with those of each round.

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
    checks.one_of(pivot, PIVOT_RULES, "pivot")
    rates_in = None if rates_by_round is None else _by_round(rates_by_round, rates, rounds)
    if rates_in is not None and rounds:
        truth = _truth_in(market, rates_in, 0)
    best, optima = solve(truth, time_limit), np.empty(rounds)
    unproved = None if best.status == "optimal" else best
    costs, worth = market.costs.tolist(), content_of(market).worth
    status, assigned, done, settled = [], [], [], []
    with bar(rounds, "rounds", progress) as advance:
        for n in range(rounds):
            if rates_in is not None and n:
                truth = _truth_in(market, rates_in, n)
                best = solve(truth, time_limit, start=best)
                unproved = unproved if best.status == "optimal" else best
            optima[n] = best.welfare
            result = solve(believed(market, learner, rng), time_limit, seed=int(rng.integers(_SEEDS)))
            succeeded = draw_outcomes(result, truth, rng)
            status.append(result.status)
            if keep:
                assigned.append(result.assignments)
                done.append(succeeded)
            if payments:
                settled.append(_settled(result, succeeded, pivot, balanced, time_limit))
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
    if unproved is not None:
        span = f"it is from {unproved.welfare:g} to {unproved.bound:g}"
        warn(f"the optimum at the true rates was not proved in time: {span}")
    return History(
        best.welfare if rates_in is None or not rounds else float(optima.mean()),
        expected,
        realised,
        np.maximum(optima - expected, 0.0),
        tuple(status),
        tuple(assigned) if keep else None,
        tuple(done) if keep else None,
        tuple(settled) if payments else None,
        None if rates_in is None else optima,
    )


def _settled(
    result: Result, succeeded: tuple[Assignment, ...], pivot: str, balanced: bool, time_limit: float | None
) -> dict[str, float] | None:
    with suppress(TimeLimitError):
        return bill_for(result.market, result, pivot, balanced=balanced, time_limit=time_limit, progress=False).settle(
            succeeded
        )
    return None


def _by_round(given: Any, rates: object, rounds: int) -> Callable[[int], Any]:
    if rates is not None:
        raise MarketError("give rates or rates_by_round, and not both")
    if not callable(given):
        if not isinstance(given, Sequence | np.ndarray) or isinstance(given, str) or getattr(given, "ndim", 1) < 1:
            raise MarketError(f"rates_by_round must be a function or a sequence, not {checks.show(given)}")
        if len(given) < rounds:
            raise MarketError(f"rates_by_round has the rates of {len(given):,} rounds, and there are {rounds:,}")
    rates_in: Callable[[int], Any] = given if callable(given) else given.__getitem__
    return rates_in


def _truth_in(market: Market, rates_in: Callable[[int], Any], n: int) -> Market:
    if (rates := rates_in(n)) is None:
        raise MarketError(f"rates_by_round has no rates for round {n}")
    try:
        return _truth(market, rates)
    except MarketError as error:
        raise MarketError(f"rates_by_round, round {n}: {error}") from None


def _truth(market: Market, rates: TrustLike | Market | None) -> Market:
    if rates is None:
        raise MarketError("rates is missing; to draw at the market's own trust, pass the market")
    return rates if isinstance(rates, Market) else market.replace(trust=rates)
