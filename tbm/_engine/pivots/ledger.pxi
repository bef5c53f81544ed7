# Whether pivots are better found as subtrees, or each by a solve of its own with all of presolve and the search.
#
# Subtrees go on only while they have saved work, so they never cost much more than such solves would.

cdef double FIRST_SAVINGS = 3  # in solves
cdef double LONGEST_SUBTREE = 8  # likewise
cdef double RETRIAL = 0.1  # of a solve's work goes to trying subtrees again
cdef double SETUP_WORK = 1e5  # that a solve takes besides what it counts,
cdef double SETUP_PER_SIZE = 100  # and more for a larger market


@cython.final
@cython.no_gc
cdef class Ledger:
    cdef double setup
    cdef double total, solves  # the effort of the main solve and the pivots' own, and their number
    cdef double savings

    def __init__(self, long size, double main_effort):
        self.setup = SETUP_WORK + SETUP_PER_SIZE * size
        self.total, self.solves = self.setup + main_effort, 1
        self.savings = FIRST_SAVINGS * self.total

    cdef double allowance(self) noexcept:
        """For the next subtree."""
        return min(self.savings + self.total / self.solves, LONGEST_SUBTREE * self.total / self.solves)

    cdef void enter_subtree(self, double effort, bint proved) noexcept:
        self.savings += proved * self.total / self.solves - effort

    cdef void enter_solve(self, double effort) noexcept:
        self.total, self.solves = self.total + self.setup + effort, self.solves + 1
        self.savings += RETRIAL * (self.setup + effort)
