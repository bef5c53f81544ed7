"""Stores what a user could have kept: `PYTHONPATH=RELEASE python store.py FOLDER`, with that release built in place.

`described.json` has what the release itself said of each thing, through public names alone.
"""

import gzip
import json
import pickle
import sys
from pathlib import Path

import numpy as np

import tbm
from tbm import Bid, Market, Valuation

PROTOCOLS = (0, 5)  # they build objects in different ways, and every other protocol follows one of the two
WANT = [
    Valuation("north", ["render", "grade"], 1200.5, partial={("render",): 400}),
    Valuation("north", ["mix"], 310, "either"),
    Valuation("north", ["subtitle"], 290, "either"),
    Valuation("Zoë", ["grade", "mix"], 640),
    Valuation("Zoë", ["grade"], 170),
    Valuation("east", ["render", "unoffered"], 900),
    Valuation("east", ["subtitle"], 133),
]
OFFER = [
    Bid("farm", ["render", "grade"], 260),
    Bid("farm", ["mix"], 71, 1),
    Bid("farm", ["subtitle"], 43, 1),
    Bid("east", ["render"], 155),
    Bid("lab", ["grade"], 62),
    Bid("lab", ["mix", "subtitle"], 118),
]


class Patient(tbm.BetaLearner):
    """A user's subclass, with a member of its own."""

    def __init__(self, market):
        super().__init__(market)
        self._patience = 3


def markets():
    rows = {"farm": 0.9, ("lab", "mix"): 0.55, ("north", "farm", "grade"): 0.72, ("Zoë", "lab", None): 0.97}
    reports = {
        (reporter, bid.performer, task): 0.3 + (7 * n + 3 * len(reporter) + len(task)) % 13 / 20
        for reporter in ("north", "lab", "critic")
        for n, bid in enumerate(OFFER)
        for task in bid.tasks
    }
    weights = {"critic": 2.5, ("Zoë", "lab"): 0.25}
    array = 0.5 + np.arange(45).reshape(3, 3, 5) * 7 % 45 / 100
    stated = Market(WANT, OFFER, rows, default_trust=0.8)
    reported = Market(WANT, OFFER, {"east": 0.85}, reports=reports, weights=weights, report_floor=0.2)
    tasks = [f"t{n}" for n in range(17)]
    return {
        "rows": stated,
        "reports": reported,
        "array": Market(WANT, OFFER, array, free_disposal=True),
        "common array": Market(WANT, OFFER, array[1]),
        "function": Market(WANT, OFFER, lambda *names: 1 - len("".join(names)) / 64),
        "replaced amounts": stated.replace(values=stated.values * 1.5, costs=stated.costs[::-1]),
        "replaced trust": reported.replace(trust=array),
        "replaced rows": reported.replace(trust={("north", "lab", None): 0.4}),
        "long bundle": Market(
            [Valuation("r", tasks, 9), Valuation("r", tasks[:9], 4), Valuation("r", tasks[8:], 3)], [Bid("p", tasks, 1)]
        ),
        "empty": Market([], []),
    }


def things():
    made = markets()
    market = made["reports"]
    result, graph = tbm.solve(market), tbm.expand(market)
    reweighted = graph.with_weights(graph.valuations.weights[::-1] - 40)
    learner = tbm.BetaLearner(market, (2, 1), forgetting=0.1, thompson=True, private=True)
    history = tbm.simulate(market, rounds=5, learner=learner, rng=1)
    bill, labelled = tbm.payments(market, result), tbm.solve(made["rows"])
    labelled.label = "a user's own attribute"
    return made | {
        "result": result,
        "labelled result": labelled,
        "result of another market": tbm.Result.from_dict(result.to_dict(), made["replaced trust"]),
        "result of a graph": tbm.solve(reweighted),
        "graph": graph,
        "reweighted graph": reweighted,
        "hyperedges": [reweighted.valuations, graph.bids],
        "bill": bill,
        "history": history,
        "learner": learner,
        "subclass": Patient(market),
        "offers": [*WANT, *OFFER],
        "tuples": [result.assignments[0], result.matches[0], bill.agents["farm"], graph.slices[0]],
        "errors": [tbm.MarketError("bad"), tbm.TimeLimitError("late"), tbm.MarketWarning("odd")],
        "batch error": tbm.BatchError([result, None], {1: tbm.MarketError("bad")}),
        "names": [getattr(tbm, name) for name in tbm.__all__ if name != "plot"],
    }


def describe(thing):
    """As JSON. It leaves out a new solve's counts and times, which a later release may change."""
    match thing:
        case Market():
            result = tbm.solve(thing)
            pivots = [tbm.payments(thing, result, rule).to_dict() for rule in ("worst_case", "without_reports")]
            derived = thing.replace(trust={}, costs=thing.costs + 1).fingerprint
            trust = np.nan_to_num(thing.trust_array(), nan=-1)
            facts = [thing.to_dict(), thing.fingerprint, thing.agents, trust, result.matches, pivots, derived]
        case tbm.Result():
            facts = [thing.to_dict(), thing.records(), thing.market.fingerprint, getattr(thing, "label", None)]
        case tbm.Hypergraph():
            facts = [thing.fingerprint, thing.slices, thing.valuations, thing.bids, tbm.solve(thing).matches]
        case tbm.Hyperedges():
            each = range(len(thing))
            clashes = [thing.adjacent(n - 1, n, exclusions=True) for n in each[1:]]
            members = [[thing.offer(n), thing.slices(n)] for n in each]
            facts = [thing.weights, thing.bitsets, members, clashes, thing.at((0, "grade")), thing.at(1)]
        case tbm.Bill():
            facts = [thing.to_dict(), thing.settle([])]
        case tbm.History():
            facts = [thing.optimum, thing.expected_welfare, thing.realised_welfare, thing.regret]
        case tbm.BetaLearner():
            thing.update([tbm.Assignment("Zoë", "grade", "lab", 4, 1.0)], [])
            facts = [np.nan_to_num(thing.trust(Means()), nan=-1), getattr(thing, "_patience", None)]
        case tbm.BatchError():
            facts = [thing.results, list(thing.errors.items())]
        case Exception() | Valuation() | Bid():
            facts = [repr(thing)]
        case tuple() if hasattr(thing, "_fields"):
            facts = list(thing)
        case list() | tuple():
            return [describe(entry) for entry in thing]
        case np.ndarray():
            return thing.tolist()
        case _:
            return thing.__name__ if callable(thing) else thing
    return {type(thing).__name__: describe(facts)}


class Means:
    """In place of a generator, whose draws may change with NumPy. It shows that the learner did draw."""

    def beta(self, good, bad):
        return good / (good + bad) / 2


def main(folder, made, files):
    folder.mkdir(parents=True)
    for protocol in PROTOCOLS:
        # Twice, since a thing that has been used holds more members than a new one.
        states = {"new": pickle.dumps(made, protocol)}
        used = pickle.loads(states["new"])
        describe([thing for thing in used.values() if not isinstance(thing, tbm.BetaLearner)])
        states["used"] = pickle.dumps(used, protocol)
        for state, data in states.items():
            (folder / f"{state}-{protocol}.pickle.gz").write_bytes(gzip.compress(data, mtime=0))
    lines = [f"{json.dumps(name)}: {json.dumps(describe(thing))}" for name, thing in made.items()]
    (folder / "described.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, market in files.items():
        market.write(folder / f"{name.replace(' ', '-')}.market.json")
        tbm.solve(market).write(folder / f"{name.replace(' ', '-')}.result.json")


if __name__ == "__main__":
    import store  # so that pickles find the subclass in a module that the tests have too

    store.main(Path(sys.argv[1]), store.things(), store.markets())
