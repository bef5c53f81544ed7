"""Measures threads, starts, the simulation step, memory, a pivot's growth, stopping and early allocations."""

import argparse
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import cycle, islice
from multiprocessing import get_context
from random import Random
from statistics import geometric_mean
from time import perf_counter

import numpy as np
from contest import Contest, Rules
from markets import named
from runner import peak_megabytes

import tbm
from tbm._engine import Control
from tbm._mechanism.pivots import find_pivots
from tbm._model.results.result import winners_of
from tbm._model.stated.worth import Worth

SEEDS = range(1, 6)
SAMPLED_PIVOTS = 200


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return min(times)


def ratio(what: str, pairs: list[tuple[float, float]]) -> str:
    """Of (the alternative's time, ours)."""
    slow, fast = (geometric_mean(times) for times in zip(*pairs, strict=True))
    each = ", ".join(f"{theirs / ours:.1f}" for theirs, ours in pairs)
    return f"{what}: {1000 * fast:.4g} ms against {1000 * slow:.4g} ms, {slow / fast:.2f}x ({each})"


def drifted(market: tbm.Market, count: int) -> list[np.ndarray]:
    trust, rng = market.trust_array(), np.random.default_rng(1)
    return [np.minimum(trust * rng.uniform(0.99, 1.01, trust.shape), 1) for _ in range(count)]


def run_steps(market: tbm.Market, trusts: Iterable[np.ndarray], warm: bool = True) -> int:
    result, jobs = None, 0
    for trust in trusts:
        result = tbm.solve(market.replace(trust=trust), start=result if warm else None)
        jobs += len(result.assignments)
    return jobs


def threads() -> Iterator[str]:
    pairs = []
    for market in (tbm.generate(family, seed) for family in ("paper", "wide", "deep", "certain") for seed in SEEDS):
        pairs.append((seconds(partial(tbm.solve, market), 3), seconds(partial(tbm.solve, market, threads=2), 3)))
    yield ratio("two threads, searches over a second", [pair for pair in pairs if pair[0] > 1] or [max(pairs)])
    yield ratio("two threads, shorter searches", [pair for pair in pairs if pair[0] <= 1])


def starts() -> Iterator[str]:
    pairs = []
    for market in (tbm.generate("paper", seed) for seed in SEEDS):
        steps = partial(run_steps, market, drifted(market, 50))
        pairs.append((seconds(partial(steps, warm=False), 3) / 50, seconds(steps, 3) / 50))
    yield ratio("paper with trust moved by up to 1%, from a start", pairs)


def step() -> Iterator[str]:
    warm, cold = [], []
    for market in (tbm.generate("tiny", seed) for seed in SEEDS):
        with Contest(Rules(time_limit=10)) as contest:
            trial = contest.trial("tiny", "", market)
        peer = trial.runs[trial.fastest_peer()].seconds
        steps = partial(run_steps, market, drifted(market, 1000))
        warm.append((peer, seconds(steps, 3) / 1000))
        cold.append((peer, seconds(partial(steps, warm=False), 3) / 1000))
    yield ratio("a whole step on tiny from a start, against the fastest peer's solve", warm)
    yield ratio("the same without a start", cold)


def peak_of(name: str, paying: bool) -> float:
    """In megabytes, of a new process."""
    market = named(name)
    result = tbm.solve(market)
    if paying:
        tbm.payments(market, result, progress=False)
    return peak_megabytes()


def payments() -> Iterator[str]:
    for name in ("city", "counter", "catalogue", "courses", "wide", "routes"):
        with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            solving, paying = pool.starmap(peak_of, [(name, False), (name, True)], chunksize=1)
        yield f"memory on {name}: {solving:.1f} MB to solve, and {paying:.1f} MB with all payments"


def seconds_for_each_pivot(market: tbm.Market) -> float:
    """Of a sample of winners. The first also opens the root that all share, and is left out."""
    result, times = tbm.solve(market), []
    sample = Random(1).sample(sorted(winners_of(result)), SAMPLED_PIVOTS)
    find_pivots(result, sample, True, Control(), 1, lambda _: times.append(perf_counter()))
    return (times[-1] - times[1]) / (len(times) - 2)


def growth() -> Iterator[str]:
    markets = ([tbm.generate("city", seed, scale=scale) for scale in (10, 1)] for seed in SEEDS)
    pairs = [(seconds_for_each_pivot(large), seconds_for_each_pivot(small)) for large, small in markets]
    yield ratio("a pivot of city, against one at ten times the scale", pairs)


def memory() -> Iterator[str]:
    market = tbm.generate("tiny")
    trusts = drifted(market, 1000)
    run_steps(market, trusts)
    before = peak_megabytes()
    run_steps(market, islice(cycle(trusts), 100_000))
    yield f"peak memory over 100,000 steps: from {before:.1f} MB to {peak_megabytes():.1f} MB"


def auction(bids: int, goods: int, least: int, most: int) -> tbm.Market:
    random = Random(1)
    bundles = [random.sample(range(goods), random.randint(least, most)) for _ in range(bids)]
    return tbm.Market(
        [tbm.Valuation(f"b{n}", map(str, b), len(b) * random.uniform(1, 1.5)) for n, b in enumerate(bundles)],
        [tbm.Bid("seller", [str(good)], 0) for good in range(goods)],
    )


def stopping() -> Iterator[str]:
    jobs = {
        "an auction of 6,000 bids": partial(tbm.solve, auction(6000, 600, 3, 12)),
        "certain x5": partial(tbm.solve, tbm.generate("certain", scale=5)),
        "slots x10": partial(tbm.solve, tbm.generate("slots", scale=10)),
        "counter x3": partial(tbm.solve, tbm.generate("counter", scale=3)),
        "packages": partial(tbm.solve, tbm.generate("packages")),
        "rivals": partial(tbm.solve, named("rivals")),
        "a dense auction": partial(tbm.solve, auction(2000, 300, 6, 12)),
        "city x3": partial(tbm.solve, tbm.generate("city", scale=3)),
    }
    for name in ("city", "routes", "labelling", "rides"):
        market = tbm.generate(name, scale=3 if name == "rides" else 1)
        jobs[f"payments on {name}"] = partial(tbm.payments, market, tbm.solve(market), progress=False)
    for name, job in jobs.items():
        late = []
        for limit, count in ((0.001, 1), (0.03, 2), (0.2, 1), (0.5, 2), (3, 2)):
            for by_signal in (False, True):
                alarm = threading.Timer(limit if by_signal else 99, os.kill, (os.getpid(), signal.SIGINT))
                began = perf_counter()
                with suppress(KeyboardInterrupt, tbm.TimeLimitError):
                    alarm.start()
                    job(time_limit=None if by_signal else limit, threads=count)
                    alarm.cancel()
                late.append(perf_counter() - began - limit)
                alarm.cancel()
        limited, interrupted = 1000 * max(late[::2]), 1000 * max(late[1::2])
        yield f"{name}: at most {limited:.0f} ms past the limit, and {interrupted:.0f} ms past Ctrl-C"


def early() -> Iterator[str]:
    for seed in SEEDS:
        market = tbm.generate("packages", seed)
        blind, worth = tbm.solve(market.replace(trust=1.0)), Worth(market.valuations)
        naive = -market.costs[list(blind.accepted_bids)].sum()
        for match in blind.matches:
            trust = [market.trust(job.requester, job.performer, job.task) for job in match.assignments]
            naive += worth.weight(match.valuation, trust)
        ours = tbm.solve(market, time_limit=1)
        yield f"packages {seed} after 1 s: {ours.welfare:.2f} (bound {ours.bound:.2f}); trust ignored: {naive:.2f}"


if __name__ == "__main__":
    measurements = {each.__name__: each for each in (memory, step, starts, payments, growth, threads, stopping, early)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=measurements, default=measurements)
    warnings.simplefilter("ignore", tbm.MarketWarning)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in parser.parse_args().only:
        for line in measurements[name]():
            print(line, flush=True)
