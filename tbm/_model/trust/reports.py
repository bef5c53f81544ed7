"""Weighted means of reports, for all the trust figures that rest on them."""

from collections import defaultdict
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._common import limits
from ..._common.checks import Floats
from ..._common.errors import MarketError
from ..numbered.layout import Layout, Lines, ints, numbered, ranges
from .opinions import Opinions, Table


class Reports:
    """A hearing is one supply as one set of weights sees it. A voice is one report in one hearing."""

    def __init__(self, layout: Layout, lines: Lines, opinions: Opinions, places: NDArray[np.intp]) -> None:
        """`places` are the figures that no trust row settles."""
        self.opinions, self.places = opinions, places
        private = dict.fromkeys(who for who, _ in opinions.weights if who in layout.requesters)
        self.weighers = [None, *private]
        weigher_of_view = np.zeros(len(layout.requesters) + 1, np.int64)  # view -1 is the last
        weigher_of_view[[layout.requesters[name] for name in private]] = range(1, len(self.weighers))
        supplies = max(len(layout.supplies), 1)
        hearings, self.hearing_of_place = np.unique(
            weigher_of_view[lines.view[places]] * supplies + lines.supply[places], return_inverse=True
        )
        self.weigher, self.supply = np.divmod(hearings, supplies)

        reports = opinions.reports or {}
        if opinions.has_ratings:
            reports = _for_each_task(layout, reports)
        self.reporters = numbered(reporter for reporter, _, _ in reports)
        about = ints(layout.supplies.get(key[1:], -1) for key in reports)
        order = np.argsort(about, kind="stable")
        first, end = (np.searchsorted(about[order], self.supply + past) for past in (0, 1))
        if (end - first).sum() > limits.TRUST_FIGURES:
            raise MarketError(
                f"the requesters' own weights need {(end - first).sum():,} weighted reports, "
                f"over the limit of {limits.TRUST_FIGURES:,}"
            )
        voices = order[ranges(first, end - first)]
        self.hearing = np.repeat(np.arange(len(hearings)), end - first)
        self.reporter = ints(self.reporters[key[0]] for key in reports)[voices]
        self.report = np.fromiter(reports.values(), np.float64)[voices]
        names = list(self.reporters)
        pairs, pair_of_voice = np.unique(self.weigher[self.hearing] * len(names) + self.reporter, return_inverse=True)
        weights = [opinions.weight(self.weighers[n // len(names)], names[n % len(names)]) for n in pairs.tolist()]
        self.weight = np.array(weights, np.float64)[pair_of_voice]

    def means(self) -> Floats:
        """For each of `places`; NaN where no report has any weight."""
        return self._means(self._sums(self.weight), np.nan)

    def means_without(self, agent: str | None, at_floor: bool, fallback: float) -> Floats:
        """With the agent's reports left out or, `at_floor`, replaced by the floor on every supply."""
        whole, first, hearing, others = self._by_reporter
        sums, number = whole.copy(), self.reporters.get(agent)
        if number is not None:
            own = slice(first[number], first[number + 1])
            sums[:, hearing[own]] = others[:, own]
        if at_floor:
            weights = [1.0 if agent is None else self.opinions.weight(who, agent) for who in self.weighers]
            extra = np.array(weights)[self.weigher] if len(weights) > 1 else weights[0]
            sums[0] += extra * self.opinions.floor
            sums[1] += extra
        return self._means(sums, fallback)

    def _sums(self, weight: Floats) -> Floats:
        """Two rows by hearing: what was said, weighted, and the weights."""
        rows = [np.bincount(self.hearing, each, len(self.supply)) for each in (weight * self.report, weight)]
        return np.array(rows, np.float64)

    def _means(self, sums: Floats, fallback: float) -> Floats:
        means: Floats = np.divide(sums[0], sums[1], out=np.full(len(self.supply), fallback), where=sums[1] > 0)
        return means[self.hearing_of_place]

    @cached_property
    def _by_reporter(self) -> tuple[Floats, list[int], NDArray[np.intp], Floats]:
        """The sums; each reporter's first voice; and in that order each voice's hearing, and its sums without it.

        Subtracting a voice that outweighs all the others would wipe them out, so there the sums are taken afresh.
        """
        whole = self._sums(self.weight)
        others = whole[:, self.hearing] - [self.weight * self.report, self.weight]
        heavy = self.weight > others[1]
        others[:, heavy] = self._sums(np.where(heavy, 0.0, self.weight))[:, self.hearing[heavy]]
        np.minimum(others[0], others[1], out=others[0])
        order = np.argsort(self.reporter, kind="stable")
        first = np.searchsorted(self.reporter[order], np.arange(len(self.reporters) + 1)).tolist()
        return whole, first, self.hearing[order], others[:, order]


def _for_each_task(layout: Layout, reports: Table) -> Table:
    """A report that names no task, spelt out for those of the performer's tasks on which its reporter has no other."""
    tasks_of = defaultdict(list)
    for performer, task in layout.supplies:
        tasks_of[performer].append(task)
    count = sum(len(tasks_of[performer]) for _, performer, task in reports if task is None)
    if count > limits.SPREAD_REPORTS:
        raise MarketError(
            f"the reports that name no task stand for {count:,} reports on single tasks, "
            f"over the limit of {limits.SPREAD_REPORTS:,}"
        )
    return {
        (reporter, performer, each): reports.get((reporter, performer, each), figure)
        for (reporter, performer, task), figure in reports.items()
        for each in (tasks_of[performer] if task is None else (task,))
    }
