"""A market's terms as numbers, for the engine and for whatever else counts them."""

from collections import Counter
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..._common.checks import Floats, Ints
from ..stated.terms import ROLES, LimitKey, Terms, is_exclusion, millionths, whole_amount
from .rules import Rules
from .scopes import Sides


class Extras(NamedTuple):
    """The amounts of a resource's row and its limit are whole numbers with no common divisor among the amounts.

    An upper limit on all of an agent's offers is such a row too, in which each offer's amount is 1.
    """

    key_limit: Ints  # by key
    first_use: Ints  # by offer
    use_row: Ints
    use_amount: Floats
    resource_limit: Floats  # by row
    resource_unit: Floats  # the divisor that was taken out of it
    backups: Ints  # by valuation
    requirement: Ints  # by valuation, or -1. Serving any one valuation of a requirement meets it
    requirements: int
    rules: Rules | None


def key_limits(stated: Mapping[LimitKey, float], sides: Sides, count: int, key: Ints, group: Ints) -> Ints:
    """`key` goes by entry, and `group` by offer."""
    most = [1] * count
    if any(map(is_exclusion, stated)):
        keys, groups = iter(key.tolist()), iter(group.tolist())
        for role, side in zip(ROLES, sides, strict=True):
            for agent, bundle, name in zip(*side, strict=True):
                for task in bundle:
                    most[next(keys)] = int(stated.get((role, agent, "task", task), 1))
                if (own := next(groups)) >= 0 and name is not None:
                    most[own] = int(stated.get((role, agent, "group", name), 1))
    return np.array(most, np.int32)


def extras_of(
    terms: Terms, stated: Mapping[LimitKey, float], sides: Sides, key_limit: Ints, rules: Rules | None
) -> tuple[Extras, list[LimitKey]]:
    """With the limit that each resource row stands for."""
    counts, use_row, amounts = [], [], []
    of_agents = any(kind is None for _, _, kind, _ in stated)
    rows: dict[LimitKey, int] = {}
    owners = ((role, agent) for role, side in zip(ROLES, sides, strict=True) for agent in side.agents)
    for (role, agent), uses in zip(owners, terms.uses, strict=True):
        for resource, amount in uses:
            for key in ((role, agent, "resource", resource), (None, None, "resource", resource)):
                if key in stated and (whole := millionths(amount)):
                    use_row.append(rows.setdefault(key, len(rows)))
                    amounts.append(whole)
        if of_agents and (role, agent, None, None) in stated:
            use_row.append(rows.setdefault((role, agent, None, None), len(rows)))
            amounts.append(1)
        counts.append(len(amounts))
    units, used = np.zeros(len(rows), np.int64), np.array(amounts, np.int64)
    row = np.array(use_row, np.int32)
    np.gcd.at(units, row, used)
    room = np.array([whole_amount(key, stated[key]) for key in rows], np.int64) // units

    numbers: dict[object, int] = {}
    requirement = [
        numbers.setdefault(n if group is None else (agent, group), len(numbers)) if required else -1
        for n, (agent, group, required) in enumerate(zip(sides[0].agents, sides[0].groups, terms.required, strict=True))
    ]
    extras = Extras(
        key_limit,
        np.array([0, *counts], np.int32),
        row,
        (used // units[row]).astype(np.float64),
        room.astype(np.float64),
        units.astype(np.float64),
        np.array(terms.backups, np.int32),
        np.array(requirement, np.int32),
        len(numbers),
        rules,
    )
    return extras, list(rows)


def crew_counts(bids_by_performer: Counter[str], backups: int) -> list[int]:
    """For 0 to `backups` backups: how many crews one task's slices make, a crew's performers being all different."""
    of_size = [1] + [0] * (backups + 1)
    for bids in bids_by_performer.values():
        for size in range(backups + 1, 0, -1):
            of_size[size] += bids * of_size[size - 1]
    return list(accumulate(of_size[1:]))


def any_of(chances: list[float]) -> float:
    """That at least one attempt succeeds. A lone attempt keeps its figure to the last bit."""
    total = 0.0
    for chance in chances:
        total += (1 - total) * chance
    return total
