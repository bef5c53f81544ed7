# An allocation of a stated problem, read back as slices that serve valuations.
#
# Each task of a served valuation draws from a bin, which is a pool or, for a turned task, the valuation's own entry.
# Each slice of an accepted bid goes into one. The rows have seen to it that no bin runs dry.

@cython.final
@cython.no_gc
cdef class Reading:
    cdef Statement statement
    cdef Shape shape
    cdef Twins twins
    cdef Folds folds
    cdef const Meaning* meaning
    cdef char* chosen  # by offer
    cdef int* supplier  # a chosen valuation's entry -> the slice that serves it
    cdef double* weight  # by chosen valuation
    cdef int* count  # offer -> how many of the twins that it stands for are chosen
    cdef int* bin  # by entry, or -1
    cdef int* first  # bin -> its next slice
    cdef int* following  # slice -> the one after it

    def __init__(self, Statement statement):
        self.statement, self.shape = statement, statement.shape
        self.twins, self.folds = statement.twins, statement.folds

    cdef int build(self, Arena arena) except -1 nogil:
        self.chosen, self.count = arena.flags(self.shape.offers), arena.ints(self.shape.offers)
        self.supplier, self.weight = arena.ints(self.shape.first_slice), arena.doubles(self.shape.valuations)
        self.bin, self.first = arena.ints(self.shape.entries), arena.ints(self.shape.entries)
        self.following = arena.ints(self.shape.entries)
        return 0

    cdef void clear(self, const int* offers, int count) noexcept nogil:
        cdef int n, entry
        for n in range(count):
            self.chosen[offers[n]] = self.count[offers[n]] = 0
            for entry in range(self.shape.start[offers[n]], self.shape.start[offers[n] + 1]):
                self.bin[entry] = self.folds.pools.pool[entry]

    cdef double read(self, Allocation allocation, const Meaning* meaning, const int* offers, int count) noexcept nogil:
        """Of a problem that was stated from these offers. Returns the true welfare."""
        cdef int n, offer, copy = -1
        self.meaning = meaning
        self.clear(offers, count)
        for n in range(allocation.problem.offers):
            if meaning[n].role <= HUB:
                self.count[meaning[n].offer] = allocation.count[n]
            if allocation.count[n] and (meaning[n].offer >= self.shape.valuations or meaning[n].role == ONE_TASK):
                self.read_slots(allocation, n)
        self.deal(offers, count, True)
        for n in range(count):
            copy = offers[n] if offers[n] < self.shape.valuations and self.folds.folded[offers[n]] else -1
            while copy >= 0:
                self.bin[self.shape.start[copy]], copy = self.shape.start[offers[n]], self.twins.following[copy]
        for n in range(allocation.problem.offers):
            offer = meaning[n].offer
            if meaning[n].role != HYPEREDGE:
                copy = offer
            if offer >= self.shape.valuations or meaning[n].role == ONE_TASK:
                continue
            if meaning[n].role != HUB or self.statement.is_spread(offer):
                for _ in range(allocation.count[n]):
                    while not self.chosen[copy]:
                        copy = self.twins.following[copy]
                    self.read_valuation(allocation, n, copy)
                    copy = self.twins.following[copy]
        self.deal(offers, count, False)
        return self.hand_out(offers, count)

    cdef void deal(self, const int* offers, int count, bint valuations) noexcept nogil:
        cdef int n, offer
        for n in range(count):
            offer = offers[n]
            if (offer < self.shape.valuations) == valuations:
                if self.twins.copies[offer] == 1:
                    self.chosen[offer] = self.count[offer]
                elif self.twins.copies[offer] and self.twins.exclusions.cluster[offer] == offer:
                    self.twins.deal(offer, self.count, self.chosen)

    cdef void draw(self, int entry, int bin) noexcept nogil:
        self.bin[entry] = bin
        if self.folds.folded_bid[bin] >= 0:
            self.count[self.folds.folded_bid[bin]] += 1

    cdef inline int source(self, Allocation allocation, int offer, int slot) noexcept nogil:
        return allocation.problem.candidate[allocation.choice[allocation.problem.first_slot[offer] + slot]].source

    cdef void read_valuation(self, Allocation allocation, int offer, int copy) noexcept nogil:
        cdef Meaning meaning = self.meaning[offer]
        cdef int first = self.shape.start[meaning.offer], entry, own, rest = meaning.detail
        if copy != meaning.offer:
            self.twins.look_at(copy)
        for entry in range(first, self.shape.start[meaning.offer + 1]):
            own = entry if copy == meaning.offer else self.twins.entry_of[self.shape.task[entry]]
            if meaning.role == HUB:
                if self.folds.turned[self.shape.task[entry]]:
                    self.bin[own] = entry
            elif slot_count(allocation.problem, offer):
                self.draw(own, self.source(allocation, offer, entry - first))
            else:
                self.draw(own, self.statement.option(entry, rest % self.statement.options(entry)))
                rest //= self.statement.options(entry)

    cdef void read_slots(self, Allocation allocation, int offer) noexcept nogil:
        """Of a bid, or of one task of a spread valuation."""
        cdef Meaning meaning = self.meaning[offer]
        cdef bint chooses = slot_count(allocation.problem, offer)
        cdef int entry = meaning.detail, slot = 0
        if meaning.role == ONE_TASK:
            self.draw(entry, self.source(allocation, offer, 0) if chooses else self.statement.option(entry, 0))
            return
        for entry in range(self.shape.start[meaning.offer], self.shape.start[meaning.offer + 1]):
            if self.folds.turned[self.shape.task[entry]]:
                self.bin[entry] = self.source(allocation, offer, slot) if chooses else self.statement.option(entry, 0)
                slot += 1
                if self.bin[entry] >= 0 and self.folds.folded[self.shape.owner[self.bin[entry]]]:
                    self.count[self.shape.owner[self.bin[entry]]] += allocation.count[offer]

    cdef double hand_out(self, const int* offers, int count) noexcept nogil:
        """A bid stays chosen only if one of its slices is used."""
        cdef Sum welfare = Sum(0, 0)
        cdef int n, offer, entry, slice
        for n in range(count):
            offer = offers[n]
            if offer >= self.shape.valuations and self.twins.copies[offer] > 1:
                self.share_bins(offer)
        for n in reversed(range(count)):
            offer = offers[n]
            if offer >= self.shape.valuations and self.chosen[offer]:
                self.chosen[offer] = False
                for slice in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    if self.bin[slice] >= 0:
                        self.following[slice], self.first[self.bin[slice]] = self.first[self.bin[slice]], slice
        for n in range(count):
            offer = offers[n]
            if offer < self.shape.valuations and self.chosen[offer]:
                for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    slice = self.supplier[entry] = self.first[self.bin[entry]]
                    self.first[self.bin[entry]], self.chosen[self.shape.owner[slice]] = self.following[slice], True
                    self.statement.pricing.sources[entry - self.shape.start[offer]] = slice
                    self.statement.pricing.trust[entry - self.shape.start[offer]] = self.trust(entry)
                self.weight[offer] = self.statement.pricing.value_of(
                    offer, &self.statement.pricing.worth.form[offer], tasks_in(self.shape, offer)
                )
            if self.chosen[offer]:
                add_to(&welfare, self.weight[offer] if offer < self.shape.valuations else -self.twins.flat.money[offer])
        return sum_of(welfare)

    cdef void share_bins(self, int bid) noexcept nogil:
        """With the twins that it stands for."""
        cdef int copy = self.twins.following[bid], slice
        self.twins.look_at(bid)
        while copy >= 0:
            for slice in range(self.shape.start[copy], self.shape.start[copy + 1]):
                self.bin[slice] = self.bin[self.twins.entry_of[self.shape.task[slice]]]
            copy = self.twins.following[copy]

    cdef inline double trust(self, int entry) noexcept nogil:
        return trust_in(self.twins.flat, entry, self.shape.key[self.supplier[entry]])
