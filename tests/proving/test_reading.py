"""A proof is worth something only if the checker and the solver take a file for the same market and the same result."""

import copy
import json
from collections import Counter
from random import Random

import pytest
from forgeries import SMALL, certified, check, sample, solved

import tbm
from tbm import checker
from tbm.checker import Refusal

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
MARKET = {
    "valuations": [{"requester": "r", "tasks": ["a"], "value": 10}, {"requester": "r", "tasks": ["b"], "value": 1}],
    "bids": [{"performer": "p", "tasks": ["a"], "cost": 3}, {"performer": "q", "tasks": ["a"], "cost": 4}],
}
FIGURES = [None, True, False, 0, -0.0, 1, 2.0, 3, 0.5, 1e-7, 1 + 1e-13, -1, 10**6 + 1, "1", "*", "", [], {}]
KEYS = ["task", "group", "resource", "requester", "count", "at_least", "at_most", "or_none", "report_floor", "reports"]


def stated(data):
    programme = checker.Programme(checker.Market(data))
    rows = [(row.variables.tolist(), row.coefficients.tolist(), *row[2:]) for row in programme.rows]
    return [gain * programme.market.unit for gain in programme.gains], programme.most, rows


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def mistyped(data, random):
    """With one entry respelt, replaced, dropped, added or repeated."""
    data = json.loads(json.dumps(data))
    section = random.choice(list(data))
    parent, key = random.choice([(data, section), *places(data[section])])
    old, task = parent[key], random.choice([task for bid in data["bids"] for task in bid["tasks"]] or ["a"])
    if isinstance(old, str) and random.random() < 0.7:
        parent[key] = random.choice([f"{old} ", old.upper(), "*", 7, *(f"{old}{mark}{task}" for mark in "+|;,")])
    elif isinstance(old, dict) and random.random() < 0.7:
        if isinstance(parent, list) and random.random() < 0.5:
            parent.append(dict(old))
        old[random.choice([*old, *KEYS])] = random.choice([*FIGURES, task])
    elif random.random() < 0.3:
        del parent[key]
    else:
        parent[key] = copy.copy(random.choice(FIGURES))
    return data


def test_what_the_checker_reads_the_solver_reads_alike():
    seen = Counter()
    for seed in range(3000):
        data = mistyped(sample(SMALL, seed // 10), Random(seed))
        try:
            programme = stated(data)
        except Refusal:
            seen["refused"] += 1
        else:
            assert stated(tbm.Market.from_dict(data).to_dict()) == programme, seed
            seen["read"] += 1
    assert min(seen["read"], seen["refused"]) > 500


@pytest.mark.parametrize("task", ["a+b", "a | z", "z;a", "a, b"])
@pytest.mark.parametrize(("kind", "row"), [("trust", {}), ("reports", {"reporter": "r"})])
def test_a_row_on_a_list_of_tasks(kind, row, task):
    """Without the row p is the best, and with it q is."""
    data = MARKET | {"default_trust": 1, kind: [row | {"performer": "p", "task": task, "probability": 0.5}]}
    worse, best = solved(MARKET), solved(data)
    assert (worse.accepted_bids, best.accepted_bids) == ((0,), (1,))
    with pytest.raises(Refusal, match="one task or several"):
        check(data, worse.to_dict(), certified(worse))
    assert check(best.market.to_dict(), best.to_dict(), certified(best)) == 6


@pytest.mark.parametrize("task", ["a, z", "y+z", "a++", "c+a"])
def test_a_name_that_only_looks_like_a_list(task):
    data = MARKET | {"default_trust": 1, "trust": [{"performer": "p", "task": task, "probability": 0.5}]}
    data["bids"] = [*data["bids"], {"performer": "p", "tasks": ["c+a"], "cost": 1}]
    result = solved(data)
    assert check(data, result.to_dict(), certified(result)) == 7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits": [{"performer": "q", "at_least": 2, "at_most": 1, "or_none": True}]}, "above its at_most"),
        ({"limits": [{"performer": "q", "at_most": 1, "or_none": True}]}, "or_none"),
        ({"limits": [{"count": "performers", "at_least": 1, "or_none": True}]}, "or_none"),
        ({"reports": [], "report_floor": 0.5, "default_trust": 0.4}, "below the report_floor"),
        (
            {"reports": [{"reporter": "p", "performer": "q", "probability": 0}], "report_floor": 1},
            "below the report_floor",
        ),
        ({"report_floor": 2}, "expected a number"),
    ],
)
def test_what_is_no_market_has_no_optimum(changes, message):
    with pytest.raises(tbm.MarketError):
        tbm.Market.from_dict(MARKET | changes)
    with pytest.raises(Refusal, match=message):
        check(MARKET | changes, solved(MARKET).to_dict(), certified(solved(MARKET)))


def test_ill_formed_unicode(tmp_path):
    """The solver takes such a file for Windows-1252, in which the two spellings are two names."""
    (tmp_path / "market").write_bytes(b'["\xc3\xa9", "\\u00e9", "\xed\xa0\xa0"]')
    with pytest.raises(Refusal, match="not JSON"):
        checker.read_json(str(tmp_path / "market"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_the_encodings_of_json(encoding, tmp_path):
    (tmp_path / "market").write_text('["Zoë"]', encoding)
    assert checker.read_json(str(tmp_path / "market")) == ["Zoë"]


@pytest.mark.parametrize("key", ["welfare", "expected_value", "trust"])
def test_each_figure_of_a_result_is_checked(key):
    """The value is far above all else, and must not hide a wrong figure."""
    data = MARKET | {"valuations": [MARKET["valuations"][0] | {"value": 1e9}], "default_trust": 1e-8}
    result = solved(data)
    claim, text = result.to_dict(), certified(result)
    assert check(data, claim, text) == 7
    (match,) = claim["matches"]
    next(row for row in (claim, match, match["assignments"][0]) if key in row)[key] += 0.01
    with pytest.raises(Refusal, match=f"the {key} is given as"):
        check(data, claim, text)


def test_a_weight_that_has_lost_digits():
    """As a double, 1 less the trust is wrong in its fifth digit, and nearly all the weight comes from that failure."""
    valuation = {"requester": "r", "tasks": ["a", "b"], "value": 1, "partial": [{"tasks": ["a"], "value": 1e12}]}
    data = {
        "valuations": [valuation],
        "bids": [{"performer": "p", "tasks": ["a", "b"], "cost": 1}],
        "trust": [{"performer": "p", "task": "b", "probability": 0.999999999999}],
        "default_trust": 1,
    }
    result = solved(data)
    assert check(data, result.to_dict(), certified(result)) == pytest.approx(1, abs=1e-11)


def test_the_verdict_states_the_tolerance(tmp_path, monkeypatch, capsys):
    """Beside so large a value, the dearer bid is as good as the cheaper."""
    data = MARKET | {"valuations": [MARKET["valuations"][0] | {"value": 9e14}]}
    result = solved(data | {"limits": [{"performer": "p", "at_most": 0}]})
    monkeypatch.chdir(tmp_path)
    for name, text in {"m": json.dumps(data), "r": json.dumps(result.to_dict())}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "c").write_text(f"{checker.FORMAT}\nclose 0:1 1:3\nend\n")
    assert checker.main(["m", "r", "c"]) == 0
    assert capsys.readouterr().out.endswith("beats its 899999999999996 by more than 9.\n")
