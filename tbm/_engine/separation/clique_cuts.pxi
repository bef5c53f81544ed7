# Separates clique cuts (Padberg, 1973): choices that exclude each other, and have shares of more than 1 together.
#
# `ConflictGraph` checks each pair before the cut counts.


cdef int separate_cliques(ConflictGraph conflicts, Arena arena, int most) except -1 nogil:
    """Grows a clique from each fractional choice that is in none yet, greedily by share, then as far as it goes."""
    cdef const double* share = conflicts.derivation.share
    cdef int offers = conflicts.domain.problem.offers, offer, n, k, count = 0, size, left, kept, literal
    cdef Ranked* order = <Ranked*>arena.take(2 * offers * sizeof(Ranked))
    cdef int* members = arena.ints(2 * offers)
    cdef int* rivals = arena.ints(2 * offers + 64)
    cdef char* covered = arena.flags(2 * offers)
    cdef word* common = arena.bits(2 * offers)
    cdef double total
    for offer in range(offers):
        if WHOLE < share[offer] < 1 - WHOLE and conflicts.is_binary(offer):
            for k in range(2):
                if conflicts.probe(2 * offer + k):
                    order[count] = Ranked(-share[offer] if k else share[offer] - 1, 2 * offer + k)
                    count += 1
    sort(order, count)
    for n in range(count):
        if covered[order[n].item] or most <= 0:
            continue
        members[0], size, total, left = order[n].item, 1, -order[n].key, 0
        for k in range(count):
            rivals[left] = k
            left += order[k].item >> 1 != members[0] >> 1 and conflicts.exclude(members[0], order[k].item)
        conflicts.derivation.control.spend(3 * count)
        while left:
            members[size], total, kept = order[rivals[0]].item, total - order[rivals[0]].key, 0
            for k in range(1, left):
                rivals[kept] = rivals[k]
                kept += conflicts.exclude(members[size], order[rivals[k]].item)
            size, left = size + 1, kept
        if total < 1 + 5 * LEAST_EXCESS:
            continue
        memset(common, -1, conflicts.words * sizeof(word))
        for k in range(size):
            covered[members[k]] = True
            keep_common(common, conflicts.rivals[members[k]], conflicts.words)
        for k in range(size):
            clear_bit(common, members[k])
        for k in range(list_bits(common, conflicts.words, rivals)):
            literal = rivals[k]
            if literal < 2 * offers and has_bit(common, literal) and conflicts.is_binary(literal >> 1):
                if conflicts.probe(literal):
                    members[size] = literal
                    size += 1
                    keep_common(common, conflicts.rivals[literal], conflicts.words)
        most -= conflicts.clique(members, size)
    return 0


cdef inline void keep_common(word* bits, const word* other, int words) noexcept nogil:
    cdef int n
    for n in range(words):
        bits[n] &= other[n]
