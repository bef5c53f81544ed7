"""What `rounds.py` times, written with public names only so that other builds can run it.

As a program it says where its tbm lies, and then answers each line of JSON, a job, with the seconds that it took.
"""

import json
import math
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from time import perf_counter, process_time

import numpy as np

import tbm

Work = Callable[[], object]
STEPS = 20
SAMPLE = 8  # of the pivots that are solved plainly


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


def steps(data: dict, limit: float) -> tuple[Work, float]:
    """`STEPS` solves, each from the one before, with trust within 1% of the market's."""
    market, rng = tbm.Market.from_dict(data), np.random.default_rng(1)
    trust = market.trust_array()
    trusts = [np.minimum(trust * rng.uniform(0.99, 1.01, trust.shape), 1) for _ in range(STEPS)]
    result = proved(tbm.solve(market.replace(trust=trust), limit))

    def work() -> None:
        nonlocal result
        for each in trusts:
            result = proved(tbm.solve(market.replace(trust=each), limit, start=result))

    return work, 1 / STEPS


def payments(data: dict, limit: float, threads: int = 1) -> Work:
    market = tbm.Market.from_dict(data)
    result = proved(tbm.solve(market, limit))
    return partial(tbm.payments, market, result, time_limit=limit, threads=threads, progress=False)


def no_promises(data: dict, limit: float) -> Work:
    """A performer's minimum cannot be kept in the pivot of the only buyer, unless it may also get nothing."""
    rows = data.get("limits", ())
    limits = [{**row, "or_none": True} if "at_least" in row and "count" not in row else row for row in rows]
    return payments({**data, "limits": limits}, limit)


def plain_pivots(data: dict, limit: float) -> tuple[Work, float]:
    """Solves of the market without each of some winners, and how many times as many winners there are."""
    result = proved(tbm.solve(tbm.Market.from_dict(data), limit))
    winners = {match.requester for match in result.matches}
    winners = sorted(winners | {data["bids"][bid]["performer"] for bid in result.accepted_bids})
    sample, markets = Random(1).sample(winners, min(SAMPLE, len(winners))), []
    for agent in sample:
        rest = {
            key: [row for row in data.get(key, ()) if agent not in (row.get("requester"), row.get("performer"))]
            for key in ("valuations", "bids", "limits", "fixed_costs")
        }
        markets.append(tbm.Market.from_dict({**data, **rest}))
    return lambda: [proved(tbm.solve(market, limit)) for market in markets], len(winners) / max(len(sample), 1)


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
    "no promises": (no_promises, process_time),
    "plain pivots": (plain_pivots, process_time),
    "one thread": (payments, perf_counter),
    "two threads": (partial(payments, threads=2), perf_counter),
}


def measure(job: str, path: str, limit: float, repeat_seconds: float) -> float:
    """The best of several runs, each prepared anew. Infinity past the limit, and NaN if there are no payments."""
    (prepare, clock), data = JOBS[job], json.loads(Path(path).read_text("utf-8"))
    best, opened = math.inf, perf_counter()
    while best == math.inf or perf_counter() - opened < repeat_seconds:
        try:
            work = prepare(data, limit)
            work, factor = work if isinstance(work, tuple) else (work, 1)
            began = clock()
            work()
        except tbm.TimeLimitError:
            break
        except tbm.InfeasibleError:
            return math.nan
        best = min(best, factor * (clock() - began))
    return best


if __name__ == "__main__":
    warnings.simplefilter("ignore", tbm.MarketWarning)
    print(tbm.__file__, flush=True)
    for line in sys.stdin:
        print(json.dumps(measure(*json.loads(line))), flush=True)
