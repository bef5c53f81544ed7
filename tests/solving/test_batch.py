import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache

import pytest
from samples import auction

import tbm


@cache
def markets():
    return [tbm.generate("paper" if seed % 25 == 0 else "tiny", seed) for seed in range(150)]


def check(results, problems):
    assert [result.matches for result in results] == [tbm.solve(problem).matches for problem in problems]
    assert all(result.market is market for result, market in zip(results, problems, strict=True))


def test_threads_keep_the_order():
    check(tbm.solve_many(iter(markets())), markets())
    assert tbm.solve_many([]) == []


def test_small_markets_go_in_batches(capsys):
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *arguments):
            self.jobs += 1
            return super().submit(*arguments)

    with Counting(2) as pool:
        tbm.solve_many(markets() * 20, pool, progress=True)
    assert 1 < pool.jobs < 1000
    assert "/3000" in capsys.readouterr().err


def test_one_market_and_one_start_in_many_threads():
    market = tbm.generate("paper", 3)
    start = tbm.solve(market.replace(trust=0.9))
    with ThreadPoolExecutor(6) as pool:
        found = set(pool.map(lambda _: tbm.solve(market, start=start).matches, range(30)))
    assert found == {tbm.solve(market, start=start).matches}


def test_a_failure_is_named_and_loses_nothing_else():
    with pytest.raises(tbm.BatchError, match=r"1 of 4 markets failed.*market 2: MarketError") as caught:
        tbm.solve_many([*markets()[:2], "market.json", markets()[2]])
    assert list(caught.value.errors) == [2]
    assert caught.value.results.pop(2) is None
    check(caught.value.results, markets()[:3])


def test_the_time_limit_is_for_each_market():
    assert [r.status for r in tbm.solve_many([auction(2000, 200), markets()[1]], time_limit=0.3)] == [
        "time_limit",
        "optimal",
    ]


def test_a_process_pool_and_one_that_breaks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        check(tbm.solve_many(markets(), pool), markets())
        assert pool.submit(os._exit, 1).exception()
        with pytest.raises(tbm.BatchError, match="market 0: BrokenProcessPool"):
            tbm.solve_many(markets(), pool)


def test_a_dask_cluster_that_loses_a_worker(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.chdir(tmp_path)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, worker_dashboard_address="127.0.0.1:0") as cluster, Client(cluster) as client:
        for executor in (client, client.get_executor()):
            check(tbm.solve_many(markets(), executor), markets())
        victim, pid = next(iter(client.run(os.getpid).items()))
        killed, finished = threading.Event(), threading.Event()

        def kill_when_busy():
            while not finished.wait(0.01):
                if client.processing().get(victim):
                    os.kill(pid, 9)
                    killed.set()
                    return

        killer = threading.Thread(target=kill_when_busy)
        killer.start()
        slow = [auction(300, 40, seed, size=(3, 6)) for seed in range(8)]
        results = tbm.solve_many(slow, client.get_executor())
        finished.set()
        killer.join()
    assert killed.is_set()
    check(results, slow)
