"""Cuts from one tight row with unequal coefficients: mixed-integer rounding (Marchand and Wolsey, 2001), and covers."""

from collections.abc import Collection

import numpy as np

from .._common.checks import Floats
from .cuts import Deriver, Side
from .gomory import LEAST_FRACTION, round_sum

MOST_ROWS = 50
MOST_DIVISORS = 6


def separate_knapsacks(deriver: Deriver, stated: Collection[int]) -> None:
    """`stated` are the positions of the rows that are not cuts themselves."""
    matrix, relaxation = deriver.matrix, deriver.relaxation
    tight = (matrix.limit - matrix.times(deriver.values)) * relaxation.scale < 1e-6
    rows = (tight & (relaxation.scale < 1) & np.isin(relaxation.above, list(stated))).nonzero()[0]
    for row in rows[np.argsort(-abs(relaxation.prices[rows]), kind="stable")][:MOST_ROWS]:
        constraint = relaxation.constraints[row]
        values, sizes = deriver.values[constraint.columns], abs(constraint.coefficients)
        fractional = sizes[abs(values - np.rint(values)) > LEAST_FRACTION]
        if not len(fractional):
            continue
        alone, taken = np.arange(matrix.height) == row, np.unique(sizes[values > LEAST_FRACTION])[::-1]
        for divisor in {*np.unique(fractional)[-MOST_DIVISORS:], taken[0], sizes.max()}:
            round_sum(deriver, alone / divisor)
        if (constraint.coefficients > 0).all():
            for divisor in taken[:MOST_DIVISORS]:
                for cover in (values > LEAST_FRACTION, values > 1 - LEAST_FRACTION):
                    _count(deriver, row, np.maximum(sizes // divisor, cover))


def _count(deriver: Deriver, row: int, scores: Floats) -> None:
    """Limits the items' total score by greedy filling, whose price is that of the first item that does not fit."""
    constraint = deriver.relaxation.constraints[row]
    columns, sizes = constraint.columns, constraint.coefficients
    order = np.argsort(-scores / sizes, kind="stable")
    room = constraint.limit - sizes @ deriver.lower[columns]
    over = order[np.cumsum((sizes * (deriver.upper - deriver.lower)[columns])[order]) > room]
    if len(over) and scores[over[0]]:
        wanted, multiples = np.zeros(deriver.matrix.width), np.zeros(deriver.matrix.height)
        wanted[columns], multiples[row] = scores, scores[over[0]]
        deriver.derive(wanted, int(sizes[over[0]]), [Side(multiples)], None)
