"""Worth and expected value in NumPy. The engine has its own reading, so each checks the other."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..._common.checks import Floats
from ..._engine import LARGEST_UNCERTAIN_BUNDLE
from .offers import Valuation

ROUNDING = 1e-12  # relative: more than rounding moves a sum of amounts, whatever their order
_SHORT = 6  # tasks. So short a bundle is weighed fastest from one table


class Part(NamedTuple):
    tasks: tuple[str, ...]
    value: float
    group: str | None


class Worth:
    def __init__(self, valuations: Sequence[Valuation]) -> None:
        self.valuations = valuations
        self._readings: dict[int, _Reading | None] = {}
        self._led_by: dict[tuple[str, str], list[Valuation]] = defaultdict(list)
        for valuation in valuations:
            self._led_by[valuation.requester, valuation.tasks[0]].append(valuation)

    def parts(self, index: int) -> list[Part]:
        """The stated parts that lie properly inside a valuation's bundle."""
        valuation = self.valuations[index]
        whole, hidden = set(valuation.tasks), {frozenset(tasks) for tasks, _ in valuation.partial}
        return [Part(tasks, value, None) for tasks, value in valuation.partial] + [
            Part(other.tasks, other.value, other.group)
            for task in valuation.tasks
            for other in self._led_by.get((valuation.requester, task), ())
            if len(other.tasks) < len(whole) and whole.issuperset(other.tasks) and frozenset(other.tasks) not in hidden
        ]

    def _reading(self, index: int) -> "_Reading | None":
        if index not in self._readings:
            parts = self.parts(index) if len(self.valuations[index].tasks) > 1 else []
            self._readings[index] = _Reading(self.valuations[index], parts) if parts else None
        return self._readings[index]

    def entangled(self, index: int) -> int:
        """How many of the bundle's tasks need a table."""
        reading = self._reading(index)
        return len(reading.inside) if reading else 0

    def stated_total(self, index: int) -> float:
        """Of all the parts. A weight can be a difference of sums as large as this."""
        reading = self._reading(index)
        return reading.stated_total if reading else 0.0

    def is_weighable(self, index: int) -> bool:
        """If not, the market sees to it that the bundle is never in doubt."""
        return self.entangled(index) <= LARGEST_UNCERTAIN_BUNDLE

    def weights(self, index: int, trust: Sequence[Floats]) -> Floats:
        """The expected value for each way to pick one figure for each task, the last task running fastest."""
        certain = all((figures == 1).all() for figures in trust)
        if not certain and self.is_weighable(index) and (reading := self._reading(index)):
            return reading.weights(trust)
        weights = np.array([self.valuations[index].value])
        for figures in sorted(trust, key=lambda figures: len(figures) > 1):
            weights = np.outer(weights, figures).ravel()
        return weights

    def weight(self, index: int, trust: Sequence[float]) -> float:
        if min(trust) == 1 or self._reading(index) is None:
            return self.valuations[index].value * math.prod(trust)
        return float(self.weights(index, list(np.array(trust, np.float64)[:, None]))[0])

    def is_monotone(self, index: int) -> bool:
        """Whether one more success never lowers the worth, rounding aside."""
        if self.is_weighable(index) and (reading := self._reading(index)):
            return reading.is_monotone()
        return all(part.value <= self.valuations[index].value for part in self.parts(index))


class _Reading:
    """The worth of a bundle with parts: a table over the entangled tasks, and a formula for the others.

    Tasks go by their places in the bundle. A subset of `inside` is a number, with bit n for its n-th task.
    """

    def __init__(self, valuation: Valuation, parts: list[Part]) -> None:
        self.value, self.place = valuation.value, {task: n for n, task in enumerate(valuation.tasks)}
        self.stated_total = sum(part.value for part in parts)
        inside = set(valuation.tasks) if len(valuation.tasks) <= _SHORT else _entangled(parts)
        self.inside = sorted(map(self.place.__getitem__, inside))
        self.outside = [n for task, n in self.place.items() if task not in inside]
        self.tabulated = [part for part in parts if part.tasks[0] in inside]
        # Outside, each success is worth its `single`, and each group adds the largest extra among its successes.
        self.single = np.zeros(len(self.place))
        lone = [part for part in parts if part.tasks[0] not in inside]
        binding = _binding_groups(lone)
        for (task,), value, group in lone:
            if group not in binding:
                self.single[self.place[task]] = max(self.single[self.place[task]], value)
        extras: dict[str | None, dict[int, float]] = defaultdict(dict)
        for (task,), value, group in lone:
            n = self.place[task]
            if value - self.single[n] > extras[group].get(n, 0.0):
                extras[group][n] = value - self.single[n]
        self.groups = [sorted((extra, n) for n, extra in group.items()) for group in extras.values() if group]
        self.whole_outside = float(self.single.sum() + sum(group[-1][0] for group in self.groups))

    @cached_property
    def tables(self) -> tuple[Floats, Floats]:
        """Each subset's best packing, and its worth if nothing outside succeeds."""
        bit = {place: 1 << n for n, place in enumerate(self.inside)}
        subsets = np.arange(1 << len(bit))
        stated: dict[int, float] = {}
        groups = defaultdict(list)
        for n, part in enumerate(self.tabulated):
            mask = sum(bit[self.place[task]] for task in part.tasks)
            stated[mask] = max(stated.get(mask, 0.0), part.value)
            groups[n if part.group is None else part.group].append((mask, part.value))
        packed = np.zeros(len(subsets))
        for members in groups.values():
            before = packed  # a packing takes at most one part of a group
            for mask, value in members:
                packed = np.maximum(packed, np.where(subsets & mask == mask, before[subsets ^ mask] + value, 0.0))
        exact = packed.copy()
        exact[list(stated)] = list(stated.values())
        if not self.outside:
            exact[-1] = self.value
        return packed, exact

    def weights(self, trust: Sequence[Floats]) -> Floats:
        packed, exact = self.tables
        if not self.outside:
            return _expectation(exact, trust)
        # Each task that leaves a choice gets an axis.
        axes = [n for n, figures in enumerate(trust) if len(figures) > 1]

        def along(figures: Floats, tasks: Sequence[int]) -> Floats:
            return figures.reshape([len(trust[n]) if n in tasks else 1 for n in axes])

        chance = [along(figures, [n]) for n, figures in enumerate(trust)]
        none = math.prod(1 - chance[n] for n in self.outside)
        alone, beside = (along(_expectation(t, [trust[n] for n in self.inside]), self.inside) for t in (exact, packed))
        total = none * alone + (1 - none) * beside
        total = total + sum(self.single[n] * chance[n] for n in self.outside)
        for group in self.groups:
            best = np.zeros(())
            for extra, n in group:
                best = chance[n] * extra + (1 - chance[n]) * best
            total = total + best
        total = total + (self.value - packed[-1] - self.whole_outside) * math.prod(chance)
        return np.ravel(np.maximum(total, 0.0))

    def is_monotone(self) -> bool:
        """Packings only grow, so worth can fall only at a stated part or at the whole bundle."""
        packed, exact = self.tables
        subsets, bits = np.arange(len(exact)), 1 << np.arange(len(self.inside))
        if not (exact[subsets | bits[:, None]] >= exact * (1 - ROUNDING)).all():
            return False
        if not self.outside:
            return True
        lost = self.single.copy()  # if that task alone fails
        for *others, (extra, n) in self.groups:
            lost[n] += extra - (others[-1][0] if others else 0.0)
        all_but_one = [*(packed[subsets[-1] ^ bits] + self.whole_outside)]
        all_but_one += (
            [exact[-1]] if len(self.outside) == 1 else [*(packed[-1] + self.whole_outside - lost[self.outside])]
        )
        return bool(self.value >= max(all_but_one) * (1 - ROUNDING))


def _binding_groups(parts: list[Part]) -> dict[str | None, set[str]]:
    """The tasks of each group that has several. Parts that are all the same task exclude each other anyway."""
    groups: dict[str | None, set[str]] = defaultdict(set)
    for part in parts:
        groups[part.group].update(part.tasks)
    return {group: tasks for group, tasks in groups.items() if group is not None and len(tasks) > 1}


def _entangled(parts: list[Part]) -> set[str]:
    """The tasks that are in a part of several tasks or in two groups, and those that share a group with one."""
    groups = _binding_groups(parts).values()
    knots = {task for part in parts if len(part.tasks) > 1 for task in part.tasks}
    knots.update(task for task, count in Counter(chain.from_iterable(groups)).items() if count > 1)
    return knots.union(*(tasks for tasks in groups if not knots.isdisjoint(tasks)))


def _expectation(table: Floats, trust: Sequence[Floats]) -> Floats:
    # Tasks that leave no choice go first: then no array on the way is larger than the table or the result.
    order = sorted(range(len(trust)), key=lambda n: len(trust[n]) > 1)
    weights = table.reshape((2,) * len(trust)).T.transpose(order).reshape(1, -1)
    for n in order:
        halves, chance = weights.reshape(len(weights), 2, 1, -1), trust[n][:, None]
        weights = (halves[:, 0] * (1 - chance) + halves[:, 1] * chance).reshape(-1, halves.shape[-1])
    return weights.ravel()
