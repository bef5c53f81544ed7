"""The long form of the exactness tests, on every path of the engine, with one thread and two.

python tests/soak.py SMALL MEDIUM [FIRST_SEED]
"""

import sys

import oracle
from samples import PATHS, assert_optimal, engine, highs_optimum, medium_market, small_market
from tqdm import trange

import tbm


def check(seed, market, optimum, paths, tolerance):
    path = paths[seed // 2 % len(paths)]
    problems = (market, tbm.expand(market)) if market.allocations < 3000 else (market,)
    for name, threads in (("default", 1), ("shared passes", 2), (path, 1 + seed // (2 * len(paths)) % 2)):
        for problem in problems[: 1 if name == "no pivots" else 2]:  # unpooled and unbounded, a graph takes seconds
            try:
                with engine(**PATHS[name]):
                    assert_optimal(problem, tbm.solve(problem, 60, threads), optimum, tolerance)
            except Exception as error:
                raise AssertionError(f"seed {seed}, {name}, {threads} threads, {problem}") from error


def main(small, medium, first=0):
    for seed in trange(first, first + small, disable=None):
        data = small_market(seed)
        check(seed, tbm.Market.from_dict(data), oracle.optimum(data), list(PATHS), 1e-9)
    sound = [name for name, choices in PATHS.items() if not {"pivot_limit", "distortion"} & choices.keys()]
    for seed in trange(first, first + medium, disable=None):
        market = tbm.Market.from_dict(medium_market(seed))
        check(seed, market, highs_optimum(market), sound, 1e-7)  # HiGHS's own tolerance
    print(f"{small} markets agree with brute force, and {medium} with HiGHS")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
