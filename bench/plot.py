"""The plot of a comparison: a line for each row of the table, and a mark for each run."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from report import EARLIER, SCRIPT, Trial

PEER = "fastest peer"
STYLES = {"tbm": ("C0", "o"), PEER: ("C1", "s"), EARLIER: ("C2", "D"), SCRIPT: ("C4", "^")}


def plot(groups: dict[str, list[Trial]]) -> Figure:
    figure = Figure(figsize=(8, 1.4 + 0.24 * len(groups)), layout="constrained")
    ax, keys = figure.subplots(), {}
    ax.set(xscale="log", xlabel="seconds to prove the optimum", ylim=(max(len(groups), 1) - 0.5, -0.5))
    ax.set_yticks(range(len(groups)), list(groups), parse_math=False)
    ax.grid(alpha=0.25)
    for line, trials in enumerate(groups.values()):
        for trial in trials:
            for solver, (colour, marker) in STYLES.items():
                if run := trial.runs.get(trial.fastest_peer() if solver == PEER else solver):
                    ax.plot(run.seconds, line, marker if run.proved else "x", color=colour, alpha=0.7, markersize=5)
                    keys[solver] = Line2D([], [], color=colour, linestyle="", marker=marker)
    keys["stopped at its limit"] = Line2D([], [], color="0.2", linestyle="", marker="x")
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=len(keys), frameon=False)
    return figure
