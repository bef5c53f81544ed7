# Domain propagation: the decisions at a node and the bounds that follow from them, undone by a trail.
#
# Each row keeps its least and its greatest activity. An offer whose move would take the least past the high limit, or
# the greatest below the low one, cannot make that move in any allocation (Savelsbergh, 1994). All figures are whole.


cdef struct Decision:
    # An offer is chosen at least (up) or at most `bound` times. Items past the offers are the candidates:
    # up serves the candidate's offer with it, and down only strikes the candidate out.
    int item
    int bound
    bint up


cdef struct Change:
    Decision decision
    int step  # by which it moved the bound


cdef inline Decision opposite(Decision decision) noexcept nogil:
    return Decision(decision.item, decision.bound + (-1 if decision.up else 1), not decision.up)


@cython.final
@cython.no_gc
cdef class Domain:
    cdef Problem problem
    cdef Arena arena
    cdef int* lower  # by offer
    cdef int* upper
    cdef word* open  # offers whose bounds differ
    cdef word* possible  # offers whose upper bound is not 0
    cdef word* changed  # offers whose bounds or candidates changed since the relaxation last looked
    cdef word* touched  # and since an incremental bound did
    cdef char* reshaped  # offer -> whether its candidates changed since it was last priced
    cdef char* usable  # by candidate
    cdef int* left  # slot -> usable candidates
    cdef const double* low  # by row: the problem's limits, or looser ones that consequences are to rest on
    cdef const double* high
    cdef double* least  # row -> what it adds up to at the least, and at the most, within these bounds
    cdef double* most
    cdef Sum* exact  # in a wide problem: each row's `least` and then its `most`, with what rounding takes from them
    cdef Change* trail
    cdef int depth, room, propagated
    cdef int64_t undos  # how often it has grown again

    def __init__(self, Problem problem, Arena arena):
        self.problem, self.arena = problem, arena

    cdef int build(self) except -1 nogil:
        """Returns False if the rows alone show that there is no allocation."""
        cdef const Matrix* members = &self.problem.members
        cdef int offers = self.problem.offers, n, row
        if self.low == NULL:
            self.low, self.high = self.problem.low, self.problem.high
        self.lower, self.upper = self.arena.ints(offers), self.arena.ints(offers)
        self.open, self.possible = self.arena.bits(offers), self.arena.bits(offers)
        self.changed, self.reshaped = self.arena.bits(offers), self.arena.flags(offers)
        self.touched = self.arena.bits(offers)
        self.usable, self.left = self.arena.flags(self.problem.candidates), self.arena.ints(self.problem.slots)
        self.least, self.most = self.arena.doubles(self.problem.rows), self.arena.doubles(self.problem.rows + 1) + 1
        memset(self.usable, True, self.problem.candidates)
        memset(self.reshaped, True, offers)
        for n in range(offers):
            self.upper[n] = self.problem.offer[n].copies
            set_bit(self.open, n)
            set_bit(self.possible, n)
        for n in range(self.problem.slots):
            self.left[n] = self.problem.first_candidate[n + 1] - self.problem.first_candidate[n]
        for row in range(self.problem.rows):
            for n in range(self.problem.takers.start[row], self.problem.takers.start[row + 1]):
                self.most[row] += copies_of(self.problem, self.problem.takers.item[n])
            for n in range(members.start[row], members.start[row + 1]):
                (self.most if members.value[n] > 0 else self.least)[row] += (
                    members.value[n] * self.upper[members.index[n]]
                )
        if self.problem.wide:
            self.count_exactly()
        for row in range(self.problem.rows):
            if not (self.keep_within(row, 1) and self.keep_within(row, -1)):
                return False
        return self.propagate()

    cdef int count_exactly(self) except -1 nogil:
        """A sum that has been too large to be exact must be so again when it comes down to the row's limit."""
        cdef const Matrix* members = &self.problem.members
        cdef int row, n
        self.exact = <Sum*>self.arena.take(2 * self.problem.rows * sizeof(Sum))
        for row in range(self.problem.rows):
            for n in range(members.start[row], members.start[row + 1] if self.is_wide(row) else 0):
                self.add_exactly(row, members.value[n] > 0, members.value[n], self.upper[members.index[n]])
            for n in range(self.problem.takers.start[row], self.problem.takers.start[row + 1] * self.is_wide(row)):
                self.add_exactly(row, True, 1, copies_of(self.problem, self.problem.takers.item[n]))
        return 0

    cdef inline bint is_wide(self, int row) noexcept nogil:
        return self.problem.stride[row] * entries_in(&self.problem.members, row) > EXACT

    cdef void add_exactly(self, int row, bint most, double amount, int times) noexcept nogil:
        """In two parts, each of whose products is exact."""
        cdef double upper_part = ldexp(floor(ldexp(amount, -25)), 25)
        add_to(self.exact + 2 * row + most, upper_part * times)
        add_to(self.exact + 2 * row + most, (amount - upper_part) * times)
        (self.most if most else self.least)[row] = sum_of(self.exact[2 * row + most])

    cdef int enforce(self, int row) except -1 nogil:
        """Draws the consequences of a row whose limits have become narrower. False as for `decide`."""
        return self.keep_within(row, 1) and self.keep_within(row, -1) and self.propagate()

    cdef int decide(self, Decision decision) except -1 nogil:
        """False if no allocation agrees with the decision; the caller then undoes it."""
        cdef int item = decision.item, candidate = item - self.problem.offers, slot, other
        if candidate < 0:
            if decision.bound > self.upper[item] if decision.up else decision.bound < self.lower[item]:
                return False
            if decision.bound > self.lower[item] if decision.up else decision.bound < self.upper[item]:
                self.record(decision)
        elif decision.up:
            slot = self.problem.candidate[candidate].slot
            for other in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
                if other != candidate:
                    self.strike(other)
            return self.propagate() and self.decide(Decision(self.problem.slot_owner[slot], 1, True))
        else:
            self.strike(candidate)
        return self.propagate()

    cdef inline int strike(self, int candidate) except -1 nogil:
        return self.record(Decision(self.problem.offers + candidate, 0, False)) if self.usable[candidate] else 0

    cdef int record(self, Decision decision) except -1 nogil:
        """Of a decision that narrows the domain and leaves it not empty. `propagate` draws the consequences."""
        cdef int step = -1
        invariant(self.allows(decision), "a recorded decision leaves the domain not empty")
        if self.depth == self.room:
            self.room = narrow(2 * <size_t>self.room + self.problem.offers + 8)
            self.arena.grow(&self.trail, sizeof(Change), self.depth, self.room)
        if decision.item < self.problem.offers:
            step = decision.bound - (self.lower if decision.up else self.upper)[decision.item]
        self.trail[self.depth].decision, self.trail[self.depth].step = decision, step
        self.depth += 1
        self.move(decision.item, decision.up, step)
        return 0

    cdef inline bint allows(self, Decision decision) noexcept nogil:
        if decision.item >= self.problem.offers:
            return self.usable[decision.item - self.problem.offers] and not decision.up
        return self.lower[decision.item] <= decision.bound <= self.upper[decision.item]

    cdef inline bint splits(self, Decision decision) noexcept nogil:
        cdef int item = decision.item, candidate = item - self.problem.offers
        if candidate >= 0:
            return self.usable[candidate] and self.left[self.problem.candidate[candidate].slot] > 1
        return self.lower[item] < decision.bound + (not decision.up) <= self.upper[item]

    cdef bint contains(self, const int* count, const int* choice) noexcept nogil:
        """The allocation with these counts, by offer, and these candidates, by slot."""
        cdef int n
        for n in range(self.problem.offers):
            if not self.lower[n] <= count[n] <= self.upper[n]:
                return False
        for n in range(self.problem.slots):
            if count[self.problem.slot_owner[n]] and not self.usable[choice[n]]:
                return False
        return True

    cdef void audit(self) noexcept nogil:
        """Works out afresh what the rows can add up to."""
        cdef const Matrix* members = &self.problem.members
        cdef double least, most
        cdef int row, n, offer
        invariant(self.propagated == self.depth, "all consequences are drawn")
        for row in range(0 if self.problem.wide else self.problem.rows):
            least = most = 0
            for n in range(members.start[row], members.start[row + 1]):
                offer = members.index[n]
                least += members.value[n] * (self.lower if members.value[n] > 0 else self.upper)[offer]
                most += members.value[n] * (self.upper if members.value[n] > 0 else self.lower)[offer]
            for n in range(self.problem.takers.start[row], self.problem.takers.start[row + 1]):
                most += self.usable[self.problem.takers.item[n]] * copies_of(self.problem, self.problem.takers.item[n])
            invariant(least == self.least[row] and most == self.most[row], "a row's range follows the bounds")

    cdef void undo(self, int depth) noexcept nogil:
        cdef const Change* change
        self.undos += self.depth > depth
        while self.depth > depth:
            self.depth -= 1
            change = &self.trail[self.depth]
            self.move(change.decision.item, change.decision.up, -change.step)
        self.propagated = depth

    cdef inline void move(self, int item, bint up, int step) noexcept nogil:
        cdef Matrix terms = self.problem.terms
        cdef const Candidate* candidate
        cdef int n
        if item >= self.problem.offers:
            candidate = &self.problem.candidate[item - self.problem.offers]
            self.usable[item - self.problem.offers] = step > 0
            self.left[candidate.slot] += step
            item = self.problem.slot_owner[candidate.slot]
            self.most[candidate.row] += step * self.problem.offer[item].copies
            if self.exact != NULL and candidate.row != NO_ROW and self.is_wide(candidate.row):
                self.add_exactly(candidate.row, True, step, self.problem.offer[item].copies)
            self.reshaped[item] = True
        else:
            (self.lower if up else self.upper)[item] += step
            put_bit(self.open, item, self.lower[item] < self.upper[item])
            put_bit(self.possible, item, self.upper[item] > 0)
            for n in range(terms.start[item], terms.start[item + 1]):
                (self.least if (terms.value[n] > 0) == up else self.most)[terms.index[n]] += terms.value[n] * step
            for n in range(terms.start[item], 0 if self.exact == NULL else terms.start[item + 1]):
                if self.is_wide(terms.index[n]):
                    self.add_exactly(terms.index[n], (terms.value[n] > 0) != up, terms.value[n], step)
        set_bit(self.changed, item)
        set_bit(self.touched, item)

    cdef int propagate(self) except -1 nogil:
        cdef Matrix terms = self.problem.terms
        cdef const Candidate* candidate
        cdef Decision decision
        cdef int n, owner
        while self.propagated < self.depth:
            decision = self.trail[self.propagated].decision
            self.propagated += 1
            if decision.item < self.problem.offers:
                for n in range(terms.start[decision.item], terms.start[decision.item + 1]):
                    if not self.keep_within(terms.index[n], 1 if (terms.value[n] > 0) == decision.up else -1):
                        return False
                continue
            candidate = &self.problem.candidate[decision.item - self.problem.offers]
            owner = self.problem.slot_owner[candidate.slot]
            # An offer with a slot that nothing can fill cannot be chosen.
            if self.upper[owner] and not (self.left[candidate.slot] and self.keep_crew(owner, candidate)):
                if self.lower[owner]:
                    return False
                self.record(Decision(owner, 0, False))
            if candidate.row != NO_ROW and not self.keep_within(candidate.row, -1):
                return False
        return True

    cdef inline int keep_crew(self, int offer, const Candidate* struck) except -1 nogil:
        return self.problem.offer[offer].crews == NULL or self.review_crew(offer, struck)

    cdef int review_crew(self, int offer, const Candidate* struck) except -1 nogil:
        """Returns whether the task still has a crew. Members that are alike can be put in order, and so are."""
        cdef const Crews* crews = self.problem.offer[offer].crews
        cdef int first = self.problem.first_slot[offer], own = struck.slot - first, task = crews.task[own]
        cdef int slot, n, forced = 0
        if struck.source == NOBODY:
            if crews.repeats[own] and nobody_in(self.problem, struck.slot - 1) >= 0:
                self.strike(nobody_in(self.problem, struck.slot - 1))
            for slot in range(first + crews.first[task], first + crews.first[task + 1]):
                n = nobody_in(self.problem, slot)
                forced += n < 0 or not self.usable[n]
            return forced <= crews.largest
        if own + 1 < crews.first[task + 1] and crews.repeats[own + 1] and member_in(self.problem, struck.slot + 1) >= 0:
            self.strike(member_in(self.problem, struck.slot + 1))
        for slot in range(first + crews.first[task], first + crews.first[task + 1]):
            n = member_in(self.problem, slot)
            if n >= 0 and self.usable[n]:
                return True
        return False

    cdef inline double slack(self, int row, int side) noexcept nogil:
        """What the row can still take before it breaks its high (side 1) or low (side -1) limit."""
        return self.high[row] - self.least[row] if side > 0 else self.most[row] - self.low[row]

    cdef inline bint binds(self, int row, int side) noexcept nogil:
        return self.most[row] > self.high[row] if side > 0 else self.least[row] < self.low[row]

    cdef inline int keep_within(self, int row, int side) except -1 nogil:
        cdef double slack = self.slack(row, side)
        return slack >= self.problem.stride[row] or (slack >= 0 and self.tighten_bounds(row, side, slack))

    cdef int tighten_bounds(self, int row, int side, double slack) except -1 nogil:
        """No offer can move further from its most harmless bound than the slack allows. Returns True."""
        cdef Matrix members = self.problem.members
        cdef int n, offer, reach
        cdef double rate
        if slack > EXACT or not self.binds(row, side):
            return True
        for n in range(members.start[row], members.start[row + 1]):
            offer, rate = members.index[n], side * members.value[n]
            if fabs(rate) * (self.upper[offer] - self.lower[offer]) > slack:
                reach = <int>(<int64_t>slack // <int64_t>fabs(rate)) if slack else 0
                if rate > 0:
                    self.record(Decision(offer, self.lower[offer] + reach, False))
                else:
                    self.record(Decision(offer, self.upper[offer] - reach, True))
        if side > 0 and slack == 0:
            for n in range(self.problem.takers.start[row], self.problem.takers.start[row + 1]):
                self.strike(self.problem.takers.item[n])
        return True
