"""How much of each scope an allocation takes, and so which fixed costs it pays."""

from collections import Counter
from collections.abc import Iterable

from ..numbered.layout import Layout
from ..numbered.scopes import count_over, scopes_of
from ..stated.terms import ROLES, FixedCosts, LimitKey, whole_amount


class Usage:
    """Of the valuations that are served and the bids that are accepted, each as often as it is listed."""

    def __init__(self, layout: Layout, served: Iterable[int], accepted: Iterable[int]) -> None:
        self.whole: Counter[LimitKey] = Counter()  # by scope or count, with resources in millionths
        self.fixed_costs: FixedCosts = ()
        if (terms := layout.terms) is None:
            return
        sides = (layout.wanted, served, 0), (layout.offered, accepted, layout.valuation_count)
        for role, ((agents, bundles, groups), chosen, first) in zip(ROLES, sides, strict=True):
            for n, times in Counter(chosen).items():
                for key, amount in scopes_of(role, agents[n], bundles[n], groups[n], terms.uses[first + n]).items():
                    self.whole[key] += times * amount
        self.whole.update([count_over(key) for key in self.whole if key[1] is not None])
        self.fixed_costs = tuple([row for row in terms.fixed_costs if row[0] in self.whole])

    def amount(self, key: LimitKey) -> float:
        """In the unit of the scope's rows."""
        return self.whole[key] / whole_amount(key, 1)
