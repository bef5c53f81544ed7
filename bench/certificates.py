"""How long a certificate takes to write and to check, and how large it is, beside the solve of the same market."""

import argparse
import math
import tempfile
import warnings
from pathlib import Path
from statistics import median
from time import process_time
from typing import NamedTuple

from report import machine

import tbm
from tbm._simulation.generate import NAMES

SOLVES, SECONDS, MEGABYTES, CHECK_SECONDS = 10, 2, 50, 60  # the aim: so many solves and seconds, so large, so quick


class Run(NamedTuple):
    solve: float
    certify: float = math.inf
    megabytes: float = math.inf
    check: float = math.inf
    failure: str = ""

    @property
    def meets_aim(self) -> bool:
        quick = self.certify <= SOLVES * self.solve + SECONDS and self.check <= CHECK_SECONDS
        return quick and self.megabytes < MEGABYTES


def attempt(market: tbm.Market, limit: float, path: Path) -> Run:
    """In processor time."""
    began = process_time()
    result = tbm.solve(market, time_limit=limit)
    solved = process_time()
    if result.status != "optimal":
        return Run(solved - began, failure="not solved in time")
    try:
        tbm.certify(market, result, path, time_limit=limit, progress=False)
    except tbm.TimeLimitError:
        return Run(solved - began, failure="not certified in time")
    except tbm.MarketError as error:
        if "limit of" not in str(error):
            raise
        return Run(solved - began, failure="over the checker's limits")
    certified = process_time()
    tbm.verify(market, result, certificate=path)
    return Run(solved - began, certified - solved, path.stat().st_size / 1e6, process_time() - certified)


def cells(runs: list[Run]) -> list[str]:
    """The median and the worst of the seeds that were certified."""
    done, failures = [run for run in runs if not run.failure], [run.failure for run in runs if run.failure]
    columns = list(zip(*(run[:4] for run in done), strict=True)) or [[run.solve for run in runs], (), (), ()]
    summaries = (median, max) if len(runs) > 1 else (max,)
    figures = [" / ".join(f"{summary(column):.2g}" for summary in summaries if column) for column in columns]
    notes = "; ".join(f"{failures.count(failure)} {failure}" for failure in dict.fromkeys(failures))
    return [*figures, f"{sum(run.meets_aim for run in runs)} of {len(runs)}", notes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=NAMES, default=NAMES, metavar="NAME")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="for a solve, and for a certificate")
    options = parser.parse_args()
    warnings.simplefilter("ignore", tbm.MarketWarning)
    print("| Market | Solve, s | Certify, s | Size, MB | Check, s | Within the aim | Left out |\n" + "| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for family in options.families:
            markets = (tbm.generate(family, seed) for seed in options.seeds)
            runs = [attempt(market, options.time_limit, Path(folder, "proof")) for market in markets]
            print(f"| `{family}` | {' | '.join(cells(runs))} |", flush=True)
    print(
        f"\nMedian / worst. The aim: {SOLVES} solves + {SECONDS} s, {MEGABYTES} MB and {CHECK_SECONDS} s.\n{machine()}"
    )


if __name__ == "__main__":
    main()
