# Implied bound cuts (Hoffman and Padberg, 1991): the strong rows of an indicator, which are many and seldom bind.
#
# Probing shows which offers an indicator at 0 rules out. Each is then at most its upper bound times the indicator.
# And what they take of any one row is at most that row's slack times the indicator.


@cython.final
@cython.no_gc
cdef class ImpliedBounds:
    cdef CutDerivation derivation
    cdef Domain domain
    cdef Problem problem
    cdef int* ruled_out  # by the indicator at hand
    cdef int count
    cdef double* load  # 2 * row, plus 1 for its low side -> what the solution has those take of it
    cdef char* covered  # offer -> whether a cut on a row implies its own

    def __init__(self, CutDerivation derivation):
        self.derivation, self.domain, self.problem = derivation, derivation.domain, derivation.problem

    cdef int build(self, Arena arena) except -1 nogil:
        self.ruled_out, self.covered = arena.ints(self.problem.offers), arena.flags(self.problem.offers)
        self.load = arena.doubles(2 * self.problem.rows)
        return 0

    cdef int run(self) except -1 nogil:
        """Pools those that the solution breaks."""
        cdef int offer
        for offer in range(self.problem.offers):
            if self.problem.offer[offer].priority == INDICATOR and self.problem.offer[offer].copies == 1:
                if has_bit(self.domain.open, offer) and 0 < self.derivation.share[offer] < 1 - LEAST_EXCESS:
                    self.probe(offer)
                    self.cut_rows(offer)
                    self.cut_offers(offer)
        return 0

    cdef int probe(self, int indicator) except -1 nogil:
        cdef int depth = self.domain.depth, n
        cdef Decision decision
        self.count = 0
        self.domain.decide(Decision(indicator, 0, False))  # what it has drawn follows even if it ends in a conflict
        for n in range(depth + 1, self.domain.depth):
            decision = self.domain.trail[n].decision
            if decision.item < self.problem.offers and not decision.up and decision.bound == 0:
                self.ruled_out[self.count], self.covered[decision.item] = decision.item, False
                self.count += 1
        n = self.domain.depth - depth
        self.domain.undo(depth)
        return self.derivation.control.spend(60 * n)

    cdef int cut_rows(self, int indicator) except -1 nogil:
        cdef Matrix terms = self.problem.terms
        cdef const double* share = self.derivation.share
        cdef int n, k, offer, line
        cdef double slack
        for n in range(self.count):
            offer = self.ruled_out[n]
            for k in range(terms.start[offer], terms.start[offer + 1] if share[offer] > 0 else 0):
                self.load[2 * terms.index[k] + (terms.value[k] < 0)] += fabs(terms.value[k]) * share[offer]
        for n in range(self.count):
            offer = self.ruled_out[n]
            for k in range(terms.start[offer], terms.start[offer + 1] if share[offer] > 0 else 0):
                line = 2 * terms.index[k] + (terms.value[k] < 0)
                slack = self.domain.slack(line >> 1, -1 if line & 1 else 1)
                if slack < EXACT and self.load[line] > slack * (share[indicator] + LEAST_EXCESS):
                    self.cut_row(indicator, line >> 1, -1 if line & 1 else 1, slack)
                self.load[line] = 0
        return 0

    cdef int cut_row(self, int indicator, int row, int side, double slack) except -1 nogil:
        cdef Matrix terms = self.problem.terms
        cdef int n, k, offer
        for n in range(self.count):
            offer = self.ruled_out[n]
            for k in range(terms.start[offer], terms.start[offer + 1]):
                if terms.index[k] == row and side * terms.value[k] > 0:
                    self.derivation.add(offer, 0, side * terms.value[k])
                    self.covered[offer] |= side * terms.value[k] * self.domain.upper[offer] >= slack == 1
        self.derivation.add(indicator, 0, -slack)
        self.derivation.control.spend(4 * self.count)
        return self.derivation.finish(0, LARGEST_FLOW_COEFFICIENT)

    cdef int cut_offers(self, int indicator) except -1 nogil:
        cdef const double* share = self.derivation.share
        cdef int n, offer
        for n in range(self.count):
            offer = self.ruled_out[n]
            invariant(self.domain.lower[offer] == 0, "what can be ruled out is not yet chosen")
            if share[offer] > self.domain.upper[offer] * share[indicator] and not self.covered[offer]:
                self.derivation.add(offer, 0, 1)
                self.derivation.add(indicator, 0, -self.domain.upper[offer])
                self.derivation.finish(0, LARGEST_FLOW_COEFFICIENT)
        return 0
