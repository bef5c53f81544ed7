# The conflict graph, by probing (Atamturk, Nemhauser and Savelsbergh, 2000), and the check of a clique cut.
#
# Two choices conflict if propagation from one rules out the other, so no allocation has both.
# A literal speaks of an offer with two counts to choose from: 2 * offer + 1 is the higher, and 2 * offer the lower.


@cython.final
@cython.no_gc
cdef class ConflictGraph:
    cdef CutDerivation derivation
    cdef Domain domain
    cdef Arena arena
    cdef word** rivals  # literal -> those that it excludes, or NULL until that is known
    cdef int words
    cdef size_t taken  # bytes

    def __init__(self, CutDerivation derivation, Arena arena):
        self.derivation, self.domain, self.arena = derivation, derivation.domain, arena

    cdef int build(self) except -1 nogil:
        self.words = words_for(2 * self.domain.problem.offers)
        self.rivals = <word**>self.arena.take(2 * self.domain.problem.offers * sizeof(word*))
        return 0

    cdef inline bint is_binary(self, int offer) noexcept nogil:
        return self.domain.problem.offer[offer].copies == 1 and has_bit(self.domain.open, offer)

    cdef int probe(self, int literal) except -1 nogil:
        """Fills its `rivals`, unless memory is short. A literal that cannot hold excludes everything."""
        cdef int depth = self.domain.depth, n
        cdef Decision decision
        if self.rivals[literal] != NULL or self.taken > CONFLICT_BYTES:
            return self.rivals[literal] != NULL
        cdef word* rivals = self.arena.bits(64 * self.words)
        self.taken += self.words * sizeof(word)
        if self.domain.decide(Decision(literal >> 1, literal & 1, literal & 1)):
            for n in range(depth + 1, self.domain.depth):
                decision = self.domain.trail[n].decision
                if decision.item < self.domain.problem.offers and self.domain.problem.offer[decision.item].copies == 1:
                    set_bit(rivals, 2 * decision.item + (not decision.up))
        else:
            memset(rivals, -1, self.words * sizeof(word))
        n = self.domain.depth - depth
        self.domain.undo(depth)
        self.rivals[literal] = rivals
        self.derivation.control.spend(60 * n + self.words)
        return True

    cdef inline bint exclude(self, int first, int second) noexcept nogil:
        return (self.rivals[first] != NULL and has_bit(self.rivals[first], second)) or (
            self.rivals[second] != NULL and has_bit(self.rivals[second], first)
        )

    cdef int clique(self, const int* literals, int count) except -1 nogil:
        """Of literals that all exclude each other, at most one holds."""
        cdef int n, k, high = 1
        for n in range(count):
            for k in range(n):
                if literals[n] == literals[k] or not self.exclude(literals[n], literals[k]):
                    return False
        self.derivation.control.spend(count * count)
        for n in range(count):
            self.derivation.add(literals[n] >> 1, 0, 1 if literals[n] & 1 else -1)
            high -= not literals[n] & 1
        return self.derivation.finish(high)
