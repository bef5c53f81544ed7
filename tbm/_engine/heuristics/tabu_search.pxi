# A good set of compatible offers, by iterated tabu search on the conflict bitsets.
#
# A move takes an offer and evicts those that conflict with it, which may not return for some moves. A round forces a
# random move on the base set, and then makes the best moves allowed until they stop paying. Its best set becomes the
# base if it is better, or by chance if it is not much worse. Weights are scaled to whole numbers, so sums never drift.


cdef int64_t NEVER_FREED = 1LL << 62


@cython.final
@cython.no_gc
cdef class TabuSearch:
    cdef Arena arena
    cdef Control control
    cdef int* members  # the best set so far
    cdef int size
    cdef double record  # its worth
    cdef word luck

    cdef int count, words
    cdef const double* weight  # the caller's, as are the conflicts
    cdef const word* conflicts
    cdef int64_t* units  # the weights, scaled
    cdef char* is_dense  # whether an offer conflicts with most others

    cdef word* chosen
    cdef word* summit  # the best set of this round
    cdef word* base
    cdef int64_t worth, summit_worth, base_worth, best_worth
    cdef int64_t* gain  # offer -> what taking it would add to the worth, less `shared_gain`
    cdef int64_t shared_gain
    cdef int64_t* freed  # offer -> the move after which it may be taken
    cdef int64_t moves, work
    cdef int stalled  # moves since the summit

    def __init__(self, Arena arena, Control control):
        self.arena, self.control = arena, control

    cdef int build(self, int count, const double* weight, const word* conflicts) except -1 nogil:
        """Keeps both arrays, and starts from a greedy set."""
        cdef Ranked* order = <Ranked*>self.arena.take(count * sizeof(Ranked))
        cdef int words = words_for(count), offer, degree, n
        cdef double total = 0
        self.count, self.words, self.weight, self.conflicts = count, words, weight, conflicts
        self.members, self.is_dense = self.arena.ints(count), self.arena.flags(count)
        self.chosen, self.summit, self.base = self.arena.bits(count), self.arena.bits(count), self.arena.bits(count)
        self.units = <int64_t*>self.arena.take(2 * count * sizeof(int64_t))
        self.freed = self.units + count
        self.gain = <int64_t*>self.arena.take(64 * words * sizeof(int64_t))  # padded as the rows are
        self.record = self.size = self.worth = self.best_worth = self.shared_gain = 0
        for offer in range(count):
            total += weight[offer]
        for offer in range(count):
            self.spend(4 * words)
            degree = 0
            for n in range(words):
                degree += bits_in(conflicts[<size_t>offer * words + n])
            self.is_dense[offer] = 2 * degree > count
            self.gain[offer] = self.units[offer] = <int64_t>(weight[offer] / total * 1e18) + 1
            order[offer] = Ranked(-weight[offer] / degree, offer)
        sort(order, count)
        for n in range(count):
            offer = order[n].item
            if self.gain[offer] + self.shared_gain == self.units[offer]:
                self.toggle(offer)
        return self.settle()

    cdef int restart(self, const int* members, int size) except -1 nogil:
        """Goes on from this set of compatible offers, which becomes the best if it is better."""
        cdef int n
        memset(self.base, 0, self.words * sizeof(word))
        for n in range(size):
            set_bit(self.base, members[n])
        self.return_to_base()
        return self.settle()

    cdef int advance(self, int64_t budget) except -1 nogil:
        """Searches for about `budget` nanoseconds' worth of work, and returns whether the best set improved."""
        cdef int64_t end = self.work + min(budget, 1LL << 61), before = self.best_worth
        cdef int offer
        while self.work < end and self.size < self.count:
            self.spend(30 + self.count)
            self.moves += 1
            self.stalled += 1
            offer = self.best_move() if self.stalled <= ROUND_PATIENCE else -1
            if offer < 0:
                self.begin_round()
            else:
                self.take(offer, SHORT_BAN)
            if self.worth > self.summit_worth:
                self.note_summit()
        return self.best_worth > before

    cdef inline int spend(self, int64_t work) except -1 nogil:
        self.work += work
        return self.control.spend(work)

    cdef int best_move(self) noexcept nogil:
        """The most gainful offer that is free to be taken or would set a record, or -1."""
        cdef const int64_t* gain = self.gain
        cdef int64_t top = -NEVER_FREED, for_record = self.best_worth - self.worth - self.shared_gain
        cdef int best = -1, offer
        for offer in range(self.count):
            if gain[offer] > top and (self.freed[offer] < self.moves or gain[offer] > for_record):
                top, best = gain[offer], offer
        return best

    cdef int begin_round(self) except -1 nogil:
        cdef double heat = 0.125 * self.best_worth / self.size  # the mean loss that a new base may bring
        cdef int offer = -1, other, _
        if self.summit_worth - self.base_worth >= heat * log(1 - chance(&self.luck)):
            self.base_worth = self.summit_worth
            memcpy(self.base, self.summit, self.words * sizeof(word))
        self.return_to_base()
        for _ in range(1 << <int>(6 * chance(&self.luck))):  # the best of 1 to 32 draws
            other = <int>(self.count * chance(&self.luck))
            if not has_bit(self.chosen, other) and (offer < 0 or self.gain[other] > self.gain[offer]):
                offer = other
        if offer >= 0:
            self.take(offer, LONG_BAN)
        return self.note_summit()

    cdef int settle(self) except -1 nogil:
        """Makes the chosen set the base."""
        self.base_worth = self.worth
        memcpy(self.base, self.chosen, self.words * sizeof(word))
        return self.note_summit()

    cdef int note_summit(self) except -1 nogil:
        cdef word bits
        cdef int w
        self.summit_worth, self.stalled = self.worth, 0
        memcpy(self.summit, self.chosen, self.words * sizeof(word))
        if self.worth > self.best_worth:
            self.best_worth, self.size, self.record = self.worth, 0, 0
            for w in range(self.words):
                bits = self.chosen[w]
                while bits:
                    self.members[self.size] = 64 * w + lowest_bit(bits)
                    self.record += self.weight[self.members[self.size]]
                    self.size += 1
                    bits &= bits - 1
        return 0

    cdef int return_to_base(self) except -1 nogil:
        cdef int w
        for w in range(self.words):
            while self.chosen[w] != self.base[w]:
                self.toggle(64 * w + lowest_bit(self.chosen[w] ^ self.base[w]))
        return 0

    cdef int take(self, int offer, int ban) except -1 nogil:
        """Evicts the offer's rivals for one to two times `ban` moves, and chooses it."""
        cdef const word* row = self.conflicts + <size_t>offer * self.words
        cdef int rival, w
        for w in range(self.words):
            while row[w] & self.chosen[w]:
                rival = 64 * w + lowest_bit(row[w] & self.chosen[w])
                self.toggle(rival)
                self.freed[rival] = self.moves + <int>(ban * (1 + chance(&self.luck)))
        return self.toggle(offer)

    cdef int toggle(self, int offer) except -1 nogil:
        cdef const word* row = self.conflicts + <size_t>offer * self.words
        cdef int64_t* gain = self.gain
        cdef int64_t change = -self.units[offer] if has_bit(self.chosen, offer) else self.units[offer]
        cdef word flip = -<word>self.is_dense[offer], bits
        cdef int touched = 0, w
        self.chosen[offer >> 6] ^= 1ULL << (offer & 63)
        self.freed[offer] = NEVER_FREED if change > 0 else 0
        self.worth += change
        if flip:  # all lose, and the few compatible offers get it back
            self.shared_gain -= change
            change = -change
        for w in range(self.words):
            bits = row[w] ^ flip
            while bits:
                gain[64 * w + lowest_bit(bits)] -= change
                bits &= bits - 1
                touched += 1
        return self.spend(10 + 6 * self.words + touched)
