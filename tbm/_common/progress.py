"""Progress on standard error, shown only on a terminal and only once the work has taken a while."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Event, Lock, Thread
from time import monotonic

DELAY = 0.5  # seconds before anything shows, so that quick work leaves the terminal alone
_REDRAW = 0.2  # seconds for which a line stays, so that it can be read


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _size() -> tuple[int | None, int | None]:
    """None leaves it to tqdm, which would draw nothing on a terminal that gives its size as 0."""
    with suppress(AttributeError, OSError, ValueError):
        if not all(os.get_terminal_size(sys.stderr.fileno())):
            return 80, 24
    return None, None


@contextmanager
def bar(total: int | None, unit: str, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    """Gives a function that advances the bar. `wanted` overrides the choice by terminal."""
    if not (_on_terminal() if wanted is None else wanted):
        yield lambda count: None
        return
    from tqdm import tqdm

    lock, done = Lock(), Event()

    def advance(count: int) -> None:
        with lock:
            shown.update(count)

    def tick() -> None:
        """A bar is drawn only when it advances, and one step may take all the time."""
        while not done.wait(_REDRAW):
            advance(0)

    (columns, rows), delay = _size(), 0 if wanted else DELAY
    with tqdm(
        total=total, unit=f" {unit}", delay=delay, leave=False, miniters=0, smoothing=0, ncols=columns, nrows=rows
    ) as shown:
        ticker = Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield advance
        finally:
            done.set()
            ticker.join()


@contextmanager
def search_line() -> Iterator[Callable[[float, float], None] | None]:
    """Gives a `progress` function for `tbm.solve`, and clears its line afterwards."""
    began = monotonic()
    due, width = began + DELAY, 0

    def show(welfare: float, bound: float) -> None:
        nonlocal due, width
        if monotonic() >= due:
            line = f"{monotonic() - began:.0f} s  no allocation yet  bound {bound:.8g}"
            if welfare > -math.inf:
                gap = f"{(bound - welfare) / max(abs(bound), abs(welfare)):.2%}" if bound > welfare else "0%"
                line = f"{monotonic() - began:.0f} s  incumbent {welfare:.8g}  bound {bound:.8g}  gap {gap}"
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            due, width = monotonic() + _REDRAW, len(line)

    try:
        yield show if _on_terminal() else None
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
