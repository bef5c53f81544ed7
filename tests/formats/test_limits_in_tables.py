"""Limits, uses, backups and requirements in folders, workbooks and frames."""

import io

import pandas as pd
import polars as pl
import pytest

import tbm
from tbm import Bid, Market, MarketError, MarketWarning, Valuation

CLEAN = {
    "valuations": "requester,tasks,value,backups,required,co2\ntown,plough,900,1,yes,\ntown,grit,50,,no,0.125\n",
    "bids": "performer,tasks,cost,hours,co2\nann,plough,300,7.5,2\nann,grit,20,0.25,\nbob,plough,200,,\n",
    "limits": "performer,requester,task,resource,at_most\nann,,,hours,37.5\nann,,grit,,5\n,town,grit,,4\n,,,co2,1200\n",
}
MARKET = Market(
    [Valuation("town", "plough", 900, backups=1, required=True), Valuation("town", "grit", 50, uses={"co2": 0.125})],
    [
        Bid("ann", "plough", 300, uses={"hours": 7.5, "co2": 2}),
        Bid("ann", "grit", 20, uses={"hours": 0.25}),
        Bid("bob", "plough", 200),
    ],
    limits=[
        {"performer": "ann", "resource": "hours", "at_most": 37.5},
        {"performer": "ann", "task": "grit", "at_most": 5},
        {"requester": "town", "task": "grit", "at_most": 4},
        {"resource": "co2", "at_most": 1200},
    ],
)


def read(folder, columns=None, **tables):
    for name, text in {**CLEAN, **tables}.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    return tbm.read(folder, columns=columns)


def changed(table, old, new):
    assert old in CLEAN[table]
    return {table: CLEAN[table].replace(old, new)}


@pytest.mark.parametrize(
    "tables",
    [
        {},
        changed("valuations", "1,yes", "1.0,TRUE"),
        changed("valuations", ",,no", ",0,0"),
        changed("bids", "hours,co2", "Hours (h), CO2 [t]"),
        changed("limits", "at_most", "At most"),
        changed("limits", "1200", "1 200"),
        {name: text.replace(",", ";").replace(".", ",") for name, text in CLEAN.items()},
    ],
)
def test_a_folder_as_people_type_it(tmp_path, tables):
    assert read(tmp_path, **tables) == MARKET


def test_frames_records_and_a_workbook(tmp_path):
    frames = {name: pd.read_csv(io.StringIO(text)) for name, text in CLEAN.items()}
    assert tbm.from_tables(**frames) == MARKET
    assert tbm.from_tables(**{name: pl.read_csv(io.StringIO(text)) for name, text in CLEAN.items()}) == MARKET
    for kind in (list, pd.DataFrame, pl.DataFrame):
        assert tbm.from_tables(**{name: kind(MARKET.to_dict()[name]) for name in CLEAN}) == MARKET
    frames["valuations"]["required"] = [True, False]
    with pd.ExcelWriter(tmp_path / "tender.xlsx", engine="xlsxwriter") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name.title(), index=False)
    assert tbm.read(tmp_path / "tender.xlsx") == MARKET


def test_your_own_headers_may_stand_for_resources(tmp_path):
    tables = changed("bids", "hours", "Labour") | changed("limits", "at_most", "Capacity")
    assert read(tmp_path, {"Labour": "hours", "Capacity": "at_most"}, **tables) == MARKET
    with pytest.raises(MarketError, match="did you mean 'hours'"):
        read(tmp_path, {"Labour": "huors"})


def test_a_limit_on_cost_is_a_budget(tmp_path):
    market = read(tmp_path, limits=CLEAN["limits"] + ",,,Cost,400\n")
    assert [bid.uses["Cost"] for bid in market.bids] == market.costs.tolist() == [300, 20, 200]


def test_rows_of_one_offer_use_a_resource_once(tmp_path):
    bids = "id,performer,task,cost,hours,co2\n1,ann,plough,300,8,1\n1,ann,grit,,{},\n"
    assert read(tmp_path, bids=bids.format("")).bids[0].uses == {"hours": 8, "co2": 1}
    with pytest.warns(MarketWarning, match="line 3: the hours of id '1' is repeated, and counts once"):
        assert read(tmp_path, bids=bids.format(8)).bids[0].uses["hours"] == 8
    with pytest.raises(MarketError, match=r"line 3, column 5 \(hours\): 9.0 differs"):
        read(tmp_path, bids=bids.format(9))


def test_a_report_without_a_task_is_a_rating(tmp_path):
    market = read(tmp_path, reports="reporter,performer,probability\ntown,ann,0.8\ntown,bob,60%\n")
    assert [market.trust("town", *pair) for pair in (("ann", "grit"), ("bob", "plough"))] == [0.8, 0.6]


@pytest.mark.parametrize(
    ("table", "old", "new", "fault"),
    [
        ("valuations", "1,yes", "4,yes", "line 2: backups must be a whole number from 0 to 3, not 4"),
        ("valuations", "1,yes", "0.5,yes", "line 2: backups must be a whole number"),
        ("valuations", "1,yes", "1,must", r"line 2, column 5 \(required\): required must be true, false"),
        ("valuations", "backups", "backup", "line 1: unknown column 'backup'; did you mean 'backups'"),
        ("bids", "hours", "hour", "line 1: unknown column 'hour'; did you mean 'hours'"),
        ("bids", "hours", "uses", r"line 2, column 4 \(uses\): give each resource a column"),
        ("bids", "7.5", "-7.5", r"line 2, column 4 \(hours\): the figure must not be negative"),
        ("bids", "7.5", "lots", r"line 2, column 4 \(hours\): 'lots' is not a number"),
        ("bids", "7.5", "2e9", "line 2: the use of 'hours' is 2000000000, over the limit"),
        ("limits", ",5\n", ",2.5\n", "line 3: at_most, for a task, must be a whole number from 0 to 1000000"),
        ("limits", ",5\n", ",\n", r"line 3, column 5 \(at_most\): the cell is empty"),
        ("limits", "ann,,grit", ",,grit", "line 3: a limit on a task needs a performer or a requester"),
        ("limits", "ann,,grit,", "ann,,grit,hours", "line 3: .* names a task and a resource"),
        ("limits", ",town,grit,,4", "ann,,grit,,4", "line 4: at_most 4 disagrees with an earlier row's 5"),
        ("limits", "co2", "group", "line 5: the resource 'group' has the name of a column"),
    ],
)
def test_a_fault_names_its_row(tmp_path, table, old, new, fault):
    with pytest.raises(MarketError, match=f"{table}.csv, {fault}"):
        read(tmp_path, **changed(table, old, new))


def test_a_resource_without_its_column_is_noticed(tmp_path):
    with pytest.warns(MarketWarning) as caught:
        read(tmp_path, **changed("bids", "hours", "time"))
    ignored, idle = (str(each.message) for each in caught)
    assert "extra column 'time'" in ignored
    assert "touch no offer, and are not used: resource 'hours' of performer 'ann'" in idle
