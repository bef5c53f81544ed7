"""Time limits, Ctrl-C, memory and depth. The allowances are wide, so a busy machine passes; bench/ has the figures."""

import os
import signal
import subprocess
import sys
import threading
from functools import cache
from time import perf_counter, sleep

import pytest
from samples import assert_optimal, auction, engine

import tbm
from tbm import Bid, Market, Valuation

ALLOWANCE = 2.0  # seconds, where ignoring the stop would take minutes
unsanitised = pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="AddressSanitizer manages memory itself")


@cache
def unprovable():
    return auction(6000, 600)


@cache
def solved_city():
    return tbm.solve(tbm.generate("city"))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("limit", [0, 0.02, 0.7])
def test_an_unprovable_auction_stops_with_an_allocation(limit, threads):
    market, began = unprovable(), perf_counter()
    result = tbm.solve(market, time_limit=limit, threads=threads)
    assert limit <= perf_counter() - began < limit + ALLOWANCE
    assert result.status == "time_limit"
    assert tbm.verify(market, result) <= result.bound < float("inf")
    assert result.welfare > 0 or limit < 0.5


@pytest.mark.parametrize("family", ["paper", "wide", "deep", "certain"])
def test_the_bound_is_true_wherever_the_limit_falls(family):
    market = tbm.generate(family, 1)
    best, stopped = tbm.solve(market), 0
    for problem in (market, tbm.expand(market)) if family == "paper" else (market,):
        for share in (0, 0.001, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8):
            result = tbm.solve(problem, time_limit=share * best.stats["seconds"])
            stopped += result.status == "time_limit"
            assert tbm.verify(problem, result) <= best.welfare * (1 + 1e-9)
            assert result.bound >= best.welfare * (1 - 1e-9)
    assert stopped


def test_progress_sees_a_true_bound_and_can_stop_the_search():
    seen = []

    def watch(welfare, bound):
        seen.append((welfare, bound))
        if len(seen) == 8:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        tbm.solve(tbm.generate("certain", 3), progress=watch, threads=2)
    assert all(welfare <= 11050.33 + 1e-6 <= bound + 2e-6 for welfare, bound in seen)


@pytest.mark.parametrize(
    "work",
    [
        lambda: tbm.solve(unprovable()),
        lambda: tbm.solve(auction(600, 100), threads=4),
        lambda: tbm.solve_many([unprovable()] * 5),
        lambda: tbm.payments(solved_city().market, solved_city(), threads=2),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not monotone")
def test_ctrl_c_is_prompt_and_leaves_no_thread(work):
    """The signal comes on another thread, as it does on Windows, and so wakes no wait of this one."""
    unprovable(), solved_city()
    before, timer = threading.active_count(), threading.Timer(0.6, signal.raise_signal, [signal.SIGINT])
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    began = perf_counter()
    timer.start()
    with engine(plain_steps=0, share_after=0), pytest.raises(KeyboardInterrupt):
        work()
    assert perf_counter() - began < 0.6 + ALLOWANCE
    signal.signal(signal.SIGINT, usual)
    timer.join()
    assert threading.active_count() == before


def test_an_interrupt_carries_the_best_allocation():
    def interrupt(welfare, _):
        if welfare:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        tbm.solve(unprovable(), progress=interrupt)
    assert caught.value.result.status == "interrupted"
    assert 0 < tbm.verify(unprovable(), caught.value.result) < caught.value.result.bound


@pytest.mark.skipif(sys.platform == "win32" and sys.version_info < (3, 11), reason="there a sleep lasts 16 ms")
def test_the_search_lets_other_threads_run():
    solver, turns = threading.Thread(target=tbm.solve, args=(unprovable(), 0.5)), 0
    solver.start()
    while solver.is_alive():
        sleep(0.001)
        turns += 1
    assert turns > 50  # holding the GIL between polls would allow about 25


def test_a_deep_search_needs_no_stack():
    """Without the simplex, the search decides one valuation at each level: 3,000 levels on a small stack."""
    market = Market(
        [Valuation(f"r{n}", ["t"], 1 + n / 7) for n in range(3001)], [Bid(f"p{n}", ["t"], 0) for n in range(3000)]
    )
    results = []
    usual = threading.stack_size(256 << 10)
    with engine(distortion=1e9):
        thread = threading.Thread(target=lambda: results.append(tbm.solve(market, time_limit=1.5)))
        thread.start()
        thread.join()
    threading.stack_size(usual)
    assert tbm.verify(market, results[0]) == pytest.approx(sum(1 + n / 7 for n in range(1, 3001)))
    assert_optimal(market, tbm.solve(market), results[0].welfare)


@unsanitised
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_running_out_of_memory_raises_memory_error(tmp_path):
    program = """if True:
        import resource, tbm
        bids = [tbm.Bid(f"p{n}", ["t"], 1) for n in range(3000)]
        valuations = [tbm.Valuation(f"r{n}", ["t"], 9 + n) for n in range(3000)]
        market = tbm.Market(valuations, bids, [n / 3000 for n in range(3000)])
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        for spare in (30 << 20, 150 << 20, 300 << 20):
            resource.setrlimit(resource.RLIMIT_AS, (used + spare, -1))
            try:
                tbm.solve(market, time_limit=5)
            except MemoryError:
                print("MemoryError")
        print(tbm.solve(tbm.generate("tiny", 1)).status)
    """
    output = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert output.split() == ["MemoryError"] * 3 + ["optimal"]
