"""A market's structure as numbers. Markets that differ only in money or trust share one layout."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common import limits
from .._common.checks import Floats, Ints
from .._common.errors import MarketError
from .._engine import Shape
from .offers import Bid, Valuation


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


def numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)


def ranges(first: NDArray[np.integer], count: NDArray[np.integer]) -> Ints:
    """`range(first[n], first[n] + count[n])` for each n, end to end."""
    offset = np.cumsum(count, dtype=np.int32) - count
    return np.asarray(np.repeat(first - offset, count) + np.arange(count.sum(), dtype=np.int32), np.int32)


class Layout:
    """The amounts in `valuations` and `bids` are those of the first market built on the layout."""

    def __init__(self, valuations: tuple[Valuation, ...], bids: tuple[Bid, ...]) -> None:
        offers: Sequence[Valuation | Bid] = valuations + bids
        self.valuations, self.bids = valuations, bids
        self.requesters = numbered(valuation.requester for valuation in valuations)
        self.performers = numbered(bid.performer for bid in bids)
        self.agents = numbered([*self.requesters, *self.performers])
        self.tasks = numbered(task for offer in offers for task in offer.tasks)

        # A supply is a (performer, task). They are numbered task by task.
        pairs = dict.fromkeys((bid.performer, task) for bid in bids for task in bid.tasks)
        self.supplies = {pair: n for n, pair in enumerate(sorted(pairs, key=lambda pair: self.tasks[pair[1]]))}
        self.supply_task = ints(self.tasks[task] for _, task in self.supplies)
        self.supply_performer = ints(self.performers[performer] for performer, _ in self.supplies)
        self.first_supply = np.searchsorted(self.supply_task, np.arange(len(self.tasks) + 1)).astype(np.int32)

        keys: dict[tuple[str, ...], int] = {}

        def key(*parts: str) -> int:
            return keys.setdefault(parts, len(self.supplies) + len(keys))

        wants = [key(valuation.requester, task) for valuation in valuations for task in valuation.tasks]
        slices = [self.supplies[bid.performer, task] for bid in bids for task in bid.tasks]
        groups = [-1 if v.group is None else key("valuations", v.requester, v.group) for v in valuations]
        groups += [-1 if bid.group is None else key("bids", bid.performer, bid.group) for bid in bids]
        sizes = [len(offer.tasks) for offer in offers]
        partial = [(v.requester, tasks, value) for v in valuations for tasks, value in v.partial]
        self.arrays = Arrays(
            keys=len(self.supplies) + len(keys),
            start=ints(accumulate(sizes, initial=0)),
            agent=ints(
                self.agents[name] for name in [*(v.requester for v in valuations), *(b.performer for b in bids)]
            ),
            group=ints(groups),
            owner=np.repeat(np.arange(len(offers), dtype=np.int32), sizes),
            task=ints(self.tasks[task] for offer in offers for task in offer.tasks),
            key=ints(wants + slices),
            first_supply=self.first_supply,
            first_partial=ints(accumulate((len(v.partial) for v in valuations), initial=0)),
            partial_start=ints(accumulate((len(tasks) for _, tasks, _ in partial), initial=0)),
            partial_key=ints(keys[requester, task] for requester, tasks, _ in partial for task in tasks),
            partial_value=np.array([value for _, _, value in partial], np.float64),
            line=ints([]),
            line_start=ints([0]),
        )
        self.first_slice = len(wants)
        self.axes = len(self.requesters), len(self.performers), len(self.tasks)

    @cached_property
    def slice_count(self) -> dict[str, int]:
        counts = np.bincount(self.arrays.task[self.first_slice :], minlength=len(self.tasks))
        return dict(zip(self.tasks, counts.tolist(), strict=True))

    @cached_property
    def hyperedge_counts(self) -> list[int]:
        return [math.prod([self.slice_count[task] for task in valuation.tasks]) for valuation in self.valuations]

    @cached_property
    def servable(self) -> list[bool]:
        """Whether each valuation has any hyperedge."""
        return [all(map(self.slice_count.__getitem__, valuation.tasks)) for valuation in self.valuations]

    @cached_property
    def common_lines(self) -> "Lines":
        return Lines(self, ())

    @cached_property
    def private_lines(self) -> "Lines":
        return Lines(self, self.requesters)


class Lines:
    """Where each trust figure lies in one flat array.

    A line holds one view of all the supplies of a task that a servable valuation names. The requesters
    in `private` have their own views, and the others share view -1.
    """

    def __init__(self, layout: Layout, private: Iterable[str]) -> None:
        views = {name: layout.requesters[name] for name in private if name in layout.requesters}
        self.number: dict[tuple[int, int], int] = {}
        self.views = views
        self._places: dict[tuple[int, ...], NDArray[np.intp]] = {}
        line = ints(
            self.number.setdefault((views.get(valuation.requester, -1), layout.tasks[task]), len(self.number))
            if servable
            else -1
            for valuation, servable in zip(layout.valuations, layout.servable, strict=True)
            for task in valuation.tasks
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
        self.line = line
        # Figure by figure:
        self.view = np.repeat(ints(view for view, _ in self.number), sizes)
        self.supply = ranges(first, sizes)
        self.shape = Shape(layout.arrays._replace(line=line, line_start=self.start))

    def places_in(self, layout: Layout, shape: tuple[int, ...]) -> NDArray[np.intp]:
        """Each figure's place in a flattened array by (requester, performer, task), whose axes may have length 1."""
        if shape not in self._places:
            axes = self.view, layout.supply_performer[self.supply], layout.supply_task[self.supply]
            self._places[shape] = np.ravel_multi_index(axes, np.maximum(shape, 1), mode="clip")
        return self._places[shape]

    def find(self, layout: Layout, requester: str | None, performer: str, task: str) -> int | None:
        """The place of a triple's figure, if it has one."""
        supply = layout.supplies.get((performer, task))
        if supply is None:
            return None
        line = self.number.get((-1 if requester is None else self.views.get(requester, -1), layout.tasks[task]))
        return None if line is None else self.offset[line] + supply
