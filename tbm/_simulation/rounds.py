"""Rounds of a market: allocate on learned trust, draw what happens from the true rates, and learn."""

import math
from dataclasses import dataclass

import numpy as np

from .._common import checks
from .._common.checks import Floats
from .._common.errors import MarketError
from .._common.progress import bar
from .._mechanism.realised import realised_worths
from .._model.market import Market, content_of
from .._model.result import Assignment, Result
from .._model.trust import TrustLike
from .._solving.solve import solve
from .learning import BetaLearner, Learner


@dataclass(frozen=True, eq=False)
class History:
    """A simulation, round by round. Expectations are at the true rates, whatever the learner believed."""

    optimum: float  # the expected welfare of the allocation that knows the true rates
    expected_welfare: Floats
    realised_welfare: Floats
    regret: Floats  # optimum - expected_welfare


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
    progress: bool | None = None,
) -> History:
    """Clears the same offers round after round, on the trust that the learner has gained so far.

    Args:
        rates: the true success rates, in any form of trust; by default the market's own trust.
        learner: by default a new `BetaLearner`.
        rng: a generator, or a seed for one.
        progress: whether to show a bar; by default on a terminal, once it takes long.

    Raises:
        MarketError: for an argument, or trust from the learner, that is not valid.
    """
    checks.instance(market, Market, "market")
    truth = market if rates is None else _truth(market, rates)
    learner = BetaLearner(market) if learner is None else learner
    if not (callable(getattr(learner, "trust", None)) and callable(getattr(learner, "update", None))):
        raise MarketError("a learner needs the methods trust(rng) and update(assignments, succeeded)")
    if not isinstance(rng, np.random.Generator):
        rng = np.random.default_rng(None if rng is None else checks.whole(rng, "rng"))
    expected, realised = np.empty((2, checks.whole(rounds, "rounds")))
    result = best = solve(truth)
    costs, worth = market.costs.tolist(), content_of(market).worth
    with bar(rounds, "rounds", progress) as advance:
        for n in range(rounds):
            trust = learner.trust(rng)
            if trust is None:
                raise MarketError("the learner's trust(rng) returned None")
            result = solve(market.replace(trust=trust), start=result)
            succeeded = draw_outcomes(result, truth, rng)
            cost = math.fsum(costs[bid] for bid in result.accepted_bids)
            expected[n] = -cost + math.fsum(
                worth.weight(
                    match.valuation, [truth.trust(a.requester, a.performer, a.task) for a in match.assignments]
                )
                for match in result.matches
            )
            realised[n] = math.fsum(realised_worths(result, succeeded)) - cost
            learner.update(result.assignments, succeeded)
            advance(1)
    return History(best.welfare, expected, realised, np.maximum(best.welfare - expected, 0.0))


def _truth(market: Market, rates: TrustLike | Market | None) -> Market:
    if rates is None:
        raise MarketError("rates is missing; to draw at the market's own trust, pass the market")
    return rates if isinstance(rates, Market) else market.replace(trust=rates)
