"""Ties at random. The engine prefers what comes first, so it is given the market with its agents shuffled."""

import sys
from functools import cache
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.checks import Floats
from .._model.markets.content import Amounts, Content
from .._model.markets.hypergraph import Hypergraph, arrays_of, crews_of, expand, market_of
from .._model.markets.market import Market, content_of, market_with
from .._model.numbered.layout import Layout, Lines, ranges
from .._model.results.result import Result, outcome_of
from .._model.stated.offers import Columns, with_terms
from .._model.stated.terms import Terms
from .._model.trust.trust import Trust


class Shuffle:
    """One order of a layout's agents. Each agent's own offers keep theirs. Arrays map new numbers to old ones."""

    def __init__(self, layout: Layout, seed: int) -> None:
        self.source, self.seed = layout, seed
        draw = Random(seed).random  # the one method whose sequence Python promises to keep
        rank = {name: draw() for name in layout.agents}
        self.valuations, self.bids = (
            sorted(range(len(side.agents)), key=[rank[name] for name in side.agents].__getitem__)
            for side in (layout.wanted, layout.offered)
        )
        wanted, offered, partials = layout.columns[:3]
        offers = self.valuations + [layout.valuation_count + bid for bid in self.bids]
        columns: Columns = (
            tuple([_picked(column, self.valuations) for column in wanted]),
            tuple([_picked(column, self.bids) for column in offered]),
            _picked(partials, self.valuations),
        )
        if (terms := layout.terms) is not None:
            backups, required = _picked(terms.backups, self.valuations), _picked(terms.required, self.valuations)
            uses, quantities = _picked(terms.uses, offers), terms.quantities and _picked(terms.quantities, self.bids)
            columns = with_terms(columns, Terms(uses, backups, required, terms.limits, quantities, terms.fixed_costs))
        self.layout = Layout(columns)
        old, new, slices = layout.arrays, self.layout.arrays, slice(layout.first_slice, None)
        self.offers = np.array(offers, np.intp)
        self.entries = ranges(old.start[self.offers], new.start[1:] - new.start[:-1])
        self.supplies = np.empty(len(layout.supply_task), np.intp)
        self.supplies[new.key[slices]] = old.key[self.entries[slices]]

    def shuffled(self, problem: Market | Hypergraph) -> Market | Hypergraph:
        old, layout = content_of(market_of(problem)), self.layout
        lines = layout.lines_for(old.trust.lines.views)
        trust = Trust(layout, lines, self._figures(old.trust, lines), old.trust.opinions, old.trust.stated)
        market = market_with(Content(layout, Amounts(layout, old.amounts.money[self.offers]), trust, old.free_disposal))
        if isinstance(problem, Market):
            return market
        return expand(market, max_bytes=sys.maxsize).with_weights(self._weights(problem))

    def restored(self, problem: Market | Hypergraph, result: Result) -> Result:
        """The result on `problem`, from that on its shuffled copy."""
        outcome, renumbered = outcome_of(result), {}
        for match in set(outcome.matches):  # so that repeats stay one object
            own = [self.valuations[match[0]], *match[1:]]
            own[2::2] = [self.bids[bid] for bid in match[2::2]]
            renumbered[match] = tuple(own)
        matches = [renumbered[match] for match in outcome.matches]
        accepted = sorted([self.bids[bid] for bid in outcome.accepted])
        order, places = sorted(range(len(matches)), key=matches.__getitem__), outcome.places
        if places:
            places = {new: places[old] for new, old in enumerate(order) if old in places}
        outcome = outcome._replace(matches=[matches[n] for n in order], accepted=accepted, places=places)
        return Result(problem, outcome, shuffled=(self, result))

    def _figures(self, trust: Trust, lines: Lines) -> Floats:
        old_line = np.empty(len(lines.start), np.intp)  # the last is for line -1
        old_line[lines.line] = trust.lines.line[self.entries[: self.layout.first_slice]]
        return trust.figures.take(trust.lines.offset[old_line[:-1]].repeat(lines.sizes) + self.supplies[lines.supply])

    def _weights(self, graph: Hypergraph) -> Floats:
        """A valuation's hyperedges run through each task's crews in the order of the bids, the last task fastest."""
        (first, weights, _), layout = arrays_of(graph), self.layout
        by_task = layout.first_slice + layout.arrays.task[layout.first_slice :].argsort(kind="stable")
        of_task = np.split(by_task, np.cumsum(list(layout.slice_count.values()), dtype=np.intp))

        @cache
        def old_places(task: str, backups: int) -> NDArray[np.intp]:
            places: list[NDArray[np.intp]] = []
            for crews in crews_of(of_task[layout.tasks[task]], layout.arrays.key, backups):
                order = np.lexsort(np.sort(self.entries[crews]).T[::-1])
                places.append(sum(map(len, places)) + order.argsort())
            return np.concatenate(places)

        blocks = [np.empty(0)]
        for n in np.flatnonzero(layout.servable).tolist():
            places = np.zeros(1, np.intp)
            for task in layout.wanted.bundles[n]:
                own = old_places(task, layout.terms.backups[n] if layout.terms else 0)
                places = (places[:, None] * len(own) + own).ravel()
            blocks.append(weights[first[self.valuations[n]] + places])
        return np.concatenate(blocks)


def _picked(column: tuple[Any, ...], order: list[int]) -> tuple[Any, ...]:
    return tuple([column[n] for n in order])
