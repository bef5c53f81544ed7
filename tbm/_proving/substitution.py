"""Substitutes variables out of the supply rows, which leaves a much smaller relaxation where pools have one taker.

Where an equation says that one variable is the sum of others, a multiple of it takes that variable out of every other
row, and the variable's bounds become rows on the sum. Each new row is proved from the old ones.
"""

from typing import NamedTuple

import numpy as np

from ..checker import Ints, Row
from .transcript import Transcript, opposite, total_at

MOST_ROWS = 2  # that a variable may stand in, its equation included, so that the rows grow no longer in all


class Definition(NamedTuple):
    """The row at `position`, times the sign, is `row`. The substituted variable's coefficient in that is 1."""

    position: int
    sign: int
    row: Row


class Substitution:
    """`goal` and `positions` are rows that say as much as the given ones, without the substituted variables."""

    def __init__(self, proof: Transcript, goal: int, positions: list[int]) -> None:
        self.proof = proof
        self.rows = {position: proof.without_fixed(proof.rows[position]) for position in (goal, *positions)}
        self.definitions: dict[int, Definition] = {}
        self.is_gone = np.zeros(len(proof.upper), bool)
        self._choose(positions)
        used = {definition.position for definition in self.definitions.values()}
        self.goal = self._restated(goal)
        self.positions = [self._restated(position) for position in positions if position not in used]
        for variable, (position, sign, row) in self.definitions.items():
            others = row.variables != variable
            for side, bound in ((1, proof.lower[variable]), (-1, proof.upper[variable])):
                bounded = Row(row.variables[others], side * row.coefficients[others], side * (row.limit - int(bound)))
                if proof.slack(opposite(bounded)) >= 0:
                    self.positions.append(proof.show(bounded, {position: side * sign}))

    def _choose(self, positions: list[int]) -> None:
        """No definition holds another's variable, so they can be applied in any order."""
        standing = np.zeros(len(self.is_gone), np.int64)
        for position in positions:
            standing[self.rows[position].variables] += 1
        for position in positions:
            variables, coefficients, limit, is_equation = self.rows[position]
            if not is_equation or position - 1 not in self.proof.programme.supply_rows or len(variables) < 2:
                continue
            for sign in (-1, 1):
                own = sign * coefficients > 0
                lone = sum(sign * coefficients[own]) == 1 and standing[variables[own][0]] <= MOST_ROWS
                if lone and not self.is_gone[variables].any():
                    variable, row = int(variables[own][0]), Row(variables, sign * coefficients, sign * limit)
                    self.definitions[variable], self.is_gone[variable] = Definition(position, sign, row), True
                    standing[variables] += MOST_ROWS

    def _restated(self, position: int) -> int:
        row, multiples = self.rows[position], {position: 1}
        for place in self.is_gone[row.variables].nonzero()[0]:
            definition = self.definitions[row.variables[place]]
            multiples[definition.position] = -row.coefficients[place] * definition.sign
        return self.proof.derive(multiples, row.is_equation) if len(multiples) > 1 else position

    def complete(self, point: Ints) -> None:
        """Gives the substituted variables their values."""
        for variable, (_, _, row) in self.definitions.items():
            point[variable] += row.limit - total_at(row, point)
