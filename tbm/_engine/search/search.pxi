# One thread's depth-first branch-and-bound: propagate, bound, decide, undo. The path is an explicit stack.


cdef enum Mode:
    PLUNGE  # down to the first allocation, without weighing the branches
    PROBE  # within a budget
    PROVE  # to the end, giving subtrees to threads that have none


cdef struct Frame:
    # A node on the path, at which the search has branched.
    int decision  # the side being searched
    bint pending  # whether the other side is still this thread's to search
    int depth  # of the trail
    long long tag  # of the simplex's state
    double bound
    double objective
    double share  # of the item, or 0 if there is nothing to learn from this branch


cdef bint is_dense(Problem problem, Settings settings) noexcept:
    """Long columns fill in the factors of a basis, and then an explicit inverse pays for longer."""
    cdef bint long_columns = problem.touches.start[problem.offers] + problem.slots >= 4 * problem.offers
    return problem.rows <= settings.dense_rows * (4 if long_columns else 1)


@cython.final
cdef class Search:
    cdef Arena arena
    cdef Control control
    cdef Problem problem
    cdef Team team
    cdef Domain domain
    cdef Simplex simplex
    cdef History history
    cdef Relaxation relaxation
    cdef Branching branching
    cdef Rounding rounding
    cdef Frame* path
    cdef int path_room
    cdef int level  # frames in use
    cdef bint entering  # whether the node at hand is still to be visited
    cdef double node_bound
    cdef long nodes
    cdef long long root_tag
    cdef int root_columns
    cdef double* root_value  # by column
    cdef double* root_price
    cdef double* root_share  # by offer
    cdef int* job
    cdef word seed
    cdef double keeping  # the share of the incumbent that a neighbourhood holds fixed

    def __init__(self, Team team, Arena arena, Control control, Settings settings, int number):
        self.team, self.problem, self.arena, self.control = team, team.problem, arena, control
        cdef Source source = (Listed if self.problem.flat.listed else OnDemand)(self.problem, control)
        source.kernels = settings.kernels
        self.domain = Domain(self.problem)
        self.simplex = Simplex(self.problem.rows, is_dense(self.problem, settings), arena, control, settings)
        self.history = History(self.simplex)
        self.relaxation = Relaxation(self.domain, source, self.simplex, team)
        self.branching = Branching(self.relaxation, self.history)
        self.rounding = Rounding(self.relaxation)
        self.seed, self.keeping = number, 0.6

    cdef int build(self) except -1 nogil:
        self.domain.build(self.arena)
        if self.problem.slots:
            self.relaxation.source.build(self.arena)
        self.relaxation.build()
        self.rounding.allocation.build(self.arena)
        return self.branching.build()

    cdef long work(self) noexcept nogil:
        return self.simplex.pivots + self.nodes

    cdef int solve_root(self) except -1 nogil:
        """Returns whether that settles the part."""
        self.relaxation.start_from_prices()
        cdef int outcome = self.relaxation.solve() if self.branching.giant() == NOTHING else FAILED
        self.nodes += 1
        self.root_columns = self.simplex.basis.columns
        self.root_price, self.root_value = self.arena.doubles(self.problem.rows), self.arena.doubles(self.root_columns)
        memcpy(self.root_price, self.simplex.price, self.problem.rows * sizeof(double))
        memcpy(self.root_value, self.simplex.state.value, self.root_columns * sizeof(double))
        if outcome == SOLVED:
            if self.relaxation.find_fractional():
                self.rounding.take_greedily(True)
            else:
                self.rounding.take_whole()
        return outcome == CLOSED or self.team.is_proved()

    cdef int keep_root(self) except -1 nogil:
        cdef int column
        self.root_tag = self.history.save(0)
        self.root_share, self.job = self.arena.doubles(self.problem.offers), self.arena.ints(self.problem.items + 1)
        for column in range(self.relaxation.first, self.simplex.basis.columns):
            self.root_share[self.relaxation.column[column].offer] += fabs(self.simplex.state.value[column])
        return 0

    cdef void go_to_root(self, double aspiration) noexcept nogil:
        self.domain.undo(0)
        self.history.restore(0, self.root_tag)
        self.relaxation.aspiration, self.level, self.entering = aspiration, 0, True

    cdef int visit(self, Mode mode) except -3 nogil:
        """Bounds the node at hand, and returns the decision to branch on or NOTHING."""
        cdef Frame* parent = &self.path[self.level - 1] if self.level else NULL
        cdef int outcome, decision = self.branching.giant()
        self.nodes += 1
        if decision != NOTHING:
            self.relaxation.forget_fractional()
            self.relaxation.follow_domain()
            self.node_bound = INFINITY
            return decision
        while True:
            outcome = self.relaxation.solve()
            if parent != NULL and parent.share and mode != PLUNGE:
                self.branching.learn(parent.decision, parent.share, parent.objective - max(self.simplex.objective, 0.0))
                parent = NULL
            if outcome == CLOSED:
                return NOTHING
            self.node_bound = self.relaxation.bound.value
            if outcome == SOLVED and not self.relaxation.find_fractional():
                self.rounding.take_whole()
            if self.relaxation.bound.value <= self.relaxation.threshold(self.relaxation.bound.served):
                return NOTHING
            if outcome != SOLVED or not self.relaxation.fractional_count:
                self.relaxation.forget_fractional()
                decision = self.branching.any_open()
                if decision == NOTHING:
                    self.rounding.take_decided()
                return decision
            if not self.relaxation.bound.fix(self.relaxation.threshold(self.relaxation.bound.served)):
                return NOTHING
            self.relaxation.follow_domain()
            if self.simplex.is_optimal() and self.relaxation.find_fractional():
                decision = self.branching.plunge() if mode == PLUNGE else self.branching.choose(self.level + 1)
                if decision != AGAIN:
                    return decision

    cdef int explore(self, Mode mode, long budget) except -1 nogil:
        """Searches on from where it is. Returns True at the end, and False once `budget` pivots and nodes are spent."""
        cdef long end = self.work() + budget
        cdef double welfare = peek_double(&self.team.welfare)
        cdef int decision
        while self.work() < end:
            decision = self.visit(mode) if self.entering else NOTHING
            self.control.note(peek_double(&self.team.welfare), peek_double(&self.team.bound))
            if decision != NOTHING:
                self.branch(decision)
            elif not self.backtrack():
                return True
            elif mode == PLUNGE and peek_double(&self.team.welfare) > welfare:
                break
            if mode == PROVE and peek(&self.team.hungry) and not peek(&self.team.posted):
                self.donate()
        return False

    cdef int branch(self, int decision) except -1 nogil:
        if self.level == self.path_room:
            self.path_room = narrow(2 * <size_t>self.level + 16)
            self.arena.grow(&self.path, sizeof(Frame), self.level, self.path_room)
        self.level += 1
        self.path[self.level - 1] = Frame(
            decision, True, self.domain.depth, self.history.save(self.level), self.node_bound,
            self.simplex.objective, self.relaxation.share[decision >> 1],
        )
        self.entering = self.domain.decide(decision)
        return 0

    cdef bint backtrack(self) noexcept nogil:
        """Turns to the other side of the deepest branch that has one worth searching. False if none has."""
        cdef Frame* frame
        while self.level:
            frame = &self.path[self.level - 1]
            if frame.pending and frame.bound > self.relaxation.threshold(0):
                self.domain.undo(frame.depth)
                self.history.restore(self.level, frame.tag)
                frame.decision, frame.pending = frame.decision ^ 1, False
                self.entering = self.domain.decide(frame.decision)
                return True
            self.level -= 1
        return False

    cdef void donate(self) noexcept nogil:
        """Gives up the highest subtree still to come: it is likely the largest."""
        cdef Frame* frame
        cdef int n
        for n in range(self.level):
            frame = &self.path[n]
            if frame.pending:
                frame.pending = not self.team.give(self.domain.trail, frame.depth, frame.decision ^ 1)
                return

    cdef int improve(self) except -1 nogil:
        """Searches briefly among the allocations that keep a random share of the incumbent's offers."""
        cdef int offer
        cdef double keeping
        self.go_to_root(-INFINITY)
        self.team.read(self.rounding.allocation)
        for offer in range(self.problem.offers):
            if self.rounding.allocation.taken[offer] and has_bit(self.domain.open, offer):
                keeping = self.keeping * (0.6 + 0.6 * self.root_share[offer])
                if chance(&self.seed) < keeping:
                    self.entering &= self.domain.decide(2 * offer + 1)
                    if not self.entering:
                        break
        if self.explore(PROBE, 1000 + self.problem.rows):
            self.keeping *= 0.95
        else:
            self.keeping = min(self.keeping * 1.05 + 0.01, 1.5)
        return 0

    cdef int assist(self, bint until_done) except -1 nogil:
        """Searches the subtrees that others give up: until the pass is over, or else until cancelled."""
        cdef int count, n
        self.team.adjust(&self.team.hungry, 1)
        while not until_done or peek(&self.team.busy):
            self.control.check()
            count = self.team.take(self.job)
            if count:
                self.go_to_root(self.team.aspiration)
                for n in range(count):
                    self.entering = self.entering and self.domain.decide(self.job[n])
                self.explore(PROVE, LONG_MAX // 2)
                self.team.adjust(&self.team.hungry, 1)
                self.team.adjust(&self.team.busy, -1)
            elif peek(&self.team.improving):
                self.improve()
            else:
                nap()
        self.team.adjust(&self.team.hungry, -1)
        return 0
