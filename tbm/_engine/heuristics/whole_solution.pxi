# The relaxation's solution as an allocation, when it has no fractions. The incumbent checks it.
#
# While the simplex tracks its moves from the root, it is handed over as a few changes to the root's own.


@cython.final
@cython.no_gc
cdef class WholeSolution:
    cdef Arena arena
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Allocation allocation  # scratch
    cdef Allocation base  # or None: the columns that are whole at the root
    cdef bint based  # whether they choose each offer as it may be, and their sums are exact
    cdef Use* uses
    cdef int room

    def __init__(self, Relaxation relaxation, Allocation scratch, Arena arena):
        self.problem, self.relaxation, self.allocation, self.arena = relaxation.problem, relaxation, scratch, arena

    cdef bint take(self) except -1 nogil:
        cdef const double* value = self.relaxation.columns.simplex.state.value
        cdef int column
        if self.problem.repeated:
            return self.take_uses()
        if self.relaxation.columns.simplex.tracking and self.based:
            return self.take_changes()
        self.allocation.clear()
        for column in range(self.relaxation.columns.rows, self.relaxation.columns.count()):
            if 0.5 < value[column] < 1e9 and self.relaxation.columns.column[column].offer >= 0:
                self.relaxation.columns.place(column, <int>(value[column] + 0.5), self.allocation)
        return self.relaxation.incumbent.submit(self.allocation, self.relaxation.worker.pricing, "whole relaxation")

    cdef int keep_base(self) except -1 nogil:
        cdef const double* value = self.relaxation.columns.simplex.state.value
        cdef int column, offer
        self.based = False
        if self.problem.wide:  # its sums are not exact while rows are broken
            return 0
        if self.base is None:
            with gil:
                self.base = Allocation(self.problem)
            self.base.build(self.arena)
        self.base.clear()
        for column in range(self.relaxation.columns.rows, self.relaxation.columns.count()):
            offer = self.relaxation.columns.column[column].offer
            if value[column] > 0.5 and is_whole(value[column]) and offer >= 0:
                if self.base.count[offer]:
                    return 0
                self.relaxation.columns.place(column, <int>(value[column] + 0.5), self.base)
        reweigh(self.base, self.relaxation.worker.pricing)
        self.based = self.base.add_up()
        return 0

    cdef bint take_changes(self) except -1 nogil:
        """What falls comes first, to make room."""
        cdef const SparseSet* moved = &self.relaxation.columns.simplex.moved
        cdef const double* value = self.relaxation.columns.simplex.state.value
        cdef int sign, n, column, times, count = 0
        cdef double before
        self.make_room(moved.count)
        for sign in range(-1, 2, 2):
            for n in range(moved.count):
                column = moved.item[n]
                if column < self.relaxation.columns.rows or not -0.5 < value[column] < 1e9:
                    continue
                before = self.relaxation.columns.snapshots.root_value(column)
                times = <int>(value[column] + 0.5) - (<int>(before + 0.5) if is_whole(before) else 0)
                if sign * times > 0 and self.relaxation.columns.column[column].offer >= 0:
                    self.uses[count], count = self.use_of(column, times), count + 1
        return self.relaxation.incumbent.submit_changes(
            self.allocation, self.base, self.uses, count, self.relaxation.worker.pricing
        )

    cdef inline Use use_of(self, int column, int times) noexcept nogil:
        return Use(self.relaxation.columns.column[column].offer, times, self.relaxation.columns.choice_of(column))

    cdef inline int make_room(self, int uses) except -1 nogil:
        if self.room < uses:
            self.room = 2 * uses
            self.uses = <Use*>self.arena.raw(self.room * sizeof(Use))
        return 0

    cdef bint take_uses(self) except -1 nogil:
        cdef const double* value = self.relaxation.columns.simplex.state.value
        cdef int end = self.relaxation.columns.count(), column, count = 0
        self.make_room(end)
        for column in range(self.relaxation.columns.rows, end):
            if 0.5 < value[column] < 1e9 and self.relaxation.columns.column[column].offer >= 0:
                self.uses[count], count = self.use_of(column, <int>(value[column] + 0.5)), count + 1
        return self.relaxation.incumbent.submit_uses(
            self.allocation, self.uses, count, self.relaxation.domain, self.relaxation.worker.pricing
        )
