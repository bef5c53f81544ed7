"""Minimums, counts, fixed costs and quantities in folders, workbooks and frames."""

import io

import pandas as pd
import polars as pl
import pytest

import tbm
from tbm import Bid, Market, MarketError, MarketWarning, Valuation

CLEAN = {
    "valuations": "requester,tasks,value\nmill,bolt,9\nmill,nut,4\n",
    "bids": (
        "id,performer,task,cost,quantity,tonnes\n,old,bolt,50,10,1\n7,new,bolt,40,6,0.5\n7,new,nut,,3,\n,new,nut,1,,\n"
    ),
    "limits": (
        "performer,requester,count,task,resource,at_least,at_most,or_none\n"
        ",mill,,*,,,20,\nold,,,,,1,,\nnew,,,,tonnes,0.5,unlimited,x\n,,performers,,,,2,\n,,Performers,bolt,,2,,no\n"
    ),
    "fixed_costs": "performer,task,cost\nnew,,5\nold,bolt,2.5\n",
}
MARKET = Market(
    [Valuation("mill", "bolt", 9), Valuation("mill", "nut", 4)],
    [
        Bid("old", "bolt", 50, uses={"tonnes": 1}, quantity=10),
        Bid("new", ["bolt", "nut"], 40, uses={"tonnes": 0.5}, quantity={"bolt": 6, "nut": 3}),
        Bid("new", "nut", 1),
    ],
    limits=[
        {"requester": "mill", "task": "*", "at_most": 20},
        {"performer": "old", "at_least": 1},
        {"performer": "new", "resource": "tonnes", "at_least": 0.5, "or_none": True},
        {"count": "performers", "at_most": 2},
        {"count": "performers", "task": "bolt", "at_least": 2},
    ],
    fixed_costs=[{"performer": "new", "cost": 5}, {"performer": "old", "task": "bolt", "cost": 2.5}],
)


def read(folder, **tables):
    for name, text in {**CLEAN, **tables}.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    return tbm.read(folder)


def test_a_folder_frames_records_and_a_workbook(tmp_path):
    assert read(tmp_path) == MARKET
    frames = {name: pd.read_csv(io.StringIO(text)) for name, text in CLEAN.items()}
    assert tbm.from_tables(**frames) == MARKET
    assert tbm.from_tables(**{name: pl.read_csv(io.StringIO(text)) for name, text in CLEAN.items()}) == MARKET
    for kind in (list, pd.DataFrame):
        assert tbm.from_tables(**{name: kind(MARKET.to_dict()[name]) for name in CLEAN}) == MARKET
    assert MARKET.replace(limits=frames["limits"], fixed_costs=frames["fixed_costs"]) == MARKET
    with pd.ExcelWriter(tmp_path / "tender.xlsx", engine="xlsxwriter") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name.capitalize().replace("_", " "))
    assert tbm.read(tmp_path / "tender.xlsx") == MARKET


def test_a_table_of_minimums_alone_and_a_resource_called_quantity(tmp_path):
    bids = "performer,tasks,cost,quantity\nold,bolt,5,2.5\nnew,nut,1,\n"
    market = read(tmp_path, bids=bids, limits="resource,At least\nquantity,2\n")
    assert market.bids[0] == Bid("old", "bolt", 5, uses={"quantity": 2.5})
    assert market.limits == ({"resource": "quantity", "at_least": 2},)


@pytest.mark.parametrize(
    ("table", "old", "new", "fault"),
    [
        ("bids", "50,10", "50,2.5", "line 2: quantity must be a whole number from 1"),
        ("limits", "old,,,,,1", "old,,,,,30%", r"line 3, column 6 \(at_least\): '30%' is not a number"),
        ("limits", "old,,,,,1", "old,,,,,", r"line 3, column 7 \(at_most\): the cell is empty"),
        ("limits", ",,performers,", ",,suppliers,", "line 5: unknown count 'suppliers'"),
        ("limits", "unlimited,x", "unlimited,maybe", r"line 4, column 8 \(or_none\)"),
        ("limits", "or_none", "or_non", "line 1: .*did you mean 'or_none'"),
        ("fixed_costs", "new,,5", ",,5", r"line 2, column 1 \(performer\): the cell is empty"),
    ],
)
def test_a_fault_names_its_row(tmp_path, table, old, new, fault):
    with pytest.raises(MarketError, match=f"{table}.csv, {fault}"):
        read(tmp_path, **{table: CLEAN[table].replace(old, new)})


@pytest.mark.parametrize(
    ("table", "unit", "doubt"),
    [("fixed_costs", "k€", "marked 'k€' and with no unit"), ("bids", "€ each", "is read as for the whole bid")],
)
def test_a_cost_in_another_unit(tmp_path, table, unit, doubt):
    with pytest.warns(MarketWarning) as caught:
        read(tmp_path, **{table: CLEAN[table].replace("cost", f"cost ({unit})")})
    assert doubt in str(caught[0].message)
