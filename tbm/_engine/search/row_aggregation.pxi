# Row aggregation as a heuristic: with trust ignored, each block of rows is one row, and each offer has one weight.
#
# Where every slice must be used, the hard thing is to find offers whose tasks balance, whoever does them. This
# problem is searched for those. Its weights are the gains at the root's prices, with each block's mean price put back.


@cython.final
@cython.no_gc
cdef class RowAggregation:
    cdef Problem problem
    cdef Incumbent incumbent
    cdef ComponentSearch subsearch  # or None, if it has no allocation or is searched to the end
    cdef double seen  # the welfare of its last allocation

    def __init__(self, Bound bound, Worker worker):
        """The bound must be the root's."""
        self.problem = Problem()
        self.incumbent, self.seen = Incumbent(self.problem), -INFINITY
        cdef Domain domain = Domain(self.problem, self.problem.arena)
        cdef ComponentSearch subsearch = ComponentSearch(domain, self.incumbent, worker, None)
        with nogil:
            self.write(bound, worker.pricing)
            self.incumbent.build(self.problem.arena)
            self.incumbent.typical = self.problem.typical
            self.incumbent.raise_floor(-self.problem.ceiling, self.problem.ceiling)
            if domain.build() and subsearch.build(ROOT):
                with gil:
                    self.subsearch = subsearch

    cdef int write(self, Bound bound, Pricing pricing) except -1 nogil:
        cdef const int* block = bound.problem.block
        cdef Matrix terms = bound.problem.terms
        cdef int rows = bound.problem.rows, row, n, k, slot
        cdef double* mean = self.problem.arena.doubles(rows)
        cdef int* size = self.problem.arena.ints(rows)
        cdef Offer offer
        self.problem.depth = bound.problem.depth + 1
        self.problem.reserve(bound.problem.offers, rows, bound.problem.written + bound.problem.slots, 0, 0)
        cdef double* low = self.problem.low
        cdef double* high = self.problem.high
        for row in range(rows):
            self.problem.add_row(0, 0, 0)
        for row in range(rows):
            low[block[row]] += bound.problem.low[row]
            high[block[row]] += bound.problem.high[row]
            mean[block[row]] += bound.price[row]
            size[block[row]] += 1
        for n in range(bound.problem.offers):
            offer = bound.problem.offer[n]
            offer.weight, offer.form = bound.gain[n], NULL
            for k in range(terms.start[n], terms.start[n + 1]):
                self.problem.add_term(block[terms.index[k]], terms.value[k])
            for slot in range(bound.problem.first_slot[n], bound.problem.first_slot[n + 1]):
                if bound.problem.slot_block[slot] != NO_ROW:
                    self.problem.add_term(bound.problem.slot_block[slot], 1)
            for k in range(self.problem.terms.start[n], self.problem.written):
                row = self.problem.terms.index[k]
                offer.weight += self.problem.terms.value[k] * mean[row] / size[row]
            end_offer(self.problem, offer, pricing)
        return self.problem.index(pricing.control)

    cdef int advance(self, int64_t end) except -1:
        """Returns whether it has a new allocation."""
        cdef double seen = self.seen
        if self.subsearch is not None and self.subsearch.take_turns(end):
            self.subsearch = None
        self.seen = self.incumbent.welfare
        return self.seen > seen


cdef bint can_aggregate(Problem problem) noexcept nogil:
    """Whether slots draw on rows that must balance. How much a crew draws is not known."""
    cdef int row
    for row in range(0 if problem.crewed else problem.rows):
        if problem.block[row] != row and problem.low[row] == problem.high[row]:
            return True
    return False
