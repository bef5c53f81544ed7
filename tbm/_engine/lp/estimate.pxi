# Rough prices, and the hyperedges that go with them, before the simplex starts.
#
# From nothing, the simplex's prices swing widely, and each swing calls for hyperedges that never matter
# again. Primal-dual gradient steps (Chambolle and Pock's, with diagonal step sizes) are cheap and move
# smoothly. They work in the simplex's own `value` and `price`.


cdef double SMALL = 0.03  # as a share of a typical valuation's weight
cdef double BOLDNESS = 1.15  # steps are this much longer than those for which convergence is proved


@cython.final
cdef class Estimate:
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Simplex simplex
    cdef double balance  # of price steps to value steps, in money
    cdef int room
    cdef double* column_step
    cdef double* mean_value
    cdef double* row_step
    cdef double* usage
    cdef double* mean_price

    def __init__(self, Relaxation relaxation):
        self.problem, self.relaxation, self.simplex = relaxation.problem, relaxation, relaxation.simplex

    cdef int run(self, bint warm) except -1 nogil:
        """Returns whether the prices happen to prove the incumbent optimal."""
        cdef int rows = self.problem.rows, steps = <int>(14 * pow(rows / 100.0, 0.3)), turn, added, column
        cdef double typical = self.problem.typical, gap
        self.row_step, self.usage = self.simplex.arena.doubles(rows), self.simplex.arena.doubles(rows)
        self.mean_price = self.simplex.arena.doubles(rows)
        self.balance = 0.13 * typical
        if not warm:
            self.price_at_cost()
        for turn in range(60 + (15 * self.problem.longest if self.problem.slots else 0)):
            self.relaxation.bound.compute(self.simplex.price)
            gap = self.relaxation.bound.value
            if gap <= self.relaxation.threshold(0):
                return True
            self.relaxation.team.tighten(gap)
            self.simplex.control.note(self.relaxation.team.welfare, self.relaxation.team.bound)
            if turn:
                self.thin_out(SMALL * typical)
            added = self.relaxation.expand()
            for column in range(self.relaxation.first, self.simplex.basis.columns):
                gap -= self.simplex.state.cost[column] * self.simplex.state.value[column]
            if turn and fabs(gap) < SMALL * typical and added <= self.problem.valuations // 20 + 1:
                break
            self.iterate(steps)
        return False

    cdef void price_at_cost(self) noexcept nogil:
        """Starts each pool at the lowest cost for a task among its bids, so that no pool looks free."""
        cdef int bid, n, row
        cdef double cost
        for bid in range(self.problem.valuations, self.problem.offers):
            for n in range(self.problem.gives.start[bid], self.problem.gives.start[bid + 1]):
                row, cost = self.problem.gives.item[n], -self.problem.weight[bid] / length(&self.problem.gives, bid)
                if not self.usage[row] or cost < self.simplex.price[row]:
                    self.simplex.price[row], self.usage[row] = cost, 1
        for row in range(self.problem.rows):
            self.usage[row] = 0

    cdef int thin_out(self, double loss) except -1 nogil:
        """Drops the hyperedges that are not in use and lose more than this."""
        cdef int column
        for column in range(self.relaxation.first, self.simplex.basis.columns):
            self.column_step[column] = (
                not slot_count(self.problem, self.relaxation.column[column].offer)
                or self.simplex.state.value[column] > 1e-3
                or self.relaxation.gain(column, self.simplex.price) > -loss
            )
        return self.relaxation.keep_only(self.column_step)

    cdef int iterate(self, int count) except -1 nogil:
        """Takes `count` steps, and ends at the mean of their second half."""
        cdef Basis basis = self.simplex.basis
        cdef Columns state = self.simplex.state
        cdef double* price = self.simplex.price
        cdef double* usage = self.usage
        cdef int first = self.relaxation.first, turn, column, row, n
        cdef double gain, value, ahead, level, share
        if self.room < basis.columns:
            self.room = self.simplex.room
            self.column_step = self.simplex.arena.doubles(self.room)
            self.mean_value = self.simplex.arena.doubles(self.room)
        for row in range(basis.rows):
            self.row_step[row] = self.mean_price[row] = 0
        for column in range(first, basis.columns):
            self.column_step[column] = BOLDNESS / (self.balance * max(basis.start[column + 1] - basis.start[column], 1))
            self.mean_value[column] = 0
            for n in range(basis.start[column], basis.start[column + 1]):
                self.row_step[basis.row[n]] += 1
        for row in range(basis.rows):
            self.row_step[row] = BOLDNESS * self.balance / max(self.row_step[row], 1.0)

        for turn in range(count):
            share = 1.0 / (count - count // 2) if turn >= count // 2 else 0
            for column in range(first, basis.columns):
                gain = state.cost[column]
                for n in range(basis.start[column], basis.start[column + 1]):
                    gain -= price[basis.row[n]]
                value = state.value[column] + self.column_step[column] * gain
                value = min(max(value, <double>state.lower[column]), <double>state.upper[column])
                ahead, state.value[column] = 2 * value - state.value[column], value
                self.mean_value[column] += share * value
                if ahead != 0:
                    for n in range(basis.start[column], basis.start[column + 1]):
                        usage[basis.row[n]] += ahead
            for row in range(basis.rows):
                level = price[row] + self.row_step[row] * usage[row]
                price[row] = (
                    max(level + self.row_step[row] * state.lower[row], 0.0)
                    + min(level + self.row_step[row] * state.upper[row], 0.0)
                )
                self.mean_price[row] += share * price[row]
                usage[row] = 0
            self.simplex.control.spend(basis.start[basis.columns])
        for column in range(first, basis.columns):
            state.value[column] = self.mean_value[column]
        for row in range(basis.rows):
            price[row] = self.mean_price[row]
        return 0
