# The course of a part's search: the root, a plain search and, if that drags on, passes.
#
# Depth first, a search wastes its time below a poor incumbent. A pass therefore looks only for
# allocations above an aspiration. If it finds none, the aspiration is a proved bound, and the next pass
# aims lower. Between passes the incumbent's neighbourhoods are searched.


cdef double FEW_HYPEREDGES = 300  # so few are quicker to build than to price
cdef double GROWTH = 4  # of the work from one pass to the next
cdef long TRIVIAL_WORK = 200  # less than this says nothing about that growth


cdef int imitate(Search helper, Search leader) except -1 nogil:
    """Gives a new search the leader's root hyperedges, prices and pseudo-costs."""
    cdef const Column* column
    cdef int n
    helper.build()
    for n in range(helper.simplex.basis.columns, leader.root_columns):
        column = &leader.relaxation.column[n]
        helper.relaxation.add(column.offer, leader.relaxation.choices + column.first_choice)
    memcpy(helper.simplex.price, leader.root_price, leader.problem.rows * sizeof(double))
    memcpy(helper.simplex.state.value, leader.root_value, leader.root_columns * sizeof(double))
    memcpy(helper.branching.record, leader.branching.record, 2 * <size_t>leader.problem.items * sizeof(Record))
    helper.branching.overall, helper.branching.thorough = leader.branching.overall, True
    return 0


@cython.final
cdef class Strategy:
    cdef Problem problem
    cdef Search search
    cdef Team team
    cdef Settings settings
    cdef int threads
    cdef double began
    cdef long credit  # the work that may still go into neighbourhoods
    cdef list helpers  # (thread, search)
    cdef object failure  # of a helper

    def __init__(self, Search search, Settings settings, int threads):
        self.search, self.team, self.problem = search, search.team, search.problem
        self.settings, self.threads, self.began, self.helpers = settings, threads, now(), []

    cdef int run(self, bint warm) except -1:
        """Returns once the incumbent is proved optimal."""
        if self.problem.ceiling <= 0 or self.start(warm):
            return 0
        with nogil:
            self.search.keep_root()
            self.search.go_to_root(-INFINITY)
            if self.search.explore(PROBE, self.settings.patience):
                return 0
            self.search.go_to_root(-INFINITY)
            if self.search.explore(PLUNGE, self.settings.patience * (1 + self.problem.rows // 300)):
                return 0
        cdef Repair repair = Repair(self.search)
        with nogil:
            if self.team.welfare < 0.7 * self.team.bound:
                repair.run(200 * <long>self.problem.rows)
            return self.run_passes()

    cdef int start(self, bint warm) except -1:
        """Solves the root, and returns whether that settles the part."""
        cdef bint few = self.problem.hyperedges <= FEW_HYPEREDGES
        cdef Greedy greedy = None
        cdef Estimate estimate = None
        if not few and (self.problem.rows > 1000 or self.problem.longest > 8):
            greedy = Greedy(self.search.relaxation, self.search.rounding.allocation)
        if self.problem.rows > (500 if few else 30):
            estimate = Estimate(self.search.relaxation)
        with nogil:
            if few and not warm:
                self.search.relaxation.add_all()
            if self.problem.valuations == self.problem.offers:
                self.search.rounding.take_greedily(False)
            if greedy is not None:
                greedy.run()
            return estimate is not None and estimate.run(warm) or self.search.solve_root()

    cdef int run_passes(self) except -1 nogil:
        cdef double top = self.team.bound, aspiration = top, step = 2e-4 * top, left
        cdef long work = self.settings.patience, previous = -1
        self.search.branching.thorough = True
        while True:
            self.improve(work // 10)
            left = aspiration - self.team.proof_threshold(0)
            if left <= 1.5 * step:
                return self.run_pass(-INFINITY)
            aspiration -= step
            work = self.run_pass(aspiration)
            self.team.tighten(aspiration)
            if self.team.is_proved():
                return 0
            # The work grows about exponentially as the aspiration falls.
            if previous >= 0:
                left = log(max(<double>(work + TRIVIAL_WORK) / (previous + TRIVIAL_WORK), 1.01))
                step *= min(max(log(GROWTH) / left, 0.5), 2.0)
            previous = work

    cdef long run_pass(self, double aspiration) except -1 nogil:
        """Returns this thread's work."""
        cdef long before = self.search.work()
        self.team.aspiration = aspiration
        self.team.adjust(&self.team.busy, 1)
        self.search.go_to_root(aspiration)
        self.share_if_due()
        while not self.search.explore(PROVE, 100):
            self.share_if_due()
        self.team.adjust(&self.team.busy, -1)
        self.search.assist(True)
        return self.search.work() - before

    cdef int improve(self, long budget) except -1 nogil:
        self.credit += budget
        self.share_if_due()
        post(&self.team.improving, True)
        while self.credit > 0:
            self.credit += self.search.work()
            self.search.improve()
            self.credit -= self.search.work() + 1
        post(&self.team.improving, False)
        return 0

    cdef int share_if_due(self) except -1 nogil:
        if self.threads > 1 and self.team.lock == NULL and now() - self.began >= self.settings.share_after:
            with gil:
                self.recruit()
        return 0

    cdef int recruit(self) except -1:
        cdef Search helper
        self.team.share(self.search.arena)
        for number in range(1, self.threads):
            helper = Search(self.team, Arena(), Control(parent=self.search.control), self.settings, number)
            with nogil:
                self.search.control.check()
                imitate(helper, self.search)
            thread = Thread(target=self.help, args=(helper,), name="tbm search", daemon=True)
            self.helpers.append((thread, helper))
            try:
                thread.start()
            except RuntimeError:  # the system has no more threads to give, and the search needs none
                break
        return 0

    def help(self, Search helper):
        try:
            with nogil:
                helper.solve_root()
                helper.keep_root()
                helper.assist(False)
        except Stopped:
            pass
        except BaseException as failure:
            self.failure = failure
            self.search.control.cancel()

    cdef int dismiss(self) except -1:
        """Ends the helpers, adds their nodes to the leader's, and raises what any of them raised."""
        cdef Search helper
        for _, helper in self.helpers:
            helper.control.cancel()
        for thread, helper in self.helpers:
            if thread.is_alive():
                thread.join()
            self.search.nodes += helper.nodes
        self.helpers.clear()
        if self.failure is not None:
            raise self.failure
        return 0
