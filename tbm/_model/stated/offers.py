"""Valuations and bids."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..._bulk import columns_from, fill_offer, offers_from
from ..._common import checks, limits
from ..._common.checks import Floats
from ..._common.errors import MarketError
from ..._common.findings import is_gathering
from .terms import NO_USES, FixedCosts, Limits, Terms, Uses, count_from, quantity_from, uses_from

Part = tuple[tuple[str, ...], float]
# For `_bulk`: the fields that every offer states, and what the others hold in a plain one.
_VALUATION = ("requester", "tasks", "value", "group")
_PLAIN_VALUATION: dict[str, Any] = {"partial": (), "uses": NO_USES, "backups": 0, "required": False}
_BID = ("performer", "tasks", "cost", "group")
_PLAIN_BID: dict[str, Any] = {"uses": NO_USES, "quantity": 1}
_NO_BACKUPS, _SINGLE = 0, 1  # the defaults themselves need no check
_TERMS = {"uses": NO_USES, "backups": 0, "required": False, "quantity": 1}  # in the order in which releases added them
_ALL_VALUATION, _ALL_BID = (*_VALUATION, *_PLAIN_VALUATION), (*_BID, *_PLAIN_BID)


@dataclass(frozen=True, slots=True, init=False)
class Valuation:
    """What it is worth to a requester when all these tasks succeed.

    Offers of one agent that overlap or have the same `group` exclude each other. `partial` gives the
    worth of proper parts of the bundle, as a mapping or as pairs from tasks to value. `uses` maps resources to the
    amounts that serving it takes, each task may go to up to `backups` further performers, and a `required`
    valuation is served even at a loss.

    Raises:
        MarketError: if a name, the bundle or an amount is not valid.
    """

    requester: str
    tasks: tuple[str, ...]
    value: float
    group: str | None
    partial: tuple[Part, ...]
    uses: Mapping[str, float]
    backups: int
    required: bool

    def __init__(
        self,
        requester: str | int,
        tasks: Iterable[str | int] | int,
        value: float,
        group: str | int | None = None,
        partial: Mapping[Any, float] | Iterable[Any] | None = None,
        uses: Mapping[Any, float] | None = None,
        backups: int | None = 0,
        required: bool | None = False,
    ) -> None:
        if not fill_offer(self, _VALUATION, _PLAIN_VALUATION, requester, tasks, value, group):
            _check_and_fill(self, _VALUATION, _PLAIN_VALUATION, requester, tasks, value, group)
        if partial is not None:
            object.__setattr__(self, "partial", _parts(partial, frozenset(self.tasks)))
        if uses is not None:
            object.__setattr__(self, "uses", uses_from(uses))
        if backups is not _NO_BACKUPS and backups is not None:
            object.__setattr__(self, "backups", count_from(backups, "backups", limits.BACKUPS))
        if required is not False and required is not None:
            object.__setattr__(self, "required", checks.flag(required, "required"))

    def __repr__(self) -> str:
        return _shown(self)


@dataclass(frozen=True, slots=True, init=False)
class Bid:
    """What it costs a performer to attempt all these tasks, whether or not they succeed.

    `uses` maps resources to the amounts that accepting it takes. With a `quantity` the one cost buys so many of
    each task, all or nothing; a mapping gives tasks their own figures, and the others 1.

    Raises:
        MarketError: if a name, the bundle or an amount is not valid.
    """

    performer: str
    tasks: tuple[str, ...]
    cost: float
    group: str | None
    uses: Mapping[str, float]
    quantity: int | Mapping[str, int]

    def __init__(
        self,
        performer: str | int,
        tasks: Iterable[str | int] | int,
        cost: float,
        group: str | int | None = None,
        uses: Mapping[Any, float] | None = None,
        quantity: int | Mapping[Any, int] | None = 1,
    ) -> None:
        if not fill_offer(self, _BID, _PLAIN_BID, performer, tasks, cost, group):
            _check_and_fill(self, _BID, _PLAIN_BID, performer, tasks, cost, group)
        if uses is not None:
            object.__setattr__(self, "uses", uses_from(uses))
        if quantity is not _SINGLE and quantity is not None:
            object.__setattr__(self, "quantity", quantity_from(quantity, self.tasks))

    def __repr__(self) -> str:
        return _shown(self)


def _shown(offer: Valuation | Bid) -> str:
    names = [field.name for field in fields(offer)]
    stated = [name for name in names if name not in _TERMS or getattr(offer, name) != _TERMS[name]]
    return f"{type(offer).__qualname__}({', '.join(f'{name}={getattr(offer, name)!r}' for name in stated)})"


def _restore(offer: Valuation | Bid, state: list[Any]) -> None:
    """A pickle lists the fields in order, a subclass's last. Those of earlier releases lack the later terms."""
    names = [field.name for field in fields(offer)]
    terms = [name for name in (_PLAIN_BID if isinstance(offer, Bid) else _PLAIN_VALUATION) if name in _TERMS]
    lacking = terms[len(terms) - len(names) + len(state) :]
    entries = {**_TERMS, **dict(zip([name for name in names if name not in lacking], state, strict=True))}
    for name in names:
        entry = entries[name]
        object.__setattr__(offer, name, Uses(entry) if name in terms and isinstance(entry, dict) else entry)


# Set here, since some versions of `dataclass` overwrite a method of this name.
Valuation.__setstate__ = Bid.__setstate__ = _restore  # type: ignore[attr-defined]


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


# The two sides as plain tuples, each valuation's `partial`, and then the `Terms` as a plain tuple if there are any.
# Pickles hold the offers in this form.
Columns = tuple[tuple[Any, ...], ...]


def columns_of(
    valuations: tuple[Valuation, ...], bids: tuple[Bid, ...], stated: Limits, fixed_costs: FixedCosts
) -> tuple[Columns, Floats]:
    """With the values and then the costs. Raises `MarketError` for anything that is not such an offer."""
    wanted = columns_from(valuations, Valuation, _ALL_VALUATION) or _refuse(valuations, Valuation, "valuations")
    offered = columns_from(bids, Bid, _ALL_BID) or _refuse(bids, Bid, "bids")
    requesters, wants, values, want_groups, partials, want_uses, backups, required = wanted
    performers, bundles, costs, groups, uses, quantities = offered
    columns: Columns = (requesters, wants, want_groups), (performers, bundles, groups), partials
    singly = quantities.count(1) == len(quantities)
    if stated or fixed_costs or not singly or any(uses) or any(want_uses) or any(backups) or any(required):
        used = tuple([tuple(own.items()) for own in want_uses + uses])
        sizes = () if singly else tuple([own if isinstance(own, int) else tuple(own.items()) for own in quantities])
        columns = with_terms(columns, Terms(used, backups, required, stated, sizes, fixed_costs))
    return columns, np.array(values + costs, np.float64)


def terms_in(columns: Columns) -> Terms:
    """Blank ones for a market that has none."""
    if len(columns) > 3:
        return Terms(*columns[3])
    valuations, bids = len(columns[0][0]), len(columns[1][0])
    return Terms(((),) * (valuations + bids), (0,) * valuations, (False,) * valuations, ())


def with_terms(columns: Columns, terms: Terms) -> Columns:
    stored = tuple(terms) if terms.quantities or terms.fixed_costs else terms[:4]
    return (*columns[:3], stored) if any(map(any, terms)) else columns[:3]


def _refuse(offers: tuple[object, ...], kind: type, what: str) -> list[Any]:
    return checks.each(offers, what, lambda offer: checks.instance(offer, kind, "it"))


def valuations_in(columns: Columns, values: Sequence[float]) -> tuple[Valuation, ...]:
    (agents, bundles, groups), terms = columns[0], terms_in(columns)
    uses = [Uses(own) if own else NO_USES for own in terms.uses[: len(agents)]]
    return _assembled(
        Valuation, _ALL_VALUATION, agents, bundles, values, groups, columns[2], uses, terms.backups, terms.required
    )


def bids_in(columns: Columns, costs: Sequence[float]) -> tuple[Bid, ...]:
    (agents, bundles, groups), terms = columns[1], terms_in(columns)
    uses = [Uses(own) if own else NO_USES for own in terms.uses[len(columns[2]) :]]
    quantities = [own if isinstance(own, int) else Uses(own) for own in terms.quantities] or [1] * len(agents)
    return _assembled(Bid, _ALL_BID, agents, bundles, costs, groups, uses, quantities)


def _assembled(kind: type[checks.T], names: tuple[str, ...], *columns: Sequence[object]) -> tuple[checks.T, ...]:
    """Offers from columns that have been checked already."""
    offers = tuple([object.__new__(kind) for _ in columns[0]])
    for name, column in zip(names, columns, strict=True):
        deque(map(vars(kind)[name].__set__, offers, column), 0)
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

    if type(rows) is list and not is_gathering():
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
    if offer.uses:
        row["uses"] = dict(offer.uses)
    if isinstance(offer, Bid) and offer.quantity != 1:
        row["quantity"] = offer.quantity if isinstance(offer.quantity, int) else dict(offer.quantity)
    if isinstance(offer, Valuation) and (offer.backups or offer.required):
        row.update({name: term for name in ("backups", "required") if (term := getattr(offer, name))})
    return row


def exclusion_keys(offer: Valuation | Bid) -> list[tuple[str, str, str]]:
    """Two valuations, or two bids, that share one of these exclude each other, unless a limit makes room."""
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
