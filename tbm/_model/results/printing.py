"""An allocation as a table for a terminal."""

from collections.abc import Callable, Mapping, Sequence

from ..._common.display import chance, render
from .matches import Match


def table_of(
    matches: Sequence[tuple[Match, int]], accepted: Mapping[int, int], costs: list[float], money: Callable[[float], str]
) -> str:
    """Like matches stand once, with their number. A bid's cost stands on its first row, so that the columns add up."""

    def repeated(amount: float, times: int) -> str:
        return f"{times:,} x {money(amount)}" if times > 1 else money(amount)

    rows, shown = [], set()
    for match, times in matches:
        place = {a.task: n for n, a in enumerate(match.assignments)}
        ordered = sorted(match.assignments, key=lambda a: (place[a.task], -a.trust))
        for n, a in enumerate(ordered):
            task = f"{a.task} (backup)" if n and ordered[n - 1].task == a.task else a.task
            cost = "" if a.bid in shown else repeated(costs[a.bid], accepted.get(a.bid, 1))
            requester, value = ("", "") if n else (a.requester, repeated(match.expected_value, times))
            rows.append([requester, task, a.performer, chance(a.trust, 3), str(a.bid), cost, value])
            shown.add(a.bid)
    return render(["requester", "task", "performer", "trust", "bid", "cost", "expected value"], rows, names=3)
