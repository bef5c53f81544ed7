"""Compares tbm with other solvers or another build, checks that the optima agree, and writes a table and a plot."""

import argparse
import json
import math
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from builds import built
from contest import Contest, Rules
from markets import NAMES, SETS, named
from plot import plot
from report import Trial, allocations, machine, record, times
from solvers import PEERS
from tqdm import tqdm

import tbm

Entry = tuple[str, str, tbm.Market]  # the row of the table, the market's name within it, and the market


def positive(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise ValueError(text)
    return int(number) if number.is_integer() else number


def choice(text: str) -> list[tuple[str, float | None]]:
    name, _, scale = text.partition(":")
    if name not in (*NAMES, *SETS):
        raise argparse.ArgumentTypeError(f"{name!r} is none of {', '.join([*SETS, *NAMES])}")
    return [(each, positive(scale) if scale else None) for each in SETS.get(name, [name])]


def files(paths: list[Path], pattern: str) -> list[Path]:
    for path in paths:
        if not path.exists() or (path.is_dir() and not any(path.glob(pattern))):
            sys.exit(f"{path} is neither a file nor a folder with {pattern}")
    return [file for path in paths for file in (sorted(path.glob(pattern)) if path.is_dir() else [path])]


def markets(options: argparse.Namespace) -> Iterator[Entry]:
    for name, scale in options.families:
        scale = scale or options.scale
        for seed in options.seeds:
            yield name if scale == 1 else f"{name} x{scale}", str(seed), named(name, seed, scale)
    for path in options.cats:
        yield "CATS", path.stem, tbm.read(path)
    for path in options.json:
        try:
            market = tbm.read(path)
        except tbm.MarketError as error:  # a folder of markets often holds their answers too
            tqdm.write(f"left out: {error}", file=sys.stderr)
            continue
        yield path.stem, "", market
        if options.modest:
            yield f"{path.stem}, modest", "", market.replace(values=np.minimum(market.values, market.costs.sum() + 1))


def arguments() -> argparse.Namespace:
    parser, usual = argparse.ArgumentParser(description=__doc__), Rules()
    add = parser.add_argument_group("markets").add_argument
    add("--families", nargs="*", type=choice, metavar="NAME[:SCALE]", help=f"of {', '.join([*SETS, *NAMES])}")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    add("--scale", type=positive, default=1, help="multiplies the agents and tasks of a name that has no scale")
    add("--cats", nargs="+", type=Path, default=[], help="CATS files, or folders of them (*.txt)")
    add("--json", nargs="+", type=Path, default=[], help="JSON markets, or folders of them")
    add("--modest", action="store_true", help="also run each JSON market with values just above the sum of its costs")
    add = parser.add_argument_group("rivals").add_argument
    add("--peers", nargs="*", choices=PEERS, help="default: all, or none with --against")
    add("--against", metavar="BUILD", help="a commit to build, or a folder with a tbm built in place")
    add("--script", type=Path, help="one more peer: SCRIPT MARKET.json prints welfare and seconds")
    add = parser.add_argument_group("time").add_argument
    add("--time-limit", type=positive, default=usual.time_limit, help="for each solver on each market")
    add("--peer-limit", type=positive, metavar="S", help="the peers' time limit, if it differs")
    add("--enough", type=positive, metavar="RATIO", help="stop a peer once it has taken this many times tbm's time")
    add("--all-peers", action="store_true", help="let a peer go on after another has been faster")
    add("--turns", type=int, choices=range(1, 100), default=usual.turns, metavar="N", help="of the two builds")
    add("--repeat-seconds", type=positive, default=usual.repeat_seconds, metavar="S", help="to spend on repeats")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("out"))
    options = parser.parse_args()
    if options.families is None:
        options.families = [] if options.json else [choice("families"), choice("scenarios")]
    if options.peers is None:
        options.peers = [] if options.against else PEERS
    options.families = [each for chosen in options.families for each in chosen]
    options.cats, options.json = files(options.cats, "*.txt"), files(options.json, "*.json")
    return options


def write_report(trials: list[Trial], folder: Path) -> str:
    """Writes runs.json, table.md and times.png, and returns the tables."""
    groups = defaultdict(list)
    for trial in trials:
        groups[trial.group].append(trial)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "runs.json").write_text(json.dumps([record(trial) for trial in trials], indent=1))
    (folder / "table.md").write_text(text := "\n".join([*times(groups), *allocations(trials), machine(), ""]))
    plot(groups).savefig(folder / "times.png", dpi=110)
    return text


def main() -> None:
    options, trials, faults = arguments(), [], []
    total = len(options.families) * len(options.seeds) + len(options.cats) + len(options.json) * (1 + options.modest)
    with tempfile.TemporaryDirectory() as scratch:
        options.earlier = options.against and built(options.against, Path(scratch))
        with Contest(Rules(**{rule: getattr(options, rule) for rule in vars(Rules())})) as contest:
            try:
                for entry in tqdm(markets(options), total=total, unit=" markets", disable=None):
                    trials.append(contest.trial(*entry))
                    tqdm.write(str(trials[-1]), file=sys.stderr)
            except (tbm.MarketError, KeyboardInterrupt) as error:  # what has been measured is still reported
                faults.append(str(error) or "interrupted")
    print(write_report([trial for trial in trials if "tbm" in trial.runs], options.out))
    if faults := faults + [f"{trial.label}: {fault}" for trial in trials if (fault := trial.fault())]:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
