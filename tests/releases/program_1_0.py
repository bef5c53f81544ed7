"""A program written against release 1.0, which uses every public name, argument and flag. Never change it.

It writes into the current folder. Its figures follow by hand from the market at the top.
"""

import contextlib
import io
import json
import math
import runpy
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tbm


def same(first, second):
    return math.isclose(first, second, abs_tol=1e-9)


def raised(kind, action):
    try:
        action()
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


# Offers and markets. The optimum gives both tasks to p: 0.81 * 100 + 0.09 * 30 - 20 = 63.7.
want = tbm.Valuation(requester="r", tasks=["a", "b"], value=100, group="g", partial={("a",): 30})
offer = tbm.Bid(performer="p", tasks=["a", "b"], cost=20, group=1)
assert (want.requester, want.tasks, want.value, want.group) == ("r", ("a", "b"), 100, "g")
assert want.partial == ((("a",), 30),)
assert (offer.performer, offer.tasks, offer.cost, offer.group) == ("p", ("a", "b"), 20, "1")
market = tbm.Market(
    valuations=[want],
    bids=[offer, tbm.Bid("q", "a", 5), tbm.Bid("q", "b", 5)],
    trust={"p": 0.9},
    default_trust=0.5,
    free_disposal=False,
    reports={("w", "q", "a"): 0.5},
    weights={"w": 2},
    report_floor=0.1,
)
assert (market.valuations, market.bids[0], market.free_disposal, market.allocations) == ((want,), offer, False, 4)
assert (market.requesters, market.performers, market.tasks) == (("r",), ("p", "q"), ("a", "b"))
assert market.agents == ("r", "p", "q", "w")
assert (market.values.tolist(), market.costs.tolist()) == ([100], [20, 5, 5])
assert market.trust(requester="r", performer="q", task="b") == 0.5
assert market.trust_array().tolist() == [[[0.9, 0.9], [0.5, 0.5]]]
assert tbm.Market.from_dict(data=market.to_dict()).fingerprint == market.fingerprint
assert tbm.solve(market.replace(trust=np.ones(2), values=[50], costs=[20, 1, 2])).welfare == 47
assert len(tbm.generate(family="tiny", seed=2, scale=2).agents) > len(tbm.generate("tiny").agents)
assert isinstance(raised(tbm.MarketError, lambda: tbm.Bid("p", "a", -1)), ValueError)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    tbm.Market([want], [tbm.Bid("R", "a", 1)])
assert [(warning.category, warning.filename) for warning in caught] == [(tbm.MarketWarning, __file__)]

# Results
result = tbm.solve(market=market, time_limit=60, threads=2, start=tbm.solve(market), progress=lambda *figures: None)
assert (result.status, result.accepted_bids, result.market) == ("optimal", (0,), market)
assert all(same(figure, 63.7) for figure in (result.welfare, result.bound, tbm.verify(market=market, result=result)))
assert result.fingerprint == market.fingerprint
assert {"allocations", "expanded", "nodes", "seconds"} <= set(result.stats)
(match,), job = result.matches, result.assignments[0]
assert job == tbm.Assignment(requester="r", task="a", performer="p", bid=0, trust=0.9)
assert (job.requester, job.task, job.performer, job.bid, job.trust) == tuple(job)
assert match == tbm.Match(
    valuation=0, requester="r", expected_value=match.expected_value, assignments=result.assignments
)
assert (match.valuation, match.requester, match.assignments) == (0, "r", result.assignments)
assert same(match.expected_value, 83.7)
assert [record["bid_cost"] for record in result.records()] == [20, 20]
assert tbm.Result.from_dict(data=result.to_dict(), market=market).matches == result.matches
with ThreadPoolExecutor(2) as pool:
    many = tbm.solve_many(markets=[market, market], executor=pool, time_limit=60, progress=False)
assert [each.matches for each in many] == [result.matches] * 2
failure = raised(tbm.BatchError, lambda: tbm.solve_many([market, "no market"]))
assert (failure.results[0].matches, failure.results[1], list(failure.errors)) == (result.matches, None, [1])

# Hypergraphs
graph = tbm.expand(market=market, max_bytes=10**6)
edges = graph.valuations
assert (type(graph), type(edges), graph.market, len(edges), len(graph.bids)) == (
    tbm.Hypergraph,
    tbm.Hyperedges,
    market,
    4,
    3,
)
assert (graph.slices[2], graph.slices[2].bid, graph.slices[2].task) == (tbm.Slice(bid=1, task="a"), 1, "a")
assert np.allclose(edges.weights, [83.7, 58.5, 46.5, 32.5])
assert edges.bitsets.tolist() == [[0b0011], [0b1001], [0b0110], [0b1100]]
assert (edges.offer(hyperedge=3), edges.slices(hyperedge=3)) == (0, ((1, "a"), (2, "b")))
assert edges.at(vertex=(1, "a")).tolist() == [2, 3]
assert edges.adjacent(first=0, second=3, exclusions=False)
assert graph.bids.is_matching(hyperedges=[0, 1, 2], exclusions=True)
reweighted = graph.with_weights(weights=[0, 0, 0, 11])
assert (tbm.solve(reweighted).welfare, graph.fingerprint) == (1, market.fingerprint)

# Payments. Without p, q does both tasks: 32.5 - 10. With a report of p at the floor, trust in q is 11/30 and 0.1.
bill = tbm.payments(market=market, result=result, pivot="without_reports", time_limit=60, threads=2, progress=False)
account = bill.agents["p"]
assert isinstance(bill, tbm.Bill)
assert np.allclose(account, tbm.Account(pivot=22.5, expected_payment=61.2, expected_utility=41.2))
assert (account.pivot, account.expected_payment, account.expected_utility) == tuple(account)
assert same(bill.expected_deficit, 41.2)
assert bill.to_dict()["expected_deficit"] == bill.expected_deficit
assert [record["agent"] for record in bill.records()] == list(market.agents)
assert same(bill.settle(succeeded=[job])["p"], 30 - 22.5)
assert same(tbm.payments(market, result, "worst_case").agents["p"].pivot, 11 / 30 * (10 + 27) - 10)
raised(tbm.TimeLimitError, lambda: tbm.payments(market, result, time_limit=0))


# Simulation
class Credulous(tbm.Learner):
    def trust(self, rng):
        return 1.0

    def update(self, assignments, succeeded):
        self.hired = [assignment.performer for assignment in assignments]


rng = np.random.default_rng(1)
assert tbm.draw_outcomes(result=result, rates=np.array([[1, 0], [0, 0]]), rng=rng) == (job,)
learner = tbm.BetaLearner(market=market, prior=(1, 1), forgetting=0.5, thompson=False, private=True)
learner.update(assignments=result.assignments, succeeded=[job])
assert np.allclose(learner.trust(rng=rng), [[[2 / 3, 1 / 3], [0.5, 0.5]]])
credulous = Credulous()
history = tbm.simulate(market=market, rates={"p": 1, "q": 0}, rounds=2, learner=credulous, rng=rng, progress=False)
assert (type(history), history.optimum, credulous.hired) == (tbm.History, 80, ["q", "q"])
assert np.allclose([history.expected_welfare, history.realised_welfare, history.regret], [[-10], [-10], [90]])

# Pictures and files
left, right = Figure().subplots(1, 2)
assert tbm.plot.market(market=market, result=result, ax=left).texts
assert tbm.plot.history(history=history, ax=right).lines
market.write(path="market.json")
result.write(path="result.json")
assert tbm.read(path="market.json", free_disposal=False, default_trust=0.5, report_floor=0.1, decimal=".") == market
assert tbm.read_result(path="result.json", market=market).to_dict() == result.to_dict()
tbm.export(market=market, path="model.lp")
assert "Maximize" in Path("model.lp").read_text()
tabled = tbm.from_tables(
    valuations=[{"requester": "r", "tasks": "a+b", "value": "100,5"}],
    bids=[{"performer": "p", "tasks": "a+b+c", "cost": 20}],
    trust=[{"performer": "p", "task": "a", "probability": 1}],
    reports=[{"reporter": "w", "performer": "p", "task": "b", "probability": 0.5}],
    weights=[{"reporter": "w", "weight": 2}],
    free_disposal=True,
    default_trust=0.9,
    report_floor=0.1,
    decimal=",",
)
assert same(tbm.solve(tabled).welfare, 30.25)


# The command
def command(line, status=0):
    sys.argv = ["tbm", *line.split()]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert raised(SystemExit, lambda: runpy.run_module("tbm", run_name="__main__")).code == status, line
    return printed.getvalue()


READING = "market.json --free-disposal --no-free-disposal --default-trust 0.5 --report-floor 0.1 --decimal ."
SOLVING = "--json --pivot without_reports --time-limit 60 --threads 2"
assert command("--version") == f"tbm {tbm.__version__}\n"
assert command("--help") == command("-h") != ""
saved = command(f"solve {READING} {SOLVING} --payments --csv jobs.csv --plot market.svg")
assert same(json.loads(saved)["payments"]["agents"]["p"]["pivot"], 22.5)
assert "<svg" in Path("market.svg").read_text()
Path("saved.json").write_text(saved)
assert "63.7" in command(f"verify {READING} saved.json")
assert same(json.loads(command(f"settle {READING} saved.json jobs.csv {SOLVING}"))["payments"]["p"], 100 - 22.5)
command("generate tiny 2 --scale 2 -o first.json")
command("generate tiny 2 --scale 2 --output second.json")
assert tbm.read("first.json") == tbm.read("second.json") == tbm.generate("tiny", 2, scale=2)
command(f"export {READING} model.mps")
assert "ENDATA" in Path("model.mps").read_text()
command("solve missing.json", status=2)
