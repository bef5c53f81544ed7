# The cutting-plane loop at the root: find cuts, take the deepest, drop the idle, and solve again, while that pays.
#
# Any choice of cuts from the pool gives a true bound.


cdef inline bint is_flat(Problem problem, double branch_gain) noexcept nogil:
    """Where ties keep a branching from moving the bound, cuts are the only hope, and need many rounds to move it."""
    return branch_gain < 1e-6 * problem.typical


@cython.final
@cython.no_gc
cdef class CutLoop:
    cdef Arena arena
    cdef Problem problem
    cdef Relaxation relaxation
    cdef CutPool cuts
    cdef CutDerivation derivation
    cdef ConflictGraph conflicts
    cdef ImpliedBounds implied  # if the problem has indicators
    cdef double* share  # by offer
    cdef int rounds
    cdef int counted  # cuts of the pool that the counters know of
    cdef bint thorough, stalled
    cdef bint untried  # whether it began without cuts
    cdef double needed_promise  # for its cuts to stay
    cdef double credit  # work that the rounds may still take
    cdef double first_bound, last_bound
    cdef double branch_gain  # what one branching takes off the bound
    cdef double expected_work  # the work that the search is likely to need
    cdef int64_t cost  # of the last round, with the solve after it

    def __init__(self, Relaxation relaxation):
        self.arena, self.problem, self.relaxation, self.cuts = Arena(), relaxation.problem, relaxation, relaxation.cuts
        self.derivation = CutDerivation(relaxation.domain, self.cuts, relaxation.control)
        self.conflicts = ConflictGraph(self.derivation, self.arena)
        self.implied = ImpliedBounds(self.derivation) if self.problem.indicators and is_on(IMPLIED_BOUND_CUTS) else None

    cdef int build(self, double branch_gain, double expected_work, bint late, bint thorough) except -1 nogil:
        self.branch_gain, self.expected_work = branch_gain, max(expected_work, LEAST_CUT_WORK)
        self.thorough, self.untried = thorough, late and not self.cuts.used
        self.needed_promise = -INFINITY if self.cuts.used else 1 if late else EARLY_PROMISE
        self.derivation.share = self.share = self.arena.doubles(self.problem.offers)
        self.first_bound = self.last_bound = self.relaxation.bound.value
        self.derivation.build(self.arena)
        if self.implied is not None:
            self.implied.build(self.arena)
        return self.conflicts.build()

    cdef int add_implied_bounds(self) except -1:
        """All that the solution breaks, whatever they cost. Returns whether there were any."""
        cdef int* old_row
        cdef int cut, used = self.cuts.used
        with nogil:
            self.counted = self.cuts.count
            self.relaxation.columns.find_shares(self.share)
            self.implied.run()
            if CHECKED:
                self.audit(self.counted)
            old_row = self.arena.numbers(self.problem.rows + self.cuts.count)
            for cut in range(self.counted, self.cuts.count):
                old_row[self.problem.rows + self.cuts.used] = NO_ROW
                self.cuts.use(cut)
            self.count_new(IMPLIED_BOUND_CUTS)
        if self.cuts.used > used:
            self.relaxation.renew(old_row)
        return self.cuts.used > used

    cdef int drop_implied_bounds(self, int first) except -1:
        """Those in use from this place on."""
        cdef int place
        self.cuts.withdraw_all()
        for place in range(first):
            self.cuts.use(self.cuts.in_use[place])
        self.cuts.forget(-1)
        self.relaxation.renew(NULL)
        return 0

    cdef int add_round(self) except -1:
        """Returns whether the relaxation has new cuts. It must have been solved."""
        cdef ZeroHalf zero_half = ZeroHalf(self.derivation)
        cdef KnapsackCuts knapsacks = KnapsackCuts(self.derivation, self.relaxation.worker.settings)
        cdef FlowCovers flows = FlowCovers(self.derivation)
        cdef int most = FEWEST_CUTS + self.relaxation.fractional_count // 2, old = self.cuts.used, known
        cdef int* old_row
        with nogil:
            if not (self.pays() and self.relaxation.control.uses(CUT_ROUNDS)):
                return False
            self.counted = known = self.cuts.count
            self.relaxation.columns.find_shares(self.share)
            if self.implied is not None:
                self.implied.run()
                self.count_new(IMPLIED_BOUND_CUTS)
            if self.thorough or (self.rounds > 1 and self.stalled):
                if is_on(CLIQUE_CUTS):
                    separate_cliques(self.conflicts, zero_half.arena, most)
                    self.count_new(CLIQUE_CUTS)
                if is_on(GOMORY_CUTS):
                    separate_tableau(self.relaxation, self.derivation, zero_half.arena, most // 2, self.thorough)
                    self.count_new(GOMORY_CUTS)
            knapsacks.run(self.relaxation.bound.gain)
            self.counted = self.cuts.count
            if is_on(FLOW_COVERS):
                flows.run(zero_half.arena)
                self.count_new(FLOW_COVERS)
            if is_on(ZERO_HALF_CUTS):
                zero_half.run(self.relaxation.bound.gain, 3 * most, self.rounds > 1)
                self.count_new(ZERO_HALF_CUTS)
            if CHECKED:
                self.audit(known)
            old_row = zero_half.arena.ints(self.problem.rows + old + most)
            if not self.choose(most, zero_half.arena, old_row):
                return False
        self.relaxation.renew(old_row)
        return True

    cdef void count_new(self, int technique) noexcept nogil:
        self.relaxation.control.note(technique, self.cuts.count - self.counted)
        self.counted = self.cuts.count

    cdef void audit(self, int first) noexcept nogil:
        cdef const int* count = self.relaxation.incumbent.allocation.count
        cdef int cut
        if fabs(self.relaxation.incumbent.welfare) < INFINITY and self.cuts.admit(count):
            if self.relaxation.domain.contains(count, self.relaxation.incumbent.allocation.choice):
                for cut in range(first, self.cuts.count):
                    invariant(self.cuts.holds_for(cut, count), "no new cut removes an allocation")

    cdef bint pays(self) noexcept nogil:
        """Each branching's worth of gain about halves the search."""
        cdef double bound = self.relaxation.bound.value
        cdef double at_stake = (DOUBT if self.untried else 1) * self.expected_work
        cdef double saved = at_stake * (self.last_bound - bound) / self.branch_gain
        cdef bint flat = is_flat(self.problem, self.branch_gain)
        if self.rounds:
            self.credit = min(self.credit, self.expected_work) + saved - self.cost
        else:
            self.credit = (1 if flat else FIRST_CUT_WORK) * self.expected_work
        self.stalled = saved < self.cost
        self.last_bound = bound
        self.rounds += 1
        if self.untried and self.rounds > TRIAL_ROUNDS and not flat and self.promise() < LEAST_PROMISE:
            return False
        return self.credit > 0 and self.rounds <= MOST_ROUNDS

    cdef double promise(self) noexcept nogil:
        """What the cuts in use gain, over what they must gain to make up for slower nodes."""
        cdef double entries = self.cuts.terms.start[self.problem.offers] if self.cuts.used else 0
        cdef double burden = 1 + entries / (self.problem.written + self.problem.slots)
        burden *= 1 + <double>self.cuts.used / self.problem.rows
        return (self.first_bound - self.relaxation.bound.value) / self.branch_gain / (2 + BURDEN_COST * log(burden))

    cdef bint shows(self, double promise) noexcept nogil:
        cdef double bound = self.relaxation.bound.value, gap = bound - self.relaxation.bound.threshold(0)
        return self.promise() > promise or self.first_bound - bound > CLOSING * gap

    cdef int choose(self, int most, Arena arena, int* old_row) except -1 nogil:
        cdef Ranked* order = <Ranked*>arena.take(self.cuts.count * sizeof(Ranked))
        cdef int64_t entries = self.problem.written + self.problem.slots
        cdef int cut, n, count = 0
        cdef double excess
        for cut in range(self.cuts.count):
            if self.cuts.cut[cut].place < 0:
                excess = self.cuts.excess(cut, self.share)
                self.cuts.cut[cut].idle = 0 if excess > LEAST_EXCESS else self.cuts.cut[cut].idle + 1
                if excess > LEAST_EXCESS:
                    order[count] = Ranked(-excess / self.cuts.cut[cut].norm, cut)
                    count += 1
        if not count:
            return False
        self.keep_busy(IDLE_IN_USE, old_row)
        sort(order, count)
        for n in range(min(count, most)):
            entries -= entries_in(&self.cuts.rows, order[n].item)
            if entries >= 0 or not n:
                old_row[self.problem.rows + self.cuts.used] = NO_ROW
                self.cuts.use(order[n].item)
        self.cuts.forget(IDLE_IN_POOL)
        self.relaxation.control.spend(2 * self.cuts.written)
        return True

    cdef void keep_busy(self, int patience, int* old_row) noexcept nogil:
        """Takes out of use the cuts that have had no say for more rounds than this. `old_row` gets those left."""
        cdef int place, used = self.cuts.withdraw_all(), idle
        cdef Cut* cut
        for place in range(self.problem.rows):
            old_row[place] = place
        for place in range(used):
            cut = &self.cuts.cut[self.cuts.in_use[place]]
            idle = cut.idle + 1 if self.relaxation.columns.is_basic(self.problem.rows + place) else 0
            if idle <= patience:
                old_row[self.problem.rows + self.cuts.used] = self.problem.rows + place
                self.cuts.use(self.cuts.in_use[place])
                cut.idle = idle

    cdef int finish(self) except -1:
        """Leaves only the cuts that bind, or none if they are a burden. Returns whether the relaxation changed."""
        cdef int* old_row = self.arena.ints(self.problem.rows + self.cuts.used)
        cdef int used = self.cuts.used
        self.keep_busy(0 if self.shows(self.needed_promise) else -1, old_row)
        if self.cuts.used < used:
            self.relaxation.renew(old_row)
        return self.cuts.used < used
