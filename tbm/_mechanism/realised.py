"""What an allocation turns out to be worth."""

from collections.abc import Iterable, Mapping

from .._common import checks
from .._common.errors import MarketError
from .._model.markets.market import Market, content_of
from .._model.results.matches import Assignment, chances
from .._model.results.outcomes import NAMES, POSITIONS, Finder
from .._model.results.result import Result
from .._model.stated.offers import Bid, Valuation
from .._solving.solve import solve


def realised_worths(result: Result, succeeded: Iterable[object]) -> list[float]:
    """For each match."""
    market, finder = result.market, Finder(result)
    assigned = set(result.assignments)
    by_pair = {(a.performer, a.task): a for a in assigned}
    # In a version 1 market a performer does a task at most once, and a record's other keys are not read.
    telling = (*NAMES, *POSITIONS) if content_of(market).layout.terms else ()

    def identify(given: object) -> Assignment:
        if isinstance(given, Assignment):
            if given in assigned:
                return given
            outcome = {**given._asdict(), "match": given.match}
            return finder.find({key: value for key, value in outcome.items() if value is not None})
        if isinstance(given, Mapping):
            if given.get("succeeded", True) is not True:
                raise MarketError("list only the assignments that succeeded")
            details = {key: given[key] for key in telling if given.get(key) is not None}
            return finder.find({"performer": given.get("performer"), "task": given.get("task"), **details})
        if not (isinstance(given, tuple | list) and len(given) == 2):
            raise MarketError(f"expected an assignment or (performer, task), not {checks.show(given)}")
        pair = checks.name(given[0], "performer"), checks.name(given[1], "task")
        if len(by_pair) == len(assigned) and pair in by_pair:
            return by_pair[pair]
        return finder.find({"performer": pair[0], "task": pair[1]})

    done = set(checks.each(succeeded, "succeeded", identify))
    return [
        _worth(market, match.valuation, chances(match, [float(a in done) for a in match.assignments]))
        for match in result.matches
    ]


def _worth(market: Market, index: int, done: list[float]) -> float:
    """`done` has 1 or 0 for each task."""
    valuation, worth = market.valuations[index], content_of(market).worth
    if all(done):
        return valuation.value
    if worth.is_weighable(index):
        return worth.weight(index, done)
    # Too many entangled tasks for a table, and a certain task failed after all.
    tasks = [task for task, success in zip(valuation.tasks, done, strict=True) if success]
    inside = set(tasks)
    parts = [part for part in worth.parts(index) if inside.issuperset(part.tasks)]
    exact = [part.value for part in parts if len(part.tasks) == len(tasks)]
    if exact or not parts:
        return max(exact, default=0.0)
    return solve(Market([Valuation("r", *part) for part in parts], [Bid("p", [task], 0) for task in tasks])).welfare
