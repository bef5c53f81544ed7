# Pivots as subtrees of one root, which keeps its basis, hyperedges, cuts and pseudo-costs.
#
# The root is solved with no incumbent and fixes nothing, so it and its cuts hold every allocation under any
# trust. A pivot rejects the agent's items, and all that its own incumbent then fixes is undone afterwards.


@cython.final
@cython.no_gc
cdef class Root:
    """Of one part of a market, or of all if `part` is -1. If trust is moving, `figures` are those to start from."""

    cdef Stakes stakes
    cdef Worker worker
    cdef Problem problem  # or None, if it can answer nothing
    cdef Holdings holdings
    cdef Reweighing reweighing  # or None
    cdef ShortestPaths paths  # or None
    cdef Search search
    cdef Incumbent incumbent
    cdef Allocation hint  # the best allocation with everyone in it
    cdef PseudoCosts pseudo_costs
    cdef int most_columns  # 0 until the root is solved
    cdef Budget budget
    cdef double uncut  # the effort of the subtrees so far; minus infinity once the root has had its cuts

    def __init__(self, Stakes stakes not None, int part, figures=None):
        if not -1 <= part < stakes.parts or stakes.moving == (figures is None):
            raise ValueError("expected one of the market's parts, and figures only if they move")
        cdef int first = stakes.offers.start[max(part, 0)], live = stakes.offers.start[stakes.parts]
        cdef int count = live if part < 0 else length(&stakes.offers, part)
        cdef Problem problem = stakes.state(stakes.offers.item + first, count)
        self.stakes, self.worker = stakes, stakes.worker
        if problem is None:
            return
        self.problem, self.holdings = problem, Holdings(stakes, problem, count)
        if stakes.moving:
            self.reweighing = Reweighing(stakes, problem)
            self.reweigh(figures)
        else:
            problem.find_granularity()
        self.begin(<double>count / max(live, 1))

    cdef int begin(self, double share) except -1:
        cdef CutPool cuts = CutPool(self.problem)
        self.incumbent, self.hint, self.pseudo_costs = Incumbent(self.problem), Allocation(self.problem), PseudoCosts()
        self.worker.pseudo_costs = self.pseudo_costs
        self.search = Search(self.incumbent, cuts, self.worker, None)
        cuts.arena, self.incumbent.typical, self.incumbent.share = self.search.arena, self.stakes.typical, share
        self.pseudo_costs.build(self.problem.offers + self.problem.candidates)
        with nogil:
            self.incumbent.build(self.search.arena)
            self.hint.build(self.search.arena)
            self.search.build()
        if self.stakes.start is not None:
            self.stakes.start.load(self.hint, self.pseudo_costs)
        cdef double effort = 0 if self.stakes.start is None else share * self.stakes.start.effort
        self.budget = Budget(self.problem.size() + self.stakes.shape.entries, effort)
        if self.reweighing is None and could_be_flow(self.problem) and self.worker.control.uses(SHORTEST_PATHS):
            self.paths = ShortestPaths(self.holdings, self.search)
        return 0

    def note_solve(self, Control control not None):
        """That of a pivot which it did not give."""
        if self.problem is not None:
            self.budget.enter_solve(effort_of(control))

    def flow_pivots(self):
        """By agent, those that follow at once from the prices, if the problem is a flow."""
        if self.paths is None:
            return {}
        pivots = {}
        for agent, holder in self.holdings.places.items():
            if (pivot := self.paths.pivot(holder, False)) >= 0:
                pivots[agent] = pivot
        return pivots

    def pivot(self, int agent, figures=None):
        """The optimum without the agent, under these figures if they move. None if it needs a solve of its own."""
        if self.problem is None:
            return None
        cdef int holder = self.holdings.holder(agent)
        cdef double pivot = -1 if self.paths is None else self.paths.pivot(holder, True)
        cdef double effort
        cdef bint proved
        if pivot >= 0:
            return pivot
        self.worker.pseudo_costs = self.pseudo_costs
        if self.budget.savings <= 0 or not self.worker.control.uses(SHARED_ROOT):
            return None
        if not (self.most_columns or self.open()):
            self.problem = None
            return None
        self.search.go_to_root(-INFINITY)
        if self.search.relaxation.columns.count() > self.most_columns:
            self.shed_columns()
        if self.reweighing is not None:
            self.reweigh(figures)
            self.reweighing.update(self.search)
            self.reweighing.renumber(self.hint.choice, self.problem.slots, 0)
        effort = effort_of(self.worker.control)
        self.search.relaxation.last_effort = effort + self.budget.allowance()
        with nogil:
            proved = self.solve(holder)
        self.search.relaxation.last_effort = INFINITY
        effort, pivot = effort_of(self.worker.control) - effort, self.incumbent.welfare
        self.uncut += effort
        # A subtree that failed for want of cuts says nothing about those to come.
        if not (self.uncut > (CUT_AFTER if self.worker.settings.short_steps else 0) and self.cut()):
            self.budget.enter_subtree(effort, proved)
        return pivot if proved else None

    cdef int reweigh(self, figures) except -1:
        cdef Lists* items = &self.holdings.items
        self.reweighing.change(figures)
        self.reweighing.renumber(items.item, items.start[self.holdings.agents], self.problem.offers)
        return 0

    cdef int open(self) except -1:
        # An outlier would set the precision of the prices, even in its own pivot.
        if self.problem.heaviest > OUTLIER * self.problem.quantile(0.25, False):
            return False
        if is_set_packing(self.problem) and conflict_density(self.problem) >= DENSE_CONFLICTS:
            return False
        with nogil:
            self.incumbent.refuse_all()
            open_root(self.search, None, NULL, self.stakes.start)
            self.search.relaxation.solve()
            if self.search.relaxation.review_factors():
                self.search.relaxation.solve()
            self.search.bound.at_root = False
            self.search.keep_root()
        self.most_columns = COLUMN_GROWTH * self.search.relaxation.columns.count() + 1
        return True

    cdef int cut(self) except -1:
        """Returns whether the root has any cuts."""
        cdef Relaxation relaxation = self.search.relaxation
        cdef CutLoop cutting = CutLoop(relaxation)
        cdef int outcome
        self.uncut = -INFINITY
        with nogil:
            self.search.go_to_root(-INFINITY)
            self.incumbent.refuse_all()
            outcome = relaxation.solve()
            cutting.build(1e-9 * self.problem.typical, 1e18, False, not self.worker.settings.short_steps)
        for _ in range(ROOT_ROUNDS):
            if not (outcome == SOLVED and relaxation.find_fractional() and cutting.add_round()):
                break
            with nogil:
                outcome = relaxation.solve()
        cutting.finish()
        with nogil:
            relaxation.solve()
            self.search.keep_root()
        return relaxation.cuts.used > 0

    cdef int shed_columns(self) except -1:
        """Those that earlier pivots built, and that are far from paying at the root."""
        self.incumbent.refuse_all()
        with nogil:
            self.search.relaxation.solve()
        self.search.relaxation.renew(NULL)
        self.search.keep_root()
        self.most_columns = COLUMN_GROWTH * self.search.relaxation.columns.count() + 1
        return 0

    cdef int solve(self, int holder) except -1 nogil:
        """Returns whether the incumbent is proved within the effort allowed."""
        cdef const int* items = self.holdings.items_of(holder)
        cdef int count = length(&self.holdings.items, holder), n
        cdef double end = self.search.relaxation.last_effort
        self.incumbent.restart(items, count)
        if not self.hint.uses(items, count):
            for n in range(self.problem.offers):
                if self.hint.count[n] and slot_count(self.problem, n):
                    self.hint.weight[n] = self.worker.pricing.weight(
                        self.problem, n, self.hint.choice + self.problem.first_slot[n]
                    )
            self.incumbent.submit(self.hint, self.worker.pricing, NULL)
        for n in range(count):
            self.search.alive = self.search.alive and self.search.domain.decide(Decision(items[n], 0, False))
        if self.search.alive and self.search.solve_node() != CLOSED:
            while not self.search.explore(BUDGETED, self.worker.control.steps + 1):
                if effort_of(self.worker.control) > end or not self.worker.settings.plain_steps:
                    return False
        if not count:
            self.hint.copy(self.incumbent.allocation)
        return True
