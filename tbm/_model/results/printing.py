"""An award as text for a terminal."""

import heapq
import math
from collections.abc import Callable, Iterator

from ..._common.display import chance, counted, printable, render, some
from ..stated.terms import is_count
from .award import Award

Money = Callable[[float], str]

_ROWS = 100  # of assignments, beyond which they are left to the files
_PERFORMERS, _UNSERVED, _ITEMS = 20, 10, 4  # that a summary shows: rows, and items in a cell


def paragraphs(award: Award, money: Money) -> Iterator[str]:
    is_large = sum(len(match.assignments) for match, _ in award.matches) > _ROWS or len(award.shares) > _ROWS
    if not award.matches:
        yield "No valuation is served."
    if award.shares and not is_large:
        yield _assignments(award, money)
    if award.shares:
        yield _performers(award, money, _PERFORMERS if is_large else _ROWS)
    if shared := _shared_limits(award):
        yield printable(f"Other limits: {some(shared, 2 * _ITEMS)}.")
    if award.matches and award.unserved:
        yield _unserved(award, money)
    if is_large or (award.matches and len(award.unserved) > _UNSERVED):
        yield (
            "This is a summary. --xlsx FILE writes the whole award, and --csv FILE the assignments; "
            "in Python, see result.records()."
        )


def _assignments(award: Award, money: Money) -> str:
    """Like matches stand once, with their number. Every cost stands once, so that the columns add up."""
    accepted, costs = award.accepted, award.market.costs.tolist()

    def repeated(amount: float, times: int) -> str:
        return f"{times:,} x {money(amount)}" if times > 1 else money(amount)

    rows, shown = [], set()
    for match, times in award.matches:
        place = {a.task: n for n, a in enumerate(match.assignments)}
        ordered = sorted(match.assignments, key=lambda a: (place[a.task], -a.trust))
        for n, a in enumerate(ordered):
            task = f"{a.task} (backup)" if n and ordered[n - 1].task == a.task else a.task
            cost = "" if a.bid in shown else repeated(costs[a.bid], accepted.get(a.bid, 1))
            requester, value = ("", "") if n else (a.requester, repeated(match.expected_value, times))
            rows.append([requester, task, a.performer, chance(a.trust, 3), str(a.bid), cost, value])
            shown.add(a.bid)
    for bid in sorted(accepted.keys() - shown):
        rows.append(
            ["", "(unused)", award.layout.offered.agents[bid], "", str(bid), repeated(costs[bid], accepted[bid]), ""]
        )
    for (_, performer, _, name), fixed in award.usage.fixed_costs:
        rows.append(["", f"(fixed cost{f' for {name}' * bool(name)})", performer or "", "", "", money(fixed), ""])
    return render(["requester", "task", "performer", "trust", "bid", "cost", "expected value"], rows, names=3)


def _performers(award: Award, money: Money, most: int) -> str:
    """The dearest, and the rest as one."""
    shares = award.shares
    shown = set(heapq.nlargest(most, shares, key=lambda name: shares[name].cost))
    groups = [(name, [share]) for name, share in shares.items() if name in shown]
    if others := [share for name, share in shares.items() if name not in shown]:
        groups.append((f"({len(others):,} more)", others))
    groups.append(("(total)", [*shares.values()]))
    rows = []
    for n, (name, own) in enumerate(groups):
        alone = n < len(shown)
        lots = some(own[0].lots(), _ITEMS) if alone else counted(sum(s.tasks.total() for s in own), "assignment")
        figures = [s.cost for s in own], [c for s in own for c in s.fixed_costs], [v for s in own for v in s.values]
        rows.append(
            [name, lots, some(own[0].capacities, _ITEMS) if alone else "", *(money(math.fsum(f)) for f in figures)]
        )
    header = ["performer", "tasks", "capacity used", "cost", "of which fixed", "expected value"]
    kept = [0, 1, *[2] * any(row[2] for row in rows), 3, *[4] * bool(award.usage.fixed_costs), 5]
    return render([header[n] for n in kept], [[row[n] for n in kept] for row in rows], names=2 + (2 in kept))


def _shared_limits(award: Award) -> list[str]:
    """Those that are no one performer's: the counts and the whole market's first."""
    limits = [limit for _, limit in award.limits() if limit.key[0] != "performer" or is_count(limit.key)]
    limits.sort(key=lambda limit: limit.key[1] is not None)
    return [award.use_of(limit) + f" for {limit.key[1]}" * bool(limit.key[1]) for limit in limits]


def _unserved(award: Award, money: Money) -> str:
    """The required ones and the most valuable."""
    values, required = award.market.values.tolist(), award.terms.required
    first = sorted(heapq.nlargest(_UNSERVED, award.unserved, key=lambda n: (required[n], values[n])))
    rows = [
        [row["requester"], row["tasks"] + " (required)" * row["required"], row["reason"], money(row["value"])]
        for row in award.unserved_records(first)
    ]
    if more := len(award.unserved) - len(first):
        rows.append([f"({more:,} more)", "", "", ""])
    kept = [0, 1, *[2] * any(row[2] for row in rows), 3]
    header = ["not served", "tasks", "reason", "value"]
    return render([header[n] for n in kept], [[row[n] for n in kept] for row in rows], names=len(kept) - 1)
