"""Award rules and extreme amounts in model files."""

import math

import oracle
import pytest
from samples import highs_optimum, ruled_market

import tbm
from tbm import Bid, Market, Valuation
from tbm._formats.programme import Programme


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_highs_finds_the_optimum_under_every_rule(suffix):
    optima = []
    for seed in range(250):
        data = ruled_market(seed + 1000 * len(suffix))
        optima.append(oracle.limited_optimum(data))
        assert highs_optimum(Market.from_dict(data), suffix) == pytest.approx(optima[-1], abs=1e-6), seed
    assert 30 < optima.count(-math.inf) < 120


def test_an_indicator_is_tied_to_each_offer_and_carries_the_capacity():
    bids = [Bid("p", task, 1, uses={"load": 2 + n}) for n, task in enumerate("abc")]
    rules = {
        "limits": [{"performer": "p", "resource": "load", "at_most": 6}],
        "fixed_costs": [{"performer": "p", "cost": 5}],
    }
    programme = Programme(Market([Valuation("r", task, 9) for task in "abc"], bids, **rules))
    column = programme.blocks[-1]
    entries = {programme.rows[row].meaning[0]: n for row, n in zip(column.rows[0], column.coefficients, strict=True)}
    assert (column.weights.tolist(), entries) == ([-5], {"u0": 1, "b0": -1, "b1": -1, "b2": -1, "resource": -6})


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_row_that_spans_15_digits_is_scaled_and_gets_a_warning(suffix):
    bids = [Bid("p", task, 1, uses={"x": amount}) for task, amount in (("a", 1e9), ("b", 1e-6), ("c", 6e8))]
    wants = [Valuation("r", task, value) for task, value in (("a", 5), ("b", 3), ("c", 7))]
    with pytest.warns(tbm.MarketWarning, match='span over 9 digits.*"resource", "x"'):
        assert highs_optimum(Market(wants, bids, limits=[{"resource": "x", "at_most": 1e9}]), suffix) == 8


def test_money_that_other_solvers_take_for_infinite_gets_a_warning(tmp_path):
    with pytest.warns(tbm.MarketWarning, match="for infinite"):
        tbm.export(Market([Valuation("r", "a", 1e25)], [Bid("p", "a", 1)]), tmp_path / "model.lp")
