"""Minimums, counts, fixed costs and quantities as numbers: an integer programme's extra columns and rows."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..._common.checks import Floats, Ints
from ..stated.terms import Limit, LimitKey, Terms, is_count, quantity_of, whole_amount
from .scopes import Sides, count_over, members_of


class Rules(NamedTuple):
    """An indicator is 1 exactly when any of its members is chosen. The variables are the offers, then the indicators.

    Each row says sum(amount * variable) <= limit, in whole numbers with no common divisor among the amounts. A row
    that no offer can meet has no terms, and a negative limit.
    """

    quantity: Floats  # by slice
    first_member: Ints  # by indicator
    member: Ints  # offers, in rising order. No indicator is without one
    indicator_cost: Floats
    indicator_agent: Ints  # or -1
    first_term: Ints  # by variable
    term_row: Ints
    term_amount: Floats
    row_limit: Floats
    row_agent: Ints  # with whom the row leaves the market, or -1


def rules_of(terms: Terms, sides: Sides, agents: Mapping[str, int]) -> tuple[Rules | None, list[int]]:
    """With the position in `limits` of the row behind each of its own."""
    binding = {n: Limit(*row) for n, row in enumerate(terms.limits) if len(row) > 2 or is_count(row[0])}
    charged = {key: cost for key, cost in terms.fixed_costs if cost}
    if not (binding or charged or terms.quantities):
        return None, []
    members = members_of(terms, sides, {*charged, *(limit.key for limit in binding.values())})
    counted = defaultdict(list)
    for key in members:
        counted[count_over(key)].append(key)

    offers = len(terms.uses)
    indicators: dict[tuple[int, tuple[int, ...]], int] = {}  # scopes that hold the same offers share one

    def agent_of(key: LimitKey) -> int:
        return -1 if key[1] is None else agents.get(key[1], -1)

    def indicator(key: LimitKey) -> int:
        return offers + indicators.setdefault((agent_of(key), tuple(members[key])), len(indicators))

    rows: list[tuple[int, dict[int, int], int]] = []  # position, amounts by variable, limit
    for n, limit in binding.items():
        own, least = members.get(limit.key, {}), whole_amount(limit.key, limit.least)
        if is_count(limit.key):
            if limit.most is not None and limit.most < len(counted[limit.key]):
                rows.append((n, dict.fromkeys(map(indicator, counted[limit.key]), 1), int(limit.most)))
            if least:
                rows.append((n, dict.fromkeys(map(indicator, counted[limit.key]), -1), -least))
        elif least:
            unit = math.gcd(*own.values()) or least
            amounts, least = {offer: -amount // unit for offer, amount in own.items()}, -(-least // unit)
            if not limit.or_none:
                rows.append((n, amounts, -least))
            elif own:
                rows.append((n, {**amounts, indicator(limit.key): least}, 0))
    costs = defaultdict(list)
    for key, cost in charged.items():
        if key in members:
            costs[indicator(key)].append(cost)

    variable = np.array([each for _, amounts, _ in rows for each in amounts], np.intp)
    order, variables = variable.argsort(kind="stable"), offers + len(indicators)
    quantities = zip(sides[1].bundles, terms.quantities or [1] * len(sides[1].bundles), strict=True)
    rules = Rules(
        np.array([each for bundle, stated in quantities for each in quantity_of(bundle, stated)], np.float64),
        np.array([*accumulate((len(own) for _, own in indicators), initial=0)], np.int32),
        np.array([offer for _, own in indicators for offer in own], np.int32),
        np.array([math.fsum(costs[n]) for n in range(offers, variables)], np.float64),
        np.array([agent for agent, _ in indicators], np.int32),
        variable[order].searchsorted(np.arange(variables + 1)).astype(np.int32),
        np.array([row for row, (_, amounts, _) in enumerate(rows) for _ in amounts], np.int32)[order],
        np.array([amount for _, amounts, _ in rows for amount in amounts.values()], np.float64)[order],
        np.array([most for _, _, most in rows], np.float64),
        np.array([agent_of(binding[n].key) for n, _, _ in rows], np.int32),
    )
    return rules if rows or indicators or terms.quantities else None, [n for n, _, _ in rows]
