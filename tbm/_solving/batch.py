"""Many markets at once, on threads or on any executor."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Protocol, runtime_checkable

from .._common import checks
from .._common.errors import MarketError
from .._common.progress import bar
from .._common.waiting import as_completed
from .._engine import Control
from .._model.markets.hypergraph import Hypergraph, market_of
from .._model.markets.market import Market, content_of
from .._model.results.result import Outcome, Result, outcome_of
from .solve import run, seconds

Problem = Market | Hypergraph
_BATCH_ENTRIES = 1000  # tasks named in the offers of one batch: a few milliseconds of solving, for small markets
_BATCHES_PER_CORE = 4  # at least, so that one slow batch does not leave the other cores idle at the end


@runtime_checkable
class Cluster(Protocol):
    """Such as a Dask `Client`, whose own `submit` gives futures of another kind."""

    def get_executor(self) -> Executor: ...


class BatchError(MarketError):
    """Some markets failed. `errors` has the exception at each one's position, and `results` the rest, in order."""

    def __init__(self, results: list[Result | None], errors: dict[int, BaseException]) -> None:
        super().__init__(results, errors)
        self.results, self.errors = results, errors

    def __str__(self) -> str:
        first = [f"market {n}: {type(error).__name__}: {error}" for n, error in sorted(self.errors.items())[:3]]
        return f"{len(self.errors)} of {len(self.results)} markets failed, and .results has the others; " + "; ".join(
            first
        )


def solve_many(
    markets: Iterable[Problem],
    executor: Executor | Cluster | None = None,
    *,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> list[Result]:
    """Solves every market, and returns the results in the same order.

    Args:
        executor: any `concurrent.futures.Executor` or a Dask `Client`, which is left running; by default a thread
            for each core.
        time_limit: seconds for each market.
        progress: whether to show a bar; by default on a terminal, once it takes long.

    Raises:
        BatchError: if any market failed, once all the others are solved.
    """
    problems, limit = list(checks.sequence(markets, "markets")), seconds(time_limit)
    if isinstance(executor, Cluster):
        executor = executor.get_executor()
    if executor is not None and not hasattr(executor, "submit"):
        raise MarketError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {checks.show(executor)}"
        )
    results: list[Result | None] = [None] * len(problems)
    errors: dict[int, BaseException] = {}
    sizes = {}
    for n, problem in enumerate(problems):
        try:
            sizes[n] = len(content_of(market_of(problem)).layout.arrays.task)
        except MarketError as error:
            errors[n] = error

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    pool = ThreadPoolExecutor(cores) if executor is None else executor
    control = Control() if isinstance(pool, ThreadPoolExecutor) else None  # it cannot reach other processes
    futures: dict[Future[list[Outcome | Exception]], list[int]] = {}
    try:
        for batch in _batches(sizes, most=max(len(problems) // (_BATCHES_PER_CORE * cores), 1)):
            try:
                futures[pool.submit(_solve_batch, [problems[n] for n in batch], limit, control)] = batch
            except Exception as error:  # a pool that has broken takes no more
                errors.update(dict.fromkeys(batch, error))
        with bar(len(sizes), "markets", progress) as advance:
            for future in as_completed(futures):
                batch = futures[future]
                try:
                    outcomes = future.result()
                except Exception as error:
                    outcomes = [error] * len(batch)
                for n, outcome in zip(batch, outcomes, strict=True):
                    if isinstance(outcome, Exception):
                        errors[n] = outcome
                    else:
                        results[n] = Result(problems[n], outcome)
                advance(len(batch))
    finally:
        for future in futures:
            future.cancel()
        if control is not None:
            control.cancel()
        if executor is None:
            pool.shutdown()
    if errors:
        raise BatchError(results, errors) from errors[min(errors)]
    return [result for result in results if result is not None]


def _batches(sizes: dict[int, int], most: int) -> Iterator[list[int]]:
    batch: list[int] = []
    entries = 0
    for n, size in sizes.items():
        if batch and (entries + size > _BATCH_ENTRIES or len(batch) == most):
            yield batch
            batch, entries = [], 0
        batch.append(n)
        entries += size
    if batch:
        yield batch


def _solve_batch(problems: Sequence[Problem], limit: float, parent: Control | None) -> list[Outcome | Exception]:
    """Sends back the numbers alone, since the caller has the markets."""
    outcomes: list[Outcome | Exception] = []
    for problem in problems:
        try:
            outcomes.append(outcome_of(run(problem, Control(limit, parent=parent))))
        except Exception as error:
            outcomes.append(error)
    return outcomes
