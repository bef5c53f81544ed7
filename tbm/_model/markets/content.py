"""The inside of a market, for the rest of the package. Markets made by `replace` share the parts that it left alone."""

from dataclasses import dataclass
from functools import cached_property

from ..._common import checks
from ..._common.checks import Floats
from ..._common.errors import MarketError
from ..._engine import LARGEST_UNCERTAIN_BUNDLE
from ..numbered.layout import Layout
from ..stated.labels import AmountsLike, amounts_from
from ..stated.offers import Bid, Valuation, bids_in, valuations_in
from ..stated.worth import Worth
from ..trust.trust import Trust


class Amounts:
    """The values and then the costs, in `money`, and all that follows from them."""

    def __init__(self, layout: Layout, money: Floats) -> None:
        self.layout, self.money = layout, money

    @property
    def values(self) -> Floats:
        return self.money[: self.layout.valuation_count]

    @property
    def costs(self) -> Floats:
        return self.money[self.layout.valuation_count :]

    @cached_property
    def valuations(self) -> tuple[Valuation, ...]:
        return valuations_in(self.layout.columns, self.values.tolist())

    @cached_property
    def bids(self) -> tuple[Bid, ...]:
        return bids_in(self.layout.columns, self.costs.tolist())

    @cached_property
    def worth(self) -> Worth:
        return Worth(self.valuations)

    def replaced(self, values: AmountsLike | None, costs: AmountsLike | None) -> "Amounts":
        money, count = self.money.copy(), self.layout.valuation_count
        if values is not None:
            money[:count] = amounts_from(values, self.layout.wanted.agents, self.values, "values")
        if costs is not None:
            money[count:] = amounts_from(costs, self.layout.offered.agents, self.costs, "costs")
        return Amounts(self.layout, money)


@dataclass(slots=True, eq=False)
class Content:
    """Never changed. It is not frozen only because that would slow `Market.replace`."""

    layout: Layout
    amounts: Amounts
    trust: Trust
    free_disposal: bool

    @property
    def worth(self) -> Worth:
        return self.amounts.worth

    @property
    def version(self) -> int:
        """Of the formats: the lowest that holds this market."""
        if self.layout.terms is None:
            return 2 if self.trust.opinions.has_ratings else 1
        return 3 if self.layout.has_award_rules else 2


def check_doubt(trust: Trust, figures: Floats, absent: str | None = None) -> None:
    """Refuses a figure below 1 in a bundle whose parts are too many to weigh. The figures lie as `trust`'s own do."""
    layout, lines = trust.layout, trust.lines
    for index, entangled in layout.fragile.items():
        own = lines.line[layout.arrays.start[index] : layout.arrays.start[index + 1]]
        if layout.wanted.agents[index] != absent and any(
            figures[lines.start[n] : lines.start[n + 1]].min() < 1 for n in own
        ):
            raise MarketError(
                f"valuations[{index}] has {entangled} tasks that its stated parts entangle "
                "(by parts of several tasks, or by a task in several groups), and trust below 1"
                + ("" if absent is None else f" in the pivot of {checks.show(absent)}")
                + f"; the limit is {LARGEST_UNCERTAIN_BUNDLE} such tasks"
            )
