"""Why the required valuations cannot all be served."""

from collections.abc import Callable

from .._common import checks
from .._common.checks import Ints
from .._common.errors import InfeasibleError
from .._engine import Control
from .._model.market import Market

Probe = Callable[[Market, str | None, Ints, Control], bool | None]


def refusal(market: Market, absent: str | None, control: Control, can_serve: Probe) -> InfeasibleError:
    where = "" if absent is None else f" without {checks.show(absent)}"
    return InfeasibleError(f"the required valuations cannot all be served{where}")
