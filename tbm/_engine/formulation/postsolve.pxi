# Postsolve: an allocation of a formulated problem, read back as slices that serve valuations.
#
# Each task of a served valuation draws from a bin, which is a pool or, for a transposed task, the valuation's own
# entry. Each slice of an accepted bid goes into one. The rows have seen to it that no bin runs dry.


cdef struct Serving:
    # A valuation is served so many times in the same way.
    int times
    int next  # of the same valuation, or -1
    Draw* draws  # task by task. Their sources are bins at first, and slices once those are handed out
    int count
    bint weighed
    double weight


@cython.final
@cython.no_gc
cdef class Postsolve:
    cdef Arena arena
    cdef Formulation formulation
    cdef Shape shape
    cdef Symmetry symmetry
    cdef Substitution substitution
    cdef const Meaning* meaning
    cdef int* chosen  # offer -> how often
    cdef int* first_serving  # by valuation, or -1
    cdef Serving* serving
    cdef int servings, room
    cdef Draw* draws  # of the hyperedge at hand
    cdef int* count  # offer -> how often it is chosen, with the symmetric clusters that it stands for
    cdef int* value  # by variable, less the offers
    cdef int* turn  # merged valuation -> the symmetric cluster that is next to be served
    cdef int* bin  # by entry, or -1
    cdef int* first  # bin -> its next slice
    cdef int* following  # slice -> the one after it
    cdef int* used  # slice -> how often

    def __init__(self, Formulation formulation):
        self.formulation, self.shape = formulation, formulation.shape
        self.symmetry, self.substitution, self.arena = (
            formulation.symmetry, formulation.substitution, formulation.substitution.arena
        )

    cdef int build(self) except -1 nogil:
        self.chosen, self.count = self.arena.ints(self.shape.offers), self.arena.ints(self.shape.offers)
        self.first_serving, self.turn = self.arena.ints(self.shape.valuations), self.arena.ints(self.shape.valuations)
        self.bin, self.first = self.arena.ints(self.shape.entries), self.arena.ints(self.shape.entries)
        self.following, self.used = self.arena.ints(self.shape.entries), self.arena.ints(self.shape.entries)
        self.value = self.arena.ints(self.formulation.limits.variables - self.shape.offers)
        self.draws = <Draw*>self.arena.raw(LARGEST_CREW * self.formulation.pricing.longest * sizeof(Draw))
        return 0

    cdef void clear(self, const int* offers, int count) noexcept nogil:
        cdef int n, entry
        for n in range(count):
            self.chosen[offers[n]] = self.count[offers[n]] = 0
            if offers[n] < self.shape.valuations:
                self.first_serving[offers[n]], self.turn[offers[n]] = -1, offers[n]
            for entry in range(self.shape.start[offers[n]], self.shape.start[offers[n] + 1]):
                self.bin[entry], self.used[entry] = self.substitution.pools.pool[entry], 0

    cdef double read(
        self, Allocation allocation, const Meaning* meaning, const int* offers, int count
    ) except? -1 nogil:
        """Of a problem that was stated from these offers. Returns the true welfare."""
        cdef int n, served
        self.meaning = meaning
        self.clear(offers, count)
        for n in range(allocation.problem.offers):
            if meaning[n].role <= TOTAL:
                self.count[meaning[n].offer] = allocation.count[n]
            if meaning[n].role == LEVEL:
                served = allocation.count[n] * meaning[n].detail
                self.count[meaning[n].offer] = max(self.count[meaning[n].offer], served)
            elif meaning[n].role == AUXILIARY:
                self.value[meaning[n].detail] = allocation.count[n]
            elif allocation.count[n]:
                if meaning[n].offer >= self.shape.valuations or meaning[n].role == ONE_TASK:
                    self.read_slots(allocation, n)
        self.deal(offers, count, True)
        for n in range(count):
            if offers[n] < self.shape.valuations and self.substitution.substituted[offers[n]] and self.count[offers[n]]:
                self.serve(offers[n], self.count[offers[n]], self.draw_separable(offers[n]))
        for n in range(allocation.problem.offers):
            if allocation.count[n] and meaning[n].offer < self.shape.valuations and meaning[n].role < ONE_TASK:
                self.read_valuation(allocation, n)
        for n in range(0 if self.substitution.taker == NULL else count):
            if offers[n] < self.shape.valuations and self.substitution.is_levelled(self.shape.start[offers[n]]):
                self.serve_best_first(offers[n])
        self.deal(offers, count, False)
        for n in range(0 if self.formulation.performers.orbit_of == NULL else count):
            if self.formulation.performers.orbit_of[offers[n]] >= 0:
                self.formulation.performers.deal(offers[n], self.value, self.chosen, self.bin)
        return self.hand_out(offers, count)

    cdef void deal(self, const int* offers, int count, bint valuations) noexcept nogil:
        cdef int n, offer
        for n in range(count):
            offer = offers[n]
            if (offer < self.shape.valuations) == valuations and self.symmetry.copies[offer]:
                if not self.symmetry.is_merged(offer):
                    self.chosen[offer] = self.count[offer]
                elif self.symmetry.merging.cluster[offer] == offer:
                    self.symmetry.deal(offer, self.count, self.chosen)

    cdef inline int source(self, Allocation allocation, int offer, int slot) noexcept nogil:
        return allocation.problem.candidate[allocation.choice[allocation.problem.first_slot[offer] + slot]].source

    cdef int draw_separable(self, int valuation) noexcept nogil:
        cdef int first = self.shape.start[valuation], entry, bin
        for entry in range(first, self.shape.start[valuation + 1]):
            bin = entry if self.substitution.transposed[self.shape.task[entry]] else self.bin[entry]
            self.draws[entry - first] = Draw(entry, bin)
        return tasks_in(self.shape, valuation)

    cdef int serve_best_first(self, int valuation) except -1 nogil:
        """One that has nested levels."""
        cdef const Lists* entries = &self.substitution.pools.entries
        cdef int entry = self.shape.start[valuation], task = self.shape.task[entry], left = self.count[valuation]
        cdef int n, k, slice
        cdef int64_t supply
        for n in reversed(range(self.formulation.sort_options(entry, True) if left else 0)):
            self.draws[0], supply = Draw(entry, self.formulation.order[n].item), 0
            for k in range(entries.start[task], entries.start[task + 1]):
                slice = entries.item[k]
                if self.substitution.pools.pool[slice] == self.draws[0].source:
                    supply += <int64_t>self.count[self.shape.owner[slice]] * quantity_of(self.shape, slice)
            supply = min(supply, <int64_t>left)
            if supply:
                self.serve(valuation, <int>supply, 1)
                left -= <int>supply
        invariant(not left, "a level's row holds it within the slices")
        return 0

    cdef int read_valuation(self, Allocation allocation, int offer) except -1 nogil:
        cdef Meaning meaning = self.meaning[offer]
        cdef int first = self.shape.start[meaning.offer], count = tasks_in(self.shape, meaning.offer), n
        if meaning.role == TOTAL:
            if not self.formulation.is_separable(meaning.offer):
                return 0
            self.draw_separable(meaning.offer)
        elif meaning.role == HYPEREDGE:
            count = meaning.detail
            memcpy(self.draws, meaning.draws, count * sizeof(Draw))
        elif slot_count(allocation.problem, offer):
            n = allocation.problem.first_slot[offer]
            count = draws_of(allocation.problem, offer, allocation.choice + n, first, self.draws)
        else:
            for n in range(count):
                self.draws[n] = Draw(first + n, self.formulation.option(first + n, 0))
        self.serve(meaning.offer, allocation.count[offer], count)
        if meaning.role == HYPEREDGE and self.symmetry.flat.listed:  # where only bids that cost nothing are substituted
            self.serving[self.servings - 1].weighed = True
            self.serving[self.servings - 1].weight = allocation.problem.offer[offer].weight
        return 0

    cdef int serve(self, int valuation, int times, int count) except -1 nogil:
        """With the draws at hand. Merged symmetric clusters are served in turn."""
        cdef int n, bid, counterpart, entry
        cdef Draw* draws
        for n in range(count):
            bid = self.substitution.substituted_bid[self.draws[n].source]
            if bid >= 0:
                self.count[bid] += times
        if not self.symmetry.is_merged(valuation):
            self.first_serving[valuation] = self.add_serving(times, self.first_serving[valuation], self.draws, count)
            return 0
        for _ in range(times):
            counterpart = self.turn[valuation]
            while not self.chosen[counterpart]:
                counterpart = self.symmetry.following[counterpart]
            self.first_serving[counterpart] = self.add_serving(1, -1, self.draws, count)
            self.turn[valuation] = self.symmetry.following[counterpart]
            self.symmetry.look_at(counterpart)
            draws = self.serving[self.servings - 1].draws
            for n in range(count):
                entry = self.symmetry.entry_of[self.shape.task[self.draws[n].entry]]
                draws[entry - self.shape.start[counterpart]] = Draw(entry, self.draws[n].source)
        return 0

    cdef int add_serving(self, int times, int next, const Draw* draws, int count) except -1 nogil:
        if self.servings == self.room:
            self.room = narrow(2 * <size_t>self.servings + 16)
            self.arena.grow(&self.serving, sizeof(Serving), self.servings, self.room)
        draws = <Draw*>memcpy(self.arena.raw(count * sizeof(Draw)), draws, count * sizeof(Draw))
        self.serving[self.servings] = Serving(times, next, <Draw*>draws, count, False, 0)
        self.servings += 1
        return self.servings - 1

    cdef void read_slots(self, Allocation allocation, int offer) noexcept nogil:
        """Of a bid, or of one task of a separable valuation."""
        cdef Meaning meaning = self.meaning[offer]
        cdef bint chooses = slot_count(allocation.problem, offer)
        cdef int entry = meaning.detail, slot = 0, quantity
        if meaning.role == ONE_TASK:
            self.bin[entry] = self.source(allocation, offer, 0) if chooses else self.formulation.option(entry, 0)
            return
        for entry in range(self.shape.start[meaning.offer], self.shape.start[meaning.offer + 1]):
            if self.substitution.transposed[self.shape.task[entry]]:
                self.bin[entry], quantity = self.formulation.option(entry, 0), quantity_of(self.shape, entry)
                if chooses and quantity == 1:
                    self.bin[entry], slot = self.source(allocation, offer, slot), slot + 1
                if self.bin[entry] >= 0 and self.substitution.substituted[self.shape.owner[self.bin[entry]]]:
                    self.count[self.shape.owner[self.bin[entry]]] += allocation.count[offer] * quantity

    cdef inline int64_t left_of(self, int slice) noexcept nogil:
        return <int64_t>self.chosen[self.shape.owner[slice]] * quantity_of(self.shape, slice) - self.used[slice]

    cdef double hand_out(self, const int* offers, int count) except? -1 nogil:
        """A bid stays chosen only as often as one of its slices is used, unless a minimum may need it."""
        cdef Sum welfare = Sum(0, 0)
        cdef int n, offer, slice, serving, quantity
        for n in range(count):
            offer = offers[n]
            if offer >= self.shape.valuations and self.symmetry.is_merged(offer):
                self.share_bins(offer)
        for n in reversed(range(count)):
            offer = offers[n]
            if offer >= self.shape.valuations and self.chosen[offer]:
                for slice in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    if self.bin[slice] >= 0:
                        self.following[slice], self.first[self.bin[slice]] = self.first[self.bin[slice]], slice
        for n in range(count):
            offer = offers[n]
            serving = self.first_serving[offer] if offer < self.shape.valuations else -1
            while serving >= 0:
                self.supply(offer, serving)
                add_to(&welfare, self.serving[serving].times * self.serving[serving].weight)
                serving = self.serving[serving].next
            if offer >= self.shape.valuations and self.chosen[offer]:
                self.chosen[offer] *= self.formulation.limits.is_needed(offer)
                for slice in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    quantity = quantity_of(self.shape, slice)
                    self.chosen[offer] = max(self.chosen[offer], (self.used[slice] + quantity - 1) // quantity)
                add_to(&welfare, -self.chosen[offer] * self.symmetry.flat.money[offer])
        for n in range(count if self.shape.ruled else 0):
            add_to(&welfare, -self.formulation.limits.indicators.cost_led_by(offers[n], self.chosen))
        return sum_of(welfare)

    cdef int supply(self, int valuation, int number) except -1 nogil:
        """Takes the next slice of each bin, as often as all of them last. What is left becomes another serving.

        A crew draws twice from one bin only where no slice of it can be had twice.
        """
        cdef Serving serving = self.serving[number]
        cdef int times = serving.times, n, slice
        for n in range(serving.count if times > 1 else 0):
            slice = self.first[serving.draws[n].source]
            times = <int>min(<int64_t>times, self.left_of(slice))
        if times < serving.times:
            serving.next = self.add_serving(serving.times - times, serving.next, serving.draws, serving.count)
        for n in range(serving.count):
            slice = self.first[serving.draws[n].source]
            self.used[slice] += times
            invariant(times > 0 <= self.left_of(slice), "no bin runs dry")
            if not self.left_of(slice):
                self.first[serving.draws[n].source] = self.following[slice]
            serving.draws[n].source = slice
        if not serving.weighed:
            serving.weight = self.formulation.pricing.value_of_draws(valuation, serving.draws, serving.count)
        serving.times = times
        self.serving[number] = serving
        return 0

    cdef void share_bins(self, int bid) noexcept nogil:
        """With the symmetric clusters that it stands for."""
        cdef int copy = self.symmetry.following[bid], slice
        self.symmetry.look_at(bid)
        while copy >= 0:
            for slice in range(self.shape.start[copy], self.shape.start[copy + 1]):
                self.bin[slice] = self.bin[self.symmetry.entry_of[self.shape.task[slice]]]
            copy = self.symmetry.following[copy]

    cdef inline double trust(self, Draw draw) noexcept nogil:
        return trust_in(self.symmetry.flat, draw.entry, self.shape.key[draw.source])
