"""Scenarios whose difficulty lies in the bundles: they are long, or their parts have worth."""

from itertools import combinations, product

from .draft import XOR, Draft


def projects(draft: Draft) -> None:
    """A building takes five trades out of 14, which contractors offer only in packages."""
    random, trades = draft.random, range(14)
    for contractor in draft.names("c", 16):
        premium = draft.trust(contractor, random.choice((0.9, 0.95, 0.99))) ** 4
        for size in range(3, 6):
            draft.bid(contractor, random.sample(trades, size), round(100 * size * premium, -1), XOR)
    for builder in draft.names("b", 16):
        draft.want(builder, random.sample(trades, 5), random.randrange(1000, 1600, 50))


def panels(draft: Draft) -> None:
    """A paper goes to referees in four fields, and is fully served once two of them reply."""
    random, fields = draft.random, draft.names("", 24)
    for editor in draft.names("editor", 30):
        panel = random.sample(fields, 4)
        value = random.choice((50, 60, 80))
        draft.want(editor, panel, value, parts=dict.fromkeys([*combinations(panel, 2), *combinations(panel, 3)], value))
    reviewers = draft.names("reviewer", 90)
    for reviewer in reviewers:
        for field in random.sample(fields, 2):
            draft.bid(reviewer, [field], random.choice((5, 10)), XOR)
    for reviewer in reviewers:
        draft.trust(reviewer, random.choice((0.3, 0.5, 0.7, 0.9)))


def race(draft: Draft) -> None:
    """Twelve approaches to one discovery, each with labs from hopeless and cheap to promising and dear."""
    approaches, labs = range(12), draft.scaled(8)
    draft.want("sponsor", approaches, 1000, XOR)
    for approach in approaches:
        draft.want("sponsor", [approach], 1000, XOR)
        for rank in range(labs):
            lab = f"lab{approach}.{rank}"
            promise = draft.trust(lab, round(0.6 * (rank + draft.random.random()) / labs, 4))
            draft.bid(lab, [approach], round(100 * promise**2, 3))


def assembly(draft: Draft) -> None:
    """A product fails with any of its 16 components, though the first two together keep a little worth."""
    components = range(16)
    for component, n in product(components, range(draft.scaled(6))):
        maker = f"maker{component}.{n}"
        quality = draft.trust(maker, draft.figure(0.85, 1, digits=3))
        draft.bid(maker, [component], round(400 * (quality - 0.85) ** 2 + 5, 2))
    for requester in draft.names("r", 5):
        draft.want(requester, components, draft.figure(480, 800), parts={("0", "1"): 30})


def packages(draft: Draft) -> None:
    """Both sides deal in bundles of up to five or six, and every slice must be used, so few trades are feasible."""
    for performer, requester in zip(draft.names("p", 40), draft.names("r", 40), strict=True):
        reliability = draft.trust(performer, draft.figure(0.7, 1))
        for _ in range(2):
            supply, demand = draft.some(range(20), 2, 5), draft.some(range(20), 2, 6)
            draft.bid(performer, supply, round(len(supply) * draft.random.uniform(10, 15) * reliability, 2), XOR)
            draft.want(requester, demand, draft.figure(25, 50, times=len(demand)), XOR)
