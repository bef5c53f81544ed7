"""The pivots: for each agent, the optimum of the market without it.

Each is found in the first of these ways that applies: it is the welfare, if the agent wins nothing and moves no
trust; it follows from the prices of a flow; it is a twin's; or the parts that the agent touches are solved again.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from hashlib import blake2b
from threading import get_ident

import numpy as np
from numpy.typing import NDArray

from .._common import checks
from .._common.checks import Floats
from .._common.errors import TimeLimitError
from .._engine import Control, Root, Stopped
from .._model.markets.content import check_doubt
from .._model.markets.market import content_of
from .._model.results.result import Result, outcome_of
from .._solving.solve import run, stakes_in

WHOLE = -1  # in place of a part's number
NOBODY = -1  # and of an agent's
KEPT_ROOTS = 8  # by one thread. Agents come in the order of their parts, so few are needed again


class Engine:
    """One thread's: the market as stated once, and the roots of the parts that it met last."""

    def __init__(self, result: Result, control: Control, baseline: Floats | None) -> None:
        self.control = Control(parent=control)
        self.stakes, self.baseline = stakes_in(result, self.control, baseline is not None), baseline
        self.roots: dict[int, Root] = {}

    def root(self, part: int) -> Root:
        root = self.roots[part] = self.roots.pop(part) if part in self.roots else Root(self.stakes, part, self.baseline)
        if len(self.roots) > KEPT_ROOTS:
            del self.roots[next(iter(self.roots))]
        return root


class Pivots:
    """Those of one proved result, under one rule."""

    def __init__(self, result: Result, at_floor: bool, control: Control) -> None:
        self.result, self.at_floor, self.control = result, at_floor, control
        content, outcome = content_of(result.market), outcome_of(result)
        self.layout, self.trust = layout, trust = content.layout, content.trust
        self.winners = {layout.wanted.agents[match[0]] for match in outcome.matches}
        self.winners.update(map(layout.offered.agents.__getitem__, outcome.accepted))
        self.moving = trust.reports is not None and len(trust.reports.places) > 0
        # Trust in the pivot of an agent that reports nothing. That of most others differs from it in few figures.
        self.baseline = trust.for_pivot(None, at_floor) if self.moving else None
        # Resources tie parts together, requirements rule out choosing nothing, and a fragile bundle needs certainty.
        self.plainly = layout.extras is not None or (self.moving and bool(layout.fragile))
        self.engines: dict[int, Engine] = {}
        self.known: dict[Hashable, float] = {}  # by all that a pivot depends on
        self.parts = 0
        self.optima: list[float] = []  # of the parts, if there are several, with everyone and at the baseline
        self.total: list[float] = []  # terms that add up to just what those do

    def find(self, agents: Sequence[str], threads: int, advance: Callable[[int], object]) -> dict[str, float]:
        """`advance` is told of each step forward. Raises `Stopped` or `TimeLimitError` if the time runs out."""
        pivots = dict.fromkeys(agents, self.result.welfare)
        waiting = list(agents) if self.moving else [agent for agent in agents if agent in self.winners]
        if waiting and not self.plainly:
            waiting = self._prepare(waiting, pivots)
        advance(len(agents) - len(waiting))
        pool = ThreadPoolExecutor(threads) if threads > 1 else None
        try:
            solved = map(self._pivot, waiting) if pool is None else pool.map(self._pivot, map(self._due, waiting))
            for agent, pivot in zip(waiting, solved, strict=True):
                pivots[agent] = pivot
                advance(1)
        finally:
            if pool is not None:
                self.control.cancel()
                pool.shutdown(cancel_futures=True)
        for engine in self.engines.values():
            self.control.add_counts(engine.control)
        return pivots

    def _prepare(self, waiting: list[str], pivots: dict[str, float]) -> list[str]:
        """Enters the pivots of a flow, and returns the agents that are left, part by part."""
        engine, numbers, arrays = self._engine(), self.layout.agents, self.layout.arrays
        self.parts = engine.stakes.parts
        if not self.moving and len(arrays.task) == len(arrays.agent):
            given = engine.root(0 if self.parts == 1 else WHOLE).flow_pivots()
            pivots.update({agent: given[numbers[agent]] for agent in waiting if numbers[agent] in given})
            waiting = [agent for agent in waiting if numbers[agent] not in given]
        if waiting and self.parts != 1:
            self.optima = [self._solve(engine, part, None, self.baseline) for part in range(self.parts)]
            self.total = _exact_sum(self.optima)
            waiting.sort(key=lambda agent: min(self._parts_of_agents.get(numbers.get(agent, NOBODY), [WHOLE])))
        return waiting

    def _due(self, agent: str) -> str:
        if self.control.is_over():
            raise Stopped
        return agent

    def _engine(self) -> Engine:
        if (engine := self.engines.get(get_ident())) is None:
            engine = self.engines[get_ident()] = Engine(self.result, self.control, self.baseline)
        return engine

    def _pivot(self, agent: str) -> float:
        self._due(agent)
        figures, number = None, self.layout.agents.get(agent, NOBODY)
        if self.moving:
            figures = self.trust.for_pivot(agent, self.at_floor)
            # The optimum needs nothing of this agent, so it is still there, and nothing better has appeared.
            if agent not in self.winners and np.array_equal(figures, self.trust.figures):
                return self.result.welfare
            check_doubt(self.trust, figures, absent=agent)
        if self.plainly:
            return self._solve_plainly(WHOLE, agent, figures, Control(parent=self.control))
        engine = self._engine()
        case = engine.stakes.kinds(number) if figures is None else (number, blake2b(figures.data).digest())
        if (pivot := self.known.get(case)) is None:
            if self.parts == 1:
                pivot = self._solve(engine, 0, agent, figures)
            else:
                terms = list(self.total)
                for part in sorted({*self._parts_of_agents.get(number, ()), *self._parts_moved(figures)}):
                    terms += -self.optima[part], self._solve(engine, part, agent, figures)
                pivot = math.fsum(terms)
            self.known[case] = pivot
        return pivot

    def _solve(self, engine: Engine, part: int, agent: str | None, figures: Floats | None) -> float:
        root = engine.root(part)
        pivot = root.pivot(NOBODY if agent is None else self.layout.agents.get(agent, NOBODY), figures)
        if pivot is None:
            control = Control(parent=self.control)
            pivot = self._solve_plainly(WHOLE if self.parts == 1 else part, agent, figures, control)
            root.note_solve(control)
        return pivot

    def _solve_plainly(self, part: int, agent: str | None, figures: Floats | None, control: Control) -> float:
        """With all of presolve and the search, from the main solve's hints."""
        within = None
        if part != WHOLE:
            flags = self._part_of_offers == part
            within = flags, np.count_nonzero(flags) / len(flags)
        rest = run(self.result.market, control, 1, self.result, agent, figures, within)
        if rest.status != "optimal":
            where = "before every pivot was proved" if agent is None else f"in the pivot of {checks.show(agent)}"
            raise TimeLimitError(f"no payments: the time ran out {where}")
        return rest.welfare

    @cached_property
    def _part_of_offers(self) -> NDArray[np.intp]:
        """-1 for those that cannot win."""
        return np.array(self._engine().stakes.part_of_offers(), np.intp)

    @cached_property
    def _parts_of_agents(self) -> dict[int, set[int]]:
        parts = defaultdict(set)
        for agent, part in zip(self.layout.arrays.agent.tolist(), self._part_of_offers.tolist(), strict=True):
            if part >= 0:
                parts[agent].add(part)
        return parts

    @cached_property
    def _part_of_figures(self) -> NDArray[np.intp]:
        arrays, lines, by_task = self.layout.arrays, self.trust.lines, np.full(len(self.layout.tasks), -1)
        np.maximum.at(by_task, arrays.task, self._part_of_offers[arrays.owner])
        return by_task[lines.line_task].repeat(lines.sizes)

    def _parts_moved(self, figures: Floats | None) -> Iterable[int]:
        return () if figures is None else set(self._part_of_figures[figures != self.baseline].tolist()) - {-1}


def _exact_sum(amounts: list[float]) -> list[float]:
    """As a few terms, so that taking a huge amount out again leaves the small ones whole."""
    terms: list[float] = []
    while rest := math.fsum([*amounts, *(-term for term in terms)]):
        terms.append(rest)
    return terms
