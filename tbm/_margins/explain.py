"""From a proved result to its margins, each of which is a question for `WhatIf`."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from time import monotonic

from .._common import checks
from .._common.progress import bar
from .._common.spelling import agent_named
from .._engine import Control, Stopped
from .._model.markets.hypergraph import Hypergraph, market_of
from .._model.markets.market import Market, content_of
from .._model.results.result import Result, offers_of, outcome_of
from .._model.stated.offers import terms_in
from .._solving import log
from .._solving.changes import Change
from .._solving.proved import proved
from .._solving.solve import seconds, thread_count
from .._solving.what_if import WhatIf
from .explanation import Explanation, Margin

_UNKNOWN = 0.0, math.inf
_PATIENCE = 4  # main solves that one margin may take at first, however many wait. Each later pass multiplies it


def explain(
    market: Market | Hypergraph,
    result: Result,
    agents: str | Iterable[str] | None = None,
    *,
    time_limit: float | None = None,
    threads: int = 1,
    progress: bool | None = None,
) -> Explanation:
    """How far each offer is from winning or losing, and what each row of `limits` costs: see docs/margins.md.

    Args:
        agents: only their offers and rows are wanted. For one agent, it also finds what would change if its closest
            losing offer won.
        time_limit: seconds for all the margins together. One that is not proved by then is a pair (low, high).
        threads: how many margins are found at once.
        progress: whether to show a bar; by default on a terminal, once it takes long.

    Raises:
        MarketError: if the result is not this market's proved optimum, or an agent is not in the market.
    """
    limit, threads, market, began = seconds(time_limit), thread_count(threads), market_of(market), monotonic()
    control, names = Control(limit), names_among(market, agents)
    result = proved(market, result, control, threads, "margins", "defined")
    layout, chosen = content_of(market).layout, set(offers_of(result))
    owners = layout.wanted.agents + layout.offered.agents
    offers = [n for n, owner in enumerate(owners) if names is None or owner in names]
    rows = [n for n, row in enumerate(terms_in(layout.columns).rows()) if names is None or row.key[1] in names]
    changes = [*(Change(lifted=n) for n in rows), *(Change(offer=n, chosen=n not in chosen) for n in offers)]

    what_if = WhatIf(result, control, forcing=True, lifts=rows)
    with bar(len(changes), "margins", progress) as advance:
        found = _margins(what_if, changes, began + limit, threads, advance)
    of_offers = {change.offer: margin for change, margin in found.items() if change.offer >= 0}
    reversal = None
    if names is not None and len(names) == 1:
        losses = {n: own for n, own in of_offers.items() if n not in chosen and isinstance(own, float)}
        if min(losses.values(), default=math.inf) < math.inf:
            closest = min(losses, key=losses.__getitem__)
            with suppress(Stopped):
                reversal = closest, what_if.differences(Change(offer=closest, chosen=True))
    if log.is_wanted():
        log.say_ways(log.counted(len(changes), "margin"), what_if.ways, monotonic() - began)
    return Explanation(result, of_offers, {n: found[Change(lifted=n)] for n in rows}, names is None, reversal)


def names_among(market: Market, agents: object) -> set[str] | None:
    if agents is None:
        return None
    given = [agents] if isinstance(agents, str) else checks.sequence(agents, "agents")
    known = set(market.agents)
    return {agent_named(name, known, "agent") for name in given}


def _margins(
    what_if: WhatIf, changes: list[Change], deadline: float, threads: int, advance: Callable[[int], object]
) -> dict[Change, Margin]:
    """Under a time limit they share the time in passes, so that a hard one does not keep the easy ones waiting.

    The losers that may be closest then come first.
    """
    welfare, ranges = what_if.result.welfare, dict.fromkeys(changes, _UNKNOWN)
    patience, exact = _PATIENCE * max(outcome_of(what_if.result).seconds, 1e-3), dict[Change, float]()

    def narrow(change: Change) -> bool:
        share = max(patience, (deadline - monotonic()) * threads / max(len(changes) - len(exact), 1))
        low, high = what_if.bounds(change, share)
        least, most = (low - welfare, high - welfare) if change.lifted >= 0 else (welfare - high, welfare - low)
        if low == high:
            exact[change] = max(0.0, least)
        else:
            ranges[change] = max(ranges[change][0], least), max(0.0, min(ranges[change][1], most))
        return low == high

    def narrow_all(batch: list[Change]) -> int:
        what_if.prepare(batch)
        return sum(map(narrow, batch))

    with suppress(Stopped):
        if deadline < math.inf and (losers := [change.offer for change in changes if change.chosen]):
            # One that cannot win is settled at once, in its usual turn.
            ceilings = {n: ceiling for n, ceiling in what_if.ceilings(losers).items() if ceiling > -math.inf}
            ranges |= {Change(offer=n, chosen=True): (max(0.0, welfare - ceilings[n]), math.inf) for n in ceilings}
            changes = sorted(changes, key=lambda own: (own.lifted < 0, -ceilings.get(own.offer, welfare)))
        while waiting := [change for change in changes if change not in exact]:
            for settled in what_if.each(narrow_all, what_if.batches(waiting), threads):
                advance(settled)
            patience *= _PATIENCE
    return {change: exact.get(change, ranges[change]) for change in ranges}
