"""Times a whole round and its stages: building, solving from a start, and payments, against another build."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from builds import built
from markets import named
from report import machine
from runner import ENVIRONMENT

import tbm

# The markets that have payments, are proved within a second, and have no target of their own.
OTHERS = (
    *("tiny", "paper-xor", "reputation", "certain", "deep", "swaps", "doubles", "menus", "clones", "towns", "slots"),
    *("shifts", "projects", "panels", "race", "assembly", "fleet", "towers", "triangles", "parity", "even"),
)


class Row(NamedTuple):
    """A job of `round_jobs.py`, and what it is held against: another job of this build, or else the other build."""

    title: str
    job: str
    markets: tuple[str, ...]  # NAME[:SCALE], or a file in --files
    target: float | None = None  # the least ratio of the yardstick's time to the job's
    yardstick: str | None = None


ROWS = {
    "city": Row("all payments", "payments", ("city",), 8),
    "rides": Row("all payments", "payments", ("rides",), 10),
    "courses": Row("all payments", "payments", ("courses",), 5),
    "limited": Row("all payments", "payments", ("depots", "standby", "labelling", "routes"), 4),
    "plain": Row("all payments", "payments", ("paper", "wide", "sensing", "ratings-140.json"), 2),
    "flows": Row("all payments", "payments", ("reviews", "catalogue", "counter", "crowd", "pairs"), 0.1, "solve"),
    "rules": Row("all payments, with every minimum `or_none`", "no promises", ("sourcing",), 0.1, "solve"),
    "others": Row("all payments", "payments", OTHERS, 1, "plain pivots"),
    "threads": Row("payments on two threads", "two threads", ("wide",), None, "one thread"),
    "dicts": Row("`from_dict`, `solve`, `to_dict`", "dicts", ("tiny", "paper", "swaps")),
    "objects": Row("new offers, a trust array, `solve`, `assignments`", "objects", ("tiny",)),
    "steps": Row("a step from a start", "steps", ("paper", "wide")),
    "whole": Row("a whole round", "whole", ("tiny", "paper", "wide", "city", "deep", "courses"), None, "solve"),
}


class Build:
    """A process that imports tbm from a folder, and runs jobs."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        command = [sys.executable, Path(__file__).with_name("round_jobs.py")]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen(command, env={**ENVIRONMENT, "PYTHONPATH": str(folder)}, **pipes)
        stack.enter_context(self.process)
        if not Path(self.process.stdout.readline().strip()).is_relative_to(folder):
            sys.exit(f"cannot load tbm from {folder}")

    def seconds(self, job: str, path: Path, options: argparse.Namespace) -> float:
        request = [job, str(path), options.time_limit, options.repeat_seconds]
        print(json.dumps(request), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline() or sys.exit(f"the job {job!r} failed on {path.name}"))


def files_of(market: str, options: argparse.Namespace, scratch: Path) -> Iterator[Path]:
    if not market.endswith(".json"):
        name, _, scale = market.partition(":")
        for seed in options.seeds:
            named(name, seed, float(scale) if scale else 1).write(path := scratch / f"{name}-{seed}.json")
            yield path
    elif options.files and (options.files / market).exists():
        yield options.files / market


def in_turns(sides: list[tuple[Build, str]], path: Path, options: argparse.Namespace) -> list[float]:
    """Each side's best time. A side that takes over a second has only one turn."""
    times: list[list[float]] = [[] for _ in sides]
    for _ in range(options.turns):
        for own, (build, job) in zip(times, sides, strict=True):
            if not own or min(own) < 1:
                own.append(build.seconds(job, path, options))
    return [min(own) for own in times]


def figures(row: Row, times: list[list[float]], limit: float) -> list[str]:
    """From (ours, the yardstick's) for each seed. A run that was stopped counts as its limit, and is marked."""
    means = [geometric_mean(min(time, limit) for time in side) for side in zip(*times, strict=True)]
    stopped = [math.inf in side for side in zip(*times, strict=True)]
    shown = [f"{'> ' * over}{1000 * mean:,.3f}" for mean, over in zip(means, stopped, strict=True)]
    ratio, met = means[1] / means[0], not stopped[0]
    met = met and row.target is not None and ratio >= row.target
    verdict = "" if row.target is None else "yes" if met else "no" if stopped[0] or not stopped[1] else "unknown"
    if row.yardstick == "solve":
        target = "" if row.target is None else f"{1 / row.target:g} solves"
        return [*shown, "" if any(stopped) else f"{1 / ratio:.1f} solves", target, verdict]
    target = "" if row.target is None else f"{row.target:g}x"
    return [*shown, "" if stopped[0] else f"{'> ' * stopped[1]}{ratio:.2f}x", target, verdict]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--against", metavar="BUILD", default="a3cb020", help="a commit, or a folder built in place; default: 1.1")
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    add("--markets", nargs="+", metavar="NAME[:SCALE]", help="in place of each row's own")
    add("--files", type=Path, help="the folder with the JSON markets that the rows name; without it they are left out")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    add("--time-limit", type=float, default=120, metavar="S", help="for a solve, and for all its payments")
    add("--turns", type=int, choices=range(1, 100), default=3, metavar="N", help="of the two sides")
    add("--repeat-seconds", type=float, default=0.1, metavar="S", help="to spend on repeats in each turn")
    return parser.parse_args()


def main() -> None:
    options = arguments()
    rows = [ROWS[name] for name in options.rows]
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        ours = Build(Path(tbm.__file__).parent.parent, stack)
        other = None if all(row.yardstick for row in rows) else Build(built(options.against, scratch), stack)
        print("| what | market | against | ms | its ms | ratio | target | met |\n" + "| --- " * 8 + "|")
        for row in rows:
            sides = [(ours, row.job), (ours, row.yardstick) if row.yardstick else (other, row.job)]
            for market in options.markets or row.markets:
                times = [in_turns(sides, path, options) for path in files_of(market, options, scratch)]
                paid = [pair for pair in times if not any(map(math.isnan, pair))]
                if len(paid) < len(times):
                    market += f" ({len(times) - len(paid)} without payments left out)"
                cells = figures(row, paid, options.time_limit) if paid else ["", "", "", "", "no market"]
                print("|", " | ".join([row.title, market, row.yardstick or options.against, *cells]), "|", flush=True)
    print(f"\nGeometric means of each seed's best CPU time; for threads, time on the wall.\n{machine()}")


if __name__ == "__main__":
    main()
