# Offers that are each to be forced in, and that share the top of their trees.
#
# One agent's offers would each branch on the indicators in much the same way. So that part of the tree is searched
# once. An offer stays in it while a node's prices leave room to beat the best allocation known to choose it, and at a
# leaf each one that is left is a subtree. The leaves hold every allocation that can beat those.


@cython.final
@cython.no_gc
cdef class SharedTree:
    cdef Arena arena  # for one list of offers
    cdef readonly SharedRoot root
    cdef Search search
    cdef Domain domain
    cdef Snapshots snapshots  # apart from those of the subtrees
    cdef int* forced  # variables. Those that are left at a node come first
    cdef int* guide  # by variable: a good allocation, whose leaf is searched first
    cdef double sampled, samples  # the effort of the offers that were solved one by one, and their number
    cdef double savings  # of effort, against that way. Trees stop for a while if these run out

    def __init__(self, SharedRoot root not None):
        self.root, self.search, self.domain = root, root.search, root.domain

    cdef int is_ready(self) except -1:
        return self.root.best_known != NULL and self.root.paths is None and self.root.is_ready()

    def ceilings(self, list offers):
        """Offer -> what no allocation that chooses it exceeds, by the root's prices. Empty if there are none."""
        if not self.is_ready():
            return {}
        self.root.return_to_root()
        self.search.relaxation.solve()
        offers = [offer for offer in offers if self.root.map.place(offer) >= 0]
        return {offer: self.search.bound.if_chosen(self.variable_of(offer)) for offer in offers}

    def optima(self, list offers):
        """Offer -> the optimum with it chosen. Any that are missing are left to be solved one by one."""
        cdef SharedRoot root = self.root
        cdef double effort, worth
        if not (self.is_ready() and root.problem.indicators and is_on(SHARED_TREE)):
            return {}
        found, offers = {}, [offer for offer in offers if root.map.place(offer) >= 0]
        for _ in range(min(1 if self.samples else FIRST_SAMPLES, len(offers) - 2)):
            effort, offer = effort_of(root.control), offers.pop()
            welfare = root.optimum(-1, None, offer, True)
            self.sampled += root.budget.solve() if welfare is None else effort_of(root.control) - effort
            self.samples += 1
            if welfare is not None:
                found[offer] = welfare
        effort, worth = effort_of(root.control), len(offers) * self.sampled / max(self.samples, 1)
        if self.savings < -worth:  # a few samples say too little for one small loss to count
            self.savings += RETRIAL * worth
        elif len(offers) > 1 and root.is_ready():
            if self.run(offers, effort + max(LONGEST_TREE * worth, SETUP_WORK)):
                found.update({offer: self.known(self.variable_of(offer)) for offer in offers})
                self.savings += max(worth, SETUP_WORK)
            self.savings -= effort_of(root.control) - effort
        return found

    cdef int variable_of(self, int offer) noexcept:
        cdef const Lists* items = &self.root.map.items
        cdef int place = self.root.map.place(offer)
        invariant(length(items, place) == 1, "an offer that is forced is one variable")
        return items.item[items.start[place]]

    cdef int run(self, list offers, double last_effort) except -1:
        """Returns whether all are proved within the effort allowed. The root is left as it was."""
        cdef int count = len(offers), depth, n
        cdef int64_t tag
        cdef bint proved
        self.arena = Arena()
        self.forced = self.arena.ints(count)
        for n in range(count):
            self.forced[n] = self.variable_of(offers[n])
        self.root.return_to_root()
        self.root.change, self.root.lifts = MarketChange(-1, -1, True, -INFINITY), 0
        if self.snapshots is None or self.snapshots.simplex is not self.search.relaxation.columns.simplex:
            self.snapshots = Snapshots(self.search.relaxation.columns.simplex)
        with nogil:
            self.search.relaxation.columns.follow_domain()
            depth, tag = self.domain.depth, self.snapshots.save(0)
            self.search.relaxation.last_effort = last_effort
            proved = self.search_from(self.common_indicator(count), count)
            self.search.relaxation.last_effort = INFINITY
            self.domain.undo(depth)
            self.snapshots.restore(0, tag)
            self.search.keep_root()
        return proved

    cdef inline double known(self, int variable) noexcept nogil:
        return self.root.best_known[2 * variable + 1]

    cdef int common_indicator(self, int count) except -2 nogil:
        """One that every offer turns on, if it can be chosen at all; or -1."""
        cdef int* times = self.arena.ints(self.root.problem.offers)
        cdef int depth = self.domain.depth, possible = 0, n, step
        cdef Decision decision
        for n in range(count):
            if self.domain.decide(Decision(self.forced[n], 1, True)):
                possible += 1
                for step in range(depth, self.domain.depth):
                    decision = self.domain.trail[step].decision
                    if decision.up and decision.bound == self.domain.trail[step].step:  # it has risen from 0
                        times[decision.item] += self.search.branching.priority_of(decision.item) == INDICATOR
            self.domain.undo(depth)
        for n in range(self.root.problem.offers if possible else 0):
            if times[n] == possible:
                return n
        return -1

    cdef int search_from(self, int indicator, int count) except -1 nogil:
        self.guide = self.root.hint.count
        if indicator >= 0:
            self.root.best_known[2 * indicator + 1] = -INFINITY  # so that its best allocation is at hand afterwards
            if not self.solve(indicator):
                return False
            self.guide = self.arena.ints(self.root.problem.offers)
            memcpy(self.guide, self.root.incumbent.allocation.count, self.root.problem.offers * sizeof(int))
            self.search.go_to_root(-INFINITY)
            if not self.domain.decide(Decision(indicator, 1, True)):
                return True
        return self.visit(count, 1)

    cdef int visit(self, int count, int level) except -1 nogil:
        """For the first so many offers. False as for `run`."""
        cdef int depth = self.domain.depth, outcome, n
        cdef Side branch
        cdef Decision first
        cdef int64_t tag
        self.root.control.note(SHARED_TREE, 1)
        self.root.incumbent.refuse_all()
        self.search.bound.aspiration = INFINITY
        for n in range(count):
            self.search.bound.aspiration = min(self.search.bound.aspiration, self.known(self.forced[n]))
        outcome = self.search.relaxation.solve()
        count = 0 if outcome == CLOSED else self.sift(count)
        if not (count > 1 and outcome == SOLVED and level < DEEPEST_SHARED and self.splits_an_indicator()):
            return self.solve_each(count)
        self.search.branching.choose(1, &branch)
        first = branch.decision
        if not branch.alone and first.item < self.root.problem.offers:
            if self.guide[first.item] < first.bound if first.up else self.guide[first.item] > first.bound:
                first = opposite(first)
        tag = self.snapshots.save(level)
        if self.domain.decide(first) and not self.visit(count, level + 1):
            return False
        if branch.alone:
            return True
        self.domain.undo(depth)
        self.snapshots.restore(level, tag)
        return not self.domain.decide(opposite(first)) or self.visit(count, level + 1)

    cdef int sift(self, int count) noexcept nogil:
        """Moves the offers to the front for which the node may hold something better, and counts them."""
        cdef int kept = 0, n, variable
        for n in range(count):
            variable = self.forced[n]
            if self.search.bound.if_chosen(variable) > self.known(variable):
                self.forced[n], self.forced[kept], kept = self.forced[kept], variable, kept + 1
        return kept

    cdef bint splits_an_indicator(self) noexcept nogil:
        cdef int n
        for n in range(self.search.relaxation.find_fractional()):
            if self.search.branching.priority_of(self.search.relaxation.fractional[n]) == INDICATOR:
                return True
        return False

    cdef int solve_each(self, int count) except -1 nogil:
        """The node at hand serves as their root."""
        cdef int n
        if count:
            self.search.keep_root()
        for n in range(count):
            self.search.go_to_root(-INFINITY)
            if not self.solve(self.forced[n]):
                return False
        return self.root.subtrees.may_go_on()

    cdef int solve(self, int variable) except -1 nogil:
        self.root.control.note(SHARED_ROOT, 1)
        self.root.assume_only(Decision(variable, 1, True))
        cdef bint proved = self.root.solve()
        if self.root.incumbent.welfare > -INFINITY:
            self.root.remember(self.root.incumbent.allocation.count, self.root.incumbent.welfare)
        return proved
