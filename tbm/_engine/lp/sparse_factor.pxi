# Sparse LU factors with product-form updates, and hypersparse solves (Hall and McKinnon, 2005).
#
# A vector's places that may be filled are held in a bitset, so a solve visits only those. Where solves fill much of
# their vectors, it is quicker to run through all the entries in order, with nothing to decide.


cdef double NEGLIGIBLE = 1e-14
cdef enum: FILL_SAMPLE = 7  # one place in so many is looked at, where a rough count will do


cdef struct Term:
    int place
    int update  # these two thread the updates' terms of one place, the latest first
    int earlier
    double value


cdef struct Pair:
    # One place of two vectors that are solved together, for little more than the price of one.
    double column
    double image


cdef inline void subtract_from(Pair* pair, Pair other, double times) noexcept nogil:
    pair[0] = Pair(pair.column - other.column * times, pair.image - other.image * times)


cdef struct Triangle:
    int* start
    Entry* entry  # (line, place, value), by line. An upper one's value is divided by its line's pivot
    int room


cdef struct Factors:
    Triangle lower, upper, lower_by_row, upper_by_row
    int* step_of_row
    int* row_of_step
    double* reciprocal  # of each step's pivot
    int size  # entries in the triangles
    int generation  # the number of its factorisation


@cython.final
@cython.no_gc
cdef class SparseFactor(Factor):
    cdef Elimination elimination
    cdef Factors lu, other  # the pinned ones are set aside in `other` when new ones are made
    cdef int generations, pinned
    cdef double* work
    cdef Pair* pairs
    cdef word* filled
    cdef int words
    cdef double row_fill, column_fill, image_fill  # places that each kind of solve has filled of late

    # Update u puts the column term[first_term[u]:first_term[u + 1]], pivot aside, at position pivot_place[u].
    cdef int first_term[MOST_UPDATES + 1]
    cdef int pivot_place[MOST_UPDATES]
    cdef double pivot_reciprocal[MOST_UPDATES]
    cdef int earlier_term[MOST_UPDATES]  # the latest at its pivot's place before it
    cdef double owed[MOST_UPDATES]
    cdef Term* term
    cdef int term_room
    cdef int* latest_term  # by place

    def __init__(self, Arena arena, Control control):
        Factor.__init__(self, arena, control)
        self.elimination = Elimination(arena, control)

    cdef int build(self) except -1 nogil:
        cdef int rows = self.basis.rows
        self.work, self.pairs = self.arena.doubles(padded(rows)), <Pair*>self.arena.take(rows * sizeof(Pair))
        self.filled, self.words = self.arena.bits(rows), words_for(rows)
        self.latest_term = self.arena.ints(rows)
        return self.elimination.build(self.basis)

    cdef int allocate_factors(self) except -1 nogil:
        cdef int rows = self.basis.rows
        self.lu.lower.start, self.lu.lower_by_row.start = self.arena.ints(rows + 2), self.arena.ints(rows + 2)
        self.lu.upper.start, self.lu.upper_by_row.start = self.arena.ints(rows + 2), self.arena.ints(rows + 2)
        self.lu.step_of_row, self.lu.row_of_step = self.arena.ints(rows), self.arena.ints(rows)
        self.lu.reciprocal = self.arena.doubles(rows)
        return 0

    cdef int factorise(self) except -1 nogil:
        cdef Entries* lower = &self.elimination.lower
        cdef Entries* upper = &self.elimination.upper
        cdef int n, kept = 0
        if self.lu.generation == self.pinned:
            self.lu, self.other = self.other, self.lu
        if self.lu.reciprocal == NULL:
            self.allocate_factors()
        self.elimination.run(self.lu.step_of_row, self.lu.row_of_step, self.lu.reciprocal)
        for n in range(lower.count):
            lower.entry[n].first = self.lu.step_of_row[lower.entry[n].first]
        for n in range(upper.count):
            upper.entry[kept] = upper.entry[n]
            upper.entry[kept].second = self.basis.position[upper.entry[n].second]
            kept += upper.entry[kept].second >= 0
        upper.count = kept
        self.arrange(&self.lu.lower, lower, False, NULL)
        self.arrange(&self.lu.lower_by_row, lower, True, NULL)
        self.arrange(&self.lu.upper, upper, False, self.lu.reciprocal)
        self.arrange(&self.lu.upper_by_row, upper, True, self.lu.reciprocal)
        for n in range(self.basis.rows):
            self.latest_term[n] = -1
        self.lu.size = lower.count + upper.count
        self.generations = self.lu.generation = self.generations + 1
        self.updates, self.worn = 0, False
        return self.control.spend(30 * (<int64_t>self.lu.size + self.basis.rows))

    cdef int arrange(
        self, Triangle* triangle, const Entries* entries, bint by_row, const double* scale
    ) except -1 nogil:
        cdef int* start = triangle.start
        cdef const Entry* entry
        cdef int n, line
        if triangle.room < entries.count:
            triangle.room = narrow(2 * <size_t>entries.count)
            triangle.entry = <Entry*>self.arena.raw(triangle.room * sizeof(Entry))
        for n in range(self.basis.rows + 2):
            start[n] = 0
        for n in range(entries.count):
            start[(entries.entry[n].first if by_row else entries.entry[n].second) + 2] += 1
        for n in range(self.basis.rows):
            start[n + 2] += start[n + 1]
        for n in range(entries.count):
            entry = &entries.entry[n]
            line = entry.first if by_row else entry.second
            triangle.entry[start[line + 1]] = Entry(
                line, entry.first + entry.second - line, entry.value if scale == NULL else entry.value * scale[line]
            )
            start[line + 1] += 1
        return 0

    cdef inline bint is_full(self, double fill) noexcept nogil:
        return VISIT_COST * fill > self.lu.size + 2 * self.basis.rows

    cdef void run_through(self, const Triangle* first, const Triangle* second, bint upper_first) noexcept nogil:
        """Up the first triangle and down the second, without the bitset."""
        cdef double* work = self.work
        cdef const double* reciprocal = self.lu.reciprocal
        cdef const Entry* entry = first.entry
        cdef int rows = self.basis.rows, n
        for n in range(first.start[rows]):
            work[entry[n].second] -= work[entry[n].first] * entry[n].value
        for n in range(rows if upper_first else 0):
            work[n] *= reciprocal[n]
        entry = second.entry
        for n in reversed(range(second.start[rows])):
            work[entry[n].second] -= work[entry[n].first] * entry[n].value
        for n in range(0 if upper_first else rows):
            work[n] *= reciprocal[n]

    cdef inline void substitute(self, const Triangle* triangle, int place, const double* reciprocal) noexcept nogil:
        cdef double* work = self.work
        cdef double value = work[place]
        cdef const Entry* entry = triangle.entry
        cdef int n
        if reciprocal != NULL:
            work[place] = value * reciprocal[place]
        if fabs(work[place]) > NEGLIGIBLE:
            for n in range(triangle.start[place], triangle.start[place + 1]):
                work[entry[n].second] -= value * entry[n].value
                set_bit(self.filled, entry[n].second)

    cdef void sweep_up(self, const Triangle* triangle, const double* reciprocal) noexcept nogil:
        cdef word bits
        cdef int n, bit
        for n in range(self.words):
            bits = self.filled[n]
            while bits:
                bit = lowest_bit(bits)
                self.substitute(triangle, 64 * n + bit, reciprocal)
                bits = self.filled[n] & (~<word>1 << bit)

    cdef void sweep_down(self, const Triangle* triangle, const double* reciprocal) noexcept nogil:
        cdef word bits
        cdef int n, bit
        for n in reversed(range(self.words)):
            bits = self.filled[n]
            while bits:
                bit = highest_bit(bits)
                self.substitute(triangle, 64 * n + bit, reciprocal)
                bits = self.filled[n] & ((<word>1 << bit) - 1)

    cdef void collect(self, Vector* vector, const int* name, bint full, double* fill) noexcept nogil:
        cdef double* work = self.work
        cdef word bits
        cdef int n, place
        cdef Vector out = Vector(vector.value, vector.index, 0)
        clear(vector)
        if full:
            out.count = self.kernels.support(work, padded(self.basis.rows), out.index)
            for n in range(out.count):
                place = out.index[n]
                out.index[n] = place if name == NULL else name[place]
                out.value[out.index[n]], work[place] = work[place], 0
            memset(self.filled, 0, self.words * sizeof(word))
        else:
            for n in range(self.words):
                bits, self.filled[n] = self.filled[n], 0
                while bits:
                    place = 64 * n + lowest_bit(bits)
                    put(&out, place if name == NULL else name[place], work[place])
                    work[place] = 0
                    bits &= bits - 1
        vector.count = out.count
        fill[0] += (out.count - fill[0]) / 8

    cdef void solve(self, Vector* by_row, Vector* by_position) noexcept nogil:
        cdef bint full = self.is_full(self.column_fill)
        self.transform(by_row, full)
        self.collect(by_position, NULL, full, &self.column_fill)
        clear(by_row)

    cdef void solve_entering(self, Vector* by_row, Vector* column, const Vector* row, double* image) noexcept nogil:
        cdef int n, count = 0
        cdef word bits
        if self.is_full(self.column_fill + self.image_fill):
            count = self.solve_pairs(by_row, column, row, image)
        else:
            self.solve(by_row, column)
            self.transform(row, False)
            for n in range(column.count):
                image[column.index[n]] = self.work[column.index[n]]
            for n in range(self.words):
                bits, self.filled[n] = self.filled[n], 0
                while bits:
                    self.work[64 * n + lowest_bit(bits)], count = 0, count + 1
                    bits &= bits - 1
        self.image_fill += (count - self.image_fill) / 8

    cdef int solve_pairs(self, Vector* by_row, Vector* column, const Vector* row, double* image) noexcept nogil:
        """Both in one run through the factors. Returns about how many places of the image are filled."""
        cdef Pair* pairs = self.pairs
        cdef Pair pair
        cdef const Term* term = self.term
        cdef const Entry* entry = self.lu.lower.entry
        cdef const double* reciprocal = self.lu.reciprocal
        cdef double* value = column.value
        cdef int rows = self.basis.rows, n, update, count = 0
        for n in range(by_row.count):
            pairs[self.lu.step_of_row[by_row.index[n]]].column = by_row.value[by_row.index[n]]
        for n in range(row.count):
            pairs[self.lu.step_of_row[row.index[n]]].image = row.value[row.index[n]]
        clear(by_row)
        for n in range(self.lu.lower.start[rows]):
            subtract_from(pairs + entry[n].second, pairs[entry[n].first], entry[n].value)
        entry = self.lu.upper.entry
        for n in reversed(range(self.lu.upper.start[rows])):
            subtract_from(pairs + entry[n].second, pairs[entry[n].first], entry[n].value)
        for n in range(rows):
            pairs[n] = Pair(pairs[n].column * reciprocal[n], pairs[n].image * reciprocal[n])
        for update in range(self.updates):
            pair = pairs[self.pivot_place[update]]
            if fabs(pair.column) + fabs(pair.image) > NEGLIGIBLE:
                pair = Pair(pair.column * self.pivot_reciprocal[update], pair.image * self.pivot_reciprocal[update])
                pairs[self.pivot_place[update]] = pair
                for n in range(self.first_term[update], self.first_term[update + 1]):
                    subtract_from(pairs + term[n].place, pair, term[n].value)
        for n in range(rows):
            value[n], image[n] = pairs[n].column, pairs[n].image
        memset(pairs, 0, rows * sizeof(Pair))
        column.count = self.kernels.support(value, padded(rows), column.index)
        self.column_fill += (column.count - self.column_fill) / 8
        for n in range(rows // FILL_SAMPLE):
            count += fabs(image[FILL_SAMPLE * n]) > NEGLIGIBLE
        return FILL_SAMPLE * count

    cdef void transform(self, const Vector* by_row, bint full) noexcept nogil:
        """Into `work`."""
        cdef double* work = self.work
        cdef const Term* term = self.term
        cdef double value
        cdef int n, update, place
        for n in range(by_row.count):
            place = self.lu.step_of_row[by_row.index[n]]
            work[place] = by_row.value[by_row.index[n]]
            if not full:
                set_bit(self.filled, place)
        if full:
            self.run_through(&self.lu.lower, &self.lu.upper, False)
        else:
            self.sweep_up(&self.lu.lower, NULL)
            self.sweep_down(&self.lu.upper, self.lu.reciprocal)
        for update in range(self.updates):
            value = work[self.pivot_place[update]]
            if fabs(value) > NEGLIGIBLE:
                value *= self.pivot_reciprocal[update]
                work[self.pivot_place[update]] = value
                if full:
                    for n in range(self.first_term[update], self.first_term[update + 1]):
                        work[term[n].place] -= value * term[n].value
                    continue
                for n in range(self.first_term[update], self.first_term[update + 1]):
                    work[term[n].place] -= value * term[n].value
                    set_bit(self.filled, term[n].place)

    cdef void inverse_row(self, int position, Vector* by_row) noexcept nogil:
        """Undoing the updates fills only their pivots' places, so each such place pays into the earlier updates."""
        cdef double value
        cdef int update, place
        cdef bint full = self.is_full(self.row_fill)
        for update in range(self.updates):
            self.owed[update] = 0
        self.assign(position, 1, self.latest_term[position])
        for update in reversed(range(self.updates)):
            place = self.pivot_place[update]
            value = (self.work[place] - self.owed[update]) * self.pivot_reciprocal[update]
            if fabs(value - self.work[place]) > NEGLIGIBLE:
                self.assign(place, value, self.earlier_term[update])
        if full:
            self.run_through(&self.lu.upper_by_row, &self.lu.lower_by_row, True)
        else:
            self.sweep_up(&self.lu.upper_by_row, self.lu.reciprocal)
            self.sweep_down(&self.lu.lower_by_row, NULL)
        self.collect(by_row, self.lu.row_of_step, full, &self.row_fill)

    cdef inline void assign(self, int place, double value, int n) noexcept nogil:
        """`n` is the latest of the place's terms whose updates are still to be undone."""
        cdef double change = value - self.work[place]
        self.work[place] = value
        set_bit(self.filled, place)
        while n >= 0:
            self.owed[self.term[n].update] += change * self.term[n].value
            n = self.term[n].earlier

    cdef void prices(self, const double* cost, double* price) noexcept nogil:
        cdef double* work = self.work
        cdef double value
        cdef int n, update
        for n in range(self.basis.rows):
            work[n] = cost[self.basis.head[n]]
        for update in reversed(range(self.updates)):
            value = work[self.pivot_place[update]]
            for n in range(self.first_term[update], self.first_term[update + 1]):
                value -= work[self.term[n].place] * self.term[n].value
            work[self.pivot_place[update]] = value * self.pivot_reciprocal[update]
        self.run_through(&self.lu.upper_by_row, &self.lu.lower_by_row, True)
        for n in range(self.basis.rows):
            price[self.lu.row_of_step[n]], work[n] = work[n], 0

    cdef int update(self, int position, int entering, Vector* column, const Vector* row, double* image) except -1 nogil:
        cdef int count = self.first_term[self.updates], n, place
        exchange(self.basis, position, entering)
        if count + column.count > self.term_room:
            self.term_room = narrow(2 * <size_t>(count + column.count))
            self.arena.grow(&self.term, sizeof(Term), count, self.term_room)
        for n in range(column.count):
            place = column.index[n]
            if place != position:
                self.term[count] = Term(place, self.updates, self.latest_term[place], column.value[place])
                self.latest_term[place] = count
                count += 1
        self.pivot_place[self.updates], self.pivot_reciprocal[self.updates] = position, 1 / column.value[position]
        self.earlier_term[self.updates] = self.latest_term[position]
        self.updates += 1
        self.first_term[self.updates] = count
        self.judge_wear()
        n = column.count + <int>self.image_fill + row.count
        return self.control.spend(count + n * (20 + 4 * <int64_t>self.lu.size // self.basis.rows))

    cdef void judge_wear(self) noexcept nogil:
        cdef int terms = self.first_term[self.updates]
        cdef bint full = self.updates >= MOST_UPDATES - 2 * TRIAL_PIVOTS
        self.worn = full or terms > UPDATE_FILL * (self.lu.size + self.basis.rows)

    cdef void pin(self) noexcept nogil:
        self.pinned = -1 if self.updates else self.lu.generation

    cdef size_t saved_size(self) noexcept nogil:
        return 2 * sizeof(int)

    cdef void save(self, char* to) noexcept nogil:
        (<int*>to)[0], (<int*>to)[1] = self.lu.generation, self.updates

    cdef bint restore(self, const char* saved) noexcept nogil:
        """States are restored in the order of a stack, so a saved one's updates are the first of those now held."""
        cdef int updates = (<const int*>saved)[1], n
        if (<const int*>saved)[0] == self.other.generation and not updates:
            self.lu, self.other = self.other, self.lu
        if (<const int*>saved)[0] != self.lu.generation or updates > self.updates:
            return False
        for n in reversed(range(self.first_term[updates], self.first_term[self.updates])):
            self.latest_term[self.term[n].place] = self.term[n].earlier
        self.updates = updates
        self.judge_wear()
        return True
