# One thread's depth-first branch and bound: propagate, bound, decide, undo. The path is an explicit stack.
#
# A node is left only if propagation empties it, `Bound` closes it, it is a leaf, or its components are all proved.


cdef enum Mode:
    DIVE  # down to the first allocation, without weighing the branches
    BUDGETED  # within a budget
    PROVE  # to the end, giving subtrees to threads that have none


cdef struct Frame:
    # A node on the path, at which the search has branched.
    Side branch  # the side being searched
    bint pending  # whether the other side is still this thread's to search
    int depth  # of the trail
    int64_t tag  # of the simplex's state
    int64_t began  # in steps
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
    cdef WorkSharing sharing  # or None
    cdef Domain domain
    cdef Relaxation relaxation
    cdef Bound bound
    cdef KnapsackBound knapsacks  # or None
    cdef Branching branching
    cdef Rounding rounding
    cdef WholeSolution whole
    cdef Frame* path
    cdef int level, path_room  # frames in use
    cdef bint alive  # whether the node at hand may hold something
    cdef bint stuck  # whether it cannot be branched on, which happens only in a repeated problem
    cdef bint fresh  # whether it has just been branched to, so that there is something to learn
    cdef bint large  # whether it is likely to have a subtree that is worth restating
    cdef double node_bound
    cdef ComponentSearch subsearch  # what is left at the node, if it is being solved apart
    cdef int64_t restart_steps
    cdef bint cutting  # whether cuts have helped in this problem, or in the one that it is part of
    cdef int root_depth  # of the trail: the decisions that hold for good
    cdef int64_t root_tag
    cdef int64_t fixing_from  # in work. Before that, a pass over the whole problem would cost more than it saves

    def __init__(self, Incumbent incumbent, CutPool cuts, Worker worker, Search parent):
        self.arena, self.problem, self.incumbent = Arena(), incumbent.problem, incumbent
        self.worker, self.control, self.restart_steps = worker, worker.control, worker.settings.restart_steps
        self.domain = Domain(self.problem, self.arena)
        self.relaxation = Relaxation(
            self.domain, cuts, incumbent, worker, parent is not None and parent.relaxation.filled
        )
        self.bound = self.relaxation.bound
        if worker.pricing.flat.shape.resources and is_on(KNAPSACK_BOUND):
            self.knapsacks = KnapsackBound(self.bound, self.arena)
        self.branching, self.rounding = Branching(self.relaxation, self.arena), Rounding(self.relaxation, self.arena)
        self.whole = WholeSolution(self.relaxation, self.rounding.allocation, self.arena)

    cdef int build(self) except -1 nogil:
        """False if there is plainly no allocation. The columns are still to be built."""
        self.relaxation.build(self.arena)
        self.rounding.allocation.build(self.arena)
        return self.domain.build()

    cdef int adopt(self, Search other, const ParentMap* parent_map) except -1 nogil:
        """Starts from the hyperedges and the basis that another search has now."""
        self.branching.thorough, self.cutting = other.branching.thorough, other.cutting
        return self.relaxation.columns.adopt(other.relaxation.columns, parent_map, self.relaxation.choice)

    cdef int keep_root(self) except -1 nogil:
        self.relaxation.columns.follow_domain()
        self.relaxation.columns.snapshots.tracked = self.bound.terms is not None
        self.root_depth, self.root_tag = self.domain.depth, self.relaxation.columns.snapshots.save(0)
        return 0 if self.bound.terms is None else self.whole.keep_base()

    cdef int go_to_root(self, double aspiration) except -1 nogil:
        self.end_subsearch()
        self.stuck = False
        self.domain.undo(self.root_depth)
        self.relaxation.columns.snapshots.restore(0, self.root_tag)
        self.bound.aspiration, self.level, self.alive, self.fresh, self.large = aspiration, 0, True, False, False
        return 0

    cdef int keep_top(self) except -1 nogil:
        """The node at hand becomes the top of the searches to come: a first frame that has no other side."""
        self.push(unguided(Decision(0, 0, False), True))
        self.path[0].pending = False
        return 0

    cdef int go_to_top(self, double aspiration) except -1 nogil:
        self.end_subsearch()
        self.domain.undo(self.path[0].depth)
        self.relaxation.columns.snapshots.restore(1, self.path[0].tag)
        self.bound.aspiration, self.level, self.alive, self.fresh, self.large = aspiration, 1, True, False, False
        return 0

    cdef int explore(self, Mode mode, int64_t end) except -1 nogil:
        """Searches on from where it is. Returns True at the end of the tree, and False once the steps reach `end`."""
        cdef double welfare = peek_double(&self.incumbent.welfare)
        while self.control.steps < end and not self.stuck:
            if self.subsearch is not None:
                if self.subsearch.advance(end):
                    self.end_subsearch()
            elif self.alive:
                self.visit(mode)
            elif not self.backtrack():
                return True
            elif mode == DIVE and peek_double(&self.incumbent.welfare) > welfare:
                break
            if mode == PROVE and self.sharing is not None and self.sharing.is_hungry():
                self.donate()
        return False

    cdef int visit(self, Mode mode) except -1 nogil:
        cdef int outcome = self.solve_node()
        cdef Side branch
        if outcome == CLOSED:
            self.alive = False
            return 0
        self.node_bound = self.bound.proved()
        if self.large and mode != DIVE and is_on(RESTARTS) and not self.problem.repeated:
            self.large = False
            return self.try_restart()
        if outcome == SOLVED and mode == DIVE:
            branch = self.branching.dive()
        elif outcome == SOLVED:
            self.branching.choose(self.level + 1, &branch)
        elif self.problem.repeated:
            self.stuck = True
            return 0
        elif not self.branching.choose_blindly(&branch):
            self.take_leaf()
            self.alive = False
            return 0
        invariant(self.domain.splits(branch.decision), "both sides of a branch are smaller than the node")
        if not branch.alone:
            self.push(branch)
        self.alive = self.domain.decide(branch.decision)
        return 0

    cdef int solve_node(self) except -1 nogil:
        """Bounds the node and fixes what the bound decides, until that stands. SOLVED means fractions remain."""
        cdef int outcome, depth
        cdef const Frame* parent
        self.control.steps += 1
        if CHECKED:
            self.domain.audit()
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
                self.whole.take()
                outcome = FAILED
            if self.bound.is_closed():
                return CLOSED
            if outcome != SOLVED:
                self.relaxation.forget_fractional()
                return FAILED
            if self.control.spent < self.fixing_from:
                return SOLVED
            if not self.bound.fix():
                return CLOSED
            if not self.still_stands():
                continue
            depth = self.domain.depth
            if self.knapsacks is not None and self.control.steps > self.worker.settings.plain_steps:
                if not self.knapsacks.fix(self.relaxation.columns.price, self.bound.aspiration):
                    return CLOSED
            if self.domain.depth == depth or self.still_stands():
                return SOLVED

    cdef inline int still_stands(self) except -1 nogil:
        """Whether the relaxation's solution, with its fractions, has outlasted what was fixed."""
        self.relaxation.columns.follow_domain()
        return self.relaxation.columns.simplex.is_optimal() and self.relaxation.find_fractional()

    cdef int take_leaf(self) except -1 nogil:
        """The one allocation left at a node where everything is decided."""
        cdef int offer, n
        for offer in range(self.problem.offers):
            invariant(not has_bit(self.domain.open, offer), "a leaf has no open offer")
            self.rounding.allocation.count[offer] = self.domain.lower[offer]
        for n in range(self.problem.candidates):
            if self.domain.usable[n]:
                self.rounding.allocation.choice[self.problem.candidate[n].slot] = n
        reweigh(self.rounding.allocation, self.worker.pricing)
        return self.incumbent.submit(self.rounding.allocation, self.worker.pricing, "a leaf of the tree")

    cdef int push(self, Side branch) except -1 nogil:
        if self.level == self.path_room:
            self.path_room = narrow(2 * <size_t>self.level + 16)
            self.arena.grow(&self.path, sizeof(Frame), self.level, self.path_room)
        self.level += 1
        cdef Frame* frame = &self.path[self.level - 1]
        frame.branch, frame.pending, frame.depth = branch, True, self.domain.depth
        frame.tag, frame.began = self.relaxation.columns.snapshots.save(self.level), self.control.steps
        frame.bound, frame.objective = self.node_bound, self.relaxation.columns.simplex.objective
        self.fresh, self.large = True, not self.restart_steps
        return 0

    cdef int backtrack(self) except -1 nogil:
        """Turns to the other side of the deepest branch that has one worth searching. False if none has."""
        cdef Frame* frame
        while self.level:
            frame = &self.path[self.level - 1]
            if frame.pending and frame.bound > self.bound.threshold(0):
                self.domain.undo(frame.depth)
                self.relaxation.columns.snapshots.restore(self.level, frame.tag)
                frame.branch.decision = opposite(frame.branch.decision)
                frame.branch.moved = 1 - frame.branch.moved if frame.branch.moved else 0
                frame.pending, self.fresh = False, True
                self.large = self.control.steps - frame.began > self.restart_steps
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

    cdef ComponentSearch find_components(self, Scope scope):
        """What is left at a settled node, if it has fallen apart or shrunk enough. It may also find the node closed."""
        cdef ComponentSearch subsearch = ComponentSearch(self.domain, self.incumbent, self.worker, self)
        cdef bint worthwhile
        with nogil:
            self.alive = subsearch.build(scope)
            worthwhile = self.alive and subsearch.is_worthwhile() and self.control.uses(RESTARTS)
        return subsearch if worthwhile else None

    cdef int try_restart(self) except -1 nogil:
        with gil:
            self.subsearch = self.find_components(SUBTREE)
        return 0

    cdef int end_subsearch(self) except -1 nogil:
        if self.subsearch is not None:
            with gil:
                self.subsearch = None
            self.alive = False
        return 0

    cdef void donate(self) noexcept nogil:
        """Gives up the highest subtree still to come: it is likely the largest."""
        cdef Frame* frame
        cdef int n
        for n in range(self.level):
            frame = &self.path[n]
            if frame.pending:
                frame.pending = not self.sharing.give(self.domain.trail, frame.depth, opposite(frame.branch.decision))
                return

    cdef int take_job(self) except -1 nogil:
        """Goes to the subtree that another thread has given up, if there is one."""
        cdef int n
        if not self.sharing.claim():
            return False
        self.go_to_root(self.sharing.aspiration)
        for n in range(self.sharing.job_length):
            self.alive = self.alive and self.domain.decide(self.sharing.job[n])
        self.sharing.release()
        self.large = True
        return True
