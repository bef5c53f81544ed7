"""A result as an award: printed, as records and as tables. However it is added up, it comes to the welfare."""

import csv
import tracemalloc

import pytest
from python_calamine import load_workbook
from samples import ROOT, ruled_market

import tbm
from tbm import Bid, Market, Valuation
from tbm._formats.outcomes import read_outcomes

MARKET = Market(
    [Valuation("mill", "bolt", 9), Valuation("mill", "nut", 4), Valuation("mill", "rivet", 7)],
    [Bid("old", "bolt", 12, quantity=3, uses={"hours": 2.5}), Bid("new", "nut", 5), Bid("idle", "glue", 2)],
    free_disposal=True,
    limits=[
        {"requester": "mill", "task": "bolt", "at_most": 5},
        {"performer": "old", "task": "*", "at_most": 2},
        {"performer": "old", "resource": "hours", "at_most": 8},
        {"performer": "idle", "at_least": 1},
    ],
    fixed_costs=[{"performer": "old", "cost": 6}, {"performer": "new", "cost": 1}],
)


def written(result, path):
    tbm.write_tables(path, result)
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_records_of_an_award():
    result = tbm.solve(MARKET)
    assert [list(row.values()) for row in result.records("performers")] == [
        ["old", "5 x bolt", 5, 30, 6, 45, "bolt 2 of 2; hours 5 of 8"],
        ["idle", "", 0, 2, 0, 0, "bids 1 (at least 1)"],
    ]
    assert [(row["tasks"], row["reason"]) for row in result.records("unserved")] == [
        ("nut", ""),
        ("rivet", "no bid on rivet"),
    ]
    assert [(row["limit"], row["task"], row["at_most"], row["used"]) for row in result.records("limits")] == [
        (0, "bolt", 5, 5),
        (1, "bolt", 2, 2),
        (2, None, 8, 5),
        (3, None, None, 1),
    ]
    figures = {"welfare": 13, "expected_value": 45, "cost": 32, "of_which_fixed": 6, "served": 1, "unserved": 2}
    assert figures.items() <= result.records("totals")[0].items()
    with pytest.raises(tbm.MarketError, match="did you mean 'performers'"):
        result.records("performer")


def test_a_backup_has_the_value_that_it_adds():
    market = Market([Valuation("r", "a", 100, backups=1)], [Bid("p", "a", 1), Bid("q", "a", 1)], {"p": 0.5, "q": 0.9})
    assert [row["expected_value"] for row in tbm.solve(market).records("performers")] == pytest.approx([5, 90])


def test_the_printed_award():
    lines = {" ".join(line.split()) for line in str(tbm.solve(MARKET)).splitlines()}
    assert {
        "mill bolt old 1.000 0 2 x 12.00 5 x 9.00",
        "(unused) idle 2 2.00",
        "(fixed cost) old 6.00",
        "old 5 x bolt bolt 2 of 2, hours 5 of 8 30.00 6.00 45.00",
        "(total) 5 assignments 32.00 6.00 45.00",
        "Other limits: bolt 5 of 5 for mill.",
        "mill rivet no bid on rivet 7.00",
    } <= lines


def test_a_large_result_prints_a_summary():
    market = Market([Valuation("r", [n], 50) for n in range(500)], [Bid(f"p{n}", [n], n % 100) for n in range(500)])
    lines = [" ".join(line.split()) for line in str(tbm.solve(market.replace(costs=market.costs + 0.5))).splitlines()]
    assert len(lines) < 50
    assert {"(total) 250 assignments 6,250.00 12,500.00", "(240 more)"} <= set(lines)
    assert any("--xlsx FILE writes the whole award" in line for line in lines)


def test_the_workbook_has_the_award(tmp_path):
    tbm.write_tables(tmp_path / "award.xlsx", result := tbm.solve(MARKET))
    book = load_workbook(tmp_path / "award.xlsx")
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    for name, of in (("summary", "totals"), ("award", "performers"), ("unserved", "unserved")):
        assert [dict(zip(sheets[name][0], row, strict=True)) for row in sheets[name][1:]] == result.records(of)
    assert [row[-1] for row in sheets["capacity"]] == ["used", 5, 2, 5, 1]
    assert read_outcomes(tmp_path / "award.xlsx", result) == list(result.assignments)


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
def test_every_table_adds_up_to_the_welfare(tmp_path):
    paid = 0
    for market in (
        MARKET,
        tbm.read(ROOT / "examples" / "winter_tender"),
        *(Market.from_dict(ruled_market(seed)) for seed in range(150)),
    ):
        try:
            result = tbm.solve(market)
        except tbm.InfeasibleError:
            continue
        paid += bool(result.fixed_costs)
        for rows, value, cost in (
            (written(result, tmp_path / "jobs.csv"), "expected_value_once", "cost_once"),
            (result.records("performers"), "expected_value", "cost"),
            (result.records("totals"), "expected_value", "cost"),
        ):
            assert sum(float(row[value]) - float(row[cost]) for row in rows) == pytest.approx(result.welfare, abs=1e-9)
        assert read_outcomes(tmp_path / "jobs.csv", result) == list(result.assignments)
        assert str(result).replace("\n", "").isprintable()
    assert paid > 5


def test_repeats_are_written_as_they_come(tmp_path):
    limits = [{role: name, "task": "a", "at_most": 50_000} for role, name in (("requester", "r"), ("performer", "p"))]
    result = tbm.solve(Market([Valuation("r", "a", 2)], [Bid("p", "a", 1)], limits=limits))
    tracemalloc.start()
    tbm.write_tables(tmp_path / "jobs.csv", result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len((tmp_path / "jobs.csv").read_bytes().splitlines()) == 50_001
    assert peak < 4 << 20
