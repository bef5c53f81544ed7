# Finds a valuation's stated parts, and the blocks into which they tie its tasks.
#
# No part and no group spans two blocks, so the best packing of parts is the sum of the best in each block.


cdef struct Part:
    const int* key  # of each of its tasks
    int size
    int group
    double value


cdef struct Tie:
    # One task of the bundle at hand.
    int block  # a task that stands for the block
    int group  # of a part that names it, or -1
    int bit  # in the set of a part of several tasks, from 1
    bint hidden  # whether a `partial` entry names it alone
    bint tangled  # whether it is in a part of several tasks, or in two groups. `block` has that for the whole block


cdef int too_tangled() except -1 nogil:
    with gil:
        raise ValueError(f"stated parts entangle more than {LARGEST_TABLE} tasks")


@cython.final
@cython.no_gc
cdef class StatedParts:
    cdef Flat flat
    cdef Shape shape
    cdef Control control
    cdef Lists led_by  # key -> the valuations whose first entry has it
    cdef int* place  # key -> its task's place in the bundle at hand, if it has one
    cdef Tie* tie  # by place
    cdef Part* part
    cdef Ranked* by_group
    cdef int count, bits
    cdef word* hidden  # the sets of several tasks that have a `partial` entry

    def __init__(self, Flat flat, Control control):
        self.flat, self.shape, self.control = flat, flat.shape, control

    cdef int build(self, Arena arena, int longest) except -1 nogil:
        cdef int valuations = self.shape.valuations, most = valuations + self.shape.first_partial[valuations], n
        cdef int* leader = arena.ints(valuations)
        for n in range(valuations):
            leader[n] = self.shape.key[self.shape.start[n]]
        arena.group(&self.led_by, self.shape.keys, leader, NULL, valuations)
        self.place, self.tie = arena.ints(self.shape.keys), <Tie*>arena.take(longest * sizeof(Tie))
        self.part, self.by_group = <Part*>arena.take(most * sizeof(Part)), <Ranked*>arena.take(most * sizeof(Ranked))
        self.hidden = arena.bits(1 << min(longest, <int>LARGEST_TABLE))
        return 0

    cdef int find(self, int valuation) except -1 nogil:
        """Lists the parts, and counts them."""
        cdef const int* start = self.shape.start
        cdef const int* key = self.shape.key + start[valuation]
        cdef int size = start[valuation + 1] - start[valuation], n, k, inner, other, at
        cdef Part part
        self.count = self.bits = 0
        for n in range(size):
            self.place[key[n]], self.tie[n] = n, Tie(n, -1, 0, False, False)
        for n in range(self.shape.first_partial[valuation], self.shape.first_partial[valuation + 1]):
            at, k = self.shape.partial_start[n], self.shape.partial_start[n + 1]
            self.add(Part(self.shape.partial_key + at, k - at, -1, self.shape.partial_value[n]), True)
        for n in range(size):
            for k in range(self.led_by.start[key[n]], self.led_by.start[key[n] + 1]):
                other = self.led_by.item[k]
                at = start[other]
                part = Part(self.shape.key + at, start[other + 1] - at, self.shape.group[other], self.flat.money[other])
                if part.size < size:
                    for inner in range(part.size):
                        at = self.place[part.key[inner]]
                        if at >= size or key[at] != part.key[inner]:
                            break
                    else:
                        self.add(part, False)
            self.control.spend(4 * length(&self.led_by, key[n]))
        memset(self.hidden, 0, words_for(1 << self.bits) * sizeof(word))
        sort(self.by_group, self.count)
        return self.count

    cdef int add(self, Part part, bint hides) except -1 nogil:
        cdef Tie* tie = &self.tie[self.place[part.key[0]]]
        cdef int n, tasks = 0
        if part.size == 1:
            tie.hidden |= hides
        else:
            for n in range(part.size):
                tie = &self.tie[self.place[part.key[n]]]
                if not tie.bit:
                    if self.bits == LARGEST_TABLE:
                        too_tangled()
                    self.bits += 1
                    tie.bit = self.bits
                tasks |= 1 << (tie.bit - 1)
            if hides:
                set_bit(self.hidden, tasks)
        if hides or not (tie.hidden if part.size == 1 else has_bit(self.hidden, tasks)):
            self.part[self.count], self.by_group[self.count] = part, Ranked(part.group, self.count)
            self.count += 1
        return 0

    cdef int block_of(self, int task) noexcept nogil:
        while self.tie[task].block != task:
            self.tie[task].block = self.tie[self.tie[task].block].block
            task = self.tie[task].block
        return task

    cdef bint tie_up(self, int size) noexcept nogil:
        """Forms the blocks, and says whether any has several tasks."""
        cdef int first = 0, end, n, k, task, head, other
        cdef bint tied = False, binds
        cdef Part* part
        while first < self.count:  # a group at a time, or a part that has none
            part, end, binds = &self.part[self.by_group[first].item], first + 1, False
            while part.group >= 0 and end < self.count and self.by_group[end].key == part.group:
                end += 1
            task = self.place[part.key[0]]
            for n in range(first, end):
                part = &self.part[self.by_group[n].item]
                binds |= part.size > 1 or self.place[part.key[0]] != task
            head = self.block_of(task)
            for n in range(first, end):
                part = &self.part[self.by_group[n].item]
                if not binds:  # parts that are all the same task exclude each other without a group
                    part.group = -1
                    continue
                for k in range(part.size):
                    task = self.place[part.key[k]]
                    other = self.block_of(task)
                    self.tie[other].block = head
                    self.tie[task].tangled |= part.size > 1 or 0 <= self.tie[task].group != part.group
                    self.tie[task].group = part.group
            tied |= binds
            first = end
        for n in range(size):
            head = self.block_of(n)
            self.tie[n].block = head
            self.tie[head].tangled |= self.tie[n].tangled
        return tied


def may_fall(Flat flat not None, Control control not None):
    """The valuations whose worth is not plainly monotone.

    It is if no stated part can lie inside another, and together they are worth no more than the bundle.
    """
    cdef Arena arena = Arena()
    cdef StatedParts stated = StatedParts(flat, control)
    cdef int valuation, n, longest = 0
    cdef double total
    for valuation in range(flat.shape.valuations):
        longest = max(longest, tasks_in(flat.shape, valuation))
    stated.build(arena, longest)
    doubtful = []
    for valuation in range(flat.shape.valuations):
        if tasks_in(flat.shape, valuation) > LARGEST_TABLE:
            doubtful.append(valuation)
        elif tasks_in(flat.shape, valuation) > 1 and stated.find(valuation):
            total = 0
            for n in range(stated.count):
                total += stated.part[n].value if stated.part[n].size == stated.part[0].size else INFINITY
            if total > flat.money[valuation]:
                doubtful.append(valuation)
    return doubtful
