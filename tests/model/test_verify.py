import pytest

import tbm
from tbm import Bid, Market, MarketError, Valuation

MARKET = Market(
    [Valuation("r", ["a"], 10, "g"), Valuation("r", ["b"], 3, "g"), Valuation("s", ["a"], 8)],
    [Bid("p", ["a"], 1), Bid("p", ["a", "b"], 9), Bid("q", ["a"], 2), Bid("q", ["b"], 4)],
)


def serve(valuation, bid):
    offer = MARKET.valuations[valuation]
    assignment = {"task": offer.tasks[0], "performer": MARKET.bids[bid].performer, "bid": bid, "trust": 1}
    return {
        "valuation": valuation,
        "requester": offer.requester,
        "expected_value": offer.value,
        "assignments": [assignment],
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"welfare": 15.001}, "welfare is given as 15.001, and is 15"),
        ({"bound": 16}, "bound"),
        ({"status": "time_limit", "bound": 14}, "bound"),
        ({"accepted_bids": [0, 2, 3]}, "unused"),
        ({"accepted_bids": [0]}, "not in an accepted bid"),
        ({"accepted_bids": [0, 1, 2]}, "bids 0 and 1 share the task 'a'"),
        ({"accepted_bids": [0, 2, 2]}, "chosen twice"),
        ({"accepted_bids": [0, -2]}, "from 0 to 3"),
        ({"matches": [serve(0, 0), serve(2, 0)], "accepted_bids": [0]}, "used twice"),
        ({"matches": [serve(0, 0), serve(1, 3)], "accepted_bids": [0, 3]}, "share the group 'g'"),
        ({"matches": [serve(0, 0), serve(2, 3)], "accepted_bids": [0, 3]}, "task 'a' of bid 3"),
        ({"matches": [serve(0, 0), {**serve(2, 2), "assignments": []}]}, "task for task"),
        ({"matches": [serve(0, 0), {**serve(2, 2), "requester": "r"}]}, "is not 'r'"),
        ({"matches": [serve(0, 0), {**serve(2, 2), "expected_value": 9}]}, "expected value"),
        ({"format": "tbm-result/3"}, "unknown format"),
    ],
)
def test_each_broken_rule_is_named(change, message):
    result = tbm.solve(MARKET).to_dict()
    assert tbm.verify(MARKET, result) == 15
    with pytest.raises(MarketError, match=message):
        tbm.verify(MARKET, {**result, **change})


def test_a_result_is_checked_against_the_given_market():
    with pytest.raises(MarketError, match="trust"):
        tbm.verify(MARKET.replace(trust=0.9), tbm.solve(MARKET))
