"""A market's structure as numbers. Markets that differ only in money or trust share one layout."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from types import MappingProxyType
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from ..._bulk import number_lines, number_offers, places_in
from ..._common import limits
from ..._common.checks import Floats, Ints, T
from ..._common.errors import MarketError
from ..._engine import LARGEST_UNCERTAIN_BUNDLE, Shape
from ..stated.offers import Columns, Side, terms_in, valuations_in
from ..stated.terms import LimitKey, Terms, described, is_count
from ..stated.worth import Worth
from .extras import Extras, crew_counts, extras_of, key_limits
from .rules import rules_of
from .scopes import maxima_of, wildcards


class Arrays(NamedTuple):
    """What the engine reads; `_engine/base/market_arrays.pxi` says what each array means."""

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
    extras: Extras | None
    line: Ints
    line_start: Ints


def numbered(names: Iterable[T]) -> dict[T, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)


_NO_INTS, _NO_FLOATS, _ZERO = ints([]), np.empty(0), ints([0])


def ranges(first: NDArray[np.integer], count: NDArray[np.integer]) -> Ints:
    """`range(first[n], first[n] + count[n])` for each n, end to end."""
    end = count.cumsum(dtype=np.int32)
    return np.asarray((first - end + count).repeat(count) + np.arange(end[-1] if len(end) else 0), np.int32)


class Layout:
    """The offers without their money.

    Names are numbered as the offers first mention them, so a requester has the same number as an agent. A supply
    is a (performer, task), and they are numbered task by task. Offers that share a key exclude each other: the
    supplies are the first keys, then come the wants, (requester, task), and then the groups.
    """

    # These stay as they are here in a market without terms.
    terms: Terms | None = None
    extras: Extras | None = None
    resource_rows: Sequence[LimitKey] = ()
    rule_rows: Sequence[int] = ()  # for each row of the extras' `rules`, the position in `limits` that it comes from
    wildcards: Mapping[LimitKey, list[str]] = MappingProxyType({})
    maxima: Mapping[LimitKey, float] = MappingProxyType({})  # with the rows on `*` spelt out

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.wanted, self.offered, self.partials = wanted, offered, _ = Side(*columns[0]), Side(*columns[1]), columns[2]
        self.valuation_count = count = len(wanted.agents)
        self.agents, self.requesters, self.performers, self.tasks, keys, arrays = number_offers(
            wanted.agents + offered.agents, wanted.bundles + offered.bundles, wanted.groups + offered.groups, count
        )
        start, agent, group, owner, task, key, self.first_supply, self.supply_task, self.supply_performer = arrays
        partial = self._partial_arrays(start, key)
        if len(columns) > 3:
            self._number_terms(terms_in(columns), keys, key, group)
        self.arrays = Arrays(
            keys, start, agent, group, owner, task, key, self.first_supply, *partial, self.extras, _NO_INTS, _ZERO
        )
        self.first_slice = start.item(count)
        self.axes = len(self.requesters), len(self.performers), len(self.tasks)
        if max(map(len, wanted.bundles), default=0) <= LARGEST_UNCERTAIN_BUNDLE:
            self.fragile = {}  # sooner than the property would say so
        self._latest_lines: Lines | None = None

    def _number_terms(self, terms: Terms, keys: int, key: Ints, group: Ints) -> None:
        self.terms, sides = terms, (self.wanted, self.offered)
        self.wildcards = wildcards(terms, sides)
        for n, limit in enumerate(terms.rows() if self.wildcards else ()):
            if limit.least and limit.key in self.wildcards:
                raise MarketError(
                    f"limits[{n}]: {described(limit.key)} stands for each of its tasks, and takes only at_most; "
                    "give a minimum a row for its own task, or leave out the task to count all the agent's offers"
                )
        self.maxima = maxima_of(terms, self.wildcards)
        rules, self.rule_rows = rules_of(terms, sides, self.agents)
        key_limit = key_limits(self.maxima, sides, keys, key, group)
        self.extras, self.resource_rows = extras_of(terms, self.maxima, sides, key_limit, rules)

    def _partial_arrays(self, start: Ints, key: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        if not any(self.partials):
            return np.zeros(self.valuation_count + 1, np.int32), _ZERO, _NO_INTS, _NO_FLOATS
        keys = []
        for n, parts in enumerate(self.partials):
            if parts:
                key_of = dict(zip(self.wanted.bundles[n], key[start[n] : start[n + 1]].tolist(), strict=True))
                keys += [key_of[task] for tasks, _ in parts for task in tasks]
        return (
            ints(accumulate(map(len, self.partials), initial=0)),
            ints(accumulate((len(tasks) for parts in self.partials for tasks, _ in parts), initial=0)),
            ints(keys),
            np.array([value for parts in self.partials for _, value in parts], np.float64),
        )

    def __reduce__(self) -> tuple[object, ...]:
        """For a user's subclass of `BetaLearner` that pickles all its members."""
        return layout_of, (self.columns,)

    @cached_property
    def has_award_rules(self) -> bool:
        """Whether it says anything that version 2 of the formats cannot."""
        terms = self.terms
        return terms is not None and bool(
            terms.quantities
            or terms.fixed_costs
            or self.wildcards
            or any(len(row) > 2 or row[0][2] is None or is_count(row[0]) for row in terms.limits)
        )

    @cached_property
    def supplies(self) -> dict[tuple[str, str], int]:
        performers, tasks = list(self.performers), list(self.tasks)
        pairs = zip(self.supply_performer.tolist(), self.supply_task.tolist(), strict=True)
        return {(performers[performer], tasks[task]): n for n, (performer, task) in enumerate(pairs)}

    @cached_property
    def slice_count(self) -> dict[str, int]:
        counts = np.bincount(self.arrays.task[self.first_slice :], minlength=len(self.tasks))
        return dict(zip(self.tasks, counts.tolist(), strict=True))

    @cached_property
    def hyperedge_counts(self) -> list[int]:
        if self.terms is None or not any(self.terms.backups):
            slices = self.slice_count.__getitem__
            return [math.prod(map(slices, bundle)) for bundle in self.wanted.bundles]
        bidders: dict[str, Counter[str]] = defaultdict(Counter)
        for performer, bundle in zip(self.offered.agents, self.offered.bundles, strict=True):
            for task in bundle:
                bidders[task][performer] += 1
        crews = {task: crew_counts(bidders[task], limits.BACKUPS) for task in self.tasks}
        wants = zip(self.wanted.bundles, self.terms.backups, strict=True)
        return [math.prod(crews[task][backups] for task in bundle) for bundle, backups in wants]

    @cached_property
    def most_copies(self) -> Ints:
        """How often the limits on its tasks and its group let each offer be chosen."""
        arrays = self.arrays
        if self.extras is None or not len(arrays.agent):
            return np.ones(len(arrays.agent), np.int32)
        limit = self.extras.key_limit
        by_tasks = np.minimum.reduceat(limit[arrays.key], arrays.start[:-1])
        return np.where(arrays.group < 0, by_tasks, np.minimum(by_tasks, limit[arrays.group]))

    @cached_property
    def requirements(self) -> list[list[int]]:
        """The valuations of each, of which one must be served."""
        members = defaultdict(list)
        for valuation, number in enumerate([] if self.extras is None else self.extras.requirement.tolist()):
            if number >= 0:
                members[number].append(valuation)
        return list(members.values())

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
        worth = Worth(valuations_in(self.columns, [0.0] * len(bundles)))  # any values have the same parts
        return {n: worth.entangled(n) for n in long if not worth.is_weighable(n)}

    @cached_property
    def common_lines(self) -> "Lines":
        return Lines(self, {})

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
            self._latest_lines = lines = Lines(self, {name: n for name, n in self.requesters.items() if name in names})
        return lines


# By the identity of their columns, which they keep alive.
_LAYOUTS: WeakValueDictionary[int, Layout] = WeakValueDictionary()


def layout_of(columns: Columns) -> Layout:
    """Markets that are pickled together hold the same columns, and so go on sharing one layout."""
    layout = _LAYOUTS.get(id(columns))
    if layout is None:
        _LAYOUTS[id(columns)] = layout = Layout(columns)
    return layout


class Lines:
    """Where each trust figure lies in one flat array.

    A line holds one view of all the supplies of a task that a servable valuation names. The requesters
    in `views` have their own views, and the others share view -1. Lines come in the order in which the
    valuations first need them, and a task's supplies in that in which the bids first offer them. That is the
    order of the rows of `Market.to_dict` for an array, and pickles hold the figures in it.
    """

    def __init__(self, layout: Layout, views: dict[str, int]) -> None:
        self.views, self._first_supply = views, layout.first_supply
        figures, (self.line, self.line_view, self.line_task, self.start) = number_lines(layout, views)
        if figures > limits.TRUST_FIGURES:
            raise MarketError(
                f"the market needs {figures:,} trust figures (requester, performer, task), "
                f"over the limit of {limits.TRUST_FIGURES:,}"
            )
        self._places: dict[tuple[int, ...], NDArray[np.intp]] = {}
        self.shape = Shape(Arrays(*layout.arrays[:-2], self.line, self.start))

    @cached_property
    def number(self) -> dict[tuple[int, int], int]:
        """Of each line, by its view and task."""
        return {pair: n for n, pair in enumerate(zip(self.line_view.tolist(), self.line_task.tolist(), strict=True))}

    @property
    def sizes(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    @cached_property
    def offset(self) -> Ints:
        """A line's figure for supply s is at its offset + s."""
        return self.start[:-1] - self._first_supply[self.line_task]

    @cached_property
    def view(self) -> Ints:
        """Of each figure."""
        return self.line_view.repeat(self.sizes)

    @cached_property
    def supply(self) -> Ints:
        """Of each figure."""
        return np.arange(self.start[-1], dtype=np.int32) - self.offset.repeat(self.sizes)

    def places_in(self, layout: Layout, shape: tuple[int, ...]) -> NDArray[np.intp]:
        """Each figure's place in a flattened array by (requester, performer, task), whose axes may have length 1."""
        places = self._places.get(shape)
        if places is None:
            views, performers, tasks = shape
            steps = (views > 1) * performers * tasks, (performers > 1) * tasks, int(tasks > 1)
            self._places[shape] = places = places_in(layout, self, *steps)
        return places

    def find(self, layout: Layout, requester: str | None, performer: str, task: str) -> int | None:
        """The place of a triple's figure, if it has one."""
        supply = layout.supplies.get((performer, task))
        if supply is None:
            return None
        line = self.number.get((-1 if requester is None else self.views.get(requester, -1), layout.tasks[task]))
        return None if line is None else self.offset.item(line) + supply
