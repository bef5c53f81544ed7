"""`Market.replace` with frames and reports, and results that were saved again in another Unicode form."""

import json
import unicodedata

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tbm
from tbm import Bid, Market, MarketError, Valuation
from tbm._cli import main

WANTS, BIDS = [Valuation("r", "7", 10)], [Bid("p", "7", 1), Bid("q", "7", 2)]
ROWS = {
    "limits": [
        {"performer": "p", "task": 7, "at_least": 2, "at_most": 3, "or_none": True},
        {"count": "performers", "at_most": 1},
    ],
    "fixed_costs": [{"performer": "p", "cost": 2.5}, {"performer": "q", "task": 7, "cost": 1.0}],
    "reports": [
        {"reporter": "r", "performer": "p", "task": 7, "probability": 0.5},
        {"reporter": "r", "performer": "q", "probability": 0.75},
    ],
}


@pytest.mark.parametrize("frame", [list, pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("kind", ROWS)
def test_rows_may_come_as_a_frame(kind, frame):
    expected, given = Market(WANTS, BIDS, **{kind: ROWS[kind]}), {kind: frame(ROWS[kind])}
    assert Market(WANTS, BIDS).replace(**given) == expected


def test_new_reports_go_with_the_trust_and_settings_that_the_market_has():
    settings = {"default_trust": 0.5, "report_floor": 0.25, "weights": {"x": 3}}
    market, new = (
        Market(WANTS, BIDS, {"q": 0.9}, reports={("r", "p"): 1}, **settings),
        {("x", "p"): 0.3, ("r", "p"): 0.7},
    )
    changed = market.replace(reports=new)
    assert changed == Market(WANTS, BIDS, {"q": 0.9}, reports=new, **settings)
    assert changed.trust_array().ravel() == pytest.approx([0.4, 0.9])
    assert market.replace(reports=new, trust={}).trust_array().ravel() == pytest.approx([0.4, 0.5])
    array = np.array([0.6, 0.8])
    assert market.replace(trust=array).replace(reports=new) == Market(WANTS, BIDS, array, reports=new, **settings)
    with pytest.raises(MarketError, match="below the report_floor"):
        market.replace(reports={("r", "p"): 0.1})
    with pytest.raises(MarketError, match=r"default_trust is 0\.1, below"):
        Market(WANTS, BIDS, default_trust=0.1, report_floor=0.2).replace(reports=[])


@pytest.mark.parametrize(("ours", "theirs"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_a_result_saved_in_another_unicode_form_opens(ours, theirs, tmp_path, capsys):
    requester, task, performer = (unicodedata.normalize(ours, name) for name in ("Zoë", "café", "Åsa"))
    market = Market([Valuation(requester, task, 10)], [Bid(performer, task, 1)])
    result = tbm.solve(market)
    bill = tbm.payments(market, result)
    market.write(tmp_path / "market.json")
    for name, data in (("result", {**result.to_dict(), "payments": bill.to_dict()}), ("done", result.records())):
        text = unicodedata.normalize(theirs, json.dumps(data, ensure_ascii=False))
        (tmp_path / f"{name}.json").write_text(text, "utf-8")
    assert tbm.read_result(tmp_path / "result.json", market).to_dict() == result.to_dict()
    assert main(["settle", *(str(tmp_path / f"{name}.json") for name in ("market", "result", "done"))]) == 0
    assert "1 of 1 assignments succeeded" in capsys.readouterr().out
