import copy
import pickle

import numpy as np
import oracle
import pytest
from samples import random_market

import tbm
from tbm import Bid, Market, MarketError, MarketWarning, Valuation
from tbm._common import limits

WANT, OFFER = [Valuation("r", ["a", "b"], 10), Valuation("s", ["a"], 5)], [Bid("p", ["a"], 1), Bid("q", ["a", "b"], 2)]


def test_a_bare_string_is_one_task():
    assert Valuation("r", "render", 1).tasks == Bid("p", "render", 1).tasks == ("render",)
    assert Valuation("r", ["ab", "a", "b"], 1, partial={"ab": 1}).partial == ((("ab",), 1.0),)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Valuation("r", [], 1), "empty"),
        (lambda: Valuation("r", "a+b", 1), "list of names"),
        (lambda: Valuation("r", ["a", "a"], 1), "'a' twice"),
        (lambda: Valuation("r", [1.5], 1), "a task must be a name"),
        (lambda: Valuation(" ", ["a"], 1), "blank"),
        (lambda: Valuation("\ud800", ["a"], 1), "Unicode"),
        (lambda: Valuation("r", ["a"], float("nan")), "finite"),
        (lambda: Valuation("r", ["a"], 10**5000), "finite"),
        (lambda: Valuation("r", ["a"], 1e101), "limit"),
        (lambda: Valuation("r", ["a"], True), "must be a number"),
        (lambda: Valuation("r", ["a"], "3"), "must be a number"),
        (lambda: Bid("p", ["a"], -1), "negative"),
        (lambda: Bid("p", ["a"], float("inf")), "finite"),
        (lambda: Bid("p", map(str, range(limits.BUNDLE + 1)), 1), "limit of 100,000"),
        (lambda: Valuation("r", ["a", "b"], 1, partial={("b", "a"): 1}), "not a proper part"),
        (lambda: Valuation("r", ["a", "b"], 1, partial={"c": 1}), "not a proper part"),
        (lambda: Valuation("r", ["a", "b"], 1, partial=[("a", 1), ("a", 2)]), r"partial\[1\].*both 1 and 2"),
        (lambda: Market(OFFER, WANT), r"valuations\[0\].*Valuation"),
        (lambda: Market(None, OFFER), "must be a list"),
        (lambda: Market(WANT[:1] * (limits.OFFERS + 1), OFFER), "limit of 1,000,000"),
        (lambda: Market(WANT, OFFER, {"p": 90}), "for 90% write 0.9"),
        (lambda: Market(WANT, OFFER, {"p": 0.5}), "requester 'r' in performer 'q' for task 'a' is missing"),
        (lambda: Market(WANT, OFFER, {("r", "p"): 0.5}, default_trust=1), r"write \(requester, performer, None\)"),
        (lambda: Market(WANT, OFFER, {"p": 1, ("p", None): 0}), "disagrees"),
        (lambda: Market(WANT, OFFER, lambda *_: 2), "between 0 and 1"),
        (lambda: Market(WANT, OFFER, lambda *key: {}[key]), "is missing"),
        (lambda: Market(WANT, OFFER, np.ones((3, 2, 2))), r"expected .* \(2, 2, 2\)"),
        (lambda: Market(WANT, OFFER, np.array([1, np.nan])), "performer 'q'.*finite"),
        (lambda: Market(WANT, OFFER, np.array([True, True])), "array of numbers"),
        (lambda: Market(WANT, OFFER, free_disposal="no"), "true or false"),
        (lambda: Market(WANT, OFFER, reports={("r", "p", "a"): 0.1}, report_floor=0.2), "below the report_floor"),
        (lambda: Market(WANT, OFFER, reports=[], default_trust=0.1, report_floor=0.2), "below the report_floor"),
        (lambda: Market(WANT, OFFER, reports=[], weights={"r": -1}), "negative"),
        (lambda: Market(WANT, OFFER).replace(values=[1]), r"shape \(2,\)"),
        (lambda: Market(WANT, OFFER).replace(costs=[1, -1]), r"costs\[1\].*negative"),
        (lambda: tbm.solve("market.json"), "tbm.read"),
        (lambda: tbm.solve(Market(WANT, OFFER), time_limit=-1), "time_limit"),
        (lambda: tbm.solve(Market(WANT, OFFER), threads=0), "threads"),
        (lambda: tbm.generate("papre"), "did you mean 'paper'"),
    ],
)
def test_bad_input_says_what_is_wrong(build, message):
    with pytest.raises(MarketError, match=message):
        build()


def test_nothing_can_be_changed(market):
    for holder, name in ((market, "bids"), (market, "other"), (market.bids[0], "cost"), (tbm.solve(market), "welfare")):
        with pytest.raises(AttributeError):
            setattr(holder, name, 0)
    array = np.array([0.5, 0.75])
    derived = market.replace(trust=array)
    array[:] = derived.values[:] = 0
    assert (derived.trust("north", "south", "grade"), derived.values[2]) == (0.75, 150)


def test_every_form_of_trust_gives_the_same_market():
    table = np.random.default_rng(1).random((2, 2, 2))
    triples = {
        (r, p, t): table[i, j, k] for i, r in enumerate("rs") for j, p in enumerate("pq") for k, t in enumerate("ab")
    }
    rows = [{"requester": r, "performer": p, "task": t, "probability": x} for (r, p, t), x in triples.items()]
    for form in (table, np.asfortranarray(table), table.tolist(), triples, rows, lambda *triple: triples[triple]):
        market = Market(WANT, OFFER, form)
        known = ~np.isnan(market.trust_array())
        assert known.sum() == 5
        assert (market.trust_array()[known] == table[known]).all()
        assert Market.from_dict(market.to_dict()) == market
    assert Market(WANT, OFFER, table[0]).trust("s", "q", "a") == table[0, 1, 0]
    assert Market(WANT, OFFER, table[0, 0]).trust("r", "q", "a") == table[0, 0, 1]
    assert Market(WANT, OFFER, table[:, :, :1]).trust("r", "q", "b") == table[0, 1, 0]


@pytest.mark.filterwarnings("ignore:no report covers")
@pytest.mark.parametrize("reports", [False, True])
def test_trust_is_looked_up_in_the_stated_order(reports):
    for seed in range(150):
        data = random_market(seed, reports=reports)
        market = Market.from_dict(data)
        for triple in ((r, p, t) for r in ("a0", "a1", "stranger") for p in ("a1", "a2") for t in ("t0", "t1")):
            assert market.trust(*triple) == pytest.approx(oracle.trust(data, *triple), abs=1e-15)


def test_a_whole_number_is_a_name():
    def build(name):
        valuations = [Valuation(name(1), [name(7), name(8)], 9, partial={name(7): 4})]
        reports, weights = {(name(1), name(3), name(8)): 0.5}, {name(1): 2}
        bids = [Bid(name(2), name(7), 1), Bid(name(3), name(8), 1)]
        return Market(valuations, bids, {name(2): 0.75}, default_trust=1, reports=reports, weights=weights)

    assert build(int) == build(np.int64) == build(str)
    assert build(str).trust(1, 3, 8) == 0.5
    with pytest.raises(MarketError, match="must be a name"):
        Bid(True, "a", 1)
    with pytest.raises(MarketError, match="is a performer"):
        build(int).replace(trust={(1, 2): 0.5})
    with pytest.warns(MarketWarning, match="names as text"):
        build(int).replace(trust=lambda _, performer, task: {2: 0.5, 3: 0.5}[performer])


@pytest.mark.parametrize(("given", "meant"), [(0.33 + 0.56 + 0.11, 1), (0.3 - 0.1 - 0.2, 0)])
def test_rounding_may_push_a_probability_past_its_range(given, meant):
    assert not 0 <= given <= 1
    for form in (lambda x: x, lambda x: {"p": x, "q": x}, lambda x: lambda *_: x, lambda x: np.full((2, 2, 2), x)):
        assert Market(WANT, OFFER, form(given)) == Market(WANT, OFFER, form(meant))
        with pytest.raises(MarketError, match="between 0 and 1"):
            Market(WANT, OFFER, form(meant + 1e5 * (given - meant)))
    assert Market(WANT, OFFER, default_trust=given).trust("r", "p", "a") == meant


@pytest.mark.parametrize(
    "trust",
    [
        lambda _, performer, task: {"p": 0.5}[performer],
        lambda _, performer, task: {"p": 0.5}.get(performer),
        lambda _, performer, task: {"p": 0.5}.get(performer, np.nan),
        np.array([0.5, np.nan]),
        np.ma.masked_equal([0.5, 9], 9),
    ],
)
def test_a_gap_in_a_function_or_an_array_is_filled_as_a_missing_row_is(trust):
    for reports, figure in ((None, 0.25), ({("r", "q", "a"): 0.75, ("r", "p", "a"): 1}, 0.75)):
        market = Market(WANT, OFFER, trust, default_trust=0.25, reports=reports)
        for each in (market, market.replace(trust=trust), Market.from_dict(market.to_dict())):
            assert [each.trust("r", *pair) for pair in ("pa", "qa", "qb")] == [0.5, figure, 0.25]
    with pytest.raises(MarketError, match="performer 'q'"):
        Market(WANT, OFFER, trust)
    with pytest.raises(MarketError, match="raised IndexError"):
        Market(WANT, OFFER, lambda *_: [][0], default_trust=1)


def test_only_usable_triples_need_trust():
    market = Market(
        [*WANT, Valuation("t", ["a", "unoffered"], 9)], OFFER, {(r, p, None): 1 for r in "rs" for p in "pq"}
    )
    assert tbm.solve(market).welfare == 12
    with pytest.raises(MarketError, match="missing"):
        market.trust("t", "p", "a")


def test_silence_is_the_floor_and_is_counted():
    with pytest.warns(MarketWarning, match="covers 3 of the") as caught:
        market = Market(WANT, OFFER, reports=[], report_floor=0.25)
    assert caught[0].filename == __file__
    assert market.trust("r", "q", "b") == 0.25
    assert market.to_dict()["reports"] == []


def test_names_that_differ_only_in_case_get_a_warning():
    with pytest.warns(MarketWarning, match="'p' and 'P'"):
        Market(WANT, OFFER, {"P": 0.5}, default_trust=1)
    with pytest.warns(MarketWarning, match="'a' and 'a '"):
        Market(WANT, [Bid("p", ["a "], 1)])


def test_the_limit_on_doubtful_bundles_with_parts():
    tasks = [f"t{n}" for n in range(17)]
    market = Market([Valuation("r", [*tasks, "u"], 9), Valuation("r", tasks, 1)], [Bid("p", [*tasks, "u"], 1)])
    with pytest.raises(MarketError, match=r"valuations\[0\] has 17 tasks.*16"):
        market.replace(trust=0.99)


def test_too_many_trust_figures_are_refused_before_they_are_asked_for():
    valuations, bids = [Valuation(f"r{n}", "t", 1) for n in range(7100)], [Bid(f"p{n}", "t", 1) for n in range(7100)]
    with pytest.raises(MarketError, match="50,410,000 trust figures"):
        Market(valuations, bids, lambda *_: 1 / 0)


def test_replace_is_the_same_as_building_anew():
    for seed in range(60):
        data, rng = random_market(seed), np.random.default_rng(seed)
        market = Market.from_dict(data)
        before = tbm.solve(market).to_dict()
        tbm.verify(market, before)
        derived = market.replace(values=market.values * 2).replace(
            costs=market.costs + 1, trust=rng.random(len(market.performers))
        )
        assert (
            derived.values.tolist()
            == [v.value for v in derived.valuations]
            == [2 * v["value"] for v in data["valuations"]]
        )
        assert tbm.verify(derived, tbm.solve(derived)) == pytest.approx(oracle.optimum(derived.to_dict()), abs=1e-9)
        assert Market.from_dict(derived.to_dict()) == derived
        assert tbm.solve(market).welfare == before["welfare"]


def test_the_fingerprint_follows_content_and_not_form(market):
    data = market.to_dict()
    shuffled = copy.deepcopy(data)
    for rows in (shuffled["trust"], shuffled["reports"], shuffled["weights"], shuffled["bids"][2]["tasks"]):
        rows.reverse()
    assert Market.from_dict(shuffled).fingerprint == market.fingerprint
    changes = [{"free_disposal": False}, {"report_floor": 0.2}, {"default_trust": 0.6}, {"bids": data["bids"][::-1]}]
    changes += [{key: data[key][:-1]} for key in ("trust", "reports", "weights", "valuations")]
    assert len({market, *(Market.from_dict({**data, **change}) for change in changes)}) == len(changes) + 1


def test_markets_graphs_and_results_pickle(market):
    for problem in (market, market.replace(trust=lambda *_: 0.9), tbm.expand(market).with_weights([500, 700, 1, 2])):
        result = tbm.solve(problem)
        twin, again = pickle.loads(pickle.dumps((problem, result)))
        assert again.to_dict() == result.to_dict()
        assert tbm.solve(twin, start=again).matches == result.matches
