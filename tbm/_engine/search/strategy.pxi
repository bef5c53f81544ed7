# The course of one problem's search, which can pause after any short step.
#
# Each stage costs more than all before it, so an easy problem pays only for the first few. Between stages the root
# is solved again, and if what is left of it has shrunk or fallen apart, the search restarts on its components.


cdef enum Stage:
    NEW
    OPENING  # the root's relaxation
    WITH_OUTLIER  # the components that are left if an offer that dwarfs the rest is chosen,
    WITHOUT_OUTLIER  # and if it is not
    SHORT_SEARCH  # a few nodes, where cuts are to come early
    EARLY_CUTS
    PLAIN_SEARCH
    DIVE_SEARCH
    LATE_CUTS
    PASSING
    PROVED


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
    cdef ParentMap parent_map
    cdef Search parent  # or None
    cdef WarmStart start, next_start  # or None
    cdef bint feasible
    cdef int threads
    cdef Stage stage
    cdef int64_t steps, work  # that its own search has taken
    cdef int64_t last_step, last_work  # of the stage
    cdef int64_t root_work
    cdef bint solved  # whether the root has a solution with fractions
    cdef int outlier, pieces
    cdef double branch_gain  # what the first branching took off the bound
    cdef ComponentSearch subsearch  # what is left at the root, while that is solved apart
    cdef double elsewhere  # no allocation outside those components is worth more
    cdef double restart_at  # the welfare at which the passes last looked for components
    cdef CutLoop cutting  # these three are None until they are needed
    cdef SetPacking packing
    cdef HeuristicScheduler heuristics
    cdef AspirationSearch passes
    cdef double packing_credit
    cdef double density  # of the conflicts, if it is an auction

    def __init__(self, Incumbent incumbent, CutPool cuts, Worker worker, Scope scope, Search parent):
        self.problem, self.incumbent, self.worker, self.scope = incumbent.problem, incumbent, worker, scope
        self.control, self.settings, self.parent, self.restart_at = worker.control, worker.settings, parent, -INFINITY
        self.search = Search(incumbent, cuts, worker, parent)
        self.passes = AspirationSearch(self.search)

    cdef int advance(self, int64_t end) except -1 nogil:
        """True once no allocation is left that is of use and better than the incumbent; False at the step `end`."""
        cdef int64_t steps, spent
        if self.stage == NEW:
            self.size_up()
        while self.stage != PROVED and not self.incumbent.is_proved():
            steps, spent = self.control.steps, self.control.spent
            if steps >= end:
                return False
            if self.packing is not None and self.packing.dense and (self.packing.leading or self.packing_credit > 0):
                self.control.tell("tree", 0, 0, 0)
                if self.packing.advance():
                    self.stage = PROVED
                self.packing_credit -= 0 if self.packing.leading else self.control.spent - spent
            elif self.heuristics is not None and self.heuristics.is_due():
                self.heuristics.take_turn()
            elif self.stage == OPENING:
                self.open()
                end += min(self.control.steps - steps, INT64_MAX - end)
            else:
                self.take_step(min(end, steps + SLICE))
        return True

    cdef int take_step(self, int64_t end) except -1 nogil:
        cdef int64_t steps = self.control.steps, spent = self.control.spent
        cdef bint over
        self.control.tell(<const char*>"cuts" if self.cutting is not None else <const char*>"tree", 0, 0, 0)
        if self.subsearch is not None:
            over = self.subsearch.advance(end)
        elif self.stage == PASSING:
            over = self.passes.advance(end, self.threads)
        elif self.stage == EARLY_CUTS or self.stage == LATE_CUTS:
            over = not self.cut()
        else:
            end = min(end, steps + self.last_step - self.steps)
            if self.search.explore(DIVE if self.stage == DIVE_SEARCH else BUDGETED, end):
                self.stage = PROVED
            over = self.control.steps < end or self.steps + self.control.steps - steps >= self.last_step
            over |= self.work > self.last_work
            # A restart would throw away a tree that is well on its way.
            if over and self.stage == PLAIN_SEARCH and not is_flat(self.problem, self.branch_gain):
                if self.search.share_done() * TREE_IN_REACH * self.settings.plain_steps > self.steps:
                    over, self.last_step = False, self.steps + 2 * SLICE
        steps, spent = self.control.steps - steps, self.control.spent - spent
        self.steps, self.work, self.passes.steps = self.steps + steps, self.work + spent, self.passes.steps + steps
        self.packing_credit += TRAILING_SHARE * spent
        if self.heuristics is not None and (self.subsearch is None or self.subsearch.scope == SUBTREE):
            self.heuristics.earn(spent)
        if self.stage == PLAIN_SEARCH and self.subsearch is None and not over and self.needs_help():
            self.search.go_to_root(-INFINITY)
            if self.solve_root():
                self.stage = PROVED
            else:
                self.begin_improving()
                self.search_for(PLAIN_SEARCH, self.last_step - self.steps)
        return self.next_stage() if over and self.stage != PROVED else 0

    cdef bint needs_help(self) noexcept nogil:
        """Whether the heuristics should begin early, since the search has gone on for a while with little to show."""
        if self.heuristics is not None or self.scope >= SUBTREE or not is_on(HEURISTIC_SCHEDULER):
            return False
        if not self.settings.heuristics_after:
            return True
        return self.work > self.root_work + self.settings.heuristics_after and is_poor(self.incumbent)

    cdef int size_up(self) except -1 nogil:
        self.worker.nodes += self.scope == MARKET
        self.control.steps += 1
        self.stage = OPENING if self.feasible else PROVED
        if self.stage == PROVED or self.incumbent.is_proved():
            return 0
        self.outlier = find_outlier(self.search.domain)
        if self.outlier >= 0 and self.control.uses(OUTLIER_BRANCHING):
            return self.assume(WITH_OUTLIER)
        if self.scope < SUBTREE and is_set_packing(self.problem) and not is_matching(self.problem):
            self.density = conflict_density(self.problem)
            if self.density >= VERY_DENSE or root_work_of(self.problem) > SLOW_PACKING:
                self.begin_packing(self.density >= DENSE_CONFLICTS)
        return 0

    cdef int begin_packing(self, bint dense) except -1 nogil:
        with gil:
            self.packing = SetPacking(self.incumbent, self.worker.pricing)
        self.packing.build(dense)
        return 0 if self.packing.dense else self.packing.improve(<int64_t>(HEAD_START * root_work_of(self.problem)))

    cdef int assume(self, Stage stage) except -1 nogil:
        """Restated without the outlier, the rest is solved to the precision that its own figures allow."""
        cdef bint chosen = stage == WITH_OUTLIER
        self.stage, self.elsewhere = stage, ceiling_without(self.problem, self.outlier) if chosen else -INFINITY
        with gil:
            self.subsearch = ComponentSearch(self.search.domain, self.incumbent, self.worker, None)
            self.subsearch.threads, self.subsearch.start = self.threads, self.start
            self.subsearch.next_start = self.next_start if chosen else None
        self.search.root_depth = self.search.domain.depth
        if self.search.domain.decide(Decision(self.outlier, chosen, chosen)):
            if self.subsearch.build(max(self.scope, ROOT)):
                return 0
        return self.next_stage()

    cdef int open(self) except -1 nogil:
        """Cuts come early only with resources, rules or ties, or where fractions show odd cycles or components."""
        cdef int64_t steps = self.control.steps, spent = self.control.spent, pivots = self.control.fired[DUAL_SIMPLEX]
        cdef bint early
        self.control.tell("root", 0, 0, 0)
        if open_root(self.search, self.parent, &self.parent_map, self.start) or self.solve_root() or self.link():
            self.stage = PROVED
            return self.tell_of_root(self.control.fired[DUAL_SIMPLEX] - pivots)
        self.tell_of_root(self.control.fired[DUAL_SIMPLEX] - pivots)
        self.search.rounding.take_greedily(True)
        if self.search.relaxation.review_factors() and self.solve_root():
            self.stage = PROVED
            return 0
        steps, self.root_work = self.control.steps - steps, self.control.spent - spent
        self.work, self.pieces = self.root_work, self.search.relaxation.count_components(self.search.arena)
        early = self.pieces >= MANY_COMPONENTS or self.search.relaxation.is_halved() or not self.settings.short_steps
        early |= self.worker.pricing.flat.shape.resources > 0 or self.worker.pricing.flat.shape.ruled
        if self.scope >= SUBTREE and not (early and (self.search.cutting or self.scope == NEARBY)):
            self.stage = PASSING
            self.passes.lower(True, 0)
            return self.passes.begin()
        # Cuts settle odd cycles at once, where the clique search would go through every way to leave one out.
        if self.packing is None and self.density >= DENSE_CONFLICTS and not self.search.relaxation.is_halved():
            self.begin_packing(True)
        self.search_for(SHORT_SEARCH if early or self.search.cutting else PLAIN_SEARCH, self.settings.plain_steps)
        if self.search.explore(BUDGETED, self.control.steps + 1):
            self.stage = PROVED
        self.branch_gain = max(self.search.branching.gain, 1e-9 * self.problem.typical)
        if is_flat(self.problem, self.branch_gain):
            self.stage = SHORT_SEARCH
        if self.stage == SHORT_SEARCH:
            steps *= SHORT_PER_ROOT if self.problem.slots else 1
            self.last_step = 0 if self.pieces >= MANY_COMPONENTS else self.settings.short_steps + steps
            self.last_step *= self.settings.short_steps > 0
        return 0

    cdef int link(self) except -1 nogil:
        """Adds the strong rows of indicators while they move the bound. Returns whether that proves the incumbent."""
        if not (self.problem.indicators and self.solved and is_on(IMPLIED_BOUND_CUTS)):
            return False
        with gil:
            return self.link_with(CutLoop(self.search.relaxation))

    cdef int link_with(self, CutLoop loop) except -1:
        cdef bint closed = False
        cdef int used = self.search.relaxation.cuts.used, idle = 0
        cdef double first = self.search.bound.value, last
        loop.build(0, 0, False, False)
        while self.solved and idle < IDLE_LINKING:
            last = self.search.bound.value
            if not loop.add_implied_bounds():
                break
            with nogil:
                closed = self.solve_root()
            idle = idle + 1 if is_flat(self.problem, last - self.search.bound.value) else 0
            if not closed and is_flat(self.problem, first - self.search.bound.value):
                loop.drop_implied_bounds(used)
                with nogil:
                    return self.solve_root()
        return closed

    cdef int tell_of_root(self, int64_t pivots) except -1 nogil:
        if self.scope > ROOT or self.parent is not None:
            return 0
        return self.control.tell("root solved", self.problem.offers, 0, pivots)

    cdef int solve_root(self) except -1 nogil:
        """Returns whether that proves the incumbent. What the bound fixes here is fixed for good."""
        cdef int outcome
        self.search.bound.at_root = True
        outcome = self.search.solve_node()
        self.search.bound.at_root, self.solved = False, outcome == SOLVED
        if self.next_start is not None and self.stage == OPENING:
            self.next_start.store_root(self.search)
        return outcome == CLOSED

    cdef int next_stage(self) except -1 nogil:
        cdef int64_t steps
        if self.subsearch is not None or self.stage == PASSING:
            with gil:
                self.subsearch = None
            if self.stage == WITH_OUTLIER:
                self.incumbent.tighten(max(self.elsewhere, self.incumbent.welfare))
                self.search.domain.undo(self.search.root_depth)
                return 0 if self.incumbent.is_proved() else self.assume(WITHOUT_OUTLIER)
            if self.stage != PASSING or self.passes.aspiration == -INFINITY:
                self.stage = PROVED
                return 0
            self.incumbent.tighten(self.passes.aspiration)
        if self.stage != EARLY_CUTS and self.stage != LATE_CUTS:
            self.search.go_to_root(-INFINITY)
            if self.stage != PASSING:
                self.search.relaxation.review_factors()
        if self.solve_root():
            self.stage = PROVED
        elif self.stage == SHORT_SEARCH or self.stage == DIVE_SEARCH:
            self.begin_cutting(EARLY_CUTS if self.stage == SHORT_SEARCH else LATE_CUTS)
        elif self.stage == PASSING or self.stage == LATE_CUTS or self.scope >= SUBTREE:
            self.begin_pass()
        elif not self.restart(-INFINITY):
            if self.stage == EARLY_CUTS:
                return self.search_for(PLAIN_SEARCH, self.settings.plain_steps)
            self.begin_improving()
            steps = self.settings.plain_steps * (1 + self.problem.rows // 300) // 2
            self.search_for(DIVE_SEARCH, steps if self.control.uses(DIVING) else 0)
        return 0

    cdef int search_for(self, Stage stage, int64_t steps) except -1 nogil:
        self.stage, self.last_step = stage, self.steps + steps
        self.last_work = self.work + max(steps * WORK_PER_PLAIN_STEP, 2 * self.root_work)
        self.search.keep_root()
        return self.search.go_to_root(-INFINITY)

    cdef int begin_improving(self) except -1 nogil:
        if self.heuristics is not None or self.scope >= SUBTREE or not self.control.uses(HEURISTIC_SCHEDULER):
            return 0
        if self.packing is None and is_set_packing(self.problem):
            self.begin_packing(self.density >= DENSE_CONFLICTS)
        with gil:
            self.heuristics = HeuristicScheduler(self.search.relaxation, self.packing)
        self.heuristics.credit = FIRST_CREDIT * self.work
        return 0

    cdef int begin_cutting(self, Stage stage) except -1 with gil:
        cdef bint late = stage == LATE_CUTS
        cdef double expected_work = self.work * (self.pieces if self.pieces >= MANY_COMPONENTS else 1)
        if self.problem.indicators and not self.search.cutting:  # the root's work went into their strong rows
            expected_work = DOUBT * (expected_work - self.root_work)
        if self.scope == MARKET:
            expected_work = max(expected_work, self.worker.expected_work)
        self.stage, self.cutting = stage, CutLoop(self.search.relaxation)
        with nogil:
            return self.cutting.build(self.branch_gain, expected_work, late, late or not self.settings.short_steps)

    cdef int cut(self) except -1 with gil:
        """One round. False if there is no more to come."""
        cdef int64_t spent = self.control.spent, long_search = 3 * self.settings.plain_steps * WORK_PER_PLAIN_STEP
        if not (self.solved and self.cutting.add_round()):
            self.cutting.finish()
            self.search.cutting = self.search.relaxation.cuts.used > 0 and self.cutting.shows(NESTED_PROMISE)
            self.cutting = None
            return False
        with nogil:
            if self.solve_root():
                self.stage = PROVED
            else:
                self.search.rounding.take_greedily(True)
                if self.needs_help() or self.work > max(2 * self.root_work, long_search):
                    self.begin_improving()
        self.cutting.cost = self.control.spent - spent
        if self.scope <= ROOT:
            self.control.tell("cut", self.cutting.rounds, self.search.relaxation.cuts.used, 0)
        return True

    cdef int restart(self, double aspiration) except -1 nogil:
        """At the settled root: returns whether that has closed it, or what is left is to be solved apart."""
        with gil:
            self.subsearch = self.search.find_components(max(self.scope, ROOT) if aspiration == -INFINITY else SUBTREE)
            if self.subsearch is not None:
                self.subsearch.threads, self.elsewhere = self.threads, aspiration
                self.dismiss()
                if self.scope <= ROOT and aspiration == -INFINITY:
                    self.subsearch.tell_sizes("restart")
                return True
        if self.search.alive and self.search.solve_node() != CLOSED:
            return False
        if aspiration == -INFINITY:
            self.stage = PROVED
        self.search.alive = False
        return True

    cdef int begin_pass(self) except -1 nogil:
        self.stage = PASSING
        self.search.branching.thorough = self.search.branching.thorough or self.scope < SUBTREE
        if self.incumbent.welfare > self.restart_at:
            self.restart_at = self.incumbent.welfare
            if self.restart(-INFINITY):
                self.passes.aspiration = -INFINITY
                return 0
        self.passes.lower(self.scope >= SUBTREE, self.branch_gain)
        self.passes.begin()
        if self.passes.aspiration > -INFINITY and self.search.sharing is None:
            self.search.alive = self.search.solve_node() != CLOSED
            if self.search.alive:
                self.restart(self.passes.aspiration)
        return 0

    cdef inline bint has_subsearch(self) noexcept:
        return self.subsearch is not None and self.subsearch.order != NULL

    cdef double welfare(self):
        return max(self.incumbent.welfare, self.subsearch.figures()[0] if self.has_subsearch() else -INFINITY)

    cdef double bound(self):
        """On every allocation, of use or not."""
        cdef double bound = self.incumbent.bound
        if self.has_subsearch():
            bound = min(bound, max(self.subsearch.figures()[1], self.elsewhere))
        return max(bound, self.incumbent.limit)

    cdef int dismiss(self) except -1:
        cdef WorkSharing sharing = self.search.sharing
        return 0 if sharing is None else sharing.dismiss()

    cdef int stop(self) except -1:
        """Ends all work, and gathers what was found into the incumbent."""
        self.incumbent.tighten(self.bound())
        try:
            if self.has_subsearch():
                self.subsearch.stop()
            if self.search.subsearch is not None:
                self.search.subsearch.stop()
            if self.heuristics is not None:
                self.heuristics.stop()
        finally:
            self.dismiss()
            self.subsearch = self.search.subsearch = None
        return 0
