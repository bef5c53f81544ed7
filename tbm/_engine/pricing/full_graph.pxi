# Weights and best hyperedges from the bitsets and weights of a full hypergraph.

@cython.final
@cython.no_gc
cdef class FullGraph:
    # A run is the hyperedges that differ only in the last task. They lie side by side.
    cdef Flat flat
    cdef Shape shape
    cdef Arena arena
    cdef Control control
    cdef const Kernels* kernels
    cdef int* slice_count  # task -> its slices
    cdef int* rank  # a slice's entry -> its place among them
    cdef word* offered  # the usable slices of all tasks but the last
    cdef double* slice_price
    cdef double* last_price  # along a run; infinite for a slice that is not usable
    cdef double magnitude  # of the prices that `best` added up

    def __init__(self, Flat flat, Arena arena, Control control, Settings settings):
        self.flat, self.shape, self.arena, self.control = flat, flat.shape, arena, control
        self.kernels = settings.kernels

    cdef int build(self) except -1 nogil:
        cdef int slices = self.shape.entries - self.shape.first_slice, entry
        self.slice_count, self.rank = self.arena.ints(self.shape.tasks), self.arena.ints(self.shape.entries)
        for entry in range(self.shape.first_slice, self.shape.entries):
            self.rank[entry] = self.slice_count[self.shape.task[entry]]
            self.slice_count[self.shape.task[entry]] += 1
        self.offered = self.arena.bits(slices)
        self.slice_price, self.last_price = self.arena.doubles(slices), self.arena.doubles(slices)
        return 0

    cdef double weight(self, int valuation, const int* sources) noexcept nogil:
        cdef int n, place = 0
        for n in range(tasks_in(self.shape, valuation)):
            place = place * self.slice_count[self.shape.task[sources[n]]] + self.rank[sources[n]]
        return self.flat.weight[self.flat.first_hyperedge[valuation] + place]

    cdef double best(
        self, Problem problem, int offer, const double* price, const char* usable, int* choice
    ) except? -1 nogil:
        cdef const Candidate* candidate = problem.candidate
        cdef const double* weight = self.flat.weight
        cdef int origin = problem.offer[offer].origin, words = self.flat.words, first_slice = self.shape.first_slice
        cdef int first_slot = problem.first_slot[offer], size = slot_count(problem, offer)
        cdef int run = self.slice_count[self.shape.task[self.shape.start[origin + 1] - 1]]
        cdef int hyperedge = self.flat.first_hyperedge[origin], winner = hyperedge, n
        cdef const word* slices
        cdef double gain, cost, record = -INFINITY
        self.magnitude = 0
        for n in range(run):
            self.last_price[n] = INFINITY
        for n in range(candidates_from(problem, offer), candidates_from(problem, offer + 1)):
            if usable[n]:
                cost = candidate[n].cost + price[candidate[n].row]
                self.magnitude = max(self.magnitude, size * fabs(cost))
                if candidate[n].slot == first_slot + size - 1:
                    self.last_price[self.rank[candidate[n].source]] = cost
                else:
                    set_bit(self.offered, candidate[n].source - first_slice)
                    self.slice_price[candidate[n].source - first_slice] = cost

        while hyperedge < self.flat.first_hyperedge[origin + 1]:
            slices = self.flat.slices + <size_t>hyperedge * words
            if self.kernels.count_common(slices, self.offered, words) == size - 1:
                gain = self.kernels.best_margin(weight + hyperedge, self.last_price, run)
                gain -= self.kernels.price_bits(slices, self.offered, words, self.slice_price)
                if gain > record:
                    record, winner = gain, hyperedge
            hyperedge += run
            self.control.spend(run + words)

        gain = self.kernels.best_margin(weight + winner, self.last_price, run)
        n = 0
        while weight[winner + n] - self.last_price[n] < gain:
            n += 1
        slices = self.flat.slices + <size_t>(winner + n) * words
        for n in range(candidates_from(problem, offer), candidates_from(problem, offer + 1)):
            clear_bit(self.offered, candidate[n].source - first_slice)
            if has_bit(slices, candidate[n].source - first_slice):
                choice[candidate[n].slot - first_slot] = n
        return record
