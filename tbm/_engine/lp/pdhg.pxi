# The primal-dual hybrid gradient method (PDHG; Chambolle and Pock, 2011) gives rough prices before the simplex starts.
#
# From nothing, the simplex's prices swing widely, and each swing calls for hyperedges that never matter again.
# Gradient steps, with diagonal step sizes, are cheap and move smoothly. They work in the simplex's own `value` and
# `price`, and like it they only propose prices.


cdef enum:
    QUAD = 4  # most columns fit in this many terms, and then the processor foresees the loops over them


cdef struct ActiveColumn:
    double cost, step, value, mean
    float lower, upper
    int end  # of its terms
    int column


@cython.final
@cython.no_gc
cdef class Pdhg:
    cdef Arena arena
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Columns columns
    cdef Simplex simplex
    cdef int room, pair_room
    cdef char* wanted  # by column
    cdef ActiveColumn* active
    cdef int count
    cdef Member* terms  # each mover's rows, padded to whole quads with spare rows
    cdef double* price  # by row, and the spare ones
    cdef double* resting
    cdef double* row_step
    cdef double* usage
    cdef double* mean_price

    def __init__(self, Relaxation relaxation):
        self.arena, self.problem, self.relaxation = Arena(), relaxation.problem, relaxation
        self.columns, self.simplex = relaxation.columns, relaxation.columns.simplex

    cdef int run(self, bint warm) except -1 nogil:
        """Returns whether the prices happen to prove the incumbent optimal."""
        cdef int rows = self.columns.rows, steps = <int>(STEPS_PER_TURN * pow(rows / 100.0, 0.3)), turn, added, column
        cdef int choosers = 0
        cdef double typical = self.problem.typical, gap
        self.price, self.usage = self.arena.doubles(rows + QUAD), self.arena.doubles(rows + QUAD)
        self.row_step, self.resting = self.arena.doubles(rows), self.arena.doubles(rows)
        self.mean_price = self.arena.doubles(rows)
        for column in range(self.problem.offers):
            choosers += slot_count(self.problem, column) > 0
        if not warm:
            self.price_at_cost()
        for turn in range(MOST_TURNS + TURNS_PER_SLOT * self.problem.longest):
            if self.relaxation.is_closed():
                return True
            if turn and choosers:
                self.thin_out(PDHG_DROP * typical)
            gap, added = self.relaxation.bound.value, self.relaxation.expand(True)
            for column in range(rows, self.columns.count()):
                gap -= self.simplex.state.cost[column] * self.simplex.state.value[column]
            if turn and fabs(gap) < PDHG_GAP * typical * self.problem.volume and added <= choosers // 20 + 1:
                break
            self.iterate(steps)
        return False

    cdef void price_at_cost(self) noexcept nogil:
        """Starts each row at the lowest cost for a unit among the offers that give to it, so that none looks free."""
        cdef Matrix terms = self.problem.terms
        cdef int offer, n, row
        cdef double cost, given
        for offer in range(self.problem.offers):
            given = 0
            for n in range(terms.start[offer], terms.start[offer + 1]):
                given += min(terms.value[n], 0.0)
            for n in range(terms.start[offer], terms.start[offer + 1]):
                if terms.value[n] < 0 and self.problem.offer[offer].weight <= 0:
                    row = terms.index[n]
                    cost = self.problem.offer[offer].weight / given / self.columns.scale[row]
                    if not self.usage[row] or cost < self.simplex.price[row]:
                        self.simplex.price[row], self.usage[row] = cost, 1

    cdef int thin_out(self, double loss) except -1 nogil:
        """Drops the hyperedges that are not in use and lose more than this."""
        cdef int column
        for column in range(self.columns.count()):
            self.wanted[column] = (
                column < self.columns.rows
                or not slot_count(self.problem, self.columns.column[column].offer)
                or self.simplex.state.value[column] > 1e-3
                or self.simplex.gain_at(column, self.simplex.price) > -loss
            )
        self.columns.keep_only(self.wanted)
        return 0

    cdef int choose_active(self) except -1 nogil:
        """Copies the columns that may move in this turn. The others stay at their bounds, in `resting`."""
        cdef Basis basis = self.simplex.basis
        cdef State state = self.simplex.state
        cdef double balance = PRIMAL_WEIGHT * self.problem.typical / self.problem.volume
        cdef double gain, size, far = PDHG_REST * self.problem.typical
        cdef int column, row, n, used = 0
        if self.room < basis.columns or self.pair_room < basis.start[basis.columns] + basis.columns:
            self.room = self.simplex.room
            self.pair_room = narrow(2 * <size_t>(basis.start[basis.columns] + basis.columns))
            self.active, self.wanted = (
                <ActiveColumn*>self.arena.raw(self.room * sizeof(ActiveColumn)), self.arena.flags(self.room)
            )
            self.terms = <Member*>self.arena.raw(2 * self.pair_room * sizeof(Member))
        self.count = 0
        for row in range(basis.rows):
            self.row_step[row] = self.mean_price[row] = self.resting[row] = 0
        for column in range(basis.rows, basis.columns):
            gain = self.simplex.gain_at(column, self.simplex.price)
            if (gain < -far and state.value[column] <= state.lower[column]) or (
                gain > far and state.value[column] >= state.upper[column]
            ):
                for n in range(basis.start[column], basis.start[column + 1] if state.value[column] else 0):
                    self.resting[basis.row[n]] += state.value[column] * basis.coefficient[n]
                continue
            size = 0
            for n in range(basis.start[column], basis.start[column + 1]):
                size += fabs(basis.coefficient[n])
                self.row_step[basis.row[n]] += fabs(basis.coefficient[n])
                self.terms[used] = Member(basis.row[n], basis.coefficient[n])
                used += 1
            while used % QUAD or not size:
                self.terms[used], size = Member(basis.rows + used % QUAD, 0), max(size, 1.0)
                used += 1
            self.active[self.count] = ActiveColumn(
                state.cost[column], PDHG_STEP / (balance * size), state.value[column], 0,
                state.lower[column], state.upper[column], used, column,
            )
            self.count += 1
        for row in range(basis.rows):
            self.row_step[row] = PDHG_STEP * balance / max(self.row_step[row], 2.0)
        return self.simplex.control.spend(4 * basis.start[basis.columns])

    cdef int iterate(self, int count) except -1 nogil:
        """Takes `count` steps, and ends at the mean of their second half."""
        cdef State state = self.simplex.state
        cdef double* price = self.price
        cdef double* usage = self.usage
        cdef int rows = self.columns.rows, turn, row, n, k, first
        cdef double gain, value, ahead, level, share, pair, other
        cdef const Member* term
        cdef ActiveColumn* own
        self.choose_active()
        memcpy(price, self.simplex.price, rows * sizeof(double))
        for turn in range(count):
            share, first = 1.0 / (count - count // 2) if turn >= count // 2 else 0, 0
            memcpy(usage, self.resting, rows * sizeof(double))
            for n in range(self.count):
                own, k = &self.active[n], first
                gain = own.cost
                while k < own.end:
                    term, k = self.terms + k, k + QUAD
                    pair = price[term[0].place] * term[0].coefficient + price[term[1].place] * term[1].coefficient
                    other = price[term[2].place] * term[2].coefficient + price[term[3].place] * term[3].coefficient
                    gain -= pair + other
                value = clamp(own.value + own.step * gain, own.lower, own.upper)
                ahead, own.value = 2 * value - own.value, value
                own.mean += share * value
                while first < own.end and ahead != 0:
                    term, first = self.terms + first, first + QUAD
                    usage[term[0].place] += ahead * term[0].coefficient
                    usage[term[1].place] += ahead * term[1].coefficient
                    usage[term[2].place] += ahead * term[2].coefficient
                    usage[term[3].place] += ahead * term[3].coefficient
                first = own.end
            for row in range(rows):
                level = price[row] + self.row_step[row] * usage[row]
                price[row] = level - clamp(
                    level, -self.row_step[row] * state.upper[row], -self.row_step[row] * state.lower[row]
                )
                self.mean_price[row] += share * price[row]
            self.simplex.control.spend(2 * first + rows)
        for n in range(self.count):
            state.value[self.active[n].column] = self.active[n].mean
        memcpy(self.simplex.price, self.mean_price, rows * sizeof(double))
        return 0
