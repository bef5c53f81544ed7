"""What a solve returns."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from ..._common import checks, migration, pickling
from ..._common.display import large, money_format
from ..._common.errors import MarketError
from ..._common.files import PathLike, write_json
from ..._common.spelling import spelt_as
from ..markets.hypergraph import Hypergraph, market_of
from ..markets.market import Market, content_of
from ..stated.rows import fixed_cost_rows
from ..stated.terms import FixedCosts
from .award import Award
from .matches import Assignment, Match
from .printing import paragraphs
from .unserved import reasons
from .usage import Usage

FORMATS = ("tbm-result/1", "tbm-result/2")
STATUSES = ("optimal", "time_limit", "interrupted")
RECORD_COLUMNS = ("valuation", "requester", "task", "performer", "bid", "trust", "bid_cost", "expected_value")
_RECORDS = ("assignments", "performers", "unserved", "limits", "totals")
_LARGEST_COUNT = 10**308  # JSON readers hold no more
_AT_ONCE = 1000  # matches
_new = tuple.__new__  # twice as quick as a named tuple's own constructor


class Outcome(NamedTuple):
    """A result in numbers alone. A match is (valuation, weight, and then bid and trust for each task in turn).

    A match that uses backups has more of those pairs than tasks. They stand task by task, and `places` maps the
    match's position to the position in the bundle of each pair's task.
    """

    status: str
    welfare: float
    bound: float
    matches: Sequence[tuple[Any, ...]]
    accepted: Sequence[int]
    expanded: int
    nodes: int
    seconds: float
    places: Mapping[int, tuple[int, ...]] | None = None


class Result:
    """A feasible allocation and a true upper bound, from `tbm.solve`. Print it to see who does what for whom."""

    _problem: Market | Hypergraph
    _outcome: Outcome
    _warm_start: object
    _shuffled: Any
    _assignments: tuple[Assignment, ...] | None

    def __init__(
        self, problem: Market | Hypergraph, outcome: Outcome, warm_start: object = None, shuffled: Any = None
    ) -> None:
        self._problem, self._outcome, self._warm_start, self._shuffled = problem, outcome, warm_start, shuffled
        self._assignments = None

    @property
    def status(self) -> str:
        """One of "optimal", "time_limit" and "interrupted"."""
        return self._outcome.status

    @property
    def welfare(self) -> float:
        return self._outcome.welfare

    @property
    def bound(self) -> float:
        return self._outcome.bound

    @property
    def market(self) -> Market:
        return market_of(self._problem)

    @cached_property
    def fingerprint(self) -> str:
        """Of the market, or reweighted graph, that was solved."""
        return self._problem.fingerprint

    @cached_property
    def matches(self) -> tuple[Match, ...]:
        return _matches(self._outcome.matches, self.assignments)

    @property
    def assignments(self) -> tuple[Assignment, ...]:
        """Those of all the matches."""
        if self._assignments is None:
            market, outcome = market_of(self._problem), self._outcome
            rows = _assignments(market, outcome, range(len(outcome.matches)))
            if content_of(market).layout.extras is not None:
                counts = Counter(rows)
                owners = (n for n, match in enumerate(outcome.matches) for _ in match[2::2])
                rows = [a if counts[a] == 1 else a.of_match(n) for a, n in zip(rows, owners, strict=True)]
            self._assignments = tuple(rows)
        return self._assignments

    @property
    def accepted_bids(self) -> tuple[int, ...]:
        return tuple(self._outcome.accepted)

    @property
    def fixed_costs(self) -> tuple[dict[str, Any], ...]:
        """The rows of the market's `fixed_costs` that are paid."""
        return fixed_cost_rows(fixed_costs_paid(self))

    @property
    def stats(self) -> dict[str, Any]:
        """`allocations` (all valuation hyperedges), `expanded` (those built), `nodes` and `seconds`."""
        outcome = self._outcome
        return {
            "allocations": min(self.market.allocations, _LARGEST_COUNT),
            "expanded": outcome.expanded,
            "nodes": outcome.nodes,
            "seconds": outcome.seconds,
        }

    def records(self, of: str = "assignments") -> list[dict[str, Any]]:
        """Plain rows for a data frame. docs/formats.md describes their columns.

        There is one for each of the "assignments", the winning "performers", the "unserved" valuations or the
        "limits", or one of "totals". An assignment's `bid_cost` and `expected_value` are the whole bid's and
        valuation's. With limits on tasks, or quantities, it also has `match`, a position in `matches`.
        """
        if checks.one_of(of, _RECORDS, "kind of record") == "assignments":
            columns = record_columns(self.market)
            return [dict(zip(columns, row, strict=False)) for row in assignment_rows(self)]
        award = award_of(self)
        if of == "totals":
            return [{"status": self.status, "welfare": self.welfare, "bound": self.bound, **award.totals()}]
        if of == "unserved":
            return award.unserved_records(award.unserved)
        return award.performer_records() if of == "performers" else award.limit_records()

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        content, places, matches = content_of(self.market), self._outcome.places, []
        layout = content.layout
        requesters, bundles, performers = layout.wanted.agents, layout.wanted.bundles, layout.offered.agents
        for n, match in enumerate(self._outcome.matches):
            valuation, tasks, rows, at = match[0], bundles[match[0]], [], 2
            for task in [tasks[place] for place in places[n]] if places and n in places else tasks:
                rows.append(
                    {"task": task, "performer": performers[match[at]], "bid": match[at], "trust": match[at + 1]}
                )
                at += 2
            requester = requesters[valuation]
            matches.append(
                {"valuation": valuation, "requester": requester, "expected_value": match[1], "assignments": rows}
            )
        return {
            "format": FORMATS[content.version > 1],
            "market": self.fingerprint,
            "status": self.status,
            "welfare": self.welfare,
            "bound": self.bound,
            "matches": matches,
            "accepted_bids": list(self.accepted_bids),
            "stats": self.stats,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], market: Market | Hypergraph) -> "Result":
        """From the JSON form, and the market that it speaks of. `tbm.verify` checks what it claims.

        Raises:
            MarketError: if it is not a result, or names offers that the market does not have.
        """
        if isinstance(data, Mapping) and data.get("format") not in (*FORMATS, None):
            raise MarketError(
                f"unknown format {checks.show(data['format'])}; a result is {' or '.join(map(repr, FORMATS))}"
            )
        required = ("market", "status", "welfare", "bound", "matches", "accepted_bids")
        data = checks.fields(data, required, ("format", "stats", "payments"))
        stats = checks.fields(data.get("stats", {}), (), ("allocations", "expanded", "nodes", "seconds"))
        plain = market_of(market)
        matches = checks.each(data["matches"], "matches", lambda row: _match(plain, row))
        outcome = Outcome(
            checks.one_of(data["status"], STATUSES, "status"),
            checks.number(data["welfare"], "welfare"),
            checks.number(data["bound"], "bound"),
            [match for match, _ in matches],
            checks.each(data["accepted_bids"], "accepted_bids", lambda bid: _bid(plain, bid)),
            checks.whole(stats.get("expanded", 0), "expanded"),
            checks.whole(stats.get("nodes", 0), "nodes"),
            checks.amount(stats.get("seconds", 0), "seconds"),
            {n: places for n, (_, places) in enumerate(matches) if places} or None,
        )
        result = cls(market, outcome)
        result.fingerprint = checks.name(data["market"], "market")
        return result

    def write(self, path: PathLike) -> None:
        """Saves the result as JSON, whole or not at all. Raises `OSError` if it cannot."""
        write_json(path, self.to_dict())

    def __getstate__(self) -> pickling.State:
        """The warm start stays in its process. A known fingerprint is kept, since a file's need not be the market's."""
        fingerprint = vars(self).get("fingerprint")
        return pickling.pack(self, Result, problem=self._problem, fingerprint=fingerprint, **self._outcome._asdict())

    def __setstate__(self, state: pickling.State) -> None:
        saved = pickling.unpack(self, state, migration.result)
        Result.__init__(self, saved["problem"], Outcome(**{key: saved[key] for key in Outcome._fields if key in saved}))
        if saved["fingerprint"] is not None:
            self.fingerprint = saved["fingerprint"]

    def __repr__(self) -> str:
        return f"<Result: {self.status}, welfare {self.welfare:.10g}, {len(self._outcome.matches)} matches>"

    def __str__(self) -> str:
        award = award_of(self)
        money = money_format([self.welfare, *(match.expected_value for match, _ in award.matches)])
        if self.status == "optimal":
            verdict = "proved optimal"
        else:
            reason = "interrupted" if self.status == "interrupted" else "stopped at the time limit"
            verdict = f"NOT proved optimal ({reason}); no allocation is worth more than {money(self.bound)}"
        tables = "\n\n".join(paragraphs(award, money))
        notes = "".join(f"{line}\n" for line in reasons(self.market, self.status == "optimal" and not award.matches))
        return (
            f"{tables}\n\n{notes}"
            f"Expected welfare {money(self.welfare)}, {verdict}.\n"
            f"Hyperedges: {large(self.market.allocations)} possible, {self._outcome.expanded:,} built. "
            f"Nodes: {self._outcome.nodes:,}. Time: {1000 * self._outcome.seconds:,.2f} ms."
        )


def record_columns(market: Market) -> tuple[str, ...]:
    """With `match` only where a performer may do a task more than once, so that other tables keep their shape."""
    terms = content_of(market).layout.terms
    repeats = terms is not None and (terms.quantities or any(row[0][2] == "task" for row in terms.limits))
    return (*RECORD_COLUMNS, "match") if repeats else RECORD_COLUMNS


def assignment_rows(result: Result) -> Iterator[tuple[Any, ...]]:
    """The `RECORD_COLUMNS` and then `match`, one at a time."""
    market, outcome = result.market, result._outcome
    costs = market.costs.tolist()
    for start in range(0, len(outcome.matches), _AT_ONCE):
        positions = range(start, min(start + _AT_ONCE, len(outcome.matches)))
        assignments = iter(_assignments(market, outcome, positions))
        for n in positions:
            match = outcome.matches[n]
            for a in islice(assignments, len(match) // 2 - 1):
                yield match[0], *a, costs[a.bid], match[1], n


def award_of(result: Result) -> Award:
    return Award(result.market, distinct_matches(result), Counter(result._outcome.accepted), usage_of(result))


def usage_of(result: Result) -> Usage:
    outcome = result._outcome
    return Usage(content_of(result.market).layout, map(itemgetter(0), outcome.matches), outcome.accepted)


def fixed_costs_paid(result: Result) -> FixedCosts:
    terms = content_of(result.market).layout.terms
    return usage_of(result).fixed_costs if terms is not None and terms.fixed_costs else ()


def distinct_matches(result: Result) -> list[tuple[Match, int]]:
    """Each way in which a valuation is served, and how many times."""
    outcome, first = result._outcome, dict[object, int]()
    places = outcome.places or {}
    times = Counter(first.setdefault((match, places.get(n)), n) for n, match in enumerate(outcome.matches))
    matches = _matches([outcome.matches[n] for n in times], _assignments(result.market, outcome, times))
    return list(zip(matches, times.values(), strict=True))


def _assignments(market: Market, outcome: Outcome, positions: Iterable[int]) -> list[Assignment]:
    """Of the matches at these positions."""
    layout, rows = content_of(market).layout, []
    requesters, bundles, performers = layout.wanted.agents, layout.wanted.bundles, layout.offered.agents
    matches, places = outcome.matches, outcome.places
    for n in positions:
        match = matches[n]
        requester, tasks, at = requesters[match[0]], bundles[match[0]], 2
        for task in [tasks[place] for place in places[n]] if places and n in places else tasks:
            bid = match[at]
            rows.append(_new(Assignment, (requester, task, performers[bid], bid, match[at + 1])))
            at += 2
    return rows


def _matches(numbers: Sequence[tuple[Any, ...]], assignments: Iterable[Assignment]) -> tuple[Match, ...]:
    assignments, matches = iter(assignments), []
    for valuation, weight, *rest in numbers:
        own = tuple(islice(assignments, len(rest) // 2))
        matches.append(Match(valuation, own[0].requester, weight, own))
    return tuple(matches)


def problem_of(result: Result) -> Market | Hypergraph:
    return result._problem


def outcome_of(result: Result) -> Outcome:
    return result._outcome


def warm_start_of(result: Result) -> object:
    """The engine's memory of the solve. None if the result comes from a file, another process or a seed."""
    return result._warm_start


def shuffled_of(result: Result) -> Any:
    """Of a solve with a seed in this process: its `Shuffle`, and the result on the shuffled copy. Otherwise None."""
    return result._shuffled


def _bid(market: Market, position: object) -> int:
    return checks.whole(position, "the bid", 0, len(market.bids) - 1)


def _match(market: Market, row: object) -> tuple[tuple[Any, ...], tuple[int, ...]]:
    """With its places, if it uses backups."""
    row = checks.fields(row, ("valuation", "requester", "expected_value", "assignments"))
    index = checks.whole(row["valuation"], "the valuation", 0, len(market.valuations) - 1)
    valuation = market.valuations[index]
    if spelt_as(checks.name(row["requester"], "requester"), [valuation.requester]) != valuation.requester:
        raise MarketError(f"valuation {index} is not {checks.show(row['requester'])}'s")

    def assignment(given: object) -> tuple[str, tuple[int, float]]:
        given = checks.fields(given, ("task", "performer", "bid", "trust"))
        bid = _bid(market, given["bid"])
        performer = market.bids[bid].performer
        if spelt_as(checks.name(given["performer"], "performer"), [performer]) != performer:
            raise MarketError(f"bid {bid} is not {checks.show(given['performer'])}'s")
        return spelt_as(checks.name(given["task"], "task"), place), (bid, checks.probability(given["trust"], "trust"))

    place = {task: n for n, task in enumerate(valuation.tasks)}
    assignments = checks.each(row["assignments"], "assignments", assignment)
    backed = len(assignments) > len(place)
    if {task for task, _ in assignments} != place.keys() or (backed and not valuation.backups):
        raise MarketError(f"valuation {index} is not served task for task")
    assignments.sort(key=lambda each: place[each[0]])
    weight = checks.number(row["expected_value"], "expected_value")
    match = index, weight, *(figure for _, pair in assignments for figure in pair)
    return match, tuple(place[task] for task, _ in assignments) if backed else ()


def offers_of(result: Result) -> list[int]:
    """The chosen ones, counting the valuations first, each as often as it is chosen."""
    outcome, count = outcome_of(result), content_of(result.market).layout.valuation_count
    return [*(match[0] for match in outcome.matches), *(count + bid for bid in outcome.accepted)]


def welfare_terms(result: Result) -> Iterator[tuple[int, float]]:
    """Amounts that add up to the welfare, each with a chosen offer that brings it."""
    return terms_of(result.market, offers_of(result), [match[1] for match in outcome_of(result).matches])


def terms_of(market: Market, chosen: list[int], values: list[float]) -> Iterator[tuple[int, float]]:
    """Likewise for any chosen offers, the first of which are the valuations with these expected values."""
    content = content_of(market)
    yield from zip(chosen, values, strict=False)
    yield from ((bid, -content.amounts.money.item(bid)) for bid in chosen[len(values) :])
    if (extras := content.layout.extras) is not None and (rules := extras.rules) is not None:
        winning, first = set(chosen), rules.first_member
        for n in rules.indicator_cost.nonzero()[0]:
            if members := winning.intersection(rules.member[first[n] : first[n + 1]].tolist()):
                yield min(members), -rules.indicator_cost.item(n)


def winners_of(result: Result) -> set[str]:
    layout, outcome = content_of(result.market).layout, outcome_of(result)
    served = {layout.wanted.agents[match[0]] for match in outcome.matches}
    return served.union(map(layout.offered.agents.__getitem__, outcome.accepted))
