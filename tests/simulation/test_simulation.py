import os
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
