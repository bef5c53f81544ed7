"""Knapsacks, identical performers and coverage: against brute force and HiGHS, and without a large tree."""

from functools import cache
from random import Random
from statistics import geometric_mean

import oracle
import pytest
from samples import (
    PATHS,
    assert_solved,
    assignment_market,
    engine,
    highs_optimum,
    loaded_market,
    medium_assignment_market,
    medium_loaded_market,
)

import tbm
from tbm import Bid, Market, Valuation

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")


@cache
def small(seed):
    data = loaded_market(seed)
    return Market.from_dict(data), oracle.limited_optimum(data)


def nodes(market, optimum=None):
    result = tbm.solve(market, time_limit=60)
    assert result.status == "optimal"
    assert optimum is None or result.welfare == pytest.approx(optimum)
    return result.stats["nodes"]


def test_small_markets_agree_with_brute_force(path):
    for seed in range(120):
        assert_solved(*small(seed), threads=2 if path == "shared passes" else 1)


def test_medium_markets_agree_with_highs():
    for seed in range(24):
        market = Market.from_dict(medium_loaded_market(seed))
        optimum = highs_optimum(market)
        for name in ("default", "cuts", "restarts", "rivals"):
            with engine(**PATHS[name]):
                assert_solved(market, optimum, 1e-7)


def test_whole_knapsacks_in_the_bound_lose_no_optimum():
    drawn = [assignment_market(seed) for seed in range(40)]
    cases = [(Market.from_dict(data), oracle.limited_optimum(data)) for data in drawn]
    markets = [Market.from_dict(medium_assignment_market(seed)) for seed in range(12)]
    for market, optimum in cases + [(market, highs_optimum(market)) for market in markets]:
        for off in ([], ["cut_rounds"]):
            with engine(off, **PATHS["passes"]):
                assert_solved(market, optimum, 1e-7)


def test_lorries_that_no_load_fills_are_not_searched_to_the_end():
    """Every weight is a multiple of 3 but one, so all lorries but one have room left."""
    random = Random(1)
    weights, lorries = [3 * random.randint(100, 300) for _ in range(30)] + [301], [2000, 3002, 4001, 2501]
    market = Market(
        [Valuation("shipper", [f"t{n}"], weight) for n, weight in enumerate(weights)],
        [
            Bid(f"p{k}", [f"t{n}"], 0, uses={"kg": w})
            for k in range(4)
            for n, w in enumerate(weights)
            if k < 1 or n < 30
        ],
        limits=[{"performer": f"p{k}", "resource": "kg", "at_most": most} for k, most in enumerate(lorries)],
    )
    assert nodes(market, sum(most // 3 * 3 for most in lorries) + 1) < 20_000


def test_identical_workers_are_counted_by_pattern():
    """Each has time for one long job and one short, or for three short ones."""
    workers, jobs = [f"p{n}" for n in range(40)], {"long": (7, 10, 25), "short": (4, 5, 61)}
    market = Market(
        [Valuation("r", [job], value) for job, (_, value, _) in jobs.items()],
        [Bid(p, [job], 1, uses={"hours": hours}) for p in workers for job, (hours, _, _) in jobs.items()],
        limits=[{"requester": "r", "task": job, "at_most": most} for job, (_, _, most) in jobs.items()]
        + [{"performer": p, "task": "*", "at_most": 9} for p in workers]
        + [{"performer": p, "resource": "hours", "at_most": 13} for p in workers],
        fixed_costs=[{"performer": p, "cost": 2} for p in workers],
    )
    assert nodes(market, 25 * 9 + 61 * 4 - 2 * (25 + 12)) < 10


def test_coverage_is_cut_by_its_levels_of_trust():
    markets = [tbm.generate("towers", seed) for seed in range(1, 6)]
    with engine(off=["nested_levels"]):
        plain = [tbm.solve(market) for market in markets]
    assert geometric_mean(nodes(p.market, p.welfare) / p.stats["nodes"] for p in plain) < 0.7


@pytest.mark.parametrize("seed", range(4))
def test_a_rival_cuts_off_the_odd_one_out_of_each_cluster(seed):
    """Pairs of tasks are wanted in six clusters, each with an odd number of performers, whose trust differs."""
    random, valuations, bids, trust = Random(seed), [], [], {}
    for cluster in range(6):
        tasks = [f"t{cluster}.{n}" for n in range(6)]
        valuations += [Valuation(f"r{cluster}.{n}", random.sample(tasks, 2), 63) for n in range(25)]
        for name in (f"p{cluster}.{n}" for n in range(5)):
            trust[name] = round(random.uniform(0.6, 1), 3)
            bids += [Bid(name, [task], round(10 * trust[name] ** 2), "one") for task in random.sample(tasks, 3)]
        valuations.append(Valuation(f"link{cluster}", [tasks[0], f"t{(cluster + 1) % 6}.0"], 63))
    assert nodes(Market(valuations, bids, trust, free_disposal=True)) < 3000


def test_the_size_of_the_lots_does_not_change_the_search():
    data = tbm.generate("bulk", 1, scale=0.5).to_dict()
    usual = tbm.solve(Market.from_dict(data))
    for row in data["bids"]:
        row["quantity"] *= 128
    for row in data["bids"] + data["fixed_costs"]:
        row["cost"] *= 128
    for row in data["limits"]:
        row["at_least"] *= 128 if "requester" in row else 1
    assert nodes(Market.from_dict(data), 128 * usual.welfare) <= 2 * usual.stats["nodes"]
