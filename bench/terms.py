"""Limits, backups and award rules for the hunt's markets. A performer to fall back on keeps nearly all feasible."""

import math
from collections import Counter
from random import Random
from typing import NamedTuple

FALLBACK = "house"
RULES = ("fixed", "counts", "least", "shares", "quantities")


class Terms(NamedTuple):
    limits: str = "none"
    backups: int = 0
    required: float = 0  # the share of requesters that require their first valuation
    rules: str = "none"


def draw_terms(random: Random) -> Terms:
    pick = random.choice
    return Terms(
        limits=pick(("none", "tasks", "tasks", "agents", "hours", "hours", "two", "shared")),
        backups=pick((0, 0, 0, 0, 1, 2)),
        required=pick((0, 0, 0, 0.3, 1)),
        rules=pick(("none", "none", "none", *RULES, "all")),
    )


def add_terms(market: dict, terms: Terms, random: Random) -> None:
    """To a market in JSON form. Limits are drawn as shares of what the offers would take, so that they bind."""
    valuations, bids = market["valuations"], market["bids"]
    limits, fixed_costs = market.setdefault("limits", []), market.setdefault("fixed_costs", [])
    rules, own = RULES if terms.rules == "all" else (terms.rules,), {}
    for bid in bids:
        own.setdefault(bid["performer"], []).append(bid)

    if terms.limits == "tasks" or "quantities" in rules:
        for requester in dict.fromkeys(valuation["requester"] for valuation in valuations):
            limits.append({"requester": requester, "task": "*", "at_most": random.randint(1, 12)})
    for bid in bids if "quantities" in rules else ():
        bid["quantity"] = size = random.randint(1, 9)
        bid["cost"] = round(bid["cost"] * size**0.95, 2)
    resources = {"hours": ["hours"], "two": ["hours", "fuel"], "shared": ["fuel"]}.get(terms.limits, [])
    for bid in bids:
        bid["uses"] = {name: len(bid["tasks"]) * random.randint(3, 20) for name in resources}
    if terms.limits == "shared":
        limits.append(
            {"resource": "fuel", "at_most": sum(bid["uses"]["fuel"] for bid in bids) // random.randint(4, 12)}
        )
    for performer, offers in own.items():
        if terms.limits == "tasks":
            limits.append({"performer": performer, "task": "*", "at_most": random.randint(1, 12)})
        if terms.limits == "agents":
            limits.append({"performer": performer, "at_most": random.randint(1, len(offers))})
        for name in resources if terms.limits != "shared" else ():
            amounts = [bid["uses"][name] for bid in offers]
            limits.append({"performer": performer, "resource": name, "at_most": max(sum(amounts) // 2, *amounts)})
        if "fixed" in rules:
            fixed_costs.append({"performer": performer, "cost": round(offers[0]["cost"] * random.uniform(0.2, 2), 2)})
        if "least" in rules:
            for bid in offers:
                bid["uses"]["tonnes"] = len(bid["tasks"]) * random.randint(5, 15)
            least = math.ceil(sum(bid["uses"]["tonnes"] for bid in offers) * random.uniform(0.2, 0.6))
            limits.append({"performer": performer, "resource": "tonnes", "at_least": least, "or_none": True})
    if "counts" in rules:
        limits.append({"count": "performers", "at_most": 2 + len(own) // random.randint(3, 10)})
    if "shares" in rules:
        limits.append({"count": "requesters", "at_least": 1 + len({v["requester"] for v in valuations}) // 8})

    for valuation in valuations:
        valuation["backups"] = terms.backups * (len(valuation["tasks"]) <= 2)
    first = {valuation["requester"]: valuation for valuation in reversed(valuations)}
    for valuation in first.values():
        valuation["required"] = random.random() < terms.required
    if terms.required or "shares" in rules:
        wanted = Counter(task for valuation in first.values() for task in valuation["tasks"])
        price = max(valuation["value"] / len(valuation["tasks"]) for valuation in valuations)
        bids += [{"performer": FALLBACK, "tasks": [task], "cost": round(price, 2)} for task in wanted]
        limits += [{"performer": FALLBACK, "task": task, "at_most": times} for task, times in wanted.items()]
