"""Core payments."""

import json
import logging
import pickle
import re
from collections import Counter

import numpy as np
import pytest
from samples import auction
from what_ifs import check_core, market_for_core

import tbm
from tbm import Bid, Market, Valuation
from tbm._cli import main
from tbm._mechanism import discounts
from tbm._mechanism.coalitions import Coalitions
from tbm._solving import what_if

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
GOODS = [Bid("seller", ["x"], 0), Bid("seller", ["y"], 0)]
RIVALS = [Valuation("A", ["x"], 80), Valuation("B", ["y"], 60), Valuation("C", ["x", "y"], 100)]


def bill_of(market, **settings):
    return tbm.payments(market, tbm.solve(market), **{"core": True, **settings})


def test_two_small_bidders_outbid_a_large_one_together(caplog):
    caplog.set_level(logging.INFO, "tbm")
    bill = bill_of(Market(RIVALS, GOODS))
    assert re.fullmatch(r"Found the core, with 1 binding set, in [\d.]+ s: 2 from plain solves", caplog.messages[-1])
    rows = bill.records()
    assert [row["expected_payment"] for row in rows] == pytest.approx([-60, -40, 0, 100])
    assert [row["vcg_payment"] for row in rows] == pytest.approx([-40, -20, 0, 140])
    assert bill.to_dict()["core"] == {"host": "seller", "sets": [{"agents": ["A", "B"], "at_most": 40}]}
    assert ["A,", "B", "40.00", "80.00"] in [line.split() for line in str(bill).splitlines()]
    again = pickle.loads(pickle.dumps(bill))
    assert (again.to_dict(), str(again)) == (bill.to_dict(), str(bill))


def test_core_payments_agree_with_every_set():
    seen = sum((check_core(market_for_core(seed), threads=1 + seed % 2) for seed in range(160)), Counter())
    assert min(seen["moved"], seen["refused"]) > 5


def test_on_every_path(path):
    assert sum(check_core(market_for_core(seed))["markets"] for seed in range(160, 176)) > 8


def test_a_huge_value_does_not_swamp_the_others():
    market = Market([*RIVALS, Valuation("D", ["z"], 1e11)], [*GOODS, Bid("seller", ["z"], 0)])
    assert [own.expected_payment for own in bill_of(market).agents.values()][:4] == pytest.approx([-60, -40, 0, 0])


def test_the_discounts_have_the_least_total_even_far_from_the_nearest_point():
    """One agent is in every set, so the least total takes all from it, and the nearest point would not."""
    programme = discounts.Discounts(np.full(3, 10.0))
    programme.add(np.array([True, True, False]), 14)
    assert programme.utilities() == pytest.approx([7, 7, 10])
    programme.add(np.array([True, False, True]), 14)
    assert programme.utilities() == pytest.approx([4, 10, 10])


def test_a_larger_auction_leaves_no_set_that_blocks():
    market = auction(80, 40, size=(1, 5))
    result = tbm.solve(market)
    bill = tbm.payments(market, result, core=True)
    gains = np.array([bill.agents[name].expected_utility for name in market.requesters])
    assert tbm.solve(market.replace(values=market.values - gains)).welfare == pytest.approx(
        result.welfare - gains.sum()
    )
    assert len(bill.to_dict()["core"]["sets"]) > 2


@pytest.mark.parametrize("tied", [False, True])
def test_one_rival_allocation_gives_a_set_for_each_of_its_components(tied):
    """Unless a limit ties them: then the two large bidders cannot be let in one at a time."""
    wanted = [
        Valuation(
            f"{own.requester}{n}", [f"{task}{n}" for task in own.tasks], own.value, uses={"r": int(own.value == 100)}
        )
        for n in range(2)
        for own in RIVALS
    ]
    goods = [Bid("seller", [f"{task}{n}"], 0) for n in range(2) for task in "xy"]
    result = tbm.solve(Market(wanted, goods, limits=[{"resource": "r", "at_least": 2, "or_none": True}] * tied))
    found = Coalitions(result, ["A0", "B0", "A1", "B1"]).against([(2, 100), (5, 100), *((n, 0) for n in range(6, 10))])
    assert list(found) == ([(("A0", "B0", "A1", "B1"), 80)] if tied else [(("A0", "B0"), 40), (("A1", "B1"), 40)])


def test_the_host_needs_no_pivot():
    bids = [Bid("old", ["x"], 5), Bid("new", ["x"], 9)]
    bill = bill_of(Market([Valuation("buyer", ["x"], 20)], bids, limits=[{"count": "performers", "at_least": 1}]))
    assert [own.expected_payment for own in bill.agents.values()] == [-9, 9, 0]
    assert bill.to_dict()["agents"]["buyer"]["vcg_payment"] is None
    assert "unbounded" in str(bill)


def test_refusals(monkeypatch):
    plain, open_market = Market(RIVALS, GOODS), Market(RIVALS, [*GOODS, Bid("other", ["x"], 1)])
    lot, bids = [Valuation("buyer", ["x"], 20, required=True)], [Bid("old", ["x"], 9), Bid("new", ["x"], 5)]
    for market, settings, message in [
        (plain, {"balanced": True}, "cannot be balanced too"),
        (Market(RIVALS, GOODS, reports=[]), {}, "no core payments in a market with reports"),
        (open_market, {}, "need a host"),
        (open_market, {"core": "seler"}, "the host 'seler' is not in the market; did you mean 'seller'"),
        (plain, {"core": None}, "the host"),
        (
            Market(lot, bids, limits=[{"performer": "old", "at_least": 1}]),
            {},
            "would be at least 4 higher without 'old'",
        ),
        (Market(lot, bids[:1]), {}, "'old' could name any price"),
    ]:
        with pytest.raises(tbm.MarketError, match=message):
            bill_of(market, **settings)
    assert bill_of(open_market, core="seller").expected_deficit == pytest.approx(0)
    monkeypatch.setattr(discounts, "find_spec", lambda name: None)
    with pytest.raises(tbm.MarketError, match="need SciPy"):
        bill_of(plain)


def test_time_running_out_gives_no_payments(monkeypatch):
    allocation = what_if.WhatIf.allocation
    monkeypatch.setattr(
        what_if.WhatIf, "allocation", lambda own, change: own.control.cancel() or allocation(own, change)
    )
    with pytest.raises(tbm.TimeLimitError, match="before they were proved to be in the core"):
        bill_of(Market(RIVALS, GOODS))


def test_the_commands(tmp_path, capsys):
    from python_calamine import CalamineWorkbook

    market, result, outcomes, book = (str(tmp_path / name) for name in ("m.json", "r.json", "done.csv", "bill.xlsx"))
    Market(RIVALS, GOODS).write(market)
    assert main(["solve", market, "--core", "--json", "--xlsx", book]) == 0
    (tmp_path / "r.json").write_text(capsys.readouterr().out)
    sheets = CalamineWorkbook.from_path(book)
    assert sheets.get_sheet_by_name("payments").to_python()[0][-1] == "vcg_payment"
    assert sheets.get_sheet_by_name("core").to_python()[1:] == [[0, "A", 40], [0, "B", 40]]
    (tmp_path / "done.csv").write_text("performer,task\nseller,x\nseller,y\n")
    assert main(["settle", market, result, outcomes, "--core", "seller", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["payments"] == pytest.approx({"A": -60, "B": -40, "C": 0, "seller": 100})
    assert main(["settle", market, result, outcomes]) == 2
    assert "without --core" in capsys.readouterr().err
