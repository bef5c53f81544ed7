"""Why a market has no allocation: a set of requirements and rows that cannot all hold, and none of which is spare.

The set is found by a deletion filter. A row that is left out holds nothing back: it has no minimum and no maximum.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from .._common import checks, limits
from .._common.checks import Ints
from .._common.errors import InfeasibleError
from .._engine import Control
from .._model.markets.market import Market, content_of, market_with, with_rows
from .._model.numbered.layout import Layout
from .._model.stated.offers import terms_in
from .._model.stated.terms import Limit, bounds_in_words, described, is_exclusion
from .totals import Totals

Probe = Callable[[Market, str | None, Ints, Control], bool | None]
Finding = tuple[list[int], str]  # requirements by their numbers, and what is wrong with them

_PATIENCE = 1.0  # seconds for the requirements, for the rows, and for a remedy. The verdict itself is already proved
_SHOWN = 8  # valuations by number
_SPELT_OUT = 3  # valuations by requester and tasks
_ROWS_SHOWN = 5


def refusal(market: Market, absent: str | None, control: Control, can_serve: Probe) -> InfeasibleError:
    """For a market that is proved infeasible, or is so without the agent `absent`."""
    layout, inquiry = content_of(market).layout, _Inquiry(market, absent, control, can_serve)
    binding = [n for n, members in enumerate(layout.requirements) if layout.wanted.agents[members[0]] != absent]
    needy, shortage = min(_shortages(layout, binding, absent), key=lambda found: len(found[0]), default=(binding, ""))
    culprits, positions = inquiry.conflict(needy)
    rows = {n: inquiry.rows[n] for n in positions}
    valuations = sorted(index for n in culprits for index in layout.requirements[n])
    tasks = [task for index in valuations for task in layout.wanted.bundles[index]]
    tasks += [str(row.key[3]) for row in rows.values() if row.key[2] == "task" and row.least]

    if shortage and culprits == needy:
        sentences = [f"{_subject(layout, culprits)} {shortage}"]
        sentences += [f"See {_rows(rows)}"] if rows else []
    else:
        sentences = [_verdict(layout, culprits, rows) + inquiry.cause(culprits, positions, tasks)]
    if rows or not shortage or len(binding) > len(culprits) > 1:
        totals = Totals(layout, absent, market.free_disposal)
        sentences += islice(totals.shortfalls(rows.values(), list(dict.fromkeys(tasks))), 1)
    sentences += [
        f"Valuation {index} is {checks.show(layout.wanted.agents[index])} for "
        + checks.show("+".join(layout.wanted.bundles[index]))
        for index in valuations[:_SPELT_OUT]
    ]
    message = ". ".join(sentences)
    if absent is not None:
        message = (
            f"no payments: {checks.show(absent)} could name any price, unless you add an offer to fall back on. "
            f"Without it, {message}"
        )
    error = InfeasibleError(message)
    error.valuations, error.limits = tuple(valuations), tuple(positions)
    return error


def _verdict(layout: Layout, culprits: Sequence[int], rows: dict[int, Limit]) -> str:
    cannot = {1: "cannot", 2: "cannot both"}.get(len(culprits) or len(rows), "cannot all")
    if not culprits:
        return f"{_rows(rows)} {cannot} be kept"
    return f"{_subject(layout, culprits)} {cannot} be served" + (f" within {_rows(rows)}" if rows else "")


def _rows(rows: dict[int, Limit]) -> str:
    """Minimums first, since there is no conflict without one or a requirement."""
    shown = sorted(rows.items(), key=lambda item: not item[1].least)[:_ROWS_SHOWN]
    names = [f"the limit on {described(row.key)} (limits[{n}]: {bounds_in_words(row)})" for n, row in shown]
    return _listed(names + [f"{len(rows) - len(shown):,} more"] * (len(rows) > len(shown)))


def _subject(layout: Layout, culprits: Sequence[int]) -> str:
    names = []
    for members in (layout.requirements[n] for n in culprits[:_SHOWN]):
        others = " or ".join(map(str, members[1:_SPELT_OUT])) + " or another of its group" * (len(members) > _SPELT_OUT)
        names.append(f"{members[0]} (or {others})" if others else str(members[0]))
    if len(culprits) > _SHOWN:
        names.append(f"{len(culprits) - _SHOWN:,} more")
    return f"required valuation{'s' * (len(culprits) > 1)} {_listed(names)}"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _shortages(layout: Layout, binding: list[int], absent: str | None) -> Iterator[Finding]:
    """A task that more requirements need than the performers can supply, or than their requester may take."""
    stated = layout.maxima
    needing: dict[str, list[int]] = defaultdict(list)
    wanting: dict[tuple[str, str], list[int]] = defaultdict(list)
    for n in binding:
        first, *others = layout.requirements[n]
        common = set(layout.wanted.bundles[first]).intersection(*(layout.wanted.bundles[other] for other in others))
        for task in filter(common.__contains__, layout.wanted.bundles[first]):
            needing[task].append(n)
            wanting[layout.wanted.agents[first], task].append(n)
    offered: dict[str, Counter[str]] = defaultdict(Counter)
    copies, quantities = layout.most_copies[layout.valuation_count :].tolist(), terms_in(layout.columns).quantities
    for performer, bundle, times in zip(layout.offered.agents, layout.offered.bundles, copies, strict=True):
        for task in bundle if performer != absent else ():
            offered[task][performer] += times

    for task, needy in () if quantities else needing.items():  # it counts bids, and the totals count slices
        each = [min(times, int(stated.get(("performer", p, "task", task), 1))) for p, times in offered[task].items()]
        if len(needy) > (supply := sum(each)):
            if set(each) <= {1}:
                short = {0: "nobody offers it", 1: "only one performer offers it"}.get(supply)
                short = short or f"only {supply:,} performers offer it"
            else:
                short = f"the performers' limits allow it {_times(supply)}"
            yield needy[: supply + 1], f"{_need(supply + 1)} {checks.show(task)}, and {short}"
    for (requester, task), needy in wanting.items():
        if len(needy) > (most := int(stated.get(("requester", requester, "task", task), 1))):
            yield (
                needy[: most + 1],
                f"{_need(most + 1)} {checks.show(task)}, and {checks.show(requester)} may have it {_times(most)}; "
                "raise the requester's limit on that task" + ", or give them one group if any one will do" * (most > 0),
            )


def _need(count: int) -> str:
    return {1: "needs", 2: "both need"}.get(count, "all need")


def _times(count: int) -> str:
    return {0: "0 times", 1: "only once"}.get(count, f"only {count:,} times")


class _Inquiry:
    def __init__(self, market: Market, absent: str | None, control: Control, can_serve: Probe) -> None:
        self.absent, self.control, self.can_serve, self.content = absent, control, can_serve, content_of(market)
        rows = enumerate(terms_in(self.content.layout.columns).rows())
        self.rows = {n: row for n, row in rows if absent is None or row.key[1] != absent}

    def conflict(self, requirements: list[int]) -> tuple[list[int], list[int]]:
        """Leaving out rows only makes room, so the requirements that were needed with all of them stay needed."""
        rows = list(self.rows)
        whole = self._keeping(rows)
        kept = self._narrowed(requirements, lambda rest, control: self._holds(whole, rest, control))
        return kept, self._narrowed(rows, lambda rest, control: self._holds(self._keeping(rest), kept, control))

    def cause(self, requirements: list[int], rows: list[int], tasks: list[str]) -> str:
        """What else stands in their way."""
        layout, control = self.content.layout, Control(_PATIENCE, parent=self.control)
        if not self.content.free_disposal:
            eased = market_with(replace(content_of(self._keeping(rows)), free_disposal=True))
            if self._holds(eased, requirements, control):
                return " unless part of a bid goes unused; allow that with --free-disposal (free_disposal=True)"
        bids = zip(layout.offered.agents, layout.offered.bundles, strict=True)
        offered = {task for performer, bundle in bids if performer != self.absent for task in bundle}
        if missing := [checks.show(task) for task in dict.fromkeys(tasks) if task not in offered]:
            return f", and nobody offers {' or '.join(missing[:_SHOWN])}"
        return "" if rows or control.is_over() else ": the offers that it would take exclude each other, or are too few"

    def _keeping(self, positions: list[int]) -> Market:
        """Without fixed costs, so that the first allocation found is as good as any. A later maximum counts."""
        left_out = (self.rows[n].key for n in sorted(self.rows.keys() - set(positions)))
        lifted = [(key, limits.COPIES) for key in left_out if is_exclusion(key)]
        stated = terms_in(self.content.layout.columns).limits
        return market_with(with_rows(self.content, (*lifted, *(stated[n] for n in positions)), ()))

    def _holds(self, market: Market, requirements: list[int], control: Control) -> bool | None:
        if not requirements and not any(row.is_demanding for row in terms_in(content_of(market).layout.columns).rows()):
            return True
        waived = np.setdiff1d(np.arange(len(self.content.layout.requirements)), requirements).astype(np.int32)
        return self.can_serve(market, self.absent, waived, control)

    def _narrowed(self, culprits: list[int], holds: Callable[[list[int], Control], bool | None]) -> list[int]:
        """Drops ever shorter runs, each only on proof that the rest is still infeasible."""
        control, run = Control(_PATIENCE, parent=self.control), 2 * len(culprits)
        while run > 1:
            run, at = (run + 1) // 2, 0
            while at < len(culprits) and not control.is_over():
                rest = culprits[:at] + culprits[at + run :]
                if holds(rest, control) is False:
                    culprits = rest
                else:
                    at += run
        return culprits
