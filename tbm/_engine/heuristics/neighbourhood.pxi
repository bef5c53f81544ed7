# Better allocations near the incumbent: most of it is held fixed, and the rest is solved as a small problem.

cdef enum:
    NEIGHBOURHOOD_STEPS = 1000


cdef double FIRST_REACH = 150  # offers that are set free, before that is adapted
cdef double REACH_STEP = 1.08


@cython.final
@cython.no_gc
cdef class Neighbourhoods:
    cdef Arena arena
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Worker worker
    cdef Cuts cuts
    cdef Domain domain
    cdef Allocation centre
    cdef const double* share  # by offer, at the root
    cdef char* free  # by offer
    cdef char* reached  # by row
    cdef int* frontier
    cdef int waiting
    cdef double reach[2]  # by kind: the share of the offers that is set free
    cdef double credit[2]
    cdef int tries

    def __init__(self, Incumbent incumbent, Cuts cuts, Worker worker):
        self.arena, self.problem, self.incumbent, self.worker = Arena(), incumbent.problem, incumbent, worker
        self.domain, self.centre, self.cuts = Domain(self.problem, self.arena), Allocation(self.problem), cuts

    cdef int build(self, const double* share) except -1 nogil:
        self.share, self.free = share, self.arena.flags(self.problem.offers)
        self.reached, self.frontier = self.arena.flags(self.problem.rows), self.arena.ints(self.problem.rows)
        self.reach[0], self.reach[1] = min(FIRST_REACH / self.problem.offers, 0.5), 0.4
        self.centre.build(self.arena)
        return self.domain.build()

    cdef int search(self) except -1:
        """One neighbourhood. Returns whether it held a better allocation."""
        cdef double before = peek_double(&self.incumbent.welfare)
        cdef int depth = self.domain.depth, kind = self.credit[1] > self.credit[0]
        cdef long long began = self.worker.control.spent
        cdef bint exhausted = True
        cdef Split parts = Split(self.domain, self.incumbent, self.worker, None)
        with nogil:
            self.worker.control.steps += 1
            self.incumbent.read(self.centre)
            if (self.hold_by_chance() if kind else self.hold_all_but_region()) and parts.build(NEARBY):
                exhausted = parts.advance(self.worker.control.steps + <long>T[10])
            self.domain.undo(depth)
        self.reach[kind] = min(self.reach[kind] * (REACH_STEP if exhausted else 1 / (REACH_STEP * REACH_STEP)), 1.0)
        cdef bint better = peek_double(&self.incumbent.welfare) > before
        self.credit[kind] -= (self.worker.control.spent - began) * (0.1 if better else 1)
        if T[38]:
            printf("lns kind %d reach %.3f done %d %.8g %d cost %lld\n", kind, self.reach[kind], exhausted, self.incumbent.welfare, better, self.worker.control.spent - began)
        return better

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
            if self.centre.count[offer] and chance(&self.worker.seed) < (1 - self.reach[1]) * (0.6 + 0.6 * agreement) * T[11]:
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
                wanted -= self.release(self.problem.slot_owner[self.problem.candidate[self.problem.takers.item[n]].slot])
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
