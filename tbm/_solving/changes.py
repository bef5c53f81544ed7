"""The changes that can be made to a solved market, and the engine's input for a plain solve of each."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.checks import Floats
from .._engine import Flat, Shape
from .._model.markets.content import Content
from .._model.numbered.amendments import EntryCharges, with_offer_forced, with_row_lifted
from .._model.numbered.extras import Extras


class Change(NamedTuple):
    """One kind at a time, except that trust may move with an absence. Offers count the valuations first."""

    absent: str | None = None  # the agent whose offers and rows leave
    figures: Floats | None = None  # the trust, if that is moving
    offer: int = -1  # that must be `chosen` at least once, or else never
    chosen: bool = False
    lifted: int = -1  # a position in `limits`
    charges: dict[str, float] | None = None  # each agent pays its own if it wins anything, and may otherwise be absent

    @property
    def keeps_formulation(self) -> bool:
        """Whether the changed market's allocations are all to be found in a formulation of the unchanged one."""
        return self.lifted < 0 and self.charges is None


class Changer:
    def __init__(self, content: Content) -> None:
        self.content = content
        self._entry_charges = lru_cache(1)(lambda agents: EntryCharges(content.layout, agents))

    def shape(self, extras: Extras) -> Shape:
        lines = self.content.trust.lines
        return Shape(self.content.layout.arrays._replace(extras=extras, line=lines.line, line_start=lines.start))

    def flat(self, change: Change, component: NDArray[np.bool_] | None) -> Flat:
        """`component` flags the offers of the only one that is wanted."""
        content, layout, extras = self.content, self.content.layout, None
        if change.chosen:
            extras = with_offer_forced(layout, change.offer)
        elif change.lifted >= 0:
            extras = with_row_lifted(layout, change.lifted)
        elif change.charges is not None:
            extras = self._entry_charges(tuple(change.charges)).of(np.fromiter(change.charges.values(), float))
        shape = content.trust.lines.shape if extras is None else self.shape(extras)
        figures = content.trust.figures if change.figures is None else change.figures
        absent = -1 if change.absent is None else layout.agents.get(change.absent, -1)
        flat = Flat(shape, content.amounts.money, figures, content.free_disposal, None, absent)
        share = 1.0 if component is None else np.count_nonzero(component) / len(component)
        if change.offer >= 0 and not change.chosen:
            others = np.arange(len(layout.arrays.agent)) != change.offer
            component = others if component is None else others & component
        if component is not None:
            flat.confine(component, share)
        return flat
