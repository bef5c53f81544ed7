# The market's rules as few rows as state them, and the parts that no row connects.


cdef int root_of(int* parent, int offer) noexcept nogil:
    while parent[offer] != offer:
        parent[offer] = parent[parent[offer]]
        offer = parent[offer]
    return offer


cdef inline void join(int* parent, int first, int second) noexcept nogil:
    parent[root_of(parent, first)] = root_of(parent, second)


cdef bint contains(const Lists* lists, int n, int item) noexcept nogil:
    cdef int low = lists.start[n], high = lists.start[n + 1], middle
    while high - low > 1:
        middle = (low + high) // 2
        if lists.item[middle] <= item:
            low = middle
        else:
            high = middle
    return lists.item[low] == item


@cython.final
cdef class Rows:
    # The rules of the whole market. Rows are numbered pools, then keys, then one for each valuation.
    # Each reads: accepted takers <= capacity + accepted givers. Only pools have givers.
    cdef Arena arena
    cdef Control control
    cdef Pools pools
    cdef Shape shape
    cdef int count
    cdef int* capacity
    cdef char* traded  # row -> whether it has givers, or takers that choose it among others
    cdef char* kept
    cdef char* folded  # bid -> whether it has become a unit of capacity
    cdef char* chooses  # valuation -> whether it has more than one hyperedge
    cdef Lists taken  # offer -> the rows that all its hyperedges take from
    cdef Lists takers  # row -> those offers
    cdef int part_count
    cdef Lists parts  # independent part -> its offers

    def __init__(self, Pools pools):
        self.pools, self.shape, self.arena, self.control = pools, pools.shape, pools.arena, pools.control

    cdef int build(self) except -1 nogil:
        cdef int first_own = self.pools.sources + self.shape.keys
        cdef int row
        self.count = first_own + self.shape.valuations
        self.capacity = self.arena.ints(self.count)
        self.traded = self.arena.flags(self.count)
        self.kept = self.arena.flags(self.count)
        for row in range(self.pools.sources, self.count):
            self.capacity[row] = 1
        self.fold_free_bids()
        self.list_takers()
        # A row with room for all its takers never binds. A valuation that chooses needs one row for its hyperedges.
        for row in range(self.count):
            self.kept[row] = self.traded[row] or length(&self.takers, row) > (row < first_own) * self.capacity[row]
        for row in range(self.count):
            if self.kept[row] and self.capacity[row] == 1 and not self.traded[row]:
                self.kept[row] = not self.is_implied(row)
                self.control.spend(20 * length(&self.takers, row))
        return self.split()

    cdef int fold_free_bids(self) except -1 nogil:
        """A bid for one task that costs nothing and excludes nothing is taken exactly when its slice is needed."""
        cdef int* sharing = self.arena.ints(self.shape.keys)
        cdef int bid, entry, group
        self.folded = self.arena.flags(self.shape.offers)
        for bid in range(self.shape.valuations, self.shape.offers):
            if self.pools.live[bid]:
                for entry in range(self.shape.start[bid], self.shape.start[bid + 1]):
                    sharing[self.shape.key[entry]] += 1
                if self.shape.group[bid] >= 0:
                    sharing[self.shape.group[bid]] += 1
        for bid in range(self.shape.valuations, self.shape.offers):
            entry, group = self.shape.start[bid], self.shape.group[bid]
            if self.pools.live[bid] and self.pools.flat.money[bid] == 0 and self.shape.start[bid + 1] == entry + 1:
                if sharing[self.shape.key[entry]] == 1 and (group < 0 or sharing[group] == 1):
                    self.folded[bid] = True
                    self.capacity[self.pools.pool[self.pools.source(entry)]] += 1
        return 0

    cdef int list_takers(self) except -1 nogil:
        cdef int sources = self.pools.sources, most = 2 * (self.shape.entries + self.shape.offers)
        cdef int* row = self.arena.ints(most)
        cdef int* taker = self.arena.ints(most)
        cdef char* chosen_among = self.arena.flags(self.shape.tasks)
        cdef int offer, entry, task, pool, n, count = 0
        self.taken.start, self.taken.item = self.arena.ints(self.shape.offers + 1), row
        self.chooses = self.arena.flags(self.shape.offers)
        for offer in range(self.shape.offers):
            if self.pools.live[offer] and not self.folded[offer]:
                self.chooses[offer] = offer < self.shape.valuations and self.pools.has_choice(offer)
                for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    task = self.shape.task[entry]
                    row[count] = sources + self.shape.key[entry]
                    count += 1
                    if offer >= self.shape.valuations:
                        pool = self.pools.pool[self.pools.source(entry)]
                        if pool >= 0:
                            self.traded[pool] = True
                    elif self.chooses[offer]:
                        chosen_among[task] = True
                    else:
                        row[count] = self.pools.first_of(task)
                        count += 1
                if self.shape.group[offer] >= 0:
                    row[count] = sources + self.shape.group[offer]
                    count += 1
                if self.chooses[offer]:
                    row[count] = sources + self.shape.keys + offer
                    count += 1
                for n in range(self.taken.start[offer], count):
                    taker[n] = offer
                self.control.spend(4 * (count - self.taken.start[offer]))
            self.taken.start[offer + 1] = count
        for task in range(self.shape.tasks):
            if chosen_among[task]:
                for n in range(self.pools.of_task.start[task], self.pools.of_task.start[task + 1]):
                    self.traded[self.pools.of_task.item[n]] = True
        return self.arena.group(&self.takers, self.count, row, taker, count)

    cdef bint is_implied(self, int row) noexcept nogil:
        """Whether another kept row also admits at most one offer, among offers that include all of this row's."""
        cdef int first = self.takers.start[row], end = self.takers.start[row + 1]
        cdef int rarest = self.takers.item[first]
        cdef int n, place, other
        for n in range(first, end):
            if length(&self.taken, self.takers.item[n]) < length(&self.taken, rarest):
                rarest = self.takers.item[n]
        for place in reversed(range(self.taken.start[rarest], self.taken.start[rarest + 1])):
            other = self.taken.item[place]
            if other == row or not self.kept[other] or self.traded[other] or self.capacity[other] != 1:
                continue
            if length(&self.takers, other) >= end - first:
                n = first
                while n < end and contains(&self.takers, other, self.takers.item[n]):
                    n += 1
                if n == end:
                    return True
        return False

    cdef int split(self) except -1 nogil:
        """Offers that no chain of rows connects cannot affect each other, so their optima add up."""
        cdef int offers = self.shape.offers
        cdef int* parent = self.arena.ints(offers)
        cdef int* part = self.arena.filled(offers, -1)
        cdef int offer, row, task, n, first
        for offer in range(offers):
            parent[offer] = offer
        for row in range(self.count):
            if self.kept[row]:
                for n in range(self.takers.start[row] + 1, self.takers.start[row + 1]):
                    join(parent, self.takers.item[n], self.takers.item[n - 1])
                self.control.spend(4 * length(&self.takers, row))
        for task in range(self.shape.tasks):
            if self.pools.wanted[task] and self.traded[self.pools.first_of(task)]:
                first = -1
                for n in range(self.pools.entries.start[task], self.pools.entries.start[task + 1]):
                    offer = self.shape.owner[self.pools.entries.item[n]]
                    if self.pools.live[offer] and not self.folded[offer]:
                        if first < 0:
                            first = offer
                        join(parent, offer, first)
                self.control.spend(4 * length(&self.pools.entries, task))
        for offer in range(offers):
            if self.pools.live[offer] and not self.folded[offer]:
                first = root_of(parent, offer)
                if part[first] < 0:
                    part[first] = self.part_count
                    self.part_count += 1
                part[offer] = part[first]
        return self.arena.group(&self.parts, self.part_count, part, NULL, offers)
