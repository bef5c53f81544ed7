# The incumbent: the best allocation of a problem so far, its proved bound, and how much better counts as better.
#
# No allocation counts until its rows are checked and its hyperedges weighed here, so no heuristic need be right.
# The market's tolerance grows with its scale, so any figure that the scale is known to reach gives a tolerance
# that is safe. The errors of independent components add up, so each gets a share of it.


cdef double SAFETY = 0.25  # of the promised tolerance: two kinds of scale can add up, and rounding needs room


cdef inline double tolerance_at(double scale, double typical) noexcept nogil:
    return max(1e-14 * scale, min(1e-9 * scale, 1e-5 * typical))


cdef bint reweigh(Allocation allocation, Pricing pricing) noexcept nogil:
    """Takes no hyperedge's weight on trust, and returns whether any was wrong."""
    cdef const int* first_slot = allocation.problem.first_slot
    cdef int offer, slot
    cdef double weight
    cdef bint wrong = False
    for offer in range(allocation.problem.offers):
        if allocation.count[offer] and first_slot[offer] < first_slot[offer + 1]:
            for slot in range(first_slot[offer], first_slot[offer + 1]):
                if allocation.problem.candidate[allocation.choice[slot]].slot != slot:
                    allocation.count[offer] = -1
                    return True
            weight = pricing.weight(allocation.problem, offer, allocation.choice + first_slot[offer])
            wrong |= weight != allocation.weight[offer]
            allocation.weight[offer] = weight
    return wrong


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
    cdef const int* barred  # items that no allocation may use
    cdef int barred_count

    def __init__(self, Problem problem):
        self.problem, self.allocation, self.lock = problem, Allocation(problem), Lock()
        self.welfare = self.floor = self.limit = -INFINITY
        self.share, self.least_rest, self.most_rest = 1, -INFINITY, INFINITY

    cdef int build(self, Arena arena) except -1 nogil:
        self.bound = self.problem.ceiling
        return self.allocation.build(arena)

    cdef void restart(self, const int* barred, int count) noexcept nogil:
        """For a search that does without these items. It begins with nothing chosen."""
        self.barred, self.barred_count = barred, count
        self.allocation.clear()
        self.welfare, self.scale, self.floor, self.bound = 0, 0, -INFINITY, self.problem.ceiling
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
        if self.most_rest < INFINITY:
            post_double(&self.scale, max(self.scale, -(max(self.bound, self.limit) + self.most_rest)))
            self.update()
        self.lock.leave()

    cdef bint submit(self, Allocation allocation, Pricing pricing, const char* finder) noexcept nogil:
        """Keeps the allocation if it is feasible and the best so far. `finder` is for the log, or NULL."""
        cdef double welfare = -INFINITY if allocation.uses(self.barred, self.barred_count) else allocation.welfare()
        cdef bint better
        if welfare > peek_double(&self.welfare) and self.problem.slots and reweigh(allocation, pricing):
            welfare = allocation.welfare()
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
