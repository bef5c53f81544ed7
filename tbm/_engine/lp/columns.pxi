# The restricted master problem: the rows, the cuts in use, and the hyperedges built so far, as a simplex knows them.
#
# When rows come or go, a new `Columns` takes over from the old one. So does a component's from its parent's.


cdef float LOOSE = 64  # a slack's bound on a side where its row has no limit lies this far beyond all reach
cdef double FLOAT_WHOLE = 2.0 ** 24  # whole numbers up to this are exact in a float


cdef struct Column:
    int offer  # -1 for a row's artificial column
    int next  # column of the same offer, or -1
    int first_choice  # in `choices`; an artificial column's row
    double weight


cdef bint suits_dense(Problem problem, int rows, Settings settings, bint filled) noexcept:
    """Long rows fill in the factors of a basis, and then an explicit inverse pays for longer."""
    cdef int counted = rows if problem.indicators else problem.rows  # most cuts of indicators are very short
    cdef double per_row = <double>(problem.written + problem.candidates) / max(counted, 1)
    return rows <= settings.dense_rows and (filled or rows <= max(ALWAYS_DENSE, DENSE_PER_TERM * per_row))


@cython.final
@cython.no_gc
cdef class Columns:
    cdef Arena arena
    cdef Problem problem
    cdef Domain domain
    cdef CutPool cuts
    cdef Worker worker
    cdef Simplex simplex
    cdef Snapshots snapshots
    cdef bint dense
    cdef bint rough  # whether some row has figures with more digits than the simplex holds
    cdef int rows  # the problem's and then the cuts. As many slacks are the first columns
    cdef double* scale  # row -> the power of two that brings its coefficients near 1
    cdef double* price  # by row, as `read_prices` left them
    cdef Column* column
    cdef int* choices
    cdef int room, choice_room, choice_count
    cdef int* first_column  # by offer, or -1
    cdef int* artificial  # by row, or -1
    cdef int* entry_row  # the column being written
    cdef float* entry
    cdef int* entry_of  # row -> its place there
    cdef int entries

    def __init__(self, Domain domain, CutPool cuts, Worker worker, bint filled):
        self.arena, self.problem, self.domain, self.cuts, self.worker = Arena(), domain.problem, domain, cuts, worker
        self.rows = self.problem.rows + cuts.used
        cdef double largest = max(self.problem.heaviest, self.problem.typical)
        cdef double tolerance = max(1e-11 * min(largest, 1e4 * self.problem.typical), 1e-14 * largest)
        self.dense = suits_dense(self.problem, self.rows, worker.settings, filled)
        self.dense = self.dense and worker.control.uses(DENSE_INVERSE)
        self.simplex = Simplex(self.rows, self.dense, tolerance, self.arena, worker.control, worker.settings)
        self.snapshots = Snapshots(self.simplex)

    cdef int build(self) except -1 nogil:
        """With a column for each offer that has no slots."""
        cdef int offer, row
        self.simplex.build(self.problem.offers + 2 * self.problem.slots + self.rows // 2)
        self.scale, self.price = self.arena.doubles(self.rows), self.arena.doubles(self.rows)
        self.first_column, self.artificial = (
            self.arena.filled(self.problem.offers, -1), self.arena.filled(self.rows, -1)
        )
        self.entry_row, self.entry_of = self.arena.ints(self.rows), self.arena.ints(self.rows)
        self.entry, self.choices = <float*>self.arena.take(self.rows * sizeof(float)), self.arena.ints(1)
        for row in range(self.problem.rows):
            self.limit_row(row, &self.problem.members, row, self.problem.low[row], self.problem.high[row])
        for row in range(self.cuts.used):
            offer = self.cuts.in_use[row]
            self.limit_row(self.problem.rows + row, &self.cuts.rows, offer, -INFINITY, self.cuts.cut[offer].high)
        for offer in range(self.problem.offers):
            if not slot_count(self.problem, offer):
                self.add(offer, NULL)
            set_bit(self.domain.changed, offer)
        return 0

    cdef void limit_row(self, int row, const Matrix* matrix, int line, double low, double high) noexcept nogil:
        cdef double largest = 1, reach, least = -LOOSE, most = LOOSE, scale = 1
        cdef int n
        if row < self.problem.rows:
            for n in range(self.problem.takers.start[row], self.problem.takers.start[row + 1]):
                most += copies_of(self.problem, self.problem.takers.item[n])
        for n in range(matrix.start[line], matrix.start[line + 1]):
            largest = max(largest, fabs(matrix.value[n]))
            reach = matrix.value[n] * self.problem.offer[matrix.index[n]].copies
            least, most = least + min(reach, 0.0), most + max(reach, 0.0)
        while scale * largest > 2:
            scale /= 2
        self.scale[row] = scale
        self.rough |= largest > FLOAT_WHOLE or FLOAT_WHOLE < high < most
        self.simplex.set_bounds(row, -scale * min(high, most), -scale * max(low, min(least, high - LOOSE)))

    cdef void follow_row(self, int row) noexcept nogil:
        """After its limits have changed."""
        self.limit_row(row, &self.problem.members, row, self.problem.low[row], self.problem.high[row])

    cdef inline void add_entry(self, int row, double coefficient) noexcept nogil:
        cdef int place = self.entry_of[row]
        if place >= self.entries or self.entry_row[place] != row:
            place = self.entry_of[row] = self.entries
            self.entry_row[place], self.entry[place] = row, 0
            self.entries += 1
        self.entry[place] += coefficient * self.scale[row]

    cdef int add(self, int offer, const int* choice) except -1 nogil:
        """Adds an offer's column, or one of its hyperedges, and returns its number."""
        cdef const Matrix* terms = &self.problem.terms
        cdef int slots = slot_count(self.problem, offer), n, column
        cdef double weight = self.worker.pricing.weight(self.problem, offer, choice)
        self.entries = 0
        for n in range(terms.start[offer], terms.start[offer + 1]):
            self.add_entry(terms.index[n], terms.value[n])
        if self.cuts.used:
            terms = &self.cuts.terms
            for n in range(terms.start[offer], terms.start[offer + 1]):
                self.add_entry(self.problem.rows + terms.index[n], terms.value[n])
        if self.choice_count + slots > self.choice_room:
            self.choice_room = narrow(2 * <size_t>(self.choice_count + self.problem.slots))
            self.arena.grow(&self.choices, sizeof(int), self.choice_count, self.choice_room)
        for n in range(slots):
            self.choices[self.choice_count + n] = choice[n]
            if self.problem.candidate[choice[n]].row != NO_ROW:
                self.add_entry(self.problem.candidate[choice[n]].row, 1)
        column = self.append(
            Column(offer, self.first_column[offer], self.choice_count, weight), self.problem.offer[offer].copies
        )
        self.first_column[offer] = column
        self.choice_count += slots
        self.worker.control.spend(20 + 8 * self.entries + (self.worker.pricing.worth.scratch_size if slots else 0))
        return column

    cdef int append(self, Column record, int upper) except -1 nogil:
        cdef int column = self.simplex.add(record.weight, self.entry_row, self.entry, self.entries, 0, upper)
        if column >= self.room:
            self.arena.grow(&self.column, sizeof(Column), self.room, self.simplex.room)
            self.room = self.simplex.room
        self.column[column] = record
        return column

    cdef int add_all(self, int* choice) except -1 nogil:
        """Builds every hyperedge, which is quicker than pricing where there are only a few."""
        cdef const int* first
        cdef int offer, slots, n
        for offer in range(self.problem.offers):
            slots = slot_count(self.problem, offer)
            first = self.problem.first_candidate + self.problem.first_slot[offer]
            memcpy(choice, first, slots * sizeof(int))
            n = 0
            while n < slots:
                self.add(offer, choice)
                self.worker.expanded += 1
                n = 0
                while n < slots and choice[n] + 1 == first[n + 1]:
                    choice[n] = first[n]
                    n += 1
                if n < slots:
                    choice[n] += 1
        return 0

    cdef void keep_only(self, const char* wanted) noexcept nogil:
        cdef int kept = self.rows, column, used = 0, slots
        cdef Column moved
        memset(self.first_column, -1, self.problem.offers * sizeof(int))
        for column in range(self.rows, self.count()):
            if wanted[column]:
                moved, slots = self.column[column], slot_count(self.problem, self.column[column].offer)
                memmove(self.choices + used, self.choices + moved.first_choice, slots * sizeof(int))
                self.column[kept] = Column(moved.offer, self.first_column[moved.offer], used, moved.weight)
                self.first_column[moved.offer] = kept
                kept, used = kept + 1, used + slots
        self.choice_count = used
        self.simplex.keep_only(wanted)

    cdef inline int count(self) noexcept nogil:
        return self.simplex.basis.columns

    cdef inline const int* choice_of(self, int column) noexcept nogil:
        return self.choices + self.column[column].first_choice

    cdef inline bint is_basic(self, int column) noexcept nogil:
        return self.simplex.basis.position[column] >= 0

    cdef inline double gain_of(self, int column) noexcept nogil:
        """At the simplex's prices, by the true weight."""
        cdef double distortion = self.simplex.state.cost[column] - self.column[column].weight
        return self.simplex.gain_at(column, self.simplex.price) - distortion

    cdef double overcharge(self, int offer) noexcept nogil:
        """What the simplex's rounded coefficients take off the gain of each of the offer's hyperedges."""
        cdef const Matrix* terms = &self.problem.terms
        cdef double total = 0
        cdef int n
        for n in range(terms.start[offer], terms.start[offer + 1] if self.rough else 0):
            total += (<float>terms.value[n] - terms.value[n]) * self.price[terms.index[n]]
        return total

    cdef int hold_price(self, int row, double price) except -1 nogil:
        """An artificial column is in its row alone, fixed at 0. While it is basic, its cost is the price."""
        self.entries = 0
        self.add_entry(row, 1 / self.scale[row])
        self.artificial[row] = self.append(Column(-1, -1, row, price), 0)
        self.simplex.suggest(self.artificial[row], True, 1)
        self.simplex.suggest(row, False, 1)
        return 0

    cdef int start_from_prices(self) except -1 nogil:
        """Gives the simplex a basis whose prices are those that it holds now."""
        cdef int row
        for row in range(self.rows):
            if self.simplex.price[row] != 0:
                self.hold_price(row, self.simplex.price[row])
        return 0

    cdef int drop_artificials(self) except -1 nogil:
        """A crossover to a vertex of the prices. Each later solve would otherwise make those pivots again."""
        cdef int row
        self.simplex.prepare()
        for row in range(self.rows):
            if self.artificial[row] >= 0 and self.is_basic(self.artificial[row]):
                self.simplex.evict(self.artificial[row])
        return 0

    cdef int adopt(self, Columns old, const ParentMap* parent_map, int* choice) except -1 nogil:
        """Takes over the hyperedges that still exist, and as much as may be of the basis."""
        cdef int row, offer, source, column, own, n, slots
        cdef double least_gain = -STALE * self.problem.typical
        for row in range(self.rows):
            source = row if parent_map.row == NULL else parent_map.row[row]
            if source != NO_ROW:
                self.simplex.suggest(row, old.is_basic(source), old.simplex.state.norm[source])
                if old.artificial[source] >= 0 and old.is_basic(old.artificial[source]):
                    self.hold_price(row, old.column[old.artificial[source]].weight)
        for offer in range(self.problem.offers):
            source, slots = (
                offer if parent_map.offer == NULL else parent_map.offer[offer], slot_count(self.problem, offer)
            )
            column = old.first_column[source]
            while column >= 0:
                own = self.first_column[offer]
                for n in range(slots):
                    choice[n] = old.choice_of(column)[n]
                    if parent_map.candidate != NULL:
                        choice[n] = parent_map.candidate[choice[n]]
                    if choice[n] < 0 or not self.domain.usable[choice[n]] or not self.domain.upper[offer]:
                        break
                else:
                    if slots and old.simplex.state.gain[column] < least_gain and not old.is_basic(column):
                        column = old.column[column].next
                        continue
                    if slots:
                        own = self.add(offer, choice)
                    if old.is_basic(column):
                        self.simplex.suggest(own, True, old.simplex.state.norm[column])
                    self.simplex.state.value[own] = self.simplex.state.value[own] + old.simplex.state.value[column]
                column = old.column[column].next
        return 0

    cdef void read_prices(self) noexcept nogil:
        cdef int row
        for row in range(self.rows):
            self.price[row] = self.simplex.price[row] * self.scale[row]

    cdef void find_shares(self, double* share) noexcept nogil:
        """How often the solution chooses each offer."""
        cdef int column
        memset(share, 0, self.problem.offers * sizeof(double))
        for column in range(self.rows, self.count()):
            if self.column[column].offer >= 0:
                share[self.column[column].offer] += self.simplex.state.value[column]

    cdef bint is_usable(self, int column) noexcept nogil:
        cdef int n
        for n in range(slot_count(self.problem, self.column[column].offer)):
            if not self.domain.usable[self.choice_of(column)[n]]:
                return False
        return True

    cdef void follow_domain(self) noexcept nogil:
        cdef int n, offer, column, row, most
        cdef double full
        cdef word bits
        for n in range(words_for(self.problem.offers)):
            bits, self.domain.changed[n] = self.domain.changed[n], 0
            while bits:
                offer = 64 * n + lowest_bit(bits)
                bits &= bits - 1
                column = self.first_column[offer]
                if not slot_count(self.problem, offer):
                    self.simplex.set_bounds(column, self.domain.lower[offer], self.domain.upper[offer])
                    continue
                while column >= 0:
                    most = self.domain.upper[offer]
                    self.simplex.set_bounds(column, 0, most if most and self.is_usable(column) else 0)
                    column = self.column[column].next
                # A chosen offer has shut the others out of its convexity row: to fill that is to take a hyperedge.
                row = self.problem.offer[offer].convexity
                full = self.scale[row] * self.problem.high[row]
                if self.problem.offer[offer].copies > 1:  # the row is its own
                    self.simplex.set_bounds(row, -self.domain.upper[offer], -self.domain.lower[offer])
                elif self.domain.slack(row, 1) == 0 or self.problem.low[row] > 0:
                    self.simplex.set_bounds(row, -full, -full)
                else:
                    self.simplex.set_bounds(row, -full, LOOSE)

    cdef void place(self, int column, int times, Allocation allocation) noexcept nogil:
        cdef int offer = self.column[column].offer
        if slot_count(self.problem, offer):
            if allocation.count[offer]:
                return
            allocation.serve(offer, self.choice_of(column), self.column[column].weight)
        allocation.change(offer, times)
