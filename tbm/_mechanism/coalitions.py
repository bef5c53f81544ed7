"""The sets of winners that one rival allocation speaks against.

Take the offers that the optimum or the rival chooses, and join those that share a task, a limit or a winner. Each
component can change from the one allocation to the other on its own, and so bounds what its own winners may gain.
One solve then gives many small sets in place of one large one, and far fewer solves are needed.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from .._common.checks import Ints
from .._model.markets.market import content_of
from .._model.numbered.layout import Layout
from .._model.results.result import Result, welfare_terms

Set = tuple[tuple[str, ...], float]  # winners, and the most that they may gain together
Terms = list[tuple[int, float]]  # of an allocation's welfare, each with a chosen offer that brings it


class Coalitions:
    def __init__(self, result: Result, winners: Collection[str]) -> None:
        layout = content_of(result.market).layout
        self._owners, self._terms = layout.wanted.agents + layout.offered.agents, list(welfare_terms(result))
        self._order = {name: n for n, name in enumerate(winners)}
        self._variable, self._link = _links(layout, [layout.agents[name] for name in winners])

    def against(self, rival: Terms) -> Iterator[Set]:
        """The winners that each component leaves out, and the welfare that it loses."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        size = int(self._link.max()) + 1
        counts = np.arange(size) >= len(self._owners)  # indicators always do
        counts[[offer for offer, _ in (*self._terms, *rival)]] = True
        kept = counts[self._variable]
        graph = coo_array((np.ones(kept.sum()), (self._variable[kept], self._link[kept])), (size, size))
        component = connected_components(graph, directed=False)[1].tolist()

        present, absent, losses = {self._owners[offer] for offer, _ in rival}, defaultdict(set), defaultdict(list)
        for offer, amount in self._terms:
            losses[component[offer]].append(amount)
            if (owner := self._owners[offer]) in self._order and owner not in present:
                absent[component[offer]].add(owner)
        for offer, amount in rival:
            losses[component[offer]].append(-amount)
        for own, members in absent.items():
            yield tuple(sorted(members, key=self._order.__getitem__)), math.fsum(losses[own])


def _links(layout: Layout, winners: list[int]) -> tuple[Ints, Ints]:
    """Pairs of a variable, which is an offer or an indicator, and a thing that it shares. Those are numbered on."""
    arrays, extras = layout.arrays, layout.extras
    variables = offers = np.arange(len(arrays.agent))
    kinds = [
        (arrays.owner, arrays.task),
        (offers, arrays.group),
        (offers, np.where(np.isin(arrays.agent, winners), arrays.agent, -1)),
    ]
    if extras is not None:
        kinds += [(offers.repeat(np.diff(extras.first_use)), extras.use_row)]
        kinds += [(offers[: layout.valuation_count], extras.requirement)]
    if extras is not None and (rules := extras.rules) is not None:
        variables, indicators = np.arange(len(rules.first_term) - 1), np.arange(len(rules.indicator_cost))
        kinds += [(variables.repeat(np.diff(rules.first_term)), rules.term_row)]
        holding = indicators.repeat(np.diff(rules.first_member))
        kinds += [(np.append(rules.member, len(offers) + indicators), np.append(holding, indicators))]
    first, pairs = len(variables), []
    for variable, thing in kinds:
        pairs.append(np.array([variable, first + thing], np.int32)[:, thing >= 0])
        first += int(thing.max(initial=-1)) + 1
    variable, link = np.hstack(pairs)
    return variable, link
