# The dual simplex's pivot row, and its bound-flipping ratio test with Harris's tolerance (Koberstein, 2005).


cdef struct Member:
    int place  # in `indexed_column`
    float coefficient


cdef struct State:
    # The simplex's state, column by column.
    double* cost
    double* gain  # cost less the prices of its rows; not kept up for fixed columns, slacks aside
    double* value
    float* lower
    float* upper
    float* norm  # of a basic column's row of the inverse, squared
    signed char* move  # 1 at its lower bound, -1 at its upper, 0 if it is basic or fixed


cdef struct Breakpoint:
    double step  # at which the column's gain changes sign
    double rate  # at which its gain moves
    int column


cdef double SMALLEST_RATE = 1e-7


cdef inline void sift(Breakpoint* heap, int count, int place) noexcept nogil:
    cdef Breakpoint point = heap[place]
    cdef int child = 2 * place + 1
    while child < count:
        child += child + 1 < count and heap[child + 1].step < heap[child].step
        if heap[child].step >= point.step:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = point


@cython.final
@cython.no_gc
cdef class RatioTest:
    cdef Arena arena
    cdef const Kernels* kernels
    cdef Basis* basis
    cdef State* state
    cdef int room, entry_room
    # The columns that were not fixed at the last `index`, by row.
    cdef int indexed
    cdef bint complete  # whether it has the fixed ones too
    cdef int unindexed  # free columns that it lacks. They follow the others in the next
    cdef double idle_share  # of its columns that are fixed by now
    cdef double waste  # the work that both kinds have caused
    cdef int* indexed_column
    cdef char* is_indexed
    cdef int* start
    cdef Member* member
    cdef double* total

    # The pivot row: its columns and their entries.
    cdef int count
    cdef int* column
    cdef double* entry
    cdef Breakpoint* heap
    cdef Breakpoint* passed  # the first `flips` go to their other bound
    cdef int flips

    def __init__(self, Arena arena):
        self.arena = arena

    cdef int index(self, bint complete) except -1 nogil:
        cdef int rows = self.basis.rows, columns = self.basis.columns, column, n, place
        cdef const int* row = self.basis.row
        if self.room <= columns:
            self.room = narrow(2 * <size_t>columns + 1)
            self.indexed_column, self.is_indexed = self.arena.ints(self.room), self.arena.flags(self.room)
            self.total, self.start = self.arena.doubles(padded(self.room)), self.arena.ints(rows + 2)
            self.column = <int*>self.arena.raw((self.room + 2 * LANES) * sizeof(int))
            self.entry = <double*>self.arena.raw(self.room * sizeof(double))
            self.heap = <Breakpoint*>self.arena.raw(2 * self.room * sizeof(Breakpoint))
            self.passed = self.heap + self.room
        if self.entry_room < self.basis.start[columns]:
            self.entry_room = narrow(2 * <size_t>self.basis.start[columns])
            self.member = <Member*>self.arena.raw(self.entry_room * sizeof(Member))
        cdef int* start = self.start
        for n in range(rows + 2):
            start[n] = 0
        self.indexed, self.unindexed, self.complete, self.waste, self.idle_share = 0, 0, complete, 0, 0
        for column in range(rows, columns):
            self.is_indexed[column] = complete or self.state.lower[column] < self.state.upper[column]
            if self.is_indexed[column]:
                self.indexed_column[self.indexed] = column
                self.indexed += 1
                for n in range(self.basis.start[column], self.basis.start[column + 1]):
                    start[row[n] + 2] += 1
        for n in range(rows):
            start[n + 2] += start[n + 1]
        for place in range(self.indexed):
            column = self.indexed_column[place]
            for n in range(self.basis.start[column], self.basis.start[column + 1]):
                self.member[start[row[n] + 1]] = Member(place, self.basis.coefficient[n])
                start[row[n] + 1] += 1
        return 0

    cdef int review(self, bint complete) except -1 nogil:
        """Finds the free columns that the index lacks, and renews it once they and its fixed ones cost as much.

        A `complete` index lacks only the latest columns, so that none need be looked at.
        """
        cdef const float* lower = self.state.lower
        cdef const float* upper = self.state.upper
        cdef const char* is_indexed = self.is_indexed
        cdef int column, free = 0, missing = 0, entries = self.basis.start[self.basis.columns]
        if self.room <= self.basis.columns or complete > self.complete:
            return self.index(complete)
        for column in range(self.basis.rows + complete * self.indexed, self.basis.columns):
            free += lower[column] < upper[column]
            missing += (lower[column] < upper[column]) & (is_indexed[column] == 0)
        self.idle_share, self.unindexed = 0 if complete else 1 - (free - missing + 1.0) / (self.indexed + 1), 0
        if self.waste + UNINDEXED_COST * missing > INDEX_COST * entries:
            return self.index(complete)
        column = self.basis.columns
        while self.unindexed < missing:
            column -= 1
            self.indexed_column[self.indexed + self.unindexed] = column
            self.unindexed += (lower[column] < upper[column]) & (is_indexed[column] == 0)
        return 0

    cdef int multiply(self, const Vector* row) noexcept nogil:
        """Forms the pivot row from a row of the inverse, and returns the work done."""
        cdef double* total = self.total
        cdef double* entry = self.entry
        cdef int* found = self.column
        cdef const Member* member = self.member
        cdef const int* column = self.indexed_column
        cdef const signed char* move = self.state.move
        cdef int n, k, line, place, first, end, count = row.count, work = 0
        cdef double value
        for n in range(row.count):
            line = row.index[n]
            value = row.value[line]
            found[n], entry[n] = line, value
            first, end = self.start[line], self.start[line + 1]
            work += end - first
            for k in range(first, end):
                total[member[k].place] += value * member[k].coefficient
        if SCAN_PER_ENTRY * (work + 4 * <int64_t>row.count) > self.indexed:
            count += self.kernels.support(total, padded(self.indexed), found + count)
            for n in range(row.count, count):
                place = found[n]
                found[n], entry[n], total[place] = column[place], total[place], 0
        else:
            for n in range(row.count):
                for k in range(self.start[row.index[n]], self.start[row.index[n] + 1]):
                    place = member[k].place
                    found[count], entry[count] = place, total[place]
                    count += fabs(total[place]) > 1e-13
                    total[place] = 0
            for n in range(row.count, count):
                found[n] = column[found[n]]
        self.waste += self.idle_share * work
        for place in range(self.indexed, self.indexed + self.unindexed):
            line, value = column[place], 0
            for k in range(self.basis.start[line], self.basis.start[line + 1]):
                value += row.value[self.basis.row[k]] * self.basis.coefficient[k]
            found[count], entry[count] = line, value
            count += (value != 0) & (move[line] != 0)
        self.count, self.waste = count, self.waste + 5 * self.unindexed
        return work

    cdef Breakpoint* choose(self, double side, double excess, double tolerance) noexcept nogil:
        """The entering column's breakpoint, or NULL if the prices can move for ever: then no solution exists.

        The leaving column is `excess` beyond its upper (side 1) or lower (side -1) bound. Each breakpoint
        passed flips a column to its other bound, which uses up some of the excess.
        """
        cdef State state = self.state[0]
        cdef Breakpoint* heap = self.heap
        cdef Breakpoint* passed = self.passed
        cdef double rate, step, reach = side * INFINITY, limit = INFINITY, largest = 0
        cdef int n, column, best, count = 0, kept = 0, seen = 0
        for n in range(self.count):
            column = self.column[n]
            if state.move[column] * (state.gain[column] + reach * self.entry[n]) > 0:  # its gain changes sign by then
                rate = side * state.move[column] * self.entry[n]
                if rate > SMALLEST_RATE:
                    step = -state.move[column] * state.gain[column] / rate
                    heap[count], count = Breakpoint(step, rate, column), count + 1
                    # No step goes past a column that uses up the whole excess by itself.
                    if rate * (state.upper[column] - state.lower[column]) >= excess:
                        limit = min(limit, max(step, 0.0) + 100 * tolerance)
                        reach = side * limit
        for n in range(count):
            heap[kept] = heap[n]
            kept += heap[n].step <= limit
        for n in reversed(range(kept // 2)):
            sift(heap, kept, n)

        best, reach = -1, INFINITY
        while kept and heap[0].step <= reach:
            passed[seen] = heap[0]
            kept -= 1
            heap[0] = heap[kept]
            sift(heap, kept, 0)
            column, rate = passed[seen].column, passed[seen].rate
            if best < 0:
                excess -= rate * (state.upper[column] - state.lower[column])
                largest = max(largest, rate)
                if excess <= 1e-9:
                    best = self.flips = seen
            # Among the breakpoints within the tolerance of the last, the largest rate is the safest pivot.
            if best >= 0:
                reach = min(reach, max(passed[seen].step, 0.0) + tolerance / rate)
                if rate > passed[best].rate:
                    best = seen
            seen += 1
        if best < 0:
            return NULL
        if passed[best].rate < 0.01 * largest:
            best = self.flips
            while passed[best].rate < 0.1 * largest:
                best -= 1
            self.flips = best
        return &passed[best]
