# One thread's depth-first branch-and-bound: propagate, bound, decide, undo. The path is an explicit stack.

cdef enum Mode:
    PLUNGE  # down to the first allocation, without weighing the branches
    PROBE  # within a budget
    PROVE  # to the end, giving subtrees to threads that have none


cdef struct Frame:
    # A node on the path, at which the search has branched.
    Side branch  # the side being searched
    bint pending  # whether the other side is still this thread's to search
    int depth  # of the trail
    long long tag  # of the simplex's state
    long long began  # in steps
    double bound
    double objective


@cython.final
@cython.no_gc
cdef class Search:
    cdef Arena arena
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Worker worker
    cdef Control control
    cdef Team team  # or None
    cdef Domain domain
    cdef Relaxation relaxation
    cdef Branching branching
    cdef Rounding rounding
    cdef Frame* path
    cdef int level, path_room  # frames in use
    cdef bint alive  # whether the node at hand may hold something
    cdef bint fresh  # whether it has just been branched to, so that there is something to learn
    cdef bint large  # whether it is likely to have a subtree that is worth restating
    cdef double node_bound
    cdef Split parts  # what is left at the node, if it is being solved apart
    cdef long split_after
    cdef bint cutting  # whether cuts have helped in this problem, or in the one that it is part of
    cdef int root_depth  # of the trail: the decisions that hold for good
    cdef long long root_tag

    def __init__(self, Incumbent incumbent, Cuts cuts, Worker worker, Search parent):
        self.arena, self.problem, self.incumbent = Arena(), incumbent.problem, incumbent
        self.worker, self.control, self.split_after = worker, worker.control, worker.settings.split_after
        self.domain = Domain(self.problem, self.arena)
        self.relaxation = Relaxation(
            self.domain, cuts, incumbent, worker, parent is not None and parent.relaxation.filled
        )
        self.branching, self.rounding = Branching(self.relaxation, self.arena), Rounding(self.relaxation, self.arena)

    cdef int build(self) except -1 nogil:
        """False if there is plainly no allocation. The columns are still to be built."""
        self.relaxation.build(self.arena)
        self.rounding.allocation.build(self.arena)
        return self.domain.build()

    cdef int adopt(self, Search other, const Lineage* lineage) except -1 nogil:
        """Starts from the hyperedges and the basis that another search has now."""
        self.branching.thorough, self.cutting = other.branching.thorough, other.cutting
        return self.relaxation.columns.adopt(other.relaxation.columns, lineage, self.relaxation.choice)

    cdef int keep_root(self) except -1 nogil:
        self.relaxation.columns.follow_domain()
        self.root_depth, self.root_tag = self.domain.depth, self.relaxation.columns.history.save(0)
        return 0

    cdef int go_to_root(self, double aspiration) except -1 nogil:
        self.drop_parts()
        self.domain.undo(self.root_depth)
        self.relaxation.columns.history.restore(0, self.root_tag)
        self.relaxation.aspiration, self.level, self.alive, self.fresh, self.large = aspiration, 0, True, False, False
        return 0

    cdef int explore(self, Mode mode, long long end) except -1 nogil:
        """Searches on from where it is. Returns True at the end of the tree, and False once the steps reach `end`."""
        cdef double welfare = peek_double(&self.incumbent.welfare)
        while self.control.steps < end:
            if self.parts is not None:
                if self.parts.advance(end):
                    self.drop_parts()
            elif self.alive:
                self.visit(mode)
            elif not self.backtrack():
                return True
            elif mode == PLUNGE and peek_double(&self.incumbent.welfare) > welfare:
                break
            if mode == PROVE and self.team is not None and self.team.is_hungry():
                self.donate()
        return False

    cdef int visit(self, Mode mode) except -1 nogil:
        cdef int outcome = self.settle()
        cdef Side branch
        if outcome == CLOSED:
            self.alive = False
            return 0
        self.node_bound = self.relaxation.bound.value
        if self.large and mode != PLUNGE:
            self.large = False
            return self.try_parts()
        if outcome == SOLVED and mode == PLUNGE:
            branch = self.branching.plunge()
        elif outcome == SOLVED:
            self.branching.choose(self.level + 1, &branch)
        elif not self.branching.choose_blindly(&branch):
            self.rounding.take_decided()
            self.alive = False
            return 0
        if not branch.alone:
            self.push(branch)
        self.alive = self.domain.decide(branch.decision)
        return 0

    cdef int settle(self) except -1 nogil:
        """Bounds the node and fixes what the bound decides, until that stands. SOLVED means fractions remain."""
        cdef int outcome
        cdef const Frame* parent
        self.control.steps += 1
        while True:
            outcome = self.relaxation.solve()
            if self.fresh:
                parent, self.fresh = &self.path[self.level - 1], False
                self.worker.nodes += 1
                if parent.branch.moved:
                    self.branching.learn(
                        parent.branch.decision, parent.branch.moved, self.branching.loss_since(parent.objective)
                    )
            if outcome == SOLVED and not self.relaxation.find_fractional():
                self.rounding.take_whole()
                outcome = FAILED
            if outcome == CLOSED or self.relaxation.bound.value <= self.threshold():
                return CLOSED
            if outcome == FAILED:
                self.relaxation.forget_fractional()
                return FAILED
            if not self.relaxation.bound.fix(self.threshold()):
                return CLOSED
            self.relaxation.columns.follow_domain()
            if self.relaxation.columns.simplex.is_optimal() and self.relaxation.find_fractional():
                return SOLVED

    cdef inline double threshold(self) noexcept nogil:
        return self.relaxation.threshold(self.relaxation.bound.served)

    cdef int push(self, Side branch) except -1 nogil:
        if self.level == self.path_room:
            self.path_room = narrow(2 * <size_t>self.level + 16)
            self.arena.grow(&self.path, sizeof(Frame), self.level, self.path_room)
        self.level += 1
        cdef Frame* frame = &self.path[self.level - 1]
        frame.branch, frame.pending, frame.depth = branch, True, self.domain.depth
        frame.tag, frame.began = self.relaxation.columns.history.save(self.level), self.control.steps
        frame.bound, frame.objective = self.node_bound, self.relaxation.columns.simplex.objective
        self.fresh, self.large = True, not self.split_after
        return 0

    cdef int backtrack(self) except -1 nogil:
        """Turns to the other side of the deepest branch that has one worth searching. False if none has."""
        cdef Frame* frame
        while self.level:
            frame = &self.path[self.level - 1]
            if frame.pending and frame.bound > self.relaxation.threshold(0):
                self.domain.undo(frame.depth)
                self.relaxation.columns.history.restore(self.level, frame.tag)
                frame.branch.decision = opposite(frame.branch.decision)
                frame.branch.moved = 1 - frame.branch.moved if frame.branch.moved else 0
                frame.pending, self.fresh = False, True
                self.large = self.control.steps - frame.began > self.split_after
                self.alive = self.domain.decide(frame.branch.decision)
                return True
            self.level -= 1
        return False

    cdef double share_done(self) noexcept nogil:
        """Of the tree, if the two sides of every branch were alike."""
        cdef double done = 0
        cdef int level
        for level in reversed(range(self.level)):
            done = (done + (not self.path[level].pending)) / 2
        return done

    cdef Split find_parts(self, Scope scope):
        """What is left at a settled node, if it has fallen apart or shrunk enough. It may also find the node closed."""
        cdef Split parts = Split(self.domain, self.incumbent, self.worker, self)
        cdef bint worthwhile
        with nogil:
            self.alive = self.relaxation.bound.fix_candidates(self.threshold()) and parts.build(scope)
            worthwhile = self.alive and parts.is_worthwhile()
        return parts if worthwhile else None

    cdef int try_parts(self) except -1 nogil:
        with gil:
            self.parts = self.find_parts(SUBTREE)
        return 0

    cdef int drop_parts(self) except -1 nogil:
        if self.parts is not None:
            with gil:
                self.parts = None
            self.alive = False
        return 0

    cdef void donate(self) noexcept nogil:
        """Gives up the highest subtree still to come: it is likely the largest."""
        cdef Frame* frame
        cdef int n
        for n in range(self.level):
            frame = &self.path[n]
            if frame.pending:
                frame.pending = not self.team.give(self.domain.trail, frame.depth, opposite(frame.branch.decision))
                return

    cdef int take_job(self) except -1 nogil:
        """Goes to the subtree that another thread has given up, if there is one."""
        cdef int n
        if not self.team.claim():
            return False
        self.go_to_root(self.team.aspiration)
        for n in range(self.team.job_length):
            self.alive = self.alive and self.domain.decide(self.team.job[n])
        self.team.release()
        self.large = True
        return True
