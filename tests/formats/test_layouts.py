"""The layouts in which buyers keep a tender: each gives the market of the plain one, or says what is in doubt."""

import datetime
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tbm
from tbm import Bid, Market, MarketError, MarketWarning, Valuation
from tbm._common import limits
from tbm._tables.sheet import Sheet

PLAIN = {
    "valuations": "requester,tasks,value\nPort,dredge,900\nPort,survey,300\n",
    "bids": "performer,tasks,cost\nAsh Marine,dredge,500\nAsh Marine,survey,120.5\nElm Works,dredge,450\n",
}
WANTED = [Valuation("Port", "dredge", 900), Valuation("Port", "survey", 300)]
BIDS = [Bid("Ash Marine", "dredge", 500), Bid("Ash Marine", "survey", 120.5), Bid("Elm Works", "dredge", 450)]
MARKET = Market(WANTED, BIDS)
WITH_USES = "performer,tasks,cost,hours,Crew\n"
WITH_USES += "Ash Marine,dredge,500,8,2\nAsh Marine,survey,120.5,3,1\nElm Works,dredge,450,9,4\n"


@pytest.fixture
def read(tmp_path):
    def read(options=None, **tables):
        for path in tmp_path.iterdir():
            path.unlink()
        for name, text in {**PLAIN, **tables}.items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return tbm.read(tmp_path, **options or {})

    return read


@pytest.mark.parametrize("nothing", ["", "no bid", "N/A", "-", "\u2013"])
@pytest.mark.parametrize(
    "matrix",
    [
        "performer,dredge,survey\nAsh Marine,500,120.5\nElm Works,450,{}\n",
        "Quotes of May\n\nSupplier;dredge (€);survey (€)\nAsh Marine;500;120,5\nElm Works;450 €;{}\n",
        ",dredge,survey\nAsh Marine,500,120.5\nElm Works,450,{}\n",
        "task,Ash Marine,Elm Works\ndredge,500,450\nsurvey,120.5,{}\n",
        "Lot;Ash Marine (EUR);Elm Works (EUR)\ndredge;500;450\nsurvey;120,5;{}\n",
        "Ash Marine,Elm Works,task\n500,450,dredge\n120.5,{},survey\n",
        "Quotes,May,Jo Lund,Purchasing\n\nLot,Ash Marine,Elm Works\ndredge,500,450\nsurvey,120.5,{}\n",
        "Bidder,Dredge,SURVEY\nAsh Marine,500,120.5\nElm Works,450,{}\n",
        ";Ash Marine;Elm Works\ndredge;500,0;450,0\nsurvey;120,5;{}\n",
    ],
)
def test_prices_as_a_matrix(read, matrix, nothing):
    assert read(bids=matrix.format(nothing)) == MARKET


def test_a_frame_of_prices():
    prices = pd.read_csv(io.StringIO(PLAIN["bids"])).pivot(index="performer", columns="tasks", values="cost")
    for frame in (prices, prices.T, prices.rename_axis(index=None), prices.T.rename_axis(index=None)):
        assert tbm.from_tables(MARKET.to_dict()["valuations"], frame) == MARKET


def test_bundles_groups_and_resources_in_a_matrix(read):
    both = Bid("Ash Marine", ["dredge", "survey"], 600, "one")
    assert read(bids="performer,group,dredge,dredge+survey\nAsh Marine,one,,600\n").bids == (both,)
    market = read(bids="task,hours,A,B\ndredge + survey,8,600,-\n", limits="resource,at_most\nhours,9\n")
    assert market.bids == (Bid("A", both.tasks, 600, uses={"hours": 8}),)
    lanes = {"valuations": "task,value\nOSL|BGO,9\nOSL|TRD,9\n", "bids": "performer,OSL|BGO,OSL|TRD\np,1,2\n"}
    assert tbm.solve(read(**lanes)).welfare == 15


@pytest.mark.parametrize(
    ("bids", "doubt"),
    [
        ("performer,dredge,survey,Total\nAsh Marine,500,120.5,620.5\nElm Works,450,,450\n", "column 'Total'"),
        ("performer,dredge,survey\nAsh Marine,500,120.5\nElm Works,450,\nLowest,450,120.5\n", "row 'Lowest'"),
        ("task,Ash Marine,Elm Works,Best price\ndredge,500,450,450\nsurvey,120.5,,120.5\n", "column 'Best price'"),
        ("No,task,Estimate,Ash Marine,Elm Works\n1,dredge,9,500,450\n2,survey,9,120.5,\n", "'No', 'Estimate'"),
        ("task,Ash Marine,Elm Works,2024 price\ndredge,500,450,9\nsurvey,120.5,,9\n", "column '2024 price'"),
        ("performer,dredge,survey\nAsh Marine,500,120.5\nElm Works,450,\nOur estimate,9,9\n", "row 'Our estimate'"),
        ("task,Notes,Ash Marine,Elm Works\ndredge,late,500,450\nsurvey,,120.5,\n", "column 'Notes'"),
        ("task,Ash Marine,Elm Works\ndredge,500,450\nsurvey,120.5,\nTotal,620.5,450\n", "row 'Total'"),
        (
            "performer,dredge,survey\nAsh Marine,500,120.5\nElm Works,450,\nPrices are firm\n",
            "'Prices are firm' has no",
        ),
        (PLAIN["bids"].replace("cost", "cost (k€)"), "marked 'k€' and with no unit"),
        (PLAIN["bids"].replace("cost", "cost (per hour)"), "marked 'per hour' and with no unit"),
        ("Elm Works,survey,1\n" + PLAIN["bids"], "line 1: 'Elm Works', 'survey', '1' stands above the header"),
        ("performer,tasks,cost,quality" + PLAIN["bids"][20:], "ignoring the extra column 'quality'"),
    ],
)
def test_what_stands_beside_the_prices_is_named(read, bids, doubt):
    with pytest.warns(MarketWarning, match=doubt):
        assert read(bids=bids) == MARKET


@pytest.mark.parametrize(
    ("bids", "fault"),
    [
        ("performer,dredge,survey\nAsh Marine,500,tbc\n", r"line 2, column 3 \(survey\): 'tbc' is not a number"),
        ("task,Ash Marine,Elm Works\ndredge,500,45O\nsurvey,1,2\n", r"column 3 \(Elm Works\): '45O' is not a number"),
        ("performer,dredge\n,500\nElm Works,450\n", r"line 2, column 1 \(performer\): the cell is empty"),
        ("task,Supplier,Price\ndredge,101,500\nsurvey,102,9\n", "Supplier=performer"),
        ("task,Firma,Preis\ndredge,101,500\ndredge,102,9\n", "'performer' is missing"),
        ("performer,dredge\nAsh Marine,500\nperformer,7\n", "line 3: a matrix has one header"),
        ("performer,tasks,cost\nAsh Marine,dredge,n/a\n", "'n/a' is not a number"),
        ("task,Preis\ndredge,500\n", "'performer' is missing"),
    ],
)
def test_a_bad_matrix_and_what_is_none(read, bids, fault):
    with pytest.raises(MarketError, match=fault):
        read(bids=bids)


def test_a_zero_in_a_matrix_and_a_total_among_the_lots(read):
    with pytest.warns(MarketWarning, match=r"column 3 \(survey\): 0 is read as a price"):
        assert read(bids="performer,dredge,survey\np,100,0.00\n").costs.tolist() == [100, 0]
    with pytest.warns(MarketWarning, match="line 4: 'Total' is read as an offer"):
        read(valuations="task,value\ndredge,900\nsurvey,300\nTotal,1200\n")


@pytest.mark.parametrize(
    "bids",
    [
        PLAIN["bids"] + "Elm Works,survey,No bid\n",
        "performer,tasks,cost\nAsh Marine,dredge,500\n\n"
        "cost,task,performer,group\n120.5,survey,Ash Marine,\n450,dredge,Elm Works,\n",
        "Tender no.,17\nIssued:,May,2025\n" + PLAIN["bids"],
        PLAIN["bids"].replace("cost", "Cost (EUR)"),
    ],
)
def test_blocks_titles_and_declined_lots(read, bids):
    assert read(bids=bids) == MARKET


def test_a_column_for_each_capacity(read):
    rows = "performer,resource,at_most\nAsh Marine,crew,2\nElm Works,hours,8.5\n"
    matrix = "performer,hours (h),crew\nAsh Marine,Unlimited,2\nElm Works,8.5,\n"
    market = read(bids=WITH_USES, limits=rows)
    assert read(bids=WITH_USES, limits=matrix) == market
    assert read({"columns": {"Time": "hours"}}, bids=WITH_USES, limits=matrix.replace("hours", "Time")) == market
    assert (
        market.replace(
            limits=pd.DataFrame(
                {"hours": {"Elm Works": 8.5}, "crew": {"Ash Marine": 2, "Elm Works": np.inf}}
            ).rename_axis("performer")
        )
        == market
    )
    assert read(bids=WITH_USES, limits="performer,hours,crew\nElm Works,no limit,\u221e\n") == MARKET
    by_task = read(limits="performer,dredge,survey\nAsh Marine,2,unlimited\n")
    assert [(row["task"], row["at_most"]) for row in by_task.limits] == [("dredge", 2), ("survey", limits.COPIES)]
    with pytest.warns(MarketWarning, match="ignoring the extra column 'Staff'"):
        assert read(bids=WITH_USES, limits=matrix.replace("crew\n", "crew,Staff\n").replace(",2\n", ",2,9\n")) == market
    with pytest.warns(MarketWarning, match="'hours' are marked 'h' and 'min'"):
        read(bids=WITH_USES.replace("hours", "hours (min)"), limits=matrix)
    for text, fault in (
        ("performer,Capacity\nElm Works,8\n", "Capacity=at_most"),
        ("Firm,hours\nElm Works,8\n", "Firm=performer"),
        ("performer,hours,crew\nAsh Marine,8,1\nElm Works,-,1\n", "'-' is not a number"),
    ):
        with pytest.raises(MarketError, match=fault):
            read(bids=WITH_USES if "crew" in text else PLAIN["bids"], limits=text)


def test_thousands_in_a_header_of_ones_own(read):
    with pytest.warns(MarketWarning, match="marked 'kEUR' and with no unit"):
        read({"columns": {"Price in kEUR": "cost"}}, bids=PLAIN["bids"].replace("cost", "Price in kEUR"))


@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        ({"trust": "performer,task,probability\nElm Works,All,0.5\n"}, r"\(task\): 'All' is read as a name"),
        ({"trust": "performer,probability\nS-17,0.5\n"}, "none of its performers has a bid"),
        ({"weights": "reporter,weight\nPort,2\n"}, "there are no reports"),
    ],
)
def test_opinions_that_come_to_nothing(read, tables, doubt):
    with pytest.warns(MarketWarning, match=doubt):
        assert tbm.solve(read({"default_trust": 1}, **tables)).welfare == 629.5


@pytest.mark.parametrize("cell", ["-", "n/a", "#N/A", "None"])
def test_a_group_that_stands_for_none(read, cell):
    with pytest.warns(MarketWarning, match=f"line 2, column 4 .*'{cell}' is read as a name; for none, leave"):
        assert read(bids=f"performer,tasks,cost,group\np,dredge,1,{cell}\n").bids[0].group == cell


@pytest.mark.parametrize("joint", ["/", " & ", " and ", " ", "\n"])
def test_a_bundle_with_another_sign_between_its_tasks(read, joint):
    with pytest.warns(MarketWarning, match="line 5: .* is read as one task; for a bundle, write"):
        read(bids=PLAIN["bids"] + f'Oak,"dredge{joint}survey",1\n')


@pytest.mark.parametrize("typed", ["01/03/2025", "1.3.25", "1 March 2025", "Mar 1, 2025", "45717"])
def test_a_date_that_one_side_has_as_text(typed):
    with pytest.warns(MarketWarning, match=rf"bids\[0\]: '{typed}' is read as text, and not as a date"):
        tbm.from_tables(
            [{"task": datetime.date(2025, 3, 1), "value": 9}], [{"performer": "p", "task": typed, "cost": 1}]
        )


def test_one_buyer(read):
    lots = "task,value,required\ndredge,900,X\nsurvey,300,\n"
    assert read(valuations=lots).valuations == (
        Valuation("buyer", "dredge", 900, required=True),
        Valuation("buyer", "survey", 300),
    )
    assert read(valuations=lots, limits="requester,task,at_most\nPort,survey,2\n").requesters == ("Port",)
    with pytest.raises(MarketError, match="Client=requester"):
        read(valuations=PLAIN["valuations"].replace("requester", "Client"))
    with pytest.raises(MarketError, match="beside ticks, an x could mean yes or no"):
        read(valuations=lots.replace("300,", "300,\u2713"))


def test_tables_under_their_own_names(read):
    header, *rows = PLAIN["bids"].splitlines(keepends=True)
    files = {"bids": None, "Ash": header + rows[0] + rows[1], "Elm": header + rows[2], "Notes": "x"}
    assert read({"tables": {"ash": "bids", "Elm.csv": "Bids", "Notes": ""}}, **files) == MARKET
    for tables, fault in (
        ({}, '--table "NAME=bids"'),
        ({"Oak": "bids"}, "no table called 'oak' among"),
        ({"bids": "Ash"}, "your own name comes first"),
        ({"Ash": "bidz"}, "did you mean 'bids'"),
    ):
        with pytest.raises(MarketError, match=fault):
            read({"tables": tables}, **files)


@pytest.mark.parametrize("names", [("OSL|BGO", "OSL|TRD"), ("osl;bgo", "osl;trd"), ("Waco,TX", "Reno,NV")])
def test_a_name_that_is_split_in_two(read, names):
    tables = {
        "valuations": "tasks,value\n" + "".join(f'"{name}",9\n' for name in names),
        "bids": "performer,tasks,cost\n" + "".join(f'p,"{name}",1\n' for name in names),
    }
    with pytest.warns(MarketWarning, match="line 2: .* is read as 2 tasks"):
        read(**tables)
    assert read({"columns": {"tasks": "task"}}, **tables).tasks == names


def test_required_lots_in_one_group(read):
    lots = "requester,tasks,value,required,group\nPort,dredge,900,yes,East\nPort,survey,300,yes,East\n"
    with pytest.warns(MarketWarning, match=r"line 3, column 5 \(group\): .*'East', so one is enough"):
        assert "survey (required)  another of its group East is served" in str(tbm.solve(read(valuations=lots)))
    assert len(read(valuations=lots, limits="requester,group,at_most\nPort,East,1\n").valuations) == 2
    assert len(read(valuations=lots.replace("survey", "survey+dredge")).valuations) == 2


@pytest.mark.parametrize(
    "narrowed",
    [
        lambda frame: frame.astype({"hours": "float32"}),
        lambda frame: frame.astype({"hours": "Float32"}),
        lambda frame: pl.DataFrame(frame.to_dict("list")).cast({"hours": pl.Float32}),
        lambda frame: [{**frame.iloc[0], "hours": np.float32(100.3)}],
        lambda frame: [{**frame.iloc[0].drop("hours"), "uses": {"hours": np.float32(100.3)}}],
    ],
)
def test_a_float32_fits_the_limit_that_it_prints_as(narrowed):
    bids = narrowed(pd.DataFrame({"performer": ["p"], "tasks": "dredge", "cost": 1, "hours": 100.3}))
    market = tbm.from_tables(MARKET.to_dict()["valuations"], bids, limits=[{"resource": "hours", "at_most": 100.3}])
    assert market.bids == (Bid("p", "dredge", 1, uses={"hours": np.float32(100.3)}),)
    assert tbm.solve(market).welfare == 899


def test_a_date_names_a_task():
    days = [pd.Timestamp("2025-03-01"), datetime.date(2025, 3, 2), np.datetime64("2025-03-03T08:30")]
    prices = pd.DataFrame([[1, 2]], index=["p"], columns=pd.date_range("2025-03-01", periods=2))
    market = tbm.from_tables([{"tasks": day, "value": 9} for day in days], prices)
    assert (market.tasks, tbm.solve(market).welfare) == (("2025-03-01", "2025-03-02", "2025-03-03 08:30"), 15)


@pytest.mark.parametrize("table", ["performer,task,at_most\n{}", "performer,hours,crew\n{}"])
def test_too_many_limits_are_refused_before_any_row_is_built(read, monkeypatch, table):
    monkeypatch.setattr(limits, "LIMITS", 10)
    monkeypatch.delattr(Sheet, "rows")
    with pytest.raises(MarketError, match="more rows of limits than the limit of 10"):
        read(limits=table.format("".join(f"p{n},1,2\n" for n in range(11 if "task" in table else 6))))
    with pytest.raises(MarketError, match="more rows of limits than the limit of 10"):
        MARKET.replace(limits=pd.DataFrame({"performer": range(11), "at_most": 1}))
