"""Frames of pandas and polars, whose labels count."""

import pandas as pd
import polars as pl
import pytest

import tbm
from tbm import Bid, MarketError, Valuation

VALUATIONS = {"requester": ["r", "s"], "tasks": ["a", "b"], "value": [100, 50]}
BIDS = {"performer": ["p", "p", "q"], "tasks": ["a", "b", "a"], "cost": [1, 2, 3], "group": ["x", "x", None]}
OFFERS = (
    [Valuation("r", "a", 100), Valuation("s", "b", 50)],
    [Bid("p", "a", 1, "x"), Bid("p", "b", 2, "x"), Bid("q", "a", 3)],
)
BY_TASK = {("p", "a"): 0.9, ("p", "b"): 0.8, ("q", "a"): 0.7}
ROWS = pd.DataFrame([(*key, figure) for key, figure in BY_TASK.items()], columns=["performer", "task", "probability"])
MATRIX = ROWS.pivot(index="performer", columns="task", values="probability").iloc[::-1, ::-1]
OWN = pd.DataFrame({"requester": ["r"], "performer": ["p"], "probability": [0.1]})


@pytest.mark.parametrize("index", ["group", "performer", ["performer", "tasks"], ["cost", "group"]])
@pytest.mark.parametrize("drop", [True, False])
def test_named_index_levels_are_columns(index, drop):
    bids = pd.DataFrame(BIDS).set_index(index, drop=drop)
    assert tbm.from_tables(pd.DataFrame(VALUATIONS), bids) == tbm.Market(*OFFERS)


@pytest.mark.parametrize(
    ("trust", "meaning"),
    [
        (ROWS, BY_TASK),
        (ROWS.set_index(["task", "performer"])["probability"], BY_TASK),
        (MATRIX, BY_TASK),
        (MATRIX.reset_index(), BY_TASK),
        (MATRIX.rename_axis(index=None, columns=None).convert_dtypes(), BY_TASK),
        (MATRIX.rename_axis(index="Supplier"), BY_TASK),
        (pd.Series(BY_TASK), BY_TASK),
        (pd.Series({"q": 0.7, "p": 0.9, "absent": None}, name="score"), {"p": 0.9, "q": 0.7}),
        (pd.DataFrame({"probability": {"q": 0.7, "p": 0.9}}), {"p": 0.9, "q": 0.7}),
        (OWN.set_index("requester"), {("r", "p", None): 0.1}),
        (OWN.set_index(["requester", "performer"])["probability"], {("r", "p", None): 0.1}),
        (pl.DataFrame(ROWS.to_dict("list")), BY_TASK),
        (pl.DataFrame({"performer": ["q", "p"], "b": [None, 0.8], "a": [0.7, 0.9]}).lazy(), BY_TASK),
    ],
)
def test_trust_goes_by_its_labels(trust, meaning):
    market = tbm.Market(*OFFERS, meaning, default_trust=0.5)
    assert tbm.Market(*OFFERS, trust, default_trust=0.5) == market
    assert tbm.Market(*OFFERS, default_trust=0.5).replace(trust=trust) == market
    assert tbm.from_tables(pd.DataFrame(VALUATIONS), pd.DataFrame(BIDS), trust, default_trust=0.5) == market


@pytest.mark.parametrize(
    "trust",
    [
        pd.Series([0.9, 0.7]),
        pd.Series({("r", "p"): 0.5}),
        pd.Series([0.9, 0.7], index=["p", "p"]),
        pd.Series({"p": 90}),
        MATRIX.T,
        MATRIX.reset_index(drop=True),
        pd.DataFrame(MATRIX.to_numpy()),
        pl.Series([0.9, 0.7]),
    ],
)
def test_labels_that_say_too_little_are_refused(trust):
    with pytest.raises(MarketError):
        tbm.Market(*OFFERS, trust, default_trust=0.5)


def test_an_empty_probability_takes_the_default_and_is_otherwise_an_error():
    trust = pd.DataFrame({"performer": ["p", "q"], "probability": [0.9, None]})
    tables = pd.DataFrame(VALUATIONS), pd.DataFrame(BIDS)
    for build, offers in ((tbm.Market, OFFERS), (tbm.from_tables, tables)):
        assert build(*offers, trust, default_trust=0.5).trust("r", "q", "a") == 0.5
        with pytest.raises(MarketError, match=r"trust\[1\], column 'probability': the cell is empty"):
            build(*offers, trust)
        with pytest.warns(tbm.MarketWarning, match="trust: the table has"):
            build(*offers, trust[:0])


def test_numbered_agents_and_tasks_in_a_matrix():
    offers = [Valuation("r", ["1"], 9)], [Bid("0", ["1"], 1), Bid("1", ["1"], 1)]
    market = tbm.Market(*offers, pd.DataFrame({1: [0.25, 0.5]}, index=[1, 0]))
    assert market == tbm.Market(*offers, {("1", "1"): 0.25, ("0", "1"): 0.5})


def test_polars_offers():
    bids = pl.DataFrame(BIDS).with_columns(pl.col("tasks").str.split("+"), pl.col("cost").cast(pl.Decimal(9, 2)))
    market = tbm.from_tables(pl.DataFrame(VALUATIONS), bids.rename({"cost": "Price"}), columns={"Price": "cost"})
    assert market == tbm.Market(*OFFERS)
