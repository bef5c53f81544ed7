"""Tables as people bring them: each gives the right market, or says what is in doubt."""

import warnings

import pytest

import tbm
from tbm import Bid, MarketError, MarketWarning
from tbm._common import limits
from tbm._tables.sheet import Sheet

TRUST = "performer,probability\ncheap,0.5\nsound,0.99\n"
OFFERS = {
    "valuations.csv": "requester,tasks,value\nr,a,100\n",
    "bids.csv": "performer,tasks,cost\ncheap,a,10\nsound,a,20\n",
}


@pytest.fixture
def read(tmp_path):
    def read(files=(), bids=None, **options):
        for name, text in {**OFFERS, **dict(files), **({"bids.csv": bids} if bids else {})}.items():
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tbm.read(tmp_path, **options)

    return read


def winner(market):
    return tbm.solve(market).assignments[0].performer


@pytest.mark.parametrize(
    "name", ["trust (1).csv", "market - trust.csv", "Tender - Trust (2).CSV", "trust.csv.csv", "trust.tsv", "trust.txt"]
)
def test_a_table_under_the_name_that_saving_gave_it(read, name):
    assert winner(read({name: TRUST, "~$trust.xlsx": "", "notes.txt": "hello"})) == "sound"


@pytest.mark.parametrize("name", ["trust_scores.csv", "ratings.csv", "old trust.xlsx", "trust.json", "trust.numbers"])
def test_a_table_that_is_not_read_is_named(read, name):
    with pytest.warns(MarketWarning, match=f"not read: the file '{name}'"):
        read({name: TRUST})


def test_two_files_for_one_table(read):
    with pytest.raises(MarketError, match=r"both .* could be the trust"):
        read({"trust (1).csv": TRUST, "trust (2).csv": TRUST})
    with pytest.warns(MarketWarning, match=r"'trust \(1\).csv', 'trust \(2\).csv'"):
        assert winner(read({"trust.csv": TRUST.replace("0.5", "0.98")})) == "cheap"


def test_an_empty_table_gets_a_warning(read):
    with pytest.warns(MarketWarning, match="trust.csv: the table has a header and no rows"):
        read({"trust.csv": "performer,probability\n,\n"})


@pytest.mark.parametrize(
    ("cell", "cost"),
    [
        ("$1,200", 1200),
        ("£1,200", 1200),
        ("1200 USD", 1200),
        ("usd 1,200", 1200),
        ("CHF 1'200.50", 1200.5),
        ("Fr. 1'200.\u2013", 1200),
        ("R$ 1.200,50", 1200.5),
        ("1 200,50 zł", 1200.5),
        ("1.200,- €", 1200),
        ("1\u00a0200 Kč", 1200),
        ("1,200円", 1200),
        ("\uff11\uff0c\uff12\uff10\uff10円", 1200),
        ("\u06f1\u06f2\u066b\u06f5", 12.5),
        ("$.50", 0.5),
        ("$-", 0),
        (" $ -   ", 0),
        ("- €", 0),
    ],
)
@pytest.mark.parametrize("delimiter", ",;")
def test_amounts(read, cell, cost, delimiter):
    assert read(bids=f'performer{delimiter}tasks{delimiter}cost\np{delimiter}a{delimiter}"{cell}"\n').costs == [cost]


@pytest.mark.parametrize("cell", ["-", "2 MIO", "5k", "$5 €", "($5)", "-$5", "$-5", "USD", "1,200 €", "R$ 1,200"])
def test_what_is_no_certain_amount(read, cell):
    with pytest.raises(MarketError, match=r"line 2, column 3 \(cost\)"):
        read(bids=f'performer,tasks,cost\np,a,"{cell}"\n')


@pytest.mark.parametrize("cell", ["1.200 €", "1.200"])
def test_three_decimals_among_prices_are_ambiguous_whatever_the_trust_table_has(read, cell):
    bids = f"performer,tasks,cost\ncheap,a,950 €\nsound,a,{cell}\n"
    with pytest.raises(MarketError, match=f"line 3, column 3 .*'{cell}' could be 1.2 or 1200, so it is ambiguous"):
        read({"trust.csv": TRUST}, bids)
    assert read(bids=bids, decimal=",").costs.tolist() == [950, 1200]
    assert read(bids=bids.replace("950", "0.95")).costs.tolist() == [0.95, 1.2]


def test_currencies_must_agree(read):
    assert read(bids="performer,tasks,cost\np,a,$5\nq,a,6 USD\n").costs.tolist() == [5, 6]
    with pytest.raises(MarketError, match="more than one currency"):
        read(bids="performer,tasks,cost\np,a,5 CAD\nq,a,6 USD\n")
    with pytest.warns(MarketWarning, match="marked 'k€' and '€'"):
        read({"valuations.csv": "requester,tasks,Value (k€)\nr,a,1\n"}, "performer,tasks,Cost (€)\np,a,5\n")


@pytest.mark.parametrize("rows", ["dear,r,1,200,", "cheap,r,950,\ndear,r,1,200,", "cheap,r,950,\ndear,r,5,a,"])
def test_a_row_longer_than_the_header(read, rows):
    with pytest.raises(MarketError, match="the row is longer than the header"):
        read(bids=f"performer,tasks,cost,group\n{rows}\n")


def test_a_row_of_totals(read):
    with pytest.raises(MarketError, match=r"line 3.*a row of totals"):
        read(bids="performer,tasks,cost\np,a,1\nTotal,,1\n")


def test_rows_of_other_lengths(read):
    assert read(bids="performer,tasks,cost,group\np,a,1,g,\nq,a,2,,\n").bids == (
        Bid("p", "a", 1, "g"),
        Bid("q", "a", 2),
    )
    assert read(bids="performer,tasks,cost,group\np,a,1,200\nq,a,2,\n").bids[0] == Bid("p", "a", 1, "200")
    with pytest.warns(MarketWarning, match="line 3: '1,200' is read as two cells"):
        read(bids="performer,tasks,cost,group\ncheap,a,950\ndear,a,1,200\n")


def test_a_name_with_a_comma(read):
    files = {
        "valuations.csv": 'requester,tasks,value\nr,"Lot 1, North",9\nr,"Lot 2, North",9\n',
        "bids.csv": 'performer,tasks,cost\np,"Lot 1, North",1\np,"Lot 2, North",1\n',
    }
    with pytest.warns(MarketWarning, match="line 2: 'Lot 1, North' is read as 2 tasks.*tasks=task"):
        read(files)
    market = read(files, columns={"tasks": "task"})
    assert (market.tasks, tbm.solve(market).welfare) == (("Lot 1, North", "Lot 2, North"), 16)
    assert read({name: text.replace("tasks", "Task") for name, text in files.items()}) == market
    assert read(bids='performer,tasks,cost\np,"Lot 1, Lot 2",1\nq,Lot 1,1\n').bids[0].tasks == ("Lot 1", "Lot 2")
    with pytest.warns(MarketWarning, match="'a\\+b' is read as one task"):
        read(bids="performer,task,cost\np,a+b,1\n")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "mac_roman") for name in ("Müller", "Café", "Jörg", "García", "Muñoz", "Straße")),
        *((name, "cp1250") for name in ("Dvořák", "Łódź", "Kovač", "Přemysl", "Wałęsa", "Černý")),
        ("Şişli", "cp1254"),
        ("Ολυμπος", "cp1253"),
        ("東京商事", "cp932"),
        ("겋슭쟀", "cp949"),
    ],
)
def test_another_code_page(read, name, encoding):
    bids = f"performer,tasks,cost\n{name},a,1\n".encode(encoding)
    assert read({"valuations.csv": "requester,tasks,value\nZoë,a,9\n"}, bids, encoding=encoding).agents == ("Zoë", name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((MarketWarning, MarketError), match="--encoding"):
            read(bids=bids)


@pytest.mark.parametrize(
    "name",
    [
        "Müller",
        "Größe",
        "São João",
        "Søren",
        "O\u2019Brien",
        "Ann\u2019s",
        "L\u2019Oréal",
        "MÜLLER",
        "«Crème»",
        "Acme®",
    ],
)
def test_western_names_raise_no_doubt(read, name):
    assert read(bids=f"performer,tasks,cost\n{name},a,1 €\n".encode("cp1252")).performers == (name,)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "", 5, "a\0"])
def test_an_unknown_encoding(read, encoding):
    with pytest.raises(MarketError, match="encoding"):
        read(encoding=encoding)


def test_headers_of_ones_own(read):
    files = {
        "valuations.csv": "Buyer;Lot;Price [EUR]\nr;a;100\n",
        "bids.csv": "Offers of May\nSupplier;Lot;Price (€);Notes\ncheap;a;10;x\nsound;a;20;\n",
        "trust.csv": "Supplier;Lot;Reliability (%)\ncheap;a;50\nsound;a;99\n",
    }
    columns = {"buyer": "requester", "Supplier": "performer", "Lot": "tasks", "Reliability": "probability"}
    columns |= {"Price": "cost", "valuations.Price": "value", "Notes": ""}
    assert tbm.solve(read(files, columns=columns)).welfare == 79
    with pytest.raises(MarketError, match=r"""'performer' is missing.*--column "Supplier=performer", or columns="""):
        read(files, columns={key: name for key, name in columns.items() if key != "Supplier"})
    with pytest.raises(MarketError, match=r"trust.csv, line 1: the column 'performer' is missing.*'Who', 'What'"):
        read({"trust.csv": "Who,What,Score\ncheap,a,0.5\n"})
    for wrong, message in (({"performer": "Supplier"}, "Supplier=performer"), ({"x": "cots"}, "mean 'cost'")):
        with pytest.raises(MarketError, match=message):
            read(columns=wrong)


def test_a_row_for_each_task(read):
    rows = "id,performer,task,cost,group\n1,p,a,30,g\n2,p,c,5,\n1,q,a,7,\n,q,b,8,\n1,p,b,{},\n2,,d,,\n"
    bids = (Bid("p", ["a", "b"], 30, "g"), Bid("p", ["c", "d"], 5), Bid("q", "a", 7), Bid("q", "b", 8))
    assert read(bids=rows.format("")).bids == bids
    with pytest.warns(MarketWarning, match="line 6: the cost of id '1' is repeated, and counts once"):
        assert read(bids=rows.format("30.0")).bids == bids
    with pytest.raises(MarketError, match=r"line 6, column 4 \(cost\): 31.0 differs from the 30.0"):
        read(bids=rows.format(31))
    with pytest.raises(MarketError, match=r"line 2, column 4 \(cost\): the cell is empty"):
        read(bids=rows.format("").replace("30", ""))
    with pytest.raises(MarketError, match=r"line 2: .*'a' twice"):
        read(bids=rows.format("").replace("p,b", "p,a"))


@pytest.mark.parametrize(
    "matrix",
    [
        "performer,a,b\ncheap,0.5,\nsound,0.99,0.25\n",
        ",a,b\ncheap,50%,\nsound,99%,25%\n",
        "Ratings\n\nSupplier \\ Lot;b;a\ncheap;;0,5\nsound;0,25;0,99\n",
    ],
)
def test_trust_as_a_matrix(read, matrix):
    rows = "performer,task,probability\ncheap,a,0.5\nsound,a,0.99\nsound,b,0.25\n"
    assert read({"trust.csv": matrix}) == read({"trust.csv": rows})


def test_what_is_not_a_matrix(read):
    for text in ("task,cheap,sound\na,0.5,0.99\n", "performer,score\ncheap,0.5\n"):
        with pytest.raises(MarketError, match="performers down and tasks across"):
            read({"trust.csv": text}, default_trust=1)
    with pytest.warns(MarketWarning, match="ignoring the extra column 'Notes'"):
        assert winner(read({"trust.csv": "performer,a,Notes\ncheap,0.5,late\nsound,0.99,\n"})) == "sound"


@pytest.mark.parametrize("header", ["performer,tasks,cost", "performer,tasks,cost,id"])
def test_too_many_offers_are_refused_before_any_row_is_built(read, monkeypatch, header):
    monkeypatch.setattr(limits, "OFFERS", 10)
    rows = [f"p,t{n},1" + f",{n}" * header.endswith("id") for n in range(10)]
    assert len(read(bids="\n\n".join([header, *rows[1:], header])).bids) == 9
    monkeypatch.delattr(Sheet, "rows")
    with pytest.raises(MarketError, match="limit of 10"):
        read(bids="\n".join([header, *rows]))
