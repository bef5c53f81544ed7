import pickle
from collections import Counter
from random import Random

import numpy as np
import pytest
from samples import assert_optimal, auction, medium_market, random_market, with_limits

import tbm
from tbm import Bid, Market, MarketError, Valuation
from tbm._model.results.result import warm_start_of
from tbm._solving import solve as solving

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
# Three requesters tie, and so do three performers. One of those is unlike the others.
TIED = Market(
    [Valuation(name, "job", 8) for name in "rst"],
    [Bid("p", "job", 2, "g"), Bid("q", "job", 2), Bid("u", "job", 0)],
    {"p": 1, "q": 1, "u": 0.75},
)


def test_a_seed_solves_the_market_with_its_agents_shuffled():
    for seed in range(150):
        market = Market.from_dict(medium_market(seed) if seed % 5 == 0 else random_market(seed, reports=seed % 2))
        draw = Random(seed).random
        rank = {name: draw() for name in dict.fromkeys(market.requesters + market.performers)}
        data = market.to_dict()
        data["valuations"].sort(key=lambda row: rank[row["requester"]])
        data["bids"].sort(key=lambda row: rank[row["performer"]])
        result, by_hand = tbm.solve(market, seed=seed), tbm.solve(Market.from_dict(data))
        assert_optimal(market, result, tbm.solve(market).welfare)
        assert sorted(a[:3] for a in result.assignments) == sorted(a[:3] for a in by_hand.assignments)


@pytest.mark.parametrize("started", [False, True])
def test_tied_agents_win_equally_often(started):
    wins, result = Counter(), None
    for market, role in (
        (Market(TIED.valuations, TIED.bids[:1]), "requester"),
        (Market(TIED.valuations[:1], TIED.bids[:2]), "performer"),
    ):
        for seed in range(600):
            result = tbm.solve(market, seed=seed, start=result if started else None)
            wins[getattr(result.assignments[0], role)] += 1 / 600
    assert wins == pytest.approx({"r": 1 / 3, "s": 1 / 3, "t": 1 / 3, "p": 1 / 2, "q": 1 / 2}, abs=0.07)


def test_only_a_start_with_the_same_seed_is_used(monkeypatch):
    market, rng = tbm.generate("paper"), np.random.default_rng(1)
    trust, result, used = market.trust_array(), None, []

    def run(problem, control, threads, start, logged, real=solving.run):
        used.append(start is not None and warm_start_of(start) is not None)
        return real(problem, control, threads, start)

    for seed in (3, 3, 3, 4, 4):
        today = market.replace(trust=trust * rng.uniform(0.99, 1, trust.shape))
        with monkeypatch.context() as patch:
            patch.setattr(solving, "run", run)
            result = tbm.solve(today, seed=seed, start=result)
        assert_optimal(today, result, tbm.solve(today).welfare)
    assert used == [False, True, True, False, True]


def test_a_graph_keeps_its_own_weights():
    for seed in range(80):
        graph = tbm.expand(Market.from_dict(random_market(seed, offers=7)))
        graph = graph.with_weights(np.random.default_rng(seed).uniform(-2, 20, len(graph.valuations)))
        assert_optimal(graph, tbm.solve(graph, seed=seed), tbm.solve(graph).welfare)


def test_a_seeded_result_is_an_ordinary_one():
    result = tbm.solve(TIED, seed=np.int64(5))
    assert result.market is TIED
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert tbm.solve(TIED, start=result).welfare == result.welfare == 18
    assert [account.pivot for account in tbm.payments(TIED, result).agents.values()] == [12] * 6
    with pytest.raises(MarketError, match="seed"):
        tbm.solve(TIED, seed=0.5)


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize("kind", [StopIteration, SystemExit, KeyboardInterrupt, MarketError])
def test_an_exception_from_progress_carries_the_best_allocation(kind, seed):
    def enough(welfare, bound):
        if welfare > 0:
            raise kind

    market = auction(1500, 200)
    with pytest.raises(kind) as caught:
        tbm.solve(market, 60, progress=enough, seed=seed)
    best = caught.value.result
    assert (best.status, best.market) == ("interrupted", market)
    assert 0 < tbm.verify(market, best) <= best.bound


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
def test_a_seed_keeps_the_optimum_with_limits_backups_and_replaced_weights():
    for seed in range(60):
        data = with_limits(random_market(seed, offers=6, tasks=3, size=2), seed)
        market = tbm.Market.from_dict({**data, "valuations": [{**v, "required": False} for v in data["valuations"]]})
        graph = tbm.expand(market)
        for problem in (market, graph.with_weights(np.random.default_rng(seed).uniform(0, 20, market.allocations))):
            assert_optimal(problem, tbm.solve(problem, seed=seed), tbm.solve(problem).welfare)
