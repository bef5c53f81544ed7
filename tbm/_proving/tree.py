"""Depth-first branch and bound. The optimum is known, so no case depends on what another finds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.checks import Floats
from ..checker import Ints
from .branching import Branch, Brancher
from .cut_loop import strengthen
from .relaxation import Relaxation
from .structure import alike
from .subproblem import Constraint
from .transcript import whole_row

RESTART_NODES = 60  # spent on a case, after which the rest of it gets a smaller relaxation and cuts of its own
RESTART_SHARE = 0.6  # of the relaxation's variables, at most, that are then still free
SMALL_GAINS = 1e-5  # beside one that has been fixed. A restart scales them up to where the simplex can tell them apart
LEAST_GAP = 1e-11  # beside the largest gain, from which the simplex's choice of a branch means something
LEAST_FIXED = 0.3  # the share of the free variables that prices must fix to be worth a line


@dataclass
class Search:
    """What the trees of one component share."""

    goal: int
    examine: Callable[[Ints, Ints], None]  # sees each whole solution that the prices do not rule out
    advance: Callable[[float], None]  # hears of each share of the proof that is done
    patience: int = 1  # times RESTART_NODES. It grows while cuts do not pay


class Open(NamedTuple):
    """What is needed to take up a branch's second case."""

    branch: Branch
    snapshot: int
    limits: tuple[Floats, Floats, Ints, Ints]
    share: float
    began: int  # the count of nodes when the case around it was opened


def close_case(
    search: Search, start: Relaxation, positions: list[int], share: float, old: Brancher | None = None
) -> None:
    """Closes the proof's innermost case, by cuts and then a tree on these rows."""
    root, paid = strengthen(start, search.goal, positions)
    search.patience = max(search.patience // 2, 1) if paid else 2 * search.patience
    if root is None:
        search.advance(share)
    else:
        tree = Tree(search, root)
        if old is not None:
            tree.brancher.start_from(old)
        tree.close(share)


class Tree:
    def __init__(self, search: Search, root: Relaxation) -> None:
        self.search, self.problem, self.proof = search, root.problem, root.problem.proof
        sums = [
            Constraint(columns, np.ones(len(columns)), np.inf)
            for columns in alike(self.proof.programme, self.problem.variables)
        ]
        self.relaxation = Relaxation(self.problem, [*root.constraints, *sums])
        self.relaxation.start_from(root)
        self.brancher = Brancher(self.relaxation, len(sums))

    def close(self, share: float) -> None:
        relaxation = self.relaxation
        stack: list[Open] = []
        nodes = began = 0
        while True:
            nodes += 1
            if self._is_closed():
                self.search.advance(share)
            elif self._wants_restart(nodes - began):
                rows = {*relaxation.above.tolist(), *relaxation.below.tolist()}
                close_case(self.search, relaxation, sorted(rows - {-1}), share, self.brancher)
            elif (branch := self._choose(len(stack))) is None:
                self.search.advance(share)
            else:
                share /= 2
                limits = relaxation.low.copy(), relaxation.high.copy(), relaxation.below.copy(), relaxation.above.copy()
                stack.append(Open(branch, relaxation.simplex.save(len(stack)), limits, share, began))
                began = nodes
                self._assume(branch)
                self._follow(branch)
                continue
            if not stack:
                return
            branch, snapshot, limits, share, began = stack.pop()
            relaxation.simplex.restore(len(stack), snapshot)
            relaxation.low, relaxation.high, relaxation.below, relaxation.above = limits
            self._follow(branch.opposite())

    def _free(self) -> NDArray[np.bool_]:
        return self.proof.lower[self.problem.variables] < self.proof.upper[self.problem.variables]

    def _wants_restart(self, nodes: int) -> bool:
        free = self._free()
        if 0 < abs(self.problem.gain[free]).max(initial=0) < SMALL_GAINS:
            return True
        return nodes > RESTART_NODES * self.search.patience and bool(free.mean() <= RESTART_SHARE)

    def _is_closed(self) -> bool:
        relaxation = self.relaxation
        if relaxation.solve() or relaxation.gap < 0 or relaxation.fixable() > LEAST_FIXED * self._free().sum():
            return self.proof.use(relaxation.multiples())
        return False

    def _assume(self, branch: Branch) -> None:
        relaxation, variables = self.relaxation, self.problem.variables
        if branch.column < relaxation.rows:
            total = relaxation.constraints[branch.column]
            self.proof.assume(whole_row(variables[total.columns], -branch.sign * total.coefficients, branch.limit))
        else:
            variable = variables[[branch.column - relaxation.rows]]
            self.proof.assume(whole_row(variable, np.full(1, branch.sign), branch.limit))

    def _follow(self, branch: Branch) -> None:
        """The proof's last row is the branch. One on a sum moves that row's limit; `solve` reads the bounds itself."""
        relaxation, row, position = self.relaxation, branch.column, len(self.proof.rows) - 1
        if row < relaxation.rows and branch.sign > 0:
            relaxation.low[row], relaxation.below[row] = -branch.limit, position
        elif row < relaxation.rows:
            relaxation.high[row], relaxation.above[row] = branch.limit, position

    def _choose(self, level: int) -> Branch | None:
        """None if it has closed the case."""
        relaxation, proof, variables = self.relaxation, self.proof, self.problem.variables
        is_blurred = relaxation.gap < LEAST_GAP
        branch = None if is_blurred else self.brancher.choose(level)
        if branch is not None and self._divides(branch):
            return branch
        # The simplex is no help here. Any branch on a free variable leads to an end, where one row decides.
        if proof.use(relaxation.multiples()):
            return None
        lower, upper = proof.lower[variables], proof.upper[variables]
        values = np.clip(np.rint(np.nan_to_num(relaxation.values)), lower, upper).astype(np.int64)
        self.search.examine(variables, values)
        if proof.close_by_one([self.problem.goal, *self.problem.positions]):
            return None
        merit = abs(self.problem.gain) + ((values > lower) & (not is_blurred))
        column = int(np.argmax(np.where(lower < upper, merit, -1)))
        return Branch(relaxation.rows + column, 1, int(max(values[column] - 1, lower[column])))

    def _divides(self, branch: Branch) -> bool:
        """Whether both cases are smaller than the whole."""
        relaxation, below = self.relaxation, (branch if branch.sign > 0 else branch.opposite()).limit
        if (row := branch.column) < relaxation.rows:
            return bool(-relaxation.high[row] <= below < -relaxation.low[row])
        variable = self.problem.variables[branch.column - relaxation.rows]
        return bool(self.proof.lower[variable] <= below < self.proof.upper[variable])
