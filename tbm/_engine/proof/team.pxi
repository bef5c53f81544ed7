# What the threads of one search share: the incumbent, the bound, and a subtree on offer.


cdef double TOLERANCE = 2.5e-10  # twice this is still half of the 1e-9 that is promised


@cython.final
cdef class Team:
    cdef Problem problem
    cdef PyThread_type_lock lock  # NULL while one thread works alone
    cdef Allocation incumbent
    cdef double welfare  # the incumbent's
    cdef double bound  # proved so far
    cdef double aspiration  # the current pass looks only for allocations worth more than this
    cdef double slack  # the share of a served valuation's value that counts as no difference

    cdef int* job  # the decisions that lead to a subtree which one thread has given up to the others
    cdef int job_length
    cdef int posted  # whether `job` is waiting
    cdef int hungry  # threads waiting for a job
    cdef int busy  # subtrees of this pass that are not finished
    cdef int improving  # whether idle threads should look for a better incumbent

    def __init__(self, Problem problem, int parts):
        self.problem, self.incumbent = problem, Allocation(problem)
        self.slack = TOLERANCE / parts  # the parts' welfares add up, but their largest values do not

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    cdef int build(self, Arena arena) except -1 nogil:
        self.bound = self.problem.ceiling
        return self.incumbent.build(arena)

    cdef int share(self, Arena arena) except -1 nogil:
        self.job = arena.ints(self.problem.items + 1)
        with gil:
            self.lock = PyThread_allocate_lock()
            if self.lock == NULL:
                raise MemoryError
        return 0

    cdef void enter(self) noexcept nogil:
        if self.lock != NULL:
            PyThread_acquire_lock(self.lock, WAIT_LOCK)

    cdef void leave(self) noexcept nogil:
        if self.lock != NULL:
            PyThread_release_lock(self.lock)

    cdef double proof_threshold(self, double served) noexcept nogil:
        """No allocation worth this or less is better than the incumbent by an amount that counts.

        `served` is the value of a valuation that all the allocations in question serve. If there are
        any, it can be served, so the market's scale is at least that.
        """
        cdef double welfare = peek_double(&self.welfare)
        return welfare + max(TOLERANCE * welfare, self.slack * served, 0.99 * self.problem.grain)

    cdef bint is_proved(self) noexcept nogil:
        return peek_double(&self.bound) <= self.proof_threshold(0)

    cdef void tighten(self, double bound) noexcept nogil:
        self.enter()
        post_double(&self.bound, min(self.bound, bound))
        self.leave()

    cdef bint submit(self, Allocation allocation) noexcept nogil:
        """Keeps the allocation if it is feasible and the best so far."""
        cdef double welfare = allocation.welfare()
        cdef bint better
        self.enter()
        better = welfare > self.welfare
        if better:
            self.incumbent.copy(allocation)
            post_double(&self.welfare, welfare)
        self.leave()
        return better

    cdef void read(self, Allocation allocation) noexcept nogil:
        self.enter()
        allocation.copy(self.incumbent)
        self.leave()

    cdef void adjust(self, int* counter, int step) noexcept nogil:
        self.enter()
        post(counter, counter[0] + step)
        self.leave()

    cdef bint give(self, const int* decisions, int count, int last) noexcept nogil:
        """Offers the subtree below these decisions, unless another is on offer already."""
        cdef bint free
        self.enter()
        free = not self.posted
        if free:
            memcpy(self.job, decisions, count * sizeof(int))
            self.job[count], self.job_length = last, count + 1
            post(&self.busy, self.busy + 1)
            post(&self.posted, True)
        self.leave()
        return free

    cdef int take(self, int* decisions) noexcept nogil:
        """Copies the decisions of the subtree on offer and returns their number, or 0 if there is none."""
        cdef int count = 0
        if peek(&self.posted):
            self.enter()
            if self.posted:
                count = self.job_length
                memcpy(decisions, self.job, count * sizeof(int))
                post(&self.hungry, self.hungry - 1)
                post(&self.posted, False)
            self.leave()
        return count
