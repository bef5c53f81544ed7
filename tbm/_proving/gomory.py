"""Gomory's mixed-integer cuts (1960), from rows of the tableau, as split cuts with whole coefficients.

Rounding each entry of the row to a whole number gives the split, and what is left over gives each side's multiples
(Cook, Dash, Fukasawa and Goycoolea, 2009).
"""

import numpy as np

from .._common.checks import Floats
from .cuts import Deriver, Side

MOST_TRIES = 50
LEAST_FRACTION = 0.01
LARGEST_COEFFICIENT = 2000
DIVISOR = 1 << 20  # so the multiples have twenty binary places


def separate_gomory(deriver: Deriver) -> None:
    relaxation = deriver.relaxation
    distance = abs(deriver.values - np.rint(deriver.values))
    inverse = np.zeros(relaxation.rows)
    for column in np.argsort(-distance, kind="stable")[:MOST_TRIES].tolist():
        if distance[column] > LEAST_FRACTION and relaxation.simplex.inverse_row(relaxation.rows + column, inverse):
            round_sum(deriver, inverse * relaxation.scale)


def round_sum(deriver: Deriver, multiples: Floats) -> None:
    """The mixed-integer rounding of this sum of the rows, with their slacks."""
    matrix, sign = deriver.matrix, np.where(deriver.at_upper, -1.0, 1.0)
    entries = matrix.combined(multiples)
    fraction = float(multiples @ matrix.limit - entries @ deriver.nearest) % 1
    if not LEAST_FRACTION < fraction < 1 - LEAST_FRACTION:
        return

    def split_up(figures: Floats) -> tuple[Floats, Floats, Floats]:
        """The whole part, the rest, and the cut's coefficient, for a distance from a bound."""
        whole = np.ceil(figures - fraction)
        rest = np.where(abs(figures - whole) > 1e-9, figures - whole, 0)
        return whole, rest, np.maximum(rest / fraction, -rest / (1 - fraction))

    whole, _, of_columns = split_up(sign * entries)
    whole_rows, rest, of_rows = split_up(multiples)
    of_rows[matrix.is_equation] = 0
    wanted = matrix.combined(of_rows) - sign * of_columns
    if not 1e-9 < (largest := abs(wanted).max()) < 1e9:
        return
    # A multiple of 840 keeps fractions with small denominators exact.
    size = 840 * 2.0 ** np.floor(np.log2(LARGEST_COEFFICIENT / 840 / largest))
    split = sign * whole - matrix.combined(whole_rows)
    sides = []
    for share in (-fraction, 1 - fraction):
        rows = np.rint(size * DIVISOR * (of_rows + rest / share))
        sides.append(Side(np.where(matrix.is_equation, rows, rows.clip(0)), round(size * DIVISOR / abs(share))))
    deriver.derive(deriver.rounded(size * wanted), DIVISOR, sides, (split, float(split @ deriver.values) // 1))
