# Symmetry: clusters of offers that differ only in who made them are merged, or else ordered (Margot, 2010).
#
# Swapping what two such clusters get changes no welfare. So k of them can be one cluster whose offers and cliques
# admit k, provided that any such choice can be dealt out to them again. Where that is not sure, they stay apart and
# get symmetry-breaking rows: any allocation can be sorted so that each one's score is at most that of the one before.


cdef enum:
    WIDEST_SYMMETRIC = 64  # offers in a cluster: one word


@cython.final
@cython.no_gc
cdef class Symmetry:
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef Pools pools
    cdef CliqueMerging merging
    cdef Worth worth
    cdef int* copies  # offer -> how often it can be chosen, with the symmetric clusters that it stands for; 0 for those
    cdef int* following  # offer -> its counterpart in the next symmetric cluster, or -1
    cdef int* preceding  # the reverse, where symmetric clusters are ordered
    cdef int* rank  # offer -> its score where clusters are ordered; its turn in the dealing where they are merged
    cdef word* rivals  # offer -> the places in its cluster that it conflicts with, its own included
    cdef word* digest  # by offer
    cdef word* line_digest
    cdef word* members  # clique -> its places
    cdef int* entry_of  # task -> its entry in the offer at hand

    def __init__(self, Pools pools, CliqueMerging merging, Worth worth):
        self.pools, self.merging, self.worth = pools, merging, worth
        self.arena, self.control, self.flat, self.shape = pools.arena, pools.control, pools.flat, pools.shape

    cdef int build(self, int most) except -1 nogil:
        cdef int offers = self.shape.offers, cluster, n, size, place, last
        cdef int* latest = self.arena.filled(2 * offers, -1)  # a hash table of each kind's latest cluster
        cdef word* kind = <word*>self.arena.take(offers * sizeof(word))
        self.copies, self.rank = self.arena.ints(offers), self.arena.ints(offers)
        self.following, self.preceding = self.arena.filled(offers, -1), self.arena.filled(offers, -1)
        for n in range(offers):
            self.copies[n] = self.pools.live[n] * self.pools.limits.most[n]
        self.entry_of = self.arena.ints(self.shape.tasks)
        if self.flat.listed or not (is_on(SYMMETRY_MERGING) or is_on(SYMMETRY_BREAKING)):
            return 0
        self.digest = <word*>self.arena.take((2 * offers + self.shape.lines + self.shape.keys) * sizeof(word))
        self.rivals = self.digest + offers
        self.line_digest = self.rivals + offers
        self.members = self.line_digest + self.shape.lines
        for cluster in range(offers):
            size = length(&self.merging.clusters, cluster)
            if not 0 < size <= WIDEST_SYMMETRIC or self.copies[cluster] > 1:
                continue
            kind[cluster] = self.arrange(cluster)
            place = place_for(kind[cluster], 2 * offers)
            while latest[place] >= 0 and not (
                kind[latest[place]] == kind[cluster] and self.are_symmetric(latest[place], cluster)
            ):
                place = (place + 1) % (2 * offers)
            last, latest[place] = latest[place], cluster
            for n in range(size if last >= 0 else 0):
                self.following[self.offers_of(last)[n]] = self.offers_of(cluster)[n]
                self.preceding[self.offers_of(cluster)[n]] = self.offers_of(last)[n]
            self.control.spend(100 * size)
        for cluster in range(offers):
            if self.merging.cluster[cluster] == cluster and self.copies[cluster]:
                if self.preceding[cluster] < 0 <= self.following[cluster]:
                    self.unite(cluster, self.are_listable(cluster, most) and self.can_be_dealt(cluster))
        return 0

    cdef int* dissolve(self) except NULL nogil:
        """Leaves every offer to stand for itself again. Returns the first of each one's orbit, or -1 if it is dead."""
        cdef int* orbit = self.arena.filled(self.shape.offers, -1)
        cdef int offer, first
        for first in range(self.shape.offers):
            offer = first if self.pools.live[first] and self.preceding[first] < 0 else -1
            while offer >= 0:
                orbit[offer], offer = first, self.following[offer]
        for offer in range(self.shape.offers):
            self.copies[offer] = self.pools.live[offer] * self.pools.limits.most[offer]
            self.following[offer] = self.preceding[offer] = -1
        return orbit

    cdef inline int* offers_of(self, int cluster) noexcept nogil:
        return self.merging.clusters.item + self.merging.clusters.start[cluster]

    cdef inline bint is_merged(self, int offer) noexcept nogil:
        return self.copies[offer] > 1 and self.following[offer] >= 0

    cdef inline bint is_ordered(self, int offer) noexcept nogil:
        return self.copies[offer] == 1 and (self.following[offer] >= 0 or self.preceding[offer] >= 0)

    cdef word arrange(self, int cluster) noexcept nogil:
        """Sorts the cluster so that its like list their offers alike, finds its conflicts, and returns its digest."""
        cdef const Lists* cliques = &self.merging.cliques
        cdef int* offers = self.offers_of(cluster)
        cdef int size = length(&self.merging.clusters, cluster), n, k
        cdef Ranked order[WIDEST_SYMMETRIC]
        cdef word digest = 0
        for n in range(size):
            self.digest[offers[n]] = self.digest_of(offers[n])
            order[n] = Ranked(self.digest[offers[n]] >> 12, offers[n])
        sort(order, size)
        for n in range(size):
            offers[n] = order[n].item
            for k in range(cliques.start[offers[n]], cliques.start[offers[n] + 1]):
                self.members[cliques.item[k]] |= <word>1 << n
        for n in range(size):
            for k in range(cliques.start[offers[n]], cliques.start[offers[n] + 1]):
                self.rivals[offers[n]] |= self.members[cliques.item[k]]
            digest = mixed(mixed(digest, self.digest[offers[n]]), self.rivals[offers[n]])
        return digest

    cdef word digest_of(self, int offer) noexcept nogil:
        cdef const Matrix* limits = &self.pools.limits.terms
        cdef word digest = 0
        cdef int entry, line, n
        for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
            if offer >= self.shape.valuations:
                n = quantity_of(self.shape, entry)
                digest += mixed(mixed(mixed(n, 0), self.shape.task[entry]), self.pools.pool[entry])
                continue
            line = self.shape.line[entry]
            if not self.line_digest[line]:
                self.line_digest[line] = mixed(2, self.shape.task[entry])
                for n in range(self.shape.line_start[line], self.shape.line_start[line + 1]):
                    self.line_digest[line] = mixed(self.line_digest[line], bits_of(self.flat.trust[n]))
            digest += self.line_digest[line]
        if offer < self.shape.valuations:
            digest = mixed(digest, bits_of(self.worth.form[offer].joint))
        for n in range(limits.start[offer], limits.start[offer + 1]):
            digest = mixed(mixed(digest, limits.index[n]), bits_of(limits.value[n]))
        return mixed(mixed(digest, bits_of(self.pools.limits.cost(offer))), 0)

    cdef bint are_symmetric(self, int first, int second) noexcept nogil:
        cdef int size = length(&self.merging.clusters, first), n, ours, theirs
        if size != length(&self.merging.clusters, second):
            return False
        for n in range(size):
            ours, theirs = self.offers_of(first)[n], self.offers_of(second)[n]
            if self.rivals[ours] != self.rivals[theirs] or not self.are_alike(ours, theirs):
                return False
        return True

    cdef bint are_alike(self, int ours, int theirs) noexcept nogil:
        """Whether they name the same tasks, in any order, and every hyperedge of one is one of the other."""
        cdef int first = self.shape.start[ours], other = self.shape.start[theirs], size = tasks_in(self.shape, ours)
        cdef bint wanted = ours < self.shape.valuations
        cdef const Form* form = self.worth.form
        cdef int n, entry, line
        if wanted != (theirs < self.shape.valuations) or size != tasks_in(self.shape, theirs):
            return False
        if not self.pools.limits.treat_alike(ours, theirs):
            return False
        self.look_at(ours)
        for n in range(size):
            entry = self.entry_of[self.shape.task[other + n]]
            if self.shape.owner[entry] != ours or self.shape.task[entry] != self.shape.task[other + n]:
                return False
            if not wanted:
                if self.pools.pool[entry] != self.pools.pool[other + n]:
                    return False
                if quantity_of(self.shape, entry) != quantity_of(self.shape, other + n):
                    return False
                continue
            line = self.shape.line[entry]
            if line != self.shape.line[other + n] and memcmp(
                self.flat.trust + self.shape.line_start[line],
                self.flat.trust + self.shape.line_start[self.shape.line[other + n]],
                (self.shape.line_start[line + 1] - self.shape.line_start[line]) * sizeof(double),
            ):
                return False
            if form[ours].parts != NULL or form[theirs].parts != NULL:
                if entry != first + n:
                    return False
            elif form[ours].single[entry - first] != form[theirs].single[n]:
                return False
        if not wanted:
            return self.pools.limits.cost(ours) == self.pools.limits.cost(theirs)
        if self.pools.limits.charge(ours) != self.pools.limits.charge(theirs):
            return False
        if form[ours].parts == NULL and form[theirs].parts == NULL:
            return form[ours].joint == form[theirs].joint
        return same_worth(form + ours, form + theirs, size)

    cdef void look_at(self, int offer) noexcept nogil:
        cdef int entry
        for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
            self.entry_of[self.shape.task[entry]] = entry

    cdef bint are_listable(self, int cluster, int most) noexcept nogil:
        """Copies of a merged valuation may differ in who serves them, so each of its hyperedges becomes an offer."""
        cdef int n, entry, offer
        cdef double ways
        for n in range(length(&self.merging.clusters, cluster) if cluster < self.shape.valuations else 0):
            offer, ways = self.offers_of(cluster)[n], 1
            for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                ways *= self.pools.count[self.shape.task[entry]]
            if backups_of(self.shape, offer) or (ways > most and (tasks_in(self.shape, offer) > 1 or not most)):
                return False
        return True

    cdef bint can_be_dealt(self, int cluster) noexcept nogil:
        """Looks for turns in which each offer's rivals of earlier turns all lie in one clique with it.

        That clique admits k choices in all, so the earlier ones leave enough of the k clusters free for this offer.
        """
        cdef const Lists* cliques = &self.merging.cliques
        cdef const int* offers = self.offers_of(cluster)
        cdef int size = length(&self.merging.clusters, cluster), left = size, n, k, before = 0
        cdef word earlier = ~<word>0
        while 1 < left != before:
            before = left
            for n in range(size):
                for k in range(cliques.start[offers[n]], cliques.start[offers[n] + 1]):
                    if earlier >> n & 1 and not self.rivals[offers[n]] & earlier & ~self.members[cliques.item[k]]:
                        left -= 1
                        earlier ^= <word>1 << n
                        self.rank[offers[n]] = left
        return left <= 1

    cdef void unite(self, int cluster, bint merging) noexcept nogil:
        cdef int n, first, offer, following
        merging = merging and self.control.uses(SYMMETRY_MERGING)
        cdef bint ordering = not merging and self.control.uses(SYMMETRY_BREAKING)
        for n in range(length(&self.merging.clusters, cluster)):
            first = offer = self.offers_of(cluster)[n]
            while offer >= 0:
                following = self.following[offer]
                if ordering:
                    self.rank[offer] = n + 1
                elif not merging:
                    self.following[offer] = self.preceding[offer] = -1
                elif offer != first:
                    self.copies[first] += 1
                    self.copies[offer] = 0
                offer = following

    cdef void deal(self, int cluster, const int* count, int* chosen) noexcept nogil:
        """Marks as chosen `count[offer]` counterparts of each offer of a merged cluster, the earliest first."""
        cdef const int* offers = self.offers_of(cluster)
        cdef int size = length(&self.merging.clusters, cluster), n, turn
        cdef int at[WIDEST_SYMMETRIC]
        cdef int left[WIDEST_SYMMETRIC]
        cdef int place_of_turn[WIDEST_SYMMETRIC]
        cdef word held
        for n in range(size):
            at[n], left[n], place_of_turn[self.rank[offers[n]]] = offers[n], count[offers[n]], n
        while at[0] >= 0:
            held = 0
            for turn in range(size):
                n = place_of_turn[turn]
                if left[n] and not held & self.rivals[offers[n]]:
                    held |= <word>1 << n
                    left[n] -= 1
                    chosen[at[n]] = 1
                at[n] = self.following[at[n]]
        for n in range(size):
            invariant(not left[n], "every choice of a merged cluster is dealt out")
