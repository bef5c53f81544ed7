"""Rounds of cuts and of fixing by reduced cost, for as long as they narrow the gap."""

from .cuts import Deriver
from .gomory import separate_gomory
from .knapsack import separate_knapsacks
from .relaxation import Relaxation
from .subproblem import Subproblem
from .zero_half import separate_zero_half

MOST_ROUNDS = 100
CUTS_PER_ROUND = 100
FEW_CUTS = 10  # below which the tableau is tried too, whose cuts are dense
STALL_ROUNDS, STALL_SHARE = 3, 0.9  # it ends when so many rounds leave this share of the gap
PAYING_SHARE = 0.6  # of the gap, at most, that cuts must leave to be worth their time at every node
MOST_COLUMNS = 50_000  # beyond which a round costs more than it gains


def strengthen(start: Relaxation, goal: int, positions: list[int]) -> tuple[Relaxation | None, bool]:
    """A solved relaxation of these rows, or None once the case is closed; and whether cuts paid."""
    relaxation, cuts, gaps = _rebuilt(start, goal, positions), list[int](), list[float]()
    if relaxation is None:
        return None, True
    unit, positions = relaxation.problem.unit, [each.position for each in relaxation.constraints]
    while relaxation is not None:
        gaps.append(relaxation.gap * (relaxation.problem.unit / unit))
        stalled = len(gaps) > STALL_ROUNDS and gaps[-1] > STALL_SHARE * gaps[-1 - STALL_ROUNDS]
        if stalled or len(gaps) > MOST_ROUNDS or (tighter := _with_cuts(relaxation, positions)) is None:
            paid = gaps[-1] <= PAYING_SHARE * gaps[0]
            return relaxation if paid or not cuts else _rebuilt(relaxation, goal, positions), paid
        if tighter.problem.proof.use(tighter.multiples()):
            break
        cuts = sorted(set(tighter.above[tighter.prices > 0].tolist()).difference(positions, [-1]))
        relaxation = _rebuilt(tighter, goal, positions + cuts)
    return None, True


def _rebuilt(old: Relaxation, goal: int, positions: list[int]) -> Relaxation | None:
    """Without the variables that have been fixed. None if it has closed the case."""
    proof = old.problem.proof
    problem = Subproblem(proof, goal, positions)
    if proof.close_by_one(problem.suspects):
        return None
    relaxation = Relaxation(problem, problem.constraints)
    relaxation.start_from(old)
    relaxation.solve()
    return None if relaxation.gap < 0 and proof.use(relaxation.multiples()) else relaxation


def _with_cuts(old: Relaxation, stated: list[int]) -> Relaxation | None:
    """None if there are none. Only the cuts that get a price are proved."""
    if len(old.taken) > MOST_COLUMNS:
        return None
    deriver = Deriver(old)
    separate_zero_half(deriver)
    separate_knapsacks(deriver, stated)
    if len(deriver.cuts) < FEW_CUTS:
        separate_gomory(deriver)
    if not (found := deriver.best(CUTS_PER_ROUND)):
        return None
    relaxation = Relaxation(old.problem, [*old.constraints, *(cut.constraint for cut in found)])
    relaxation.start_from(old)
    relaxation.solve()
    for row, cut in enumerate(found, old.rows):
        if relaxation.prices[row] > 0:
            deriver.prove(cut)
            relaxation.above[row] = cut.constraint.position
    return relaxation
