import os
import pickle
import runpy
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from samples import ROOT, auction, random_market

import tbm
from tbm import Bid, Market, MarketError, Valuation
from tbm._common import limits
from tbm._simulation.learning import believed

# The cheap performers are the ones that fail.
RATES = {f"p{n}": (0.4, 0.95)[n % 2] for n in range(8)}
MARKET = Market(
    [Valuation(f"r{n}", ["a", "b"], 100 + n, partial={"a": 20}) for n in range(3)],
    [Bid(name, [task], 15 * rate) for name, rate in RATES.items() for task in "ab"],
    RATES,
)


class Blind:
    def trust(self, rng):
        return 1.0

    def update(self, assignments, succeeded):
        self.seen = assignments, succeeded


@pytest.mark.parametrize("options", [{}, {"thompson": True}, {"private": True}, {"forgetting": 0.01}])
def test_regret_falls_and_the_learner_ends_ahead_of_ignoring_trust(options):
    learned = tbm.simulate(MARKET, rounds=200, learner=tbm.BetaLearner(MARKET, **options), rng=1)
    blind = tbm.simulate(MARKET, rounds=200, learner=Blind(), rng=1)
    assert learned.regret[-50:].mean() < 0.3 * learned.regret[:5].mean()
    assert learned.realised_welfare[-50:].mean() > 2 * blind.realised_welfare[-50:].mean()
    assert learned.expected_welfare + learned.regret == pytest.approx(tbm.solve(MARKET).welfare)
    assert learned.realised_welfare.mean() == pytest.approx(learned.expected_welfare.mean(), rel=0.1)


def test_a_seed_repeats_a_simulation():
    first, second = (
        tbm.simulate(MARKET.replace(trust=1), RATES, rounds=20, rng=rng) for rng in (5, np.random.default_rng(5))
    )
    assert first.realised_welfare.tolist() == second.realised_welfare.tolist()


def test_outcomes_come_at_the_true_rates():
    result, rng = tbm.solve(MARKET), np.random.default_rng(1)
    assert tbm.draw_outcomes(result, 1, rng) == result.assignments
    assert tbm.draw_outcomes(result, 0, rng) == ()
    assert np.mean([len(tbm.draw_outcomes(result, 0.3, rng)) for _ in range(1000)]) == pytest.approx(6 * 0.3, abs=0.1)


def test_the_learner_counts_and_forgets():
    job, rng = tbm.solve(MARKET).assignments[0], np.random.default_rng(1)
    learner = tbm.BetaLearner(MARKET, (2, 1), forgetting=0.5, private=True)
    learner.update([job], [job])
    learner.update([job], [])
    believed = MARKET.replace(trust=learner.trust(rng))
    assert believed.trust(job.requester, job.performer, job.task) == pytest.approx(2.5 / 4.5)
    assert believed.trust("r2", job.performer, job.task) == pytest.approx(2 / 3)
    for wrong in (lambda: learner.update([job._replace(task="z")], []), lambda: tbm.BetaLearner(MARKET, (0, 1))):
        with pytest.raises(MarketError):
            wrong()


@pytest.mark.parametrize("private", [False, True])
def test_the_learner_gives_the_same_trust_in_every_form(private, monkeypatch):
    for seed in range(40):
        market, rng = Market.from_dict(random_market(seed, offers=8)), np.random.default_rng(seed)
        learner = tbm.BetaLearner(market, forgetting=0.1, private=private)
        tbm.simulate(market, 0.7, rounds=4, learner=learner, rng=rng)
        forms = [believed(market, learner, rng), market.replace(trust=learner.trust(rng))]
        with monkeypatch.context() as patch:
            patch.setattr(limits, "TRUST_CELLS", -1)
            forms.append(market.replace(trust=dict(learner.trust(rng))))
        assert all(np.array_equal(form.trust_array(), forms[0].trust_array(), equal_nan=True) for form in forms)


def test_a_subclass_has_its_own_trust_used():
    class Gloomy(tbm.BetaLearner):
        def trust(self, rng):
            return 0 * super().trust(rng)

    assert not tbm.simulate(MARKET, rounds=2, learner=Gloomy(MARKET)).expected_welfare.any()


@pytest.mark.parametrize("private", [False, True])
def test_unrelated_pairs_take_memory_in_proportion(private):
    count = 2000
    market = Market([Valuation(f"r{n}", n, 9) for n in range(count)], [Bid(f"p{n}", n, 1) for n in range(count)])
    tracemalloc.start()
    try:
        history = tbm.simulate(market, rounds=2, learner=tbm.BetaLearner(market, private=private))
        assert tracemalloc.get_traced_memory()[1] < 8 * count**2 / 4
    finally:
        tracemalloc.stop()
    assert history.realised_welfare.tolist() == [8 * count] * 2
    with pytest.raises(MarketError, match=r"shape \(2000, 2000, 2000\), over the limit.*mapping"):
        market.trust_array()


def test_ties_fall_anew_in_each_round():
    twins = Market([Valuation("r", "a", 9)], [Bid("p", "a", 1), Bid("q", "a", 1)])
    rows = tbm.simulate(twins, rounds=400, learner=Blind(), rng=1, keep=True).records("assignments")
    assert 160 < [row["performer"] for row in rows].count("p") < 240


@pytest.mark.parametrize("balanced", [False, True])
def test_a_history_keeps_what_it_is_asked_to(balanced):
    plain = tbm.simulate(MARKET, rounds=6, learner=Blind(), rng=2)
    history = tbm.simulate(MARKET, rounds=6, learner=Blind(), rng=2, keep=True, payments=True, balanced=balanced)
    assert [row.items() > bare.items() for row, bare in zip(history.records(), plain.records(), strict=True)] == [1] * 6
    blind = MARKET.replace(trust=1)
    bill = tbm.payments(blind, tbm.solve(blind), balanced=balanced)
    for n, row in enumerate(history.records()):
        own = [job for job in history.records("assignments") if job["round"] == n]
        done = {(job["requester"], job["task"]) for job in own if job["succeeded"]}
        worth = {f"r{k}": ((f"r{k}", "a") in done) * (100 + k if (f"r{k}", "b") in done else 20) for k in range(3)}
        assert row["realised_welfare"] == pytest.approx(sum(worth.values()) - 6 * 6)
        due = {pay["agent"]: pay["payment"] for pay in history.records("payments") if pay["round"] == n}
        assert due["r0"] + worth["r0"] == pytest.approx(row["realised_welfare"] - bill.agents["r0"].pivot)
        assert row["deficit"] == pytest.approx(sum(due.values()))
    for kind in ("assignments", "payments"):
        with pytest.raises(MarketError, match="not kept"):
            plain.records(kind)


def test_a_round_goes_on_past_its_time_limit():
    with pytest.warns(tbm.MarketWarning, match="not proved in time"):
        history = tbm.simulate(auction(1500, 200), rounds=2, learner=Blind(), time_limit=0.01, payments=True)
    assert [(row["status"], row["deficit"]) for row in history.records()] == [("time_limit", None)] * 2


@pytest.mark.skipif("LD_PRELOAD" in os.environ or sys.platform != "linux", reason="reads plain memory use from /proc")
def test_memory_is_flat_over_many_steps():
    market, rng, result, pages = tbm.generate("tiny", 1), np.random.default_rng(1), None, []
    for _ in range(2):
        for _ in range(10_000):
            result = tbm.solve(market := market.replace(trust=rng.random((5, 5, 4))), start=result)
        pages.append(int(Path("/proc/self/statm").read_text().split()[1]))
    assert pages[1] - pages[0] < 100


def test_the_mesa_model_learns_whom_to_trust():
    model = runpy.run_path(str(ROOT / "examples" / "mesa_market.py"), run_name="__main__")["model"]
    hired = model.datacollector.get_model_vars_dataframe()["hired reliability"]
    assert hired.iloc[0] < 0.5 < 0.9 < hired.tail(10).mean()


def test_rates_that_change_from_round_to_round():
    market = Market([Valuation("r", "a", 100)], [Bid("p", "a", 10), Bid("q", "a", 20)])
    swapped = [{"p": 1, "q": 0}] * 2 + [{"p": 0, "q": 1}] * 2
    for rates in (swapped, swapped.__getitem__, np.array([[1.0, 0]] * 2 + [[0, 1.0]] * 2)):
        history = tbm.simulate(market, rounds=4, learner=Blind(), rates_by_round=rates)
        assert history.realised_welfare.tolist() == history.expected_welfare.tolist() == [90, 90, -10, -10]
        assert (history.optimum, history.regret.tolist()) == (85, [0, 0, 90, 90])
        assert [row["optimum"] for row in history.records()] == [90, 90, 80, 80]
    for options, fault in (
        ({"rates_by_round": swapped[:3]}, "of 3 rounds"),
        ({"rates_by_round": swapped[0]}, "a function or a sequence"),
        ({"rates_by_round": swapped, "rates": 1}, "not both"),
        ({"rates_by_round": lambda n: n}, "round 2"),
        ({"pivot": "worst"}, "unknown pivot"),
    ):
        with pytest.raises(MarketError, match=fault):
            tbm.simulate(market, rounds=4, **options)


@pytest.mark.parametrize("private", [False, True])
def test_a_prior_for_each_performer(private):
    prior = {"p1": (1, 3), ("p1", "b"): (3, 1), None: (1, 1)}
    learner, rng = tbm.BetaLearner(MARKET, prior, private=private), np.random.default_rng(1)
    learner.update([tbm.Assignment("r2", "a", "p1", 2, 0.5)], [])
    for own in (learner, pickle.loads(pickle.dumps(learner))):
        for market in (believed(MARKET, own, rng), MARKET.replace(trust=own.trust(rng))):
            assert [market.trust("r2", *pair) for pair in (("p1", "a"), ("p1", "b"), ("p7", "b"))] == [0.2, 0.75, 0.5]
    assert believed(MARKET, tbm.BetaLearner(MARKET, {"p1": (1, 3)}), rng).trust("r0", "p0", "a") == 0.9
    for wrong in ({"nobody": (1, 1)}, {("p1", "c"): (1, 1)}, {"p1": (0, 1)}, {"p1": 0.5}):
        with pytest.raises(MarketError, match="prior"):
            tbm.BetaLearner(MARKET, wrong)


def test_a_learner_of_reports_is_settled_by_either_pivot():
    market = Market([Valuation("r", "a", 100)], [Bid("p", "a", 10)], reports={("r", "p"): 1})
    reported = market.replace(reports={("r", "p"): 1, ("judge", "p"): 0.8})
    learner = Blind()
    learner.trust = lambda rng: reported
    # The judge is paid the welfare of 90 less its pivot: 40 if it had reported 0, and 90 without its report.
    for pivot, due in (("worst_case", 50), ("without_reports", 0)):
        history = tbm.simulate(market, rounds=1, learner=learner, payments=True, pivot=pivot)
        assert history.payments[0]["judge"] == pytest.approx(due)
    reported = market.replace(costs=[5])
    with pytest.raises(MarketError, match="differs in more than"):
        tbm.simulate(market, rounds=1, learner=learner)
