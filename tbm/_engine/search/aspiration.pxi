# Aspiration search: the proof of a problem that has outlasted the plain search, on one thread or several.
#
# Depth first, a search wastes its time below a poor incumbent. A pass therefore looks only for allocations above
# an aspiration. If it finds none, the aspiration is a proved bound, and the next pass aims lower.


@cython.final
@cython.no_gc
cdef class AspirationSearch:
    cdef Search search
    cdef Incumbent incumbent
    cdef Control control
    cdef double began
    cdef double aspiration, step  # minus infinity for the last pass
    cdef int64_t steps, last_steps  # of the pass at hand, and of the one before
    cdef bint searching  # whether this thread has a subtree of the pass at hand

    def __init__(self, Search search):
        self.search, self.incumbent, self.control, self.began = search, search.incumbent, search.control, now()
        self.aspiration, self.last_steps = INFINITY, -1

    cdef void lower(self, bint wholly, double branch_gain) noexcept nogil:
        """Sets the next aspiration. The work grows about exponentially as it falls.

        No welfare lies between two multiples of the granularity, so it stands just below one.
        """
        cdef double growth = <double>(self.steps + TRIVIAL_STEPS) / (self.last_steps + TRIVIAL_STEPS)
        cdef double granularity = self.search.problem.granularity
        if self.aspiration == INFINITY:
            self.step = max(FIRST_STEP * max(fabs(self.incumbent.bound), self.search.problem.typical), branch_gain)
        else:
            if self.last_steps >= 0:
                self.step *= min(max(log(PASS_GROWTH) / log(max(growth, 1.01)), 0.5), 2.0)
            self.last_steps = self.steps
        self.step = max(self.step, granularity)
        self.aspiration, self.steps = min(self.aspiration, self.incumbent.bound) - self.step, 0
        if granularity and fabs(self.aspiration) < 1e12 * granularity:
            self.aspiration = (floor(self.aspiration / granularity) + 0.99) * granularity
        if wholly or self.aspiration - self.incumbent.threshold(0) <= self.step or not self.control.uses(ASPIRATION):
            self.aspiration = -INFINITY

    cdef int begin(self) except -1 nogil:
        self.search.keep_root()
        self.search.go_to_root(self.aspiration)
        self.searching = True
        if self.search.sharing is not None:
            self.search.sharing.aspiration = self.aspiration
            self.search.sharing.adjust(&self.search.sharing.hungry, -1)
            self.search.sharing.adjust(&self.search.sharing.busy, 1)
        return 0

    cdef int advance(self, int64_t end, int threads) except -1 nogil:
        """Returns whether the pass is over for every thread."""
        cdef double share_after = self.search.worker.settings.share_after
        if self.search.sharing is None and threads > 1 and now() - self.began >= share_after:
            if self.control.uses(WORK_SHARING):
                with gil:
                    self.search.sharing = WorkSharing(self.search)
                    self.search.sharing.aspiration, self.search.sharing.busy = self.aspiration, 1
                    self.search.sharing.recruit(threads - 1)
        if self.searching and self.search.explore(PROVE, end):
            self.searching = False
            if self.search.sharing is not None:
                self.search.sharing.finish_job()
        if self.searching or self.search.sharing is None:
            return not self.searching
        self.control.steps += 1
        self.control.check()
        self.searching = self.search.take_job()
        if not (self.searching or peek(&self.search.sharing.busy)):
            return True
        if not self.searching:
            nap()
        return False
