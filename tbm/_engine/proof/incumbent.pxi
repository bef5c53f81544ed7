# The incumbent: the best allocation of a problem so far, its proved bound, and how much better counts as better.
#
# No allocation counts until its rows are checked and its hyperedges weighed here, so no heuristic need be right.
# The market's tolerance grows with its scale, so any figure that the scale is known to reach gives a tolerance
# that is safe. The errors of independent components add up, so each gets a share of it.


cdef double SAFETY = 0.25  # of the promised tolerance: two kinds of scale can add up, and rounding needs room


cdef inline double tolerance_at(double scale, double typical) noexcept nogil:
    return max(1e-14 * scale, min(1e-9 * scale, 1e-5 * typical))


@cython.final
@cython.no_gc
cdef class Incumbent:
    cdef Problem problem
    cdef Lock lock
    cdef Allocation allocation
    cdef double welfare  # minus infinity while there is no allocation
    cdef double bound  # proved so far, for the allocations above the floor
    cdef double floor  # only allocations above this are of any use
    cdef double limit  # no allocation up to this is better than the incumbent by an amount that counts, or of use
    cdef double scale  # the market's is at least this
    cdef double typical  # the market's typical amount
    cdef double share  # of the market's tolerance
    cdef bint additive  # whether the market's optimum is the sum of this one and others that are not negative
    cdef double least_rest, most_rest  # what the rest of the market adds, where requirements can make that negative
    cdef const Decision* assumptions  # with which every allocation must agree
    cdef int assumed

    def __init__(self, Problem problem):
        self.problem, self.allocation, self.lock = problem, Allocation(problem), Lock()
        self.welfare = self.floor = self.limit = -INFINITY
        self.share, self.least_rest, self.most_rest = 1, -INFINITY, INFINITY

    cdef int build(self, Arena arena) except -1 nogil:
        self.bound = self.problem.ceiling
        return self.allocation.build(arena)

    cdef void restart(self, const Decision* assumptions, int count, double least) noexcept nogil:
        """For a search under these assumptions, of allocations worth more than `least`."""
        self.assumptions, self.assumed = assumptions, count
        self.welfare, self.scale, self.floor, self.bound = -INFINITY, 0, least, self.problem.ceiling
        self.update()

    cdef void know_of(self, double welfare) noexcept nogil:
        """Of an allocation that has passed its check, but is no longer at hand."""
        self.scale = max(self.scale, welfare + self.least_rest)
        self.raise_floor(welfare + self.allowance(0), 0)

    cdef void take_nothing(self) noexcept nogil:
        """Where the rows are known to allow it."""
        self.allocation.clear()
        if self.allocation.agrees_with(self.assumptions, self.assumed):
            invariant(self.allocation.keeps_rows(), "to choose nothing is an allocation")
            self.welfare = 0
            self.update()

    cdef void refuse_all(self) noexcept nogil:
        """Until `restart` it takes no allocation, and closes only a node that has none."""
        self.welfare, self.scale, self.limit = INFINITY, INFINITY, self.problem.bottom()

    cdef double allowance(self, double served) noexcept nogil:
        """`served` is the value of an offer that all the allocations in question choose: if any exist, it can win."""
        return SAFETY * self.share * tolerance_at(max(peek_double(&self.scale), served), self.typical)

    cdef inline double threshold(self, double served) noexcept nogil:
        if served <= peek_double(&self.scale):
            return peek_double(&self.limit)
        return max(peek_double(&self.limit), peek_double(&self.welfare) + self.allowance(served))

    cdef bint is_proved(self) noexcept nogil:
        return peek_double(&self.bound) <= peek_double(&self.limit)

    cdef void update(self) noexcept nogil:
        """No welfare lies between two multiples of the granularity."""
        cdef double granularity = self.problem.granularity, limit = max(self.floor, self.welfare + self.allowance(0))
        if granularity and fabs(limit) < 1e12 * granularity:
            limit = max(
                limit, self.welfare + 0.99 * granularity, (floor(self.floor / granularity - 1e-3) + 0.99) * granularity
            )
        post_double(&self.limit, limit)

    cdef void raise_floor(self, double least, double scale) noexcept nogil:
        self.lock.enter()
        self.floor = max(self.floor, least)
        post_double(&self.scale, max(self.scale, scale))
        self.update()
        self.lock.leave()

    cdef void tighten(self, double bound) noexcept nogil:
        """If the market's optimum lies in this problem, a bound below 0 shows its scale. If not, any scale will do."""
        self.lock.enter()
        post_double(&self.bound, min(self.bound, bound))
        if self.most_rest < INFINITY and self.welfare < INFINITY:
            post_double(&self.scale, max(self.scale, -(max(self.bound, self.limit) + self.most_rest)))
            self.update()
        self.lock.leave()

    cdef bint submit(self, Allocation allocation, Pricing pricing, const char* finder) noexcept nogil:
        """Keeps the allocation if it is feasible and the best so far. `finder` is for the log, or NULL."""
        cdef double welfare = -INFINITY
        if allocation.agrees_with(self.assumptions, self.assumed):
            welfare = allocation.welfare()
        if welfare > peek_double(&self.welfare) and self.problem.slots and reweigh(allocation, pricing):
            welfare = allocation.welfare()
        return self.take(allocation, welfare, pricing, finder)

    cdef bint submit_uses(
        self, Allocation scratch, const Use* uses, int count, Domain domain, Pricing pricing
    ) noexcept nogil:
        """Likewise, in a domain that follows the assumptions. Only one hyperedge of each offer is kept."""
        return self.take(scratch, weigh_uses(scratch, uses, count, domain, pricing), pricing, NULL)

    cdef bint submit_changes(
        self, Allocation scratch, Allocation base, const Use* changes, int count, Pricing pricing
    ) noexcept nogil:
        """Likewise, of what `weigh_changes` takes."""
        cdef double welfare = weigh_changes(scratch, base, changes, count, pricing)
        return scratch.agrees_with(self.assumptions, self.assumed) and self.take(scratch, welfare, pricing, NULL)

    cdef bint take(self, Allocation allocation, double welfare, Pricing pricing, const char* finder) noexcept nogil:
        cdef bint better
        self.lock.enter()
        better = welfare > self.welfare
        if better:
            if allocation is not self.allocation:
                self.allocation.copy(allocation)
            post_double(&self.welfare, welfare)
            welfare = welfare / self.share if self.additive else welfare + self.least_rest
            post_double(&self.scale, max(self.scale, allocation.served, welfare))
            self.update()
        self.lock.leave()
        if better and finder != NULL:
            pricing.control.found(finder)
        return better

    cdef void read(self, Allocation allocation) noexcept nogil:
        self.lock.enter()
        allocation.copy(self.allocation)
        self.lock.leave()
