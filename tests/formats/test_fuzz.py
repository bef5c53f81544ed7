"""Damaged files give a market or a MarketError, and nothing else. TBM_FUZZ sets how many are tried."""

import json
import os
import shutil
import zipfile
from contextlib import suppress
from random import Random

import pytest
from samples import FIXTURES, ROOT
from test_formats import AUCTION

import tbm
from tbm._cli import main
from tbm._formats.outcomes import read_outcomes

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
ROUNDS = int(os.environ.get("TBM_FUZZ", "400"))
SCRAPS = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',;+|#%-.09e[]{}\\\xff\x81"),
    b"1e999",
    b"$-",
    b" (%)",
    b"USD",
    b"task",
    b"null",
    b"\xef\xbb\xbf",
    "٣²".encode(),
]
ODDITIES = [
    None,
    True,
    -1,
    0,
    2,
    1e308,
    10**400,
    float("nan"),
    "",
    "a",
    "\ud800",
    [],
    [[]],
    ["a", "a"],
    [None],
    {},
    {"": 1},
]


def damaged(data, random):
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        at, other = random.randrange(len(data) + 1), random.randrange(len(data) + 1)
        data[at : at + random.choice([0, 0, 1, 1, 5, 10**6])] = random.choice([*SCRAPS, b"", data[other : other + 20]])
    return bytes(data)


def twisted(data, random):
    """With one value, at any depth, replaced."""
    if not isinstance(data, dict | list) or not data or random.random() < 0.15:
        return random.choice(ODDITIES)
    key, copy = random.choice(list(data) if isinstance(data, dict) else range(len(data))), data.copy()
    copy[key] = twisted(data[key], random)
    return copy


def survivors(attempt):
    count = 0
    for seed in range(ROUNDS):
        with suppress(tbm.MarketError):
            attempt(Random(seed))
            count += 1
    return count


def use(market):
    result = tbm.solve(market)
    assert tbm.verify(market, json.loads(json.dumps(result.to_dict()))) == pytest.approx(result.welfare)
    assert str(result).replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "original",
    [*((FIXTURES / f"market-v{n}.json").read_bytes() for n in (1, 2)), AUCTION.encode()],
    ids=["JSON 1", "JSON 2", "CATS"],
)
def test_damaged_files(tmp_path, original):
    def attempt(random):
        (tmp_path / "market").write_bytes(damaged(original, random))
        use(tbm.read(tmp_path / "market"))

    assert 0 < survivors(attempt) < ROUNDS


@pytest.mark.parametrize("example", ["render_farms_csv", "winter_tender"])
def test_damaged_tables(tmp_path, example):
    originals = sorted((ROOT / "examples" / example).iterdir())

    def attempt(random):
        victim = random.choice(originals)
        for path in originals:
            shutil.copyfile(path, tmp_path / path.name)
        (tmp_path / victim.name).write_bytes(damaged(victim.read_bytes(), random))
        use(tbm.read(tmp_path))

    assert 0 < survivors(attempt) < ROUNDS


def test_damaged_ids_and_matrices(tmp_path):
    originals = {
        "valuations.csv": 'Buyer;id;tasks;Value (€)\nr;1;a;"1.200,50 €"\n;1;Lot 2, North;\ns;;a+b;90 EUR\n',
        "bids.csv": 'id,performer,task,cost,group\n1,Müller,a,30,g\n1,Müller,b,,\n2,cheap ltd,a,"- €",\n',
        "trust.csv": ",a,b,c,Notes\nMüller,90%,0.5,,late\ncheap,0.25,,1,\n",
    }

    def attempt(random):
        victim = random.choice(list(originals))
        for name, text in originals.items():
            data = text.encode(random.choice(["utf-8", "cp1252"]))
            (tmp_path / name).write_bytes(damaged(data, random) if name == victim else data)
        tbm.solve(tbm.read(tmp_path, default_trust=0.5, columns={"Buyer": "requester"}))

    assert 0 < survivors(attempt) < ROUNDS


def test_damaged_layouts_are_checked_to_the_end(tmp_path, capsys):
    originals = {
        "valuations.csv": "Lots\ntask,value,required,group\na,9,x,g\nb,8,,g\n",
        "bids.csv": "task,hours,p,q (k€),Total\na,1,2,no bid,2\na+b,2,3,4,7\n",
        "limits.csv": "performer,hours,a\np,unlimited,2\nq,3,\n\ncount,at_least,or_none\nperformers,1,no\n",
        "fixed_costs.csv": "performer,resource,cost\np,hours,1\n",
        "trust.csv": "performer,probability (%)\np,90\nq,80%\n",
    }

    def attempt(random):
        victims = random.sample(list(originals), 2)
        for name, text in originals.items():
            (tmp_path / name).write_bytes(damaged(text.encode(), random) if name in victims else text.encode())
        status, is_sound = main(["check", str(tmp_path)]), False
        assert capsys.readouterr().out.replace("\n", "").isprintable()
        try:
            is_sound = bool(tbm.read(tmp_path))
        finally:
            assert status == (0 if is_sound else 2)

    assert 0 < survivors(attempt) < ROUNDS


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_damaged_workbooks(tmp_path, suffix):
    with zipfile.ZipFile(FIXTURES / "workbooks" / f"tender{suffix}") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    victims = [name for name in members if name.startswith("xl/") or name == "content.xml"]

    def attempt(random):
        victim = random.choice(victims)
        with zipfile.ZipFile(tmp_path / f"market{suffix}", "w") as archive:
            for name, data in members.items():
                archive.writestr(name, damaged(data, random) if name == victim else data)
        tbm.read(tmp_path / f"market{suffix}", columns={"Supplier": "performer"})

    assert 0 < survivors(attempt) < ROUNDS


@pytest.mark.parametrize("version", [1, 2])
def test_damaged_outcomes(tmp_path, version):
    market = tbm.read(FIXTURES / f"market-v{version}.json")
    result = tbm.solve(market)
    originals = [
        b"performer,task,succeeded\nnorth,render,yes\nsouth,encode,0\nsouth,grade,TRUE\n",
        json.dumps(result.records()).encode(),
    ]

    def attempt(random):
        (tmp_path / "outcomes").write_bytes(damaged(random.choice(originals), random))
        assert set(read_outcomes(tmp_path / "outcomes", result)) <= set(result.assignments)

    assert 0 < survivors(attempt) < ROUNDS


@pytest.mark.parametrize("version", [1, 2])
def test_values_of_the_wrong_kind(version):
    market = tbm.read(FIXTURES / f"market-v{version}.json")
    data, saved = market.to_dict(), tbm.solve(market).to_dict()
    tables = {
        "valuations": data["valuations"][1:],
        **{key: data[key] for key in ("bids", "trust", "reports", "weights", "limits") if key in data},
    }
    assert 0 < survivors(lambda random: use(tbm.Market.from_dict(twisted(data, random)))) < ROUNDS
    assert 0 < survivors(lambda random: tbm.verify(market, twisted(saved, random))) < ROUNDS

    def attempt(random):
        key = random.choice(list(tables))
        use(tbm.from_tables(**{**tables, key: twisted(tables[key], random)}))

    assert 0 < survivors(attempt) < ROUNDS
