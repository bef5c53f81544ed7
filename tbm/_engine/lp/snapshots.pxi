# Saved states of the simplex, one for each level of the search.
#
# Level 0 is kept. The others share a ring, so memory does not grow with depth; a state that has been
# overwritten costs only pivots.


cdef struct Snapshot:
    int64_t tag  # of the state held, or 0
    size_t room
    char* data
    int columns
    double objective


cdef inline char* transfer(char* data, void* array, size_t size, bint saving) noexcept nogil:
    memcpy(data if saving else array, array if saving else data, size)
    return data + (size + 7) // 8 * 8


cdef inline size_t state_size(Simplex simplex) noexcept nogil:
    return 33 * <size_t>simplex.basis.columns + 8 * simplex.basis.rows + 80 + simplex.factor.saved_size()


@cython.final
@cython.no_gc
cdef class Snapshots:
    cdef Simplex simplex
    cdef Snapshot* snapshot
    cdef int count
    cdef int64_t saves

    def __init__(self, Simplex simplex):
        self.simplex = simplex

    cdef int build(self) except -1 nogil:
        self.count = <int>max(<size_t>3, min(SNAPSHOT_BYTES // state_size(self.simplex), <size_t>64))
        self.snapshot = <Snapshot*>self.simplex.arena.take(self.count * sizeof(Snapshot))
        return 0

    cdef Snapshot* at(self, int level) noexcept nogil:
        return self.snapshot + (1 + (level - 1) % (self.count - 1) if level else 0)

    cdef int64_t save(self, int level) except -1 nogil:
        """Returns the tag by which to restore the state."""
        if self.snapshot == NULL:
            self.build()
        cdef Snapshot* snapshot = self.at(level)
        self.simplex.unfactored = self.simplex.unfactored or self.simplex.factor.worn
        self.simplex.prepare()
        if snapshot.room < state_size(self.simplex):
            snapshot.room = state_size(self.simplex) * 3 // 2
            snapshot.data = <char*>self.simplex.arena.raw(snapshot.room)
        self.saves += 1
        if not level:
            self.simplex.factor.pin()
        snapshot.tag, snapshot.columns = self.saves, self.simplex.basis.columns
        snapshot.objective = self.simplex.objective
        self.simplex.factor.save(self.copy(snapshot.data, snapshot.columns, True))
        return self.saves

    cdef inline bint has_grown(self) noexcept nogil:
        return self.snapshot.columns < self.simplex.basis.columns

    cdef void restore(self, int level, int64_t tag) noexcept nogil:
        cdef Snapshot* snapshot = self.at(level)
        cdef int column
        if snapshot.tag != tag:
            return
        self.simplex.unfactored = not self.simplex.factor.restore(self.copy(snapshot.data, snapshot.columns, False))
        self.simplex.objective = snapshot.objective
        self.simplex.stale = self.simplex.unfactored
        clear(&self.simplex.shift)
        for column in range(snapshot.columns, self.simplex.basis.columns):
            self.simplex.basis.position[column], self.simplex.state.value[column] = -1, 0
            self.simplex.admit(column)

    cdef char* copy(self, char* data, int columns, bint saving) noexcept nogil:
        cdef size_t rows = self.simplex.basis.rows
        data = transfer(data, self.simplex.state.gain, columns * sizeof(double), saving)
        data = transfer(data, self.simplex.state.value, columns * sizeof(double), saving)
        data = transfer(data, self.simplex.state.lower, columns * sizeof(float), saving)
        data = transfer(data, self.simplex.state.upper, columns * sizeof(float), saving)
        data = transfer(data, self.simplex.state.norm, columns * sizeof(float), saving)
        data = transfer(data, self.simplex.state.move, columns, saving)
        data = transfer(data, self.simplex.basis.position, columns * sizeof(int), saving)
        data = transfer(data, self.simplex.basis.head, rows * sizeof(int), saving)
        return transfer(data, self.simplex.merit, rows * sizeof(float), saving)
