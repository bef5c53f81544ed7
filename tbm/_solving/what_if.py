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
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .._common.checks import Floats
from .._common.waiting import mapped
from .._engine import Control, SharedFormulation, SharedRoot, SharedTree, Stopped
from .._model.markets.market import content_of
from .._model.numbered.amendments import liftable_rows, with_rows_liftable
from .._model.results.result import Result, offers_of, warm_start_of, welfare_terms, winners_of
from .changes import Change, Changer
from .solve import Found, search, shared_formulation

WHOLE = -1  # in place of a component's number
KEPT_ROOTS = 8  # by one thread. Changes come in the order of their components, so few are needed again
BATCH = range(3, 101)  # offers that share a tree. Fewer gain nothing, and more would keep the other threads waiting
FEW_WINNERS = 16  # of a market with knapsacks or indicators, below which a winner's absence is no small change,
QUICK_EFFORT = 2e5  # unless its solve took less than this: then most of a plain solve goes into setting it up
Key = TypeVar("Key")
Answer = TypeVar("Answer")
Bounds = tuple[float, float]  # on an optimum. They are equal once it is proved


class Engine:
    """One thread's: the market as formulated once, and the roots of the components that it met last."""

    def __init__(self, result: Result, control: Control, baseline: Floats | None, forcing: bool) -> None:
        self.result, self.control, self.baseline, self.forcing = result, Control(parent=control), baseline, forcing
        self.roots: dict[int, SharedRoot] = {}
        self.last_tree: SharedTree | None = None
        self.lifting: SharedRoot | None = None  # of the whole market, stated so that rows can be lifted
        self.starts: dict[Hashable, object] = {}  # for changes that add rules, which the result's own does not suit
        self.ways: Counter[str] = Counter()

    @cached_property
    def shared(self) -> SharedFormulation:
        return shared_formulation(self.result, self.control, self.baseline is not None, self.forcing)

    def root(self, component: int) -> SharedRoot:
        root = self.roots.pop(component, None) or SharedRoot(self.shared, component, self.baseline)
        self.roots[component] = root
        if len(self.roots) > KEPT_ROOTS:
            del self.roots[next(iter(self.roots))]
        return root

    def tree(self, component: int) -> SharedTree:
        root = self.root(component)
        if self.last_tree is None or self.last_tree.root is not root:
            self.last_tree = SharedTree(root)
        return self.last_tree


class WhatIf:
    """Of one proved result. Trust is moving if there is a `baseline`, from which most changes differ in few figures.

    Only with `forcing` may a change force an offer in. `lifts` are the rows of `limits` that are going to be lifted.
    Every method raises `Stopped` once the control's time is over.
    """

    def __init__(
        self,
        result: Result,
        control: Control,
        baseline: Floats | None = None,
        forcing: bool = False,
        lifts: Sequence[int] = (),
    ) -> None:
        self.result, self.control, self.baseline, self.forcing = result, Control(parent=control), baseline, forcing
        content = content_of(result.market)
        self.layout, self.trust, self.changer, self.caller = content.layout, content.trust, Changer(content), control
        self.engines: dict[int, Engine] = {}
        self.liftable = set(liftable_rows(self.layout, lifts)) if lifts else set()
        self.known: dict[Hashable, float] = {}  # of absences, by all that their optimum depends on
        self.paths = 0  # absences that the one network of a flow has answered
        self.forced: dict[int, float] = {}  # offer -> its component's optimum with it chosen, from a shared tree
        # The placeholders of moving trust are not certain, which a bundle too tangled for any doubt must be.
        self.plainly = baseline is not None and bool(self.layout.fragile)
        self.start = warm_start_of(result)
        if baseline is None and not forcing and self._has_few_large_winners():
            # Pseudo-costs of indicators still hold then. Other hints lead a knapsack's search astray.
            self.plainly, self.start = True, self.start if self._has_indicators else None

    @property
    def ways(self) -> Counter[str]:
        """How often each was taken, for the log."""
        return sum((engine.ways for engine in self.engines.values()), +Counter({"shortest paths": self.paths}))

    def each(self, work: Callable[[Key], Answer], keys: Sequence[Key], threads: int) -> Iterator[Answer]:
        """Maps a function that asks for optima over the keys. If it is left early, no more can be asked for."""
        pool = ThreadPoolExecutor(threads) if threads > 1 and self._flow is None else None
        try:
            if self._is_divided:
                self._total  # noqa: B018  # before the threads would each work it out
            yield from map(work, keys) if pool is None else mapped(pool, work, map(self._due, keys))
        except BaseException:
            self.control.cancel()
            raise
        finally:
            if pool is not None:
                pool.shutdown(cancel_futures=True)

    def report_counts(self) -> None:
        """Of the techniques that fired, to the caller's control."""
        for engine in self.engines.values():
            self.caller.add_counts(engine.control)

    def in_order(self, keys: Iterable[Key], change_of: Callable[[Key], Change]) -> list[Key]:
        """So that the changes to one component come together."""
        if not self._is_divided:
            return list(keys)
        return sorted(keys, key=lambda key: min(self._components_of(change_of(key)), default=WHOLE))

    def ceilings(self, offers: list[int]) -> dict[int, float]:
        """On the optimum with each of these offers forced in, for those that have one without a search."""
        engine = self._due(self._engine())
        return {} if self._is_divided else engine.tree(WHOLE).ceilings(offers)

    def batches(self, changes: Iterable[Change]) -> list[list[Change]]:
        """In order. Where there are indicators, one agent's offers that are forced into one component come together."""
        agents = self.layout.arrays.agent
        groups: dict[object, list[Change]] = defaultdict(list)
        for n, change in enumerate(self.in_order(changes, lambda change: change)):
            together = self._has_indicators and change.chosen
            groups[(agents[change.offer], self._component_of_offers[change.offer]) if together else n].append(change)
        return [own[n : n + BATCH[-1]] for own in groups.values() for n in range(0, len(own), BATCH[-1])]

    def prepare(self, batch: list[Change]) -> None:
        """Does the work that a batch can share, before its changes are asked for."""
        offers = [change.offer for change in batch]
        if len(batch) in BATCH and (own := self._component_of_offers.item(offers[0])) >= 0:
            self.forced.update(self._due(self._engine()).tree(own if self._is_divided else WHOLE).optima(offers))

    def optimum(self, change: Change) -> float:
        """Minus infinity if the changed market has no allocation."""
        if change.offer >= 0 or not change.keeps_formulation or self.plainly:
            return _exactly(self.bounds(change))
        number, figures = self._due(self._number(change)), change.figures
        if self._flow is not None and (welfare := self._flow.optimum(number)) is not None:
            self.paths += 1  # which is quicker than to look for a like agent
            return welfare
        engine = self._engine()
        case = engine.shared.orbits(number) if figures is None else (number, blake2b(figures.data).digest())
        if case in self.known:
            engine.ways["symmetry"] += 1
        else:
            self.known[case] = _exactly(self.bounds(change))
        return self.known[case]

    def bounds(self, change: Change, seconds: float = math.inf) -> Bounds:
        """On the optimum, if no plain solve may take longer."""
        engine = self._due(self._engine())
        if change.lifted in self.liftable:
            return self._lift(engine, change, seconds)
        if self.plainly or not change.keeps_formulation:
            return self._solve_plainly(engine, WHOLE, change, Control(seconds, parent=self.control))[:2]
        if change.chosen and self._component_of_offers[change.offer] < 0:
            engine.ways["presolve"] += 1
            return -math.inf, -math.inf
        if not self._is_divided:
            return self._solve(engine, WHOLE, change, seconds)
        touched = sorted(self._components_of(change))
        rest = [*self._total, *(-self._optima[component] for component in touched)]
        found = [self._solve(engine, component, change, seconds) for component in touched]
        return math.fsum([*rest, *(low for low, _ in found)]), math.fsum([*rest, *(high for _, high in found)])

    def allocation(self, change: Change) -> Found:
        """A best one. If an offer's fate changes, only that of its own component."""
        own = WHOLE if change.offer < 0 or not self._is_divided else self._component_of_offers.item(change.offer)
        found = self._solve_plainly(self._engine(), own, change, Control(parent=self.control))
        _exactly(found[:2])
        return found

    def differences(self, change: Change) -> dict[int, int]:
        """How many more times each offer is chosen, once one offer's fate has changed. Other components stay."""
        times, chosen = Counter(self.allocation(change).offers), np.array(offers_of(self.result), np.intp)
        if self._is_divided:
            chosen = chosen[self._component_of_offers[chosen] == self._component_of_offers[change.offer]]
        times.subtract(chosen.tolist())
        return {offer: times[offer] for offer in sorted(times) if times[offer]}

    def _due(self, key: Key) -> Key:
        if self.control.is_over():
            raise Stopped
        return key

    def _number(self, change: Change) -> int:
        return -1 if change.absent is None else self.layout.agents.get(change.absent, -1)

    def _engine(self) -> Engine:
        if (engine := self.engines.get(get_ident())) is None:
            engine = self.engines[get_ident()] = Engine(self.result, self.control, self.baseline, self.forcing)
        return engine

    def _solve(self, engine: Engine, component: int, change: Change, seconds: float = math.inf) -> Bounds:
        if change.chosen and change.offer in self.forced:
            engine.ways["shared trees"] += 1
            return self.forced[change.offer], self.forced[change.offer]
        root = engine.root(component)
        welfare = root.optimum(self._number(change), change.figures, change.offer, change.chosen)
        return self._answer(engine, root, welfare, component, change, seconds)

    def _lift(self, engine: Engine, change: Change, seconds: float) -> Bounds:
        if engine.lifting is None:
            shape = self.changer.shape(with_rows_liftable(self.layout, sorted(self.liftable)))
            engine.lifting = SharedRoot(shared_formulation(self.result, engine.control, False, shape=shape), WHOLE)
        welfare = engine.lifting.optimum(len(self.layout.agents) + change.lifted, known=self.result.welfare)
        return self._answer(engine, engine.lifting, welfare, WHOLE, change, seconds)

    def _answer(
        self, engine: Engine, root: SharedRoot, welfare: float | None, component: int, change: Change, seconds: float
    ) -> Bounds:
        """The root's, if it had one."""
        if welfare is not None:
            engine.ways["shortest paths" if root.is_flow else "the shared root"] += 1
            return welfare, welfare
        control = Control(seconds, parent=self.control)
        found = self._solve_plainly(engine, component, change, control)
        root.note_solve(control)
        return found[:2]

    def _solve_plainly(self, engine: Engine, component: int, change: Change, control: Control) -> Found:
        """With all of presolve and the search, from the main solve's warm start or that of the last change like it."""
        engine.ways["plain solves"] += 1
        flat = self.changer.flat(change, None if component == WHOLE else self._component_of_offers == component)
        kind = change.chosen, change.charges is not None
        start = engine.starts.get(kind) or self.start
        found = search(flat, self.layout.valuation_count, control, start)
        if any(kind) and found.welfare > -math.inf:
            engine.starts[kind] = found.warm_start
        return found

    def _has_few_large_winners(self) -> bool:
        extras = self.layout.extras
        if extras is None or not (self._has_indicators or extras.use_amount.max(initial=0) > 1):
            return False
        return getattr(self.start, "effort", 0) > QUICK_EFFORT and len(winners_of(self.result)) < FEW_WINNERS

    @cached_property
    def _has_indicators(self) -> bool:
        extras = self.layout.extras
        return extras is not None and extras.rules is not None and len(extras.rules.indicator_cost) > 0

    @cached_property
    def _flow(self) -> SharedRoot | None:
        """The root of a market that is a flow. One network serves all its components, however many they are."""
        if self.plainly or self.baseline is not None or len(self.layout.arrays.task) > len(self.layout.arrays.agent):
            return None
        root = self._engine().root(WHOLE)
        return root if root.is_flow else None

    @cached_property
    def _is_divided(self) -> bool:
        return not self.plainly and self._engine().shared.components > 1 and self._flow is None

    @cached_property
    def _optima(self) -> list[float]:
        """Of the unchanged components. Unless trust is moving, the result has them."""
        engine, unchanged = self._engine(), Change(figures=self.baseline)
        if self.baseline is None:
            terms: list[list[float]] = [[] for _ in range(engine.shared.components)]
            components = self._component_of_offers.tolist()
            for offer, amount in welfare_terms(self.result):
                terms[components[offer]].append(amount)
            return list(map(math.fsum, terms))
        optima = [_exactly(self._solve(engine, n, unchanged)) for n in range(engine.shared.components)]
        engine.ways.clear()
        return optima

    @cached_property
    def _total(self) -> list[float]:
        """A few terms that add up to just what those do, so that taking a huge one out leaves the small ones whole."""
        terms: list[float] = []
        while rest := math.fsum([*self._optima, *(-term for term in terms)]):
            terms.append(rest)
        return terms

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
        if change.offer >= 0:
            return {self._component_of_offers.item(change.offer)} - {-1}
        touched = set(self._components_of_agents.get(self._number(change), ()))
        if change.figures is not None:
            touched.update(self._component_of_figures[change.figures != self.baseline].tolist())
        return touched - {-1}


def _exactly(bounds: Bounds) -> float:
    if bounds[0] != bounds[1]:
        raise Stopped
    return bounds[0]
