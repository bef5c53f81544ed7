# What a solve leaves behind: its allocation, and what gives a similar market a head start.
#
# A later solve treats all of it as hints. It weighs the hyperedges anew, and checks the allocation.


@cython.final
cdef class Trace:
    # Everything is by the market's own numbers, which do not depend on trust, money or who is absent.
    cdef Arena arena
    cdef Shape shape
    cdef bint listed
    # The allocation.
    cdef char* taken  # by offer
    cdef double* weight  # by offer
    cdef int* pool  # a served valuation's entry -> where it is drawn from
    # The root's solution.
    cdef double* price  # by row
    cdef double* value  # by offer, for those without slots
    # The hyperedges worth keeping: each is its value, in millionths, and then its pools.
    cdef int* first_hyperedge  # by valuation
    cdef int* end_hyperedge
    cdef int* hyperedges
    cdef int used, room
    cdef Record* record  # by decision on an offer

    def __init__(self, Flat flat):
        self.arena, self.shape, self.listed = Arena(), flat.shape, flat.listed

    cdef int build(self, Rows rows) except -1 nogil:
        cdef int offers = self.shape.offers, valuations = self.shape.valuations
        self.weight, self.pool = self.arena.doubles(offers), self.arena.ints(self.shape.first_slice)
        self.price, self.value = self.arena.doubles(rows.count), self.arena.doubles(offers)
        self.first_hyperedge, self.end_hyperedge = self.arena.ints(valuations), self.arena.ints(valuations)
        self.record = <Record*>self.arena.take(2 * offers * sizeof(Record))
        self.taken = self.arena.flags(offers)
        return 0

    cdef bint suits(self, Flat flat) noexcept:
        """Whether the market has the same offers for the same tasks, so that the numbers mean the same."""
        cdef Shape ours = self.shape, theirs = flat.shape
        if self.taken == NULL or self.listed != flat.listed:
            return False
        return ours is theirs or (
            ours.valuations == theirs.valuations and ours.offers == theirs.offers and ours.entries == theirs.entries
            and ours.keys == theirs.keys
            and not memcmp(ours.start, theirs.start, ours.offers * sizeof(int))
            and not memcmp(ours.key, theirs.key, ours.entries * sizeof(int))
            and not memcmp(ours.task, theirs.task, ours.entries * sizeof(int))
        )

    cdef void store_allocation(self, Allocation allocation) noexcept nogil:
        cdef int offer, origin, first, n, item
        for offer in range(allocation.problem.offers):
            origin = allocation.problem.origin[offer]
            self.taken[origin], self.weight[origin] = allocation.taken[offer], allocation.weight[offer]
            if not allocation.taken[offer] or offer >= allocation.problem.valuations:
                continue
            first = self.shape.start[origin]
            for n in range(self.shape.start[origin + 1] - first):
                if slot_count(allocation.problem, offer):
                    item = allocation.choice[allocation.problem.first_slot[offer] + n]
                    self.pool[first + n] = allocation.problem.row_origin[allocation.problem.pool[item]]
                else:
                    self.pool[first + n] = allocation.problem.pools.first_of(self.shape.task[first + n])

    cdef int store_root(self, Search search) except -1 nogil:
        cdef const Column* columns = search.relaxation.column
        cdef int row, offer, origin, column, slots, n, item
        cdef double value, loss
        if search.root_value == NULL:
            return 0
        for row in range(search.problem.rows):
            self.price[search.problem.row_origin[row]] = search.root_price[row]
        for offer in range(search.problem.offers):
            origin, column = search.problem.origin[offer], search.relaxation.first_column[offer]
            memcpy(self.record + 2 * origin, search.branching.record + 2 * offer, 2 * sizeof(Record))
            slots = slot_count(search.problem, offer)
            if not slots:
                self.value[origin] = search.root_value[column]
                continue
            self.first_hyperedge[origin] = self.used
            while column >= 0:
                value = search.root_value[column] if column < search.root_columns else 0
                loss = -search.relaxation.gain(column, search.root_price)
                if loss <= 0.03 * fabs(columns[column].weight):
                    if self.used + slots >= self.room:
                        self.room = narrow(2 * <size_t>(self.used + slots) + 4 * search.problem.slots)
                        self.arena.grow(&self.hyperedges, sizeof(int), self.used, self.room)
                    self.hyperedges[self.used] = <int>(1e6 * min(value, 1.0) + 0.5) if value > 0 else 0
                    for n in range(slots):
                        item = search.relaxation.choices[columns[column].first_choice + n]
                        self.hyperedges[self.used + 1 + n] = search.problem.row_origin[search.problem.pool[item]]
                    self.used += 1 + slots
                column = columns[column].next
            self.end_hyperedge[origin] = self.used
        return 0

    cdef bint find_choice(self, Problem problem, int offer, const int* pools, int* choice) noexcept nogil:
        """Translates a hyperedge's old pools into today's candidates, if they all still exist."""
        cdef int n, slot, item
        for n in range(slot_count(problem, offer)):
            slot = problem.first_slot[offer] + n
            for item in range(problem.first_candidate[slot], problem.first_candidate[slot + 1]):
                if problem.row_origin[problem.pool[item]] == problem.pools.pool[pools[n]]:
                    choice[n] = item
                    break
            else:
                return False
        return True

    cdef int load(self, Search search) except -1 nogil:
        cdef int* choice = search.arena.ints(search.problem.longest)
        cdef int row, offer, origin, slots, at, side, column
        for row in range(search.problem.rows):
            search.simplex.price[row] = self.price[search.problem.row_origin[row]]
        search.rounding.allocation.clear()
        for offer in range(search.problem.offers):
            origin, slots = search.problem.origin[offer], slot_count(search.problem, offer)
            for side in range(2):
                search.branching.inherit(2 * offer + side, self.record[2 * origin + side])
            if not slots:
                search.simplex.state.value[search.relaxation.first_column[offer]] = self.value[origin]
                if self.taken[origin]:
                    search.rounding.allocation.add(offer, NULL, search.problem.weight[offer])
                continue
            at = self.first_hyperedge[origin]
            while at < self.end_hyperedge[origin]:
                if self.find_choice(search.problem, offer, self.hyperedges + at + 1, choice):
                    column = search.relaxation.add(offer, choice)
                    search.simplex.state.value[column] = self.hyperedges[at] / 1e6
                at += 1 + slots
            if self.taken[origin]:
                if self.find_choice(search.problem, offer, self.pool + self.shape.start[origin], choice):
                    search.rounding.allocation.add(offer, choice, search.relaxation.source.weight(offer, choice))
        return search.team.submit(search.rounding.allocation)
