# Column enumeration by reduced cost (Baldacci, Christofides and Mingozzi, 2008), for repeated valuations.
#
# The relaxation is solved with each such valuation as one offer, whose hyperedges are priced on demand. Its bound
# counts every copy at the best gain, so one use of a hyperedge that gains less takes the difference off the bound.
# The hyperedges not yet listed lie in *cells*, and pricing finds the best of a cell. To list that one divides the
# rest of its cell by the first slot in which a hyperedge differs from it (Lawler, 1972).


cdef struct Cell:
    # The hyperedges of the cell that it came from which agree with `choice` before this slot, and differ in it.
    int offer
    int slot  # from the offer's first
    int parent  # or -1 for all the offer's hyperedges
    const int* choice  # the best of the parent


@cython.final
@cython.no_gc
cdef class ColumnEnumeration:
    cdef Arena arena
    cdef Formulation formulation
    cdef Worker worker
    cdef Problem problem
    cdef Relaxation relaxation
    cdef const Meaning* meaning
    cdef Shortlist shortlist
    cdef int listed, list_room, wanted, rounds
    cdef Cell* cell
    cdef Breakpoint* heap  # the cells that are left, by the least that any of their hyperedges loses
    cdef int cells, waiting, room
    cdef char* usable
    cdef int* choice
    cdef double bound

    def __init__(self, Formulation formulation, Worker worker):
        self.formulation, self.worker = formulation, worker
        self.problem, self.meaning = formulation.problem, formulation.meaning

    cdef int relax(self, WarmStart start, WarmStart next_start) except -1:
        """False if there is no allocation. Either start may be None."""
        cdef Incumbent incumbent = Incumbent(self.problem)
        cdef Search search = Search(incumbent, CutPool(self.problem), self.worker, None)
        self.relaxation, self.arena = search.relaxation, search.arena
        self.usable, self.choice = self.arena.flags(self.problem.candidates), self.arena.ints(self.problem.longest)
        incumbent.build(self.arena)
        incumbent.refuse_all()
        with nogil:
            if not search.build() or open_root(search, None, NULL, start):
                return False
            self.gather(False)
            self.relaxation.solve()
            if search.bound.is_closed():
                return False
            if next_start is not None:
                next_start.store_root(search)
        self.bound = search.bound.proved()
        self.wanted = FIRST_PER_ROW * self.problem.rows if self.worker.settings.listed_in_full else 1
        if not self.worker.control.uses(COLUMN_ENUMERATION):
            self.wanted = INT_MAX
        return True

    cdef inline bint is_enumerated(self, int offer) noexcept nogil:
        if not slot_count(self.problem, offer) or self.meaning[offer].offer >= self.formulation.shape.valuations:
            return False
        return way_of(self.formulation, self.meaning[offer].offer) == ENUMERATED

    cdef double beyond(self) noexcept nogil:
        """No allocation with a hyperedge that is not listed is worth more."""
        if self.rounds < 2:
            return self.bound
        if not self.waiting:
            return -INFINITY
        return self.bound - max(self.heap[0].step, 0.0) + 2 * DBL_EPSILON * fabs(self.bound)

    cdef int extend(self, double threshold) except -1 nogil:
        """The first list is the relaxation's solution. Later ones grow, up to all that can beat the threshold."""
        cdef int valuations = self.formulation.shape.valuations, offer
        if self.rounds < 2:
            self.shortlist.count, self.shortlist.latest = self.arena.ints(valuations), self.arena.filled(valuations, -1)
        self.rounds += 1
        if self.rounds == 1:
            return self.gather(True)
        for offer in range(self.problem.offers if self.rounds == 2 else 0):
            if self.is_enumerated(offer) and self.relaxation.domain.upper[offer]:
                self.add_cell(Cell(offer, 0, -1, NULL))
        while self.listed < self.wanted and self.beyond() > threshold:
            self.list_best()
        self.wanted = narrow(LIST_GROWTH * <size_t>self.listed + 1)
        return 0

    cdef int gather(self, bint listing) except -1 nogil:
        """The hyperedges that make the most of the candidates which the solution uses: to list, or else as columns."""
        cdef double* used = self.arena.doubles(self.problem.candidates)
        cdef const int* choice
        cdef int column, offer, slot
        for column in range(self.relaxation.columns.rows, self.relaxation.columns.count()):
            offer, choice = self.relaxation.columns.column[column].offer, self.relaxation.columns.choice_of(column)
            if offer >= 0 and self.is_enumerated(offer) and self.relaxation.columns.simplex.state.value[column] > WHOLE:
                if listing and not self.is_product(offer):
                    self.add_to_list(offer, choice)
                for slot in range(slot_count(self.problem, offer)):
                    used[choice[slot]] += self.relaxation.columns.simplex.state.value[column]
        for offer in range(self.problem.offers):
            if self.is_enumerated(offer) and self.is_product(offer):
                self.gather_in_order(offer, used, listing)
        return 0

    cdef inline bint is_product(self, int offer) noexcept nogil:
        cdef const Offer* own = &self.problem.offer[offer]
        return own.form == NULL or (own.form.parts == NULL and own.crews == NULL and not self.problem.listed)

    cdef int gather_in_order(self, int offer, double* used, bint listing) except -1 nogil:
        """In a product it is best that the most trusted of all slots go together until one is used up, and so on."""
        cdef const int* first = self.problem.first_candidate + self.problem.first_slot[offer]
        cdef int slots = slot_count(self.problem, offer), slot
        cdef double times
        for slot in range(slots):
            self.choice[slot] = first[slot + 1] - 1
        while True:
            times = INFINITY
            for slot in range(slots):
                while used[self.choice[slot]] <= WHOLE:
                    self.choice[slot] -= 1
                    if self.choice[slot] < first[slot]:
                        return 0
                times = min(times, used[self.choice[slot]])
            if listing:
                self.add_to_list(offer, self.choice)
            else:
                self.relaxation.columns.add(offer, self.choice)
            for slot in range(slots):
                used[self.choice[slot]] -= times

    cdef int list_best(self) except -1 nogil:
        cdef int number = self.heap[0].column, slot
        cdef Cell cell = self.cell[number]
        cdef int slots = slot_count(self.problem, cell.offer)
        cdef int* choice = self.arena.ints(slots)
        self.waiting -= 1
        self.heap[0] = self.heap[self.waiting]
        sift(self.heap, self.waiting, 0)
        self.least_loss(cell, choice)
        self.add_to_list(cell.offer, choice)
        for slot in range(cell.slot, slots):
            self.add_cell(Cell(cell.offer, slot, number, choice))
        return 0

    cdef int add_to_list(self, int offer, const int* choice) except -1 nogil:
        cdef int valuation = self.meaning[offer].offer, first = self.formulation.shape.start[valuation]
        cdef int most = tasks_in(self.formulation.shape, valuation) * (
            1 + backups_of(self.formulation.shape, valuation)
        )
        cdef Draw* draws = <Draw*>self.arena.raw(most * sizeof(Draw))
        if self.listed == self.list_room:
            self.list_room = narrow(2 * <size_t>self.listed + 64)
            self.arena.grow(&self.shortlist.listed, sizeof(Listed), self.listed, self.list_room)
        self.shortlist.listed[self.listed] = Listed(
            draws, draws_of(self.problem, offer, choice, first, draws), self.shortlist.latest[valuation]
        )
        self.shortlist.latest[valuation], self.listed = self.listed, self.listed + 1
        self.shortlist.count[valuation] += 1
        self.worker.expanded += 1
        return 0

    cdef int add_cell(self, Cell cell) except -1 nogil:
        cdef double loss = self.least_loss(cell, self.choice)
        cdef int place = self.waiting
        if loss == INFINITY:
            return 0
        if self.cells == self.room:
            self.room = narrow(2 * <size_t>self.cells + 64)
            self.arena.grow(&self.cell, sizeof(Cell), self.cells, self.room)
            self.arena.grow(&self.heap, sizeof(Breakpoint), self.waiting, self.room)
        while place and self.heap[(place - 1) // 2].step > loss:
            self.heap[place], place = self.heap[(place - 1) // 2], (place - 1) // 2
        self.cell[self.cells], self.heap[place] = cell, Breakpoint(loss, 0, self.cells)
        self.cells, self.waiting = self.cells + 1, self.waiting + 1
        return 0

    cdef double least_loss(self, Cell cell, int* choice) except? -1 nogil:
        """What the cell's best hyperedge takes off the bound, rounded down. Infinity if the cell is empty."""
        cdef int offer = cell.offer
        cdef BestHyperedge overall = self.relaxation.bound.best_of[offer]
        cdef double best, loss
        invariant(self.relaxation.bound.proved() == self.bound, "the prices are still those of the bound")
        invariant(not self.relaxation.bound.is_stale(offer), "the offer was priced at those prices")
        if not self.mark(cell):
            return INFINITY
        best = self.worker.pricing.best(self.problem, offer, self.relaxation.bound.price, self.usable, choice)
        if best == -INFINITY:
            return INFINITY
        best += 8 * (1 + slot_count(self.problem, offer)) * DBL_EPSILON * self.worker.pricing.magnitude
        loss = overall.best - best
        if not self.relaxation.domain.lower[offer]:
            loss -= min(self.relaxation.bound.gain[offer], 0.0)
        return loss * (1 - 4 * DBL_EPSILON)

    cdef bint mark(self, Cell cell) noexcept nogil:
        """Leaves the cell's candidates usable. False if that empties a slot."""
        cdef const int* first = self.problem.first_candidate + self.problem.first_slot[cell.offer]
        cdef const Crews* crews = self.problem.offer[cell.offer].crews
        cdef int slots = slot_count(self.problem, cell.offer), slot, own = cell.slot
        memcpy(self.usable + first[0], self.relaxation.domain.usable + first[0], first[slots] - first[0])
        memset(self.usable + first[0], False, first[own] - first[0])
        for slot in range(own):
            self.usable[cell.choice[slot]] = True
        while cell.parent >= 0 and cell.slot == own:
            self.usable[cell.choice[own]], cell = False, self.cell[cell.parent]
        # A pool fills its slots in order.
        for slot in range(1, 0 if crews == NULL else slots):
            invariant(first[slot] + 2 == first[slot + 1], "each slot of a crew still has nobody and then a member")
            if crews.repeats[slot] and not self.usable[first[slot - 1] + 1]:
                self.usable[first[slot] + 1] = False
        for slot in range(own, slots):
            if memchr(self.usable + first[slot], True, first[slot + 1] - first[slot]) == NULL:
                return False
        return True
