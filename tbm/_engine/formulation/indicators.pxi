# Indicator variables: each is 1 when any offer of a scope is chosen (Nemhauser and Wolsey, 1988, on fixed charges).
#
# One that costs, or takes from a row, must be 1 if a member is chosen. One that gives to a row must be 0 if none is.
# No best allocation gains by breaking the other direction, so only the rows that are needed are stated.
# Where at most one member can be chosen, and only once, the indicator is their sum, and is substituted.


cdef struct Indicator:
    int size  # its members that can win
    double reach  # how often they can be chosen, together
    bint hurts, helps


@cython.final
@cython.no_gc
cdef class Indicators:
    cdef Arena arena
    cdef Flat flat
    cdef Shape shape
    cdef Indicator* indicator
    cdef Lists holding  # offer that can win -> the indicators that it is a member of
    cdef int* leader  # indicator -> the first such member, or -1
    cdef Lists led  # the reverse
    cdef char* needed  # offer -> whether a minimum may call for it, even if it serves nobody
    cdef double* charge  # offer -> the costs of the substituted indicators that it is a member of

    def __init__(self, Flat flat, Arena arena):
        self.flat, self.shape, self.arena = flat, flat.shape, arena

    cdef int find_needed(self) except -1 nogil:
        cdef int n, k
        self.needed = self.arena.flags(self.shape.offers)
        self.indicator = <Indicator*>self.arena.take(self.shape.indicators * sizeof(Indicator))
        for n in range(self.shape.offers):
            self.needed[n] = self.has_term(n, -1)
        for n in range(self.shape.indicators):
            self.indicator[n].helps = self.has_term(self.shape.offers + n, -1)
            self.indicator[n].hurts = self.has_term(self.shape.offers + n, 1) or self.shape.indicator_cost[n] > 0
            for k in range(self.shape.first_member[n], self.shape.first_member[n + 1]):
                self.needed[self.shape.member[k]] |= self.indicator[n].helps
        return 0

    cdef bint has_term(self, int variable, int sign) noexcept nogil:
        cdef int n
        for n in range(self.shape.first_term[variable], self.shape.first_term[variable + 1]):
            if sign * self.shape.term_amount[n] > 0 and is_in_force(self.flat, self.shape.term_row[n]):
                return True
        return False

    cdef int build(self, const char* live, const int* most, Control control) except -1 nogil:
        cdef int count = self.shape.indicators, pairs = self.shape.first_member[count], n, k, offer
        cdef int* member = self.arena.filled(pairs, -1)
        cdef int* owner = self.arena.ints(pairs)
        cdef int* holders = self.arena.ints(self.shape.keys + 1) + 1
        cdef Indicator* own
        self.charge, self.leader = self.arena.doubles(self.shape.offers), self.arena.filled(count, -1)
        for n in range(count):
            own = self.indicator + n
            for k in reversed(range(self.shape.first_member[n], self.shape.first_member[n + 1])):
                offer = self.shape.member[k]
                if live[offer] and (own.hurts or own.helps):
                    member[k], owner[k], self.leader[n] = offer, n, offer
                    own.size, own.reach = own.size + 1, own.reach + most[offer]
                    self.count_keys(offer, holders, 1, own)
            for k in range(self.shape.first_member[n], self.shape.first_member[n + 1]):
                if member[k] >= 0:
                    self.count_keys(member[k], holders, -1, own)
            if own.reach == 1 and not control.uses(INDICATOR_SUBSTITUTION):
                own.reach = 2
            for k in range(self.shape.first_member[n], self.shape.first_member[n + 1] if own.reach == 1 else 0):
                self.charge[self.shape.member[k]] += self.shape.indicator_cost[n]
        self.arena.group(&self.holding, self.shape.offers, member, owner, pairs)
        self.arena.group(&self.led, self.shape.offers, self.leader, NULL, count)
        return control.spend(20 * pairs)

    cdef void count_keys(self, int offer, int* holders, int step, Indicator* own) noexcept nogil:
        """On the way down, a key that all the members hold limits their reach."""
        cdef int n, key
        for n in range(self.shape.start[offer], self.shape.start[offer + 1] + 1):
            key = self.shape.key[n] if n < self.shape.start[offer + 1] else self.shape.group[offer]
            if step < 0 <= key and holders[key] == own.size:
                own.reach = min(own.reach, <double>self.shape.key_limit[key])
            holders[key] += step

    cdef inline bint is_stated(self, int n) noexcept nogil:
        """As a variable of its own."""
        return self.indicator[n].reach > 1

    cdef bint holds(self, int n, int offer) noexcept nogil:
        cdef int k
        for k in range(self.holding.start[offer], self.holding.start[offer + 1]):
            if self.holding.item[k] == n:
                return True
        return False

    cdef int smallest_over(self, const int* offers, int count) noexcept nogil:
        """Of the indicators that must be 1 if any of these offers is chosen; or -1."""
        cdef int best = -1, place, n, k
        for place in range(self.holding.start[offers[0]], self.holding.start[offers[0] + 1]):
            n = self.holding.item[place]
            if self.is_stated(n) and self.indicator[n].hurts:
                for k in range(count):
                    if not self.holds(n, offers[k]):
                        break
                else:
                    best = n if best < 0 or self.indicator[n].size < self.indicator[best].size else best
        return best

    cdef double cost_led_by(self, int offer, const int* chosen) noexcept nogil:
        """What is due for the indicators that it leads, if each offer is chosen so often."""
        cdef double cost = 0
        cdef int place, n, k
        for place in range(self.led.start[offer], self.led.start[offer + 1]):
            n = self.led.item[place]
            for k in range(self.shape.first_member[n], self.shape.first_member[n + 1]):
                if self.holds(n, self.shape.member[k]) and chosen[self.shape.member[k]]:
                    cost += self.shape.indicator_cost[n]
                    break
        return cost
