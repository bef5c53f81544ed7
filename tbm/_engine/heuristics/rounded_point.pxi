# A rounded point of the relaxation, whose rows may be out of range, and what a change to it would cost.


cdef struct Activity:
    double level, low, high, price


cdef inline double out_by(const Activity* activity, double change) noexcept nogil:
    return activity.level + change - clamp(activity.level + change, activity.low, activity.high)


@cython.final
@cython.no_gc
cdef class RoundedPoint:
    # A whole number of each of the relaxation's columns, feasible or not. Slacks aside, they keep their order.
    cdef Problem problem
    cdef Columns columns
    cdef Matrix entries  # column -> the problem's rows
    cdef Matrix members  # the reverse
    cdef int count
    cdef int* value  # by column
    cdef int* upper
    cdef int* convexity
    cdef double* weight
    cdef double* share  # in the relaxation's solution
    cdef word* digest
    cdef Activity* activity  # by row
    cdef int* occupant  # convexity row -> its column, or -1
    cdef int* broken  # the rows out of range
    cdef int* place  # row -> its place among those, or -1
    cdef int broken_count
    cdef double welfare, fine

    def __init__(self, Columns columns):
        self.problem, self.columns = columns.problem, columns

    cdef int build(self, Arena arena) except -1 nogil:
        cdef Basis basis = self.columns.simplex.basis
        cdef State state = self.columns.simplex.state
        cdef int rows = self.problem.rows, row, column, own, n, written = 0
        self.count = basis.columns - basis.rows
        arena.reserve(&self.entries, self.count, basis.start[basis.columns])
        self.value, self.upper, self.convexity = arena.ints(self.count), arena.ints(self.count), arena.ints(self.count)
        self.weight, self.share = arena.doubles(self.count), arena.doubles(self.count)
        self.digest, self.activity = (
            <word*>arena.take(self.count * sizeof(word)), <Activity*>arena.raw(rows * sizeof(Activity))
        )
        self.occupant = arena.filled(rows + 1, -1) + 1  # NO_ROW never has one
        self.broken, self.place = arena.ints(rows), arena.filled(rows, -1)
        for row in range(rows):
            self.activity[row] = Activity(0, self.problem.low[row], self.problem.high[row], self.columns.price[row])
            self.review(row)
        for own in range(self.count):
            column = basis.rows + own
            self.upper[own], self.share[own] = <int>state.upper[column], max(state.value[column], 0.0)
            self.weight[own] = self.columns.column[column].weight
            self.convexity[own] = NO_ROW
            if self.upper[own]:
                self.convexity[own] = self.problem.offer[self.columns.column[column].offer].convexity
            for n in range(basis.start[column], basis.start[column + 1] if self.upper[own] else 0):
                row = basis.row[n]
                if row < rows:
                    self.entries.index[written] = row
                    self.entries.value[written] = basis.coefficient[n] / self.columns.scale[row]
                    if row != self.convexity[own] or self.problem.low[row] > 0:
                        self.digest[own] += mixed(mixed(1, row), row) * <word><int64_t>self.entries.value[written]
                    written += 1
            self.entries.start[own + 1] = written
        arena.transpose(&self.members, rows, &self.entries, NULL, self.count)
        return self.columns.worker.control.spend(10 * written)

    cdef void round(self, word* seed) noexcept nogil:
        cdef int column, times
        for column in range(self.count):
            self.move(column, -self.value[column])
        for column in range(self.count):
            times = <int>min(self.share[column] + 0.5 + JITTER * (2 * chance(seed) - 1), self.upper[column])
            if self.occupant[self.convexity[column]] < 0:
                self.move(column, times)

    cdef inline void review(self, int row) noexcept nogil:
        if out_by(&self.activity[row], 0):
            if self.place[row] < 0:
                self.place[row], self.broken[self.broken_count] = self.broken_count, row
                self.broken_count += 1
        elif self.place[row] >= 0:
            self.broken_count -= 1
            self.broken[self.place[row]] = self.broken[self.broken_count]
            self.place[self.broken[self.broken_count]] = self.place[row]
            self.place[row] = -1

    cdef void move(self, int column, int step) noexcept nogil:
        cdef int n
        if column < 0 or not step:
            return
        for n in range(self.entries.start[column], self.entries.start[column + 1]):
            self.activity[self.entries.index[n]].level += step * self.entries.value[n]
            self.review(self.entries.index[n])
        self.value[column] += step
        self.welfare += step * self.weight[column]
        if self.convexity[column] != NO_ROW:
            self.occupant[self.convexity[column]] = column if self.value[column] else -1

    cdef inline double harm(self, int column, int step) noexcept nogil:
        """What such a move would take off the welfare and add to the charges."""
        cdef double harm = -step * self.weight[column], before, after
        cdef const Activity* activity
        cdef int n
        for n in range(self.entries.start[column], self.entries.start[column + 1]):
            activity = &self.activity[self.entries.index[n]]
            before, after = out_by(activity, 0), out_by(activity, step * self.entries.value[n])
            harm += activity.price * (after - before) + self.fine * (fabs(after) - fabs(before))
        return harm

    cdef inline void pretend(self, int column, int step) noexcept nogil:
        """Moves the levels alone, for as long as it takes to weigh another move."""
        cdef int n
        for n in range(self.entries.start[column], self.entries.start[column + 1]):
            self.activity[self.entries.index[n]].level += step * self.entries.value[n]

    cdef int worst_row(self, word* seed) noexcept nogil:
        cdef int first = <int>(chance(seed) * self.broken_count), worst = self.broken[first], n, row
        for n in range(1, min(self.broken_count, <int>ROWS_SEEN)):
            row = self.broken[(first + n) % self.broken_count]
            if fabs(out_by(&self.activity[row], 0)) > fabs(out_by(&self.activity[worst], 0)):
                worst = row
        return worst

    cdef void write(self, Allocation allocation) noexcept nogil:
        cdef int column
        allocation.clear()
        for column in range(self.count):
            if self.value[column]:
                self.columns.place(self.columns.rows + column, self.value[column], allocation)
