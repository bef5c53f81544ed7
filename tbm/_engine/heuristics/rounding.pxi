# Rounding heuristics: allocations read off a node. The incumbent checks each one, so none of this needs to be right.


@cython.final
@cython.no_gc
cdef class Rounding:
    cdef Arena arena
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Allocation allocation
    cdef Ranked* order
    cdef int room

    def __init__(self, Relaxation relaxation, Arena arena):
        self.problem, self.relaxation, self.arena = relaxation.problem, relaxation, arena
        self.allocation = Allocation(self.problem)

    cdef int take_greedily(self, bint guided) except -1 nogil:
        """What the solution mostly takes of the offers that cost, then whatever fits: by share, and by weight."""
        cdef const Column* columns = self.relaxation.columns.column
        cdef const double* value = self.relaxation.columns.simplex.state.value
        cdef int first = self.relaxation.columns.rows, end = self.relaxation.columns.count(), column, offer, count = 0
        if not self.relaxation.control.uses(ROUNDING):
            return False
        if self.room < end:
            self.room = 2 * end
            self.order = <Ranked*>self.arena.take(self.room * sizeof(Ranked))
        self.allocation.clear()
        for column in range(first, end if guided else 0):
            if WHOLE < value[column] < 1e9 and columns[column].offer >= 0:
                if columns[column].weight > 0 or value[column] > 0.5:
                    self.order[count] = Ranked(-value[column] - 1e9 * (columns[column].weight <= 0), column)
                    count += 1
        sort(self.order, count)
        for offer in range(count):
            column = self.order[offer].item
            self.add(column, max(<int>(value[column] + (WHOLE if columns[column].weight > 0 else 0.5)), 1))
        count = 0
        for column in range(first, end):
            offer = columns[column].offer
            if columns[column].weight > 0 and offer >= 0 and self.allocation.has_room(offer, 1):
                offer = entries_in(&self.problem.terms, offer) + slot_count(self.problem, offer)
                self.order[count] = Ranked(-columns[column].weight / sqrt(1 + offer), column)
                count += 1
        sort(self.order, count)
        for offer in range(count):
            self.add(self.order[offer].item, 1)
        for offer in range(self.problem.offers):
            if self.allocation.count[offer] and self.problem.offer[offer].ceiling < 0:
                self.allocation.try_change(offer, -1)
        self.relaxation.control.spend(30 * (end - first) + 50 * count)
        for _ in range(WITHDRAWALS if guided else 0):
            if not self.withdraw():
                break
        return self.relaxation.incumbent.submit(self.allocation, self.relaxation.worker.pricing, "rounding")

    cdef int withdraw(self) except -1 nogil:
        """Takes back the offers that break a row, and returns whether there were any. That may break others."""
        cdef bint found = False
        cdef int offer
        for offer in range(self.problem.offers):
            while self.allocation.count[offer] and self.is_at_fault(offer):
                self.allocation.change(offer, -1)
                found = True
        self.relaxation.control.spend(self.problem.offers + self.problem.written)
        return found

    cdef bint is_at_fault(self, int offer) noexcept nogil:
        cdef Matrix terms = self.problem.terms
        cdef const double* usage = self.allocation.usage
        cdef int n, row
        for n in range(terms.start[offer], terms.start[offer + 1]):
            row = terms.index[n]
            if usage[row] > self.problem.high[row] if terms.value[n] > 0 else usage[row] < self.problem.low[row]:
                return True
        for n in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1]):
            row = self.problem.candidate[self.allocation.choice[n]].row
            if row != NO_ROW and usage[row] > self.problem.high[row]:
                return True
        return False

    cdef void add(self, int column, int times) noexcept nogil:
        cdef const Column* own = &self.relaxation.columns.column[column]
        if slot_count(self.problem, own.offer):
            if self.allocation.count[own.offer]:
                return
            self.allocation.serve(own.offer, self.relaxation.columns.choice_of(column), own.weight)
        self.allocation.try_change(own.offer, times)
