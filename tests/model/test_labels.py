import numpy as np
import pandas as pd
import pytest

from tbm import Bid, Market, MarketError, Valuation

WANT = [Valuation("r", "a", 9), Valuation("r", "b", 8)]
MARKET = Market(WANT, [Bid("cheap", "a", 1), Bid("sound", ["a", "b"], 2)])
NUMBERED = Market(WANT, [Bid(1, "a", 1), Bid(0, "a", 2)])


@pytest.mark.parametrize(
    ("market", "costs", "meant"),
    [
        (MARKET, pd.Series({"sound": 20, "cheap": 10}), [10, 20]),
        (MARKET, {"sound": 20}, [1, 20]),
        (MARKET, pd.Series([10, 20]), [10, 20]),
        (MARKET, pd.Series([10, 20], [3, 7]), [10, 20]),
        (NUMBERED, pd.Series({0: 20, 1: 10}), [10, 20]),
    ],
)
def test_amounts_go_by_their_labels(market, costs, meant):
    assert market.replace(costs=costs).costs.tolist() == meant


def test_labels_in_the_order_of_the_offers_may_repeat():
    assert MARKET.replace(values=pd.Series([5, 6], ["r", "r"])).values.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": pd.Series({"r": 1})}, "has 2 offers"),
        ({"costs": pd.Series([1, 2], ["sound", "sound"])}, "repeated"),
        ({"costs": pd.Series({"sound": 1, "chep": 2})}, "'chep'.*no such agent"),
        ({"costs": pd.Series([1, 2], [1, 0])}, "to_numpy"),
        ({"costs": pd.Series({"sound": np.nan})}, r"costs\['sound'\] must be finite"),
        ({"trust": pd.Series([0.5, 0.6])}, "not the market's performers"),
        ({"trust": pd.DataFrame({"cheap": {"a": 0.5}})}, "performers down and tasks across"),
        ({"trust": pd.DataFrame({"score": {"cheap": 0.5}})}, "performers down and tasks across"),
        ({"trust": pd.Series({"cheap": 50})}, r"trust\[0\].*write 0.5"),
        ({"trust": pd.Series({("a", "cheap"): 1}).rename_axis(["task", "firm"])}, "name the index's levels"),
    ],
)
def test_ambiguous_labels_are_refused(change, message):
    with pytest.raises(MarketError, match=message):
        MARKET.replace(**change)


def test_trust_goes_by_its_labels():
    pairs = {("sound", "b"): 0.7, ("sound", "a"): 0.9, ("cheap", "a"): 0.5}
    series = pd.Series(pairs)
    for form in (series, series.unstack(), series.rename_axis(["performer", "task"]).swaplevel()):
        assert MARKET.replace(trust=form) == MARKET.replace(trust=pairs)
    own = pd.concat({"r": series})
    for form in (own, own.unstack()):
        assert MARKET.replace(trust=form) == MARKET.replace(trust={("r", *pair): x for pair, x in pairs.items()})
    assert MARKET.replace(trust=pd.Series({"sound": 0.9, "cheap": 0.5})).trust("r", "cheap", "a") == 0.5
