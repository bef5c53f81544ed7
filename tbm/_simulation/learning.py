"""Trust learned from outcomes."""

from collections.abc import Collection, Sequence
from typing import Protocol

import numpy as np

from .._common import checks, migration, pickling
from .._common.checks import Floats
from .._common.errors import MarketError
from .._model.layout import Layout, layout_of
from .._model.market import Market, content_of
from .._model.result import Assignment
from .._model.trust import TrustLike


class Learner(Protocol):
    """What `tbm.simulate` asks of a trust model."""

    def trust(self, rng: np.random.Generator) -> TrustLike:
        """The trust for the next round, in any form that `Market` takes."""

    def update(self, assignments: Sequence[Assignment], succeeded: Collection[Assignment]) -> None:
        """Learns from one round: all its assignments, and those of them that succeeded."""


class BetaLearner:
    """A Beta distribution for each performer's success rate at each task.

    Args:
        prior: the successes and failures that each distribution starts from. The default is hopeful,
            since a performer that is never hired is never learned about.
        forgetting: the share of the evidence that is lost each round; 0 remembers everything.
        thompson: whether to draw the trust from the distributions, which explores, or take their means.
        private: whether each requester learns from its own assignments alone.

    Raises:
        MarketError: for a prior that is not two positive numbers, or `forgetting` outside [0, 1].
    """

    _layout: Layout
    _prior: Floats
    _kept: float  # 1 - forgetting
    _thompson: bool
    _private: bool
    _evidence: Floats  # successes and failures, by requester, by supply in the order that `Lines` describes

    def __init__(
        self,
        market: Market,
        prior: tuple[float, float] = (4.5, 0.5),
        *,
        forgetting: float = 0.0,
        thompson: bool = False,
        private: bool = False,
    ) -> None:
        self._layout = layout = content_of(checks.instance(market, Market, "market")).layout
        self._prior = checks.amounts(prior, 2, "prior")
        if not self._prior.all():
            raise MarketError(f"both numbers of the prior must be above 0, and it is {checks.show(prior)}")
        self._kept = 1 - checks.probability(forgetting, "forgetting")
        self._thompson, self._private = checks.flag(thompson, "thompson"), checks.flag(private, "private")
        self._evidence = np.zeros((2, len(layout.requesters) if private else 1, len(layout.supplies)))

    def trust(self, rng: np.random.Generator) -> Floats:
        """By (requester, performer, task); the first axis has length 1 unless the learner is private."""
        layout = self._layout
        good, bad = self._evidence + self._prior[:, None, None]
        rates = np.full((len(good), len(layout.performers), len(layout.tasks)), np.nan)
        rates[:, layout.supply_performer, layout.supply_task] = (
            rng.beta(good, bad) if self._thompson else good / (good + bad)
        )
        return rates

    def update(self, assignments: Sequence[Assignment], succeeded: Collection[Assignment]) -> None:
        """Raises `MarketError`, and learns nothing, if an assignment is not of this market."""
        layout, successes = self._layout, set(succeeded)

        def place(a: Assignment) -> tuple[int, int, int]:
            checks.instance(a, Assignment, "it")
            if a.requester not in layout.requesters or (a.performer, a.task) not in layout.supplies:
                raise MarketError("it is not an assignment of the learner's market")
            view = layout.requesters[a.requester] if self._private else 0
            return int(a not in successes), view, layout.supplies[a.performer, a.task]

        places = checks.each(assignments, "assignments", place)
        if not successes.issubset(assignments):
            raise MarketError("succeeded has an entry that is not among the assignments")
        self._evidence *= self._kept
        for each in places:
            self._evidence[each] += 1

    def __getstate__(self) -> pickling.State:
        return pickling.pack(
            self,
            BetaLearner,
            offers=self._layout.columns,
            prior=self._prior,
            kept=self._kept,
            thompson=self._thompson,
            private=self._private,
            evidence=self._evidence,
        )

    def __setstate__(self, state: pickling.State) -> None:
        saved = pickling.unpack(self, state, migration.learner)
        self._layout, self._prior, self._kept = layout_of(saved["offers"]), saved["prior"], saved["kept"]
        self._thompson, self._private, self._evidence = saved["thompson"], saved["private"], saved["evidence"]
