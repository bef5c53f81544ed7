# The best choice of corners for a form with parts. A table is searched here, and diagrams in `diagram_search`.


@cython.final
@cython.no_gc
cdef class PartsPricer:
    cdef Worth worth
    cdef Arena arena
    cdef Control control
    cdef DiagramSearch search
    cdef Corner** first  # task by task, the corners still in the running
    cdef Corner** last
    cdef Corner* picked[<int>LARGEST_TABLE]
    cdef int* choice
    cdef double* box  # the weight with each task at its first or last corner, then its contractions
    cdef double record

    def __init__(self, Worth worth, Arena arena, Control control):
        self.worth, self.arena, self.control = worth, arena, control
        self.search = DiagramSearch(control) if worth.most_vertices else None

    cdef int build(self, int longest, int most_corners) except -1 nogil:
        """For bundles of up to `longest` tasks, with up to `most_corners` in all."""
        self.box = self.arena.doubles(2 * min(self.worth.table_size, 1 << min(longest, <int>LARGEST_TABLE)))
        if self.worth.most_vertices and longest > SMALL_TABLE:
            self.search.build(self.arena, longest, most_corners, self.worth.most_vertices, self.box)
        return 0

    cdef double best(self, const Form* form, int size, Corner** first, Corner** last, int* choice) except? -1 nogil:
        """The largest expected value less costs, over each task's hull of (trust, cost). `choice` gets the items."""
        if form.parts.table == NULL:
            return self.search.best(form, size, first, last, choice)
        self.first, self.last, self.choice, self.record = first, last, choice, -INFINITY
        self.fill_box(form.parts.table, size)
        while size > SMALL_TABLE and self.trim(size):
            self.fill_box(form.parts.table, size)
        self.descend(size - 1, self.box, 0, size)
        return self.record

    cdef void fill_box(self, const double* table, int size) noexcept nogil:
        cdef int n
        memcpy(self.box, table, sizeof(double) << size)
        for n in range(size):
            spread(self.box, 1 << size, 1 << n, self.first[n].trust, self.last[n].trust)

    cdef void contenders(self, int n, const double* box, int size, Corner** first, Corner** last) noexcept nogil:
        """A corner is best only where the task's marginal worth lies between the slopes on either side of it."""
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
