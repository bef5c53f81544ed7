"""Reliability branching (Achterberg, Koch and Martin, 2005): pseudo-costs, tried out until they can be trusted."""

from typing import NamedTuple

import numpy as np

from .relaxation import Relaxation

WHOLE = 1e-6
RELIABLE = 8  # trials of a column, after which its pseudo-costs stand in for them
LOOKAHEAD = 8  # trials in a row that find nothing better
LEAST_TRIED = 5  # of the best by their pseudo-costs: a trial costs far less than a node that is written down
INHERITED = 2  # trials that a pseudo-cost counts for after a restart


class Branch(NamedTuple):
    """The column of the simplex, which may be a sum's slack, times the sign is at most the limit."""

    column: int
    sign: int
    limit: int

    def opposite(self) -> "Branch":
        return Branch(self.column, -self.sign, -self.limit - 1)


class Brancher:
    def __init__(self, relaxation: Relaxation, sums: int) -> None:
        """The relaxation's last `sums` rows are only there to be branched on."""
        self.relaxation, self.first = relaxation, relaxation.rows - sums
        self.losses, self.trials = np.zeros((2, len(relaxation.levels))), np.zeros(len(relaxation.levels))

    def start_from(self, old: "Brancher") -> None:
        """With its pseudo-costs. It must have all these variables."""
        problem, former = self.relaxation.problem, old.relaxation.problem
        columns = old.relaxation.rows + former.column_of[problem.variables]
        means = old.losses[:, columns] / np.maximum(old.trials[columns], 1)
        self.trials[self.relaxation.rows :] = np.minimum(old.trials[columns], INHERITED)
        self.losses[:, self.relaxation.rows :] = (
            means * self.trials[self.relaxation.rows :] * (min(former.unit, problem.unit << 200) / problem.unit)
        )

    def choose(self, level: int) -> Branch | None:
        """None if the solution is whole."""
        relaxation = self.relaxation
        values = relaxation.levels
        columns = self.first + (abs(values - np.rint(values))[self.first :] > WHOLE).nonzero()[0]
        if not len(columns):
            return None
        if columns[0] < relaxation.rows:
            columns = columns[columns < relaxation.rows]
        below = np.floor(values[columns])
        moves = np.array([values[columns] - below, below + 1 - values[columns]])
        trials = self.trials[columns]
        usual = (self.losses.sum(axis=1, keepdims=True) + 1e-9) / (self.trials.sum() + 1)
        objective, cutoff, gap = relaxation.simplex.objective, relaxation.problem.cutoff, max(relaxation.gap, 1e-18)
        expected = moves * np.where(trials, self.losses[:, columns] / np.maximum(trials, 1), usual)
        scores = np.clip(expected / gap, 1e-4, 1).prod(axis=0)
        best, record, idle = 0, -1.0, 0
        for rank, n in enumerate(np.argsort(-scores, kind="stable").tolist()):
            column, score = int(columns[n]), scores[n]
            if trials[n] < RELIABLE or rank < LEAST_TRIED:
                down, up = relaxation.simplex.try_branch(column, below[n], below[n] + 1, cutoff, level)
                down, up = (min(max(objective - side, 1e-4 * gap), gap) for side in (down, up))
                self.losses[:, column] += down / max(moves[0, n], 0.01), up / max(moves[1, n], 0.01)
                self.trials[column] += 1
                score, expected[:, n] = down * up / gap**2, (down, up)
            best, record, idle = (n, score, 0) if score > record else (best, record, idle + 1)
            if idle >= LOOKAHEAD or record >= 1:
                break
        # The case that should close sooner goes first, so that the other can have a restart.
        branch = Branch(int(columns[best]), 1, int(below[best]))
        return branch if expected[0, best] > expected[1, best] else branch.opposite()
