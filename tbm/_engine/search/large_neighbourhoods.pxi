# Large neighbourhood search (LNS; Shaw, 1998): most of the incumbent is held, and the rest solved as a small problem.
#
# It has a domain of its own, and only submits allocations.


@cython.final
@cython.no_gc
cdef class NeighbourhoodSearch:
    cdef Arena arena
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Worker worker
    cdef Domain domain
    cdef Allocation centre
    cdef double* share  # by offer, at the root
    cdef char* free  # by offer
    cdef char* reached  # by row
    cdef int* frontier
    cdef int waiting
    cdef double reach[2]  # by kind: the share of the offers that is set free

    def __init__(self, Incumbent incumbent, Worker worker):
        self.arena, self.problem, self.incumbent, self.worker = Arena(), incumbent.problem, incumbent, worker
        self.domain, self.centre = Domain(self.problem, self.arena), Allocation(self.problem)

    cdef int build(self) except -1 nogil:
        self.share, self.free = self.arena.doubles(self.problem.offers), self.arena.flags(self.problem.offers)
        self.reached, self.frontier = self.arena.flags(self.problem.rows), self.arena.ints(self.problem.rows)
        self.reach[0] = min(FIRST_REACH / self.problem.offers, 0.5)
        self.reach[1] = min(FIRST_REACH / self.problem.rows, 0.4)
        self.centre.build(self.arena)
        return self.domain.build()

    cdef int search(self, bint scattered) except -1:
        """One neighbourhood. The next of its kind is larger if this one could be searched to the end."""
        cdef int depth = self.domain.depth
        cdef bint held
        with nogil:
            self.incumbent.read(self.centre)
            held = self.hold_by_chance() if scattered else self.hold_all_but_region()
        self.worker.control.note(RANDOM_LNS if scattered else REGION_LNS, 1)
        held = self.solve_rest(held, depth, "neighbourhood search")
        self.reach[scattered] *= REACH_STEP if held else 1 / (REACH_STEP * REACH_STEP)
        self.reach[scattered] = min(self.reach[scattered], 1.0)
        return 0

    cdef int complete(self, Allocation aggregation) except -1:
        """Looks for the best hyperedges of the offers that an aggregated problem's allocation chooses."""
        cdef int depth = self.domain.depth, offer, up
        cdef bint held = True
        for offer in range(self.problem.offers):
            for up in range(2):
                held = held and self.domain.decide(Decision(offer, aggregation.count[offer], up))
        return self.solve_rest(held, depth, "row aggregation")

    cdef int solve_rest(self, bint possible, int depth, const char* finder) except -1:
        """Returns whether it came to the end, and undoes the domain to this depth."""
        cdef ComponentSearch subsearch = ComponentSearch(self.domain, self.incumbent, self.worker, None)
        cdef bint exhausted = True
        self.worker.control.steps += 1
        subsearch.finder = finder
        try:
            with nogil:
                if possible and subsearch.build(NEARBY):
                    exhausted = subsearch.advance(self.worker.control.steps + NEARBY_STEPS)
        finally:
            subsearch.stop()
        self.domain.undo(depth)
        return exhausted

    cdef int hold(self, int offer, bint wholly) except -1 nogil:
        """At least as often as the incumbent chooses it and, if `wholly`, just as it does."""
        cdef int slot, count = self.centre.count[offer]
        if not self.domain.decide(Decision(offer, count, True)):
            return False
        if not wholly:
            return True
        for slot in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1] if count else 0):
            if not self.domain.decide(Decision(self.problem.offers + self.centre.choice[slot], 1, True)):
                return False
        return self.domain.decide(Decision(offer, count, False))

    cdef int hold_by_chance(self) except -1 nogil:
        """The more so where the relaxation agrees with the incumbent."""
        cdef int offer
        cdef double agreement
        for offer in range(self.problem.offers):
            agreement = min(self.share[offer], 1.0)
            if self.centre.count[offer] and chance(&self.worker.seed) < 1 - self.reach[1] * (1.6 - 1.2 * agreement):
                if not self.hold(offer, False):
                    return False
        return True

    cdef int hold_all_but_region(self) except -1 nogil:
        """The region grows along the rows from an offer on which the incumbent and the relaxation differ."""
        cdef int wanted = <int>(self.reach[0] * self.problem.offers) + 2, offer = 0, row, n, done = 0
        memset(self.free, 0, self.problem.offers)
        memset(self.reached, 0, self.problem.rows)
        for n in range(self.problem.offers):
            offer = <int>(chance(&self.worker.seed) * self.problem.offers)
            if fabs(self.share[offer] - self.centre.count[offer]) > chance(&self.worker.seed):
                break
        self.waiting = 0
        wanted -= self.release(offer)
        while wanted > 0 and done < self.waiting:
            n = done + <int>(chance(&self.worker.seed) ** 2 * (self.waiting - done))
            row, self.frontier[n] = self.frontier[n], self.frontier[done]
            done += 1
            for n in range(self.problem.members.start[row], self.problem.members.start[row + 1]):
                wanted -= self.release(self.problem.members.index[n])
            for n in range(self.problem.takers.start[row], self.problem.takers.start[row + 1]):
                wanted -= self.release(self.problem.owner_of(self.problem.offers + self.problem.takers.item[n]))
        for offer in range(self.problem.offers):
            if not self.free[offer] and not self.hold(offer, True):
                return False
        self.worker.control.spend(20 * self.problem.size())
        return True

    cdef bint release(self, int offer) noexcept nogil:
        cdef int n
        if self.free[offer]:
            return False
        self.free[offer] = True
        for n in range(self.problem.terms.start[offer], self.problem.terms.start[offer + 1]):
            self.approach(self.problem.terms.index[n])
        for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
            self.approach(self.problem.candidate[n].row)
        return True

    cdef inline void approach(self, int row) noexcept nogil:
        if row != NO_ROW and not self.reached[row]:
            self.reached[row], self.frontier[self.waiting] = True, row
            self.waiting += 1
