# An offer's best hyperedge at given prices, found without visiting the others.
#
# A weight is linear in each task's trust. Whatever the other tasks get, a task's best candidate is therefore a
# corner of the lower convex hull of (trust, price).

@cython.final
@cython.no_gc
cdef class Pricing:
    # One thread's, for all the problems that come of one market.
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Worth worth
    cdef Listing listing  # if the market's hyperedges are listed
    cdef PartsPricer parts_pricer
    cdef double magnitude  # of the figures that `best` added up: it sizes the rounding error
    cdef int* costly  # what `find_costly` found
    cdef int longest, widest  # the tasks and the candidates of one offer that there is room for
    cdef double* trust  # task by task, and then scratch
    cdef int* sources
    cdef Corner* corners
    cdef Corner** first  # slot by slot, the corners still in the running
    cdef Corner** last
    cdef Ranked* moves

    def __init__(self, Worth worth, Control control, Settings settings):
        self.worth, self.flat, self.control, self.arena = worth, worth.flat, control, Arena()
        self.listing = Listing(self.flat, self.arena, control, settings) if self.flat.listed else None
        self.parts_pricer = PartsPricer(worth, self.arena, control) if worth.scratch_size else None

    cdef int build(self) except -1 nogil:
        cdef int offer
        for offer in range(self.flat.shape.offers):
            self.longest = max(self.longest, tasks_in(self.flat.shape, offer))
        self.trust = self.arena.doubles(self.longest + self.worth.scratch_size)
        self.sources = self.arena.ints(self.longest)
        self.first = <Corner**>self.arena.take(2 * self.longest * sizeof(Corner*))
        self.last = self.first + self.longest
        return self.listing.build() if self.listing is not None else 0

    cdef inline int make_room(self, int candidates) except -1 nogil:
        if candidates >= self.widest:
            self.widest = narrow(2 * <size_t>candidates + 1)
            self.corners = <Corner*>self.arena.raw(self.widest * sizeof(Corner))
            self.moves = <Ranked*>self.arena.take(self.widest * sizeof(Ranked))
            self.costly = self.arena.ints(self.widest)
            if self.parts_pricer is not None:
                self.parts_pricer.build(self.longest, self.widest)
        return 0

    cdef double expected(self, const Offer* offer, const Candidate* candidate, const int* choice, int size) noexcept nogil:
        """The expected value of a hyperedge of an offer that has a form."""
        cdef int n
        for n in range(size):
            self.trust[n], self.sources[n] = candidate[choice[n]].trust, candidate[choice[n]].source
        return self.value_of(offer.origin, offer.form, size)

    cdef double value_of(self, int valuation, const Form* form, int size) noexcept nogil:
        """With the `trust` and `sources` at hand."""
        if self.listing is not None:
            return self.listing.weight(valuation, self.sources)
        return expected_value(form, size, self.trust, self.trust + size)

    cdef double weight(self, Problem problem, int offer, const int* choice) noexcept nogil:
        cdef double weight = problem.offer[offer].weight
        cdef int n
        if problem.offer[offer].form != NULL:
            weight += self.expected(&problem.offer[offer], problem.candidate, choice, slot_count(problem, offer))
        for n in range(slot_count(problem, offer)):
            weight -= problem.candidate[choice[n]].cost
        return weight

    cdef double best(
        self, Problem problem, int offer, const double* price, const char* usable, int* choice
    ) except? -1 nogil:
        """The largest weight less its candidates' prices, over the hyperedges of usable candidates. There is one."""
        cdef const Form* form = problem.offer[offer].form
        cdef int slot = problem.first_slot[offer], size = slot_count(problem, offer), n
        cdef int count = candidates_from(problem, offer + 1) - candidates_from(problem, offer)
        cdef double weight = problem.offer[offer].weight
        cdef Corner* spare
        self.magnitude = fabs(weight)
        self.control.spend(20 + (2 if form == NULL else 8) * count)
        if form == NULL:
            for n in range(size):
                weight -= self.cheapest(problem, slot + n, price, usable, choice + n)
            return weight
        if self.listing is not None:
            weight += self.listing.best(problem, offer, price, usable, choice)
            self.magnitude += self.listing.magnitude + fabs(weight)
            return weight
        self.make_room(count)
        spare = self.corners
        for n in range(size):
            self.first[n] = spare
            if form.parts == NULL:
                spare = self.hull(problem, slot + n, price, usable, spare, True, True, form.single[n], 2 * form.ceiling)
            else:
                spare = self.hull(problem, slot + n, price, usable, spare, False, form.parts.rising, 0, 2 * form.ceiling)
            self.last[n] = spare - 1
        self.magnitude += form.ceiling
        if form.parts != NULL:
            self.magnitude *= 1 if form.parts.table != NULL else 2  # a search of diagrams can be off by twice as much
            return weight + self.parts_pricer.best(form, size, self.first, self.last, choice)
        if size <= SHORT_SWEEP:
            return weight + sweep(form.joint, size, self.first, self.last, choice)
        return weight + long_sweep(form.joint, size, self.first, self.last, choice, self.moves)

    cdef inline double cheapest(
        self, Problem problem, int slot, const double* price, const char* usable, int* choice
    ) noexcept nogil:
        cdef const Candidate* candidate = problem.candidate
        cdef double cost, least = INFINITY
        cdef int n, best = 0
        for n in range(problem.first_candidate[slot], problem.first_candidate[slot + 1]):
            cost = candidate[n].cost + price[candidate[n].row]
            if cost < least and usable[n]:
                least, best = cost, n
        choice[0] = best
        self.magnitude += fabs(least)
        return least

    cdef inline Corner* hull(
        self, Problem problem, int slot, const double* price, const char* usable, Corner* base, bint logarithmic,
        bint rising, double single, double reach,
    ) noexcept nogil:
        """Writes the lower hull of (level, cost less the task's own worth) from `base`, and returns its end.

        If the weight is `rising` in trust, a candidate is left out unless it is cheaper than all those above it.
        So is one that is dearer than the cheapest by more than `reach`, the most that any trust can add.
        """
        cdef const Candidate* candidate = problem.candidate
        cdef Corner* top = base - 1
        cdef Ranked* found = self.moves
        cdef double cost, level, slope, largest = 0, least = INFINITY, cheapest = INFINITY
        cdef int n, k, count = 0
        for n in reversed(range(problem.first_candidate[slot], problem.first_candidate[slot + 1])):
            cost = candidate[n].cost + price[candidate[n].row] - single * candidate[n].trust
            cost = cost if usable[n] else INFINITY
            found[count] = Ranked(cost, n)
            count += cost < least
            cheapest = min(cheapest, cost)
            least = cheapest if rising else least
        for k in reversed(range(count)):
            cost, n = found[k].key, found[k].item
            if cost - cheapest > reach:
                continue
            level = candidate[n].level if logarithmic else candidate[n].trust
            if top >= base and top.level == level:
                if top.cost <= cost:
                    continue
                top -= 1
            slope = -INFINITY
            while top >= base:
                slope = (cost - top.cost) / (level - top.level)
                if top == base or slope > top.slope:
                    break
                top -= 1
            top += 1
            top[0] = Corner(n, level, candidate[n].trust, cost, slope)
        for n in range(top + 1 - base):
            largest = max(largest, fabs(base[n].cost))
        self.magnitude += largest
        return top + 1

    cdef int find_costly(
        self, Problem problem, int slot, const double* price, const char* usable, double spare
    ) except -1 nogil:
        """Counts the candidates whose best hyperedge falls short of the offer's best by more than `spare`.

        The best over the other slots is convex in this one's trust. So a candidate loses at least its height above
        the hull: a mix of two corners has the same trust for that much less.
        """
        cdef const Candidate* candidate = problem.candidate
        cdef int first = problem.first_candidate[slot], end = problem.first_candidate[slot + 1], n, count = 0
        cdef double cost, magnitude
        cdef Corner* corner
        cdef Corner* last
        if self.listing is not None:
            return 0
        self.make_room(end - first)
        self.magnitude, corner = 0, self.corners
        last = self.hull(problem, slot, price, usable, corner, False, False, 0, INFINITY) - 1
        for n in range(first, end):
            if usable[n]:
                while corner < last and corner.trust < candidate[n].trust:
                    corner += 1
                cost = candidate[n].cost + price[candidate[n].row]
                magnitude = self.magnitude + fabs(cost)
                if corner.trust > candidate[n].trust:
                    cost += corner.slope * (corner.trust - candidate[n].trust)
                if cost - corner.cost > max(spare, 0.0) + 16 * DBL_EPSILON * magnitude:
                    self.costly[count] = n
                    count += 1
        self.control.spend(10 * (end - first))
        return count
