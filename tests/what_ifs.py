"""Margins and core payments as their definitions say, by a cold solve of each market. `soak` runs them at length."""

import math
from collections import Counter
from itertools import combinations
from random import Random

import numpy as np
import oracle
import pytest
from reuse import fresh_optimum, market_for_pivots, or_infeasible, transport_market
from samples import auction, limited_market, loaded_market, promised_tolerance, ruled_market, small_market, with_rules

import tbm


def tender_with_few_firms(seed):
    """Fixed costs, least orders and a count of winners, so that every firm has an indicator to branch on."""
    random = Random(seed)
    lots, firms = list("abcde"[: random.randint(3, 5)]), [f"f{n}" for n in range(random.randint(3, 5))]
    valuations = [{"requester": "buyer", "tasks": [lot], "value": 40, "required": seed % 2 == 0} for lot in lots]
    valuations += [{"requester": "other", "tasks": random.sample(lots, 2), "value": 45}] * (random.random() < 0.3)
    bids, limits = [], [{"count": "performers", "at_most": random.randint(2, 3)}]
    for firm in firms:
        for own in [*([lot] for lot in random.sample(lots, 3)), random.sample(lots, 2)]:
            cost, load = (sum(random.randint(*span) for _ in own) for span in ((5, 25), (1, 5)))
            bids.append({"performer": firm, "tasks": own, "cost": cost, "uses": {"load": load}})
        least = {"at_least": random.randint(2, 5), "or_none": random.random() < 0.9} if random.random() < 0.5 else {}
        limits.append({"performer": firm, "resource": "load", "at_most": random.randint(6, 12), **least})
    return {
        "valuations": valuations,
        "bids": bids,
        "limits": limits,
        "fixed_costs": [{"performer": firm, "cost": random.randint(0, 20)} for firm in firms],
        "trust": [{"performer": firm, "probability": random.choice([1, 0.9, 0.8])} for firm in firms],
    }


SMALL = [
    ruled_market,
    limited_market,
    tender_with_few_firms,
    market_for_pivots,
    loaded_market,
    ruled_market,
    transport_market,
]


def market_for_margins(seed):
    return SMALL[seed % len(SMALL)](seed // len(SMALL) * 3 + seed % len(SMALL) % 3)


def with_fate(data, side, position, chosen):
    """By a resource that only this offer uses, so that it stays a stated part of the others."""
    offers = list(data[side])
    offers[position] = {**offers[position], "uses": {**offers[position].get("uses", {}), "fate": 1}}
    row = {"resource": "fate", **({"at_least": 1} if chosen else {"at_most": 0})}
    return {**data, side: offers, "limits": [*data.get("limits", []), row]}


def with_row_lifted(data, position):
    rows = list(data["limits"])
    row = rows.pop(position)
    if "count" not in row and ("task" in row or "group" in row):
        scope = {key: row[key] for key in row.keys() - {"at_least", "at_most", "or_none"}}
        most = row.get("at_most", max(1, row.get("at_least", 0))) + 1
        twins = [n for n, other in enumerate(rows) if scope.items() <= other.items()]  # with the row's other half
        rows = [{**other, "at_most": most} if n in twins else other for n, other in enumerate(rows)]
        rows.append({**scope, "at_most": most})
    return {**data, "limits": rows}


def tolerance_for(market, welfare):
    return 2 * promised_tolerance(market, max(abs(welfare), market.values.max(initial=0), 1e-4))


def check_margins(data, optimum=fresh_optimum, threads=1):
    """Counts the margins that it compared, by kind."""
    market = tbm.Market.from_dict(data)
    if (result := or_infeasible(tbm.solve, market)) == -math.inf:
        return Counter()
    why, data = tbm.explain(market, result, threads=threads), {**data, "limits": list(market.limits)}
    chosen = {"valuations": {match.valuation for match in result.matches}, "bids": set(result.accepted_bids)}
    seen = Counter(markets=1)
    for side in ("valuations", "bids", "limits"):
        assert list(getattr(why, side)) == list(range(len(data[side])))
        for n, margin in getattr(why, side).items():
            changed = with_row_lifted(data, n) if side == "limits" else with_fate(data, side, n, n not in chosen[side])
            cold = or_infeasible(optimum, changed)
            expected = cold - result.welfare if side == "limits" else result.welfare - cold
            tolerance = tolerance_for(market, max(abs(result.welfare), abs(cold) if cold > -math.inf else 0))
            assert margin == expected or abs(margin - expected) <= tolerance, (side, n, margin, expected)
            seen[side] += 1
            seen["infinite" if margin == math.inf else "rules that cost"] += int(
                margin > (tolerance if side == "limits" else 1e300)
            )
    return seen


def tender(seed):
    """One buyer, and firms whose packages undercut each other's single lots."""
    random = Random(seed)
    lots, firms = list("abcde"[: random.randint(3, 5)]), [f"f{n}" for n in range(random.randint(3, 7))]
    required = random.random() < 0.3
    valuations = [{"requester": "buyer", "tasks": [lot], "value": 30, "required": required} for lot in lots]
    bundles = [*([lot] for lot in lots), lots, *(random.sample(lots, random.randint(1, 3)) for _ in range(6))]
    bids = [
        {"performer": random.choice(firms), "tasks": own, "cost": sum(random.randint(2, 8) + len(own) for _ in own)}
        for own in bundles
    ]
    trust = [{"performer": firm, "probability": random.choice([1, 0.95])} for firm in firms]
    return {"valuations": valuations, "bids": bids, "trust": trust}


def market_for_core(seed):
    kind, seed = seed % 8, seed // 8
    if kind < 2:
        data = auction(12, 7, 2 * seed + kind, (1, 4)).to_dict()
        rows = [
            {**row, "requester": f"b{n % 8}", "value": (row["value"], round(row["value"] * 2))[kind]}
            for n, row in enumerate(data["valuations"])
        ]
        return {**data, "valuations": [{**row, "group": "one"} for row in rows] if seed % 2 else rows}
    if kind < 4:
        return tender(2 * seed + kind) if kind == 2 else with_rules(tender(2 * seed + 1), seed, 2)
    data = [small_market, ruled_market, limited_market, loaded_market][kind - 4](seed)
    return {"default_trust": 0.9, **{key: data[key] for key in data.keys() - {"reports", "weights", "report_floor"}}}


def check_core(data, host=None, optimum=fresh_optimum, threads=1):
    """Against every set of winners: the utilities keep all, have the greatest total, and of such are the nearest."""
    from scipy.optimize import linprog

    market = tbm.Market.from_dict(data)
    if (result := or_infeasible(tbm.solve, market)) == -math.inf or not market.agents:
        return Counter()
    host = host or min(market.requesters or market.agents, market.performers or market.agents, key=len)[0]
    winners = {match.requester for match in result.matches} | {market.bids[n].performer for n in result.accepted_bids}
    if len(winners := sorted(winners - {host})) > 7:
        return Counter()
    sets = [own for size in range(len(winners)) for own in combinations(winners, size + 1)]
    most = []
    for own in sets:
        rest = data
        for agent in own:
            rest = oracle.without(rest, agent, "worst_case")
        most.append(result.welfare - or_infeasible(optimum, rest))
    most, tolerance = np.array(most), 2 * tolerance_for(market, result.welfare)
    vcg = most[: len(winners)]
    if math.inf in vcg or most.min(initial=0) < -tolerance:
        with pytest.raises(tbm.MarketError, match=r"could name any price|somebody must expect a loss"):
            tbm.payments(market, result, core=host, threads=threads)
        return Counter(markets=1, refused=1)
    bill = tbm.payments(market, result, core=host, threads=threads)
    assert abs(bill.expected_deficit) <= tolerance
    for agent in set(market.agents) - {host, *winners}:
        assert bill.agents[agent] == (result.welfare, 0, 0)
    found = np.array([bill.agents[agent].expected_utility for agent in winners])
    if not winners or vcg.max() <= tolerance:
        assert found.max(initial=0) <= tolerance
        return Counter(markets=1)
    rows = np.array([[agent in own for agent in winners] for own in sets], float)[most < math.inf]
    most, unit = most[most < math.inf].clip(0), vcg.max()
    assert found.min() >= 0
    assert (rows @ found <= most + tolerance).all()
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    total, slack = -linprog(-np.ones(len(found)), rows, most / unit, options=options).fun, tolerance / unit + 1e-9
    assert found.sum() / unit >= total - slack
    # The nearest point of a convex set is the one from which no other lies at an acute angle with the way back.
    back, rows = (vcg - found) / unit, np.vstack([rows, -np.ones(len(found))])
    furthest = -linprog(-back, rows, np.append(most / unit, 1e-10 - total), options=options).fun
    assert furthest <= back @ found / unit + 10 * slack
    return Counter(markets=1, moved=int(back.max() > slack), sets=len(sets))
