"""Why the required valuations cannot all be served: by counting where that will do, and else by further solves."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._common import checks
from .._common.checks import Ints
from .._common.errors import InfeasibleError
from .._engine import Control
from .._model.markets.market import Market, content_of, market_with, with_rows
from .._model.numbered.layout import Layout
from .._model.stated.terms import LimitKey, described

Probe = Callable[[Market, str | None, Ints, Control], bool | None]
Finding = tuple[list[int], str]  # requirements by their numbers, and what is wrong with them

_PATIENCE = 1.0  # seconds for narrowing the set down, and again for its cause. The verdict itself is already proved
_SHOWN = 8  # valuations by number
_SPELT_OUT = 3  # valuations by requester and tasks


def refusal(market: Market, absent: str | None, control: Control, can_serve: Probe) -> InfeasibleError:
    """For a market that is proved infeasible, or is so without the agent `absent`."""
    layout = content_of(market).layout
    binding = [n for n, members in enumerate(layout.requirements) if layout.wanted.agents[members[0]] != absent]
    finding = min(_shortages(layout, binding, absent), key=lambda found: len(found[0]), default=None)
    culprits, fault = finding or _Inquiry(market, absent, control, can_serve).finding(binding)
    valuations = sorted(index for n in culprits for index in layout.requirements[n])
    legend = [
        f"Valuation {index} is {checks.show(layout.wanted.agents[index])} for "
        + checks.show("+".join(layout.wanted.bundles[index]))
        for index in valuations[:_SPELT_OUT]
    ]
    message = ". ".join([f"{_subject(layout, culprits)} {fault}", *legend])
    if absent is not None:
        message = (
            f"no payments: {checks.show(absent)} could name any price, unless you add an offer to fall back on. "
            f"Without it, {message}"
        )
    error = InfeasibleError(message)
    error.valuations = tuple(valuations)
    return error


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
    copies = layout.most_copies[layout.valuation_count :].tolist()
    for performer, bundle, times in zip(layout.offered.agents, layout.offered.bundles, copies, strict=True):
        for task in bundle if performer != absent else ():
            offered[task][performer] += times

    for task, needy in needing.items():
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
        self.market, self.absent, self.control, self.can_serve = market, absent, control, can_serve
        self.content = content_of(market)

    def finding(self, binding: list[int]) -> Finding:
        culprits = self._narrowed(binding)
        verdict = {1: "cannot be served", 2: "cannot both be served"}.get(len(culprits), "cannot all be served")
        return culprits, verdict + self._cause(culprits)

    def _serves(self, market: Market, kept: list[int], control: Control) -> bool | None:
        waived = np.setdiff1d(np.arange(len(self.content.layout.requirements)), kept).astype(np.int32)
        return self.can_serve(market, self.absent, waived, control)

    def _narrowed(self, culprits: list[int]) -> list[int]:
        """Drops ever shorter runs, each only on proof that the rest is still infeasible."""
        control, run = Control(_PATIENCE, parent=self.control), len(culprits)
        while run > 1:
            run, at = (run + 1) // 2, 0
            while at < len(culprits) and not control.is_over():
                rest = culprits[:at] + culprits[at + run :]
                if rest and self._serves(self.market, rest, control) is False:
                    culprits = rest
                else:
                    at += run
        return culprits

    def _cause(self, culprits: list[int]) -> str:
        """The first change to the market that is proved to let them be served."""
        control = Control(_PATIENCE, parent=self.control)
        for remedy, market in self._eased():
            if control.is_over():
                return ""
            if self._serves(market, culprits, control):
                return remedy
        return "" if control.is_over() else self._lacking(culprits)

    def _eased(self) -> Iterator[tuple[str, Market]]:
        content = self.content
        if not content.free_disposal:
            remedy = " unless part of a bid goes unused; allow that with --free-disposal (free_disposal=True)"
            yield remedy, market_with(replace(content, free_disposal=True))
        stated = content.layout.terms.limits if content.layout.terms else ()
        resources: dict[str | None, list[LimitKey]] = defaultdict(list)
        for key in content.layout.resource_rows:
            resources[key[3]].append(key)
        for name, keys in resources.items():
            rest = tuple(row for row in stated if row[0][2:] != ("resource", name))
            which = f"limits on resource {checks.show(name)}" if keys[1:] else f"limit on {described(keys[0])}"
            yield f" within the {which}", market_with(with_rows(content, rest))
        if len(resources) > 1:
            rest = tuple(row for row in stated if row[0][2] != "resource")
            yield " within the limits on resources", market_with(with_rows(content, rest))

    def _lacking(self, culprits: list[int]) -> str:
        layout = self.content.layout
        bids = zip(layout.offered.agents, layout.offered.bundles, strict=True)
        offered = {task for performer, bundle in bids if performer != self.absent for task in bundle}
        tasks = (task for n in culprits for index in layout.requirements[n] for task in layout.wanted.bundles[index])
        if missing := [checks.show(task) for task in dict.fromkeys(tasks) if task not in offered]:
            return f", and nobody offers {' or '.join(missing[:_SHOWN])}"
        return ": the offers that it would take exclude each other, or pass a limit"
