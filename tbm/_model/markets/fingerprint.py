"""A digest of a market's content. Saved results carry it, so what goes into it must never change."""

import hashlib
import json

from ..._bulk import Coded, offers_text, table_text
from ..._common.checks import Floats
from ..numbered.layout import Layout
from ..stated.terms import LimitKey, Terms, millionths, quantity_of
from .content import Content

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def fingerprint_of_market(content: Content) -> str:
    """The digest of a JSON list. The order of offers counts; that of tasks, parts and other rows does not."""
    layout, trust, opinions = content.layout, content.trust, content.trust.opinions
    parts = {
        n: _encode(sorted([sorted(tasks), value.hex()] for tasks, value in own)).encode("ascii")
        for n, own in enumerate(layout.partials)
        if own
    }
    members = (
        b'"tbm-market/%d"' % content.version,
        b"true" if content.free_disposal else b"false",
        offers_text(layout.wanted, content.amounts.values, parts),
        offers_text(layout.offered, content.amounts.costs, {}),
        table_text(opinions.coded_rows if trust.stated else Coded(trust.rows(), 3)),
        _figure(opinions.default),
        b"null" if opinions.reports is None else table_text(Coded(opinions.reports, 3)),
        table_text(Coded(opinions.weights, 2)) if opinions.weights else b"[]",
        _figure(opinions.floor),
        *(() if layout.terms is None else (_terms_text(layout.terms, layout),)),
    )
    return _digest(b"[%b]" % b",".join(members))


def _terms_text(terms: Terms, layout: Layout) -> bytes:
    def names(key: LimitKey) -> list[str]:
        return [name or "" for name in key]

    uses = [sorted([name, millionths(amount)] for name, amount in own) for own in terms.uses]
    maxima = {row.key: most for row in terms.rows() if (most := row.ceiling) is not None}
    members = [uses, terms.backups, terms.required, sorted([*names(key), millionths(maxima[key])] for key in maxima)]
    if layout.has_award_rules:
        minima = {(*names(row.key), millionths(row.least), row.or_none) for row in terms.rows() if row.least}
        bids = zip(layout.offered.bundles, terms.quantities, strict=False)
        members += (
            sorted(minima),
            [sorted(zip(bundle, quantity_of(bundle, stated), strict=True)) for bundle, stated in bids],
            sorted([*names(key), cost.hex()] for key, cost in terms.fixed_costs),
        )
    return _encode(members).encode("ascii")


def _figure(figure: float | None) -> bytes:
    return b"null" if figure is None else b'"%b"' % figure.hex().encode("ascii")


def fingerprint_with_weights(market: str, weights: Floats) -> str:
    return _digest(market.encode("ascii") + weights.astype("<f8").tobytes())


def _digest(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()
