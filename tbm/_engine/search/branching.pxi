# What to branch on: pseudo-costs, started by trying both sides.


cdef enum:  # in place of a decision
    NOTHING = -1  # the node needs no branching
    AGAIN = -2  # something was decided, and the node must be solved again


cdef struct Record:
    # What a decision has cost so far: the objective lost, in typical weights, for each unit of share moved.
    float total
    float count


cdef inline double score(double rejected, double accepted) noexcept nogil:
    return max(rejected, 1e-9) * max(accepted, 1e-9)


cdef inline double moved(int decision, double share) noexcept nogil:
    return 1 - share if decision & 1 else share


@cython.final
cdef class Branching:
    cdef Problem problem
    cdef Domain domain
    cdef Relaxation relaxation
    cdef Simplex simplex
    cdef History history
    cdef Record* record  # by decision
    cdef Record overall[2]
    cdef bint thorough  # whether the search has lasted long enough for longer trials to pay
    cdef Ranked* order

    def __init__(self, Relaxation relaxation, History history):
        self.problem, self.domain, self.simplex = relaxation.problem, relaxation.domain, relaxation.simplex
        self.relaxation, self.history = relaxation, history

    cdef int build(self) except -1 nogil:
        self.record = <Record*>self.simplex.arena.take(2 * <size_t>self.problem.items * sizeof(Record))
        return 0

    cdef void learn(self, int decision, double share, double loss) noexcept nogil:
        cdef float rate = min(max(loss, 0.0) / self.problem.typical / max(moved(decision, share), 0.01), 1e9)
        self.record[decision].total += rate
        self.record[decision].count += 1
        self.overall[decision & 1].total += rate
        self.overall[decision & 1].count += 1

    cdef void inherit(self, int decision, Record record) noexcept nogil:
        """Takes over a record from an earlier solve, as at most a few observations."""
        if record.count:
            self.record[decision].count = min(record.count, <float>4)
            self.record[decision].total = record.total / record.count * self.record[decision].count
            self.overall[decision & 1].total += self.record[decision].total
            self.overall[decision & 1].count += self.record[decision].count

    cdef double estimate(self, int decision, double share) noexcept nogil:
        cdef Record record = self.record[decision] if self.record[decision].count else self.overall[decision & 1]
        return (record.total / record.count if record.count else 1) * moved(decision, share)

    cdef int choose(self, int level) except -3 nogil:
        """The decision to try first, among the fractional items. `level` is free in the history."""
        cdef int count = self.relaxation.fractional_count, n, item, side, best = NOTHING, fruitless = 0
        cdef int reliable = 3 if self.thorough else 1  # observations after which an item is not tried again
        cdef double share, merit, record = -1
        cdef double loss[2]
        cdef long long tag = 0
        if self.order == NULL:
            self.order = <Ranked*>self.simplex.arena.take(self.problem.items * sizeof(Ranked))
        for n in range(count):
            item = self.relaxation.fractional[n]
            share = self.relaxation.share[item]
            self.order[n] = Ranked(-score(self.estimate(2 * item, share), self.estimate(2 * item + 1, share)), item)
        sort(self.order, count)
        for n in range(count):
            item = self.order[n].item
            share = self.relaxation.share[item]
            if min(self.record[2 * item].count, self.record[2 * item + 1].count) >= reliable or count == 1:
                loss[0], loss[1] = self.estimate(2 * item, share), self.estimate(2 * item + 1, share)
            else:
                for side in reversed(range(2)):
                    loss[side] = self.attempt(2 * item + side, level, &tag)
                    if loss[side] == INFINITY:
                        return AGAIN if self.domain.decide(2 * item + 1 - side) else NOTHING
                    loss[side] /= self.problem.typical
            merit = score(loss[0], loss[1])
            fruitless += 1
            if merit > record:
                record, best, fruitless = merit, 2 * item + (loss[1] <= loss[0]), 0
            if fruitless == 4:
                break
        return best

    cdef double attempt(self, int decision, int level, long long* tag) except? -1 nogil:
        """What a few pivots show the decision to cost; infinity if the bound proves that it leads nowhere."""
        cdef int depth = self.domain.depth
        cdef double loss = INFINITY, before = self.simplex.objective, threshold = self.relaxation.threshold(0)
        cdef int outcome
        if not tag[0] or self.simplex.unfactored:
            tag[0] = self.history.save(level)
        if self.domain.decide(decision):
            self.relaxation.follow_domain()
            outcome = self.simplex.solve(threshold, 30 if self.thorough else 10)
            loss = before - max(self.simplex.objective, 0.0)
            self.learn(decision, self.relaxation.share[decision >> 1], loss)
            if outcome == CUT_OFF:
                self.relaxation.bound.compute(self.simplex.price)
                if self.relaxation.bound.value <= threshold:
                    loss = INFINITY
        self.domain.undo(depth)
        self.history.restore(level, tag[0])
        self.relaxation.follow_domain()
        return loss

    cdef int plunge(self) noexcept nogil:
        """Accepts the fractional item with the largest share: the quickest way down to an allocation."""
        cdef int n, best = self.relaxation.fractional[0]
        for n in range(1, self.relaxation.fractional_count):
            if self.relaxation.share[self.relaxation.fractional[n]] > self.relaxation.share[best]:
                best = self.relaxation.fractional[n]
        return 2 * best + 1

    cdef int giant(self) noexcept nogil:
        """Decides first on a valuation that dwarfs both the others and the incumbent: it blurs every price."""
        cdef double least = max(GIANT * self.problem.typical, 10 * self.relaxation.team.proof_threshold(0))
        cdef int offer, best = NOTHING
        for offer in range(self.problem.valuations if self.problem.has_giants else 0):
            if self.problem.weight[offer] > least:
                if has_bit(self.domain.accepted, offer):
                    return NOTHING
                if has_bit(self.domain.open, offer):
                    best, least = 2 * offer + 1, self.problem.weight[offer]
        return best

    cdef int any_open(self) noexcept nogil:
        """A decision for when the relaxation suggests none and the bound still does not close the node.

        After any long bid comes the weightiest valuation: to serve it widens the tolerance, and to reject
        it takes the largest numbers out of the bound.
        """
        cdef int item, slot, best = self.relaxation.longest_open_bid() if self.problem.slots else -1
        if best >= 0:
            return 2 * best
        for item in range(self.problem.offers):
            if has_bit(self.domain.open, item) and (best < 0 or self.problem.weight[item] > self.problem.weight[best]):
                best = item
        if best >= 0:
            return 2 * best + 1
        for slot in range(self.problem.slots):
            if self.domain.left[slot] > 1 and has_bit(self.domain.accepted, self.problem.slot_owner[slot]):
                return 2 * self.relaxation.bound.choice[slot] + 1
        return NOTHING
