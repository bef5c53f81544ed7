"""Opens the pickles of release 1.0, which name that release's private modules and hold its private members.

The modules are supplied here. A private class loads as inert remains, and the public object that held it takes
its content from them. Each function below removes the old members from a state, and returns today's content.
"""

import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby
from types import ModuleType
from typing import Any

from .pickling import State

_MODULES = {
    "_batch": "solve_many",
    "_bill": "Account Bill",
    "_engine.flat": "Shape",
    "_formats.model_files": "export",
    "_formats.reading": "read read_result",
    "_formats.tables": "from_tables",
    "_generate": "generate",
    "_hypergraph": "Hyperedges Hypergraph Slice expand",
    "_layout": "Arrays Layout Lines",
    "_learning": "BetaLearner Learner",
    "_market": "Market",
    "_offers": "Bid Valuation",
    "_opinions": "Opinions",
    "_payments": "payments",
    "_reports": "Reports",
    "_result": "Assignment Match Outcome Result",
    "_simulation": "History draw_outcomes simulate",
    "_solve": "solve",
    "_trust": "Trust",
    "_verify": "verify",
    "_worth": "Worth",
}


class _Remains:
    def __init__(self, *_: object) -> None:
        pass


class _Tuple(tuple[Any, ...]):
    def __new__(cls, *fields: object) -> "_Tuple":
        return super().__new__(cls, fields)


class _Layout:
    valuations: Sequence[Any]
    bids: Sequence[Any]

    @cached_property
    def columns(self) -> tuple[Any, ...]:
        """Made once, so that markets which shared a layout still do."""
        return _side(self.valuations), _side(self.bids), tuple(valuation.partial for valuation in self.valuations)


def install(public: Mapping[str, object]) -> None:
    """Lets `pickle.load` find the old names. It imports `tbm`, which calls this, before it looks for any of them."""
    known = {**public, "Layout": _Layout, "Arrays": _Tuple, "Outcome": _Tuple}
    for old, names in _MODULES.items():
        module = sys.modules.setdefault(f"tbm.{old}", ModuleType(f"tbm.{old}"))
        for name in names.split():
            vars(module).setdefault(name, known.get(name, _Remains))


def market(state: State) -> State:
    layout, money, free_disposal, trust = _take(state, "_layout", "_money", "_free_disposal", "_trust")
    _take(state, "_fragile", "_offers", "_worth", "fingerprint")
    opinions = trust.opinions
    return {
        "offers": layout.columns,
        "amounts": money,
        "free_disposal": free_disposal,
        "rows": opinions.rows if trust.stated else None,
        "default_trust": opinions.default,
        "reports": opinions.reports,
        "weights": opinions.weights,
        "report_floor": opinions.floor,
        "private": tuple(trust.lines.views),
        "trust": trust.figures,
    }


def hyperedges(state: State) -> State:
    offers, slices, first, weights, bitsets, _ = _take(
        state, "_offers", "_slices", "_first", "_weights", "_bitsets", "_listed"
    )
    bundles = tuple(tuple(task for _, task in own) for _, own in groupby(slices, lambda member: member.bid))
    return {"offers": _side(offers), "bid_bundles": bundles, "first": first, "weights": weights, "bitsets": bitsets}


def hypergraph(state: State) -> State:
    _take(state, "fingerprint")
    return {name: state.pop(f"_{name}") for name in ("market", "valuations", "bids", "reweighted")}


def result(state: State) -> State:
    problem, outcome, fingerprint = _take(state, "_problem", "_outcome", "fingerprint")
    _take(state, "_trace", "_assignments", "matches")
    names = ("status", "welfare", "bound", "matches", "accepted", "expanded", "nodes", "seconds")
    return {"problem": problem, "fingerprint": fingerprint, **dict(zip(names, outcome, strict=True))}


def bill(state: State) -> State:
    _take(state, "_agents")
    return {name: state.pop(f"_{name}") for name in ("result", "pivots")}


def learner(state: State) -> State:
    content = {name: state.pop(f"_{name}") for name in ("prior", "kept", "thompson", "private", "evidence")}
    return {"offers": state.pop("_layout").columns, **content}


def _take(state: State, *names: str) -> list[Any]:
    """None for a cached member that had not been asked for."""
    return [state.pop(name, None) for name in names]


def _side(offers: Sequence[Any]) -> tuple[Any, ...]:
    agents = tuple(offer.requester if hasattr(offer, "requester") else offer.performer for offer in offers)
    return agents, tuple(offer.tasks for offer in offers), tuple(offer.group for offer in offers)
