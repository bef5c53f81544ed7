"""Markets that are flows or matchings, which are proved without the simplex."""

import math
from functools import cache
from itertools import permutations
from random import Random

import networkx
import pytest
from samples import assert_optimal, engine, highs_optimum

import tbm
from tbm import Bid, Market, Valuation
from tbm._engine import Control
from tbm._solving.solve import run

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")


@cache
def assignment(seed):
    """Each requester wants one of two tasks, and each performer does one of those that it bids on."""
    random = Random(seed)
    size, levels = random.randint(4, 6), random.choice([[0.5, 1], [n / 97 for n in range(98)]])
    wants = [(random.choice("ab"), random.randint(0, 20)) for _ in range(size)]
    costs = [{task: random.randint(0, 8) for task in random.choice(["a", "b", "ab"])} for _ in range(size)]
    trust = {(f"r{r}", f"p{p}", task): random.choice(levels) for r in range(size) for p in range(size) for task in "ab"}
    market = Market(
        [Valuation(f"r{r}", [task], value) for r, (task, value) in enumerate(wants)],
        [Bid(f"p{p}", [task], cost, "one") for p, own in enumerate(costs) for task, cost in own.items()],
        trust,
        free_disposal=random.random() < 0.5,
    )
    gain = [
        [max(value * trust[f"r{r}", f"p{p}", task] - own.get(task, math.inf), 0) for p, own in enumerate(costs)]
        for r, (task, value) in enumerate(wants)
    ]
    return market, max(sum(gain[r][p] for r, p in enumerate(order)) for order in permutations(range(size)))


def test_assignment_problems(path):
    for seed in range(40):
        market, optimum = assignment(seed)
        assert_optimal(market, tbm.solve(market), optimum)


def test_an_assignment_problem_is_proved_as_a_flow_without_the_simplex():
    market = tbm.generate("counter", 1, scale=0.2)
    with engine(pivot_limit=0):
        result = tbm.solve(market, time_limit=60)
    with engine(off=["network_simplex"]):
        assert_optimal(market, result, tbm.solve(market).welfare)
    assert result.stats["nodes"] == 1


def transport(seed):
    """Jobs that are wanted several times, some of them at least once, and workers with a least and a most load."""
    random = Random(seed)
    jobs, digits = [f"t{n}" for n in range(random.randint(5, 30))], random.choice([0, 0, 2, 9])
    times, loads = random.choice([(1, 1), (3, 4), (40, 60)])
    valuations = [Valuation("r", [job], round(random.uniform(0, 20), digits), required=seed % 3 == 0) for job in jobs]
    limits, bids = [{"requester": "r", "task": job, "at_most": random.randint(1, times)} for job in jobs], []
    for worker in (f"p{n}" for n in range(random.randint(10, 40))):
        bids += [Bid(worker, [job], round(random.uniform(0, 12), digits)) for job in random.sample(jobs, 5)]
        least = int(seed % 2 and random.random() < 0.1)
        limits += [{"performer": worker, "at_least": least, "at_most": random.randint(1, loads)}]
    return Market(valuations, bids, limits=limits)


@pytest.mark.parametrize(("method", "off"), [("auction", []), ("network_simplex", ["auction"])])
def test_transport_problems(method, off):
    alone = 0
    for market in map(transport, range(60)):
        if (optimum := highs_optimum(market)) not in (None, -math.inf):
            with engine(off, auction_nodes=0):
                assert_optimal(market, run(market, control := Control()), optimum, 1e-7)
            alone += control.counts().keys() & {"auction", "network_simplex", "dual_simplex"} == {method}
    assert alone > 25


def test_matchings_in_general_graphs():
    alone = 0
    for seed in range(150):
        random = Random(seed)
        graph = networkx.gnm_random_graph(size := random.randint(5, 40), random.randint(size, 3 * size), seed)
        most = random.choice([1, 3, 1000])
        networkx.set_edge_attributes(graph, {edge: random.randint(1, most) for edge in graph.edges}, "weight")
        market = Market(
            [Valuation(f"r{a}.{b}", [f"t{a}", f"t{b}"], value) for a, b, value in graph.edges(data="weight")],
            [Bid("seller", [f"t{node}"], 0) for node in graph],
        )
        optimum = sum(graph.edges[edge]["weight"] for edge in networkx.max_weight_matching(graph))
        assert_optimal(market, run(market, control := Control()), optimum)
        alone += control.counts().keys() & {"blossom", "dual_simplex"} == {"blossom"}
    assert alone > 100
