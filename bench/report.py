"""The tables of a comparison."""

import math
import platform
from collections import Counter
from dataclasses import dataclass, field
from importlib.metadata import distributions
from statistics import geometric_mean

from runner import Run, fastest
from solvers import PEERS, contradict

EARLIER, SCRIPT = "other build", "script"


@dataclass
class Trial:
    group: str
    name: str
    allocations: int
    runs: dict[str, Run] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.group} {self.name}".strip()

    @property
    def magnitude(self) -> float:
        """The allocations' power of ten. Their number can be past what a float holds."""
        return math.log10(max(self.allocations, 1))

    def fastest_peer(self) -> str | None:
        """The first to prove the optimum or, if none did, the one with the best allocation."""
        peers = {self.runs[name]: name for name in PEERS if name in self.runs}
        return peers[fastest(list(peers))] if peers else None

    def fault(self) -> str | None:
        if contradict([run.answer() for run in self.runs.values()]):
            return f"the solvers disagree: { {name: tuple(run.answer()) for name, run in self.runs.items()} }"
        return self.errors.get("tbm")

    def __str__(self) -> str:
        times = [f"{name} {typical([run])}" for name, run in self.runs.items()]
        errors = [f"{name} failed ({error})" for name, error in self.errors.items()]
        welfare = f" (welfare {self.runs['tbm'].welfare:.10g})" if "tbm" in self.runs else ""
        return f"{self.label}{welfare}: " + "; ".join(times + errors)


def duration(seconds: float, stopped: bool = False) -> str:
    text = f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"
    return f"over {text}" if stopped else text


def typical(runs: list[Run]) -> str:
    return duration(geometric_mean(run.seconds for run in runs), not all(run.proved for run in runs))


def factor(ratio: float) -> str:
    return f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.1f}x" if ratio >= 2 else f"{ratio:.2g}x"


def versus(trials: list[Trial], rivals: list[str | None]) -> list[str]:
    if any(rival not in trial.runs for trial, rival in zip(trials, rivals, strict=True)):
        return ["-", "-"]
    theirs = [trial.runs[rival] for trial, rival in zip(trials, rivals, strict=True)]
    if not any(run.proved for run in theirs + [trial.runs["tbm"] for trial in trials]):
        return [typical(theirs), "-"]
    ratios = [other.seconds / trial.runs["tbm"].seconds for trial, other in zip(trials, theirs, strict=True)]
    least = f" (least {factor(min(ratios))})" if len(ratios) > 1 else ""
    return [typical(theirs), f"**{factor(geometric_mean(ratios))}**{least}"]


def markdown(rows: list[list[str]]) -> list[str]:
    return [f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])] + [""]


def times(groups: dict[str, list[Trial]]) -> list[str]:
    present = {name for trials in groups.values() for trial in trials for name in trial.runs}
    peers, others = not present.isdisjoint(PEERS), [name for name in (EARLIER, SCRIPT) if name in present]
    rows = [
        ["market", "allocations", "tbm", "slowest", "MB", *(["fastest peer", "its time", "ratio"] if peers else [])]
    ]
    rows[0] += [title for name in others for title in (name, "ratio")]
    for label, trials in [*groups.items(), *((trial.label, [trial]) for trial in groups.get("CATS", []))]:
        ours, leaders = [trial.runs["tbm"] for trial in trials], [trial.fastest_peer() for trial in trials]
        power, rest = divmod(sum(trial.magnitude for trial in trials) / len(trials), 1)
        memory = max(run.megabytes or 0 for run in ours)
        row = [label.replace("|", r"\|"), f"{10**rest:.1f}e{power:.0f}", typical(ours)]
        row += [typical([max(ours, key=lambda run: run.seconds)]), f"{memory:.0f}" if memory else "-"]
        if peers:
            winners = Counter(p for p, trial in zip(leaders, trials, strict=True) if p and trial.runs[p].proved)
            row += [winners.most_common(1)[0][0] if winners else "-", *versus(trials, leaders)]
        rows.append(row + [cell for name in others for cell in versus(trials, [name] * len(trials))])
    return markdown(rows)


def allocations(trials: list[Trial]) -> list[str]:
    """What each solver had in hand on the markets that tbm did not prove, or that no peer did."""
    rows = [["unproved market", "solver", "time", "welfare", "bound", "gap", "MB"]]
    for trial in trials:
        ours, leader = trial.runs["tbm"], trial.fastest_peer()
        if ours.proved and (leader is None or trial.runs[leader].proved):
            continue
        for name in filter(trial.runs.__contains__, ["tbm", leader, *([] if ours.proved else [EARLIER])]):
            run = trial.runs[name]
            bound = run.welfare if run.proved else run.bound
            share = (bound - run.welfare) / abs(bound) if bound else 0
            gap = [f"{bound:.8g}", f"{share:.3%}" if share < math.inf else "-"] if bound < math.inf else ["-", "-"]
            state = [f"{run.welfare:.8g}", *gap, f"{run.megabytes:.0f}"] if run.megabytes else ["killed", "-", "-", "-"]
            rows.append([trial.label.replace("|", r"\|"), name, typical([run]), *state])
    return markdown(rows) if len(rows) > 1 else []


def record(trial: Trial) -> dict[str, object]:
    runs = {
        name: {key: None if value in (math.inf, -math.inf) else value for key, value in run._asdict().items()}
        for name, run in trial.runs.items()
    }
    count = trial.allocations if trial.magnitude < 300 else None
    return {**vars(trial), "allocations": count, "runs": runs}


def machine() -> str:
    wanted = ("tbm-solver", "highspy", "pyscipopt", "ortools", "numpy", "scipy", "lap")
    versions = sorted({f"{each.name} {each.version}" for each in distributions() if each.name.lower() in wanted})
    return f"{platform.machine()}, Python {platform.python_version()}, {', '.join(versions)}"
