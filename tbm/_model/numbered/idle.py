"""Rows that touch no offer, and resources that no row counts. They are most often one name spelt two ways."""

from ..._common import checks
from ..._common.display import listed
from ..._common.errors import warn
from ..stated.offers import terms_in
from ..stated.terms import ROLES, LimitKey, described
from .layout import Layout
from .scopes import count_over


def warn_of_idle_terms(layout: Layout) -> None:
    terms, touched = terms_in(layout.columns), _touched(layout)
    idle = [limit for limit in terms.rows() if limit.key not in touched]
    if unused := [described(limit.key) for limit in idle if not limit.is_demanding]:
        warn(f"these limits touch no offer, and are not used: {listed(unused)}")
    if unmet := [described(limit.key) for limit in idle if limit.is_demanding]:
        warn(f"these limits touch no offer, so their minimums cannot be met: {listed(unmet)}")
    if unpaid := [described(key) for key, _ in terms.fixed_costs if key not in touched]:
        warn(f"these fixed costs touch no bid, and are never paid: {listed(unpaid)}")
    limited = {row[0][3] for row in (*terms.limits, *terms.fixed_costs) if row[0][2] == "resource"}
    used = dict.fromkeys(name for own in terms.uses for name, _ in own)
    if free := [checks.show(name) for name in used if name not in limited]:
        warn(f"these resources are used but never limited, and so do not count: {listed(free)}")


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
