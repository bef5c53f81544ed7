"""The optimum, against brute force and HiGHS, on every path of the engine."""

from functools import cache
from random import Random

import numpy as np
import oracle
import pytest
from samples import PATHS, assert_optimal, auction, engine, highs_optimum, medium_market, random_market, small_market

import tbm
from tbm import Bid, Market, Valuation
from tbm._engine import instruction_sets

SOUND = [
    "default",
    "sparse factors",
    "cuts",
    "restarts",
    "secants",
    "symmetry breaking",
    "passes",
    "shared passes",
    "portable",
]


@cache
def small(seed):
    data = small_market(seed)
    return Market.from_dict(data), oracle.optimum(data)


@cache
def medium(seed):
    market = Market.from_dict(medium_market(seed))
    return market, highs_optimum(market)


def test_small_markets_agree_with_brute_force(path):
    for seed in range(400):
        market, optimum = small(seed)
        assert_optimal(market, tbm.solve(market, threads=2 if path == "shared passes" else 1), optimum)


def test_small_graphs_agree_with_brute_force(path):
    for seed in range(120):
        market, optimum = small(seed)
        graph = tbm.expand(market)
        assert_optimal(graph, tbm.solve(graph, threads=2 if path == "shared passes" else 1), optimum)


def test_pricing_agrees_with_brute_force(path):
    """Few valuations and many performers, so that hyperedges are found by their prices, on and off the hull."""
    for seed in range(12):
        random = Random(seed)
        data = random_market(seed, offers=2, tasks=3, agents=2)
        data["bids"] = [{"performer": f"p{n}", "tasks": [f"t{n % 3}"], "cost": random.uniform(0, 3)} for n in range(9)]
        data["trust"] = [
            {"performer": f"p{n}", "probability": random.choice([0, 1, random.random()])} for n in range(9)
        ]
        market = Market.from_dict(data)
        assert_optimal(market, tbm.solve(market), oracle.optimum(data))


def test_replaced_weights_agree_with_brute_force(path):
    """The weights depend on the bid, and some are negative."""
    for seed in range(40):
        data = random_market(seed, offers=4)
        graph = tbm.expand(Market.from_dict(data))
        edges, weights = graph.valuations, np.random.default_rng(seed).uniform(-5, 20, len(graph.valuations))
        table = {(edges.offer(e), tuple(s.bid for s in edges.slices(e))): weights[e] for e in range(len(edges))}
        graph = graph.with_weights(weights)
        assert_optimal(graph, tbm.solve(graph), oracle.optimum(data, lambda *key, table=table: table[key]))


@pytest.mark.parametrize("name", SOUND)
def test_medium_markets_agree_with_highs(name):
    for seed in range(25):
        market, optimum = medium(seed)
        with engine(**PATHS[name]):
            for problem in (market, tbm.expand(market)):
                assert_optimal(problem, tbm.solve(problem, threads=3 if name == "shared passes" else 1), optimum, 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_auctions_agree_with_highs(seed):
    market = auction(70, 25, seed, size=(2, 5))
    optimum = highs_optimum(market)
    for name in SOUND:
        with engine(**PATHS[name]):
            assert_optimal(market, tbm.solve(market, threads=2), optimum, 1e-7)


@pytest.mark.parametrize("slices", [63, 64, 65, 128, 129, 200])
def test_bitsets_of_any_width(slices):
    """A bid for tasks that nobody wants pushes the slices that matter across the words."""
    for seed in range(25):
        data = {**random_market(seed, offers=4), "free_disposal": True}
        optimum, spare = oracle.optimum(data), slices - sum(len(bid["tasks"]) for bid in data["bids"])
        data["bids"].insert(
            len(data["bids"]) // 2, {"performer": "a0", "tasks": [f"x{n}" for n in range(spare)], "cost": 1}
        )
        graph = tbm.expand(Market.from_dict(data))
        assert graph.valuations.bitsets.shape[1] == -(-slices // 64)
        assert_optimal(graph, tbm.solve(graph), optimum)


@pytest.mark.parametrize("seed", range(12))
def test_long_bundles_with_parts_price_as_the_full_graph_does(seed):
    random, tasks = Random(seed), [f"t{n}" for n in range(7)]
    parts = [
        {tuple(sorted(random.sample(tasks, random.randint(1, 4)))): random.uniform(0, 120) for _ in range(5)}
        for _ in "ab"
    ]
    market = Market(
        [Valuation(name, tasks, 150, partial=own) for name, own in zip("ab", parts, strict=True)],
        [Bid(f"p{n}", [task], random.uniform(0, 8)) for task in tasks for n in range(4)],
        lambda *_: random.choice([random.random(), random.uniform(0.8, 1)]),
    )
    assert_optimal(market, tbm.solve(market), tbm.solve(tbm.expand(market)).welfare)


def test_a_bundle_of_300_tasks_without_parts():
    """With a sure performer at 1 and a 99.9% one at 0 for each task, only the number of sure ones matters."""
    tasks = [f"t{n}" for n in range(300)]
    bids = [Bid(name, [task], cost) for task in tasks for name, cost in (("sure", 1), ("cheap", 0))]
    for value in (900, 1100, 1300):
        market = Market([Valuation("r", tasks, value)], bids, {"sure": 1, "cheap": 0.999})
        assert_optimal(market, tbm.solve(market), max(value * 0.999 ** (300 - n) - n for n in range(301)))


def test_a_long_bundle_with_whole_bids():
    tasks = [f"t{n}" for n in range(40)]
    trust, cost = {"a": 0.99, "b": 0.98, "c": 0.999}, {"a": 100, "b": 20, "c": 500}
    market = Market([Valuation("r", tasks, 1000)], [Bid(name, tasks, cost[name]) for name in trust], trust)
    assert_optimal(market, tbm.solve(market), max(1000 * trust[name] ** 40 - cost[name] for name in trust))


def test_a_certain_bundle_of_any_size_may_have_parts():
    tasks = [f"t{n}" for n in range(500)]
    market = Market([Valuation("r", tasks, 900, partial={"t0": 2000})], [Bid("p", tasks, 100)])
    assert_optimal(market, tbm.solve(market), 800)


def test_sixteen_doubtful_tasks_with_parts():
    tasks = [f"t{n}" for n in range(16)]
    market = Market([Valuation("r", tasks, 100, partial={("t0", "t1"): 30})], [Bid("p", tasks, 1)], default_trust=0.9)
    assert_optimal(market, tbm.solve(market), 70 * 0.9**16 + 30 * 0.9**2 - 1)


def test_independent_parts_do_not_multiply():
    """Each triangle needs a branch, so searched together they would need 2^200."""
    goods = [[f"{n}.{k}" for k in range(3)] for n in range(200)]
    valuations = [Valuation(f"r{g[k]}", [g[k], g[k - 1]], 10 + k / 7) for g in goods for k in range(3)]
    market = Market(valuations, [Bid("seller", [good], 0) for g in goods for good in g])
    assert_optimal(market, tbm.solve(market, time_limit=60), 200 * (10 + 2 / 7))


@pytest.mark.parametrize("family", ["paper", "wide", "deep"])
def test_every_instruction_set_makes_the_same_search(family):
    market, searches = tbm.generate(family, 4), set()
    for name in [*instruction_sets(), "portable"]:
        with engine(kernels=name):
            result = tbm.solve(market)
        searches.add((result.matches, result.accepted_bids, result.stats["nodes"]))
    assert len(searches) == 1


def test_threads_share_a_long_search():
    market = tbm.generate("certain", 1)
    alone = tbm.solve(market)
    assert alone.stats["nodes"] > 100
    for threads in (2, 5):
        assert_optimal(market, tbm.solve(market, threads=threads), alone.welfare)


def test_a_start_never_changes_the_optimum(path):
    for seed in range(80):
        market, optimum = small(seed)
        rng = np.random.default_rng(seed)
        other = market.replace(trust=rng.choice([0, 0.5, 1], len(market.performers)), costs=market.costs[::-1])
        flipped = Market.from_dict({**market.to_dict(), "free_disposal": not market.free_disposal})
        for earlier in (other, flipped, small(seed + 1)[0]):
            assert_optimal(market, tbm.solve(market, start=tbm.solve(earlier)), optimum)


def test_starts_on_medium_markets():
    for seed in range(25):
        market, optimum = medium(seed)
        other = market.replace(trust=np.random.default_rng(seed).random(market.trust_array().shape))
        for earlier in (tbm.solve(other), tbm.solve(other, time_limit=0), tbm.solve(tbm.expand(other))):
            assert_optimal(market, tbm.solve(market, start=earlier), optimum, 1e-7)
            assert_optimal(market, tbm.solve(tbm.expand(market), start=earlier), optimum, 1e-7)
