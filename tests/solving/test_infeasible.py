"""What a buyer is told when the required valuations cannot all be served."""

import math
import pickle

import oracle
import pytest
from samples import limited_market

import tbm
from tbm import Bid, InfeasibleError, Market, Valuation


def must(requester, *tasks, **terms):
    return Valuation(requester, tasks, 10, required=True, **terms)


def limit(at_most, **what):
    return {**what, "at_most": at_most}


SPARE = must("other", "paint")
PAINTER, WELDER = Bid("bob", "paint", 1), Bid("ann", "weld", 1)


@pytest.mark.parametrize(
    ("valuations", "bids", "limits", "message", "culprits"),
    [
        ([must("a", "weld")], [], [], "valuation 1 needs 'weld', and nobody offers it. Valuation 1 is 'a' for", [1]),
        (
            [must("a", "weld"), must("b", "weld", "cut")],
            [WELDER, Bid("ann", ["weld", "cut"], 1)],
            [],
            "valuations 1 and 2 both need 'weld', and only one performer offers it",
            [1, 2],
        ),
        (
            [must(name, "weld") for name in "abcd"],
            [WELDER],
            [limit(2, performer="ann", task="weld")],
            "valuations 1, 2 and 3 all need 'weld', and the performers' limits allow it only 2 times",
            [1, 2, 3],
        ),
        (
            [must("a", "weld"), must("a", "weld")],
            [WELDER, Bid("cy", "weld", 1)],
            [],
            "both need 'weld', and 'a' may have it only once; raise the requester's limit",
            [1, 2],
        ),
        (
            [must("a", "weld", group="g"), must("a", "cut", group="g")],
            [],
            [],
            r"valuation 1 \(or 2\) cannot be served, and nobody offers 'weld' or 'cut'",
            [1, 2],
        ),
        ([must("a", "weld")], [Bid("ann", ["weld", "cut"], 1)], [], "valuation 1 cannot be .* --free-disposal", [1]),
        (
            [must("a", "weld"), must("a", "cut")],
            [Bid("ann", task, 1, uses={"hours": 5}) for task in ("weld", "cut")],
            [limit(9.5, performer="ann", resource="hours")],
            "valuations 1 and 2 cannot both be served within the limit on resource 'hours' of performer 'ann'",
            [1, 2],
        ),
        (
            [must("a", "weld"), must("a", "cut")],
            [Bid("ann", task, 1, "day") for task in ("weld", "cut")],
            [],
            "valuations 1 and 2 cannot both be served: the offers that it would take exclude each other",
            [1, 2],
        ),
    ],
)
def test_the_message_names_the_valuations_and_the_cause(valuations, bids, limits, message, culprits):
    market = Market([SPARE, *valuations], [PAINTER, *bids], limits=limits)
    for problem, seed in ((market, None), (tbm.expand(market), None), (market, 1), (market, 4)):
        with pytest.raises(InfeasibleError, match=message) as caught:
            tbm.solve(problem, seed=seed)
        assert pickle.loads(pickle.dumps(caught.value)).valuations == tuple(culprits)


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
def test_the_valuations_that_are_named_cannot_be_served_together():
    named = 0
    for seed in range(300):
        data = limited_market(seed)
        rows = [{**row, "required": (seed + n) % 3 > 0} for n, row in enumerate(data["valuations"])]
        try:
            tbm.solve(Market.from_dict({**data, "valuations": rows}))
        except InfeasibleError as error:
            only = [{**row, "required": n in error.valuations} for n, row in enumerate(rows)]
            named += len(error.valuations) > 1
        else:
            continue
        assert oracle.limited_optimum({**data, "valuations": only}) == -math.inf
    assert named > 20


def test_a_long_list_is_cut_short_in_the_message_alone():
    market = Market([must(n, "weld") for n in range(500)], [WELDER], limits=[limit(400, performer="ann", task="weld")])
    with pytest.raises(InfeasibleError, match="7 and 393 more all need 'weld'") as caught:
        tbm.solve(market)
    assert caught.value.valuations == tuple(range(401))
    assert len(str(caught.value)) < 400


def test_one_infeasible_market_does_not_stop_a_batch():
    with pytest.raises(tbm.BatchError) as caught:
        tbm.solve_many([Market([SPARE], []), Market([SPARE], [PAINTER])])
    assert isinstance(caught.value.errors[0], InfeasibleError)
    assert caught.value.results[1].welfare == 9
