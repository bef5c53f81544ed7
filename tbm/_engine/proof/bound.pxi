# The upper bound that any prices give, and the decisions that it forces. All pruning by value is here.
#
# For a feasible allocation, welfare = sum over rows of price * usage + sum over its offers of their gain
# at the prices. Each usage lies in its row's range, and each offer is taken at most once, so taking the
# best of every term on its own bounds the welfare, however the prices were come by.


@cython.final
cdef class Bound:
    cdef Problem problem
    cdef Domain domain
    cdef Source source
    cdef char* anchor  # row -> whether it is the first row of a valuation with slots
    cdef double value  # no allocation at the node is worth more
    cdef double served  # the largest value of an accepted valuation
    cdef double* gain  # offer not rejected -> at least its best gain at the prices
    cdef double* error  # offer -> by how much that may be too high
    cdef int* choice  # slot -> the candidate of its valuation's best hyperedge

    def __init__(self, Domain domain, Source source):
        self.problem, self.domain, self.source = domain.problem, domain, source

    cdef int build(self, Arena arena) except -1 nogil:
        cdef int offer
        self.gain, self.error = arena.doubles(self.problem.offers), arena.doubles(self.problem.offers)
        self.choice, self.anchor = arena.ints(self.problem.slots), arena.flags(self.problem.rows)
        for offer in range(self.problem.valuations):
            if slot_count(self.problem, offer):
                self.anchor[self.problem.takes.item[self.problem.takes.start[offer]]] = True
        return 0

    cdef int compute(self, double* price) except -1 nogil:
        """Every sum is rounded up by more than floating point can have lost."""
        cdef const int* start = self.problem.touches.start
        cdef const int* rows = self.problem.touches.item
        cdef double term, paid, size, total = 0, total_size = 0
        cdef int row, n, k, offer, slots, terms = 0
        cdef word bits
        for row in range(self.problem.rows):
            if not fabs(price[row]) < 1e200:
                price[row] = 0
            if self.problem.of_bids[row]:  # bids count negatively in the simplex, so these prices are mirrored
                term = max(-price[row], 0.0)
            elif self.anchor[row] and self.domain.room[row] == 0:
                term = price[row]
            else:
                term = max(price[row] * self.problem.capacity[row], price[row] * self.problem.floor[row])
            total += term
            total_size += fabs(term)
            terms += term != 0

        self.served = 0
        for n in range(words_for(self.problem.offers)):
            bits = self.domain.open[n] | self.domain.accepted[n]
            while bits:
                offer = 64 * n + lowest_bit(bits)
                bits &= bits - 1
                if offer >= self.problem.offers:
                    break
                paid, term = 0, self.problem.weight[offer]
                size, slots = fabs(term), slot_count(self.problem, offer)
                for k in range(start[offer], start[offer + 1]):
                    paid += price[rows[k]]
                    size += fabs(price[rows[k]])
                if slots:
                    term = self.source.best(offer, price, self.domain.open)
                    size += self.source.magnitude + fabs(term)
                    for k in range(slots):
                        self.choice[self.problem.first_slot[offer] + k] = self.source.choice[k]
                self.error[offer] = (start[offer + 1] - start[offer] + 8 * slots + 1) * DBL_EPSILON * size
                term += self.error[offer] - (paid if offer < self.problem.valuations else -paid)
                self.gain[offer] = term
                if has_bit(self.domain.accepted, offer):
                    if offer < self.problem.valuations:
                        self.served = max(self.served, self.problem.flat.money[self.problem.origin[offer]])
                elif term <= 0:
                    continue
                total += term
                total_size += fabs(term)
                terms += 1
        self.value = total + (terms + 2) * DBL_EPSILON * total_size
        return self.source.control.spend(start[self.problem.offers])

    cdef bint fix(self, double threshold) noexcept nogil:
        """Decides each offer whose other state would take the bound to the threshold. False if none is left.

        To reject an offer takes its positive gain out of the bound; to accept one puts its loss in.
        """
        cdef double gap = self.value - threshold
        cdef int n, offer, depth = self.domain.depth
        cdef word bits
        for n in range(words_for(self.problem.offers)):
            bits = self.domain.open[n]
            while bits:
                offer = 64 * n + lowest_bit(bits)
                bits &= bits - 1
                if offer < self.problem.offers and fabs(self.gain[offer]) >= gap:
                    self.domain.record(2 * offer + (self.gain[offer] > 0))
        return self.domain.depth == depth or self.domain.propagate()
