"""A second look at a result, which does not use the engine."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ... import checker
from ..._common import checks
from ..._common.errors import MarketError
from ..._common.files import PathLike, as_path, reason
from ..markets.hypergraph import Hypergraph, Slice, market_of, weight_in
from ..markets.market import Market, content_of
from ..numbered.layout import Layout
from ..stated.offers import Bid, Valuation, exclusion_keys
from ..stated.terms import LimitKey, described, quantity_of, whole_amount
from .matches import Match, chances
from .result import Result, distinct_matches, problem_of, usage_of
from .usage import Usage

# Relative. Two figures this close are the same: far above what a sum's order changes, and far below a cent.
TOLERANCE = 1e-9

_CANCELLED = 1e-4  # a weight below this share of its parts' total has lost digits, and is checked as if that large


def verify(
    market: Market | Hypergraph, result: Result | Mapping[str, Any], *, certificate: PathLike | None = None
) -> float:
    """Rechecks that a result is feasible in this market and worth what it says, and returns that welfare.

    With a `certificate` from `tbm.certify`, it also establishes that no allocation is better.

    Raises:
        MarketError: naming the first rule that is broken, the first figure that is wrong, or why the certificate
            proves nothing.
    """
    if not (isinstance(result, Result) and problem_of(result) is market):
        result = Result.from_dict(result.to_dict() if isinstance(result, Result) else result, market)
    plain, matches, accepted = market_of(market), distinct_matches(result), Counter(result.accepted_bids)
    served: Counter[int] = Counter()
    supplied: Counter[Slice] = Counter()
    for index, times in accepted.items():
        offer = plain.bids[index]
        for task, quantity in zip(offer.tasks, quantity_of(offer.tasks, offer.quantity), strict=True):
            supplied[Slice(index, task)] = times * quantity
    for match, times in matches:
        served[match.valuation] += times
        for a in match.assignments:
            supplied[Slice(a.bid, a.task)] -= times
    layout, usage = content_of(plain).layout, usage_of(result)
    _check_exclusions(plain, served, accepted)
    _check_rows(layout, usage)
    _check_requirements(layout, served)
    for (bid, task), left in sorted(supplied.items(), key=lambda item: item[1]):
        if left < 0:
            fault = "twice, or is not in an accepted bid"
            if accepted[bid] and plain.bids[bid].quantity != 1:
                fault = f"more often than its quantity allows, by {-left:,}"
            elif accepted[bid] > 1:
                fault = "more often than that bid is accepted"
            raise MarketError(f"task {checks.show(task)} of bid {bid} is used {fault}")
        if left and not plain.free_disposal:
            raise MarketError(f"task {checks.show(task)} of accepted bid {bid} is unused, without free disposal")

    terms = [-times * plain.bids[bid].cost for bid, times in accepted.items()]
    terms += [-cost for _, cost in usage.fixed_costs]
    scale = -min(terms, default=0.0)
    for match, times in matches:
        trust = [plain.trust(a.requester, a.performer, a.task) for a in match.assignments]
        for a, figure in zip(match.assignments, trust, strict=True):
            _check_figure(
                f"the trust for task {checks.show(a.task)} of valuation {match.valuation}", a.trust, figure, 1
            )
        if len(trust) > len(plain.valuations[match.valuation].tasks):
            _check_crews(match, plain.valuations[match.valuation].backups)
        if isinstance(market, Hypergraph):
            weight = weight_in(market, match.valuation, (Slice(a.bid, a.task) for a in match.assignments))
        else:
            weight = content_of(market).worth.weight(match.valuation, chances(match, trust))
        terms.append(times * weight)
        size = max(abs(weight), _CANCELLED * content_of(plain).worth.stated_total(match.valuation))
        _check_figure(f"the expected value of valuation {match.valuation}", match.expected_value, weight, size)
        scale = max(scale, times * size)
    welfare = math.fsum(terms)
    _check_figure("the welfare", result.welfare, welfare, max(scale, abs(welfare)))
    if result.bound < result.welfare or result.status == "optimal":
        _check_figure("the bound", result.bound, welfare, max(scale, abs(welfare)))
    if certificate is not None:
        _check_certificate(checks.instance(market, Market, "the market of a certificate"), result, certificate)
    return welfare


def _check_certificate(market: Market, result: Result, path: PathLike) -> None:
    try:
        checker.check(market.to_dict(), result.to_dict(), as_path(path))
    except checker.Refusal as refusal:
        raise MarketError(f"not proved optimal: {refusal}") from None
    except OSError as error:
        raise MarketError(f"cannot read {path}: {reason(error)}") from None


def _check_exclusions(market: Market, served: Counter[int], accepted: Counter[int]) -> None:
    """The limits of 1 that no row replaces."""
    layout = content_of(market).layout
    holder: dict[LimitKey, int] = {}
    sides: list[tuple[str, str, Sequence[Valuation | Bid], Counter[int]]] = [
        ("valuation", "requester", market.valuations, served),
        ("bid", "performer", market.bids, accepted),
    ]
    for what, role, offers, chosen in sides:
        for index, times in chosen.items():
            for agent, kind, name in exclusion_keys(offers[index]):
                key: LimitKey = role, agent, kind, name
                if key in layout.maxima:
                    continue
                if times > 1:
                    raise MarketError(f"{what} {index} is chosen {'twice' if times == 2 else f'{times:,} times'}")
                if holder.setdefault(key, index) != index:
                    raise MarketError(f"{what}s {holder[key]} and {index} share the {kind} {checks.show(name)}")


def _check_rows(layout: Layout, usage: Usage) -> None:
    for key, most in layout.maxima.items():
        if usage.whole[key] > whole_amount(key, most):
            raise MarketError(f"{described(key)} comes to {usage.amount(key):.15g}, over its limit of {most:.15g}")
    for key, _, least, or_none in layout.terms.rows() if layout.terms else ():
        if usage.whole[key] < whole_amount(key, least) and (usage.whole[key] or not or_none):
            raise MarketError(f"{described(key)} comes to {usage.amount(key):.15g}, under its minimum of {least:.15g}")


def _check_requirements(layout: Layout, served: Counter[int]) -> None:
    for members in layout.requirements:
        if served.keys().isdisjoint(members):
            others = ", nor is another required one of its group" if len(members) > 1 else ""
            raise MarketError(f"valuation {members[0]} is required, and is not served{others}")


def _check_crews(match: Match, backups: int) -> None:
    crews: dict[str, set[str]] = defaultdict(set)
    for a in match.assignments:
        where = f"task {checks.show(a.task)} of valuation {match.valuation}"
        if a.performer in crews[a.task]:
            raise MarketError(f"{where} goes to {checks.show(a.performer)} twice")
        if len(crews[a.task]) > backups:
            raise MarketError(f"{where} has more backups than the {backups} that it allows")
        crews[a.task].add(a.performer)


def _check_figure(what: str, claimed: float, actual: float, scale: float) -> None:
    if not abs(claimed - actual) <= TOLERANCE * abs(scale):
        raise MarketError(f"{what} is given as {claimed:.12g}, and is {actual:.12g}")
