"""A market as a 0/1 programme, for other solvers. It is built without the engine, so it can check the engine."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common import limits
from .._common.checks import Floats
from .._common.display import large
from .._common.errors import MarketError
from .._model.market import Market, content_of
from .._model.offers import Bid, Valuation, exclusion_keys

Indices = NDArray[np.int64]


class Row(NamedTuple):
    meaning: tuple[object, ...]
    most: int
    exact: bool = False


class Block(NamedTuple):
    """The columns of one offer. All have the same coefficients, each in its own rows."""

    name: str
    weights: Floats
    rows: Indices  # a line for each column
    coefficients: list[int]


class Programme:
    """Maximise the weights of the chosen columns, with each row's sum at most, or exactly, its `most`.

    A task's performers share a pool if everyone who wants the task trusts them alike, since swapping their slices
    changes no weight. An exclusion that another implies is left out. In an auction, where every bid is a free
    single task, the bids become the rows' limits, which leaves plain set packing.
    """

    def __init__(self, market: Market) -> None:
        content = content_of(market)
        layout, views = content.layout, _views(market)
        served = [n for n, servable in enumerate(layout.servable) if servable]
        pools: dict[str, list[int]] = {task: [] for task in layout.tasks}
        leaders: dict[str, list[int]] = {task: [] for task in layout.tasks}  # a pool's first among the task's supplies
        pool_of: dict[tuple[str, str], int] = {}
        self.rows: list[Row] = []
        for task, supplies in groupby(layout.supplies, key=itemgetter(1)):
            performers = [performer for performer, _ in supplies]
            alike: dict[tuple[float, ...], list[int]] = defaultdict(list)
            for place in range(len(performers)):
                alike[tuple(view[place] for view in views[task])].append(place)
            for places in alike.values():
                names = [performers[place] for place in places]
                pool_of.update({(name, task): len(self.rows) for name in names})
                pools[task].append(len(self.rows))
                leaders[task].append(places[0])
                self.rows.append(Row(("supply", task, *(names if len(alike) > 1 else ())), 0, not market.free_disposal))
        count = sum(math.prod(len(pools[task]) for task in market.valuations[n].tasks) for n in served)
        if count > limits.EXPORTED_COLUMNS:
            raise MarketError(
                f"the programme would have {large(count)} columns, over the limit of {limits.EXPORTED_COLUMNS:,}; "
                "tbm.solve takes the market directly"
            )

        self.blocks: list[Block] = []
        exclusions = self._exclude(market.bids, "bids")
        if not any(exclusions) and all(bid.cost == 0 and len(bid.tasks) == 1 for bid in market.bids):
            for row, goods in Counter(pool_of.values()).items():
                self.rows[row] = Row(self.rows[row].meaning, goods)
        else:
            for index, (bid, own) in enumerate(zip(market.bids, exclusions, strict=True)):
                rows = np.array([[pool_of[bid.performer, task] for task in bid.tasks] + own])
                self.blocks.append(
                    Block(f"b{index}", np.array([-bid.cost]), rows, [-1] * len(bid.tasks) + [1] * len(own))
                )
        exclusions = self._exclude([market.valuations[n] for n in served], "valuations", pools)
        for index, own in zip(served, exclusions, strict=True):
            tasks = market.valuations[index].tasks
            choices = [pools[task] for task in tasks]
            first = layout.arrays.start[index]
            trust = [content.trust.of_entry(first + n)[leaders[task]] for n, task in enumerate(tasks)]
            weights = content.worth.weights(index, trust)
            rows, before = np.empty((len(weights), len(choices) + len(own)), np.int64), 1
            rows[:, len(choices) :] = own
            for n, choice in enumerate(choices):
                rows.reshape(before, len(choice), -1, rows.shape[1])[..., n] = np.array(choice)[:, None]
                before *= len(choice)
            self.blocks.append(Block(f"v{index}", weights, rows, [1] * rows.shape[1]))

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

    def _exclude(
        self, offers: Sequence[Valuation | Bid], side: str, pools: dict[str, list[int]] | None = None
    ) -> list[list[int]]:
        """Adds a row for each largest set of offers that share a key, and returns each offer's rows."""
        sharing: dict[tuple[str, str, str], set[int]] = defaultdict(set)
        for index, offer in enumerate(offers):
            for key in exclusion_keys(offer):
                sharing[key].add(index)
        rows: list[list[int]] = [[] for _ in offers]
        members: dict[int, set[int]] = {}
        # An offer on its own needs a row only if it has several columns.
        several = [pools is not None and any(len(pools[task]) > 1 for task in offer.tasks) for offer in offers]
        for key, clique in sorted(sharing.items(), key=lambda item: -len(item[1])):
            first = min(clique)
            if (len(clique) > 1 or several[first]) and not any(clique <= members[row] for row in rows[first]):
                members[len(self.rows)] = clique
                for index in clique:
                    rows[index].append(len(self.rows))
                self.rows.append(Row((side, *key), 1))
        return rows


def _views(market: Market) -> dict[str, list[Floats]]:
    """For each task, every view that a servable valuation takes of its supplies."""
    trust, tasks = content_of(market).trust, market.tasks
    views = defaultdict(list)
    for (_, task), line in trust.lines.number.items():
        views[tasks[task]].append(trust.figures[trust.lines.start[line] : trust.lines.start[line + 1]])
    return views
