# Where a market's offers and limits are found in one problem.
#
# An offer's items are its own variable or, if it is substituted, the candidates and variables that cannot do
# without it. The allocations without the offer are just those that use none of its items.


@cython.final
@cython.no_gc
cdef class ItemMap:
    cdef SharedFormulation shared
    cdef Problem problem
    cdef const int* offers  # the market's, in rising order
    cdef int count
    cdef Lists items  # by place among those: variables, and candidates numbered past them
    cdef dict rows  # limit -> its row, for the limits that may be lifted
    cdef int* place_of  # these two list each (place, item) while it is built
    cdef int* item_of
    cdef int pairs

    cdef int build(self, SharedFormulation shared, Problem problem, const int* offers, int count) except -1:
        cdef const Meaning* meaning = shared.formulation.meaning
        cdef Arena scratch = Arena()
        cdef size_t room = <size_t>problem.offers + problem.candidates
        cdef int n
        self.shared, self.problem, self.offers, self.count = shared, problem, offers, count
        for n in range(count):
            shared.place[offers[n]] = n
        for n in range(problem.offers):
            room += max(tasks_in(shared.shape, meaning[n].offer), meaning[n].detail * (meaning[n].role == HYPEREDGE))
        self.place_of, self.item_of = scratch.ints(room), scratch.ints(room)
        for n in range(problem.offers):
            self.add_variable(n, meaning[n])
        problem.arena.group(&self.items, count, self.place_of, self.item_of, self.pairs)
        for n in range(count if CHECKED else 0):
            invariant(not n or offers[n - 1] < offers[n], "a component's offers can be found by bisection")
        return self.find_rows()

    cdef void add_variable(self, int variable, Meaning meaning) noexcept:
        cdef const int* start = self.shared.shape.start
        cdef bint wanted = meaning.offer < self.shared.shape.valuations, chooses = slot_count(self.problem, variable)
        cdef int n
        invariant(meaning.role != ONE_TASK, "a shared problem has no secants")
        if meaning.role <= TOTAL or meaning.role == LEVEL:
            self.add(meaning.offer, variable)
        for n in range(candidates_from(self.problem, variable), candidates_from(self.problem, variable + 1)):
            self.add(self.substituted(self.problem.candidate[n].source), self.problem.offers + n)
        for n in range(meaning.detail if meaning.role == HYPEREDGE else 0):
            self.add(self.substituted(meaning.draws[n].source), variable)
        for n in range(start[meaning.offer], start[meaning.offer + 1] if meaning.role == WHOLE_OFFER else 0):
            if wanted != self.shared.formulation.substitution.transposed[self.shared.shape.task[n]]:
                if not chooses or (not wanted and quantity_of(self.shared.shape, n) > 1):
                    invariant(self.shared.formulation.options(n) == 1, "a task without a slot has one option")
                    self.add(self.substituted(self.shared.formulation.option(n, 0)), variable)

    cdef inline int substituted(self, int source) noexcept:
        """The offer that has no place in a problem but the candidates of this source, or -1."""
        if source >= self.shared.shape.first_slice:
            return self.shared.formulation.substitution.substituted_bid[source]
        if source >= 0 and self.shared.formulation.substitution.substituted[self.shared.shape.owner[source]]:
            return self.shared.shape.owner[source]
        return -1

    cdef inline void add(self, int offer, int item) noexcept:
        if offer >= 0:
            invariant(self.offers[self.shared.place[offer]] == offer, "a substituted offer is in its takers' component")
            self.place_of[self.pairs], self.item_of[self.pairs] = self.shared.place[offer], item
            self.pairs += 1

    cdef int find_rows(self) except -1:
        cdef const Lists* minimums = &self.shared.minimums
        cdef int row, n
        liftable = {minimums.item[n] for n in range(minimums.start[self.shared.agents])}
        self.rows = {}
        for row in range(self.problem.rows if liftable else 0):
            n = self.problem.row_origin[row] - self.shared.shape.entries
            if n in liftable:
                self.rows[n] = row
        return 0

    cdef int place(self, int offer) noexcept nogil:
        """Or -1 if the problem does not have it."""
        cdef int low = 0, high = self.count, middle
        while low < high:
            middle = (low + high) // 2
            if self.offers[middle] < offer:
                low = middle + 1
            else:
                high = middle
        return low if low < self.count and self.offers[low] == offer else -1
