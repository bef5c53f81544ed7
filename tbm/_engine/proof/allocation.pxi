# An allocation of one part, checked against the rules in whole numbers.


@cython.final
cdef class Allocation:
    cdef Problem problem
    cdef char* taken  # by offer
    cdef double* weight  # by offer, where taken
    cdef int* choice  # slot -> candidate, where its valuation is taken
    cdef int* usage  # row -> takers - givers

    def __init__(self, Problem problem):
        self.problem = problem

    cdef int build(self, Arena arena) except -1 nogil:
        self.taken, self.weight = arena.flags(self.problem.offers), arena.doubles(self.problem.offers)
        self.choice, self.usage = arena.ints(self.problem.slots), arena.ints(self.problem.rows)
        return 0

    cdef void clear(self) noexcept nogil:
        memset(self.taken, 0, self.problem.offers)
        memset(self.usage, 0, self.problem.rows * sizeof(int))

    cdef void copy(self, Allocation other) noexcept nogil:
        memcpy(self.taken, other.taken, self.problem.offers)
        memcpy(self.weight, other.weight, self.problem.offers * sizeof(double))
        memcpy(self.choice, other.choice, self.problem.slots * sizeof(int))
        memcpy(self.usage, other.usage, self.problem.rows * sizeof(int))

    cdef bint fits(self, int offer, const int* choice) noexcept nogil:
        cdef int n, row
        if self.taken[offer]:
            return False
        for n in range(self.problem.takes.start[offer], self.problem.takes.start[offer + 1]):
            row = self.problem.takes.item[n]
            if self.usage[row] >= self.problem.capacity[row]:
                return False
        for n in range(slot_count(self.problem, offer)):
            row = self.problem.pool[choice[n]]
            if self.usage[row] >= self.problem.capacity[row]:
                return False
        return True

    cdef void add(self, int offer, const int* choice, double weight) noexcept nogil:
        cdef int n
        if not self.taken[offer]:
            for n in range(slot_count(self.problem, offer)):
                self.choice[self.problem.first_slot[offer] + n] = choice[n]
            self.weight[offer] = weight
            self.count(offer, 1)

    cdef void count(self, int offer, int step) noexcept nogil:
        cdef int n
        self.taken[offer] = step > 0
        for n in range(self.problem.takes.start[offer], self.problem.takes.start[offer + 1]):
            self.usage[self.problem.takes.item[n]] += step
        for n in range(self.problem.gives.start[offer], self.problem.gives.start[offer + 1]):
            self.usage[self.problem.gives.item[n]] -= step
        for n in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1]):
            self.usage[self.problem.pool[self.choice[n]]] += step

    cdef void drop_idle_bids(self) noexcept nogil:
        cdef int bid, n
        for bid in range(self.problem.valuations, self.problem.offers):
            if self.taken[bid]:
                for n in range(self.problem.gives.start[bid], self.problem.gives.start[bid + 1]):
                    if self.usage[self.problem.gives.item[n]] >= self.problem.capacity[self.problem.gives.item[n]]:
                        break
                else:
                    self.count(bid, -1)

    cdef double welfare(self) noexcept nogil:
        """Minus infinity if a rule is broken."""
        cdef long double total = 0
        cdef int n
        for n in range(self.problem.rows):
            if not self.problem.floor[n] <= self.usage[n] <= self.problem.capacity[n]:
                return -INFINITY
        for n in range(self.problem.offers):
            if self.taken[n]:
                total += self.weight[n]
        return <double>total
