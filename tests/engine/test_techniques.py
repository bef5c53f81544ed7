"""Each technique of the table fires on some market, and the optimum is the same without it."""

import logging
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from samples import (
    PATHS,
    ROOT,
    assert_optimal,
    auction,
    engine,
    limited_market,
    medium_assignment_market,
    medium_limited_market,
    medium_loaded_market,
    medium_market,
    medium_ruled_market,
    small_market,
)

import tbm
from tbm import Bid, Market, Valuation
from tbm._engine import CHECKED_BUILD, TECHNIQUES, Control, Flat, turn_off
from tbm._mechanism.pivots import find_pivots
from tbm._model.markets.market import content_of
from tbm._solving.solve import run

pytestmark = pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
OF_PAYMENTS = {"shortest_paths", "shared_root", "incremental_updates"}


def cases():
    """(market, path). The small ones come first, since a search without its simplex can only enumerate."""
    for path in ("default", "secants", "symmetry breaking", "column enumeration", "cuts"):
        for seed in range(40):
            yield from ((Market.from_dict(draw(seed)), path) for draw in (small_market, limited_market))
    for path in ("default", "cuts", "restarts", "early heuristics", "shared passes", "perturbed"):
        for seed in range(16):
            yield from ((Market.from_dict(draw(seed)), path) for draw in (medium_market, medium_limited_market))
        yield auction(70, 25, size=(2, 5)), path
    for path in ("default", "cuts", "rivals"):
        for seed in range(24):
            yield from ((Market.from_dict(draw(seed)), path) for draw in (medium_ruled_market, medium_loaded_market))
    yield from ((Market.from_dict(medium_assignment_market(seed)), "passes") for seed in range(12))
    for name, scale in (("crowd", 0.2), ("packages", 0.3), ("towns", 0.2), ("rides", 0.2)):
        yield from ((tbm.generate(name, 2, scale=scale), path) for path in ("early heuristics", "passes"))
    yield tbm.generate("crowd", 1, scale=0.2), "auction"
    yield tbm.generate("race", 1), "default"
    yield tbm.generate("labelling", 1, scale=0.3), "default"
    yield auction(300, 30), "default"
    tasks, firms = [f"t{n}" for n in range(24)], "pqrs"
    trust = dict(
        zip([(p, t) for p in firms for t in tasks], np.random.default_rng(1).uniform(0.96, 1, 96), strict=True)
    )
    wanted = [Valuation(f"r{n}", tasks, 900 + 50 * n) for n in range(4)]
    yield Market(wanted, [Bid(p, tasks, 100 + 9 * n) for n, p in enumerate(firms)], trust), "default"
    yield tbm.generate("fleet", 1, scale=0.4), "cuts"
    yield tbm.generate("certain", 1), "shared passes"


def solved(market, path, off=()):
    control, own = Control(60), PATHS[path]
    with engine(**{**own, "off": [*own.get("off", ()), *off]}):
        result = run(market, control, 2 if path == "shared passes" else 1)
        again = run(market, control, 1, result)
    assert_optimal(market, again, result.welfare, 2e-9)
    return result, control.counts()


@cache
def firings():
    """For each technique, the first few cases in which it fires, with their optima."""
    found = {name: [] for name in TECHNIQUES}
    for market, path in cases():
        with suppress(tbm.InfeasibleError):
            result, counts = solved(market, path)
            for name in counts:
                found[name] += [(market, path, result.welfare)] * (len(found[name]) < 12)
    return found


@pytest.mark.parametrize("name", [name for name in TECHNIQUES if name not in {*OF_PAYMENTS, "shared_tree"}])
def test_it_fires_and_the_optimum_is_the_same_without_it(name):
    assert firings()[name]
    for market, path, optimum in firings()[name]:
        result, counts = solved(market, path, [name])
        assert name not in counts or name == "column_generation"  # which must still price what a node calls for
        assert_optimal(market, result, optimum, 2e-9)


@pytest.mark.parametrize("name", sorted(OF_PAYMENTS))
def test_it_fires_in_payments_and_they_are_the_same_without_it(name):
    def pivots(off):
        control = Control()
        with engine(off, incremental_rows=0):
            return find_pivots(result, market.agents, True, control, 1, lambda _: None), control.counts()

    market = tbm.generate("crowd", 1, scale=0.2) if name == "shortest_paths" else tbm.generate("paper", 1)
    result = tbm.solve(market)
    (usual, counts), (without, fewer) = pivots([]), pivots([name])
    assert name in counts.keys() - fewer.keys()
    assert without == pytest.approx(usual, rel=2e-9)


def test_a_shared_tree_finds_margins_and_they_are_the_same_without_it(caplog):
    caplog.set_level(logging.INFO, "tbm")
    market, found = tbm.generate("sourcing", 3, scale=0.6), {}
    result = tbm.solve(market)
    for off in ((), ("shared_tree",)):
        with engine(off):
            found[off] = dict(tbm.explain(market, result, ["firm0", "firm1", "firm2"]).bids)
        assert ("from shared trees" in caplog.messages[-1]) == (not off)
    assert found[()] == pytest.approx(found["shared_tree",], abs=1e-3)


def python(code, **environment):
    """Beside the tests, since in the checkout's root the sources would hide an installed package."""
    return subprocess.run(
        [sys.executable, "-c", code],
        env={**os.environ, **environment},
        cwd=ROOT / "tests",
        capture_output=True,
        text=True,
    )


def test_the_environment_turns_techniques_off():
    said = python("import tbm; print(tbm._engine.turn_off([]))", TBM_OFF="pdhg, pooling")
    assert said.stdout == "['pooling', 'pdhg']\n"


def test_an_unknown_technique_is_refused():
    with pytest.raises(ValueError, match="no technique is called magic; there are pooling, "):
        turn_off(["pdhg", "magic"])
    assert turn_off([]) == []


def test_a_broken_invariant_stops_the_checked_build_and_no_other():
    said = python(f"import sys; sys.path.append('engine'); import {__name__} as t; t.break_an_invariant()")
    assert (said.returncode != 0) == ("broken invariant: values and costs" in said.stderr) == CHECKED_BUILD


def break_an_invariant():
    content = content_of(tbm.generate("tiny", 1))
    Flat(content.trust.lines.shape, -content.amounts.money, content.trust.figures, False)
