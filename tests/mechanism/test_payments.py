import copy
import math
import pickle
from random import Random

import oracle
import pytest
from reuse import RULES
from samples import auction, random_market

import tbm
from tbm import Bid, Market, MarketError, MarketWarning, Valuation

pytestmark = pytest.mark.filterwarnings("ignore:no report covers", "ignore:.*not monotone")


def clear(data, rule="worst_case", **options):
    market = Market.from_dict(data)
    result = tbm.solve(market)
    return result, tbm.payments(market, result, rule, **options)


def outcomes(truth, result):
    """Every set of successes, with its probability at the true market's trust."""
    chance = {a: oracle.trust(truth, a.requester, a.performer, a.task) for a in result.assignments}
    for done in oracle.subsets(result.assignments):
        yield done, math.prod(c if a in done else 1 - c for a, c in chance.items())


def utility(truth, agent, result, bill, origin=None):
    """At the agent's true values and costs. `origin` maps the positions of its offers back to `truth`."""
    valuation_of, bid_of = origin or (range(99), range(99))
    total = -sum(
        truth["bids"][bid_of[n]]["cost"] for n in result.accepted_bids if result.market.bids[n].performer == agent
    )
    for done, chance in outcomes(truth, result):
        own = [match for match in result.matches if match.requester == agent]
        worth = sum(
            oracle.worth(truth, valuation_of[m.valuation], [a.task for a in m.assignments if a in done]) for m in own
        )
        total += chance * (worth + bill.settle(done)[agent])
    return total


def test_a_second_price_auction():
    market = Market(
        [Valuation(name, ["x"], value) for name, value in {"a": 9, "b": 7, "c": 2}.items()], [Bid("s", ["x"], 1)]
    )
    bill = tbm.payments(market, tbm.solve(market))
    assert {name: account.expected_payment for name, account in bill.agents.items()} == {
        "a": -7,
        "b": 0,
        "c": 0,
        "s": 9,
    }
    assert bill.to_dict()["expected_deficit"] == 2


def lie(truth, agent, random):
    """The market with other amounts and reports from this agent, some of each left out."""
    data, origin = copy.deepcopy(truth), []
    for side, role, amount in (("valuations", "requester", "value"), ("bids", "performer", "cost")):
        origin.append([n for n, offer in enumerate(data[side]) if offer[role] != agent or random.random() < 0.85])
        data[side] = [data[side][n] for n in origin[-1]]
        for row in (row for offer in data[side] if offer[role] == agent for row in (offer, *offer.get("partial", ()))):
            row[amount] = random.choice([row[amount], row[amount], 0, random.uniform(0, 2) * row[amount], 40])
    data["reports"] = [report for report in data["reports"] if report["reporter"] != agent or random.random() < 0.5]
    said = {(report["performer"], report.get("task")) for report in data["reports"] if report["reporter"] == agent}
    for performer, task in sorted({(bid["performer"], task) for bid in truth["bids"] for task in bid["tasks"]} - said):
        if random.random() < 0.5:
            figure = random.choice([1, truth["report_floor"], 0.6])
            data["reports"].append({"reporter": agent, "performer": performer, "task": task, "probability": figure})
    return data, origin


@pytest.mark.parametrize("rule", RULES)
def test_no_lie_raises_expected_utility(rule):
    costly = 0
    for seed in range(60):
        truth, random = random_market(seed, offers=4, size=2, reports=True), Random(seed)
        result, bill = clear(truth, rule)
        for agent in bill.agents:
            honest = utility(truth, agent, result, bill)
            assert honest == pytest.approx(bill.agents[agent].expected_utility, abs=1e-9)
            for _ in range(3):
                data, origin = lie(truth, agent, random)
                twisted, charges = clear(data, rule)
                if agent in charges.agents:
                    gain = utility(truth, agent, twisted, charges, origin) - honest
                    assert gain <= 1e-7
                    costly += gain < -1e-3
    assert costly > 50


def test_worst_case_leaves_nobody_below_zero_and_the_other_rule_can():
    lowest = dict.fromkeys(RULES, 0.0)
    for seed in range(200):
        data = random_market(seed, reports=True, monotone=True)
        for rule in RULES:
            lowest[rule] = min(
                [lowest[rule], *(account.expected_utility for account in clear(data, rule)[1].agents.values())]
            )
    assert lowest["without_reports"] < -0.1 < -1e-7 < lowest["worst_case"]


def test_settlements_average_to_the_expected_payments():
    for seed in range(80):
        data = random_market(seed, reports=seed % 2)
        result, bill = clear(data)
        settlements = [(bill.settle(done), chance) for done, chance in outcomes(data, result)]
        for agent, account in bill.agents.items():
            assert sum(chance * due[agent] for due, chance in settlements) == pytest.approx(
                account.expected_payment, abs=1e-9
            )


def test_overstated_reliability_pays_under_vcg_and_not_here():
    def market(claim):
        return {
            "valuations": [{"requester": "studio", "tasks": ["render"], "value": 100}],
            "bids": [{"performer": name, "tasks": ["render"], "cost": 20} for name in ("shaky", "steady")],
            "reports": [
                {"reporter": reporter, "performer": performer, "task": "render", "probability": figure}
                for reporter, performer, figure in (
                    ("shaky", "shaky", claim),
                    ("studio", "shaky", 0.6),
                    ("studio", "steady", 0.7),
                )
            ],
            "weights": [],
        }

    honest, boastful = (clear(market(claim), "without_reports") for claim in (0.6, 1.0))
    # VCG on the reported figures is the expected payment, charged whatever happens.
    assert honest[1].agents["shaky"].expected_payment == 0
    assert boastful[1].agents["shaky"].expected_payment - 20 == pytest.approx(10)
    assert utility(market(0.6), "shaky", *honest) == pytest.approx(0)
    assert utility(market(0.6), "shaky", *boastful) == pytest.approx(-10)


def test_settle_takes_assignments_pairs_and_records(market):
    result = tbm.solve(market)
    bill, first = tbm.payments(market, result), result.assignments[0]
    assert bill.settle([first]) == bill.settle([(first.performer, first.task)]) == bill.settle(result.records()[:1])
    assert bill.settle([first]) != bill.settle([])
    for wrong in (
        [("south", "dub")],
        [first._replace(bid=1)],
        [0],
        first,
        [{**result.records()[0], "succeeded": False}],
    ):
        with pytest.raises(MarketError):
            bill.settle(wrong)


def test_a_long_certain_bundle_can_still_fail_in_part():
    tasks = [f"t{n}" for n in range(30)]
    parts = {("t0", "t1"): 5, ("t1", "t2"): 7, "t0": 3, "t29": 50}
    market = Market([Valuation("r", tasks, 100, partial=parts)], [Bid("p", tasks, 1)])
    result = tbm.solve(market)
    bill = tbm.payments(market, result)
    assert [bill.settle(result.assignments[:n])["p"] for n in (0, 2, 3, 29, 30)] == [0, 5, 10, 10, 100]


def test_only_this_markets_proved_optimum_is_paid_for(market):
    result, empty = tbm.solve(market), tbm.solve(market, time_limit=0)
    with pytest.raises(tbm.TimeLimitError, match="proved optimum"):
        tbm.payments(market, empty)
    with pytest.raises(MarketError, match="fingerprint"):
        tbm.payments(market.replace(costs=market.costs + 1), result)
    with pytest.raises(MarketError, match="claims to be optimal"):
        tbm.payments(market, tbm.Result.from_dict({**empty.to_dict(), "status": "optimal", "bound": 0}, market))
    with pytest.raises(MarketError, match="did you mean 'worst_case'"):
        tbm.payments(market, result, "worst-case")
    for same in (pickle.loads(pickle.dumps(result)), tbm.solve(tbm.expand(market))):
        assert tbm.payments(market, same).expected_deficit == pytest.approx(
            tbm.payments(market, result).expected_deficit
        )


@pytest.mark.parametrize("threads", [1, 2])
def test_a_pivot_that_runs_out_of_time_is_refused(threads):
    """One bidder for everything makes the market easy, and its own pivot hopeless."""
    hard = auction(2000, 200)
    market = Market([*hard.valuations, Valuation("all", hard.tasks, 1000)], hard.bids)
    with pytest.raises(tbm.TimeLimitError, match="time ran out"):
        tbm.payments(market, tbm.solve(market), time_limit=0.3, threads=threads)


def test_worth_that_is_not_monotone_gets_a_warning():
    market = Market([Valuation("r", ["a", "b"], 5, partial={"a": 6})], [Bid("p", ["a", "b"], 1)], default_trust=0.5)
    with pytest.warns(MarketWarning, match=r"valuations\[0\].*may be negative"):
        tbm.payments(market, tbm.solve(market))


def test_progress_is_shown_when_asked_for(market, capsys):
    tbm.payments(market, tbm.solve(market))
    assert not capsys.readouterr().err
    tbm.payments(market, tbm.solve(market), progress=True)
    assert "pivots" in capsys.readouterr().err


@pytest.mark.parametrize("balanced", [False, True])
def test_without_reports_a_loser_settles_at_nothing(balanced):
    bids = [tbm.Bid(name, "job", cost) for name, cost in {"a": 100, "b": 150, "c": 200}.items()]
    wants, trust = [tbm.Valuation("r", "job", 300), tbm.Valuation("s", "job", 1)], {"a": 0.5, "b": 0.9, "c": 1}
    market = tbm.Market(wants, bids, trust)
    bill = tbm.payments(market, tbm.solve(market), balanced=balanced)
    done, failed = bill.settle([("b", "job")]), bill.settle([])
    assert [due[name] for due in (done, failed) for name in "acs"] == [0] * 6
    assert done["b"] - failed["b"] == pytest.approx(300)

    reported = tbm.Market(wants, bids, trust, reports=[])
    bill = tbm.payments(reported, tbm.solve(reported))
    assert [bill.settle(outcome)["a"] for outcome in ([("b", "job")], [])] == pytest.approx([30, -270])
