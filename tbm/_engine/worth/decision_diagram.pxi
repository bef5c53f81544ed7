# Builds the decision diagrams of one valuation at a time, with worth at their leaves (Bryant, 1986).


cdef struct Branch:
    int vertex  # or 0, for a leaf
    double top  # the best leaf below


@cython.final
@cython.no_gc
cdef class Diagrams:
    cdef Arena arena
    cdef Vertex* vertex
    cdef int vertices, room
    cdef double top  # the sum of the finished diagrams' best leaves
    cdef Branch* level  # of the table at hand
    cdef int* seen  # a hash table of that level's vertices
    cdef int largest

    def __init__(self, Arena arena):
        self.arena = arena

    cdef int join(self, int task, Branch failure, Branch success, Branch* result) except -1 nogil:
        cdef double top = max(failure.top, success.top)
        cdef Vertex* vertex
        if failure.vertex == success.vertex and failure.top == success.top:
            result[0] = failure
            return 0
        if self.vertices >= self.room:
            self.arena.grow(&self.vertex, sizeof(Vertex), self.room, narrow(2 * <size_t>self.room + 32))
            self.room = 2 * self.room + 32
        vertex = &self.vertex[self.vertices]
        vertex.task, vertex.root, vertex.child[0], vertex.child[1] = task, 0, failure.vertex, success.vertex
        vertex.leaf[0], vertex.leaf[1] = 0 if failure.vertex else failure.top, 0 if success.vertex else success.top
        vertex.loss[0], vertex.loss[1] = top - failure.top, top - success.top
        result[0] = Branch(self.vertices, top)
        self.vertices += 1
        return 0

    cdef void finish(self, Branch root) noexcept nogil:
        """Every diagram is worth 0 if all its tasks fail, so one that is only a leaf adds nothing."""
        if root.vertex:
            self.vertex[root.vertex].root = 1
            self.top += root.top

    cdef int reduce(self, const double* table, const int* task, int size, Branch* result) except -1 nogil:
        """The diagram of a table whose bit n is `task[n]`. Equal parts of the table share their vertices."""
        cdef int n, pair, pairs, spot
        cdef word code[2]
        cdef Branch* level
        cdef Vertex* known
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
                if not level[pair].vertex or self.vertex[level[pair].vertex].task != task[n]:
                    continue
                known = &self.vertex[level[pair].vertex]
                memcpy(code, known.leaf, sizeof(code))
                code[0] += 3 * code[1] + known.child[0] + (<word>known.child[1] << 20)
                spot = (code[0] ^ code[0] >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - size + n)
                while self.seen[spot] and memcmp(&self.vertex[self.seen[spot]], known, sizeof(Vertex)):
                    spot = (spot + 1) & (2 * pairs - 1)
                if self.seen[spot]:
                    level[pair].vertex = self.seen[spot]
                    self.vertices -= 1
                self.seen[spot] = level[pair].vertex
        result[0] = level[0]
        return 0

    cdef int hand_over(self, Parts* parts) except -1 nogil:
        parts.vertex, parts.vertices, parts.top = self.vertex, self.vertices, self.top
        return self.arena.grow(&parts.vertex, sizeof(Vertex), min(self.vertices, self.room), self.vertices)
