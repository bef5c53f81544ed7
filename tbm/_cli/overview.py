"""A market in a few lines: its counts and totals, its thin lots, its trust and its rules."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator

from .._common import checks
from .._common.display import counted, money_format, some
from .._model.markets.market import Market, content_of
from .._model.stated.offers import terms_in
from .._model.stated.terms import described, worded

_SHOWN = 30  # names in a line, and rules


def overview(market: Market) -> Iterator[str]:
    yield from _offers(market)
    yield from _tasks(market)
    yield from _trust(market)
    yield from _rules(market)


def _offers(market: Market) -> Iterator[str]:
    values, costs = market.values.tolist(), market.costs.tolist()
    money = money_format([*values, *costs])
    for amounts, noun, agents, role, figures in (
        (values, "valuation", market.requesters, "requester", "Values"),
        (costs, "bid", market.performers, "performer", "Costs"),
    ):
        yield f"{counted(len(amounts), noun)} of {counted(len(agents), role)}" + f": {_named(agents)}" * bool(agents)
        if amounts:
            yield f"  {figures} from {money(min(amounts))} to {money(max(amounts))}, {money(math.fsum(amounts))} in all"
        if noun == "valuation" and (required := sum(valuation.required for valuation in market.valuations)):
            yield f"  Required: {required:,}"
    yield "Part of an accepted bid may go unused" if market.free_disposal else "An accepted bid is used in full"


def _tasks(market: Market) -> Iterator[str]:
    wanted = dict.fromkeys(task for valuation in market.valuations for task in valuation.tasks)
    bidders = defaultdict[str, set[str]](set)
    for bid in market.bids:
        for task in bid.tasks:
            bidders[task].add(bid.performer)
    yield counted(len(market.tasks), "task") + f": {_named(market.tasks)}" * bool(market.tasks)
    yield from _line("With no bid", [task for task in wanted if task not in bidders])
    yield from _line("With one bidder", [task for task in wanted if len(bidders.get(task, ())) == 1])
    yield from _line("Bid on, and not wanted", [task for task in bidders if task not in wanted])


def _trust(market: Market) -> Iterator[str]:
    opinions = content_of(market).trust.opinions
    keys = [*opinions.rows, *(opinions.reports or ())]
    if not keys and opinions.fallback() == 1:
        yield "Trust: none is stated, so every task succeeds"
        return
    sources = [counted(len(opinions.rows), "row")]
    sources += [] if opinions.reports is None else [counted(len(opinions.reports), "report")]
    yield f"Trust: {' and '.join(sources)}" + (
        "" if opinions.fallback() is None else f"; otherwise {opinions.fallback():g}"
    )
    rated, performers, tasks = dict.fromkeys(key[1] for key in keys), {*market.performers}, {*market.tasks, None}
    yield from _line(
        "Performers that none speaks of", [name for name in market.performers if keys and name not in rated]
    )
    yield from _line("Performers that have no bid", [name for name in rated if name not in performers])
    yield from _line("Tasks that have no offer", dict.fromkeys(key[2] for key in keys if key[2] not in tasks))
    requesters = {*market.requesters, None}
    yield from _line(
        "Requesters that have no valuation", dict.fromkeys(k[0] for k in opinions.rows if k[0] not in requesters)
    )


def _rules(market: Market) -> Iterator[str]:
    terms = terms_in(content_of(market).layout.columns)
    money = money_format(cost for _, cost in terms.fixed_costs)
    fixed = [f"{money(cost)} for {described(key)}" for key, cost in terms.fixed_costs]
    for noun, rules in (
        ("limit", [f"limits[{n}]: {worded(limit)}" for n, limit in enumerate(terms.rows())]),
        ("fixed cost", fixed),
    ):
        if rules:
            yield counted(len(rules), noun)
            yield from (f"  {rule}" for rule in rules[:_SHOWN])
        if rules[_SHOWN:]:
            yield f"  and {len(rules) - _SHOWN:,} more"


def _line(what: str, names: Collection[str]) -> Iterator[str]:
    if names:
        yield f"  {what}: {_named(names)}"


def _named(names: Collection[str]) -> str:
    return some(map(checks.show, names), _SHOWN)
