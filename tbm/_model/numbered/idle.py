"""Rows that touch no offer, and resources that no row counts. They are most often one name spelt two ways."""

from ..._common import checks
from ..._common.findings import warn_of
from ..._common.spelling import near_matches
from ..stated.offers import terms_in
from ..stated.terms import ROLES, LimitKey, described
from .layout import Layout
from .scopes import count_over


def warn_of_idle_terms(layout: Layout) -> None:
    terms, touched = terms_in(layout.columns), _touched(layout)
    idle = [limit for limit in terms.rows() if limit.key not in touched]
    unpaid = [key for key, _ in terms.fixed_costs if key not in touched]
    if idle or unpaid:
        said = _with_guesses([*(limit.key for limit in idle), *unpaid], touched)
        for demanding, outcome in ((False, "and are not used"), (True, "so their minimums cannot be met")):
            own = [said[limit.key] for limit in idle if limit.is_demanding == demanding]
            warn_of(f"these limits touch no offer, {outcome}", own)
        warn_of("these fixed costs touch no bid, and are never paid", [said[key] for key in unpaid])
    limited = {row[0][3] for row in (*terms.limits, *terms.fixed_costs) if row[0][2] == "resource"}
    used = dict.fromkeys(name for own in terms.uses for name, _ in own)
    free = [checks.show(name) for name in used if name not in limited]
    warn_of("these resources are used but never limited, and so do not count", free)


def _with_guesses(keys: list[LimitKey], touched: set[LimitKey]) -> dict[LimitKey, str]:
    """Each scope in words, with the offers' name that one of its own nearly spells."""
    guesses: dict[tuple[int, str | None], str] = {}
    for place in (1, 3):  # the agent, and the task, group or resource
        ours, theirs = (frozenset(filter(None, (key[place] for key in each))) for each in (keys, touched))
        for stranger, name, _ in near_matches(ours - theirs, theirs, place == 1):
            guesses.setdefault((place, stranger), f" (did you mean {checks.show(name)}?)")
    return {key: described(key) + "".join(guesses.get((place, key[place]), "") for place in (1, 3)) for key in keys}


def _touched(layout: Layout) -> set[LimitKey]:
    """An offer that states a use of 0 spells the resource right, and so touches it."""
    terms, touched = terms_in(layout.columns), set(layout.wildcards)
    uses = iter(terms.uses)
    for role, side in zip(ROLES, (layout.wanted, layout.offered), strict=True):
        touched.update([(role, agent, None, None) for agent in set(side.agents)])
        for agent, bundle, group in zip(*side, strict=True):
            touched.update([(role, agent, "task", task) for task in bundle])
            touched.update([(role, agent, "resource", name) for name, _ in next(uses)])
            if group is not None:
                touched.add((role, agent, "group", group))
    if any(row[0][1] is None for row in terms.limits):
        shared = {count_over(key) for key in touched if key not in layout.wildcards}
        touched.update(shared, [(None, None, kind, name) for _, _, kind, name in shared if kind == "resource"])
    return touched
