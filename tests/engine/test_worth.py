"""Bundles with stated parts: their weights and their best hyperedges, against brute force."""

import math
from itertools import combinations, product
from random import Random

import numpy as np
import oracle
import pytest
from samples import assert_optimal

import tbm
from tbm import Bid, Market, MarketError, Valuation
from tbm._model.markets.market import content_of


def singles(rng, tasks):
    return [([task], rng.choice((0, 10, 30, rng.uniform(0, 60))), None) for task in tasks if rng.random() < 0.9]


def any_one(rng, tasks):
    values = rng.choice(([100], [50, 100], range(100)))
    return [([task], rng.choice(values), "one") for task in tasks]


def several_groups(rng, tasks):
    return [([task], rng.choice((20, 40, 70)), rng.choice("abc")) for task in tasks] + singles(rng, tasks[:3])


def stages(rng, tasks):
    return [([task], rng.choice((60, 60, 90)), f"stage{n // 3}") for n, task in enumerate(tasks)]


def crossing_groups(rng, tasks):
    return [([rng.choice(tasks)], rng.choice((20, 40, 70)), rng.choice("abcd")) for _ in tasks]


def any_few(rng, tasks):
    some = tasks[rng.randint(0, 2) :]
    return [(list(part), 100, "one") for part in combinations(some, rng.choice((2, len(some) - 1)))]


def spares(rng, tasks):
    return [(rng.sample(tasks, rng.randint(2, 3)), rng.uniform(0, 80), None) for _ in range(rng.randint(1, 3))]


def shortfalls(rng, tasks):
    """Parts that are worth less than the parts inside them."""
    some = tasks[rng.randint(0, 3) :]
    return singles(rng, some) + [(rng.sample(some, 2), rng.uniform(0, 20), rng.choice((None, "a"))) for _ in range(3)]


def mixed(rng, tasks):
    return spares(rng, tasks[:4]) + any_one(rng, tasks[rng.randint(3, 4) :]) + singles(rng, tasks[2:])


KINDS = [singles, any_one, several_groups, stages, crossing_groups, any_few, spares, shortfalls, mixed]


def one_buyer(kind, seed, sizes, most_bids):
    """A whole bundle with parts of this kind, and bids on single tasks that cost more the surer they are."""
    rng = Random(seed)
    tasks = [f"t{n}" for n in range(rng.randint(*sizes))]
    whole = {"requester": "r", "tasks": rng.sample(tasks, len(tasks)), "value": rng.choice((0, 100, 150, 400, 3000))}
    valuations, partial = [whole], {}
    for part, value, group in kind(rng, tasks):
        if group is None and rng.random() < 0.5:
            partial[frozenset(part)] = {"tasks": part, "value": value}
        else:
            valuations.append({"requester": "r", "tasks": part, "value": value} | ({"group": group} if group else {}))
    whole["partial"] = list(partial.values())
    low, high = rng.choice(((0, 1), (0, 0.5), (0.6, 1)))
    price, alike, noise = rng.choice((1, 10, 30)), rng.random() < 0.4, rng.choice((0, 0.3))
    bids, trust, chances = [], [], []
    for task in tasks:
        if not (alike and chances):
            chances = [rng.choice((low, high, *[rng.uniform(low, high)] * 5)) for _ in range(rng.randint(2, most_bids))]
        for n, chance in enumerate(chances):
            cost = price * ((chance - low) / (high - low)) ** 2 * (1 + noise * rng.random())
            bids.append({"performer": f"{task}.{n}", "tasks": [task], "cost": cost})
            trust.append({"performer": f"{task}.{n}", "probability": chance})
    return {"valuations": valuations, "bids": bids, "trust": trust}


@pytest.mark.parametrize("kind", KINDS)
def test_weights_and_monotonicity_follow_the_rules(kind):
    for seed in range(25):
        data = one_buyer(kind, seed, (5, 8), 2)
        market, tasks, rng = Market.from_dict(data), data["valuations"][0]["tasks"], Random(seed)
        worth = {frozenset(done): oracle.worth(data, 0, done) for done in oracle.subsets(tasks)}
        for done, value in worth.items():
            assert content_of(market).worth.weight(0, [float(task in done) for task in tasks]) == pytest.approx(value)
        monotone = all(worth[done | {task}] >= worth[done] - 1e-9 for done in worth for task in tasks)
        assert content_of(market).worth.is_monotone(0) == monotone
        trust = [np.array([rng.random() for _ in range(1 + (n % 3 == 1))]) for n in range(len(tasks))]
        expected = [
            sum(
                value * math.prod(t if task in done else 1 - t for task, t in zip(tasks, chances, strict=True))
                for done, value in worth.items()
            )
            for chances in product(*trust)
        ]
        assert content_of(market).worth.weights(0, trust) == pytest.approx(expected)


def enumerated_optimum(market):
    """For one requester and bids on single tasks: every hyperedge is weighed, and every set of valuations tried."""
    gains = []
    for index, valuation in enumerate(market.valuations):
        bids = [[bid for bid in market.bids if bid.tasks == (task,)] for task in valuation.tasks]
        trust = [np.array([market.trust("r", bid.performer, *bid.tasks) for bid in some]) for some in bids]
        costs = sum(np.ix_(*([bid.cost for bid in some] for some in bids)))
        gains.append((content_of(market).worth.weights(index, trust) - costs.ravel()).max())
    chosen = oracle.compatible_sets(market.to_dict()["valuations"], "requester")
    return max(sum(gains[index] for index in some) for some in chosen)


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_hyperedge_is_found(kind):
    served = 0
    for seed in range(150):
        market = Market.from_dict(one_buyer(kind, seed, (5, 8), 5))
        result = tbm.solve(market)
        assert_optimal(market, result, enumerated_optimum(market))
        served += any(match.valuation == 0 for match in result.matches)
    assert served > 30


@pytest.mark.parametrize("kind", KINDS)
def test_rival_buyers_agree_with_the_full_graph(kind):
    for seed in range(12):
        data = one_buyer(kind, seed, (6, 7), 3)
        data["valuations"] += [row | {"requester": "s", "value": 0.9 * row["value"]} for row in data["valuations"]]
        market = Market.from_dict(data)
        assert_optimal(market, tbm.solve(market), tbm.solve(tbm.expand(market)).welfare)


def two_grades(valuations, grades):
    bids = [Bid(f"{task} {t}", [task], cost) for task in valuations[0].tasks for t, cost in grades]
    return Market(valuations, bids, {bid.performer: float(bid.performer.split()[1]) for bid in bids})


@pytest.mark.parametrize("value", [0, 250, 2000])
def test_hundreds_of_like_tasks_with_single_parts(value):
    tasks = [f"t{n}" for n in range(300)]
    market = two_grades([Valuation("r", tasks, value, partial=dict.fromkeys(tasks, 2))], [(0.99, 0.1), (0.999, 0.105)])
    optimum = max(
        good * (2 * 0.999 - 0.105)
        + (300 - good) * (2 * 0.99 - 0.1)
        + (value - 600) * 0.999**good * 0.99 ** (300 - good)
        for good in range(301)
    )
    assert_optimal(market, tbm.solve(market, time_limit=20), optimum)


def test_any_one_of_a_hundred_like_tasks():
    tasks = [f"t{n}" for n in range(100)]
    wishes = [Valuation("r", wish, 1000, "one") for wish in (tasks, *([task] for task in tasks))]
    market = two_grades(wishes, [(0.01, 0.1), (0.05, 2)])
    optimum = max(1000 * (1 - 0.95**good * 0.99 ** (100 - good)) - 1.9 * good - 10 for good in range(101))
    assert_optimal(market, tbm.solve(market, time_limit=20), optimum)


def test_the_searches_of_many_groups_do_not_multiply():
    tasks, grades = [f"t{n}" for n in range(120)], [(0.1, 1), (0.3, 8), (0.5, 24)]
    wishes = [Valuation("r", [task], 100, f"stage{n // 4}") for n, task in enumerate(tasks)]
    market = two_grades([Valuation("r", tasks, 3000), *wishes], grades)
    stage = max(
        100 * (1 - math.prod(1 - t for t, _ in choice)) - sum(cost for _, cost in choice)
        for choice in product(grades, repeat=4)
    )
    assert_optimal(market, tbm.solve(market, time_limit=20), 30 * stage)


def test_a_weight_that_cancels_is_still_verified():
    tasks = [f"t{n}" for n in range(30)]
    parts = {task: 1 / (n + 3) for n, task in enumerate(tasks)}
    valuations = [Valuation("r", tasks, 0, partial=parts), Valuation("s", ["u"], 5)]
    market = Market(valuations, [Bid("p", [*tasks, "u"], 1)], default_trust=1 - 1e-13)
    assert_optimal(market, tbm.solve(market), 4)


def test_only_entangled_tasks_count_towards_the_limit():
    tasks = [f"t{n}" for n in range(40)]
    bids = [Bid("p", tasks, 1)]
    market = Market([Valuation("r", tasks, 100, partial={tuple(tasks[20:36]): 30, "t0": 5})], bids, default_trust=0.9)
    assert_optimal(market, tbm.solve(market), 65 * 0.9**40 + 30 * 0.9**16 + 5 * 0.9 - 1)
    crossing = [
        Valuation("r", [task], 1, group) for task, group in [*product(tasks[:17], "a"), ("t0", "b"), ("t1", "b")]
    ]
    for valuations in (
        [Valuation("r", tasks, 100), *crossing],
        [Valuation("r", tasks, 9, partial={tuple(tasks[:17]): 1})],
    ):
        with pytest.raises(MarketError, match=r"valuations\[0\] has 17 tasks that its stated parts entangle.*16"):
            Market(valuations, bids, default_trust=0.9)
