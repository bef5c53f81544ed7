"""Limits, resources, backups and requirements, against brute force and HiGHS on every path of the engine."""

import math
from functools import cache
from itertools import combinations, product
from random import Random

import numpy as np
import oracle
import pytest
from samples import PATHS, assert_optimal, assert_solved, engine, highs_optimum, limited_market, medium_limited_market

import tbm
from tbm import Bid, Market, Valuation

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
SOUND = ["default", "cuts", "restarts", "column enumeration", "shared passes"]


@cache
def small(seed):
    data = limited_market(seed)
    return Market.from_dict(data), oracle.limited_optimum(data)


def threads_on(path):
    return 2 if path == "shared passes" else 1


def at_most(role, agent, tasks, most):
    return [{role: agent, "task": task, "at_most": most} for task in tasks]


def test_small_markets_and_their_graphs_agree_with_brute_force(path):
    for seed in range(150):
        market, optimum = small(seed)
        for problem in (market, tbm.expand(market)):
            assert_solved(problem, optimum, threads=threads_on(path))


def test_replaced_weights_agree_with_brute_force():
    for seed in range(60):
        data = limited_market(seed)
        graph = tbm.expand(Market.from_dict(data))
        edges, weights = graph.valuations, np.random.default_rng(seed).uniform(-5, 20, len(graph.valuations))
        listed = [(n, crews) for n in range(len(data["valuations"])) for crews in oracle.hyperedges(data, n)]
        members = [(edges.offer(e), tuple(s.bid for s in edges.slices(e))) for e in range(len(edges))]
        assert members == [(n, sum(crews, ())) for n, crews in listed]
        known = dict(zip(listed, weights, strict=True))
        optimum = oracle.limited_optimum(data, lambda *key, known=known: known[key])
        for name in SOUND:
            with engine(**PATHS[name]):
                assert_solved(graph.with_weights(weights), optimum)


def test_medium_markets_agree_with_highs():
    for seed in range(30):
        market = Market.from_dict(medium_limited_market(seed))
        optimum = highs_optimum(market)
        for name in SOUND:
            with engine(**PATHS[name]):
                assert_solved(market, optimum, 1e-7, threads=threads_on(name))


def test_a_start_never_changes_the_optimum(path):
    for seed in range(80):
        market, optimum = small(seed)
        trust = np.random.default_rng(seed).choice([0, 0.5, 1], len(market.performers))
        for earlier in (market, market.replace(trust=trust, costs=market.costs[::-1]), market.replace(limits=[])):
            try:
                start = tbm.solve(earlier)
            except tbm.InfeasibleError:
                continue
            assert_solved(market, optimum, start=start)


@cache
def crowded(seed):
    """Enough performers for the crews to be sifted. Each bids once, so the tasks' best crews decide."""
    random, tasks, backups = Random(seed), ["a", "b"][: 1 + seed % 2], 1 + seed % 3
    levels = random.choice([None, [0, 0.3, 0.6, 1], [0.2, 0.5]])
    trust = {f"{t}{n}": random.choice(levels) if levels else random.random() for t in tasks for n in range(14)}
    cost = {name: chance * random.uniform(3, 4) + random.choice([0, 0.1]) for name, chance in trust.items()}
    alone = random.choice([0, 30, 150]) * (len(tasks) - 1)

    def crews(task):
        sizes = range(1, backups + 2)
        every = [crew for size in sizes for crew in combinations([p for p in trust if p[0] == task], size)]
        return np.array([(1 - math.prod(1 - trust[p] for p in crew), sum(map(cost.get, crew))) for crew in every]).T

    (first, paid), (second, more) = crews("a"), crews("b") if seed % 2 else np.array([[1], [0]])
    welfare = first[:, None] * (100 * second + alone * (1 - second)) - paid[:, None] - more
    valuation = Valuation("r", tasks, 100, partial={"a": alone} if alone else {}, backups=backups)
    return Market([valuation], [Bid(p, [p[0]], cost[p]) for p in trust], trust), max(welfare.max(), 0)


@pytest.mark.parametrize("name", SOUND)
def test_crews_from_a_crowd_agree_with_brute_force(name):
    for seed in range(24):
        with engine(**PATHS[name]):
            assert_solved(*crowded(seed))


@cache
def assignment(seed):
    """Eight jobs for three crews of few hours, some of which a double's sums or a float cannot hold."""
    random = Random(seed)
    unit, noise = random.choice([(1, 0), (1.5, 1e-6), (45_000_000, 1e-6)])
    cost = np.array([[random.uniform(1, 30) for _ in range(8)] for _ in range(3)])
    hours = [[round(random.randint(3, 9) * unit + random.randint(0, 2) * noise, 6) for _ in row] for row in cost]
    most, required = random.randint(11, 17) * unit, seed % 2 == 1
    market = Market(
        [Valuation("r", [f"t{job}"], 0 if required else 40, required=required) for job in range(8)],
        [Bid(f"p{n}", [f"t{job}"], cost[n, job], uses={"h": hours[n][job]}) for n in range(3) for job in range(8)],
        limits=[{"performer": f"p{n}", "resource": "h", "at_most": most} for n in range(3)],
    )
    plans = np.array(list(product(range(4 - required), repeat=8)))
    millionths = np.rint(np.array(hours) * 1e6).astype(np.int64)
    fits = np.all([(plans == n) @ millionths[n] <= round(most * 1e6) for n in range(3)], axis=0)
    welfare = sum((plans == n) @ (market.values - cost[n]) for n in range(3))
    return market, welfare[fits].max(initial=-math.inf)


def test_knapsacks_agree_with_brute_force(path):
    for seed in range(16):
        assert_solved(*assignment(seed), threads=threads_on(path))


def test_cuts_prove_knapsacks_at_the_root():
    def branched(**choices):
        with engine(**choices):
            return sum(tbm.solve(assignment(seed)[0]).stats["nodes"] for seed in range(0, 16, 2))

    assert 2 * branched(**PATHS["cuts"]) < branched(short_steps=10**6)


def test_amounts_stay_exact_where_their_sum_is_past_a_double(path):
    """Any two of the forty fit only if their millionths come to 40 at the most."""
    random = Random(1)
    values = [random.uniform(1, 2) + n for n in range(40)]
    market = Market(
        [Valuation(f"r{n}", ["t"], value, uses={"c": 499_999_999 + n / 1e6}) for n, value in enumerate(values)],
        [Bid("p", ["t"], 0)],
        limits=[*at_most("performer", "p", "t", 40), {"resource": "c", "at_most": 999_999_998.00004}],
    )
    assert_solved(market, max(values[a] + values[b] for a, b in combinations(range(40), 2) if a + b <= 40))


@pytest.mark.parametrize("additive", [False, True])
def test_a_long_bundle_that_is_served_10000_times_lists_few_hyperedges(additive):
    """There are 10^8. The best allocation puts the performers of each rank together."""
    tasks, trust = [f"t{n}" for n in range(8)], [1 - rank / 100 for rank in range(10)]
    bids = [Bid(f"{task}.{rank}", [task], 1) for task in tasks for rank in range(10)]
    market = Market(
        [Valuation("r", tasks, 80, partial=dict.fromkeys(tasks, 10) if additive else {})],
        bids,
        {bid.performer: trust[n % 10] for n, bid in enumerate(bids)},
        limits=at_most("requester", "r", tasks, 10_000)
        + [row for bid in bids for row in at_most("performer", bid.performer, bid.tasks, 2000)],
    )
    result = tbm.solve(market, time_limit=60)
    assert_optimal(market, result, sum(2000 * (80 * t ** (1 if additive else 8) - 8) for t in trust[:5]))
    assert len(result.matches) == 10_000
    assert result.stats["expanded"] < 2000


def test_a_lone_crew_cannot_take_half_of_one_worker_twice():
    """As one pool, two workers of equal trust let the relaxation pay for only the cheaper."""
    markets = [tbm.generate("labelling", seed) for seed in (1, 2, 3)]
    split = [tbm.solve(market) for market in markets]
    with engine(["pool_splitting"]):
        pooled = [tbm.solve(market) for market in markets]
    assert [result.welfare for result in split] == pytest.approx([result.welfare for result in pooled], rel=2e-9)
    assert 10 * sum(result.stats["nodes"] for result in split) < sum(result.stats["nodes"] for result in pooled)


def test_crews_that_vie_for_bids_are_settled_by_branching_on_the_bids():
    assert sum(tbm.solve(tbm.generate("standby", seed)).stats["nodes"] for seed in range(1, 9)) < 110


@pytest.mark.parametrize("rest", [0, 1e9])
def test_ties_at_a_loss_are_closed_by_the_size_of_the_loss(rest):
    """No value gives the tolerance a scale, and the 24! ways to do the jobs all cost the same but for rounding."""
    random = Random(1)
    own, toll = ([random.random() for _ in range(24)] for _ in "ab")
    bids = [Bid(f"p{n}", [f"t{job}"], own[n] + toll[job], group="one") for n in range(24) for job in range(24)]
    market = Market(
        [Valuation("r", [f"t{job}"], 0, required=True) for job in range(24)] + [Valuation("s", ["x"], rest)],
        [*bids, Bid("q", ["x"], 2 * rest)],
    )
    with engine(off=["network_simplex"]):
        assert_optimal(market, tbm.solve(market, time_limit=60), -sum(own) - sum(toll))


def test_prices_prove_that_forty_jobs_are_too_many_for_39_performers():
    bids = [Bid(f"p{n}", [f"t{job}"], 1 + n * job % 7, group="one") for n in range(39) for job in range(40)]
    with pytest.raises(tbm.InfeasibleError):
        tbm.solve(Market([Valuation("r", [f"t{job}"], 5, required=True) for job in range(40)], bids), time_limit=60)


def test_no_time_gives_no_allocation_only_if_something_is_required():
    wish, bid = Valuation("r", ["t"], 1), Bid("p", ["t"], 2, uses={"h": 1})
    limits = [{"resource": "h", "at_most": 1}]
    assert tbm.solve(Market([wish], [bid], limits=limits), time_limit=0).matches == ()
    with pytest.raises(tbm.TimeLimitError):
        tbm.solve(Market([Valuation("r", ["t"], 1, required=True)], [bid], limits=limits), time_limit=0)


@pytest.mark.parametrize("family", ["depots", "fleet", "standby"])
def test_a_solve_that_is_cut_short_has_a_true_bound(family):
    market = tbm.generate(family, 1)
    best = tbm.solve(market)
    for share in (0.02, 0.1, 0.3, 0.6, 0.9):
        result = tbm.solve(market, time_limit=share * best.stats["seconds"])
        assert tbm.verify(market, result) <= best.welfare * (1 + 1e-9) <= result.bound * (1 + 2e-9)
