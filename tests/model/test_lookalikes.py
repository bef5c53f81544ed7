"""Names that are all in use and nearly alike, and the ordinary series that must stay quiet."""

import pytest

import tbm
from tbm import Bid, MarketWarning, Valuation

SLIPS = [
    ("Birch Plant", "Birch Plnat"),
    ("Birch Plant", "Birch Plan"),
    ("Birch Plant", "Birch Plent"),
    ("Birch Plant", "Birch Pl\u0430nt"),
    ("Birch Plant", "Birch-Plant"),
    ("Birch Plant", "Plant Birch"),
    ("Birch Plant", "Birch Plant Ltd"),
    ("Cole and Sons", "Cole & Sons"),
    ("Cole and Sons", "Cole Sons"),
    ("Town", "Town."),
    ("Town", "Twon"),
    ("Müller", "Mueller"),
    ("depot 7", "depto 7"),
]
SERIES = [
    ["lot 1", "lot 2", "lot 10", "lot 11", "lot 1.1", "lot 1.10"],
    ["Farm", "Farm A", "Farm B", "farmC"],
    ["Zone II", "Zone III", "Zone VII", "Zone VIII"],
    ["LAX-JFK", "LAS-JFK", "JFK-LAS X"],
    ["shift Mar", "shift May", "shift Jun", "shift Jul"],
    ["John", "Joan", "Ann", "Anna"],
    ["Acme", "Acme North", "Acme South"],
    ["workera", "workerb", "workerc", "workerd", "workere"],
    ["C", "C++", "C#", "A", "A-"],
    ["東京第一商事", "東京第二商事", "김민수", "김민주", "राम", "रीमा"],
    ["2025-03-01", "2025-01-03", "2025-03-10"],
]


def market(performers=("p", "q"), requesters=("r", "r"), tasks=None, groups=(None, None), **settings):
    tasks = tasks or [f"t{n}" for n in range(max(len(performers), len(requesters)))]
    return tbm.Market(
        [Valuation(name, [task], 9) for name, task in zip(requesters, tasks, strict=False)],
        [Bid(name, [task], 1, group) for name, task, group in zip(performers, tasks, [*groups, *tasks], strict=False)],
        **settings,
    )


@pytest.mark.parametrize("pair", SLIPS)
@pytest.mark.parametrize("role", ["performers", "requesters"])
def test_one_agent_spelt_two_ways(pair, role):
    for names in (pair, pair[::-1]):
        with pytest.warns(MarketWarning, match=f"agents are spelt nearly alike.*'{names[0]}' and '{names[1]}'"):
            market(**{role: names})


@pytest.mark.parametrize("names", SERIES)
def test_a_series_stays_quiet(names):
    many = len(names)
    assert market(names, ["r"] * many).performers == tuple(names)
    assert market(["p"] * many, names).requesters == tuple(names)
    assert market(["p"] * many, ["r"] * many, names, names).tasks == tuple(names)


def test_what_shows_that_like_names_are_two():
    people = ("Maria", "Mario")
    assert market(people, trust=dict.fromkeys(people, 0.5)).performers == people
    assert market(people, ["r"], ["a", "a"]).performers == people
    assert market(["Maria"], ["Mario"]).agents == people[::-1]
    assert market(tasks=["painting", "printing"]).tasks == ("painting", "printing")


@pytest.mark.parametrize("slip", ["Birch", "Birch Plent"])
@pytest.mark.parametrize(
    "rows",
    [
        {"limits": [{"performer": "Birch Plant", "at_most": 1}]},
        {"fixed_costs": [{"performer": "Birch Plant", "cost": 1}]},
        {"trust": {"Birch Plant": 0.5}, "default_trust": 1},
    ],
)
def test_a_slip_that_escapes_a_row(slip, rows):
    with pytest.warns(MarketWarning, match=f"'Birch Plant' and '{slip}'"):
        market(("Birch Plant", slip), ["r"], ["a", "a"], **rows)


@pytest.mark.parametrize(("right", "wrong"), [("scan", "scna"), ("scan", "sca"), ("dub", "dbu"), ("lot 1", "lot 01")])
def test_a_short_task_that_one_side_misspells(right, wrong):
    for want, bid in ((right, wrong), (wrong, right)):
        with pytest.warns(MarketWarning, match=f"a valuation of '{want}' and a bid on '{bid}'"):
            tbm.Market([Valuation("r", [want], 9)], [Bid("p", [bid], 1)])


def test_tasks_groups_reporters_and_rows():
    with pytest.warns(MarketWarning, match="tasks are spelt nearly alike.*'scan' and 'scna'"):
        market(tasks=["scan", "scna"])
    for slip in ("Nroth", "north", "North."):
        with pytest.warns(MarketWarning, match=f"groups are spelt nearly alike.*'North' and '{slip}'"):
            market("pp", groups=["North", slip])
        assert market("pq", groups=["North", slip]).bids[1].group == slip
    with pytest.warns(MarketWarning, match="'studio' and 'studia'"):
        market(requesters=["studio"], reports={("studia", "p"): 0.5}, default_trust=1)
    with pytest.warns(MarketWarning, match=r"performer 'Acne' \(did you mean 'Acme'"):
        market(["Acme"], trust={"Acne": 0.5}, default_trust=1)
    with pytest.warns(MarketWarning, match=r"touch no offer.*'Cole & Sons' \(did you mean 'Cole and Sons'"):
        market(["Cole and Sons"], limits=[{"performer": "Cole & Sons", "at_most": 1}])
