"""What `tbm` raises and warns of."""

import sys
import warnings
from types import FrameType


class MarketError(ValueError):
    """Bad input of any kind. The message says which entry is wrong, and why."""


class TimeLimitError(MarketError):
    """The time limit came before the proof that payments need, or before any feasible allocation."""


class InfeasibleError(MarketError):
    """No allocation keeps the rules. `valuations` and `limits` are the positions of some that cannot all hold."""

    valuations: tuple[int, ...] = ()
    limits: tuple[int, ...] = ()


class MarketWarning(UserWarning):
    """Input that is allowed, but may not be what was meant."""


def warn(message: str) -> None:
    """Warns at the line of the user's program that called into the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and (frame.f_globals.get("__package__") or "").partition(".")[0] == "tbm":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MarketWarning, stacklevel=level)
