# A beam search from the relaxation's rounded solution to allocations whose rows balance.
#
# Where every slice must be used, few allocations are feasible, and a depth-first search can run long without
# meeting one. Each move here mends one broken row, and mostly breaks others. Only a long chain of moves ends well,
# so many chains grow side by side, and at each length the best go on. What a row is out by is charged at the row's
# price, which makes chains comparable, and at a fine, which rises whenever the beam gets no further.


cdef struct BeamState:
    # A state, as a move from an earlier one.
    int earlier
    int length
    int added  # column, or -1
    int dropped
    double harm  # the welfare that it has lost since the first state, and the charges that it has run up
    word digest  # of the levels of the rows


cdef bint must_balance(Problem problem) noexcept nogil:
    cdef int row
    for row in range(problem.rows):
        if problem.low[row] == problem.high[row] and entries_in(&problem.members, row) > 1:
            return True
    return False


@cython.final
@cython.no_gc
cdef class BeamSearch:
    cdef Arena arena
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Allocation allocation
    cdef Worker worker
    cdef RoundedPoint point
    cdef BeamState* link  # the beam's states are the last, from `first`
    cdef int first, count, width
    cdef int at, best  # the state that the point is in, and the least harmful one
    cdef int fines  # in this attempt
    cdef bint mended  # whether it has come to a feasible state
    cdef BeamState* proposed  # the states that may follow
    cdef Ranked* order
    cdef int proposals
    cdef double bar  # on their harm
    cdef word* visited

    def __init__(self, Relaxation relaxation):
        self.arena, self.problem, self.incumbent = Arena(), relaxation.problem, relaxation.incumbent
        self.worker, self.point = relaxation.worker, RoundedPoint(relaxation.columns)
        self.allocation = Allocation(self.problem)

    cdef int build(self) except -1 nogil:
        self.allocation.build(self.arena)
        self.link = <BeamState*>self.arena.raw((1 + LONGEST_CHAIN * WIDEST_BEAM) * sizeof(BeamState))
        self.proposed = <BeamState*>self.arena.raw(4 * WIDEST_BEAM * sizeof(BeamState))
        self.order = <Ranked*>self.arena.raw(4 * WIDEST_BEAM * sizeof(Ranked))
        self.visited = <word*>self.arena.take(VISITED * sizeof(word))
        self.point.build(self.arena)
        return self.begin_attempt(FIRST_WIDTH)

    cdef int run(self, int64_t work) except -1 nogil:
        cdef int64_t end = self.worker.control.spent + work
        cdef int length
        cdef bint stuck
        while self.worker.control.spent < end:
            length = self.link[self.first].length + 1
            stuck = not self.lengthen() or length - self.link[self.best].length > IDLE_MOVES
            if stuck and (self.mended or self.fines == FINES):
                self.begin_attempt(min(2 * self.width, <int>WIDEST_BEAM))
            elif stuck or length == LONGEST_CHAIN:
                self.go_to(self.best)
                self.begin_beam(self.point.fine * (FINE_GROWTH if stuck else 1))
                self.fines += stuck
        return 0

    cdef int begin_attempt(self, int width) except -1 nogil:
        self.point.round(&self.worker.seed)
        self.width, self.fines, self.mended = width, 0, False
        self.begin_beam(FIRST_FINE * self.problem.typical)
        return self.worker.control.spend(30 * self.point.count)

    cdef void begin_beam(self, double fine) noexcept nogil:
        """From the point as it is. A digest that starts afresh finds none of the states visited before."""
        self.link[0] = BeamState(-1, 0, -1, -1, 0, mixed(self.worker.seed, self.worker.control.spent))
        self.first, self.count, self.at, self.best, self.point.fine = 0, 1, 0, 0, fine
        self.visited[place_for(self.link[0].digest, VISITED)] = self.link[0].digest

    cdef int lengthen(self) except -1 nogil:
        """Takes the beam one move further. False if that leaves it empty."""
        cdef int state, n, place
        cdef const BeamState* link
        self.proposals, self.bar = 0, INFINITY
        for state in range(self.first, self.count):
            self.go_to(state)
            if self.point.broken_count:
                self.propose_for(self.point.worst_row(&self.worker.seed))
                continue
            self.mended = True
            if self.point.welfare > peek_double(&self.incumbent.welfare):
                self.point.write(self.allocation)
                self.incumbent.submit(self.allocation, self.worker.pricing, "beam search")
                self.worker.control.spend(10 * self.point.count)
        self.first = self.count
        sort(self.rank(), self.proposals)
        for n in range(self.proposals):
            link = &self.proposed[self.order[n].item]
            place = place_for(link.digest, VISITED)
            if self.count - self.first < self.width and self.visited[place] != link.digest:
                self.visited[place], self.link[self.count] = link.digest, link[0]
                if link.harm < self.link[self.best].harm:
                    self.best = self.count
                self.count += 1
        return self.count > self.first

    cdef int go_to(self, int state) except -1 nogil:
        """Back along the chain at hand to where the two part, and on along the other."""
        cdef int ahead[LONGEST_CHAIN]
        cdef int goal = state, count = 0
        while self.at != state:
            if self.link[self.at].length >= self.link[state].length:
                self.point.move(self.link[self.at].added, -1)
                self.point.move(self.link[self.at].dropped, 1)
                self.at = self.link[self.at].earlier
            else:
                ahead[count], state, count = state, self.link[state].earlier, count + 1
        for state in reversed(range(count)):
            self.point.move(self.link[ahead[state]].dropped, -1)
            self.point.move(self.link[ahead[state]].added, 1)
        self.at = goal
        return self.worker.control.spend(100 * count)

    cdef int propose_for(self, int row) except -1 nogil:
        """The moves that bring the row nearer to its range. A new column evicts its convexity row's occupant."""
        cdef Matrix members = self.point.members
        cdef bint lacking = out_by(&self.point.activity[row], 0) < 0
        cdef int n, column, convexity, weighed = 0
        for n in range(members.start[row], members.start[row + 1]):
            column = members.index[n]
            convexity = self.point.convexity[column]
            if (members.value[n] > 0) == lacking:
                if self.point.value[column] < self.point.upper[column]:
                    weighed += self.propose(self.point.occupant[convexity], &column, 1)
            elif self.point.value[column]:
                self.consider(-1, column, self.point.harm(column, -1))
                if convexity != NO_ROW:
                    weighed += self.propose(
                        column, members.index + members.start[convexity], entries_in(&members, convexity)
                    )
        return self.worker.control.spend(60 * weighed + 4 * entries_in(&members, row))

    cdef inline int propose(self, int dropped, const int* others, int count) noexcept nogil:
        """Each of the others in place of one column, or of none. Returns how many columns it has weighed."""
        cdef double harm = 0
        cdef int n
        if dropped >= 0:
            harm = self.point.harm(dropped, -1)
            self.point.pretend(dropped, -1)
        for n in range(count):
            if others[n] != dropped and self.point.value[others[n]] < self.point.upper[others[n]]:
                if self.point.occupant[self.point.convexity[others[n]]] in (-1, dropped):
                    self.consider(others[n], dropped, harm + self.point.harm(others[n], 1))
        if dropped >= 0:
            self.point.pretend(dropped, 1)
        return count + (dropped >= 0)

    cdef inline void consider(self, int added, int dropped, double harm) noexcept nogil:
        """Keeps twice as many as the beam has room for, since some will have been visited."""
        cdef BeamState link = BeamState(
            self.at, self.link[self.at].length + 1, added, dropped, harm, self.link[self.at].digest
        )
        cdef Ranked last
        cdef int n, kept = 0
        link.harm += self.link[self.at].harm
        if not link.harm < self.bar:
            return
        link.digest += self.point.digest[added] if added >= 0 else 0
        link.digest -= self.point.digest[dropped] if dropped >= 0 else 0
        self.proposed[self.proposals] = link
        self.proposals += 1
        if self.proposals == 4 * self.width:
            last = nth(self.rank(), self.proposals, 2 * self.width)
            for n in range(self.proposals):
                self.proposed[kept] = self.proposed[n]
                kept += precedes(Ranked(self.proposed[n].harm, n), last)
            self.proposals, self.bar = kept, last.key

    cdef Ranked* rank(self) noexcept nogil:
        cdef int n
        for n in range(self.proposals):
            self.order[n] = Ranked(self.proposed[n].harm, n)
        return self.order
