"""Scenarios in which one buyer puts lots out to tender."""

import heapq
import math

from .draft import Draft


def routes(draft: Draft) -> None:
    """An authority lets all its bus routes, singly or in packages, and can run any of them itself at a high cost."""
    random = draft.random
    buses = [random.randint(4, 18) for _ in range(draft.scaled(60))]
    for operator in draft.names("op", 14):
        punctuality, depot = draft.trust(operator, random.choice((0.93, 0.96, 0.99))), random.randrange(len(buses))
        nearby = [route % len(buses) for route in range(depot, depot + 24)]
        packages = [draft.some(nearby, 2, 4) for _ in range(25)]
        for package in [*([route] for route in nearby), *packages]:
            size, discount = sum(map(buses.__getitem__, package)), 1.04 - 0.03 * len(package)
            cost = round(size * 200 * punctuality * discount * random.uniform(0.95, 1.05))
            draft.bid(operator, package, cost, uses={"buses": size})
        draft.limit(random.randint(50, 90), performer=operator, resource="buses")
    draft.trust("city", 1.0)
    for route, size in enumerate(buses):
        draft.want("authority", [route], 300 * size, required=True)
        draft.bid("city", [route], 290 * size)


def catalogue(draft: Draft) -> None:
    """A long list of single lots, and many small firms that each quote for far more of them than they can take."""
    random = draft.random
    values = [random.randint(500, 5000) for _ in range(draft.scaled(1000))]
    for lot, value in enumerate(values):
        draft.want("buyer", [lot], value)
    for firm in draft.names("firm", 200):
        draft.trust(firm, draft.figure(0.8, 0.99))
        for lot in random.sample(range(len(values)), 100):
            draft.bid(firm, [lot], round(random.uniform(0.4, 0.9) * values[lot]), uses={"lots": 1})
        draft.limit(random.randint(3, 12), performer=firm, resource="lots")


def sourcing(draft: Draft) -> None:
    """A buyer must place every lot, with few firms and no small orders. The incumbent is promised an order."""
    random = draft.random
    weights = [random.randint(5, 40) for _ in range(draft.scaled(60))]
    least, most = (round(sum(weights) / share / draft.scale) for share in (10, 3))
    for n, firm in enumerate(draft.names("firm", 20)):
        record, price = draft.trust(firm, random.choice((0.9, 0.95, 0.99))), random.uniform(90, 110)
        quoted = random.sample(range(len(weights)), 36)
        triples = [random.sample(quoted, 3) for _ in range(6)]
        for lots in [*([lot] for lot in quoted), *triples]:
            tonnes, discount = sum(map(weights.__getitem__, lots)), 1.02 - 0.02 * len(lots)
            cost = round(tonnes * price * record * random.uniform(0.85, 1.15) * discount)
            draft.bid(firm, lots, cost, uses={"tonnes": tonnes})
        draft.limits.append(
            {"performer": firm, "resource": "tonnes", "at_least": least, "at_most": most, "or_none": n > 0}
        )
    draft.limit(draft.scaled(6), count="performers")
    for lot, tonnes in enumerate(weights):
        draft.want("buyer", [lot], 150 * tonnes, required=True)


def plants(draft: Draft) -> None:
    """A chain of shops chooses which plants to open, and which of them supplies each shop: facility location."""
    random = draft.random
    shops = [((random.random(), random.random()), random.randint(5, 35)) for _ in range(draft.scaled(80))]
    for shop, (_, load) in enumerate(shops):
        draft.want("chain", [shop], 12 * load)
    for plant in draft.names("plant", 25):
        site, capacity = (random.random(), random.random()), random.randint(120, 360)
        draft.trust(plant, random.choice((0.95, 0.99)))
        ways = ((math.dist(site, place), shop, load) for shop, (place, load) in enumerate(shops))
        for distance, shop, load in heapq.nsmallest(40, ways):
            draft.bid(plant, [shop], round(10 * load * math.sqrt(draft.scale) * distance, 1), uses={"load": load})
        draft.limit(capacity, performer=plant, resource="load")
        draft.fixed_costs.append({"performer": plant, "cost": round(math.sqrt(capacity) * random.uniform(25, 35))})


def bulk(draft: Draft) -> None:
    """A mill buys set amounts of its goods, each from two firms or more, who sell by the lot and cheaper in bulk."""
    random = draft.random
    needs = {str(good): random.randrange(200, 1000, 10) for good in range(draft.scaled(12))}
    for firm in draft.names("firm", 20):
        record = draft.trust(firm, random.choice((0.9, 0.95, 0.99)))
        draft.fixed_costs.append({"performer": firm, "cost": random.randrange(200, 900, 50)})
        for good in random.sample(list(needs), 6):
            price = 10 * record * random.uniform(0.9, 1.1)
            for size in sorted(random.sample(range(40, 400, 10), 4)):
                draft.bid(firm, [good], round(size * price * (1 - size / 3000)), quantity=size)
    for good, amount in needs.items():
        draft.want("mill", [good], 14)
        draft.limits.append({"requester": "mill", "task": good, "at_least": amount})
    draft.limits += [{"count": "performers", "task": good, "at_least": 2} for good in needs]
