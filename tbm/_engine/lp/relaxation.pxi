# The linear relaxation at a node, over the hyperedges built so far and more as the prices call for them.
#
# A valuation's column runs from 0 to 1 and a bid's from 0 to -1, which makes every coefficient 1.


cdef enum:  # how a node's relaxation ends
    CLOSED  # the bound shows that nothing here is worth having
    SOLVED
    FAILED  # the bound holds, but the simplex's values mean nothing


cdef struct Column:
    int offer
    int next  # column of the same offer, or -1
    int first_choice  # in `choices`
    double weight


cdef float LOOSE = 64  # a slack's bound on the side where its row has no rule: finite, but never reached
cdef double WHOLE = 1e-6  # a share this near 0 or 1 is not fractional


@cython.final
cdef class Relaxation:
    cdef Arena arena
    cdef Problem problem
    cdef Domain domain
    cdef Source source
    cdef Simplex simplex
    cdef Bound bound
    cdef Team team
    cdef double aspiration
    cdef Column* column  # numbered as in the simplex
    cdef int* choices
    cdef int first  # of the offers' columns. Each row's slack, and then each row's stand-in, come before
    cdef int room, choice_room, choice_count
    cdef int* first_column  # by offer, or -1
    cdef int* rows
    cdef long expanded  # valuation hyperedges built

    cdef double* share  # item -> how much of it the solution takes, for those listed in `fractional`
    cdef int* fractional
    cdef int fractional_count

    def __init__(self, Domain domain, Source source, Simplex simplex, Team team):
        self.problem, self.domain, self.source, self.simplex, self.team = domain.problem, domain, source, simplex, team
        self.arena, self.bound = simplex.arena, Bound(domain, source)

    cdef int build(self) except -1 nogil:
        cdef int row, offer, most = 0
        self.bound.build(self.arena)
        self.simplex.build(self.problem.rows + self.problem.offers + 2 * self.problem.slots)
        self.first_column = self.arena.filled(self.problem.offers, -1)
        self.share, self.fractional = self.arena.doubles(self.problem.items), self.arena.ints(self.problem.items)
        self.choices = self.arena.ints(1)
        self.simplex.giant = GIANT * self.problem.typical
        self.first = 2 * self.problem.rows
        for row in range(self.problem.rows):
            self.simplex.add(0, &row, 1, 0, 0)
            if self.problem.of_bids[row]:
                self.simplex.set_bounds(row, -LOOSE, 1)
            else:
                self.simplex.set_bounds(
                    row, -self.problem.capacity[row], 0 if self.problem.firm[row] else LOOSE - self.problem.floor[row]
                )
        for offer in range(self.problem.offers):
            most = max(most, length(&self.problem.touches, offer) + slot_count(self.problem, offer))
        self.rows = self.arena.ints(most)
        for offer in range(self.problem.offers):
            if not slot_count(self.problem, offer):
                self.add(offer, NULL)
        return 0

    cdef int add(self, int offer, const int* choice) except -1 nogil:
        """Adds an open offer's column, or a hyperedge of open candidates, and returns its number."""
        cdef int size = length(&self.problem.touches, offer), slots = slot_count(self.problem, offer), n, column
        cdef double weight = self.source.weight(offer, choice) if slots else self.problem.weight[offer]
        for n in range(size):
            self.rows[n] = self.problem.touches.item[self.problem.touches.start[offer] + n]
        if self.choice_count + slots > self.choice_room:
            self.choice_room = narrow(2 * <size_t>(self.choice_count + self.problem.slots))
            self.arena.grow(&self.choices, sizeof(int), self.choice_count, self.choice_room)
        for n in range(slots):
            self.rows[size + n], self.choices[self.choice_count + n] = self.problem.pool[choice[n]], choice[n]
        if offer < self.problem.valuations:
            column = self.simplex.add(weight, self.rows, size + slots, 0, 1)
            self.expanded += 1
        else:
            column = self.simplex.add(-weight, self.rows, size, -1, 0)
        if column >= self.room:
            self.arena.grow(&self.column, sizeof(Column), self.room, self.simplex.room)
            self.room = self.simplex.room
        self.column[column] = Column(offer, self.first_column[offer], self.choice_count, weight)
        self.first_column[offer] = column
        self.choice_count += slots
        self.source.control.spend(10 * size + (self.problem.worth.scratch_size if slots else 0))
        return column

    cdef int add_all(self) except -1 nogil:
        """Builds every hyperedge, which is quicker than pricing where there are only a few."""
        cdef const int* first
        cdef int* choice = self.source.choice
        cdef int offer, slots, n
        for offer in range(self.problem.valuations):
            slots = slot_count(self.problem, offer)
            first = self.problem.first_candidate + self.problem.first_slot[offer]
            for n in range(slots):
                choice[n] = first[n]
            n = 0
            while n < slots:
                self.add(offer, choice)
                n = 0
                while n < slots and choice[n] + 1 == first[n + 1]:
                    choice[n] = first[n]
                    n += 1
                if n < slots:
                    choice[n] += 1
        return 0

    cdef int keep_only(self, const double* wanted) except -1 nogil:
        """Drops the other columns. Those kept keep their order and values."""
        cdef int count = self.simplex.basis.columns, kept = self.first, column, n, used = 0, entries = self.first
        cdef int* start = self.simplex.basis.start
        cdef int* rows = self.simplex.basis.row
        cdef Columns state = self.simplex.state
        cdef Column moved
        for n in range(self.problem.offers):
            self.first_column[n] = -1
        for column in range(self.first, count):
            if not wanted[column]:
                continue
            moved = self.column[column]
            self.column[kept] = Column(moved.offer, self.first_column[moved.offer], used, moved.weight)
            self.first_column[moved.offer] = kept
            for n in range(slot_count(self.problem, moved.offer)):
                self.choices[used] = self.choices[moved.first_choice + n]
                used += 1
            for n in range(start[column], start[column + 1]):
                rows[entries] = rows[n]
                entries += 1
            start[kept] = entries - (start[column + 1] - start[column])
            state.cost[kept], state.value[kept] = state.cost[column], state.value[column]
            state.lower[kept], state.upper[kept] = state.lower[column], state.upper[column]
            kept += 1
        start[kept] = entries
        self.simplex.basis.columns, self.choice_count = kept, used
        return 0

    cdef void start_from_prices(self) noexcept nogil:
        """Gives the simplex a basis whose prices are those now in `price`.

        A row's stand-in is a column in that row alone, fixed at 0. While it is basic, its cost is the price.
        """
        cdef int row, rows = self.problem.rows
        for row in range(rows):
            self.simplex.state.cost[rows + row] = self.simplex.price[row]
            self.simplex.suggest(row, self.simplex.price[row] == 0)
            self.simplex.suggest(rows + row, self.simplex.price[row] != 0)

    cdef bint is_usable(self, int column) noexcept nogil:
        cdef int n
        for n in range(slot_count(self.problem, self.column[column].offer)):
            if not has_bit(self.domain.open, self.choices[self.column[column].first_choice + n]):
                return False
        return True

    cdef double gain(self, int column, const double* price) noexcept nogil:
        """Of a valuation's column."""
        cdef double gain = self.column[column].weight
        cdef int n
        for n in range(self.simplex.basis.start[column], self.simplex.basis.start[column + 1]):
            gain -= price[self.simplex.basis.row[n]]
        return gain

    cdef double threshold(self, double served) noexcept nogil:
        return max(self.aspiration, self.team.proof_threshold(served))

    cdef void follow_domain(self) noexcept nogil:
        cdef int n, k, offer, column, row
        cdef bint accepted, possible
        cdef word bits
        for n in range(words_for(self.problem.offers)):
            bits, self.domain.changed[n] = self.domain.changed[n], 0
            while bits:
                offer = 64 * n + lowest_bit(bits)
                bits &= bits - 1
                accepted, column = has_bit(self.domain.accepted, offer), self.first_column[offer]
                possible = accepted or has_bit(self.domain.open, offer)
                if offer >= self.problem.valuations:
                    self.simplex.set_bounds(column, -possible, -accepted)
                    continue
                if not slot_count(self.problem, offer):
                    self.simplex.set_bounds(column, accepted, possible)
                else:
                    while column >= 0:
                        self.simplex.set_bounds(column, 0, possible and self.is_usable(column))
                        column = self.column[column].next
                # An accepted valuation has shut the others out of its rows: to fill one of them is to serve it.
                if self.problem.slots:
                    for k in range(self.problem.takes.start[offer], self.problem.takes.start[offer + 1]):
                        row = self.problem.takes.item[k]
                        if self.bound.anchor[row]:
                            self.simplex.set_bounds(row, -1, LOOSE if self.domain.room[row] else -1)

    cdef int expand(self) except -1 nogil:
        """Adds each valuation's best hyperedge if it gains more than those at hand, and counts them."""
        cdef int offer, column, added = 0
        cdef double to_beat, gain
        if not self.problem.slots:
            return 0
        for offer in range(self.problem.valuations):
            if not slot_count(self.problem, offer):
                continue
            if has_bit(self.domain.accepted, offer):
                to_beat = -INFINITY
            elif has_bit(self.domain.open, offer):
                to_beat = 0
            else:
                continue
            gain = self.bound.gain[offer] - 3 * self.bound.error[offer] - self.simplex.tolerance
            column = self.first_column[offer]
            while column >= 0 and gain > to_beat:
                if self.simplex.state.upper[column] > 0:
                    to_beat = max(to_beat, self.gain(column, self.simplex.price))
                column = self.column[column].next
            if gain > to_beat:
                self.add(offer, self.bound.choice + self.problem.first_slot[offer])
                added += 1
        return added

    cdef int solve(self) except -1 nogil:
        cdef int outcome, attempt = 0, rounds = 0
        cdef double excess
        self.follow_domain()
        while True:
            outcome = self.simplex.solve(self.threshold(0), 1000 + 20 * <long>self.simplex.basis.columns)
            self.bound.compute(self.simplex.price)
            if self.bound.value <= self.threshold(self.bound.served):
                return CLOSED
            if not self.domain.depth:
                self.team.tighten(self.bound.value)
            excess = self.bound.value - self.simplex.objective
            rounds += 1
            # Long bundles take very many rounds while long bids stay fractional. It is quicker to branch.
            if rounds > 20 and self.problem.slots and self.longest_open_bid() >= 0:
                return FAILED
            if self.expand():
                continue
            if outcome == OPTIMAL and excess <= 10 * self.simplex.tolerance + 1e-10 * self.simplex.objective:
                return SOLVED
            # The bound does not bear the simplex out. Try new factors, then a new start, then do without.
            attempt += 1
            if attempt == 1:
                self.simplex.unfactored = True
            elif attempt == 2:
                self.simplex.reset()
            else:
                return SOLVED if outcome == OPTIMAL else FAILED

    cdef int longest_open_bid(self) noexcept nogil:
        """If it is long enough to settle many tasks at once; otherwise -1."""
        cdef int bid, best = -1, most = 7
        for bid in range(self.problem.valuations, self.problem.offers):
            if length(&self.problem.gives, bid) > most and has_bit(self.domain.open, bid):
                best, most = bid, length(&self.problem.gives, bid)
        return best

    cdef int find_fractional(self) noexcept nogil:
        """Lists the offers that the solution takes in part or, if there are none, the candidates."""
        self.gather(False)
        if not self.fractional_count and self.problem.slots:
            self.gather(True)
        return self.fractional_count

    cdef void forget_fractional(self) noexcept nogil:
        cdef int n
        for n in range(self.fractional_count):
            self.share[self.fractional[n]] = 0
        self.fractional_count = 0

    cdef void gather(self, bint candidates) noexcept nogil:
        cdef int position, column, n, item, count = 0
        cdef const int* items
        cdef double share
        self.forget_fractional()
        for position in range(self.problem.rows):
            column = self.simplex.basis.head[position]
            share = fabs(self.simplex.state.value[column])
            if column < self.first or share < WHOLE / 100:
                continue
            items = self.choices + self.column[column].first_choice if candidates else &self.column[column].offer
            for n in range(slot_count(self.problem, self.column[column].offer) if candidates else 1):
                if self.share[items[n]] == 0:
                    self.fractional[count] = items[n]
                    count += 1
                self.share[items[n]] += share
        for n in range(count):
            item = self.fractional[n]
            if WHOLE < self.share[item] < 1 - WHOLE and has_bit(self.domain.open, item):
                if not candidates or self.domain.left[self.problem.slot[item]] > 1:
                    self.fractional[self.fractional_count] = item
                    self.fractional_count += 1
                    continue
            self.share[item] = 0

    cdef void place(self, int column, Allocation allocation) noexcept nogil:
        cdef const Column* placed = &self.column[column]
        allocation.add(placed.offer, self.choices + placed.first_choice, placed.weight)
