"""Compares tbm with HiGHS, SCIP and CP-SAT, checks that the optima agree, and writes a table and a plot."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from report import Run, Trial, write_report
from runner import SOLVERS
from tqdm import tqdm

import tbm
from tbm._formats.programme import Programme
from tbm._simulation.generate import FAMILIES

ENVIRONMENT = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
GRACE = 1.0  # seconds past its limit at which a solver is killed


def measure(solver: str, folder: Path, limit: float) -> Run:
    command = [sys.executable, str(Path(__file__).with_name("runner.py")), solver, str(folder), str(limit)]
    run, overran = Run(None, limit, None), threading.Event()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        alarm = threading.Timer(0, print)
        try:
            for line in process.stdout or ():
                alarm.cancel()
                if line.startswith("{"):
                    run = Run(**json.loads(line))
                elif line.startswith("ready"):
                    alarm = threading.Timer(limit + GRACE, lambda: (overran.set(), process.kill()))
                    alarm.start()
        finally:
            alarm.cancel()
    if process.returncode and not overran.is_set():
        sys.exit(f"{solver} ended with status {process.returncode}")
    return run


def measure_script(script: Path, folder: Path, limit: float) -> Run:
    command = [sys.executable, str(script), str(folder / "market.json")]
    try:
        output = subprocess.run(command, stdout=subprocess.PIPE, timeout=limit + GRACE, check=True, env=ENVIRONMENT)
    except subprocess.TimeoutExpired:
        return Run(None, limit, None)
    welfare, seconds = map(float, output.stdout.split())
    return Run(welfare, seconds, None)


def write_models(market: tbm.Market, folder: Path) -> bool:
    """False if the market is too large for any general solver to be given it."""
    try:
        programme = Programme(market)
    except tbm.MarketError:
        return False
    tbm.export(market, folder / "market.mps")
    column, row, coefficient = programme.entries()
    most, exact = [row.most for row in programme.rows], [row.exact for row in programme.rows]
    arrays = {"column": column, "row": row, "coefficient": coefficient, "most": most, "exact": exact}
    np.savez(folder / "market.npz", weights=programme.weights(), **arrays)
    return True


def compare(group: str, name: str, market: tbm.Market, peers: list[str], options: argparse.Namespace) -> Trial:
    """Moves the fastest of `peers` to the front, where it sets the next market's pace."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        market.write(folder / "market.json")
        runs, limit = {"tbm": measure("tbm", folder, options.time_limit)}, options.time_limit
        if peers and write_models(market, folder):
            for peer in peers:
                runs[peer] = measure(peer, folder, limit)
                if not options.all_peers:
                    limit = min(limit, max(runs[peer].seconds, 1.0))
            peers.sort(key=lambda peer: (runs[peer].welfare is None, runs[peer].seconds))
        if options.script and (market._trust.figures < 1).any():
            runs["script"] = measure_script(options.script, folder, 4 * options.time_limit)
    optima = {solver: run.welfare for solver, run in runs.items() if run.welfare is not None}
    if optima and max(optima.values()) - min(optima.values()) > 1e-6 * max(optima.values()):
        sys.exit(f"the optima of {group} {name} disagree: {optima}")
    return Trial(group, name, market.allocations, runs)


def markets(options: argparse.Namespace) -> Iterator[tuple[str, str, tbm.Market]]:
    for family in options.families:
        for seed in options.seeds:
            group = family if options.scale == 1 else f"{family} x{options.scale}"
            yield group, str(seed), tbm.generate(family, seed, scale=options.scale)
    for path in options.files:
        yield "CATS", path.stem, tbm.read(path)


def main() -> None:
    peers = [name for name in SOLVERS if name != "tbm"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="*", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--scale", type=int, default=1, help="multiplies the families' agents and tasks")
    parser.add_argument("--cats", nargs="+", type=Path, default=[], help="CATS files, or folders of them (*.txt)")
    parser.add_argument("--peers", nargs="*", choices=peers, default=peers)
    parser.add_argument("--script", type=Path, help="one more peer: SCRIPT MARKET.json prints welfare and seconds")
    parser.add_argument("--time-limit", type=float, default=30.0, help="for each solver on each market")
    parser.add_argument("--all-peers", action="store_true", help="let a peer go on after another has been faster")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("out"))
    options = parser.parse_args()
    options.files = [
        file for path in options.cats for file in (sorted(path.glob("*.txt")) if path.is_dir() else [path])
    ]

    trials = []
    total = len(options.families) * len(options.seeds) + len(options.files)
    for group, name, market in tqdm(markets(options), total=total, unit=" markets", disable=None):
        trials.append(compare(group, name, market, options.peers, options))
        tqdm.write(str(trials[-1]), file=sys.stderr)
    print(write_report(trials, options.out))


if __name__ == "__main__":
    main()
