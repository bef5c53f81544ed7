# A valuation's best hyperedge at given prices, found without visiting the others.
#
# A weight is linear in each task's trust. Whatever the other tasks get, a task's best candidate is
# therefore a corner of the lower convex hull of (trust, price).


cdef struct Corner:
    int item
    double level  # the trust, or its logarithm in the short form
    double trust
    double cost
    double slope  # of the hull up to this corner


cdef void marginal_range(const double* table, int size, int bit, double* low, double* high) noexcept nogil:
    """The least and the most that setting `bit` adds, anywhere in the table."""
    cdef double step, least = INFINITY, most = -INFINITY
    cdef int block = 0, subset
    while block < size:
        for subset in range(block, block + bit):
            step = table[subset + bit] - table[subset]
            least, most = min(least, step), max(most, step)
        block += 2 * bit
    low[0], high[0] = least, most


@cython.final
cdef class OnDemand(Source):
    cdef double* trust  # by item
    cdef double* level
    cdef Corner* corners
    cdef Corner** first  # slot by slot, the corners still in the running
    cdef Corner** last
    cdef Corner** picked
    cdef double* box  # the weight with each task at its first or last corner, then its contractions
    cdef double record

    cdef int build(self, Arena arena) except -1 nogil:
        cdef int slot, owner, origin, entry, item, longest = self.problem.longest, most = 0
        Source.build(self, arena)
        self.trust, self.level = arena.doubles(self.problem.items), arena.doubles(self.problem.items)
        for slot in range(self.problem.slots):
            owner = self.problem.slot_owner[slot]
            origin = self.problem.origin[owner]
            entry = self.problem.shape.start[origin] + slot - self.problem.first_slot[owner]
            for item in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
                self.trust[item] = trust_in(self.problem.flat, entry, self.problem.row_origin[self.problem.pool[item]])
                self.level[item] = self.trust[item]
                if self.problem.worth.form[origin].table == NULL and slot_count(self.problem, owner) > 1:
                    self.level[item] = log(self.trust[item])
            item = self.problem.first_candidate[slot + 1]
            most = max(most, item - self.problem.first_candidate[self.problem.first_slot[owner]])
            self.control.spend(20 * (item - self.problem.first_candidate[slot]))
        self.corners = <Corner*>arena.take(most * sizeof(Corner))
        self.first = <Corner**>arena.take(3 * longest * sizeof(Corner*))
        self.last, self.picked = self.first + longest, self.first + 2 * longest
        self.box = arena.doubles(2 * min(self.problem.worth.table_size, 1 << min(longest, <int>LARGEST_TABLE)))
        return 0

    cdef double best(self, int valuation, const double* price, const word* open) except? -1 nogil:
        cdef const Form* form = &self.problem.worth.form[self.problem.origin[valuation]]
        cdef int slot = self.problem.first_slot[valuation], size = slot_count(self.problem, valuation), n
        cdef Corner* spare = self.corners
        self.magnitude = 0
        self.record = -INFINITY
        self.control.spend(10 * (self.problem.first_candidate[slot + size] - self.problem.first_candidate[slot]))
        if size == 1:
            return self.best_single(slot, form.joint, price, open)
        for n in range(size):
            self.first[n] = spare
            spare = self.hull(slot + n, form.single[n] if form.table == NULL else 0, price, open, spare)
            self.last[n] = spare - 1
        if form.table == NULL:
            self.sweep(size, form.joint)
        else:
            self.fill_box(form.table, size)
            while size > 5 and self.trim(size):
                self.fill_box(form.table, size)
            self.descend(size - 1, self.box, 0, size)
        return self.record

    cdef double best_single(self, int slot, double value, const double* price, const word* open) noexcept nogil:
        cdef double gain
        cdef int item
        for item in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
            gain = value * self.trust[item] - price[self.problem.pool[item]]
            if gain > self.record and has_bit(open, item):
                self.record, self.choice[0] = gain, item
        self.magnitude = fabs(self.record)
        return self.record

    cdef Corner* hull(
        self, int slot, double single, const double* price, const word* open, Corner* base
    ) noexcept nogil:
        """Writes the lower hull of (level, price less the task's own worth) from `base`, and returns its end."""
        cdef Corner* top = base - 1
        cdef double cost, level, slope, largest = 0
        cdef int item
        for item in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
            if not has_bit(open, item):
                continue
            level, cost = self.level[item], price[self.problem.pool[item]] - single * self.trust[item]
            largest = max(largest, fabs(cost))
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
            top[0] = Corner(item, level, self.trust[item], cost, slope)
        self.magnitude += largest
        return top + 1

    cdef int sweep(self, int size, double joint) except -1 nogil:
        """The best choice in the short form: joint * exp(sum of levels) - sum of costs.

        That is convex in the two sums, so at the optimum every task's corner is the best for one common
        slope, which is the product term itself and lies between 0 and `joint`. Raising the slope from 0
        passes through all such choices.
        """
        cdef Corner** at = self.first
        cdef double product, cost, slope
        cdef int n, moving
        for n in range(size):
            while at[n] < self.last[n] and at[n][1].cost <= at[n].cost:
                at[n] += 1
        while True:
            product, cost, slope, moving = joint, 0, joint, -1
            for n in range(size):
                product *= at[n].trust
                cost += at[n].cost
                if at[n] < self.last[n] and at[n][1].slope <= slope:
                    slope, moving = at[n][1].slope, n
            if product - cost > self.record:
                self.record = product - cost
                for n in range(size):
                    self.choice[n] = at[n].item
            if moving < 0:
                return 0
            at[moving] += 1
            if size > 100:
                self.control.spend(size)

    cdef void fill_box(self, const double* table, int size) noexcept nogil:
        cdef double* box = self.box
        cdef double low, high, failed, done
        cdef int n, bit, block, subset
        memcpy(box, table, sizeof(double) << size)
        for n in range(size):
            bit, low, high, block = 1 << n, self.first[n].trust, self.last[n].trust, 0
            while block < 1 << size:
                for subset in range(block, block + bit):
                    failed, done = box[subset], box[subset + bit]
                    box[subset], box[subset + bit] = (1 - low) * failed + low * done, (1 - high) * failed + high * done
                block += 2 * bit

    cdef void contenders(self, int n, const double* box, int size, Corner** first, Corner** last) noexcept nogil:
        """A corner is best only where the task's marginal worth lies between the slopes on either side of it.

        The marginal worth is multilinear in the other tasks' trust, so its extremes are at the box's corners.
        """
        cdef double low, high, span = self.last[n].trust - self.first[n].trust
        first[0], last[0] = self.first[n], self.last[n]
        if span > 0:
            marginal_range(box, size, 1 << n, &low, &high)
            while first[0] < last[0] and first[0][1].slope * span < low:
                first[0] += 1
            while first[0] < last[0] and last[0].slope * span > high:
                last[0] -= 1

    cdef int trim(self, int size) except -1 nogil:
        """Drops the corners that cannot be best, and says whether there were any."""
        cdef Corner* first
        cdef Corner* last
        cdef bint smaller = False
        cdef int n
        for n in range(size):
            self.contenders(n, self.box, 1 << size, &first, &last)
            smaller |= last - first < self.last[n] - self.first[n]
            self.first[n], self.last[n] = first, last
        self.control.spend(size << size)
        return smaller

    cdef int descend(self, int n, double* box, double paid, int size) except -1 nogil:
        """Tries the corners of task n, and then of those below it. The depth is at most LARGEST_TABLE."""
        cdef int half = 1 << n, subset
        cdef double* rest = box + 2 * half
        cdef double share, span = self.last[n].trust - self.first[n].trust
        cdef Corner* corner
        cdef Corner* last
        self.contenders(n, box, 2 * half, &corner, &last)
        while corner <= last:
            self.picked[n] = corner
            share = (corner.trust - self.first[n].trust) / span if span > 0 else 0
            for subset in range(half):
                rest[subset] = (1 - share) * box[subset] + share * box[half + subset]
            if n:
                self.descend(n - 1, rest, paid + corner.cost, size)
            elif rest[0] - paid - corner.cost > self.record:
                self.record = rest[0] - paid - corner.cost
                for subset in range(size):
                    self.choice[subset] = self.picked[subset].item
            corner += 1
        return self.control.spend(20 * half) if n > 2 else 0
