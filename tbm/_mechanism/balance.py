"""The threshold rule of Parkes, Kalagnanam and Eso: pivots raised until the operator expects no deficit."""

import math

from .._common.errors import MarketError
from .._model.results.verify import TOLERANCE


def balance(welfare: float, pivots: dict[str, float]) -> tuple[dict[str, float], float]:
    """The raised pivots, and the cut: the least that, taken off each expected gain, leaves no more than the welfare."""
    gains = sorted((welfare - pivot for pivot in pivots.values() if pivot < welfare), reverse=True)
    room = math.fsum([welfare, *(pivot - welfare for pivot in pivots.values() if pivot > welfare)])
    if room < -TOLERANCE * max(map(abs, [welfare, *pivots.values()])):
        raise MarketError(f"no balanced payments: even if no agent gains, the expected deficit is {-room:.6g}")
    # What a cut leaves is the most, over n, that it leaves of the n largest gains. So it must suffice for every n.
    cut, total, room = 0.0, 0.0, max(room, 0.0)
    for count, gain in enumerate(gains, 1):
        total += gain
        cut = max(cut, (total - room) / count)
    return {name: max(pivot, min(welfare, pivot + cut)) for name, pivot in pivots.items()}, cut
