"""Award rules, against brute force and HiGHS on every path of the engine."""

import math
import pickle
from functools import cache

import numpy as np
import oracle
import pytest
from samples import FIXTURES, assert_optimal, assert_solved, highs_optimum, medium_ruled_market, ruled_market

import tbm
from tbm import Bid, Market, Valuation

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")


@cache
def small(seed):
    data = ruled_market(seed)
    return Market.from_dict(data), oracle.limited_optimum(data)


def test_small_markets_and_their_graphs_agree_with_brute_force(path):
    for seed in range(150):
        market, optimum = small(seed)
        for problem in (market, tbm.expand(market)):
            assert_solved(problem, optimum, threads=2 if path == "shared passes" else 1)


def test_rules_that_clash_once_trust_is_ignored(path):
    """Row aggregation then has nothing to search."""
    assert_solved(*small(110739))


def test_medium_markets_agree_with_highs():
    for seed in range(40):
        market = Market.from_dict(medium_ruled_market(seed))
        assert_solved(market, highs_optimum(market), 1e-7)


def test_replaced_weights_agree_with_brute_force():
    for seed in range(80):
        data = ruled_market(seed)
        graph = tbm.expand(Market.from_dict(data))
        weights = np.random.default_rng(seed).uniform(-5, 20, len(graph.valuations))
        listed = [(n, crews) for n in range(len(data["valuations"])) for crews in oracle.hyperedges(data, n)]
        known = dict(zip(listed, weights, strict=True))
        optimum = oracle.limited_optimum(data, lambda *key, known=known: known[key])
        assert_solved(graph.with_weights(weights), optimum, seed=seed if seed % 2 else None)


def test_a_seed_and_a_start_keep_the_optimum():
    for seed in range(150):
        market, optimum = small(seed)
        assert_solved(market, optimum, seed=seed)
        if optimum > -math.inf:
            other = market.replace(costs=market.costs[::-1], fixed_costs=market.fixed_costs[1:])
            assert_solved(other, oracle.limited_optimum(other.to_dict()), start=tbm.solve(market))


def test_results_survive_json_pickles_and_batches():
    markets = [market for market, optimum in map(small, range(60)) if optimum > -math.inf]
    for market, result in zip(markets, tbm.solve_many(markets), strict=True):
        for twin in (pickle.loads(pickle.dumps(result)), tbm.Result.from_dict(result.to_dict(), market)):
            assert (twin.to_dict(), twin.fixed_costs) == (result.to_dict(), result.fixed_costs)
            assert tbm.verify(market, twin) == pytest.approx(result.welfare)


def test_every_rule_at_once():
    market = tbm.read(FIXTURES / "market-v3.json")
    result = tbm.solve(market)
    assert_optimal(market, result, 130 * 14 + 30 - 500 - 700 - 25 - 7.5)
    assert (result.accepted_bids, result.fixed_costs) == ((0, 1), market.fixed_costs)
    assert result.to_dict()["format"] == "tbm-result/2"


@pytest.mark.parametrize(("name", "scale"), [("sourcing", 0.6), ("plants", 0.2)])
def test_the_scenarios_agree_with_highs(name, scale):
    market = tbm.generate(name, scale=scale)
    assert_solved(market, highs_optimum(market), 1e-7)


@pytest.mark.parametrize("seed", [None, 1])
def test_a_large_quantity_is_one_match_many_times(seed):
    bids = [Bid("p", "a", 5, quantity=60_000), Bid("p", "a", 9, quantity=100_000), Bid("q", "a", 1, quantity=40_000)]
    market = Market([Valuation("r", "a", 1)], bids, limits=[{"requester": "r", "task": "a", "at_least": 100_000}])
    result = tbm.solve(market, seed=seed)
    assert (result.accepted_bids, tbm.verify(market, result)) == ((0, 2), 100_000 - 6)
    assert len(pickle.dumps(result)) < 4 * 100_000  # a repeat is a reference to the first


def test_the_engine_names_the_rows_that_clash():
    lots, quotes = [Valuation("r", lot, 9) for lot in "ab"], [Bid(firm, lot, 1) for firm in "pq" for lot in "ab"]
    rows = [
        {"performer": "p", "at_least": 1},
        {"performer": "q", "task": "*", "at_most": 3},
        {"count": "performers", "at_most": 1},
        {"performer": "q", "task": "b", "at_least": 1},
    ]
    for seed in (None, 3):
        with pytest.raises(tbm.InfeasibleError, match="number 2, and the count allows 1") as caught:
            tbm.solve(Market(lots, quotes, limits=rows, fixed_costs=[{"performer": "p", "cost": 2}]), seed=seed)
        assert pickle.loads(pickle.dumps(caught.value)).limits == (0, 2, 3)
