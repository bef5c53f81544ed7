"""Solving. This is the one module that runs the engine."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

import numpy as np

from .._common import checks, limits
from .._common.checks import Ints
from .._common.errors import InfeasibleError, MarketError, TimeLimitError, warn
from .._engine import Control, Flat, Settings, Shape, SharedFormulation, Solver, turn_off
from .._model.markets.hypergraph import Hypergraph, arrays_of, market_of
from .._model.markets.market import Market, content_of
from .._model.results.result import Outcome, Result, problem_of, shuffled_of, warm_start_of
from .._model.stated.worth import ROUNDING
from . import log
from .infeasible import refusal
from .ties import Shuffle

SETTINGS = Settings(kernels=os.environ.get("TBM_KERNELS") or None)
turn_off(os.environ.get("TBM_OFF", "").replace(",", " ").split())
COARSE = 1e-3  # the tolerance, in typical amounts, above which the user is warned


def solve(
    market: Market | Hypergraph,
    time_limit: float | None = None,
    threads: int = 1,
    *,
    start: Result | None = None,
    progress: Callable[[float, float], object] | None = None,
    seed: int | None = None,
) -> Result:
    """Finds the allocation of greatest expected welfare, and proves it.

    Args:
        market: a market, expanded as far as needed, or a graph from `tbm.expand`.
        time_limit: seconds after which the best allocation so far is returned, with a true bound.
        threads: how many may share the search. The welfare is the same for any number.
        start: an earlier result for the same offers. It saves time, and never changes the optimum.
        progress: called with the best welfare and the bound, every 20 ms or so. The welfare is minus infinity
            until some allocation serves the required valuations. An exception from it ends the solve, and
            its `result` attribute holds the best allocation so far.
        seed: makes ties fall as if the agents had been shuffled, the same way for the same seed.

    Raises:
        MarketError: for an argument that is not valid.
        InfeasibleError: if the required valuations cannot all be served.
        TimeLimitError: if the time runs out before any allocation that serves them is found.
        KeyboardInterrupt: on Ctrl-C. Its `result` attribute holds the best allocation so far.
        MemoryError: if memory runs out.
    """
    if start is not None:
        checks.instance(start, Result, "start")
    if progress is not None and not callable(progress):
        raise MarketError(f"progress must be a function of (welfare, bound), not {checks.show(progress)}")
    control, threads = Control(seconds(time_limit), progress), thread_count(threads)
    if seed is None:
        return run(market, control, threads, start, logged=log.is_wanted())
    return _run_shuffled(market, control, threads, start, checks.whole(seed, "seed"))


def _run_shuffled(
    problem: Market | Hypergraph, control: Control, threads: int, start: Result | None, seed: int
) -> Result:
    """Only a start with the same seed is used. Any other would keep the winners of its own ties."""
    layout, earlier = content_of(market_of(problem)).layout, None if start is None else shuffled_of(start)
    shuffle, start = earlier if earlier is not None and earlier[0].seed == seed else (None, None)
    if shuffle is None or shuffle.source is not layout:
        shuffle = Shuffle(layout, seed)
    copy = shuffle.shuffled(problem)
    try:
        return shuffle.restored(problem, run(copy, control, threads, start, logged=log.is_wanted()))
    except InfeasibleError:  # it names the copy's valuations
        raise why_infeasible(market_of(problem), None, control) from None
    except BaseException as error:
        if isinstance(best := vars(error).get("result"), Result) and problem_of(best) is copy:
            vars(error)["result"] = shuffle.restored(problem, best)
        raise


def seconds(time_limit: object) -> float:
    return math.inf if time_limit is None or time_limit == math.inf else checks.amount(time_limit, "time_limit")


def thread_count(threads: object) -> int:
    return 1 if type(threads) is int and threads == 1 else checks.whole(threads, "threads", 1, limits.THREADS)


def run(
    problem: Market | Hypergraph,
    control: Control,
    threads: int = 1,
    start: Result | None = None,
    logged: bool = False,
) -> Result:
    began = perf_counter()
    if isinstance(problem, Market):
        content, hyperedges = content_of(problem), None
    else:
        content, hyperedges = content_of(market_of(problem)), arrays_of(problem)
    trust = content.trust
    flat = Flat(trust.lines.shape, content.amounts.money, trust.figures, content.free_disposal, hyperedges)
    solver = Solver(flat, control, SETTINGS, threads, None if start is None else warm_start_of(start))
    try:
        finished = _run_logged(market_of(problem), solver, control) if logged else solver.run()
        result = _result(problem, solver, "optimal" if finished else "time_limit", began)
    except BaseException as error:  # Ctrl-C, or whatever `progress` raised
        with suppress(MemoryError):
            if (result := _result(problem, solver, "interrupted", began)) is not None:
                vars(error)["result"] = result
        raise
    if result is not None:
        if solver.coarseness > COARSE:
            warn(
                f"the largest values dwarf the others, so allocations that differ by {solver.coarseness:.2g} of a "
                "typical amount count as equal. To force a purchase, mark the valuation `required` and give its true "
                "value"
            )
        return result
    if finished:
        raise why_infeasible(market_of(problem), None, control)
    raise TimeLimitError("the time ran out before any allocation that serves the required valuations was found")


class Found(NamedTuple):
    """The two figures are equal once the optimum is proved: minus infinity, if there is no allocation."""

    welfare: float
    bound: float
    offers: list[int]  # the chosen ones, counting the valuations first, each as often as it is chosen
    values: list[float]  # that those valuations are expected to have
    warm_start: object


def search(flat: Flat, valuations: int, control: Control, start: object) -> Found:
    """A solve with one thread, for a changed market, which neither warns nor explains a failure."""
    solver = Solver(flat, control, SETTINGS, 1, start)
    finished = solver.run()
    welfare, matches, accepted = solver.allocation() or (-math.inf, [], [])
    offers = [*(match[0] for match in matches), *(valuations + bid for bid in accepted)]
    bound = welfare if finished else max(welfare, solver.bound)
    return Found(welfare, bound, offers, [match[1] for match in matches], solver.next_start)


def why_infeasible(market: Market, absent: str | None, control: Control) -> InfeasibleError:
    return refusal(market, absent, control, _can_serve)


def _run_logged(market: Market, solver: Solver, control: Control) -> bool:
    own, verdict = log.Log(market, solver), "Interrupted"
    control.report_to(own)
    try:
        finished = solver.run()
        found = solver.allocation()
        verdict = "Stopped at the time limit" if not finished else "Proved " + ("optimal" if found else "infeasible")
        verdict += "" if found is None else f", with welfare {found[0]:.12g}"
        return finished
    finally:
        control.report_to(None)
        own.finish(verdict, control.counts())


def shared_formulation(
    result: Result, control: Control, moving: bool, forcing: bool = False, shape: Shape | None = None
) -> SharedFormulation:
    """The result's market, formulated for many changes. If trust is `moving`, that holds whatever the reports say.

    A `shape` takes the place of the market's own.
    """
    content = content_of(result.market)
    trust, figures = content.trust, content.trust.figures
    if moving and trust.reports is not None:
        places, figures = trust.reports.places, figures.copy()
        figures[places] = 1 + (1 + places) * 2.0**-50  # the placeholders of the engine's `reweighing`
    flat = Flat(shape or trust.lines.shape, content.amounts.money, figures, content.free_disposal)
    return SharedFormulation(flat, control, SETTINGS, warm_start_of(result), moving, forcing)


def _can_serve(market: Market, absent: str | None, waived: Ints, control: Control) -> bool | None:
    """Whether any allocation meets the requirements that are not waived. None if the time runs out first."""
    content = content_of(market)
    flat = Flat(
        content.trust.lines.shape,
        np.zeros_like(content.amounts.money),  # so that the first allocation found is as good as any
        np.ones_like(content.trust.figures),
        content.free_disposal,
        None,
        -1 if absent is None else content.layout.agents.get(absent, -1),
        waived,
    )
    solver = Solver(flat, control, SETTINGS, 1, None)
    finished = solver.run()
    return True if solver.allocation() is not None else False if finished else None


def _result(problem: Market | Hypergraph, solver: Solver, status: str, began: float) -> Result | None:
    if (allocation := solver.allocation()) is None:
        return None
    welfare, matches, accepted = allocation
    places = None if content_of(market_of(problem)).layout.extras is None else solver.places()
    bound = welfare if status == "optimal" else max(welfare, min(solver.bound, _ceiling(problem)))
    expanded = len(problem.valuations) if isinstance(problem, Hypergraph) else solver.expanded
    outcome = Outcome(status, welfare, bound, matches, accepted, expanded, solver.nodes, perf_counter() - began, places)
    return Result(problem, outcome, solver.next_start)


def _ceiling(problem: Market | Hypergraph) -> float:
    """A bound that takes no search: a served bundle is worth its value, or parts that no other served bundle has."""
    layout = content_of(market_of(problem)).layout
    if isinstance(problem, Hypergraph):
        return float(problem.valuations.weights.max(initial=0.0) * layout.most_copies[: layout.valuation_count].sum())
    # A part counts at most as often as the bundles that hold its first task may be served.
    times = (
        1 if layout.extras is None else layout.extras.key_limit[layout.arrays.key[: layout.first_slice]].max(initial=1)
    )
    return float(times * (problem.values.sum() + layout.arrays.partial_value.sum())) * (1 + ROUNDING)
