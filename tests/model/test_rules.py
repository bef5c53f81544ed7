"""Award rules, as a market holds, checks and verifies them. Results are written by hand, so no engine is needed."""

import copy
import dataclasses
import json
import math
import pickle
from itertools import product

import oracle
import pytest
from samples import FIXTURES, ruled_market

import tbm
from tbm import Bid, Market, MarketError, MarketWarning, Valuation
from tbm._model.markets.market import content_of

WANTS = [Valuation("r", "a", 10), Valuation("r", "b", 10)]
BIDS = [Bid("p", "a", 1, uses={"t": 2}), Bid("p", "b", 1, uses={"t": 0}), Bid("q", ["a", "b"], 3, "g")]
ROOM = {"resource": "t", "at_most": 9}


def ruled(*limits, bids=BIDS, **more):
    return Market(WANTS, bids, limits=[*limits, ROOM], **more)


def variations():
    return [
        *(ruled({"performer": "p", key: 1}) for key in ("at_most", "at_least")),
        ruled({"performer": "p", "task": "*", "at_most": 5}),
        *(ruled({"performer": "p", "task": "a", "at_least": 2, "or_none": flag}) for flag in (False, True)),
        ruled({"performer": "q", "group": "g", "at_least": 1}),
        ruled({"resource": "t", "at_least": 0.5}),
        *(ruled({"count": role, "at_most": 1}) for role in ("performers", "requesters")),
        ruled({"count": "performers", "resource": "t", "at_most": 1}),
        *(ruled(fixed_costs=[{"performer": "p", "cost": cost}]) for cost in (5, 6)),
        ruled(fixed_costs=[{"performer": "p", "task": "a", "cost": 5}]),
        *(ruled(bids=[*BIDS[:2], dataclasses.replace(BIDS[2], quantity=n)]) for n in (2, {"a": 2}, {"b": 2})),
    ]


def test_each_rule_makes_version_3_and_another_fingerprint():
    markets = variations()
    assert len({market.fingerprint for market in markets}) == len(markets)
    for market in markets:
        data = market.to_dict()
        assert data["format"] == "tbm-market/3"
        for name in ("tbm-market/1", "tbm-market/3", None):
            assert Market.from_dict(json.loads(json.dumps({**data, "format": name}))).to_dict() == data
        for twin in (pickle.loads(pickle.dumps(market)), market.replace(costs=market.costs)):
            assert (twin, twin.to_dict(), twin.bids) == (market, data, market.bids)
        assert copy.deepcopy(market.bids) == market.bids
        assert hash(pickle.loads(pickle.dumps(market.bids))) == hash(market.bids)


def test_rules_that_say_nothing_leave_the_version():
    five = {"performer": "p", "task": "a", "at_most": 5}
    bids = [*BIDS[:2], dataclasses.replace(BIDS[2], quantity={"a": 1})]
    blank = ruled({**five, "at_least": 0, "or_none": False}, five, bids=bids, fixed_costs=[])
    assert (blank.to_dict(), blank.fingerprint) == (ruled(five).to_dict(), ruled(five).fingerprint)
    assert blank.to_dict()["format"] == "tbm-market/2"
    assert content_of(blank).layout.extras.rules is None


def test_the_fingerprint_goes_by_meaning():
    least, most = {"performer": "p", "at_least": 1}, {"performer": "p", "at_most": 2}
    assert ruled(least, most) == ruled(most, least) == ruled(least | most)
    assert ruled(least | {"task": "a"}) == ruled(least | {"task": "a", "at_most": 1})
    assert Market([], [Bid("p", ["a", "b"], 1, quantity=2)]) == Market(
        [], [Bid("p", ["b", "a"], 1, quantity={"a": 2, "b": 2})]
    )


def test_replace_keeps_the_rows_that_it_is_not_given():
    count, fee = {"count": "performers", "at_most": 1}, {"performer": "p", "cost": 5.0}
    assert ruled(count).replace(fixed_costs=[fee]) == ruled(fixed_costs=[fee]).replace(limits=[count, ROOM])
    assert ruled(count, fixed_costs=[fee]).replace(fixed_costs=[]) == ruled(count)
    assert ruled(fixed_costs=[fee, fee]).fixed_costs == (fee,)


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ([{"performer": "p"}], "at_most or at_least is missing"),
        ([{"at_most": 1}], "needs a performer or a requester, or a count"),
        ([{"performer": "p", "at_least": 3, "at_most": 2}], "at_least 3 is above at_most 2 for performer 'p'"),
        ([{"performer": "p", "at_least": 1.5}], "at_least, for a performer, must be a whole number"),
        ([{"performer": "p", "at_most": 2, "or_none": True}], "or_none needs an at_least"),
        ([{"performer": "p", "at_least": 2, "or_none": "no"}], "or_none must be true or false"),
        ([{"count": "performer", "at_most": 2}], "did you mean 'performers'"),
        ([{"count": "performers", "at_least": 2, "or_none": True}], "a count takes no or_none"),
        ([{"count": "performers", "resource": "t", "at_most": 2.5}], "for a count, must be a whole number"),
        ([{"count": "performers", "performer": "p", "at_most": 2}], "a count is of all the agents"),
        ([{"performer": "p", "task": "*", "at_least": 1}], "takes only at_most"),
        ([{"performer": "p", "at_least": n} for n in (1, 2)], "at_least 2 disagrees with an earlier row's 1"),
        ([{"performer": "p", "at_least": 2}, {"performer": "p", "at_most": 1}], "earlier row's at_least 2"),
        ([{"performer": "p", "at_most": 1}, {"performer": "p", "at_least": 2}], "earlier row's at_most 1"),
        ([{"performer": "p", "task": "a", key: n} for key, n in (("at_least", 2), ("at_most", 5))], "in one row"),
    ],
)
def test_a_malformed_limit_is_named(rows, fault):
    with pytest.raises(MarketError, match=rf"^limits\[{len(rows) - 1}\]: .*{fault}"):
        ruled(*rows)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ({"requester": "r", "cost": 1}, "unknown key 'requester'"),
        ({"performer": "p", "cost": -1}, "cost must not be negative"),
        ({"performer": "p", "task": "a", "group": "g", "cost": 1}, "a fixed cost is on one task"),
        ({"performer": "p", "cost": 2}, "cost 2 disagrees with an earlier row's 1"),
    ],
)
def test_a_malformed_fixed_cost_is_named(row, fault):
    with pytest.raises(MarketError, match=rf"^fixed_costs\[1\]: {fault}"):
        ruled(fixed_costs=[{"performer": "p", "cost": 1}, row])


@pytest.mark.parametrize("quantity", [0, 1.5, 1_000_001, True, "2", [2], math.inf, {"a": 0}, {"b": 2}])
def test_a_malformed_quantity_is_refused(quantity):
    with pytest.raises(MarketError, match="quantity"):
        Bid("p", "a", 1, quantity=quantity)


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ({"limits": [{"performer": "z", "task": "*", "at_most": 2}]}, r"not used: task '\*' of performer 'z'"),
        ({"limits": [{"count": "requesters", "group": "g", "at_most": 2}]}, "not used: the count of requesters"),
        ({"limits": [{"performer": "r", "at_least": 1}]}, "cannot be met: performer 'r'"),
        ({"fixed_costs": [{"performer": "q", "task": "c", "cost": 1}]}, "never paid: task 'c' of performer 'q'"),
    ],
)
def test_a_row_that_touches_no_offer_gets_a_warning(more, warning):
    with pytest.warns(MarketWarning, match=warning):
        Market(WANTS, BIDS[2:], **more)


def test_a_star_covers_the_tasks_without_a_row_of_their_own():
    star, own = ({"performer": "p", "task": task, "at_most": n} for task, n in (("*", 3), ("b", 2)))
    market = ruled(star, own, {"requester": "r", "task": "*", "at_most": 9}, bids=BIDS[:2])
    assert tbm.solve(market).accepted_bids == (0, 0, 0, 1, 1)
    assert tbm.solve(market.replace(limits=[*market.limits, {"performer": "p", "at_most": 4}])).welfare == 36


def claim(market, accepted, served):
    """A result in which each (valuation, bid) of `served` is a match, with the welfare that the rules give it."""
    data = market.to_dict()
    chosen = [(data["bids"][n], 1) for n in accepted]
    fixed = sum(row["cost"] for row in data.get("fixed_costs", []) if oracle.amount(row, chosen))
    welfare = sum(market.values[n] for n, _ in served) - sum(market.costs[n] for n in accepted) - fixed
    matches = [
        {
            "valuation": n,
            "requester": (want := market.valuations[n]).requester,
            "expected_value": want.value,
            "assignments": [{"task": want.tasks[0], "performer": market.bids[bid].performer, "bid": bid, "trust": 1}],
        }
        for n, bid in served
    ]
    figures = {"status": "optimal", "welfare": welfare, "bound": welfare}
    return {"market": market.fingerprint, **figures, "matches": matches, "accepted_bids": accepted}


def test_verify_accepts_just_the_allocations_that_keep_the_rules():
    verdicts = set()
    for market, (accepted, served) in product(
        variations()[:-3],
        [([], []), ([0], [(0, 0)]), ([1], [(1, 1)]), ([0, 1], [(0, 0), (1, 1)]), ([2], [(0, 2), (1, 2)])],
    ):
        data, result = market.to_dict(), claim(market, accepted, served)
        chosen = [(data["bids"][n], 1) for n in accepted] + [(data["valuations"][n], 1) for n, _ in served]
        if any(oracle.is_over(row, chosen) or oracle.is_under(row, chosen) for row in data["limits"]):
            with pytest.raises(MarketError, match=r"over its limit|under its minimum") as caught:
                tbm.verify(market, result)
            verdicts.add("over" in str(caught.value))
        else:
            assert tbm.verify(market, result) == result["welfare"]
    assert verdicts == {False, True}


def test_verify_counts_winners_and_slices():
    bids = [Bid("p", "a", 1, quantity=2), Bid("q", "a", 1)]
    market = Market(WANTS[:1], bids, limits=[{"requester": "r", "task": "a", "at_most": 9}])
    both = claim(market, [0, 1], [(0, 0), (0, 0), (0, 1)])
    assert tbm.verify(market, both) == 28
    with pytest.raises(MarketError, match="more often than its quantity allows, by 1"):
        tbm.verify(market, claim(market, [0], [(0, 0)] * 3))
    with pytest.raises(MarketError, match="is unused"):
        tbm.verify(market, claim(market, [0], [(0, 0)]))
    with pytest.raises(MarketError, match="the count of performers comes to 2, over its limit of 1"):
        tbm.verify(market.replace(limits=[*market.limits, {"count": "performers", "at_most": 1}]), both)
    assert [row["match"] for row in tbm.Result.from_dict(both, market).records()] == [0, 1, 2]


def test_a_bill_repays_fixed_costs_and_names_the_row_that_forces_a_loss():
    fees = [{"performer": "p", "cost": 30}, {"performer": "p", "resource": "t", "cost": 4}]
    market = ruled({"performer": "p", "task": "b", "at_least": 1}, fixed_costs=fees)
    result = tbm.Result.from_dict(claim(market, [1], [(1, 1)]), market)
    assert (result.welfare, result.fixed_costs) == (-21, (fees[0],))
    bill = tbm.Bill(result, {"r": -21, "p": 17, "q": -21})
    assert bill.agents["p"] == (17, 10 - 17, -38)
    assert bill.settle([]) == {"r": -31 + 21, "p": -17, "q": 0}
    assert str(bill).endswith(
        "p expects a loss, because it is forced in by limits[0] (exactly 1 for task 'b' of performer 'p')."
    )
    assert "forced" not in str(tbm.Bill(result, dict.fromkeys("rpq", -21)))


def test_a_large_quantity_is_one_figure():
    market = Market(WANTS, [Bid("p", ["a", "b"], 1, quantity=1_000_000)])
    assert (market.allocations, len(tbm.expand(market).slices)) == (2, 2)
    assert len(pickle.dumps(market)) < 2000


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
def test_mixed_markets_survive_json_and_pickles():
    for market in (Market.from_dict(ruled_market(seed)) for seed in range(100)):
        for twin in (Market.from_dict(json.loads(json.dumps(market.to_dict()))), pickle.loads(pickle.dumps(market))):
            assert (twin.fingerprint, twin.to_dict()) == (market.fingerprint, market.to_dict())


def test_a_version_3_file_opens_whole():
    market = tbm.read(FIXTURES / "market-v3.json")
    assert market.to_dict() == json.loads((FIXTURES / "market-v3.json").read_text())
    assert market.fingerprint.startswith("sha256:9e8245d1d46f9dfc")


def test_a_file_with_too_many_limits_is_refused_before_its_rows_are_kept(tmp_path, monkeypatch):
    market = ruled({"performer": "p", "at_least": 1, "at_most": 2})
    market.write(path := tmp_path / "market.json")
    monkeypatch.setattr("tbm._common.limits.LIMITS", 2)
    assert tbm.read(path) == market
    monkeypatch.setattr("tbm._common.limits.LIMITS", 1)
    monkeypatch.delattr(Market, "from_dict")
    with pytest.raises(MarketError, match="more rows of limits than the limit of 1"):
        tbm.read(path)
