"""The rules of docs/model.md, read as literally as possible, on a market's JSON form. Nothing here uses tbm."""

import math
from collections import Counter
from functools import cache
from itertools import combinations, count, product


def trust(market, requester, performer, task):
    for who, what in ((requester, task), (requester, None), (None, task), (None, None)):
        for row in market.get("trust", []):
            if (row.get("requester"), row["performer"], row.get("task")) == (who, performer, what):
                return row["probability"]
    said = total = 0
    for report in market.get("reports", []):
        about = report["reporter"], performer, task
        specific = any((row["reporter"], row["performer"], row.get("task")) == about for row in market["reports"])
        if (report["performer"], report.get("task")) == (performer, task if specific else None):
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


def claims(market, offer, role):
    """What choosing the offer once takes of each limit: {limit: (amount, most)}, with resources in millionths."""
    stated = {
        frozenset((key, value) for key, value in row.items() if key != "at_most"): row["at_most"]
        for row in market.get("limits", [])
    }
    own, found = (role, offer[role]), {}
    for name in [("task", task) for task in offer["tasks"]] + [("group", offer.get("group"))]:
        if name[1] is not None:
            found[own, name] = 1, stated.get(frozenset([own, name]), 1)
    for resource, amount in offer.get("uses", {}).items():
        for key in (frozenset([own, ("resource", resource)]), frozenset([("resource", resource)])):
            if key in stated:
                found[key] = round(amount * 10**6), round(stated[key] * 10**6)
    return found


def hyperedges(market, index):
    """Each is a crew of bids for each task."""
    valuation, bids = market["valuations"][index], market["bids"]

    def crews(task):
        offered = [n for n, bid in enumerate(bids) if task in bid["tasks"]]
        crews = (crew for size in range(1 + valuation.get("backups", 0)) for crew in combinations(offered, size + 1))
        return [crew for crew in crews if len({bids[n]["performer"] for n in crew}) == len(crew)]

    return list(product(*map(crews, valuation["tasks"])))


def crewed_weight(market, index, crews):
    valuation = market["valuations"][index]
    failure = {
        task: math.prod(1 - trust(market, valuation["requester"], market["bids"][n]["performer"], task) for n in crew)
        for task, crew in zip(valuation["tasks"], crews, strict=True)
    }
    return sum(
        worth(market, index, done) * math.prod(1 - f if task in done else f for task, f in failure.items())
        for done in subsets(valuation["tasks"])
    )


def limited_optimum(market, weigh=None):
    """With limits, backups and requirements; minus infinity if there is no allocation.

    A state says how often each valuation is served and each slice is used, which settles the bids to accept.
    `weigh(valuation, crews)` replaces the weights.
    """
    valuations, bids = market["valuations"], market["bids"]
    slices = [(n, task) for n, bid in enumerate(bids) for task in bid["tasks"]]
    claimed = [claims(market, v, "requester") for v in valuations] + [claims(market, b, "performer") for b in bids]

    @cache
    def accepted(used):
        return [max(times for (n, _), times in zip(slices, used, strict=True) if n == bid) for bid in range(len(bids))]

    def fits(served, used):
        taken = Counter()
        for times, own in zip([*served, *accepted(used)], claimed, strict=True):
            for key, (amount, most) in own.items() if times else ():
                taken[key] += times * amount
                if taken[key] > most:
                    return False
        return True

    best = {((0,) * len(valuations), (0,) * len(slices)): 0}
    for index, valuation in enumerate(valuations):
        for crews in hyperedges(market, index):
            gain = weigh(index, crews) if weigh else crewed_weight(market, index, crews)
            drawn = {(n, task) for task, crew in zip(valuation["tasks"], crews, strict=True) for n in crew}
            for (served, used), total in list(best.items()):
                for times in count(1):
                    state = (
                        (*served[:index], served[index] + times, *served[index + 1 :]),
                        tuple(u + times * (s in drawn) for s, u in zip(slices, used, strict=True)),
                    )
                    if state not in best and not fits(*state):
                        break
                    best[state] = max(best.get(state, -math.inf), total + times * gain)

    required = [
        (n, (v["requester"], v["group"]) if v.get("group") else n)
        for n, v in enumerate(valuations)
        if v.get("required")
    ]
    return max(
        (
            total - sum(times * bid["cost"] for times, bid in zip(accepted(used), bids, strict=True))
            for (served, used), total in best.items()
            if {need for n, need in required if served[n]} == {need for _, need in required}
            and (market.get("free_disposal") or used == tuple(accepted(used)[n] for n, _ in slices))
        ),
        default=-math.inf,
    )
