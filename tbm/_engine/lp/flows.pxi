# Assignment problems and their kin: where no hyperedge touches more than two rows, the relaxation may be a flow.
#
# Each row is a node, and each hyperedge an arc that leaves one and enters the other. That needs a sign for each row
# under which the two coefficients of every hyperedge differ. The flow is whole, and its potentials are prices.

cdef struct End:
    int row  # or NO_ROW
    double coefficient


cdef bint could_be_flow(Problem problem) noexcept nogil:
    cdef int offer, n
    for offer in range(problem.offers):
        if entries_in(&problem.terms, offer) + slot_count(problem, offer) > 2 or problem.offer[offer].form != NULL:
            return False
    for n in range(problem.written):
        if fabs(problem.terms.value[n]) != 1:
            return False
    return True


@cython.final
@cython.no_gc
cdef class Flows:
    cdef Arena arena
    cdef Problem problem
    cdef Relaxation relaxation
    cdef NetworkSimplex network
    cdef Auction auction
    cdef int* side  # disjoint sets of 2 * row and 2 * row + 1, for its two signs
    cdef int arcs

    def __init__(self, Relaxation relaxation):
        self.arena, self.problem, self.relaxation = Arena(), relaxation.problem, relaxation
        self.network = NetworkSimplex(self.arena, relaxation.control)
        self.auction = Auction(self.network)

    cdef int run(self, Allocation allocation) except -1 nogil:
        """Returns whether the flow's allocation and prices settle the problem."""
        cdef double* price = self.arena.doubles(self.problem.rows + self.relaxation.cuts.used)
        cdef int row
        if not self.solve(allocation):
            return False
        self.relaxation.incumbent.submit(allocation, self.relaxation.worker.pricing, "a flow")
        for row in range(self.problem.rows):
            price[row] = self.sign(row) * self.network.potential[row + 1]
        return self.relaxation.bound.closes_at(price)

    cdef (int, int) range_of(self, int row) noexcept nogil:
        """Of a row's own arc, which carries its activity. The rows' arcs are the last."""
        return (
            <int>max(self.problem.low[row], self.relaxation.domain.least[row] - 1, -1e9),
            <int>min(self.problem.high[row], self.relaxation.domain.most[row] + 1, 1e9),
        )

    cdef int circulate(self) except -1 nogil:
        """A bid looks at all of its node's arcs. Where those are many, the simplex needs only a few of them."""
        cdef bint sparse = self.network.arcs <= SPARSE_FLOW * <int64_t>self.network.nodes
        if sparse and self.network.nodes >= self.relaxation.worker.settings.auction_nodes:
            if self.network.start() and self.relaxation.control.uses(AUCTION) and self.auction.solve():
                return True
        self.relaxation.control.note(NETWORK_SIMPLEX, 1)
        return self.network.solve()

    cdef int solve(self, Allocation allocation) except -1 nogil:
        """False if the problem is no flow, or has none."""
        cdef int row, offer, n, arc = 0
        self.side = self.arena.numbers(2 * self.problem.rows)
        self.visit_all(False)
        for row in range(self.problem.rows):
            if root_of(self.side, 2 * row) == root_of(self.side, 2 * row + 1):
                return False
        self.network.build(self.problem.rows + 1, self.arcs + self.problem.rows)
        self.arcs = 0
        self.visit_all(True)
        for row in range(self.problem.rows):
            self.add_arc(End(row, -1), End(NO_ROW, 0), 0, 0)
            self.network.lower[self.arcs - 1], self.network.upper[self.arcs - 1] = self.range_of(row)
        if not self.circulate():
            return False
        allocation.clear()
        for offer in range(self.problem.offers):
            if not slot_count(self.problem, offer):
                allocation.count[offer] = self.network.flow[arc]
                arc += 1
            for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                if self.network.flow[arc]:
                    allocation.serve(offer, &n, self.network.gain[arc])
                    allocation.count[offer] = 1
                arc += 1
        return True

    cdef int visit_all(self, bint writing) except -1 nogil:
        """Goes through the hyperedges: to relate the rows' signs, or to write the arcs."""
        cdef Matrix terms = self.problem.terms
        cdef const Offer* own
        cdef End ends[2]
        cdef int offer, n
        for offer in range(self.problem.offers):
            own, ends[0].row, ends[1].row = &self.problem.offer[offer], NO_ROW, NO_ROW
            for n in range(terms.start[offer], terms.start[offer + 1]):
                ends[n - terms.start[offer]] = End(terms.index[n], terms.value[n])
            if not slot_count(self.problem, offer):
                self.visit(writing, ends[0], ends[1], own.weight, own.copies)
            for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                ends[1] = End(self.problem.candidate[n].row, 1)
                self.visit(writing, ends[0], ends[1], own.weight - self.problem.candidate[n].cost, 1)
        return self.relaxation.control.spend(10 * self.arcs)

    cdef inline void visit(self, bint writing, End first, End second, double gain, int upper) noexcept nogil:
        cdef bint alike = first.coefficient == second.coefficient
        if writing:
            self.add_arc(first, second, gain, upper)
            return
        self.arcs += 1
        if first.row != NO_ROW != second.row and self.side[2 * first.row] != self.side[2 * second.row + alike]:
            join(self.side, 2 * first.row, 2 * second.row + alike)
            join(self.side, 2 * first.row + 1, 2 * second.row + 1 - alike)

    cdef inline int sign(self, int row) noexcept nogil:
        return -1 if root_of(self.side, 2 * row) & 1 else 1

    cdef inline void add_arc(self, End first, End second, double gain, int upper) noexcept nogil:
        cdef bint leaves = first.row == NO_ROW or self.sign(first.row) * first.coefficient > 0
        self.network.tail[self.arcs] = 1 + (first.row if leaves else second.row)
        self.network.head[self.arcs] = 1 + (second.row if leaves else first.row)
        self.network.gain[self.arcs], self.network.upper[self.arcs] = gain, upper
        self.arcs += 1
