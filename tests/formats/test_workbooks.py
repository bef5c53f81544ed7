"""Workbooks, read and written. LibreOffice 7.4 saved those in fixtures/workbooks."""

import csv
import shutil
import sys
import zipfile

import pytest
import xlsxwriter
from python_calamine import load_workbook
from samples import FIXTURES

import tbm
from tbm import Bid, MarketError, MarketWarning, Valuation
from tbm._common import limits

SAVED, SUFFIXES = FIXTURES / "workbooks", [".xlsx", ".xls", ".ods"]
ONE, TWO, TOKYO = "Lot 1, North", "Lot 2, North", "東京\u3000商事"
TENDER = tbm.Market(
    [Valuation("Město", [ONE, TWO], 2500.5), Valuation("Město", ["7"], 300)],
    [
        Bid("Müller", [ONE, TWO], 1200, "either"),
        Bid("Müller", ["7"], 0, "either"),
        Bid(TOKYO, [ONE], 450.25),
        Bid("42", [TWO], 500),
    ],
    {("Müller", ONE): 0.99, ("Müller", TWO): 0.98, ("Müller", "7"): 0.9, (TOKYO, ONE): 0.5, ("42", TWO): 0.575},
)
SHEETS = {
    "valuations": [["requester", "tasks", "value"], ["r", "a", 100]],
    "bids": [["performer", "tasks", "cost"], ["cheap", "a", 10], ["sound", "a", 20]],
    "trust": [["performer", "probability"], ["cheap", 0.5], ["sound", 0.99]],
}


def save(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_tender_with_a_title_formulas_merged_cells_and_a_matrix(suffix):
    assert tbm.read(SAVED / f"tender{suffix}", columns={"Supplier": "performer"}) == TENDER


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_error_is_not_an_empty_cell(suffix):
    with pytest.raises(MarketError, match=r"sheet 'Trust', row 3, column B .*#N/A"):
        tbm.read(SAVED / f"broken{suffix}", columns={"Supplier": "performer"}, default_trust=1)


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    source = save(tmp_path / "a.xlsx", {**SHEETS, "trust": [["", "a"], ["cheap", "=1/2"], ["sound", 0.99]]})
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</f><v>0</v>", b"</f><v/>"))
    with pytest.raises(MarketError, match="no saved value"):
        tbm.read(tmp_path / "b.xlsx", default_trust=1)


def test_a_workbook_for_each_table(tmp_path):
    for name, rows in SHEETS.items():
        save(tmp_path / f"{name}.xlsx", {"Sheet1": rows, "Sheet2": []})
    assert tbm.solve(tbm.read(tmp_path)).welfare == 79
    save(tmp_path / "trust.xlsx", {"Read me": [["Our ratings"]], "Data": SHEETS["trust"]})
    with pytest.warns(MarketWarning, match="'Data' is read, and not 'Read me'"):
        assert tbm.solve(tbm.read(tmp_path)).welfare == 79
    (tmp_path / "trust.xlsx").unlink()
    (tmp_path / "trust.xls").write_text("performer\tprobability\ncheap\t0.5\nsound\t0.9\n")
    assert tbm.solve(tbm.read(tmp_path)).welfare == 70
    shutil.copy(SAVED / "tender.xls", tmp_path / "trust.xls")
    save(tmp_path / "bids.xlsx", {"Sheet1": [["performer", "tasks", "cost"], ["Müller", 7, 1]]})
    with pytest.warns(MarketWarning, match="only the sheet 'Trust' is read"):
        assert tbm.read(tmp_path).trust("r", "Müller", "7") == 0.9


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Ratings": SHEETS["trust"]}, "not read: the sheet 'Ratings'"),
        ({"trust": []}, "the sheet 'trust' is empty"),
        ({"trust": SHEETS["trust"][:1]}, "a header and no rows"),
        ({"bids": [["performer", "tasks", "cost"], ["cheap", "a", 10, "", "a note"]]}, "column E: 'a note'"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, sheets, message):
    path = save(tmp_path / "m.xlsx", {"valuations": SHEETS["valuations"], "bids": SHEETS["bids"], **sheets})
    with pytest.warns(MarketWarning, match=message):
        assert tbm.solve(tbm.read(path)).welfare == 90


def test_bad_workbooks(tmp_path, monkeypatch):
    path = tmp_path / "m.xlsx"
    with pytest.raises(MarketError, match="'bids' is missing among 'valuations'"):
        tbm.read(save(path, {"valuations": SHEETS["valuations"]}))
    with pytest.raises(MarketError, match=r"row 2, column C \(cost\): '1.200' could be"):
        tbm.read(save(path, {**SHEETS, "bids": [["performer", "tasks", "cost"], ["cheap", "a", "1.200"]]}))
    path.write_bytes(save(path, SHEETS).read_bytes()[:900])
    with pytest.raises(MarketError, match="damaged"):
        tbm.read(path)
    for limit in ("SHEET_CELLS", "UNPACKED_BYTES"):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, 5)
            with pytest.raises(MarketError, match="the limit of"):
                tbm.read(save(path, SHEETS))
    monkeypatch.setitem(sys.modules, "xlrd", None)
    with pytest.raises(MarketError, match="excel extra"):
        tbm.read(SAVED / "tender.xls")


def test_written_names_stay_text(tmp_path):
    names = ["=1+1", "{=A1}", "007", "mailto:a", "<r><t>x</t></r>", "_x0041_", TOKYO]
    market = tbm.Market([Valuation(n, [n], 5) for n in names], [Bid(n, [n], 1) for n in names])
    result = tbm.solve(market)
    tbm.write_tables(tmp_path / "out.xlsx", result, bill := tbm.payments(market, result))
    book = load_workbook(tmp_path / "out.xlsx")
    assignments, payments, summary = (book.get_sheet_by_name(name).to_python() for name in book.sheet_names[:3])
    assert [row[1:4] for row in assignments[1:]] == [[name] * 3 for name in names]
    assert payments[1:] == [list(record.values()) for record in bill.records()]
    assert summary[1][:2] == ["optimal", 28]
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        assert b"<f" not in archive.read("xl/worksheets/sheet1.xml")


def test_the_written_costs_and_values_add_up(tmp_path):
    tbm.write_tables(tmp_path / "out.csv", result := tbm.solve(TENDER))
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert list(rows[0])[:8] == list(result.records()[0])
    assert [float(row["bid_cost"]) for row in rows] == [1200, 1200]
    assert sum(float(row["cost_once"]) for row in rows) == 1200
    assert sum(float(row["expected_value_once"]) for row in rows) == pytest.approx(2500.5 * 0.99 * 0.98)


def test_what_cannot_be_written_leaves_no_file(tmp_path):
    result = tbm.solve(TENDER)
    long = tbm.solve(tbm.Market([Valuation("r" * 40_000, "a", 5)], [Bid("p", "a", 1)]))
    both = result, tbm.payments(TENDER, result)
    for name, tables in (("a.csv", both), ("a.csv", ()), ("a.csv", [TENDER]), ("a.ods", both), ("a.xlsx", [long])):
        with pytest.raises(MarketError):
            tbm.write_tables(tmp_path / name, *tables)
    assert not list(tmp_path.iterdir())
