"""Some rows of a proof and its goal, in floats, over the variables that are still free."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._common.checks import Floats
from ..checker import Ints
from .transcript import Transcript

EXACT = 2.0**52  # below which sums of whole floats are exact
LONGEST_DOMINATED = 300  # terms in a row that is compared with others


@dataclass(eq=False)
class Constraint:
    """The sum of the coefficients times the columns is at most the limit, or equal to it."""

    columns: Ints
    coefficients: Floats
    limit: float
    is_equation: bool = False
    position: int = -1  # among the proof's rows. A cut has none until it is proved, nor has a sum to branch on


class Matrix:
    """Constraints as one list of entries."""

    def __init__(self, constraints: Sequence[Constraint], width: int) -> None:
        self.height, self.width = len(constraints), width
        self.row = np.repeat(np.arange(self.height), [len(each.columns) for each in constraints])
        self.column = np.concatenate([np.zeros(0, np.int64), *(each.columns for each in constraints)])
        self.entry = np.concatenate([np.zeros(0), *(each.coefficients for each in constraints)])
        self.limit = np.array([each.limit for each in constraints], np.float64)
        self.is_equation = np.array([each.is_equation for each in constraints], bool)

    def by_row(self, terms: Floats) -> Floats:
        return np.bincount(self.row, terms, self.height).astype(np.float64, copy=False)

    def times(self, values: Floats) -> Floats:
        return self.by_row(self.entry * values[self.column])

    def combined(self, multiples: Floats) -> Floats:
        return np.bincount(self.column, self.entry * multiples[self.row], self.width).astype(np.float64, copy=False)

    def sizes(self, upper: Floats) -> Floats:
        """No part of a row's sum is larger."""
        return self.by_row(abs(self.entry) * (upper + 1)[self.column]) + abs(self.limit)

    def reach(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each row's sum can be."""
        low, high = self.entry * lower[self.column], self.entry * upper[self.column]
        return self.by_row(np.minimum(low, high)), self.by_row(np.maximum(low, high))


class Subproblem:
    """Maximise `gain`. The row at `goal` says that it is at least `cutoff`, and is `unit` times as large."""

    def __init__(self, proof: Transcript, goal: int, positions: Sequence[int]) -> None:
        self.proof, self.goal, self.positions = proof, goal, positions
        objective, *rows = (proof.without_fixed(proof.rows[position]) for position in (goal, *positions))
        used = np.zeros(len(proof.upper), bool)
        used[np.concatenate([row.variables for row in (objective, *rows)])] = True
        self.variables, self.column_of = used.nonzero()[0], np.where(used, used.cumsum() - 1, -1)
        self.unit = max(abs(objective.coefficients), default=0) or 1
        self.gain = np.zeros(len(self.variables))
        self.gain[self.column_of[objective.variables]] = -objective.coefficients / self.unit
        self.cutoff = -max(min(objective.limit, self.unit << 200), -self.unit << 200) / self.unit
        self.constraints = [
            Constraint(self.column_of[variables], coefficients.astype(np.float64), float(limit), is_equation, position)
            for (variables, coefficients, limit, is_equation), position in zip(rows, positions, strict=True)
        ]
        matrix = Matrix(self.constraints, len(self.variables))
        lower, upper = self.bounds()
        least, most = matrix.reach(lower, upper)
        broken = (least > matrix.limit) | (matrix.is_equation & (most < matrix.limit))
        self.suspects = [positions[n] for n in broken.nonzero()[0]]  # each may be a contradiction by itself
        # A sum in floats may be a little off, so a row with large figures is always kept.
        binding = broken | (most > matrix.limit) | (matrix.is_equation & (least < most)) | (matrix.sizes(upper) > EXACT)
        self.constraints = _undominated(self.constraints[n] for n in binding.nonzero()[0])

    def bounds(self) -> tuple[Floats, Floats]:
        return self.proof.lower[self.variables].astype(np.float64), self.proof.upper[self.variables].astype(np.float64)


def _undominated(constraints: Iterable[Constraint]) -> list[Constraint]:
    """Without each plain sum that is part of another with no higher limit. No variable is negative."""
    kept, holding = [], defaultdict[int, list[tuple[set[int], float]]](list)
    for each in sorted(constraints, key=lambda each: (-len(each.columns), not each.is_equation)):
        if 0 < len(each.columns) <= LONGEST_DOMINATED and (each.coefficients == 1).all():
            columns = set(each.columns.tolist())
            others = holding[min(columns)]
            if not each.is_equation and any(limit <= each.limit and columns <= other for other, limit in others):
                continue
            for column in columns:
                holding[column].append((columns, each.limit))
        kept.append(each)
    return sorted(kept, key=lambda each: each.position)
