"""A market as an integer programme, for other solvers. It is built without the engine, so it can check the engine."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, product
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common import limits
from .._common.checks import Floats
from .._common.display import large
from .._common.errors import MarketError
from .._model.markets.market import Market, content_of
from .._model.numbered.layout import Layout
from .._model.numbered.rules import Rules
from .._model.stated.offers import Bid, Valuation, exclusion_keys
from .._model.stated.terms import quantity_of

Indices = NDArray[np.int64]
Entries = dict[int, dict[int, int]]  # by offer, and then by indicator: its coefficient in each row


class Row(NamedTuple):
    meaning: tuple[object, ...]
    most: int
    exact: bool = False


class Block(NamedTuple):
    """Columns of one offer that have the same coefficients, each in its own rows."""

    name: str
    weights: Floats
    rows: Indices  # a line for each column
    coefficients: list[int]
    most: int  # times that a column may be chosen


class Programme:
    """Maximise the weights of the chosen columns, with each row's sum at most, or exactly, its `most`.

    A task's performers share a pool if everyone who wants the task trusts them alike, since swapping their slices
    changes no weight, unless it may have backups: a crew needs different performers. An exclusion that another
    implies is left out. In an auction, where every bid is a free single task, the bids become the rows' limits, which
    leaves plain set packing.

    A scope whose use matters has a column that is 1 when any of its offers is chosen. It is tied to each of them, and
    carries the scope's capacities, since that relaxation is far tighter than one row for their sum.
    """

    def __init__(self, market: Market) -> None:
        content = content_of(market)
        layout, views = content.layout, _views(market)
        served = [n for n, servable in enumerate(layout.servable) if servable]
        pools: dict[str, list[int]] = {task: [] for task in layout.tasks}
        leaders: dict[str, list[int]] = {task: [] for task in layout.tasks}  # a pool's first among the task's supplies
        pool_of: dict[tuple[str, str], int] = {}
        backups = layout.terms.backups if layout.terms else [0] * layout.valuation_count
        backed = {task for n in served if backups[n] for task in layout.wanted.bundles[n]}
        self.rows: list[Row] = []
        self._stated = layout.maxima
        for task, supplies in groupby(layout.supplies, key=itemgetter(1)):
            performers = [performer for performer, _ in supplies]
            alike: dict[tuple[float, ...], list[int]] = defaultdict(list)
            for place in range(len(performers)):
                alike[(place,) if task in backed else tuple(view[place] for view in views[task])].append(place)
            for places in alike.values():
                names = [performers[place] for place in places]
                pool_of.update({(name, task): len(self.rows) for name in names})
                pools[task].append(len(self.rows))
                leaders[task].append(places[0])
                self.rows.append(Row(("supply", task, *(names if len(alike) > 1 else ())), 0, not market.free_disposal))
        count = sum(
            math.prod(_crew_count(len(pools[task]), backups[n]) for task in layout.wanted.bundles[n]) for n in served
        )
        if count > limits.EXPORTED_COLUMNS:
            raise MarketError(
                f"the programme would have {large(count)} columns, over the limit of {limits.EXPORTED_COLUMNS:,}; "
                "tbm.solve takes the market directly"
            )

        self.blocks: list[Block] = []
        terms, copies = self._count(layout), layout.most_copies.tolist()
        quantities = (layout.terms and layout.terms.quantities) or [1] * len(market.bids)
        exclusions = self._exclude(market.bids, "bids")
        free = all(bid.cost == 0 and len(bid.tasks) == 1 for bid in market.bids)
        if free and not any(exclusions) and layout.terms is None:
            for row, goods in Counter(pool_of.values()).items():
                self.rows[row] = Row(self.rows[row].meaning, goods)
        else:
            for index, (bid, own) in enumerate(zip(market.bids, exclusions, strict=True)):
                offer = layout.valuation_count + index
                supply = zip(bid.tasks, quantity_of(bid.tasks, quantities[index]), strict=True)
                entries = (
                    {pool_of[bid.performer, task]: -n for task, n in supply} | dict.fromkeys(own, 1) | terms[offer]
                )
                rows = np.array([list(entries)])
                self.blocks.append(Block(f"b{index}", np.array([-bid.cost]), rows, [*entries.values()], copies[offer]))
        exclusions = self._exclude([market.valuations[n] for n in served], "valuations", pools)
        for index, own in zip(served, exclusions, strict=True):
            tasks, first = market.valuations[index].tasks, layout.arrays.start[index]
            entries = dict.fromkeys(own, 1) | terms[index]
            crews = [
                list(_crews(pools[task], content.trust.of_entry(first + n)[leaders[task]], backups[index]))
                for n, task in enumerate(tasks)
            ]
            for choices in product(*crews):
                weights = content.worth.weights(index, [chances for _, chances in choices])
                rows = _crossed([members for members, _ in choices], list(entries))
                coefficients = [1] * (rows.shape[1] - len(entries)) + [*entries.values()]
                self.blocks.append(Block(f"v{index}", weights, rows, coefficients, copies[index]))
        if layout.extras is not None and (rules := layout.extras.rules) is not None:
            for n, cost in enumerate(rules.indicator_cost.tolist()):
                self._add_column(f"u{n}", -cost, terms[len(copies) + n], 1)
        # A row that nothing can meet still needs a column, or it could not be written.
        filled = set(self.entries()[1].tolist()) if layout.terms else ()
        if unmet := [n for n, row in enumerate(self.rows) if row.most < 0 and n not in filled]:
            self._add_column("never", 0.0, dict.fromkeys(unmet, -1), 0)

    def entries(self) -> tuple[Indices, Indices, Indices]:
        """The column, row and coefficient of every entry, column by column."""
        empty = [np.zeros(0, np.int64)]
        sizes = np.concatenate(empty + [np.full(len(b.weights), len(b.coefficients)) for b in self.blocks])
        return (
            np.repeat(np.arange(len(sizes)), sizes),
            np.concatenate(empty + [block.rows.ravel() for block in self.blocks]),
            np.concatenate(empty + [np.tile(block.coefficients, len(block.weights)) for block in self.blocks]),
        )

    def weights(self) -> Floats:
        return np.concatenate([np.zeros(0), *(block.weights for block in self.blocks)])

    def bounds(self) -> Indices:
        """How often each column may be chosen."""
        return np.repeat(np.array([b.most for b in self.blocks], np.int64), [len(b.weights) for b in self.blocks])

    def _add_column(self, name: str, weight: float, entries: dict[int, int], most: int) -> None:
        self.blocks.append(Block(name, np.array([weight]), np.array([[*entries]]), [*entries.values()], most))

    def _count(self, layout: Layout) -> Entries:
        """Adds the rows of resources, requirements and award rules."""
        entries: Entries = defaultdict(dict)
        if (extras := layout.extras) is not None:
            owners = np.repeat(np.arange(len(extras.first_use) - 1), np.diff(extras.first_use)).tolist()
            for offer, row, amount in zip(owners, extras.use_row.tolist(), extras.use_amount.tolist(), strict=True):
                entries[offer][len(self.rows) + row] = int(amount)
            first = len(self.rows)
            for key, most in zip(layout.resource_rows, extras.resource_limit.tolist(), strict=True):
                role, agent, kind, name = key
                meaning = ("resource", name, *((role, agent) if role else ())) if kind else ("offers", role, agent)
                self.rows.append(Row(meaning, int(most)))
            if extras.rules is not None:
                self._tie_indicators(layout, extras.rules, entries, range(first, len(self.rows)))
                self._add_rules(layout, extras.rules, entries)
        for members in layout.requirements:
            for index in members:
                entries[index][len(self.rows)] = -1
            self.rows.append(Row(("required", *members), -1))
        return entries

    def _tie_indicators(self, layout: Layout, rules: Rules, entries: Entries, capacities: range) -> None:
        copies, members = (
            layout.most_copies.tolist(),
            [set(own.tolist()) for own in np.split(rules.member, rules.first_member[1:])[:-1]],
        )
        holding, users = defaultdict(list), defaultdict(set)
        for offer, own in entries.items():
            for row in own:
                users[row].add(offer)
        for n, offers in enumerate(members):
            indicator, in_use = entries[len(copies) + n], len(self.rows)
            indicator[in_use] = 1
            self.rows.append(Row((f"u{n}", "is 1 only if one of its offers is chosen"), 0))
            for offer in sorted(offers):
                holding[offer].append(n)
                if copies[offer]:
                    entries[offer] |= {in_use: -1, len(self.rows): 1}
                    indicator[len(self.rows)] = -copies[offer]
                    name = f"v{offer}" if offer < layout.valuation_count else f"b{offer - layout.valuation_count}"
                    self.rows.append(Row((name, "needs", f"u{n}"), 0))
        for row in capacities:
            covering = [n for n in holding[min(users[row])] if users[row] <= members[n]]
            if covering and self.rows[row].most:
                entries[len(copies) + min(covering, key=lambda n: len(members[n]))][row] = -self.rows[row].most
                self.rows[row] = self.rows[row]._replace(most=0)

    def _add_rules(self, layout: Layout, rules: Rules, entries: Entries) -> None:
        variables = np.repeat(np.arange(len(rules.first_term) - 1), np.diff(rules.first_term)).tolist()
        for variable, row, amount in zip(variables, rules.term_row.tolist(), rules.term_amount.tolist(), strict=True):
            entries[variable][len(self.rows) + row] = int(amount)
        for position, most in zip(layout.rule_rows, rules.row_limit.tolist(), strict=True):
            self.rows.append(Row(("limits", position), int(most)))

    def _exclude(
        self, offers: Sequence[Valuation | Bid], side: str, pools: dict[str, list[int]] | None = None
    ) -> list[list[int]]:
        """Adds a row for each largest set of offers that share a key, and returns each offer's rows."""
        role = "performer" if side == "bids" else "requester"
        sharing: dict[tuple[str, str, str], set[int]] = defaultdict(set)
        for index, offer in enumerate(offers):
            for key in exclusion_keys(offer):
                sharing[key].add(index)
        rows: list[list[int]] = [[] for _ in offers]
        members: dict[int, set[int]] = {}
        # An offer on its own needs a row only if it has several columns.
        several = [pools is not None and any(len(pools[task]) > 1 for task in offer.tasks) for offer in offers]
        room = {key: int(self._stated.get((role, *key), 1)) for key in sharing}
        for key, clique in sorted(sharing.items(), key=lambda item: (-len(item[1]), room[item[0]])):
            first = min(clique)
            implied = any(clique <= members[row] and self.rows[row].most <= room[key] for row in rows[first])
            if (len(clique) > 1 or several[first]) and not implied:
                members[len(self.rows)] = clique
                for index in clique:
                    rows[index].append(len(self.rows))
                self.rows.append(Row((side, *key), room[key]))
        return rows


def _crew_count(pools: int, backups: int) -> int:
    return sum(math.comb(pools, size) for size in range(1, backups + 2))


def _crews(pools: list[int], trust: Floats, backups: int) -> Iterator[tuple[Indices, Floats]]:
    """For each size of crew: the pools of every such crew, and the chance that one of them succeeds."""
    yield np.array(pools)[:, None], trust
    for size in range(2, min(backups + 1, len(pools)) + 1):
        members = np.array(list(combinations(range(len(pools)), size)))
        yield np.array(pools)[members], 1 - (1 - trust[members]).prod(axis=1)


def _crossed(choices: list[Indices], common: list[int]) -> Indices:
    """Every way to take a line of each choice, the last running fastest, and then the common rows."""
    width = sum(choice.shape[1] for choice in choices)
    rows = np.empty((math.prod(map(len, choices)), width + len(common)), np.int64)
    rows[:, width:] = common
    before, at = 1, 0
    for choice in choices:
        rows.reshape(before, len(choice), -1, rows.shape[1])[..., at : at + choice.shape[1]] = choice[:, None]
        before, at = before * len(choice), at + choice.shape[1]
    return rows


def _views(market: Market) -> dict[str, list[Floats]]:
    """For each task, every view that a servable valuation takes of its supplies."""
    trust, tasks = content_of(market).trust, market.tasks
    views = defaultdict(list)
    for (_, task), line in trust.lines.number.items():
        views[tasks[task]].append(trust.figures[trust.lines.start[line] : trust.lines.start[line + 1]])
    return views
