"""The rules of docs/model.md, read as literally as possible, on a market's JSON form. Nothing here uses tbm."""

import math
from functools import cache
from itertools import combinations, count, product
from operator import le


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
    for key in {"limits", "fixed_costs"} & market.keys():
        rest[key] = [row for row in market[key] if agent not in (row.get("requester"), row.get("performer"))]
    if "reports" in market:
        rest["reports"] = [report for report in market["reports"] if report["reporter"] != agent]
        if rule == "worst_case":
            supplies = sorted({(bid["performer"], task) for bid in market["bids"] for task in bid["tasks"]})
            floor = market.get("report_floor", 0)
            rest["reports"] += [
                {"reporter": agent, "performer": p, "task": t, "probability": floor} for p, t in supplies
            ]
    return rest


def scope(row):
    return frozenset((key, name) for key, name in row.items() if key not in ("at_least", "at_most", "or_none", "cost"))


def share(row, offer):
    """What choosing the offer once adds to the row's amount, in millionths."""
    if any(offer.get(key) != row[key] for key in ("requester", "performer", "group") if key in row):
        return 0
    if "task" in row and row["task"] not in offer["tasks"]:
        return 0
    return round(10**6 * (offer.get("uses", {}).get(row["resource"], 0) if "resource" in row else 1))


def all_limits(market):
    """With an `at_most` on every agent's every task and group, and without the rows that only give those."""
    rows = market.get("limits", [])
    stated = {scope(row): row for row in rows}
    exclusions = {}
    for side, role in (("valuations", "requester"), ("bids", "performer")):
        for offer in market[side]:
            own = {role: offer[role]}
            literal = any("*" in other["tasks"] for other in market[side] if other[role] == offer[role])
            usual = 1 if literal else stated.get(scope({**own, "task": "*"}), {"at_most": 1})["at_most"]
            keys = [({**own, "task": task}, usual) for task in offer["tasks"]]
            for key, most in keys + [({**own, "group": offer.get("group")}, 1)] * ("group" in offer):
                row = stated.get(scope(key), {**key, "at_most": most})
                exclusions[scope(key)] = {"at_most": max(1, row.get("at_least", 0)), **row}
    return [*exclusions.values(), *(row for row in rows if scope(row) not in exclusions)]


def amount(row, chosen):
    """In millionths, for pairs of an offer and how often it is chosen."""
    if "count" in row:
        role = row["count"][:-1]
        return 10**6 * len({offer[role] for offer, times in chosen if times and role in offer and share(row, offer)})
    return sum(times * share(row, offer) for offer, times in chosen if times)


def is_over(row, chosen):
    return "at_most" in row and amount(row, chosen) > round(10**6 * row["at_most"])


def is_under(row, chosen):
    total = amount(row, chosen)
    return total < round(10**6 * row.get("at_least", 0)) and not (row.get("or_none") and total == 0)


def quantity(bid, task):
    stated = bid.get("quantity", 1)
    return stated.get(task, 1) if isinstance(stated, dict) else stated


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


def selections(offers, rows):
    """Every way to choose each offer some number of times that passes no upper limit."""
    found = [()]
    for offer in offers:
        own, longer = [row for row in rows if share(row, offer)], []
        for earlier in found:
            for times in count():
                if any(is_over(row, list(zip(offers, (*earlier, times), strict=False))) for row in own):
                    break
                longer.append((*earlier, times))
        found = longer
    return found


def limited_optimum(market, weigh=None):
    """With limits, backups, requirements and award rules; minus infinity if there is no allocation.

    A state says how often each valuation is served and each slice is used. Every set of bids is tried against each.
    `weigh(valuation, crews)` replaces the weights.
    """
    valuations, bids, rows = market["valuations"], market["bids"], all_limits(market)
    slices = [(n, task) for n, bid in enumerate(bids) for task in bid["tasks"]]
    demands = set(selections(valuations, rows))
    supplies = {
        tuple(accepted[n] * quantity(bids[n], task) for n, task in slices): accepted
        for accepted in selections(bids, rows)
    }

    @cache
    def covering(used):
        return [supply for supply in supplies if all(map(le, used, supply))]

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
                    if state[0] not in demands or not covering(state[1]):
                        break
                    best[state] = max(best.get(state, -math.inf), total + times * gain)

    required = [
        (n, (v["requester"], v["group"]) if v.get("group") else n)
        for n, v in enumerate(valuations)
        if v.get("required")
    ]

    @cache
    def cost(accepted):
        chosen = list(zip(bids, accepted, strict=True))
        fixed = [row["cost"] for row in market.get("fixed_costs", []) if amount(row, chosen)]
        return sum(fixed) + sum(times * bid["cost"] for bid, times in chosen)

    def is_allowed(served, accepted):
        chosen = list(zip([*valuations, *bids], served + accepted, strict=True))
        return not any(is_over(row, chosen) or is_under(row, chosen) for row in market.get("limits", []))

    record = -math.inf
    for (served, used), total in best.items():
        if {need for n, need in required if served[n]} == {need for _, need in required}:
            for supply in covering(used) if market.get("free_disposal") else supplies.keys() & [used]:
                if total - cost(supplies[supply]) > record and is_allowed(served, supplies[supply]):
                    record = total - cost(supplies[supply])
    return record
