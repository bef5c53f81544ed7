# Secants of a convex weight, as in spatial branch and bound (Falk and Soland, 1969), for long all-or-nothing bundles.
#
# Such a bundle weighs joint * exp(level), where the level adds up the logarithms of its trust. That is convex, so on
# an interval of levels the secant lies above it, and the secant is a sum over the tasks. Outside the interval the
# secant lies below, so nothing need hold the level inside: an allocation found there is truly worth as much or more.


cdef Secant secant_over(double joint, double low, double high) noexcept nogil:
    """A level of minus infinity is raised to where the secant has fallen below 0, and so below the true weight."""
    cdef double top = joint * exp(high), slope = 0
    if top == 0:
        return Secant(True, 0, 0, 0)
    if low > -INFINITY:
        slope = top if high - low < 1e-9 else -top * expm1(low - high) / (high - low)
    return Secant(True, slope, top - slope * high, high - 1 - top / slope if slope > 0 else 0)


@cython.final
@cython.no_gc
cdef class SecantGroups:
    # Group 0 has all the offers that no chain of tasks or conflicts ties to a bundle that is bounded by secants.
    cdef Arena arena
    cdef Shape shape
    cdef Pools pools
    cdef Symmetry symmetry
    cdef int count
    cdef Lists offers  # by group
    cdef Lists bundles  # group -> its valuations that have secants
    cdef char* additive  # valuation -> whether its weight is, or is taken as, a sum over its tasks
    cdef char* tied  # task -> whether a bid on it names another task too, or excludes another bid

    def __init__(self, Symmetry symmetry):
        self.symmetry, self.pools, self.shape, self.arena = symmetry, symmetry.pools, symmetry.shape, symmetry.arena

    cdef int build(self, int long_bundle, double outlier) except -1 nogil:
        """A value above `outlier` is not spread over the bids, so that it can be set aside once it is decided."""
        cdef int offers = self.shape.offers, valuations = self.shape.valuations, offer, found = 0
        cdef int* group = self.arena.ints(offers)
        cdef int* has_secant = self.arena.filled(valuations, -1)
        self.additive, self.count = self.arena.flags(valuations), 1
        self.find_tied()
        for offer in range(0 if self.pools.flat.listed else valuations):
            self.additive[offer] = tasks_in(self.shape, offer) == 1 and self.pools.flat.money[offer] <= outlier
            self.additive[offer] &= not backups_of(self.shape, offer)
            if tasks_in(self.shape, offer) >= long_bundle and self.needs_secants(offer, long_bundle):
                has_secant[offer], found = 0, found + 1
        if found and is_on(SECANTS):
            self.separate(group, has_secant)
        self.arena.group(&self.bundles, self.count, has_secant, NULL, valuations)
        return self.arena.group(&self.offers, self.count, group, NULL, offers)

    cdef bint needs_secants(self, int valuation, int long_bundle) noexcept nogil:
        """Pricing copes well enough where few tasks have a choice, or where no bid ties one task to another."""
        cdef const Form* form = &self.symmetry.worth.form[valuation]
        cdef int entry, choices = 0
        cdef bint tied = False
        if self.symmetry.copies[valuation] != 1 or form.parts != NULL or form.joint == 0:
            return False
        if backups_of(self.shape, valuation):
            return False
        for entry in range(self.shape.start[valuation], self.shape.start[valuation + 1]):
            choices += self.pools.count[self.shape.task[entry]] > 1
            tied |= self.tied[self.shape.task[entry]]
        return tied and choices >= long_bundle

    cdef int find_tied(self) except -1 nogil:
        cdef int bid, slice
        self.tied = self.arena.flags(self.shape.tasks)
        for bid in range(self.shape.valuations, self.shape.offers):
            if self.pools.live[bid] and (tasks_in(self.shape, bid) > 1 or length(&self.symmetry.merging.cliques, bid)):
                for slice in range(self.shape.start[bid], self.shape.start[bid + 1]):
                    self.tied[self.shape.task[slice]] = True
        return 0

    cdef int separate(self, int* group, int* has_secant) except -1 nogil:
        """Each secant costs a solve of its whole group, so the bundles must be few and the rest of it not far larger.

        Nor may it have a valuation that can be served several times, which may need an enumeration.
        """
        cdef int* component = self.arena.ints(self.shape.offers)
        cdef int count = find_market_components(self.pools, component), offer, n
        cdef int* bundles = self.arena.ints(count)  # these four are by component
        cdef int* own = self.arena.ints(count + 1) + 1
        cdef char* repeated = self.arena.flags(count)
        cdef int64_t* balance = <int64_t*>self.arena.take(count * sizeof(int64_t))
        for offer in range(self.shape.valuations):
            n = component[offer]
            if n >= 0:
                repeated[n] |= self.symmetry.copies[offer] > 1 and not self.symmetry.is_merged(offer)
                bundles[n] += has_secant[offer] == 0
                balance[n] += tasks_in(self.shape, offer) * (10 if has_secant[offer] == 0 else -1)
        for n in range(count):
            if 0 < bundles[n] <= MOST_SECANTS and balance[n] > 0 and not repeated[n]:
                own[n], self.count = self.count, self.count + 1
                self.pools.control.note(SECANTS, bundles[n])
        for offer in range(self.shape.offers):
            group[offer] = own[component[offer]]
            if offer < self.shape.valuations and has_secant[offer] == 0:
                has_secant[offer] = group[offer] if group[offer] else -1
                self.additive[offer] |= group[offer] > 0
        return 0
