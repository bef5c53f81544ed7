# Long all-or-nothing bundles without a hyperedge for each combination.
#
# Such a bundle weighs joint * exp(level), where the level adds up the logarithms of its trust. That is convex, so
# on an interval of levels the chord lies above it, and the chord is a sum over the tasks. Outside the interval the
# chord lies below, so nothing need hold the level inside: an allocation found there is truly worth as much or more.

cdef enum:
    MOST_CHORDS = 3  # in one group of offers: the boxes of levels multiply


cdef Chord chord_over(double joint, double low, double high) noexcept nogil:
    """A level of minus infinity is raised to where the chord has fallen below 0, and so below the true weight."""
    cdef double top = joint * exp(high), slope = 0
    if top == 0:
        return Chord(True, 0, 0, 0)
    if low > -INFINITY:
        slope = top if high - low < 1e-9 else -top * expm1(low - high) / (high - low)
    return Chord(True, slope, top - slope * high, high - 1 - top / slope if slope > 0 else 0)


@cython.final
@cython.no_gc
cdef class Groups:
    # Group 0 has all the offers that no chain of tasks or conflicts ties to a bundle that is bounded by chords.
    cdef Arena arena
    cdef Shape shape
    cdef Pools pools
    cdef Twins twins
    cdef int count
    cdef Lists offers  # by group
    cdef Lists bundles  # group -> its valuations that have chords
    cdef char* additive  # valuation -> whether its weight is, or is taken as, a sum over its tasks
    cdef char* tied  # task -> whether a bid on it names another task too, or excludes another bid

    def __init__(self, Twins twins):
        self.twins, self.pools, self.shape, self.arena = twins, twins.pools, twins.shape, twins.arena

    cdef int build(self, int long_bundle, double giant) except -1 nogil:
        """A value above `giant` is not spread over the bids, so that it can be set aside once it is decided."""
        cdef int offers = self.shape.offers, valuations = self.shape.valuations, offer, found = 0
        cdef int* group = self.arena.ints(offers)
        cdef int* chorded = self.arena.filled(valuations, -1)
        self.additive, self.count = self.arena.flags(valuations), 1
        self.find_tied()
        for offer in range(0 if self.pools.flat.listed else valuations):
            self.additive[offer] = tasks_in(self.shape, offer) == 1 and self.pools.flat.money[offer] <= giant
            self.additive[offer] &= not backups_of(self.shape, offer)
            if tasks_in(self.shape, offer) >= long_bundle and self.needs_chords(offer, long_bundle):
                chorded[offer], found = 0, found + 1
        if found:
            self.separate(group, chorded)
        self.arena.group(&self.bundles, self.count, chorded, NULL, valuations)
        return self.arena.group(&self.offers, self.count, group, NULL, offers)

    cdef bint needs_chords(self, int valuation, int long_bundle) noexcept nogil:
        """Pricing copes well enough where few tasks have a choice, or where no bid ties one task to another."""
        cdef const Form* form = &self.twins.worth.form[valuation]
        cdef int entry, choices = 0
        cdef bint tied = False
        if self.twins.copies[valuation] != 1 or form.parts != NULL or form.joint == 0:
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
            if self.pools.live[bid] and (tasks_in(self.shape, bid) > 1 or length(&self.twins.exclusions.cliques, bid)):
                for slice in range(self.shape.start[bid], self.shape.start[bid + 1]):
                    self.tied[self.shape.task[slice]] = True
        return 0

    cdef int separate(self, int* group, int* chorded) except -1 nogil:
        """Each chord costs a solve of its whole group, so the bundles must be few and the rest of it not far larger.

        Nor may it have a valuation that can be served several times, which may need a survey.
        """
        cdef int offers = self.shape.offers, offer, task, n, first, root
        cdef int* parent = self.arena.numbers(offers)
        cdef int* bundles = self.arena.ints(offers)  # by root
        cdef char* repeated = self.arena.flags(offers)
        cdef int* holder = self.arena.filled(self.pools.limits.count, -1)
        cdef const Matrix* limits = &self.pools.limits.terms
        cdef long* balance = <long*>self.arena.take(offers * sizeof(long))
        for task in range(self.shape.tasks):
            first = -1
            for n in range(self.pools.entries.start[task], self.pools.entries.start[task + 1]):
                offer = self.shape.owner[self.pools.entries.item[n]]
                if self.pools.live[offer]:
                    first = offer if first < 0 else first
                    join(parent, first, offer)
                    join(parent, self.twins.exclusions.cluster[offer], offer)
        for offer in range(offers):
            for n in range(limits.start[offer], limits.start[offer + 1]):
                if holder[limits.index[n]] >= 0:
                    join(parent, holder[limits.index[n]], offer)
                holder[limits.index[n]] = offer
        for offer in range(self.shape.valuations):
            root = root_of(parent, offer)
            repeated[root] |= self.twins.copies[offer] > 1 and not self.twins.is_merged(offer)
            bundles[root] += chorded[offer] == 0
            balance[root] += tasks_in(self.shape, offer) * (10 if chorded[offer] == 0 else -1)
        for offer in range(offers):
            root = root_of(parent, offer)
            if root == offer and 0 < bundles[root] <= MOST_CHORDS and balance[root] > 0 and not repeated[root]:
                group[root], self.count = self.count, self.count + 1
            group[offer] = group[root]
            if offer < self.shape.valuations and chorded[offer] == 0:
                chorded[offer] = group[root] if group[root] else -1
                self.additive[offer] |= group[root] > 0
        return 0
