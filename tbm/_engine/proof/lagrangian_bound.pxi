# The Lagrangian bound that any prices give (Geoffrion, 1974), and reduced-cost fixing. All pruning by price is here.
#
# For any allocation,
#
#     welfare = sum over rows of price * usage + sum over offers of times chosen * gain,
#
# where an offer's gain, or reduced cost, is its weight less the prices of what it uses. Each usage lies in its row's
# range and each offer within its bounds, so taking the best of every term on its own bounds the welfare, however the
# prices were come by. Every sum is rounded up by more than floating point can have lost, which makes the bound safe
# in the sense of Neumaier and Shcherbina (2004).


cdef struct BestHyperedge:
    # An offer's best hyperedge before the prices of its terms.
    double best
    double size  # of the figures that went into it
    int64_t round  # in which it was found


cdef inline double cut_price(double proposed) noexcept nogil:
    """A cut has no low limit."""
    return proposed if 0 < proposed < 1e200 else 0


@cython.final
@cython.no_gc
cdef class Bound:
    cdef Problem problem
    cdef Domain domain
    cdef CutPool cuts
    cdef Pricing pricing
    cdef Incumbent incumbent
    cdef double aspiration  # only allocations worth more than this are looked for
    cdef bint at_root  # whether the bound holds for the whole problem
    cdef double value  # no allocation in the domain is worth more, for as long as that only shrinks
    cdef int64_t undos  # of the domain, when the value was computed
    cdef double served  # the largest value of an offer that the node has chosen
    cdef double* price  # by row
    cdef double* gain  # possible offer -> at least its best gain at the prices
    cdef double* error  # offer -> by how much that may be too high
    cdef int* choice  # slot -> the candidate of its offer's best hyperedge
    cdef BestHyperedge* best_of  # by offer
    cdef int64_t* moved  # block of rows -> the last round in which one of its prices moved
    cdef int64_t round
    # Unless this is None, rounds are not kept. An offer that loses and need not be chosen may then have a gain that is
    # too high by more than its error, and a choice that is not its best.
    cdef Terms terms

    def __init__(self, Domain domain, CutPool cuts, Incumbent incumbent, Pricing pricing):
        self.problem, self.domain, self.cuts, self.pricing = domain.problem, domain, cuts, pricing
        self.incumbent, self.aspiration, self.value = incumbent, -INFINITY, INFINITY

    cdef int build(self, Arena arena) except -1 nogil:
        self.gain, self.error = arena.doubles(self.problem.offers), arena.doubles(self.problem.offers)
        self.choice, self.price = arena.ints(self.problem.slots), arena.doubles(self.problem.rows + 1) + 1
        if self.problem.slots:
            self.best_of = <BestHyperedge*>arena.take(self.problem.offers * sizeof(BestHyperedge))
        self.moved = <int64_t*>arena.take((self.problem.rows + 1) * sizeof(int64_t)) + 1
        return 0

    cdef inline double proved(self) noexcept nogil:
        """What is known of the node at hand, whether or not anyone has proposed prices for it."""
        return self.value if self.undos == self.domain.undos else INFINITY

    cdef inline double if_chosen(self, int offer) noexcept nogil:
        """Likewise of its allocations that choose the offer. A term that was left at 0 then takes its loss."""
        if not self.domain.upper[offer]:
            return -INFINITY
        return self.proved() + (0.0 if self.domain.lower[offer] else min(self.gain[offer], 0.0))

    cdef inline double threshold(self, double served) noexcept nogil:
        return max(self.aspiration, self.incumbent.threshold(served))

    cdef inline bint is_closed(self) noexcept nogil:
        """Whether the node is proved to hold nothing worth having. No node is pruned by price in any other way."""
        return self.undos == self.domain.undos and self.value <= self.threshold(self.served)

    cdef int closes_at(self, double* proposed) except -1 nogil:
        self.compute(proposed)
        if CHECKED and not self.problem.repeated:
            self.audit()
        if self.at_root:
            self.incumbent.tighten(self.value)
        return self.is_closed()

    cdef void audit(self) noexcept nogil:
        cdef double welfare
        self.incumbent.lock.enter()
        welfare = self.incumbent.welfare
        if fabs(welfare) < INFINITY and self.cuts.admit(self.incumbent.allocation.count):
            if self.domain.contains(self.incumbent.allocation.count, self.incumbent.allocation.choice):
                welfare -= 1e-13 * (fabs(welfare) + self.problem.ceiling)
                invariant(self.value >= welfare, "no allocation in the domain is worth more than the bound")
        self.incumbent.lock.leave()

    cdef int compute(self, double* proposed) except -1 nogil:
        """`proposed` has a price for each row and then for each cut in use. Those of cuts may be changed."""
        cdef Sum total = Sum(0, 0)
        cdef double size, term
        cdef int n, offer
        cdef word bits
        if self.cuts.reordered:
            self.cuts.index()
        self.served, self.undos, self.value = 0, self.domain.undos, INFINITY
        if self.terms is not None:
            return update_terms(self, proposed)
        size = self.take_prices(proposed, &total)
        size += self.add_cuts(proposed + self.problem.rows, &total)
        for n in range(words_for(self.problem.offers)):
            bits = self.domain.possible[n]
            while bits:
                offer = 64 * n + lowest_bit(bits)
                bits &= bits - 1
                if slot_count(self.problem, offer) and self.is_stale(offer):
                    self.price_offer(offer)
                self.find_gain(offer, proposed + self.problem.rows)
                if self.domain.lower[offer]:
                    self.served = max(self.served, self.problem.offer[offer].value)
                term = self.offer_term(offer)
                if term != 0:
                    add_to(&total, term)
                    size += fabs(term)
        self.value = sum_of(total) + 2 * DBL_EPSILON * size
        return self.pricing.control.spend(self.problem.written + 4 * self.problem.offers + 4 * self.problem.rows)

    cdef double take_prices(self, const double* proposed, Sum* total) noexcept nogil:
        """Adds the rows' terms to the total, and returns their size."""
        cdef double price, term, size = 0
        cdef int row
        self.round += 1
        for row in range(self.problem.rows):
            price = self.accepted(row, proposed[row])
            if price != self.price[row]:
                self.price[row], self.moved[self.problem.block[row]] = price, self.round
            if price != 0:
                term = self.row_term(row)
                add_to(total, term)
                size += fabs(term)
        return size

    cdef double add_cuts(self, double* proposed, Sum* total) noexcept nogil:
        """Likewise."""
        cdef double term, size = 0
        cdef int place
        for place in range(self.cuts.used):
            proposed[place] = cut_price(proposed[place])
            term = proposed[place] * self.cuts.cut[self.cuts.in_use[place]].high
            add_to(total, term)
            size += fabs(term)
        return size

    cdef inline double accepted(self, int row, double proposed) noexcept nogil:
        cdef double price = proposed if fabs(proposed) < 1e200 else 0
        return price if fabs(price - self.price[row]) > PRICE_NOISE * fabs(price) else self.price[row]

    cdef inline double row_term(self, int row) noexcept nogil:
        if self.price[row] > 0:
            return self.price[row] * min(self.problem.high[row], self.domain.most[row])
        return self.price[row] * max(self.problem.low[row], self.domain.least[row])

    cdef inline double offer_term(self, int offer) noexcept nogil:
        return self.gain[offer] * (self.domain.upper if self.gain[offer] > 0 else self.domain.lower)[offer]

    cdef inline void find_gain(self, int offer, const double* cut_prices) noexcept nogil:
        """With the best hyperedge that is recorded."""
        cdef const Matrix* terms = &self.problem.terms
        cdef double gain = self.problem.offer[offer].weight, size = fabs(gain), paid
        cdef int n, steps = 0
        if slot_count(self.problem, offer):
            gain, size, steps = self.best_of[offer].best, self.best_of[offer].size, 8 * slot_count(self.problem, offer)
        for n in range(terms.start[offer], terms.start[offer + 1]):
            paid = terms.value[n] * self.price[terms.index[n]]
            gain -= paid
            size += fabs(paid)
        steps += entries_in(terms, offer)
        if self.cuts.used:
            terms = &self.cuts.terms
            for n in range(terms.start[offer], terms.start[offer + 1]):
                paid = terms.value[n] * cut_prices[terms.index[n]]
                gain -= paid
                size += fabs(paid)
            steps += entries_in(terms, offer)
        self.error[offer] = (steps + 1) * DBL_EPSILON * size
        self.gain[offer] = gain + self.error[offer]

    cdef inline bint is_stale(self, int offer) noexcept nogil:
        cdef int slot
        for slot in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1]):
            if self.moved[self.problem.slot_block[slot]] > self.best_of[offer].round:
                return True
        return self.domain.reshaped[offer]

    cdef int price_offer(self, int offer) except -1 nogil:
        cdef double best = self.pricing.best(
            self.problem, offer, self.price, self.domain.usable, self.choice + self.problem.first_slot[offer]
        )
        self.best_of[offer] = BestHyperedge(best, self.pricing.magnitude, self.round)
        self.domain.reshaped[offer] = False
        return 0

    cdef int fix(self) except -1 nogil:
        """Reduced-cost fixing: rules out the counts that would close the node. False if nothing is left.

        Each step of an offer away from the bound that its gain prefers takes the size of that gain off.
        """
        cdef double gap = self.proved() - self.threshold(self.served), loss
        cdef int n, offer, lower, upper, steps, depth = self.domain.depth
        cdef word bits
        if not gap > 0:
            return False
        for n in range(words_for(self.problem.offers) if is_on(REDUCED_COST_FIXING) else 0):
            bits = self.domain.open[n]
            while bits:
                offer = 64 * n + lowest_bit(bits)
                bits &= bits - 1
                loss, lower, upper = fabs(self.gain[offer]), self.domain.lower[offer], self.domain.upper[offer]
                if loss * (upper - lower) >= gap:
                    steps = min(<int>(gap / loss), upper - lower - 1)
                    if self.gain[offer] > 0:
                        self.domain.record(Decision(offer, upper - steps, True))
                    else:
                        self.domain.record(Decision(offer, lower + steps, False))
        self.pricing.control.note(REDUCED_COST_FIXING, self.domain.depth - depth)
        return self.domain.propagate()
