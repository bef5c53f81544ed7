# A valuation's best hyperedge at given prices, among the bitsets and weights of a full hypergraph.


@cython.final
cdef class Listed(Source):
    # A run is the hyperedges that differ only in the last task. They lie side by side.
    cdef word* usable  # the open slices of the other tasks
    cdef double* slice_price
    cdef double* last_price  # along a run; infinite for a slice that is not open

    cdef int build(self, Arena arena) except -1 nogil:
        Source.build(self, arena)
        self.usable = arena.bits(self.problem.pools.sources)
        self.slice_price = arena.doubles(self.problem.pools.sources)
        self.last_price = arena.doubles(self.problem.pools.sources)
        return 0

    cdef double best(self, int valuation, const double* price, const word* open) except? -1 nogil:
        cdef int origin = self.problem.origin[valuation], words = self.problem.flat.words
        cdef int first_slot = self.problem.first_slot[valuation], size = slot_count(self.problem, valuation)
        cdef int run = self.problem.worth.slice_count[self.problem.shape.task[self.problem.shape.start[origin + 1] - 1]]
        cdef int hyperedge = self.problem.flat.first_hyperedge[origin], winner = hyperedge, n, item, source
        cdef const double* weight = self.problem.flat.weight
        cdef const word* slices
        cdef double gain, record = -INFINITY
        self.magnitude = 0
        for n in range(run):
            self.last_price[n] = INFINITY
        for item in range(self.problem.first_candidate[first_slot], self.problem.first_candidate[first_slot + size]):
            if has_bit(open, item):
                source = self.problem.row_origin[self.problem.pool[item]]
                self.magnitude = max(self.magnitude, size * fabs(price[self.problem.pool[item]]))
                if self.problem.slot[item] == first_slot + size - 1:
                    self.last_price[self.problem.worth.slice_rank[source]] = price[self.problem.pool[item]]
                else:
                    set_bit(self.usable, source)
                    self.slice_price[source] = price[self.problem.pool[item]]

        while hyperedge < self.problem.flat.first_hyperedge[origin + 1]:
            slices = self.problem.flat.slices + <size_t>hyperedge * words
            if self.kernels.count_common(slices, self.usable, words) == size - 1:
                gain = self.kernels.best_margin(weight + hyperedge, self.last_price, run)
                gain -= self.kernels.price_bits(slices, self.usable, words, self.slice_price)
                if gain > record:
                    record, winner = gain, hyperedge
            hyperedge += run
            self.control.spend(run + words)

        gain = self.kernels.best_margin(weight + winner, self.last_price, run)
        n = 0
        while weight[winner + n] - self.last_price[n] < gain:
            n += 1
        slices = self.problem.flat.slices + <size_t>(winner + n) * words
        for item in range(self.problem.first_candidate[first_slot], self.problem.first_candidate[first_slot + size]):
            source = self.problem.row_origin[self.problem.pool[item]]
            clear_bit(self.usable, source)
            if has_bit(slices, source):
                self.choice[self.problem.slot[item] - first_slot] = item
        return record
