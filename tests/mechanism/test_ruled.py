"""Bills, settlement and simulation under award rules."""

import oracle
import pytest
from samples import ruled_market
from test_payments import clear, utility

import tbm
from tbm import Bid, InfeasibleError, Market, Valuation

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")


def test_settlement_gives_each_agent_its_expected_utility_after_fixed_costs():
    charged = 0
    for seed in range(300):
        data = ruled_market(seed)
        try:
            result, bill = clear(data)
        except InfeasibleError:
            continue
        if len(result.assignments) <= 5:
            charged += any(row["cost"] for row in result.fixed_costs)
            chosen = [(data["bids"][n], 1) for n in result.accepted_bids]
            for agent, account in bill.agents.items():
                fixed = sum(
                    r["cost"] for r in data["fixed_costs"] if r["performer"] == agent and oracle.amount(r, chosen)
                )
                assert utility(data, agent, result, bill) - fixed == pytest.approx(account.expected_utility, abs=1e-7)
    assert charged > 5


def test_a_minimum_leaves_with_its_agent_and_is_blamed_for_its_loss():
    bids, promise = [Bid("old", "job", 70), Bid("new", "job", 40)], {"performer": "old", "at_least": 1}
    market = Market(
        [Valuation("r", "job", 100)],
        bids,
        free_disposal=True,
        limits=[promise],
        fixed_costs=[{"performer": "old", "cost": 5}],
    )
    bill = tbm.payments(market, tbm.solve(market))
    assert dict(bill.agents) == {"r": (-75, 0, 100), "old": (60, 40, -35), "new": (25, 0, 0)}
    assert "old expects a loss, because it is forced in by limits[0]" in str(bill)


def test_a_simulation_pays_fixed_costs():
    market = Market([Valuation("r", "job", 100)], [Bid("p", "job", 10)], fixed_costs=[{"performer": "p", "cost": 25}])
    history = tbm.simulate(market, rounds=3, rng=1)
    assert [history.optimum, *history.expected_welfare, *history.realised_welfare] == [65] * 7
