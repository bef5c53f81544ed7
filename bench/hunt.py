"""Draws markets of many kinds, checks each optimum against HiGHS, and lists those on which HiGHS is faster."""

import argparse
import sys
import warnings
from collections import Counter
from pathlib import Path
from time import process_time
from typing import NamedTuple

from compare import positive
from kinds import WITH_TERMS, Kind, draw
from models import Programme, arrays
from report import factor, typical
from runner import Run, fastest
from solvers import Loaded, contradict, highs_on, ours_on
from tqdm import tqdm

import tbm

CLIFF = 10  # tbm gets the time to show whether it is this many times slower
RETIMES, QUICK = 2, 0.05  # a loss is timed again while the runs take less than this, since it may be noise


class Duel(NamedTuple):
    seed: int
    kind: Kind
    ours: Run
    theirs: Run

    @property
    def lost(self) -> bool:
        return self.theirs.proved and (not self.ours.proved or self.theirs.seconds < self.ours.seconds)

    @property
    def wrong(self) -> bool:
        return contradict([self.ours.answer(), self.theirs.answer()])

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.theirs.seconds

    @property
    def margin(self) -> str:
        return factor(self.ratio) if self.ours.proved else f"over {factor(self.ratio)}"

    def __str__(self) -> str:
        verdict = f" ({self.margin})" if self.lost else ""
        if self.wrong:
            verdict += f", WRONG: tbm {tuple(self.ours.answer())}, HiGHS {tuple(self.theirs.answer())}"
        return f"seed {self.seed}: tbm {typical([self.ours])}, HiGHS {typical([self.theirs])}{verdict}; {self.kind}"


def timed(loaded: Loaded, limit: float) -> Run:
    """In processor time, since other work on the machine delays a long run more than a short one."""
    began = process_time()
    outcome = loaded.solve()
    seconds, answer = process_time() - began, loaded.answer(outcome)
    return Run(seconds if answer.proved else limit, *answer)


def duel(seed: int, limit: float) -> Duel:
    kind, market = draw(seed)
    programme = arrays(Programme(market))

    def ours(seconds: float) -> Run:
        return timed(ours_on(market, seconds), seconds)

    def theirs() -> Run:
        return timed(highs_on(programme, limit), limit)

    result = Duel(seed, kind, ours(limit), theirs())
    if result.lost and not result.ours.proved and result.ratio < CLIFF:
        result = result._replace(ours=ours(CLIFF * result.theirs.seconds))
    for _ in range(RETIMES):
        if result.lost and result.ours.seconds < QUICK and not result.wrong:
            market = draw(seed)[1]  # anew, so that nothing of the last solve can help
            result = Duel(seed, kind, fastest([result.ours, ours(limit)]), fastest([result.theirs, theirs()]))
    return result


def summary(duels: list[Duel]) -> list[str]:
    lost = [each for each in duels if each.lost]
    proofs = Counter((each.ours.proved, each.theirs.proved) for each in duels)
    lines = [
        f"{len(duels)} markets: {proofs[True, True]} proved by both, {proofs[True, False]} by tbm alone, "
        f"{proofs[False, True]} by HiGHS alone, {proofs[False, False]} by neither; "
        f"{sum(each.wrong for each in duels)} contradictions",
        f"HiGHS is faster on {len(lost)} ({len(lost) / len(duels):.1%})",
    ]
    if lost:
        worst = max(lost, key=lambda each: each.ratio)
        cliffs = sum(each.ratio > CLIFF or not each.ours.proved for each in lost)
        lines[-1] += f", over {CLIFF} times on {cliffs}; the worst is seed {worst.seed}, {worst.margin}"
        drawn, losing = (Counter(t for each in some for t in str(each.kind).split()[2:]) for some in (duels, lost))
        traits = sorted(losing, key=lambda trait: -losing[trait] / drawn[trait])[:8]
        lines.append("traits lost most often: " + ", ".join(f"{t} {losing[t]}/{drawn[t]}" for t in traits))
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=1000, help="how many markets (default: %(default)s)")
    add("--first", type=int, default=WITH_TERMS, metavar="SEED", help="the first seed (default: %(default)s)")
    add("--seeds", nargs="+", type=int, help="just these markets, each listed whoever wins")
    add("--time-limit", type=positive, default=0.5, help="for each solver on each market (default: %(default)s)")
    add("--write", type=Path, metavar="FOLDER", help="save each listed market there, as SEED.json")
    options = parser.parse_args()
    if options.count < 1:
        parser.error("--count must be at least 1")
    warnings.simplefilter("ignore", tbm.MarketWarning)
    duels = []
    for seed in tqdm(options.seeds or range(options.first, options.first + options.count), disable=None):
        duels.append(last := duel(seed, options.time_limit))
        if options.seeds or last.lost or last.wrong or not last.ours.proved:
            tqdm.write(str(last))
            sys.stdout.flush()
            if options.write:
                options.write.mkdir(parents=True, exist_ok=True)
                draw(seed)[1].write(options.write / f"{seed}.json")
    print("", *summary(duels), sep="\n")
    sys.exit(any(each.wrong for each in duels))


if __name__ == "__main__":
    main()
