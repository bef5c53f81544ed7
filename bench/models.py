"""A market in the forms that the solvers read."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np

import tbm
from tbm._formats.programme import Programme

MATRIX_ENTRIES = 100_000_000
SIDES = ("valuations", "bids")


class Models:
    """Writes each of a market's files into a folder when it is first asked for."""

    def __init__(self, market: tbm.Market, folder: Path) -> None:
        self.market, self.folder = market, folder

    def path(self, file: str) -> Path | None:
        """None if the market has no such form, or it would be too large."""
        path = self.folder / file
        if path.exists():
            return path
        if path.suffix == ".json":
            self.market.write(path)
        elif self.programme is None:
            return None
        elif path.suffix == ".mps":
            tbm.export(self.market, path)
        elif path.suffix == ".npz":
            np.savez(path, **arrays(self.programme))
        elif (matrix := gains(self.programme)) is not None:
            np.save(path, matrix)
        return path if path.exists() else None

    @cached_property
    def programme(self) -> Programme | None:
        try:
            return Programme(self.market)
        except tbm.MarketError:
            return None


def arrays(programme: Programme) -> dict[str, np.ndarray]:
    column, row, coefficient = programme.entries()
    most, exact = np.array([r.most for r in programme.rows], int), np.array([r.exact for r in programme.rows], bool)
    entries = {"column": column, "row": row, "coefficient": coefficient}
    return {"weights": programme.weights(), "bounds": programme.bounds(), "most": most, "exact": exact, **entries}


def gains(programme: Programme) -> np.ndarray | None:
    """The matrix of an assignment problem with the same optimum, if the market is one.

    It is one when every offer has one task and at most one exclusion, and there is no other kind of row. A set of
    offers that exclude each other is then one line of the matrix, and an entry is the best trade between two sets, or
    0. Lines of zeros are left out.
    """
    supply = [row.meaning[0] == "supply" for row in programme.rows]
    plain = all(row.meaning[0] == "supply" or (row.meaning[0] in SIDES and row.most == 1) for row in programme.rows)
    if not plain or any(block.most != 1 or min(block.coefficients) < -1 for block in programme.blocks):
        return None
    if any(block.rows.shape[1] > 2 or any(supply[row] for row in block.rows[0, 1:]) for block in programme.blocks):
        return None
    buyers, sellers, wants, on_offer = {}, {}, [], defaultdict(list)
    for block in programme.blocks:
        exclusion = int(block.rows[0, 1]) if block.rows.shape[1] > 1 else block.name
        if block.coefficients[0] < 0:
            on_offer[block.rows[0, 0]].append((sellers.setdefault(exclusion, len(sellers)), -block.weights[0]))
        else:
            wants.append((buyers.setdefault(exclusion, len(buyers)), block))
    for pool, row in enumerate(programme.rows):
        for good in range(row.most if supply[pool] else 0):  # in an auction the bids have become limits
            on_offer[pool].append((sellers.setdefault((pool, good), len(sellers)), 0.0))
    if len(buyers) * len(sellers) > MATRIX_ENTRIES:
        return None
    matrix, offers = np.zeros((len(buyers), len(sellers))), {}
    for buyer, block in wants:
        pools = block.rows[:, 0]
        if pools[0] not in offers:  # the same for every valuation of the task
            listed = [(n, *offer) for n, pool in enumerate(pools) for offer in on_offer[pool]]
            offers[pools[0]] = [np.array(values) for values in zip(*listed, strict=True)]
        choice, seller, cost = offers[pools[0]]
        np.maximum.at(matrix[buyer], seller, block.weights[choice] - cost)
    return matrix[np.ix_(matrix.any(axis=1), matrix.any(axis=0))]
