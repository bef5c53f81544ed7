"""Each solver behind one interface: it loads a market's folder, and gives back the call that is timed.

A solver imports its own libraries only when it is loaded, since highspy and ortools each carry a HiGHS.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Answer(NamedTuple):
    proved: bool
    welfare: float  # of the best allocation found, or minus infinity
    bound: float


INFEASIBLE = Answer(True, -math.inf, -math.inf)


class Loaded(NamedTuple):
    solve: Callable[[], object]
    answer: Callable[[object], Answer]  # from what `solve` returned


class Solver(NamedTuple):
    library: str
    file: str
    load: Callable[[Path, float], Loaded]  # from the file and a time limit


def idle(most: np.ndarray) -> float:
    """The welfare of trading nothing, given the rows' limits."""
    return -math.inf if (most < 0).any() else 0.0


def ours(path: Path, limit: float) -> Loaded:
    import tbm

    return ours_on(tbm.read(path), limit)


def ours_on(market: object, limit: float) -> Loaded:
    import tbm

    def solve() -> object:
        try:
            return tbm.solve(market, time_limit=limit)
        except tbm.TimeLimitError:
            return Answer(False, -math.inf, math.inf)
        except tbm.InfeasibleError:
            return INFEASIBLE

    def answer(result: object) -> Answer:
        if isinstance(result, Answer):
            return result
        return Answer(result.status == "optimal", result.welfare, result.bound)

    return Loaded(solve, answer)


def highs(path: Path, limit: float, presolve: str = "on") -> Loaded:
    return highs_on(np.load(path), limit, presolve)


def highs_on(arrays: Mapping[str, np.ndarray], limit: float, presolve: str = "on") -> Loaded:
    import highspy

    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "presolve": presolve, "time_limit": limit}
    for option, value in options.items():
        solver.setOptionValue(option, value)
    weights, most, row = arrays["weights"], arrays["most"].astype(float), arrays["row"].astype(np.int32)
    count, nothing = len(weights), np.zeros(0, np.int32)
    columns = np.arange(count, dtype=np.int32)
    starts = np.searchsorted(arrays["column"], columns).astype(np.int32)
    solver.addRows(len(most), np.where(arrays["exact"], most, -math.inf), most, 0, nothing, nothing, np.zeros(0))
    solver.addCols(
        count, weights, np.zeros(count), 1.0 * arrays["bounds"], len(row), starts, row, 1.0 * arrays["coefficient"]
    )
    solver.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def answer(_: object) -> Answer:
        info, status = solver.getInfo(), solver.getModelStatus()
        if status == highspy.HighsModelStatus.kModelEmpty:
            return Answer(True, 0.0, 0.0)
        if status == highspy.HighsModelStatus.kInfeasible:
            return INFEASIBLE
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        welfare = max(info.objective_function_value if found else -math.inf, idle(most))
        # Stopped before its search, HiGHS leaves a node count of -1 and a bound that means nothing.
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else math.inf
        return Answer(status == highspy.HighsModelStatus.kOptimal, welfare, bound)

    return Loaded(solver.run, answer)


def scip(path: Path, limit: float) -> Loaded:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    nothing = idle(np.array([model.getRhs(row) for row in model.getConss()]))
    model.setParams({"limits/gap": 0.0, "limits/time": limit, "lp/threads": 1})

    def answer(_: object) -> Answer:
        if model.getStatus() == "infeasible":
            return INFEASIBLE
        bound = math.inf if model.isInfinity(model.getDualbound()) else model.getDualbound()
        return Answer(
            model.getStatus() == "optimal",
            max(model.getPrimalbound() if model.getNSols() else -math.inf, nothing),
            bound,
        )

    return Loaded(model.optimize, answer)


def cp_sat(path: Path, limit: float) -> Loaded:
    from ortools.sat.python import cp_model

    arrays = dict(np.load(path))
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    columns = [model.new_int_var(0, most, "") for most in arrays["bounds"].tolist()]
    order = np.argsort(arrays["row"], kind="stable")
    starts = np.searchsorted(arrays["row"][order], range(len(arrays["most"]) + 1))
    for row, (most, exact) in enumerate(zip(arrays["most"].tolist(), arrays["exact"], strict=True)):
        entries = order[starts[row] : starts[row + 1]]
        members = [columns[n] for n in arrays["column"][entries].tolist()]
        total = cp_model.LinearExpr.weighted_sum(members, arrays["coefficient"][entries].tolist())
        model.add(total == most if exact else total <= most)
    model.maximize(cp_model.LinearExpr.weighted_sum(columns, arrays["weights"].tolist()))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, limit

    def answer(status: object) -> Answer:
        if status == cp_model.INFEASIBLE:
            return INFEASIBLE
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Answer(False, idle(arrays["most"]), math.inf)
        return Answer(
            status == cp_model.OPTIMAL, max(solver.objective_value, idle(arrays["most"])), solver.best_objective_bound
        )

    return Loaded(partial(solver.solve, model), answer)


def scipy(path: Path, limit: float, transposed: bool = False) -> Loaded:
    """It has no time limit of its own. The matrix is negated and laid out beforehand, so that it makes no copy."""
    from scipy.optimize import linear_sum_assignment

    gains = np.load(path)
    losses = np.ascontiguousarray(-(gains.T if transposed else gains))

    def answer(pairs: object) -> Answer:
        welfare = 0.0 - float(losses[pairs].sum())
        return Answer(True, welfare, welfare)

    return Loaded(partial(linear_sum_assignment, losses), answer)


def lapjv(path: Path, limit: float, transposed: bool = False) -> Loaded:
    """Likewise, and the matrix is made square beforehand."""
    import lap

    gains = np.load(path)
    losses = np.zeros((max(gains.shape),) * 2)
    losses[: gains.shape[0], : gains.shape[1]] = -gains
    losses = np.ascontiguousarray(losses.T if transposed else losses)

    def answer(found: tuple) -> Answer:
        welfare = 0.0 - float(losses[np.arange(len(losses)), found[0]].sum())
        return Answer(True, welfare, welfare)

    return Loaded(partial(lap.lapjv, losses, return_cost=False), answer)


def min_cost_flow(path: Path, limit: float) -> Loaded:
    """Only gainful trades are arcs. Its time grows with the costs' digits, so they get no more than they need."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    gains = np.load(path)
    (buyer, seller), (buyers, sellers) = gains.nonzero(), gains.shape
    gain, sink = gains[buyer, seller], buyers + sellers
    scale = next((10**n for n in range(9) if np.allclose(gain.round(n), gain, rtol=0, atol=1e-10)), 10**9)
    tails, heads = np.r_[buyer, np.arange(sink)], np.r_[buyers + seller, np.full(sink, sink)]
    costs = np.r_[-(gain * scale).round(), np.zeros(sink)].astype(np.int64)
    flow = SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(tails, heads, np.ones_like(costs), costs)
    flow.set_nodes_supplies(np.arange(sink + 1), np.r_[np.ones(buyers, int), np.zeros(sellers, int), -buyers])

    def answer(status: object) -> Answer:
        if status != flow.OPTIMAL:
            return Answer(False, 0.0, math.inf)
        welfare = float(gain @ flow.flows(arcs[: len(gain)]))
        return Answer(True, welfare, welfare)

    return Loaded(flow.solve, answer)


SOLVERS = {
    "tbm": Solver("tbm", "market.json", ours),
    "SciPy": Solver("scipy.optimize", "gains.npy", scipy),
    "SciPy, transposed": Solver("scipy.optimize", "gains.npy", partial(scipy, transposed=True)),
    "lapjv": Solver("lap", "gains.npy", lapjv),
    "lapjv, transposed": Solver("lap", "gains.npy", partial(lapjv, transposed=True)),
    "OR-Tools flow": Solver("ortools.graph.python.min_cost_flow", "gains.npy", min_cost_flow),
    "HiGHS, no presolve": Solver("highspy", "programme.npz", partial(highs, presolve="off")),
    "HiGHS": Solver("highspy", "programme.npz", highs),
    "SCIP": Solver("pyscipopt", "programme.mps", scip),
    "CP-SAT": Solver("ortools.sat.python.cp_model", "programme.npz", cp_sat),
}
PEERS = [name for name in SOLVERS if name != "tbm"]
GENERAL = [name for name in PEERS if SOLVERS[name].file != "gains.npy"]  # the others solve only assignment problems


def contradict(answers: list[Answer]) -> bool:
    """Whether one solver's allocation beats what another has proved, by more than the peers' tolerances."""
    best = max((answer.welfare for answer in answers), default=0.0)
    return any(best - (a.welfare if a.proved else a.bound) > 1e-6 * max(abs(best), 1.0) for a in answers)
