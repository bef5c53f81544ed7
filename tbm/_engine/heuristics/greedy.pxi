# A first allocation without the simplex: valuations in turn take their best hyperedge of what is left.
#
# A large market then has an answer before its root is solved, and an uncontested one needs no root at all.


@cython.final
cdef class Greedy:
    cdef Problem problem
    cdef Relaxation relaxation
    cdef Allocation allocation
    cdef word* open
    cdef double* price
    cdef int* bought

    def __init__(self, Relaxation relaxation, Allocation scratch):
        self.problem, self.relaxation, self.allocation = relaxation.problem, relaxation, scratch

    cdef int run(self) except -1 nogil:
        cdef Ranked* order = <Ranked*>self.relaxation.arena.take(self.problem.valuations * sizeof(Ranked))
        cdef int n, count = 0
        self.open = self.relaxation.arena.bits(self.problem.items)
        self.price = self.relaxation.arena.doubles(self.problem.rows)
        self.bought = self.relaxation.arena.ints(self.problem.longest)
        for n in range(self.problem.valuations):
            if slot_count(self.problem, n):
                order[count] = Ranked(-self.problem.weight[n] / slot_count(self.problem, n), n)
                count += 1
        sort(order, count)
        self.allocation.clear()
        for n in range(count):
            self.serve(order[n].item)
        return self.relaxation.team.submit(self.allocation)

    cdef int serve(self, int valuation) except -1 nogil:
        cdef const int* choice = self.relaxation.source.choice
        cdef int slot, item, row, bid, n, count = 0
        cdef bint possible
        cdef double weight, cost = 0
        for slot in range(self.problem.first_slot[valuation], self.problem.first_slot[valuation + 1]):
            possible = False
            for item in range(self.problem.first_candidate[slot], self.problem.first_candidate[slot + 1]):
                row = self.problem.pool[item]
                self.price[row] = 0
                if self.allocation.usage[row] >= self.problem.capacity[row]:
                    bid = self.cheapest_bid(row)
                    if bid < 0:
                        continue
                    self.price[row] = -self.problem.weight[bid] / length(&self.problem.gives, bid)
                set_bit(self.open, item)
                possible = True
            if not possible:
                return 0
        self.relaxation.source.best(valuation, self.price, self.open)
        for n in range(slot_count(self.problem, valuation)):
            row = self.problem.pool[choice[n]]
            bid = self.cheapest_bid(row) if self.allocation.usage[row] >= self.problem.capacity[row] else -1
            if bid >= 0:
                self.allocation.add(bid, NULL, self.problem.weight[bid])
                self.bought[count] = bid
                count += 1
                cost -= self.problem.weight[bid]
        weight = self.relaxation.source.weight(valuation, choice)
        if weight > cost and self.allocation.fits(valuation, choice):
            self.allocation.add(valuation, choice, weight)
        else:
            for n in range(count):
                self.allocation.count(self.bought[n], -1)
        return 0

    cdef int cheapest_bid(self, int row) except -2 nogil:
        """Of those that can still give to the row, or -1. Where slices must be used, only a single one will do."""
        cdef int n, bid, best = -1
        cdef word bits
        for n in range(self.problem.givers.start[row], self.problem.givers.start[row + 1]):
            bits = self.problem.givers.bits[n]
            while bits:
                bid = 64 * self.problem.givers.at[n] + lowest_bit(bits)
                bits &= bits - 1
                if self.problem.firm[row] and length(&self.problem.gives, bid) > 1:
                    continue
                if best < 0 or self.problem.weight[bid] > self.problem.weight[best]:
                    best = bid if self.allocation.fits(bid, NULL) else best
        self.relaxation.source.control.spend(10 * self.problem.giver_count[row])
        return best
