"""Who does what for whom."""

from itertools import groupby
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

from ..numbered.extras import any_of


class Assignment(NamedTuple):
    """One task of a served valuation, and who does it. `bid` is a position in the market's bids.

    No two assignments of a result are equal: those that agree in all five fields differ in `match`.
    """

    requester: str
    task: str
    performer: str
    bid: int
    trust: float

    @property
    def match(self) -> int | None:
        """Its position in the result's matches, where only that tells it from another assignment."""
        return None

    def of_match(self, match: int) -> "Assignment":
        """The one of several like assignments that belongs to this match."""
        repeat = tuple.__new__(_Repeat, self)
        vars(repeat)["match"] = match
        return repeat


class _Repeat(Assignment):
    """Sets and `in` must tell repeats apart, and programs unpack an assignment into five names."""

    @property
    def match(self) -> int | None:
        return vars(self).get("match")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Repeat) and self.match == other.match and self[:] == other[:]

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((self[:], self.match))

    def __repr__(self) -> str:
        return f"{Assignment(*self)!r}.of_match({self.match})"

    def __reduce__(self) -> tuple[Any, ...]:
        return methodcaller("of_match", self.match), (Assignment(*self),)


class Match(NamedTuple):
    """A served valuation, by its position in the market's valuations. Its assignments stand task by task."""

    valuation: int
    requester: str
    expected_value: float
    assignments: tuple[Assignment, ...]


def chances(match: Match, attempts: list[float]) -> list[float]:
    """That each task succeeds, from the chance of each assignment."""
    tasks = [a.task for a in match.assignments]
    if len(set(tasks)) == len(tasks):
        return attempts
    crews = groupby(zip(tasks, attempts, strict=True), itemgetter(0))
    return [any_of([chance for _, chance in crew]) for _, crew in crews]
