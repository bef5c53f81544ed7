# Reliability branching (Achterberg, Koch and Martin, 2005): by pseudo-costs, which strong branching starts.
#
# Both sides of a branch are searched, unless `Bound` closes one of them in its trial.


cdef struct Side:
    Decision decision  # the side to search first
    double moved  # the share that it moves, or 0 if there is nothing to learn from it
    bint alone  # whether the other side is proved to hold nothing


cdef inline Side unguided(Decision decision, bint alone) noexcept nogil:
    cdef Side branch
    branch.decision, branch.moved, branch.alone = decision, 0, alone
    return branch


@cython.final
@cython.no_gc
cdef class Branching:
    cdef Problem problem
    cdef Domain domain
    cdef Relaxation relaxation
    cdef Arena arena
    cdef PseudoCosts pseudo_costs
    cdef bint thorough  # whether the search has lasted long enough for repeated trials to pay
    cdef Ranked* order
    cdef double gain  # what the last choice is expected to take off the bound: the geometric mean of its sides

    def __init__(self, Relaxation relaxation, Arena arena):
        self.problem, self.domain = relaxation.problem, relaxation.domain
        self.relaxation, self.arena = relaxation, arena
        self.pseudo_costs = relaxation.worker.pseudo_costs

    cdef void learn(self, Decision decision, double moved, double loss) noexcept nogil:
        cdef double rate = min(max(loss, 0.0) / max(moved, 0.01), 1e9 * self.problem.typical)
        if self.relaxation.control.uses(PSEUDO_COSTS):
            self.pseudo_costs.note(self.problem.name_of(decision.item), decision.up, rate, 1)

    cdef inline Side branch_on(self, int item, bint up) noexcept nogil:
        cdef double share = self.relaxation.share[item]
        cdef int below = <int>share if item < self.problem.offers else 0
        cdef Side branch = unguided(Decision(item, below + up, up), False)
        branch.moved = below + 1 - share if up else share - below
        return branch

    cdef inline double estimate(self, int item, bint up) noexcept nogil:
        cdef double rate = self.pseudo_costs.rate(self.problem.name_of(item), up, self.problem.typical)
        return rate * self.branch_on(item, up).moved

    cdef inline double score(self, double down, double up) noexcept nogil:
        return max(down / self.problem.typical, 1e-9) * max(up / self.problem.typical, 1e-9)

    cdef inline Priority priority_of(self, int item) noexcept nogil:
        return self.problem.offer[item].priority if item < self.problem.offers else DETAIL

    cdef int choose(self, int level, Side* best) except -1 nogil:
        """Among the fractional items of the highest priority. `level` is free in the history."""
        cdef int count = 0, n, item, up, fruitless = 0
        cdef int reliable = (RELIABLE if self.thorough else 1) * is_on(STRONG_BRANCHING)
        cdef double merit, record = -1
        cdef double loss[2]
        cdef int64_t tag = 0
        cdef bint alone = self.relaxation.fractional_count == 1
        cdef Priority priority, highest = DETAIL
        if self.order == NULL:
            self.order = <Ranked*>self.arena.raw((self.problem.offers + self.problem.candidates) * sizeof(Ranked))
        for n in range(self.relaxation.fractional_count):
            item = self.relaxation.fractional[n]
            priority = self.priority_of(item)
            if priority > highest and self.relaxation.control.uses(PRIORITIES):
                highest, count = priority, 0
            if priority >= highest:
                self.order[count] = Ranked(-self.score(self.estimate(item, False), self.estimate(item, True)), item)
                count += 1
        sort(self.order, count)
        for n in range(count):
            item = self.order[n].item
            if self.pseudo_costs.observations(self.problem.name_of(item)) >= reliable or alone:
                loss[0], loss[1] = self.estimate(item, False), self.estimate(item, True)
            else:
                for up in reversed(range(2)):
                    loss[up] = self.attempt(self.branch_on(item, up), level, &tag)
                    if loss[up] == INFINITY:
                        best[0] = unguided(self.branch_on(item, not up).decision, True)
                        return 0
            merit = self.score(loss[0], loss[1])
            fruitless += 1
            if merit > record or not n:
                record, fruitless, self.gain = merit, 0, sqrt(merit) * self.problem.typical
                best[0] = self.branch_on(item, 1 if loss[1] <= loss[0] else 0)
            if fruitless == LOOKAHEAD:
                break
        return 0

    cdef double attempt(self, Side branch, int level, int64_t* tag) except? -1 nogil:
        """What a few pivots show the branch to cost; infinity if the bound proves that it leads nowhere."""
        cdef double loss = INFINITY, before = self.relaxation.columns.simplex.objective
        cdef double threshold = self.relaxation.bound.threshold(0)
        cdef int depth = self.domain.depth, outcome
        self.relaxation.control.note(STRONG_BRANCHING, 1)
        if not tag[0] or self.relaxation.columns.simplex.unfactored:
            tag[0] = self.relaxation.columns.snapshots.save(level)
        if self.domain.decide(branch.decision):
            self.relaxation.columns.follow_domain()
            outcome = self.relaxation.columns.simplex.solve(threshold, TRIAL_PIVOTS)
            loss = self.loss_since(before)
            self.learn(branch.decision, branch.moved, loss)
            if outcome == CUT_OFF and self.relaxation.is_closed() and self.relaxation.bound.is_closed():
                loss = INFINITY
        self.domain.undo(depth)
        self.relaxation.columns.snapshots.restore(level, tag[0])
        self.relaxation.columns.follow_domain()
        return loss

    cdef double loss_since(self, double before) noexcept nogil:
        return min(before - self.relaxation.columns.simplex.objective, fabs(before) + self.problem.typical)

    cdef Side dive(self) noexcept nogil:
        """Rounds up the item that is nearest to that: the quickest way down to an allocation."""
        cdef Side best = self.branch_on(self.relaxation.fractional[0], True), other
        cdef int n
        for n in range(1, self.relaxation.fractional_count):
            other = self.branch_on(self.relaxation.fractional[n], True)
            if other.moved - self.priority_of(other.decision.item) < best.moved - self.priority_of(best.decision.item):
                best = other
        best.moved = 0
        return best

    cdef bint choose_blindly(self, Side* branch) noexcept nogil:
        """For a node that is not closed, where the relaxation suggests nothing. False if all is decided.

        After any long bid comes the weightiest offer: to choose it widens the tolerance, and to reject it takes the
        largest numbers out of the bound.
        """
        cdef const Offer* offer = self.problem.offer
        cdef int n, best = self.relaxation.longest_open_bid() if self.problem.longest >= LONG_BID else -1
        if best >= 0:
            branch[0] = unguided(Decision(best, self.domain.lower[best], False), False)
            return True
        for n in range(self.problem.offers):
            if has_bit(self.domain.open, n) and (best < 0 or offer[n].ceiling > offer[best].ceiling):
                best = n
        if best >= 0:
            branch[0] = unguided(
                Decision(best, (self.domain.lower[best] + self.domain.upper[best] + 1) // 2, True), False
            )
            return True
        for n in range(self.problem.slots):
            if self.domain.left[n] > 1 and self.domain.lower[self.problem.slot_owner[n]]:
                branch[0] = unguided(Decision(self.problem.offers + self.relaxation.bound.choice[n], 1, True), False)
                return True
        return False
