"""Names that nearly meet, lists of tasks in a row, and the reasons under a printed result."""

import pytest

import tbm
from tbm import Bid, MarketError, MarketWarning, Valuation


def market(performer="cheap", trust=None, **settings):
    offers = [Valuation("studio", ["render", "dub"], 100)], [Bid(performer, ["render", "dub"], 10)]
    return tbm.Market(*offers, trust, default_trust=1, **settings)


@pytest.mark.parametrize(
    ("bid", "row"),
    [
        ("cheap", "cheap ltd"),
        ("Cheap Ltd.", "Cheap"),
        ("Cheap Ltd", "The Cheap Company"),
        ("cheap", "chaep"),
        ("cheap", "chep"),
        ("Müller", "Muller"),
        ("north-star", "north_star"),
    ],
)
def test_a_row_that_nearly_names_a_performer(bid, row):
    with pytest.warns(MarketWarning, match=f"trust for performer '{row}' \\(did you mean '{bid}'"):
        assert tbm.solve(market(bid, {row: 0.5})).welfare == 90
    with pytest.warns(MarketWarning, match="did you mean"):
        market(bid).replace(trust={row: 0.5})
    assert market(bid, {row: 0.5, bid: 0.25}).trust("studio", bid, "dub") == 0.25


@pytest.mark.parametrize(
    ("bid", "row"),
    [
        ("cheap", "sound"),
        ("farm 1", "farm 2"),
        ("Farm A", "Farm B"),
        ("farmA", "farmB"),
        ("Ann", "Anna"),
        ("North Ltd", "South Ltd"),
    ],
)
def test_a_standing_table_stays_quiet(bid, row):
    assert market(bid, {row: 0.5, (bid, "grade"): 0.5}).trust("studio", bid, "dub") == 1


@pytest.mark.parametrize(
    ("settings", "meant"),
    [
        ({"trust": {("cheap", "rendre"): 0.5}}, "render"),
        ({"trust": {("studoi", "cheap", None): 0.5}}, "studio"),
        ({"reports": {("judge", "cheap inc", "dub"): 0.5}}, "cheap"),
        ({"reports": {("judge", "cheap", "dub"): 0.5}, "weights": {"jugde": 2}}, "judge"),
    ],
)
def test_every_column_is_looked_at(settings, meant):
    with pytest.warns(MarketWarning, match=f"did you mean '{meant}'"):
        market(**settings)


def test_a_task_that_one_side_misspells():
    for bids in (["securty"], ["security", "securty"]):
        with pytest.warns(MarketWarning, match="a valuation of 'security' and a bid on 'securty'"):
            tbm.Market([Valuation("r", "security", 9)], [Bid("p", task, 1) for task in bids])
    assert tbm.Market([Valuation("r", ["encode", "lot 10"], 9)], [Bid("p", ["decode", "lot 11"], 1)]).allocations == 0


def test_a_row_for_several_tasks():
    both = market(trust={("cheap", "render + dub"): 0.5})
    assert both == market(trust={("cheap", "render"): 0.5, ("cheap", "dub"): 0.5})
    assert tbm.solve(both).welfare == tbm.solve(market(reports={("w", "cheap", "dub+render"): 0.5})).welfare == 15
    with pytest.raises(MarketError, match="disagrees"):
        market(trust={("cheap", "render+dub"): 0.5, ("cheap", "dub"): 0.6})
    offers = [Valuation("r", ["a+b", "a"], 100)], [Bid("p", ["a+b", "a"], 0)]
    assert tbm.solve(tbm.Market(*offers, {("p", "a+b"): 0.5}, default_trust=1)).welfare == 50


def test_a_printed_result_says_why_little_is_served():
    def printed(cost, bundle, **settings):
        wanted = [Valuation("r", "a", 9), Valuation("s", ["a", "weld"], 99)]
        return str(tbm.solve(tbm.Market(wanted, [Bid("p", bundle, cost)], **settings)))

    assert "Nobody bids on weld, so no valuation of it is served (s)." in printed(1, ["a"])
    assert "--free-disposal" in printed(1, ["a", "b"])
    for text in (
        printed(1, ["a"]),
        printed(10, ["a"]),
        printed(10, ["a", "b"]),
        printed(1, ["a", "b"], free_disposal=True),
    ):
        assert "--free-disposal" not in text


@pytest.mark.parametrize("name", ["山田\u3000太郎", "\u0639\u0644\u06cc\u200c\u0631\u0636\u0627", "Big\u00a0Farm"])
def test_ordinary_names_print_as_they_are(name):
    text = str(tbm.solve(market(name, 0.9996)))
    assert name in text
    assert "0.9996" in text


def test_a_message_keeps_a_name_as_it_is_spelt():
    with pytest.raises(MarketError, match="'山田\u3000太郎'"):
        market("山田\u3000太郎", lambda *_: 2)
