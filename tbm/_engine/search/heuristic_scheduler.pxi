# Shares a part of the work among the primal heuristics, in favour of those that find a better incumbent.


cdef enum Method:
    REGION
    SCATTER
    LOCAL_SEARCH
    REPAIR
    AGGREGATE
    METHODS


cdef inline bint is_poor(Incumbent incumbent) noexcept nogil:
    cdef double bound = peek_double(&incumbent.bound)
    return bound - peek_double(&incumbent.welfare) > POOR * fabs(bound)


@cython.final
@cython.no_gc
cdef class HeuristicScheduler:
    cdef Incumbent incumbent
    cdef Control control
    cdef NeighbourhoodSearch lns
    cdef SetPacking packing  # or None
    cdef RowAggregation aggregation  # or None
    cdef BeamSearch repair  # or None
    cdef double share  # of the search's own work
    cdef double credit  # work that may still be spent
    cdef double waste[<int>METHODS]  # work spent in vain

    def __init__(self, Relaxation relaxation, SetPacking packing):
        """The relaxation must be the root's, and solved."""
        self.incumbent, self.control, self.packing = relaxation.incumbent, relaxation.control, packing
        self.lns = NeighbourhoodSearch(relaxation.incumbent, relaxation.worker)
        if can_aggregate(relaxation.problem) and self.control.uses(ROW_AGGREGATION):
            self.aggregation = RowAggregation(relaxation.bound, relaxation.worker)
        # The larger the problem, the further off its proof, and the more a good allocation counts.
        self.share = min(max(relaxation.problem.size() / FULL_SHARE_SIZE, LEAST_SHARE), 1.0)
        if must_balance(relaxation.problem) and self.control.uses(BEAM_SEARCH):
            self.repair = BeamSearch(relaxation)
        with nogil:
            if self.repair is not None:
                self.repair.build()
            self.lns.build()
            relaxation.columns.find_shares(self.lns.share)

    cdef void earn(self, int64_t work) noexcept nogil:
        self.credit += work if self.awaits_repair() else self.share * work

    cdef bint awaits_repair(self) noexcept nogil:
        """Little is found near a poor incumbent, so the other methods go first until the repair has had its chance."""
        return self.repair is not None and self.repair.width <= FAIR_WIDTH and is_poor(self.incumbent)

    cdef bint is_due(self) noexcept nogil:
        return self.credit > 0 and self.next_method() >= 0

    cdef int next_method(self) noexcept nogil:
        cdef bint near = peek_double(&self.incumbent.welfare) > -INFINITY and not self.awaits_repair()
        cdef bint ready[<int>METHODS]
        cdef int method, best = -1
        ready[:] = [
            near and is_on(REGION_LNS), near and is_on(RANDOM_LNS), self.packing is not None and is_on(TABU_SEARCH),
            self.repair is not None, self.aggregation is not None,
        ]
        for method in range(<int>METHODS):
            if ready[method] and (best < 0 or self.waste[method] <= self.waste[best]):
                best = method
        return best

    cdef int take_turn(self) except -1 with gil:
        cdef double before = peek_double(&self.incumbent.welfare), work = -self.control.spent
        cdef int method = self.next_method()
        cdef bint hopeful = method >= REPAIR and is_poor(self.incumbent)
        self.control.tell("heuristics", 0, 0, 0)
        if method == LOCAL_SEARCH:
            with nogil:
                self.packing.improve(PACKING_SLICE)
        elif method == REPAIR:
            with nogil:
                self.repair.run(REPAIR_WORK)
        elif method != AGGREGATE:
            self.lns.search(method == SCATTER)
        elif self.aggregation.advance(self.control.steps + NEARBY_STEPS):
            self.lns.complete(self.aggregation.incumbent.allocation)
        if method == AGGREGATE and self.aggregation.subsearch is None:
            self.aggregation = None
        self.control.tell("heuristics done", 0, 0, 0)
        work += self.control.spent + 1
        if peek_double(&self.incumbent.welfare) > before:
            self.credit += REWARD * work
            self.waste[method] = 0.5 * (self.waste[method] + work)
        else:
            work *= HOPEFUL_CHARGE if hopeful else 1
            self.credit -= work
            self.waste[method] += work
        return 0

    cdef int stop(self) except -1:
        return (
            0 if self.aggregation is None or self.aggregation.subsearch is None else self.aggregation.subsearch.stop()
        )
