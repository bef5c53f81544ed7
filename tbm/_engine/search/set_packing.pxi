# Set packing: a problem in which offers only exclude each other is also searched on its conflict bitsets.
#
# Where few offers can win together the relaxation is weak and slow, and the clique search is far ahead. Elsewhere
# it is hopeless. Its own estimate of the work that it has left decides how much of the time it gets.


cdef inline double root_work_of(Problem problem) noexcept nogil:
    """Roughly what the simplex would take."""
    return <double>problem.rows * problem.written


cdef bint is_set_packing(Problem problem) noexcept nogil:
    cdef int n
    if not (FEWEST_PACKED <= problem.offers <= MOST_PACKED and is_packing(problem, INT_MAX)):
        return False
    for n in range(problem.offers):
        if problem.offer[n].weight <= 0:
            return False
    return True


cdef double conflict_density(Problem problem) except -1 nogil:
    """Judged from a sample of the offers."""
    cdef int* seen = problem.arena.ints(problem.offers)
    cdef int n, k, place, offer, row, count = 0
    for n in range(1, DENSITY_SAMPLE + 1):
        offer = n * (problem.offers - 1) // DENSITY_SAMPLE
        for k in range(problem.terms.start[offer], problem.terms.start[offer + 1]):
            row = problem.terms.index[k]
            for place in range(problem.members.start[row], problem.members.start[row + 1]):
                count += seen[problem.members.index[place]] != n
                seen[problem.members.index[place]] = n
    return <double>count / DENSITY_SAMPLE / problem.offers


@cython.final
@cython.no_gc
cdef class SetPacking:
    cdef Arena arena
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Control control
    cdef Pricing pricing
    cdef Allocation allocation
    cdef TabuSearch tabu
    cdef CliqueSearch cliques
    cdef bint dense
    cdef bint leading  # whether the clique search is to get most of the work
    cdef int64_t work, next_review  # of the clique search

    def __init__(self, Incumbent incumbent, Pricing pricing):
        cdef Control control = pricing.control
        self.arena, self.problem, self.incumbent, self.control = Arena(), incumbent.problem, incumbent, control
        self.allocation, self.pricing = Allocation(self.problem), pricing
        self.tabu, self.cliques = TabuSearch(self.arena, control), CliqueSearch(self.arena, control)

    cdef int build(self, bint dense) except -1 nogil:
        cdef Matrix members = self.problem.members
        cdef int offers = self.problem.offers, words = words_for(offers), row, n, k
        cdef word* conflicts = <word*>self.arena.take(<size_t>offers * words * sizeof(word))
        cdef word* clique = self.arena.bits(offers)
        cdef double* weight = self.arena.doubles(offers)
        for row in range(self.problem.rows):
            memset(clique, 0, words * sizeof(word))
            for n in range(members.start[row], members.start[row + 1]):
                set_bit(clique, members.index[n])
            for n in range(members.start[row], members.start[row + 1]):
                for k in range(words):
                    conflicts[<size_t>members.index[n] * words + k] |= clique[k]
            self.control.spend(words * entries_in(&members, row))
        for n in range(offers):
            weight[n] = self.problem.offer[n].weight
            set_bit(conflicts + <size_t>n * words, n)
        self.allocation.build(self.arena)
        self.tabu.build(offers, weight, conflicts)
        self.submit(self.tabu.members, self.tabu.size, "tabu search")
        self.dense = self.leading = dense = dense and self.control.uses(CLIQUE_SEARCH)
        self.next_review = <int64_t>root_work_of(self.problem) + 10 * PACKING_SLICE
        return self.cliques.build(offers, weight, conflicts) if dense else 0

    cdef void submit(self, const int* members, int size, const char* finder) noexcept nogil:
        cdef int n
        self.allocation.clear()
        for n in range(size):
            self.allocation.count[members[n]] = 1
        self.incumbent.submit(self.allocation, self.pricing, finder)

    cdef int improve(self, int64_t work) except -1 nogil:
        """Returns whether the local search found a better allocation."""
        cdef double before = peek_double(&self.incumbent.welfare)
        if self.control.uses(TABU_SEARCH) and self.tabu.advance(work):
            self.submit(self.tabu.members, self.tabu.size, "tabu search")
        self.control.steps += 1 + work // WORK_PER_STEP
        return peek_double(&self.incumbent.welfare) > before

    cdef int advance(self) except -1 nogil:
        """A slice of the clique search, and a little local search. Returns whether the incumbent is proved."""
        cdef int64_t end = self.control.spent + PACKING_SLICE
        cdef int outcome = FOUND
        while outcome == FOUND:
            outcome = self.cliques.advance(self.incumbent.threshold(0), max(end - self.control.spent, 1))
            if outcome == FOUND:
                self.submit(self.cliques.members, self.cliques.size, "clique search")
        if outcome == EXHAUSTED:
            return True
        self.incumbent.tighten(max(self.cliques.upper_bound(), self.incumbent.threshold(0)))
        self.control.steps += PACKING_SLICE // WORK_PER_STEP
        self.work += PACKING_SLICE
        self.improve(<int64_t>(PACKING_SLICE / (2 + self.work / 2e7)))
        if self.work >= self.next_review:
            self.next_review *= 4
            self.leading = self.cliques.share_done() * LEAD_FACTOR >= 1
        return False
