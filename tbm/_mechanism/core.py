"""Core payments by constraint generation (Day and Raghavan, 2007).

No set S of winners may gain more than the welfare less the optimum without S. The set that most exceeds this is
those left out of the optimum of a market in which each winner is charged its utility for winning anything.
"""

import math
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import NamedTuple

import numpy as np

from .._common import checks
from .._common.display import some
from .._common.errors import MarketError, TimeLimitError
from .._common.spelling import agent_named
from .._engine import Control, Stopped
from .._model.markets.market import Market, content_of
from .._model.results.result import Result, terms_of, winners_of
from .._solving import log
from .._solving.changes import Change
from .._solving.what_if import WhatIf
from .coalitions import Coalitions, Set, Terms
from .discounts import Discounts, require_scipy

Separator = Callable[[dict[str, float]], Terms]  # a best allocation under these charges, which its terms leave out


class Core(NamedTuple):
    """In plain types, which is how pickles hold it."""

    host: str
    vcg_pivots: dict[str, float]
    sets: tuple[Set, ...]  # those that bind


def host_of(market: Market, core: object, balanced: bool) -> str | None:
    """None unless `core` asks for core payments."""
    if isinstance(core, bool | np.bool_) and not core:
        return None
    if balanced:
        raise MarketError("core payments cannot be balanced too: they already leave no deficit. Choose one of the two")
    if content_of(market).trust.opinions.reports is not None:
        raise MarketError(
            "no core payments in a market with reports: leaving out a set of agents would change the trust. "
            "State the trust, or use balanced payments"
        )
    require_scipy()
    if not isinstance(core, bool | np.bool_):
        return agent_named(core, set(market.agents), "host")
    for side in (market.requesters, market.performers):
        if len(side) == 1:
            return side[0]
    raise MarketError(
        "core payments need a host, who takes what is left, and this market has neither a single requester nor a "
        'single performer. Name one with --core HOST (core="HOST")'
    )


def core_pivots(
    result: Result, host: str, vcg: dict[str, float], control: Control, advance: Callable[[int], object]
) -> tuple[dict[str, float], Core]:
    """From the VCG pivots. `advance` is told of each solve."""
    what_if, winners, began = WhatIf(result, control), winners_of(result) - {host}, perf_counter()

    def separate(charges: dict[str, float]) -> Terms:
        found = what_if.allocation(Change(charges=charges))
        advance(1)
        return list(terms_of(result.market, found.offers, found.values))

    gains = {name: result.welfare - pivot for name, pivot in vcg.items() if name in winners}
    try:
        utilities, sets = core_utilities(result, gains, separate)
    except Stopped:
        raise TimeLimitError("no payments: the time ran out before they were proved to be in the core") from None
    if log.is_wanted():
        log.say_ways(f"the core, with {log.counted(len(sets), 'binding set')},", what_if.ways, perf_counter() - began)
    moved = {name: result.welfare - utility for name, utility in utilities.items() if utility != gains[name]}
    return {**vcg, **moved, host: math.fsum(utilities.values())}, Core(host, vcg, sets)


def core_utilities(
    result: Result, vcg: Mapping[str, float], separate: Separator
) -> tuple[dict[str, float], tuple[Set, ...]]:
    """From the VCG utilities of the winners other than the host. With the sets that bind."""
    tolerance, coalitions = tolerance_of(result), Coalitions(result, vcg)

    def most_for(members: tuple[str, ...], most: float) -> float:
        if most < -2 * tolerance:  # each of two optima may be off by it
            raise MarketError(
                f"no core payments: the welfare would be at least {-most:.6g} higher without "
                f"{some(map(checks.show, members), 5)}, so somebody must expect a loss. "
                "An agent's own minimum or required valuation can cause this"
            )
        return max(most, 0.0)

    utilities = {name: most_for((name,), gain) for name, gain in vcg.items()}
    discounts, sets = Discounts(np.fromiter(utilities.values(), float)), dict[tuple[str, ...], float]()
    added: list[Set] = []
    while len(utilities) > 1:
        found = {members: most_for(members, most) for members, most in coalitions.against(separate(utilities))}
        excess = {members: math.fsum([-most, *map(utilities.__getitem__, members)]) for members, most in found.items()}
        # A bound that is known already can be broken only by rounding.
        broken = [own for own in found if excess[own] > 0 and found[own] < sets.get(own, math.inf)]
        if math.fsum(map(excess.__getitem__, broken)) <= tolerance:
            break
        for members in broken:
            if excess[members] > tolerance / len(broken) / 2:
                sets[members] = found[members]
                added.append((members, found[members]))
                discounts.add(np.fromiter(map(set(members).__contains__, utilities), bool), found[members])
        utilities = dict(zip(utilities, discounts.utilities().tolist(), strict=True))
    return utilities, tuple(dict(added[n] for n in discounts.binding).items())


def tolerance_of(result: Result) -> float:
    """As docs/model.md defines it."""
    content = content_of(result.market)
    sides = [side[side > 0] for side in (content.amounts.values, content.amounts.costs)]
    typical = min((float(np.median(side)) for side in sides if len(side)), default=math.inf)
    scale = float(content.amounts.values[content.layout.servable].max(initial=abs(result.welfare)))
    return max(1e-14 * scale, min(1e-9 * scale, 1e-5 * typical))
