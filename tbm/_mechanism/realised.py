"""What an allocation turns out to be worth."""

from collections.abc import Iterable, Mapping

from .._common import checks
from .._common.errors import MarketError
from .._model.market import Market, content_of
from .._model.offers import Bid, Valuation
from .._model.result import Assignment, Result
from .._solving.solve import solve


def realised_worths(result: Result, succeeded: Iterable[object]) -> list[float]:
    """For each match. A performer does a task at most once, so the two names identify an assignment."""
    assigned = {(a.performer, a.task): a for a in result.assignments}

    def identify(given: object) -> tuple[str, str]:
        if isinstance(given, Assignment):
            names: object = given.performer, given.task
        elif isinstance(given, Mapping):
            if given.get("succeeded", True) is not True:
                raise MarketError("list only the assignments that succeeded")
            names = given.get("performer"), given.get("task")
        else:
            names = given
        if not (isinstance(names, tuple | list) and len(names) == 2):
            raise MarketError(f"expected an assignment or (performer, task), not {checks.show(given)}")
        pair = checks.name(names[0], "performer"), checks.name(names[1], "task")
        if pair not in assigned or (isinstance(given, Assignment) and given[:4] != assigned[pair][:4]):
            raise MarketError(f"the result has no such assignment of {checks.show(pair[1])} to {checks.show(pair[0])}")
        return pair

    done = set(checks.each(succeeded, "succeeded", identify))
    return [
        _worth(result.market, match.valuation, [(a.performer, a.task) in done for a in match.assignments])
        for match in result.matches
    ]


def _worth(market: Market, index: int, done: list[bool]) -> float:
    valuation, worth = market.valuations[index], content_of(market).worth
    if all(done):
        return valuation.value
    if worth.is_weighable(index):
        return worth.weight(index, [float(success) for success in done])
    # Too many entangled tasks for a table, and a certain task failed after all.
    tasks = [task for task, success in zip(valuation.tasks, done, strict=True) if success]
    inside = set(tasks)
    parts = [part for part in worth.parts(index) if inside.issuperset(part.tasks)]
    exact = [part.value for part in parts if len(part.tasks) == len(tasks)]
    if exact or not parts:
        return max(exact, default=0.0)
    return solve(Market([Valuation("r", *part) for part in parts], [Bid("p", [task], 0) for task in tasks])).welfare
