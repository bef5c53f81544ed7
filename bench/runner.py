"""Times one solver on one market, in a process of its own. `compare.py` starts it.

    runner.py SOLVER FOLDER SECONDS

It prints "ready" once the model is built and, if it finishes in time, "proved" and a line of JSON. Only the
solver's own libraries are imported, since highspy and ortools each carry a HiGHS.
"""

import json
import resource
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

Solve = Callable[[], float | None]  # the optimal welfare, or None at the time limit


def ours(folder: Path, limit: float) -> Solve:
    import tbm

    market = tbm.read(folder / "market.json")

    def solve() -> float | None:
        result = tbm.solve(market, time_limit=limit)
        return result.welfare if result.status == "optimal" else None

    return solve


def highs(folder: Path, limit: float, presolve: str = "on") -> Solve:
    import highspy

    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "presolve": presolve, "time_limit": limit}
    for option, value in options.items():
        solver.setOptionValue(option, value)
    solver.readModel(str(folder / "market.mps"))

    def solve() -> float | None:
        solver.run()
        return solver.getObjectiveValue() if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal else None

    return solve


def scip(folder: Path, limit: float) -> Solve:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(folder / "market.mps"))
    model.setParams({"limits/gap": 0.0, "limits/time": limit, "lp/threads": 1})

    def solve() -> float | None:
        model.optimize()
        return model.getObjVal() if model.getStatus() == "optimal" else None

    return solve


def cp_sat(folder: Path, limit: float) -> Solve:
    import numpy as np
    from ortools.sat.python import cp_model

    arrays = dict(np.load(folder / "market.npz"))
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    columns = [model.new_bool_var("") for _ in arrays["weights"]]
    order = np.argsort(arrays["row"], kind="stable")
    rows = np.split(order, np.searchsorted(arrays["row"][order], range(1, len(arrays["most"]))))
    for entries, most, exact in zip(rows, arrays["most"].tolist(), arrays["exact"], strict=True):
        members = [columns[n] for n in arrays["column"][entries].tolist()]
        total = cp_model.LinearExpr.weighted_sum(members, arrays["coefficient"][entries].tolist())
        model.add(total == most if exact else total <= most)
    model.maximize(cp_model.LinearExpr.weighted_sum(columns, arrays["weights"].tolist()))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, limit
    return lambda: solver.objective_value if solver.solve(model) == cp_model.OPTIMAL else None


SOLVERS: dict[str, Callable[[Path, float], Solve]] = {
    "tbm": ours,
    "HiGHS, no presolve": lambda folder, limit: highs(folder, limit, "off"),
    "HiGHS": highs,
    "SCIP": scip,
    "CP-SAT": cp_sat,
}


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main(name: str, folder: str, limit: str) -> None:
    """The best of up to 20 runs, as many as start within a second of solving. Each has a new model."""
    times: list[float] = []
    while len(times) < 20 and sum(times) < 1:
        solve = SOLVERS[name](Path(folder), float(limit))
        if not times:  # only once: waking the parent takes longer than the shortest solves
            print("ready", flush=True)
        began = perf_counter()
        welfare = solve()
        times.append(perf_counter() - began)
        if len(times) == 1:
            if welfare is None:
                return
            optimum = welfare
            print("proved", flush=True)
    print(json.dumps({"welfare": optimum, "seconds": min(times), "megabytes": peak_megabytes()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
