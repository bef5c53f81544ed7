"""Worth and expected value in NumPy. The engine has its own reading, so each checks the other."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._common.checks import Floats
from .._engine import LARGEST_UNCERTAIN_BUNDLE
from .offers import Valuation


class Part(NamedTuple):
    tasks: tuple[str, ...]
    value: float
    group: str | None


class Worth:
    """A subset of a bundle is a number, with bit n for its n-th task."""

    def __init__(self, valuations: Sequence[Valuation]) -> None:
        self.valuations = valuations
        self._tables: dict[int, Floats | None] = {}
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

    def table(self, index: int) -> Floats | None:
        """The worth of every subset. None if the bundle has no parts, or is too long and so is never in doubt."""
        if index not in self._tables:
            valuation = self.valuations[index]
            parts = self.parts(index) if 1 < len(valuation.tasks) <= LARGEST_UNCERTAIN_BUNDLE else []
            self._tables[index] = _tabulate(valuation, parts) if parts else None
        return self._tables[index]

    def weights(self, index: int, trust: Sequence[Floats]) -> Floats:
        """The expected value for each way to pick one figure for each task, the last task running fastest."""
        value = self.valuations[index].value
        table = None if all((figures == 1).all() for figures in trust) else self.table(index)
        # Tasks that leave no choice go first: then no array on the way is larger than the table or the result.
        order = sorted(range(len(trust)), key=lambda n: len(trust[n]) > 1)
        if table is None:
            weights = np.array([value])
            for n in order:
                weights = np.outer(weights, trust[n]).ravel()
            return weights
        weights = table.reshape((2,) * len(trust)).T.transpose(order).reshape(1, -1)
        for n in order:
            halves, chance = weights.reshape(len(weights), 2, 1, -1), trust[n][:, None]
            weights = (halves[:, 0] * (1 - chance) + halves[:, 1] * chance).reshape(-1, halves.shape[-1])
        return weights.ravel()

    def weight(self, index: int, trust: Sequence[float]) -> float:
        if min(trust) == 1 or self.table(index) is None:
            return self.valuations[index].value * math.prod(trust)
        return float(self.weights(index, list(np.array(trust, np.float64)[:, None]))[0])

    def is_monotone(self, index: int) -> bool:
        """Whether one more success never lowers the worth, rounding aside."""
        valuation, table = self.valuations[index], self.table(index)
        if table is None:
            return all(part.value <= valuation.value for part in self.parts(index))
        subsets = np.arange(len(table))
        larger = subsets | 1 << np.arange(len(valuation.tasks))[:, None]
        return bool((table[larger] >= table * (1 - 1e-12)).all())


def _tabulate(valuation: Valuation, parts: list[Part]) -> Floats:
    bit = {task: 1 << n for n, task in enumerate(valuation.tasks)}
    subsets = np.arange(1 << len(bit))
    stated: dict[int, float] = {}
    groups = defaultdict(list)
    for n, part in enumerate(parts):
        mask = sum(bit[task] for task in part.tasks)
        stated[mask] = max(stated.get(mask, 0.0), part.value)
        groups[n if part.group is None else part.group].append((mask, part.value))
    table = np.zeros(len(subsets))
    for members in groups.values():
        before = table  # a packing takes at most one part of a group
        for mask, value in members:
            table = np.maximum(table, np.where(subsets & mask == mask, before[subsets ^ mask] + value, 0.0))
    table[list(stated)] = list(stated.values())
    table[-1] = valuation.value
    return table
