# Allocations read off a node. The team checks each one, so none of this needs to be right.


@cython.final
cdef class Rounding:
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Allocation allocation
    cdef Ranked* order
    cdef int room

    def __init__(self, Relaxation relaxation):
        self.problem, self.relaxation = relaxation.problem, relaxation
        self.allocation = Allocation(self.problem)

    cdef bint take_whole(self) noexcept nogil:
        """The relaxation's solution, when it has no fractions."""
        cdef int column
        self.allocation.clear()
        for column in range(self.relaxation.first, self.relaxation.simplex.basis.columns):
            if fabs(self.relaxation.simplex.state.value[column]) > 0.5:
                self.relaxation.place(column, self.allocation)
        return self.relaxation.team.submit(self.allocation)

    cdef int take_decided(self) except -1 nogil:
        """The one allocation left at a node where everything is decided."""
        cdef int offer
        cdef const int* choice
        self.allocation.clear()
        for offer in range(self.problem.offers):
            if has_bit(self.relaxation.domain.accepted, offer):
                choice = self.relaxation.bound.choice + self.problem.first_slot[offer]
                if slot_count(self.problem, offer):
                    self.allocation.add(offer, choice, self.relaxation.source.weight(offer, choice))
                else:
                    self.allocation.add(offer, NULL, self.problem.weight[offer])
        return self.relaxation.team.submit(self.allocation)

    cdef int take_greedily(self, bint guided) except -1 nogil:
        """The bids that the solution mostly takes, then whatever valuations fit: by their shares, or by weight."""
        cdef int column, offer, n, count = 0
        cdef double share, weight
        if self.room < self.relaxation.room:
            self.room = self.relaxation.room
            self.order = <Ranked*>self.relaxation.arena.take(self.room * sizeof(Ranked))
        self.allocation.clear()
        for column in range(self.relaxation.first, self.relaxation.simplex.basis.columns):
            offer, weight = self.relaxation.column[column].offer, self.relaxation.column[column].weight
            share = fabs(self.relaxation.simplex.state.value[column]) if guided else 0
            if offer >= self.problem.valuations:
                if share > 0.5:
                    self.relaxation.place(column, self.allocation)
            elif share > 1e-6:
                self.order[count] = Ranked(-share, column)
                count += 1
        self.fill(count)
        count = 0
        for column in range(self.relaxation.first, self.relaxation.simplex.basis.columns):
            offer, weight = self.relaxation.column[column].offer, self.relaxation.column[column].weight
            if weight > 0 and self.fits(column):
                n = length(&self.problem.takes, offer) + slot_count(self.problem, offer)
                self.order[count] = Ranked(-weight / sqrt(1 + n), column)
                count += 1
        self.fill(count)
        self.allocation.drop_idle_bids()
        return self.relaxation.team.submit(self.allocation)

    cdef bint fits(self, int column) noexcept nogil:
        return self.allocation.fits(
            self.relaxation.column[column].offer, self.relaxation.choices + self.relaxation.column[column].first_choice
        )

    cdef int fill(self, int count) except -1 nogil:
        cdef int n
        sort(self.order, count)
        for n in range(count):
            if self.fits(self.order[n].item):
                self.relaxation.place(self.order[n].item, self.allocation)
        return self.relaxation.source.control.spend(100 * count)
