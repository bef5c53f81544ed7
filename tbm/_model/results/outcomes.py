"""Which of a result's assignments an outcome speaks of."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ..._common import checks
from ..._common.errors import MarketError
from ..._common.spelling import spelt_as
from ..markets.market import content_of
from ..stated.terms import count_from
from .matches import Assignment
from .result import Result

NAMES = ("performer", "task", "requester")
POSITIONS = ("valuation", "bid", "match")


class Finder:
    def __init__(self, result: Result) -> None:
        self._result, layout = result, content_of(result.market).layout
        self._known = dict(zip(NAMES, (layout.performers, layout.tasks, layout.requesters), strict=True))
        self._indexes: dict[tuple[str, ...], dict[tuple[Any, ...], list[tuple[Any, ...]]]] = {}

    def find(self, outcome: Mapping[str, Any]) -> Assignment:
        """From a `performer`, a `task`, and any other of the `NAMES` and `POSITIONS`."""
        stated: dict[str, Any] = {
            key: spelt_as(checks.name(outcome[key], key), self._known[key]) for key in NAMES if key in outcome
        }
        stated |= {key: count_from(outcome[key], key) for key in POSITIONS if key in outcome}
        found = self._index(tuple(stated)).get(tuple(stated.values()), [])
        if len(found) == 1:
            assignment: Assignment = found[0][-1]
            return assignment
        performer, task = checks.show(stated.pop("performer")), checks.show(stated.pop("task"))
        where = " and ".join(f"{key} {checks.show(value)}" for key, value in stated.items())
        what = f"task {task} to {performer}" + (f" for {where}" if where else "")
        if not found:
            raise MarketError(f"the result does not give {what}")
        # No performer has the same task twice in one match.
        hint = "its 'requester' or " if len({entry[2] for entry in found}) == len(found) else ""
        matches = ", ".join(str(entry[5]) for entry in found[:4]) + ", ..." * (len(found) > 4)
        raise MarketError(
            f"the result gives {what} {len(found):,} times, so this could mean any of them; add {hint}its 'match' "
            f"({matches}), as result.records() and the table from --csv have it"
        )

    def _index(self, keys: tuple[str, ...]) -> Mapping[tuple[Any, ...], list[tuple[Any, ...]]]:
        if keys not in self._indexes:
            places = [(*NAMES, *POSITIONS).index(key) for key in keys]
            index = self._indexes[keys] = defaultdict[tuple[Any, ...], list[tuple[Any, ...]]](list)
            for n, match in enumerate(self._result.matches):
                for a in match.assignments:
                    entry = a.performer, a.task, a.requester, match.valuation, a.bid, n, a
                    index[tuple([entry[place] for place in places])].append(entry)
        return self._indexes[keys]
