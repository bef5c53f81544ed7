"""CSV folders, records and frames."""

import io

import pandas as pd
import pytest

import tbm
from tbm import MarketError, MarketWarning

CLEAN = {
    "valuations": "requester,tasks,value,group\nCafé,render+encode,1234.5,film\n7,render,2000,\n",
    "bids": "performer,tasks,cost\nfarm,render+encode,300\nshed,render,0.25\n",
    "trust": "performer,task,probability\nfarm,,0.9\nshed,render,0.575\n",
}
MARKET = tbm.Market(
    [tbm.Valuation("Café", ["render", "encode"], 1234.5, "film"), tbm.Valuation("7", ["render"], 2000)],
    [tbm.Bid("farm", ["render", "encode"], 300), tbm.Bid("shed", ["render"], 0.25)],
    {"farm": 0.9, ("shed", "render"): 0.575},
)


def read(folder, encoding="utf-8", decimal=None, **tables):
    for name, text in {**CLEAN, **tables}.items():
        (folder / f"{name}.csv").write_bytes(text.encode(encoding))
    return tbm.read(folder, decimal=decimal)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_encodings_and_delimiters(tmp_path, encoding, delimiter):
    tables = {name: text.replace(",", delimiter).replace("\n", "\r\n") for name, text in CLEAN.items()}
    assert read(tmp_path, encoding, **tables) == MARKET


@pytest.mark.parametrize(
    "valuations",
    [
        "requester;tasks;value;group\nCafé;render,encode;1234,5;film\n7;render;2000;\n",
        "requester;tasks;value;group\nCafé;render|encode;1.234,50 €;film\n7;render;2.000 €\n",
        'requester,tasks,value,group\nCafé,"render; encode","$1,234.50",film\n7,render,"2,000",\n',
        "requester\ttasks\tvalue\tgroup\nCafé\trender + encode\t1\u202f234,5\tfilm\n7\trender\t2'000\t\n",
        'Orders, May\n\n,,,\n Value ,GROUP,Tasks,Requester\n1234.5, film ,render+encode, "Café" \n\n,,,\n2E3,,render,7',
        "sep=;\nrequester;tasks;value;group;;\nCafé;render+encode;1234,5;film;;\nrequester;tasks;value;group\n7;render;2000\n",
        ",requester,tasks,value,group\n0,Café,render+encode,1234.5,film\n1,7,render,2000,\n",
    ],
)
def test_tables_as_people_type_them(tmp_path, valuations):
    assert read(tmp_path, valuations=valuations) == MARKET


def test_percentages_and_extra_columns(tmp_path):
    with pytest.warns(MarketWarning, match="trust.csv, line 1: ignoring the extra column 'Notes'"):
        assert (
            read(tmp_path, trust='performer;task;probability;Notes\nfarm;;90%;"two\nlines"\nshed;render;57,5 %;\n')
            == MARKET
        )


def test_an_ambiguous_number_needs_evidence_or_a_stated_mark(tmp_path):
    tables = {
        "valuations": "requester;tasks;value\nr;a;1,234\n",
        "bids": "performer;tasks;cost\np;a;1\n",
        "trust": "performer;probability\np;1\n",
    }
    with pytest.raises(
        MarketError, match=r"valuations.csv, line 2, column 3 \(value\): '1,234' could be 1.234 or 1234"
    ):
        read(tmp_path, **tables)
    assert read(tmp_path, decimal=".", **tables).values == [1234]
    assert read(tmp_path, decimal=",", **tables).values == [1.234]
    assert read(tmp_path, **{**tables, "bids": "performer;tasks;cost\np;a;0,5\n"}).values == [1.234]


def test_a_plain_file_keeps_its_decimal_points_beside_a_continental_one(tmp_path):
    market = read(
        tmp_path,
        bids="performer,tasks,cost\nfarm,render,1.250\n",
        valuations="requester;tasks;value\nr;render;9,5\n",
        trust="performer,probability\nfarm,1\n",
    )
    assert market.costs == [1.25]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"bids": "performer,tasks,cost,gruop\n"}, "bids.csv, line 1: .*did you mean 'group'"),
        ({"bids": "performer,tasks\n"}, "'cost' is missing"),
        ({"bids": "performer,tasks,cost,Cost\n"}, "two columns"),
        ({"bids": "farm,render,3\n"}, "'performer' is missing"),
        ({"bids": ""}, "bids.csv: the file is empty"),
        ({"bids": "performer,tasks,cost\nfarm,render,3,5\n"}, "line 2, column 4: '5' is under no header"),
        ({"bids": "performer,tasks,cost\n\nfarm,render,\n"}, r"line 3, column 3 \(cost\): the cell is empty"),
        ({"bids": "performer,tasks,cost\nfarm,render,nan\n"}, "not a number"),
        ({"bids": "performer,tasks,cost\nfarm,render,5%\n"}, "not a number"),
        ({"bids": "performer,tasks,cost\nfarm,render,1 2\n"}, "not a number"),
        ({"bids": "performer,tasks,cost\nfarm,render,-3\n"}, "negative"),
        ({"bids": "performer,tasks,cost\nfarm,render+,3\n"}, "blank"),
        ({"bids": "performer,tasks,cost\nfarm,\"['a', 'b']\",3\n"}, "printed list"),
        ({"bids": "performer,tasks,cost\nfarm,render,$3\nshed,render,€3\n"}, "more than one currency"),
        ({"bids": 'performer,tasks,cost,group\nfarm,render,3,"g\nshed,render,3,g\n'}, "line 2: .*quote left open"),
        ({"trust": "performer,probability\nfarm,90\n"}, "line 2, column 2.*for 90% write 0.9"),
        ({"trust": "performer,probability\nfarm,0.9\nfarm,0.8\n"}, "trust.csv, line 3: .*disagrees"),
        ({"report": "reporter\n"}, "should it be reports.csv"),
    ],
)
def test_a_bad_table_names_its_place(tmp_path, tables, message):
    with pytest.raises(MarketError, match=message):
        read(tmp_path, **tables)


def test_a_folder_needs_both_sides_and_is_named_whole(tmp_path):
    read(tmp_path)
    with pytest.raises(MarketError, match="name the folder"):
        tbm.read(tmp_path / "bids.csv")
    (tmp_path / "bids.csv").rename(tmp_path / "Bids.CSV")
    assert tbm.read(tmp_path) == MARKET
    (tmp_path / "Bids.CSV").unlink()
    with pytest.raises(MarketError, match=r"bids\.csv is missing"):
        tbm.read(tmp_path)


def test_frames_and_records():
    frames = {name: pd.read_csv(io.StringIO(text)) for name, text in CLEAN.items()}
    assert tbm.from_tables(**frames) == MARKET
    assert tbm.from_tables(**{name: frame.convert_dtypes() for name, frame in frames.items()}) == MARKET
    assert tbm.from_tables(**{name: frame.to_dict("records") for name, frame in frames.items()}) == MARKET
    assert tbm.from_tables(*(MARKET.to_dict()[name] for name in CLEAN)) == MARKET
    numbered = tbm.from_tables(pd.DataFrame({"requester": [1, 2], "tasks": [5, 6], "value": 1, "group": [3, None]}), [])
    assert numbered.valuations == (tbm.Valuation("1", "5", 1, "3"), tbm.Valuation("2", "6", 1))
    with pytest.raises(MarketError, match=r"bids\[1\], column 'cost': the cell is empty"):
        tbm.from_tables(frames["valuations"], frames["bids"].assign(cost=[1, None]))


def test_records_make_a_frame(market):
    result = tbm.solve(market)
    assert pd.DataFrame(result.records())[["task", "performer"]].to_numpy().tolist() == [
        [a.task, a.performer] for a in result.assignments
    ]
    assert tuple(pd.DataFrame(tbm.payments(market, result).records())["agent"]) == market.agents


def test_a_hard_space_in_a_name_is_a_space(tmp_path):
    assert read(tmp_path, bids="performer,tasks,cost\nBig\u00a0Farm,dub,1\n").performers == ("Big Farm",)


@pytest.mark.parametrize("name", ["Студия".encode("cp1251"), "é ".encode() + b"\xe9"])
def test_a_doubtful_code_page_gets_a_warning(tmp_path, name):
    with pytest.warns(MarketWarning, match="bids.csv, line 2: read as Windows-1252"):
        read(tmp_path, "latin-1", bids=f"performer,tasks,cost\n{name.decode('latin-1')},dub,1\n")
