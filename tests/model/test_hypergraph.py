import pickle
from itertools import product

import numpy as np
import oracle
import pytest
from samples import random_market

import tbm
from tbm import Bid, Market, MarketError, Valuation


@pytest.fixture
def graph():
    return tbm.expand(
        Market(
            [Valuation("r", ["a", "b"], 10), Valuation("r", ["a"], 4), Valuation("s", ["b", "c"], 9)],
            [Bid("p", ["a"], 1), Bid("p", ["a", "c"], 2), Bid("q", ["b", "c"], 3), Bid("u", ["b"], 4)],
        )
    )


def test_every_hyperedge_is_there_once_with_its_weight():
    for seed in range(150):
        data = random_market(seed)
        market = Market.from_dict(data)
        graph, expected = tbm.expand(market), []
        for index, valuation in enumerate(data["valuations"]):
            for slices in product(*([s for s in graph.slices if s.task == task] for task in valuation["tasks"])):
                expected.append(
                    (index, slices, oracle.weight(data, index, [data["bids"][s.bid]["performer"] for s in slices]))
                )
        edges = graph.valuations
        assert market.allocations == len(edges) == len(expected)
        assert [(edges.offer(e), edges.slices(e)) for e in range(len(edges))] == [row[:2] for row in expected]
        assert edges.weights == pytest.approx([row[2] for row in expected])
        assert [graph.bids.slices(n) for n in range(len(graph.bids))] == [
            tuple((n, task) for task in bid["tasks"]) for n, bid in enumerate(data["bids"])
        ]
        assert graph.bids.weights.tolist() == [bid["cost"] for bid in data["bids"]]


def test_hyperedges_at_a_vertex(graph):
    assert graph.valuations.at(1).tolist() == [4, 5]
    assert graph.valuations.at(tbm.Slice(1, "a")).tolist() == [2, 3, 5]
    assert graph.bids.at((1, "c")).tolist() == graph.bids.at(1).tolist() == [1]
    for vertex in (3, -1, (0, "b"), "r"):
        with pytest.raises(MarketError):
            graph.valuations.at(vertex)


def test_adjacency_and_matchings(graph):
    edges = graph.valuations
    assert edges.adjacent(0, 3)  # one valuation
    assert edges.adjacent(0, 4)  # one slice
    assert not edges.adjacent(0, 5)
    assert edges.adjacent(0, 5, exclusions=True)
    assert edges.is_matching([])
    assert edges.is_matching(np.array([0, 5, 8]))
    assert not edges.is_matching([0, 5, 6])
    assert graph.bids.is_matching([0, 1, 2])
    assert not graph.bids.is_matching([0, 1, 2], exclusions=True)


def test_replaced_weights_make_another_problem(graph):
    other = graph.with_weights(np.sqrt(graph.valuations.weights) * 3)
    result = tbm.solve(other)
    assert graph.fingerprint == graph.market.fingerprint != other.fingerprint == result.to_dict()["market"]
    with pytest.raises(MarketError, match="expected value"):
        tbm.verify(graph.market, result)
    for problem in (other, graph.market):
        with pytest.raises(MarketError, match="fingerprint"):
            tbm.payments(problem, result)
    with pytest.raises(ValueError, match="read-only"):
        graph.valuations.weights[0] = 1
    for weights in ([1, 2], np.full(10, np.nan), np.full(10, -np.inf)):
        with pytest.raises(MarketError, match="weights"):
            graph.with_weights(weights)


def test_a_large_expansion_is_refused_with_its_count(graph):
    market = tbm.generate("deep", 1)
    with pytest.raises(MarketError, match=f"{market.allocations:,} hyperedges.*solve it directly"):
        tbm.expand(market)
    with pytest.raises(MarketError, match="10 hyperedges"):
        tbm.expand(graph.market, max_bytes=100)
    assert tbm.solve(market).stats["expanded"] < 10_000 < 10**9 < market.allocations


def test_crews_come_by_size_and_hold_no_performer_twice():
    market = tbm.Market(
        [tbm.Valuation("r", ["t"], 100, backups=2)],
        [tbm.Bid(name, ["t"], 1) for name in "aab"],
        {"a": 0.5, "b": 0.8},
        limits=[{"performer": "a", "task": "t", "at_most": 2}],
    )
    graph = tbm.expand(market)
    edges = graph.valuations
    assert [[s.bid for s in edges.slices(n)] for n in range(len(edges))] == [[0], [1], [2], [0, 2], [1, 2]]
    assert edges.weights.tolist() == pytest.approx([50, 50, 80, 90, 90])
    assert pickle.loads(pickle.dumps(graph)).bids.is_matching([0, 1, 2], exclusions=True)
