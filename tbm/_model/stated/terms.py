"""What version 2 adds to a market's offers: limits, the use of resources, backups and requirements."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple, NoReturn

from ..._common import checks, limits
from ..._common.errors import MarketError

ROLES = ("requester", "performer")
KINDS = ("task", "group", "resource")

# (role, agent, kind, name). The first two are None in a limit on the whole market.
LimitKey = tuple[str | None, str | None, str, str]
Limits = tuple[tuple[LimitKey, float], ...]
Pairs = tuple[tuple[str, float], ...]


class Uses(dict[str, float]):
    """An offer's amount of each resource. Like the offer, it never changes."""

    __slots__ = ()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("an offer's uses cannot be changed; dataclasses.replace(offer, uses=...) makes another")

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


def millionths(amount: float) -> int:
    """Amounts are added and compared as these whole numbers, so that 0.1 + 0.2 fits 0.3."""
    return round(amount * 1e6)


def resource_amount(value: object, what: str) -> float:
    amount = checks.amount(value, what)
    if amount > limits.RESOURCE:
        raise MarketError(f"{what} is {amount:.15g}, over the limit of {limits.RESOURCE:,}; use a larger unit")
    return amount


def count_from(value: object, what: str, most: float = math.inf) -> int:
    """Tables and JSON writers give whole numbers as 2.0."""
    return checks.whole(int(value) if isinstance(value, float) and value.is_integer() else value, what, 0, most)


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


def limits_from(rows: object) -> Limits:
    stated: dict[LimitKey, float] = {}

    def add(row: object) -> None:
        row = checks.fields(row, ("at_most",), (*ROLES, *KINDS))
        key = _key_of(row)
        if key[2] == "resource":
            most = resource_amount(row["at_most"], "at_most")
        else:
            most = count_from(row["at_most"], f"at_most, for a {key[2]},", limits.COPIES)
        if millionths(stated.setdefault(key, most)) != millionths(most):
            raise MarketError(
                f"at_most {most:.15g} disagrees with an earlier row's {stated[key]:.15g} for {described(key)}"
            )

    listed = list(islice(checks.sequence(rows, "limits"), limits.LIMITS + 1))
    if len(listed) > limits.LIMITS:
        raise MarketError(f"the market has more rows of limits than the limit of {limits.LIMITS:,}")
    checks.each(listed, "limits", add)
    return tuple(stated.items())


def _key_of(row: Mapping[str, Any]) -> LimitKey:
    roles, kinds = ([name for name in names if row.get(name) is not None] for names in (ROLES, KINDS))
    if len(kinds) != 1:
        named = " and ".join(f"a {kind}" for kind in kinds) or "none"
        raise MarketError(f"a limit is on one task, one group or one resource, and this row names {named}")
    if len(roles) > 1:
        raise MarketError("a limit is for a requester or for a performer, and this row names both")
    kind, name = kinds[0], checks.name(row[kinds[0]], kinds[0])
    if roles:
        return roles[0], checks.name(row[roles[0]], roles[0]), kind, name
    if kind != "resource":
        raise MarketError(
            f"a limit on a {kind} needs a performer or a requester; only a resource is limited for the whole market"
        )
    return None, None, kind, name


def limit_rows(stated: Iterable[tuple[LimitKey, float]]) -> list[dict[str, Any]]:
    return [
        {**({role: agent} if role else {}), kind: name, "at_most": most} for (role, agent, kind, name), most in stated
    ]


def described(key: LimitKey) -> str:
    role, agent, kind, name = key
    return f"{kind} {checks.show(name)}" + (f" of {role} {checks.show(agent)}" if role else "")
