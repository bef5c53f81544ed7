# An allocation of one problem, and its check against the rows in whole numbers. `Incumbent` checks its weights.


@cython.final
@cython.no_gc
cdef class Allocation:
    cdef Problem problem
    cdef int* count  # offer -> how often it is chosen
    cdef double* weight  # offer with slots -> that of its hyperedge, where it is chosen
    cdef int* choice  # slot -> candidate, likewise
    cdef double* usage  # by row, as `change` keeps it and `welfare` works it out afresh
    cdef double served  # the largest value of a chosen offer, as `welfare` found it
    cdef Sum total  # of their weights, as `add_up` found it

    def __init__(self, Problem problem):
        self.problem = problem

    cdef int build(self, Arena arena) except -1 nogil:
        self.count, self.weight = arena.ints(self.problem.offers), arena.doubles(self.problem.offers)
        self.choice, self.usage = arena.ints(self.problem.slots), arena.doubles(self.problem.rows + 1) + 1
        return 0

    cdef void clear(self) noexcept nogil:
        memset(self.count, 0, self.problem.offers * sizeof(int))
        memset(self.usage, 0, self.problem.rows * sizeof(double))

    cdef void copy(self, Allocation other) noexcept nogil:
        memcpy(self.count, other.count, self.problem.offers * sizeof(int))
        memcpy(self.weight, other.weight, self.problem.offers * sizeof(double))
        memcpy(self.choice, other.choice, self.problem.slots * sizeof(int))
        memcpy(self.usage, other.usage, self.problem.rows * sizeof(double))

    cdef void serve(self, int offer, const int* choice, double weight) noexcept nogil:
        """Says which hyperedge an offer with slots is to take, before it is counted."""
        memmove(self.choice + self.problem.first_slot[offer], choice, slot_count(self.problem, offer) * sizeof(int))
        self.weight[offer] = weight

    cdef inline void change(self, int offer, int step) noexcept nogil:
        self.count[offer] += step
        self.use(offer, step)

    cdef void use(self, int offer, int times) noexcept nogil:
        cdef Matrix terms = self.problem.terms
        cdef int n
        for n in range(terms.start[offer], terms.start[offer + 1]):
            self.usage[terms.index[n]] += terms.value[n] * times
        for n in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1]):
            self.usage[self.problem.candidate[self.choice[n]].row] += times

    cdef bint has_room(self, int offer, int step) noexcept nogil:
        """Whether the offer stays within its copies, and its terms take no row past its high limit."""
        cdef Matrix terms = self.problem.terms
        cdef int n, row
        if not 0 <= self.count[offer] + step <= self.problem.offer[offer].copies:
            return False
        for n in range(terms.start[offer], terms.start[offer + 1]):
            row = terms.index[n]
            if terms.value[n] * step > max(self.problem.high[row] - self.usage[row], 0.0):
                return False
        return True

    cdef bint try_change(self, int offer, int step) noexcept nogil:
        """Makes the change if there is room for it, candidates included."""
        cdef int n, row
        if not self.has_room(offer, step):
            return False
        self.change(offer, step)
        for n in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1] if step > 0 else 0):
            row = self.problem.candidate[self.choice[n]].row
            if row != NO_ROW and self.usage[row] > self.problem.high[row]:
                self.change(offer, -step)
                return False
        return True

    cdef bint agrees_with(self, const Decision* decisions, int count) noexcept nogil:
        """Those on candidates must be downwards."""
        cdef int n, item, slot
        for n in range(count):
            item = decisions[n].item
            if item >= self.problem.offers:
                slot = self.problem.candidate[item - self.problem.offers].slot
                if self.count[self.problem.slot_owner[slot]] and self.choice[slot] == item - self.problem.offers:
                    return False
            elif self.count[item] < decisions[n].bound if decisions[n].up else self.count[item] > decisions[n].bound:
                return False
        return True

    cdef bint keeps_rows(self) noexcept nogil:
        cdef int n
        for n in range(self.problem.rows):
            if not self.problem.low[n] <= self.usage[n] <= self.problem.high[n]:
                return False
        return True

    cdef double welfare(self) noexcept nogil:
        """Minus infinity if a rule is broken."""
        return sum_of(self.total) if self.add_up() and self.keeps_rows() else -INFINITY

    cdef bint add_up(self) noexcept nogil:
        """Its usage and its weights. False if some offer is not chosen as it may be."""
        cdef const Offer* offer = self.problem.offer
        cdef Sum total = Sum(0, 0)
        cdef int n
        memset(self.usage, 0, self.problem.rows * sizeof(double))
        self.served = 0
        for n in range(self.problem.offers):
            if self.count[n]:
                if not 0 < self.count[n] <= offer[n].copies:
                    return False
                if not has_proper_crews(self.problem, n, self.choice + self.problem.first_slot[n]):
                    return False
                self.use(n, self.count[n])
                self.served = max(self.served, offer[n].value)
                add_to(&total, self.count[n] * self.weight_of(n))
        self.total = total
        return True

    cdef inline double weight_of(self, int offer) noexcept nogil:
        return self.weight[offer] if slot_count(self.problem, offer) else self.problem.offer[offer].weight
