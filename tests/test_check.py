"""`tbm check`, and the outcomes that `tbm settle` must not guess at."""

import json
import os

import pytest
from samples import FIXTURES, ROOT

import tbm
from tbm._cli import main

TABLES = {
    "valuations": "Harbour works\nLot,value,Notes\ndredge,900,\nsurvey,300,soon\nchart,50,\n",
    "bids": "performer,dredge,survey\nAsh Marine,500,120.5\nElm Works,450,no bid\n",
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m").mkdir()

    def run(*arguments, status=0, **tables):
        for name, text in {**TABLES, **tables}.items():
            (tmp_path / "m" / f"{name}.csv").write_text(text, "utf-8")
        assert main([*map(str, arguments), "--column", "Lot=task"]) == status
        out, err = capsys.readouterr()
        return [" ".join(line.split()) for line in (out + err).replace(f"m{os.sep}", "m/").splitlines()]

    return run


def test_what_was_understood(run, monkeypatch):
    monkeypatch.delattr("tbm._cli.commands.solve")
    limits = "performer,count,at_least,at_most\nAsh Marine,,1,\n,performers,,2\n"
    lines = run("check", "m", limits=limits, fixed_costs="performer,cost\nElm Works,15\n")
    assert {
        "valuations: m/valuations.csv, line 2, with 3 valuations",
        "a title, and not read: 'Harbour works'",
        "1 Lot task one task, whatever signs are in it",
        "3 Notes ignored",
        "bids: m/bids.csv, line 1, a matrix with 3 bids",
        "3 survey cost cost for task 'survey'",
        "3 bids of 2 performers: 'Ash Marine', 'Elm Works'",
        "Costs from 120.50 to 500.00, 1,070.50 in all",
        "With no bid: 'chart'",
        "With one bidder: 'survey'",
        "limits[0]: at least 1 for performer 'Ash Marine'",
        "limits[1]: at most 2 for the count of performers",
        "15.00 for performer 'Elm Works'",
        "- m/valuations.csv, line 2: ignoring the extra column 'Notes'",
        "No errors.",
    } <= set(lines)


def test_every_error_and_every_doubt_with_its_cell(run):
    lines = run(
        "check",
        "m",
        status=2,
        valuations="task,value,backups,gruop\ndredge,lots,,\nsurvey,300,7,\nchart,50,,\n",
        bids="performer,tasks,cost\nAsh Marine,chart,5\nAsh Marnie,chart,6\nOak,chart,\nYew,chart,1\nFir,chart,-1\n",
        trust="performer,probability\nAsh Marine,0.9\nAsh Marine,0.8\nOak,90\n",
        limits="performer,Size\nOak,big\n",
    )
    errors = "\n".join(lines[lines.index("10 errors:") :])
    for part in (
        "limits.csv, line 1: the column 'at_most' is missing",
        "did you mean 'group'",
        "valuations.csv, line 2, column 2 (value): 'lots' is not a number",
        "valuations.csv, line 3: backups must be",
        "bids.csv, line 4, column 3 (cost): the cell is empty",
        "bids.csv, line 6, column 3 (cost): the cost must not be negative",
        "trust.csv, line 3: probability 0.8 disagrees",
        "trust.csv, line 4, column 2 (probability)",
        "performer 'Ash Marnie' for task 'chart' is missing",
        "performer 'Yew' for task 'chart' is missing",
    ):
        assert part in errors
    assert "'Ash Marnie': m/bids.csv, line 3, column 1 (performer)" in lines
    assert len(run("solve", "m", status=2)) == 1


def test_every_error_of_a_json_market(run, tmp_path):
    offers = [{"requester": "r", "tasks": ["a", "b"], "value": 1, "partial": [{"tasks": ["c"], "value": 1}]}, {}]
    (tmp_path / "m.json").write_text(json.dumps({"valuations": offers, "bids": [{"performer": "p\x1b", "cots": 1}]}))
    lines = run("check", "m.json", status=2)
    assert [line.split(":")[0] for line in lines if line.startswith("- ")] == [
        "- valuations[0]",
        "- valuations[1]",
        "- bids[0]",
    ]
    assert "1 error:" in run("check", "absent.json", status=2)


@pytest.mark.parametrize(
    "path", [p for p in (ROOT / "examples").iterdir() if p.suffix in ("", ".json") and p.name[0] != "_"]
)
def test_the_examples_raise_no_doubt(run, path):
    assert run("check", path)[-1] == "No errors, and no doubts."


def test_sheets_under_their_own_names(run):
    tender = FIXTURES / "workbooks" / "tender.xlsx", "--column", "Supplier=performer"
    assert "Trust: none is stated, so every task succeeds" in run("check", *tender, "--table", "Trust=")
    assert "it holds the market" in run("solve", "m", "--table", "q=bids", "--csv", "m/q.csv", q="x", status=2)[0]


@pytest.mark.parametrize(
    ("header", "cells", "said"),
    [
        ("delivered", ("no", "yes"), '--column "delivered=succeeded"'),
        ("Geliefert", ("0", "1"), '--column "Geliefert=succeeded"'),
        ("Notes", ("failed in May", ""), '--column "Notes="'),
        ("Status", ("?", "?"), "may say which tasks succeeded"),
        ("succeeded", ("x", "\u2713"), "could mean yes or no"),
        ("succeeded", ("", "yes"), "must be true"),
        ("succeeded", ("", "x"), "1 of 2 assignments"),
        ("Invoice", ("A-17", "A-18"), "2 of 2 assignments"),
    ],
)
def test_a_column_of_outcomes_under_another_header(run, tmp_path, header, cells, said):
    (tmp_path / "done.csv").write_text(
        "performer,task,{}\nElm Works,dredge,{}\nAsh Marine,survey,{}\n".format(header, *cells), "utf-8"
    )
    run("check", "m", valuations="task,value\ndredge,900\nsurvey,300\n")
    tbm.solve(tbm.read("m")).write("result.json")
    lines = run(
        "settle",
        "m",
        "result.json",
        "done.csv",
        status=0 if "of 2" in said else 2,
        valuations="task,value\ndredge,900\nsurvey,300\n",
    )
    assert said in "\n".join(lines)
