"""Zero-half cuts (Caprara and Fischetti, 1996): nearly tight rows whose sum is even on the left and odd on the right.

Gaussian elimination modulo 2 clears the columns that are furthest from their bounds first.
"""

import numpy as np

from .cuts import Deriver, Side

MOST_TRIES = 300
WHOLE = 1e-6


def separate_zero_half(deriver: Deriver) -> None:
    matrix, relaxation = deriver.matrix, deriver.relaxation
    slack = np.maximum(matrix.limit - matrix.times(deriver.values), 0)
    distance = abs(deriver.values - deriver.nearest)
    cost = abs(relaxation.problem.gain - matrix.combined(relaxation.prices * relaxation.scale))
    # Columns at a bound come after those, the cheapest to move first: the relaxation would escape through them.
    order = np.lexsort((-cost, np.where(distance > WHOLE, distance, 0)))
    rank = np.argsort(order)
    resting = int((distance <= WHOLE).sum())
    odd = (matrix.entry % 2 == 1) & (slack < 1 - WHOLE)[matrix.row]
    left = [0] * matrix.height
    for row, bit in zip(matrix.row[odd].tolist(), rank[matrix.column[odd]].tolist(), strict=True):
        left[row] |= 1 << bit
    right = ((matrix.limit - matrix.times(deriver.nearest)) % 2 == 1).tolist()

    # A parity is the odd columns, whether the right side is odd, and the rows in the sum.
    pivots: dict[int, tuple[int, bool, int]] = {}
    found: dict[int, None] = {}
    rows = np.lexsort((np.bincount(matrix.row, minlength=matrix.height), slack.round(6)))
    for row in rows[slack[rows] < 1 - WHOLE].tolist():
        columns, is_odd, used = left[row], right[row], 1 << row
        while columns.bit_length() > resting and (pivot := pivots.get(columns.bit_length())):
            columns, is_odd, used = columns ^ pivot[0], is_odd ^ pivot[1], used ^ pivot[2]
        if is_odd and (columns.bit_length() <= resting or distance[order[columns.bit_length() - 1]] < 0.34):
            found[used] = None
        if columns.bit_length() <= resting and slack[row] > WHOLE:
            continue
        while pivot := pivots.get(columns.bit_length()):
            columns, is_odd, used = columns ^ pivot[0], is_odd ^ pivot[1], used ^ pivot[2]
        if is_odd and columns.bit_length() <= resting:
            found[used] = None
        if columns:
            pivots[columns.bit_length()] = columns, is_odd, used

    for used in sorted(found, key=int.bit_count)[:MOST_TRIES]:
        packed = np.frombuffer(used.to_bytes(matrix.height // 8 + 1, "little"), np.uint8)
        multiples = np.unpackbits(packed, count=matrix.height, bitorder="little").astype(np.float64)
        if multiples @ slack < 1 - WHOLE:
            deriver.derive(deriver.rounded(matrix.combined(multiples) / 2), 2, [Side(multiples)], None)
