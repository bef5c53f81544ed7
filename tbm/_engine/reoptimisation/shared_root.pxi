# Reoptimisation: the optimum of a solved problem after a small change, from one root that all changes share.
#
# The root is solved with no incumbent and fixes nothing, and neither its domain nor its cuts rest on a row that may
# be lifted. So they hold every allocation, whoever is absent and whatever the weights are. A change is a set of
# assumptions, as in incremental SAT solving: decisions at the top of a subtree, which the trail takes back.
# The subtree begins with the root's basis, hyperedges, cuts and pseudo-costs.


cdef struct MarketChange:
    int absent  # agent
    int offer
    bint chosen
    double known  # the welfare of some allocation that it leaves


@cython.final
@cython.no_gc
cdef class SharedRoot:
    """Of one component of a market, or of all if that is -1. If trust is moving, `figures` are those to start from."""

    cdef SharedFormulation shared
    cdef Worker worker
    cdef Control control
    cdef Problem problem  # or None, if it can answer nothing
    cdef ItemMap map
    cdef Reweighing reweighing  # or None
    cdef ShortestPaths paths  # or None
    cdef Search search
    cdef Subtrees subtrees
    cdef Domain domain
    cdef Incumbent incumbent
    cdef Allocation hint  # the best allocation of the unchanged problem
    cdef PseudoCosts pseudo_costs
    cdef Budget budget
    cdef MarketChange change
    cdef double* best_known  # by twice the variable, plus 1 if it is chosen: an allocation's welfare, if weights stay
    cdef double* loose  # the low and then the high limits of the rows, with all that may be lifted gone
    cdef double* usual  # and with none
    cdef int* liftable
    cdef int* lifted
    cdef int lifts, loose_depth
    cdef Decision* assumptions
    cdef int assumed, room
    cdef int most_columns  # 0 until the root is solved

    def __init__(self, SharedFormulation shared not None, int component, figures=None):
        if not -1 <= component < shared.components or shared.moving == (figures is None):
            raise ValueError("expected one of the market's components, and figures only if they move")
        cdef int live = shared.offers.start[shared.components], count = 0, n
        cdef const int* offers = shared.offers.item + shared.offers.start[max(component, 0)]
        cdef int* every
        self.shared, self.worker, self.control = shared, shared.worker, shared.worker.control
        if component >= 0:
            count = length(&shared.offers, component)
        else:
            offers = every = shared.arena.ints(live + 1)
            for n in range(shared.shape.offers):
                every[count], count = n, count + (shared.component[n] >= 0)
        self.problem = shared.state(offers, count)
        if self.problem is None:
            return
        self.map = ItemMap()
        self.map.build(shared, self.problem, offers, count)
        if shared.moving:
            self.reweighing = Reweighing(shared, self.problem)
            self.reweigh(figures)
        else:
            self.problem.find_granularity()
        self.begin(<double>count / max(live, 1))

    cdef int begin(self, double share) except -1:
        cdef CutPool cuts = CutPool(self.problem)
        cdef WarmStart start = self.shared.start
        cdef int n
        self.incumbent, self.hint = Incumbent(self.problem), Allocation(self.problem)
        self.worker.pseudo_costs = self.pseudo_costs = PseudoCosts()
        self.search = Search(self.incumbent, cuts, self.worker, None)
        self.domain, cuts.arena, self.subtrees = self.search.domain, self.search.arena, Subtrees(self.search)
        self.incumbent.typical, self.incumbent.share = self.shared.typical, share
        if share == 1:
            self.incumbent.least_rest = self.incumbent.most_rest = 0
        self.pseudo_costs.build(self.problem.offers + self.problem.candidates)
        self.list_liftable()
        if self.shared.flat.forcing and not self.shared.moving:
            self.best_known = self.search.arena.doubles(2 * self.problem.offers)
            for n in range(2 * self.problem.offers):
                self.best_known[n] = -INFINITY
        with nogil:
            self.incumbent.build(self.search.arena)
            self.hint.build(self.search.arena)
            self.rest_on_loose_rows(True)
            self.search.build()
            self.rest_on_loose_rows(False)
        self.loose_depth = self.search.root_depth = self.domain.depth
        if start is not None:
            start.load(self.hint, self.pseudo_costs)
        cdef double effort = 0 if start is None else share * start.effort
        cdef int changes = self.shared.shape.offers if self.shared.flat.forcing else self.shared.agents
        self.budget = Budget(self.problem.size() + self.shared.shape.entries, effort, changes)
        if self.reweighing is None and is_on(SHORTEST_PATHS) and could_be_flow(self.problem):
            self.paths = ShortestPaths(self.search.relaxation)
            if not self.paths.build(self.search.rounding.allocation):
                self.paths = None
        return 0

    cdef int list_liftable(self) except -1:
        cdef int rows = self.problem.rows, row, n = 0
        cdef Arena arena = self.search.arena
        self.loose, self.usual = arena.doubles(2 * rows), arena.doubles(2 * rows)
        self.liftable, self.lifted = arena.filled(len(self.map.rows) + 1, -1), arena.ints(len(self.map.rows))
        memcpy(self.usual, self.problem.low, rows * sizeof(double))
        memcpy(self.usual + rows, self.problem.high, rows * sizeof(double))
        memcpy(self.loose, self.usual, 2 * rows * sizeof(double))
        for row in self.map.rows.values():
            self.loose[row], self.loose[rows + row], self.liftable[n], n = -INFINITY, INFINITY, row, n + 1
        return 0

    cdef void rest_on_loose_rows(self, bint loose) noexcept nogil:
        self.domain.low = self.loose if loose else self.problem.low
        self.domain.high = self.loose + self.problem.rows if loose else self.problem.high

    @property
    def is_flow(self):
        return self.paths is not None

    def note_solve(self, Control control not None):
        """That of a change which it did not answer."""
        if self.problem is not None:
            self.budget.enter_solve(effort_of(control))

    def optimum(self, int absent, figures=None, int offer=-1, bint chosen=False, double known=-INFINITY):
        """Without an agent, under these figures if they move, and with an offer chosen or not. -1 stands for none.

        Some allocation may be `known` to be worth so much.
        Minus infinity if there is no allocation, and None if it needs a plain solve.
        """
        if chosen and not self.shared.flat.forcing:
            raise ValueError("expected a formulation in which offers can be forced")
        if self.problem is None:
            return None
        if chosen and self.map.place(offer) < 0:
            return -INFINITY
        cdef double welfare = NAN
        self.change = MarketChange(absent, offer, chosen, known)
        self.worker.pseudo_costs = self.pseudo_costs
        if self.paths is not None:
            welfare = self.by_paths()
        elif self.is_ready():
            welfare = self.by_subtree(figures)
        return None if isnan(welfare) else welfare

    cdef int is_ready(self) except -1:
        """For a subtree. The first one opens the root."""
        if self.budget.savings > 0 and is_on(SHARED_ROOT) and not (self.most_columns or self.open()):
            self.budget.savings = -INFINITY
        return self.budget.savings > 0 and is_on(SHARED_ROOT)

    cdef int state_change(self) except -1:
        """As assumptions and lifted rows."""
        cdef const Lists* own = &self.shared.own
        cdef const Lists* minimums = &self.shared.minimums
        cdef int absent = self.change.absent, n
        self.assumed = self.lifts = 0
        self.assume(self.change.offer, self.change.chosen)
        if 0 <= absent < self.shared.agents:
            for n in range(own.start[absent], own.start[absent + 1]):
                self.assume(own.item[n], False)
            for n in range(minimums.start[absent], minimums.start[absent + 1]):
                if minimums.item[n] in self.map.rows:
                    self.lifted[self.lifts], self.lifts = self.map.rows[minimums.item[n]], self.lifts + 1
        return 0

    cdef int assume(self, int offer, bint chosen) except -1:
        cdef int place = self.map.place(offer), n
        if place < 0:
            return 0
        invariant(not chosen or length(&self.map.items, place) == 1, "an offer that is forced is one variable")
        if self.assumed + length(&self.map.items, place) > self.room:
            self.room = narrow(2 * <size_t>(self.assumed + length(&self.map.items, place)))
            self.search.arena.grow(&self.assumptions, sizeof(Decision), self.assumed, self.room)
        for n in range(self.map.items.start[place], self.map.items.start[place + 1]):
            self.assumptions[self.assumed] = Decision(self.map.items.item[n], chosen, chosen)
            self.assumed += 1
        return 0

    cdef int assume_only(self, Decision decision) except -1 nogil:
        if not self.room:
            self.room, self.assumptions = 1, <Decision*>self.search.arena.raw(sizeof(Decision))
        self.assumptions[0], self.assumed = decision, 1
        return 0

    cdef void lift(self, bint lifted) noexcept nogil:
        cdef const double* limits = self.loose if lifted else self.usual
        cdef int n, row
        for n in range(self.lifts):
            row = self.lifted[n]
            self.problem.low[row], self.problem.high[row] = limits[row], limits[self.problem.rows + row]
            if self.search.bound.terms is not None:
                review_row(self.search.bound, row)

    cdef int decide_assumptions(self) except -1 nogil:
        """False if propagation finds no allocation."""
        cdef int n
        for n in range(self.assumed):
            if not self.domain.decide(self.assumptions[n]):
                return False
        return True

    cdef double by_paths(self) except? -1:
        cdef double welfare, error, scale, last_effort = effort_of(self.control) + self.budget.solve()
        self.state_change()
        self.domain.undo(self.loose_depth)
        self.lift(True)
        self.paths.lift(self.lifted, self.lifts)
        welfare = self.paths.optimum(self.loose_depth, self.decide_assumptions(), last_effort)
        self.lift(False)
        self.domain.undo(self.loose_depth)
        error = self.paths.error + 4 * DBL_EPSILON * fabs(self.paths.welfare)
        # An allocation that is worth more than 0 serves some valuation, whose value then counts in the scale.
        scale = -welfare if welfare < -error else max(welfare, self.shared.least_value)
        return welfare if error <= SAFETY * self.incumbent.share * tolerance_at(scale, self.shared.typical) else NAN

    cdef double by_subtree(self, figures) except? -1:
        cdef double effort
        cdef bint proved
        self.control.note(SHARED_ROOT, 1)
        self.return_to_root()
        if self.reweighing is not None:
            self.reweigh(figures)
            self.reweighing.update(self.search)
            self.reweighing.renumber(self.hint.choice, self.problem.slots, 0)
        self.state_change()
        effort = effort_of(self.control)
        self.search.relaxation.last_effort = effort + self.budget.allowance()
        self.lift(True)
        with nogil:
            proved = self.solve()
        self.lift(False)
        self.search.relaxation.last_effort = INFINITY
        self.budget.enter_subtree(effort_of(self.control) - effort, proved)
        if self.best_known != NULL and self.incumbent.welfare > -INFINITY and not self.lifts:
            self.remember(self.incumbent.allocation.count, self.incumbent.welfare)
        return max(self.incumbent.welfare, self.known()) if proved else NAN

    cdef void remember(self, const int* count, double welfare) noexcept nogil:
        """One change's best allocation is a start for every change of one offer that it agrees with."""
        cdef int n, place
        for n in range(self.problem.offers):
            place = 2 * n + (count[n] > 0)
            self.best_known[place] = max(self.best_known[place], welfare)

    cdef inline double known(self) noexcept nogil:
        if self.best_known == NULL or self.assumed != 1 or self.lifts:
            return self.change.known
        return self.best_known[2 * self.assumptions[0].item + self.assumptions[0].up]

    cdef int reweigh(self, figures) except -1:
        cdef Lists* items = &self.map.items
        self.reweighing.change(figures)
        self.reweighing.renumber(items.item, items.start[self.map.count], self.problem.offers)
        return 0

    cdef int open(self) except -1:
        # An outlier would set the precision of the prices, even in its own absence.
        if self.problem.heaviest > OUTLIER * self.problem.quantile(0.25, False):
            return False
        # These have quicker methods than the simplex.
        if is_matching(self.problem):
            return False
        if is_set_packing(self.problem) and conflict_density(self.problem) >= DENSE_CONFLICTS:
            return False
        with nogil:
            self.incumbent.refuse_all()
            open_root(self.search, None, NULL, self.shared.start)
            self.search.relaxation.solve()
            invariant(not self.search.bound.is_closed(), "a root that has an allocation and no incumbent stays open")
            self.search.bound.at_root = False
            if self.is_large() and self.control.uses(INCREMENTAL_UPDATES):
                keep_terms(self.search.bound, self.search.arena)
            self.keep_root()
        if self.problem.indicators or not self.worker.settings.short_steps:
            self.cut()
        elif self.shared.start is not None and self.shared.start.cut_rounds:
            self.cut()
        return True

    cdef bint is_large(self) noexcept nogil:
        """Whether a subtree is likely to touch only a small part of the problem."""
        if self.reweighing is not None or self.problem.repeated:
            return False
        return self.problem.rows > self.worker.settings.incremental_rows

    cdef int keep_root(self) except -1 nogil:
        """Its basis is about to be used many times, and so is made a vertex."""
        self.search.relaxation.columns.drop_artificials()
        self.search.relaxation.review_factors()
        self.settle_root()
        self.most_columns = COLUMN_GROWTH * self.search.relaxation.columns.count() + 1
        return 0

    cdef int settle_root(self) except -1 nogil:
        """A new hyperedge may gain at the root's prices, and every subtree would have to put that right."""
        if self.reweighing is None or not self.most_columns:  # else the weights are still those of the last change
            self.search.relaxation.solve()
        if self.search.relaxation.columns.simplex.factor.updates:
            self.search.relaxation.columns.simplex.unfactored = True
        return self.search.keep_root()

    cdef int return_to_root(self) except -1:
        """With the hyperedges that subtrees have built, unless they are many: then only those that nearly pay."""
        cdef int n
        self.search.go_to_root(-INFINITY)
        for n in range(self.lifts):
            self.search.relaxation.columns.follow_row(self.lifted[n])
        self.incumbent.refuse_all()
        if self.search.relaxation.columns.count() > self.most_columns:
            self.search.relaxation.solve()
            self.search.relaxation.renew(NULL)
            self.keep_root()
        elif self.has_outgrown_root():
            self.settle_root()
        return 0

    cdef inline bint has_outgrown_root(self) noexcept nogil:
        """Each new column costs a little at every return, and to save the root costs a little for every column."""
        cdef double growth = self.search.relaxation.columns.snapshots.growth()
        return growth * growth > RESAVING * self.search.relaxation.columns.count()

    cdef int cut(self) except -1:
        """The main solve's own cuts rest on its presolve and its incumbent, so they are derived anew."""
        cdef Relaxation relaxation = self.search.relaxation
        cdef CutLoop cutting = CutLoop(relaxation)
        cdef bint thorough = not self.worker.settings.short_steps
        cdef double gap
        cdef int64_t spent
        cdef int outcome
        self.rest_on_loose_rows(True)
        with nogil:
            outcome = relaxation.solve()
            reweigh(self.hint, self.worker.pricing)
            gap = clamp(relaxation.bound.value - self.hint.welfare(), 1e-9 * self.problem.typical, self.problem.typical)
            cutting.build(gap / ROOT_BRANCHINGS, self.budget.solve(), False, thorough)
        while outcome == SOLVED and cutting.implied is not None and cutting.add_implied_bounds():
            with nogil:
                outcome = relaxation.solve()
        while outcome == SOLVED and relaxation.find_fractional():
            spent = self.control.spent
            if not cutting.add_round():
                break
            with nogil:
                outcome = relaxation.solve()
            cutting.cost = self.control.spent - spent
        cutting.finish()
        self.rest_on_loose_rows(False)
        self.search.cutting = relaxation.cuts.used > 0
        with nogil:
            relaxation.solve()
            return self.keep_root()

    cdef int solve(self) except -1 nogil:
        """Returns whether the incumbent is proved within the effort allowed."""
        cdef int n
        cdef double least = self.problem.bottom() if self.shared.flat.demanding or self.change.chosen else -INFINITY
        self.incumbent.restart(self.assumptions, self.assumed, least)
        if self.known() > -INFINITY:
            self.incumbent.know_of(self.known())
        if not self.shared.flat.demanding:
            self.incumbent.take_nothing()
        if self.hint.agrees_with(self.assumptions, self.assumed):
            reweigh(self.hint, self.worker.pricing)
            self.incumbent.submit(self.hint, self.worker.pricing, NULL)
        for n in range(self.lifts):
            self.search.relaxation.columns.follow_row(self.lifted[n])
        n = 0
        while self.liftable[n] >= 0 and self.search.alive:
            self.search.alive = self.domain.enforce(self.liftable[n])
            n += 1
        if self.search.alive and self.decide_assumptions() and not self.subtrees.solve(self.known()):
            return False
        if not (self.assumed or self.lifts) and self.incumbent.welfare > -INFINITY and not self.problem.repeated:
            self.hint.copy(self.incumbent.allocation)
        return True
