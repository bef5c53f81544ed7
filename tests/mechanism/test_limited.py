"""Pivots and truthfulness with limits, backups, requirements and ratings."""

import math
from collections import Counter
from random import Random

import oracle
import pytest
from samples import limited_market, random_market, ruled_market, with_limits, with_rules
from test_payments import clear, lie, utility

import tbm
from tbm import Bid, InfeasibleError, Market, Valuation

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
RULES = ["worst_case", "without_reports"]
MOST_ATTEMPTS = 6  # every set of successes is settled


def reported_market(seed, **options):
    data = with_limits(random_market(seed, offers=4, tasks=2, size=2, reports=True, **options), seed, most=2)
    if seed % 2:  # a second attempt is on offer, and worth its price
        data["bids"] += [{"performer": "spare", "tasks": [task], "cost": 0.5} for task in ("t0", "t1")]
        for valuation in data["valuations"]:
            valuation.update(backups=1, value=5 * valuation["value"])
        data["reports"].append({"reporter": "spare", "performer": "spare", "probability": 0.6})
    pairs = sorted({(report["reporter"], report["performer"]) for report in data["reports"] if "task" in report})
    data["reports"] += [{"reporter": who, "performer": whom, "probability": 0.7} for who, whom in pairs[::3]]
    return data


def mixed_market(seed):
    return reported_market(seed) if seed % 3 else limited_market(seed)


def market_with_rules(seed):
    return (
        ruled_market(seed)
        if seed % 3
        else with_rules(random_market(seed, offers=4, tasks=2, size=2, reports=True), seed, 2)
    )


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("draw", "count"), [(mixed_market, 120), (market_with_rules, 200)])
def test_pivots_agree_with_brute_force(rule, draw, count):
    seen = Counter()
    for seed in range(count):
        data = draw(seed)
        if oracle.limited_optimum(data) == -math.inf:
            continue
        pivots = {a: oracle.limited_optimum(oracle.without(data, a, rule)) for a in Market.from_dict(data).agents}
        needed = [agent for agent, pivot in pivots.items() if pivot == -math.inf]
        seen[bool(needed)] += 1
        if needed:
            with pytest.raises(InfeasibleError, match=f"'({'|'.join(needed)})' could name any price"):
                clear(data, rule, threads=1 + seed % 2)
        else:
            bill = clear(data, rule, threads=1 + seed % 2)[1]
            assert {agent: account.pivot for agent, account in bill.agents.items()} == pytest.approx(pivots, abs=1e-7)
    assert seen[True] > 3
    assert seen[False] > 60


def understated(data, agent, random):
    """With less capacity, and fewer backups, than the agent has."""
    for row in data["limits"]:
        if agent in (row.get("performer"), row.get("requester")) and random.random() < 0.3:
            row["at_most"] //= 2
    for row in data["valuations"]:
        if row["requester"] == agent and random.random() < 0.3:
            row["backups"] = 0
    return data


@pytest.mark.parametrize("rule", RULES)
def test_no_lie_raises_expected_utility(rule):
    seen = Counter()
    for seed in range(90):
        truth, random = reported_market(seed), Random(seed)
        try:
            result, bill = clear(truth, rule)
        except InfeasibleError:
            continue
        if len(result.assignments) > MOST_ATTEMPTS:
            continue
        seen["repeats"] += len(set(result.accepted_bids)) < len(result.accepted_bids)
        seen["backups"] += any(len(m.assignments) > len({a.task for a in m.assignments}) for m in result.matches)
        bound = {row["requester"] for row in truth["valuations"] if row.get("required")}  # they may expect a loss
        for agent in bill.agents:
            honest = utility(truth, agent, result, bill)
            assert honest == pytest.approx(bill.agents[agent].expected_utility, abs=1e-9)
            for _ in range(0 if agent in bound else 2):
                data, origin = lie(truth, agent, random)
                try:
                    twisted, charges = clear(understated(data, agent, random), rule)
                except InfeasibleError:
                    continue
                if agent in charges.agents and len(twisted.assignments) <= MOST_ATTEMPTS:
                    gain = utility(truth, agent, twisted, charges, origin) - honest
                    assert gain <= 1e-7
                    seen["costly"] += gain < -1e-3
    assert min(seen["repeats"], seen["backups"]) > 5
    assert seen["costly"] > 50


def test_only_an_agents_own_requirement_leaves_it_below_zero():
    losers = 0
    for seed in range(300):
        data = reported_market(seed, monotone=True)
        try:
            bill = clear(data)[1]
        except InfeasibleError:
            continue
        losing = {agent for agent, account in bill.agents.items() if account.expected_utility < -1e-7}
        assert losing <= {row["requester"] for row in data["valuations"] if row.get("required")}
        losers += len(losing)
    assert losers


def test_a_tender_at_a_loss_pays_second_prices_and_can_be_balanced():
    costs = {"a": (0.1, 0.4), "b": (0.2, 0.7)}
    market = Market(
        [Valuation(f"buyer of {task}", task, 0, required=True) for task in costs],
        [Bid(f"{task}{n}", task, cost) for task in costs for n, cost in enumerate(costs[task])],
    )
    result = tbm.Result.from_dict(tbm.solve(market).to_dict(), market)
    assert tbm.payments(market, result).settle(result.assignments) == pytest.approx(
        {"buyer of a": -0.1, "buyer of b": -0.2, "a0": 0.4, "a1": 0, "b0": 0.7, "b1": 0}
    )
    bill = tbm.payments(market, result, balanced=True)
    assert (bill.cut, bill.expected_deficit) == pytest.approx((0.5, 0))
