"""Valuations and bids."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._bulk import columns_from, fill_offer, offers_from
from .._common import checks
from .._common.checks import Floats
from .._common.errors import MarketError

Part = tuple[tuple[str, ...], float]
# For `_bulk`: the fields that every offer states, and what the others hold in a plain one.
_VALUATION, _PLAIN_VALUATION = ("requester", "tasks", "value", "group"), {"partial": ()}
_BID = ("performer", "tasks", "cost", "group")
_PLAIN_BID: dict[str, Any] = {}


@dataclass(frozen=True, slots=True, init=False)
class Valuation:
    """What it is worth to a requester when all these tasks succeed.

    Offers of one agent that overlap or have the same `group` exclude each other. `partial` gives the
    worth of proper parts of the bundle, as a mapping or as pairs from tasks to value.

    Raises:
        MarketError: if a name, the bundle or an amount is not valid.
    """

    requester: str
    tasks: tuple[str, ...]
    value: float
    group: str | None
    partial: tuple[Part, ...]

    def __init__(
        self,
        requester: str | int,
        tasks: Iterable[str | int] | int,
        value: float,
        group: str | int | None = None,
        partial: Mapping[Any, float] | Iterable[Any] | None = None,
    ) -> None:
        if not fill_offer(self, _VALUATION, _PLAIN_VALUATION, requester, tasks, value, group):
            _check_and_fill(self, _VALUATION, _PLAIN_VALUATION, requester, tasks, value, group)
        if partial is not None:
            object.__setattr__(self, "partial", _parts(partial, frozenset(self.tasks)))


@dataclass(frozen=True, slots=True, init=False)
class Bid:
    """What it costs a performer to attempt all these tasks, whether or not they succeed.

    Raises:
        MarketError: if a name, the bundle or the cost is not valid.
    """

    performer: str
    tasks: tuple[str, ...]
    cost: float
    group: str | None

    def __init__(
        self, performer: str | int, tasks: Iterable[str | int] | int, cost: float, group: str | int | None = None
    ) -> None:
        if not fill_offer(self, _BID, _PLAIN_BID, performer, tasks, cost, group):
            _check_and_fill(self, _BID, _PLAIN_BID, performer, tasks, cost, group)


def _check_and_fill(offer: object, fields: tuple[str, ...], usual: dict[str, Any], *given: object) -> None:
    agent, tasks, amount, group = given
    checked = (
        checks.name(agent, fields[0]),
        checks.bundle(tasks),
        checks.amount(amount, fields[2]),
        None if group is None else checks.name(group, "group"),
    )
    for field, entry in (*zip(fields, checked, strict=True), *usual.items()):
        object.__setattr__(offer, field, entry)


class Side(NamedTuple):
    """The valuations, or the bids, without their money: a column for each field."""

    agents: tuple[str, ...]
    bundles: tuple[tuple[str, ...], ...]
    groups: tuple[str | None, ...]

    def exclusion_keys(self, offer: int) -> list[tuple[str, str, str]]:
        return _exclusion_keys(self.agents[offer], self.bundles[offer], self.groups[offer])


# The two sides as plain tuples, and each valuation's `partial`. Pickles hold the offers in this form.
Columns = tuple[tuple[Any, ...], tuple[Any, ...], tuple[tuple[Part, ...], ...]]


def columns_of(valuations: tuple[Valuation, ...], bids: tuple[Bid, ...]) -> tuple[Columns, Floats]:
    """With the values and then the costs. Raises `MarketError` for anything that is not such an offer."""
    wanted = columns_from(valuations, Valuation, (*_VALUATION, "partial")) or _refuse(
        valuations, Valuation, "valuations"
    )
    offered = columns_from(bids, Bid, _BID) or _refuse(bids, Bid, "bids")
    money = np.array(wanted.pop(2) + offered.pop(2), np.float64)
    partials = wanted.pop()
    return (tuple(wanted), tuple(offered), partials), money


def _refuse(offers: tuple[object, ...], kind: type, what: str) -> list[Any]:
    return checks.each(offers, what, lambda offer: checks.instance(offer, kind, "it"))


def valuations_in(side: Side, partials: Iterable[tuple[Part, ...]], values: Iterable[float]) -> tuple[Valuation, ...]:
    return _assembled(
        Valuation, requester=side.agents, tasks=side.bundles, value=values, group=side.groups, partial=partials
    )


def bids_in(side: Side, costs: Iterable[float]) -> tuple[Bid, ...]:
    return _assembled(Bid, performer=side.agents, tasks=side.bundles, cost=costs, group=side.groups)


def _assembled(kind: type[checks.T], *, tasks: Sequence[object], **others: Iterable[object]) -> tuple[checks.T, ...]:
    """Offers from columns that have been checked already."""
    offers = tuple([object.__new__(kind) for _ in tasks])
    for field, column in {"tasks": tasks, **others}.items():
        for offer, entry in zip(offers, column, strict=True):
            object.__setattr__(offer, field, entry)
    return offers


def valuations_from(rows: object) -> list[Valuation]:
    return _from_rows(rows, "valuations", Valuation, _VALUATION, _PLAIN_VALUATION)


def bids_from(rows: object) -> list[Bid]:
    return _from_rows(rows, "bids", Bid, _BID, _PLAIN_BID)


def _from_rows(
    rows: object, what: str, kind: type[checks.T], fields: tuple[str, ...], usual: dict[str, Any]
) -> list[checks.T]:
    def convert(row: object) -> checks.T:
        return kind(**checks.fields(row, fields[:3], (fields[3], *usual)))

    if type(rows) is list:
        with suppress(MarketError):  # it is raised again below, with its row
            return offers_from(rows, kind, fields, usual, convert)
    return checks.each(rows, what, convert)


def offer_row(offer: Valuation | Bid) -> dict[str, Any]:
    row: dict[str, Any]
    if isinstance(offer, Bid):
        row = {"performer": offer.performer, "tasks": list(offer.tasks), "cost": offer.cost}
    else:
        row = {"requester": offer.requester, "tasks": list(offer.tasks), "value": offer.value}
    if offer.group is not None:
        row["group"] = offer.group
    if isinstance(offer, Valuation) and offer.partial:
        row["partial"] = [{"tasks": list(tasks), "value": value} for tasks, value in offer.partial]
    return row


def exclusion_keys(offer: Valuation | Bid) -> list[tuple[str, str, str]]:
    """Two valuations, or two bids, exclude each other exactly when they share one of these."""
    return _exclusion_keys(offer.performer if isinstance(offer, Bid) else offer.requester, offer.tasks, offer.group)


def _exclusion_keys(agent: str, tasks: Iterable[str], group: str | None) -> list[tuple[str, str, str]]:
    keys = [(agent, "task", task) for task in tasks]
    return keys if group is None else [*keys, (agent, "group", group)]


def _parts(partial: object, whole: frozenset[str]) -> tuple[Part, ...]:
    parts: dict[frozenset[str], Part] = {}

    def add(entry: object) -> None:
        if not (isinstance(entry, tuple | list) and len(entry) == 2):
            row = checks.fields(entry, ("tasks", "value"))
            entry = row["tasks"], row["value"]
        tasks, value = checks.bundle(entry[0]), checks.amount(entry[1], "value")
        if not frozenset(tasks) < whole:
            raise MarketError(f"{checks.show(list(tasks))} is not a proper part of the bundle")
        earlier = parts.setdefault(frozenset(tasks), (tasks, value))[1]
        if earlier != value:
            raise MarketError(f"{checks.show(list(tasks))} is given both {earlier:g} and {value:g}")

    checks.each(partial.items() if isinstance(partial, Mapping) else partial, "partial", add)
    return tuple(parts.values())
