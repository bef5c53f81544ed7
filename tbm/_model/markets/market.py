"""The market."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ..._common import checks, migration, pickling
from ..._common import limits as sizes
from ..._common.checks import Floats
from ..._common.errors import MarketError
from ..._common.files import PathLike, write_json
from ..numbered.idle import warn_of_idle_terms
from ..numbered.layout import Layout, layout_of
from ..stated.labels import AmountsLike
from ..stated.offers import Bid, Valuation, bids_from, columns_of, offer_row, terms_in, valuations_from, with_terms
from ..stated.rows import fixed_cost_rows, fixed_costs_from, limit_row, limits_from
from ..stated.terms import FixedCosts, Limits
from ..trust.lookalikes import warn_of_lookalikes
from ..trust.opinions import Opinions, rows_of
from ..trust.slips import warn_of_stray_tasks
from ..trust.tabular import table_rows
from ..trust.trust import Trust, TrustLike, trust_from, with_reports
from .content import Amounts, Content, check_doubt
from .fingerprint import fingerprint_of_market

FORMATS = ("tbm-market/1", "tbm-market/2", "tbm-market/3")
_SETTINGS = ("free_disposal", "trust", "default_trust", "reports", "weights", "report_floor", "limits", "fixed_costs")
_blank, _fill = object.__new__, object.__setattr__  # past the checks of `__init__`, and the refusal of `__setattr__`

Rows = Mapping[Any, float] | Iterable[Mapping[str, Any]]


class Market:
    """Valuations, bids and trust: checked once, and never changed. docs/model.md gives their meaning.

    Args:
        trust: rows as in a file; a mapping or a pandas Series by performer, (performer, task) or (requester,
            performer, task), with None for "any"; a frame with performers down and tasks across; a function of
            (requester, performer, task); or an array of shape (requesters, performers, tasks), (performers,
            tasks) or (performers,), with the names in the order in which the offers first mention them.
        default_trust: for the triples that neither `trust` nor `reports` covers.
        free_disposal: whether a slice of an accepted bid may go unused.
        reports: rows, or a mapping from (reporter, performer, task) or, for all its tasks, (reporter, performer).
        weights: rows, or a mapping from reporter or (requester, reporter).
        report_floor: the lowest admissible report.
        limits: rows with `at_most`, `at_least` or both, on a `performer`, a `requester`, a `count` of either, or the
            whole market's use of a `resource`. A `task`, `group` or `resource` narrows a row: see docs/limits.md.
        fixed_costs: rows with a `performer` and a `cost`, paid once if it wins anything. They are narrowed likewise.

    Raises:
        MarketError: saying which entry is wrong, and why.
    """

    _content: Content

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
        limits: Iterable[Mapping[str, Any]] | None = None,
        fixed_costs: Iterable[Mapping[str, Any]] | None = None,
    ) -> None:
        wanted, offered = _listed(valuations, "valuations"), _listed(bids, "bids")
        check_offer_count(len(wanted) + len(offered))
        columns, money = columns_of(
            wanted,
            offered,
            () if limits is None else limits_from(limits),
            () if fixed_costs is None else fixed_costs_from(fixed_costs),
        )
        layout = Layout(columns)
        opinions = Opinions.checked({}, default_trust, reports, weights, report_floor)
        amounts = Amounts(layout, money)
        amounts.valuations, amounts.bids = wanted, offered
        free_disposal = checks.flag(free_disposal, "free_disposal")
        warn_of_stray_tasks(layout)
        if layout.terms is not None:
            warn_of_idle_terms(layout)
        resolved = trust_from(layout, trust, opinions)
        check_doubt(resolved, resolved.figures)
        _fill(self, "_content", Content(layout, amounts, resolved, free_disposal))
        warn_of_lookalikes(layout, resolved.opinions)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Market":
        """From the JSON form, as `to_dict` gives it. Raises `MarketError` for anything else."""
        if isinstance(data, Mapping) and data.get("format") not in (*FORMATS, None):
            raise MarketError(
                f"unknown format {checks.show(data['format'])}; a market is {' or '.join(map(repr, FORMATS))}"
            )
        data = checks.fields(data, ("valuations", "bids"), ("format", *_SETTINGS))
        check_offer_count(sum(len(data[key]) for key in ("valuations", "bids") if isinstance(data[key], list)))
        settings = {key: data[key] for key in _SETTINGS if data.get(key) is not None}
        for key in ("trust", "reports", "weights"):
            if key in settings:
                settings[key] = iter(checks.sequence(settings[key], key))  # rows, and not the other forms
        return cls(valuations_from(data["valuations"]), bids_from(data["bids"]), **settings)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. Trust that came as an array or a function becomes rows."""
        opinions = self._content.trust.opinions
        optional = {
            "limits": list(self.limits) or None,
            "fixed_costs": list(self.fixed_costs) or None,
            "trust": rows_of(self._content.trust.rows(), "trust") or None,
            "default_trust": opinions.default,
            "reports": None if opinions.reports is None else rows_of(opinions.reports, "reports"),
            "weights": rows_of(opinions.weights, "weights") or None,
            "report_floor": opinions.floor or None,
        }
        return {
            "format": FORMATS[self._content.version - 1],
            "free_disposal": self._content.free_disposal,
            "valuations": [offer_row(valuation) for valuation in self.valuations],
            "bids": [offer_row(bid) for bid in self.bids],
            **{key: value for key, value in optional.items() if value is not None},
        }

    def write(self, path: PathLike) -> None:
        """Saves the market as JSON, whole or not at all. Raises `OSError` if it cannot."""
        write_json(path, self.to_dict())

    def replace(
        self,
        *,
        trust: TrustLike | None = None,
        values: AmountsLike | None = None,
        costs: AmountsLike | None = None,
        limits: Iterable[Mapping[str, Any]] | None = None,
        fixed_costs: Iterable[Mapping[str, Any]] | None = None,
        reports: Rows | None = None,
    ) -> "Market":
        """The same offers with other figures. Only the new figures are checked, so with arrays this is cheap.

        `values` and `costs` have one amount for each valuation and each bid; `partial` entries keep theirs.
        A pandas Series or a mapping goes by its labels, which name agents with one offer each.
        `limits`, `fixed_costs` and `reports`, as rows or frames, each take the place of all those of that kind.

        Raises:
            MarketError: for a wrong shape, an ambiguous label, or a figure that is not valid.
        """
        old = self._content
        if limits is not None or fixed_costs is not None:
            stated = None if limits is None else limits_from(table_rows(old.layout, limits, "limits"))
            old = with_rows(
                old,
                stated,
                None if fixed_costs is None else fixed_costs_from(table_rows(old.layout, fixed_costs, "fixed_costs")),
            )
            warn_of_idle_terms(old.layout)
        amounts = old.amounts if values is None and costs is None else old.amounts.replaced(values, costs)
        if reports is not None:
            resolved = with_reports(old.trust, trust, table_rows(old.layout, reports, "reports"))
        else:
            resolved = old.trust if trust is None else trust_from(old.layout, trust, old.trust.opinions)
        if resolved is not old.trust and old.layout.fragile:
            check_doubt(resolved, resolved.figures)
        return market_with(Content(old.layout, amounts, resolved, old.free_disposal))

    @property
    def valuations(self) -> tuple[Valuation, ...]:
        return self._content.amounts.valuations

    @property
    def bids(self) -> tuple[Bid, ...]:
        return self._content.amounts.bids

    @property
    def limits(self) -> tuple[dict[str, Any], ...]:
        """New rows, as in a file."""
        terms = self._content.layout.terms
        return () if terms is None else tuple(map(limit_row, terms.rows()))

    @property
    def fixed_costs(self) -> tuple[dict[str, Any], ...]:
        """New rows, as in a file."""
        terms = self._content.layout.terms
        return () if terms is None else fixed_cost_rows(terms.fixed_costs)

    @property
    def free_disposal(self) -> bool:
        return self._content.free_disposal

    @property
    def requesters(self) -> tuple[str, ...]:
        return tuple(self._content.layout.requesters)

    @property
    def performers(self) -> tuple[str, ...]:
        return tuple(self._content.layout.performers)

    @property
    def tasks(self) -> tuple[str, ...]:
        """In the order in which the valuations, and then the bids, first name them."""
        return tuple(self._content.layout.tasks)

    @property
    def agents(self) -> tuple[str, ...]:
        """The requesters, performers and reporters."""
        reporters = (key[0] for key in self._content.trust.opinions.reports or ())
        return tuple(dict.fromkeys([*self._content.layout.agents, *reporters]))

    @property
    def values(self) -> Floats:
        """A new array of the valuations' values."""
        return self._content.amounts.values.copy()

    @property
    def costs(self) -> Floats:
        """A new array of the bids' costs."""
        return self._content.amounts.costs.copy()

    @property
    def allocations(self) -> int:
        """The number of valuation hyperedges, counted without building any."""
        return sum(self._content.layout.hyperedge_counts)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the content: the same in every release and on every platform."""
        return fingerprint_of_market(self._content)

    def trust(self, requester: str, performer: str, task: str) -> float:
        """The requester's probability that the performer succeeds. Raises `MarketError` if the market has none."""
        return self._content.trust.of(
            checks.name(requester, "requester"), checks.name(performer, "performer"), checks.name(task, "task")
        )

    def trust_array(self) -> Floats:
        """The trust by (requester, performer, task). Triples that no hyperedge could use may be NaN.

        Raises:
            MarketError: at once, if the array would be past the limit on its size.
        """
        layout, lines, figures = self._content.layout, self._content.trust.lines, self._content.trust.figures
        if math.prod(layout.axes) > sizes.TRUST_CELLS:
            raise MarketError(
                f"the trust array would have shape {layout.axes}, over the limit of {sizes.TRUST_CELLS:,} cells. "
                "Read single figures with market.trust(requester, performer, task), and give market.replace "
                "its trust as a mapping, a function, or an array by performer"
            )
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
        layout = self._content.layout
        valuations, bids = layout.valuation_count, len(layout.offered.agents)
        return f"<Market of {valuations} valuations, {bids} bids, {len(layout.tasks)} tasks>"

    def __getstate__(self) -> pickling.State:
        content, trust = self._content, self._content.trust
        return pickling.pack(
            self,
            Market,
            offers=content.layout.columns,
            amounts=content.amounts.money,
            free_disposal=content.free_disposal,
            rows=trust.opinions.rows if trust.stated else None,
            default_trust=trust.opinions.default,
            reports=trust.opinions.reports,
            weights=trust.opinions.weights,
            report_floor=trust.opinions.floor,
            private=tuple(trust.lines.views),
            trust=trust.figures,
        )

    def __setstate__(self, state: pickling.State) -> None:
        """What was checked and warned of once is not again."""
        saved = pickling.unpack(self, state, migration.market)
        layout, rows = layout_of(saved["offers"]), saved["rows"]
        opinions = Opinions(
            rows or {}, saved["default_trust"], saved["reports"], saved["weights"], saved["report_floor"]
        )
        trust = Trust(layout, layout.lines_for(saved["private"]), saved["trust"], opinions, rows is not None)
        _fill(self, "_content", Content(layout, Amounts(layout, saved["amounts"]), trust, saved["free_disposal"]))


def content_of(market: Market) -> Content:
    """The package's way in. It is no attribute, so that users meet only the public ones."""
    return market._content


def market_with(content: Content) -> Market:
    """The package's way out, for content that has been checked."""
    market = _blank(Market)
    _fill(market, "_content", content)
    return market


def with_rows(old: Content, limits: Limits | None = None, fixed_costs: FixedCosts | None = None) -> Content:
    """Those that are None stay. Such rows move no offer and no trust figure."""
    columns, trust = old.layout.columns, old.trust
    terms = terms_in(columns)
    terms = terms._replace(
        limits=terms.limits if limits is None else limits,
        fixed_costs=terms.fixed_costs if fixed_costs is None else fixed_costs,
    )
    layout = Layout(with_terms(columns, terms))
    trust = Trust(layout, layout.lines_for(trust.lines.views), trust.figures, trust.opinions, trust.stated)
    return Content(layout, Amounts(layout, old.amounts.money), trust, old.free_disposal)


def check_offer_count(count: int) -> None:
    if count > sizes.OFFERS:
        raise MarketError(f"the market has more valuations and bids than the limit of {sizes.OFFERS:,}")


def _listed(offers: object, what: str) -> tuple[Any, ...]:
    """Stops just past the limit, so that an endless supply is refused too."""
    return tuple(islice(checks.sequence(offers, what), sizes.OFFERS + 1))
