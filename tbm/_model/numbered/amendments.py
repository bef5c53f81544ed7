"""A layout's extras after a change that moves no offer: one forced in, a row lifted, or agents made optional."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._common.checks import Floats, Ints
from ..stated.offers import terms_in
from ..stated.terms import Limit, LimitKey, is_exclusion
from .extras import Extras, key_limits
from .layout import Layout, ints
from .rules import Rules
from .scopes import maxima_of, members_of


def with_offer_forced(layout: Layout, offer: int) -> Extras:
    """With one more rule: that it is chosen at least once."""
    extras, rules = _spelt_out(layout)
    return extras._replace(rules=_with_terms(_with_rows(rules, [-1]), [offer], [len(rules.row_limit)], [-1]))


def with_row_lifted(layout: Layout, position: int) -> Extras:
    """A row on a task or a group loses its minimum and admits one more. Any other loses all its terms.

    The rows keep their numbers, so that the warm start of the market as it was still suits.
    """
    extras, terms, arrays = _spelt_out(layout)[0], terms_in(layout.columns), layout.arrays
    limit, rows = Limit(*terms.limits[position]), terms.limits[:position] + terms.limits[position + 1 :]
    if is_exclusion(limit.key):
        rows += ((limit.key, (limit.ceiling or 0) + 1),)
    maxima = maxima_of(terms._replace(limits=rows), dict(layout.wildcards))
    if is_exclusion(limit.key):
        sides = layout.wanted, layout.offered
        extras = extras._replace(key_limit=key_limits(maxima, sides, arrays.keys, arrays.key, arrays.group))
    kept = np.array([key in maxima for key in layout.resource_rows], bool)[extras.use_row]
    extras = extras._replace(
        first_use=_starts(extras.first_use, kept), use_row=extras.use_row[kept], use_amount=extras.use_amount[kept]
    )
    if layout.extras is None or (rules := layout.extras.rules) is None:
        return extras._replace(rules=None)
    lifted = ints(layout.rule_rows) == position
    kept = ~lifted[rules.term_row]
    rules = rules._replace(
        first_term=_starts(rules.first_term, kept),
        term_row=rules.term_row[kept],
        term_amount=rules.term_amount[kept],
        row_limit=np.where(lifted, 0.0, rules.row_limit),
    )
    return extras._replace(rules=rules)


def liftable_rows(layout: Layout, positions: Iterable[int]) -> list[int]:
    """Those that are the only row on their task or group."""
    rows = list(terms_in(layout.columns).rows())
    times = Counter(row.key for row in rows)
    return [n for n in positions if is_exclusion(rows[n].key) and times[rows[n].key] == 1]


def with_rows_liftable(layout: Layout, positions: Sequence[int]) -> Extras:
    """The same allocations, but each of these rows is lifted when its own agent leaves, who has no offers.

    Its task or group admits one more, and a rule of that agent's takes this back. The agent's number is the row's
    position, counted on from the market's agents.
    """
    (extras, rules), terms, arrays = _spelt_out(layout), terms_in(layout.columns), layout.arrays
    rows, wild, sides = list(terms.rows()), dict(layout.wildcards), (layout.wanted, layout.offered)
    maxima, stated = maxima_of(terms, wild), {row.key for row in rows}
    position_of: dict[LimitKey, int] = {}
    for n in positions:
        key = rows[n].key
        starred = [own for task in wild.get(key, ()) if (own := (*key[:3], task)) not in stated]
        position_of |= dict.fromkeys(starred if key in wild else [key], n)
    members, first = members_of(terms, sides, position_of), len(rules.row_limit)
    pairs = [(offer, row, 1) for row, own in enumerate(members.values(), first) for offer in own]
    rules = _with_terms(_with_rows(rules, [maxima[key] for key in members]), *np.reshape(pairs, (-1, 3)).T)
    behind = ints([*layout.rule_rows, *map(position_of.__getitem__, members)])
    agents = np.where(np.isin(behind, positions), len(layout.agents) + behind, rules.row_agent).astype(np.int32)
    maxima |= {key: maxima[key] + 1 for key in members}
    key_limit = key_limits(maxima, sides, arrays.keys, arrays.key, arrays.group)
    return extras._replace(key_limit=key_limit, rules=rules._replace(row_agent=agents))


class EntryCharges:
    """Each of these agents has an indicator of winning anything, and its minimums and requirements hold only then.

    So the allocations are those of the markets without any set of the agents, all together.
    """

    def __init__(self, layout: Layout, agents: Sequence[str]) -> None:
        extras, rules = _spelt_out(layout)
        offers, owners = len(layout.arrays.agent), layout.arrays.agent.tolist()
        own = defaultdict(list)
        for offer, agent in enumerate(owners):
            own[agent].append(offer)
        members = [tuple(each.tolist()) for each in np.split(rules.member, rules.first_member[1:])[:-1]]
        known, indicator = {each: n for n, each in enumerate(members)}, {}
        for agent in map(layout.agents.__getitem__, agents):
            indicator[agent] = known.get(tuple(own[agent]), len(members))
            members += [tuple(own[agent])] * (indicator[agent] == len(members))
        added = len(members) - len(rules.indicator_cost)
        rules = rules._replace(
            first_member=np.cumsum([0, *map(len, members)], dtype=np.int32),
            member=ints(offer for each in members for offer in each),
            indicator_cost=np.pad(rules.indicator_cost, (0, added)),
            indicator_agent=ints(owners[each[0]] for each in members),
            first_term=np.pad(rules.first_term, (0, added), mode="edge"),
        )

        terms, limits, requirement = [], rules.row_limit.copy(), extras.requirement.copy()
        for row, agent in enumerate(rules.row_agent.tolist()):
            if agent in indicator and limits[row] < 0:
                terms.append((offers + indicator[agent], row, -limits[row]))
                limits[row] = 0
        rules = rules._replace(row_limit=limits)
        required = [valuations for valuations in layout.requirements if owners[valuations[0]] in indicator]
        for row, valuations in enumerate(required, len(limits)):
            terms += [(offers + indicator[owners[valuations[0]]], row, 1), *((n, row, -1) for n in valuations)]
            requirement[valuations] = -1
        self._rules = _with_terms(_with_rows(rules, [0] * len(required)), *np.reshape(terms, (-1, 3)).T)
        self._extras, self._indicators = extras._replace(requirement=requirement), list(indicator.values())

    def of(self, charges: Floats) -> Extras:
        """One for each of the agents, which it pays once if it wins anything."""
        costs = self._rules.indicator_cost.copy()
        costs[self._indicators] += charges
        return self._extras._replace(rules=self._rules._replace(indicator_cost=costs))


def _spelt_out(layout: Layout) -> tuple[Extras, Rules]:
    """Where the layout has none, those that say nothing."""
    arrays, count, none, nothing = layout.arrays, layout.valuation_count, ints([]), np.empty(0)
    no_terms = np.zeros(len(arrays.agent) + 1, np.int32)
    extras = layout.extras or Extras(
        np.ones(arrays.keys, np.int32),
        *(no_terms, none, nothing, nothing, nothing),
        *(np.zeros(count, np.int32), np.full(count, -1, np.int32), 0, None),
    )
    quantities = np.ones(len(arrays.task) - layout.first_slice)
    rules = extras.rules or Rules(quantities, ints([0]), none, nothing, none, no_terms, none, nothing, nothing, none)
    return extras, rules


def _with_rows(rules: Rules, limits: Sequence[float]) -> Rules:
    return rules._replace(
        row_limit=np.append(rules.row_limit, limits), row_agent=np.append(rules.row_agent, ints([-1] * len(limits)))
    )


def _with_terms(rules: Rules, variables: ArrayLike, rows: ArrayLike, amounts: ArrayLike) -> Rules:
    places = np.arange(len(rules.first_term))
    variable = np.append(places[:-1].repeat(np.diff(rules.first_term)), variables)
    order = variable.argsort(kind="stable")
    return rules._replace(
        first_term=variable[order].searchsorted(places).astype(np.int32),
        term_row=np.append(rules.term_row, rows).astype(np.int32)[order],
        term_amount=np.append(rules.term_amount, amounts)[order],
    )


def _starts(starts: Ints, kept: NDArray[np.bool_]) -> Ints:
    """Of lists that lie end to end, once only the flagged items are left."""
    return np.append(0, kept.cumsum()).astype(np.int32)[starts]
