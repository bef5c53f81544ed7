"""The log of a solve, for the logger `tbm` at level INFO. docs/algorithm.md explains one line by line."""

import logging
import math
import sys
from collections import defaultdict
from collections.abc import Mapping
from time import perf_counter
from typing import Protocol

from .._model.markets.market import Market, content_of

LOGGER = logging.getLogger("tbm")
FREE_EVENTS = 200  # after which at most one in `PAUSE` is looked at: a market may have thousands of components
PAUSE = 0.05
TICK = 1.0  # seconds of silence after which the state of the search is shown anyway
PHASES = {
    "presolve": "presolve",
    "root": "root relaxations",
    "cuts": "cuts",
    "heuristics": "heuristics",
    "tree": "tree",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def is_wanted() -> bool:
    return LOGGER.isEnabledFor(logging.INFO)


def say(line: str) -> None:
    """With no handler, `logging` would drop anything below a warning."""
    if LOGGER.hasHandlers():
        LOGGER.info("%s", line)
    else:
        print(line, file=sys.stderr)


def say_ways(what: str, ways: Mapping[str, int], seconds: float) -> None:
    """Of the optima of changed markets. One that spans several components may have taken several ways."""
    say(
        f"Found {what} in {seconds:.4f} s: "
        + ", ".join(f"{times:,} from {way}" for way, times in ways.items() if times)
    )


class Progress(Protocol):
    @property
    def nodes(self) -> int: ...
    def figures(self) -> tuple[float, float]: ...


class Log:
    """The engine calls it with an event and three figures."""

    def __init__(self, market: Market, solver: Progress) -> None:
        self.solver, self.began = solver, perf_counter()
        self.seconds: dict[str, float] = defaultdict(float)
        self.phase, self.phase_began = "presolve", self.began
        self.welfare, self.events, self.lines = -math.inf, 0, 0
        self.looked = self.spoke = self.began
        self.finder = "the search"
        layout = content_of(market).layout
        sizes = (layout.valuation_count, "valuation"), (len(layout.offered.agents), "bid"), (len(layout.tasks), "task")
        say("Market: " + ", ".join(counted(*size) for size in sizes))

    def __call__(self, event: str, first: float | str, second: float, third: float) -> None:
        if isinstance(first, str):
            self.finder = first
            self._show(None)
        elif event == "heuristics done":
            self._enter("tree")
        elif event == "poll":
            self._show("" if perf_counter() - self.spoke >= TICK else None)
        elif event in PHASES:
            if self.phase != "heuristics":  # whose own small searches have all the phases again
                self._enter(event)
        elif self.phase != "heuristics":
            self._describe(event, int(first), int(second), int(third))

    def _describe(self, event: str, first: int, second: int, third: int) -> None:
        sizes = f"{counted(first, 'variable')}, {counted(second, 'row')}"
        if event == "formulated":
            say(f"Formulated: {sizes}, {counted(third, 'nonzero')}")
        elif event == "presolved":
            say(f"Presolved: {sizes}, {counted(third, 'component')}")
        elif event == "restart":
            self._show(f"restart with {sizes}, {counted(third, 'component')}")
        elif event == "root solved":
            self._show(f"root relaxation of {counted(first, 'variable')}, after {counted(third, 'simplex pivot')}")
        else:
            self._show(f"round {first} of cuts, {second:,} in use")

    def _enter(self, phase: str) -> None:
        now = perf_counter()
        self.seconds[self.phase] += now - self.phase_began
        self.phase, self.phase_began = phase, now

    def _show(self, event: str | None) -> None:
        """A line for a better allocation if there is one, and a line for the event."""
        self.events += 1
        if self.events > FREE_EVENTS and perf_counter() - self.looked < PAUSE:
            return
        welfare, bound = self.solver.figures()
        if welfare > self.welfare:
            if welfare != 0 or self.finder != "the search":
                self._line(welfare, bound, f"better allocation, from {self.finder}")
            self.welfare = welfare
        if event is not None:
            self._line(welfare, bound, event)
        self.looked = perf_counter()

    def _line(self, welfare: float, bound: float, event: str) -> None:
        if not self.lines:
            say(f"{'seconds':>9} {'nodes':>10} {'welfare':>14} {'bound':>14} {'gap':>8}")
        self.lines, self.spoke, bound = self.lines + 1, perf_counter(), max(bound, welfare)
        known = math.isfinite(bound - welfare)
        gap = f"{(bound - welfare) / (max(abs(bound), abs(welfare)) or 1):.2%}" if known else "-"
        figures = " ".join(f"{figure:14.9g}" if math.isfinite(figure) else f"{'-':>14}" for figure in (welfare, bound))
        say(f"{self.spoke - self.began:9.4f} {self.solver.nodes:10,} {figures} {gap:>8}  {event}".rstrip())

    def finish(self, verdict: str, counts: dict[str, int]) -> None:
        self._enter("")
        self.looked = -math.inf
        self._show(None)
        say(f"{verdict}, after {counted(self.solver.nodes, 'node')} and {perf_counter() - self.began:.4f} s")
        spent = [f"{name} {self.seconds[phase]:.4f} s" for phase, name in PHASES.items() if phase in self.seconds]
        say("Time: " + ", ".join(spent))
        if counts:
            say("Techniques: " + ", ".join(f"{name} {times:,}" for name, times in counts.items()))
