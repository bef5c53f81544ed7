"""As `store.py`, with what release 1.1 added: `PYTHONPATH=RELEASE python store_1_1.py FOLDER`."""

import sys
from pathlib import Path

import numpy as np
import store

import tbm
from tbm import Bid, Market, Valuation

WANT = [
    Valuation("town", ["grade"], 100.5, backups=2, required=True),
    Valuation("town", ["grit"], 31, "extra", uses={"salt": 1.5}),
    Valuation("town", ["sweep"], 17, "extra"),
    Valuation("Zoë", ["grit", "sweep"], 73, "either", {("grit",): 22}, {"salt": 0.2}, 1, True),
    Valuation("Zoë", ["grade"], 9, "either", required=True),
]
OFFER = [
    Bid("ann", ["grade"], 20, uses={"hours": 0.3}),
    Bid("ann", ["grit"], 2.25, uses={"hours": 0.1, "salt": 0.1}),
    Bid("bob", ["grade"], 3.5, "day"),
    Bid("bob", ["sweep"], 4.75, "day"),
    Bid("cy", ["grade", "sweep"], 13),
    Bid("cy", ["grit"], 7.125),
    Bid("dee", ["grade"], 41),
    Bid("dee", ["sweep", "grit"], 38),
]
LIMITS = [
    {"requester": "town", "task": "grit", "at_most": 6},
    {"requester": "town", "group": "extra", "at_most": 5},
    {"requester": "town", "resource": "salt", "at_most": 4.6},
    {"performer": "ann", "task": "grit", "at_most": 4},
    {"performer": "ann", "resource": "hours", "at_most": 0.6},
    {"performer": "bob", "group": "day", "at_most": 2},
    {"performer": "dee", "task": "grit", "at_most": 0},
    {"resource": "salt", "at_most": 100.0},
]


def markets():
    rows = {"ann": 0.93, "bob": 0.61, ("cy", "grade"): 0.77, ("Zoë", "cy", "grit"): 0.58}
    ratings = {("town", "ann"): 0.9, ("town", "bob"): 0.45, ("critic", "bob", "sweep"): 0.7, ("critic", "cy"): 0.81}
    array = 0.5 + np.arange(24).reshape(2, 4, 3) * 7 % 24 / 50
    limited = Market(WANT, OFFER, rows, default_trust=0.85, limits=LIMITS)
    return store.markets() | {
        "limits": limited,
        "limits and array": Market(WANT, OFFER, array, free_disposal=True, limits=LIMITS),
        "limits and ratings": Market(WANT, OFFER, default_trust=0.7, reports=ratings, report_floor=0.2, limits=LIMITS),
        "ratings alone": Market(store.WANT, store.OFFER, default_trust=0.75, reports={("north", "lab"): 0.62}),
        "replaced limits": limited.replace(limits=[*LIMITS[::-1][:5], {**LIMITS[0], "at_most": 2}]),
        "a task named star": Market(
            [Valuation("r", ["*"], 9), Valuation("s", ["*"], 8), Valuation("s", ["t"], 7), Valuation("u", ["t"], 6)],
            [Bid("p", ["*"], 1), Bid("p", ["t"], 2)],
            limits=[{"performer": "p", "task": "*", "at_most": 2}],
        ),
    }


def things():
    made, earlier = markets(), store.things()
    market = made["limits and ratings"]
    result, graph = tbm.solve(market), tbm.expand(made["limits"])
    learner = tbm.BetaLearner(made["limits"], (2, 1))
    try:
        tbm.solve(Market(WANT[:1], OFFER[:1], limits=[{**LIMITS[4], "at_most": 0.2}]))
    except tbm.InfeasibleError as error:
        refusal = error
    return (made | earlier) | {
        "result with repeats": result,
        "result by lot": tbm.solve(made["limits"], seed=7),
        "graph with backups": graph,
        "result of a graph with backups": tbm.solve(graph),
        "bill with repeats": tbm.payments(market, result, "without_reports"),
        "balanced bill": tbm.payments(made["limits"], tbm.solve(made["limits"]), balanced=True),
        "history with limits": tbm.simulate(made["limits"], rounds=4, learner=learner, rng=1),
        "offers with terms": [*WANT, *OFFER],
        "infeasible": refusal,
    }


if __name__ == "__main__":
    store.main(Path(sys.argv[1]), things(), markets())
