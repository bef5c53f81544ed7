"""A market's structure as numbers. Markets that differ only in money or trust share one layout."""

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate, chain
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from .._common import limits
from .._common.checks import Floats, Ints, T
from .._common.errors import MarketError
from .._engine import LARGEST_UNCERTAIN_BUNDLE, Shape
from .offers import Columns, Side, valuations_in
from .worth import Worth


class Arrays(NamedTuple):
    """What the engine reads; `_engine/base/flat.pxi` says what each array means."""

    keys: int
    start: Ints
    agent: Ints
    group: Ints
    owner: Ints
    task: Ints
    key: Ints
    first_supply: Ints
    first_partial: Ints
    partial_start: Ints
    partial_key: Ints
    partial_value: Floats
    line: Ints
    line_start: Ints


def numbered(names: Iterable[T]) -> dict[T, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)


def ranges(first: NDArray[np.integer], count: NDArray[np.integer]) -> Ints:
    """`range(first[n], first[n] + count[n])` for each n, end to end."""
    offset = np.cumsum(count, dtype=np.int32) - count
    return np.asarray(np.repeat(first - offset, count) + np.arange(count.sum(), dtype=np.int32), np.int32)


class Layout:
    """The offers without their money. Get one from `layout_of`."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.wanted, self.offered, self.partials = wanted, offered, _ = Side(*columns[0]), Side(*columns[1]), columns[2]
        self.valuation_count = len(wanted.agents)
        bundles = wanted.bundles + offered.bundles
        self.requesters, self.performers = numbered(wanted.agents), numbered(offered.agents)
        self.agents = numbered([*self.requesters, *self.performers])
        self.tasks = numbered(chain.from_iterable(bundles))

        # A supply is a (performer, task). They are numbered task by task.
        wants, slices = _entries(wanted), _entries(offered)
        self.supplies = numbered(sorted(dict.fromkeys(slices), key=lambda pair: self.tasks[pair[1]]))
        self.supply_task = ints(self.tasks[task] for _, task in self.supplies)
        self.supply_performer = ints(self.performers[performer] for performer, _ in self.supplies)
        self.first_supply = np.searchsorted(self.supply_task, np.arange(len(self.tasks) + 1)).astype(np.int32)

        # Offers that share a key exclude each other. The supplies are the first keys, then the wants, then the groups.
        want_keys = {want: key for key, want in enumerate(dict.fromkeys(wants), len(self.supplies))}
        first_group = len(self.supplies) + len(want_keys)
        group_keys: dict[tuple[int, str, str], int] = {}
        groups = [
            -1 if group is None else group_keys.setdefault((role, agent, group), first_group + len(group_keys))
            for role, side in enumerate((wanted, offered))
            for agent, group in zip(side.agents, side.groups, strict=True)
        ]
        sizes = ints(map(len, bundles))
        partial = [(agent, *part) for agent, parts in zip(wanted.agents, self.partials, strict=True) for part in parts]
        self.arrays = Arrays(
            keys=first_group + len(group_keys),
            start=ints(accumulate(map(len, bundles), initial=0)),
            agent=ints(map(self.agents.__getitem__, wanted.agents + offered.agents)),
            group=ints(groups),
            owner=np.arange(len(bundles), dtype=np.int32).repeat(sizes),
            task=ints(map(self.tasks.__getitem__, chain.from_iterable(bundles))),
            key=ints(chain(map(want_keys.__getitem__, wants), map(self.supplies.__getitem__, slices))),
            first_supply=self.first_supply,
            first_partial=ints(accumulate(map(len, self.partials), initial=0)),
            partial_start=ints(accumulate((len(tasks) for _, tasks, _ in partial), initial=0)),
            partial_key=ints(want_keys[requester, task] for requester, tasks, _ in partial for task in tasks),
            partial_value=np.array([value for _, _, value in partial], np.float64),
            line=ints([]),
            line_start=ints([0]),
        )
        self.first_slice = len(wants)
        self.axes = len(self.requesters), len(self.performers), len(self.tasks)
        self._latest_lines: Lines | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """For a user's subclass of `BetaLearner` that pickles all its members."""
        return layout_of, (self.columns,)

    @cached_property
    def slice_count(self) -> dict[str, int]:
        counts = np.bincount(self.arrays.task[self.first_slice :], minlength=len(self.tasks))
        return dict(zip(self.tasks, counts.tolist(), strict=True))

    @cached_property
    def hyperedge_counts(self) -> list[int]:
        return [math.prod([self.slice_count[task] for task in bundle]) for bundle in self.wanted.bundles]

    @cached_property
    def servable(self) -> list[bool]:
        """Whether each valuation has any hyperedge."""
        return [all(map(self.slice_count.__getitem__, bundle)) for bundle in self.wanted.bundles]

    @cached_property
    def fragile(self) -> dict[int, int]:
        """The servable valuations whose parts entangle too many tasks for any doubt, and how many."""
        bundles = self.wanted.bundles
        long = [n for n, bundle in enumerate(bundles) if len(bundle) > LARGEST_UNCERTAIN_BUNDLE and self.servable[n]]
        if not long:
            return {}
        worth = Worth(valuations_in(self.wanted, self.partials, [0.0] * len(bundles)))  # any values have the same parts
        return {n: worth.entangled(n) for n in long if not worth.is_weighable(n)}

    @cached_property
    def common_lines(self) -> "Lines":
        return Lines(self, ())

    @cached_property
    def private_lines(self) -> "Lines":
        return Lines(self, self.requesters)

    def lines_for(self, private: Iterable[str]) -> "Lines":
        """Of those with views for only some requesters the latest is kept: markets in a batch tend to have the same."""
        names = self.requesters.keys() & private
        if len(names) in (0, len(self.requesters)):
            return self.private_lines if names else self.common_lines
        lines = self._latest_lines
        if lines is None or lines.views.keys() != names:
            self._latest_lines = lines = Lines(self, [name for name in self.requesters if name in names])
        return lines


# By the identity of their columns, which they keep alive.
_LAYOUTS: WeakValueDictionary[int, Layout] = WeakValueDictionary()


def layout_of(columns: Columns) -> Layout:
    """Markets that are pickled together hold the same columns, and so go on sharing one layout."""
    layout = _LAYOUTS.get(id(columns))
    if layout is None:
        _LAYOUTS[id(columns)] = layout = Layout(columns)
    return layout


def _entries(side: Side) -> list[tuple[str, str]]:
    return [(agent, task) for agent, bundle in zip(side.agents, side.bundles, strict=True) for task in bundle]


class Lines:
    """Where each trust figure lies in one flat array.

    A line holds one view of all the supplies of a task that a servable valuation names. The requesters
    in `private` have their own views, and the others share view -1. Lines come in the order in which the
    valuations first need them, and a task's supplies in that in which the bids first offer them. That is the
    order of the rows of `Market.to_dict` for an array, and pickles hold the figures in it.
    """

    def __init__(self, layout: Layout, private: Iterable[str]) -> None:
        views = {name: layout.requesters[name] for name in private}
        self.number: dict[tuple[int, int], int] = {}
        self.views = views
        self._places: dict[tuple[int, ...], NDArray[np.intp]] = {}
        line = ints(
            self.number.setdefault((views.get(requester, -1), layout.tasks[task]), len(self.number)) if servable else -1
            for requester, bundle, servable in zip(
                layout.wanted.agents, layout.wanted.bundles, layout.servable, strict=True
            )
            for task in bundle
        )
        task = ints(task for _, task in self.number)
        first = layout.first_supply[task]
        sizes = layout.first_supply[task + 1] - first
        if sizes.sum(dtype=np.int64) > limits.TRUST_FIGURES:
            raise MarketError(
                f"the market needs {sizes.sum(dtype=np.int64):,} trust figures (requester, performer, task), "
                f"over the limit of {limits.TRUST_FIGURES:,}"
            )
        self.start = ints(accumulate(sizes.tolist(), initial=0))
        self.offset: list[int] = (self.start[:-1] - first).tolist()  # a line's figure for supply s is at offset + s
        self.line, self._first, self._sizes = line, first, sizes
        self.shape = Shape(layout.arrays._replace(line=line, line_start=self.start))

    @cached_property
    def view(self) -> Ints:
        """Of each figure."""
        return ints(view for view, _ in self.number).repeat(self._sizes)

    @cached_property
    def supply(self) -> Ints:
        """Of each figure."""
        return ranges(self._first, self._sizes)

    def places_in(self, layout: Layout, shape: tuple[int, ...]) -> NDArray[np.intp]:
        """Each figure's place in a flattened array by (requester, performer, task), whose axes may have length 1."""
        places = self._places.get(shape)
        if places is None:
            axes = self.view, layout.supply_performer[self.supply], layout.supply_task[self.supply]
            self._places[shape] = places = np.ravel_multi_index(axes, np.maximum(shape, 1), mode="clip")
        return places

    def find(self, layout: Layout, requester: str | None, performer: str, task: str) -> int | None:
        """The place of a triple's figure, if it has one."""
        supply = layout.supplies.get((performer, task))
        if supply is None:
            return None
        line = self.number.get((-1 if requester is None else self.views.get(requester, -1), layout.tasks[task]))
        return None if line is None else self.offset[line] + supply
