"""JSON, CATS and model files."""

import cProfile
import json
import os
import re
import shutil
import subprocess
import sys
from random import Random

import oracle
import pytest
from samples import FIXTURES, ROOT, highs_optimum, limited_market, random_market

import tbm
from tbm import MarketError
from tbm._common import limits

AUCTION = """% a comment
goods 4
bids 5
dummy 3

0\t10.5\t0\t1\t4\t#
1\t8\t2\t4\t#
7\t6\t1\t#
3\t3e0\t3\t5\t6\t#
4\t2\t0\t5\t#
"""
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def read(tmp_path, text, name="market", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding) if isinstance(text, str) else text)
    return tbm.read(tmp_path / name)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(tmp_path, encoding, newline):
    for text in ((FIXTURES / "market-v1.json").read_text("utf-8"), AUCTION):
        assert read(tmp_path, text.replace("\n", newline), encoding=encoding) == read(tmp_path, text)


def test_markets_and_results_survive_a_file(tmp_path):
    for seed in range(40):
        market = tbm.Market.from_dict({"default_trust": 0.5, **random_market(seed, reports=True)})
        result = tbm.solve(market)
        market.write(tmp_path / "market.json")
        result.write(tmp_path / "result.json")
        assert tbm.read(tmp_path / "market.json").to_dict() == market.to_dict()
        assert tbm.read_result(tmp_path / "result.json", market).to_dict() == result.to_dict()


def test_settings_take_the_place_of_the_files(market):
    assert market.free_disposal
    assert not tbm.read(FIXTURES / "market-v1.json", free_disposal=False).free_disposal


def test_an_auction_reads_as_a_market(tmp_path):
    market = read(tmp_path, AUCTION)
    assert [(v.requester, v.tasks, v.group) for v in market.valuations] == [
        ("dummy4", ("0", "1"), "dummy4"),
        ("dummy4", ("2",), "dummy4"),
        ("bid7", ("1",), None),
        ("bid3", ("3", "5", "6"), None),
        ("bid4", ("0", "5"), None),
    ]
    assert [bid.tasks[0] for bid in market.bids] == ["0", "1", "2", "3", "5", "6"]
    assert tbm.solve(market).welfare == 17


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (" \n", "empty"),
        (b"\xef\xbb\xbf", "empty"),
        (b"PK\x03\x04", "workbook"),
        (b'\xff\xfe{\0"', "damaged"),
        (b"{\x81}", "damaged"),
        ('{"valuations": [], "bids\0": []}', "damaged"),
        ("hello", "line 1: expected a JSON market"),
        ("[]", "expected an object"),
        ('{"valuations": [{"requester": "r", "ta', "cut short"),
        ('{"valuations": [], "bids": [', "cut short"),
        ('{"valuations": [], "bids": [],}', "line 1, column .*comma"),
        ("{'valuations': []}", "double quotes"),
        ('{"valuations": [], // none\n "bids": []}', "no comments"),
        ('{"valuations": [], "bids": [], "bids": []}', "'bids' is repeated"),
        ('{"valuations": []}', "'bids' is missing"),
        ('{"valuations": [], "bids": [], "free_disposel": true}', "did you mean 'free_disposal'"),
        ('{"valuations": [], "bids": [], "format": "tbm-market/4"}', "unknown format"),
        ('{"valuations": [], "bids": [], "trust": [0.5]}', r"trust\[0\]: expected an object"),
        ('{"valuations": [], "bids": [], "trust": {"p": 0.5}}', "must be a list"),
        (
            '{"valuations": [], "bids": [{"performer": "p", "tasks": ["a"], "cots": 1}]}',
            r"bids\[0\].*did you mean 'cost'",
        ),
        ('{"valuations": [], "bids": [{"performer": "p", "tasks": ["a"], "cost": NaN}]}', r"bids\[0\].*finite"),
        ('{"valuations": [], "bids": [{"performer": "p", "tasks": ["a"], "cost": 1e999}]}', "finite"),
        ('{"valuations": [], "bids": [{"performer": "p", "tasks": ["a"], "cost": true}]}', "must be a number"),
        (AUCTION[:-3], "line 10: .*cut short"),
        (AUCTION.replace("bids 5", "bids 6"), "promises 6 bids, and has 5"),
        (AUCTION.replace("bids 5", "bids 4"), "more bids"),
        (AUCTION.replace("dummy 3", "dummy 2"), "line 9: good 6 is beyond"),
        (AUCTION.replace("7\t", "1\t"), "used twice"),
        (AUCTION.replace("10.5", "10,5"), "decimal point"),
        (AUCTION.replace("10.5", "nan"), "must be a number"),
        (AUCTION.replace("10.5", "-1"), "negative"),
        (AUCTION.replace("\t8\t2", "\t8\t2\t2"), "good twice"),
        ("goods 3\n", "'bids' line"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, text, message):
    with pytest.raises(MarketError, match=message) as caught:
        read(tmp_path, text)
    assert str(caught.value).startswith(str(tmp_path))


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(MarketError, match="No such file"):
        tbm.read(tmp_path / "absent.json")


@pytest.mark.skipif("LD_PRELOAD" in os.environ or sys.platform != "linux", reason="needs a plain cap on memory")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param(None, "limit of 128 MiB", id="size"),
        pytest.param("[" * 1_000_000, "nested too deeply", id="nesting"),
        pytest.param('{"bids": ' + "9" * 100_000 + "}", "too many digits", id="digits"),
        pytest.param("goods 900000000000\nbids 0", "limit of 1,000,000", id="goods"),
        pytest.param(json.dumps({"valuations": [0] * 1_000_001, "bids": []}), "limit of 1,000,000", id="offers"),
        pytest.param(
            "goods 200000\nbids 1\n0 1 " + " ".join(map(str, range(200_000))) + " #", "limit of 100,000", id="bundle"
        ),
    ],
)
def test_input_past_a_limit_is_refused_under_a_cap(tmp_path, text, message):
    (path := tmp_path / "market").write_text(text or "")
    if text is None:
        os.truncate(path, 50 * limits.FILE_BYTES)
    capped = ["sh", "-c", 'ulimit -v 700000; ulimit -t 10; exec "$0" -m tbm solve market', sys.executable]
    run = subprocess.run(
        capped, cwd=tmp_path, capture_output=True, text=True, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    )
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert message in run.stderr


def test_a_failed_write_leaves_the_old_file(tmp_path, market, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for name, write in (("a.json", market.write), ("b.lp", lambda path: tbm.export(market, path))):
        (tmp_path / name).write_text("old")
        with pytest.raises(OSError, match=name):
            write(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_highs_reads_a_model_file_to_the_same_optimum(suffix):
    names = ["End", "a\nBinaries", "\\ * : <= 3", "é 字\t\r", "e1", "x" * 900, "'MARKER'", "-1"]
    for seed in range(60):
        text = json.dumps(random_market(seed))
        for old, new in zip(
            ["a0", "a1", "a2", "a3", "t0", "t1", "t2", "g"], Random(seed).sample(names, 8), strict=True
        ):
            text = text.replace(f'"{old}"', json.dumps(new))
        data = json.loads(text)
        assert highs_optimum(tbm.Market.from_dict(data), suffix) == pytest.approx(
            oracle.optimum(data), rel=1e-6, abs=1e-6
        )


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_model_file_has_the_limits_backups_and_requirements(suffix):
    for data in map(limited_market, range(150)):
        for offer in data["valuations"] + data["bids"]:  # HiGHS's tolerances would overlook the last digits
            offer["uses"] = {name: round(amount % 10, 2) for name, amount in offer.get("uses", {}).items()}
        best = pytest.approx(oracle.limited_optimum(data), rel=1e-6, abs=1e-6)
        assert highs_optimum(tbm.Market.from_dict(data), suffix) == best


def test_export_refuses_what_it_cannot_write(tmp_path, market):
    with pytest.raises(MarketError, match=r"\.lp or \.mps"):
        tbm.export(market, tmp_path / "model.txt")
    with pytest.raises(MarketError, match="columns, over the limit"):
        tbm.export(tbm.generate("deep"), tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("doubted", "pools"), [(0.9, 2), (0.8, 3)])
def test_a_model_file_pools_the_performers_whom_everyone_trusts_alike(tmp_path, doubted, pools):
    market = tbm.Market(
        [tbm.Valuation("r", ["t"], 10), tbm.Valuation("s", ["t"], 20), tbm.Valuation("elsewhere", ["u"], 5)],
        [tbm.Bid("a", ["t"], 2), tbm.Bid("poor", ["t"], 3), tbm.Bid("b", ["t"], 1)],
        {"a": 0.9, "poor": 0.5, "b": 0.9, ("s", "b", "t"): doubted, ("elsewhere", "a", None): 0.1},
    )
    tbm.export(market, tmp_path / "model.lp")
    assert (tmp_path / "model.lp").read_text().count('["supply"') == pools
    assert highs_optimum(market) == pytest.approx(27 - 3)


def test_the_work_on_a_model_file_grows_in_step_with_a_bundle(tmp_path):
    def calls(size):
        tasks = [str(n) for n in range(size)]
        market = tbm.Market([tbm.Valuation("r", tasks, size)], [tbm.Bid("p", [task], 0.5) for task in tasks])
        with cProfile.Profile() as profile:
            tbm.export(market, tmp_path / "model.mps")
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(1000) < 12 * calls(100)


def solved_by(program, path):
    report = path.with_suffix(".txt")
    if program == "cbc":
        arguments, pattern = [path, "solve", "solution", report], r"^Optimal - objective value (\S+)"
    else:
        arguments = ["--lp" if path.suffix == ".lp" else "--freemps", path, "-o", report]
        pattern = r"OPTIMAL\nObjective: +\w+ = (\S+)"
    report.unlink(missing_ok=True)
    subprocess.run([program, *arguments], check=True, capture_output=True)
    return float(re.search(pattern, report.read_text())[1])


@pytest.mark.parametrize("program", ["cbc", "glpsol"])
@pytest.mark.parametrize(("suffix", "minimize"), [(".mps", True), (".lp", True), (".lp", False)])
def test_cbc_and_glpk_read_a_model_file_to_the_same_optimum(tmp_path, program, suffix, minimize):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    lone = tbm.Market([tbm.Valuation("r", "a", 5)], [])
    limited = tbm.read(FIXTURES / "market-v2.json"), tbm.read(ROOT / "examples" / "winter_tender")
    for market in (
        lone,
        *limited,
        tbm.generate("tiny"),
        *(tbm.Market.from_dict(random_market(seed)) for seed in range(20)),
    ):
        tbm.export(market, path := tmp_path / f"model{suffix}", minimize=minimize)
        welfare = solved_by(program, path) * (-1 if minimize else 1)
        assert welfare == pytest.approx(tbm.solve(market).welfare, rel=1e-6, abs=1e-6)
        assert ("negated" in path.read_text().splitlines()[0]) == minimize
