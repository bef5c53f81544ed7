# Gomory's mixed-integer rounding (MIR) of a sum of rows, in whole numbers (Gomory, 1960; Marchand and Wolsey, 2001).
#
# The separators only say which rows to add up, so they need not be right. Whole numbers are held in doubles, where
# they are exact below 2^53. A derivation that could pass that is dropped.


cdef struct Line:
    # Of offers alone: the sum of coefficient * times chosen is at most `high`.
    const int* offer
    const double* coefficient
    int count
    double high


cdef inline double modulo(double figure, double divisor) noexcept nogil:
    cdef int64_t rest = <int64_t>figure & 1 if divisor == 2 else <int64_t>figure % <int64_t>divisor
    return rest + divisor if rest < 0 else rest


@cython.final
@cython.no_gc
cdef class CutDerivation:
    # Line 2 * row is a block's high side, and 2 * row + 1 its low side. The cuts in use follow.
    cdef Problem problem
    cdef Domain domain  # at the root
    cdef CutPool cuts
    cdef Control control
    cdef Matrix totals
    cdef double* high  # by line of the totals; infinite where there is none
    cdef const double* share  # by offer: the solution that is to be cut off
    cdef double* combined  # by offer, at the places in `touched`
    cdef double* coefficient
    cdef int* touched
    cdef char* is_touched
    cdef int count

    def __init__(self, Domain domain, CutPool cuts, Control control):
        self.problem, self.domain, self.cuts, self.control = domain.problem, domain, cuts, control

    cdef int build(self, Arena arena) except -1 nogil:
        """Adds up each block's rows. A slot then takes one unit at most; exactly one if all candidates have rows."""
        cdef Matrix terms = self.problem.terms, by_offer
        cdef int lines = 2 * self.problem.rows, offer, row, n, slot, written = 0
        cdef bint always
        self.high = arena.doubles(lines)
        for row in range(self.problem.rows):
            self.high[2 * self.problem.block[row]] += self.domain.high[row]
            self.high[2 * self.problem.block[row] + 1] -= self.domain.low[row]
            if self.problem.block[row] != row:
                self.high[2 * row] = self.high[2 * row + 1] = INFINITY
        n = max(self.problem.offers, lines) + 1  # `add` writes one place past those that it counts
        self.combined, self.coefficient = arena.doubles(n), arena.doubles(n)
        self.touched, self.is_touched = arena.ints(n), arena.flags(n)
        arena.reserve(&by_offer, self.problem.offers, 2 * (<size_t>self.problem.written + self.problem.slots))
        for offer in range(self.problem.offers):
            for n in range(terms.start[offer], terms.start[offer + 1]):
                self.add(2 * self.problem.block[terms.index[n]], terms.value[n], 0)
                self.add(2 * self.problem.block[terms.index[n]] + 1, -terms.value[n], 0)
            for slot in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1]):
                if self.problem.slot_block[slot] != NO_ROW:
                    always = True
                    for n in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
                        always &= self.problem.candidate[n].row != NO_ROW
                    self.add(2 * self.problem.slot_block[slot], always, 0)
                    self.add(2 * self.problem.slot_block[slot] + 1, -1, 0)
            for n in range(self.count):
                row = self.touched[n]
                if self.combined[row] != 0 and self.high[row] < INFINITY:
                    by_offer.index[written], by_offer.value[written] = row, self.combined[row]
                    written += 1
            by_offer.start[offer + 1] = written
            self.clear()
        arena.transpose(&self.totals, lines, &by_offer, NULL, self.problem.offers)
        return self.control.spend(10 * self.problem.size())

    cdef inline int lines(self) noexcept nogil:
        return 2 * self.problem.rows + self.cuts.used

    cdef inline Line line(self, int n) noexcept nogil:
        cdef const Matrix* matrix = &self.totals
        cdef double high
        if n < 2 * self.problem.rows:
            high = self.high[n]
        else:
            matrix, n = &self.cuts.rows, self.cuts.in_use[n - 2 * self.problem.rows]
            high = self.cuts.cut[n].high
        return Line(matrix.index + matrix.start[n], matrix.value + matrix.start[n], entries_in(matrix, n), high)

    cdef inline void add(self, int place, double combined, double coefficient) noexcept nogil:
        self.touched[self.count] = place
        self.count += not self.is_touched[place]
        self.is_touched[place] = True
        self.combined[place] += combined
        self.coefficient[place] += coefficient

    cdef void clear(self) noexcept nogil:
        cdef int n
        for n in range(self.count):
            self.combined[self.touched[n]] = self.coefficient[self.touched[n]] = self.is_touched[self.touched[n]] = 0
        self.count = 0

    cdef inline bint is_high(self, int offer) noexcept nogil:
        """Whether the solution has it nearer to its upper bound."""
        return 2 * self.share[offer] > self.domain.lower[offer] + self.domain.upper[offer]

    cdef inline int nearer_bound(self, int offer) noexcept nogil:
        return self.domain.upper[offer] if self.is_high(offer) else self.domain.lower[offer]

    cdef int round(
        self, const int* lines, const double* times, int count, double divisor, double most=LARGEST_COEFFICIENT
    ) except -1 nogil:
        """Gomory's rounding of so many times each line, modulo the divisor. With divisor 2 it is a zero-half cut.

        With its slacks the sum is an equation. Measure each offer from its nearer bound, so that all the unknowns
        are whole and not negative. If the right side leaves remainder r, the left must make up r upwards or
        divisor - r downwards. Hence the sum of charge(remainder of coefficient) * unknown >= r * (divisor - r).
        """
        cdef double right = 0, high, size = 0, rest, charge, bound, sign, reach
        cdef int n, k, offer
        cdef Line line
        for n in range(count):
            line = self.line(lines[n])
            right += times[n] * line.high
            reach = max(fabs(times[n]) / divisor, 1.0)  # the multiples need not be less than the divisor
            size += reach * (fabs(line.high) + 1)
            for k in range(line.count):
                self.add(line.offer[k], times[n] * line.coefficient[k], 0)
                size += reach * fabs(line.coefficient[k]) * (1 + self.domain.upper[line.offer[k]])
            self.control.spend(6 * line.count)
        for n in range(self.count):
            offer = self.touched[n]
            right -= self.combined[offer] * self.nearer_bound(offer)
        rest = modulo(right, divisor) if 4 * size * divisor * divisor < EXACT else 0
        if rest == 0:
            self.clear()
            return False
        high = -rest * (divisor - rest)
        for n in range(self.count):
            offer = self.touched[n]
            sign, bound = 1 if self.is_high(offer) else -1, self.nearer_bound(offer)
            charge = modulo(-sign * self.combined[offer], divisor)
            self.coefficient[offer] = sign * min(charge * (divisor - rest), (divisor - charge) * rest)
            high += self.coefficient[offer] * bound
        for n in range(count):
            line, charge = self.line(lines[n]), modulo(times[n], divisor)
            charge = min(charge * (divisor - rest), (divisor - charge) * rest)
            high += charge * line.high
            for k in range(line.count):
                self.coefficient[line.offer[k]] += charge * line.coefficient[k]
        return self.finish(high, most)

    cdef int finish(self, double high, double most=LARGEST_COEFFICIENT) except -1 nogil:
        """Pools the cut in `coefficient`, divided by their common divisor, if it is worth having."""
        cdef double excess = 0, largest = 0, whole
        cdef int64_t divisor = 0
        cdef int n, offer
        for n in range(self.count):
            offer = self.touched[n]
            if not has_bit(self.domain.open, offer):
                high -= self.coefficient[offer] * self.domain.lower[offer]
                self.coefficient[offer] = 0
            elif self.coefficient[offer] != 0:
                excess += self.coefficient[offer] * self.share[offer]
                largest = max(largest, fabs(self.coefficient[offer]))
                if divisor != 1 and fabs(self.coefficient[offer]) != divisor:
                    divisor = common_divisor(divisor, <int64_t>self.coefficient[offer])
        whole = max(divisor, 1)
        high -= modulo(high, whole)
        if excess - high <= LEAST_EXCESS * largest or largest > most * whole:
            self.clear()
            return False
        for n in range(self.count):
            if self.coefficient[self.touched[n]] != 0:
                self.cuts.add_term(self.touched[n], self.coefficient[self.touched[n]] / whole)
        self.control.spend(10 * self.count + self.cuts.count)
        self.clear()
        return self.cuts.end_cut(high / whole)
