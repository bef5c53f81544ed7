"""What the logger `tbm` says of a solve."""

import logging
import re

import pytest
from samples import engine

import tbm
from tbm import Bid, Market, Valuation


@pytest.fixture
def said(caplog):
    caplog.set_level(logging.INFO, "tbm")
    return lambda: "\n".join(caplog.messages)


def test_it_is_silent_by_default(capfd, caplog):
    market = tbm.generate("paper", 1)
    tbm.payments(market, tbm.solve(market))
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")


def test_it_tells_the_course_of_a_solve(said):
    with engine(["blossom"]):
        result = tbm.solve(tbm.generate("doubles", 1))
    steps = [
        "Market: 25 valuations, 125 bids, 25 tasks",
        r"Formulated: 125 variables, 25 rows, 250 nonzeros",
        r"Presolved: \d+ variables, 25 rows, 1 component",
        r"root relaxation of \d+ variables, after \d+ simplex pivots",
        r"round 1 of cuts, \d+ in use",
        rf"{result.welfare:.9g} .* better allocation, from \w+",
        rf"Proved optimal, with welfare {result.welfare:.12g}, after {result.stats['nodes']} nodes",
        r"Time: presolve [\d.]+ s, root relaxations [\d.]+ s, cuts",
        r"Techniques: .*zero_half_cuts \d",
    ]
    assert re.search(".*".join(steps), said(), re.DOTALL)
    assert list(result.stats) == ["allocations", "expanded", "nodes", "seconds"]


@pytest.mark.parametrize("name", ["certain", "slots", "towns", "depots"])
def test_its_figures_are_true_and_it_changes_nothing(name, caplog):
    market = tbm.generate(name, 1)
    quiet = tbm.solve(market)
    caplog.set_level(logging.INFO, "tbm")
    result = tbm.solve(market)
    assert (result.matches, result.stats["nodes"]) == (quiet.matches, quiet.stats["nodes"])
    rows = [line.split() for line in caplog.messages if re.match(r" +\d", line)]
    found = [float(row[2]) for row in rows if "better" in row]
    assert found == sorted(found)
    assert found[-1] == pytest.approx(result.welfare, rel=1e-8)
    assert min(float(row[3]) for row in rows) >= result.welfare * (1 - 1e-8)


def test_without_a_handler_it_goes_to_standard_error(capfd, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "tbm")
    monkeypatch.setattr(logging.getLogger("tbm"), "propagate", False)
    monkeypatch.setattr(logging.getLogger("tbm"), "handlers", [])
    tbm.solve(tbm.generate("tiny", 1), seed=3)
    out, err = capfd.readouterr()
    assert not out
    assert err.count("Proved optimal") == 1


def test_it_tells_how_a_solve_ended(said):
    tbm.solve(tbm.generate("packages", 1), time_limit=0)
    with pytest.raises(tbm.InfeasibleError):
        tbm.solve(Market([Valuation("r", ["a"], 1, required=True)], [Bid("p", ["b"], 1)]))
    assert re.findall("Stopped at the time limit|Proved infeasible", said()) == [
        "Stopped at the time limit",
        "Proved infeasible",
    ]


def test_thousands_of_components_make_few_lines(said):
    goods = [[f"{n}.{k}" for k in range(3)] for n in range(3000)]
    valuations = [Valuation(f"r{g[k]}", [g[k], g[k - 1]], 10 + k / 7) for g in goods for k in range(3)]
    result = tbm.solve(Market(valuations, [Bid("seller", [good], 0) for g in goods for good in g]))
    assert "3,000 components" in said()
    assert said().count("\n") < 420 + 40 * result.stats["seconds"]
