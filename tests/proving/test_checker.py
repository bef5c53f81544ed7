"""The checker by itself: what it reads, what it derives, and each rule that keeps it from accepting a falsehood."""

import ast
import copy
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracle
import pytest
from forgeries import SMALL, certified, check, optimum, sample, solved
from samples import random_market

import tbm
from tbm import checker
from tbm.checker import Refusal

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
# Variable 0 is the valuation, and 1 and 2 are the bids. Row 1 is the supply: x0 - x1 - x2 = 0.
MARKET = {
    "valuations": [{"requester": "r", "tasks": ["a"], "value": 10}],
    "bids": [{"performer": "p", "tasks": ["a"], "cost": 3}, {"performer": "q", "tasks": ["a"], "cost": 5}],
}


def claim(bid, **changes):
    offer = MARKET["bids"][bid]
    assignment = {"task": "a", "performer": offer["performer"], "bid": bid}
    match = {"valuation": 0, "requester": "r", "assignments": [assignment]}
    return {"welfare": 10 - offer["cost"], "matches": [match], "accepted_bids": [bid]} | changes


def certificate(*lines):
    return "\n".join([checker.FORMAT, *lines, "end\n"])


GOOD = certificate("close 0:1 1:3")


def test_it_stands_alone(tmp_path):
    source = Path(checker.__file__).read_text("utf-8")
    nodes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    origins = {getattr(node, "module", None) or node.names[0].name for node in nodes}
    assert {origin.split(".")[0] for origin in origins} - sys.stdlib_module_names == {"numpy"}
    assert source.count("\n") <= 800

    shutil.copy(checker.__file__, tmp_path)
    (tmp_path / "tbm.py").write_text("raise SystemExit('the package was imported')")
    for name, content in {"market": MARKET, "best": claim(0), "worse": claim(1)}.items():
        (tmp_path / name).write_text(json.dumps(content))
    (tmp_path / "proof").write_text(GOOD)
    for result, status, start in [("best", 0, "Proved"), ("worse", 1, "Not proved"), ("none", 1, "Not proved")]:
        command = [sys.executable, "checker.py", "market", result, "proof"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (run.returncode, (run.stdout + run.stderr).partition(":")[0]) == (status, start)


def test_the_programme_has_the_optimum_of_brute_force():
    import highspy

    for seed in range(150):
        programme = checker.Programme(checker.Market(data := sample(SMALL, seed)))
        if not programme.gains or any(abs(row.coefficients).max(initial=0) > 1e5 for row in programme.rows):
            continue  # beyond HiGHS's tolerances
        highs, count = highspy.Highs(), len(programme.gains)
        for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "presolve": "off"}.items():
            highs.setOptionValue(option, value)
        costs = [-float(gain * programme.market.unit) for gain in programme.gains]
        highs.addCols(count, costs, np.zeros(count), programme.most, 0, [0] * count, [], [])
        highs.changeColsIntegrality(count, range(count), [1] * count)
        for variables, coefficients, limit, is_equation in programme.rows:
            highs.addRow(limit if is_equation else -np.inf, limit, len(variables), variables, list(coefficients))
        highs.run()
        feasible = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        assert (-highs.getObjectiveValue() if feasible else -np.inf) == pytest.approx(optimum(data), abs=1e-5), seed


def test_weights_with_many_stated_parts_and_groups():
    for seed in range(40):
        data = random_market(seed, offers=14, tasks=5, agents=1, size=5) | {"trust": [], "default_trust": 0.7}
        for position, valuation in enumerate(data["valuations"]):
            valuation["group"] = [None, "g", "g", "h"][position % 4]
        market = checker.Market(data)
        for position, valuation in enumerate(market.valuations):
            above, below = market.expected_values(valuation, [[market.usual]] * len(valuation.tasks))
            weight = oracle.weight(data, position, ["a0"] * len(valuation.tasks))
            assert float(above[0] * market.unit / below[0]) == pytest.approx(weight, rel=1e-12)


def test_performers_who_are_alike_can_back_each_other_up():
    data = MARKET | {"valuations": [MARKET["valuations"][0] | {"value": 100, "backups": 1}], "default_trust": 0.5}
    programme = checker.Programme(checker.Market(data))
    assert [gain * programme.market.unit for gain in programme.gains] == [0, -3, -5, 50, 50, 75]


def test_weights_are_rounded_up():
    reports = [{"reporter": who, "performer": "p", "probability": chance} for who, chance in enumerate([1, 0, 0])]
    programme = checker.Programme(checker.Market({**MARKET, "bids": MARKET["bids"][:1], "reports": reports}))
    assert programme.gains == [3_333_333_333_333_333_334, -3 * 10**18]


@pytest.mark.parametrize(
    ("value", "loss", "is_within"),
    [
        (10, 0.9e-8, True),
        (10, 1.1e-8, False),
        (1e6, 3.9e-5, True),
        (1e6, 4.1e-5, False),
        (1e12, 0.0099, True),
        (1e12, 0.0101, False),
    ],
)
def test_the_tolerance(value, loss, is_within):
    data = copy.deepcopy(MARKET)
    data["valuations"][0]["value"], data["bids"][0]["cost"], data["bids"][1]["cost"] = value, 4, 4 + loss
    programme = checker.Programme(checker.Market(data))
    proof = checker.Proof(programme, *checker.point_of(programme, claim(1, welfare=value - 4 - loss)))
    assert (sum(proof.rows[0].coefficients * [1, 1, 0]) > proof.rows[0].limit) == is_within


def test_a_value_that_cannot_be_served_does_not_widen_the_tolerance():
    data = copy.deepcopy(MARKET)
    data["valuations"].append({"requester": "s", "tasks": ["a"], "value": 1e90})
    data["limits"] = [{"requester": "s", "at_most": 0}]
    with pytest.raises(Refusal, match="breaks the limit"):
        check(data, claim(1), certificate("witness 1:1 2:1", "close 0:1"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["close 0:1 1:3"], "no contradiction"),
        (["close 0:0"], "no contradiction"),
        (["case 0:1 <= 5", "close 2:-1", "close 2:1"], "takes an inequality away"),
        (["case 0:1 <= 0", "close 0:1", "close 0:1"], "line 4 .* no contradiction"),
        (["case 0:1 <= -1", "case 1:1 <= -1", "close 2:1", "close 2:1", "close 3:1"], "line 6 .* unknown"),
        (["case 0:1 <= -1", "close 2:1", "close 2:1"], "line 4 .* no contradiction"),
        (["case 0:1 <= -1", "tighten 2:1"], "tightens no bound"),
        (["case 0:1 <= -1", "close -1:1"], "unknown"),
        (["case -1:1 <= 0"], "unknown"),
        (["case 3:1 <= 0"], "unknown"),
        (["case 0:1 0:-1 <= 0"], "twice"),
        (["case 0:0.5 <= 0"], "cannot be read"),
        (["case 0:1 <= nan"], "cannot be read"),
        (["close 0:\N{SUPERSCRIPT TWO}"], "cannot be read"),
        (["close 0:" + "9" * 5000], "cannot be read"),
        (["case 0:1 >= 1"], "not a line"),
        (["end", "close 0:1"], "not a line"),
        (["close"], "names no row"),
        (["close" + " 0:1" * 1000], "cannot be read"),
    ],
)
def test_forged_proofs_of_the_worse_result(lines, message):
    unclosed = 1 + sum(line.startswith("case") - line.startswith("close") for line in lines)
    padding = ["close 0:0"] * unclosed + ["case 0:1 <= 0"] * -unclosed
    with pytest.raises(Refusal, match=message):
        check(MARKET, claim(1), certificate(*lines, *padding))


@pytest.mark.parametrize("lines", [[], ["case 0:1 <= 0", "close 0:1"], ["case 0:1 <= 5"] * 1000 + ["close 0:1"]])
def test_cases_that_stay_open_are_refused_before_the_market_is_read(lines):
    with pytest.raises(Refusal, match="do not pair up"):
        check(None, None, certificate(*lines))


def test_the_proof_must_be_complete_however_the_lines_were_counted(monkeypatch):
    monkeypatch.setattr(checker, "lines_of", lambda _: enumerate(["case 0:1 <= 0", "close 0:1"]))
    with pytest.raises(Refusal, match="before every case is closed"):
        checker.check(MARKET, claim(1), "")


@pytest.mark.parametrize(
    ("market", "result", "message"),
    [
        ({}, claim(0, welfare=8), "given as 8, and is 7"),
        ({}, claim(0, accepted_bids=[]), "not accepted"),
        ({}, claim(0, accepted_bids=[0, 1], welfare=2), "unused"),
        ({}, claim(0, accepted_bids=[-2]), "expected a number"),
        ({}, claim(0, accepted_bids=[0, 0], matches=claim(0)["matches"] * 2, welfare=14), "more often than its limit"),
        ({}, claim(0, matches=[claim(0)["matches"][0] | {"assignments": []}]), "task for task"),
        ({}, claim(0, matches=[claim(0)["matches"][0] | {"requester": "s"}]), "another requester's"),
        ({"bids": MARKET["bids"][::-1]}, claim(0), "another performer's"),
        ({"limits": [{"performer": "q", "at_least": 1}]}, claim(0), "breaks the minimum"),
        ({"limits": [{"performer": "nobody", "at_least": 1}]}, claim(0), "breaks the minimum"),
        ({"limits": [{"count": "performers", "at_most": 0}]}, claim(0), "breaks the limit"),
        ({"fixed_costs": [{"performer": "p", "cost": 1}]}, claim(0), "and is 6"),
        (
            {"valuations": [MARKET["valuations"][0] | {"required": True}]},
            claim(0, matches=[], accepted_bids=[], welfare=0),
            "breaks the requirement",
        ),
        (
            {"valuations": [MARKET["valuations"][0] | {"backups": 1}], "bids": [MARKET["bids"][0] | {"quantity": 2}]},
            claim(0, matches=[claim(0)["matches"][0] | {"assignments": claim(0)["matches"][0]["assignments"] * 2}]),
            "one performer twice",
        ),
        ({"format": "tbm-market/4"}, claim(0), "unknown market format"),
        ({"discount": 1}, claim(0), "unknown key 'discount'"),
        ({"free_disposal": "false"}, claim(0), "true or false"),
        ({"default_trust": 1.5}, claim(0), "expected a number"),
        ({"default_trust": float("nan")}, claim(0), "expected a number"),
        ({"trust": [{"performer": "p", "probability": 1}]}, claim(0), "is missing"),
        ({"trust": [{"performer": "p", "probability": chance} for chance in (0, 1)]}, claim(0), "disagree"),
        ({"limits": [{"performer": "p", "task": "*", "at_least": 2, "or_none": True}]}, claim(0), "only at_most"),
        ({"limits": [{"task": "a", "at_most": 2}]}, claim(0), "no clear scope"),
    ],
)
def test_results_and_markets_that_do_not_hold(market, result, message):
    with pytest.raises(Refusal, match=message):
        check(MARKET | market, result, GOOD)


def test_a_cut_off_certificate():
    result = tbm.solve(market := tbm.generate("doubles"))
    text = certified(result).rstrip()
    for length in range(0, len(text), 7):
        with pytest.raises(Refusal, match=r"cut off|not a certificate|version"):
            check(market.to_dict(), result.to_dict(), text[:length])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs pipes")
def test_an_endless_certificate(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(checker.MOST_BYTES + 1)
    for name, message in [("pipe", "not a regular file"), (".", "not a regular file"), ("huge", "limit of 256 MiB")]:
        with pytest.raises(Refusal, match=message):
            checker.check(MARKET, claim(0), tmp_path / name)
    for line, message in [
        ("close 0:1 1:3", "do not pair up"),
        ("case 0:1 <= 5", "do not pair up"),
        ("close 0:1 1:3\ncase 0:1 <= 5", "line 3 .* already complete"),
        ("tighten 0:1", "tightens no"),
        ("", "line 2"),
    ]:
        with pytest.raises(Refusal, match=message):
            check(MARKET, claim(0), certificate(*[line] * 100_000, "close 0:1 1:3"))


def test_a_later_version_is_named():
    with pytest.raises(Refusal, match="version is not tbm-certificate/1"):
        check(MARKET, claim(0), GOOD.replace("/1", "/2"))


@pytest.mark.parametrize("ending", [" \r\n", "\r"])
def test_a_certificate_as_other_systems_save_it(ending):
    assert check(MARKET, claim(0), "\ufeff" + GOOD.replace("\n", ending) + ending) == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"bids": [], "bids": []}', "repeats a key"), ("[" * 10**5, "not JSON")],
    ids=["repeated", "nested"],
)
def test_json_that_is_refused(text, message, tmp_path):
    (tmp_path / "market").write_text(text)
    with pytest.raises(Refusal, match=message):
        checker.read_json(str(tmp_path / "market"))


def test_the_order_of_rows_and_keys_changes_nothing():
    for seed in range(100):
        if (result := solved(data := sample(SMALL, seed))) is not None:
            other = json.loads(json.dumps(data, sort_keys=True))
            for key in {"trust", "reports", "weights", "limits", "fixed_costs"} & other.keys():
                other[key] = other[key][::-1] + other[key][:1]
            assert check(other, result.to_dict(), certified(result)) == pytest.approx(result.welfare, abs=1e-9)


@pytest.mark.parametrize(("size", "limit"), [(25, "2,000,000"), (2000, "200 tasks")])
def test_stated_parts_beyond_the_limit(size, limit):
    tasks = list(map(str, range(size)))
    data = {
        "valuations": [{"requester": "r", "tasks": tasks, "value": 9, "partial": [{"tasks": ["0"], "value": 1}]}],
        "bids": [{"performer": "p", "tasks": tasks, "cost": 1}],
    }
    assert checker.Programme(checker.Market(data)).gains[0] == 9 * 10**18
    with pytest.raises(Refusal, match=f"limit of {limit}"):
        checker.Programme(checker.Market(data | {"default_trust": 0.9}))
