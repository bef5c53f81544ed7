"""A second look at a result, which does not use the engine."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .._common import checks
from .._common.errors import MarketError
from .hypergraph import Hypergraph, Slice, market_of, weight_in
from .market import Market, content_of
from .offers import Bid, Valuation, exclusion_keys
from .result import Result, problem_of

# Relative. Two figures this close are the same: far above what a sum's order changes, and far below a cent.
TOLERANCE = 1e-9

_CANCELLED = 1e-4  # a weight below this share of its parts' total has lost digits, and is checked as if that large


def verify(market: Market | Hypergraph, result: Result | Mapping[str, Any]) -> float:
    """Rechecks that a result is feasible in this market and worth what it says, and returns that welfare.

    It does not prove the result optimal: only a solve can.

    Raises:
        MarketError: naming the first rule that is broken, or the first figure that is wrong.
    """
    if not (isinstance(result, Result) and problem_of(result) is market):
        result = Result.from_dict(result.to_dict() if isinstance(result, Result) else result, market)
    plain = market_of(market)
    _check_exclusions(plain.valuations, [match.valuation for match in result.matches], "valuation")
    _check_exclusions(plain.bids, result.accepted_bids, "bid")
    supplied = Counter(Slice(bid, task) for bid in result.accepted_bids for task in plain.bids[bid].tasks)
    supplied.subtract(Slice(a.bid, a.task) for a in result.assignments)
    for (bid, task), left in sorted(supplied.items(), key=lambda item: item[1]):
        if left < 0:
            raise MarketError(f"task {checks.show(task)} of bid {bid} is used twice, or is not in an accepted bid")
        if left and not plain.free_disposal:
            raise MarketError(f"task {checks.show(task)} of accepted bid {bid} is unused, without free disposal")

    terms = [-plain.bids[bid].cost for bid in result.accepted_bids]
    scale = -min(terms, default=0.0)
    for match in result.matches:
        trust = [plain.trust(a.requester, a.performer, a.task) for a in match.assignments]
        for a, figure in zip(match.assignments, trust, strict=True):
            _check_figure(
                f"the trust for task {checks.show(a.task)} of valuation {match.valuation}", a.trust, figure, 1
            )
        if isinstance(market, Hypergraph):
            terms.append(weight_in(market, match.valuation, (Slice(a.bid, a.task) for a in match.assignments)))
        else:
            terms.append(content_of(market).worth.weight(match.valuation, trust))
        size = max(abs(terms[-1]), _CANCELLED * content_of(plain).worth.stated_total(match.valuation))
        _check_figure(f"the expected value of valuation {match.valuation}", match.expected_value, terms[-1], size)
        scale = max(scale, size)
    welfare = math.fsum(terms)
    _check_figure("the welfare", result.welfare, welfare, max(scale, welfare))
    if result.bound < result.welfare or result.status == "optimal":
        _check_figure("the bound", result.bound, welfare, max(scale, welfare))
    return welfare


def _check_exclusions(offers: Sequence[Valuation | Bid], chosen: Sequence[int], what: str) -> None:
    holder: dict[tuple[str, str, str], int] = {}
    for index in chosen:
        for key in exclusion_keys(offers[index]):
            if key in holder:
                if holder[key] == index:
                    raise MarketError(f"{what} {index} is chosen twice")
                raise MarketError(f"{what}s {holder[key]} and {index} share the {key[1]} {checks.show(key[2])}")
            holder[key] = index


def _check_figure(what: str, claimed: float, actual: float, scale: float) -> None:
    if not abs(claimed - actual) <= TOLERANCE * abs(scale):
        raise MarketError(f"{what} is given as {claimed:.12g}, and is {actual:.12g}")
