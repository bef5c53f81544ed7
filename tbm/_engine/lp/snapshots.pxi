# Saved states of the simplex, one for each level of the search.
#
# Level 0 is kept. The others share a ring, so memory does not grow with depth; a state that has been
# overwritten costs only pivots. While the simplex tracks how it differs from level 0, only those differences are
# saved and undone.


cdef struct Saved:
    # What is saved of the simplex, by column and then by position.
    State state
    int* position
    int* head
    float* merit


cdef struct Snapshot:
    int64_t tag  # of the state held, or 0
    size_t room
    char* data
    Saved saved  # within the data. Unless it is whole, it has the moved columns and then the repriced ones
    char* factor  # likewise
    bint whole
    int columns, moved, repriced
    double objective


cdef inline size_t size_for(size_t columns, size_t rows) noexcept nogil:
    return 33 * columns + 8 * rows + 80


cdef inline void* carve(char** data, size_t size) noexcept nogil:
    data[0] += (size + 7) // 8 * 8
    return data[0] - (size + 7) // 8 * 8


cdef void lay_out(Snapshot* snapshot, size_t columns, size_t rows) noexcept nogil:
    cdef State* state = &snapshot.saved.state
    cdef char** cursor = &snapshot.factor
    cursor[0] = snapshot.data
    state.gain, state.value = <double*>carve(cursor, 8 * columns), <double*>carve(cursor, 8 * columns)
    state.lower, state.upper = <float*>carve(cursor, 4 * columns), <float*>carve(cursor, 4 * columns)
    state.norm, state.move = <float*>carve(cursor, 4 * columns), <signed char*>carve(cursor, columns)
    snapshot.saved.position = <int*>carve(cursor, 4 * columns)
    snapshot.saved.head, snapshot.saved.merit = <int*>carve(cursor, 4 * rows), <float*>carve(cursor, 4 * rows)


cdef void copy_all(const Saved* to, const Saved* given, size_t columns, size_t rows) noexcept nogil:
    memcpy(to.state.gain, given.state.gain, columns * sizeof(double))
    memcpy(to.state.value, given.state.value, columns * sizeof(double))
    memcpy(to.state.lower, given.state.lower, columns * sizeof(float))
    memcpy(to.state.upper, given.state.upper, columns * sizeof(float))
    memcpy(to.state.norm, given.state.norm, columns * sizeof(float))
    memcpy(to.state.move, given.state.move, columns)
    memcpy(to.position, given.position, columns * sizeof(int))
    memcpy(to.head, given.head, rows * sizeof(int))
    memcpy(to.merit, given.merit, rows * sizeof(float))


cdef inline void copy_column(const Saved* to, int place, const Saved* given, int column) noexcept nogil:
    to.state.gain[place], to.state.value[place] = given.state.gain[column], given.state.value[column]
    to.state.lower[place], to.state.upper[place] = given.state.lower[column], given.state.upper[column]
    to.state.norm[place], to.state.move[place] = given.state.norm[column], given.state.move[column]
    to.position[place] = given.position[column]


cdef inline bint is_same(const Saved* one, const Saved* other, int column) noexcept nogil:
    """But for its gain."""
    return (
        one.state.value[column] == other.state.value[column] and one.state.norm[column] == other.state.norm[column]
        and one.state.lower[column] == other.state.lower[column] and one.position[column] == other.position[column]
        and one.state.upper[column] == other.state.upper[column] and one.state.move[column] == other.state.move[column]
    )


@cython.final
@cython.no_gc
cdef class Snapshots:
    cdef Simplex simplex
    cdef Snapshot* snapshot
    cdef int count
    cdef int64_t saves
    cdef bint tracked  # whether the simplex is to track its differences from level 0

    def __init__(self, Simplex simplex):
        self.simplex = simplex

    cdef int build(self) except -1 nogil:
        cdef size_t size = size_for(self.simplex.basis.columns, self.simplex.basis.rows)
        self.count = <int>max(<size_t>3, min(SNAPSHOT_BYTES // (size + self.simplex.factor.saved_size()), <size_t>64))
        self.snapshot = <Snapshot*>self.simplex.arena.take(self.count * sizeof(Snapshot))
        return 0

    cdef Snapshot* at(self, int level) noexcept nogil:
        return self.snapshot + (1 + (level - 1) % (self.count - 1) if level else 0)

    cdef inline Saved present(self) noexcept nogil:
        return Saved(self.simplex.state, self.simplex.basis.position, self.simplex.basis.head, self.simplex.merit)

    cdef int64_t save(self, int level) except -1 nogil:
        """Returns the tag by which to restore the state."""
        if self.snapshot == NULL:
            self.build()
        cdef Snapshot* snapshot = self.at(level)
        self.simplex.unfactored = self.simplex.unfactored or self.simplex.factor.worn
        self.simplex.prepare()
        cdef Saved present = self.present()
        cdef size_t columns = self.simplex.basis.columns, rows = self.simplex.basis.rows, size
        snapshot.whole = not (level and self.tracked and self.simplex.tracking)
        snapshot.columns, snapshot.objective = columns, self.simplex.objective
        snapshot.moved, snapshot.repriced = self.simplex.moved.count, self.simplex.repriced.count
        if not snapshot.whole:
            columns, rows = snapshot.moved + snapshot.repriced, 0
        size = size_for(columns, rows) + self.simplex.factor.saved_size()
        if snapshot.room < size:
            snapshot.room = size * 3 // 2
            snapshot.data = <char*>self.simplex.arena.raw(snapshot.room)
        lay_out(snapshot, columns, rows)
        if snapshot.whole:
            copy_all(&snapshot.saved, &present, columns, rows)
        else:
            self.save_differences(snapshot)
        if not level:
            self.simplex.factor.pin()
            if self.tracked:
                self.begin_tracking()
        self.simplex.factor.save(snapshot.factor)
        self.saves = snapshot.tag = self.saves + 1
        return self.saves

    cdef int begin_tracking(self) except -1 nogil:
        """The fractional columns count as moved for good, so that all others are whole."""
        cdef int n
        cdef double value
        for n in range(1, self.count):
            self.snapshot[n].tag = 0
        self.simplex.begin_tracking()
        for n in range(self.simplex.basis.rows, self.simplex.basis.columns):
            value = self.simplex.state.value[n]
            if not is_whole(value):
                insert(&self.simplex.moved, n)
        self.snapshot.moved, self.snapshot.repriced = self.simplex.moved.count, 0
        return 0

    cdef inline double root_value(self, int column) noexcept nogil:
        return self.snapshot.saved.state.value[column] if column < self.snapshot.columns else 0

    cdef inline int growth(self) noexcept nogil:
        """The columns that level 0 lacks."""
        return self.simplex.basis.columns - self.snapshot.columns

    cdef void save_differences(self, Snapshot* snapshot) noexcept nogil:
        cdef Saved present = self.present()
        cdef const int* repriced = self.simplex.repriced.item
        cdef int n
        if CHECKED:
            self.audit()
        for n in range(snapshot.moved):
            copy_column(&snapshot.saved, n, &present, self.simplex.moved.item[n])
        for n in range(snapshot.repriced):
            snapshot.saved.state.gain[snapshot.moved + n] = present.state.gain[repriced[n]]

    cdef void audit(self) noexcept nogil:
        cdef Saved present = self.present()
        cdef const Saved* root = &self.snapshot.saved
        cdef int n
        for n in range(self.simplex.basis.columns):
            if not self.simplex.moved.has[n]:
                invariant(n < self.snapshot.columns and is_same(&present, root, n), "every move is tracked")
                invariant(self.simplex.repriced.has[n] or present.state.gain[n] == root.state.gain[n], "and every gain")
        for n in range(self.simplex.basis.rows):
            invariant(present.position[present.head[n]] == n, "a position holds its column")

    cdef void restore(self, int level, int64_t tag) noexcept nogil:
        cdef Snapshot* snapshot = self.at(level)
        cdef Saved present = self.present()
        cdef int column
        if snapshot.tag != tag:
            return
        if self.tracked and not (level and snapshot.whole):
            self.undo_differences(snapshot)
            if level:
                self.load_differences(snapshot)
        else:
            copy_all(&present, &snapshot.saved, snapshot.columns, self.simplex.basis.rows)
            self.simplex.tracking = False
        self.simplex.unfactored = not self.simplex.factor.restore(snapshot.factor)
        self.simplex.objective = snapshot.objective
        self.simplex.stale = self.simplex.unfactored
        clear(&self.simplex.shift)
        for column in range(snapshot.columns, self.simplex.basis.columns):
            self.simplex.basis.position[column], self.simplex.state.value[column] = -1, 0
            self.simplex.admit(column)
        if CHECKED and self.simplex.tracking:
            self.audit()

    cdef void undo_differences(self, const Snapshot* snapshot) noexcept nogil:
        """Those that came after it. States are restored in the order of a stack, so its own are the first."""
        cdef Saved present = self.present()
        cdef const Saved* root = &self.snapshot.saved
        cdef SparseSet* moved = &self.simplex.moved
        cdef SparseSet* repriced = &self.simplex.repriced
        cdef int columns = self.snapshot.columns, n, column
        invariant(snapshot.moved <= moved.count and snapshot.repriced <= repriced.count, "it is on the path")
        if self.simplex.tracking:
            for n in range(snapshot.repriced, repriced.count):
                column = repriced.item[n]
                if column < columns:
                    present.state.gain[column] = root.state.gain[column]
            for n in range(snapshot.moved * (snapshot != self.snapshot), moved.count):
                if moved.item[n] < columns:
                    self.load_column(&present, moved.item[n], root, moved.item[n])
        else:
            copy_all(&present, root, columns, self.simplex.basis.rows)
        truncate(moved, snapshot.moved)
        truncate(repriced, snapshot.repriced)
        self.simplex.tracking = True

    cdef void load_differences(self, const Snapshot* snapshot) noexcept nogil:
        cdef Saved present = self.present()
        cdef const int* repriced = self.simplex.repriced.item
        cdef int n
        for n in range(snapshot.repriced):
            present.state.gain[repriced[n]] = snapshot.saved.state.gain[snapshot.moved + n]
        for n in range(snapshot.moved):
            self.load_column(&present, self.simplex.moved.item[n], &snapshot.saved, n)

    cdef inline void load_column(self, const Saved* present, int column, const Saved* given, int place) noexcept nogil:
        cdef int position = given.position[place]
        copy_column(present, column, given, place)
        if position >= 0:
            present.head[position], present.merit[position] = column, merit_of(&present.state, column)
