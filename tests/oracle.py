"""The rules of docs/model.md, read as literally as possible, on a market's JSON form. Nothing here uses tbm."""

import math
from itertools import combinations, product


def trust(market, requester, performer, task):
    for who, what in ((requester, task), (requester, None), (None, task), (None, None)):
        for row in market.get("trust", []):
            if (row.get("requester"), row["performer"], row.get("task")) == (who, performer, what):
                return row["probability"]
    said = total = 0
    for report in market.get("reports", []):
        if (report["performer"], report["task"]) == (performer, task):
            rows = {
                w.get("requester"): w["weight"]
                for w in market.get("weights", [])
                if w["reporter"] == report["reporter"]
            }
            weight = rows.get(requester, rows.get(None, 1))
            said, total = said + weight * report["probability"], total + weight
    if total:
        return said / total
    return market.get("default_trust", market.get("report_floor", 0) if "reports" in market else 1)


def subsets(items):
    return [chosen for size in range(len(items) + 1) for chosen in combinations(items, size)]


def clash(first, second):
    return bool(set(first["tasks"]) & set(second["tasks"])) or None is not first.get("group") == second.get("group")


def compatible_sets(offers, role=None):
    """Every set of positions in which no two offers of one agent exclude each other."""
    sets = [()]
    for n, offer in enumerate(offers):
        rivals = {k for k in range(n) if offers[k].get(role) == offer.get(role) and clash(offers[k], offer)}
        sets += [(*chosen, n) for chosen in sets if rivals.isdisjoint(chosen)]
    return sets


def worth(market, index, done):
    valuation, done = market["valuations"][index], set(done)
    if done == set(valuation["tasks"]):
        return valuation["value"]
    own = valuation.get("partial", [])
    others = [v for v in market["valuations"] if v["requester"] == valuation["requester"]]
    parts = own + [v for v in others if set(v["tasks"]) not in [set(part["tasks"]) for part in own]]
    inside = [part for part in parts if set(part["tasks"]) <= done]
    stated = [part["value"] for part in inside if set(part["tasks"]) == done]
    return max(stated or [sum(inside[n]["value"] for n in chosen) for chosen in compatible_sets(inside)])


def weight(market, index, performers):
    valuation = market["valuations"][index]
    chances = {
        t: trust(market, valuation["requester"], p, t) for t, p in zip(valuation["tasks"], performers, strict=True)
    }
    return sum(
        worth(market, index, done) * math.prod(c if task in done else 1 - c for task, c in chances.items())
        for done in subsets(valuation["tasks"])
    )


def optimum(market, weigh=None):
    """Tries every set of bids, and every way to hand out its slices. `weigh(valuation, bids)` replaces the weights."""
    valuations, bids, known = market["valuations"], market["bids"], {}

    def value(index, choice):
        if (index, choice) not in known:
            performers = [bids[bid]["performer"] for bid in choice]
            known[index, choice] = weigh(index, choice) if weigh else weight(market, index, performers)
        return known[index, choice]

    def best(index, free, served):
        if index == len(valuations):
            return 0 if market.get("free_disposal") or not free else -math.inf
        record, valuation = best(index + 1, free, served), valuations[index]
        if not any(other["requester"] == valuation["requester"] and clash(other, valuation) for other in served):
            for slices in product(*([s for s in free if s[1] == task] for task in valuation["tasks"])):
                rest = best(index + 1, free.difference(slices), [*served, valuation])
                if rest > -math.inf:
                    record = max(record, rest + value(index, tuple(bid for bid, _ in slices)))
        return record

    return max(
        best(0, {(n, task) for n in chosen for task in bids[n]["tasks"]}, []) - sum(bids[n]["cost"] for n in chosen)
        for chosen in compatible_sets(bids, "performer")
    )


def without(market, agent, rule):
    """The market of an agent's pivot."""
    rest = {
        **market,
        "valuations": [v for v in market["valuations"] if v["requester"] != agent],
        "bids": [bid for bid in market["bids"] if bid["performer"] != agent],
    }
    if "reports" in market:
        rest["reports"] = [report for report in market["reports"] if report["reporter"] != agent]
        if rule == "worst_case":
            supplies = sorted({(bid["performer"], task) for bid in market["bids"] for task in bid["tasks"]})
            floor = market.get("report_floor", 0)
            rest["reports"] += [
                {"reporter": agent, "performer": p, "task": t, "probability": floor} for p, t in supplies
            ]
    return rest
