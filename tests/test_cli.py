import csv
import json
import logging
import os
import signal
import subprocess
import sys

import pytest
from samples import FIXTURES, ROOT, auction, highs_optimum

import tbm
from tbm._cli import main

EXAMPLE, FIXTURE = ROOT / "examples" / "render_farms.json", FIXTURES / "market-v1.json"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        return capsys.readouterr()

    return run


def test_trust_changes_who_wins_the_example(run):
    assert "Steady Farm" in run("solve", EXAMPLE).out
    assert "Steady Farm" not in str(tbm.solve(tbm.read(EXAMPLE).replace(trust=1)))


def test_from_bids_to_settlement(run, tmp_path, market):
    (tmp_path / "result.json").write_text(run("solve", FIXTURE, "--json", "--payments", "--csv", "jobs.csv").out)
    assert "Feasible" in run("verify", FIXTURE, "result.json").out
    result = tbm.solve(market)
    expected = tbm.payments(market, result).settle(result.assignments[:1])
    header, *rows = (tmp_path / "jobs.csv").read_text("utf-8").splitlines()
    for text in (
        "\n".join([f"{header},succeeded", *(f"{row},{n == 0}" for n, row in enumerate(rows))]),
        "Performer;Task\nnorth;render\n",
        json.dumps([{"performer": "north", "task": "render"}]),
    ):
        (tmp_path / "done").write_text(text, "utf-8")
        assert json.loads(run("settle", FIXTURE, "result.json", "done", "--json").out)["payments"] == expected
    assert "1 of 3 assignments" in run("settle", FIXTURE, "result.json", "done").out
    assert "--pivot" in run("settle", FIXTURE, "result.json", "done", "--pivot", "without_reports", status=2).err
    assert "fingerprint" in run("settle", FIXTURE, "result.json", "done", "--default-trust", 0.6, status=2).err
    for text, fault in (
        ("performer,task,succeeded\nnorth,render,yes", "no row says"),
        ("performer,task\nnorth,dub", "line 2"),
    ):
        (tmp_path / "done").write_text(text)
        assert fault in run("settle", FIXTURE, "result.json", "done", status=2).err


def test_generate_and_export(run, tmp_path):
    assert json.loads(run("generate", "menus", "--scale", 0.5).out) == tbm.generate("menus", scale=0.5).to_dict()
    run("generate", "tiny", 3, "-o", "tiny.json")
    assert run("generate", "tiny", 3).out == (tmp_path / "tiny.json").read_text()
    run("export", "tiny.json", "tiny.lp")
    assert "Maximize" in (tmp_path / "tiny.lp").read_text()
    assert json.loads(run("solve", "tiny.json", "--json").out)["welfare"] == pytest.approx(
        highs_optimum(tbm.generate("tiny", 3))
    )


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["solve", "absent\n\x1b[31m.json"],
        ["solve", EXAMPLE, "--threads", "0"],
        ["solve", EXAMPLE, "--time-limit", "nan"],
        ["solve", EXAMPLE, "--default-trust", "90"],
        ["solve", EXAMPLE, "--csv", "no/such/folder.csv"],
        ["solve", EXAMPLE, "--csv", EXAMPLE],
        ["solve", EXAMPLE, "--plot", "picture.doc"],
        ["verify", EXAMPLE, FIXTURES / "result-v1.json"],
        ["solve", EXAMPLE, "--xlsx", "book.csv"],
        ["solve", EXAMPLE, "--csv", "a.csv", "--payments-csv", "a.csv"],
        ["solve", EXAMPLE, "--column", "Supplier"],
        ["solve", EXAMPLE, "--encoding", "klingon"],
        ["verify", EXAMPLE, EXAMPLE],
        ["generate", "tiny", "-o", "no/such/folder.json"],
    ],
)
def test_bad_input_is_one_line_and_status_2(run, tmp_path, arguments):
    out, err = run(*arguments, status=2)
    assert not out
    assert err.startswith("tbm: error: ")
    assert err[:-1].isprintable()
    assert not list(tmp_path.iterdir())


def test_verbose_shows_the_log_as_bare_lines(run, monkeypatch):
    logger = logging.getLogger("tbm")

    def solve(*arguments, **options):
        logger.debug("a detail")
        logger.info("a step of %s", "a\x1b[2J")
        return tbm.solve(*arguments, **options)

    monkeypatch.setattr("tbm._cli.commands.solve", solve)
    out, err = run("solve", EXAMPLE, "--verbose", "--json")
    assert (json.loads(out)["status"], err.splitlines()[0]) == ("optimal", "a step of a\\x1b[2J")
    assert (run("solve", EXAMPLE).err, logger.level) == ("", logging.NOTSET)


def test_the_time_limit_gives_status_3_and_no_payments(run):
    out, err = run("solve", EXAMPLE, "--time-limit", 0, "--payments", "--json", status=3)
    assert json.loads(out)["status"] == "time_limit"
    assert "payments" not in json.loads(out)
    assert "no payments" in err


def test_names_stay_text(run, tmp_path):
    names = ["=1+1", "@SUM(A1)", " -2", "$\\frac{$", "a\x1b[2J\r\nb\u202e"]
    market = tbm.Market(
        [tbm.Valuation(name, [name], 5) for name in names], [tbm.Bid(name, [name], 1) for name in names]
    )
    market.write(tmp_path / "market.json")
    out = run("solve", "market.json", "--payments", "--csv", "jobs.csv", "--plot", "picture.png").out
    assert out.replace("\n", "").isprintable()
    with (tmp_path / "jobs.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["task"] for row in csv.DictReader(file)] == [
            "'=1+1",
            "'@SUM(A1)",
            "' -2",
            names[3],
            "a\\x1b[2J\\r\\nb\u202e",
        ]
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    tbm.solve(market).write(tmp_path / "result.json")
    assert "5 of 5" in run("settle", "market.json", "result.json", "jobs.csv").out


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far(tmp_path):
    (market := auction(2000, 200)).write(tmp_path / "hard.json")
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "tbm", "solve", "hard.json", "--json", "--threads", "2", "--time-limit", "60"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"gap" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    os.close(screen)
    assert b"incumbent" in shown
    assert (process.returncode, result["status"]) == (130, "interrupted")
    assert 0 < tbm.verify(market, result) < result["bound"]


def test_from_a_workbook_to_workbooks_and_settlement(run, tmp_path):
    tender = FIXTURES / "workbooks" / "tender.ods", "--column", "Supplier=performer"
    assert '--column "Supplier=performer"' in run("solve", tender[0], status=2).err
    out = run("solve", *tender, "--json", "--payments-csv", "pay.csv", "--xlsx", "all.xlsx").out
    (tmp_path / "result.json").write_text(out)
    rows = csv.DictReader((tmp_path / "pay.csv").read_text("utf-8-sig").splitlines())
    agents = json.loads(out)["payments"]["agents"]
    assert {row["agent"]: float(row["pivot"]) for row in rows} == {name: agents[name]["pivot"] for name in agents}
    assert "2 of 2 assignments" in run("settle", *tender, "result.json", "all.xlsx").out
    (tmp_path / "done.csv").write_bytes(
        'Supplier,task,OK\nMüller,"Lot 1, North",1\nMüller,"Lot 2, North",0'.encode("mac_roman")
    )
    options = "--column", "OK=succeeded", "--encoding", "mac_roman"
    assert "1 of 2 assignments" in run("settle", *tender, "result.json", "done.csv", *options).out
    assert "--payments-csv" in run("solve", *tender, "--payments", "--csv", "jobs.csv").err
    run("export", *tender, "model.mps", "--minimize")
    assert "OBJSENSE" not in (tmp_path / "model.mps").read_text()


def test_an_infeasible_market_or_pivot_has_its_own_status(run, tmp_path):
    must = [tbm.Valuation("town", "weld", 0, required=True)]
    tbm.Market(must, []).write("none.json")
    printed = run("solve", "none.json", "--csv", "jobs.csv", status=4)
    assert (printed.out, "nobody offers it" in printed.err, (tmp_path / "jobs.csv").exists()) == ("", True, False)
    tbm.Market(must, [tbm.Bid("ann", "weld", 70)]).write("one.json")
    printed = run("solve", "one.json", "--payments", status=4)
    assert "welfare -70.00, proved optimal" in printed.out
    assert "'ann' could name any price" in printed.err
    assert "time ran out" in run("solve", "one.json", "--time-limit", 0, status=3).err
