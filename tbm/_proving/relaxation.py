"""A subproblem's linear relaxation in the engine's simplex, and its prices as whole multiples of the proof's rows."""

import math
from collections.abc import Sequence

import numpy as np

from .._common.checks import Floats
from .._engine import LinearProgramme, Settings
from ..checker import Ints
from .subproblem import Constraint, Matrix, Subproblem
from .transcript import Multiples

SETTINGS = Settings()
DENSE_ROWS, DENSE_PER_TERM, MOST_DENSE_ROWS = 100, 8, 600  # up to which the inverse of the basis is kept whole
SIFTING_FROM = 5000  # columns
SIFTED_BLOCKS = 400  # runs of columns, each of which gives its best in a round


class Relaxation:
    """The simplex has the rows' slacks first, and then the columns that `taken` lists."""

    def __init__(self, problem: Subproblem, constraints: Sequence[Constraint], first: Ints | None = None) -> None:
        """With the columns `first`, or all of them."""
        self.problem, self.constraints = problem, constraints
        self.matrix = matrix = Matrix(constraints, len(problem.variables))
        self.rows = rows = matrix.height
        lower, upper = problem.bounds()
        self.spread = float(abs(matrix.entry) @ upper[matrix.column]) + 1
        # By powers of 2, so that whole coefficients below 2^24 stay exact in single floats.
        largest = np.ones(rows)
        np.maximum.at(largest, matrix.row, abs(matrix.entry))
        self.scale = 2.0 ** -np.floor(np.log2(largest))
        least, most = matrix.reach(lower, upper)
        # Each row's sum lies in [low, high]. The proof's rows `below` and `above` say so; -1 if the bounds do.
        self.high = np.minimum(most, matrix.limit)
        self.low = np.where(matrix.is_equation, self.high, np.minimum(least, self.high))
        self.above = np.array([each.position for each in constraints], np.int64)
        self.below = np.where(matrix.is_equation, self.above, -1)
        dense = rows <= min(max(DENSE_ROWS, DENSE_PER_TERM * len(matrix.entry) / max(rows, 1)), MOST_DENSE_ROWS)
        sizes = abs(problem.gain[problem.gain != 0])
        self.tolerance = max(min(1e-11, 1e-7 * float(np.median(sizes))), 1e-15) if len(sizes) else 1e-11
        self.simplex = LinearProgramme(rows, dense, self.tolerance, problem.proof.control, SETTINGS)
        self.taken = np.zeros(0, np.int64)
        self.prices = np.zeros(rows)
        self._take(np.arange(matrix.width) if first is None else first)

    def _take(self, columns: Ints) -> None:
        matrix = self.matrix
        place = np.full(matrix.width, -1)
        place[columns] = np.arange(len(columns))
        entries = (place >= 0)[matrix.column].nonzero()[0]
        entries = entries[np.argsort(place[matrix.column[entries]], kind="stable")]
        starts = np.searchsorted(place[matrix.column[entries]], np.arange(len(columns) + 1))
        rows = matrix.row[entries]
        scaled = (matrix.entry[entries] * self.scale[rows]).astype(np.float32)
        self.simplex.add_columns(self.problem.gain[columns], starts.astype(np.int32), rows.astype(np.int32), scaled)
        self.taken = np.concatenate([self.taken, columns])
        self.levels, self.basic = np.zeros(self.rows + len(self.taken)), np.zeros(self.rows + len(self.taken), bool)

    def start_from(self, old: "Relaxation") -> None:
        """Its basis, as far as the columns and rows are the same."""
        basic, levels = np.zeros_like(self.basic), np.zeros_like(self.levels)
        tight = {each.position for each, loose in zip(old.constraints, old.basic, strict=False) if not loose} - {-1}
        basic[: self.rows] = [each.position not in tight for each in self.constraints]
        columns = self.problem.column_of[old.problem.variables[old.taken]]
        kept = columns >= 0
        basic[self.rows + columns[kept]] = old.basic[old.rows :][kept]
        levels[self.rows + columns[kept]] = old.levels[old.rows :][kept]
        levels[: self.rows] = -self.high * self.scale
        self.simplex.suggest(basic, levels)

    def solve(self, cutoff: float | None = None) -> bool:
        """Within the proof's present bounds. Returns whether it stopped early, below the cutoff."""
        variables, proof = self.problem.variables[self.taken], self.problem.proof
        self.simplex.set_bounds(
            np.concatenate([-self.high * self.scale, proof.lower[variables]]),
            np.concatenate([-self.low * self.scale, proof.upper[variables]]),
        )
        cutoff = self.problem.cutoff if cutoff is None else cutoff
        return self.simplex.solve(cutoff, 1000 + 20 * len(self.levels), self.prices, self.levels, self.basic)

    def sift(self) -> None:
        """Solves, taking in columns that gain at the prices until none does. Those taken must hold a solution."""
        width, problem = self.matrix.width, self.problem
        block = width // SIFTED_BLOCKS + 1
        gain = np.zeros(SIFTED_BLOCKS * block)
        while not self.solve(problem.cutoff - 1 - abs(problem.cutoff)):
            gain[:width] = problem.gain - self.matrix.combined(self.prices * self.scale)
            gain[self.taken] = 0
            best = gain.reshape(-1, block).argmax(axis=1) + block * np.arange(SIFTED_BLOCKS)
            if not len(best := best[gain[best] > self.tolerance]):
                return
            self._take(best)

    @property
    def values(self) -> Floats:
        values = np.zeros(self.matrix.width)
        values[self.taken] = self.levels[self.rows :]
        return values

    @property
    def gap(self) -> float:
        return self.simplex.objective - self.problem.cutoff

    def fixable(self) -> int:
        """About how many variables the prices would tighten."""
        lower, upper = self.problem.bounds()
        gain = self.problem.gain - self.matrix.combined(self.prices * self.scale)
        return int(np.count_nonzero(abs(gain) * (upper - lower) > self.gap))

    def multiples(self) -> Multiples:
        """The goal and the rows at their prices, which get only as many digits as the gap needs."""
        bits = math.ceil(math.log2(64 * self.spread / min(max(abs(self.gap), 1e-17), 1.0)))
        steps = np.rint(np.ldexp(self.prices * self.scale, bits))
        # A price on a limit that the bounds imply adds nothing that the checker's use of the bounds does not.
        positions = np.where(steps > 0, self.above, self.below)
        priced = ((steps != 0) & np.isfinite(steps) & (positions >= 0)).nonzero()[0]
        steps = np.where(self.matrix.is_equation, steps, abs(steps))[priced]
        times = -((-1 << bits) // self.problem.unit)
        unit, half = times * self.problem.unit, 1 << bits >> 1
        figures = [(int(step) * unit + half) >> bits for step in steps.tolist()]
        return {self.problem.goal: times} | dict(zip(positions[priced].tolist(), figures, strict=True))
