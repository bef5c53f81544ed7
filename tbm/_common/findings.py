"""A reader stops at the first error, and sums up its doubts. While `gathering`, it goes on and tells them all."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from .display import listed
from .errors import MarketError, warn

_errors: ContextVar[list[str] | None] = ContextVar("errors", default=None)


@contextmanager
def gathering(errors: list[str] | None) -> Iterator[None]:
    """Errors go into the list. With None they are raised again."""
    token = _errors.set(errors)
    try:
        yield
    finally:
        _errors.reset(token)


def is_gathering() -> bool:
    return _errors.get() is not None


def report(message: str) -> None:
    """An error after which the caller can go on, without whatever was wrong."""
    if (errors := _errors.get()) is None:
        raise MarketError(message) from None
    errors.append(message)


@contextmanager
def going_on() -> Iterator[None]:
    """Reports an error of the block, which is then left."""
    try:
        yield
    except MarketError as error:
        if not is_gathering():
            raise
        report(str(error))


def warn_of(heading: str, cases: Sequence[str]) -> None:
    """One warning for all the cases, or one for each while gathering."""
    if is_gathering():
        for case in cases:
            warn(f"{heading}: {case}")
    elif cases:
        warn(f"{heading}: {listed(cases)}")


def warn_of_first(doubts: Sequence[str]) -> None:
    """Of doubts that differ in their cell alone."""
    if is_gathering() or len(doubts) < 2:
        for doubt in doubts:
            warn(doubt)
    else:
        warn(f"{doubts[0]} ({len(doubts) - 1:,} more like it; tbm check lists them)")
