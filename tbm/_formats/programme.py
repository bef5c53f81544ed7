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
from .._model.stated.offers import Bid, Valuation, exclusion_keys

Indices = NDArray[np.int64]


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
        self._stated = dict(layout.terms.limits) if layout.terms else {}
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
        exclusions = self._exclude(market.bids, "bids")
        free = all(bid.cost == 0 and len(bid.tasks) == 1 for bid in market.bids)
        if free and not any(exclusions) and layout.terms is None:
            for row, goods in Counter(pool_of.values()).items():
                self.rows[row] = Row(self.rows[row].meaning, goods)
        else:
            for index, (bid, own) in enumerate(zip(market.bids, exclusions, strict=True)):
                offer = layout.valuation_count + index
                entries = (
                    {pool_of[bid.performer, task]: -1 for task in bid.tasks} | dict.fromkeys(own, 1) | terms[offer]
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
        # A requirement that nothing can meet still needs a column, or its row could not be written.
        for index, *others in layout.requirements:
            if not any(layout.servable[n] for n in (index, *others)):
                self.blocks.append(
                    Block(f"v{index}", np.zeros(1), np.array([[*terms[index]]]), [*terms[index].values()], 0)
                )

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

    def _count(self, layout: Layout) -> dict[int, dict[int, int]]:
        """Adds the rows of resources and requirements, and returns each offer's coefficients in them."""
        entries: dict[int, dict[int, int]] = defaultdict(dict)
        if (extras := layout.extras) is not None:
            owners = np.repeat(np.arange(len(extras.first_use) - 1), np.diff(extras.first_use)).tolist()
            for offer, row, amount in zip(owners, extras.use_row.tolist(), extras.use_amount.tolist(), strict=True):
                entries[offer][len(self.rows) + row] = int(amount)
            for (role, agent, _, name), most in zip(layout.resource_rows, extras.resource_limit.tolist(), strict=True):
                self.rows.append(Row(("resource", name, *((role, agent) if role else ())), int(most)))
        for members in layout.requirements:
            for index in members:
                entries[index][len(self.rows)] = -1
            self.rows.append(Row(("required", *members), -1))
        return entries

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
