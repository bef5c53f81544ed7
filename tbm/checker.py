"""Checks that no allocation of a task market beats a result by more than the market's tolerance.

    python checker.py MARKET.json RESULT.json CERTIFICATE

It exits with 0 if that is proved, and with 1 if not. It needs only NumPy, and shares no code with the solver.

The argument has four steps, in the order of this file:

1. `Market` reads the offers and rules, and works out trust and expected values.
2. `Programme` states the market as rows over whole variables. Every allocation is a point that keeps them.
3. `point_of` makes the result such a point, which shows that it is feasible and what it is worth.
4. `Proof` adds a row that says "better than the result", and follows the certificate to a contradiction.

The certificate says only which cases to tell apart and which rows to add up, so a wrong one proves nothing.
All arithmetic is in Python's unbounded integers and fractions: NumPy's arrays of dtype `object` hold those.
Only positions, and the variables' bounds and values, are 64-bit. The one rounding is of weights, upwards.
"""

import io
import itertools
import json
import math
import os
import re
import stat
import sys
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

FORMAT = "tbm-certificate/1"
MOST_BYTES = 256 << 20  # of a file
MOST_DIGITS = 2000  # of a term in a certificate
MOST_HYPEREDGES = 2_000_000  # after pooling
MOST_TERMS = 20_000_000  # tasks and backups, over all hyperedges
MOST_SUBSETS = 2_000_000  # whose worth is worked out, over all valuations with stated parts
MOST_TASKS = 200  # in a bundle with stated parts and uncertain trust
MOST_COPIES = 1_000_000  # a limit on offers or agents, or a quantity

Ints = NDArray[np.int64]
Exact = NDArray[np.object_]
Scope = tuple[str, str, str, str]  # role, agent, kind ("task", "group" or "resource") and name; "" for any
Part = tuple[frozenset[str], int, str]  # tasks, value and group
KINDS = ("task", "group", "resource")
SEPARATORS = re.compile("[+|;,]")  # with which a table lists tasks


class Refusal(Exception):
    """Why nothing is proved."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Refusal(reason)


# Values in JSON. Whatever could be read in two ways is refused.


def fields(row: Any, required: str, optional: str = "") -> dict[str, Any]:
    """A key whose value is null counts as left out."""
    require(isinstance(row, dict), "expected a JSON object")
    for key in row.keys() - (required + " " + optional).split():
        raise Refusal(f"unknown key {key[:80]!a}")
    for key in required.split():
        require(row.get(key) is not None, f"the key {key!a} is missing")
    return {key: value for key, value in row.items() if value is not None}


def listed(rows: Any) -> list[Any]:
    require(isinstance(rows, list), "expected a JSON list")
    return cast("list[Any]", rows)


def name(value: Any) -> str:
    require(type(value) in (str, int) and str(value).strip(), "a name must be text or a whole number, and not blank")
    return str(value)


def name_in(row: dict[str, Any], key: str) -> str:
    return name(row[key]) if key in row else ""


def bundle(tasks: Any) -> tuple[str, ...]:
    require(not (isinstance(tasks, str) and SEPARATORS.search(tasks)), "several tasks must be a list")
    names = tuple(map(name, tasks if isinstance(tasks, list) else [tasks]))
    require(0 < len(names) == len(set(names)), "a bundle is empty, or names a task twice")
    return names


def number(value: Any, least: float = 0, most: float = 1e100) -> float:
    if type(value) not in (int, float) or not least <= value <= most:
        raise Refusal(f"expected a number from {least:g} to {most:g}, not {ascii(value)[:80]}")
    return float(value)


def whole(value: Any, least: int = 0, most: int = MOST_COPIES) -> int:
    require(number(value, least, most).is_integer(), "expected a whole number")
    return int(value)


def flag(row: dict[str, Any], key: str) -> bool:
    require(type(row.get(key, False)) is bool, f"{key} must be true or false")
    return bool(row.get(key))


@lru_cache(maxsize=1 << 16)
def exact(figure: float) -> Fraction:
    """A figure stands for the shortest decimal that reads as the same double, so 0.1 is a tenth."""
    return Fraction(Decimal(repr(figure)))


def probability(value: Any) -> Fraction:
    return exact(min(max(number(value, -1e-12, 1 + 1e-12), 0.0), 1.0))


def millionths(value: Any) -> int:
    return round(number(value, 0, 1e9) * 1e6)


def put(table: dict[Any, Any], key: Any, value: Any) -> None:
    if table.setdefault(key, value) != value:
        raise Refusal(f"two entries disagree on {ascii(key)[:200]}")


def by_name(mapping: Any) -> dict[str, Any]:
    require(isinstance(mapping, dict), "expected a JSON object")
    return {name(key): value for key, value in mapping.items()}


def bytes_of(path: str | os.PathLike[str]) -> bytes:
    """A pipe or a device need never end, so only a regular file will do."""
    status = os.stat(path)
    require(stat.S_ISREG(status.st_mode), f"{os.fspath(path)!a} is not a regular file")
    require(status.st_size <= MOST_BYTES, f"{os.fspath(path)!a} is over the limit of {MOST_BYTES >> 20} MiB")
    with open(path, "rb") as file:
        return file.read(status.st_size)


def read_json(path: str) -> Any:
    def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), f"{path!a} repeats a key")
        return dict(pairs)

    data = bytes_of(path)
    try:  # left to itself, `json` would let ill-formed Unicode pass
        return json.loads(data.decode(json.detect_encoding(data)), object_pairs_hook=unrepeated)
    except (ValueError, RecursionError) as error:
        raise Refusal(f"{path!a} is not JSON: {error}") from None


# 1. The market.


class Offer:
    """A valuation (its role is "requester") or a bid ("performer")."""

    def __init__(self, given: Any, role: str) -> None:
        money, terms = ("value", "partial backups required") if role == "requester" else ("cost", "quantity")
        row = fields(given, f"{role} tasks {money}", f"group uses {terms}")
        self.agent, self.tasks, self.group = name(row[role]), bundle(row["tasks"]), name_in(row, "group")
        self.money = number(row[money])
        self.backups, self.required = whole(row.get("backups", 0), 0, 3), flag(row, "required")

        self.partial: dict[frozenset[str], float] = {}
        for entry in listed(row.get("partial", [])):
            part = fields(entry, "tasks value")
            require(set(bundle(part["tasks"])) < set(self.tasks), "a partial entry is not a proper part of its bundle")
            put(self.partial, frozenset(bundle(part["tasks"])), number(part["value"]))

        stated = row.get("quantity", 1)
        stated = by_name(stated) if isinstance(stated, dict) else dict.fromkeys(self.tasks, stated)
        require(stated.keys() <= set(self.tasks), "a quantity is for a task that is not the bid's")
        self.quantity = {task: whole(stated.get(task, 1), 1) for task in self.tasks}

        # The scopes whose limit is 1 unless a row says otherwise; then all its scopes, with what it adds to each.
        self.exclusive: list[Scope] = [(role, self.agent, "task", task) for task in self.tasks]
        self.exclusive += [(role, self.agent, "group", self.group)] if self.group else []
        self.amounts: dict[Scope, int] = dict.fromkeys([*self.exclusive, (role, self.agent, "", "")], 1)
        for resource, used in by_name(row.get("uses", {})).items():
            if amount := millionths(used):
                self.amounts[role, self.agent, "resource", resource] = amount
                self.amounts["", "", "resource", resource] = amount


def scope_of(row: dict[str, Any]) -> Scope:
    """That of a count has a role and no agent."""
    who, kinds = [key for key in ("requester", "performer", "count") if key in row], [k for k in KINDS if k in row]
    require(len(who) <= 1 and len(kinds) <= 1 and (who or kinds == ["resource"]), "a row has no clear scope")
    kind, narrowed = (kinds[0], name(row[kinds[0]])) if kinds else ("", "")
    if who == ["count"]:
        require(row["count"] in ("requesters", "performers"), "a count is of requesters or of performers")
        return row["count"][:-1], "", kind, narrowed
    return (who[0], name(row[who[0]]), kind, narrowed) if who else ("", "", kind, narrowed)


def is_count(scope: Scope) -> bool:
    return bool(scope[0]) and not scope[1]


class Market:
    def __init__(self, given: Any) -> None:
        settings = "format free_disposal trust default_trust reports weights report_floor limits fixed_costs"
        data = fields(given, "valuations bids", settings)
        require(data.get("format") in (None, "tbm-market/1", "tbm-market/2", "tbm-market/3"), "unknown market format")
        self.valuations = [Offer(row, "requester") for row in listed(data["valuations"])]
        self.bids = [Offer(row, "performer") for row in listed(data["bids"])]
        self.free_disposal = flag(data, "free_disposal")
        self.read_trust(data)
        self.read_rules(data)

        # A double has at most 17 digits, so every amount of money is a whole number of these units.
        amounts = [offer.money for offer in self.valuations + self.bids] + list(self.fixed_costs.values())
        amounts += [value for valuation in self.valuations for value in valuation.partial.values()]
        self.unit = Fraction(10) ** (Decimal(repr(min(filter(None, amounts), default=1.0))).adjusted() - 18)

        self.starting: dict[tuple[str, str], list[Offer]] = defaultdict(list)  # by requester and first task
        for valuation in self.valuations:
            self.starting[valuation.agent, valuation.tasks[0]].append(valuation)
        self.subsets = 0

    def units(self, money: float) -> int:
        return exact(money) // self.unit

    def read_trust(self, data: dict[str, Any]) -> None:
        self.stated: dict[tuple[str, str, str], Fraction] = {}
        self.reports: dict[tuple[str, str], dict[str, Fraction]] = defaultdict(dict)
        self.weights: dict[tuple[str, str], Fraction] = {}
        floor = probability(data.get("report_floor", 0))
        for given in listed(data.get("trust", [])):
            row = fields(given, "performer probability", "requester task")
            key = name_in(row, "requester"), name(row["performer"]), name_in(row, "task")
            put(self.stated, key, probability(row["probability"]))
        for given in listed(data.get("reports", [])):
            row = fields(given, "reporter performer probability", "task")
            heard = self.reports[name(row["performer"]), name_in(row, "task")]
            put(heard, name(row["reporter"]), probability(row["probability"]))
        for given in listed(data.get("weights", [])):
            row = fields(given, "reporter weight", "requester")
            put(self.weights, (name_in(row, "requester"), name(row["reporter"])), exact(number(row["weight"])))
        self.opinionated = {key[0] for key in [*self.stated, *self.weights]}  # all other requesters trust alike
        usual = floor if "reports" in data else None if self.stated else Fraction(1)
        self.usual = probability(data["default_trust"]) if "default_trust" in data else usual
        said = (figure for heard in self.reports.values() for figure in heard.values())
        require("reports" not in data or min([self.usual or 0, *said]) >= floor, "a figure is below the report_floor")

        # The solver's reader would take "a+b" here for two tasks. It writes a row for each.
        tasks = {task for offer in self.valuations + self.bids for task in offer.tasks}
        for task in {key[-1] for key in [*self.stated, *self.reports]} - tasks:
            names = [each.strip() for each in SEPARATORS.split(task)]
            is_list = len(names) > 1 and all(names) and (all if "," in task else any)(n in tasks for n in names)
            require(not is_list, f"{task[:80]!a} may be one task or several, and each needs a row of its own")

    def trust(self, requester: str, performer: str, task: str) -> Fraction:
        for who, what in ((requester, task), (requester, ""), ("", task), ("", "")):
            if (who, performer, what) in self.stated:
                return self.stated[who, performer, what]
        heard = self.reports.get((performer, ""), {}) | self.reports.get((performer, task), {})
        weight = {who: self.weights.get((requester, who), self.weights.get(("", who), 1)) for who in heard}
        if total := sum(weight.values()):
            return Fraction(sum(weight[who] * heard[who] for who in heard), total)
        if self.usual is None:
            raise Refusal(f"a figure of trust in {performer!a} for {task!a} is missing")
        return self.usual

    def read_rules(self, data: dict[str, Any]) -> None:
        self.most: dict[Scope, int] = {}
        self.least: dict[Scope, tuple[int, bool]] = {}  # the amount, and whether none will also do
        self.fixed_costs: dict[Scope, float] = {}
        for given in listed(data.get("limits", [])):
            row = fields(given, "", "requester performer count task group resource at_least at_most or_none")
            scope = scope_of(row)
            require("at_least" in row or "at_most" in row, "a limit has no figure")
            or_none = flag(row, "or_none")
            require(not or_none or ("at_least" in row and not is_count(scope)), "or_none is for an amount's at_least")
            read = millionths if scope[2] == "resource" and not is_count(scope) else whole
            if least := read(row.get("at_least", 0)):
                put(self.least, scope, (least, or_none))
            if "at_most" in row or (scope[1] and scope[2] in ("task", "group")):
                put(self.most, scope, read(row.get("at_most", max(1, least))))
        for given in listed(data.get("fixed_costs", [])):
            row = fields(given, "performer cost", "task group resource")
            put(self.fixed_costs, scope_of(row), number(row["cost"]))

        # A row on the task "*" is for each of the agent's tasks, unless it offers a task of that name.
        exclusive = {scope for offer in self.valuations + self.bids for scope in offer.exclusive}
        for scope, (least, _) in self.least.items():
            require(scope[2:] != ("task", "*") or scope in exclusive or is_count(scope), "'*' takes only at_most")
            require(least <= self.most.get(scope, least), "an at_least is above its at_most")
        for scope in exclusive:
            every = (scope[0], scope[1], "task", "*")
            self.most.setdefault(scope, self.most.get(every, 1) if scope[2] == "task" and every not in exclusive else 1)

    def parts(self, valuation: Offer) -> list[Part]:
        """The stated parts of its bundle."""
        tasks, own = set(valuation.tasks), valuation.partial
        others = (other for task in valuation.tasks for other in self.starting.get((valuation.agent, task), ()))
        inside = [(frozenset(other.tasks), other) for other in others if len(other.tasks) < len(tasks)]
        found = [(part, self.units(o.money), o.group) for part, o in inside if part < tasks and part not in own]
        return found + [(part, self.units(value), "") for part, value in own.items()]

    def worths(self, valuation: Offer, parts: list[Part], doubtful: list[str]) -> list[int]:
        """For each outcome of the doubtful tasks, the last changing fastest, given that the other tasks succeed."""
        require(len(valuation.tasks) <= MOST_TASKS, f"a bundle with parts is over the limit of {MOST_TASKS} tasks")
        self.count_subsets(1 << len(doubtful))
        # A set is a mask, with a bit for each task and then one for each group.
        order = [*reversed(doubtful), *(task for task in valuation.tasks if task not in doubtful)]
        bit = {task: 1 << place for place, task in enumerate(order)}
        group_bit = {group: 1 << place for place, group in enumerate({part[2] for part in parts}, len(order)) if group}
        everything, groups = sum(bit.values()), sum(group_bit.values())
        stated = {everything: self.units(valuation.money)}
        holding = defaultdict(list)  # each part, under its lowest bit
        for tasks, value, group in parts:
            mask = sum(bit[task] for task in tasks)
            stated[mask] = max(stated.get(mask, 0), value)
            holding[mask & -mask].append((mask | group_bit.get(group, 0), value))
        starts = sum(holding)

        @cache
        def packed(free: int) -> int:
            """The best total of parts inside `free`: its lowest task that starts a part goes to one, or to none."""
            self.count_subsets(1)
            lowest = free & starts & -(free & starts)
            totals = [value + packed(free - mask) for mask, value in holding[lowest] if mask & free == mask]
            return max([packed(free - lowest), *totals]) if lowest else 0

        outcomes = range(everything + 1 - (1 << len(doubtful)), everything + 1)
        return [stated[done] if done in stated else packed(done | groups) for done in outcomes]

    def count_subsets(self, count: int) -> None:
        self.subsets += count
        if self.subsets > MOST_SUBSETS:
            raise Refusal(f"the worth of the stated parts takes more subsets than the limit of {MOST_SUBSETS:,}")

    def expected_values(self, valuation: Offer, chances: Sequence[Sequence[Fraction]]) -> tuple[Exact, Exact]:
        """Numerators and denominators, for each way to take one chance for each task, the last changing fastest."""
        # Tasks with one chance go first. That keeps the order of the ways, and the arrays below small.
        tasks = sorted(zip(valuation.tasks, chances, strict=True), key=lambda pair: len(pair[1]) > 1)
        doubtful = [task for task, own in tasks if any(chance != 1 for chance in own)]
        parts = self.parts(valuation) if doubtful and len(tasks) > 1 else []
        worths = self.worths(valuation, parts, doubtful) if parts else [self.units(valuation.money)]
        # `above` has a row for each way so far, and a column for each outcome of the tasks still to come.
        above, below = integers(worths)[None, :], integers([1])
        for task, own in tasks:
            success, total = integers(c.numerator for c in own)[:, None], integers(c.denominator for c in own)[:, None]
            if parts and task in doubtful:
                failed, done = np.split(above[:, None, :], 2, axis=2)
                above = failed * (total - success) + done * success
            else:
                above = above[:, None, :] * success
            above, below = above.reshape(-1, above.shape[2]), (below * total).T.ravel()
        return above.ravel(), below

    def tolerance(self, scale: Fraction) -> Fraction:
        tolerance = scale / 10**9
        for side in (self.valuations, self.bids):
            if amounts := sorted(offer.money for offer in side if offer.money):
                median = Fraction(self.units(amounts[len(amounts) // 2]) + self.units(amounts[~(len(amounts) // 2)]), 2)
                tolerance = min(tolerance, median / 10**5)
        return max(scale / 10**14, tolerance)


# 2. The integer programme.


def integers(values: Iterable[int]) -> Exact:
    return np.array(list(values), dtype=object)


class Row(NamedTuple):
    """The sum of the coefficients times the variables is at most the limit. No variable stands twice."""

    variables: Ints
    coefficients: Exact
    limit: int
    is_equation: bool = False

    def divided(self) -> "Row":
        """By the coefficients' common divisor. The sum is whole, so the limit is rounded down; an equation's is 0."""
        divisor = math.gcd(*self.coefficients.tolist())
        if divisor <= 1:
            return self
        return Row(self.variables, self.coefficients // divisor, self.limit // divisor, self.is_equation)


@lru_cache(maxsize=64)
def crews_of(pools: int, backups: int) -> dict[tuple[int, ...], int]:
    """The sets of pools that may attempt a task for one valuation, each with its place."""
    crews = (crew for size in range(1, backups + 2) for crew in itertools.combinations(range(pools), size))
    return {crew: place for place, crew in enumerate(crews)}


def check_size(valuations: Iterable[tuple[list[int], int]]) -> None:
    """Of each valuation: the number of pools of each of its tasks, and its backups."""
    count = terms = 0
    for pools, backups in valuations:
        ways = math.prod(sum(math.comb(own, size) for size in range(1, backups + 2)) for own in pools)
        count, terms = count + ways, terms + ways * len(pools) * (backups + 1)
    for size, most, what in ((count, MOST_HYPEREDGES, "hyperedges"), (terms, MOST_TERMS, "tasks in hyperedges")):
        shown = f"{size:,}" if size < 10**15 else f"{Decimal(size):.2e}"
        require(size <= most, f"the market has {shown} {what} after pooling, over the checker's limit of {most:,}")


class Programme:
    """The variables count how often each valuation, bid and hyperedge is chosen, and whether a scope is in use."""

    def __init__(self, market: Market) -> None:
        self.market, self.offers = market, market.valuations + market.bids
        self.rows: list[Row] = []
        self.meanings: list[str] = []
        self.gains = [0] * len(market.valuations) + [-market.units(bid.money) for bid in market.bids]
        self.most = [min(market.most[scope] for scope in offer.exclusive) for offer in self.offers]
        self.find_pools()
        self.add_hyperedges()
        self.add_rules()
        self.upper = np.array(self.most, np.int64)

    def add_row(
        self, meaning: str, terms: dict[int, int], limit: int, ones: Sequence[Ints] = (), equal: bool = False
    ) -> None:
        """`ones` are further variables, whose coefficients are 1."""
        variables = np.concatenate([np.array(list(terms), np.int64), *ones])
        coefficients = integers([*terms.values(), *[1] * (len(variables) - len(terms))])
        self.rows.append(Row(variables, coefficients, limit, equal).divided())
        self.meanings.append(meaning)

    def find_pools(self) -> None:
        """Performers whom all that want a task trust alike for it are one pool: their slices are interchangeable.

        Backups must be different performers, so where a valuation has any, each performer is a pool.
        """
        market = self.market
        performers: dict[str, dict[str, None]] = defaultdict(dict)  # by task, in the order of the bids
        for bid in market.bids:
            for task in bid.tasks:
                performers[task][bid.agent] = None
        self.supplied = [v for v, offer in enumerate(market.valuations) if all(t in performers for t in offer.tasks)]
        wanting: dict[str, set[str]] = defaultdict(set)
        backed: set[str] = set()
        for valuation in (market.valuations[v] for v in self.supplied):
            backed.update(valuation.tasks if valuation.backups else ())
            for task in valuation.tasks:
                wanting[task].add(valuation.agent if valuation.agent in market.opinionated else "")
        self.pool: dict[tuple[str, str], int] = {}  # by task and performer
        self.members: dict[str, list[str]] = {}  # by task: the first performer of each pool
        for task, own in performers.items():
            pools: dict[object, tuple[int, str]] = {}
            for performer in own:
                seen = performer if task in backed else tuple(market.trust(r, performer, task) for r in wanting[task])
                self.pool[task, performer] = pools.setdefault(seen, (len(pools), performer))[0]
            self.members[task] = [performer for _, performer in pools.values()]

    def chance(self, requester: str, task: str, crew: tuple[int, ...]) -> Fraction:
        """That any of the crew succeeds."""
        chance, *others = (self.market.trust(requester, self.members[task][pool], task) for pool in crew)
        for other in others:
            chance += (1 - chance) * other
        return chance

    def add_hyperedges(self) -> None:
        """A hyperedge is a crew for each task. Where a valuation has only one, its own variable stands for it."""
        check_size(([len(self.members.get(t, ())) for t in o.tasks], o.backups) for o in self.market.valuations)
        self.first: dict[int, int] = {}  # by valuation: its first hyperedge
        drawing = defaultdict(list)  # by task and pool: the hyperedges that take a slice
        for v in self.supplied:
            valuation = self.offers[v]
            crews = {task: crews_of(len(self.members[task]), valuation.backups) for task in valuation.tasks}
            chances = [[self.chance(valuation.agent, task, crew) for crew in own] for task, own in crews.items()]
            above, below = self.market.expected_values(valuation, chances)
            weights = (-(-above // below)).tolist()  # rounded up
            if len(weights) == 1:
                self.first[v], self.gains[v] = v, weights[0]
            else:
                self.first[v] = len(self.gains)
                self.gains += weights
                self.most += [self.most[v]] * len(weights)
            hyperedges, before = self.first[v] + np.arange(len(weights), dtype=np.int64), 1
            if len(weights) > 1:
                self.add_row(f"the count of valuation {v}", {v: -1}, 0, [hyperedges], equal=True)
            for task, own in crews.items():
                by_crew, before = hyperedges.reshape(before, len(own), -1), before * len(own)
                for crew, place in own.items():
                    for pool in crew:
                        drawing[task, pool].append(by_crew[:, place].ravel())
        for v in range(len(self.market.valuations)):
            self.most[v] *= v in self.first

        supply: dict[tuple[str, int], dict[int, int]] = defaultdict(dict)
        for variable, bid in enumerate(self.market.bids, len(self.market.valuations)):
            for task, quantity in bid.quantity.items():
                supply[task, self.pool[task, bid.agent]][variable] = -quantity
        self.supply_rows = range(len(self.rows), len(self.rows) + len(supply))
        for key, terms in supply.items():
            self.add_row(f"the supply of {key[0]!a}", terms, 0, drawing[key], equal=not self.market.free_disposal)

    def add_rules(self) -> None:
        """Scopes are sorted, so that the order of the market's rows and keys changes no number."""
        market = self.market
        amounts: dict[Scope, dict[int, int]] = defaultdict(dict)
        needed: dict[object, dict[int, int]] = defaultdict(dict)
        for variable, offer in enumerate(self.offers):
            for scope, amount in offer.amounts.items():
                amounts[scope][variable] = amount
            if offer.required:
                needed[(offer.agent, offer.group) if offer.group else variable][variable] = -1
        for terms in needed.values():
            self.add_row(f"the requirement of valuation {min(terms)}", terms, -1)

        self.indicators: dict[int, list[int]] = {}  # each is 1 exactly when any of these offers is chosen
        in_use: dict[Scope, int] = {}
        for scope, terms in sorted(amounts.items()):
            count = (scope[0], "", scope[2], scope[3])
            counted = is_count(count) and (count in market.most or count in market.least)
            if counted or scope in market.fixed_costs or market.least.get(scope, (0, False))[1]:
                in_use[scope] = indicator = len(self.gains)
                self.indicators[indicator] = list(terms)
                self.gains.append(-market.units(market.fixed_costs.get(scope, 0.0)))
                self.most.append(1)
                self.add_row("a scope's use", {indicator: 1} | dict.fromkeys(terms, -1), 0)
                for variable in terms:
                    self.add_row("a scope's use", {variable: 1, indicator: -self.most[variable]}, 0)
                if counted:
                    amounts[count][indicator] = 1

        for scope in sorted(market.most.keys() | market.least.keys()):
            terms, most = amounts[scope], market.most.get(scope)
            if most is not None and most < sum(amount * self.most[variable] for variable, amount in terms.items()):
                # Where the scope, or its whole agent, is not in use, the amount is 0.
                switch = in_use.get(scope, in_use.get((scope[0], scope[1], "", "")))
                row = (terms, most) if switch is None else (terms | {switch: -most}, 0)
                self.add_row(f"the limit on {scope!a}", *row)
            if scope in market.least:
                (least, or_none), negated = market.least[scope], {key: -amount for key, amount in terms.items()}
                if not or_none:
                    self.add_row(f"the minimum on {scope!a}", negated, -least)
                elif terms:
                    self.add_row(f"the minimum on {scope!a}", negated | {in_use[scope]: least}, 0)

    def scale_at(self, counts: dict[int, int]) -> int:
        """Refuses a point that is no allocation. Returns the largest value that it serves, and so shows servable."""
        point = np.zeros(len(self.most), np.int64)
        for variable, count in counts.items():
            require(0 <= variable < len(point), f"there is no variable {variable}")
            require(0 <= count <= self.most[variable], "the allocation chooses an offer more often than its limit")
            point[variable] = count
        for row, meaning in zip(self.rows, self.meanings, strict=True):
            chosen = point[row.variables].nonzero()[0]
            total = sum(row.coefficients[chosen] * point[row.variables[chosen]].astype(object))
            require(total == row.limit if row.is_equation else total <= row.limit, f"the allocation breaks {meaning}")
        return self.market.units(max((o.money for v, o in enumerate(self.market.valuations) if point[v]), default=0.0))


# 3. The result.


def runs(rows: Any) -> Iterator[tuple[Any, int]]:
    """Each entry, and how often it stands there in a row."""
    return ((row, len(list(same))) for row, same in itertools.groupby(listed(rows)))


def agrees(row: dict[str, Any], key: str, figure: Fraction, size: Fraction) -> None:
    """A result's figures were worked out in doubles, from terms of this size. The proof is about the exact ones."""
    if key in row and abs(exact(number(row[key], -1e300, 1e300)) - figure) * 10**9 > size:
        raise Refusal(f"the {key} is given as {row[key]}, and is {float(figure):.12g}")


def point_of(programme: Programme, given: Any) -> tuple[dict[int, int], Fraction]:
    """The variables that the result sets, and its exact welfare. `scale_at` checks the rows."""
    result = fields(given, "welfare matches accepted_bids", "format market status bound stats payments")
    require(result.get("format") in (None, "tbm-result/1", "tbm-result/2"), "unknown result format")
    market, point = programme.market, Counter[int]()
    slices = Counter[tuple[int, str]]()
    served = defaultdict(list)  # by valuation and crews: the matches, each with its count
    for position, times in runs(result["accepted_bids"]):
        bid = whole(position, 0, len(market.bids) - 1)
        point[len(market.valuations) + bid] += times
        slices.update({(bid, task): times * quantity for task, quantity in market.bids[bid].quantity.items()})
    for row, times in runs(result["matches"]):
        match = fields(row, "valuation requester assignments", "expected_value")
        v = whole(match["valuation"], 0, len(market.valuations) - 1)
        valuation, pools = market.valuations[v], defaultdict(list)
        require(name(match["requester"]) == valuation.agent, f"valuation {v} is another requester's")
        for entry in listed(match["assignments"]):
            assignment = fields(entry, "task performer bid", "trust")
            bid, task = whole(assignment["bid"], 0, len(market.bids) - 1), name(assignment["task"])
            performer = market.bids[bid].agent
            require(name(assignment["performer"]) == performer, f"bid {bid} is another performer's")
            require(slices[bid, task] >= times, f"task {task!a} of bid {bid} is not accepted, or is used too often")
            slices[bid, task] -= times
            pools[task].append(programme.pool[task, performer])
            agrees(assignment, "trust", market.trust(valuation.agent, performer, task), Fraction(1))
        require(pools.keys() == set(valuation.tasks), f"valuation {v} is not served task for task")
        served[v, tuple(tuple(sorted(pools[task])) for task in valuation.tasks)].append((match, times))
    require(market.free_disposal or not +slices, "a slice of an accepted bid is unused, without free disposal")

    chosen = {*point, *(v for v, _ in served)}
    point.update(indicator for indicator, offers in programme.indicators.items() if not chosen.isdisjoint(offers))
    welfare = Fraction(sum(programme.gains[variable] * count for variable, count in point.items()))
    turnover = -welfare
    for (v, crews), matches in served.items():
        valuation, place, chances = market.valuations[v], 0, []
        for task, crew in zip(valuation.tasks, crews, strict=True):
            possible = crews_of(len(programme.members[task]), valuation.backups)
            require(crew in possible, f"valuation {v} has too many backups, or one performer twice")
            place = place * len(possible) + possible[crew]
            chances.append([programme.chance(valuation.agent, task, crew)])
        above, below = market.expected_values(valuation, chances)
        weight = Fraction(above[0], below[0])
        # A weight far below the values that went into it has lost digits.
        size = weight + Fraction(market.units(valuation.money) + sum(p[1] for p in market.parts(valuation)), 10**4)
        for match, count in matches:
            agrees(match, "expected_value", weight * market.unit, size * market.unit)
            welfare, turnover = welfare + count * weight, turnover + count * size
            point.update(dict.fromkeys({v, programme.first[v] + place}, count))
    agrees(result, "welfare", welfare * market.unit, turnover * market.unit)
    return dict(point), welfare


# 4. The proof.


class Proof:
    """Rows and bounds that hold for every allocation that beats the result, and lies in all the open cases."""

    def __init__(self, programme: Programme, point: dict[int, int], welfare: Fraction) -> None:
        self.programme, self.welfare, self.scale = programme, welfare, abs(welfare)
        self.lower, self.upper = np.zeros_like(programme.upper), programme.upper.copy()
        self.rows = programme.rows[:]
        self.rows.insert(0, self.goal(point))
        self.cases: list[tuple[int, int]] = []  # for each that is open: its row, and the length of the trail
        self.trail: list[tuple[Ints, Ints, Ints]] = []  # variables, and the bounds that they had
        self.compacted_at = len(self.upper)
        self.is_complete = False

    def goal(self, allocation: dict[int, int]) -> Row:
        """The row that says "better than the result by more than the tolerance", negated to have an upper limit.

        The market's scale is at least any value that an allocation serves. If the optimum is within the tolerance
        of the result, the scale is also at least the result's |welfare|, less a share that 0.999 makes up for.
        """
        self.scale = max(self.scale, Fraction(self.programme.scale_at(allocation)))
        better = math.floor(self.welfare + self.programme.market.tolerance(self.scale) * 999 / 1000) + 1
        gains = integers(self.programme.gains)
        variables = gains.nonzero()[0].astype(np.int64)
        return Row(variables, -gains[variables], -better).divided()

    def witness(self, allocation: dict[int, int]) -> None:
        """An allocation that serves a larger value than the result does shows that the tolerance is larger."""
        before = self.scale
        self.rows[0] = self.goal(allocation)
        require(self.scale > before, "its allocation shows no larger scale")

    def open_case(self, terms: dict[int, int], limit: int) -> None:
        """Assumes a row, until that case is closed."""
        require(terms and 0 <= min(terms) <= max(terms) < len(self.upper), "it names no variable, or an unknown one")
        self.cases.append((len(self.rows), len(self.trail)))
        self.add(Row(np.array(list(terms), np.int64), integers(terms.values()), limit))

    def close_case(self, total: Row) -> None:
        """A sum of rows that no point within the bounds keeps rules the case out. Then its opposite holds."""
        require(self.slack(total) < 0, "its sum of rows is no contradiction")
        if not self.cases:
            self.is_complete = True
            return
        position, length = self.cases.pop()
        assumed = self.rows[position]
        del self.rows[position:]
        while len(self.trail) > length:
            variables, lower, upper = self.trail.pop()
            self.lower[variables], self.upper[variables] = lower, upper
        # The sum is whole, so if it is not at most the limit, it is at least the limit + 1.
        self.add(Row(assumed.variables, -assumed.coefficients, -assumed.limit - 1))

    def add(self, row: Row) -> None:
        self.rows.append(row)
        self.tighten(row)

    def sum_of(self, multiples: dict[int, int]) -> Row:
        """Rows may be added up, each any number of times, and only an equation may be taken away."""
        known = multiples and 0 <= min(multiples) <= max(multiples) < len(self.rows)
        require(known, "it names no row, or an unknown one")
        rows = [self.rows[position] for position in multiples]
        pairs = list(zip(rows, multiples.values(), strict=True))
        require(all(times >= 0 or row.is_equation for row, times in pairs), "it takes an inequality away")
        variables = np.concatenate([row.variables for row in rows])
        kept = self.upper[variables].nonzero()[0]  # the others are 0
        kept = kept[np.argsort(variables[kept], kind="stable")]
        terms = np.concatenate([row.coefficients for row in rows])[kept]
        terms *= np.repeat(integers(multiples.values()), [len(row.variables) for row in rows])[kept]
        starts = np.diff(variables[kept], prepend=-1).nonzero()[0]
        limit = sum(row.limit * times for row, times in pairs)
        return Row(variables[kept[starts]], np.add.reduceat(terms, starts), limit)

    def slack(self, row: Row) -> int:
        """The limit, less the least that the row's sum can be within the bounds."""
        best = np.where(row.coefficients > 0, self.lower[row.variables], self.upper[row.variables])
        used = best.nonzero()[0]
        return row.limit - int(sum(row.coefficients[used] * best[used].astype(object)))

    def tighten(self, row: Row) -> bool:
        """No variable can be so far from its best bound that it alone uses up the slack. Returns whether any moved."""
        slack, width = max(self.slack(row), 0), self.upper[row.variables] - self.lower[row.variables]
        held = (abs(row.coefficients) * width.astype(object) > slack).nonzero()[0]
        if len(held):
            variables, coefficients = row.variables[held], row.coefficients[held]
            lower, upper = self.lower[variables], self.upper[variables]
            self.trail.append((variables, lower, upper))
            steps, positive = (slack // abs(coefficients)).astype(np.int64), coefficients > 0  # steps < width
            self.lower[variables] = np.where(positive, lower, upper - steps)
            self.upper[variables] = np.where(positive, lower + steps, upper)
            if not self.cases and 2 * (free := int((self.lower < self.upper).sum())) < self.compacted_at:
                self.rows, self.compacted_at = [self.without_fixed(each) for each in self.rows], free
        return len(held) > 0

    def without_fixed(self, row: Row) -> Row:
        """The same row within the bounds. It only saves time."""
        lower = self.lower[row.variables]
        free = lower < self.upper[row.variables]
        if free.all():
            return row
        used = (~free & (lower > 0)).nonzero()[0]
        limit = row.limit - int(sum(row.coefficients[used] * lower[used].astype(object)))
        return Row(row.variables[free], row.coefficients[free], limit, row.is_equation)

    def follow(self, line: str) -> None:
        require(not self.is_complete, "the proof is already complete")
        word, *terms = line.split(None, len(self.upper) + len(self.rows) + 2) or [""]  # no step has more terms
        if word == "case" and terms[-2:-1] == ["<="]:
            self.open_case(terms_from(terms[:-2]), integer(terms[-1]))
        elif word == "tighten":
            require(self.tighten(self.sum_of(terms_from(terms))), "its sum of rows tightens no bound")
        elif word == "close":
            self.close_case(self.sum_of(terms_from(terms)))
        elif word == "witness":
            self.witness(terms_from(terms))
        else:
            raise Refusal("it is not a line of a certificate")


def integer(text: str) -> int:
    require(len(text) <= MOST_DIGITS and text.removeprefix("-").isdigit(), "it has a number that cannot be read")
    return int(text)


def terms_from(words: Collection[str]) -> dict[int, int]:
    terms = {integer(position): integer(figure) for position, _, figure in (word.partition(":") for word in words)}
    require(len(terms) == len(words), "it names a position twice")
    return terms


def lines_of(path: str | os.PathLike[str]) -> Iterator[tuple[int, str]]:
    """The steps, with their lines' numbers. What can be refused without the market is refused at once."""
    text = bytes_of(path).removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    heading, _, text = text.rstrip().partition(b"\n")
    steps, _, last = text.rpartition(b"\n")
    require(heading.startswith(b"tbm-certificate/"), "the file is not a certificate")
    require(heading.strip() == FORMAT.encode(), f"the certificate's version is not {FORMAT}, which this checker reads")
    require(last.strip() == b"end", "the certificate is cut off: its last line is not 'end'")
    require(steps.count(b"close") == steps.count(b"case") + 1, "the certificate is damaged: its cases do not pair up")
    return ((n, line.decode("ascii", "replace")) for n, line in enumerate(io.BytesIO(steps), 2))


def check(market: Any, result: Any, certificate: str | os.PathLike[str]) -> tuple[float, float]:
    """Takes the market and the result as parsed JSON. Returns the welfare and the tolerance, or raises `Refusal`."""
    lines = lines_of(certificate)
    where, hint = "in the market", ""
    try:
        programme, where = Programme(Market(market)), "in the result"
        proof = Proof(programme, *point_of(programme, result))
        hint = ". The certificate is damaged, or is for another market or a better result"
        for position, line in lines:
            where = f"at line {position} of the certificate"
            proof.follow(line)
    except Refusal as refusal:
        raise Refusal(f"{where}, {refusal}{hint}") from None
    require(proof.is_complete, "the certificate ends before every case is closed")
    unit = programme.market.unit
    return float(proof.welfare * unit), float(programme.market.tolerance(proof.scale) * unit)


def main(arguments: Sequence[str]) -> int:
    try:
        require(len(arguments) == 3, "run it as: python checker.py MARKET.json RESULT.json CERTIFICATE")
        welfare, tolerance = check(read_json(arguments[0]), read_json(arguments[1]), arguments[2])
    except (Refusal, OSError) as error:
        print(f"Not proved: {error}.", file=sys.stderr)
        return 1
    print(f"Proved: the result is feasible, and no allocation beats its {welfare:.15g} by more than {tolerance:.4g}.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
