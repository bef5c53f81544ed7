"""Trust learned from outcomes."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._common import checks, limits, migration, pickling
from .._common.checks import Floats
from .._common.errors import MarketError
from .._model.markets.content import Content, check_doubt
from .._model.markets.market import Market, content_of, market_with
from .._model.numbered.layout import Layout, Lines, layout_of
from .._model.results.matches import Assignment
from .._model.trust.trust import TrustLike, triples, trust_of

Cells = NDArray[np.int64]  # each is view * supplies + supply, where the view is the requester, or 0 for all

_HOPEFUL = (4.5, 0.5)


class Learner(Protocol):
    """What `tbm.simulate` asks of a trust model."""

    def trust(self, rng: np.random.Generator) -> TrustLike | Market:
        """The trust for the next round, in any form that `Market` takes, or as `market.replace(reports=...)`."""

    def update(self, assignments: Sequence[Assignment], succeeded: Collection[Assignment]) -> None:
        """Learns from one round: all its assignments, and those of them that succeeded."""


class BetaLearner:
    """A Beta distribution for each performer's success rate at each task.

    Args:
        prior: the successes and failures that each distribution starts from. The default is hopeful,
            since a performer that is never hired is never learned about. A mapping gives a performer, or a
            (performer, task), its own pair, and the key None gives that of the rest.
        forgetting: the share of the evidence that is lost each round; 0 remembers everything.
        thompson: whether to draw the trust from the distributions, which explores, or take their means.
        private: whether each requester learns from its own assignments alone.

    Raises:
        MarketError: for a prior that is not two positive numbers, or `forgetting` outside [0, 1].
    """

    _layout: Layout
    _prior: Floats  # successes and failures: one pair, or one for each supply
    _kept: float  # 1 - forgetting
    _thompson: bool
    _private: bool
    _evidence: tuple[Cells, Floats]  # the cells that have been tried, in order, and their successes and failures

    def __init__(
        self,
        market: Market,
        prior: tuple[float, float] | Mapping[Any, tuple[float, float]] = _HOPEFUL,
        *,
        forgetting: float = 0.0,
        thompson: bool = False,
        private: bool = False,
    ) -> None:
        self._layout = content_of(checks.instance(market, Market, "market")).layout
        self._prior = _priors(self._layout, prior) if isinstance(prior, Mapping) else _pair(prior, "prior")
        self._kept = 1 - checks.probability(forgetting, "forgetting")
        self._thompson, self._private = checks.flag(thompson, "thompson"), checks.flag(private, "private")
        self._evidence = np.empty(0, np.int64), np.empty((2, 0))

    def trust(self, rng: np.random.Generator) -> Any:
        """An array by (requester, performer, task), whose first axis has length 1 unless the learner is private.

        Where that would be past the limit on `Market.trust_array`, a mapping of the triples that can be used.
        """
        layout = self._layout
        shape = len(layout.requesters) if self._private else 1, *layout.axes[1:]
        if math.prod(shape) > limits.TRUST_CELLS:
            return dict(zip(triples(layout, self._lines), self._figures(rng).tolist(), strict=True))
        rates, supplies = np.full(shape, np.nan), len(layout.supply_task)
        drawn = self._rates(np.arange(shape[0] * supplies), rng).reshape(shape[0], supplies)
        rates[:, layout.supply_performer, layout.supply_task] = drawn
        return rates

    def update(self, assignments: Sequence[Assignment], succeeded: Collection[Assignment]) -> None:
        """Raises `MarketError`, and learns nothing, if an assignment is not of this market."""
        layout, successes = self._layout, set(succeeded)

        def place(a: Assignment) -> tuple[int, int]:
            checks.instance(a, Assignment, "it")
            if a.requester not in layout.requesters or (a.performer, a.task) not in layout.supplies:
                raise MarketError("it is not an assignment of the learner's market")
            view = layout.requesters[a.requester] if self._private else 0
            return int(a not in successes), view * len(layout.supplies) + layout.supplies[a.performer, a.task]

        failed, tried = np.array(checks.each(assignments, "assignments", place), np.int64).reshape(-1, 2).T
        if not successes.issubset(assignments):
            raise MarketError("succeeded has an entry that is not among the assignments")
        cells = np.union1d(self._evidence[0], tried)
        counts = self._counts(cells) * self._kept
        np.add.at(counts, (failed, cells.searchsorted(tried)), 1)
        self._evidence = cells, counts

    @property
    def _lines(self) -> Lines:
        return self._layout.private_lines if self._private else self._layout.common_lines

    def _figures(self, rng: np.random.Generator) -> Floats:
        """As `_lines` lays them out."""
        lines = self._lines
        return self._rates(lines.view.clip(0) * np.int64(len(self._layout.supply_task)) + lines.supply, rng)

    def _rates(self, cells: Cells, rng: np.random.Generator) -> Floats:
        prior = self._prior[:, None] if self._prior.ndim == 1 else self._prior[:, cells % max(self._prior.shape[1], 1)]
        good, bad = self._counts(cells) + prior
        rates: Floats = rng.beta(good, bad) if self._thompson else good / (good + bad)
        return rates

    def _counts(self, cells: Cells) -> Floats:
        tried, counts = self._evidence
        if not len(tried):
            return np.zeros((2, len(cells)))
        nearest = tried[:-1].searchsorted(cells)
        return np.where(tried[nearest] == cells, counts[:, nearest], 0.0)

    def __getstate__(self) -> pickling.State:
        return pickling.pack(
            self,
            BetaLearner,
            offers=self._layout.columns,
            prior=self._prior,
            kept=self._kept,
            thompson=self._thompson,
            private=self._private,
            tried=self._evidence,
        )

    def __setstate__(self, state: pickling.State) -> None:
        saved = pickling.unpack(self, state, migration.learner)
        self._layout, self._prior, self._kept = layout_of(saved["offers"]), saved["prior"], saved["kept"]
        self._thompson, self._private = saved["thompson"], saved["private"]
        evidence = saved["tried"] if "tried" in saved else saved["evidence"]
        if isinstance(evidence, np.ndarray):  # of every cell, as release 1.0 kept it
            counts = evidence.reshape(2, -1)
            cells = np.flatnonzero(counts.any(axis=0))
            evidence = cells, counts[:, cells]
        self._evidence = evidence


def _pair(prior: object, what: str) -> Floats:
    pair = checks.amounts(prior, 2, what)
    if not pair.all():
        raise MarketError(f"both numbers of the {what} must be above 0, and it is {checks.show(prior)}")
    return pair


def _priors(layout: Layout, given: Mapping[Any, object]) -> Floats:
    """By supply. The most specific key counts."""
    pairs: dict[object, Floats] = {None: np.array(_HOPEFUL)}
    for key, prior in given.items():
        if isinstance(key, tuple):
            key = tuple(checks.name(part, "a key of prior") for part in key)
        elif key is not None:
            key = checks.name(key, "a key of prior")
        if key is not None and key not in layout.performers and key not in layout.supplies:
            raise MarketError(f"prior: {checks.show(key)} is no performer, or (performer, task), that has a bid")
        pairs[key] = _pair(prior, f"prior of {checks.show(key)}")
    chosen = [pairs.get(supply, pairs.get(supply[0], pairs[None])) for supply in layout.supplies]
    return np.array(chosen).reshape(-1, 2).T


def believed(market: Market, learner: Learner, rng: np.random.Generator) -> Market:
    """The market with the learner's trust. A `BetaLearner` of its own gives only the figures that can be used."""
    old = content_of(market)
    plain = getattr(learner.trust, "__func__", None) is BetaLearner.trust
    if plain and isinstance(learner, BetaLearner) and learner._layout.columns == old.layout.columns:
        lines = old.layout.lines_for(learner._lines.views)
        trust = trust_of(old.layout, lines, learner._figures(rng), old.trust.opinions)
        check_doubt(trust, trust.figures)
        return market_with(Content(old.layout, old.amounts, trust, old.free_disposal))
    given = learner.trust(rng)
    if given is None:
        raise MarketError("the learner's trust(rng) returned None")
    if not isinstance(given, Market):
        return market.replace(trust=given)
    new = content_of(given)
    same = new.layout.columns == old.layout.columns and new.free_disposal == old.free_disposal
    if not same or not np.array_equal(new.amounts.money, old.amounts.money):
        raise MarketError("the learner's trust(rng) returned a market that differs in more than its trust and reports")
    return given
