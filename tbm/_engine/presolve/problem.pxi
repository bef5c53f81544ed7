# One independent part of a market, laid out for the search.


cdef enum:
    GIANT = 10000  # times the typical weight


cdef struct Bitsets:
    # Set n keeps only its words that are not empty: bits[k] is word number at[k], for k in start[n]:start[n + 1].
    int* start
    int* at
    word* bits


cdef inline int slot_count(Problem problem, int offer) noexcept nogil:
    return problem.first_slot[offer + 1] - problem.first_slot[offer]


cdef double common_measure(const double* weight, int count, double unit) noexcept nogil:
    """The largest multiple of `unit` that divides every weight but for rounding, or 0."""
    cdef long long divisor = 0, units
    cdef double size
    cdef int n
    for n in range(count):
        size = fabs(weight[n])
        if not size < 1e7 * unit:
            return 0
        units = <long long>rint(size / unit)
        if fabs(units * unit - size) > 4 * DBL_EPSILON * size:
            return 0
        while units:
            divisor, units = units, divisor % units
    return divisor * unit


@cython.final
cdef class Problem:
    # One independent part, numbered from 0 and read-only once built.
    # A valuation with several hyperedges has a slot for each task, and a slot has a candidate for each pool.
    # Items, which the search accepts or rejects, are the offers (valuations first) and then the candidates.
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef Pools pools
    cdef Rows market
    cdef Worth worth
    cdef int valuations, offers, items, slots, rows, longest
    cdef double ceiling  # no welfare exceeds this
    cdef double typical  # a valuation's weight, outliers aside
    cdef bint has_giants  # valuations that dwarf the typical one
    cdef double hyperedges  # of the valuations with slots
    cdef double grain  # every welfare is a multiple of this, if it is not 0

    cdef const int* origin  # offer -> its number in the market
    cdef double* weight  # offer -> its weight: minus a bid's cost; at most this for a valuation with slots
    cdef Lists takes  # offer -> rows. For a valuation with slots, the first admits one taker
    cdef Lists gives  # offer -> rows
    cdef Lists touches  # offer -> both
    cdef int* first_slot  # by offer
    cdef int* slot_owner
    cdef int* first_candidate  # by slot, as an item. Its candidates rise in trust
    cdef int* slot  # item -> its slot, for candidates
    cdef int* pool  # item -> its row, for candidates

    # Accepted takers - accepted givers lies between floor and capacity.
    cdef int* row_origin  # row -> its number in the market
    cdef int* capacity
    cdef int* floor
    cdef int* giver_count
    cdef char* firm  # row -> whether its floor is a rule, and not just what the givers allow
    cdef char* of_bids  # row -> whether its takers are bids
    cdef Bitsets takers  # row -> items, candidates included
    cdef Bitsets givers

    def __init__(self, Rows market, Worth worth, Arena arena):
        self.market, self.worth, self.arena = market, worth, arena
        self.pools, self.flat, self.shape, self.control = market.pools, worth.flat, market.shape, market.control

    cdef int build(self, int part, int* local_row, bint free_disposal) except -1 nogil:
        """`local_row` is -1 for the market's rows that no part has numbered yet."""
        cdef size_t candidates = 0, rows = 0
        cdef int offer, origin, entry, row, size
        cdef double ways
        self.origin = self.market.parts.item + self.market.parts.start[part]
        self.offers = length(&self.market.parts, part)
        self.first_slot = self.arena.ints(self.offers + 1)
        for offer in range(self.offers):
            origin = self.origin[offer]
            size = self.shape.start[origin + 1] - self.shape.start[origin]
            self.valuations += origin < self.shape.valuations
            self.longest = max(self.longest, size)
            rows += length(&self.market.taken, origin) + size
            if self.market.chooses[origin]:
                self.slots += size
                ways = 1
                for entry in range(self.shape.start[origin], self.shape.start[origin + 1]):
                    candidates += length(&self.pools.of_task, self.shape.task[entry])
                    ways *= length(&self.pools.of_task, self.shape.task[entry])
                self.hyperedges += ways
            self.first_slot[offer + 1] = self.slots
        self.items = narrow(self.offers + candidates)
        self.row_origin = self.arena.ints(min(rows + candidates, <size_t>self.market.count))
        self.takes.item, self.gives.item = self.arena.ints(rows), self.arena.ints(rows)
        self.touches.item = self.arena.ints(rows)
        self.list_rows(local_row)
        self.list_candidates(local_row)

        self.capacity, self.floor = self.arena.ints(self.rows), self.arena.ints(self.rows)
        self.giver_count = self.arena.ints(self.rows)
        self.firm, self.of_bids = self.arena.flags(self.rows), self.arena.flags(self.rows)
        for entry in range(self.gives.start[self.offers]):
            self.giver_count[self.gives.item[entry]] += 1
        for entry in range(self.takes.start[self.valuations], self.takes.start[self.offers]):
            self.of_bids[self.takes.item[entry]] = True
        for row in range(self.rows):
            self.capacity[row] = self.market.capacity[self.row_origin[row]]
            self.firm[row] = self.giver_count[row] and not free_disposal
            self.floor[row] = -self.giver_count[row] if free_disposal else 0
        self.index_rows(&self.takers, &self.takes, self.items)
        self.index_rows(&self.givers, &self.gives, self.offers)
        self.weigh_offers()
        self.find_typical()
        self.grain = self.find_grain()
        return 0

    cdef int number_row(self, int row, int* local_row) noexcept nogil:
        if local_row[row] < 0:
            local_row[row] = self.rows
            self.row_origin[self.rows] = row
            self.rows += 1
        return local_row[row]

    cdef int list_rows(self, int* local_row) except -1 nogil:
        cdef int offer, origin, n, row, taken = 0, given = 0
        self.takes.start, self.gives.start = self.arena.ints(self.offers + 1), self.arena.ints(self.offers + 1)
        self.touches.start = self.arena.ints(self.offers + 1)
        for offer in range(self.offers):
            origin = self.origin[offer]
            for n in range(self.market.taken.start[origin], self.market.taken.start[origin + 1]):
                row = self.market.taken.item[n]
                if self.market.kept[row]:
                    self.takes.item[taken] = self.touches.item[taken + given] = self.number_row(row, local_row)
                    taken += 1
            if offer >= self.valuations:
                for n in range(self.shape.start[origin], self.shape.start[origin + 1]):
                    row = self.pools.pool[self.pools.source(n)]
                    if row >= 0:
                        self.gives.item[given] = self.touches.item[taken + given] = self.number_row(row, local_row)
                        given += 1
            self.takes.start[offer + 1], self.gives.start[offer + 1] = taken, given
            self.touches.start[offer + 1] = taken + given
            self.control.spend(4 * length(&self.touches, offer))
        return 0

    cdef int list_candidates(self, int* local_row) except -1 nogil:
        cdef Ranked* order = <Ranked*>self.arena.take(min(self.items, self.pools.sources) * sizeof(Ranked))
        cdef int offer, slot, entry, task, count, n, pool, item = self.offers
        self.slot_owner, self.first_candidate = self.arena.ints(self.slots), self.arena.ints(self.slots + 1)
        self.slot, self.pool = self.arena.ints(self.items), self.arena.ints(self.items)
        for offer in range(self.valuations):
            for slot in range(self.first_slot[offer], self.first_slot[offer + 1]):
                entry = self.shape.start[self.origin[offer]] + slot - self.first_slot[offer]
                task = self.shape.task[entry]
                count = length(&self.pools.of_task, task)
                for n in range(count):
                    pool = self.pools.of_task.item[self.pools.of_task.start[task] + n]
                    order[n] = Ranked(0 if self.flat.listed else trust_in(self.flat, entry, pool), pool)
                sort(order, count)
                self.slot_owner[slot], self.first_candidate[slot] = offer, item
                for n in range(count):
                    self.slot[item], self.pool[item] = slot, self.number_row(order[n].item, local_row)
                    item += 1
                self.control.spend(30 * count)
        self.first_candidate[self.slots] = item
        return 0

    cdef int index_rows(self, Bitsets* sets, const Lists* rows_of, int items) except -1 nogil:
        """For each row, the first `items` items that have it: offers by `rows_of`, candidates by their pool."""
        cdef int* latest = self.arena.filled(self.rows, -1)
        cdef int* end = self.arena.ints(self.rows + 2)
        cdef const int* rows
        cdef int stage, item, n, count, row
        # The first stage counts each row's words, and the second fills them.
        for stage in range(2):
            for item in range(items):
                if item < self.offers:
                    rows, count = rows_of.item + rows_of.start[item], length(rows_of, item)
                else:
                    rows, count = self.pool + item, 1
                for n in range(count):
                    row = rows[n]
                    if latest[row] != item >> 6:
                        latest[row] = item >> 6
                        end[row + 2 - stage] += 1
                    if stage:
                        sets.at[end[row + 1] - 1] = item >> 6
                        sets.bits[end[row + 1] - 1] |= <word>1 << (item & 63)
                self.control.spend(4 * count)
            if not stage:
                for row in range(self.rows):
                    end[row + 2] += end[row + 1]
                    latest[row] = -1
                sets.start, sets.at = end, self.arena.ints(end[self.rows + 1])
                sets.bits = <word*>self.arena.take(end[self.rows + 1] * sizeof(word))
        return 0

    cdef int weigh_offers(self) except -1 nogil:
        cdef int* pools = self.arena.ints(self.longest)
        cdef double* scratch = self.arena.doubles(self.worth.scratch_size + self.longest)
        cdef int offer, origin, first, n
        self.weight = self.arena.doubles(self.offers)
        for offer in range(self.offers):
            origin = self.origin[offer]
            first = self.shape.start[origin]
            if offer >= self.valuations:
                self.weight[offer] = -self.flat.money[origin]
            elif self.market.chooses[origin]:
                self.weight[offer] = self.worth.form[origin].ceiling
            else:
                for n in range(self.shape.start[origin + 1] - first):
                    pools[n] = self.pools.first_of(self.shape.task[first + n])
                self.weight[offer] = self.worth.weight(origin, pools, scratch)
                self.control.spend(10 + self.worth.scratch_size)
            self.ceiling += max(self.weight[offer], 0.0)
        return 0

    cdef void find_typical(self) noexcept nogil:
        cdef Ranked sample[24]
        cdef int n, count = 0
        for n in range(self.valuations):
            if n % (self.valuations // 24 + 1) == 0 and self.weight[n] > 0:
                sample[count] = Ranked(self.weight[n], n)
                count += 1
        sort(sample, count)
        self.typical = self.ceiling / max(self.valuations, 1)
        if count:
            self.typical = min(self.typical, 4 * sample[2 * count // 3].key)
        for n in range(self.valuations):
            self.has_giants |= self.weight[n] > GIANT * self.typical

    cdef double find_grain(self) noexcept nogil:
        """Money in whole cents, or all alike, leaves no welfare between two multiples of some amount."""
        cdef double smallest = INFINITY, largest = 0
        cdef int offer
        if self.slots or self.offers > 100000:  # beyond that, the rounding allowed above could add up
            return 0
        for offer in range(self.offers):
            if self.weight[offer] != 0:
                smallest, largest = min(smallest, fabs(self.weight[offer])), max(largest, fabs(self.weight[offer]))
        if largest < 1e-200:
            return 0
        return max(
            common_measure(self.weight, self.offers, smallest),
            common_measure(self.weight, self.offers, pow(10, floor(log10(largest)) - 6)),
        )
