"""Outcomes, where a performer has a task several times or a task has several performers."""

import csv
import json
import pickle

import numpy as np
import pytest

import tbm
from tbm import Bid, Market, MarketError, Valuation
from tbm._cli import main


def twice(role, agent, *tasks):
    return [{role: agent, "task": task, "at_most": 2} for task in tasks]


PAIRS = Market(
    [Valuation("r", ["a", "b"], 100)],
    [Bid("p", ["a", "b"], 10)],
    0.5,
    limits=twice("requester", "r", "a", "b") + twice("performer", "p", "a", "b"),
)
SHARED = Market(
    [Valuation("r", "a", 100), Valuation("s", "a", 30)], [Bid("p", "a", 1)], limits=twice("performer", "p", "a")
)


def cleared(market):
    result = tbm.solve(market)
    return result, tbm.payments(market, result)


def test_it_matters_which_of_two_like_assignments_succeeded():
    result, bill = cleared(PAIRS)
    for items in (result.assignments, pickle.loads(pickle.dumps(result.assignments)), result.records()):
        assert [bill.settle([items[n] for n in done])["p"] for done in ([0, 1], [0, 3], range(4))] == [100, 0, 200]
    first = result.assignments[0]
    requester, task, performer, bid, trust = first
    assert len({*result.assignments}) == 4
    assert tbm.Assignment(requester, task, performer, bid, trust).of_match(0) == first != result.assignments[2]
    assert b"tbm._" not in pickle.dumps(first)


def test_an_outcome_that_could_mean_either_says_how_to_tell_them_apart():
    result, bill = cleared(PAIRS)
    plain = tbm.Assignment(*result.assignments[0])
    for vague in (("p", "a"), plain, plain._asdict()):
        with pytest.raises(MarketError, match=r"2 times, so this could mean any of them; add its 'match' \(0, 1\)"):
            bill.settle([vague])
    with pytest.raises(MarketError, match="does not give task 'a' to 'p' for match 2"):
        bill.settle([{"performer": "p", "task": "a", "match": 2}])
    _, bill = cleared(SHARED)
    with pytest.raises(MarketError, match="add its 'requester' or its 'match'"):
        bill.settle([("p", "a")])
    assert [bill.settle([{"performer": "p", "task": "a", "requester": who}])["p"] for who in "rs"] == [100, 30]


def test_a_task_succeeds_if_any_attempt_does():
    result, bill = cleared(Market([Valuation("r", "a", 100, backups=1)], [Bid(p, "a", 5) for p in "pq"], 0.5))
    due = [bill.settle([(performer, "a") for performer in done])["p"] for done in ("", "p", "q", "pq")]
    assert (result.welfare, due) == (65, [-50, 50, 50, 50])


def test_the_table_of_assignments_adds_up_and_settles(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PAIRS.write("market.json")
    assert main(["solve", "market.json", "--json", "--csv", "jobs.csv"]) == 0
    (tmp_path / "result.json").write_text(capsys.readouterr().out)
    with open("jobs.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [sum(float(row[key]) for row in rows) for key in ("expected_value_once", "cost_once")] == [50, 20]

    def settle(words, without=None):
        with open("done.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, [*(key for key in rows[0] if key != without), "succeeded"], "", "ignore")
            writer.writeheader()
            writer.writerows({**row, "succeeded": word} for row, word in zip(rows, words, strict=False))
        return main(["settle", "market.json", "result.json", "done.csv", "--json"]), capsys.readouterr()

    assert [json.loads(settle(words)[1].out)["payments"]["p"] for words in ("1100", "1001")] == [100, 0]
    for (status, printed), fault in (
        (settle("1100", "match"), "line 2: the result gives task 'a' to 'p'"),
        (settle("110"), "no row says whether 'p' did 'b' in match 1"),
    ):
        assert status == 2
        assert fault in printed.err


def test_a_simulation_draws_and_learns_each_attempt():
    limits = [
        {role: agent, "task": "a", "at_most": 200}
        for role, agent in (("requester", "r"), *(("performer", p) for p in "pq"))
    ]
    market = Market([Valuation("r", "a", 100, backups=1)], [Bid(p, "a", 1) for p in "pq"], 0.5, limits=limits)
    learner = tbm.BetaLearner(market)
    history = tbm.simulate(market, rounds=5, learner=learner, rng=1, keep=True, payments=True)
    assert history.optimum == 200 * 73
    assert history.expected_welfare == pytest.approx(history.optimum)
    assert history.realised_welfare.mean() == pytest.approx(history.optimum, rel=0.06)
    assert learner.trust(None).ravel() == pytest.approx([0.5, 0.5], abs=0.06)
    records = pickle.loads(pickle.dumps(history)).records("assignments")
    assert np.mean([record["succeeded"] for record in records]) == pytest.approx(0.5, abs=0.05)
