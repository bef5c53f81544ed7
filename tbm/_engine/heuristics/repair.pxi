# A local search from the relaxation's rounded solution to feasible allocations.
#
# Where every slice must be used, few allocations balance, and a depth-first search can run long without
# meeting one. This moves a column in some broken row at each turn, and minds a row more the longer it stays broken.

cdef double REPAIR_UNIT = 0.3  # of a typical weight: the loss that counts as much as a unit of urgency
cdef double FIRST_URGENCY = 0.5
cdef double HASTY_STEP = 0.1  # of a broken row's urgency, until there is a feasible allocation
cdef double CAREFUL_STEP = 0.02  # and from then on: it finds fewer, and better ones
cdef double URGENCY_KEPT = 0.5  # after each feasible allocation


cdef bint must_balance(Problem problem) noexcept nogil:
    cdef int row
    for row in range(problem.rows):
        if problem.low[row] == problem.high[row] and entries_in(&problem.members, row) > 1:
            return True
    return False


@cython.final
@cython.no_gc
cdef class Repair:
    cdef Arena arena
    cdef Problem problem
    cdef Columns columns
    cdef Incumbent incumbent
    cdef Allocation allocation
    cdef Worker worker
    cdef Matrix entries  # column -> the problem's rows
    cdef Matrix members  # the reverse
    cdef int count  # of columns, slacks aside
    cdef int* value  # by column
    cdef int* upper
    cdef long* rested  # column -> the turn from which it may move again
    cdef double* loss  # column -> what one more of it loses, with the rows that must balance at their prices
    cdef double* level  # by row
    cdef double* urgency
    cdef int* broken  # the rows out of range
    cdef int* place  # row -> its place among those, or -1
    cdef int broken_count
    cdef long turn
    cdef bint succeeded

    def __init__(self, Relaxation relaxation):
        self.arena, self.problem, self.incumbent = Arena(), relaxation.problem, relaxation.incumbent
        self.columns, self.worker, self.allocation = relaxation.columns, relaxation.worker, Allocation(self.problem)

    cdef int build(self) except -1 nogil:
        cdef Basis basis = self.columns.simplex.basis
        cdef State state = self.columns.simplex.state
        cdef int rows = self.problem.rows, row, column, own, n, written = 0
        self.count = basis.columns - basis.rows
        self.allocation.build(self.arena)
        self.arena.reserve(&self.entries, self.count, basis.start[basis.columns])
        self.value, self.upper = self.arena.ints(self.count), self.arena.ints(self.count)
        self.rested, self.loss = <long*>self.arena.take(self.count * sizeof(long)), self.arena.doubles(self.count)
        self.level, self.urgency = self.arena.doubles(rows), self.arena.doubles(rows)
        self.broken, self.place = self.arena.ints(rows), self.arena.filled(rows, -1)
        for own in range(self.count):
            column = basis.rows + own
            self.upper[own], self.loss[own] = <int>state.upper[column], -self.columns.column[column].weight
            for n in range(basis.start[column], basis.start[column + 1] if self.upper[own] else 0):
                row = basis.row[n]
                if row < rows:
                    self.entries.index[written] = row
                    self.entries.value[written] = basis.coefficient[n] / self.columns.scale[row]
                    if self.problem.low[row] == self.problem.high[row]:
                        self.loss[own] += self.entries.value[written] * self.columns.price[row]
                    written += 1
            self.entries.start[own + 1] = written
            self.loss[own] /= REPAIR_UNIT * self.problem.typical
        self.arena.transpose(&self.members, rows, &self.entries, NULL, self.count)
        for row in range(rows):
            self.urgency[row] = FIRST_URGENCY
            self.review(row)
        for own in range(self.count):
            self.move(
                own, <int>min(max(state.value[basis.rows + own], 0.0) + chance(&self.worker.seed), self.upper[own])
            )
        return self.worker.control.spend(10 * written)

    cdef int run(self, long turns, long long work) except -1 nogil:
        cdef int row, column
        cdef long long end = self.worker.control.spent + work
        turns += self.turn
        while self.turn < turns and self.worker.control.spent < end:
            self.turn += 1
            if self.broken_count:
                row = self.broken[<int>(chance(&self.worker.seed) * self.broken_count)]
                self.mend(row)
                self.urgency[row] += CAREFUL_STEP if self.succeeded else HASTY_STEP
                continue
            self.submit()
            self.succeeded = True
            for row in range(self.problem.rows):
                self.urgency[row] *= URGENCY_KEPT
            column = <int>(chance(&self.worker.seed) * self.count)
            self.move(column, -1 if self.value[column] else min(self.upper[column], 1))
        return 0

    cdef inline double excess(self, int row, double level) noexcept nogil:
        return max(level - self.problem.high[row], self.problem.low[row] - level, 0.0)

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

    cdef void move(self, int column, int step) noexcept nogil:
        cdef int n
        for n in range(self.entries.start[column], self.entries.start[column + 1]):
            self.level[self.entries.index[n]] += step * self.entries.value[n]
            self.review(self.entries.index[n])
        self.value[column] += step
        self.rested[column] = self.turn + 2

    cdef int mend(self, int row) except -1 nogil:
        """Makes the least harmful of the moves that bring this row nearer to its range."""
        cdef bint lacking = self.level[row] < self.problem.low[row]
        cdef int best = -1, best_step = 0, k, n, column, other, step
        cdef double harm, least = INFINITY
        for k in range(self.members.start[row], self.members.start[row + 1]):
            column, step = self.members.index[k], 1 if (self.members.value[k] > 0) == lacking else -1
            if not 0 <= self.value[column] + step <= self.upper[column] or self.rested[column] > self.turn:
                continue
            harm = step * self.loss[column]
            for n in range(self.entries.start[column], self.entries.start[column + 1]):
                other = self.entries.index[n]
                harm += self.urgency[other] * (
                    self.excess(other, self.level[other] + step * self.entries.value[n])
                    - self.excess(other, self.level[other])
                )
            if harm < least:
                best, best_step, least = column, step, harm
        if best >= 0:
            self.move(best, best_step)
        return self.worker.control.spend(10 + 15 * entries_in(&self.members, row))

    cdef int submit(self) except -1 nogil:
        cdef int column
        self.allocation.clear()
        for column in range(self.count):
            if self.value[column]:
                self.columns.place(self.columns.rows + column, self.value[column], self.allocation)
        self.incumbent.submit(self.allocation)
        return self.worker.control.spend(4 * (self.count + self.problem.rows))
