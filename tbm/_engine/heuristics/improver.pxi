# Shares a part of the work among the heuristics that look for a better incumbent, in favour of those that find one.

cdef enum Method:
    REGION
    SCATTER
    LOCAL_SEARCH
    REPAIR
    OUTLINE
    METHODS


cdef long REPAIR_WORK = 2000000  # in one turn
cdef double FULL_SHARE_SIZE = 15000  # of a problem whose heuristics get as much work as its search
cdef double LEAST_SHARE = 0.05
cdef double FIRST_CREDIT = 0.25  # of the work that the search has taken before they begin
cdef double REWARD = 0.5  # of its own work, for a turn that finds something
cdef double POOR = 0.1  # with a gap above this share of the bound, the methods that start afresh are charged less:
cdef double HOPEFUL_CHARGE = 0.1  # they may be the only way to a fair allocation


cdef inline bint is_poor(Incumbent incumbent) noexcept nogil:
    cdef double bound = peek_double(&incumbent.bound)
    return bound - peek_double(&incumbent.welfare) > POOR * fabs(bound)


@cython.final
@cython.no_gc
cdef class Improver:
    cdef Incumbent incumbent
    cdef Control control
    cdef Neighbourhoods neighbourhoods
    cdef Auction auction  # or None
    cdef Outline outline  # or None
    cdef Repair repair  # or None
    cdef double share  # of the search's own work
    cdef double credit  # work that may still be spent
    cdef double waste[<int>METHODS]  # work spent in vain

    def __init__(self, Relaxation relaxation, Auction auction):
        """The relaxation must be the root's, and solved."""
        self.incumbent, self.control, self.auction = relaxation.incumbent, relaxation.control, auction
        self.neighbourhoods = Neighbourhoods(relaxation.incumbent, relaxation.worker)
        self.outline = Outline(relaxation.bound, relaxation.worker) if has_outline(relaxation.problem) else None
        # The larger the problem, the further off its proof, and the more a good allocation counts.
        self.share = min(max(relaxation.problem.size() / FULL_SHARE_SIZE, LEAST_SHARE), 1.0)
        self.repair = Repair(relaxation) if must_balance(relaxation.problem) else None
        with nogil:
            if self.repair is not None:
                self.repair.build()
            self.neighbourhoods.build()
            relaxation.columns.find_shares(self.neighbourhoods.share)

    cdef void earn(self, long long work) noexcept nogil:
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
        ready[:] = [near, near, self.auction is not None, self.repair is not None, self.outline is not None]
        for method in range(<int>METHODS):
            if ready[method] and (best < 0 or self.waste[method] <= self.waste[best]):
                best = method
        return best

    cdef int take_turn(self) except -1 with gil:
        cdef double before = peek_double(&self.incumbent.welfare), work = -self.control.spent
        cdef int method = self.next_method()
        cdef bint hopeful = method >= REPAIR and is_poor(self.incumbent)
        if method == LOCAL_SEARCH:
            with nogil:
                self.auction.improve(AUCTION_SLICE)
        elif method == REPAIR:
            with nogil:
                self.repair.run(REPAIR_WORK)
        elif method != OUTLINE:
            self.neighbourhoods.search(method == SCATTER)
        elif self.outline.advance(self.control.steps + NEARBY_STEPS):
            self.neighbourhoods.complete(self.outline.incumbent.allocation)
        if method == OUTLINE and self.outline.split is None:
            self.outline = None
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
        return 0 if self.outline is None or self.outline.split is None else self.outline.split.stop()
