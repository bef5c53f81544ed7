# The search below a shared root, once a change has been assumed.
#
# It is an aspiration search, whose first pass goes by the gaps that earlier changes had. A long one restarts.


@cython.final
@cython.no_gc
cdef class Subtrees:
    cdef Search search
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Worker worker
    cdef Control control
    cdef double usual_gap  # between a change's bound and its optimum, where it took a tree
    cdef int gaps  # that it is the mean of

    def __init__(self, Search search):
        self.search, self.problem, self.incumbent = search, search.problem, search.incumbent
        self.worker, self.control = search.worker, search.control

    cdef int solve(self, double known) except -1 nogil:
        """Below the node at hand. Returns whether the incumbent, or the `known` welfare, is proved in time."""
        if self.search.bound.terms is not None:
            self.search.fixing_from = self.control.spent + FIXING_WORK * self.problem.size()
        return self.search.solve_node() == CLOSED or self.branch(known)

    cdef int branch(self, double known) except -1 nogil:
        cdef double bound = self.search.bound.proved()
        cdef double gap = max(FIRST_GAP * self.usual_gap, self.problem.granularity)
        cdef int64_t end = self.control.steps + (CUT_TREE_STEPS if self.search.cutting else TREE_STEPS)
        end = INT64_MAX if self.problem.repeated else end * (self.worker.settings.plain_steps > 0)
        if not self.gaps:
            self.search.rounding.take_greedily(True)
        self.search.keep_top()
        while True:
            if not gap or bound - GAP_GROWTH * gap <= self.incumbent.threshold(0) or not is_on(ASPIRATION):
                gap = INFINITY
            self.search.go_to_top(bound - gap)
            if not self.explore(end):
                if not self.restart():
                    return False
                break
            if bound - gap <= self.incumbent.threshold(0):
                break
            self.incumbent.tighten(bound - gap)
            gap *= GAP_GROWTH
        gap = bound - max(self.incumbent.welfare, known)
        if gap < INFINITY:
            self.gaps = min(self.gaps + 1, <int>GAPS_KEPT)
            self.usual_gap += (max(gap, 0.0) - self.usual_gap) / self.gaps
        return True

    cdef inline bint may_go_on(self) noexcept nogil:
        return effort_of(self.control) <= self.search.relaxation.last_effort and not self.search.stuck

    cdef int explore(self, int64_t end) except -1 nogil:
        while self.control.steps < end and self.may_go_on():
            if self.search.explore(BUDGETED, self.control.steps + 1):
                return True
        return False

    cdef int restart(self) except -1 with gil:
        """What is left of a hard change gets presolve, cuts of its own and the heuristics."""
        cdef bint proved = False
        if not self.may_go_on():
            return False
        self.search.go_to_top(-INFINITY)
        self.search.fixing_from = 0
        cdef ComponentSearch subsearch = ComponentSearch(self.search.domain, self.incumbent, self.worker, self.search)
        try:
            with nogil:
                proved = self.search.solve_node() == CLOSED or not subsearch.build(ROOT)
                while not proved and self.may_go_on():
                    proved = subsearch.advance(self.control.steps + SLICE)
        finally:
            subsearch.stop()
        return proved
