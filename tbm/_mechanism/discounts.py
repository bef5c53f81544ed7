"""The programme of Day and Cramton: how much to take off each VCG utility, given the sets found so far.

The discounts d have the least total, and then the least norm, at which each set's add up to its excess. For a large
enough M that is just the point of the polyhedron that is nearest to -M (1, ..., 1) (Mangasarian, 1984), and a nearest
point is a problem of non-negative least squares (Lawson and Hanson, chapter 23). M only picks the rows that bind:
the discounts are worked out from these alone, and so lose no precision to it.
"""

from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from .._common.checks import Floats
from .._common.errors import MarketError

_PULLS = [8.0**n for n in range(9)]  # values of M, in units of the largest excess
_ROUNDING = 1e-12  # in the same unit


def require_scipy() -> None:
    if find_spec("scipy") is None:
        raise MarketError("core payments need SciPy: install it, or the core extra of tbm-solver")


class Discounts:
    """Each row says row @ d >= excess. The first keep every discount from 0 to the agent's VCG utility."""

    def __init__(self, utilities: Floats) -> None:
        count = len(utilities)
        self._utilities = utilities
        self._rows, self._excess = np.vstack([np.eye(count), -np.eye(count)]), np.append(np.zeros(count), -utilities)
        self._binding = np.arange(count)
        self._pulls = iter(_PULLS)
        self._pull = next(self._pulls)

    def add(self, members: NDArray[np.bool_], most: float) -> None:
        """A set whose utilities add up to at most this, which is not negative."""
        self._rows = np.vstack([self._rows, members])
        self._excess = np.append(self._excess, self._utilities[members].sum() - most)

    @property
    def binding(self) -> list[int]:
        """The sets, in the order in which they were added, on which the last solution rests."""
        return [row - 2 * len(self._utilities) for row in self._binding.tolist() if row >= 2 * len(self._utilities)]

    def utilities(self) -> Floats:
        """Once some set has an excess. Few rows bind, so it starts from those that did, and adds those it breaks."""
        from scipy.optimize import nnls

        unit = self._excess.max()
        excess, working = self._excess / unit, np.union1d(self._binding, [len(self._excess) - 1])
        while True:
            self._binding = binding = working[_binding_rows(self._rows[working], excess[working], self._pull)]
            rows = self._rows[binding]
            # The total is least if it is a sum of the binding rows, with no negative multiple.
            if nnls(rows.T, np.ones(rows.shape[1]), maxiter=50 * len(rows))[1] > 1e-9:
                if len(working) == len(fuller := np.union1d(working, np.arange(len(self._utilities)))):
                    self._pull_harder()
                working = fuller
                continue
            discounts = np.linalg.lstsq(rows, excess[binding], rcond=None)[0]
            broken = np.flatnonzero(self._rows @ discounts < excess - _ROUNDING)
            if len(working) == len(working := np.union1d(working, broken)):
                return np.asarray(np.clip(self._utilities - unit * discounts, 0, self._utilities))

    def _pull_harder(self) -> None:
        if (pull := next(self._pulls, None)) is None:
            raise MarketError("no core payments: their programme is too ill-conditioned to be solved exactly")
        self._pull = pull


def _binding_rows(rows: Floats, excess: Floats, pull: float) -> NDArray[np.bool_]:
    """Those with a positive multiplier at the point that is nearest to -pull (1, ..., 1)."""
    from scipy.optimize import nnls

    count = rows.shape[1]
    # In this unit that point is about 1 away, where the method is most accurate.
    distances = (excess + pull * rows.sum(axis=1)) / ((pull + 1) * np.sqrt(count))
    target = np.append(np.zeros(count), 1.0)
    return np.asarray(nnls(np.vstack([rows.T, distances]), target, maxiter=50 * len(rows))[0] > 0)
