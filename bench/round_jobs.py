"""What `rounds.py` times, written against release 1.0 so that every build can run it.

As a program it says where its tbm lies, and then answers each line of JSON, a job, with the seconds that it took.
"""

import json
import math
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter, process_time

import numpy as np

import tbm

Work = Callable[[], object]
STEPS = 20


def solve(data: dict, limit: float) -> Work:
    market = tbm.Market.from_dict(data)
    return lambda: proved(tbm.solve(market, limit))


def dicts(data: dict, limit: float) -> Work:
    return lambda: proved(tbm.solve(tbm.Market.from_dict(data), limit)).to_dict()


def objects(data: dict, limit: float) -> Work:
    market = tbm.Market.from_dict(data)
    trust = market.trust_array()
    wanted = [(v.requester, list(v.tasks), v.value, v.group, v.partial or None) for v in market.valuations]
    offered = [(bid.performer, list(bid.tasks), bid.cost, bid.group) for bid in market.bids]

    def work() -> object:
        valuations, bids = [tbm.Valuation(*each) for each in wanted], [tbm.Bid(*each) for each in offered]
        built = tbm.Market(valuations, bids, trust, free_disposal=market.free_disposal)
        return proved(tbm.solve(built, limit)).assignments

    return work


def steps(data: dict, limit: float) -> Work:
    """`STEPS` solves, each from the one before, with trust within 1% of the market's."""
    market, rng = tbm.Market.from_dict(data), np.random.default_rng(1)
    trust = market.trust_array()
    trusts = [np.minimum(trust * rng.uniform(0.99, 1.01, trust.shape), 1) for _ in range(STEPS)]
    result = proved(tbm.solve(market.replace(trust=trust), limit))

    def work() -> None:
        nonlocal result
        for each in trusts:
            result = proved(tbm.solve(market.replace(trust=each), limit, start=result))

    return work


def payments(data: dict, limit: float, threads: int = 1) -> Work:
    market = tbm.Market.from_dict(data)
    result = proved(tbm.solve(market, limit))
    return partial(tbm.payments, market, result, time_limit=limit, threads=threads, progress=False)


def whole(data: dict, limit: float) -> Work:
    def work() -> object:
        market = tbm.Market.from_dict(data)
        result = proved(tbm.solve(market, limit))
        return result.to_dict(), tbm.payments(market, result, time_limit=limit, progress=False).to_dict()

    return work


def proved(result: tbm.Result) -> tbm.Result:
    if result.status != "optimal":
        raise tbm.TimeLimitError
    return result


# Each with its clock. Threads can only be compared on the wall's.
JOBS = {each.__name__: (each, process_time) for each in (solve, dicts, objects, steps, payments, whole)} | {
    "one thread": (payments, perf_counter),
    "two threads": (partial(payments, threads=2), perf_counter),
}


def measure(job: str, path: str, limit: float, repeat_seconds: float) -> float:
    """The best of several runs, or infinity past the limit. Each is prepared anew, so none gains from the last."""
    (prepare, clock), data = JOBS[job], json.loads(Path(path).read_text("utf-8"))
    best, opened = math.inf, perf_counter()
    while best == math.inf or perf_counter() - opened < repeat_seconds:
        try:
            work = prepare(data, limit)
            began = clock()
            work()
        except tbm.TimeLimitError:
            break
        best = min(best, clock() - began)
    return best / STEPS if job == "steps" else best


if __name__ == "__main__":
    warnings.simplefilter("ignore", tbm.MarketWarning)
    print(tbm.__file__, flush=True)
    for line in sys.stdin:
        print(json.dumps(measure(*json.loads(line))), flush=True)
