"""Which rows are blamed when award rules clash. HiGHS answers the probes, so that the engine plays no part."""

import math
from contextlib import suppress

import oracle
import pytest
from samples import highs_optimum, ruled_market

import tbm
from tbm import Bid, Market, Valuation
from tbm._engine import Control
from tbm._model.markets.market import content_of
from tbm._solving import infeasible
from tbm._solving.totals import Totals

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")


def refusal_of(market):
    def can_serve(market, absent, waived, control):
        data, number = market.to_dict(), content_of(market).layout.extras.requirement
        for n, row in enumerate(data["valuations"]):
            row["required"] = number[n] >= 0 and number[n] not in waived
        return highs_optimum(Market.from_dict(data)) > -math.inf

    return infeasible.refusal(market, None, Control(), can_serve)


@pytest.fixture(autouse=True)
def _patience(monkeypatch):
    monkeypatch.setattr(infeasible, "_PATIENCE", 600)


def is_feasible(data, valuations, limits):
    """With only these requirements and rows. Another row on a task or a group leaves room for any small market."""
    rows = [
        row if n in limits else {**dict(oracle.scope(row)), "at_most": 100}
        for n, row in enumerate(data["limits"])
        if n in limits or ("count" not in row and row.keys() & {"task", "group"})
    ]
    wants = [{**row, "required": n in valuations} for n, row in enumerate(data["valuations"])]
    return highs_optimum(Market.from_dict({**data, "valuations": wants, "limits": rows})) > -math.inf


def test_the_named_rows_clash_and_none_is_spare():
    sizes = []
    for seed in range(0, 1000, 7):
        market = Market.from_dict(ruled_market(seed))
        if market.limits and highs_optimum(market) == -math.inf:
            data, error = market.to_dict(), refusal_of(market)
            valuations, limits = set(error.valuations), set(error.limits)
            assert not is_feasible(data, valuations, limits), seed
            assert all(is_feasible(data, valuations, limits - {n}) for n in limits), seed
            for members in content_of(market).layout.requirements:
                assert valuations.isdisjoint(members) or is_feasible(data, valuations - set(members), limits), seed
            assert all(f"limits[{n}]" in str(error) for n in limits)
            sizes.append(len(limits))
    assert min(map(sizes.count, (1, 2))) > 5


def test_no_sum_falls_short_in_a_market_that_has_an_allocation():
    explained = 0
    for seed in range(700):
        market = Market.from_dict(data := ruled_market(seed))
        layout = content_of(market).layout
        with suppress(StopIteration):
            next(
                Totals(layout, None, market.free_disposal).shortfalls(
                    list(layout.terms.rows()) if layout.terms else [], list(market.tasks)
                )
            )
            assert oracle.limited_optimum(data) == -math.inf, seed
            explained += 1
    assert explained > 100


LOTS = [Valuation("mill", lot, 10, required=True) for lot in "abc"]
QUOTES = [Bid(firm, lot, 1, uses={"t": 10}) for firm in "pq" for lot in "abc"]


def each(**row):
    return [{"performer": firm, **row} for firm in "pq"]


@pytest.mark.parametrize(
    ("rows", "named", "message"),
    [
        (each(at_most=1), (0, 1), "Over 3 tasks, 3 are required and 2 can be supplied"),
        (each(at_least=2), (0, 1), "Over 3 tasks, the performers' minimums come to 4 and 3 can be used"),
        ([*each(at_most=2), {"count": "performers", "at_most": 1}], (0, 1, 2), "3 are required and 2 can be"),
        ([{"count": "performers", "at_least": 3}], (0,), "must reach 3, and the performers with an offer number 2"),
        ([*each(at_least=1), {"count": "performers", "at_most": 1}], (0, 1, 2), "number 2, and the count allows 1"),
        (each(resource="t", at_least=35)[:1], (0,), "35 is required and the offers allow 30"),
        ([{"resource": "t", "at_most": 25}], (0,), "takes at least 30 of resource 't', and 25 is available"),
        ([*each(resource="t", at_least=10), {"resource": "t", "at_most": 15}], (0, 1, 2), "come to 20, over its limit"),
        (each(task="a", at_least=1), (0, 1), r"^the limit on task 'a' of performer 'p' \(limits\[0\]: exactly 1\) and"),
    ],
)
def test_the_message_gives_the_totals(rows, named, message):
    error = refusal_of(Market(LOTS, QUOTES, limits=rows))
    assert error.limits == named
    with pytest.raises(tbm.InfeasibleError, match=message):
        raise error


def test_short_supply_is_counted_in_slices():
    bids = [Bid("p", "steel", 1, quantity=size) for size in (100, 150)]
    need = {"requester": "mill", "task": "steel", "at_least": 300}
    error = refusal_of(Market([Valuation("mill", "steel", 1)], bids, limits=[need]))
    assert "Of 'steel', 300 are required and 150 can be supplied" in str(error)


def test_a_transport_problem_that_is_short_says_by_how_much():
    papers, readers = [f"p{n}" for n in range(12)], "abcde"
    rows = [{"requester": "chair", "task": "*", "at_most": 2}, *({"performer": who, "at_most": 3} for who in readers)]
    wants = [Valuation("chair", paper, 0, required=True) for paper in papers * 2]
    with pytest.raises(tbm.InfeasibleError, match="24 are required and 15 can be supplied") as caught:
        tbm.solve(Market(wants, [Bid(who, paper, 1) for who in readers for paper in papers], limits=rows))
    assert (len(caught.value.valuations), caught.value.limits) == (16, (1, 2, 3, 4, 5))
