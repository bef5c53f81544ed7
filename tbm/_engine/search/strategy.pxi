# The course of one problem's search. It can pause between any two stages, and within those that search.
#
# Each stage costs more than all before it, so an easy problem pays only for the first few.
# Depth first, a search wastes its time below a poor incumbent. A pass therefore looks only for allocations above
# an aspiration. If it finds none, the aspiration is a proved bound, and the next pass aims lower.

cdef enum Stage:
    NEW
    OPENING  # the root's relaxation
    WITH_GIANT  # the parts that are left if an offer that dwarfs the rest is chosen,
    WITHOUT_GIANT  # and if it is not
    GLANCE  # a few nodes
    PROBING
    PLUNGING
    PASSING
    PROVED


cdef double GIANT = 10000  # times a modest weight
cdef double SLOW_AUCTION = 5e6  # rows times terms, from which local search comes before the root
cdef double FIRST_STEP = 2e-4  # of the aspiration, as a share of the bound
cdef double PASS_GROWTH = 4  # of the work from one pass to the next

cdef enum:
    MOST_GIANTS = 8  # more are left to the bound, which fixes them together
    TRIVIAL_STEPS = 200  # fewer than this say nothing about that growth
    PASS_SLICE = 300  # steps between two looks at the neighbourhoods' account and at the clock
    REPAIR_TURNS = 200  # for each row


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
    cdef bint solved  # whether the root has a solution with fractions
    cdef double split_at  # the welfare at which the root was last looked at for parts
    cdef int threads
    cdef double began
    cdef Stage stage
    cdef long long stage_end  # in steps of its own
    cdef long long steps  # that it has taken
    cdef Split parts  # what is left at the root, while that is solved apart
    cdef double elsewhere  # no allocation outside those parts is worth more
    cdef int giant, multiple
    cdef Auction auction  # or None
    cdef double auction_credit
    cdef double branch_gain
    cdef long long first_spent, first_steps, root_steps
    cdef Neighbourhoods neighbourhoods
    cdef double* root_share  # by offer
    cdef double credit  # work that may still go into neighbourhoods
    cdef double aspiration, step, tabu_work, nearby_work
    cdef long long pass_steps, last_pass_steps
    cdef bint searching  # whether the leader has a subtree of the pass at hand

    def __init__(self, Incumbent incumbent, Cuts cuts, Worker worker, Scope scope, Search parent):
        self.problem, self.incumbent, self.worker, self.scope = incumbent.problem, incumbent, worker, scope
        self.control, self.settings, self.began = worker.control, worker.settings, now()
        self.search, self.aspiration, self.split_at = Search(incumbent, cuts, worker, parent), -INFINITY, -INFINITY
        self.parent = parent

    cdef int advance(self, long long end) except -1 nogil:
        """True once no allocation is left that is of use and better than the incumbent; False when the steps reach `end`."""
        cdef long long before, spent
        if self.stage == NEW:
            self.size_up()
        while self.stage != PROVED and not self.incumbent.is_proved():
            before = self.control.steps
            if before >= end:
                return False
            spent = self.control.spent
            if self.auction is not None and self.auction.dense and (self.auction.leading or self.auction_credit > 0):
                if self.auction.advance():
                    self.stage = PROVED
                self.auction_credit = min(self.auction_credit, 0.0) - (self.control.spent - spent) * (not self.auction.leading)
                self.first_spent += self.control.spent - spent
                continue
            if self.stage == OPENING:
                self.open()
                end += min(self.control.steps - before, LLONG_MAX - end)
                continue
            if self.stage == PASSING:
                self.go_on_passing(min(end, before + PASS_SLICE))
            elif self.parts is not None:
                if self.parts.advance(end):
                    self.after_parts()
            elif self.search.explore(PLUNGE if self.stage == PLUNGING else PROBE, min(end, before + self.stage_end - self.steps)):
                self.stage = PROVED
            elif self.control.steps < end or self.steps + self.control.steps - before >= self.stage_end:
                self.steps += self.control.steps - before
                self.next_stage()
                continue
            self.steps += self.control.steps - before
            self.auction_credit += T[26] * (self.control.spent - spent)
        return True

    cdef int size_up(self) except -1 nogil:
        cdef bint dense
        self.worker.nodes += self.scope == MARKET
        self.control.steps += 1
        self.first_spent, self.first_steps = self.control.spent, self.control.steps
        if not self.feasible or self.incumbent.is_proved():
            self.stage = PROVED
            return 0
        self.giant = find_giant(self.search.domain)
        if self.giant >= 0:
            return self.assume(WITH_GIANT)
        self.stage = OPENING
        if self.scope < SUBTREE and self.settings.auctions and is_auction(self.problem):
            dense = conflict_density(self.problem) >= T[27]
            if dense or self.problem.rows * <double>self.problem.written > SLOW_AUCTION:
                self.begin_auction(dense)
        return 0

    cdef int begin_auction(self, bint dense) except -1 nogil:
        with gil:
            self.auction = Auction(self.incumbent, self.control)
        self.auction.build(dense)
        return 0 if dense else self.auction.improve(<long long>(T[28] * self.problem.rows * self.problem.written))

    cdef int open(self) except -1 nogil:
        self.first_steps = self.control.steps
        if open_root(self) or self.settle_root():
            self.stage = PROVED
            return 0
        self.search.rounding.take_greedily(True)
        return self.next_stage()

    cdef int settle_root(self) except -1 nogil:
        """Returns whether that proves the incumbent. What the bound fixes here is fixed for good."""
        cdef int outcome
        self.search.relaxation.at_root = True
        outcome = self.search.settle()
        self.search.relaxation.at_root, self.solved = False, outcome == SOLVED
        if self.trace is not None and self.stage == OPENING:
            self.trace.store_root(self.search)
        return outcome == CLOSED

    cdef int assume(self, Stage stage) except -1 nogil:
        """Restated without the giant, the rest is solved to the precision that its own figures allow."""
        cdef bint chosen = stage == WITH_GIANT, possible
        self.stage, self.elsewhere = stage, ceiling_without(self.problem, self.giant) if chosen else -INFINITY
        with gil:
            self.parts = Split(self.search.domain, self.incumbent, self.worker, None)
            self.parts.threads, self.parts.start, self.parts.trace = self.threads, self.start, self.trace if chosen else None
        self.search.root_depth = self.search.domain.depth
        possible = self.search.domain.decide(Decision(self.giant, chosen, chosen))
        if not (possible and self.parts.build(max(self.scope, ROOT))):
            self.after_parts()
        return 0

    cdef int after_parts(self) except -1 nogil:
        with gil:
            self.parts = None
        if self.stage == WITH_GIANT:
            self.incumbent.tighten(max(self.elsewhere, self.incumbent.welfare))
            self.search.domain.undo(self.search.root_depth)
            return 0 if self.incumbent.is_proved() else self.assume(WITHOUT_GIANT)
        self.stage = PROVED
        return 0

    cdef int next_stage(self) except -1 nogil:
        if T[39]:
            printf("stage %d scope %d depth %d offers %d rows %d+%d cands %d bound %.8g inc %.8g floor %.8g frac %d tangles %d steps %lld spent %lld\n", self.stage, self.scope, self.problem.depth, self.problem.offers, self.problem.rows, self.search.relaxation.cuts.used, self.problem.candidates, self.incumbent.bound, self.incumbent.welfare, self.incumbent.floor, self.search.relaxation.fractional_count, self.multiple, self.control.steps, self.control.spent)
        if self.stage == OPENING:
            return self.glance()
        self.search.go_to_root(-INFINITY)
        self.search.relaxation.review_factors()
        if self.settle_root() or (self.stage != PROBING and self.cut(self.stage == PLUNGING)):
            self.stage = PROVED
            return 0
        if self.split(-INFINITY):
            return 0
        if self.scope >= SUBTREE:
            return self.begin_passes()
        if self.stage == GLANCE:
            return self.search_for(PROBING, self.settings.patience)
        if self.stage == PROBING:
            return self.search_for(PLUNGING, <long>(T[29] * self.settings.patience * (1 + self.problem.rows // 300)))
        with gil:
            self.repair()
        return self.begin_passes()

    cdef int glance(self) except -1 nogil:
        """Cuts come early only where the fractions show odd cycles, or fall into several tangles."""
        cdef int tangles = self.search.relaxation.count_tangles(self.search.arena)
        cdef long steps = self.settings.glance + <long>(T[24] * (self.control.steps - self.first_steps))
        cdef bint early = tangles >= T[9] or self.search.relaxation.is_halved() or not self.settings.glance
        self.multiple = tangles if tangles >= T[9] else 1
        if self.scope == SUBTREE and not (early and self.search.cutting):
            return self.begin_passes()
        self.search_for(GLANCE if early or self.search.cutting else PROBING, self.settings.patience)
        if self.search.explore(PROBE, self.control.steps + 1):
            self.stage = PROVED
        self.branch_gain = max(self.search.branching.gain, 1e-9 * self.problem.typical)
        if self.stage == GLANCE:
            self.stage_end = self.steps + (steps if self.multiple == 1 and self.settings.glance else 0)
        return 0

    cdef int search_for(self, Stage stage, long long steps) except -1 nogil:
        self.stage, self.stage_end = stage, self.steps + steps
        self.search.keep_root()
        return self.search.go_to_root(-INFINITY)

    cdef int cut(self, bint late) except -1 with gil:
        """Returns whether that proves the incumbent."""
        cdef Cutting cutting = Cutting(self.search.relaxation)
        cdef bint closed = False
        with nogil:
            cutting.build(self.branch_gain, (self.control.spent - self.first_spent) * self.multiple, late, late or not self.settings.glance)
        while self.solved and not closed and cutting.add_round():
            with nogil:
                closed = self.settle_root()
                if not closed:
                    self.search.rounding.take_greedily(True)
        if not closed and cutting.finish():
            with nogil:
                closed = self.settle_root()
        self.search.cutting = self.search.relaxation.cuts.used > 0
        return closed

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

    cdef int repair(self) except -1:
        cdef Repair repair = Repair(self.search.rounding)
        if self.incumbent.welfare < self.incumbent.bound - 0.3 * fabs(self.incumbent.bound):
            with nogil:
                repair.build()
                repair.run(REPAIR_TURNS * <long>self.problem.rows)
        return 0

    cdef int begin_passes(self) except -1 nogil:
        self.stage, self.search.branching.thorough = PASSING, self.search.branching.thorough or self.scope < SUBTREE
        if self.scope < SUBTREE and self.auction is None and self.settings.auctions and is_auction(self.problem):
            self.begin_auction(False)
        self.search.keep_root()
        if self.scope >= SUBTREE:
            self.search.go_to_root(-INFINITY)
            self.searching = True
            return 0
        self.root_share = self.search.arena.doubles(self.problem.offers)
        self.search.relaxation.columns.find_shares(self.root_share)
        with gil:
            self.neighbourhoods = Neighbourhoods(self.incumbent, self.search.relaxation.cuts, self.worker)
        self.neighbourhoods.build(self.root_share)
        self.aspiration, self.last_pass_steps = self.incumbent.bound, -1
        self.step = FIRST_STEP * max(fabs(self.incumbent.bound), self.problem.typical)
        return self.begin_pass()

    cdef int begin_pass(self) except -1 nogil:
        self.search.go_to_root(-INFINITY)
        if self.settle_root():
            self.stage = PROVED
            return 0
        if self.incumbent.welfare > self.split_at:
            self.split_at = self.incumbent.welfare
            if self.split(-INFINITY):
                self.aspiration = -INFINITY
                return 0
        self.search.keep_root()
        self.aspiration = min(self.aspiration, self.incumbent.bound) - self.step
        if self.aspiration - self.incumbent.threshold(0) <= self.step / 2:
            self.aspiration = -INFINITY
        if T[39]:
            printf("pass %.8g inc %.8g steps %lld spent %lld\n", self.aspiration, self.incumbent.welfare, self.control.steps, self.control.spent)
        self.search.go_to_root(self.aspiration)
        self.pass_steps, self.searching = 0, True
        if self.aspiration > -INFINITY:
            if self.search.settle() == CLOSED:
                self.search.alive = False
            elif self.search.team is None:
                self.split(self.aspiration)
        if self.search.team is not None:
            self.search.team.aspiration = self.aspiration
            self.search.team.adjust(&self.search.team.hungry, -1)
            self.search.team.adjust(&self.search.team.busy, 1)
        return 0

    cdef int go_on_passing(self, long long end) except -1 nogil:
        cdef long long steps = self.control.steps, spent = self.control.spent
        cdef bint over
        if self.credit > 0 and self.incumbent.welfare > -INFINITY:
            if self.auction is not None and self.tabu_work < self.nearby_work:
                over = self.auction.improve(AUCTION_SLICE)
                self.tabu_work += (self.control.spent - spent) * (not over)
            else:
                with gil:
                    over = self.neighbourhoods.search()
                self.nearby_work += (self.control.spent - spent) * (not over)
            self.credit -= (self.control.spent - spent) * (-T[17] if over else 1)
            return 0
        over = self.parts.advance(end) if self.parts is not None else self.share_pass(end)
        self.pass_steps += self.control.steps - steps
        if self.neighbourhoods is not None and not (self.parts is not None and self.aspiration == -INFINITY):
            self.credit += T[18] * (self.control.spent - spent)
        return self.end_pass() if over else 0

    cdef int share_pass(self, long long end) except -1 nogil:
        """Returns whether the pass is over for every thread."""
        if self.search.team is None and self.threads > 1 and now() - self.began >= self.settings.share_after:
            with gil:
                self.search.team = Team(self.search)
                self.search.team.aspiration, self.search.team.busy = self.aspiration, 1
                self.search.team.recruit(self.threads - 1)
        if self.searching and self.search.explore(PROVE, end):
            self.searching = False
            if self.search.team is not None:
                self.search.team.finish_job()
        if self.searching or self.search.team is None:
            return not self.searching
        self.control.steps += 1
        self.control.check()
        self.searching = self.search.take_job()
        if not (self.searching or peek(&self.search.team.busy)):
            return True
        if not self.searching:
            nap()
        return False

    cdef int end_pass(self) except -1 nogil:
        """The work grows about exponentially as the aspiration falls."""
        cdef double growth = <double>(self.pass_steps + TRIVIAL_STEPS) / (self.last_pass_steps + TRIVIAL_STEPS)
        with gil:
            self.parts = None
        if self.aspiration == -INFINITY:
            self.stage = PROVED
            return 0
        self.incumbent.tighten(self.aspiration)
        if self.last_pass_steps >= 0:
            self.step *= min(max(log(T[19]) / log(max(growth, 1.01)), 0.5), 2.0)
        self.last_pass_steps = self.pass_steps
        return 0 if self.incumbent.is_proved() else self.begin_pass()

    cdef double welfare(self):
        return max(self.incumbent.welfare, -INFINITY if self.parts is None or self.parts.order == NULL else self.parts.figures()[0])

    cdef double bound(self):
        """On every allocation, of use or not."""
        cdef double bound = self.incumbent.bound
        if self.parts is not None and self.parts.order != NULL:
            bound = min(bound, max(self.parts.figures()[1], self.elsewhere))
        return max(bound, self.incumbent.limit)

    cdef int dismiss(self) except -1:
        cdef Team team = self.search.team
        return 0 if team is None else team.dismiss()

    cdef int stop(self) except -1:
        """Ends all work, and gathers what was found into the incumbent."""
        self.incumbent.tighten(self.bound())
        try:
            if self.parts is not None and self.parts.order != NULL:
                self.parts.stop()
            if self.search.parts is not None:
                self.search.parts.stop()
        finally:
            self.dismiss()
            self.parts = self.search.parts = None
        return 0
