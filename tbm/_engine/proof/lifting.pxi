# Sequential lifting of a knapsack inequality (Padberg, 1975; Zemel, 1989). Any start and any order give a true cut.
#
# An *item* is an offer with two counts to choose from, and is *in* at the one that takes more of the line. The other
# offers count at their most harmless bound. At first some items are held in and some out, and the cut's limit is
# the most that the rest can score. Each held item is then set free, with the best coefficient that keeps the cut true.


cdef enum Holding:
    UNHELD, HELD_IN, HELD_OUT


cdef struct Item:
    int offer
    int sign  # 1 if it is in at its upper bound, and otherwise -1
    double size
    double share  # of it that the solution has in
    Holding holding
    int score


@cython.final
@cython.no_gc
cdef class Lifting:
    cdef CutDerivation derivation
    cdef Item* item
    cdef int count
    cdef double capacity
    cdef double* lightest  # score -> the least size of free items that reach it. Beyond EXACT, none fits anyway
    cdef int top  # the last score in that table
    cdef int* waiting

    def __init__(self, CutDerivation derivation):
        self.derivation = derivation

    cdef int build(self, Arena arena) except -1 nogil:
        self.item = <Item*>arena.raw(self.derivation.problem.offers * sizeof(Item))
        self.waiting = <int*>arena.raw(self.derivation.problem.offers * sizeof(int))
        self.lightest = <double*>arena.raw((LARGEST_SCORE + 1) * sizeof(double))
        return 0

    cdef bint read(self, Line line) noexcept nogil:
        """False if its figures are too large to be exact."""
        cdef const int* lower = self.derivation.domain.lower
        cdef const int* upper = self.derivation.domain.upper
        cdef double size = fabs(line.high), harmless, share
        cdef int n, offer, sign
        self.count, self.capacity = 0, line.high
        for n in range(line.count):
            offer, sign = line.offer[n], 1 if line.coefficient[n] > 0 else -1
            harmless = (lower if sign > 0 else upper)[offer]
            self.capacity -= line.coefficient[n] * harmless
            size += fabs(line.coefficient[n]) * harmless
            if upper[offer] == lower[offer] + 1:
                share = sign * (self.derivation.share[offer] - harmless)
                self.item[self.count] = Item(offer, sign, fabs(line.coefficient[n]), share, HELD_OUT, 0)
                self.count += 1
        return size < EXACT

    cdef int lift(self, const Ranked* order) except -1 nogil:
        """Sets the items free in this order, but none before it fits. Returns whether the pool has a new cut."""
        cdef double room = self.capacity
        cdef int n, k, high, reach, waiting = 0, kept, held = 0
        cdef Item* item
        self.lightest[0] = self.top = 0
        for n in range(self.count):
            if self.item[n].holding == HELD_IN:
                room, held = room - self.item[n].size, held + 1
            elif self.item[n].holding == UNHELD and not self.admit(self.item + n, LARGEST_SCORE + 1):
                return False
        if room < 0:
            return False
        high = self.best_within(room)
        for n in range(self.count):
            item = self.item + order[n].item
            if item.holding == HELD_IN:
                # With it out the others can score more. It is given the difference, and so is the limit.
                room, held = room + item.size, held - 1
                reach = self.best_within(room)
                item.score, high = reach - high, reach
                if not self.admit(item, LARGEST_SCORE + 1):
                    return False
            elif item.holding == HELD_OUT:
                self.waiting[waiting], item.score = order[n].item, 0
                waiting += 1
            kept = 0
            for k in range(waiting):
                item = self.item + self.waiting[k]
                self.waiting[kept] = self.waiting[k]
                kept += item.size > room
                if item.size <= room:
                    # With it in the others can score less, and it may have the difference.
                    item.score = high - self.best_within(room - item.size)
                    if not self.admit(item, LARGEST_SCORE + 1 if held else high):
                        return False
            waiting = kept if held else 0
            self.derivation.control.spend(10 + self.top + waiting)
        return self.pool(high)

    cdef inline int best_within(self, double room) noexcept nogil:
        cdef int low = 0, high = self.top, middle
        while low < high:
            middle = (low + high + 1) // 2
            if self.lightest[middle] <= room:
                low = middle
            else:
                high = middle - 1
        return low

    cdef bint admit(self, const Item* item, int needed) noexcept nogil:
        """To the table, of which no score above `needed` will be asked. False if that is too long."""
        cdef int top = min(self.top + item.score, needed), score
        cdef double size
        if top > LARGEST_SCORE or item.score < 0:
            return False
        for score in reversed(range(1, top + 1 if item.score else 0)):
            size = self.lightest[max(score - item.score, 0)] + item.size
            self.lightest[score] = size if score > self.top else min(self.lightest[score], size)
        self.top = top
        return True

    cdef int pool(self, double high) except -1 nogil:
        cdef const Item* item
        cdef int n, harmless
        for n in range(self.count):
            item = self.item + n
            if item.score:
                harmless = (self.derivation.domain.lower if item.sign > 0 else self.derivation.domain.upper)[item.offer]
                self.derivation.add(item.offer, 0, item.sign * item.score)
                high += <double>item.sign * item.score * harmless
        return self.derivation.finish(high)
