# Dominated columns (Gamrath and others, 2015).
#
# These decisions lose nothing: some best allocation within the domain agrees with each. They rest on who else is in
# the market, and on the domain as it is when each is taken, so a second one can never undo the reason for the first.


cdef struct Profile:
    # Digests of the limits that choosing an offer moves towards, and away from.
    word hurts
    word helps
    int shortest_helped  # row, or NO_ROW


@cython.final
@cython.no_gc
cdef class Dominance:
    cdef Problem problem
    cdef Domain domain
    cdef Control control
    cdef Profile* profile  # by open offer without slots
    cdef double* coefficient  # row -> that of the offer at hand

    def __init__(self, Domain domain, Control control):
        self.problem, self.domain, self.control = domain.problem, domain, control

    cdef int run(self, Arena arena, bint pairs) except -1 nogil:
        """False if the domain turns out to be empty. `pairs` asks for offers to be compared with each other."""
        cdef int offer, n
        for offer in range(self.problem.offers):
            if not self.domain.upper[offer]:
                for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                    self.domain.strike(n)
        if not self.domain.propagate():
            return False
        if CHECKED:
            self.domain.audit()
        self.control.spend(4 * self.problem.size())
        return self.compare_all(arena) if pairs and is_on(DOMINATED_COLUMNS) else 1

    cdef int compare_all(self, Arena arena) except -1 nogil:
        """A better offer helps every row that this one helps. Failing such rows, it hurts only where this one does."""
        cdef Matrix terms = self.problem.terms
        cdef int* leader = arena.filled(self.problem.offers, -1)
        cdef int64_t budget = COMPARISONS * <int64_t>self.problem.written
        cdef Lists led  # row -> the offers whose first hurt row it is
        cdef int offer, n, row, better = -1
        self.profile = <Profile*>arena.take(self.problem.offers * sizeof(Profile))
        self.coefficient = arena.doubles(self.problem.rows)
        for offer in range(self.problem.offers):
            if self.is_plain(offer):
                leader[offer] = self.find_profile(offer)
        arena.group(&led, self.problem.rows, leader, NULL, self.problem.offers)
        for offer in reversed(range(self.problem.offers)):
            if not self.is_plain(offer) or budget < 0:
                continue
            for n in range(terms.start[offer], terms.start[offer + 1]):
                self.coefficient[terms.index[n]] = terms.value[n]
            row, better = self.profile[offer].shortest_helped, -1
            if row != NO_ROW:
                better = self.find_better(offer, self.problem.members.index, self.problem.members.start + row, &budget)
            for n in range(terms.start[offer], terms.start[offer + 1]):
                if row == NO_ROW and better < 0:
                    better = self.find_better(offer, led.item, led.start + terms.index[n], &budget)
            for n in range(terms.start[offer], terms.start[offer + 1]):
                self.coefficient[terms.index[n]] = 0
            self.control.note(DOMINATED_COLUMNS, better >= 0)
            if better >= 0 and not self.domain.decide(Decision(offer, self.domain.lower[offer], False)):
                return False
        return True

    cdef inline bint is_plain(self, int offer) noexcept nogil:
        return has_bit(self.domain.open, offer) and not slot_count(self.problem, offer)

    cdef int find_profile(self, int offer) noexcept nogil:
        """Returns the first row that it hurts, or -1."""
        cdef Matrix terms = self.problem.terms
        cdef Profile* profile = &self.profile[offer]
        cdef const Matrix* members = &self.problem.members
        cdef int n, row, side, first = -1
        profile.shortest_helped = NO_ROW
        for n in range(terms.start[offer], terms.start[offer + 1]):
            row, side = terms.index[n], 1 if terms.value[n] > 0 else -1
            if self.domain.binds(row, side):
                profile.hurts |= <word>1 << (row & 63)
                first = row if first < 0 else first
            if self.domain.binds(row, -side):
                profile.helps |= <word>1 << (row & 63)
                if profile.shortest_helped == NO_ROW or (
                    entries_in(members, row) < entries_in(members, profile.shortest_helped)
                ):
                    profile.shortest_helped = row
        return first

    cdef int find_better(self, int offer, const int* others, const int* span, int64_t* budget) except -2 nogil:
        cdef Profile own = self.profile[offer]
        cdef double weight = self.problem.offer[offer].weight
        cdef int n, other
        budget[0] -= span[1] - span[0]
        self.control.spend(2 * (span[1] - span[0]))
        for n in range(span[0], span[1]):
            other = others[n]
            if self.profile[other].hurts & ~own.hurts or own.helps & ~self.profile[other].helps:
                continue
            if other != offer and self.problem.offer[other].weight >= weight and self.is_plain(other):
                if self.replaces(other, offer, budget):
                    return other
        return -1

    cdef bint replaces(self, int other, int offer, int64_t* budget) noexcept nogil:
        """Whether any use of the offer can give way to the other, or be dropped, at no loss.

        The other weighs no less, and must be no worse for any row. Once it is used up, either some row leaves no
        room for the offer, or the offer gains nothing and every row that it helps is safe without it.
        """
        cdef Matrix terms = self.problem.terms
        cdef double rest = self.domain.upper[other] - self.domain.lower[other], theirs, ours
        cdef bint exclusive = False, needless = self.problem.offer[offer].weight <= 0
        cdef int n, row, side, helped = 0
        # A profile is as of the first domain, and only picks the pairs. This test is on the domain as it is.
        invariant(self.domain.propagated == self.domain.depth, "slacks are read from a propagated domain")
        invariant(self.is_plain(offer) and self.is_plain(other), "both are open, and their weights are all they add")
        invariant(self.problem.offer[other].weight >= self.problem.offer[offer].weight, "the other weighs no less")
        for n in range(terms.start[other], terms.start[other + 1]):
            budget[0] -= 1
            row, side = terms.index[n], 1 if terms.value[n] > 0 else -1
            theirs, ours = side * terms.value[n], side * self.coefficient[row]
            if theirs != ours and self.domain.binds(row, side if theirs > ours else -side):
                return False
            if ours > 0:
                exclusive |= theirs * rest + ours > self.domain.slack(row, side)
                if self.domain.binds(row, -side):
                    helped += 1
                    if side > 0:
                        needless &= self.domain.least[row] + theirs * rest >= self.problem.low[row]
                    else:
                        needless &= self.domain.most[row] - theirs * rest <= self.problem.high[row]
        for n in range(terms.start[offer], terms.start[offer + 1]):
            helped -= self.domain.binds(terms.index[n], -1 if terms.value[n] > 0 else 1)
        return helped == 0 and (exclusive or needless)
