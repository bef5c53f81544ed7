# Sparse LU factorisation of a basis, with threshold pivoting: singletons first, then short columns on their shortest
# rows (Markowitz, 1957; Suhl and Suhl, 1990).


cdef struct Entry:
    int first
    int second
    double value


cdef struct Entries:
    Entry* entry
    int count
    int room


cdef double SMALLEST_PIVOT = 1e-7


@cython.final
@cython.no_gc
cdef class Elimination:
    cdef Arena arena
    cdef Control control
    cdef Basis* basis
    # The result. The basis gets the steps as its positions.
    cdef int steps
    cdef int* step_of_row
    cdef int* row_of_step
    cdef double* reciprocal  # of each step's pivot
    cdef Entries lower  # (row, step, multiplier)
    cdef Entries upper  # (step, column, entry), also of columns that got no step

    # The part not yet eliminated. Its columns are numbered apart from the basis's.
    cdef int room
    cdef int* origin
    cdef int* begin  # in `active`
    cdef int* size  # -1 once the column is done
    cdef Entries active  # (row, -, entry)
    cdef Entries links  # (column, next link, -): the lists that start in `row_list` and `size_list`
    cdef int* row_list  # row -> its columns, done ones included
    cdef int* size_list  # size -> columns that had that size at some time
    cdef int smallest
    cdef int* row_size
    cdef int* lonely  # rows that were down to one entry
    cdef int lonely_count
    cdef int* found  # row -> its place in the column being updated, or -1

    def __init__(self, Arena arena, Control control):
        self.arena, self.control = arena, control

    cdef int build(self, Basis* basis) except -1 nogil:
        cdef int rows = basis.rows
        self.basis = basis
        self.row_list, self.size_list = self.arena.ints(rows), self.arena.ints(rows + 1)
        self.row_size, self.lonely = self.arena.ints(rows), self.arena.ints(rows)
        self.found = self.arena.filled(rows, -1)
        return 0

    cdef int run(self, int* step_of_row, int* row_of_step, double* reciprocal) except -1 nogil:
        cdef int rows = self.basis.rows, row, link, column, n, best
        cdef Entry* entry
        cdef double largest
        self.step_of_row, self.row_of_step, self.reciprocal = step_of_row, row_of_step, reciprocal
        self.load()
        while self.smallest <= rows:
            if self.lonely_count and self.smallest > 1:
                self.lonely_count -= 1
                row = self.lonely[self.lonely_count]
                if self.row_size[row] != 1 or self.step_of_row[row] >= 0:
                    continue
                link = self.row_list[row]
                while self.size[self.links.entry[link].first] < 0:
                    link = self.links.entry[link].second
                column = self.links.entry[link].first
                entry, n = self.active.entry + self.begin[column], 0
                while entry[n].first != row:
                    n += 1
                # Alone in its row, it changes no other column, so it need not be large in its own.
                if fabs(entry[n].value) > 1e-3:
                    self.pivot(column, n)
                continue
            link = self.size_list[self.smallest]
            if link < 0:
                self.smallest += 1
                continue
            column, self.size_list[self.smallest] = self.links.entry[link].first, self.links.entry[link].second
            if self.size[column] != self.smallest:
                continue
            entry, largest, best = self.active.entry + self.begin[column], 0, -1
            for n in range(self.size[column]):
                largest = max(largest, fabs(entry[n].value))
            if largest < SMALLEST_PIVOT:  # the column depends on earlier ones
                for n in range(self.size[column]):
                    self.leave_row(entry[n].first)
                self.size[column] = -1
                continue
            for n in range(self.size[column]):
                if fabs(entry[n].value) >= PIVOT_THRESHOLD * largest:
                    if best < 0 or self.row_size[entry[n].first] < self.row_size[entry[best].first]:
                        best = n
            self.pivot(column, best)
        for row in range(rows):
            if self.step_of_row[row] < 0:
                self.step(row, row, 1)
        return 0

    cdef int load(self) except -1 nogil:
        """Gives the basic slacks the first steps, and makes the other wanted columns active."""
        cdef int rows = self.basis.rows, row, origin, n, column = 0
        if self.room < self.basis.columns:
            self.room = 2 * self.basis.columns
            self.origin, self.begin = self.arena.ints(self.room), self.arena.ints(self.room)
            self.size = self.arena.ints(self.room)
        self.steps = self.lower.count = self.upper.count = self.active.count = self.links.count = 0
        self.smallest = self.lonely_count = 0
        self.size_list[rows] = -1
        for row in range(rows):
            self.step_of_row[row] = self.row_list[row] = self.size_list[row] = -1
            self.row_size[row] = 0
            if self.basis.position[row] >= 0:
                self.step(row, row, 1)
        for origin in range(rows, self.basis.columns):
            if self.basis.position[origin] < 0:
                continue
            self.basis.position[origin] = -1
            self.origin[column], self.begin[column] = origin, self.active.count
            for n in range(self.basis.start[origin], self.basis.start[origin + 1]):
                row = self.basis.row[n]
                if self.step_of_row[row] >= 0:
                    self.append(&self.upper, self.step_of_row[row], origin, self.basis.coefficient[n])
                else:
                    self.append(&self.active, row, 0, self.basis.coefficient[n])
                    self.row_list[row] = self.append(&self.links, column, self.row_list[row], 0)
                    self.row_size[row] += 1
            self.size[column] = self.active.count - self.begin[column]
            self.file(column)
            column += 1
        for row in range(rows):
            if self.row_size[row] == 1:
                self.lonely[self.lonely_count] = row
                self.lonely_count += 1
        return self.control.spend(10 * self.active.count)

    cdef inline int append(self, Entries* entries, int first, int second, double value) except -1 nogil:
        if entries.count == entries.room:
            entries.room = narrow(2 * <size_t>entries.room + 4 * self.basis.rows + 4)
            self.arena.grow(&entries.entry, sizeof(Entry), entries.count, entries.room)
        entries.entry[entries.count] = Entry(first, second, value)
        entries.count += 1
        return entries.count - 1

    cdef inline int file(self, int column) except -1 nogil:
        cdef int size = self.size[column]
        self.size_list[size] = self.append(&self.links, column, self.size_list[size], 0)
        self.smallest = min(self.smallest, size)
        return 0

    cdef inline void leave_row(self, int row) noexcept nogil:
        self.row_size[row] -= 1
        if self.row_size[row] == 1 and self.lonely_count < self.basis.rows:
            self.lonely[self.lonely_count] = row
            self.lonely_count += 1

    cdef inline void step(self, int row, int column, double pivot) noexcept nogil:
        self.step_of_row[row] = self.basis.position[column] = self.steps
        self.row_of_step[self.steps], self.basis.head[self.steps] = row, column
        self.reciprocal[self.steps] = 1 / pivot
        self.steps += 1

    cdef int pivot(self, int column, int place) except -1 nogil:
        cdef Entry* entry = self.active.entry + self.begin[column]
        cdef int row = entry[place].first, first = self.lower.count, link = self.row_list[row], other, n
        cdef double value = entry[place].value
        for n in range(self.size[column]):
            if n != place:
                self.append(&self.lower, entry[n].first, self.steps, entry[n].value / value)
                self.leave_row(entry[n].first)
        self.size[column] = -1
        self.step(row, self.origin[column], value)
        while link >= 0:
            other, link = self.links.entry[link].first, self.links.entry[link].second
            if self.size[other] < 0:
                continue
            entry, n = self.active.entry + self.begin[other], 0
            while entry[n].first != row:
                n += 1
            value = entry[n].value
            self.size[other] -= 1
            entry[n] = entry[self.size[other]]
            if fabs(value) > 1e-14:
                self.append(&self.upper, self.steps - 1, self.origin[other], value)
                if self.lower.count > first:
                    self.subtract(other, value, first)
            self.file(other)
        return 0

    cdef int subtract(self, int column, double times, int first) except -1 nogil:
        """Takes from a column so many times the multipliers from `first` on. A column that grows moves to the end."""
        cdef int begin = self.begin[column], size = self.size[column], n, row
        cdef Entry entry
        for n in range(size):
            self.found[self.active.entry[begin + n].first] = n
        for n in range(first, self.lower.count):
            row = self.lower.entry[n].first
            if self.found[row] < 0:
                if begin + size != self.active.count:
                    self.begin[column] = self.active.count
                    for begin in range(begin, begin + size):
                        entry = self.active.entry[begin]
                        self.append(&self.active, entry.first, 0, entry.value)
                    begin = self.begin[column]
                self.append(&self.active, row, 0, 0)
                self.row_list[row] = self.append(&self.links, column, self.row_list[row], 0)
                self.row_size[row] += 1
                self.found[row] = size
                size += 1
            self.active.entry[begin + self.found[row]].value -= times * self.lower.entry[n].value
        for n in range(size):
            self.found[self.active.entry[begin + n].first] = -1
        self.size[column] = size
        return self.control.spend(4 * size)
