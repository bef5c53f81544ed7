"""The pivots: for each agent, the optimum of the market without it.

That is the welfare, if the agent wins nothing and moves no trust. Any other is a question for `WhatIf`.
"""

import math
from collections.abc import Callable, Sequence
from time import perf_counter

import numpy as np

from .._common.errors import TimeLimitError
from .._engine import Control, Stopped
from .._model.markets.content import check_doubt
from .._model.markets.market import content_of
from .._model.results.result import Result, winners_of
from .._solving import log
from .._solving.changes import Change
from .._solving.solve import why_infeasible
from .._solving.what_if import WhatIf


def find_pivots(
    result: Result,
    agents: Sequence[str],
    at_floor: bool,
    control: Control,
    threads: int,
    advance: Callable[[int], object],
    host: str | None = None,
) -> dict[str, float]:
    """Of a proved result. `advance` is told of each step forward. Only the host's may be minus infinity."""
    trust, winners, began = content_of(result.market).trust, winners_of(result), perf_counter()
    moving = trust.reports is not None and len(trust.reports.places) > 0
    # The trust in the pivot of an agent that reports nothing is the baseline.
    what_if = WhatIf(result, control, trust.for_pivot(None, at_floor) if moving else None)

    def pivot(agent: str) -> float:
        figures = None
        if moving:
            figures = trust.for_pivot(agent, at_floor)
            # The optimum needs nothing of this agent, so it is still there, and nothing better has appeared.
            if agent not in winners and np.array_equal(figures, trust.figures):
                return result.welfare
            check_doubt(trust, figures, absent=agent)
        found = what_if.optimum(Change(agent, figures))
        if found == -math.inf and agent != host:
            raise why_infeasible(result.market, agent, Control(parent=what_if.control))
        return found

    pivots = dict.fromkeys(agents, result.welfare)
    waiting = [agent for agent in agents if moving or agent in winners]
    advance(done := len(agents) - len(waiting))
    try:
        if waiting:
            waiting = what_if.in_order(waiting, Change)
            for agent, found in zip(waiting, what_if.each(pivot, waiting, threads), strict=True):
                pivots[agent], done = found, done + 1
                advance(1)
    except Stopped:
        raise out_of_time(done, len(agents)) from None
    what_if.report_counts()
    if log.is_wanted():
        ways = {"the welfare itself": len(agents) - len(waiting), **what_if.ways}
        log.say_ways(log.counted(len(agents), "pivot"), ways, perf_counter() - began)
    return pivots


def out_of_time(done: int, count: int) -> TimeLimitError:
    return TimeLimitError(f"no payments: the time ran out in a pivot, after {done:,} of {count:,} pivots were done")
