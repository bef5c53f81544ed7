"""Odd units, odd orders, and ties."""

import copy
import os
import subprocess
import sys
from functools import cache
from random import Random

import oracle
import pytest
from samples import assert_optimal, medium_market, random_market

import tbm
from tbm import Bid, Market, Valuation

coarse = pytest.mark.filterwarnings("ignore:the largest values dwarf")


def rescaled(data, factor):
    """`factor` gives each amount its own."""
    data = copy.deepcopy(data)
    for offer in data["valuations"] + data["bids"]:
        times = factor()
        for row in (offer, *offer.get("partial", ())):
            row["cost" if "cost" in row else "value"] *= times
    return data


def markets():
    yield from (random_market(seed) for seed in range(40))
    yield from (medium_market(seed) for seed in range(10))
    yield from (tbm.generate(family, 3).to_dict() for family in ("paper", "paper-xor", "wide", "deep"))


@pytest.mark.parametrize("factor", [1e-200, 1e-9, 1e11, 1e90])
def test_the_unit_of_money_does_not_matter(factor):
    for data in markets():
        result = tbm.solve(Market.from_dict(rescaled(data, lambda: factor)), time_limit=60)
        assert result.status == "optimal"
        assert result.welfare / factor == pytest.approx(tbm.solve(Market.from_dict(data)).welfare, rel=1e-9, abs=1e-9)


def test_the_order_of_offers_and_tasks_does_not_matter():
    random = Random(1)
    for data in markets():
        optimum = tbm.solve(Market.from_dict(data)).welfare
        for rows in (
            data["valuations"],
            data["bids"],
            *(offer["tasks"] for offer in data["valuations"] + data["bids"]),
        ):
            random.shuffle(rows)
        market = Market.from_dict(data)
        assert_optimal(market, tbm.solve(market), optimum)


def test_the_hash_seed_does_not_matter(tmp_path):
    program = """if True:
        import tbm
        tasks = {"a", "b", "c", "d"}
        market = tbm.Market(
            [tbm.Valuation(name, tasks, 9) for name in "xyz"], [tbm.Bid(p, {t}, 1) for p in "pq" for t in sorted(tasks)]
        )
        for each in (market, tbm.generate("paper", 1)):
            print({**tbm.solve(each).to_dict(), "stats": None})
    """
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], cwd=tmp_path, env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "123"
    }
    assert len(outputs) == 1


@coarse
def test_very_large_and_very_small_amounts_together():
    for seed in range(300):
        random = Random(seed)
        data = rescaled(random_market(seed), lambda random=random: random.choice([1e-9, 1e-4, 1, 1e6, 1e12]))
        market = Market.from_dict(data)
        assert_optimal(market, tbm.solve(market), oracle.optimum(data))


@pytest.mark.parametrize("family", ["paper", "paper-xor", "wide"])
def test_huge_offers_that_cannot_win_do_not_blur_the_rest(family):
    """The valuation needs two bids that exclude each other, so its value is no part of the market's scale."""
    data = tbm.generate(family, 2).to_dict()
    optimum = tbm.solve(Market.from_dict(data)).welfare
    data["valuations"].append({"requester": "rich", "tasks": ["t0", "x", "y"], "value": 1e18})
    data["bids"] += [{"performer": "torn", "tasks": [task], "cost": 0, "group": "one"} for task in "xy"]
    data["bids"].append({"performer": "dear", "tasks": ["t1"], "cost": 1e20})
    market = Market.from_dict({**data, "default_trust": 1})
    assert_optimal(market, tbm.solve(market, time_limit=60), optimum)


def tender(seed, value):
    """One buyer needs five lots, from bids on a few of them."""
    random = Random(seed)
    bids = [
        {"performer": f"p{n}", "tasks": random.sample("abcde", random.randint(1, 3)), "cost": random.randint(5, 20)}
        for n in range(7)
    ]
    bids.append({"performer": "all", "tasks": list("abcde"), "cost": 45})
    wanted = [list("abcde")] if seed % 2 else [[lot] for lot in "abcde"]
    valuations = [{"requester": "buyer", "tasks": tasks, "value": value} for tasks in wanted]
    return {"valuations": valuations, "bids": bids, "free_disposal": seed % 3 > 0}


@cache
def best_cover(seed, value):
    return oracle.optimum(tender(seed, value))


@coarse
@pytest.mark.parametrize("value", [1e10, 1e12])
def test_a_huge_value_buys_the_cheapest_cover(value, path):
    for seed in range(12):
        assert tbm.solve(Market.from_dict(tender(seed, value))).welfare == best_cover(seed, value)


def test_replaced_weights_set_the_tolerance():
    for seed in range(1, 20, 2):
        graph = tbm.expand(Market.from_dict(tender(seed, 1e15)))
        modest = graph.with_weights(graph.valuations.weights * 0 + 100)
        assert tbm.solve(modest).welfare == best_cover(seed, 100)


def test_a_value_beyond_the_reach_of_doubles_gets_a_warning():
    tbm.solve(Market.from_dict(tender(1, 1e11)))
    with pytest.warns(tbm.MarketWarning, match="dwarf the others.*`required`"):
        tbm.solve(Market.from_dict(tender(1, 1e14)))


def test_a_near_tie_is_decided():
    for better in range(3):
        valuations = [Valuation(f"r{n}", ["abc"[n], "abc"[n - 1]], 1 + 3e-9 * (n == better)) for n in range(3)]
        result = tbm.solve(Market(valuations, [Bid("seller", [good], 0) for good in "abc"]))
        assert [match.valuation for match in result.matches] == [better]


@pytest.mark.parametrize(
    ("valuations", "bids", "trust", "optimum"),
    [
        ([(["a", "b"], 10)] * 3000, [(["a"], 1), (["b"], 1)] * 1500 + [(["a"], 1)], 0.9, 1500 * 6.1),
        ([(["a", "b"], 10)] * 2000, [(["a", "b"], 10)] * 2000, 1, 0),
        (
            [([f"t{n % 201}", f"t{n * 7 % 199 + 201}"], 1) for n in range(3000)],
            [([f"t{n}"], 0) for n in range(400)],
            1,
            199,
        ),
        ([([f"t{n}", f"t{k}"], 1) for n in range(61) for k in range(n)], [([f"t{n}"], 0) for n in range(61)], 1, 30),
    ],
)
def test_thousands_of_exact_ties(valuations, bids, trust, optimum):
    market = Market(
        [Valuation(f"r{n}", *offer) for n, offer in enumerate(valuations)],
        [Bid(f"p{n}", *offer) for n, offer in enumerate(bids)],
        default_trust=trust,
    )
    assert_optimal(market, tbm.solve(market, time_limit=60), optimum)


def test_ties_among_performers_that_cannot_be_pooled():
    random = Random(1)
    market = Market(
        [Valuation(f"r{n}", ["a", "b", "c"], 10) for n in range(30)],
        [Bid(f"p{n}", ["abc"[n % 3]], 1) for n in range(90)],
        lambda requester, performer, _: (
            0.9 if int(requester[1:]) == int(performer[1:]) // 3 else random.choice([0.8, 0.9])
        ),
    )
    assert_optimal(market, tbm.solve(market, time_limit=60), 30 * (10 * 0.9**3 - 3))
