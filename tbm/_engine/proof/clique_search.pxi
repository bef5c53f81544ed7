# Maximum-weight independent set, by branch and bound on the conflict bitsets with a weighted clique cover as the bound
# (Warren and Hicks, 2006).
#
# Give cliques of conflicting offers a charge each, so that the charges on every offer add up to its weight at least.
# Compatible offers have at most one in each clique, and so are worth at most the sum of the charges.
# Weights are scaled to whole numbers and rounded up, the threshold is rounded down, and all sums are exact.


cdef enum:
    EXHAUSTED
    FOUND
    PAUSED


cdef struct CliqueBranch:
    int offer
    int64_t bound  # on the level's worth plus any set of this offer, those listed before it and those not listed


cdef struct CliqueLevel:
    word* candidates  # compatible with the offers taken above, and not yet branched on here
    CliqueBranch* branches  # by rising bound, and taken from the end
    int open, room
    int64_t worth  # of the offers taken above


@cython.final
@cython.no_gc
cdef class CliqueSearch:
    cdef Arena arena
    cdef Control control
    cdef int* members
    cdef int size

    # Offers are renumbered: light ones with few conflicts come first, so they are covered and the others branched on.
    cdef int count, words
    cdef int* original
    cdef double* weight
    cdef int64_t* units  # the weights, scaled
    cdef word* conflicts
    cdef double scale  # a power of two
    cdef int64_t target  # the threshold, scaled

    cdef CliqueLevel* levels
    cdef int depth  # of the deepest level in use, or -1 when all is searched
    cdef int64_t work
    cdef word luck
    cdef int64_t* unpaid  # offer -> its weight less the charges on it so far
    cdef word* uncovered
    cdef word* joinable
    cdef int* clique

    def __init__(self, Arena arena, Control control):
        self.arena, self.control = arena, control

    cdef int build(self, int count, const double* weight, const word* conflicts) except -1 nogil:
        cdef int words = words_for(count), offer, other, w, exponent
        cdef Ranked* order = <Ranked*>self.arena.take(count * sizeof(Ranked))
        cdef int* place = self.arena.ints(count)
        cdef int* degree = self.arena.ints(count)
        cdef const word* row
        cdef word* renumbered
        cdef word flip, bits
        cdef double total = 0, friends
        self.count, self.words, self.original = count, words, self.arena.ints(count)
        self.weight, self.members, self.clique = self.arena.doubles(count), self.arena.ints(count), place
        self.units = <int64_t*>self.arena.take(2 * count * sizeof(int64_t))
        self.unpaid = self.units + count
        self.conflicts = <word*>self.arena.take(<size_t>count * words * sizeof(word))
        self.uncovered, self.joinable = self.arena.bits(count), self.arena.bits(count)
        self.levels = <CliqueLevel*>self.arena.take((2 * count + 2) * sizeof(CliqueLevel))
        for offer in range(count):
            self.control.spend(4 * words)
            for w in range(words):
                degree[offer] += bits_in(conflicts[<size_t>offer * words + w])
            friends = count + 1 - degree[offer]
            order[offer] = Ranked(weight[offer] / (friends * friends * friends), offer)
            total += weight[offer]
        sort(order, count)
        frexp(total, &exponent)
        self.scale = ldexp(1, min(60 - exponent, 1000))
        for offer in range(count):
            other = self.original[offer] = order[offer].item
            place[other], self.weight[offer] = offer, weight[other]
            self.units[offer] = max(1, <int64_t>ceil(weight[other] * self.scale))
        for offer in range(count):
            self.control.spend(count)
            row, renumbered = conflicts + <size_t>offer * words, self.conflicts + <size_t>place[offer] * words
            flip = -<word>(2 * degree[offer] > count)  # whichever bits are fewer are moved
            for w in range(words):
                bits = row[w] ^ flip
                while bits and 64 * w + lowest_bit(bits) < count:
                    set_bit(renumbered, place[64 * w + lowest_bit(bits)])
                    bits &= bits - 1
            for w in range(words):
                renumbered[w] ^= flip
        self.levels[0].candidates = self.arena.bits(count)
        for offer in range(count):
            set_bit(self.levels[0].candidates, offer)
        self.depth = self.target = self.work = self.size = 0
        return self.cover(self.levels, count)

    cdef inline int spend(self, int64_t work) except -1 nogil:
        self.work += work
        return self.control.spend(work)

    cdef int cover(self, CliqueLevel* level, int count) except -1 nogil:
        """Covers the level's `count` candidates, and lists those that are not paid for within the target."""
        cdef word* uncovered = self.uncovered
        cdef word* joinable = self.joinable
        cdef int64_t* unpaid = self.unpaid
        cdef int* clique = self.clique
        cdef const word* row
        cdef int words = self.words, first = 0, size, offer, n, w, k
        cdef int64_t bound = level.worth, charge, least, total
        cdef word bits
        if level.room < count:
            level.room = min(2 * count, self.count)
            level.branches = <CliqueBranch*>self.arena.take(level.room * sizeof(CliqueBranch))
        level.open = 0
        for w in range(words):
            bits = uncovered[w] = level.candidates[w]
            while bits:
                unpaid[64 * w + lowest_bit(bits)] = self.units[64 * w + lowest_bit(bits)]
                bits &= bits - 1
        while count:
            while not uncovered[first]:
                first += 1
            memcpy(joinable, uncovered, words * sizeof(word))
            size, least, total = 0, 1LL << 62, 0
            for w in range(first, words):
                bits = joinable[w]
                while bits:
                    offer = clique[size] = 64 * w + lowest_bit(bits)
                    size += 1
                    row = self.conflicts + <size_t>offer * words
                    bits &= (bits - 1) & row[w]
                    for k in range(w + 1, words):
                        joinable[k] &= row[k]
                    least, total = min(least, unpaid[offer]), total + unpaid[offer]
            # The least would waste nothing, but in a large clique it pays for only one offer at a time.
            charge = max(least, total // (16 * size))
            bound += charge
            for n in reversed(range(size)):
                offer = clique[n]
                unpaid[offer] -= charge
                if unpaid[offer] <= 0:
                    clear_bit(uncovered, offer)
                    count -= 1
                    if bound > self.target:
                        level.branches[level.open] = CliqueBranch(offer, bound)
                        level.open += 1
            self.spend(40 + size * (7 + (words - first) // 2))
        return 0

    cdef int descend(self, const word* candidates, int64_t worth, int offer, CliqueLevel* below) except -1 nogil:
        """Sets up the level that follows from taking an offer, and returns how many candidates it has."""
        cdef const word* row = self.conflicts + <size_t>offer * self.words
        cdef int count = 0, w
        if below.candidates == NULL:
            below.candidates = self.arena.bits(self.count)
        for w in range(self.words):
            below.candidates[w] = candidates[w] & ~row[w]
            count += bits_in(below.candidates[w])
        below.worth = worth + self.units[offer]
        self.spend(30 + 6 * self.words + 5 * count)
        self.cover(below, count)
        return count

    cdef int advance(self, double threshold, int64_t budget) except -1 nogil:
        """Goes on looking for a set worth more than the threshold, which must not fall from call to call."""
        cdef int64_t end = self.work + min(budget, 1LL << 61)
        cdef CliqueLevel* level
        cdef double worth
        cdef int offer, n
        self.target = <int64_t>min(max(threshold, 0.0) * self.scale, ldexp(1, 61))
        while self.depth >= 0:
            level = &self.levels[self.depth]
            if not level.open or level.branches[level.open - 1].bound <= self.target:
                self.depth -= 1
                continue
            if self.work > end:
                return PAUSED
            level.open -= 1
            offer = level.branches[level.open].offer
            clear_bit(level.candidates, offer)
            if self.descend(level.candidates, level.worth, offer, level + 1):
                self.depth += 1
            elif level[1].worth > self.target:  # weights are positive, so only sets that cannot grow matter
                worth, self.size = 0, self.depth + 1
                for n in range(self.size):
                    offer = self.levels[n].branches[self.levels[n].open].offer
                    self.members[n] = self.original[offer]
                    worth += self.weight[offer]
                if worth > threshold:
                    return FOUND
        return EXHAUSTED

    cdef double upper_bound(self) noexcept nogil:
        """No set is worth more, other than those already found and their subsets."""
        cdef int64_t bound = self.target + 1, above = 1LL << 62
        cdef const CliqueLevel* level
        cdef int n
        for n in range(self.depth + 1):
            level = &self.levels[n]
            if level.open:
                bound = max(bound, min(above, level.branches[level.open - 1].bound))
            if n < self.depth:
                above = min(above, level.branches[level.open].bound)
        return bound * (1 + 2 * DBL_EPSILON) / self.scale

    cdef double share_done(self) except -1 nogil:
        """Estimates the share of all the work that is done, if the threshold stays. It costs 24 dives or more."""
        cdef int64_t done = self.work
        cdef double left = 0
        cdef int probes = 0
        if self.depth < 0:
            return 1
        # A few paths usually miss the large subtrees, but one is enough to show that the search is hopeless.
        while left < 1e14 and (probes < 24 or probes < 256 and self.work - done < done // 8):
            left += self.probe()
            probes += 1
        self.work = done
        return done / (done + left / probes + 1)

    cdef double probe(self) except -1 nogil:
        """Knuth's estimate of the work under the root's unfinished branches, from one random path down."""
        cdef CliqueLevel* level = self.levels
        cdef CliqueLevel* below = &self.levels[self.depth + 1]
        cdef int open = level.open + (self.depth > 0), closed = 0, pick, n
        cdef double paths = 1, estimate = 0
        cdef int64_t before
        while open and level.branches[open - 1].bound > self.target and paths < 1e12:
            while level.branches[closed].bound <= self.target:
                closed += 1
            pick = closed + <int>(chance(&self.luck) * (open - closed))
            paths *= open - closed
            memcpy(self.uncovered, level.candidates, self.words * sizeof(word))
            for n in range(pick, open):
                clear_bit(self.uncovered, level.branches[n].offer)
            before = self.work
            self.descend(self.uncovered, level.worth, level.branches[pick].offer, below)
            estimate += paths * (self.work - before)
            level, open, closed, below = below, below.open, 0, below + 1
        return estimate
