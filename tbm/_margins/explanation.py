"""What `tbm.explain` returns."""

import math
from collections import Counter
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .._common import pickling
from .._model.markets.market import content_of
from .._model.results.result import Result, offers_of
from .._model.stated.terms import quantity_of, worded
from .printing import paragraphs

FORMAT = "tbm-margins/1"
COLUMNS = ("kind", "position", "agent", "subject", "chosen", "amount", "margin", "at_least", "at_most", "break_even")
_NAMED = ("position", "agent", "subject", "chosen", "amount", "break_even")  # in JSON, where they have a value

Margin = float | tuple[float, float]  # a range, if it is not proved
Reversal = tuple[int, dict[int, int]]  # a losing offer, and how many more times each offer is chosen if it wins


class Explanation:
    """The margins of a proved result, from `tbm.explain`. Print it for the closest losers and the dearest rules.

    A margin is infinite where no allocation exists, and a pair (low, high) if it was not proved in time.
    """

    _result: Result
    _offers: dict[int, Margin]  # counting the valuations first
    _limits: dict[int, Margin]
    _of_all: bool  # the agents
    _reversal: Reversal | None
    _valuations: dict[int, Margin]
    _bids: dict[int, Margin]

    def __init__(
        self,
        result: Result,
        offers: dict[int, Margin],
        limits: dict[int, Margin],
        of_all: bool,
        reversal: Reversal | None,
    ) -> None:
        self._result, self._offers, self._limits = result, offers, limits
        self._of_all, self._reversal = of_all, reversal
        count = content_of(result.market).layout.valuation_count
        self._valuations = {n: margin for n, margin in offers.items() if n < count}
        self._bids = {n - count: margin for n, margin in offers.items() if n >= count}

    @property
    def valuations(self) -> Mapping[int, Margin]:
        """By position: the welfare that is lost if it is served after all, or is not."""
        return MappingProxyType(self._valuations)

    @property
    def bids(self) -> Mapping[int, Margin]:
        """By position: the welfare that is lost if it is accepted after all, or is not."""
        return MappingProxyType(self._bids)

    @property
    def limits(self) -> Mapping[int, Margin]:
        """By position: the welfare that is gained if the row is lifted."""
        return MappingProxyType(self._limits)

    @property
    def proved(self) -> bool:
        """Whether no margin is a range."""
        return not any(isinstance(margin, tuple) for margin in (*self._offers.values(), *self._limits.values()))

    def records(self) -> list[dict[str, Any]]:
        """A plain row for each valuation, bid and row of `limits`. docs/margins.md describes the columns."""
        times, terms = Counter(offers_of(self._result)), content_of(self._result.market).layout.terms
        limits, rows = [] if terms is None else list(terms.rows()), []
        for offer, margin in self._offers.items():
            row = {**self._named(offer), "chosen": times[offer], **_figures(margin)}
            # A bid that wins several times pays a rise several times, and might instead win less often.
            if row["kind"] == "bid" and times[offer] <= 1 and not isinstance(margin, tuple):
                row["break_even"] = row["amount"] + (margin if times[offer] else -margin)
            rows.append(row)
        for n, margin in self._limits.items():
            named = {"kind": "limit", "position": n, "agent": limits[n].key[1], "subject": worded(limits[n])}
            rows.append(named | _figures(margin))
        return [{column: row.get(column) for column in COLUMNS} for row in rows]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, in which None stands for infinity."""
        data: dict[str, Any] = {"format": FORMAT, "market": self._result.fingerprint, "welfare": self._result.welfare}
        data |= {"valuations": [], "bids": [], "limits": []}
        for row in self.records():
            named = {key: row[key] for key in _NAMED if row[key] not in (None, math.inf, -math.inf)}
            low, high = (None if row[key] == math.inf else row[key] for key in ("at_least", "at_most"))
            data[f"{row['kind']}s"].append(
                named | ({"range": [low, high]} if row["margin"] is None else {"margin": low})
            )
        if self._reversal is not None:
            data["if_it_won"] = {"offer": self._named(self._reversal[0]), "changes": self._changes()}
        return data

    def __getstate__(self) -> pickling.State:
        content = {"offers": self._offers, "limits": self._limits, "of_all": self._of_all, "reversal": self._reversal}
        return pickling.pack(self, Explanation, result=self._result, **content)

    def __setstate__(self, state: pickling.State) -> None:
        Explanation.__init__(self, **pickling.unpack(self, state, dict))

    def __repr__(self) -> str:
        return (
            f"<Explanation of {len(self._valuations)} valuations, {len(self._bids)} bids, {len(self._limits)} limits>"
        )

    def __str__(self) -> str:
        reversal = None if self._reversal is None else (self._named(self._reversal[0]), self._changes())
        return "\n\n".join(paragraphs(self.records(), self._result.welfare, self._of_all, reversal))

    def _named(self, offer: int) -> dict[str, Any]:
        content = content_of(self._result.market)
        layout = content.layout
        is_bid = offer >= layout.valuation_count
        side, n = (layout.offered, offer - layout.valuation_count) if is_bid else (layout.wanted, offer)
        bundle, stated = side.bundles[n], layout.terms.quantities if is_bid and layout.terms else ()
        sizes = zip(quantity_of(bundle, stated[n] if stated else 1), bundle, strict=True)
        return {
            "kind": "bid" if is_bid else "valuation",
            "position": n,
            "agent": side.agents[n],
            "subject": "+".join(task if size == 1 else f"{size:,} x {task}" for size, task in sizes),
            "amount": content.amounts.money.item(offer),
        }

    def _changes(self) -> list[dict[str, Any]]:
        more = {} if self._reversal is None else self._reversal[1]
        return [self._named(offer) | {"times": times} for offer, times in more.items()]


def _figures(margin: Margin) -> dict[str, Any]:
    if isinstance(margin, tuple):
        return {"margin": None, "at_least": margin[0], "at_most": margin[1]}
    return dict.fromkeys(("margin", "at_least", "at_most"), margin)
