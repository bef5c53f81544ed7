# A beam search from the relaxation's rounded solution to allocations whose rows balance.
#
# Where every slice must be used, few allocations are feasible, and a depth-first search can run long without
# meeting one. Each move here mends one broken row, and mostly breaks others. Only a long chain of moves ends well,
# so many chains grow side by side, and at each length the best go on. What a row is out by is charged at the row's
# price, which makes chains comparable, and at a fine, which rises whenever the beam gets no further.

cdef double FIRST_FINE = 0.3  # in typical weights
cdef double FINE_GROWTH = 1.5

cdef enum:
    FIRST_WIDTH = 4  # of the beam. It doubles with each attempt
    FAIR_WIDTH = 64  # at which it has had its chance
    WIDEST = 256
    LONGEST_CHAIN = 128  # after which the beam starts again from its best state
    IDLE_MOVES = 15  # likewise, if none of them gave a better state
    FINES = 10  # after which an attempt is given up
    VISITED = 1 << 14  # states that are remembered


cdef struct Link:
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
cdef class Repair:
    cdef Arena arena
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Allocation allocation
    cdef Worker worker
    cdef Draft draft
    cdef Link* link  # the beam's states are the last, from `first`
    cdef int first, count, width
    cdef int at, best  # the state that the draft is in, and the least harmful one
    cdef int fines  # in this attempt
    cdef bint mended  # whether it has come to a feasible state
    cdef Link* proposed  # the states that may follow
    cdef Ranked* order
    cdef int proposals
    cdef double bar  # on their harm
    cdef word* visited

    def __init__(self, Relaxation relaxation):
        self.arena, self.problem, self.incumbent = Arena(), relaxation.problem, relaxation.incumbent
        self.worker, self.draft = relaxation.worker, Draft(relaxation.columns)
        self.allocation = Allocation(self.problem)

    cdef int build(self) except -1 nogil:
        self.allocation.build(self.arena)
        self.link = <Link*>self.arena.raw((1 + LONGEST_CHAIN * WIDEST) * sizeof(Link))
        self.proposed = <Link*>self.arena.raw(4 * WIDEST * sizeof(Link))
        self.order = <Ranked*>self.arena.raw(4 * WIDEST * sizeof(Ranked))
        self.visited = <word*>self.arena.take(VISITED * sizeof(word))
        self.draft.build(self.arena)
        return self.begin_attempt(FIRST_WIDTH)

    cdef int run(self, long long work) except -1 nogil:
        cdef long long end = self.worker.control.spent + work
        cdef int length
        cdef bint stuck
        while self.worker.control.spent < end:
            length = self.link[self.first].length + 1
            stuck = not self.lengthen() or length - self.link[self.best].length > IDLE_MOVES
            if stuck and (self.mended or self.fines == FINES):
                self.begin_attempt(min(2 * self.width, <int>WIDEST))
            elif stuck or length == LONGEST_CHAIN:
                self.go_to(self.best)
                self.begin_beam(self.draft.fine * (FINE_GROWTH if stuck else 1))
                self.fines += stuck
        return 0

    cdef int begin_attempt(self, int width) except -1 nogil:
        self.draft.round(&self.worker.seed)
        self.width, self.fines, self.mended = width, 0, False
        self.begin_beam(FIRST_FINE * self.problem.typical)
        return self.worker.control.spend(30 * self.draft.count)

    cdef void begin_beam(self, double fine) noexcept nogil:
        """From the draft as it is. A digest that starts afresh finds none of the states visited before."""
        self.link[0] = Link(-1, 0, -1, -1, 0, mixed(self.worker.seed, self.worker.control.spent))
        self.first, self.count, self.at, self.best, self.draft.fine = 0, 1, 0, 0, fine
        self.visited[place_for(self.link[0].digest, VISITED)] = self.link[0].digest

    cdef int lengthen(self) except -1 nogil:
        """Takes the beam one move further. False if that leaves it empty."""
        cdef int state, n, place
        cdef const Link* link
        self.proposals, self.bar = 0, INFINITY
        for state in range(self.first, self.count):
            self.go_to(state)
            if self.draft.broken_count:
                self.propose_for(self.draft.worst_row(&self.worker.seed))
                continue
            self.mended = True
            if self.draft.welfare > peek_double(&self.incumbent.welfare):
                self.draft.write(self.allocation)
                self.incumbent.submit(self.allocation)
                self.worker.control.spend(10 * self.draft.count)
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
                self.draft.move(self.link[self.at].added, -1)
                self.draft.move(self.link[self.at].dropped, 1)
                self.at = self.link[self.at].earlier
            else:
                ahead[count], state, count = state, self.link[state].earlier, count + 1
        for state in reversed(range(count)):
            self.draft.move(self.link[ahead[state]].dropped, -1)
            self.draft.move(self.link[ahead[state]].added, 1)
        self.at = goal
        return self.worker.control.spend(100 * count)

    cdef int propose_for(self, int row) except -1 nogil:
        """The moves that bring the row nearer to its range. A column that comes in puts its anchor's occupant out."""
        cdef Matrix members = self.draft.members
        cdef bint lacking = out_by(&self.draft.gauge[row], 0) < 0
        cdef int n, column, anchor, weighed = 0
        for n in range(members.start[row], members.start[row + 1]):
            column = members.index[n]
            anchor = self.draft.anchor[column]
            if (members.value[n] > 0) == lacking:
                if self.draft.value[column] < self.draft.upper[column]:
                    weighed += self.propose(self.draft.occupant[anchor], &column, 1)
            elif self.draft.value[column]:
                self.consider(-1, column, self.draft.harm(column, -1))
                if anchor != NO_ROW:
                    weighed += self.propose(column, members.index + members.start[anchor], entries_in(&members, anchor))
        return self.worker.control.spend(60 * weighed + 4 * entries_in(&members, row))

    cdef inline int propose(self, int dropped, const int* others, int count) noexcept nogil:
        """Each of the others in place of one column, or of none. Returns how many columns it has weighed."""
        cdef double harm = 0
        cdef int n
        if dropped >= 0:
            harm = self.draft.harm(dropped, -1)
            self.draft.pretend(dropped, -1)
        for n in range(count):
            if others[n] != dropped and self.draft.value[others[n]] < self.draft.upper[others[n]]:
                if self.draft.occupant[self.draft.anchor[others[n]]] in (-1, dropped):
                    self.consider(others[n], dropped, harm + self.draft.harm(others[n], 1))
        if dropped >= 0:
            self.draft.pretend(dropped, 1)
        return count + (dropped >= 0)

    cdef inline void consider(self, int added, int dropped, double harm) noexcept nogil:
        """Keeps twice as many as the beam has room for, since some will have been visited."""
        cdef Link link = Link(self.at, self.link[self.at].length + 1, added, dropped, harm, self.link[self.at].digest)
        cdef Ranked last
        cdef int n, kept = 0
        link.harm += self.link[self.at].harm
        if not link.harm < self.bar:
            return
        link.digest += self.draft.digest[added] if added >= 0 else 0
        link.digest -= self.draft.digest[dropped] if dropped >= 0 else 0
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
