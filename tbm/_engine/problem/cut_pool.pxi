# The cut pool: rows over offers that every allocation of use keeps, and many fractional ones do not.
#
# A cut mentions only how often offers are chosen, so its price shifts each offer's gain by a constant and leaves the
# pricing of hyperedges as it is. Cuts come from `cut_derivation`, `lifting` and `conflict_graph`, or from a parent.


cdef struct Cut:
    double high
    double norm
    word digest
    int place  # among those in use, or -1
    int idle  # rounds in which it was in use and slack, or out of use and not broken


@cython.final
@cython.no_gc
cdef class CutPool:
    cdef Problem problem
    cdef Arena arena
    cdef Matrix rows  # cut -> offers and whole coefficients
    cdef Cut* cut
    cdef int count, room, written, entry_room
    cdef int* in_use  # those that the relaxation has
    cdef int used
    cdef Matrix terms  # offer -> places among those, as of the last `index`
    cdef bint reordered  # whether those have changed since

    def __init__(self, Problem problem):
        self.problem, self.arena = problem, problem.arena

    cdef int add_term(self, int offer, double coefficient) except -1 nogil:
        if self.written == self.entry_room:
            self.entry_room = narrow(2 * <size_t>self.written + 256)
            self.arena.grow(&self.rows.index, sizeof(int), self.written, self.entry_room)
            self.arena.grow(&self.rows.value, sizeof(double), self.written, self.entry_room)
        self.rows.index[self.written], self.rows.value[self.written] = offer, coefficient
        self.written += 1
        return 0

    cdef int end_cut(self, double high) except -1 nogil:
        """Returns whether the cut is new. One that only looks like an earlier one is lost, which does no harm."""
        cdef Cut cut = Cut(high, 0, bits_of(high), -1, 0)
        cdef int n
        if self.count == self.room:
            self.room = narrow(2 * <size_t>self.count + 32)
            self.arena.grow(&self.rows.start, sizeof(int), self.count + (self.count > 0), self.room + 1)
            self.rows.start[0] = 0
            self.arena.grow(&self.cut, sizeof(Cut), self.count, self.room)
            self.arena.grow(&self.in_use, sizeof(int), self.used, self.room)
        for n in range(self.rows.start[self.count], self.written):
            cut.digest += mixed(mixed(bits_of(self.rows.value[n]), 0), self.rows.index[n])
            cut.norm += self.rows.value[n] * self.rows.value[n]
        cut.norm = sqrt(max(cut.norm, 1.0))
        for n in range(self.count):
            if self.cut[n].digest == cut.digest:
                self.written = self.rows.start[self.count]
                return False
        self.cut[self.count] = cut
        self.count += 1
        self.rows.start[self.count] = self.written
        return True

    cdef bint use(self, int cut) noexcept nogil:
        self.cut[cut].place, self.cut[cut].idle, self.in_use[self.used] = self.used, 0, cut
        self.used, self.reordered = self.used + 1, True
        return True

    cdef int withdraw_all(self) noexcept nogil:
        """Returns how many were in use. They stay listed in `in_use` until others take their places."""
        cdef int place, used = self.used
        for place in range(used):
            self.cut[self.in_use[place]].place = -1
        self.used = 0
        return used

    cdef int index(self) except -1 nogil:
        self.reordered = False
        if self.used:
            self.arena.transpose(&self.terms, self.problem.offers, &self.rows, self.in_use, self.used)
        return 0

    cdef double excess(self, int cut, const double* share) noexcept nogil:
        cdef double total = -self.cut[cut].high
        cdef int n
        for n in range(self.rows.start[cut], self.rows.start[cut + 1]):
            total += self.rows.value[n] * share[self.rows.index[n]]
        return total

    cdef bint holds_for(self, int cut, const int* count) noexcept nogil:
        cdef double total = 0
        cdef int n
        for n in range(self.rows.start[cut], self.rows.start[cut + 1]):
            total += self.rows.value[n] * count[self.rows.index[n]]
        return total <= self.cut[cut].high

    cdef bint admit(self, const int* count) noexcept nogil:
        """Whether all those in use hold for these counts."""
        cdef int place
        for place in range(self.used):
            if not self.holds_for(self.in_use[place], count):
                return False
        return True

    cdef void forget(self, int patience) noexcept nogil:
        """Drops from the pool the cuts that have been out of use for more rounds than this."""
        cdef int cut, n, first, kept = 0
        self.written = 0
        for cut in range(self.count):
            if self.cut[cut].place >= 0 or self.cut[cut].idle <= patience:
                first = self.written
                for n in range(self.rows.start[cut], self.rows.start[cut + 1]):
                    self.rows.index[self.written] = self.rows.index[n]
                    self.rows.value[self.written] = self.rows.value[n]
                    self.written += 1
                self.rows.start[kept], self.cut[kept] = first, self.cut[cut]
                if self.cut[kept].place >= 0:
                    self.in_use[self.cut[kept].place] = kept
                kept += 1
        if self.count:
            self.count, self.rows.start[kept] = kept, self.written
