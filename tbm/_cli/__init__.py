"""The `tbm` command."""

import errno
import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from .._common.display import printable
from .._common.errors import InfeasibleError, MarketError, MarketWarning, TimeLimitError
from .messages import BAD_INPUT, BROKEN_PIPE, INFEASIBLE, INTERRUPTED, TIME_LIMIT, say
from .parser import make_parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", MarketWarning)
            warnings.showwarning = _warn
            options = make_parser().parse_args(arguments)
            with _logging() if getattr(options, "verbose", False) else nullcontext():
                status: int = options.run(options)
            sys.stdout.flush()
            return status
    except TimeLimitError as error:
        return say(str(error), TIME_LIMIT)
    except InfeasibleError as error:
        return say(f"infeasible: {error}", INFEASIBLE)
    except MarketError as error:
        return say(f"error: {error}", BAD_INPUT)
    except OSError as error:
        if _is_broken_pipe(error):  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return BROKEN_PIPE
        return say(f"error: cannot write {error.filename or 'the output'}: {error.strerror}", BAD_INPUT)
    except MemoryError:
        return say("error: out of memory", 1)
    except KeyboardInterrupt:
        return say("interrupted", INTERRUPTED)


def _is_broken_pipe(error: OSError) -> bool:
    """Windows calls a pipe that has lost its reader an invalid argument."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return on_windows or isinstance(error, BrokenPipeError)


@contextmanager
def _logging() -> Iterator[None]:
    """The package's log as bare lines on standard error. A program that calls `main` gets its logger back as it was."""
    logger, handler = logging.getLogger("tbm"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Printable())
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(record.getMessage())


def _warn(message: object, *_: object, **__: object) -> None:
    say(f"warning: {message}")
