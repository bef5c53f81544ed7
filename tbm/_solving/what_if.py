"""The exact optimum of a solved market after a small change. docs/algorithm.md says how the engine finds it.

Only the components that a change touches are solved again: each from its shared root or, failing that, plainly.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from hashlib import blake2b
from threading import get_ident
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._common.checks import Floats
from .._engine import Control, SharedRoot, Stopped
from .._model.markets.market import content_of
from .._model.results.result import Result
from .solve import run, shared_formulation

WHOLE = -1  # in place of a component's number
KEPT_ROOTS = 8  # by one thread. Changes come in the order of their components, so few are needed again
Key = TypeVar("Key")


class Change(NamedTuple):
    absent: str | None = None  # the agent whose offers and rows leave
    figures: Floats | None = None  # the trust, if that is moving


class Engine:
    """One thread's: the market as formulated once, and the roots of the components that it met last."""

    def __init__(self, result: Result, control: Control, baseline: Floats | None) -> None:
        self.control, self.baseline = Control(parent=control), baseline
        self.shared = shared_formulation(result, self.control, baseline is not None)
        self.roots: dict[int, SharedRoot] = {}
        self.ways: Counter[str] = Counter()

    def root(self, component: int) -> SharedRoot:
        root = self.roots.pop(component, None) or SharedRoot(self.shared, component, self.baseline)
        self.roots[component] = root
        if len(self.roots) > KEPT_ROOTS:
            del self.roots[next(iter(self.roots))]
        return root


class WhatIf:
    """Of one proved result. Trust is moving if there is a `baseline`, from which most changes differ in few figures."""

    def __init__(self, result: Result, control: Control, baseline: Floats | None = None) -> None:
        self.result, self.control, self.baseline = result, control, baseline
        content = content_of(result.market)
        self.layout, self.trust = content.layout, content.trust
        self.engines: dict[int, Engine] = {}
        self.known: dict[Hashable, float] = {}  # by all that an optimum depends on
        # The placeholders of moving trust are not certain, which a bundle too tangled for any doubt must be.
        self.plainly = baseline is not None and bool(self.layout.fragile)
        self.ways: Counter[str] = Counter()  # how often each was taken, for the log

    def each(self, work: Callable[[Key], float], keys: Sequence[Key], threads: int) -> Iterator[float]:
        """Maps a function that asks for optima over the keys. Raises `Stopped` if the time runs out."""
        pool = ThreadPoolExecutor(threads) if threads > 1 and not self._is_flow else None
        try:
            if keys and not self.plainly and self._is_divided:
                self._optima  # noqa: B018  # before the threads would each work it out
            yield from map(work, keys) if pool is None else pool.map(work, map(self._due, keys))
        finally:
            if pool is not None:
                self.control.cancel()
                pool.shutdown(cancel_futures=True)
            for engine in self.engines.values():
                self.control.add_counts(engine.control)
                self.ways += engine.ways

    def in_order(self, agents: Iterable[str]) -> list[str]:
        """So that the changes to one component come together."""
        if self.plainly or not self._is_divided:
            return list(agents)
        return sorted(agents, key=lambda agent: min(self._components_of(Change(agent)), default=WHOLE))

    def optimum(self, change: Change) -> float:
        """Raises `InfeasibleError` if the changed market has no allocation."""
        self._due(None)
        if self.plainly:
            self.ways["plain solves"] += 1
            return self._solve_plainly(WHOLE, change, Control(parent=self.control))
        engine, number = self._engine(), self._number(change)
        figures = change.figures
        case = engine.shared.orbits(number) if figures is None else (number, blake2b(figures.data).digest())
        if case in self.known:
            engine.ways["symmetry"] += 1
        elif not self._is_divided:
            self.known[case] = self._solve(engine, WHOLE, change)
        else:
            optima, terms = self._optima[0], list(self._optima[1])
            for component in sorted(self._components_of(change)):
                terms += -optima[component], self._solve(engine, component, change)
            self.known[case] = math.fsum(terms)
        return self.known[case]

    def _due(self, key: Key) -> Key:
        if self.control.is_over():
            raise Stopped
        return key

    def _number(self, change: Change) -> int:
        return -1 if change.absent is None else self.layout.agents.get(change.absent, -1)

    def _engine(self) -> Engine:
        if (engine := self.engines.get(get_ident())) is None:
            engine = self.engines[get_ident()] = Engine(self.result, self.control, self.baseline)
        return engine

    def _solve(self, engine: Engine, component: int, change: Change) -> float:
        root = engine.root(component)
        welfare = root.optimum(self._number(change), change.figures)
        if welfare is not None and welfare > -math.inf:
            engine.ways["shortest paths" if root.is_flow else "the shared root"] += 1
            return welfare
        engine.ways["plain solves"] += 1
        control = Control(parent=self.control)
        welfare = self._solve_plainly(component, change, control)
        root.note_solve(control)
        return welfare

    def _solve_plainly(self, component: int, change: Change, control: Control) -> float:
        """With all of presolve and the search, from the main solve's warm start."""
        within = None
        if component != WHOLE:
            flags = self._component_of_offers == component
            within = flags, np.count_nonzero(flags) / len(flags)
        rest = run(self.result.market, control, 1, self.result, change.absent, change.figures, within)
        if rest.status != "optimal":
            raise Stopped
        return rest.welfare

    @cached_property
    def _is_flow(self) -> bool:
        """One network then serves all components, however many they are."""
        single = len(self.layout.arrays.task) == len(self.layout.arrays.agent)
        return single and self.baseline is None and self._engine().root(WHOLE).is_flow

    @cached_property
    def _is_divided(self) -> bool:
        return self._engine().shared.components > 1 and not self._is_flow

    @cached_property
    def _optima(self) -> tuple[list[float], list[float]]:
        """Of the unchanged components, and a few terms that add up to just what those do."""
        engine, unchanged = self._engine(), Change(figures=self.baseline)
        optima = [self._solve(engine, component, unchanged) for component in range(engine.shared.components)]
        engine.ways.clear()
        return optima, _exact_sum(optima)

    @cached_property
    def _component_of_offers(self) -> NDArray[np.intp]:
        """-1 for those that cannot win."""
        return np.array(self._engine().shared.component_of_offers(), np.intp)

    @cached_property
    def _components_of_agents(self) -> dict[int, set[int]]:
        found = defaultdict(set)
        for agent, component in zip(self.layout.arrays.agent.tolist(), self._component_of_offers.tolist(), strict=True):
            found[agent].add(component)
        return found

    @cached_property
    def _component_of_figures(self) -> NDArray[np.intp]:
        arrays, lines, by_task = self.layout.arrays, self.trust.lines, np.full(len(self.layout.tasks), -1)
        np.maximum.at(by_task, arrays.task, self._component_of_offers[arrays.owner])
        return by_task[lines.line_task].repeat(lines.sizes)

    def _components_of(self, change: Change) -> set[int]:
        touched = set(self._components_of_agents.get(self._number(change), ()))
        if change.figures is not None:
            touched.update(self._component_of_figures[change.figures != self.baseline].tolist())
        return touched - {-1}


def _exact_sum(amounts: list[float]) -> list[float]:
    """As a few terms, so that taking a huge amount out again leaves the small ones whole."""
    terms: list[float] = []
    while rest := math.fsum([*amounts, *(-term for term in terms)]):
        terms.append(rest)
    return terms
