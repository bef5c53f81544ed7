# What the two sources of hyperedges, `on_demand` and `listed`, have in common.


cdef class Source:
    # Where the search gets a valuation's hyperedges from.
    cdef Problem problem
    cdef Control control
    cdef const Kernels* kernels
    cdef int* choice  # slot by slot, the candidates of the hyperedge that `best` found
    cdef double magnitude  # of the prices that `best` added up: it sizes the rounding error
    cdef int* pools
    cdef double* scratch

    def __init__(self, Problem problem, Control control):
        self.problem, self.control = problem, control

    cdef int build(self, Arena arena) except -1 nogil:
        self.choice, self.pools = arena.ints(self.problem.longest), arena.ints(self.problem.longest)
        self.scratch = arena.doubles(self.problem.worth.scratch_size + self.problem.longest)
        return 0

    cdef double best(self, int valuation, const double* price, const word* open) except? -1 nogil:
        """The largest weight less the prices of its pools, over the hyperedges whose candidates are all open."""
        with gil:
            raise NotImplementedError

    cdef double weight(self, int valuation, const int* choice) noexcept nogil:
        cdef int n
        for n in range(slot_count(self.problem, valuation)):
            self.pools[n] = self.problem.row_origin[self.problem.pool[choice[n]]]
        return self.problem.worth.weight(self.problem.origin[valuation], self.pools, self.scratch)
