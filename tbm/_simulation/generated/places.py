"""Scenarios on a map, where a bundle's tasks lie near each other."""

import heapq
import math
from collections import defaultdict
from itertools import pairwise, product

from .draft import XOR, Draft

Point = tuple[float, float]
NEIGHBOURS = 4


def lanes(draft: Draft) -> None:
    """A shipper needs loads hauled between nearby cities, and carriers of varying punctuality quote for tours."""
    random, cities = draft.random, _scatter(draft, 40)
    roads = nearest(cities)
    length = {(a, b): 50 + 1000 * math.dist(cities[a], cities[b]) for a, ends in enumerate(roads) for b in ends}
    for (a, b), miles in length.items():
        draft.want("shipper", [f"{a}>{b}"], round(5 * miles))
    for carrier in draft.names("carrier", 30):
        punctuality = draft.trust(carrier, draft.figure(0.85, 0.99))
        for _ in range(25):
            stops = [random.randrange(len(cities))]
            for _ in range(random.randint(1, 6)):
                stops.append(random.choice(roads[stops[-1]]))
            legs = dict.fromkeys(pairwise(stops))
            haulage = sum(length[leg] for leg in legs) * random.uniform(1.8, 2.2) * punctuality
            draft.bid(carrier, (f"{a}>{b}" for a, b in legs), round(150 + haulage))


def rides(draft: Draft) -> None:
    """Two neighbours save by sharing a car, the more the closer they live. The graph of pairs has many odd cycles."""
    homes = _scatter(draft, 400)
    detour = 40 * math.sqrt(draft.scale)
    for a, b in sorted({(a, b) if a < b else (b, a) for a, near in enumerate(nearest(homes)) for b in near}):
        draft.want(f"{a}&{b}", [a, b], max(round(12 - detour * math.dist(homes[a], homes[b]), 2), 1))
    for home, rider in enumerate(draft.names("rider", 400)):
        draft.bid(rider, [home], 0)
        draft.trust(rider, 0.95)


def sensing(draft: Draft) -> None:
    """Agencies buy squares of four readings, each of some use alone, from phones that wander over a torus."""
    random, width = draft.random, round(12 * math.sqrt(draft.scale))
    for agency in draft.names("agency", 60):
        left, top = random.randrange(width - 1), random.randrange(width - 1)
        square = [f"{x},{y}" for x, y in product((left, left + 1), (top, top + 1))]
        alone: dict[tuple[str, ...], float] = {(cell,): random.randint(4, 8) for cell in square}
        draft.want(agency, square, random.randint(40, 60), parts=alone)
    for phone in draft.names("phone", 100):
        draft.trust(phone, random.choice((0.6, 0.7, 0.8, 0.9, 1.0)))
        for _ in range(2):
            walk = [complex(random.randrange(width), random.randrange(width))]
            for _ in range(random.randint(3, 8)):
                walk.append(walk[-1] + random.choice((1, -1, 1j, -1j)))
            cells = dict.fromkeys(f"{int(at.real) % width},{int(at.imag) % width}" for at in walk[:-1])
            draft.bid(phone, cells, random.randint(0, 6) + 3 * len(cells), XOR)


def towns(draft: Draft) -> None:
    """Small markets that would be independent, but for a roamer who can serve only one of them."""
    for town in range(draft.scaled(40)):
        local = [f"{town}.{n}" for n in range(6)]
        for add, role, agents, prices in ((draft.want, "r", 8, (20, 30)), (draft.bid, "p", 6, (5, 12))):
            for n in range(agents):
                tasks = draft.some(local, 2, 3)
                add(f"{role}{town}.{n}", tasks, draft.figure(*prices, times=len(tasks)))
        draft.bid("roamer", [local[0]], 12, XOR)


def towers(draft: Draft) -> None:
    """A town wants a signal in each of its blocks, and a mast reaches all those within its range."""
    random, width = draft.random, round(16 * math.sqrt(draft.scale))
    for mast in draft.names("mast", 150):
        site, reach = (random.uniform(0, width), random.uniform(0, width)), random.choice((1.5, 2, 2.5))
        square = product(*(range(max(int(at) - 3, 0), min(int(at) + 4, width)) for at in site))
        if blocks := [f"{x},{y}" for x, y in square if math.dist(site, (x, y)) <= reach]:
            draft.bid(mast, blocks, round(20 * reach))
            draft.trust(mast, random.choice((0.9, 0.99)))
    for x, y in product(range(width), repeat=2):
        draft.want("town", [f"{x},{y}"], random.choice((5, 10, 20)))


def nearest(points: list[Point]) -> list[list[int]]:
    """For each point of the unit square, its nearest others, the closest first. A grid keeps the work linear."""
    side = max(math.isqrt(len(points) // NEIGHBOURS), 1)
    cells = defaultdict(list)
    for number, (x, y) in enumerate(points):
        cells[int(x * side), int(y * side)].append(number)

    def around(point: Point) -> list[int]:
        column, row, reach = int(point[0] * side), int(point[1] * side), 1
        while True:
            block = product(range(column - reach, column + reach + 1), range(row - reach, row + reach + 1))
            found = ((math.dist(point, points[n]), n) for cell in block for n in cells.get(cell, ()))
            best = heapq.nsmallest(NEIGHBOURS + 1, found)
            # Whatever lies outside the block is at least `reach` cells away.
            if reach >= side or (len(best) > NEIGHBOURS and best[-1][0] < reach / side):
                return [n for _, n in best[1:]]
            reach += 1

    return [around(point) for point in points]


def _scatter(draft: Draft, count: int) -> list[Point]:
    return [(draft.random.random(), draft.random.random()) for _ in range(draft.scaled(count))]
