# An explicit inverse, for bases of up to a few hundred rows.
#
# Where a row's slack is basic, the inverse's column for that row is a unit vector. Only the others, those
# of the tight rows, are stored: each as one line of a block, which the vector kernels run along.


@cython.final
@cython.no_gc
cdef class DenseFactor(Factor):
    cdef Block block
    cdef int* row_of_line
    cdef int* line_of_row  # -1 for a row that is not tight
    cdef int* lines  # those that a kernel is to use,
    cdef double* times  # and their factors
    cdef char* spare  # row -> whether its slack may leave, while factorising
    cdef Vector given, column, row
    cdef double* image

    cdef int build(self) except -1 nogil:
        cdef int rows = self.basis.rows
        self.block.width = padded(rows)
        self.block.entry = <double*>self.arena.raw(<size_t>(rows + 1) * self.block.width * sizeof(double))
        self.row_of_line, self.line_of_row = self.arena.ints(rows + 1), self.arena.ints(rows)
        self.lines, self.times = self.arena.ints(rows + 2), self.arena.doubles(self.block.width + 2)
        self.spare = self.arena.flags(rows)
        allocate(&self.given, self.arena, rows)
        allocate(&self.column, self.arena, rows)
        self.image = self.arena.doubles(self.block.width)
        return allocate(&self.row, self.arena, rows)

    cdef int factorise(self) except -1 nogil:
        """From the slack basis, each wanted column takes the place of a slack that is not wanted."""
        cdef int rows = self.basis.rows, row, column, n, best
        cdef double size, largest
        cdef int* position = self.basis.position
        self.block.lines = 0
        for row in range(rows):
            self.spare[row], self.line_of_row[row] = position[row] < 0, -1
            self.basis.head[row] = position[row] = row
        for column in range(rows, self.basis.columns):
            if position[column] < 0:
                continue
            position[column], best, largest = -1, -1, 1e-7
            add_column(&self.given, self.basis, column, 1)
            self.solve(&self.given, &self.column)
            for n in range(self.column.count):
                size = fabs(self.column.value[self.column.index[n]]) * self.spare[self.column.index[n]]
                if size > largest:
                    best, largest = self.column.index[n], size
            if best >= 0:
                self.spare[best] = False
                self.inverse_row(best, &self.row)
                self.update(best, column, &self.column, &self.row, self.image)
        self.updates, self.worn = 0, False
        return 0

    cdef inline double* line(self, int line) noexcept nogil:
        return self.block.entry + <size_t>line * self.block.width

    cdef inline int select(self, const Vector* by_row) noexcept nogil:
        cdef int n, count = 0
        for n in range(by_row.count):
            self.lines[count], self.times[count] = self.line_of_row[by_row.index[n]], by_row.value[by_row.index[n]]
            count += self.lines[count] >= 0
        return count

    cdef void solve(self, Vector* by_row, Vector* by_position) noexcept nogil:
        cdef int n, row
        self.kernels.combine(&self.block, self.lines, self.times, self.select(by_row), by_position.value)
        for n in range(by_row.count):
            row = by_row.index[n]
            if self.line_of_row[row] < 0:
                by_position.value[self.basis.position[row]] += by_row.value[row]
        clear(by_row)
        by_position.count = self.kernels.support(by_position.value, self.block.width, by_position.index)

    cdef void inverse_row(self, int position, Vector* by_row) noexcept nogil:
        cdef const double* entry = self.block.entry + position
        cdef int line, width = self.block.width
        cdef Vector row
        clear(by_row)
        row = by_row[0]
        for line in range(self.block.lines):
            put(&row, self.row_of_line[line], entry[line * width])
        if self.basis.head[position] < self.basis.rows:
            put(&row, self.basis.head[position], 1)
        by_row.count = row.count

    cdef void prices(self, const double* cost, double* price) noexcept nogil:
        cdef int n, line, lane
        cdef double total[4]  # four sums do not wait on each other
        for n in range(self.block.width):
            self.times[n] = cost[self.basis.head[n]] if n < self.basis.rows else 0
        memset(price, 0, self.basis.rows * sizeof(double))
        for line in range(self.block.lines):
            total[:] = [0, 0, 0, 0]
            for n in range(0, self.block.width, 4):
                for lane in range(4):
                    total[lane] += self.times[n + lane] * self.line(line)[n + lane]
            price[self.row_of_line[line]] = (total[0] + total[2]) + (total[1] + total[3])

    cdef int update(self, int position, int entering, Vector* column, const Vector* row, double* image) except -1 nogil:
        cdef int leaving = self.basis.head[position], line, count
        cdef double pivot = column.value[position]
        if leaving < self.basis.rows:
            line = self.block.lines
            self.block.lines += 1
            self.row_of_line[line], self.line_of_row[leaving] = leaving, line
            memset(self.line(line), 0, self.block.width * sizeof(double))
            self.line(line)[position] = 1
        count = self.select(row)
        column.value[position] = pivot - 1  # which leaves the pivot's own row divided by the pivot
        self.kernels.eliminate(&self.block, self.lines, self.times, count, image, column.value, -1 / pivot)
        column.value[position] = pivot
        exchange(self.basis, position, entering)
        if entering < self.basis.rows:
            line = self.line_of_row[entering]
            self.block.lines -= 1
            if line < self.block.lines:
                memcpy(self.line(line), self.line(self.block.lines), self.block.width * sizeof(double))
                self.row_of_line[line] = self.row_of_line[self.block.lines]
                self.line_of_row[self.row_of_line[line]] = line
            self.line_of_row[entering] = -1
        self.updates += 1
        self.worn = self.updates >= DENSE_UPDATES
        return self.control.spend(count * self.block.width // 2)

    cdef size_t saved_size(self) noexcept nogil:
        return 8 * (1 + <size_t>self.block.lines * (self.block.width + 1))

    cdef void save(self, char* to) noexcept nogil:
        cdef size_t lines = self.block.lines
        (<int*>to)[0], (<int*>to)[1] = lines, self.updates
        memcpy(to + 8, self.row_of_line, lines * sizeof(int))
        memcpy(to + 8 * (1 + lines), self.block.entry, lines * self.block.width * sizeof(double))

    cdef bint restore(self, const char* saved) noexcept nogil:
        cdef size_t lines = (<const int*>saved)[0]
        cdef int line
        for line in range(self.block.lines):
            self.line_of_row[self.row_of_line[line]] = -1
        self.block.lines, self.updates = lines, (<const int*>saved)[1]
        self.worn = self.updates >= DENSE_UPDATES
        memcpy(self.row_of_line, saved + 8, lines * sizeof(int))
        memcpy(self.block.entry, saved + 8 * (1 + lines), lines * self.block.width * sizeof(double))
        for line in range(self.block.lines):
            self.line_of_row[self.row_of_line[line]] = line
        return True
