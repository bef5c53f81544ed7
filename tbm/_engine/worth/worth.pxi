# What each valuation is worth when only some of its tasks succeed.
#
# A set is worth its best packing of stated parts, block by block, with two corrections: the whole bundle is
# worth its value, and a stated part its own, even where smaller parts inside it add up to more.


cdef enum:
    UNKNOWN, CERTAIN, UNCERTAIN


cdef bint is_symmetric(const double* table, int size, int first, int second) noexcept nogil:
    cdef int subset, both = 1 << first | 1 << second
    for subset in range(1 << size):
        if subset & both == 1 << first and table[subset] != table[subset ^ both]:
            return False
    return True


@cython.final
@cython.no_gc
cdef class Worth:
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef StatedParts stated
    cdef Diagrams diagrams
    cdef Form* form  # by valuation
    cdef int scratch_size  # the doubles that `expected_value` needs
    cdef int table_size  # the most entries of a table,
    cdef int most_vertices  # and vertices of a form
    cdef int tabulated  # the most tasks that the next two have room for
    cdef double* packed  # subset of the block at hand -> its best packing,
    cdef double* exact  # and its worth if nothing else succeeds
    cdef Ranked* order

    def __init__(self, Flat flat, Arena arena, Control control):
        self.flat, self.shape, self.arena, self.control = flat, flat.shape, arena, control
        self.stated, self.diagrams = StatedParts(self.flat, self.control), Diagrams(self.arena)

    cdef int build(self, const char* live) except -1 nogil:
        cdef int valuations = self.shape.valuations
        cdef char* known = self.arena.flags(self.shape.lines)
        cdef double* single = self.arena.doubles(self.shape.first_slice)
        cdef int valuation, first, size, n, longest = 0
        cdef Form* form
        self.form = <Form*>self.arena.take(valuations * sizeof(Form))
        for valuation in range(valuations):
            longest = max(longest, self.shape.start[valuation + 1] - self.shape.start[valuation])
        self.stated.build(self.arena, longest)
        self.order = <Ranked*>self.arena.take(longest * sizeof(Ranked))

        for valuation in range(valuations):
            if not live[valuation]:
                continue
            first, form = self.shape.start[valuation], &self.form[valuation]
            size = self.shape.start[valuation + 1] - first
            form.single = single + first
            form.joint = form.ceiling = self.flat.money[valuation]
            if self.flat.listed:
                form.joint, form.ceiling = INFINITY, -INFINITY  # here `joint` is the least weight
                for n in range(self.flat.first_hyperedge[valuation], self.flat.first_hyperedge[valuation + 1]):
                    form.joint = min(form.joint, self.flat.weight[n])
                    form.ceiling = max(form.ceiling, self.flat.weight[n])
                size = self.flat.first_hyperedge[valuation + 1] - self.flat.first_hyperedge[valuation]
            elif size > 1 and not self.is_certain(valuation, known) and self.stated.find(valuation):
                self.add_parts(form, size, single + first)
            self.control.spend(4 * size)
        self.scratch_size = max(self.table_size // 2, self.most_vertices)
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

    cdef int add_parts(self, Form* form, int size, double* single) except -1 nogil:
        """Turns an all-or-nothing form into one with the parts that were found."""
        cdef bint tied = self.stated.tie_up(size)
        cdef Tie* tie = self.stated.tie
        cdef double total = 0
        cdef const Part* part
        cdef Parts* parts
        cdef int n, task
        for n in range(self.stated.count):
            part = &self.stated.part[n]
            task = self.stated.place[part.key[0]]
            if part.group < 0 and not tie[tie[task].block].tangled and (size > SMALL_TABLE or not tied):
                single[task] = max(single[task], part.value)
        for n in range(size):
            total += single[n]
        if not tied and total <= form.joint:
            form.joint -= total
            return 0
        form.parts = parts = <Parts*>self.arena.take(sizeof(Parts))
        if size > SMALL_TABLE:
            return self.draw(form, parts, size, total)
        for n in range(size):
            tie[n].block, tie[n].bit, single[n] = 0, n, 0
        self.tabulate(0, size)
        return self.keep_table(form, parts, size, form.joint)

    cdef int tabulate(self, int block, int size) except -1 nogil:
        """Fills `packed` and `exact` for a block whose tasks have their bits, from 0."""
        cdef const Part* part
        cdef const double* base
        cdef int n, k, subset, tasks, group = -1
        cdef bint packing
        if size > self.tabulated:
            self.tabulated, self.packed, self.exact = size, self.arena.doubles(1 << size), self.arena.doubles(1 << size)
        memset(self.packed, 0, sizeof(double) << size)
        for packing in range(1, -1, -1):
            for n in range(self.stated.count):
                part, tasks = &self.stated.part[self.stated.by_group[n].item], 0
                if self.stated.tie[self.stated.place[part.key[0]]].block != block:
                    continue
                for k in range(part.size):
                    tasks |= 1 << self.stated.tie[self.stated.place[part.key[k]]].bit
                if not packing:
                    self.exact[tasks] = max(self.exact[tasks], part.value)
                    continue
                if part.group >= 0 and part.group != group:  # a group's parts all extend the packings from before it
                    memcpy(self.exact, self.packed, sizeof(double) << size)
                group, subset = part.group, tasks
                base = self.exact if group >= 0 else self.packed
                while subset < 1 << size:
                    self.packed[subset] = max(self.packed[subset], base[subset ^ tasks] + part.value)
                    subset = (subset + 1) | tasks
                self.control.spend(1 << size)
            for subset in range(1 << size):
                if packing or self.exact[subset] < 0:
                    self.exact[subset] = -1 if packing else self.packed[subset]
        return 0

    cdef int keep_table(self, Form* form, Parts* parts, int size, double value) except -1 nogil:
        cdef int subset, n
        self.exact[(1 << size) - 1], parts.table, form.joint, parts.rising = value, self.exact, 0, True
        for subset in range(1 << size):
            for n in range(size):
                parts.rising &= self.exact[subset | 1 << n] >= self.exact[subset]
            form.ceiling = max(form.ceiling, self.exact[subset])
        self.table_size = max(self.table_size, 1 << size)
        return self.arena.grow(&parts.table, sizeof(double), 1 << size, 1 << size)

    cdef int draw(self, Form* form, Parts* parts, int size, double singles) except -1 nogil:
        """Gives the form its diagrams. `singles` is the sum of `form.single`."""
        cdef int* kind = self.arena.filled(size, -1)
        cdef int* block = self.arena.ints(size)
        cdef Branch shortfall[<int>LARGEST_TABLE]
        cdef int tangled[<int>LARGEST_TABLE]
        cdef Branch branch, nothing = Branch(0, 0)
        cdef double value = form.joint
        cdef int n, k, count = 0
        parts.kind, parts.block, self.diagrams.vertices, self.diagrams.top = kind, block, 1, 0
        for n in range(size):
            block[n] = self.stated.tie[n].block
        self.draw_groups(form.single, size, kind)
        for n in range(size):
            if block[n] == n and self.stated.tie[n].tangled:
                if count == LARGEST_TABLE:
                    too_tangled()
                if self.draw_block(parts, n, size, value, kind, &shortfall[count]) == size:
                    if size <= SMALL_BLOCK:
                        return self.keep_table(form, parts, size, value)
                    singles = self.exact[(1 << size) - 1] - self.diagrams.top
                tangled[count] = n
                count += 1
        # So far, the whole bundle is worth `singles` and the best leaves.
        form.ceiling = max(value, self.diagrams.top + max(singles, 0.0))
        form.joint, parts.first_spanning = value - (singles + self.diagrams.top), self.diagrams.vertices
        for n in range(1, parts.first_spanning):
            parts.blocks += self.diagrams.vertex[n].root
        for k in range(count):
            if shortfall[k].vertex:
                for n in range(size):
                    if block[n] != tangled[k]:
                        self.diagrams.join(n, shortfall[k], nothing, &shortfall[k])
                self.diagrams.finish(shortfall[k])
        if form.joint < 0:
            branch, form.joint = Branch(0, form.joint), 0
            for n in range(size):
                self.diagrams.join(n, nothing, branch, &branch)
            self.diagrams.finish(branch)
        self.most_vertices = max(self.most_vertices, self.diagrams.vertices)
        return self.diagrams.hand_over(parts)

    cdef int draw_groups(self, const double* single, int size, int* kind) except -1 nogil:
        """In a block that is one group of single tasks, the success that adds most to its `single` counts."""
        cdef Branch* chain = <Branch*>self.arena.take(size * sizeof(Branch))  # by block
        cdef int* latest = self.arena.ints(size)
        cdef const Part* part
        cdef int n, task, block
        for n in range(size):
            self.order[n] = Ranked(0, n)
        for n in range(self.stated.count):
            part = &self.stated.part[n]
            task = self.stated.place[part.key[0]]
            if not self.stated.tie[self.stated.tie[task].block].tangled:
                self.order[task].key = max(self.order[task].key, part.value - single[task])
        sort(self.order, size)
        for n in range(size):
            if self.order[n].key > 0:
                task, block = self.order[n].item, self.stated.tie[self.order[n].item].block
                if self.order[n].key > chain[block].top:
                    latest[block] = task
                kind[task] = latest[block]
                self.diagrams.join(task, chain[block], Branch(0, self.order[n].key), &chain[block])
        for n in range(size):
            self.diagrams.finish(chain[n])
        return 0

    cdef int draw_block(
        self, Parts* parts, int block, int size, double value, int* kind, Branch* shortfall
    ) except -1 nogil:
        """Draws a tangled block's packings, and returns its size.

        `shortfall` is what its stated parts are worth less than their packings. That counts only if every
        task outside the block fails, and so is part of the one diagram if there are none.
        """
        cdef int task[<int>LARGEST_TABLE]
        cdef int n, k, count = 0
        cdef double most = 0
        cdef Branch branch
        for n in range(size):
            if self.stated.tie[n].block == block:
                if count == LARGEST_TABLE:
                    too_tangled()
                self.stated.tie[n].bit, task[count] = count, n
                count += 1
        self.tabulate(block, count)
        if count == size:
            for n in range((1 << size) - 1):
                most = max(most, self.exact[n])
            self.exact[(1 << size) - 1] = min(value, most)  # the rest is a product, which has a better bound
            memcpy(self.packed, self.exact, sizeof(double) << size)
        for n in range(count):
            kind[task[n]] = task[n]
            for k in range(n):
                if kind[task[k]] == task[k] and is_symmetric(self.exact, count, k, n):
                    if is_symmetric(self.packed, count, k, n):
                        kind[task[n]] = task[k]
        self.diagrams.reduce(self.packed, task, count, &branch)
        self.diagrams.finish(branch)
        if count > max(parts.largest.size, 2):
            parts.largest = TaskBlock(branch.vertex, count, &task[0], self.packed)
            self.table_size = max(self.table_size, 1 << count)
            self.arena.grow(&parts.largest.task, sizeof(int), count, count)
            self.arena.grow(&parts.largest.table, sizeof(double), 1 << count, 1 << count)
        for n in range(1 << count):
            self.packed[n] = self.exact[n] - self.packed[n]
        self.diagrams.reduce(self.packed, task, count, shortfall)
        self.control.spend(40 << count)
        return count
