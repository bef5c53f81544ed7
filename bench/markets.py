"""The markets that a benchmark can name: those of `tbm.generate`, and some that each isolate one difficulty."""

from random import Random

import tbm
from tbm._simulation.generate import SCENARIOS
from tbm._simulation.generated.families import FAMILIES


def triangles(random: Random, scale: float) -> tbm.Market:
    """60 odd cycles of three bids, which one long bid keeps from falling apart."""
    count = round(60 * scale)
    corners = [(n, k) for n in range(count) for k in range(3)]
    sides = [tbm.Valuation(f"r{n}.{k}", [f"{n}.{k}", f"{n}.{(k + 1) % 3}"], random.uniform(9, 10)) for n, k in corners]
    link = tbm.Valuation("link", [f"{n}.0" for n in range(count)], 1)
    return tbm.Market([*sides, link], [tbm.Bid("seller", [f"{n}.{k}"], 0) for n, k in corners])


def parity(random: Random, scale: float) -> tbm.Market:
    """300 identical requesters want any two of three tasks, and the supply is odd. Every seed gives the same."""
    return tbm.Market(
        [tbm.Valuation(f"r{n}", list(pair), 10) for n in range(round(300 * scale)) for pair in ("ab", "bc", "ac")],
        [tbm.Bid(f"p{n}", ["abc"[n % 3]], 1) for n in range(3 * (round(100 * scale) | 1))],
        default_trust=0.9,
    )


def bundle(random: Random, scale: float) -> tbm.Market:
    """One certain bundle of 3,000 tasks, with two bids for each."""
    tasks = [f"t{n}" for n in range(round(3000 * scale))]
    bids = [tbm.Bid(f"p{n}.{task}", [task], round(random.uniform(1, 10), 2)) for task in tasks for n in range(2)]
    return tbm.Market([tbm.Valuation("buyer", tasks, 10 * len(tasks))], bids)


def rivals(random: Random, scale: float) -> tbm.Market:
    """Five requesters compete for the same 100 uncertain tasks, which four performers offer only whole."""
    tasks, performers = [f"t{n}" for n in range(round(100 * scale))], [f"p{n}" for n in range(4)]
    return tbm.Market(
        [tbm.Valuation(f"r{n}", tasks, round(random.uniform(800, 1200), 2)) for n in range(5)],
        [tbm.Bid(performer, tasks, round(random.uniform(100, 200), 2)) for performer in performers],
        {(p, task): round(1 - random.uniform(0, 1) / len(tasks), 6) for p in performers for task in tasks},
    )


def reverse(random: Random, scale: float) -> tbm.Market:
    """One buyer values each of 90 lots. 30 firms make 60 XOR bids each, and no lot can be bought twice."""
    price = {f"lot{n}": random.uniform(50, 150) for n in range(round(90 * scale))}
    bids, trust = [], {}
    for firm in (f"firm{n}" for n in range(round(30 * scale))):
        trust[firm] = round(random.uniform(0.85, 0.99), 2)
        for _ in range(60):
            lots = random.sample(list(price), min(random.randint(2, 8), len(price)))
            cost = sum(map(price.get, lots)) * trust[firm] * random.uniform(0.8, 1.2) * 0.98 ** len(lots)
            bids.append(tbm.Bid(firm, lots, round(cost, 2), "one"))
    return tbm.Market([tbm.Valuation("buyer", [lot], round(2 * price[lot], 2)) for lot in price], bids, trust)


def pairs(random: Random, scale: float) -> tbm.Market:
    """10,000 requesters, each with a task and a performer of its own."""
    count = round(10_000 * scale)
    return tbm.Market(
        [tbm.Valuation(f"r{n}", [f"t{n}"], round(random.uniform(50, 150), 2)) for n in range(count)],
        [tbm.Bid(f"p{n}", [f"t{n}"], round(random.uniform(10, 60), 2)) for n in range(count)],
        {f"p{n}": round(random.uniform(0.6, 1), 3) for n in range(count)},
    )


def even(random: Random, scale: float) -> tbm.Market:
    """`doubles` with 24 loads. It is easy until a pivot takes one away."""
    loads = [str(load) for load in range(2 * round(12 * scale))]
    return tbm.Market(
        [tbm.Valuation(f"r{load}", [load], round(random.uniform(29, 31), 2)) for load in loads],
        [tbm.Bid(f"van{n}", random.sample(loads, 2), round(random.uniform(9, 11), 2)) for n in range(5 * len(loads))],
    )


SPECIAL = {draw.__name__: draw for draw in (triangles, parity, bundle, rivals, reverse, pairs, even)}
NAMES = [*FAMILIES, *SCENARIOS, *SPECIAL]
SETS = {"families": list(FAMILIES), "scenarios": list(SCENARIOS), "special": list(SPECIAL)}


def named(name: str, seed: int = 1, scale: float = 1) -> tbm.Market:
    scale = int(scale) if scale == int(scale) else scale  # a family takes no float
    return SPECIAL[name](Random(seed), scale) if name in SPECIAL else tbm.generate(name, seed, scale=scale)
