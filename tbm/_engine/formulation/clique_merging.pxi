# Clique merging (Achterberg and others, 2020): the conflicts of one agent's offers, as few and as large cliques.
#
# The offers that share a key with a limit of 1 are a clique: at most one is chosen. An offer that conflicts with all of
# them may join it, which states nothing new about allocations but rules out many fractional ones.


cdef enum:
    CLUSTER_WORDS = WIDEST_CLUSTER // 64


cdef struct OfferSet:
    word bits[CLUSTER_WORDS]  # by place in the cluster


@cython.final
@cython.no_gc
cdef class CliqueMerging:
    # A cluster is the offers that a chain of conflicts connects, and goes by its first. A clique goes by a key.
    cdef Arena arena
    cdef Control control
    cdef Shape shape
    cdef const char* live
    cdef Lists holders  # key -> live offers
    cdef Lists clusters  # cluster -> its offers
    cdef Lists cliques  # offer -> those that it is in
    cdef int* cluster  # by offer, or -1
    cdef int* place  # offer -> its place in its cluster
    cdef int* member  # these two list each (offer, clique)
    cdef int* clique
    cdef int count, room
    cdef OfferSet* conflicts  # by place
    cdef OfferSet* found
    cdef Ranked* order

    def __init__(self, Pools pools):
        self.arena, self.control, self.shape = pools.arena, pools.control, pools.shape

    cdef int build(self, const char* live) except -1 nogil:
        cdef int offers = self.shape.offers, keys = self.shape.keys, offer, key, n, pairs = 0, widest = 0, most = 0
        cdef int* held = self.arena.ints(self.shape.entries + offers)
        cdef int* holder = self.arena.ints(self.shape.entries + offers)
        cdef int* cluster_of_key = self.arena.filled(keys, -1)
        cdef Lists shared
        for offer in range(offers):
            if live[offer]:
                for n in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    held[pairs], holder[pairs] = self.shape.key[n], offer
                    pairs += 1
                held[pairs], holder[pairs] = self.shape.group[offer], offer
                pairs += 1
        for n in range(pairs if self.shape.limited else 0):
            if held[n] >= 0 and not is_exclusive(self.shape, held[n]):
                held[n] = -1
        self.arena.group(&self.holders, keys, held, holder, pairs)
        self.cluster, self.place = self.arena.numbers(offers), self.arena.ints(offers)
        for key in range(keys):
            for n in range(self.holders.start[key] + 1, self.holders.start[key + 1]):
                join(self.cluster, self.holders.item[n], self.holders.item[n - 1])
        for offer in range(offers):
            self.cluster[offer] = root_of(self.cluster, offer) if live[offer] else -1
        for key in range(keys):
            if length(&self.holders, key) > 1:
                cluster_of_key[key] = self.cluster[self.holders.item[self.holders.start[key]]]
        self.arena.group(&self.clusters, offers, self.cluster, NULL, offers)
        self.arena.group(&shared, offers, cluster_of_key, NULL, keys)
        self.control.spend(10 * pairs)

        for offer in range(offers):
            for n in range(length(&self.clusters, offer)):
                self.place[self.clusters.item[self.clusters.start[offer] + n]] = n
            widest, most = max(widest, length(&self.clusters, offer)), max(most, length(&shared, offer))
        self.conflicts = <OfferSet*>self.arena.take(min(widest, <int>WIDEST_CLUSTER) * sizeof(OfferSet))
        self.found = <OfferSet*>self.arena.take(most * sizeof(OfferSet))
        self.order = <Ranked*>self.arena.take(most * sizeof(Ranked))
        for offer in range(offers):
            if length(&shared, offer):
                self.cover(offer, shared.item + shared.start[offer], length(&shared, offer))
        return self.arena.group(&self.cliques, offers, self.member, self.clique, self.count)

    cdef int cover(self, int cluster, const int* keys, int count) except -1 nogil:
        """Records cliques that hold all the cluster's conflicts, growing the keys' from the largest down."""
        cdef const int* offers = self.clusters.item + self.clusters.start[cluster]
        cdef int size = length(&self.clusters, cluster), words = words_for(size), n, k, w, key, found = 0
        cdef OfferSet members, common
        for n in range(count):
            self.order[n] = Ranked(-length(&self.holders, keys[n]), keys[n])
        sort(self.order, count)
        if -self.order[0].key == size or size > WIDEST_CLUSTER or not self.control.uses(CLIQUE_MERGING):
            for n in range(1 if -self.order[0].key == size else count):
                key = self.order[n].item
                for k in range(self.holders.start[key], self.holders.start[key + 1]):
                    self.record(self.holders.item[k], key)
            return 0
        memset(self.conflicts, 0, size * sizeof(OfferSet))
        for n in range(count):
            members = self.set_of(keys[n])
            for k in range(self.holders.start[keys[n]], self.holders.start[keys[n] + 1]):
                for w in range(words):
                    self.conflicts[self.place[self.holders.item[k]]].bits[w] |= members.bits[w]
        for n in range(count):
            key = self.order[n].item
            members = self.set_of(key)
            self.control.spend(words * (found + size))
            if self.is_within(&members, found, words):
                continue
            memset(&common, -1, sizeof(OfferSet))
            for k in range(self.holders.start[key], self.holders.start[key + 1]):
                for w in range(words):
                    common.bits[w] &= self.conflicts[self.place[self.holders.item[k]]].bits[w]
            for k in range(size):
                if has_bit(common.bits, k):
                    self.record(offers[k], key)
                    for w in range(words):
                        common.bits[w] &= self.conflicts[k].bits[w]
            self.found[found] = common
            found += 1
        return 0

    cdef OfferSet set_of(self, int key) noexcept nogil:
        cdef OfferSet members
        cdef int n
        memset(&members, 0, sizeof(OfferSet))
        for n in range(self.holders.start[key], self.holders.start[key + 1]):
            set_bit(members.bits, self.place[self.holders.item[n]])
        return members

    cdef bint is_within(self, const OfferSet* members, int found, int words) noexcept nogil:
        cdef int n, w
        for n in range(found):
            for w in range(words):
                if members.bits[w] & ~self.found[n].bits[w]:
                    break
            else:
                return True
        return False

    cdef int record(self, int offer, int key) except -1 nogil:
        if self.count == self.room:
            self.room = narrow(2 * <size_t>self.room + self.shape.offers)
            self.arena.grow(&self.member, sizeof(int), self.count, self.room)
            self.arena.grow(&self.clique, sizeof(int), self.count, self.room)
        self.member[self.count], self.clique[self.count] = offer, key
        self.count += 1
        return self.control.spend(4)
