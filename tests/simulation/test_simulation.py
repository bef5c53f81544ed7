import os
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from samples import ROOT

import tbm
from tbm import Bid, Market, MarketError, Valuation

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
