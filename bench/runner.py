"""Times one solver, in a process of its own that loads the solver's library once and forks for each market.

As a program, `runner.py SOLVER` reads a line of JSON for each job and answers with one.
"""

import importlib
import json
import math
import os
import resource
import signal
import subprocess
import sys
import traceback
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from solvers import SOLVERS, Answer

ENVIRONMENT = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
GRACE = 1.0  # seconds past its limit at which a solver is killed
REPEAT_SECONDS = 0.2
FEWEST_REPEATS, MOST_REPEATS = 3, 20  # of a solve that is short enough


class Run(NamedTuple):
    seconds: float  # its limit, if it is unproved
    proved: bool = False
    welfare: float = -math.inf
    bound: float = math.inf
    megabytes: float | None = None  # None if it was killed, or was no process of ours

    def answer(self) -> Answer:
        return Answer(self.proved, self.welfare, self.bound)


class SolverError(Exception):
    """A solver refused the market, or crashed."""


class Runner:
    """`build` is the folder from which tbm is imported."""

    def __init__(self, solver: str, build: Path) -> None:
        self.process = subprocess.Popen(
            [sys.executable, __file__, solver],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**ENVIRONMENT, "PYTHONPATH": str(build)},
        )
        library = self.process.stdout.readline().strip()
        if not library or (solver == "tbm" and not Path(library).is_relative_to(build)):
            self.close()
            sys.exit(f"cannot load {solver}" + (f" from {build}" if solver == "tbm" else ": install the bench extra"))

    def run(self, path: Path, limit: float, grace: float = GRACE, repeat_seconds: float = REPEAT_SECONDS) -> Run:
        print(json.dumps([str(path), limit, grace, repeat_seconds]), file=self.process.stdin, flush=True)
        reply = json.loads(self.process.stdout.readline())
        if isinstance(reply, str):
            raise SolverError(reply)
        return Run(*reply)

    def close(self) -> None:
        self.process.communicate()


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(name: str, resident: float, path: str, limit: float, grace: float, repeat_seconds: float) -> Run:
    """The best of several runs, each on a newly loaded model. Memory is the first run's."""
    # A fork's count of memory starts without the libraries' pages, which a new process would have.
    uncounted, opened, runs = resident - peak_megabytes(), perf_counter(), []
    while True:
        solve, answer = SOLVERS[name].load(Path(path), limit)
        signal.setitimer(signal.ITIMER_REAL, 0 if runs else limit + grace)  # the signal kills the process
        began = perf_counter()
        outcome = solve()
        seconds = perf_counter() - began
        signal.setitimer(signal.ITIMER_REAL, 0)
        proved, welfare, bound = answer(outcome)
        runs.append(Run(seconds if proved else limit, proved, welfare, bound, uncounted + peak_megabytes()))
        spent = sum(run.seconds for run in runs) if len(runs) < FEWEST_REPEATS else perf_counter() - opened
        if not proved or len(runs) == MOST_REPEATS or spent >= repeat_seconds:
            return fastest(runs)._replace(megabytes=runs[0].megabytes)
        del solve, answer, outcome


def fastest(runs: list[Run]) -> Run:
    return min(runs, key=lambda run: (not run.proved, run.seconds, -run.welfare))


def serve(name: str) -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a solver prints is no reply
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    print(importlib.import_module(SOLVERS[name].library).__file__, file=replies, flush=True)
    for line in sys.stdin:
        path, limit, *settings = json.loads(line)
        resident = peak_megabytes()
        if not (child := os.fork()):
            try:
                reply = measure(name, resident, path, limit, *settings)
            except Exception as error:
                reply = traceback.format_exception_only(error)[-1].strip()
            print(json.dumps(reply), file=replies, flush=True)
            os._exit(0)
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            reply = Run(limit) if status == -signal.SIGALRM else f"it ended with status {status}"
            print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
