# Whether changes are better solved as subtrees, or each by a plain solve with all of presolve and the search.
#
# Subtrees go on only while they have saved work, so they never cost much more than such solves would.


@cython.final
@cython.no_gc
cdef class Budget:
    cdef double setup
    cdef double total, solves  # the effort of the main solve and the plain ones since, and their number
    cdef double savings

    def __init__(self, int64_t size, double main_effort, int changes):
        """`changes` is about how many may be asked for."""
        self.setup = SETUP_WORK + SETUP_PER_SIZE * size
        self.total, self.solves = self.setup + main_effort, 1
        self.savings = min(FIRST_SAVINGS, RETRIAL * changes) * self.total

    cdef inline double solve(self) noexcept nogil:
        return self.total / self.solves

    cdef double allowance(self) noexcept:
        """For the next subtree."""
        return min(self.savings + self.solve(), LONGEST_SUBTREE * self.solve())

    cdef void enter_subtree(self, double effort, bint proved) noexcept:
        self.savings += proved * self.solve() - effort

    cdef void enter_solve(self, double effort) noexcept:
        self.total, self.solves = self.total + self.setup + effort, self.solves + 1
        self.savings += RETRIAL * (self.setup + effort)
