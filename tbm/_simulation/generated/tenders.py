"""Scenarios in which one buyer puts lots out to tender."""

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
