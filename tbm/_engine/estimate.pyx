"""Rough prices, and the hyperedges that go with them, before the simplex starts.

From nothing, the simplex's prices swing widely, and each swing calls for hyperedges that never matter
again. Primal-dual gradient steps (Chambolle and Pock's, with diagonal step sizes) are cheap and move
smoothly. They work in the simplex's own `value` and `price`.
"""

cimport cython
from libc.math cimport fabs, pow
from libc.stdio cimport printf

from .factor cimport Basis
from .ratio cimport Columns
from .problem cimport slot_count
from .tune cimport knob


@cython.final
cdef class Estimate:
    def __init__(self, Relaxation relaxation):
        self.problem, self.relaxation, self.simplex = relaxation.problem, relaxation, relaxation.simplex

    cdef int run(self, bint warm) except -1 nogil:
        cdef int rows = self.problem.rows, turn, added, column
        cdef int steps = <int>(knob(22) * pow(rows / 100.0, knob(29)))
        cdef double typical = self.problem.ceiling / self.problem.valuations, objective, bound
        self.row_step, self.usage = self.simplex.arena.doubles(rows), self.simplex.arena.doubles(rows)
        self.mean_price = self.simplex.arena.doubles(rows)
        self.balance = knob(20) * typical
        if warm:
            self.balance *= knob(31)
        for turn in range(<int>knob(32 if warm else 21)):
            self.relaxation.bound.compute(self.simplex.price)
            bound = self.relaxation.bound.value
            self.relaxation.team.tighten(bound)
            if turn:
                self.thin_out(knob(23) * typical)
            added = self.relaxation.expand()
            objective = 0
            for column in range(self.relaxation.first, self.simplex.basis.columns):
                objective += self.simplex.state.cost[column] * self.simplex.state.value[column]
            if knob(62):
                printf("  est %d obj %.3f bound %.3f added %d cols %d\n", turn, objective, bound, added, self.simplex.basis.columns - self.relaxation.first)
            if turn and fabs(bound - objective) < knob(30) * typical and added < knob(33) * self.problem.valuations + 1:
                break
            self.iterate(steps)
            self.balance *= knob(25)
        return 0

    cdef int thin_out(self, double loss) except -1 nogil:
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
            self.column_step[column] = knob(24) / (self.balance * max(basis.start[column + 1] - basis.start[column], 1))
            self.mean_value[column] = 0
            for n in range(basis.start[column], basis.start[column + 1]):
                self.row_step[basis.row[n]] += 1
        for row in range(basis.rows):
            self.row_step[row] = knob(24) * self.balance / max(self.row_step[row], 1.0)

        for turn in range(count):
            share = 1.0 / (count - <int>(count * knob(26))) if turn >= <int>(count * knob(26)) else 0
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
