# A first allocation without the simplex: offers in turn take the best hyperedge left, and buy what it needs.
#
# A large market then has an answer before its root is solved, and an uncontested one needs no root at all.


@cython.final
@cython.no_gc
cdef class Greedy:
    cdef Arena arena
    cdef Problem problem
    cdef Pricing pricing
    cdef Allocation allocation
    cdef char* usable  # by candidate
    cdef double* price  # by row
    cdef int* choice
    cdef int* bought
    cdef int count

    def __init__(self, Allocation scratch, Pricing pricing):
        self.arena, self.problem, self.pricing, self.allocation = Arena(), scratch.problem, pricing, scratch

    cdef int run(self) except -1 nogil:
        cdef Ranked* order = <Ranked*>self.arena.take(self.problem.offers * sizeof(Ranked))
        cdef int offer, size, count = 0
        self.usable = self.arena.flags(self.problem.candidates)
        self.price = self.arena.doubles(self.problem.rows + 1) + 1
        self.choice = self.arena.ints(self.problem.longest)
        self.bought = self.arena.ints(self.problem.rows + self.problem.longest)
        for offer in range(self.problem.offers):
            if self.problem.offer[offer].ceiling > 0:
                size = entries_in(&self.problem.terms, offer) + slot_count(self.problem, offer)
                order[count] = Ranked(-self.problem.offer[offer].ceiling / max(size, 1), offer)
                count += 1
        sort(order, count)
        self.allocation.clear()
        for offer in range(self.problem.rows):
            self.meet(offer)
        for offer in range(count):
            self.attempt(order[offer].item, False)
        return 0

    cdef int attempt(self, int offer, bint needed) except -1 nogil:
        if self.allocation.count[offer] == self.problem.offer[offer].copies:
            return False
        return self.choose(offer) and self.serve(offer, needed)

    cdef int meet(self, int row) except -1 nogil:
        """Brings a row within its limits at any loss. Requirements can leave one outside them."""
        cdef Matrix members = self.problem.members
        cdef int n, offer, count = 0, room = entries_in(&members, row) + length(&self.problem.takers, row)
        while self.allocation.usage[row] > self.problem.high[row]:
            offer = self.cheapest_giver(row)
            if offer < 0:
                return 0
            self.allocation.change(offer, 1)
        if self.allocation.usage[row] >= self.problem.low[row]:
            return 0
        cdef Ranked* order = <Ranked*>self.arena.raw(room * sizeof(Ranked))
        for n in range(members.start[row], members.start[row + 1]):
            order[count] = Ranked(-self.problem.offer[members.index[n]].ceiling, members.index[n])
            count += members.value[n] > 0
        for n in range(self.problem.takers.start[row], self.problem.takers.start[row + 1]):
            offer = self.problem.slot_owner[self.problem.candidate[self.problem.takers.item[n]].slot]
            order[count] = Ranked(-self.problem.offer[offer].ceiling, offer)
            count += 1
        sort(order, count)
        for n in range(count):
            if self.allocation.usage[row] < self.problem.low[row]:
                self.attempt(order[n].item, True)
        return 0

    cdef int choose(self, int offer) except -1 nogil:
        """Finds its best hyperedge, where a full row costs what its cheapest giver asks for a unit."""
        cdef int slot, n, row, giver
        cdef bint possible
        for slot in range(self.problem.first_slot[offer], self.problem.first_slot[offer + 1]):
            possible = False
            for n in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
                row, giver = self.problem.candidate[n].row, 0
                self.price[row] = 0
                if row != NO_ROW and self.allocation.usage[row] < self.problem.low[row]:
                    self.price[row] = -URGENT * max(self.problem.heaviest, self.problem.typical)
                if self.is_full(row):
                    giver = self.cheapest_giver(row)
                    if giver >= 0:
                        self.price[row] = -self.problem.offer[giver].weight / entries_in(&self.problem.terms, giver)
                self.usable[n] = giver >= 0
                possible |= giver >= 0
            if not possible:
                return False
        if slot_count(self.problem, offer):
            if self.pricing.best(self.problem, offer, self.price, self.usable, self.choice) == -INFINITY:
                return False
        self.allocation.serve(offer, self.choice, self.pricing.weight(self.problem, offer, self.choice))
        return True

    cdef int serve(self, int offer, bint needed) except -1 nogil:
        cdef double gain = self.allocation.weight[offer]
        cdef int n
        self.count = 0
        for n in range(self.problem.terms.start[offer], self.problem.terms.start[offer + 1]):
            if self.problem.terms.value[n] > 0:
                gain += self.buy(self.problem.terms.index[n])
        for n in range(slot_count(self.problem, offer)):
            gain += self.buy(self.problem.candidate[self.choice[n]].row)
        if (needed or gain > 0) and self.allocation.try_change(offer, 1):
            return True
        for n in range(self.count):
            self.allocation.change(self.bought[n], -1)
        return False

    cdef inline bint is_full(self, int row) noexcept nogil:
        return row != NO_ROW and self.allocation.usage[row] >= self.problem.high[row]

    cdef double buy(self, int row) except? 1 nogil:
        cdef int giver = self.cheapest_giver(row) if self.is_full(row) else -1
        if giver < 0:
            return 0
        self.allocation.change(giver, 1)
        self.bought[self.count] = giver
        self.count += 1
        return self.problem.offer[giver].weight

    cdef int cheapest_giver(self, int row) except -2 nogil:
        """Of those that fit, or -1. Where slices must be used, only one that gives nothing else will do."""
        cdef Matrix members = self.problem.members, terms = self.problem.terms
        cdef int n, k, giver, best = -1
        for n in range(members.start[row], members.start[row + 1]):
            giver = members.index[n]
            if members.value[n] > 0 or slot_count(self.problem, giver):
                continue
            if best < 0 or self.problem.offer[giver].weight > self.problem.offer[best].weight:
                for k in range(terms.start[giver], terms.start[giver + 1]):
                    if terms.index[k] != row and terms.value[k] < 0 and self.problem.low[terms.index[k]] > -INFINITY:
                        break
                else:
                    best = giver if self.allocation.has_room(giver, 1) else best
        self.pricing.control.spend(10 + 5 * entries_in(&members, row))
        return best
