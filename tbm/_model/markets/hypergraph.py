"""A market expanded in full: the valuation and bid hypergraphs, as weights and bitsets."""

from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._common import checks, limits, migration, pickling
from ..._common.checks import Floats, Ints
from ..._common.display import large
from ..._common.errors import MarketError
from ..numbered.layout import Layout, ints, numbered
from ..stated.offers import Side
from .fingerprint import fingerprint_with_weights
from .market import Market, content_of

Bitsets = NDArray[np.uint64]
Bundles = tuple[tuple[str, ...], ...]
Keys = frozenset[tuple[str | None, ...]]
_MOST_HYPEREDGES = 2**30  # whatever `max_bytes` allows: the engine numbers them in 32 bits
_CELLS = 1 << 22  # of a table of who may join which crew, at one time


class Slice(NamedTuple):
    """One task of one bid."""

    bid: int
    task: str


class Hyperedges:
    """One of the two hypergraphs. Hyperedges go by their position, and those of one offer lie together.

    The vertices are the slices and the offers: valuations in one hypergraph, and bids in the other.
    A method raises `MarketError` for a hyperedge or a vertex that does not exist.
    """

    _offers: Side
    _bid_bundles: Bundles
    _first: Ints  # each offer's first hyperedge
    _weights: Floats
    _bitsets: Bitsets
    _roomy: Keys  # the tasks and groups on which a limit lets offers win together

    def __init__(
        self, offers: Side, bid_bundles: Bundles, first: Ints, weights: Floats, bitsets: Bitsets, roomy: Keys
    ) -> None:
        self._offers, self._bid_bundles, self._roomy = offers, bid_bundles, roomy
        self._first, self._weights, self._bitsets = first, weights, bitsets

    def __len__(self) -> int:
        return len(self._weights)

    @property
    def weights(self) -> Floats:
        """Each hyperedge's expected value, or cost. Read-only."""
        return _frozen(self._weights)

    @property
    def bitsets(self) -> Bitsets:
        """A row of words for each hyperedge. Slice n of the graph is bit n % 64 of word n // 64. Read-only."""
        return _frozen(self._bitsets)

    def offer(self, hyperedge: int) -> int:
        """The position in the market of the hyperedge's valuation, or bid."""
        return int(np.searchsorted(self._first, self._checked(hyperedge), "right")) - 1

    def slices(self, hyperedge: int) -> tuple[Slice, ...]:
        """In the order of the offer's tasks. With backups a task may have several."""
        octets = self._bitsets[self._checked(hyperedge)].astype("<u8").view(np.uint8)
        members = (self._listed[n] for n in np.flatnonzero(np.unpackbits(octets, bitorder="little")))
        place = numbered(self._offers.bundles[self.offer(hyperedge)])
        return tuple(sorted(members, key=lambda member: place[member.task]))

    def at(self, vertex: int | tuple[int, str]) -> NDArray[np.intp]:
        """The hyperedges at a vertex: an offer by its position, or a slice as (bid, task)."""
        if not isinstance(vertex, tuple):
            offer = checks.whole(vertex, "the offer", 0, len(self._offers.agents) - 1)
            return np.arange(self._first[offer], self._first[offer + 1])
        if vertex not in self._slices:
            raise MarketError(f"there is no slice {checks.show(vertex)}")
        word, bit = divmod(self._slices[Slice(*vertex)], 64)
        return np.flatnonzero(self._bitsets[:, word] & np.uint64(1 << bit))

    def adjacent(self, first: int, second: int, *, exclusions: bool = False) -> bool:
        """Whether two hyperedges share a vertex or, with `exclusions`, their offers share a limit of 1."""
        return not self.is_matching([first, second], exclusions=exclusions)

    def is_matching(self, hyperedges: Iterable[int], *, exclusions: bool = False) -> bool:
        """Whether no two of these are adjacent."""
        claims: list[object] = []
        for hyperedge in checks.sequence(hyperedges, "hyperedges"):
            offer = self.offer(hyperedge)
            keys = self._offers.exclusion_keys(offer) if exclusions else ()
            claims += [offer, *self.slices(hyperedge), *(key for key in keys if key not in self._roomy)]
        return len(set(claims)) == len(claims)

    def __getstate__(self) -> pickling.State:
        return pickling.pack(
            self,
            Hyperedges,
            offers=tuple(self._offers),
            bid_bundles=self._bid_bundles,
            first=self._first,
            weights=self._weights,
            bitsets=self._bitsets,
            roomy=self._roomy,
        )

    def __setstate__(self, state: pickling.State) -> None:
        saved = pickling.unpack(self, state, migration.hyperedges)
        self._offers, self._bid_bundles = Side(*saved["offers"]), saved["bid_bundles"]
        self._first, self._weights, self._bitsets = saved["first"], saved["weights"], saved["bitsets"]
        self._roomy = saved.get("roomy", frozenset())

    @cached_property
    def _listed(self) -> tuple[Slice, ...]:
        return tuple(Slice(bid, task) for bid, bundle in enumerate(self._bid_bundles) for task in bundle)

    @cached_property
    def _slices(self) -> dict[Slice, int]:
        return numbered(self._listed)

    def _checked(self, hyperedge: object) -> int:
        return checks.whole(hyperedge, "the hyperedge", 0, len(self) - 1)


class Hypergraph:
    """What `tbm.expand` builds. `tbm.solve` takes it in place of its market."""

    _market: Market
    _valuations: Hyperedges
    _bids: Hyperedges
    _reweighted: bool

    def __init__(self, market: Market, valuations: Hyperedges, bids: Hyperedges, reweighted: bool = False) -> None:
        self._market, self._valuations, self._bids, self._reweighted = market, valuations, bids, reweighted

    @property
    def market(self) -> Market:
        return self._market

    @property
    def valuations(self) -> Hyperedges:
        return self._valuations

    @property
    def bids(self) -> Hyperedges:
        return self._bids

    @property
    def slices(self) -> tuple[Slice, ...]:
        """In the order of their bits."""
        return self._valuations._listed

    @cached_property
    def fingerprint(self) -> str:
        """The market's, unless the weights have been replaced."""
        own = self._market.fingerprint
        return fingerprint_with_weights(own, self._valuations.weights) if self._reweighted else own

    def with_weights(self, weights: ArrayLike) -> "Hypergraph":
        """The same graph with other weights on its valuation hyperedges. They may be negative.

        Raises:
            MarketError: unless there is one finite weight for each.
        """
        old, new = self._valuations, checks.array(weights, "weights")
        if new.shape != (len(old),):
            raise MarketError(f"weights must have shape ({len(old)},), not {new.shape}")
        for place in np.flatnonzero(~(np.abs(new) <= limits.MONEY))[:1]:
            checks.amount(abs(float(new[place])), f"the size of weights[{place}]")
        valuations = Hyperedges(old._offers, old._bid_bundles, old._first, new + 0.0, old._bitsets, old._roomy)
        return Hypergraph(self._market, valuations, self._bids, reweighted=True)

    def __repr__(self) -> str:
        return f"<Hypergraph of {len(self._valuations):,} valuation and {len(self._bids):,} bid hyperedges>"

    def __getstate__(self) -> pickling.State:
        return pickling.pack(
            self,
            Hypergraph,
            market=self._market,
            valuations=self._valuations,
            bids=self._bids,
            reweighted=self._reweighted,
        )

    def __setstate__(self, state: pickling.State) -> None:
        Hypergraph.__init__(self, **pickling.unpack(self, state, migration.hypergraph))


def expand(market: Market, *, max_bytes: int = limits.EXPANSION_BYTES) -> Hypergraph:
    """Builds both hypergraphs in full. `market.allocations` counts the hyperedges without building them.

    Raises:
        MarketError: at once, if they would take more than `max_bytes`.
    """
    content = content_of(checks.instance(market, Market, "market"))
    layout, arrays, count = content.layout, content.layout.arrays, market.allocations
    slice_task, slice_supply = arrays.task[layout.first_slice :], arrays.key[layout.first_slice :]
    words = -(-len(slice_task) // 64)
    size = 8 * (words + 1) * (count + len(market.bids))
    if size > checks.whole(max_bytes, "max_bytes") or count >= _MOST_HYPEREDGES:
        raise MarketError(
            f"the market has {large(count)} hyperedges, which would take {large(size)} bytes, over the limit of "
            f"{max_bytes:,}; solve it directly with tbm.solve(market), which builds only those that it needs"
        )
    number = np.arange(len(slice_task))
    word, bit = number // 64, np.uint64(1) << (number % 64).astype(np.uint64)
    of_task = np.split(np.argsort(slice_task, kind="stable"), list(accumulate(layout.slice_count.values())))

    first = ints(accumulate(layout.hyperedge_counts, initial=0))
    weights, bitsets = np.empty(count), np.zeros((count, words), np.uint64)
    crews: dict[tuple[int, int], list[NDArray[np.intp]]] = {}
    for index in np.flatnonzero(layout.servable).tolist():
        backups = 0 if layout.terms is None else layout.terms.backups[index]
        block, trust, before = bitsets[first[index] : first[index + 1]], [], 1
        for entry in range(arrays.start[index], arrays.start[index + 1]):
            task = arrays.task[entry]
            if (task, backups) not in crews:
                crews[task, backups] = crews_of(of_task[task], slice_supply, backups)
            count = sum(map(len, crews[task, backups]))
            by_choice, chances, at = block.reshape(before, count, -1, words), np.zeros(count), 0
            for of_size in crews[task, backups]:
                own = np.arange(at, at + len(of_size))
                for members in of_size.T:
                    by_choice[:, own, :, word[members]] |= bit[members, None, None]
                    figures = content.trust.of_entry(entry)[slice_supply[members] - layout.first_supply[task]]
                    chances[own] += (1 - chances[own]) * figures
                at += len(of_size)
            trust.append(chances)
            before *= count
        weights[first[index] : first[index + 1]] = content.worth.weights(index, trust)

    bid_bitsets = np.zeros((len(market.bids), words), np.uint64)
    np.bitwise_or.at(bid_bitsets, (arrays.owner[layout.first_slice :] - len(market.valuations), word), bit)
    bid_first = ints(range(len(market.bids) + 1))
    return Hypergraph(
        market,
        Hyperedges(layout.wanted, layout.offered.bundles, first, weights, bitsets, _roomy(layout, "requester")),
        Hyperedges(
            layout.offered, layout.offered.bundles, bid_first, market.costs, bid_bitsets, _roomy(layout, "performer")
        ),
    )


def _roomy(layout: Layout, role: str) -> Keys:
    return frozenset(key[1:] for key, most in layout.maxima.items() if key[0] == role and most > 1)


def crews_of(slices: NDArray[np.intp], performer: Ints, backups: int) -> list[NDArray[np.intp]]:
    """The crews that one task's slices make, size by size: a row for each, in the order of combinations."""
    crews, by_size = np.arange(len(slices))[:, None], [slices[:, None]]
    own = performer[slices]
    for _ in range(backups):
        longer = []
        for part in np.array_split(crews, 1 + len(crews) * len(slices) // _CELLS):
            fits = np.arange(len(slices)) > part[:, -1:]
            for members in part.T:
                fits &= own != own[members, None]
            crew, last = np.nonzero(fits)
            longer.append(np.column_stack([part[crew], last]))
        crews = np.concatenate(longer)
        by_size.append(slices[crews])
    return by_size


def market_of(problem: object) -> Market:
    """The market of whatever `tbm.solve` takes."""
    if isinstance(problem, Market):
        return problem
    if isinstance(problem, Hypergraph):
        return problem.market
    raise MarketError(f"expected a Market or a Hypergraph, not {checks.show(problem)}; tbm.read(path) reads a file")


def arrays_of(graph: Hypergraph) -> tuple[Ints, Floats, Bitsets]:
    """For the engine: each valuation's first hyperedge, and the hyperedges' weights and slices."""
    hyperedges = graph._valuations
    return hyperedges._first, hyperedges._weights, hyperedges._bitsets


def weight_in(graph: Hypergraph, valuation: int, slices: Iterable[Slice]) -> float:
    """Of the hyperedge that serves the valuation with these slices."""
    hyperedges = graph.valuations
    found = hyperedges.at(valuation)
    for member in slices:
        word, bit = divmod(hyperedges._slices[member], 64)
        found = found[hyperedges.bitsets[found, word] & np.uint64(1 << bit) != 0]
    return float(hyperedges.weights[found[0]])


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view
