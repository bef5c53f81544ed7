"""The checker's programme for a market: refused at once if it is too large, and built with an eye on the clock."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from .. import checker
from .._engine import Control, Stopped
from .._model.markets.market import Market, content_of


def programme_of(market: Market, control: Control) -> checker.Programme:
    """Raises `checker.Refusal`, or `Stopped`."""
    pools = _pool_counts(market)
    checker.check_size(([pools[task] for task in offer.tasks], offer.backups) for offer in market.valuations)

    def look_at_clock() -> None:
        if control.is_over():
            raise Stopped

    class Rows(list[Any]):
        def __iter__(self) -> Iterator[Any]:
            for row in super().__iter__():
                look_at_clock()
                yield row

    class Reading(checker.Market):
        def trust(self, requester: str, performer: str, task: str) -> Fraction:
            look_at_clock()
            return super().trust(requester, performer, task)

        def count_subsets(self, count: int) -> None:
            look_at_clock()
            super().count_subsets(count)

    class Programme(checker.Programme):
        def add_row(self, *row: Any, **options: Any) -> None:
            look_at_clock()
            super().add_row(*row, **options)

    data = {key: Rows(entry) if isinstance(entry, list) else entry for key, entry in market.to_dict().items()}
    return Programme(Reading(data))


def _pool_counts(market: Market) -> dict[str, int]:
    """By task, from the trust in floats. The checker would first read every figure as a fraction."""
    content = content_of(market)
    layout, lines, figures = content.layout, content.trust.lines, content.trust.figures
    if content.trust.reports is not None:
        figures = figures.astype(np.float32).astype(np.float64)  # means that are equal may differ in their last bits
    # Performers who are trusted alike get the same sum. A chance collision only leaves the refusal to the checker.
    salts = np.random.default_rng(0).random(len(lines.sizes)).repeat(lines.sizes)
    sums = np.bincount(lines.supply, figures * salts, len(layout.supply_task)).tolist()
    backed = {
        task
        for offer, is_servable in zip(market.valuations, layout.servable, strict=True)
        if offer.backups and is_servable
        for task in offer.tasks
    }
    first = layout.first_supply.tolist()
    own = {task: sums[first[n] : first[n + 1]] for task, n in layout.tasks.items()}
    return {task: len(each if task in backed else set(each)) for task, each in own.items()}
