# Separates flow cover cuts as mixed-integer roundings with variable bounds put in (Marchand and Wolsey, 2001).
#
# An offer with many counts is like a flow. Where a row of two terms bounds it by a choice, as its indicator does, and
# the solution is nearer to that bound than to its own, that row is added to take it out of the line. The choices
# that the solution takes in part then each give a divisor. `CutDerivation` derives the cut.


cdef struct VariableBound:
    int line  # or -1
    int choice
    double sign, coefficient  # of the flow, and of the choice
    double slack


@cython.final
@cython.no_gc
cdef class FlowCovers:
    cdef CutDerivation derivation
    cdef Domain domain
    cdef VariableBound* bound  # by offer
    cdef int* lines
    cdef double* times

    def __init__(self, CutDerivation derivation):
        self.derivation, self.domain = derivation, derivation.domain

    cdef int run(self, Arena arena) except -1 nogil:
        cdef int offers = self.domain.problem.offers, n, flows = 0
        for n in range(offers):
            flows += self.is_flow(n)
        if not flows:
            return 0
        self.bound = <VariableBound*>arena.raw(offers * sizeof(VariableBound))
        self.lines, self.times = arena.ints(flows + 1), arena.doubles(flows + 1)
        for n in range(offers):
            self.bound[n].line = -1
            self.bound[n].slack = fabs(self.derivation.share[n] - self.derivation.nearer_bound(n)) + WHOLE
        for n in range(2 * self.domain.problem.rows):
            if self.derivation.line(n).count == 2:
                self.note_bound(n, 0)
                self.note_bound(n, 1)
        for n in range(2 * self.domain.problem.rows):
            if not (n & 1 and self.derivation.high[n] == -self.derivation.high[n - 1]):  # an equation's second side
                self.separate(n)
        return 0

    cdef inline bint is_flow(self, int offer) noexcept nogil:
        return self.domain.upper[offer] > self.domain.lower[offer] + 1

    cdef inline bint is_split(self, int offer) noexcept nogil:
        cdef double share = self.derivation.share[offer]
        return not self.is_flow(offer) and fabs(share - rint(share)) > LEAST_EXCESS

    cdef void note_bound(self, int number, int place) noexcept nogil:
        cdef Line line = self.derivation.line(number)
        cdef int flow = line.offer[place], choice = line.offer[1 - place]
        cdef double sign = line.coefficient[place], coefficient = line.coefficient[1 - place]
        cdef double slack = line.high - sign * self.derivation.share[flow] - coefficient * self.derivation.share[choice]
        if self.is_flow(flow) and not self.is_flow(choice) and fabs(sign) == 1:
            slack += (sign < 0) * WHOLE / 2
            if slack < self.bound[flow].slack:
                self.bound[flow] = VariableBound(number, choice, sign, coefficient, slack)

    cdef int separate(self, int number) except -1 nogil:
        cdef Line line = self.derivation.line(number)
        cdef double divisors[MOST_DIVISORS]
        cdef double slack = line.high, coefficient
        cdef int n, offer, count = 1, found = 0, flows = 0
        cdef const VariableBound* bound
        self.lines[0], self.times[0] = number, 1
        self.derivation.control.spend(4 + 4 * line.count)
        for n in range(line.count):
            offer, coefficient, bound = line.offer[n], line.coefficient[n], self.bound + line.offer[n]
            slack, flows = slack - coefficient * self.derivation.share[offer], flows + self.is_flow(offer)
            if bound.line >= 0:
                if line.count == 2:
                    return 0
                self.lines[count], self.times[count], count = bound.line, -coefficient * bound.sign, count + 1
                offer, coefficient = bound.choice, coefficient * bound.coefficient
            if self.is_split(offer) and fabs(coefficient) > 1 and found < MOST_DIVISORS:
                divisors[found], found = fabs(coefficient), found + 1
        for n in range(found if flows else 0):
            if slack < divisors[n]:
                self.derivation.round(self.lines, self.times, count, divisors[n], LARGEST_FLOW_COEFFICIENT)
        return 0
