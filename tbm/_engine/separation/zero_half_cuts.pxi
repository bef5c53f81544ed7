# Separates zero-half cuts (Caprara and Fischetti, 1996; Koster, Zymolka and Kutschka, 2009): sets of nearly tight
# lines whose sum is even at the fractional offers and odd on the right. `CutDerivation` derives the cut.
#
# Halved and rounded, such a sum cuts the solution off if its slacks and its odd offers' distances from their bounds
# come to less than 1. Gaussian elimination modulo 2 clears the offers that are furthest from their bounds first.
# The relaxation would then escape through the odd offers that are cheapest to move, so those are cleared next.


@cython.final
@cython.no_gc
cdef class ZeroHalf:
    # A parity has a bit for each odd offer, then one for each line in its sum, and last the right side's.
    cdef CutDerivation derivation
    cdef Domain domain
    cdef Arena arena
    cdef int* column  # offer -> its bit, or -1
    cdef Ranked* order  # bit -> (minus the distance of a fractional offer, or the cost of moving another; the offer)
    cdef int fractional, columns
    cdef int* line  # by bit of the second kind
    cdef double* slack
    cdef int lines
    cdef word* parities
    cdef int words, first_words
    cdef double* loss  # parity -> its slacks
    cdef int* active  # the parities that the elimination still works on
    cdef int count
    cdef int* holders
    cdef char* grown  # parity -> whether it has changed since it was last tried
    cdef int* chosen
    cdef double* ones
    cdef int tries  # left

    def __init__(self, CutDerivation derivation):
        self.derivation, self.domain, self.arena = derivation, derivation.domain, Arena()

    cdef int run(self, const double* gain, int tries, bint escapes) except -1 nogil:
        cdef int bit, n, kept = 0
        self.tries = tries
        self.find_columns(gain, escapes)
        self.find_lines(escapes)
        for n in range(self.lines):
            self.attempt(n)
        for bit in range(self.fractional):
            self.eliminate(bit, False)
        for n in range(self.lines):
            self.attempt(n)
        for n in range(self.count):
            self.active[kept] = self.active[n]
            kept += self.loss[self.active[n]] < (NEARLY_ONE if self.is_odd(self.active[n]) else WHOLE)
        self.count, self.tries = kept, max(self.tries, tries // 4)
        for bit in range(self.fractional, self.columns):
            self.eliminate(bit, True)
        for n in range(self.count):
            self.attempt(self.active[n])
        return 0

    cdef inline word* parity(self, int n) noexcept nogil:
        return self.parities + <size_t>n * self.words

    cdef inline bint is_odd(self, int n) noexcept nogil:
        return self.parity(n)[self.words - 1]

    cdef int eliminate(self, int bit, bint escape) except -1 nogil:
        """An escape is cleared with an even parity if there is one. An odd one is tried before it is used up."""
        cdef int n, holder, best = -1, count = 0, pivot
        cdef double merit, record = INFINITY
        for n in range(self.count):
            self.holders[count] = n
            count += has_bit(self.parity(self.active[n]), bit)
        for n in range(count):
            holder = self.active[self.holders[n]]
            merit = self.loss[holder] + (escape and self.is_odd(holder))
            if merit < record - 1e-9:
                best, record = self.holders[n], merit
        self.derivation.control.spend(2 * self.count + count * self.words)
        if best < 0:
            return 0
        pivot = self.active[best]
        if escape:
            self.attempt(pivot)
        for n in range(count):
            holder = self.active[self.holders[n]]
            if holder != pivot:
                flip(self.parity(holder), self.parity(pivot), self.words)
                self.grown[holder] = True
                if self.loss[pivot] > 1e-9:
                    self.loss[holder] = self.total_slack(holder)
        self.count -= 1
        self.active[best] = self.active[self.count]
        return 0

    cdef int find_columns(self, const double* gain, bint escapes) except -1 nogil:
        cdef int offers = self.domain.problem.offers, offer, count = 0
        cdef double distance
        self.column, self.order = self.arena.filled(offers, -1), <Ranked*>self.arena.take(offers * sizeof(Ranked))
        for offer in range(offers):
            distance = fabs(self.derivation.share[offer] - self.derivation.nearer_bound(offer))
            if distance > WHOLE or (escapes and has_bit(self.domain.open, offer)):
                self.order[count] = Ranked(-distance if distance > WHOLE else fabs(gain[offer]), offer)
                count += 1
                self.fractional += distance > WHOLE
        self.columns = min(count, ESCAPES_PER_LINE * self.domain.problem.rows, <int>MOST_PARITY_LINES)
        self.fractional = min(self.fractional, self.columns)
        sort(self.order, count)
        for offer in range(self.columns):
            self.column[self.order[offer].item] = offer
        return self.derivation.control.spend(40 * count)

    cdef int find_lines(self, bint escapes) except -1 nogil:
        cdef int total = self.derivation.lines(), n, k
        cdef bint touches
        cdef double slack
        cdef Line line
        self.line, self.slack = self.arena.ints(total), self.arena.doubles(total)
        for n in range(total):
            line = self.derivation.line(n)
            slack, touches = line.high, False
            for k in range(line.count):
                slack -= line.coefficient[k] * self.derivation.share[line.offer[k]]
                touches |= <unsigned int>self.column[line.offer[k]] < <unsigned int>self.fractional
            touches |= escapes and slack < WHOLE and n < 2 * self.domain.problem.rows
            self.derivation.control.spend(4 + 2 * line.count)
            # The two sides of an equation have the same parity.
            if n & 1 and n < 2 * self.domain.problem.rows and self.lines and self.line[self.lines - 1] == n - 1:
                touches &= max(slack, self.slack[self.lines - 1]) > WHOLE
            if touches and slack < NEARLY_ONE and self.lines < MOST_PARITY_LINES:
                self.line[self.lines], self.slack[self.lines] = n, max(slack, 0.0)
                self.lines += 1
        self.first_words, self.count = words_for(self.columns), self.lines
        self.words = self.first_words + words_for(self.lines) + 1
        self.parities = <word*>self.arena.take(<size_t>self.lines * self.words * sizeof(word))
        self.chosen, self.ones = self.arena.ints(self.lines), self.arena.doubles(self.lines)
        self.active, self.holders = self.arena.numbers(self.lines), self.arena.ints(self.lines + 1)
        self.loss, self.grown = self.arena.doubles(self.lines), self.arena.flags(self.lines)
        for n in range(self.lines):
            self.write_parity(n)
        return 0

    cdef void write_parity(self, int n) noexcept nogil:
        cdef Line line = self.derivation.line(self.line[n])
        cdef int64_t right = <int64_t>line.high
        cdef int k
        for k in range(line.count):
            if <int64_t>line.coefficient[k] & 1:
                right -= self.derivation.nearer_bound(line.offer[k])
                if self.column[line.offer[k]] >= 0:
                    set_bit(self.parity(n), self.column[line.offer[k]])
        set_bit(self.parity(n) + self.first_words, n)
        self.parity(n)[self.words - 1] = right & 1
        self.ones[n], self.loss[n], self.grown[n] = 1, self.slack[n], True

    cdef inline int list_lines(self, int n) noexcept nogil:
        return list_bits(self.parity(n) + self.first_words, self.words - 1 - self.first_words, self.chosen)

    cdef double total_slack(self, int parity) noexcept nogil:
        cdef int n
        cdef double total = 0
        for n in range(self.list_lines(parity)):
            total += self.slack[self.chosen[n]]
        return total

    cdef int attempt(self, int parity) except -1 nogil:
        cdef double loss = self.loss[parity]
        cdef int n, count
        cdef word bits
        if not (self.is_odd(parity) and self.grown[parity] and self.tries):
            return 0
        self.grown[parity] = False
        for n in range(words_for(self.fractional)):
            bits = self.parity(parity)[n]
            while bits and loss < NEARLY_ONE:
                loss -= min(self.order[64 * n + lowest_bit(bits)].key, 0.0)
                bits &= bits - 1
        if loss >= NEARLY_ONE:
            return 0
        count = self.list_lines(parity)
        for n in range(count):
            self.chosen[n] = self.line[self.chosen[n]]
        self.tries -= 1
        return self.derivation.round(self.chosen, self.ones, count, 2)
