"""Scenarios that pair things off: assignment problems, and matchings whose relaxation has odd sets or symmetry."""

from itertools import chain, combinations, product

from .draft import XOR, Draft


def counter(draft: Draft) -> None:
    """Buyers and sellers of one and the same task."""
    for buyer in draft.names("buyer", 500):
        draft.want(buyer, ["job"], draft.figure(50, 100))
    sellers = draft.names("seller", 500)
    for seller in sellers:
        draft.bid(seller, ["job"], draft.figure(1, 80))
    for seller in sellers:
        draft.trust(seller, draft.figure(0.5, 1, digits=3))


def crowd(draft: Draft) -> None:
    """As many workers as jobs. A worker bids on 30 of them, and can do one."""
    random, jobs = draft.random, draft.names("", 300)
    for worker in draft.names("w", 300):
        ability = random.uniform(0.6, 0.95)
        for job in random.sample(jobs, 30):
            draft.bid(worker, [job], random.randint(1, 8), XOR)
            draft.trust(worker, round(ability + random.uniform(-0.05, 0.05), 2), job)
    for n, job in enumerate(jobs):
        draft.want(f"r{n % 20}", [job], random.randint(10, 20))


def swaps(draft: Draft) -> None:
    """Kidney exchange. A ring of two or three donor-patient pairs goes ahead only if all of them do."""
    random, pairs = draft.random, draft.names("pair", 120)
    ease = [random.choice((0.03, 0.03, 0.25)) for _ in pairs]
    # The order in which these sets are walked numbers the rings, so they must stay sets.
    suits = [
        {patient for patient, chance in enumerate(ease) if patient != donor and random.random() < chance}
        for donor in range(len(pairs))
    ]
    # A ring is written from its lowest pair.
    paths: list[tuple[int, ...]] = [(a, b) for a, patients in enumerate(suits) for b in patients if b > a]
    longer = ((*path, c) for path in paths for c in suits[path[1]] if c > path[0])
    for n, ring in enumerate(path for path in chain(paths, longer) if path[0] in suits[path[-1]]):
        draft.want(f"cycle{n}", ring, len(ring))
    for n, pair in enumerate(pairs):
        draft.bid(pair, [n], 0)
        draft.trust(pair, random.choice((0.7, 0.9)))


def doubles(draft: Draft) -> None:
    """An odd number of loads, and vans that carry two or none."""
    loads = draft.scaled(24) | 1
    for load in range(loads):
        draft.want(f"r{load}", [load], draft.figure(29, 31))
    for van in range(5 * loads):
        draft.bid(f"van{van}", draft.random.sample(range(loads), 2), draft.figure(9, 11))


def menus(draft: Draft) -> None:
    """A requester values each pair among three tasks. The pairs exclude each other by overlap, with no group."""
    tasks = draft.names("", 40)
    for requester in draft.names("r", 30):
        for two in combinations(draft.random.sample(tasks, 3), 2):
            draft.want(requester, two, draft.figure(45, 55))
    for task, n in product(tasks, range(3)):
        draft.bid(f"p{task}.{n}", [task], draft.figure(5, 15))


def clones(draft: Draft) -> None:
    """Six types of requester and six of performer, with dozens of exact copies of each."""
    random = draft.random

    def offers(price: int, step: int) -> list[tuple[list[str], int]]:
        return [(random.sample("abcdef", size), price * size + step * random.randint(0, 3)) for size in (2, 2, 3)]

    for kind in range(6):
        wishes = offers(10, 5)
        for requester, (tasks, value) in product(draft.names(f"r{kind}.", random.randint(15, 35)), wishes):
            draft.want(requester, tasks, value, XOR)
    for kind in range(6):
        quotes, reliability = offers(3, 1), random.choice((0.8, 0.95))
        for performer, (tasks, cost) in product(draft.names(f"p{kind}.", random.randint(15, 35)), quotes):
            draft.bid(performer, tasks, cost, XOR)
            draft.trust(performer, reliability)
