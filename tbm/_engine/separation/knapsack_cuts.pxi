# Separates knapsack cuts exactly on the fractional items (Boyd, 1994; Kaparis and Letchford, 2010), and MIR cuts.
#
# Hold the whole items as the solution has them. The fractional ones are a mix of packings of the room that is left
# just if packings of one unit in all can cover their shares. If it takes more, the prices of the cheapest cover are
# the scores of a cut. `Lifting` finds its limit, and extends it to the other items.


@cython.final
@cython.no_gc
cdef class KnapsackCuts:
    cdef Arena arena
    cdef CutDerivation derivation
    cdef Lifting knapsack
    cdef Settings settings
    cdef Ranked* order  # of the items: the fractional ones by falling share, those held in, and those held out
    cdef double room
    cdef int count  # of the fractional items that fit
    cdef Item* loose[MOST_FRACTIONS]
    cdef double price[MOST_FRACTIONS]
    cdef Ranked by_rate[MOST_FRACTIONS]
    cdef double record  # the price of the dearest packing so far,
    cdef word packing  # and its items

    def __init__(self, CutDerivation derivation, Settings settings):
        self.arena, self.derivation, self.knapsack, self.settings = Arena(), derivation, Lifting(derivation), settings

    cdef int run(self, const double* gain) except -1 nogil:
        cdef int n, k, known
        cdef bint unequal
        cdef Line line
        for n in range(2 * self.derivation.problem.rows):
            line, unequal = self.derivation.line(n), False
            for k in range(line.count):
                unequal |= fabs(line.coefficient[k]) != 1
            self.derivation.control.spend(4 + 2 * line.count)
            if not unequal:
                continue
            if self.order == NULL:
                self.order = <Ranked*>self.arena.raw(self.derivation.problem.offers * sizeof(Ranked))
                self.knapsack.build(self.arena)
            known = self.derivation.cuts.count
            if is_on(MIR_CUTS):
                self.divide(n)
            self.derivation.control.note(MIR_CUTS, self.derivation.cuts.count - known)
            known = self.derivation.cuts.count
            if is_on(KNAPSACK_CUTS) and self.knapsack.read(line):
                self.separate(gain)
            self.derivation.control.note(KNAPSACK_CUTS, self.derivation.cuts.count - known)
        return 0

    cdef int divide(self, int number) except -1 nogil:
        """Offers with many counts are no items. Those that lie between their bounds each give a divisor to round by."""
        cdef Line line = self.derivation.line(number)
        cdef int n, offer, tries = MOST_DIVISORS
        cdef double once = 1, share
        for n in range(line.count):
            offer, share = line.offer[n], self.derivation.share[line.offer[n]]
            if self.derivation.domain.upper[offer] > self.derivation.domain.lower[offer] + 1 and tries:
                if fabs(share - self.derivation.nearer_bound(offer)) > WHOLE and fabs(line.coefficient[n]) > 1:
                    self.derivation.round(&number, &once, 1, fabs(line.coefficient[n]))
                    tries -= 1
        return 0

    cdef int separate(self, const double* gain) except -1 nogil:
        """Items that are set free early get the best coefficients, so the first are those that lose least by moving."""
        cdef int n, fractional = 0
        cdef double reluctance
        cdef Item* item
        self.room, self.count = self.knapsack.capacity, 0
        for n in range(self.knapsack.count):
            item = self.knapsack.item + n
            reluctance = 1 - 1 / (1 + fabs(gain[item.offer]) / self.derivation.problem.typical)
            if item.share > 1 - WHOLE:
                item.holding, self.room, self.order[n] = HELD_IN, self.room - item.size, Ranked(reluctance, n)
            else:
                self.order[n] = Ranked(-item.share if item.share > WHOLE else 2 + reluctance, n)
                fractional += item.share > WHOLE
        if not fractional or self.room < 0:
            return 0
        sort(self.order, self.knapsack.count)
        for n in range(min(fractional, <int>MOST_FRACTIONS)):
            item = self.knapsack.item + self.order[n].item
            if item.size <= self.room:
                self.loose[self.count] = item
                self.count += 1
            elif item.share > 5 * LEAST_EXCESS:  # it does not fit at all
                item.holding, item.score = UNHELD, 1
                self.knapsack.lift(self.order)
                item.holding = HELD_OUT
        if self.count > 1 and self.find_prices():
            self.give_scores()
            self.knapsack.lift(self.order)
        return 0

    cdef int find_prices(self) except -1 nogil:
        """Returns whether the cheapest cover takes more than one unit."""
        with gil:
            return self.cover_with(Simplex(self.count, True, 1e-9, self.arena, self.derivation.control, self.settings))

    cdef int cover_with(self, Simplex simplex) except -1 nogil:
        cdef int64_t steps = self.derivation.control.steps
        cdef int rows[MOST_FRACTIONS + 64]
        cdef float ones[MOST_FRACTIONS]
        cdef int n, outcome
        simplex.build(3 * self.count)
        for n in range(self.count):
            ones[n] = 1
            simplex.set_bounds(n, -LOOSE, -self.loose[n].share)
            simplex.add(-1, &n, ones, 1, 0, 2)
        for _ in range(MOST_PACKINGS):
            outcome = simplex.solve(-INFINITY, PIVOTS_PER_COLUMN * self.count)
            self.derivation.control.steps = steps  # which count the pivots of the search
            if outcome != OPTIMAL or simplex.objective > -1 - LEAST_EXCESS:
                return False
            for n in range(self.count):
                self.price[n] = max(-simplex.price[n], 0.0)
                self.by_rate[n] = Ranked(-self.price[n] / self.loose[n].size, n)
            sort(self.by_rate, self.count)
            self.record, self.packing = 1 + WHOLE, 0
            self.pack(0, self.room, 0, 0)
            if not self.packing:
                break
            self.fill()
            simplex.add(-1, rows, ones, list_bits(&self.packing, 1, rows), 0, 2)
        return True

    cdef int pack(self, int first, double room, double price, word items) except -1 nogil:
        """Looks for a dearer packing, with more of the items from this place on."""
        cdef int n, own
        if price > self.record:
            self.record, self.packing = price, items
        for n in range(first, self.count):
            own = self.by_rate[n].item
            if price + self.most_from(n, room) <= self.record:
                break
            if self.loose[own].size <= room:
                self.pack(n + 1, room - self.loose[own].size, price + self.price[own], items | <word>1 << own)
        return self.derivation.control.spend(20)

    cdef void fill(self) noexcept nogil:
        """Items without a price are added to the packing while they fit, so that it covers more."""
        cdef double room = self.room
        cdef int n
        for n in range(self.count):
            room -= self.loose[n].size * has_bit(&self.packing, n)
        for n in range(self.count):
            if self.loose[n].size <= room and not has_bit(&self.packing, n):
                room -= self.loose[n].size
                set_bit(&self.packing, n)

    cdef inline double most_from(self, int first, double room) noexcept nogil:
        """Dantzig's bound: the items from this place on, by their rates, and a part of the first that does not fit."""
        cdef double price = 0
        cdef int n, own
        for n in range(first, self.count):
            own = self.by_rate[n].item
            if self.loose[own].size > room:
                return price - self.by_rate[n].key * room
            price, room = price + self.price[own], room - self.loose[own].size
        return price

    cdef void give_scores(self) noexcept nogil:
        """The prices in the fewest steps that make them whole, or else nearly so."""
        cdef int steps = 0, n
        cdef bint whole = False
        while not whole and steps < FINEST_SCORES:
            steps, whole = steps + 1, True
            for n in range(self.count):
                self.loose[n].holding, self.loose[n].score = UNHELD, <int>(min(self.price[n], 1.0) * steps + 1e-3)
                whole &= self.price[n] * steps - self.loose[n].score < 1e-3
