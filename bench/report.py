"""The table and the plot of a comparison."""

import json
import platform
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass
from importlib.metadata import distributions
from pathlib import Path
from statistics import geometric_mean

from matplotlib.figure import Figure
from matplotlib.lines import Line2D


@dataclass
class Run:
    welfare: float | None  # None if it was stopped; `seconds` is then its limit
    seconds: float
    megabytes: float | None

    def __str__(self) -> str:
        return duration(self.seconds, self.welfare is None)


@dataclass
class Trial:
    group: str
    name: str
    allocations: int
    runs: dict[str, Run]

    def fastest_peer(self) -> str | None:
        peers = [name for name in self.runs if name not in ("tbm", "script")]
        return min(peers, key=lambda name: (self.runs[name].seconds, self.runs[name].welfare is None), default=None)

    def __str__(self) -> str:
        return f"{self.group} {self.name}: " + "; ".join(f"{name} {run}" for name, run in self.runs.items())


def duration(seconds: float, stopped: bool = False) -> str:
    text = f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"
    return f"over {text}" if stopped else text


def typical(runs: list[Run]) -> str:
    return duration(geometric_mean(run.seconds for run in runs), any(run.welfare is None for run in runs))


def versus(ours: list[Run], theirs: list[Run]) -> list[str]:
    if len(theirs) < len(ours):
        return ["-", "-"]
    ratios = [other.seconds / own.seconds for own, other in zip(ours, theirs, strict=True)]
    mean, least = (
        f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.1f}x" for ratio in (geometric_mean(ratios), min(ratios))
    )
    return [typical(theirs), f"**{mean}**" + (f" (least {least})" if len(ratios) > 1 else "")]


def table_row(label: str, trials: list[Trial]) -> str:
    ours = [trial.runs["tbm"] for trial in trials]
    fastest = [(peer, trial.runs[peer]) for trial in trials if (peer := trial.fastest_peer())]
    winners = Counter(peer for peer, run in fastest if run.welfare is not None)
    memory = max(run.megabytes or 0 for run in ours)
    cells = [
        label,
        f"{geometric_mean(max(trial.allocations, 1) for trial in trials):.1e}",
        typical(ours),
        f"{memory:.0f}" if memory else "-",
        winners.most_common(1)[0][0] if winners else "-",
        *versus(ours, [run for _, run in fastest]),
        *versus(ours, [trial.runs["script"] for trial in trials if "script" in trial.runs]),
    ]
    return f"| {' | '.join(cells)} |"


def table(groups: dict[str, list[Trial]]) -> str:
    header = ["market", "allocations", "tbm", "MB", "fastest peer", "its time", "ratio", "script", "ratio"]
    rows = [table_row(group, trials) for group, trials in groups.items()]
    rows += [table_row(f"CATS {trial.name}", [trial]) for trial in groups.get("CATS", [])]
    wanted = ("tbm-solver", "highspy", "pyscipopt", "ortools", "numpy")
    versions = sorted({f"{each.name} {each.version}" for each in distributions() if each.name.lower() in wanted})
    footer = f"{platform.machine()}, Python {platform.python_version()}, {', '.join(versions)}"
    return "\n".join([f"| {' | '.join(header)} |", "| --- " * len(header) + "|", *rows, "", footer, ""])


def plot(groups: dict[str, list[Trial]]) -> Figure:
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    ax = figure.subplots()
    ax.set(xscale="log", yscale="log", xlabel="possible allocations", ylabel="seconds to prove the optimum")
    ax.grid(alpha=0.25)
    markers = {"fastest general solver": "s", "pricing script": "^", "tbm": "o"}
    for number, trials in enumerate(groups.values()):
        for trial in trials:
            for solver, marker in zip((trial.fastest_peer(), "script", "tbm"), markers.values(), strict=True):
                if run := trial.runs.get(solver or ""):
                    style = {"color": f"C{number}", "fillstyle": "full" if solver == "tbm" else "none"}
                    ax.plot(max(trial.allocations, 1), run.seconds, "x" if run.welfare is None else marker, **style)
    keys = [Line2D([], [], color=f"C{number}", linewidth=5, label=group) for number, group in enumerate(groups)]
    for label, marker in {**markers, "stopped at the limit": "x"}.items():
        fill = "full" if label == "tbm" else "none"
        keys.append(Line2D([], [], color="0.2", linestyle="", marker=marker, fillstyle=fill, label=label))
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    return figure


def write_report(trials: list[Trial], folder: Path) -> str:
    """Writes runs.json, table.md and times.png, and returns the table."""
    groups = defaultdict(list)
    for trial in trials:
        groups[trial.group].append(trial)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "runs.json").write_text(json.dumps([asdict(trial) for trial in trials], indent=1))
    (folder / "table.md").write_text(text := table(groups))
    plot(groups).savefig(folder / "times.png", dpi=110)
    return text
