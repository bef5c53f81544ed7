"""Runs tbm and its rivals on one market after another, and gives no rival more time than it takes to rank it."""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from models import Models
from report import EARLIER, SCRIPT, Trial
from runner import ENVIRONMENT, GRACE, REPEAT_SECONDS, Run, Runner, SolverError, fastest
from solvers import GENERAL, PEERS, SOLVERS

import tbm

BUILD = Path(tbm.__file__).resolve().parent.parent
MARGIN = 1.5  # a peer may take this many times the leader's best, since its first run is a cold one
SHORTEST_LIMIT = 0.05
PROBE = 1 / 20  # of the limit: a first round on a new kind of market, so that a slow peer need not run it out
SLOW = 1.0  # seconds of solving after which the builds take no further turn


@dataclass
class Rules:
    time_limit: float = 30.0
    peers: list[str] = field(default_factory=PEERS.copy)
    peer_limit: float | None = None
    all_peers: bool = False
    enough: float | None = None
    earlier: Path | None = None
    turns: int = 3
    script: Path | None = None
    repeat_seconds: float = REPEAT_SECONDS


class Contest(ExitStack):
    def __init__(self, rules: Rules) -> None:
        super().__init__()
        self.rules, self.runners = rules, {}
        self.order = list(rules.peers)  # the last market's fastest first, where it sets the pace
        self.group = None

    def trial(self, group: str, name: str, market: tbm.Market) -> Trial:
        trial = Trial(group, name, market.allocations)
        with tempfile.TemporaryDirectory() as scratch:
            models = Models(market, Path(scratch))
            self._builds(trial, models)
            if "tbm" in trial.runs:
                self._peers(trial, models)
            if self.rules.script and (np.nan_to_num(market.trust_array(), nan=1) < 1).any():
                trial.runs[SCRIPT] = run_script(self.rules.script, models, 4 * self.rules.time_limit)
        self.group = group
        return trial

    def _builds(self, trial: Trial, models: Models) -> None:
        """In turns, so that a change in the machine's speed falls on both."""
        builds, turns = (["tbm", EARLIER], self.rules.turns) if self.rules.earlier else (["tbm"], 1)
        for _ in range(turns):
            for build in builds:
                self._run(trial, models, build, self.rules.time_limit, repeats=1 / turns)
            if trial.errors or any(not run.proved or run.seconds > SLOW for run in trial.runs.values()):
                return
            builds.reverse()

    def _peers(self, trial: Trial, models: Models) -> None:
        rules, ours = self.rules, trial.runs["tbm"]
        limit = rules.peer_limit or rules.time_limit
        if rules.enough and ours.proved:
            limit = min(limit, max(rules.enough * ours.seconds, SHORTEST_LIMIT))
        probing = trial.group != self.group and not rules.all_peers and len(self.order) > 1
        for allowed in [PROBE * limit, limit] if probing and PROBE * limit > SHORTEST_LIMIT else [limit]:
            for peer in self.order:
                # Where allocations are compared, a peer that overruns must live to tell its own.
                grace = GRACE if ours.proved else GRACE + allowed
                run = self._run(trial, models, peer, allowed, min(grace, 4 * allowed))
                if run and run.proved and not rules.all_peers:
                    allowed = min(allowed, max(MARGIN * run.seconds, SHORTEST_LIMIT))
            if (leader := trial.fastest_peer()) and trial.runs[leader].proved:
                self.order.sort(key=lambda peer: (peer in GENERAL, peer != leader))
                return

    def _run(
        self, trial: Trial, models: Models, name: str, limit: float, grace: float = GRACE, repeats: float = 1
    ) -> Run | None:
        solver, build = ("tbm", self.rules.earlier) if name == EARLIER else (name, BUILD)
        if (path := models.path(SOLVERS[solver].file)) is None:
            return None
        if name not in self.runners:
            self.runners[name] = Runner(solver, build)
            self.callback(self.runners[name].close)
        try:
            run = self.runners[name].run(path, limit, grace, repeats * self.rules.repeat_seconds)
        except SolverError as error:
            trial.errors[name] = str(error)
            return None
        before = trial.runs.get(name)
        trial.runs[name] = fastest([before, run]) if before and before.proved else run
        return run


def run_script(script: Path, models: Models, limit: float) -> Run:
    command = [sys.executable, script, models.path("market.json")]
    try:
        output = subprocess.run(command, stdout=subprocess.PIPE, timeout=limit + GRACE, check=True, env=ENVIRONMENT)
    except subprocess.TimeoutExpired:
        return Run(limit)
    welfare, seconds = map(float, output.stdout.split())
    return Run(seconds, True, welfare, welfare)
