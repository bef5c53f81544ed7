# Surrogate rows (Glover, 1968) for knapsacks that share their items, as in Martello and Toth's multiple knapsack.
#
# Where it costs the same whoever does a task, to branch on one bid only moves the load to another. So the bids of
# such a pool are counted by one variable, which is branched on first, and the knapsacks are added up to one row over
# those counts. If the pool is all of its task, the valuations that draw on it take the place of the count.
# A sum of rows holds for every allocation.


cdef struct PoolSize:
    # What a family of knapsacks has for the bids of one pool.
    int family
    int next  # of the same pool, or -1
    int bids
    double amount


@cython.final
@cython.no_gc
cdef class Surrogates:
    # A family is knapsacks that agree on the amounts of the pools that they share, and goes by its first.
    cdef Arena arena
    cdef Shape shape
    cdef Pools pools
    cdef Limits limits
    cdef Matrix members  # limit -> its offers
    cdef int* family  # by limit, or -1
    cdef int* first_size  # by pool, or -1
    cdef PoolSize* size
    cdef int sizes
    cdef int* alike  # pool -> its bids, if they cost the same and are for one slice each; otherwise negative
    cdef int* counter  # pool -> the variable that counts them, or 0

    def __init__(self, Pools pools):
        self.arena, self.shape, self.pools, self.limits = pools.arena, pools.shape, pools, pools.limits

    cdef int build(self) except -1 nogil:
        cdef int end = self.limits.first_requirement, n
        cdef Lists families
        if not self.find_alike():
            return 0
        self.arena.transpose(&self.members, self.limits.count, &self.limits.terms, NULL, self.shape.offers)
        self.family, self.first_size = self.arena.filled(end, -1), self.arena.filled(self.shape.entries, -1)
        self.size = <PoolSize*>self.arena.raw(self.members.start[end] * sizeof(PoolSize))
        self.counter = self.arena.ints(self.shape.entries)
        cdef int* seen = self.arena.filled(self.shape.entries, -1)
        for n in range(self.shape.keys, end):
            if self.is_knapsack(n, seen):
                self.join_family(n)
        self.arena.group(&families, end, self.family, NULL, end)
        for n in range(self.shape.keys, end):
            if length(&families, n) > 1 and self.has_counts(families.item + families.start[n], length(&families, n)):
                self.add_up(families.item + families.start[n], length(&families, n))
        return self.limits.rewrite()

    cdef inline int pool_of(self, int bid) noexcept nogil:
        return self.pools.pool[self.shape.start[bid]]

    cdef inline double unit(self, int limit) noexcept nogil:
        return self.shape.resource_unit[limit - self.shape.keys]

    cdef inline double amount(self, int limit, int member) noexcept nogil:
        return self.members.value[member] * self.unit(limit)

    cdef double common_unit(self, const int* limits, int count) noexcept nogil:
        cdef int64_t divisor = 0
        cdef int n
        for n in range(count):
            divisor = common_divisor(divisor, <int64_t>self.unit(limits[n]))
        return divisor

    cdef int find_alike(self) except -1 nogil:
        """Returns whether any pool has several such bids."""
        cdef int slice, bid, pool
        cdef bint found = False
        self.alike = self.arena.ints(self.shape.entries)
        for slice in range(self.shape.first_slice, self.shape.entries):
            bid, pool = self.shape.owner[slice], self.pools.pool[slice]
            if pool >= 0 and self.alike[pool] >= 0:
                self.alike[pool] += 1
                if tasks_in(self.shape, bid) > 1 or quantity_of(self.shape, slice) > 1:
                    self.alike[pool] = -1
                if self.limits.cost(bid) != self.limits.cost(self.shape.owner[pool]):
                    self.alike[pool] = -1
                found |= self.alike[pool] > 1
        return found

    cdef bint is_knapsack(self, int limit, int* seen) noexcept nogil:
        """With unequal amounts, and of bids alone, no two of which begin with the same pool."""
        cdef bint unequal = False
        cdef int n, bid
        for n in range(self.members.start[limit], self.members.start[limit + 1]):
            bid = self.members.index[n]
            if bid < self.shape.valuations or self.pool_of(bid) < 0 or seen[self.pool_of(bid)] == limit:
                return False
            seen[self.pool_of(bid)], unequal = limit, unequal or self.members.value[n] > 1
        return unequal

    cdef PoolSize* size_in(self, int family, int bid) noexcept nogil:
        """Or NULL."""
        cdef int n = self.first_size[self.pool_of(bid)]
        while n >= 0 and self.size[n].family != family:
            n = self.size[n].next
        return NULL if n < 0 else self.size + n

    cdef int join_family(self, int limit) except -1 nogil:
        """One that it agrees with, if that has at least half of its pools; otherwise its own."""
        cdef int first = self.members.start[limit], end = self.members.start[limit + 1], n, k = -1, pool
        cdef PoolSize* size
        for n in range(first, end):
            k = self.first_size[self.pool_of(self.members.index[n])]
            while k >= 0:
                if self.size[k].amount == self.amount(limit, n) and self.fits(limit, self.size[k].family):
                    break
                k = self.size[k].next
            if k >= 0 or n - first == FAMILY_TRIES:
                break
        self.family[limit] = limit if k < 0 else self.size[k].family
        for n in range(first, end):
            size = NULL if k < 0 else self.size_in(self.family[limit], self.members.index[n])
            if size == NULL:
                size, pool = self.size + self.sizes, self.pool_of(self.members.index[n])
                size[0] = PoolSize(self.family[limit], self.first_size[pool], 0, self.amount(limit, n))
                self.first_size[pool], self.sizes = self.sizes, self.sizes + 1
            size.bids += 1
        return self.pools.control.spend(20 * (end - first))

    cdef bint fits(self, int limit, int family) noexcept nogil:
        cdef int n, shared = 0
        cdef const PoolSize* size
        if self.shape.agent[self.members.index[self.members.start[limit]]] == (
            self.shape.agent[self.members.index[self.members.start[family]]]
        ):
            return False
        for n in range(self.members.start[limit], self.members.start[limit + 1]):
            size = self.size_in(family, self.members.index[n])
            if size != NULL and size.amount != self.amount(limit, n):
                return False
            shared += size != NULL
        return 2 * shared >= entries_in(&self.members, limit)

    cdef bint has_counts(self, const int* limits, int count) noexcept nogil:
        """Whether the family has most of its bids in pools that can be counted, and each bid only once."""
        cdef double capacity = 0
        cdef int n, k, bid, balance = 0, place, holders
        for n in range(count):
            capacity += self.limits.limit[limits[n]].capacity * self.unit(limits[n])
            for k in range(self.members.start[limits[n]], self.members.start[limits[n] + 1]):
                bid, holders = self.members.index[k], 0
                balance += 1 if self.is_counted(limits[0], bid) else -1
                for place in range(self.limits.terms.start[bid], self.limits.terms.start[bid + 1]):
                    if self.limits.terms.index[place] < self.limits.first_requirement:
                        holders += self.family[self.limits.terms.index[place]] == limits[0]
                if holders > 1:
                    return False
        return balance > 0 and capacity < LARGEST_SURROGATE * self.common_unit(limits, count)

    cdef inline bint is_counted(self, int family, int bid) noexcept nogil:
        return self.size_in(family, bid).bids == self.alike[self.pool_of(bid)] > 1

    cdef int add_up(self, const int* limits, int count) except -1 nogil:
        cdef int row = self.limits.add_limit(-INFINITY, 0), n, k, bid
        cdef Limit* total = self.limits.limit + row
        cdef const Limit* limit
        cdef double unit = self.common_unit(limits, count), times
        self.pools.control.note(SURROGATE_ROWS, 1)
        for n in range(count):
            limit, times = self.limits.limit + limits[n], self.unit(limits[n]) / unit
            total.high += times * limit.high
            if limit.indicator >= 0:
                self.limits.add_later(self.shape.offers + limit.indicator, row, -times * limit.capacity)
            for k in range(self.members.start[limits[n]], self.members.start[limits[n] + 1]):
                bid = self.members.index[k]
                if not self.is_counted(limits[0], bid):
                    self.limits.add_later(bid, row, times * self.members.value[k])
                elif self.shape.start[bid] == self.pool_of(bid):
                    self.add_count(self.pool_of(bid), row, times * self.members.value[k])
        return 0

    cdef int add_count(self, int pool, int row, double amount) except -1 nogil:
        cdef int task = self.shape.task[pool], n, entry, offer, total, most = 0
        cdef const Lists* entries = &self.pools.entries
        if self.pools.count[task] == 1:
            for n in range(entries.start[task], entries.start[task + 1]):
                offer = self.shape.owner[entries.item[n]]
                if offer < self.shape.valuations and self.pools.live[offer]:
                    self.limits.add_later(offer, row, amount)
                    self.limits.priority[offer] = COUNT
            return 0
        if not self.counter[pool]:
            total = self.limits.add_limit(0, 0)
            for n in range(entries.start[task], entries.start[task + 1]):
                entry = entries.item[n]
                if self.pools.pool[entry] == pool:
                    self.limits.add_later(self.shape.owner[entry], total, -1)
                    most = min(most + self.limits.most[self.shape.owner[entry]], <int>PLENTY)
            if not self.pools.flat.free_disposal:
                most = min(most, self.limits.demand[task])
            self.counter[pool] = self.limits.add_variable(Auxiliary(self.shape.owner[pool], most, 0, COUNT))
            self.limits.add_later(self.counter[pool], total, 1)
        return self.limits.add_later(self.counter[pool], row, amount)
