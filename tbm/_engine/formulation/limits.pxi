# How often each offer can be chosen, and the rows that a market's limits and requirements add to its cliques.

cdef enum:
    PLENTY = 1 << 30  # slices: more than any limit admits


@cython.final
@cython.no_gc
cdef class Limits:
    # They are numbered as the keys, then the resources, and then the requirements.
    cdef Arena arena
    cdef Flat flat
    cdef Shape shape
    cdef int count
    cdef int* most  # offer -> how often it can be chosen
    cdef int* demand  # task -> the most slices that its valuations can take, or PLENTY
    cdef Matrix terms  # offer -> the limits that could stop it, cliques aside, and its requirement
    cdef bint infeasible  # whether a requirement has no valuation that can win

    def __init__(self, Flat flat, Arena arena):
        self.flat, self.shape, self.arena = flat, flat.shape, arena
        self.count = self.shape.keys + self.shape.resources + self.shape.requirements

    cdef int find_most(self) except -1 nogil:
        """By each limit alone."""
        cdef int offer, n
        cdef double most
        self.most = self.arena.filled(self.shape.offers, 1)
        for offer in range(self.shape.offers if self.shape.limited else 0):
            most = INFINITY if self.shape.group[offer] < 0 else self.shape.key_limit[self.shape.group[offer]]
            for n in range(self.shape.start[offer], self.shape.start[offer + 1]):
                most = min(most, <double>self.shape.key_limit[self.shape.key[n]])
            for n in range(self.shape.first_use[offer], self.shape.first_use[offer + 1]):
                most = min(most, <double>(
                    <int64_t>self.shape.resource_limit[self.shape.use_row[n]] // <int64_t>self.shape.use_amount[n]
                ))
            self.most[offer] = <int>most
        return 0

    cdef int build(self, const char* live, int* wanted) except -1 nogil:
        """`wanted` counts each task's live valuations."""
        self.terms.start, self.demand = self.arena.ints(self.shape.offers + 1), wanted
        if self.shape.limited:
            self.narrow_by_trade(live)
            self.find_infeasible(live)
            self.write_terms(live)
        return 0

    cdef int narrow_by_trade(self, const char* live) except -1 nogil:
        """A valuation needs a slice of each task, and a bid a taker for each slice.

        Under free disposal a copy of a bid could but add cost unless one of its slices has a taker.
        """
        cdef int* supply = self.arena.ints(self.shape.tasks)
        cdef int offer, entry, task, least, most
        self.demand = self.arena.ints(self.shape.tasks)
        for entry in reversed(range(self.shape.entries)):
            offer, task = self.shape.owner[entry], self.shape.task[entry]
            if live[offer] and offer >= self.shape.valuations:
                supply[task] = min(supply[task] + self.most[offer], <int>PLENTY)
            elif live[offer]:
                self.most[offer] = min(self.most[offer], supply[task])
        for entry in range(self.shape.first_slice):
            offer, task = self.shape.owner[entry], self.shape.task[entry]
            if live[offer]:
                most = self.most[offer] * (1 + self.shape.backups[offer])
                self.demand[task] = min(self.demand[task] + most, <int>PLENTY)
        for offer in range(self.shape.valuations, self.shape.offers):
            least, most = PLENTY, 0
            for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                task = self.shape.task[entry]
                least, most = min(least, self.demand[task]), max(most, self.demand[task])
            self.most[offer] = min(self.most[offer], most if self.flat.free_disposal else least)
        return 0

    cdef int find_infeasible(self, const char* live) except -1 nogil:
        cdef char* possible = self.arena.flags(self.shape.requirements + 1)
        cdef int valuation
        possible[0] = True
        for valuation in range(self.shape.valuations):
            possible[1 + requirement_on(self.flat, valuation)] |= live[valuation]
        for valuation in range(self.shape.valuations):
            self.infeasible |= not possible[1 + requirement_on(self.flat, valuation)]
        return 0

    cdef int write_terms(self, const char* live) except -1 nogil:
        """Leaves out each limit that its offers keep even when all of them are chosen as often as they can be."""
        cdef size_t room = <size_t>self.shape.entries + 2 * self.shape.offers + self.shape.first_use[self.shape.offers]
        cdef double* total = self.arena.doubles(self.count)
        cdef int offer, n, first, limit, kept = 0
        self.arena.reserve(&self.terms, self.shape.offers, room)
        for offer in range(self.shape.offers):
            self.terms.start[offer + 1] = self.terms.start[offer]
            if live[offer]:
                self.list_terms(offer)
            for n in range(self.terms.start[offer], self.terms.start[offer + 1]):
                total[self.terms.index[n]] += self.terms.value[n] * self.most[offer]
        for offer in range(self.shape.offers):
            first, self.terms.start[offer] = self.terms.start[offer], kept
            for n in range(first, self.terms.start[offer + 1]):
                limit = self.terms.index[n]
                if total[limit] > self.high(limit) or self.low(limit) > 0:
                    self.terms.index[kept], self.terms.value[kept] = limit, self.terms.value[n]
                    kept += 1
        self.terms.start[self.shape.offers] = kept
        return 0

    cdef void list_terms(self, int offer) noexcept nogil:
        cdef int n, key
        for n in range(self.shape.start[offer], self.shape.start[offer + 1] + 1):
            key = self.shape.key[n] if n < self.shape.start[offer + 1] else self.shape.group[offer]
            if key >= 0 and self.shape.key_limit[key] > 1:
                self.add_term(offer, key, 1)
        for n in range(self.shape.first_use[offer], self.shape.first_use[offer + 1]):
            self.add_term(offer, self.shape.keys + self.shape.use_row[n], self.shape.use_amount[n])
        n = requirement_on(self.flat, offer)
        if n >= 0:
            self.add_term(offer, self.shape.keys + self.shape.resources + n, 1)

    cdef inline void add_term(self, int offer, int limit, double amount) noexcept nogil:
        cdef int* end = self.terms.start + offer + 1
        self.terms.index[end[0]], self.terms.value[end[0]] = limit, amount
        end[0] += 1

    cdef inline double low(self, int limit) noexcept nogil:
        return 1 if limit >= self.shape.keys + self.shape.resources else -INFINITY

    cdef inline double high(self, int limit) noexcept nogil:
        if limit < self.shape.keys:
            return self.shape.key_limit[limit]
        return INFINITY if self.low(limit) > 0 else self.shape.resource_limit[limit - self.shape.keys]

    cdef inline bint touch(self, int offer) noexcept nogil:
        return entries_in(&self.terms, offer) > 0

    cdef bint treat_alike(self, int first, int second) noexcept nogil:
        cdef int count = entries_in(&self.terms, first)
        cdef int ours = self.terms.start[first], theirs = self.terms.start[second]
        if count != entries_in(&self.terms, second) or backups_of(self.shape, first) != backups_of(self.shape, second):
            return False
        return not count or not (
            memcmp(self.terms.index + ours, self.terms.index + theirs, count * sizeof(int))
            or memcmp(self.terms.value + ours, self.terms.value + theirs, count * sizeof(double))
        )
