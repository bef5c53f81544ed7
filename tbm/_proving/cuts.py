"""Cuts, each with its proof: assume the opposite, and reach a contradiction on both sides of a split.

The separators only propose coefficients and multiples. A cut's limit is worked out here from those, in floats that
hold whole numbers exactly, so the checker's sums come out the same.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._common.checks import Floats
from .relaxation import Relaxation
from .subproblem import EXACT, Constraint
from .transcript import opposite, whole_row

LEAST_EXCESS = 1e-4  # the distance by which a cut must pass the relaxation's solution
MOST_PARALLEL = 0.95  # the cosine between two cuts of a round


class Side(NamedTuple):
    """Multiples of the relaxation's rows and, if there is a split, of this side's row."""

    rows: Floats
    split: float = 0


class Cut(NamedTuple):
    constraint: Constraint
    divisor: int  # each side's sum is at least the cut times this
    sides: Sequence[Side]
    split: tuple[Floats, float] | None  # the first side's coefficients and limit; the second has the opposite
    depth: float


class Deriver:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.matrix = relaxation, relaxation.matrix
        self.lower, self.upper = relaxation.problem.bounds()
        self.values = np.clip(relaxation.values, self.lower, self.upper)
        self.at_upper = self.upper - self.values < self.values - self.lower
        self.nearest = np.where(self.at_upper, self.upper, self.lower)
        self.sizes = self.matrix.sizes(self.upper)
        self.cuts: list[Cut] = []

    def rounded(self, coefficients: Floats) -> Floats:
        """Each the way that costs nothing at its column's nearest bound."""
        return np.where(self.at_upper, np.ceil(coefficients - 1e-6), np.floor(coefficients + 1e-6))

    def derive(self, wanted: Floats, divisor: int, sides: Sequence[Side], split: tuple[Floats, float] | None) -> None:
        """Keeps the cut with these coefficients and the least limit that all the sides show, if it cuts."""
        limit = -np.inf
        for side, sign in zip(sides, (1, -1), strict=False):
            total, most = self.matrix.combined(side.rows), side.rows @ self.matrix.limit
            size = abs(side.rows) @ self.sizes + divisor * abs(wanted) @ (self.upper + 1)
            if split is not None:
                total += sign * side.split * split[0]
                most += side.split * (split[1] if sign > 0 else -split[1] - 1)
                size += side.split * (abs(split[0]) @ (self.upper + 1) + abs(split[1]) + 1)
            if not size < EXACT:
                return
            rest = divisor * wanted - total
            limit = max(limit, float(most + rest @ np.where(rest > 0, self.upper, self.lower)) // divisor)
        columns = wanted.nonzero()[0]
        if len(columns):
            common = int(np.gcd.reduce(wanted[columns].astype(np.int64)))
            cut = Constraint(columns, wanted[columns] / common, limit // common)
            depth = (cut.coefficients @ self.values[columns] - cut.limit) / np.linalg.norm(cut.coefficients)
            if depth > LEAST_EXCESS:
                self.cuts.append(Cut(cut, divisor * common, sides, split, float(depth)))

    def best(self, most: int) -> list[Cut]:
        """The deepest, without those that are nearly parallel to a deeper one."""
        chosen: list[Cut] = []
        directions = np.zeros((most, self.matrix.width), np.float32)
        for cut in sorted(self.cuts, key=lambda cut: -cut.depth):
            columns, direction = cut.constraint.columns, cut.constraint.coefficients
            direction = direction / np.linalg.norm(direction)
            if len(chosen) < most and not (directions[: len(chosen), columns] @ direction > MOST_PARALLEL).any():
                directions[len(chosen), columns] = direction
                chosen.append(cut)
        return chosen

    def prove(self, cut: Cut) -> None:
        """Makes it a row of the proof."""
        problem, constraint = self.relaxation.problem, cut.constraint
        proof, variables = problem.proof, problem.variables
        constraint.position = proof.assume(
            opposite(whole_row(variables[constraint.columns], constraint.coefficients, constraint.limit))
        )
        if cut.split is not None:
            columns = cut.split[0].nonzero()[0]
            proof.assume(whole_row(variables[columns], cut.split[0][columns], cut.split[1]))
        for side in cut.sides:
            used = side.rows.nonzero()[0]
            multiples = dict(zip(self.relaxation.above[used].tolist(), map(int, side.rows[used]), strict=True))
            multiples |= {constraint.position + 1: int(side.split)} if side.split else {}
            proof.close(multiples | {constraint.position: cut.divisor})
