"""What a scenario draws on, and what it writes into."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from random import Random
from typing import Any, NamedTuple, TypeVar

from ..._model.markets.market import Market, check_offer_count
from ..._model.stated.offers import Bid, Valuation

T = TypeVar("T")
XOR = "one"  # the group of offers of which an agent wins at most one


class Draft:
    """A market in the making. Tasks may be given as numbers.

    The order of a scenario's random draws is part of the promise that a seed gives the same market.
    """

    def __init__(self, seed: int, scale: float) -> None:
        self.random, self.scale = Random(seed), scale
        self.valuations: list[Valuation] = []
        self.bids: list[Bid] = []
        self.trusted: dict[tuple[None, str, str | None], float] = {}
        self.limits: list[dict[str, Any]] = []
        self.fixed_costs: list[dict[str, Any]] = []

    def scaled(self, count: int) -> int:
        return round(count * self.scale)

    def names(self, prefix: str, count: int) -> list[str]:
        """`count` of them at scale 1."""
        return [f"{prefix}{n}" for n in range(self.scaled(count))]

    def figure(self, low: float, high: float, times: float = 1, digits: int = 2) -> float:
        return round(times * self.random.uniform(low, high), digits)

    def some(self, items: Sequence[T], fewest: int, most: int) -> list[T]:
        return self.random.sample(items, self.random.randint(fewest, most))

    def want(
        self,
        requester: str,
        tasks: Iterable[object],
        value: float,
        group: str | None = None,
        parts: Mapping[tuple[str, ...], float] | None = None,
        backups: int = 0,
        required: bool = False,
    ) -> None:
        self.valuations.append(
            Valuation(requester, [str(task) for task in tasks], value, group, parts, None, backups, required)
        )
        check_offer_count(len(self.valuations) + len(self.bids))

    def bid(
        self,
        performer: str,
        tasks: Iterable[object],
        cost: float,
        group: str | None = None,
        uses: Mapping[str, float] | None = None,
        quantity: int = 1,
    ) -> None:
        self.bids.append(Bid(performer, [str(task) for task in tasks], cost, group, uses, quantity))
        check_offer_count(len(self.valuations) + len(self.bids))

    def limit(self, at_most: float, **what: object) -> None:
        self.limits.append({**{key: str(name) for key, name in what.items()}, "at_most": at_most})

    def trust(self, performer: str, probability: float, task: str | None = None) -> float:
        """States everyone's trust in the performer, and returns it."""
        self.trusted[None, performer, task] = probability
        return probability


class Scenario(NamedTuple):
    draw: Callable[[Draft], None]
    offers: float  # about how many it has at scale 1
    free_disposal: bool = False
    least_scale: float = 0.05  # below it there are too few tasks or agents to draw from
    growth: int = 1  # the offers grow with this power of the scale

    def market(self, seed: int, scale: float) -> Market:
        check_offer_count(int(self.offers * scale**self.growth))
        draft = Draft(seed, scale)
        self.draw(draft)
        return Market(
            draft.valuations,
            draft.bids,
            draft.trusted,
            free_disposal=self.free_disposal,
            limits=draft.limits or None,
            fixed_costs=draft.fixed_costs or None,
        )
