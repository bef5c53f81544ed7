# A local search from the root's rounded solution to feasible allocations.
#
# Where every slice must be used, few allocations balance, and a depth-first search can run long without
# meeting one. This flips a column in some broken row at each turn, and minds a row more the longer it stays broken.


@cython.final
cdef class Repair:
    cdef Search search
    cdef int room
    cdef signed char* step  # column -> what flipping it adds to its rows
    cdef long* rested  # column -> the turn from which it may flip again
    cdef double* loss  # column -> what flipping it loses, with the rows that must balance at the root's prices
    cdef int* level  # row -> the sum of its columns
    cdef int* low
    cdef int* high
    cdef double* urgency
    cdef int* broken  # the rows out of range
    cdef int* place  # row -> its place among those, or -1
    cdef int broken_count

    def __init__(self, Search search):
        self.search = search

    cdef int run(self, long turns) except -1 nogil:
        cdef long turn
        cdef int row, column, first = self.search.relaxation.first
        self.begin()
        for turn in range(turns):
            if self.broken_count:
                row = self.broken[<int>(chance(&self.search.seed) * self.broken_count)]
                column = self.best_flip(row, turn)
                self.urgency[row] += 0.1
            else:
                self.submit()
                for row in range(self.search.problem.rows):
                    self.urgency[row] *= 0.9
                column = first + <int>(chance(&self.search.seed) * (self.search.simplex.basis.columns - first))
            self.search.control.spend(10)
            if column >= 0:
                self.flip(column)
                self.rested[column] = turn + 2
        return 0

    cdef int begin(self) except -1 nogil:
        cdef int rows = self.search.problem.rows, row, column, n
        cdef double unit = 0.1 * self.search.problem.typical, loss
        self.search.go_to_root(-INFINITY)
        self.search.relaxation.follow_domain()
        self.search.simplex.prepare()
        cdef Basis basis = self.search.simplex.basis
        if self.room < basis.columns:
            self.room = self.search.simplex.room
            self.rested = <long*>self.search.arena.take(self.room * sizeof(long))
            self.step = <signed char*>self.search.arena.take(self.room)
            self.loss, self.urgency = self.search.arena.doubles(self.room), self.search.arena.doubles(rows)
            self.level, self.low = self.search.arena.ints(rows), self.search.arena.ints(rows)
            self.high, self.broken = self.search.arena.ints(rows), self.search.arena.ints(rows)
            self.place = self.search.arena.ints(rows)
        self.broken_count = 0
        for row in range(rows):
            self.low[row] = -<int>self.search.simplex.state.upper[row]
            self.high[row] = -<int>self.search.simplex.state.lower[row]
            self.level[row], self.urgency[row], self.place[row] = 0, 0.5, -1
        for column in range(self.search.relaxation.first, basis.columns):
            self.step[column] = self.sign(column)
            loss = -self.search.relaxation.column[column].weight
            for n in range(basis.start[column], basis.start[column + 1]):
                row = basis.row[n]
                if self.search.problem.firm[row]:
                    loss += self.step[column] * self.search.root_price[row]
            self.loss[column], self.rested[column] = loss / unit, 0
            if fabs(self.search.simplex.state.value[column]) > chance(&self.search.seed):
                self.flip(column)
        return 0

    cdef inline int sign(self, int column) noexcept nogil:
        """The column's value when its offer is taken."""
        return 1 if self.search.relaxation.column[column].offer < self.search.problem.valuations else -1

    cdef inline int excess(self, int row, int level) noexcept nogil:
        return max(level - self.high[row], 0) + max(self.low[row] - level, 0)

    cdef void review(self, int row) noexcept nogil:
        if self.excess(row, self.level[row]):
            if self.place[row] < 0:
                self.place[row], self.broken[self.broken_count] = self.broken_count, row
                self.broken_count += 1
        elif self.place[row] >= 0:
            self.broken_count -= 1
            self.broken[self.place[row]] = self.broken[self.broken_count]
            self.place[self.broken[self.broken_count]] = self.place[row]
            self.place[row] = -1

    cdef void flip(self, int column) noexcept nogil:
        cdef const Basis* basis = &self.search.simplex.basis
        cdef int n
        for n in range(basis.start[column], basis.start[column + 1]):
            self.level[basis.row[n]] += self.step[column]
            self.review(basis.row[n])
        self.step[column], self.loss[column] = -self.step[column], -self.loss[column]

    cdef int best_flip(self, int row, long turn) except -2 nogil:
        """Of those that bring this row nearer to its range; -1 if none may flip now."""
        cdef const Basis* basis = &self.search.simplex.basis
        cdef const int* start = self.search.simplex.ratio.start
        cdef int needed = 1 if self.level[row] < self.low[row] else -1, best = -1, k, n, column, other
        cdef double harm, least = INFINITY
        for k in range(start[row], start[row + 1]):
            column = self.search.simplex.ratio.indexed_column[self.search.simplex.ratio.member[k]]
            if self.step[column] != needed or self.rested[column] > turn:
                continue
            harm = self.loss[column]
            for n in range(basis.start[column], basis.start[column + 1]):
                other = basis.row[n]
                harm += self.urgency[other] * (
                    self.excess(other, self.level[other] + needed) - self.excess(other, self.level[other])
                )
            if harm < least:
                best, least = column, harm
        self.search.control.spend(20 * (start[row + 1] - start[row]))
        return best

    cdef int submit(self) except -1 nogil:
        cdef int column
        self.search.rounding.allocation.clear()
        for column in range(self.search.relaxation.first, self.search.simplex.basis.columns):
            if self.step[column] != self.sign(column):
                self.search.relaxation.place(column, self.search.rounding.allocation)
        self.search.team.submit(self.search.rounding.allocation)
        return self.search.control.spend(4 * self.search.simplex.basis.columns)
