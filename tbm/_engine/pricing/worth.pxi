# What each valuation is worth when only some of its tasks succeed.


cdef struct Form:
    # A valuation's weight, given the trust in each task, in one of two forms.
    const double* table  # the worth of every subset of the tasks; if NULL, the weight is
    double joint  # this (never negative) times the product of the trusts,
    const double* single  # plus these times the trusts, task by task
    double ceiling  # no weight exceeds this


cdef struct Part:
    int tasks  # bits for the positions in the bundle
    int group
    double value


cdef enum:
    UNKNOWN, CERTAIN, UNCERTAIN


@cython.final
cdef class Worth:
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef Pools pools
    cdef Form* form  # by valuation
    cdef int table_size  # of the largest table
    cdef Lists led_by  # key -> the valuations whose first entry has it
    cdef int* position  # key -> its place in the bundle at hand, from 1
    cdef word* hidden  # the subsets of that bundle that have a `partial` entry
    cdef Part* parts
    cdef Ranked* by_group
    cdef double* before
    cdef int* slice_count  # task -> its slices, and
    cdef int* slice_rank  # slice -> its place among them, where hyperedges are listed

    def __init__(self, Pools pools):
        self.pools, self.flat, self.shape = pools, pools.flat, pools.shape
        self.arena, self.control = pools.arena, pools.control

    cdef double weight(self, int valuation, const int* pools, double* scratch) noexcept nogil:
        """Of the hyperedge that draws on these pools, task by task. `scratch` has room for half a table."""
        cdef int first = self.shape.start[valuation], size = self.shape.start[valuation + 1] - first
        cdef const Form* form = &self.form[valuation]
        cdef const double* table = form.table
        cdef double trust, joint = form.joint, total = 0
        cdef int n, half, subset, place = 0
        if self.flat.listed:
            for n in range(size):
                place = place * self.slice_count[self.shape.task[first + n]] + self.slice_rank[pools[n]]
            return self.flat.weight[self.flat.first_hyperedge[valuation] + place]
        if table == NULL:
            for n in range(size):
                trust = trust_in(self.flat, first + n, pools[n])
                joint *= trust
                total += form.single[n] * trust
            return joint + total
        for n in reversed(range(size)):
            trust, half = trust_in(self.flat, first + n, pools[n]), 1 << n
            for subset in range(half):
                scratch[subset] = (1 - trust) * table[subset] + trust * table[half + subset]
            table = scratch
        return table[0]

    cdef int build(self) except -1 nogil:
        cdef int valuations = self.shape.valuations
        cdef int most_parts = valuations + self.shape.first_partial[valuations]
        cdef int* leader = self.arena.ints(valuations)
        cdef char* known = self.arena.flags(self.shape.lines)
        cdef double* single = self.arena.doubles(self.shape.first_slice)
        cdef int valuation, first, size, count, n, longest = 0
        cdef Form* form
        self.form = <Form*>self.arena.take(valuations * sizeof(Form))
        for valuation in range(valuations):
            leader[valuation] = self.shape.key[self.shape.start[valuation]]
            longest = max(longest, self.shape.start[valuation + 1] - self.shape.start[valuation])
        self.arena.group(&self.led_by, self.shape.keys, leader, NULL, valuations)
        self.position = self.arena.ints(self.shape.keys)
        self.hidden = self.arena.bits(1 << min(longest, <int>LARGEST_TABLE))
        self.parts = <Part*>self.arena.take(most_parts * sizeof(Part))
        self.by_group = <Ranked*>self.arena.take(most_parts * sizeof(Ranked))
        if self.flat.listed:
            self.slice_count, self.slice_rank = self.arena.ints(self.shape.tasks), self.arena.ints(self.pools.sources)
            for n in range(self.pools.sources):
                self.slice_rank[n] = self.slice_count[self.shape.task[self.shape.first_slice + n]]
                self.slice_count[self.shape.task[self.shape.first_slice + n]] += 1

        for valuation in range(valuations):
            if not self.pools.live[valuation]:
                continue
            first, form = self.shape.start[valuation], &self.form[valuation]
            size = self.shape.start[valuation + 1] - first
            form.single = single + first
            form.joint = form.ceiling = self.flat.money[valuation]
            if self.flat.listed:
                form.ceiling = -INFINITY
                for n in range(self.flat.first_hyperedge[valuation], self.flat.first_hyperedge[valuation + 1]):
                    form.ceiling = max(form.ceiling, self.flat.weight[n])
                size = self.flat.first_hyperedge[valuation + 1] - self.flat.first_hyperedge[valuation]
            # The front end refuses a longer bundle that has both parts and doubt.
            elif 1 < size <= LARGEST_TABLE and not self.is_certain(valuation, known):
                count = self.find_parts(valuation)
                if count and not self.add_up(valuation, count, single + first):
                    self.tabulate(valuation, count)
            self.control.spend(4 * size)
        return 0

    cdef bint is_certain(self, int valuation, char* known) noexcept nogil:
        cdef int entry, line, n
        for entry in range(self.shape.start[valuation], self.shape.start[valuation + 1]):
            line = self.shape.line[entry]
            if known[line] == UNKNOWN:
                known[line] = CERTAIN
                for n in range(self.shape.line_start[line], self.shape.line_start[line + 1]):
                    if self.flat.trust[n] != 1:
                        known[line] = UNCERTAIN
                        break
            if known[line] == UNCERTAIN:
                return False
        return True

    cdef int find_parts(self, int valuation) except -1 nogil:
        """Fills `parts` with the stated parts of the bundle, sorts them `by_group`, and counts them."""
        cdef int first = self.shape.start[valuation], end = self.shape.start[valuation + 1]
        cdef int entry, key, n, other, inner, tasks, count = 0
        for entry in range(first, end):
            self.position[self.shape.key[entry]] = entry - first + 1
        for n in range(self.shape.first_partial[valuation], self.shape.first_partial[valuation + 1]):
            self.parts[count] = Part(self.shape.partial_tasks[n], -1, self.shape.partial_value[n])
            set_bit(self.hidden, self.shape.partial_tasks[n])
            count += 1
        for entry in range(first, end):
            key = self.shape.key[entry]
            for n in range(self.led_by.start[key], self.led_by.start[key + 1]):
                other, tasks = self.led_by.item[n], 0
                if self.shape.start[other + 1] - self.shape.start[other] >= end - first:
                    continue
                for inner in range(self.shape.start[other], self.shape.start[other + 1]):
                    if not self.position[self.shape.key[inner]]:
                        break
                    tasks |= 1 << (self.position[self.shape.key[inner]] - 1)
                else:
                    if not has_bit(self.hidden, tasks):
                        self.parts[count] = Part(tasks, self.shape.group[other], self.flat.money[other])
                        count += 1
            self.control.spend(4 * length(&self.led_by, key))
        for entry in range(first, end):
            self.position[self.shape.key[entry]] = 0
        for n in range(count):
            clear_bit(self.hidden, self.parts[n].tasks)
            self.by_group[n] = Ranked(self.parts[n].group, n)
        sort(self.by_group, count)
        return count

    cdef bint add_up(self, int valuation, int count, double* single) noexcept nogil:
        """Gives the valuation the short form if its parts are single tasks that add up to no more than the whole."""
        cdef int n, place
        cdef double total = 0
        for n in range(count):
            if self.parts[n].tasks & (self.parts[n].tasks - 1):
                return False
            if n and 0 <= self.by_group[n].key == self.by_group[n - 1].key:
                return False
            place = lowest_bit(self.parts[n].tasks)
            single[place] = max(single[place], self.parts[n].value)
        for n in range(self.shape.start[valuation + 1] - self.shape.start[valuation]):
            total += single[n]
        self.form[valuation].joint -= total
        return self.form[valuation].joint >= 0

    cdef int tabulate(self, int valuation, int count) except -1 nogil:
        cdef int size = 1 << (self.shape.start[valuation + 1] - self.shape.start[valuation])
        cdef double* table = self.arena.doubles(size)
        cdef const double* base
        cdef const Part* part
        cdef int n, subset
        if size > self.table_size:
            self.table_size, self.before = size, self.arena.doubles(size)
        # The best packing, a part at a time. A group's parts all extend the packings from before that group.
        for n in range(count):
            part = &self.parts[self.by_group[n].item]
            if part.group >= 0 and (n == 0 or self.by_group[n - 1].key != part.group):
                memcpy(self.before, table, size * sizeof(double))
            base = self.before if part.group >= 0 else table
            subset = part.tasks
            while subset < size:
                table[subset] = max(table[subset], base[subset ^ part.tasks] + part.value)
                subset = (subset + 1) | part.tasks
            self.control.spend(size)
        for n in range(count):
            table[self.parts[n].tasks] = 0
        for n in range(count):
            table[self.parts[n].tasks] = max(table[self.parts[n].tasks], self.parts[n].value)
        table[size - 1] = self.flat.money[valuation]
        self.form[valuation].table = table
        for subset in range(size):
            self.form[valuation].ceiling = max(self.form[valuation].ceiling, table[subset])
        return 0
