"""The market."""

import unicodedata
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from .._common.checks import Floats
from .._common.errors import MarketError, warn
from .._engine import LARGEST_UNCERTAIN_BUNDLE
from .._formats.text import PathLike, write_json
from .fingerprint import fingerprint_of_market
from .layout import Layout
from .offers import Bid, Valuation, bid_from, offer_row, valuation_from
from .opinions import Opinions, rows_of
from .trust import Trust, TrustLike
from .worth import Worth

FORMAT = "tbm-market/1"
_SETTINGS = ("free_disposal", "trust", "default_trust", "reports", "weights", "report_floor")

Rows = Mapping[Any, float] | Iterable[Mapping[str, Any]]


class Market:
    """Valuations, bids and trust: checked once, and never changed. docs/model.md gives their meaning.

    Args:
        trust: rows as in a file; a mapping from performer, (performer, task) or (requester, performer,
            task), with None for "any"; a function of (requester, performer, task); or an array of shape
            (requesters, performers, tasks), (performers, tasks) or (performers,), with the names in the
            order in which the offers first mention them.
        default_trust: for the triples that neither `trust` nor `reports` covers.
        free_disposal: whether a slice of an accepted bid may go unused.
        reports: rows, or a mapping from (reporter, performer, task).
        weights: rows, or a mapping from reporter or (requester, reporter).
        report_floor: the lowest admissible report.

    Raises:
        MarketError: saying which entry is wrong, and why.
    """

    _layout: Layout
    _money: Floats  # the values, then the costs
    _trust: Trust
    _free_disposal: bool
    _fragile: list[int]  # valuations whose parts entangle too many tasks for any doubt

    def __init__(
        self,
        valuations: Iterable[Valuation],
        bids: Iterable[Bid],
        trust: TrustLike | None = None,
        *,
        default_trust: float | None = None,
        free_disposal: bool = False,
        reports: Rows | None = None,
        weights: Rows | None = None,
        report_floor: float = 0.0,
    ) -> None:
        wanted = _offers(valuations, Valuation, "valuations")
        offered = _offers(bids, Bid, "bids")
        check_offer_count(len(wanted) + len(offered))
        layout = Layout(wanted, offered)
        opinions = Opinions.checked({}, default_trust, reports, weights, report_floor)
        vars(self).update(
            _layout=layout,
            _money=np.array([*(v.value for v in wanted), *(bid.cost for bid in offered)], np.float64),
            _free_disposal=checks.flag(free_disposal, "free_disposal"),
            _trust=Trust(layout, trust, opinions),
            _offers=(wanted, offered),
        )
        long = [n for n, v in enumerate(wanted) if len(v.tasks) > LARGEST_UNCERTAIN_BUNDLE and layout.servable[n]]
        vars(self)["_fragile"] = [n for n in long if not self._worth.is_weighable(n)]
        self._check_doubt(self._trust.figures)
        opinions = self._trust.opinions
        _warn_of_twins("agents", [*layout.agents, *opinions.names("requester", "performer", "reporter")])
        _warn_of_twins("tasks", [*layout.tasks, *opinions.names("task")])

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Market":
        """From the JSON form, as `to_dict` gives it. Raises `MarketError` for anything else."""
        if isinstance(data, Mapping) and data.get("format") not in (FORMAT, None):
            raise MarketError(f"unknown format {checks.show(data['format'])}; a market is {FORMAT!r}")
        data = checks.fields(data, ("valuations", "bids"), ("format", *_SETTINGS))
        check_offer_count(sum(len(data[key]) for key in ("valuations", "bids") if isinstance(data[key], list)))
        settings = {key: data[key] for key in _SETTINGS if data.get(key) is not None}
        for key in ("trust", "reports", "weights"):
            if key in settings:
                settings[key] = iter(checks.sequence(settings[key], key))  # rows, and not the other forms
        return cls(
            checks.each(data["valuations"], "valuations", valuation_from),
            checks.each(data["bids"], "bids", bid_from),
            **settings,
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. Trust that came as an array or a function becomes rows."""
        opinions = self._trust.opinions
        optional = {
            "trust": rows_of(self._trust.rows(), "trust") or None,
            "default_trust": opinions.default,
            "reports": None if opinions.reports is None else rows_of(opinions.reports, "reports"),
            "weights": rows_of(opinions.weights, "weights") or None,
            "report_floor": opinions.floor or None,
        }
        return {
            "format": FORMAT,
            "free_disposal": self._free_disposal,
            "valuations": [offer_row(valuation) for valuation in self.valuations],
            "bids": [offer_row(bid) for bid in self.bids],
            **{key: value for key, value in optional.items() if value is not None},
        }

    def write(self, path: PathLike) -> None:
        """Saves the market as JSON, whole or not at all. Raises `OSError` if it cannot."""
        write_json(path, self.to_dict())

    def replace(
        self, *, trust: TrustLike | None = None, values: ArrayLike | None = None, costs: ArrayLike | None = None
    ) -> "Market":
        """The same offers with other figures. Only the new figures are checked, so with arrays this is cheap.

        `values` and `costs` have one amount for each valuation and each bid; `partial` entries keep theirs.

        Raises:
            MarketError: for a wrong shape, or a figure that is not valid.
        """
        market = object.__new__(Market)
        state, layout = vars(market), self._layout
        state.update(vars(self))
        state.pop("fingerprint", None)
        if values is not None or costs is not None:
            count, money = len(layout.valuations), self._money.copy()
            if values is not None:
                money[:count] = checks.amounts(values, count, "values")
            if costs is not None:
                money[count:] = checks.amounts(costs, len(layout.bids), "costs")
            state["_money"] = money
            state.pop("_offers", None)
            state.pop("_worth", None)
        if trust is not None:
            state["_trust"] = Trust(layout, trust, self._trust.background)
            if self._fragile:
                market._check_doubt(market._trust.figures)
        return market

    @property
    def valuations(self) -> tuple[Valuation, ...]:
        return self._offers[0]

    @property
    def bids(self) -> tuple[Bid, ...]:
        return self._offers[1]

    @property
    def free_disposal(self) -> bool:
        return self._free_disposal

    @property
    def requesters(self) -> tuple[str, ...]:
        return tuple(self._layout.requesters)

    @property
    def performers(self) -> tuple[str, ...]:
        return tuple(self._layout.performers)

    @property
    def tasks(self) -> tuple[str, ...]:
        """In the order in which the valuations, and then the bids, first name them."""
        return tuple(self._layout.tasks)

    @property
    def agents(self) -> tuple[str, ...]:
        """The requesters, performers and reporters."""
        return tuple(dict.fromkeys([*self._layout.agents, *(key[0] for key in self._trust.opinions.reports or ())]))

    @property
    def values(self) -> Floats:
        """A new array of the valuations' values."""
        return self._money[: len(self._layout.valuations)].copy()

    @property
    def costs(self) -> Floats:
        """A new array of the bids' costs."""
        return self._money[len(self._layout.valuations) :].copy()

    @property
    def allocations(self) -> int:
        """The number of valuation hyperedges, counted without building any."""
        return sum(self._layout.hyperedge_counts)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the content: the same in every release and on every platform."""
        return fingerprint_of_market(self.to_dict())

    def trust(self, requester: str, performer: str, task: str) -> float:
        """The requester's probability that the performer succeeds. Raises `MarketError` if the market has none."""
        return self._trust.of(
            checks.name(requester, "requester"), checks.name(performer, "performer"), checks.name(task, "task")
        )

    def trust_array(self) -> Floats:
        """The trust by (requester, performer, task). Triples that no hyperedge could use may be NaN."""
        layout, lines, figures = self._layout, self._trust.lines, self._trust.figures
        array, common = np.full(layout.axes, np.nan), lines.view < 0
        performer, task = layout.supply_performer[lines.supply], layout.supply_task[lines.supply]
        sharing = [number for name, number in layout.requesters.items() if name not in lines.views]
        array[np.array(sharing, np.intp)[:, None], performer[common], task[common]] = figures[common]
        array[lines.view[~common], performer[~common], task[~common]] = figures[~common]
        return array

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Market cannot be changed; market.replace(...) makes another")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Market) and self.fingerprint == other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        layout = self._layout
        return f"<Market of {len(layout.valuations)} valuations, {len(layout.bids)} bids, {len(layout.tasks)} tasks>"

    @cached_property
    def _offers(self) -> tuple[tuple[Valuation, ...], tuple[Bid, ...]]:
        """With this market's amounts, which need not be the layout's."""
        valuations = zip(self._layout.valuations, self.values.tolist(), strict=True)
        bids = zip(self._layout.bids, self.costs.tolist(), strict=True)
        return (
            tuple(v if v.value == x else Valuation(v.requester, v.tasks, x, v.group, v.partial) for v, x in valuations),
            tuple(bid if bid.cost == x else Bid(bid.performer, bid.tasks, x, bid.group) for bid, x in bids),
        )

    @cached_property
    def _worth(self) -> Worth:
        return Worth(self.valuations)

    def _check_doubt(self, figures: Floats, absent: str | None = None) -> None:
        """Refuses trust below 1 in a bundle whose parts are too many to weigh."""
        layout, lines = self._layout, self._trust.lines
        for index in self._fragile:
            valuation = layout.valuations[index]
            own = lines.line[layout.arrays.start[index] : layout.arrays.start[index + 1]]
            if valuation.requester != absent and any(
                figures[lines.start[n] : lines.start[n + 1]].min() < 1 for n in own
            ):
                raise MarketError(
                    f"valuations[{index}] has {self._worth.entangled(index)} tasks that its stated parts entangle "
                    "(by parts of several tasks, or by a task in several groups), and trust below 1"
                    + ("" if absent is None else f" in the pivot of {checks.show(absent)}")
                    + f"; the limit is {LARGEST_UNCERTAIN_BUNDLE} such tasks"
                )


def check_offer_count(count: int) -> None:
    if count > limits.OFFERS:
        raise MarketError(f"the market has more valuations and bids than the limit of {limits.OFFERS:,}")


def _offers(offers: object, kind: type[checks.T], what: str) -> tuple[checks.T, ...]:
    listed = list(islice(checks.sequence(offers, what), limits.OFFERS + 1))
    check_offer_count(len(listed))
    return tuple(checks.each(listed, what, lambda offer: checks.instance(offer, kind, "it")))


def _warn_of_twins(what: str, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    twins = []
    for name in dict.fromkeys(names):
        twin = seen.setdefault(unicodedata.normalize("NFKC", " ".join(name.split())).casefold(), name)
        if twin != name:
            twins.append(f"{checks.show(twin)} and {checks.show(name)}")
    if twins:
        more = f", and {len(twins) - 10} more" if len(twins) > 10 else ""
        warn(f"these {what} differ only in letter case or spacing, and count as two: {'; '.join(twins[:10])}{more}")
