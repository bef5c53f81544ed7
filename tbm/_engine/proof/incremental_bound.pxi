# The Lagrangian bound of a large problem, kept as a sum of terms of which only those that have changed are found again.
#
# A row's term changes with its price, its limits and the domain of its offers. An offer's changes with its domain and
# the prices of what it can use. Its best hyperedge has gained no more than the largest fall in price of each slot
# since it was priced. If even so the offer loses, and need not be chosen, its term is 0 and it is not priced again.


@cython.final
@cython.no_gc
cdef class Terms:
    cdef double* of_row
    cdef double* of_offer
    cdef Sum total, size  # of them all, and of their magnitudes
    cdef double drift  # times the rounding unit, it exceeds what those two sums have lost
    cdef word* due  # offers whose terms are to be found again
    cdef word* charged  # offers in the cuts that last had a price
    cdef word* renewed  # offers whose gains were found since `take_renewed`
    cdef double* fall  # slot -> the most that one of its prices has fallen in this round
    cdef char* overrated  # offer -> whether its best hyperedge may be another, or gain less than is recorded

    cdef int build(self, Problem problem, Arena arena) except -1 nogil:
        self.of_row, self.of_offer = arena.doubles(problem.rows), arena.doubles(problem.offers)
        self.due, self.charged = arena.bits(problem.offers), arena.bits(problem.offers)
        self.renewed = arena.bits(problem.offers)
        self.fall, self.overrated = arena.doubles(problem.slots), arena.flags(problem.offers)
        return 0

    cdef inline void replace(self, double* place, double term) noexcept nogil:
        if term != place[0]:
            self.add(place[0], -1)
            self.add(term, 1)
            place[0] = term

    cdef inline void add(self, double term, double sign) noexcept nogil:
        """Only the addition to `lost` is rounded."""
        add_to(&self.total, sign * term)
        add_to(&self.size, sign * fabs(term))
        self.drift += fabs(self.total.lost) + fabs(self.size.lost)

    cdef void add_up(self, Problem problem) noexcept nogil:
        cdef int n
        self.total, self.size, self.drift = Sum(0, 0), Sum(0, 0), 0
        for n in range(problem.rows):
            self.add(self.of_row[n], 1)
        for n in range(problem.offers):
            self.add(self.of_offer[n], 1)

    cdef inline word take_renewed(self, int n) noexcept nogil:
        cdef word bits = self.renewed[n]
        self.renewed[n] = 0
        return bits


cdef int keep_terms(Bound bound, Arena arena) except -1 nogil:
    """From now on. Weights must stay as they are, and `review_row` must follow any change of a limit."""
    cdef int n
    with gil:
        bound.terms = Terms()
    bound.terms.build(bound.problem, arena)
    for n in range(bound.problem.rows):
        review_row(bound, n)
    for n in range(bound.problem.offers):
        set_bit(bound.domain.touched, n)
        bound.domain.reshaped[n] = True
    return 0


cdef inline void review_row(Bound bound, int row) noexcept nogil:
    bound.terms.replace(bound.terms.of_row + row, bound.row_term(row))


cdef int update_terms(Bound bound, double* proposed) except -1 nogil:
    """As `Bound.compute`."""
    cdef const Decision* decision
    cdef Sum total
    cdef double size, price
    cdef int work = follow_offers(bound) + follow_cuts(bound, proposed + bound.problem.rows), row, n
    cdef const double* held = bound.price
    cdef word bits
    for row in range(bound.problem.rows):
        if bits_of(proposed[row]) != bits_of(held[row]):
            price = bound.accepted(row, proposed[row])
            if price != held[row]:
                work += move_price(bound, row, price)
    for n in range(words_for(bound.problem.offers)):
        bits, bound.terms.due[n] = bound.terms.due[n], 0
        bound.terms.renewed[n] = bound.terms.renewed[n] | bits
        while bits:
            review_offer(bound, 64 * n + lowest_bit(bits), proposed + bound.problem.rows)
            bits, work = bits & (bits - 1), work + 12
    for n in range(bound.domain.depth):
        decision = &bound.domain.trail[n].decision
        if decision.up:
            bound.served = max(bound.served, bound.problem.offer[decision.item].value)
    # After terms that dwarfed these, such as a ray's.
    if not bound.terms.drift <= 0.01 * sum_of(bound.terms.size):
        bound.terms.add_up(bound.problem)
    if CHECKED:
        audit_terms(bound, proposed + bound.problem.rows)
    total = bound.terms.total
    size = sum_of(bound.terms.size) + bound.terms.drift + bound.add_cuts(proposed + bound.problem.rows, &total)
    size += bound.cuts.used * (fabs(total.lost) + fabs(bound.terms.total.lost))  # each of those rounds what is lost
    bound.value = sum_of(total) + 2 * DBL_EPSILON * size
    return bound.pricing.control.spend(work + bound.problem.rows + bound.domain.depth)


cdef int follow_offers(Bound bound) noexcept nogil:
    """Those whose domain has changed, and with it the ranges of their rows. Returns the work done."""
    cdef Matrix terms = bound.problem.terms
    cdef int n, k, offer, work = 0
    cdef word bits
    for n in range(words_for(bound.problem.offers)):
        bits, bound.domain.touched[n] = bound.domain.touched[n], 0
        bound.terms.due[n] = bound.terms.due[n] | bits
        while bits:
            offer, bits = 64 * n + lowest_bit(bits), bits & (bits - 1)
            for k in range(terms.start[offer], terms.start[offer + 1]):
                review_row(bound, terms.index[k])
            if bound.domain.reshaped[offer]:
                for k in range(candidates_from(bound.problem, offer), candidates_from(bound.problem, offer + 1)):
                    if bound.problem.candidate[k].row != NO_ROW:
                        review_row(bound, bound.problem.candidate[k].row)
            work += 4 * entries_in(&terms, offer)
    return work


cdef int follow_cuts(Bound bound, double* proposed) noexcept nogil:
    """Cuts come and go, so the offers of all that have a price, or last had one, are due. Returns the work done."""
    cdef Matrix rows = bound.cuts.rows
    cdef int n, place, work = 0
    for n in range(words_for(bound.problem.offers)):
        bound.terms.due[n], bound.terms.charged[n] = bound.terms.due[n] | bound.terms.charged[n], 0
    for place in range(bound.cuts.used):
        proposed[place] = cut_price(proposed[place])
        if proposed[place]:
            for n in range(rows.start[bound.cuts.in_use[place]], rows.start[bound.cuts.in_use[place] + 1]):
                set_bit(bound.terms.due, rows.index[n])
                set_bit(bound.terms.charged, rows.index[n])
                work += 2
    return work


cdef inline int move_price(Bound bound, int row, double price) noexcept nogil:
    """Returns the work done. A rise matters to a slot only if it is that of its best candidate."""
    cdef const Matrix* members = &bound.problem.members
    cdef const Lists* takers = &bound.problem.takers
    cdef double fall = bound.price[row] - price
    cdef int n, slot
    bound.price[row] = price
    review_row(bound, row)
    for n in range(members.start[row], members.start[row + 1]):
        set_bit(bound.terms.due, members.index[n])
    for n in range(takers.start[row], takers.start[row + 1]):
        slot = bound.problem.candidate[takers.item[n]].slot
        if fall > 0 or bound.choice[slot] == takers.item[n]:
            bound.terms.fall[slot] = max(bound.terms.fall[slot], fall)
            bound.terms.overrated[bound.problem.slot_owner[slot]] = True
            set_bit(bound.terms.due, bound.problem.slot_owner[slot])
    return 8 + 2 * entries_in(members, row) + 4 * length(takers, row)


cdef inline int review_offer(Bound bound, int offer, const double* cut_prices) except -1 nogil:
    cdef BestHyperedge* best = bound.best_of + offer
    cdef double term = 0
    cdef int slot
    for slot in range(bound.problem.first_slot[offer], bound.problem.first_slot[offer + 1]):
        if bound.terms.fall[slot]:
            best.best += bound.terms.fall[slot]
            best.size += bound.terms.fall[slot] + fabs(best.best)  # which allows for the rounding of both
            bound.terms.fall[slot] = 0
    if bound.domain.upper[offer]:
        bound.find_gain(offer, cut_prices)
        if slot_count(bound.problem, offer) and needs_pricing(bound, offer):
            bound.price_offer(offer)
            bound.terms.overrated[offer] = False
            bound.find_gain(offer, cut_prices)
        term = bound.offer_term(offer)
    bound.terms.replace(bound.terms.of_offer + offer, term)
    return 0


cdef inline bint needs_pricing(Bound bound, int offer) noexcept nogil:
    if bound.domain.reshaped[offer]:
        return True
    return bound.terms.overrated[offer] and (bound.gain[offer] > 0 or bound.domain.lower[offer])


cdef int audit_terms(Bound bound, const double* cut_prices) except -1 with gil:
    """Every term is found afresh, and every offer priced."""
    cdef Arena arena = Arena()
    cdef int* choice = arena.ints(bound.problem.longest)
    cdef Sum total = Sum(0, 0)
    cdef int64_t spent = bound.pricing.control.spent
    cdef double gain, error
    cdef int n
    for n in range(bound.problem.rows):
        invariant(bound.terms.of_row[n] == bound.row_term(n), "a row's term follows its price and its range")
        add_to(&total, bound.terms.of_row[n])
    for n in range(bound.problem.offers):
        add_to(&total, bound.terms.of_offer[n])
        if not bound.domain.upper[n]:
            invariant(bound.terms.of_offer[n] == 0, "an offer that is ruled out has no term")
            continue
        invariant(bound.terms.of_offer[n] == bound.offer_term(n), "an offer's term follows its gain and its bounds")
        gain, error = bound.gain[n], bound.error[n]
        bound.find_gain(n, cut_prices)  # cuts that have no price change only the allowance for rounding
        invariant(fabs(gain - bound.gain[n]) <= error + bound.error[n], "a gain follows its prices")
        bound.gain[n], bound.error[n] = gain, error
        if slot_count(bound.problem, n):
            gain = bound.pricing.best(bound.problem, n, bound.price, bound.domain.usable, choice)
            gain -= bound.error[n] + 8 * slot_count(bound.problem, n) * DBL_EPSILON * bound.pricing.magnitude
            invariant(gain <= bound.best_of[n].best, "no hyperedge gains more than is recorded")
    gain = fabs(sum_of(total) - sum_of(bound.terms.total))
    invariant(gain <= 2 * DBL_EPSILON * sum_of(bound.terms.size), "the running sum is that of the terms")
    bound.pricing.control.spent = spent
    return 0
