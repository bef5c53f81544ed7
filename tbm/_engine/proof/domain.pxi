# The decisions at a node and what follows from them, kept as bitsets and undone by a trail.


@cython.final
cdef class Domain:
    # What is decided at a node. A decision is 2 * item + 1 to accept the item, and 2 * item to reject it.
    cdef Problem problem
    cdef word* open  # items not decided. A candidate stays open until it is rejected
    cdef word* accepted  # offers
    cdef word* changed  # offers whose state or candidates changed since the relaxation last looked
    cdef int* room  # row -> capacity + givers not rejected - takers accepted
    cdef int* left  # slot -> open candidates
    cdef int* trail  # the decisions in force, in order
    cdef int depth  # their number
    cdef int propagated

    def __init__(self, Problem problem):
        self.problem = problem

    cdef int build(self, Arena arena) except -1 nogil:
        cdef int n
        self.open, self.trail = arena.bits(self.problem.items), arena.ints(self.problem.items)
        self.accepted, self.changed = arena.bits(self.problem.offers), arena.bits(self.problem.offers)
        self.room, self.left = arena.ints(self.problem.rows), arena.ints(self.problem.slots)
        for n in range(self.problem.items):
            set_bit(self.open, n)
        for n in range(self.problem.rows):
            self.room[n] = self.problem.capacity[n] + self.problem.giver_count[n]
        for n in range(self.problem.slots):
            self.left[n] = self.problem.first_candidate[n + 1] - self.problem.first_candidate[n]
        return 0

    cdef bint decide(self, int decision) noexcept nogil:
        """False if no allocation agrees with the decision; the caller then undoes it.

        To accept a candidate is to serve its valuation with it. To reject one says nothing of the valuation.
        """
        cdef int item = decision >> 1, slot, other
        if item >= self.problem.offers and decision & 1:
            slot = self.problem.slot[item]
            for other in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
                if other != item and has_bit(self.open, other):
                    self.record(2 * other)
            return self.propagate() and self.decide(2 * self.problem.slot_owner[slot] + 1)
        if not has_bit(self.open, item):
            return item >= self.problem.offers or has_bit(self.accepted, item) == decision & 1
        self.record(decision)
        return self.propagate()

    cdef void undo(self, int depth) noexcept nogil:
        cdef int decision
        while self.depth > depth:
            self.depth -= 1
            decision = self.trail[self.depth]
            set_bit(self.open, decision >> 1)
            if decision & 1:
                clear_bit(self.accepted, decision >> 1)
            self.count(decision, 1)
        self.propagated = depth

    cdef void record(self, int decision) noexcept nogil:
        self.trail[self.depth] = decision
        self.depth += 1
        clear_bit(self.open, decision >> 1)
        if decision & 1:
            set_bit(self.accepted, decision >> 1)
        self.count(decision, -1)

    cdef inline void count(self, int decision, int step) noexcept nogil:
        cdef int item = decision >> 1, n
        if item >= self.problem.offers:
            self.left[self.problem.slot[item]] += step
            item = self.problem.slot_owner[self.problem.slot[item]]
        elif decision & 1:
            for n in range(self.problem.takes.start[item], self.problem.takes.start[item + 1]):
                self.room[self.problem.takes.item[n]] += step
        elif item >= self.problem.valuations:
            for n in range(self.problem.gives.start[item], self.problem.gives.start[item + 1]):
                self.room[self.problem.gives.item[n]] += step
        set_bit(self.changed, item)

    cdef void record_all(self, const Bitsets* sets, int row, bint accept) noexcept nogil:
        cdef word bits
        cdef int n
        for n in range(sets.start[row], sets.start[row + 1]):
            bits = sets.bits[n] & self.open[sets.at[n]]
            while bits:
                self.record(2 * (64 * sets.at[n] + lowest_bit(bits)) + accept)
                bits &= bits - 1

    cdef bint propagate(self) noexcept nogil:
        cdef int decision, item, n, row, slot
        cdef const int* start
        cdef const int* rows
        while self.propagated < self.depth:
            decision = self.trail[self.propagated]
            item = decision >> 1
            self.propagated += 1
            if item >= self.problem.offers:
                # A valuation with a task that nobody is left to do cannot be served.
                slot = self.problem.slot[item]
                if not self.left[slot]:
                    if has_bit(self.accepted, self.problem.slot_owner[slot]):
                        return False
                    if has_bit(self.open, self.problem.slot_owner[slot]):
                        self.record(2 * self.problem.slot_owner[slot])
                continue
            if decision & 1:
                start, rows = self.problem.takes.start, self.problem.takes.item
            else:
                start, rows = self.problem.gives.start, self.problem.gives.item
            for n in range(start[item], start[item + 1]):
                row = rows[n]
                if self.room[row] < 0:
                    return False
                # A row that is full even with all its givers needs them all, and admits no further taker.
                if self.room[row] == 0:
                    self.record_all(&self.problem.takers, row, False)
                    self.record_all(&self.problem.givers, row, True)
        return True
