"""Margins: their figures, their ranges under a time limit, and the forms in which they are given."""

import csv
import json
import logging
import math
import pickle
import re
from collections import Counter

import oracle
import pytest
from reuse import scenario
from samples import ROOT, engine, medium_ruled_market, ruled_market
from what_ifs import check_margins, market_for_margins, tender_with_few_firms

import tbm
from tbm import Bid, Market, Valuation
from tbm._cli import main
from tbm._solving import what_if

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
TENDER = ROOT / "examples" / "steel_tender.json"


@pytest.fixture
def lots():
    """`ann` is cheapest for both lots, and may have only one."""
    bids = [Bid("ann", ["a"], 10), Bid("ann", ["b"], 12), Bid("=bo", ["b"], 17), Bid("cy", ["a"], 21)]
    valuations = [Valuation("buyer", ["a"], 50, required=True), Valuation("buyer", ["b"], 40)]
    market = Market(valuations, [*bids, Bid("cy", ["z"], 1)], limits=[{"performer": "ann", "at_most": 1}])
    return market, tbm.solve(market)


def test_a_worked_tender(lots):
    why = tbm.explain(*lots)
    assert (why.valuations, why.limits) == ({0: math.inf, 1: 23}, {0: 5})
    assert why.bids == {0: 6, 1: 6, 2: 6, 3: 6, 4: math.inf}
    assert [row["break_even"] for row in why.records() if row["kind"] == "bid"] == [16, 6, 23, 15, -math.inf]
    assert why.proved
    lines = [line.split() for line in str(why).splitlines()]
    assert ["cy", "a", "3", "21.00", "6.00", "15.00"] in lines
    assert ["cy", "z", "4", "1.00", "cannot", "win", "no", "price"] in lines


def test_margins_agree_with_brute_force():
    seen = sum((check_margins(ruled_market(seed), oracle.limited_optimum) for seed in range(40)), Counter())
    assert min(seen["infinite"], seen["rules that cost"]) > 5


@pytest.mark.parametrize("off", [[], ["shared_root", "shortest_paths"]])
def test_margins_agree_with_cold_solves(off):
    with engine(off):
        seen = sum((check_margins(market_for_margins(seed), threads=1 + seed % 2) for seed in range(100)), Counter())
    assert seen["markets"] > 70


def test_offers_that_share_a_tree_agree_with_cold_solves(path):
    assert sum(check_margins(tender_with_few_firms(seed))["bids"] for seed in range(5)) > 40


def test_margins_that_need_a_search():
    markets = [*map(medium_ruled_market, range(3)), scenario(3)]
    assert sum(check_margins(data)["bids"] for data in markets) > 50


def test_rows_on_tasks_and_groups_are_lifted_from_one_root(caplog):
    caplog.set_level(logging.INFO, "tbm")
    seen = check_margins(tbm.generate("depots", 1, scale=0.3).to_dict())
    assert seen["rules that cost"] > 5
    (line,) = (line for line in caplog.messages if " margins in " in line)
    assert int(re.search(r"(\d+) from the shared root", line)[1]) > 0.9 * (
        seen["valuations"] + seen["bids"] + seen["limits"]
    )


def test_a_bid_wins_just_below_its_break_even_and_loses_just_above():
    market = tbm.generate("tiny", 2)
    rows = [row for row in tbm.explain(market, tbm.solve(market)).records() if (row["break_even"] or 0) > 0.01]
    assert {row["chosen"] for row in rows} == {0, 1}
    for row in rows:
        for step in (-0.01, 0.01):
            costs = market.costs
            costs[row["position"]] = row["break_even"] + step
            assert (row["position"] in tbm.solve(market.replace(costs=costs)).accepted_bids) == (step < 0)


def test_one_agent_is_told_what_would_change(lots):
    why = tbm.explain(*lots, "cy")
    assert (why.valuations, why.bids, why.limits) == ({}, {3: 6, 4: math.inf}, {})
    changes = why.to_dict()["if_it_won"]["changes"]
    assert [(row["position"], row["times"]) for row in changes] == [(0, -1), (1, 1), (2, -1), (3, 1)]
    assert "If bid 3 of cy, for a, won:" in str(why)
    both = tbm.explain(*lots, ["ann", "cy"])
    assert (list(both.bids), both.limits, "if_it_won" in both.to_dict()) == ([0, 1, 3, 4], {0: 5}, False)
    assert tbm.explain(*lots, []).records() == []


def test_what_would_change_leaves_other_components_alone():
    bids = [Bid(f"{name}{n}", [f"a{n}", f"b{n}"], cost) for n in range(3) for name, cost in (("p", 1), ("q", 3))]
    market = Market([Valuation(f"r{n}", [f"a{n}", f"b{n}"], 9) for n in range(3)], bids)
    changes = tbm.explain(market, tbm.solve(market), "q1").to_dict()["if_it_won"]["changes"]
    assert [(row["agent"], row["times"]) for row in changes] == [("p1", -1), ("q1", 1)]


def test_with_no_time_every_margin_is_a_range(lots):
    why = tbm.explain(*lots, time_limit=0)
    assert not why.proved
    assert {*why.valuations.values(), *why.bids.values(), *why.limits.values()} == {(0, math.inf)}
    assert {(row["margin"], row["break_even"]) for row in why.records()} == {(None, None)}
    assert why.to_dict()["bids"][0] == {
        "position": 0,
        "agent": "ann",
        "subject": "a",
        "chosen": 1,
        "amount": 10,
        "range": [0, None],
    }
    assert "NOT proved in the time limit, and so given as a range: 8 margins." in str(why)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_hard_margin_gets_its_bounds_and_holds_up_no_other(lots, monkeypatch, threads):
    bounds, passes = what_if.WhatIf.bounds, []

    def never_proving_two(self, change, seconds):
        low, high = bounds(self, change, seconds)
        if change.lifted == 0:
            passes.append(seconds)
            if len(passes) == 3:
                self.control.cancel()
        return (low - 1, high + 2) if change.lifted == 0 or change.offer == 5 else (low, high)

    monkeypatch.setattr(what_if.WhatIf, "bounds", never_proving_two)
    why = tbm.explain(*lots, time_limit=600, threads=threads)
    assert (why.limits, why.bids) == ({0: (4, 7)}, {0: 6, 1: 6, 2: 6, 3: (4, 7), 4: math.inf})
    assert passes[0] < 200 < passes[1]
    assert "4.00 to 7.00" in str(why)


def test_under_a_time_limit_the_prices_bound_the_losers_and_the_closest_come_first(monkeypatch):
    market = tbm.generate("paper", 1)
    result, bounds, asked = tbm.solve(market), what_if.WhatIf.bounds, []
    exact = tbm.explain(market, result).records()

    def a_few_losers(self, change, seconds):
        asked.extend([change] * change.chosen)
        if len(asked) == 25:
            self.control.cancel()
        return bounds(self, change, seconds)

    monkeypatch.setattr(what_if.WhatIf, "bounds", a_few_losers)
    rows = tbm.explain(market, result, time_limit=600).records()
    left = [(row["at_least"], known["margin"]) for row, known in zip(rows, exact, strict=True) if row["margin"] is None]
    assert len(left) > 10
    assert all(0 < low <= margin + 1e-9 for low, margin in left)
    assert min(margin for _, margin in left) > min(row["margin"] for row in exact if not row["chosen"])


def test_ranges_from_a_real_time_limit_hold_the_margins():
    market = tbm.generate("sourcing", 1, scale=0.6)
    result, firms = tbm.solve(market), ["firm0", "firm1"]
    exact = tbm.explain(market, result, firms).records()
    for seconds in (0.001, 0.01, 0.05):
        for row, known in zip(tbm.explain(market, result, firms, time_limit=seconds).records(), exact, strict=True):
            assert row["at_least"] - 1e-3 <= known["margin"] <= row["at_most"] + 1e-3


def test_a_bar_counts_the_margins(lots, capsys):
    tbm.explain(*lots, progress=True)
    assert re.search(r"/8 .* margins/s", capsys.readouterr().err)


def test_refusals(lots):
    market, result = lots
    with pytest.raises(tbm.MarketError, match="the agent 'buyr' is not in the market; did you mean 'buyer'"):
        tbm.explain(market, result, ["buyr"])
    with pytest.raises(tbm.MarketError, match="no margins: the result's fingerprint is another market's"):
        tbm.explain(market.replace(costs=market.costs + 1), result)
    with pytest.raises(tbm.TimeLimitError, match="no margins: they are defined only at a proved optimum"):
        tbm.explain(market, tbm.Result.from_dict({**result.to_dict(), "status": "time_limit"}, market))


def test_a_saved_result_a_pickle_and_the_log(lots, caplog):
    market, result = lots
    caplog.set_level(logging.INFO, "tbm")
    why = tbm.explain(market, tbm.Result.from_dict(result.to_dict(), market), "cy")
    assert re.fullmatch(r"Found 2 margins in [\d.]+ s: .*1 from presolve.*", caplog.messages[-1])
    again = pickle.loads(pickle.dumps(why))
    assert (again.to_dict(), str(again)) == (why.to_dict(), str(why))


def test_tables_keep_text_and_infinity(lots, tmp_path):
    from python_calamine import CalamineWorkbook

    why = tbm.explain(*lots)
    tbm.write_tables(tmp_path / "why.csv", why)
    rows = list(csv.DictReader((tmp_path / "why.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["agent"], row["margin"]) for row in rows[4:7]] == [("'=bo", "6.0"), ("cy", "6.0"), ("cy", "inf")]
    tbm.write_tables(tmp_path / "why.xlsx", lots[1], why)
    header, *rows = CalamineWorkbook.from_path(tmp_path / "why.xlsx").get_sheet_by_name("margins").to_python()
    assert [row[header.index("margin")] for row in rows] == ["inf", 23, 6, 6, 6, 6, "inf", 5]


def test_the_picture_has_a_bar_for_each_loser_and_rule(lots):
    from matplotlib.figure import Figure

    ax = tbm.plot.margins(tbm.explain(*lots), ax=Figure().add_subplot())
    assert [bar.get_width() for bar in ax.patches] == [6, 6, 5]
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        "ann, bid 1: b",
        "cy, bid 3: a",
        "at most 1 for performer 'ann'",
    ]
    ax = tbm.plot.margins(tbm.explain(*lots, time_limit=0), ax=Figure().add_subplot())
    assert sum(bool(bar.get_hatch()) for bar in ax.patches) == 4


def test_the_command(capsys, tmp_path):
    outputs = [word for kind in ("csv", "xlsx") for word in (f"--{kind}", str(tmp_path / f"why.{kind}"))]
    assert main(["explain", str(TENDER), "--json", *outputs, "--plot", str(tmp_path / "why.svg")]) == 0
    market = tbm.read(TENDER)
    assert json.loads(capsys.readouterr().out) == tbm.explain(market, tbm.solve(market)).to_dict()
    assert len(list(tmp_path.iterdir())) == 3
    assert "30 x steel" in (tmp_path / "why.csv").read_text("utf-8")
    assert main(["explain", str(TENDER), "--agent", "Nobody"]) == 2
    assert "'Nobody' is not in the market" in capsys.readouterr().err
    assert main(["explain", str(TENDER), "--time-limit", "0"]) == 3
