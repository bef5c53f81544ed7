"""A workbook's cells count as they show on the screen. LibreOffice 7.4 saved the fixtures, but for one."""

import datetime
import re
import tracemalloc
import zipfile

import pytest
import xlsxwriter
from python_calamine import load_workbook
from samples import FIXTURES

import tbm
from tbm import Bid, MarketError, MarketWarning
from tbm._formats.workbooks.book import Workbook
from tbm._formats.workbooks.number_formats import formatter
from tbm._tables.cells import label

SAVED, SUFFIXES = FIXTURES / "workbooks", [".xlsx", ".xls", ".ods"]
WANTED = [["requester", "tasks", "value"], ["r", "a", 100]]
BIDS = ["performer", "tasks", "cost"]
LOTS = [(1.1, "0.0"), (1.1, "0.00"), (7, "000"), (7, '"Lot "0'), (45717, "dd/mm/yyyy"), (1200, "#,##0")]
SHOWN = {
    "valuations": [WANTED[0], *(["r", lot, (2500.5, "#,##0 [$€-407]")] for lot in LOTS)],
    "bids": [BIDS, *([name, lot, (1300, '#,##0.0,"k"')] for name, lot in zip("pppqqs", LOTS, strict=True))],
    "trust": [["performer", "probability (%)"], ["p", (0.98, "0%")], ["q", 60], ["s", (75, '0"%"')]],
}


def save(path, sheets, edit=None):
    """A cell may come with a format code, or with the properties of a format."""
    with xlsxwriter.Workbook(path) as book:
        for name, rows in {"valuations": WANTED, **sheets}.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for place, cell in enumerate(row):
                    value, style = cell if isinstance(cell, tuple) else (cell, {})
                    sheet.write(
                        number,
                        place,
                        value,
                        book.add_format({"num_format": style} if isinstance(style, str) else style),
                    )
        if edit:
            edit(book.get_worksheet_by_name("bids"))
    return path


@pytest.fixture
def read(tmp_path):
    return lambda edit=None, **sheets: tbm.read(save(tmp_path / "tender.xlsx", sheets, edit))


@pytest.mark.parametrize("suffix", [None, *SUFFIXES])
def test_lots_dates_percentages_and_thousands(read, suffix):
    market = tbm.read(SAVED / f"shown{suffix}") if suffix else read(**SHOWN)
    assert market.tasks == ("1.1", "1.10", "007", "Lot 7", "2025-03-01", "1200")
    assert ({*market.values}, {*market.costs}) == ({2500.5}, {1300})
    assert [market.trust("r", name, "1.1") for name in "pqs"] == [0.98, 0.6, 0.75]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_plain_values_agree_with_another_reader(suffix):
    book, peer = Workbook(SAVED / f"tender{suffix}"), load_workbook(SAVED / f"tender{suffix}")
    assert book.names == peer.sheet_names
    for name in book.names:
        rows = peer.get_sheet_by_name(name).to_python(skip_empty_area=False)
        theirs = {(n, place): cell for n, row in enumerate(rows, 1) for place, cell in enumerate(row) if cell != ""}
        ours = {(line.number, place): cell for line in book.grid(name).lines() for place, cell in line.cells.items()}
        assert ours == {at: cell.strip() if isinstance(cell, str) else cell for at, cell in theirs.items()}


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (2.5, "0", "3"),
        (1.005, "0.00", "1.01"),
        (0.5, "#.##", ".5"),
        (12, "0.0#", "12.0"),
        (12345, "000-000", "012-345"),
        (12345, "00", "12345"),
        (3, r"\L0;[Red]-0", "L3"),
        (3, '"Days "General', "Days 3"),
        (5, "_-* #,##0_-", "5"),
        (0.125, "0.0%", "12.5%"),
        (1.1 + 0.1, "General", "1.2"),
        (1e-7, "0.00E+00", "1e-07"),
        (45717.25, "d mmm h:mm", "2025-03-01 06:00"),
        (0.75, "h:mm", "18:00"),
    ],
)
def test_a_number_under_a_format(value, code, text):
    assert label(formatter(code, False)(value)) == text


def test_an_ods_that_no_spreadsheet_saved_has_plain_numbers(tmp_path):
    with zipfile.ZipFile(SAVED / "shown.ods") as old, zipfile.ZipFile(tmp_path / "plain.ods", "w") as new:
        new.writestr(
            "content.xml", re.sub(rb'(calcext:value-type|table:style-name)="\w+"', b"", old.read("content.xml"))
        )
    lots = [label(line.cells[1]) for line in Workbook(tmp_path / "plain.ods").grid("bids").lines()]
    assert lots == ["tasks", "1.1", "1.1", "7", "7", "2025-03-01", "1200"]


def test_a_workbook_with_a_check_box_and_parts_in_another_case(tmp_path):
    drawing = b'<row xmlns="http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing">1</row>'
    anchor = b"<controls>" + drawing.replace(b"row", b"col") + drawing + b"</controls></worksheet>"
    with zipfile.ZipFile(SAVED / "shown.xlsx") as old, zipfile.ZipFile(tmp_path / "other.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name.replace("shared", "Shared"), old.read(name).replace(b"</worksheet>", anchor))
    assert tbm.read(tmp_path / "other.xlsx") == tbm.read(SAVED / "shown.xlsx")


def test_dates_from_1904():
    assert formatter("d", True)(45717 - 1462) == datetime.datetime(2025, 3, 1)


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ("=5*2", "formula has no saved value"),
        ((0.1, "0%"), "'10%' is not a number"),
        ((45778, "d-mmm"), "the date or time 2025-05-01"),
        ((10, '"$"0'), "more than one currency"),
        (True, "must be a number"),
    ],
)
def test_a_cost_that_shows_as_something_else(read, cell, fault):
    with pytest.raises(MarketError, match=fault):
        read(bids=[BIDS, ["p", "a", cell], ["q", "a", (10, "0 €")]])


def test_formulas_with_and_without_their_values(read):
    assert read(lambda sheet: sheet.write_formula("C2", "=5*2", None, 10), bids=[BIDS, ["p", "a"]]).costs == [10]
    with pytest.raises(MarketError, match=r"row 2, column D \(group\): the formula has no saved value"):
        tbm.read(SAVED / "unsolved.xls")  # as xlwt 1.3 saves a formula
    assert tbm.read(SAVED / "empty-text.xls").bids == (Bid("p", "a", 1),)  # where "" is the formula's true value


@pytest.mark.parametrize(
    ("sheets", "edit", "doubt"),
    [
        ({"bids": [BIDS, ["p", "a", (1.5, '0.0" k€"')]]}, None, "marked 'k€' and with no unit"),
        ({"bids": [BIDS, ["p", "a", (1.5, {"font_strikeout": True})]]}, None, "struck through.*: C2"),
        ({}, lambda sheet: sheet.set_row(1, options={"hidden": True}), "hidden.*: A2, B2, C2"),
        ({}, lambda sheet: sheet.set_column("C:C", options={"hidden": True}), "hidden.*: C2"),
        ({}, lambda sheet: sheet.hide(), "hidden.*: A2, B2, C2"),
        ({"bids": [["", *BIDS], ["late", "p", "a", 1.5]]}, None, "'late' in A2 is under no header"),
        ({"bids": [["q", "a", 1], BIDS, ["p", "a", 1.5]]}, None, "row 1: 'q', 'a', '1' stands above the header"),
        (
            {"bids": [["All prices in €000"], BIDS, ["p", "a", 1.5]]},
            None,
            "row 1: 'All prices in €000' may give a unit",
        ),
        ({"trust": [["performer", "probability %"], ["p", 0.9]]}, None, "0.9 is read as 90%"),
        ({"trust": [["performer", "probability %"], ["p", 0.9], ["q", 60]]}, None, "0.9 is read as 0.9%"),
    ],
)
def test_what_the_screen_leaves_in_doubt(read, sheets, edit, doubt):
    with pytest.warns(MarketWarning, match=doubt):
        assert read(edit, **{"bids": [BIDS, ["p", "a", 1.5]], **sheets}).bids == (Bid("p", "a", 1.5),)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_hidden_and_struck_cells_in_every_kind_of_workbook(suffix):
    with pytest.warns(MarketWarning) as caught:
        assert len(tbm.read(SAVED / f"marked{suffix}").bids) == 3
    hidden, struck = (str(each.message) for each in caught)
    assert hidden.endswith("hidden, and are read like any other: A3, B3, C3")
    assert struck.endswith("struck through, and are read like any other: C4")


def test_a_merged_price_is_not_one_for_each(read):
    with pytest.raises(MarketError, match=r"row 2, column C \(b\): the cell is merged"):
        read(
            lambda sheet: sheet.merge_range("B2:C2", 5),
            valuations=[*WANTED, ["r", "b", 9]],
            bids=[["performer", "a", "b"], ["p"]],
        )


def test_far_off_cells_cost_no_more_than_near_ones(read, tmp_path):
    def scatter(sheet):
        sheet.write_column(10, 16_383, ["draft"] * 1000)
        sheet.write(59_999, 16_383, "draft")

    path = save(tmp_path / "far.xlsx", {"bids": [BIDS, ["p", "a", 1]]}, scatter)
    tracemalloc.start()
    with pytest.warns(MarketWarning, match=r"'draft' in XFD11 is under no header.*1,000 more"):
        assert tbm.solve(tbm.read(path)).welfare == 99
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 << 20


def test_a_cell_repeated_a_billion_times_is_refused(tmp_path):
    with zipfile.ZipFile(SAVED / "shown.ods") as old, zipfile.ZipFile(tmp_path / "many.ods", "w") as new:
        row = b"<table:table-row "
        new.writestr(
            "content.xml", old.read("content.xml").replace(row, row + b'table:number-rows-repeated="1000000000" ', 1)
        )
    with pytest.raises(MarketError, match="over the limit"):
        tbm.read(tmp_path / "many.ods")
