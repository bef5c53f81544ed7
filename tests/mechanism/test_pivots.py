"""Every way to a pivot, against brute force and fresh solves."""

import logging
import os
import re
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import oracle
import pytest
from reuse import (
    RULES,
    assignment_market,
    check_absences,
    check_one_root,
    check_pivots,
    check_starts,
    fresh_optimum,
    market_for_pivots,
    mixed_market,
    transport_market,
)
from samples import engine, medium_market, random_market

import tbm
from tbm import Bid, Market, Valuation
from tbm._engine import Control, SharedRoot
from tbm._mechanism.pivots import find_pivots
from tbm._model.markets.market import content_of
from tbm._solving import what_if
from tbm._solving.solve import shared_formulation

pytestmark = pytest.mark.filterwarnings("ignore:no report covers", "ignore:.*not monotone")


@pytest.fixture
def plain_solves(monkeypatch):
    """The agents whose pivots took a solve of their own."""
    agents, flat = [], what_if.Changer.flat
    monkeypatch.setattr(what_if.Changer, "flat", lambda *given: agents.append(given[1].absent) or flat(*given))
    return agents


@pytest.mark.parametrize("rule", RULES)
def test_pivots_agree_with_brute_force(rule):
    for seed in range(150):
        check_pivots(market_for_pivots(seed), rule, threads=1 + seed % 3)


def test_pivots_agree_with_fresh_solves_on_every_path(path):
    for seed in range(150, 200):
        check_pivots(market_for_pivots(seed), RULES[seed % 2], fresh_optimum)


@pytest.mark.parametrize("incremental_rows", [0, 1000])
@pytest.mark.parametrize("choices", [{}, {"restart_steps": 0}, {"dense_rows": 0}, {"short_steps": 0}])
def test_pivots_that_need_a_search(choices, incremental_rows):
    with engine(**choices, incremental_rows=incremental_rows):
        for seed in range(6):
            check_pivots(medium_market(seed), RULES[0], fresh_optimum)
        for seed in range(2):
            check_pivots(random_market(seed, offers=24, tasks=6, agents=8, reports=True), RULES[seed], fresh_optimum)
        check_pivots(tbm.generate("paper", 3).to_dict(), RULES[0], fresh_optimum, 2)


def test_incremental_updates_change_no_pivot_and_add_no_branching():
    """Enough pivots for the root to be saved again with new hyperedges, some of which gain at its prices."""
    result, found = tbm.solve(market := tbm.generate("wide", 2, scale=2)), {}
    for off in ((), ("incremental_updates",)):
        with engine(off, incremental_rows=0):
            found[off] = find_pivots(result, market.agents, True, control := Control(), 1, lambda _: None), control
    (usual, counts), (without, others) = ((pivots, control.counts()) for pivots, control in found.values())
    assert usual == pytest.approx(without, rel=2e-9)
    assert counts["incremental_updates"]
    assert counts["shared_root"] >= others["shared_root"] > 200
    assert counts["dual_simplex"] < 1.3 * others["dual_simplex"]


@pytest.mark.parametrize(("name", "scale"), [("fleet", 0.6), ("plants", 0.4)])
def test_few_winners_with_knapsacks_or_indicators_take_plain_solves(name, scale):
    ways = check_absences(tbm.generate(name, 1, scale=scale).to_dict())
    assert ways["plain solves"] == ways["pivots"] > 3


def test_pivots_of_assignment_problems():
    for seed in range(20):
        check_pivots(assignment_market(seed, 20), RULES[0], fresh_optimum)
    check_pivots(tbm.generate("crowd", 1, scale=0.1).to_dict(), RULES[0], fresh_optimum)


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
def test_markets_of_every_kind_share_a_root():
    ways = sum(
        (check_absences(mixed_market(seed), RULES[seed % 2], 1 + seed // 7 % 2) for seed in range(130)), Counter()
    )
    assert min(ways["shortest paths"], ways["symmetry"], ways["plain solves"]) > 10
    assert ways["the shared root"] > 400


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
def test_markets_with_limits_and_rules_on_every_path(path):
    for seed in range(200, 260):
        if seed % 6 < 2 and seed % 19:
            check_absences(mixed_market(seed))


def test_flows_with_any_limits_take_shortest_paths():
    ways = sum((check_absences(transport_market(seed)) for seed in range(60)), Counter())
    assert ways["shortest paths"] > 3 * (ways["pivots"] - ways["shortest paths"])


@pytest.mark.parametrize(("name", "scale"), [("counter", 0.05), ("reviews", 0.2), ("catalogue", 0.2)])
def test_only_a_sole_buyer_of_a_flow_needs_a_solve(name, scale):
    ways = check_absences(tbm.generate(name, 1, scale=scale).to_dict())
    assert ways["shortest paths"] + ways["symmetry"] >= ways["pivots"] - 1 > 20


def test_the_log_says_how_the_pivots_were_found(caplog):
    result = tbm.solve(market := tbm.generate("paper", 1))
    caplog.set_level(logging.INFO, "tbm")
    tbm.payments(market, result)
    (line,) = caplog.messages
    assert re.fullmatch(r"Found 35 pivots in [\d.]+ s: 4 from the welfare itself, 31 from the shared root", line)


def test_a_time_limit_says_how_many_pivots_were_done(monkeypatch):
    result, optimum, asked = tbm.solve(market := tbm.generate("paper", 1)), what_if.WhatIf.optimum, []

    def cancelling(self, change):
        asked.append(change)
        if len(asked) == 6:
            self.control.cancel()
        return optimum(self, change)

    monkeypatch.setattr(what_if.WhatIf, "optimum", cancelling)
    with pytest.raises(tbm.TimeLimitError, match="the time ran out in a pivot, after 9 of 35 pivots were done"):
        tbm.payments(market, result)


def test_identical_agents_share_one_solve_of_their_own_part(plain_solves):
    crowd = [Valuation(f"r{n}", ["a", "b"], 10) for n in range(30)], [Bid(f"p{n}", ["a", "b"], 1) for n in range(20)]
    market = Market([*crowd[0], Valuation("lone", ["c", "d"], 7)], [*crowd[1], Bid("other", ["c", "d"], 2)])
    bill = tbm.payments(market, tbm.solve(market))
    assert [bill.agents[name].pivot for name in ("r0", "r29", "p0", "p19", "lone")] == [185, 185, 176, 176, 180]
    assert plain_solves == ["r0", "p0"]


@pytest.mark.parametrize("tasks", [["x"], ["x", "y"]])
@pytest.mark.filterwarnings("ignore:the largest values dwarf")
def test_a_huge_part_does_not_blur_the_pivots_without_it(tasks):
    market = Market(
        [Valuation("huge", tasks, 1e18), Valuation("small", ["z"], 5.25)], [Bid("p", tasks, 1), Bid("q", ["z"], 2)]
    )
    bill = tbm.payments(market, tbm.solve(market))
    assert bill.agents["huge"].pivot == bill.agents["p"].pivot == 3.25


@pytest.mark.filterwarnings("ignore::tbm.MarketWarning")
def test_pivots_beside_a_huge_value_end_and_are_right():
    """Its prices leave few digits for the others' gains, so that a hyperedge can seem to gain on itself."""
    for seed, value in [(10241, 1e13), *((n, 10.0 ** (7 + n % 10)) for n in range(1, 200, 5))]:
        data = market_for_pivots(seed)
        data["valuations"][0]["value"] = value
        market = Market.from_dict(data)
        for agent, account in tbm.payments(market, tbm.solve(market), time_limit=60).agents.items():
            assert account.pivot == pytest.approx(
                oracle.optimum(oracle.without(data, agent, None)), rel=1e-14, abs=1e-5
            )


def test_a_heavy_reporter_does_not_wipe_out_the_others():
    market = Market(
        [Valuation("r", ["t"], 100)],
        [Bid("p", ["t"], 0)],
        reports={("heavy", "p", "t"): 0.9, ("light", "p", "t"): 0.25},
        weights=[{"reporter": "heavy", "weight": 1e9}, {"reporter": "light", "weight": 1e-9}],
    )
    assert tbm.payments(market, tbm.solve(market), "without_reports").agents["heavy"].pivot == 25


def test_one_root_agrees_with_fresh_solves(path):
    assert sum(check_one_root(seed, 12) for seed in range(24) if seed % 4) > 100


def test_one_root_agrees_with_fresh_solves_of_larger_markets():
    assert sum(check_one_root(seed, 30) for seed in range(0, 40, 4)) > 150


@pytest.mark.skipif("LD_PRELOAD" in os.environ or sys.platform != "linux", reason="reads plain memory use from /proc")
def test_a_roots_memory_is_flat_over_many_changes():
    market = Market.from_dict({**tbm.generate("tiny", 3).to_dict(), "trust": [], "reports": [], "default_trust": 0.8})
    figures, random, pages = content_of(market).trust.figures, np.random.default_rng(1), []
    root = SharedRoot(shared_formulation(tbm.solve(market), Control(), True), 0, figures)
    for _ in range(2):
        answers = (root.optimum(n % 10, random.uniform(0.6, 1, len(figures))) for n in range(10_000))
        assert sum(answer is not None for answer in answers) > 9000
        pages.append(int(Path("/proc/self/statm").read_text().split()[1]))
    assert pages[1] - pages[0] < 100


def test_a_chain_of_starts_agrees_with_fresh_solves():
    for seed in range(40):
        check_starts(seed, 15)


def test_two_threads_can_share_a_start():
    market = tbm.generate("paper", 4)
    start, random, trust = tbm.solve(market), np.random.default_rng(1), market.trust_array()
    days = [market.replace(trust=trust * random.uniform(0.98, 1, trust.shape)) for _ in range(30)]
    with ThreadPoolExecutor(2) as pool:
        bills = [pool.submit(tbm.payments, market, start) for _ in range(2)]
        results = list(pool.map(lambda day: tbm.solve(day, start=start), days))
    assert [result.welfare for result in results] == pytest.approx([tbm.solve(day).welfare for day in days], rel=2e-9)
    assert bills[0].result().to_dict() == bills[1].result().to_dict() == tbm.payments(market, start).to_dict()
