# Column generation at a node: the linear relaxation over the hyperedges built so far, and more as prices call for them.
#
# It proposes prices to `Bound` and fractions to the search. Whatever it reports, only `Bound` closes a node.


cdef enum Outcome:
    CLOSED  # the bound shows that nothing here is worth having
    SOLVED
    FAILED  # the bound holds, but the simplex's values mean nothing


cdef double WHOLE = 1e-6  # a share this near a whole number is not fractional


@cython.final
@cython.no_gc
cdef class Relaxation:
    cdef Problem problem
    cdef Domain domain
    cdef CutPool cuts
    cdef Incumbent incumbent
    cdef Worker worker
    cdef Control control
    cdef Columns columns
    cdef Bound bound
    cdef double last_effort  # after which it builds no more hyperedges, and fails
    cdef bint filled  # whether sparse factors have been seen to fill in
    cdef int* choice  # room for one hyperedge
    cdef double* share  # item -> how much of it the solution takes, for those listed in `fractional`
    cdef int* fractional
    cdef int fractional_count

    def __init__(self, Domain domain, CutPool cuts, Incumbent incumbent, Worker worker, bint filled):
        self.problem, self.domain, self.cuts, self.incumbent = domain.problem, domain, cuts, incumbent
        self.worker, self.control = worker, worker.control
        self.columns, self.bound = Columns(domain, cuts, worker, filled), Bound(domain, cuts, incumbent, worker.pricing)
        self.last_effort, self.filled = INFINITY, filled

    cdef int build(self, Arena arena) except -1 nogil:
        cdef int items = self.problem.offers + self.problem.candidates
        self.share, self.fractional = arena.doubles(items), <int*>arena.raw(items * sizeof(int))
        self.choice = arena.ints(self.problem.longest)
        return self.bound.build(arena)

    cdef int renew(self, const int* old_row) except -1:
        """Follows a change in the cuts in use. `old_row` says where each row was before."""
        cdef Columns old = self.columns
        cdef ParentMap parent_map = ParentMap(NULL, old_row, NULL)
        self.columns = Columns(self.domain, self.cuts, self.worker, self.filled)
        with nogil:
            self.cuts.index()
            self.columns.build()
            return self.columns.adopt(old, &parent_map, self.choice)

    cdef int review_factors(self) except -1 nogil:
        """At the root: turns to an explicit inverse if most of each column in terms of the basis is not 0."""
        if self.columns.dense or self.columns.rows > self.worker.settings.dense_rows:
            return 0
        if self.columns.simplex.fill < FILLED or not is_on(DENSE_INVERSE):
            return 0
        if self.problem.indicators and self.cuts.used > self.problem.rows:  # their short rows keep the factors sparse
            return 0
        self.filled = True
        with gil:
            self.renew(NULL)
        return 1

    cdef int is_closed(self) except -1 nogil:
        """By the simplex's prices."""
        self.columns.read_prices()
        return self.bound.closes_at(self.columns.price)

    cdef int expand(self, bint thorough) except -1 nogil:
        """Adds each offer's best hyperedge if it gains more than those at hand, and counts them.

        Unless it is `thorough`, an incremental bound says which offers to look at. That misses one whose best
        hyperedge has stayed, while one that tied with it has fallen behind.
        """
        cdef int n, added = 0
        cdef word bits
        for n in range(words_for(self.problem.offers) if self.problem.slots else 0):
            bits = self.domain.possible[n]
            if self.bound.terms is not None and not thorough:
                bits &= self.bound.terms.take_renewed(n)
            while bits:
                added += self.expand_offer(64 * n + lowest_bit(bits))
                bits &= bits - 1
        self.worker.expanded += added
        self.control.note(COLUMN_GENERATION, added)
        return added

    cdef inline int expand_offer(self, int offer) except -1 nogil:
        if not slot_count(self.problem, offer):
            return False
        cdef const int* choice = self.bound.choice + self.problem.first_slot[offer]
        cdef double gain = self.bound.gain[offer] - 3 * self.bound.error[offer] - self.columns.simplex.tolerance
        cdef double to_beat = -INFINITY if self.domain.lower[offer] else 0
        cdef int column = self.columns.first_column[offer]
        gain -= self.columns.overcharge(offer)
        while column >= 0 and gain > to_beat:
            # The bound's prices can lag behind the simplex's, so a hyperedge may seem to beat itself.
            if not memcmp(self.columns.choice_of(column), choice, slot_count(self.problem, offer) * sizeof(int)):
                return False
            if self.columns.simplex.state.upper[column] > 0:
                to_beat = max(to_beat, self.columns.gain_of(column))
            column = self.columns.column[column].next
        if gain > to_beat:
            self.columns.add(offer, choice)
        return gain > to_beat

    cdef int solve(self) except -1 nogil:
        cdef int outcome, attempt = 0, rounds = 0
        cdef double objective, precision = 1e-6 if self.columns.rough else 1e-10
        self.columns.follow_domain()
        while True:
            outcome = self.columns.simplex.solve(
                self.bound.threshold(0), PIVOTS_PER_COLUMN * (50LL + self.columns.count())
            )
            if self.is_closed():
                return CLOSED
            if effort_of(self.control) > self.last_effort:
                return FAILED
            rounds += 1
            # Long bundles take very many rounds while long bids stay fractional. It is quicker to branch.
            if rounds > SLOW_ROUNDS and self.problem.longest >= LONG_BID and self.longest_open_bid() >= 0:
                self.control.note(LONG_BID_BRANCHING, 1)
                return FAILED
            if self.expand(False):
                continue
            objective = self.columns.simplex.objective
            if outcome == OPTIMAL:
                if self.bound.value - objective <= 10 * self.columns.simplex.tolerance + precision * fabs(objective):
                    return SOLVED
            if self.bound.terms is not None and self.expand(True):
                continue
            # The bound does not bear the simplex out. Try new factors, then a new start, then do without.
            attempt += 1
            if attempt == 1:
                self.columns.simplex.unfactored = True
            elif attempt == 2:
                self.columns.simplex.reset()
            else:
                return SOLVED if outcome == OPTIMAL else FAILED

    cdef int longest_open_bid(self) noexcept nogil:
        """If it gives to enough rows to settle many tasks at once; otherwise -1."""
        cdef int offer, n, given, best = -1, most = LONG_BID - 1
        for offer in range(self.problem.offers if is_on(LONG_BID_BRANCHING) else 0):
            if has_bit(self.domain.open, offer):
                given = 0
                for n in range(self.problem.terms.start[offer], self.problem.terms.start[offer + 1]):
                    given += self.problem.terms.value[n] < 0
                if given > most:
                    best, most = offer, given
        return best

    cdef int find_fractional(self) noexcept nogil:
        """Lists the offers that the solution takes in part or, if there are none, the candidates."""
        self.gather(False)
        if not self.fractional_count and self.problem.slots:
            self.gather(True)
        return self.fractional_count

    cdef int count_components(self, Arena arena) except -1 nogil:
        """The sets of fractional columns that no tight row connects. Each multiplies the tree that the others need."""
        cdef Basis basis = self.columns.simplex.basis
        cdef int* label = arena.filled(basis.rows, -1)
        cdef int position, column, n
        cdef Connectivity graph
        cdef double value
        begin_connecting(&graph, arena, basis.rows, basis.rows)
        for position in range(basis.rows):
            column = basis.head[position]
            value = self.columns.simplex.state.value[column]
            if column >= basis.rows and fabs(value - rint(value)) > WHOLE:
                for n in range(basis.start[column], basis.start[column + 1]):
                    if basis.position[basis.row[n]] < 0:
                        label[position] = 0
                        connect(&graph, position, basis.row[n])
        return label_components(&graph, label)

    cdef bint is_halved(self) noexcept nogil:
        """Whether nearly all the fractions are halves."""
        cdef int n, halves = 0
        for n in range(self.fractional_count):
            halves += fabs(self.share[self.fractional[n]] - <int>self.share[self.fractional[n]] - 0.5) < WHOLE
        return 10 * halves >= 9 * self.fractional_count

    cdef void forget_fractional(self) noexcept nogil:
        cdef int n
        for n in range(self.fractional_count):
            self.share[self.fractional[n]] = 0
        self.fractional_count = 0

    cdef void gather(self, bint candidates) noexcept nogil:
        cdef const Column* columns = self.columns.column
        cdef const Basis* basis = &self.columns.simplex.basis
        cdef bint tracking = self.columns.simplex.tracking
        cdef const int* basic = self.columns.simplex.moved.item if tracking else basis.head
        cdef int place, column, n, item, count = 0, first = self.problem.offers if candidates else 0
        cdef const int* items
        cdef double share
        self.forget_fractional()
        for place in range(self.columns.simplex.moved.count if tracking else basis.rows):
            column = basic[place]
            share = self.columns.simplex.state.value[column]
            if column < self.columns.rows or share < WHOLE / 100 or columns[column].offer < 0:
                continue
            if tracking and basis.position[column] < 0:
                continue
            items = self.columns.choice_of(column) if candidates else &columns[column].offer
            for n in range(slot_count(self.problem, columns[column].offer) if candidates else 1):
                if self.share[first + items[n]] == 0:
                    self.fractional[count] = first + items[n]
                    count += 1
                self.share[first + items[n]] += share
        for n in range(count):
            item = self.fractional[n]
            if WHOLE < self.share[item] - <int>self.share[item] < 1 - WHOLE and self.can_branch(item):
                self.fractional[self.fractional_count] = item
                self.fractional_count += 1
            else:
                self.share[item] = 0

    cdef inline bint can_branch(self, int item) noexcept nogil:
        cdef int candidate = item - self.problem.offers
        if candidate < 0:
            return self.domain.lower[item] < self.share[item] < self.domain.upper[item]
        if copies_of(self.problem, candidate) > 1:
            return False
        if self.problem.crewed and self.problem.candidate[candidate].source == NOBODY:
            if self.problem.offer[self.problem.slot_owner[self.problem.candidate[candidate].slot]].crews != NULL:
                return False  # its slot's member stands for both
        return self.domain.usable[candidate] and self.domain.left[self.problem.candidate[candidate].slot] > 1
