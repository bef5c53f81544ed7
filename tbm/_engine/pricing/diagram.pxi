# Builds the decision diagrams of one valuation at a time.


cdef struct Branch:
    int fork  # or 0, for a leaf
    double top  # the best leaf below


@cython.final
@cython.no_gc
cdef class Diagrams:
    cdef Arena arena
    cdef Fork* fork
    cdef int forks, room
    cdef double top  # the sum of the finished diagrams' best leaves
    cdef Branch* level  # of the table at hand
    cdef int* seen  # a hash table of that level's forks
    cdef int largest

    def __init__(self, Arena arena):
        self.arena = arena

    cdef int join(self, int task, Branch failure, Branch success, Branch* result) except -1 nogil:
        cdef double top = max(failure.top, success.top)
        cdef Fork* fork
        if failure.fork == success.fork and failure.top == success.top:
            result[0] = failure
            return 0
        if self.forks >= self.room:
            self.arena.grow(&self.fork, sizeof(Fork), self.room, narrow(2 * <size_t>self.room + 32))
            self.room = 2 * self.room + 32
        fork = &self.fork[self.forks]
        fork.task, fork.root, fork.child[0], fork.child[1] = task, 0, failure.fork, success.fork
        fork.leaf[0], fork.leaf[1] = 0 if failure.fork else failure.top, 0 if success.fork else success.top
        fork.loss[0], fork.loss[1] = top - failure.top, top - success.top
        result[0] = Branch(self.forks, top)
        self.forks += 1
        return 0

    cdef void finish(self, Branch root) noexcept nogil:
        """Every diagram is worth 0 if all its tasks fail, so one that is only a leaf adds nothing."""
        if root.fork:
            self.fork[root.fork].root = 1
            self.top += root.top

    cdef int reduce(self, const double* table, const int* task, int size, Branch* result) except -1 nogil:
        """The diagram of a table whose bit n is `task[n]`. Equal parts of the table share their forks."""
        cdef int n, pair, pairs, spot
        cdef word code[2]
        cdef Branch* level
        cdef Fork* known
        if size > self.largest:
            self.largest, self.seen = size, self.arena.ints(1 << size)
            self.level = <Branch*>self.arena.take(sizeof(Branch) << size)
        level = self.level
        for pair in range(1 << size):
            level[pair] = Branch(0, table[pair])
        for n in range(size):
            pairs = 1 << (size - 1 - n)
            memset(self.seen, 0, 2 * pairs * sizeof(int))
            for pair in range(pairs):
                self.join(task[n], level[2 * pair], level[2 * pair + 1], &level[pair])
                if not level[pair].fork or self.fork[level[pair].fork].task != task[n]:
                    continue
                known = &self.fork[level[pair].fork]
                memcpy(code, known.leaf, sizeof(code))
                code[0] += 3 * code[1] + known.child[0] + (<word>known.child[1] << 20)
                spot = (code[0] ^ code[0] >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - size + n)
                while self.seen[spot] and memcmp(&self.fork[self.seen[spot]], known, sizeof(Fork)):
                    spot = (spot + 1) & (2 * pairs - 1)
                if self.seen[spot]:
                    level[pair].fork = self.seen[spot]
                    self.forks -= 1
                self.seen[spot] = level[pair].fork
        result[0] = level[0]
        return 0

    cdef int hand_over(self, Parts* parts) except -1 nogil:
        parts.fork, parts.forks, parts.top = self.fork, self.forks, self.top
        return self.arena.grow(&parts.fork, sizeof(Fork), min(self.forks, self.room), self.forks)
