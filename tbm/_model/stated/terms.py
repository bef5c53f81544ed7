"""What a market may add to its offers: limits, uses, backups, requirements, quantities and fixed costs."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..._common import checks, limits
from ..._common.errors import MarketError

ROLES = ("requester", "performer")
KINDS = ("task", "group", "resource")
EVERY_TASK = "*"

# A scope: (role, agent, kind, name). The last two are None for all of an agent's offers, and the first two for the
# whole market's use of a resource. With a role and no agent, it is a count of the agents.
LimitKey = tuple[str | None, str | None, str | None, str | None]
Limits = tuple[tuple[Any, ...], ...]  # the fields of each `Limit`, or the first two if it has only an `at_most`
FixedCosts = tuple[tuple[LimitKey, float], ...]
Pairs = tuple[tuple[str, float], ...]
Quantity = int | tuple[tuple[str, int], ...]


class Limit(NamedTuple):
    """A row of `limits`, as it was stated."""

    key: LimitKey
    most: float | None
    least: float = 0
    or_none: bool = False

    @property
    def ceiling(self) -> float | None:
        """The upper limit, which a row on a task or a group has even if it states none."""
        return max(1, self.least) if self.most is None and is_exclusion(self.key) else self.most

    @property
    def is_demanding(self) -> bool:
        """Whether choosing nothing breaks it."""
        return self.least > 0 and not self.or_none


class Uses(dict[str, Any]):
    """An offer's amount of each resource, or its quantity of each task. Like the offer, it never changes."""

    __slots__ = ()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("an offer cannot be changed; dataclasses.replace(offer, ...) makes another")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[object, ...]:
        """As a plain dict, so that no pickle names this module."""
        return dict, (list(self.items()),)


NO_USES = Uses()


class Terms(NamedTuple):
    """In plain types, which is how pickles hold them."""

    uses: tuple[Pairs, ...]  # of the valuations, and then of the bids
    backups: tuple[int, ...]
    required: tuple[bool, ...]
    limits: Limits
    quantities: tuple[Quantity, ...] = ()  # by bid, unless they are all 1
    fixed_costs: FixedCosts = ()

    def rows(self) -> Iterator[Limit]:
        return (Limit(*row) for row in self.limits)


def is_count(key: LimitKey) -> bool:
    return key[1] is None and key[0] is not None


def is_exclusion(key: LimitKey) -> bool:
    """Whether it is an agent's task or group, which has a limit of 1 unless a row says otherwise."""
    return key[1] is not None and key[2] in ("task", "group")


def whole_amount(key: LimitKey, amount: float) -> int:
    """In the unit in which the scope is counted."""
    return millionths(amount) if key[2] == "resource" and not is_count(key) else int(amount)


def millionths(amount: float) -> int:
    """Amounts are added and compared as these whole numbers, so that 0.1 + 0.2 fits 0.3."""
    return round(amount * 1e6)


def resource_amount(value: object, what: str) -> float:
    """A float32 is the figure that it prints as: widened, 100.3 would be over a limit of 100.3."""
    amount = checks.amount(float(str(value)) if isinstance(value, np.float32 | np.float16) else value, what)
    if amount > limits.RESOURCE:
        raise MarketError(f"{what} is {amount:.15g}, over the limit of {limits.RESOURCE:,}; use a larger unit")
    return amount


def count_from(value: object, what: str, most: float = math.inf, least: int = 0) -> int:
    """Tables and JSON writers give whole numbers as 2.0."""
    return checks.whole(int(value) if isinstance(value, float) and value.is_integer() else value, what, least, most)


def uses_from(given: object) -> Uses:
    if not isinstance(given, Mapping):
        raise MarketError(f"uses must map each resource to an amount, as in {{'hours': 2}}, not {checks.show(given)}")
    uses = {
        checks.name(name, "a resource"): resource_amount(amount, f"the use of {checks.show(name)}")
        for name, amount in given.items()
    }
    if len(uses) < len(given):
        raise MarketError(f"uses names a resource twice: {checks.show(list(given))}")
    return Uses(uses) if uses else NO_USES


def quantity_from(given: object, tasks: tuple[str, ...]) -> int | Uses:
    """A mapping with no figure above 1 says nothing, and becomes 1."""
    if not isinstance(given, Mapping):
        return count_from(given, "quantity", limits.COPIES, 1)
    figures = {
        checks.name(task, "a task"): count_from(figure, f"the quantity of {checks.show(task)}", limits.COPIES, 1)
        for task, figure in given.items()
    }
    if len(figures) < len(given):
        raise MarketError(f"quantity names a task twice: {checks.show(list(given))}")
    if strangers := figures.keys() - set(tasks):
        raise MarketError(f"quantity names {checks.show(min(strangers))}, which is not one of the bid's tasks")
    return Uses(figures) if max(figures.values(), default=1) > 1 else 1


def quantity_of(bundle: tuple[str, ...], stated: Quantity | Mapping[str, int]) -> list[int]:
    """For each of a bid's tasks."""
    if isinstance(stated, int):
        return [stated] * len(bundle)
    figures = dict(stated)
    return [figures.get(task, 1) for task in bundle]


def described(key: LimitKey) -> str:
    role, agent, kind, name = key
    narrowing = kind and f"{kind} {checks.show(name)}"
    if is_count(key):
        return f"the count of {role}s" + (f" for {narrowing}" if kind else "")
    return " of ".join(filter(None, [narrowing, role and f"{role} {checks.show(agent)}"]))


def bounds_in_words(limit: Limit) -> str:
    least = f"at least {limit.least:,.15g}" + " or none" * limit.or_none if limit.least else ""
    most = "" if limit.ceiling is None else f"at most {limit.ceiling:,.15g}"
    if limit.least == limit.ceiling and least:
        return least.replace("at least", "exactly")
    return " and ".join(filter(None, [least, most])) or "any amount"


def worded(limit: Limit) -> str:
    """The whole row, in a user's words."""
    return f"{bounds_in_words(limit)} for {described(limit.key)}"
