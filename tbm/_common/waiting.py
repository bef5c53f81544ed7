"""Waiting for other threads and processes in short spells, since on Windows Ctrl-C does not end a wait."""

from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

Key = TypeVar("Key")
Answer = TypeVar("Answer")
_SPELL = 0.05  # seconds


def as_completed(futures: Collection[Future[Answer]]) -> Iterator[Future[Answer]]:
    done: SimpleQueue[Future[Answer]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left = len(futures)
    while left:
        with suppress(Empty):
            yield done.get(timeout=_SPELL)
            left -= 1


def mapped(pool: Executor, work: Callable[[Key], Answer], keys: Iterable[Key]) -> Iterator[Answer]:
    """As `pool.map`, but it is for the caller to cancel what is left."""
    for future in [pool.submit(work, key) for key in keys]:
        while not future.done():
            wait([future], _SPELL)
        yield future.result()
