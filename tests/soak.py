"""The long form of the exactness tests, on every path of the engine, with one thread and two.

python tests/soak.py SMALL MEDIUM [FIRST_SEED]
python tests/soak.py limits|rules|loads|knapsacks SMALL MEDIUM [FIRST_SEED]
python tests/soak.py reuse MARKETS CHANGES [FIRST_SEED]
python tests/soak.py pivots PIVOTS [FIRST_SEED]
python tests/soak.py margins|core MARKETS [FIRST_SEED]
python tests/soak.py certificates SMALL MEDIUM [FIRST_SEED]
"""

import sys
import warnings
from collections import Counter

import forgeries
import oracle
import reuse
import what_ifs
from samples import (
    PATHS,
    assert_solved,
    assignment_market,
    engine,
    highs_optimum,
    limited_market,
    loaded_market,
    medium_assignment_market,
    medium_limited_market,
    medium_loaded_market,
    medium_market,
    medium_ruled_market,
    ruled_market,
    small_market,
)
from tqdm import trange

import tbm

SOUND = [name for name, choices in PATHS.items() if not {"pivot_limit", "distortion"} & choices.keys()]
KINDS = {  # how to draw a small market, its optimum, and how to draw a medium one
    "plain": (small_market, oracle.optimum, medium_market),
    "limits": (limited_market, oracle.limited_optimum, medium_limited_market),
    "rules": (ruled_market, oracle.limited_optimum, medium_ruled_market),
    "loads": (loaded_market, oracle.limited_optimum, medium_loaded_market),
    "knapsacks": (assignment_market, oracle.limited_optimum, medium_assignment_market),
}
WHAT_IFS = {
    "margins": (what_ifs.market_for_margins, what_ifs.check_margins),
    "core": (what_ifs.market_for_core, what_ifs.check_core),
}


def check(seed, market, optimum, paths, tolerance):
    path = paths[seed // 2 % len(paths)]
    problems = (market, tbm.expand(market)) if market.allocations < 3000 else (market,)
    for name, threads in (("default", 1), ("shared passes", 2), (path, 1 + seed // (2 * len(paths)) % 2)):
        for problem in problems[: 1 if name == "no pivots" else 2]:  # unpooled and unbounded, a graph takes seconds
            try:
                with engine(**PATHS[name]):
                    assert_solved(problem, optimum, tolerance, time_limit=60, threads=threads)
            except Exception as error:
                raise AssertionError(f"seed {seed}, {name}, {threads} threads, {problem}") from error


def main(small, medium, first=0, kind="plain"):
    draw_small, optimum_of, draw_medium = KINDS[kind]
    warnings.simplefilter("ignore", tbm.MarketWarning)
    for seed in trange(first, first + small, disable=None):
        data = draw_small(seed)
        check(seed, tbm.Market.from_dict(data), optimum_of(data), list(PATHS), 0)
    for seed in trange(first, first + medium, disable=None):
        market = tbm.Market.from_dict(draw_medium(seed))
        check(seed, market, highs_optimum(market), SOUND, 1e-7)  # HiGHS's own tolerance
    print(f"{small} markets agree with brute force, and {medium} with HiGHS")


def main_of_reuse(markets, changes, first=0):
    warnings.simplefilter("ignore", tbm.MarketWarning)
    pivots = answered = started = 0
    try:
        for seed in trange(first, first + markets, disable=None):
            data = reuse.market_for_pivots(seed)
            pivots += sum(reuse.check_pivots(data, rule, threads=1 + seed // 10 % 2) for rule in reuse.RULES)
        seed = first
        while min(answered, started) < changes:
            answered += reuse.check_one_root(seed, 100)
            started += reuse.check_starts(seed, 100) if started < changes else 0
            seed += 1
    except Exception as error:
        raise AssertionError(f"seed {seed}") from error
    print(
        f"{pivots} pivots agree with brute force; {answered} changes to a root and {started} starts, with fresh solves"
    )


def main_of_pivots(count, seed=0):
    warnings.simplefilter("ignore", tbm.MarketWarning)
    ways = Counter()
    while ways["pivots"] < count:
        path = SOUND[seed // 7 % len(SOUND)] if seed % 5 == 0 else "incremental" if seed % 5 < 3 else "default"
        try:
            with engine(**PATHS[path]):
                ways += reuse.check_absences(reuse.mixed_market(seed), reuse.RULES[seed // 3 % 2], 1 + seed // 11 % 2)
        except Exception as error:
            raise AssertionError(f"seed {seed}, {path}") from error
        seed += 1
    print(f"up to seed {seed}, all agree with cold solves: {dict(ways)}")


def main_of_what_ifs(kind, count, seed=0):
    draw, compare = WHAT_IFS[kind]
    warnings.simplefilter("ignore", tbm.MarketWarning)
    seen = Counter()
    while seen["markets"] < count:
        path = SOUND[seed // 11 % len(SOUND)] if seed % 5 == 0 else "default"
        try:
            with engine(**({"off": ["shared_root", "shortest_paths"]} if seed % 5 == 1 else PATHS[path])):
                seen += compare(draw(seed), threads=1 + (seed % 13 == 0))
        except BaseException:
            print(f"seed {seed}, {path}", file=sys.stderr)
            raise
        seed += 1
    print(f"up to seed {seed}, all agree with cold solves: {dict(seen)}")


def main_of_certificates(small, medium, first=0):
    warnings.simplefilter("ignore", tbm.MarketWarning)
    for makers, count in ((forgeries.SMALL, small), (forgeries.MEDIUM, medium)):
        seen = Counter()
        for seed in trange(first, first + count, disable=None):
            try:
                seen.update(forgeries.check_market(forgeries.sample(makers, seed), seed, makers is forgeries.SMALL))
            except BaseException:
                print(f"seed {seed}", file=sys.stderr)
                raise
        print(f"{seen.pop('accepted', 0)} of {count} markets are feasible and certified; refused: {dict(seen)}")


if __name__ == "__main__":
    if sys.argv[1] == "certificates":
        main_of_certificates(*map(int, sys.argv[2:]))
    elif sys.argv[1] == "pivots":
        main_of_pivots(*map(int, sys.argv[2:]))
    elif sys.argv[1] in WHAT_IFS:
        main_of_what_ifs(sys.argv[1], *map(int, sys.argv[2:]))
    elif sys.argv[1] == "reuse":
        main_of_reuse(*map(int, sys.argv[2:]))
    elif sys.argv[1] in KINDS:
        main(*map(int, sys.argv[2:]), kind=sys.argv[1])
    else:
        main(*map(int, sys.argv[1:]))
