"""Sums that show a market to be infeasible: a lower bound on what its rules ask, above an upper bound on what it has.

They only explain a verdict that the engine has proved. Where none of them falls short, the message has no totals.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from fractions import Fraction
from itertools import islice

from .._common import checks
from .._model.numbered.layout import Layout
from .._model.numbered.scopes import count_over, offer_scopes
from .._model.stated.offers import terms_in
from .._model.stated.terms import Limit, LimitKey, described, is_count, is_exclusion, quantity_of, whole_amount

Gains = dict[int, dict[str, int]]  # what choosing an offer once adds to some total, shared among its tasks
_SINGLY = 5  # tasks, and resources, that are tried on their own. Each takes a pass over the market
_ROWS = 50  # likewise


class Totals:
    """Of a market without the agent `absent`."""

    def __init__(self, layout: Layout, absent: str | None, free_disposal: bool) -> None:
        self.layout, self.free_disposal, terms = layout, free_disposal, terms_in(layout.columns)
        self.agent_of = layout.wanted.agents + layout.offered.agents
        self.scopes, self.copies = (
            list(offer_scopes(terms, (layout.wanted, layout.offered))),
            layout.most_copies.tolist(),
        )
        self.minimums = [row for row in terms.rows() if row.is_demanding and (absent is None or row.key[1] != absent)]
        self.backups, count = terms.backups, layout.valuation_count
        self.wants: Gains = {
            n: dict.fromkeys(own, 1) for n, own in enumerate(layout.wanted.bundles) if self.agent_of[n] != absent
        }
        quantities = zip(layout.offered.bundles, terms.quantities or [1] * len(layout.offered.bundles), strict=True)
        self.slices: Gains = {
            n: dict(zip(own, quantity_of(own, stated), strict=True))
            for n, (own, stated) in enumerate(quantities, count)
            if self.agent_of[n] != absent
        }
        self.members: dict[LimitKey, dict[int, int]] = defaultdict(dict)
        for n in (*self.wants, *self.slices):
            for key, amount in self.scopes[n].items():
                self.members[key][n] = amount
        self.required = Counter(
            (self.agent_of[own[0]], task)
            for own in layout.requirements
            if own[0] in self.wants
            for task in self.wants[own[0]]
            if all(task in self.wants[other] for other in own)
        )

    def shortfalls(self, rows: Collection[Limit], tasks: list[str]) -> Iterator[str]:
        """Sentences, beginning with those about these rows. `tasks` are the ones that the culprits name."""
        for limit in islice(rows, _ROWS):
            yield from self._of_count(limit) if is_count(limit.key) else self._of_row(limit)
        needed = self._needed()
        for some in (needed, tasks, *([task] for task in tasks[:_SINGLY])):
            least = self._least("requester", _within(self.wants, some), some)
            if least > (most := self._most("performer", _within(self.slices, some), some)):
                yield f"{_over(some)}, {least:,} {'is' if least == 1 else 'are'} required and {most:,} can be supplied"
        wants = {n: dict.fromkeys(own, 1 + self.backups[n]) for n, own in self.wants.items()}
        for some in () if self.free_disposal else (list(self.layout.tasks), *([task] for task in tasks[:_SINGLY])):
            least = self._least("performer", _within(self.slices, some), some)
            if least > (most := self._most("requester", _within(wants, some), some)):
                yield f"{_over(some)}, the performers' minimums come to {least:,} and {most:,} can be used"
        for name in islice(dict.fromkeys(row.key[3] for row in rows if row.key[2] == "resource"), _SINGLY):
            yield from self._of_resource((None, None, "resource", name), needed)

    def _of_count(self, limit: Limit) -> Iterator[str]:
        role, _, kind, name = limit.key
        where = f" for {kind} {checks.show(name)}" if kind else ""
        present = sum(1 for key, own in self.members.items() if own and count_over(key) == limit.key)
        if limit.least > present:
            yield f"The count{where} must reach {limit.least:,}, and the {role}s with an offer number {present:,}"
        forced = {
            row.key[1] for row in self.minimums if row.key[0] == role and (not kind or row.key[2:] == (kind, name))
        }
        if limit.most is not None and len(forced := forced - {None}) > limit.most:
            yield f"The {role}s with a minimum{where} number {len(forced):,}, and the count allows {limit.most:,}"

    def _of_row(self, limit: Limit) -> Iterator[str]:
        key, unit = limit.key, whole_amount(limit.key, 1)
        if limit.is_demanding and whole_amount(key, limit.least) > (most := self._most_of(key)):
            yield f"For {described(key)}, {limit.least:,.15g} is required and the offers allow {most / unit:,.15g}"
        if key[0] is None and limit.most is not None:
            least = sum(whole_amount(key, row.least) for row in self.minimums if row.key[1] and row.key[2:] == key[2:])
            if least > whole_amount(key, limit.most):
                yield f"Minimums on {described(key)} come to {least / unit:,.15g}, over its limit of {limit.most:,.15g}"

    def _of_resource(self, key: LimitKey, needed: Collection[str]) -> Iterator[str]:
        """Any way to spread a bid's use over its slices is sound. This one is exact where the uses of tasks add up."""
        bids, sizes, rates = _within(self.slices, needed), dict[str, Fraction](), defaultdict(list)
        for n, own in bids.items():
            for task, quantity in own.items():
                size = Fraction(self.scopes[n].get(key, 1), quantity)
                sizes[task] = min(size, sizes.get(task, size))
        for n, own in bids.items():
            total = sum(sizes[task] * quantity for task, quantity in own.items())
            for task in own:
                rates[task].append(self.scopes[n].get(key, 0) * sizes[task] / total)
        demand = self._demand()
        least = math.ceil(sum(demand[task] * min(own) for task, own in rates.items()))
        most = self._most("performer", self._amounts(key, self.slices))
        if key in self.layout.maxima:
            most = min(most, whole_amount(key, self.layout.maxima[key]))
        if least > most:
            yield f"It takes at least {least / 1e6:,.15g} of {described(key)}, and {most / 1e6:,.15g} is available"

    def _needed(self) -> list[str]:
        """The tasks that a requirement or a requester's minimum names or covers."""
        covered = (
            n
            for row in self.minimums
            if row.key[0] == "requester" and row.key[2] != "task"
            for n in self.members[row.key]
        )
        return list(dict.fromkeys([*self._demand(), *(task for n in covered for task in self.wants[n])]))

    def _demand(self) -> Counter[str]:
        demand = Counter[str]()
        for (_, task), least in self._by_task("requester").items():
            demand[task] += least
        return demand

    def _by_task(self, role: str) -> Counter[tuple[str, str]]:
        """The fewest slices of each task that each agent must take, or give."""
        least = Counter(self.required if role == "requester" else ())
        for (side, agent, kind, task), _, times, _ in self.minimums:
            if side == role and agent and kind == "task" and task:
                sizes = (self.slices[n][task] for n in self.members[side, agent, kind, task] if n in self.slices)
                least[agent, task] = max(least[agent, task], int(times) * min(sizes, default=1))
        return least

    def _least(self, role: str, gains: Gains, tasks: Collection[str]) -> int:
        """An agent's tasks add up, and so do its groups. Its other minimums may be met by the same offers."""
        sums, wanted = Counter[tuple[str, object]](), set(tasks)
        for (agent, task), least in self._by_task(role).items():
            sums[agent, "task"] += least * (task in wanted)
        for key, _, stated, _ in self.minimums:
            if key[0] == role and key[1] and key[2] != "task":
                rates = (Fraction(sum(gains.get(n, {}).values()), amount) for n, amount in self.members[key].items())
                sums[key[1], _family(key)] += math.ceil(whole_amount(key, stated) * min(rates, default=0))
        best = Counter[str]()
        for (agent, _), least in sums.items():
            best[agent] = max(best[agent], least)
        return best.total()

    def _amounts(self, key: LimitKey, side: Gains) -> Gains:
        own = ((n, amount) for n, amount in self.members[key].items() if n in side)
        return {n: {str(key[3]) if key[2] == "task" else next(iter(side[n])): amount} for n, amount in own}

    def _most_of(self, key: LimitKey) -> int:
        return self._most("requester", self._amounts(key, self.wants)) + self._most(
            "performer", self._amounts(key, self.slices)
        )

    def _most(self, role: str, gains: Gains, tasks: Collection[str] = ()) -> int:
        """From as many of the most able agents as may win."""
        offers: dict[str, Gains] = defaultdict(dict)
        for n, own in gains.items():
            offers[self.agent_of[n]][n] = own
        counts = [(role, None, None, None), *((role, None, "task", task) for task in tasks if len(tasks) == 1)]
        winners = min(int(self.layout.maxima.get(key, len(offers))) for key in counts)
        return sum(sorted((self._most_from(role, agent, own) for agent, own in offers.items()), reverse=True)[:winners])

    def _most_from(self, role: str, agent: str, gains: Gains) -> int:
        """The least of several relaxations: each keeps the limits on its tasks, or on its groups, or one other."""
        families: dict[object, dict[LimitKey, list[tuple[int, int, int]]]] = defaultdict(lambda: defaultdict(list))
        for n, own in gains.items():
            for task, gain in own.items():
                families["task"][role, agent, "task", task].append((gain, 1, self.copies[n]))
            for key, amount in self.scopes[n].items():
                if key[2] != "task" and (key in self.layout.maxima or is_exclusion(key)):
                    families[_family(key), key[1]][key].append((sum(own.values()), amount, self.copies[n]))
        unlimited = sum(sum(own.values()) * self.copies[n] for n, own in gains.items())
        return unlimited - max(
            sum(self._cut_off(key, items) for key, items in family.items()) for family in families.values()
        )

    def _cut_off(self, key: LimitKey, items: list[tuple[int, int, int]]) -> int:
        """The gain that does not fit a fractional knapsack. An item is (gain, amount, copies)."""
        room, lost = whole_amount(key, self.layout.maxima.get(key, 1)), 0
        for gain, amount, copies in sorted(items, key=lambda item: Fraction(-item[0], item[1])):
            taken = min(room, amount * copies)
            room, lost = room - taken, lost + gain * copies - gain * taken // amount
        return lost


def _family(key: LimitKey) -> object:
    """An agent's scopes of one family share no offer."""
    return "group" if key[2] == "group" else key[2:]


def _within(gains: Gains, tasks: Collection[str]) -> Gains:
    wanted = set(tasks)
    narrowed = ((n, {task: gain for task, gain in own.items() if task in wanted}) for n, own in gains.items())
    return {n: own for n, own in narrowed if own}


def _over(tasks: list[str]) -> str:
    return f"Of {checks.show(tasks[0])}" if len(tasks) == 1 else f"Over {len(tasks):,} tasks"
