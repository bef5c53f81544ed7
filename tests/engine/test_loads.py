"""Knapsacks, identical performers and coverage: against brute force and HiGHS, and without a large tree."""

from functools import cache
from random import Random

import oracle
import pytest
from samples import PATHS, assert_solved, engine, highs_optimum, loaded_market, medium_loaded_market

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
    market = tbm.generate("towers", 1)
    with engine(off=["nested_levels"]):
        plain = tbm.solve(market)
    assert 3 * nodes(market, plain.welfare) < plain.stats["nodes"]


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
