# Pseudo-costs (Benichou and others, 1971): what branching on each item has cost so far, in any problem that has it.
#
# They only choose among branches, each of which keeps every allocation.


cdef struct PseudoCost:
    # The objective lost for each unit of share moved.
    double total
    double count


@cython.final
@cython.no_gc
cdef class PseudoCosts:
    cdef Arena arena
    cdef PseudoCost* record  # by twice the item's name, plus 1 for the way up
    cdef PseudoCost overall[2]
    cdef int names

    cdef int build(self, int names) except -1:
        self.arena, self.names = Arena(), names
        self.record = <PseudoCost*>self.arena.take(2 * <size_t>names * sizeof(PseudoCost))
        memset(self.overall, 0, sizeof(self.overall))
        return 0

    cdef int copy(self, PseudoCosts other) except -1:
        self.build(other.names)
        self.overall = other.overall
        memcpy(self.record, other.record, 2 * <size_t>self.names * sizeof(PseudoCost))
        return 0

    cdef void note(self, int name, bint up, double rate, double count) noexcept nogil:
        self.record[2 * name + up].total += rate * count
        self.record[2 * name + up].count += count
        self.overall[up].total += rate * count
        self.overall[up].count += count

    cdef void inherit(self, int name, const PseudoCost* both) noexcept nogil:
        cdef int up
        for up in range(2):
            if both[up].count:
                self.note(name, up, both[up].total / both[up].count, min(both[up].count, <double>INHERITED))

    cdef inline double rate(self, int name, bint up, double unknown) noexcept nogil:
        cdef PseudoCost record = self.record[2 * name + up] if self.record[2 * name + up].count else self.overall[up]
        return record.total / record.count if record.count else unknown

    cdef inline double observations(self, int name) noexcept nogil:
        return min(self.record[2 * name].count, self.record[2 * name + 1].count)
