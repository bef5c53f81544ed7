"""Markets of every kind. A seed picks the traits, and then the market: `kind, market = draw(seed)`."""

import math
import warnings
from collections import defaultdict
from itertools import combinations
from random import Random
from typing import NamedTuple

from terms import Terms, add_terms, draw_terms

import tbm
from tbm._formats.programme import Programme

WITH_TERMS = 100_000  # the first seed that draws limits, backups and award rules too
MOST_OFFERS = 500
MOST_COLUMNS = 10_000  # of the pooled programme. HiGHS is too slow on more to check anything.


class Kind(NamedTuple):
    offers: int
    tasks: int
    demand: float  # the valuations' share of the offers
    wanted: tuple[int, int]  # the fewest and most tasks in a valuation
    offered: tuple[int, int]
    each: int  # the most offers of one agent
    locality: str
    copies: int  # the most copies of one agent
    prices: str
    groups: str  # the sides on which an agent's offers exclude each other
    disposal: bool
    trust: str
    worth: str
    terms: Terms | None = None

    def __str__(self) -> str:
        traits = self._asdict()
        traits.update(terms._asdict() if (terms := traits.pop("terms")) else {})
        shown = {key: "-".join(map(str, v)) if isinstance(v, tuple) else v for key, v in traits.items()}
        return " ".join(f"{key}={value}" for key, value in shown.items())


def draw(seed: int) -> tuple[Kind, tbm.Market]:
    random = Random(seed)
    while True:
        sketch = Sketch(draw_kind(random), random)
        if not 0 < sketch.columns() <= MOST_COLUMNS:
            continue
        if seed < WITH_TERMS:
            return sketch.kind, sketch.market()
        terms, data = draw_terms(random), sketch.market().to_dict()
        add_terms(data, terms, random)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tbm.MarketWarning)
            market = tbm.Market.from_dict({**data, "default_trust": 1})
        # Backups and the performer to fall back on add columns, and those of backups are not pooled.
        if market.allocations <= MOST_COLUMNS or (not terms.backups and _columns(market) <= MOST_COLUMNS):
            return sketch.kind._replace(terms=terms), market


def _columns(market: tbm.Market) -> float:
    try:
        return len(Programme(market).weights())
    except tbm.MarketError:
        return math.inf


def draw_kind(random: Random) -> Kind:
    """Weighted towards where general solvers are strong: few figures of trust, pairs, local ties and close prices."""
    pick, offers = random.choice, random.randint(30, MOST_OFFERS)
    return Kind(
        offers=offers,
        tasks=max(offers // pick((2, 3, 5, 5, 8, 8, 15, 40)), 3),
        demand=pick((0.2, 0.35, 0.5, 0.5, 0.65, 0.8)),
        wanted=pick(((1, 1), (1, 2), (2, 2), (2, 2), (1, 3), (2, 3), (3, 3), (2, 5), (4, 8))),
        offered=pick(((1, 1), (1, 1), (1, 2), (2, 2), (2, 2), (1, 3), (2, 4), (3, 6))),
        each=pick((1, 2, 3, 6)),
        locality=pick(("uniform", "popular", "runs", "near", "near", "grid", "clusters", "clusters")),
        copies=pick((1, 1, 1, 3, 12)),
        prices=pick(("noisy", "close", "close", "whole", "round", "flat")),
        groups=pick(("none", "none", "valuations", "bids", "both")),
        disposal=pick((False, True)),
        trust=pick(("certain", "certain", "certain", "common", "common", "stars", "performer", "task", "requester")),
        worth=pick(("whole", "whole", "whole", "singles", "pairs", "any", "nested")),
    )


class Sketch:
    """The offers of a market of one kind, and its trust."""

    def __init__(self, kind: Kind, random: Random) -> None:
        self.kind, self.random = kind, random
        self.list_price = [10 if kind.prices in ("close", "flat") else random.uniform(5, 15) for _ in range(kind.tasks)]
        self.original: dict[str, str] = {}  # a copy trusts, and is trusted, as its original
        self.figures: dict[tuple, float] = {}
        wanted = round(kind.demand * kind.offers)
        self.valuations = self.side("r", wanted, kind.wanted, "valuations", self.valuation)
        self.bids = self.side("p", kind.offers - wanted, kind.offered, "bids", self.bid)
        self.performers = defaultdict(dict)
        for performer, tasks, *_ in self.bids:
            for task in tasks:
                self.performers[task][performer] = None

    def side(self, prefix: str, count: int, sizes: tuple[int, int], name: str, terms) -> list[tuple]:
        kind, random, offers = self.kind, self.random, []
        while len(offers) < count:
            first, home = f"{prefix}{len(offers)}", random.randrange(kind.tasks)
            bundles = [self.bundle(home, random.randint(*sizes)) for _ in range(random.randint(1, kind.each))]
            if kind.worth == "nested" and name == "valuations":
                bundles = [bundles[0][: len(bundles[0]) - n] for n in range(min(len(bundles), len(bundles[0])))]
            own = [terms(first, tasks, "one" if kind.groups in (name, "both") else None) for tasks in bundles]
            for copy in range(random.randint(1, kind.copies)):
                self.original[f"{first}.{copy}"] = first
                offers += [(f"{first}.{copy}", *offer) for offer in own]
        return offers[:count]

    def bundle(self, home: int, size: int) -> list[str]:
        """Tasks around an agent's home, for the kinds that have locality."""
        random, count = self.random, self.kind.tasks
        size, width = min(size, count), math.isqrt(count)
        match self.kind.locality:
            case "uniform":
                tasks = random.sample(range(count), size)
            case "popular":
                tasks = [int(count * random.random() ** 2) for _ in range(size)]
            case "runs":
                start = home + random.randrange(3)
                tasks = range(start, start + size)
            case "near":
                tasks = random.sample(range(home, home + size + 3), size)
            case "grid":
                tasks = [home]
                while len(tasks) < size:
                    tasks.append(random.choice(tasks) + random.choice((1, -1, width, -width)))
            case _:  # clusters, with a rare bundle that ties two together
                span = self.kind.wanted[1] + self.kind.offered[1] + 2
                tasks = random.sample(range(home - home % span, home - home % span + span), size)
                if random.random() < 0.03:
                    tasks[0] = random.randrange(count)
        return [str(task) for task in dict.fromkeys(task % count for task in tasks)]

    def price(self, tasks: list[str], times: float) -> float:
        spread = {"close": 0.03, "flat": 0}.get(self.kind.prices, 0.3)
        amount = times * sum(self.list_price[int(task)] for task in tasks) * (1 + self.random.uniform(-spread, spread))
        step = {"whole": 1, "round": 5, "flat": 1}.get(self.kind.prices)
        return step * round(amount / step) if step else round(amount, 2)

    def valuation(self, requester: str, tasks: list[str], group: str | None) -> tuple:
        value, parts = self.price(tasks, 3 * 1.05 ** (len(tasks) - 1)), {}
        if self.kind.worth in ("singles", "any") and len(tasks) > 1:
            parts = {(task,): self.price([task], 1) if self.kind.worth == "singles" else value // 2 for task in tasks}
        elif self.kind.worth == "pairs" and len(tasks) > 2:
            parts = {two: self.price(list(two), 1.5) for two in list(combinations(tasks, 2))[:6]}
        if self.kind.worth == "any":  # one success gives half, and more add nothing until all succeed
            subsets = (some for size in range(2, len(tasks)) for some in combinations(tasks, size))
            parts |= dict.fromkeys(subsets, value // 2) if len(tasks) <= 4 else {}
        return tasks, value, group, parts

    def bid(self, performer: str, tasks: list[str], group: str | None) -> tuple:
        return tasks, self.price(tasks, self.figure(performer) ** 2), group

    def figure(self, performer: str, task: str | None = None, requester: str | None = None) -> float:
        """Trust, which strays a little from a performer's own figure for a task, and again for a requester."""
        key, random = (performer, task, requester), self.random
        if key not in self.figures:
            if task is not None:
                figure = self.figure(performer, task if requester else None) + random.uniform(-0.05, 0.05)
            elif self.kind.trust == "stars":
                figure = random.choice((0.7, 0.9, 1.0))
            else:
                figure = {"certain": 1.0, "common": 0.9}.get(self.kind.trust) or random.uniform(0.6, 1)
            self.figures[key] = round(min(figure, 1.0), 3)
        return self.figures[key]

    def trust(self, requester: str, performer: str, task: str) -> float:
        return self.figure(
            self.original[performer],
            task if self.kind.trust in ("task", "requester") else None,
            self.original[requester] if self.kind.trust == "requester" else None,
        )

    def columns(self) -> int:
        """At least the number of ways to serve a valuation from performers who are trusted differently."""
        apart = self.kind.trust in ("task", "requester")
        pools = {
            task: len({self.original[p] if apart else self.figure(self.original[p]) for p in performers})
            for task, performers in self.performers.items()
        }
        return sum(math.prod(pools.get(task, 0) for task in tasks) for _, tasks, *_ in self.valuations)

    def market(self) -> tbm.Market:
        trust = {}
        for requester, tasks, *_ in self.valuations:
            viewer = requester if self.kind.trust == "requester" else None
            for task in tasks:
                for performer in self.performers.get(task, ()):
                    trust[viewer, performer, task] = self.trust(requester, performer, task)
        valuations, bids = [tbm.Valuation(*v) for v in self.valuations], [tbm.Bid(*bid) for bid in self.bids]
        return tbm.Market(valuations, bids, trust, free_disposal=self.kind.disposal)
