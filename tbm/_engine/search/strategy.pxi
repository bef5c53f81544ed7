# The course of one problem's search, which can pause after any short step.
#
# Each stage costs more than all before it, so an easy problem pays only for the first few. Between stages the root
# is solved again, and if what is left of it has shrunk or fallen apart, the search goes on in its parts.

cdef enum Stage:
    NEW
    OPENING  # the root's relaxation
    WITH_GIANT  # the parts that are left if an offer that dwarfs the rest is chosen,
    WITHOUT_GIANT  # and if it is not
    GLANCE  # a few nodes, where cuts are to come early
    EARLY_CUTS
    PROBING
    PLUNGING
    LATE_CUTS
    PASSING
    PROVED


cdef enum:
    SLICE = 200  # steps between two looks at the accounts
    GLANCE_PER_ROOT = 3  # steps of a glance for each step of the root, where slots keep cuts from seeing all
    TANGLES = 3  # from which cuts come early
    WORK_PER_PATIENCE = 10000  # a stage also ends after this much work for each of its steps, or twice the root's


cdef double TREE_IN_REACH = 200  # times the patience: a probe goes on if its whole tree seems to take fewer steps
cdef double TRAILING_SHARE = 0.1  # of the work, for a clique search that has lost its lead


@cython.final
@cython.no_gc
cdef class Strategy:
    cdef Problem problem
    cdef Incumbent incumbent
    cdef Worker worker
    cdef Control control
    cdef Settings settings
    cdef Search search
    cdef Scope scope
    cdef Lineage lineage
    cdef Search parent  # or None
    cdef Trace start, trace  # or None
    cdef bint feasible
    cdef int threads
    cdef Stage stage
    cdef long long steps, work  # that its own search has taken
    cdef long long last_step, last_work  # of the stage
    cdef long long root_work
    cdef bint solved  # whether the root has a solution with fractions
    cdef int giant, tangles
    cdef double branch_gain  # what the first branching took off the bound
    cdef Split parts  # what is left at the root, while that is solved apart
    cdef double elsewhere  # no allocation outside those parts is worth more
    cdef double split_at  # the welfare at which the passes last looked for parts
    cdef Cutting cutting  # these three are None until they are needed
    cdef Auction auction
    cdef Improver improver
    cdef Passes passes
    cdef double auction_credit
    cdef double density  # of the conflicts, if it is an auction

    def __init__(self, Incumbent incumbent, Cuts cuts, Worker worker, Scope scope, Search parent):
        self.problem, self.incumbent, self.worker, self.scope = incumbent.problem, incumbent, worker, scope
        self.control, self.settings, self.parent, self.split_at = worker.control, worker.settings, parent, -INFINITY
        self.search = Search(incumbent, cuts, worker, parent)
        self.passes = Passes(self.search)

    cdef int advance(self, long long end) except -1 nogil:
        """True once no allocation is left that is of use and better than the incumbent; False at the step `end`."""
        cdef long long steps, spent
        if self.stage == NEW:
            self.size_up()
        while self.stage != PROVED and not self.incumbent.is_proved():
            steps, spent = self.control.steps, self.control.spent
            if steps >= end:
                return False
            if self.auction is not None and self.auction.dense and (self.auction.leading or self.auction_credit > 0):
                if self.auction.advance():
                    self.stage = PROVED
                self.auction_credit -= 0 if self.auction.leading else self.control.spent - spent
            elif self.improver is not None and self.improver.is_due():
                self.improver.take_turn()
            elif self.stage == OPENING:
                self.open()
                end += min(self.control.steps - steps, LLONG_MAX - end)
            else:
                self.take_step(min(end, steps + SLICE))
        return True

    cdef int take_step(self, long long end) except -1 nogil:
        cdef long long steps = self.control.steps, spent = self.control.spent
        cdef bint over
        if self.parts is not None:
            over = self.parts.advance(end)
        elif self.stage == PASSING:
            over = self.passes.advance(end, self.threads)
        elif self.stage == EARLY_CUTS or self.stage == LATE_CUTS:
            over = not self.cut()
        else:
            end = min(end, steps + self.last_step - self.steps)
            if self.search.explore(PLUNGE if self.stage == PLUNGING else PROBE, end):
                self.stage = PROVED
            over = self.control.steps < end or self.steps + self.control.steps - steps >= self.last_step
            over |= self.work > self.last_work
            # A restart would throw away a tree that is well on its way.
            if over and self.stage == PROBING and not is_flat(self.problem, self.branch_gain):
                if self.search.share_done() * TREE_IN_REACH * self.settings.patience > self.steps:
                    over, self.last_step = False, self.steps + 2 * SLICE
        steps, spent = self.control.steps - steps, self.control.spent - spent
        self.steps, self.work, self.passes.steps = self.steps + steps, self.work + spent, self.passes.steps + steps
        self.auction_credit += TRAILING_SHARE * spent
        if self.improver is not None and (self.parts is None or self.parts.scope == SUBTREE):
            self.improver.earn(spent)
        if self.stage == PROBING and self.parts is None and not over and self.needs_help():
            self.search.go_to_root(-INFINITY)
            if self.settle_root():
                self.stage = PROVED
            else:
                self.begin_improving()
                self.search_for(PROBING, self.last_step - self.steps)
        return self.next_stage() if over and self.stage != PROVED else 0

    cdef bint needs_help(self) noexcept nogil:
        """Whether the heuristics should begin early, since the search has gone on for a while with little to show."""
        if self.improver is not None or self.scope >= SUBTREE:
            return False
        if not self.settings.unaided:
            return True
        return self.work > self.root_work + self.settings.unaided and is_poor(self.incumbent)

    cdef int size_up(self) except -1 nogil:
        self.worker.nodes += self.scope == MARKET
        self.control.steps += 1
        self.stage = OPENING if self.feasible else PROVED
        if self.stage == PROVED or self.incumbent.is_proved():
            return 0
        self.giant = find_giant(self.search.domain)
        if self.giant >= 0:
            return self.assume(WITH_GIANT)
        if self.scope < SUBTREE and self.settings.auctions and is_auction(self.problem):
            self.density = conflict_density(self.problem)
            if self.density >= VERY_DENSE or root_work_of(self.problem) > SLOW_AUCTION:
                self.begin_auction(self.density >= DENSE)
        return 0

    cdef int begin_auction(self, bint dense) except -1 nogil:
        with gil:
            self.auction = Auction(self.incumbent, self.control)
        self.auction.build(dense)
        return 0 if dense else self.auction.improve(<long long>(HEAD_START * root_work_of(self.problem)))

    cdef int assume(self, Stage stage) except -1 nogil:
        """Restated without the giant, the rest is solved to the precision that its own figures allow."""
        cdef bint chosen = stage == WITH_GIANT
        self.stage, self.elsewhere = stage, ceiling_without(self.problem, self.giant) if chosen else -INFINITY
        with gil:
            self.parts = Split(self.search.domain, self.incumbent, self.worker, None)
            self.parts.threads, self.parts.start = self.threads, self.start
            self.parts.trace = self.trace if chosen else None
        self.search.root_depth = self.search.domain.depth
        if self.search.domain.decide(Decision(self.giant, chosen, chosen)) and self.parts.build(max(self.scope, ROOT)):
            return 0
        return self.next_stage()

    cdef int open(self) except -1 nogil:
        """Cuts come early only with resources or ties, or where the fractions show odd cycles or several tangles."""
        cdef long long steps = self.control.steps, spent = self.control.spent
        cdef bint early
        if open_root(self) or self.settle_root():
            self.stage = PROVED
            return 0
        self.search.rounding.take_greedily(True)
        if self.search.relaxation.review_factors() and self.settle_root():
            self.stage = PROVED
            return 0
        steps, self.root_work = self.control.steps - steps, self.control.spent - spent
        self.work, self.tangles = self.root_work, self.search.relaxation.count_tangles(self.search.arena)
        early = self.tangles >= TANGLES or self.search.relaxation.is_halved() or not self.settings.glance
        early |= self.worker.pricing.flat.shape.resources > 0
        if self.scope >= SUBTREE and not (early and (self.search.cutting or self.scope == NEARBY)):
            self.stage = PASSING
            self.passes.lower(True, 0)
            return self.passes.begin()
        # Cuts settle odd cycles at once, where the clique search would go through every way to leave one out.
        if self.auction is None and self.density >= DENSE and not self.search.relaxation.is_halved():
            self.begin_auction(True)
        self.search_for(GLANCE if early or self.search.cutting else PROBING, self.settings.patience)
        if self.search.explore(PROBE, self.control.steps + 1):
            self.stage = PROVED
        self.branch_gain = max(self.search.branching.gain, 1e-9 * self.problem.typical)
        if is_flat(self.problem, self.branch_gain):
            self.stage = GLANCE
        if self.stage == GLANCE:
            steps *= GLANCE_PER_ROOT if self.problem.slots else 1
            self.last_step = 0 if self.tangles >= TANGLES else self.settings.glance + steps
            self.last_step *= self.settings.glance > 0
        return 0

    cdef int settle_root(self) except -1 nogil:
        """Returns whether that proves the incumbent. What the bound fixes here is fixed for good."""
        cdef int outcome
        self.search.relaxation.at_root = True
        outcome = self.search.settle()
        self.search.relaxation.at_root, self.solved = False, outcome == SOLVED
        if self.trace is not None and self.stage == OPENING:
            self.trace.store_root(self.search)
        return outcome == CLOSED

    cdef int next_stage(self) except -1 nogil:
        if self.parts is not None or self.stage == PASSING:
            with gil:
                self.parts = None
            if self.stage == WITH_GIANT:
                self.incumbent.tighten(max(self.elsewhere, self.incumbent.welfare))
                self.search.domain.undo(self.search.root_depth)
                return 0 if self.incumbent.is_proved() else self.assume(WITHOUT_GIANT)
            if self.stage != PASSING or self.passes.aspiration == -INFINITY:
                self.stage = PROVED
                return 0
            self.incumbent.tighten(self.passes.aspiration)
        if self.stage != EARLY_CUTS and self.stage != LATE_CUTS:
            self.search.go_to_root(-INFINITY)
            if self.stage != PASSING:
                self.search.relaxation.review_factors()
        if self.settle_root():
            self.stage = PROVED
        elif self.stage == GLANCE or self.stage == PLUNGING:
            self.begin_cutting(EARLY_CUTS if self.stage == GLANCE else LATE_CUTS)
        elif self.stage == PASSING or self.stage == LATE_CUTS or self.scope >= SUBTREE:
            self.begin_pass()
        elif not self.split(-INFINITY):
            if self.stage == EARLY_CUTS:
                return self.search_for(PROBING, self.settings.patience)
            self.begin_improving()
            self.search_for(PLUNGING, self.settings.patience * (1 + self.problem.rows // 300) // 2)
        return 0

    cdef int search_for(self, Stage stage, long long steps) except -1 nogil:
        self.stage, self.last_step = stage, self.steps + steps
        self.last_work = self.work + max(steps * WORK_PER_PATIENCE, 2 * self.root_work)
        self.search.keep_root()
        return self.search.go_to_root(-INFINITY)

    cdef int begin_improving(self) except -1 nogil:
        if self.improver is not None or self.scope >= SUBTREE:
            return 0
        if self.auction is None and self.settings.auctions and is_auction(self.problem):
            self.begin_auction(self.density >= DENSE)
        with gil:
            self.improver = Improver(self.search.relaxation, self.auction)
        self.improver.credit = FIRST_CREDIT * self.work
        return 0

    cdef int begin_cutting(self, Stage stage) except -1 with gil:
        cdef bint late = stage == LATE_CUTS
        cdef double stake = self.work * (self.tangles if self.tangles >= TANGLES else 1)
        self.stage, self.cutting = stage, Cutting(self.search.relaxation)
        with nogil:
            return self.cutting.build(self.branch_gain, stake, late, late or not self.settings.glance)

    cdef int cut(self) except -1 with gil:
        """One round. False if there is no more to come."""
        cdef long long spent = self.control.spent, long_search = 3 * self.settings.patience * WORK_PER_PATIENCE
        if not (self.solved and self.cutting.add_round()):
            self.cutting.finish()
            self.cutting, self.search.cutting = None, self.search.relaxation.cuts.used > 0
            return False
        with nogil:
            if self.settle_root():
                self.stage = PROVED
            else:
                self.search.rounding.take_greedily(True)
                if self.needs_help() or self.work > max(2 * self.root_work, long_search):
                    self.begin_improving()
        self.cutting.cost = self.control.spent - spent
        return True

    cdef int split(self, double aspiration) except -1 nogil:
        """At the settled root: returns whether that has closed it, or what is left is to be solved apart."""
        with gil:
            self.parts = self.search.find_parts(max(self.scope, ROOT) if aspiration == -INFINITY else SUBTREE)
            if self.parts is not None:
                self.parts.threads, self.elsewhere = self.threads, aspiration
                self.dismiss()
                return True
        if self.search.alive and self.search.settle() != CLOSED:
            return False
        if aspiration == -INFINITY:
            self.stage = PROVED
        self.search.alive = False
        return True

    cdef int begin_pass(self) except -1 nogil:
        self.stage = PASSING
        self.search.branching.thorough = self.search.branching.thorough or self.scope < SUBTREE
        if self.incumbent.welfare > self.split_at:
            self.split_at = self.incumbent.welfare
            if self.split(-INFINITY):
                self.passes.aspiration = -INFINITY
                return 0
        self.passes.lower(self.scope >= SUBTREE, self.branch_gain)
        self.passes.begin()
        if self.passes.aspiration > -INFINITY and self.search.team is None:
            self.search.alive = self.search.settle() != CLOSED
            if self.search.alive:
                self.split(self.passes.aspiration)
        return 0

    cdef inline bint has_parts(self) noexcept:
        return self.parts is not None and self.parts.order != NULL

    cdef double welfare(self):
        return max(self.incumbent.welfare, self.parts.figures()[0] if self.has_parts() else -INFINITY)

    cdef double bound(self):
        """On every allocation, of use or not."""
        cdef double bound = self.incumbent.bound
        if self.has_parts():
            bound = min(bound, max(self.parts.figures()[1], self.elsewhere))
        return max(bound, self.incumbent.limit)

    cdef int dismiss(self) except -1:
        cdef Team team = self.search.team
        return 0 if team is None else team.dismiss()

    cdef int stop(self) except -1:
        """Ends all work, and gathers what was found into the incumbent."""
        self.incumbent.tighten(self.bound())
        try:
            if self.has_parts():
                self.parts.stop()
            if self.search.parts is not None:
                self.search.parts.stop()
            if self.improver is not None:
                self.improver.stop()
        finally:
            self.dismiss()
            self.parts = self.search.parts = None
        return 0
