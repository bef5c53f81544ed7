"""Certificates are written for every kind of market, accepted when true, and refused when false."""

import json
from collections import Counter

import forgeries
import numpy as np
import pytest
from forgeries import MEDIUM, PATHS, SMALL, certified, check, check_market, sample, solved
from samples import ROOT, auction

import tbm
from tbm import checker
from tbm._cli import main
from tbm._engine import Control, Stopped
from tbm._proving import programme, transcript

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
EXAMPLE = str(ROOT / "examples" / "render_farms.json")
FORGERIES = ("worse result", "cheaper loser", "case", "tighten", "close")


@pytest.mark.parametrize(("makers", "count"), [(SMALL, 168), (MEDIUM, 30)], ids=["small", "medium"])
def test_the_optimum_is_proved_and_nothing_else(makers, count):
    seen = Counter(kind for seed in range(count) for kind in check_market(sample(makers, seed), seed, makers is SMALL))
    assert seen["accepted"] > count / 2
    assert min(seen[kind] for kind in FORGERIES) >= 5


@pytest.mark.parametrize("family", ["tiny", "swaps", "rides", "clones", "towns", "doubles", "depots", "routes"])
def test_scenarios_get_short_proofs(family, tmp_path):
    market = tbm.generate(family, 1)
    result = tbm.solve(market)
    tbm.certify(market, result, tmp_path / "proof")
    assert tbm.verify(market, result, certificate=tmp_path / "proof") == pytest.approx(result.welfare)
    assert (tmp_path / "proof").read_text().count("close") < 1500


@pytest.mark.parametrize("path", forgeries.SOUND_PATHS)
def test_a_market_that_needs_a_tree(path):
    result = tbm.solve(market := auction(60, 25, size=(2, 6)))
    text = certified(result, path)
    assert check(market.to_dict(), result.to_dict(), text) == pytest.approx(result.welfare)
    assert forgeries.follows(market.to_dict(), result.to_dict(), text)


def side_by_side(copies):
    data = {"valuations": [], "bids": []}
    for copy in range(copies):
        for side, role in (("valuations", "requester"), ("bids", "performer")):
            for row in auction(25, 12, seed=copy, size=(2, 5)).to_dict()[side]:
                data[side].append(row | {role: f"{row[role]}/{copy}", "tasks": [f"{t}/{copy}" for t in row["tasks"]]})
    return data


def test_the_trees_of_components_add_up_and_do_not_multiply():
    result = solved(data := side_by_side(30))
    text = certified(result, "no cuts")
    assert check(data, result.to_dict(), text) == pytest.approx(result.welfare)
    assert 30 < text.count("close") < 30 * 30
    assert forgeries.check_worse_results(data, result, text, lambda _: result.welfare)


def test_identical_agents_do_not_multiply_the_tree():
    data = {
        "valuations": [{"requester": f"r{n}", "tasks": ["a"], "value": 10} for n in range(41)],
        "bids": [{"performer": f"p{n}", "tasks": ["a"], "cost": 3.3, "quantity": 2} for n in range(40)],
    }
    assert certified(solved(data), "no cuts").count("close") < 10


def pair(value, cost, trust):
    return {
        "valuations": [{"requester": "r", "tasks": ["a"], "value": value}],
        "bids": [{"performer": "p", "tasks": ["a"], "cost": cost}],
        "default_trust": trust,
    }


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    "data",
    [
        {"valuations": [], "bids": []},
        pair(0, 0, 1),
        pair(10, 9, 0.9),
        pair(10, 3.333333333333333, 1 / 3),
        pair(1e100, 5e-324, 1 / 3),
        pair(3e-300, 1e-300, 0.7),
        pair(1, 0.999999, 1)
        | {"limits": [{role: role[0], "task": "a", "at_most": 10**4} for role in ("requester", "performer")]},
    ],
)
def test_figures_at_the_edges(data, path):
    result = solved(data)
    assert check(data, result.to_dict(), certified(result, path)) == pytest.approx(result.welfare, abs=1e-9)


def test_a_witness_shows_the_tolerance_of_a_result_that_serves_nothing(tmp_path):
    data, nothing = pair(10, 8.9999999999, 0.9), solved(pair(10, 20, 0.9)).to_dict()
    tbm.certify(tbm.Market.from_dict(data), nothing, tmp_path / "proof")
    text = (tmp_path / "proof").read_text()
    assert "\nwitness 0:1 1:1\n" in text
    assert check(data, nothing, text) == 0
    for forged in ("witness 0:1\n", "witness 0:2 1:2\n", "witness 0:-1 1:-1\n", "witness 0:1 -1:1\n", "witness\n", ""):
        forgeries.assert_refused(data, nothing, text.replace("witness 0:1 1:1\n", forged))
    forgeries.assert_refused(pair(10, 8.9999999, 0.9), nothing, text)


@pytest.mark.parametrize(
    ("family", "options", "error", "message"),
    [
        (
            "deep",
            {},
            tbm.MarketError,
            r"11,609,756,256 hyperedges after pooling, over the checker's limit of 2,000,000",
        ),
        ("routes", {"time_limit": 0}, tbm.TimeLimitError, "not finished in 0 s"),
        ("tiny", {"time_limit": -1}, tbm.MarketError, "time_limit"),
    ],
)
def test_a_failure_leaves_the_old_file(family, options, error, message, tmp_path):
    (path := tmp_path / "proof").write_text("old")
    market = tbm.generate(family)
    with pytest.raises(error, match=message):
        tbm.certify(market, tbm.solve(market), path, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_too_many_hyperedges_are_refused_before_any_figure_is_read(monkeypatch, tmp_path):
    market = tbm.Market(
        [tbm.Valuation(f"r{n}", ["a", "b"], 10) for n in range(51)],
        [tbm.Bid(f"p{n}", [task], 20) for n in range(200) for task in "ab"],
        np.random.default_rng(1).random((51, 200, 2)),
    )
    result = tbm.solve(market)
    monkeypatch.delattr(tbm.Market, "to_dict")
    with pytest.raises(tbm.MarketError, match="2,040,000 hyperedges after pooling"):
        tbm.certify(market, result, tmp_path / "proof")


def test_the_early_count_of_hyperedges_is_the_checkers(monkeypatch):
    sizes = []
    monkeypatch.setattr(checker, "check_size", lambda valuations: sizes.append([v for v in valuations if all(v[0])]))
    means = [{"reporter": n, "performer": "p", "probability": chance} for n, chance in enumerate([0.1, 0.2])]
    alike = pair(10, 1, 0.15) | {"reports": means}
    alike["bids"].append({"performer": "q", "tasks": ["a"], "cost": 1})
    for data in [alike, *(sample(SMALL, seed) for seed in range(300)), *(sample(MEDIUM, seed) for seed in range(15))]:
        programme.programme_of(tbm.Market.from_dict(data), Control())
        assert sizes.pop() == sizes.pop()


def test_the_time_limit_holds_while_the_market_is_read():
    with pytest.raises(Stopped):
        programme.programme_of(tbm.generate("tiny"), Control(0))


def test_no_certificate_is_larger_than_the_checker_reads(monkeypatch):
    assert transcript.MOST_BYTES == checker.MOST_BYTES
    monkeypatch.setattr(transcript, "MOST_BYTES", 100)
    with pytest.raises(tbm.MarketError, match="over the checker's limit"):
        certified(tbm.solve(tbm.generate("tiny")))


def test_a_graph_has_no_certificate(tmp_path):
    graph = tbm.expand(tbm.generate("tiny"))
    for call in (tbm.certify, lambda *given: tbm.verify(*given[:2], certificate=given[2])):
        with pytest.raises(tbm.MarketError, match="must be a Market"):
            call(graph, tbm.solve(graph), tmp_path / "proof")


def test_the_bar(tmp_path, capsys):
    market = tbm.generate("doubles")
    tbm.certify(market, tbm.solve(market), tmp_path / "proof", progress=True)
    assert "/100" in capsys.readouterr().err


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tables = str(ROOT / "examples" / "winter_tender")
    tbm.solve(tbm.read(tables)).write("result.json")
    assert main(["certify", tables, "result.json", "proof", "--market-json", "market.json"]) == 0
    assert main(["verify", tables, "result.json", "--certificate", "proof"]) == 0
    assert "Feasible and proved optimal" in capsys.readouterr().out
    assert checker.main(["market.json", "result.json", "proof"]) == 0

    tbm.solve(tbm.read(EXAMPLE)).write("other.json")
    for arguments, status, message in [
        (["verify", EXAMPLE, "other.json", "--certificate", "proof"], 2, "not proved optimal: at line 2"),
        (["verify", EXAMPLE, "other.json", "--certificate", "none"], 2, "cannot read none"),
        (["certify", EXAMPLE, "other.json", "other.json"], 2, "it holds the result"),
        (["certify", "market.json", "result.json", "market.json"], 2, "it holds the market"),
        (["certify", EXAMPLE, "other.json", "none/proof"], 2, "no such folder"),
        (["certify", EXAMPLE, "other.json", "late", "--time-limit", "0"], 3, "not finished"),
    ]:
        assert main(arguments) == status
        assert message in capsys.readouterr().err
    assert json.loads((tmp_path / "other.json").read_text())["status"] == "optimal"
    assert not (tmp_path / "late").exists()


@pytest.mark.parametrize("value", [1e6, 1e12, 1e30])
def test_one_huge_value_does_not_blur_the_rest(value):
    for seed in range(12):
        data = auction(40, 20, seed, size=(2, 5)).to_dict()
        # With a quantity of 2, only the relaxation can serve it.
        data["valuations"].append({"requester": "rich", "tasks": ["x", "0"], "value": value})
        data["bids"] += [{"performer": "p", "tasks": ["x", "y"], "cost": 1, "quantity": 1 + seed % 2}]
        data["valuations"].append({"requester": "other", "tasks": ["y", "1"], "value": 1})
        result = solved(data)
        assert check(data, result.to_dict(), text := certified(result)) == pytest.approx(result.welfare)
        assert text.count("close") < 500
