"""What the programme's shape says about a proof: its independent components, and its interchangeable variables."""

import numpy as np

from ..checker import Ints, Programme


def components(programme: Programme) -> tuple[Ints, Ints]:
    """A label for each variable and for each row, the same where rows connect them."""
    count = len(programme.rows)
    parent, first_row = list(range(count + 1)), np.full(len(programme.upper), count)

    def root(row: int) -> int:
        while parent[row] != row:
            parent[row] = parent[parent[row]]
            row = parent[row]
        return row

    for position, row in enumerate(programme.rows):
        first_row[row.variables] = np.minimum(first_row[row.variables], position)
        for earlier in np.unique(first_row[row.variables]).tolist():
            parent[root(earlier)] = root(position)
    labels = np.array([root(row) for row in range(count + 1)])
    return labels[first_row], labels[:count]


def alike(programme: Programme, variables: Ints) -> list[Ints]:
    """Sets of places in `variables`, whose members gain the same from the same slices, whoever's they are.

    Where such a set's total is fractional, a branch on one member only moves the fraction to another. A wrong set
    can cost only time, so a hash will do.
    """
    key = np.zeros(len(programme.upper), np.uint64)
    salts = np.random.default_rng(0).integers(1 << 63, size=len(programme.supply_rows), dtype=np.uint64)
    for salt, position in zip(salts, programme.supply_rows, strict=True):
        row = programme.rows[position]
        key[row.variables] += salt * row.coefficients.astype(np.int64).astype(np.uint64)
    valuations, sets = programme.market.valuations, dict[object, list[int]]()
    for place, (variable, slices) in enumerate(zip(variables.tolist(), key[variables].tolist(), strict=True)):
        if slices:
            sets.setdefault((slices, programme.gains[variable]), []).append(place)
        elif variable < len(valuations):
            sets.setdefault((frozenset(valuations[variable].tasks), valuations[variable].money), []).append(place)
    return [np.array(places) for places in sets.values() if len(places) > 1]
