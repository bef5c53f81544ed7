"""Names that do not meet: rows about no offer, and tasks that only one side names."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from operator import itemgetter

from ..._common import checks
from ..._common.errors import MarketError
from ..._common.findings import warn_of
from ..._common.spelling import Differs, near_matches
from ..numbered.layout import Layout
from .opinions import COLUMNS, Key, Opinions, Table

Bundles = tuple[tuple[str, ...], ...]

_FEW = 32  # tasks in all the offers, up to which it is quicker to recall a market's bundles than to look again


def warn_of_stray_tasks(layout: Layout) -> None:
    """A task that nobody bids on, or nobody wants, beside one that it nearly spells."""
    few = len(layout.arrays.task) <= _FEW
    if slips := (_remembered if few else _stray_tasks)(layout.wanted.bundles, layout.offered.bundles):
        warn_of("these tasks are spelt nearly alike, and count as two", slips)


def _stray_tasks(wants: Bundles, bids: Bundles) -> list[str]:
    wanted, offered = frozenset().union(*wants), frozenset().union(*bids)
    if wanted == offered:
        return []
    pairs = {(want, bid, how) for bid, want, how in near_matches(offered - wanted, wanted, False)}
    pairs.update(near_matches(wanted - offered, offered, False))
    return [
        f"a valuation of {checks.show(want)} and a bid on {checks.show(bid)}"
        for want, bid, how in sorted(pairs)
        if how > Differs.CASE
    ]


_remembered = lru_cache(maxsize=64)(_stray_tasks)


def reconciled(layout: Layout, opinions: Opinions) -> Opinions:
    """With a row for each task where one names `a+b`. Warns of rows that nearly name an offer's agent or task."""
    requesters, performers, tasks = opinions.coded_rows.names
    if opinions.reports is None and (
        not opinions.rows
        or (
            _within(performers, layout.performers)
            and _within(tasks, layout.tasks)
            and _within(requesters, layout.requesters)
        )
    ):
        return opinions
    rows = opinions.rows if _within(tasks, layout.tasks) else _spread(layout, opinions.rows, "trust")
    reports = opinions.reports and _spread(layout, opinions.reports, "reports")
    known: dict[str, Collection[str]] = {
        "requester": layout.requesters,
        "performer": layout.performers,
        "task": layout.tasks,
    }
    slips = [*_slips(rows, "trust", known), *(_slips(reports, "reports", known) if reports else ())]
    if reports and opinions.weights:
        slips += _slips(opinions.weights, "weights", {**known, "reporter": {key[0] for key in reports}})
    warn_of("these rows match nothing, and are not used", slips)
    if rows is opinions.rows and reports is opinions.reports:
        return opinions
    return Opinions(rows, opinions.default, reports, opinions.weights, opinions.floor)


def _within(names: Iterable[str | None], known: Collection[str]) -> bool:
    for name in names:  # noqa: SIM110 - a generator would slow the building of every small market
        if name not in known and name is not None:
            return False
    return True


def _spread(layout: Layout, rows: Table, kind: str) -> Table:
    """The same table, if none of its tasks is a list. A task of the market stands for itself, whatever its name."""
    lists = {}
    for name in set(map(itemgetter(-1), rows)) - {None} - layout.tasks.keys():
        parts = [part.strip() for part in checks.TASK_SEPARATORS.split(name)]
        # A comma may well be part of the name of a task that has no offer today.
        if len(parts) > 1 and all(parts) and (all if "," in name else any)(part in layout.tasks for part in parts):
            lists[name] = parts
    if not lists:
        return rows
    spread: Table = {}
    for (*who, name), figure in rows.items():
        for task in lists.get(name, [name]):
            if (earlier := spread.setdefault((*who, task), figure)) != figure:
                raise MarketError(
                    f"{kind}: the probability {figure:g} of performer {checks.show(who[1])} for {checks.show(name)} "
                    f"disagrees with an earlier row's {earlier:g}, which covers {checks.show(task)} too"
                )
    return spread


def _slips(rows: Table, kind: str, known: dict[str, Collection[str]]) -> Iterator[str]:
    for place, column in enumerate(COLUMNS[kind][0]):
        if column not in known or not (
            strangers := frozenset(map(itemgetter(place), rows)).difference(known[column], [None])
        ):
            continue
        pairs = near_matches(strangers, frozenset(known[column]), column != "task")
        about: dict[str, set[Key]] = defaultdict(set)
        for key in rows if pairs else ():
            about[key[place]].add(key[:place] + key[place + 1 :])
        for stranger, name, how in pairs:
            # A table that says the same things of both names knows them as two. Ann and Anna need more to be one.
            if how > Differs.CASE and not (about[name] if how == Differs.LITTLE else about[stranger] <= about[name]):
                yield f"{kind} for {column} {checks.show(stranger)} (did you mean {checks.show(name)}?)"
