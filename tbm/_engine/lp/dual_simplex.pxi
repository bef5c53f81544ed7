# A bounded dual simplex with steepest-edge pricing (Forrest and Goldfarb, 1992), and cost perturbation for stalls.
#
# It only proposes prices: nothing is pruned on its word. All bounds are finite, so any basis is dual feasible once
# each column sits at the bound that its gain prefers. New columns, new bounds and another market's basis all need no
# first phase. In the engine a *pivot* is always an exchange of this kind, and never a payment's.


cdef enum:  # how a solve ends
    OPTIMAL
    CUT_OFF  # its prices put the objective below the cutoff
    UNFINISHED


cdef double FEASIBLE = 1e-8  # tolerance on values


cdef inline bint is_whole(double value) noexcept nogil:
    return fabs(value) < 1e9 and fabs(value - <int>(value + 0.5)) < FEASIBLE


cdef inline float merit_of(const State* state, int column) noexcept nogil:
    cdef double excess = max(state.lower[column] - state.value[column], state.value[column] - state.upper[column])
    return <float>(excess * excess) / state.norm[column] * (excess > FEASIBLE)


@cython.final
@cython.no_gc
cdef class Simplex:
    # Maximises cost . value over columns between finite bounds, each row's columns and slack adding up to 0.
    cdef Arena arena
    cdef Control control
    cdef Settings settings
    cdef Factor factor
    cdef RatioTest ratio
    cdef Basis basis
    cdef State state
    cdef int room, entry_room
    cdef double objective
    cdef double* price  # by row, as the last solve left them
    cdef double tolerance  # on gains
    cdef double fill  # the share of an entering column that is not 0, over the last few dozen pivots
    cdef bint unfactored  # whether the factor is not that of the columns with a position
    cdef bint stale  # whether gains and values must be worked out afresh
    cdef bint trying  # whether the solve is too short for new factors to pay: it is about to be undone
    cdef bint perturbed
    cdef double* true_cost  # while perturbed
    cdef word seed
    cdef float* merit  # position -> how much it needs to leave
    cdef Vector shift  # by row: moves of columns that the basic values do not reflect yet
    cdef Vector row, column, spare
    cdef bint tracking  # whether these two sets hold every column that has changed since `begin_tracking`
    cdef SparseSet moved  # in any way
    cdef SparseSet repriced  # in its gain alone
    cdef double* image  # of the row, for the norms

    def __init__(self, int rows, bint dense, double tolerance, Arena arena, Control control, Settings settings):
        self.arena, self.control, self.settings, self.tolerance = arena, control, settings, tolerance
        self.factor = (DenseFactor if dense else SparseFactor)(arena, control)
        self.ratio = RatioTest(arena)
        self.basis.rows, self.stale = rows, True
        self.factor.basis = self.ratio.basis = &self.basis
        self.factor.kernels, self.ratio.state = settings.kernels, &self.state
        self.ratio.kernels = settings.kernels

    cdef int build(self, int columns) except -1 nogil:
        """Makes the slacks, fixed at 0, and room for about this many other columns."""
        cdef int rows = self.basis.rows, row
        cdef float one = 1
        self.basis.head, self.price = self.arena.ints(rows), self.arena.doubles(rows)
        self.merit = <float*>self.arena.take(padded(rows) * sizeof(float))
        allocate(&self.shift, self.arena, rows)
        allocate(&self.row, self.arena, rows)
        allocate(&self.column, self.arena, rows)
        self.image = self.arena.doubles(padded(rows))
        allocate(&self.spare, self.arena, rows)
        self.make_room(rows + columns + 1)
        self.basis.start[0] = 0
        for row in range(rows):
            self.add(0, &row, &one, 1, 0, 0)
        self.reset()
        return self.factor.build()

    cdef int make_room(self, int room) except -1 nogil:
        cdef int used = self.basis.columns
        self.arena.grow(&self.basis.start, sizeof(int), used + (used > 0), room + 1)
        self.arena.grow(&self.basis.position, sizeof(int), used, room)
        self.arena.grow(&self.state.cost, sizeof(double), used, room)
        self.arena.grow(&self.state.gain, sizeof(double), used, room)
        self.arena.grow(&self.state.value, sizeof(double), used, room)
        self.arena.grow(&self.state.lower, sizeof(float), used, room)
        self.arena.grow(&self.state.upper, sizeof(float), used, room)
        self.arena.grow(&self.state.norm, sizeof(float), used, room)
        self.arena.grow(&self.state.move, 1, used, room)
        self.true_cost, self.room = <double*>self.arena.raw(room * sizeof(double)), room
        return self.widen_sets() if self.moved.item != NULL else 0

    cdef int widen_sets(self) except -1 nogil:
        self.arena.widen(&self.moved, self.room)
        return self.arena.widen(&self.repriced, self.room)

    cdef int begin_tracking(self) except -1 nogil:
        """It lasts until the basis is factorised, or everything is worked out afresh."""
        if self.moved.item == NULL:
            self.widen_sets()
        truncate(&self.moved, 0)
        truncate(&self.repriced, 0)
        self.tracking = True
        return self.ratio.review(True)

    cdef inline void track(self, int column) noexcept nogil:
        if self.tracking:
            insert(&self.moved, column)

    cdef void track_basic(self, const Vector* by_position) noexcept nogil:
        cdef SparseSet moved = self.moved
        cdef int n
        for n in range(by_position.count):
            insert(&moved, self.basis.head[by_position.index[n]])
        self.moved = moved

    cdef void track_pivot(self, int entering) noexcept nogil:
        """Before it is made."""
        cdef SparseSet repriced = self.repriced
        cdef const int* columns = self.ratio.column
        cdef int n
        insert(&self.moved, entering)
        self.track_basic(&self.column)
        for n in range(self.ratio.count):
            insert(&repriced, columns[n])
        self.repriced = repriced

    cdef int add(
        self, double cost, const int* rows, const float* coefficients, int count, float lower, float upper
    ) except -1 nogil:
        cdef int column = self.basis.columns, used = self.basis.start[column]
        if column == self.room:
            self.make_room(narrow(2 * <size_t>column))
        if used + count >= self.entry_room:
            self.entry_room = narrow(2 * <size_t>(used + count) + 3 * self.room)
            self.arena.grow(&self.basis.row, sizeof(int), used, self.entry_room)
            self.arena.grow(&self.basis.coefficient, sizeof(float), used, self.entry_room)
        memcpy(self.basis.row + used, rows, count * sizeof(int))
        memcpy(self.basis.coefficient + used, coefficients, count * sizeof(float))
        self.basis.start[column + 1], self.basis.position[column] = used + count, -1
        self.state.cost[column], self.state.norm[column], self.state.value[column] = cost, 1, 0
        self.state.gain[column] = self.state.move[column] = 0
        if self.settings.distortion:
            self.state.cost[column] *= 1 + self.settings.distortion * (2 * chance(&self.seed) - 1)
        self.state.lower[column], self.state.upper[column] = lower, upper
        self.basis.columns += 1
        self.admit(column)
        return column

    cdef inline void admit(self, int column) noexcept nogil:
        """Prices a column that is not basic, and puts it at the bound that it prefers. Its value must be counted in."""
        cdef double gain = self.state.cost[column]
        cdef int n
        self.track(column)
        if self.stale:
            return
        for n in range(self.basis.start[column], self.basis.start[column + 1]):
            gain += self.state.gain[self.basis.row[n]] * self.basis.coefficient[n]  # a slack's gain is minus the price
        self.state.gain[column] = gain
        if fabs(gain) <= self.tolerance:
            gain = 1 if self.state.value[column] >= self.state.upper[column] else -1
        self.move_to(column, self.state.upper[column] if gain > 0 else self.state.lower[column])
        self.state.move[column] = (-1 if gain > 0 else 1) * (self.state.lower[column] < self.state.upper[column])

    cdef void keep_only(self, const char* wanted) noexcept nogil:
        """Drops the other columns, before the first solve. Those kept keep their order and values."""
        cdef State state = self.state
        cdef int* start = self.basis.start
        cdef int column, n, first, kept = 0, used = 0
        for column in range(self.basis.columns):
            if wanted[column]:
                first = used
                for n in range(start[column], start[column + 1]):
                    self.basis.row[used], self.basis.coefficient[used] = self.basis.row[n], self.basis.coefficient[n]
                    used += 1
                start[kept] = first
                state.cost[kept], state.value[kept] = state.cost[column], state.value[column]
                state.lower[kept], state.upper[kept] = state.lower[column], state.upper[column]
                kept += 1
        start[kept], self.basis.columns = used, kept

    cdef inline double gain_at(self, int column, const double* price) noexcept nogil:
        cdef double gain = self.state.cost[column]
        cdef int n
        for n in range(self.basis.start[column], self.basis.start[column + 1]):
            gain -= price[self.basis.row[n]] * self.basis.coefficient[n]
        return gain

    cdef void set_bounds(self, int column, float lower, float upper) noexcept nogil:
        if lower == self.state.lower[column] and upper == self.state.upper[column]:
            return
        self.state.lower[column], self.state.upper[column] = lower, upper
        self.track(column)
        if self.stale:
            return
        if self.basis.position[column] >= 0:
            self.rate(self.basis.position[column])
        elif not self.state.move[column]:
            self.admit(column)
        else:
            self.move_to(column, lower if self.state.move[column] > 0 else upper)
            if lower == upper:
                self.state.move[column] = 0

    cdef void reset(self) noexcept nogil:
        """Goes back to the slack basis."""
        cdef int column
        for column in range(self.basis.columns):
            self.basis.position[column] = column if column < self.basis.rows else -1
            self.state.norm[column] = 1
        self.tracking = False
        self.unfactored = self.stale = True

    cdef void suggest(self, int column, bint basic, float norm) noexcept nogil:
        """Asks for a column to be basic, or not to be. The next factorisation grants what it can."""
        self.basis.position[column], self.state.norm[column] = 0 if basic else -1, norm
        self.tracking = False
        self.unfactored = self.stale = True

    cdef int prepare(self) except -1 nogil:
        """Brings the values up to date with the columns and their bounds."""
        if self.stale or self.unfactored:
            self.refresh()
        self.apply_shift()
        return self.ratio.review(self.tracking)

    cdef bint is_optimal(self) noexcept nogil:
        """Whether the last solution still stands, after bounds have been tightened."""
        self.apply_shift()
        return not self.stale and self.settings.kernels.largest(self.merit, self.basis.rows) < 0

    cdef int solve(self, double cutoff, int64_t limit) except -1 nogil:
        """Makes at most `limit` pivots, and leaves `price`."""
        cdef int64_t pivots = limit if self.settings.pivot_limit < 0 else self.settings.pivot_limit
        cdef int64_t began = self.control.steps, end = began + pivots * is_on(DUAL_SIMPLEX)
        cdef double size = 1e5
        cdef int outcome
        self.trying = limit <= TRIAL_PIVOTS
        self.prepare()
        outcome = self.iterate(cutoff, end)
        # Ties can hold the objective still for ever. Slightly different costs have none.
        while outcome == UNFINISHED and self.control.steps < end:
            self.control.note(PERTURBATION, 1)
            self.perturb(size * self.tolerance)
            size = max(size / 100, 10.0)
            self.refresh()
            outcome = self.iterate(cutoff, end)
            memcpy(self.state.cost, self.true_cost, self.basis.columns * sizeof(double))
            self.perturbed = False
            self.refresh()
            outcome = self.iterate(cutoff, end)
        self.control.note(DUAL_SIMPLEX, self.control.steps - began)
        return outcome

    cdef int iterate(self, double cutoff, int64_t end) except -1 nogil:
        cdef int position, leaving, n, outcome, idle = 0
        cdef double side = 0, excess, reach = 0, record = INFINITY
        cdef Breakpoint* point
        while True:
            if self.unfactored or (self.factor.worn and not (self.trying and self.factor.updates < MOST_UPDATES)):
                self.unfactored = True
                self.refresh()
            if self.objective < cutoff - 100 * self.tolerance:
                outcome = CUT_OFF
                break
            position = self.settings.kernels.largest(self.merit, self.basis.rows)
            if position < 0:
                outcome = OPTIMAL
                break
            idle = 0 if self.objective < record - self.tolerance or self.perturbed else idle + 1
            record = min(record, self.objective)
            if self.control.steps >= end or (idle > self.settings.stall and is_on(PERTURBATION)):
                outcome = UNFINISHED
                break
            self.control.steps += 1
            leaving = self.basis.head[position]
            side = 1 if self.state.value[leaving] > self.state.upper[leaving] else -1
            excess = fabs(self.state.value[leaving] - (self.state.upper if side > 0 else self.state.lower)[leaving])
            self.factor.inverse_row(position, &self.row)
            self.control.spend(self.ratio.multiply(&self.row) + self.basis.rows)
            point = self.ratio.choose(side, excess, self.tolerance)
            if point == NULL:
                reach, outcome = -side * self.ray_length(side, excess, cutoff), CUT_OFF
                break
            self.pivot(position, side, point)
        for n in range(self.basis.rows):
            self.price[n] = reach * self.row.value[n] - self.state.gain[n]
        return outcome

    cdef int evict(self, int column) except -1 nogil:
        """Takes a fixed column out of the basis, by a pivot that moves no value."""
        cdef Breakpoint* point
        cdef int side
        if self.unfactored or self.factor.worn:
            self.unfactored = True
            self.refresh()
        if self.basis.position[column] < 0:
            return 0
        self.factor.inverse_row(self.basis.position[column], &self.row)
        self.control.spend(self.ratio.multiply(&self.row))
        for side in range(-1, 2, 2):
            point = self.ratio.choose(side, 0, self.tolerance)
            if point != NULL:
                return self.pivot(self.basis.position[column], side, point)
        return 0

    cdef double ray_length(self, double side, double excess, double cutoff) noexcept nogil:
        """How far along the pivot row the prices must go to put the objective well below the cutoff.

        That turns a claim of infeasibility into prices, which are checked like any others.
        """
        cdef double rate, needed = 2 * (self.objective - cutoff) + 1e9 * self.tolerance + 1e-300
        cdef int n, column
        for n in range(self.ratio.count):
            column = self.ratio.column[n]
            rate = side * self.state.move[column] * self.ratio.entry[n]
            excess -= max(rate, 0.0) * (self.state.upper[column] - self.state.lower[column])
        return needed / max(excess, FEASIBLE)

    cdef int pivot(self, int position, double side, const Breakpoint* point) except -1 nogil:
        cdef State state = self.state
        cdef const int* head = self.basis.head
        cdef int entering = point.column, leaving = head[position], n, place, column
        cdef double expected = side * state.move[entering] * point.rate, pivot, inverse
        cdef double bound, step, share, first_value, norm = 0
        add_column(&self.spare, &self.basis, entering, 1)
        self.factor.solve_entering(&self.spare, &self.column, &self.row, self.image)
        pivot = self.column.value[position]
        self.fill += (<double>self.column.count / self.basis.rows - self.fill) / 32
        if not fabs(pivot - expected) < 1e-7 * point.rate + 1e-11:
            self.unfactored = True
            if self.factor.updates or not fabs(pivot - expected) < 0.01 * point.rate:
                return 0

        for n in range(self.ratio.flips):
            column = self.ratio.passed[n].column
            self.track(column)
            self.move_to(column, state.upper[column] if state.move[column] > 0 else state.lower[column])
            state.move[column] = -state.move[column]
        self.apply_shift()
        if self.tracking:
            self.track_pivot(entering)
        bound = state.upper[leaving] if side > 0 else state.lower[leaving]
        step = (state.value[leaving] - bound) / pivot
        self.objective += step * state.gain[entering]

        for n in range(self.row.count):
            norm += self.row.value[self.row.index[n]] * self.row.value[self.row.index[n]]
        self.factor.update(position, entering, &self.column, &self.row, self.image)
        first_value, inverse = state.value[entering], 1 / pivot
        for n in range(self.column.count):
            place = self.column.index[n]
            column, share = head[place], self.column.value[place] * inverse
            state.value[column] -= step * self.column.value[place]
            state.norm[column] = max(state.norm[column] + share * (share * norm - 2 * self.image[place]), 1e-3)
            self.merit[place] = merit_of(&state, column)
        state.value[entering] = first_value + step
        state.norm[entering], state.move[entering] = max(norm * inverse * inverse, 1e-3), 0
        state.value[leaving] = bound
        state.move[leaving] = <signed char>-side if state.lower[leaving] < state.upper[leaving] else 0

        step = side * max(point.step, 0.0)
        if step != 0:
            for n in range(self.ratio.count):
                state.gain[self.ratio.column[n]] += step * self.ratio.entry[n]
        state.gain[entering], state.gain[leaving] = 0, step
        self.rate(position)
        return 0

    cdef int refresh(self) except -1 nogil:
        """Works out the prices, gains and values from the basis alone."""
        cdef State state = self.state
        cdef int rows = self.basis.rows, column, n
        cdef double gain
        if self.unfactored:
            self.factor.factorise()
        self.unfactored = self.stale = self.tracking = False
        self.factor.prices(state.cost, self.price)
        clear(&self.shift)
        self.objective = 0
        for column in range(self.basis.columns):
            state.move[column] = 0
            if self.basis.position[column] >= 0:
                state.gain[column] = state.value[column] = 0
                continue
            if column < rows or state.lower[column] < state.upper[column]:
                gain = state.gain[column] = self.gain_at(column, self.price)
                if state.lower[column] < state.upper[column]:
                    if fabs(gain) <= self.tolerance:
                        gain = 1 if state.value[column] >= state.upper[column] else -1
                    state.move[column] = -1 if gain > 0 else 1
            state.value[column] = state.upper[column] if state.move[column] < 0 else state.lower[column]
            if state.value[column] != 0:
                add_column(&self.shift, &self.basis, column, -state.value[column])
                self.objective += state.cost[column] * state.value[column]
        self.apply_shift()
        for n in range(rows):
            self.objective += state.cost[self.basis.head[n]] * state.value[self.basis.head[n]]
            self.rate(n)
        return self.control.spend(self.basis.start[self.basis.columns])

    cdef void perturb(self, double size) noexcept nogil:
        """Makes each column a little fonder of where it is."""
        cdef int column
        memcpy(self.true_cost, self.state.cost, self.basis.columns * sizeof(double))
        self.perturbed = True
        for column in range(self.basis.rows, self.basis.columns):
            if self.state.move[column]:
                self.state.cost[column] -= self.state.move[column] * size * (1 + chance(&self.seed))
            elif self.basis.position[column] >= 0:
                self.state.cost[column] += size * (chance(&self.seed) - 0.5)

    cdef inline void rate(self, int position) noexcept nogil:
        self.merit[position] = merit_of(&self.state, self.basis.head[position])

    cdef inline void move_to(self, int column, double value) noexcept nogil:
        cdef double step = value - self.state.value[column]
        if step != 0:
            add_column(&self.shift, &self.basis, column, -step)
            self.objective += step * self.state.gain[column]
            self.state.value[column] = value

    cdef void apply_shift(self) noexcept nogil:
        cdef int n, position
        if self.shift.count:
            self.factor.solve(&self.shift, &self.spare)
            if self.tracking:
                self.track_basic(&self.spare)
            for n in range(self.spare.count):
                position = self.spare.index[n]
                self.state.value[self.basis.head[position]] += self.spare.value[position]
                self.rate(position)
            clear(&self.spare)
