"""Which offers a row of `limits` or `fixed_costs` speaks of."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from ..stated.offers import Side
from ..stated.terms import EVERY_TASK, ROLES, LimitKey, Pairs, Terms, is_count, millionths

Sides = tuple[Side, Side]
Members = dict[int, int]  # offer -> what it adds to the scope's amount: 1, or millionths of a resource


def scopes_of(role: str, agent: str, bundle: tuple[str, ...], group: str | None, uses: Pairs) -> dict[LimitKey, int]:
    """All that hold this offer, and what it adds to each. It is outside a resource of which it uses 0."""
    scopes: dict[LimitKey, int] = {(role, agent, "task", task): 1 for task in bundle}
    scopes[role, agent, None, None] = 1
    if group is not None:
        scopes[role, agent, "group", group] = 1
    for name, amount in uses:
        if whole := millionths(amount):
            scopes[role, agent, "resource", name] = scopes[None, None, "resource", name] = whole
    return scopes


def offer_scopes(terms: Terms, sides: Sides) -> Iterator[dict[LimitKey, int]]:
    """Of each valuation, and then of each bid."""
    uses = iter(terms.uses)
    for role, side in zip(ROLES, sides, strict=True):
        for agent, bundle, group in zip(*side, strict=True):
            yield scopes_of(role, agent, bundle, group, next(uses))


def members_of(terms: Terms, sides: Sides, keys: Collection[LimitKey]) -> dict[LimitKey, Members]:
    """Of those of these scopes that hold an offer. In place of a count come the scopes of the agents that it counts."""
    members: dict[LimitKey, Members] = defaultdict(dict)
    counting = any(map(is_count, keys))
    for offer, scopes in enumerate(offer_scopes(terms, sides) if keys else ()):
        for key, amount in scopes.items():
            if key in keys or (counting and count_over(key) in keys):
                members[key][offer] = amount
    return dict(members)


def count_over(key: LimitKey) -> LimitKey:
    """The count in which an agent's scope counts as one."""
    return key[0], None, key[2], key[3]


def wildcards(terms: Terms, sides: Sides) -> dict[LimitKey, list[str]]:
    """The rows on `*` that stand for their agent's tasks, and those tasks."""
    starred = {row[0] for row in terms.limits if row[0][3] == EVERY_TASK and row[0][2] == "task"}
    tasks: dict[LimitKey, dict[str, None]] = defaultdict(dict)
    for role, side in zip(ROLES, sides, strict=True) if starred else ():
        for agent, bundle in zip(side.agents, side.bundles, strict=True):
            if (key := (role, agent, "task", EVERY_TASK)) in starred:
                tasks[key].update(dict.fromkeys(bundle))
    return {key: list(own) for key, own in tasks.items() if EVERY_TASK not in own}


def maxima_of(terms: Terms, wild: dict[LimitKey, list[str]]) -> dict[LimitKey, float]:
    """The upper limit of each scope that has one by some row."""
    maxima = {row[0]: row[1] for row in terms.limits if row[1] is not None}
    if len(maxima) < len(terms.limits):
        maxima = {limit.key: most for limit in terms.rows() if (most := limit.ceiling) is not None}
    for key, tasks in wild.items():
        most = maxima.pop(key)
        for task in tasks:
            maxima.setdefault((*key[:3], task), most)
    return maxima
