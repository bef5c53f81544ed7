"""The families: bundles are drawn uniformly, and every figure has its own noise."""

from random import Random
from typing import NamedTuple

from ..._model.markets.market import Market, check_offer_count
from ..._model.stated.offers import Bid, Valuation


class Side(NamedTuple):
    agents: int
    offers: tuple[int, int]  # the fewest and most for each agent
    tasks: tuple[int, int]  # in each offer


class Family(NamedTuple):
    tasks: int
    demand: Side
    supply: Side
    traits: tuple[str, ...] = ()

    def market(self, seed: int, scale: int) -> Market:
        check_offer_count(scale * (self.demand.agents + self.supply.agents))
        return _Draw(self, Random(seed), scale).market()


FAMILIES = {
    "tiny": Family(4, Side(5, (1, 2), (1, 3)), Side(5, (1, 2), (1, 2))),
    "paper": Family(5, Side(20, (1, 4), (1, 4)), Side(15, (1, 4), (1, 3))),
    "paper-xor": Family(5, Side(20, (1, 4), (1, 4)), Side(15, (1, 4), (1, 4)), ("disposal", "xor")),
    "wide": Family(30, Side(80, (1, 3), (1, 3)), Side(60, (1, 4), (1, 3))),
    "reputation": Family(12, Side(40, (1, 3), (1, 3)), Side(30, (1, 3), (1, 3)), ("disposal", "reputation")),
    "certain": Family(30, Side(100, (1, 3), (2, 6)), Side(80, (1, 3), (2, 5)), ("xor", "certain")),
    "deep": Family(10, Side(12, (1, 2), (5, 7)), Side(40, (2, 4), (1, 3)), ("disposal", "partial")),
    "city": Family(300, Side(800, (1, 3), (1, 3)), Side(600, (1, 4), (1, 2)), ("disposal",)),
}


class _Draw:
    """The order of the random draws is part of the promise that a seed gives the same market."""

    def __init__(self, family: Family, random: Random, scale: int) -> None:
        self.family, self.random, self.scale = family, random, scale
        self.tasks = [f"t{n}" for n in range(family.tasks * scale)]
        self.list_price = {task: random.uniform(10, 30) for task in self.tasks}
        self.group = "one" if "xor" in family.traits else None
        self.skill: dict[tuple[str, str], float] = {}
        self.trust: dict[tuple[str | None, str, str | None], float] = {}

    def market(self) -> Market:
        family = self.family
        bids = [bid for n in range(family.supply.agents * self.scale) for bid in self.performer(f"p{n}")]
        supplies: dict[str, list[tuple[int, str]]] = {task: [] for task in self.tasks}
        for place, (performer, task) in enumerate(self.skill):
            supplies[task].append((place, performer))
        valuations = []
        for n in range(family.demand.agents * self.scale):
            own = [self.valuation(f"r{n}", tasks) for tasks in self.bundles(family.demand)]
            valuations += own
            if not {"reputation", "certain"} & set(family.traits):
                wanted = {task for valuation in own for task in valuation.tasks}
                for _, performer, task in sorted((*supply, job) for job in wanted for supply in supplies[job]):
                    self.trust[f"r{n}", performer, task] = self.near(self.skill[performer, task])
        return Market(valuations, bids, self.trust, free_disposal="disposal" in family.traits)

    def bundles(self, side: Side) -> list[tuple[str, ...]]:
        distinct = []
        for _ in range(self.random.randint(*side.offers)):
            size = self.random.randint(*side.tasks)
            bundle = tuple(sorted(self.random.sample(self.tasks, size)))
            if bundle not in distinct:
                distinct.append(bundle)
        return distinct

    def near(self, chance: float, deviation: float = 0.05) -> float:
        return round(sorted((0.3, self.random.gauss(chance, deviation), 1.0))[1], 3)

    def performer(self, name: str) -> list[Bid]:
        """Skill costs more, and each further task of a bundle takes 5% off."""
        quality, bids = self.near(0.85, 0.1), []
        if "reputation" in self.family.traits:
            self.trust[None, name, None] = quality
        for tasks in self.bundles(self.family.supply):
            cost = 0.0
            for task in tasks:
                skill = self.skill.setdefault((name, task), self.near(quality))
                cost += self.list_price[task] * (0.2 + 0.6 * skill)
            factor = self.random.uniform(0.8, 1.2) * 0.95 ** (len(tasks) - 1)
            bids.append(Bid(name, tasks, round(cost * factor, 2), self.group))
        return bids

    def valuation(self, name: str, tasks: tuple[str, ...]) -> Valuation:
        """Each further task of a bundle adds 10%."""
        prices = [self.list_price[task] for task in tasks]
        value = round(sum(prices) * self.random.uniform(1, 2) * 1.1 ** (len(tasks) - 1), 2)
        parts = []
        if "partial" in self.family.traits and len(tasks) > 1:
            parts = [([task], round(self.list_price[task] * self.random.uniform(0, 0.6), 2)) for task in tasks]
        return Valuation(name, tasks, value, self.group, parts)
