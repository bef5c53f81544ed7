"""Names that are all in use, and so alike that they may be one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from ..._common import checks
from ..._common.findings import warn_of
from ..._common.spelling import Differs, folded, may_be_near, near_pairs
from ..numbered.layout import Layout
from ..stated.offers import Side, terms_in
from .opinions import Opinions


def warn_of_lookalikes(layout: Layout, opinions: Opinions) -> None:
    names: set[Any] = {*layout.agents, *layout.tasks}
    names.update(*opinions.coded_rows.names)
    names.discard(None)
    if opinions.reports or opinions.weights:
        names.update(*opinions.names())
    if not _plainly_distinct(names):
        agents, tasks = opinions.names()
        _warn_of_twins("agents", [*layout.agents, *agents])
        _warn_of_twins("tasks", [*layout.tasks, *tasks])
    if may_be_near(names):
        _warn("agents", _like_agents(layout, opinions))
        _warn("tasks", _like_tasks(layout))
    for side in (layout.wanted, layout.offered):
        if any(side.groups):
            _warn("groups", _like_groups(side))


def _plainly_distinct(names: set[str]) -> bool:
    """No name is blank, so with as many words as names each is one word."""
    text = " ".join(names)
    return text.isascii() and len(words := text.lower().split()) == len(names) == len(set(words))


def _warn_of_twins(what: str, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    twins = [(twin, name) for name in dict.fromkeys(names) if (twin := seen.setdefault(folded(name), name)) != name]
    _warn(what, twins, "differ only in letter case or spacing")


def _warn(what: str, pairs: Iterable[tuple[str, str]], how: str = "are spelt nearly alike") -> None:
    warn_of(f"these {what} {how}, and count as two", [" and ".join(map(checks.show, pair)) for pair in pairs])


def _like_agents(layout: Layout, opinions: Opinions) -> Iterator[tuple[str, str]]:
    """A table with a row for each knows them as two. One with a row for one alone may have lost the other."""
    reporters = dict.fromkeys(key[0] for key in opinions.reports or ())
    pairs = near_pairs([*layout.agents, *reporters], True)
    if not pairs:
        return
    terms = terms_in(layout.columns)
    tables = [
        {row[0][1] for row in terms.limits},
        {row[0][1] for row in terms.fixed_costs},
        {key[1] for key in (*opinions.rows, *(opinions.reports or ()))},
    ]
    bundles = defaultdict[str, set[frozenset[str]]](set)
    for side in (layout.wanted, layout.offered):
        for agent, bundle in zip(side.agents, side.bundles, strict=True):
            bundles[agent].add(frozenset(bundle))
    for one, other, how in pairs:
        rows = {(one in table) + (other in table) for table in tables}
        peers = any(one in role and other in role for role in (layout.requesters, layout.performers))
        rivals = not bundles[one].isdisjoint(bundles[other])
        if 2 in rows:
            most = Differs.MARKS
        elif peers and 1 in rows:
            most = Differs.ENDING
        elif (peers and not rivals) or one not in layout.agents or other not in layout.agents:
            most = Differs.LETTER
        else:
            most = Differs.ORDER
        if Differs.CASE < how <= most:
            yield one, other


def _like_tasks(layout: Layout) -> Iterator[tuple[str, str]]:
    """Those that the same sides name: `slips` has the others. Painting and printing are ordinary tasks."""
    pairs = [pair for pair in near_pairs(layout.tasks, False) if Differs.CASE < pair[2] <= Differs.ORDER]
    sides = [set().union(*side.bundles) for side in (layout.wanted, layout.offered) if pairs]
    return ((one, other) for one, other, _ in pairs if all((one in side) == (other in side) for side in sides))


def _like_groups(side: Side) -> Iterator[tuple[str, str]]:
    """Of one agent."""
    groups: Any = dict.fromkeys(side.groups)
    groups.pop(None, None)
    if may_be_near(groups):
        owners = defaultdict[str | None, set[str]](set)
        for agent, group in zip(side.agents, side.groups, strict=True):
            owners[group].add(agent)
        for one, other, how in near_pairs(groups, False):
            if how <= Differs.LETTER and not owners[one].isdisjoint(owners[other]):
                yield one, other
