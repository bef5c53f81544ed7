"""Limits, uses, backups, requirements and ratings, as a market holds and checks them."""

import dataclasses
import json
import math
import pickle

import pytest
from samples import FIXTURES

import tbm
from tbm import Bid, Market, MarketError, MarketWarning, Valuation

WANT, OFFER = Valuation("r", "a", 10), Bid("p", "a", 1)
FIVE = {"performer": "p", "task": "a", "at_most": 5}
HOURS = {"resource": "hours", "at_most": 8}


@pytest.fixture
def market():
    return tbm.read(FIXTURES / "market-v2.json")


def variations():
    timed = [Bid("p", "a", 1, uses={"hours": amount}) for amount in (2, 2.000001)]
    return [
        Market([WANT], [OFFER], limits=[FIVE]),
        Market([WANT], [OFFER], limits=[{**FIVE, "at_most": 4}]),
        Market([WANT], [OFFER], limits=[{"requester": "r", "task": "a", "at_most": 5}]),
        *(Market([WANT], [bid], limits=[HOURS]) for bid in timed),
        Market([dataclasses.replace(WANT, uses={"hours": 2})], [OFFER], limits=[HOURS]),
        Market([dataclasses.replace(WANT, backups=1)], [OFFER]),
        Market([dataclasses.replace(WANT, required=True)], [OFFER]),
        Market([WANT], [OFFER], reports={("r", "p"): 0.5}),
    ]


def test_each_feature_makes_version_2_and_another_fingerprint():
    markets = variations()
    assert len({market.fingerprint for market in markets}) == len(markets)
    for market in markets:
        data = market.to_dict()
        assert (data["format"], tbm.solve(market).to_dict()["format"]) == ("tbm-market/2", "tbm-result/2")
        for name in ("tbm-market/1", "tbm-market/2", None):
            assert Market.from_dict(json.loads(json.dumps({**data, "format": name}))) == market
        twin = pickle.loads(pickle.dumps(market))
        assert (twin, twin.valuations, twin.bids) == (market, market.valuations, market.bids)


def test_terms_that_say_nothing_leave_version_1():
    plain = Market([WANT], [OFFER])
    blank = Market([Valuation("r", "a", 10, uses={}, backups=0, required=False)], [OFFER], limits=[])
    for market in (blank, Market([WANT], [OFFER], limits=[FIVE]).replace(limits=[])):
        assert (market.to_dict(), market.fingerprint) == (plain.to_dict(), plain.fingerprint)
        assert tbm.solve(market).to_dict()["format"] == "tbm-result/1"


def test_version_2_files_open_whole(market):
    saved = json.loads((FIXTURES / "result-v2.json").read_text())
    result = tbm.read_result(FIXTURES / "result-v2.json", market)
    assert market.to_dict() == json.loads((FIXTURES / "market-v2.json").read_text())
    assert result.to_dict() == pickle.loads(pickle.dumps(result)).to_dict() == saved
    assert market.fingerprint == saved["market"]
    assert tbm.verify(market, result) == pytest.approx(tbm.solve(market).welfare)
    assert result.welfare == pytest.approx(0.95 * 100 - 20 - 3 + 3 * (0.9 * 10 - 2))


def test_replace_keeps_the_terms_that_it_is_not_given(market):
    data = market.to_dict()
    data["valuations"][1]["value"] = 30
    assert market.replace(values=[100, 30]) == Market.from_dict(data)
    data["limits"][0]["at_most"] = 1
    changed = market.replace(values=[100, 30], limits=data["limits"])
    assert changed == Market.from_dict(data)
    assert tbm.solve(changed, start=tbm.solve(market)).welfare == pytest.approx(72 + 25)


def test_a_rating_gives_way_to_the_same_reporters_report_on_the_task():
    reports = {("x", "p"): 0.2, ("x", "p", "b"): 1, ("y", "p"): 0.6}
    market = Market([Valuation("r", ["a", "b"], 1)], [Bid("p", ["a", "b"], 0)], reports=reports)
    assert [market.trust("r", "p", task) for task in ("a", "b", "new")] == pytest.approx([0.4, 0.8, 0.4])


@pytest.mark.parametrize(
    ("place", "terms", "fault"),
    [
        *(("valuations", {"backups": wrong}, "backups must be a whole number") for wrong in (4, -1, 1.5, True, "1")),
        *(("valuations", {"required": wrong}, "required must be true or false") for wrong in (1, "no")),
        *(("bids", {"uses": {"h": wrong}}, "the use of 'h'") for wrong in (-1, math.nan, 1e9 + 1, "2", None)),
        ("bids", {"uses": 2}, "uses must map"),
        ("bids", {"backups": 1}, "unknown key 'backups'"),
        *(("limits", {"at_most": wrong}, "at_most") for wrong in (-1, 2.5, 1_000_001, math.inf, None, True)),
        ("limits", {"requester": "r"}, "a limit is for a requester or for a performer"),
        ("limits", {"group": "g"}, "a limit is on one task"),
        ("limits", {"atmost": 1}, "unknown key 'atmost'; did you mean 'at_most'"),
    ],
)
def test_a_fault_names_its_row(place, terms, fault):
    data = Market([WANT], [OFFER], limits=[FIVE]).to_dict()
    data[place].append({**data[place][0], **terms})
    with pytest.raises(MarketError, match=rf"^{place}\[1\]: {fault}"):
        Market.from_dict(data)


def test_names_that_do_not_meet_get_a_warning():
    with pytest.warns(MarketWarning, match="touch no offer.*task 'a' of performer 'q'"):
        Market([WANT], [OFFER]).replace(limits=[{**FIVE, "performer": "q"}])
    with pytest.warns(MarketWarning, match="never limited.*'hours'"):
        Market([WANT], [Bid("p", "a", 1, uses={"hours": 1})])


@pytest.mark.parametrize(
    ("key", "change", "fault"),
    [
        ("limits", {"at_most": 2}, "task 'grit' of requester 'town' comes to 3, over its limit of 2"),
        ("bids", {"uses": {"hours": 0.300001}}, "resource 'hours' of performer 'ann' comes to 0.600001"),
        ("valuations", {"backups": 0}, "not served task for task"),
    ],
)
def test_verify_counts_every_limit(market, key, change, fault):
    data = market.to_dict()
    data[key][0].update(change)
    with pytest.raises(MarketError, match=fault):
        tbm.verify(Market.from_dict(data), tbm.read_result(FIXTURES / "result-v2.json", market))


def test_verify_checks_requirements_and_crews(market):
    saved = json.loads((FIXTURES / "result-v2.json").read_text())
    with pytest.raises(MarketError, match="valuation 0 is required"):
        tbm.verify(market, {**saved, "matches": [], "accepted_bids": [], "welfare": 0, "bound": 0})
    with pytest.raises(MarketError, match="more often than that bid is accepted"):
        tbm.verify(market, {**saved, "accepted_bids": saved["accepted_bids"][:-1]})
    twice = Market([dataclasses.replace(WANT, backups=1)], [OFFER], limits=[FIVE])
    claim = tbm.solve(twice).to_dict()
    claim["accepted_bids"] *= 2
    claim["matches"][0]["assignments"] *= 2
    with pytest.raises(MarketError, match="goes to 'p' twice"):
        tbm.verify(twice, claim)


def test_a_printed_result_counts_repeats_and_marks_backups(market):
    assert [" ".join(line.split()) for line in str(tbm.solve(market)).splitlines()[1:4]] == [
        "town plough ann 0.900 0 20.00 95.00",
        "plough (backup) bob 0.500 1 3.00",
        "town grit ann 0.900 2 3 x 2.00 3 x 9.00",
    ]
