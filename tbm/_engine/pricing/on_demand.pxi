# A valuation's best hyperedge at given prices, found without visiting the others.
#
# A weight is linear in each task's trust. Whatever the other tasks get, a task's best candidate is
# therefore a corner of the lower convex hull of (trust, price).


@cython.final
cdef class OnDemand(Source):
    cdef double* trust  # by item
    cdef double* level
    cdef Corner* corners
    cdef Corner** first  # slot by slot, the corners still in the running
    cdef Corner** last
    cdef PartsPricer parts_pricer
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
                if self.problem.worth.form[origin].parts == NULL and slot_count(self.problem, owner) > 1:
                    self.level[item] = log(self.trust[item])
            item = self.problem.first_candidate[slot + 1]
            most = max(most, item - self.problem.first_candidate[self.problem.first_slot[owner]])
            self.control.spend(20 * (item - self.problem.first_candidate[slot]))
        self.corners = <Corner*>arena.take(most * sizeof(Corner))
        self.first = <Corner**>arena.take(2 * longest * sizeof(Corner*))
        self.last = self.first + longest
        if self.problem.worth.scratch_size:
            with gil:
                self.parts_pricer = PartsPricer(self.problem.worth, arena, self.control)
            self.parts_pricer.build(longest, most)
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
            spare = self.hull(slot + n, form.single[n] if form.parts == NULL else 0, price, open, spare)
            self.last[n] = spare - 1
        if form.parts != NULL:
            if form.parts.table == NULL:  # a search of diagrams can be off by twice as much
                self.magnitude += self.magnitude + form.ceiling
            return self.parts_pricer.best(form, size, self.first, self.last, self.choice)
        self.sweep(size, form.joint)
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
