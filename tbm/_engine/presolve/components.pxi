# Connected components: what is left of a problem within a domain, as smaller problems that no row connects.
#
# Rows that cannot bind are dropped first. The components' optima add up, with what is decided already, to the best
# allocation within the domain.


cdef enum:  # in place of a component
    DECIDED = -1


@cython.final
@cython.no_gc
cdef class Components:
    cdef Arena arena
    cdef Problem problem
    cdef Domain domain
    cdef CutPool cuts  # the parent's, or None
    cdef Pricing pricing
    cdef Allocation whole  # the decided offers, and in time the components' allocations
    cdef double decided  # the welfare of the former
    cdef double served  # the largest value among those that the domain chose
    cdef int count
    cdef int* component  # by offer
    cdef Lists offers  # by component
    cdef Lists cuts_of  # component -> places among the cuts in use
    cdef int64_t* size  # by component
    cdef double* ceiling
    cdef double heaviest  # of the ceilings of what is still open
    cdef double* base  # row -> what is sure to be used of it
    cdef char* binding  # row -> 1 if its high limit can be broken, plus 2 if its low limit can
    cdef double* low  # row -> its low limit, which may be another's
    cdef int* new_row  # in its component, or NO_ROW
    cdef int* new_offer
    cdef int* new_candidate
    cdef double* scratch  # by row

    def __init__(self, Domain domain, CutPool cuts, Pricing pricing):
        self.problem, self.domain, self.cuts, self.pricing = domain.problem, domain, cuts, pricing
        self.arena, self.whole = Arena(), Allocation(domain.problem)

    cdef int build(self) except -1 nogil:
        """False if the decided offers break a row."""
        cdef int offer, component
        self.whole.build(self.arena)
        self.scratch = self.arena.doubles(self.problem.rows + 1) + 1
        self.component = self.arena.numbers(self.problem.offers)
        if not self.find_binding():
            return False
        if is_on(IMPLIED_CLIQUES):
            self.drop_implied()
        if self.pricing.flat.shape.limited and is_on(PARALLEL_ROWS):
            self.merge_parallel()
        self.find_components()
        self.arena.group(&self.offers, self.count, self.component, NULL, self.problem.offers)
        self.size, self.ceiling = (
            <int64_t*>self.arena.take(self.count * sizeof(int64_t)), self.arena.doubles(self.count)
        )
        for offer in range(self.problem.offers):
            component = self.component[offer]
            if component != DECIDED:
                self.size[component] += 1 + entries_in(&self.problem.terms, offer) + self.usable_candidates(offer)
                self.ceiling[component] += self.ceiling_of(offer) * (1 + self.problem.offers * DBL_EPSILON)
                self.heaviest = max(self.heaviest, self.ceiling_of(offer))
        self.new_row = self.arena.filled(self.problem.rows + 1, NO_ROW) + 1
        self.new_offer = self.arena.ints(self.problem.offers)
        self.new_candidate = self.arena.filled(self.problem.candidates, -1)
        self.sort_cuts()
        self.pricing.control.spend(10 * self.problem.size())
        return True

    cdef int usable_candidates(self, int offer) noexcept nogil:
        cdef int slot, count = 0
        for slot in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1]):
            count += self.domain.left[slot]
        return count

    cdef double ceiling_of(self, int offer) noexcept nogil:
        """Of what is still open about it."""
        cdef const Offer* own = &self.problem.offer[offer]
        if not has_bit(self.domain.open, offer):
            return max(own.ceiling - own.weight, 0.0) + 2 * DBL_EPSILON * fabs(own.weight)
        return max(own.ceiling, 0.0) * (self.domain.upper[offer] - self.domain.lower[offer])

    cdef int find_binding(self) except -1 nogil:
        cdef Matrix terms = self.problem.terms
        cdef double* settled = self.scratch
        cdef int offer, n, row
        self.low = self.problem.low
        self.base, self.binding = self.arena.doubles(self.problem.rows), self.arena.flags(self.problem.rows + 1) + 1
        for offer in range(self.problem.offers):
            if self.domain.lower[offer]:
                self.served = max(self.served, self.problem.offer[offer].value)
                for n in range(terms.start[offer], terms.start[offer + 1]):
                    self.base[terms.index[n]] += terms.value[n] * self.domain.lower[offer]
            if has_bit(self.domain.open, offer):
                continue
            if not self.domain.lower[offer] or self.usable_candidates(offer) == slot_count(self.problem, offer):
                self.component[offer] = DECIDED
                for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                    settled[self.problem.candidate[n].row] += self.domain.usable[n] * self.domain.lower[offer]
        for row in range(self.problem.rows):
            if settled[row] > self.domain.slack(row, 1):
                return False
            self.base[row] += settled[row]
            self.binding[row] = self.domain.binds(row, 1)
            self.binding[row] += 2 * (self.domain.least[row] + settled[row] < self.problem.low[row])
        memset(settled - 1, 0, (self.problem.rows + 1) * sizeof(double))
        return True

    cdef inline bint is_clique(self, int row) noexcept nogil:
        """Whether it can bind, no open offer gives to it, and it has room for just one unit more."""
        return self.binding[row] & 1 and self.domain.slack(row, 1) == 1 == self.problem.high[row] - self.base[row]

    cdef int drop_implied(self) except -1 nogil:
        """A clique of offers says nothing if they all lie in another clique."""
        cdef Matrix members = self.problem.members, terms = self.problem.terms
        cdef word* digest = <word*>self.arena.take(self.problem.rows * sizeof(word))
        cdef int* rarest = self.arena.filled(self.problem.rows, -1)
        cdef int row, n, offer, other
        for row in range(self.problem.rows):
            for n in range(members.start[row], members.start[row + 1] if self.is_clique(row) else 0):
                offer = members.index[n]
                if has_bit(self.domain.open, offer):
                    digest[row] |= <word>1 << (offer & 63)
                    if rarest[row] < 0 or entries_in(&terms, offer) < entries_in(&terms, rarest[row]):
                        rarest[row] = offer
        for row in range(self.problem.rows):
            if rarest[row] < 0 or self.binding[row] != 1 or length(&self.problem.takers, row):
                continue
            for n in range(terms.start[rarest[row]], terms.start[rarest[row] + 1]):
                other = terms.index[n]
                if other != row and not digest[row] & ~digest[other] and self.is_clique(other):
                    if self.lies_within(row, other):
                        self.binding[row] = 0
                        self.pricing.control.note(IMPLIED_CLIQUES, 1)
                        break
        return 0

    cdef int lies_within(self, int row, int other) except -1 nogil:
        cdef Matrix members = self.problem.members
        cdef int n, k = members.start[other], end = members.start[other + 1], middle, beyond
        for n in range(members.start[row], members.start[row + 1]):
            if has_bit(self.domain.open, members.index[n]):
                beyond = end
                while k < beyond:
                    middle = (k + beyond) // 2
                    if members.index[middle] < members.index[n]:
                        k = middle + 1
                    else:
                        beyond = middle
                self.pricing.control.spend(10)
                if k == end or members.index[k] != members.index[n] or members.value[k] < members.value[n]:
                    return False
        return True

    cdef int merge_parallel(self) except -1 nogil:
        """A row that only keeps some offers from adding up to too little joins one that keeps them from too much."""
        cdef int rows = self.problem.rows, row, other, count = 0, n
        cdef Ranked* order = <Ranked*>self.arena.raw(rows * sizeof(Ranked))
        cdef word digest
        for row in range(rows):
            count += self.direction(row) < 0
        if not count:
            return 0
        self.low, count = <double*>memcpy(self.arena.doubles(rows), self.low, rows * sizeof(double)), 0
        for row in range(rows):
            if self.direction(row):
                digest = 0
                for n in range(self.problem.members.start[row], self.problem.members.start[row + 1]):
                    if has_bit(self.domain.open, self.problem.members.index[n]):
                        digest = mixed(digest, self.problem.members.index[n])
                order[count], count = Ranked(digest >> 13 << 1 | (self.direction(row) < 0), row), count + 1
        sort(order, count)
        for n in range(1, count):
            row, other = order[n - 1].item, order[n].item
            if order[n].key == order[n - 1].key + 1 and self.binding[row] == 1 and self.are_parallel(row, other):
                self.low[row] = self.base[row] + (
                    self.low[other] - self.base[other] if self.binding[other] == 2
                    else self.base[other] - self.problem.high[other]
                )
                self.binding[row], self.binding[other] = 3, 0
                self.pricing.control.note(PARALLEL_ROWS, 1)
        return self.pricing.control.spend(4 * self.problem.written)

    cdef int direction(self, int row) noexcept nogil:
        """1 if it is a maximum on offers alone, and -1 if it is a minimum, as its first open offer shows; or 0."""
        cdef int n
        if not 0 < self.binding[row] < 3 or length(&self.problem.takers, row) or self.problem.wide:
            return 0
        for n in range(self.problem.members.start[row], self.problem.members.start[row + 1]):
            if has_bit(self.domain.open, self.problem.members.index[n]):
                return 1 if (self.problem.members.value[n] > 0) == (self.binding[row] == 1) else -1
        return 0

    cdef bint are_parallel(self, int row, int other) noexcept nogil:
        """Whether what open offers add to the first row, they add to a low limit's row or take from a high one's."""
        cdef Matrix members = self.problem.members
        cdef int n = members.start[row], k = members.start[other], sign = 1 if self.binding[other] == 2 else -1
        while True:
            while n < members.start[row + 1] and not has_bit(self.domain.open, members.index[n]):
                n += 1
            while k < members.start[other + 1] and not has_bit(self.domain.open, members.index[k]):
                k += 1
            if n == members.start[row + 1] or k == members.start[other + 1]:
                return n == members.start[row + 1] and k == members.start[other + 1]
            if members.index[n] != members.index[k] or members.value[n] != sign * members.value[k]:
                return False
            n, k = n + 1, k + 1

    cdef int find_components(self) except -1 nogil:
        """Numbers the components. An offer that no row can stop is decided on its own."""
        cdef Matrix terms = self.problem.terms
        cdef Connectivity graph
        cdef Sum decided = Sum(0, 0)
        cdef int offer, n
        cdef bint tied
        begin_connecting(&graph, self.arena, self.problem.offers, self.problem.rows + 1)
        for offer in range(self.problem.offers):
            if self.component[offer] != DECIDED:
                tied = False
                for n in range(terms.start[offer], terms.start[offer + 1] if has_bit(self.domain.open, offer) else 0):
                    tied |= self.tie(&graph, offer, terms.index[n])
                for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                    if self.domain.usable[n]:
                        tied |= self.tie(&graph, offer, self.problem.candidate[n].row)
                if tied:
                    if not is_on(COMPONENTS):
                        connect(&graph, offer, self.problem.rows)
                    add_to(&decided, self.problem.offer[offer].weight * self.domain.lower[offer])
                    continue
            self.component[offer] = DECIDED
            add_to(&decided, self.decide_alone(offer))
        self.decided, self.count = sum_of(decided), label_components(&graph, self.component)
        self.pricing.control.note(COMPONENTS, max(self.count - 1, 0))
        return 0

    cdef inline bint tie(self, Connectivity* graph, int offer, int row) noexcept nogil:
        if self.binding[row]:
            connect(graph, offer, row)
        return self.binding[row] != 0

    cdef double decide_alone(self, int offer) except? -1 nogil:
        cdef int* choice = self.whole.choice + self.problem.first_slot[offer]
        cdef double weight = self.problem.offer[offer].weight
        if slot_count(self.problem, offer) and self.domain.upper[offer]:
            self.pricing.best(self.problem, offer, self.scratch, self.domain.usable, choice)
            weight = self.whole.weight[offer] = self.pricing.weight(self.problem, offer, choice)
        self.whole.count[offer] = (self.domain.upper if weight > 0 else self.domain.lower)[offer]
        return weight * self.whole.count[offer]

    cdef int sort_cuts(self) except -1 nogil:
        """A cut passes to a component if it speaks of no other."""
        cdef int used = 0 if self.cuts is None else self.cuts.used, place, cut, n, offer
        cdef int* component = self.arena.filled(used, -1)
        for place in range(used):
            cut = self.cuts.in_use[place]
            for n in range(self.cuts.rows.start[cut], self.cuts.rows.start[cut + 1]):
                offer = self.cuts.rows.index[n]
                if self.component[offer] != DECIDED and has_bit(self.domain.open, offer):
                    if 0 <= component[place] != self.component[offer]:
                        component[place] = -1
                        break
                    component[place] = self.component[offer]
        return self.arena.group(&self.cuts_of, self.count, component, NULL, used)

    cdef int extract(self, int component, Problem child, CutPool cuts, ParentMap* parent_map) except -1 nogil:
        """Writes a component into a new problem. The domain must still be as it was."""
        cdef const int* offers = self.offers.item + self.offers.start[component]
        cdef int count = length(&self.offers, component), n
        cdef size_t terms = count, slots = 0, candidates = 0, rows
        for n in range(count):
            terms += entries_in(&self.problem.terms, offers[n])
            slots += slot_count(self.problem, offers[n])
            candidates += self.usable_candidates(offers[n])
        rows = min(terms + candidates, <size_t>self.problem.rows + count)
        child.listed, child.depth = self.problem.listed, self.problem.depth + 1
        child.reserve(count, rows, terms, slots, candidates)
        cdef int* old_row = child.arena.ints(rows + length(&self.cuts_of, component))
        for n in range(count):
            self.new_offer[offers[n]] = n
            self.copy_offer(offers[n], child, old_row)
        child.index(self.pricing.control)
        child.find_granularity()
        self.pricing.control.note(GRANULARITY, child.granularity > 0)
        parent_map[0] = ParentMap(offers, old_row, self.new_candidate)
        for n in range(self.cuts_of.start[component], self.cuts_of.start[component + 1]):
            if self.copy_cut(self.cuts.in_use[self.cuts_of.item[n]], cuts):
                old_row[child.rows + cuts.used - 1] = self.problem.rows + self.cuts_of.item[n]
        return cuts.index()

    cdef inline int row_in(self, Problem child, int row, int* old_row) noexcept nogil:
        if self.binding[row] and self.new_row[row] == NO_ROW:
            old_row[child.rows] = row
            self.new_row[row] = child.add_row(
                self.low[row] - self.base[row] if self.binding[row] & 2 else -INFINITY,
                self.problem.high[row] - self.base[row] if self.binding[row] & 1 else INFINITY,
                self.problem.row_origin[row],
            )
        invariant(self.new_row[row] == NO_ROW or old_row[self.new_row[row]] == row, "no two components share a row")
        return self.new_row[row]

    cdef double tighten(self, Problem child, int offer, int term) noexcept nogil:
        """Coefficient tightening (Savelsbergh, 1994). Returns the term's, and moves the child's limit to match.

        If one step from its most harmful bound makes a row safe, whatever the others do, a shorter step does as well.
        """
        cdef int row = self.problem.terms.index[term], side = 1 if self.binding[row] == 1 else -1
        cdef double value = self.problem.terms.value[term], excess
        if self.binding[row] == 3 or self.problem.wide or length(&self.problem.takers, row):
            return value
        excess = self.domain.most[row] - self.domain.least[row] - self.domain.slack(row, side)
        if fabs(value) <= excess or not self.pricing.control.uses(COEFFICIENT_TIGHTENING):
            return value
        excess = excess if value > 0 else -excess
        if side * value > 0:
            (child.high if side > 0 else child.low)[self.new_row[row]] -= (
                (value - excess) * (self.domain.upper[offer] - self.domain.lower[offer])
            )
        return excess

    cdef int copy_offer(self, int old, Problem child, int* old_row) except -1 nogil:
        cdef Matrix terms = self.problem.terms
        cdef Offer offer = self.problem.offer[old]
        cdef bint is_open = has_bit(self.domain.open, old)
        cdef Candidate candidate
        cdef int n, row, slot, convexity = NO_ROW
        for n in range(terms.start[old], terms.start[old + 1] if is_open else 0):
            if self.binding[terms.index[n]]:
                row = self.row_in(child, terms.index[n], old_row)
                child.add_term(row, terms.value[n] if fabs(terms.value[n]) == 1 else self.tighten(child, old, n))
                if terms.value[n] == 1 and self.is_clique(terms.index[n]) and convexity == NO_ROW:
                    convexity = self.new_row[terms.index[n]]
        for slot in range(self.problem.first_slot[old], self.problem.first_slot[old + 1]):
            for n in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
                if self.domain.usable[n]:
                    candidate = self.problem.candidate[n]
                    candidate.row, self.new_candidate[n] = self.row_in(child, candidate.row, old_row), child.candidates
                    child.add_candidate(candidate)
            child.end_slot()
        if child.has_choice() and convexity == NO_ROW:
            # The relaxation must be told that an offer takes one hyperedge at most, or exactly if it is chosen.
            old_row[child.rows] = (
                NO_ROW if offer.convexity == NO_ROW or self.binding[offer.convexity] else offer.convexity
            )
            convexity = child.add_row(-INFINITY if is_open else 1, 1, -1 - max(offer.origin, 0))
            child.add_term(convexity, 1)
        offer.convexity = convexity
        if is_open:
            offer.copies = self.domain.upper[old] - self.domain.lower[old]
        else:
            offer.weight = 0
        return end_offer(child, offer, self.pricing)

    cdef int copy_cut(self, int cut, CutPool to) except -1 nogil:
        cdef Matrix rows = self.cuts.rows
        cdef double high = self.cuts.cut[cut].high
        cdef int n, offer
        for n in range(rows.start[cut], rows.start[cut + 1]):
            offer = rows.index[n]
            if self.component[offer] == DECIDED:
                high -= rows.value[n] * self.whole.count[offer]
            else:
                high -= rows.value[n] * self.domain.lower[offer]
                if has_bit(self.domain.open, offer):
                    to.add_term(self.new_offer[offer], rows.value[n])
        return to.end_cut(high) and to.use(to.count - 1)

    cdef bint project(self, Allocation given, const ParentMap* parent_map, Allocation to) noexcept nogil:
        """Writes what an allocation of the parent does in a component, unless it uses a candidate that is gone."""
        cdef int offer, old, n, candidate
        for offer in range(to.problem.offers):
            old = parent_map.offer[offer]
            to.count[offer] = given.count[old] - (self.domain.lower[old] if has_bit(self.domain.open, old) else 0)
            if to.count[offer] > 0 and slot_count(to.problem, offer):
                for n in range(slot_count(to.problem, offer)):
                    candidate = self.new_candidate[given.choice[self.problem.first_slot[old] + n]]
                    if candidate < 0:
                        return False
                    to.choice[to.problem.first_slot[offer] + n] = candidate
                to.weight[offer] = self.pricing.weight(to.problem, offer, to.choice + to.problem.first_slot[offer])
        return True

    cdef void merge(self, Allocation given, const ParentMap* parent_map) noexcept nogil:
        """Writes a component's allocation into the whole."""
        cdef int offer, old, n, slot, place
        for offer in range(given.problem.offers):
            old = parent_map.offer[offer]
            self.whole.count[old] = given.count[offer] + (
                self.domain.lower[old] if has_bit(self.domain.open, old) else 0
            )
            if not (self.whole.count[old] and slot_count(self.problem, old)):
                continue
            for slot in range(self.problem.first_slot[old], self.problem.first_slot[old + 1]):
                place = given.problem.first_slot[offer] + slot - self.problem.first_slot[old]
                for n in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
                    if self.domain.usable[n]:
                        if not slot_count(given.problem, offer) or self.new_candidate[n] == given.choice[place]:
                            self.whole.choice[slot] = n
            self.whole.weight[old] = self.pricing.weight(
                self.problem, old, self.whole.choice + self.problem.first_slot[old]
            )
