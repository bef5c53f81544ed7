"""Turns off each of the engine's techniques in turn, and says what it is worth and on which market."""

import argparse
import math
import sys
import warnings
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean
from time import process_time
from typing import NamedTuple

from kinds import WITH_TERMS, draw
from markets import NAMES, named
from report import machine

import tbm
from tbm._engine import TECHNIQUES, Control, turn_off
from tbm._solving.solve import run

OF_PAYMENTS = {"shortest_paths", "shared_root", "incremental_updates", "warm_start"}  # these are timed in all payments
OF_MARGINS = {"shared_tree"}  # these are timed by bench/margins.py, under TBM_OFF
SHORTEST = 0.02  # seconds for which a quick job is repeated


class Run(NamedTuple):
    seconds: float
    gap: float  # as a share of the bound; 0 once it is proved
    fired: set[str]


def attempt(market: tbm.Market, paying: bool, limit: float) -> Run:
    """The best of a few, in processor time."""
    times, result = [], tbm.solve(market) if paying else None
    while sum(times) < SHORTEST:
        control, began, gap = Control(limit), process_time(), 0.0
        try:
            if paying:
                tbm.payments(market, result, time_limit=limit, progress=False)
            else:
                found = run(market, control)
                gap = (found.bound - found.welfare) / (max(abs(found.bound), abs(found.welfare)) or 1)
        except tbm.TimeLimitError:
            gap = math.inf
        except tbm.InfeasibleError:
            if paying:
                raise
        times.append(process_time() - began)
    return Run(min(times), gap, OF_PAYMENTS if paying else set(control.counts()) - OF_PAYMENTS)


def loss_without(name: str, market: tbm.Market, usual: Run, options: argparse.Namespace) -> float:
    """The ratio of the times or, where the time runs out even with it, of the gaps."""
    limit = options.time_limit if usual.gap else max(options.enough * usual.seconds, 0.01)
    others = turn_off([name])
    try:
        without = attempt(market, name in OF_PAYMENTS, limit)
    finally:
        turn_off(others)
    if not usual.gap:
        return options.enough if without.gap else min(without.seconds / usual.seconds, options.enough)
    return min(max(without.gap / usual.gap, 1 / options.enough), options.enough)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "--techniques",
        nargs="+",
        choices=TECHNIQUES,
        default=[name for name in TECHNIQUES if name not in OF_MARGINS],
        metavar="NAME",
    )
    add("--families", nargs="*", default=NAMES, metavar="NAME[:SCALE]")
    add("--files", nargs="+", type=Path, default=[], help="further markets")
    add("--hunt", type=int, default=0, metavar="N", help="and so many of the hunt's, which count as one")
    add("--seeds", nargs="+", type=int, default=[1])
    add("--time-limit", type=float, default=0.5, metavar="S", help="for a job with every technique on")
    add("--enough", type=float, default=5, metavar="RATIO", help="at which a job without one is stopped")
    return parser.parse_args()


def main() -> None:
    options = arguments()
    warnings.simplefilter("ignore", tbm.MarketWarning)
    markets = {path.stem: [tbm.read(path)] for path in options.files}
    for family in options.families:
        name, _, scale = family.partition(":")
        markets[family] = [named(name, seed, float(scale) if scale else 1) for seed in options.seeds]
    if options.hunt:
        markets["the hunt"] = [draw(WITH_TERMS * (n % 2) + n)[1] for n in range(options.hunt)]
    losses: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in options.techniques}
    for title, market in ((title, market) for title, seeds in markets.items() for market in seeds):
        print(title, file=sys.stderr)
        jobs = [attempt(market, False, options.time_limit)]
        if not jobs[0].gap and OF_PAYMENTS & losses.keys():
            with suppress(tbm.InfeasibleError):  # some agent is indispensable
                jobs.append(attempt(market, True, options.time_limit))
        for usual in (job for job in jobs if job.gap < math.inf):
            for name in sorted(usual.fired & losses.keys()):
                losses[name][title].append(loss_without(name, market, usual, options))
    print("| Technique | Fires on | Without it, at worst | On the mean | At best |\n" + "| --- " * 5 + "|")
    for name, by_market in losses.items():
        ranked = sorted((geometric_mean(own), title) for title, own in by_market.items())
        cells = ["", "", ""]
        if ranked:
            ends = [f"{'over ' * (loss >= options.enough - 1e-9)}{loss:.2g}x `{title}`" for loss, title in ranked]
            cells = [ends[-1], f"{geometric_mean(loss for loss, _ in ranked):.2f}x", ends[0]]
        print(f"| `{name}` | {len(ranked)} | {' | '.join(cells)} |")
    print(f"\nTime without the technique over time with it or, where both are stopped, gap over gap.\n{machine()}")


if __name__ == "__main__":
    main()
