"""The plan of a proof: price every hyperedge once, then take each component through cuts and a tree."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..checker import Ints, Refusal, Row
from .relaxation import SIFTING_FROM, Relaxation
from .structure import components
from .subproblem import Subproblem
from .substitution import Substitution
from .transcript import Point, Transcript, total_at
from .tree import Search, close_case


class Beaten(Exception):
    """By this allocation."""

    def __init__(self, point: Point) -> None:
        self.point = point


class Prover:
    def __init__(self, proof: Transcript, best: Point, advance: Callable[[float], None]) -> None:
        """`best` is the best allocation known. `advance` hears of each share of the proof that is done."""
        self.proof, self.programme, self.advance = proof, proof.programme, advance
        self.goal = proof.rows[0]
        self.best = np.zeros(len(proof.upper), np.int64)
        self.best[list(best)] = list(best.values())

    def run(self) -> None:
        """Completes the proof, or raises `Beaten`."""
        proof, positions = self.proof, list(range(1, len(self.proof.rows)))
        if any(len(proof.rows[n].variables) == 1 and proof.use({n: 1}) for n in positions):
            return
        problem = Subproblem(proof, 0, positions)
        # Most hyperedges never matter to the relaxation, and the prices then fix them at 0.
        first = (problem.variables < len(self.programme.offers)) | (self.best[problem.variables] > 0)
        root = Relaxation(problem, problem.constraints, first.nonzero()[0] if len(first) > SIFTING_FROM else None)
        root.sift()
        if proof.use(root.multiples()):
            return
        of_variable, of_row = components(self.programme)
        fractional = problem.variables[abs(root.values - np.rint(root.values)) > 1e-6]
        hard = np.unique(of_variable[fractional])
        if len(hard) <= 1:
            self._close(root, 0, positions, np.ones(len(of_variable), bool), 1.0)
            return
        # The components whose relaxation is whole go together, as one more.
        of_variable, of_row = (np.where(np.isin(labels, hard), labels, -1) for labels in (of_variable, of_row))
        self._close_each(root, of_variable, of_row, [-1, *hard])

    def _close_each(self, root: Relaxation, of_variable: Ints, of_row: Ints, labels: list[int]) -> None:
        """Shows of each component that it cannot beat its part of the best by its share of what the goal asks."""
        proof, goal = self.proof, self.goal
        share = (total_at(goal, self.best) - goal.limit - 1) // len(labels)
        multiples = {0: 1}
        for label in labels:
            inside, rows = of_variable == label, 1 + (of_row == label).nonzero()[0]
            own = Row(goal.variables[inside[goal.variables]], goal.coefficients[inside[goal.variables]], 0)
            own = proof.without_fixed(own._replace(limit=total_at(own, self.best) - share - 1))
            divided = own.divided()
            position = proof.assume(divided)
            multiples[position] = max(abs(own.coefficients), default=1) // max(abs(divided.coefficients), default=1)
            self._close(root, position, rows.tolist(), inside, 1 / len(labels))
        proof.close(multiples)

    def _close(
        self, root: Relaxation, goal: int, positions: list[int], inside: NDArray[np.bool_], share: float
    ) -> None:
        def examine(variables: Ints, values: Ints) -> None:
            point = np.where(inside, self.proof.lower, self.best)
            point[variables] = values
            smaller.complete(point)
            if total_at(self.proof.rows[goal], point) <= self.proof.rows[goal].limit:
                counts = {variable: int(point[variable]) for variable in point.nonzero()[0].tolist()}
                try:
                    self.programme.scale_at(counts)
                except Refusal:
                    return
                raise Beaten(counts)

        smaller = Substitution(self.proof, goal, positions)
        close_case(Search(smaller.goal, examine, self.advance), root, smaller.positions, share)
