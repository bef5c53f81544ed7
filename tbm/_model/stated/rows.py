"""The rows of `limits` and `fixed_costs`: from a user's mappings to plain tuples, and back."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from ..._common import checks, limits
from ..._common.errors import MarketError
from .terms import (
    KINDS,
    ROLES,
    FixedCosts,
    Limit,
    LimitKey,
    Limits,
    count_from,
    described,
    is_count,
    millionths,
    resource_amount,
)

COUNTS = {"requesters": "requester", "performers": "performer"}
_LIMIT_KEYS = dict.fromkeys([*ROLES, *KINDS, "count", "at_least", "at_most", "or_none"])


def limits_from(rows: object) -> Limits:
    """A row that only repeats an earlier one is left out."""
    stated: dict[LimitKey, list[Limit]] = {}

    def add(row: object) -> tuple[Any, ...] | None:
        limit = _limit(checks.fields(row, (), _LIMIT_KEYS))
        earlier = stated.setdefault(limit.key, [])
        if earlier and any([_repeats(limit, other) for other in earlier]):  # noqa: C419 - each may raise
            return None
        earlier.append(limit)
        return tuple(limit) if limit.least or limit.most is None else limit[:2]

    return tuple(filter(None, checks.each(_listed(rows, "limits"), "limits", add)))


def fixed_costs_from(rows: object) -> FixedCosts:
    stated: dict[LimitKey, float] = {}

    def add(row: object) -> None:
        row = checks.fields(row, ("performer", "cost"), KINDS)
        key: LimitKey = ("performer", checks.name(row["performer"], "performer"), *_narrowing(row, "a fixed cost"))
        cost = checks.amount(row["cost"], "cost")
        if stated.setdefault(key, cost) != cost:
            raise MarketError(
                f"cost {cost:.15g} disagrees with an earlier row's {stated[key]:.15g} for {described(key)}"
            )

    checks.each(_listed(rows, "fixed_costs"), "fixed_costs", add)
    return tuple(stated.items())


def check_row_count(count: int, what: str) -> None:
    if count > limits.LIMITS:
        raise MarketError(f"the market has more rows of {what} than the limit of {limits.LIMITS:,}")


def limit_row(limit: Limit) -> dict[str, Any]:
    row = _scope_row(limit.key)
    if limit.least or limit.most is None:
        row["at_least"] = limit.least
    if limit.most is not None:
        row["at_most"] = limit.most
    return {**row, "or_none": True} if limit.or_none else row


def fixed_cost_rows(stated: Iterable[tuple[LimitKey, float]]) -> tuple[dict[str, Any], ...]:
    return tuple([{**_scope_row(key), "cost": cost} for key, cost in stated])


def _scope_row(key: LimitKey) -> dict[str, Any]:
    role, agent, kind, name = key
    row: dict[str, Any] = {} if role is None else {"count": f"{role}s"} if agent is None else {role: agent}
    return {**row, kind: name} if kind else row


def _listed(rows: object, what: str) -> list[Any]:
    listed = list(islice(checks.sequence(rows, what), limits.LIMITS + 1))
    check_row_count(len(listed), what)
    return listed


def _limit(row: Mapping[str, Any]) -> Limit:
    key = _key_of(row)
    least, most, or_none = row.get("at_least"), row.get("at_most"), row.get("or_none")
    most = None if most is None else _figure(most, "at_most", key)
    if least is None and or_none is None and most is not None:  # nearly every row
        return Limit(key, most)
    least = None if least is None else _figure(least, "at_least", key)
    or_none = or_none is not None and checks.flag(or_none, "or_none")
    if least is None and most is None:
        raise MarketError("at_most or at_least is missing")
    if or_none and is_count(key):
        raise MarketError("a count takes no or_none")
    if or_none and least is None:
        raise MarketError("or_none needs an at_least: the amount is then 0, or at least that")
    if least is None or not millionths(least):
        return Limit(key, Limit(key, most).ceiling)
    if most is not None and millionths(least) > millionths(most):
        raise MarketError(f"at_least {least:.15g} is above at_most {most:.15g} for {described(key)}")
    return Limit(key, most, least, or_none)


def _figure(given: object, which: str, key: LimitKey) -> float:
    if type(given) is int and 0 <= given <= limits.COPIES and key[2] != "resource":
        return given
    if is_count(key):
        return count_from(given, f"{which}, for a count,", limits.COPIES)
    if key[2] == "resource":
        return resource_amount(given, which)
    return count_from(given, f"{which}, for a {key[2] or key[0]},", limits.COPIES)


def _key_of(row: Mapping[str, Any]) -> LimitKey:
    roles, narrowing = [role for role in ROLES if row.get(role) is not None], _narrowing(row, "a limit")
    if len(roles) > 1:
        raise MarketError("a limit is for a requester or for a performer, and this row names both")
    if row.get("count") is not None:
        if roles:
            raise MarketError(f"a count is of all the agents, and this row names a {roles[0]}")
        return COUNTS[checks.one_of(row["count"], COUNTS, "count")], None, *narrowing
    if roles:
        return roles[0], checks.name(row[roles[0]], roles[0]), *narrowing
    if narrowing[0] != "resource":
        raise MarketError(
            f"a limit{f' on a {narrowing[0]}' * bool(narrowing[0])} needs a performer or a requester, or a count; "
            "only a resource is limited for the whole market"
        )
    return None, None, *narrowing


def _narrowing(row: Mapping[str, Any], what: str) -> tuple[str | None, str | None]:
    kinds = [kind for kind in KINDS if row.get(kind) is not None]
    if len(kinds) > 1:
        named = " and ".join(f"a {kind}" for kind in kinds)
        raise MarketError(f"{what} is on one task, one group or one resource at most, and this row names {named}")
    return (kinds[0], checks.name(row[kinds[0]], kinds[0])) if kinds else (None, None)


def _repeats(new: Limit, old: Limit) -> bool:
    """Whether two rows on one scope say the same. One may give the minimum and the other the maximum."""

    def refuse(ours: str, theirs: str, hint: str = "") -> MarketError:
        return MarketError(f"{ours} disagrees with an earlier row's {theirs} for {described(new.key)}{hint}")

    if new.ceiling is not None and old.ceiling is not None and millionths(new.ceiling) != millionths(old.ceiling):
        hint = f"; at_least alone means exactly so many of a {new.key[2]}, so put both figures in one row"
        raise refuse(f"at_most {new.ceiling:.15g}", f"{old.ceiling:.15g}", hint * (None in (new.most, old.most)))
    if new.least and old.least and (millionths(new.least), new.or_none) != (millionths(old.least), old.or_none):
        ours, theirs = (f"{row.least:.15g}{' or none' * row.or_none}" for row in (new, old))
        raise refuse(f"at_least {ours}", theirs)
    if old.most is not None and millionths(new.least) > millionths(old.most):
        raise refuse(f"at_least {new.least:.15g}", f"at_most {old.most:.15g}")
    if new.most is not None and millionths(old.least) > millionths(new.most):
        raise refuse(f"at_most {new.most:.15g}", f"at_least {old.least:.15g}")
    return (bool(new.least), new.ceiling is None) == (bool(old.least), old.ceiling is None)
