"""Checks that an engine which is used again agrees with a fresh one. `soak` runs them at length."""

import math
from collections import Counter
from random import Random

import numpy as np
import oracle
import pytest
from samples import (
    assert_optimal,
    limited_market,
    medium_limited_market,
    medium_market,
    medium_ruled_market,
    promised_tolerance,
    random_market,
    ruled_market,
    small_market,
)

import tbm
from tbm._engine import Control, SharedRoot
from tbm._model.markets.market import content_of
from tbm._solving.changes import Change, Changer
from tbm._solving.solve import search, shared_formulation
from tbm._solving.what_if import WhatIf

RULES = ["worst_case", "without_reports"]


def side_by_side(first, second):
    """Two markets with no task in common. They share their agents and groups, and so may still be one part."""

    def renamed(row):
        row = {**row, "task": f"other {row['task']}"} if "task" in row else dict(row)
        if "tasks" in row:
            row["tasks"] = [f"other {task}" for task in row["tasks"]]
        return {**row, "partial": [renamed(part) for part in row["partial"]]} if "partial" in row else row

    joined = [key for key in ("valuations", "bids", "reports") if key in first]
    both = {**first, **{key: first[key] + [renamed(row) for row in second[key]] for key in joined}}
    return {**both, "report_floor": 0} if "reports" in both else {**both, "default_trust": 0.9}


def assignment_market(seed, offers=6):
    """Offers for single tasks. Some agents have several, in a group or not, and some are on both sides."""
    random = Random(seed)
    names, tasks = [f"a{n}" for n in range(random.choice([offers, 4 * offers]))], range(random.randint(1, offers))
    group = random.choice([{}, {"group": "one"}])

    def side(role, amount, most):
        figures = [random.choice([random.randint(0, most), random.uniform(0, most)]) for _ in range(offers)]
        return [
            {role: random.choice(names), "tasks": [f"t{random.choice(tasks)}"], amount: x, **group} for x in figures
        ]

    valuations, bids = side("requester", "value", 12), side("performer", "cost", 5)
    pairs = sorted({(valuation["requester"], bid["performer"]) for valuation in valuations for bid in bids})
    trust = [{"requester": r, "performer": p, "probability": random.random()} for r, p in pairs]
    private = random.random() < 0.7
    return {"valuations": valuations, "bids": bids, "trust": trust * private, "free_disposal": random.random() < 0.5}


def market_for_pivots(seed):
    """Small enough for brute force: with reports or without, in one part or several, with twins, or a flow."""
    kind, reports = seed % 5, seed // 5 % 2 == 0
    if kind == 0:
        return side_by_side(*(random_market(n, offers=3, tasks=3, size=2, reports=reports) for n in (seed, -seed)))
    if kind == 1:
        return assignment_market(seed, 5)
    return small_market(seed) if kind == 2 else random_market(seed, reports=reports)


def check_pivots(data, rule, optimum=oracle.optimum, threads=1):
    """Against the `optimum` of each agent's own market, and returns how many were checked."""
    market = tbm.Market.from_dict(data)
    bill = tbm.payments(market, tbm.solve(market), rule, threads=threads)
    assert tuple(bill.agents) == market.agents
    for agent, account in bill.agents.items():
        rest = oracle.without(data, agent, rule)
        scale = max([valuation["value"] for valuation in rest["valuations"]], default=0)
        assert account.pivot == pytest.approx(optimum(rest), rel=2e-9, abs=2e-9 * scale + 1e-13), agent
    return len(bill.agents)


def fresh_optimum(data):
    return tbm.solve(tbm.Market.from_dict(data)).welfare


def transport_market(seed):
    """A flow, with capacities on both sides, requirements, and sometimes a least load."""
    random = Random(seed)
    tasks, firms = ([f"{kind}{n}" for n in range(random.randint(2, 14))] for kind in "tp")
    buyers, required = [f"r{n}" for n in range(random.choice([1, 3, 20]))], random.choice([0, 0, 0.3])
    valuations, bids, limits = [], [], []
    for task in tasks:
        row = {"requester": random.choice(buyers), "tasks": [task], "value": random.randint(3, 12)}
        valuations.append({**row, "required": random.random() < required})
        limits.append({"requester": row["requester"], "task": task, "at_most": random.randint(1, 4)})
    for firm in firms:
        for task in random.sample(tasks, random.randint(1, len(tasks))):
            cost = random.choice([random.randint(0, 6), random.uniform(0, 6)])
            bids.append({"performer": firm, "tasks": [task], "cost": cost, "group": "load"})
        limits.append({"performer": firm, "group": "load", "at_most": random.randint(1, 5)})
        limits[-1].update({"at_least": 1} if random.random() < required / 2 else {})
    trust = [{"performer": firm, "probability": random.choice([1, random.uniform(0.5, 1)])} for firm in firms]
    return {"valuations": valuations, "bids": bids, "limits": limits, "trust": trust}


def with_reports(data, seed):
    random = Random(seed)
    performers = sorted({bid["performer"] for bid in data["bids"]})
    reporters = [*performers[:3], *sorted({row["requester"] for row in data["valuations"]})[:3], "watcher"]
    reports = [
        {"reporter": who, "performer": whom, "probability": random.choice([1, random.uniform(0.5, 1)])}
        for who in dict.fromkeys(reporters)
        for whom in performers
        if random.random() < 0.4
    ]
    trust = data.get("trust", [])[:: random.choice([2, 7])]
    return {**data, "trust": trust, "default_trust": 0.9, "reports": reports, "report_floor": 0.4}


def scenario(seed):
    """Large enough for cuts and trees."""
    sizes = {"doubles": 0.6, "towns": 0.2, "sensing": 0.2, "panels": 0.3, "depots": 0.3, "standby": 0.3, "fleet": 0.2}
    sizes |= {"courses": 0.3, "swaps": 0.3, "shifts": 0.2, "rides": 0.2, "slots": 0.2, "paper": 1, "tiny": 1}
    name = Random(seed).choice(list(sizes))
    return tbm.generate(name, seed, scale=sizes[name]).to_dict()


MIXED = [limited_market, ruled_market, medium_market, medium_limited_market, medium_ruled_market, transport_market]


def mixed_market(seed):
    """Of every kind, with reports or without."""
    data = scenario(seed) if seed % 19 == 0 else MIXED[seed % len(MIXED)](seed // len(MIXED))
    return with_reports(data, seed) if Random(seed).random() < 0.25 and len(data["bids"]) < 100 else data


def or_infeasible(solve, *given):
    try:
        return solve(*given)
    except tbm.InfeasibleError:
        return -math.inf


def check_absences(data, rule="worst_case", threads=1):
    """Each agent's pivot against a cold solve of its own market, infeasible ones too. Counts the ways taken."""
    market = tbm.Market.from_dict(data)
    if (result := or_infeasible(tbm.solve, market)) == -math.inf:
        return Counter()
    trust, at_floor = content_of(market).trust, rule == "worst_case"
    moving = trust.reports is not None and len(trust.reports.places) > 0
    what_if = WhatIf(result, Control(120), trust.for_pivot(None, at_floor) if moving else None)

    def pivot(agent):
        return what_if.optimum(Change(agent, trust.for_pivot(agent, at_floor) if moving else None))

    for agent, found in zip(market.agents, what_if.each(pivot, market.agents, threads), strict=True):
        cold = or_infeasible(fresh_optimum, oracle.without(data, agent, rule))
        tolerance = promised_tolerance(market, max(abs(cold), market.values.max(initial=0), 1e-4))
        assert found == cold or abs(found - cold) <= 2 * tolerance < math.inf, (agent, found, cold)
    return what_if.ways + Counter(pivots=len(market.agents))


def changed(figures, random, most):
    """All a little, or a few by any amount: to the ends of their range, or into ties."""
    if not len(figures) or random.random() < 0.4:
        return np.minimum(figures * random.uniform(0.98, 1.02, len(figures)), most)
    figures = figures.copy()
    for place in random.integers(len(figures), size=random.choice([1, 3, len(figures)])):
        figures[place] = random.choice([0, most, random.choice(figures), *random.uniform(0, most, 5)])
    return figures


def market_for_changes(seed):
    return medium_market(seed // 4) if seed % 4 == 0 else small_market(seed // 2)


def check_one_root(seed, changes):
    """One root goes through changes of trust and of who is absent. Returns how many it answered."""
    data = market_for_changes(seed)
    stated = data["trust"][:: 1 + seed % 5] if seed % 3 else []
    market = tbm.Market.from_dict({**data, "trust": stated, "reports": [], "default_trust": 0.8})
    content, random = content_of(market), np.random.default_rng(seed)
    figures, places, answered = content.trust.figures, content.trust.reports.places, 0
    root = SharedRoot(shared_formulation(tbm.solve(market), Control(), True), -1, figures)
    for _ in range(changes):
        figures, absent = figures.copy(), random.choice([None, *market.agents])
        figures[places] = changed(figures[places], random, 1)
        pivot = root.optimum(content.layout.agents.get(absent, -1), figures)
        if pivot is not None:
            flat = Changer(content).flat(Change(absent, figures), None)
            fresh = search(flat, len(market.valuations), Control(), None).welfare
            assert pivot == pytest.approx(fresh, rel=2e-9, abs=2e-9 * market.values.max(initial=1e-4))
            answered += 1
    return answered


def check_starts(seed, changes):
    """Each solve starts from the last, while trust, values and costs change."""
    market, random = tbm.Market.from_dict(market_for_changes(seed)), np.random.default_rng(seed)
    result, trust = tbm.solve(market), random.uniform(0.5, 1, market.trust_array().shape)
    for _ in range(changes):
        what = random.choice(["trust", "trust", "values", "costs"])
        if what == "trust":
            figures = trust = changed(trust.ravel(), random, 1).reshape(trust.shape)
        else:
            figures = changed(getattr(market, what), random, 30 if what == "values" else 8)
        market = market.replace(**{what: figures})
        result = tbm.solve(market, start=result)
        assert_optimal(market, result, tbm.solve(market).welfare, 2e-9)
    return changes
