"""Markets whose structure calls for a device of its own, against brute force; and that the device then pays."""

import math
from functools import cache
from itertools import combinations, product
from random import Random

import oracle
import pytest
from samples import PATHS, assert_optimal, engine, highs_optimum

import tbm
from tbm import Bid, Market, Valuation

SOUND = [name for name, choices in PATHS.items() if not {"pivot_limit", "distortion", "kernels"} & choices.keys()]


@pytest.fixture(params=SOUND)
def sound_path(request):
    """With a simplex that works, since these markets are too large to enumerate."""
    with engine(**PATHS[request.param]):
        yield


def best_packing(bundles):
    """Of (set of goods as bits, value), by trying every set of goods."""
    best = {0: 0}
    for goods, value in bundles:
        for used, total in list(best.items()):
            if not used & goods:
                best[used | goods] = max(best.get(used | goods, 0), total + value)
    return max(best.values())


@cache
def packing(seed, sizes, count):
    random, goods = Random(seed), range(13)
    noise = random.choice([0, 1, 1000])
    bundles = [random.sample(goods, random.choice(sizes)) for _ in range(count)]
    values = [len(bundle) ** 1.2 * 10 + random.randint(0, noise) / max(noise / 5, 1) for bundle in bundles]
    market = Market(
        [Valuation(f"r{n}", bundle, value) for n, (bundle, value) in enumerate(zip(bundles, values, strict=True))],
        [Bid("seller", [good], 0) for good in goods],
    )
    return market, best_packing(zip([sum(1 << good for good in bundle) for bundle in bundles], values, strict=True))


@pytest.mark.parametrize(("sizes", "count"), [((2,), 30), ((3,), 50), ((2, 3, 4), 70), ((4, 5), 140)])
def test_auctions_from_odd_cycles_to_dense_conflicts(sizes, count, sound_path):
    for seed in range(10):
        market, optimum = packing(seed, sizes, count)
        assert_optimal(market, tbm.solve(market), optimum)


def test_a_dense_auction_is_proved_on_bitsets_without_the_simplex():
    market, optimum = packing(1, (4, 5), 140)
    with engine(pivot_limit=0):
        result = tbm.solve(market)
    with engine(pivot_limit=0, off=["clique_search"]):
        assert tbm.solve(market).stats["nodes"] > 100
    assert_optimal(market, result, optimum)
    assert result.stats["nodes"] == 1


def test_many_buyers_and_sellers_of_one_task_need_only_a_price():
    random, count = Random(1), 30_000
    values, costs = (sorted(random.uniform(0, 10) for _ in range(count)) for _ in "vc")
    market = Market(
        [Valuation(f"r{n}", ["t"], value) for n, value in enumerate(values)],
        [Bid(f"p{n}", ["t"], cost) for n, cost in enumerate(costs)],
    )
    optimum = math.fsum(max(value - cost, 0) for value, cost in zip(reversed(values), costs, strict=True))
    with engine(pivot_limit=3):
        assert_optimal(market, tbm.solve(market, time_limit=60), optimum)


@cache
def remainders(seed):
    """Bundles of two, three or five of a few tasks, from many agents, so that only some totals can balance."""
    random, tasks = Random(seed), range(5)

    def side(size, each):
        return [(random.sample(tasks, size), size * each + random.randint(0, 3)) for _ in range(random.randint(5, 8))]

    wanted, offered = random.sample([2, 3, 4, 5], 2)
    sides, best = (side(wanted, 20), side(offered, 5)), []
    for offers, sign in zip(sides, (1, -1), strict=True):
        best.append({})
        for chosen in oracle.subsets(offers):
            counts = tuple(sum(task in bundle for bundle, _ in chosen) for task in tasks)
            best[-1][counts] = max(best[-1].get(counts, -math.inf), sign * sum(amount for _, amount in chosen))
    market = Market(
        [Valuation(f"r{n}", *offer) for n, offer in enumerate(sides[0])],
        [Bid(f"p{n}", *offer) for n, offer in enumerate(sides[1])],
        free_disposal=seed % 2 == 1,
    )
    return market, max(
        value + cost
        for (demand, value), (supply, cost) in product(best[0].items(), best[1].items())
        if demand == supply or (market.free_disposal and all(map(int.__le__, demand, supply)))
    )


def test_supply_that_comes_in_other_multiples_than_demand(sound_path):
    for seed in range(40):
        market, optimum = remainders(seed)
        assert_optimal(market, tbm.solve(market), optimum)


def test_parity_is_cut_however_cheap_the_root():
    for seed in range(200):
        assert tbm.solve(tbm.generate("doubles", seed)).stats["nodes"] < 300, seed


def test_cuts_see_a_remainder_of_three():
    """100 performers each do one task, and all demand comes in threes. No tree of modest size shows that one idles."""
    random, tasks = Random(1), "abcdef"
    market = Market(
        [Valuation(f"r{n}", random.sample(tasks, 3), 30 + random.random()) for n in range(90)],
        [Bid(f"p{n}", [task], 1 + random.random(), "one") for n in range(100) for task in random.sample(tasks, 3)],
    )
    result = tbm.solve(market, time_limit=60)
    assert_optimal(market, result, highs_optimum(market), 1e-7)
    assert result.stats["nodes"] < 20000


@cache
def jobs(seed):
    """Requesters need all of nine uncertain tasks, which performers sell in packages."""
    random, tasks = Random(seed), range(9)
    packages = [random.sample(tasks, random.randint(2, 5)) for _ in range(7)] + [list(tasks)]
    costs = [len(package) * random.uniform(2, 10) for package in packages]
    trust = [
        {task: random.choice([1, random.uniform(0.7, 1), 0.95, 0.9 * (seed % 3 > 0)]) for task in p} for p in packages
    ]
    value = random.choice([100, 300, 3000])
    market = Market(
        [Valuation("buyer", tasks, value)],
        [Bid(f"p{n}", package, cost) for n, (package, cost) in enumerate(zip(packages, costs, strict=True))],
        {(f"p{n}", str(task)): chance for n, own in enumerate(trust) for task, chance in own.items()},
        free_disposal=seed % 2 == 1,
    )
    optimum = 0
    for chosen in oracle.subsets(range(len(packages))):
        chances = [[trust[n][task] for n in chosen if task in trust[n]] for task in tasks]
        if all(len(each) == 1 or (each and market.free_disposal) for each in chances):
            optimum = max(optimum, value * math.prod(map(max, chances)) - sum(costs[n] for n in chosen))
    return market, optimum


def test_long_bundles_that_are_all_or_nothing(sound_path):
    for seed in range(40):
        market, optimum = jobs(seed)
        assert_optimal(market, tbm.solve(market), optimum)


def test_copies_of_an_agent_whose_offers_form_an_odd_cycle_are_not_merged(path):
    """Two such agents win four of their five pairs, where one with every limit doubled would win all five."""
    pairs = [[n, (n + 1) % 5] for n in range(5)]
    market = Market(
        [Valuation(name, pair, 10) for name in "ab" for pair in pairs],
        [Bid(f"p{n}", [task], 0) for n in range(2) for task in range(5)],
    )
    assert_optimal(market, tbm.solve(market), 40)


def test_odd_cycles_that_one_bid_ties_together_do_not_multiply():
    sides = [pair for n in range(60) for pair in combinations(range(3 * n, 3 * n + 3), 2)]
    valuations = [Valuation(f"r{n}", pair, 10 + n % 3 / 7) for n, pair in enumerate(sides)]
    link = Valuation("link", range(0, 180, 3), 1)
    market = Market([*valuations, link], [Bid("seller", [good], 0) for good in range(180)])
    result = tbm.solve(market, time_limit=60)
    assert_optimal(market, result, 60 * (10 + 2 / 7) + 1)
    assert result.stats["nodes"] < 200


@pytest.mark.parametrize("name", ["menus", "doubles", "rides", "clones", "towns", "swaps", "shifts", "panels"])
def test_scenarios_are_proved_in_small_trees(name):
    market = tbm.generate(name, 11)
    result = tbm.solve(market, time_limit=60)
    with engine(**PATHS["restarts"], merged_hyperedges=0 if name != "clones" else 1000):
        assert_optimal(market, result, tbm.solve(market, time_limit=60).welfare)
    assert result.stats["nodes"] < 5000


@pytest.mark.parametrize(
    ("name", "scale"), [("packages", 1), ("lanes", 2), ("certain", 2), ("towns", 30), ("shifts", 20)]
)
def test_a_hard_market_has_a_fair_allocation_long_before_its_proof(name, scale):
    class Fair(Exception):
        pass

    def watch(welfare, bound):
        if welfare > 0.6 * bound:
            raise Fair

    market = tbm.generate(name, 1, scale=scale)
    with pytest.raises(Fair) as caught:
        tbm.solve(market, time_limit=120, progress=watch)
    assert tbm.verify(market, caught.value.result) > 0.6 * caught.value.result.bound
