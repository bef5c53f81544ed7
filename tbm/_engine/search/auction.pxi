# A problem in which offers only exclude each other is also searched on its conflict bitsets.
#
# Where few offers can win together the relaxation is weak and slow, and the clique search is far ahead. Elsewhere
# it is hopeless. Its own estimate of the work that it has left decides how much of the time it gets.

cdef enum:
    FEWEST_AUCTIONED = 24  # offers, below which the simplex is as quick
    MOST_AUCTIONED = 12000  # and beyond which the bitsets take too much memory
    DENSITY_SAMPLE = 16
    AUCTION_SLICE = 200000  # work between two looks at the incumbent


cdef double DENSE = 0.2  # the share of pairs in conflict from which the clique search is tried
cdef double VERY_DENSE = 0.5  # and from which it comes before the root, however quick that may be
cdef double SLOW_AUCTION = 5e6  # work at the root, from which local search comes first
cdef double HEAD_START = 0.3  # and gets this share of it
cdef double HOPE = 300  # it stays in front while it expects to need at most this many times its work so far


cdef inline double root_work_of(Problem problem) noexcept nogil:
    """Roughly what the simplex would take."""
    return <double>problem.rows * problem.written


cdef bint is_auction(Problem problem) noexcept nogil:
    cdef int n
    if problem.slots or not FEWEST_AUCTIONED <= problem.offers <= MOST_AUCTIONED:
        return False
    for n in range(problem.rows):
        if problem.high[n] != 1 or problem.low[n] > 0:
            return False
    for n in range(problem.written):
        if problem.terms.value[n] != 1:
            return False
    for n in range(problem.offers):
        if problem.offer[n].copies != 1 or problem.offer[n].weight <= 0:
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
cdef class Auction:
    cdef Arena arena
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Control control
    cdef Allocation allocation
    cdef Tabu tabu
    cdef CliqueSearch cliques
    cdef bint dense
    cdef bint leading  # whether the clique search is to get most of the work
    cdef long long work, next_review  # of the clique search

    def __init__(self, Incumbent incumbent, Control control):
        self.arena, self.problem, self.incumbent, self.control = Arena(), incumbent.problem, incumbent, control
        self.allocation = Allocation(self.problem)
        self.tabu, self.cliques = Tabu(self.arena, control), CliqueSearch(self.arena, control)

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
        self.submit(self.tabu.members, self.tabu.size)
        self.dense = self.leading = dense
        self.next_review = <long long>root_work_of(self.problem) + 10 * AUCTION_SLICE
        return self.cliques.build(offers, weight, conflicts) if dense else 0

    cdef void submit(self, const int* members, int size) noexcept nogil:
        cdef int n
        self.allocation.clear()
        for n in range(size):
            self.allocation.count[members[n]] = 1
        self.incumbent.submit(self.allocation)

    cdef int improve(self, long long work) except -1 nogil:
        """Returns whether the local search found a better allocation."""
        cdef double before = peek_double(&self.incumbent.welfare)
        if self.tabu.advance(work):
            self.submit(self.tabu.members, self.tabu.size)
        self.control.steps += 1 + work // WORK_PER_STEP
        return peek_double(&self.incumbent.welfare) > before

    cdef int advance(self) except -1 nogil:
        """A slice of the clique search, and a little local search. Returns whether the incumbent is proved."""
        cdef long long end = self.control.spent + AUCTION_SLICE
        cdef int outcome = FOUND
        while outcome == FOUND:
            outcome = self.cliques.advance(self.incumbent.threshold(0), max(end - self.control.spent, 1))
            if outcome == FOUND:
                self.submit(self.cliques.members, self.cliques.size)
        if outcome == EXHAUSTED:
            return True
        self.incumbent.tighten(max(self.cliques.upper_bound(), self.incumbent.threshold(0)))
        self.control.steps += AUCTION_SLICE // WORK_PER_STEP
        self.work += AUCTION_SLICE
        self.improve(<long long>(AUCTION_SLICE / (2 + self.work / 2e7)))
        if self.work >= self.next_review:
            self.next_review *= 4
            self.leading = self.cliques.share_done() * HOPE >= 1
        return False
