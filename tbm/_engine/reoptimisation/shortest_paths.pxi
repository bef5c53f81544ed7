# The pivots of an assignment problem, from shortest paths.
#
# A *gate* is an arc at the ground, of one unit, through which all of an agent's trade must pass. When it closes, the
# best flow sends that unit from the gate's tail to its head by the cheapest path that is left. One end is the ground,
# so the paths from it and to it serve every gate. No such path uses the gate, which is full. An agent with
# no gate has its arcs emptied one by one, each by a search of its own.
#
# The network's gains are whole numbers, and its prices leave no arc a negative length, so the paths are exact for
# those gains. Each differs from the true gain by less than one unit of the scale, and an allocation has at most one
# arc for each offer. A pivot is given only if that error is within its own tolerance.

cdef word UNREACHED = ~<word>0
cdef int64_t WIDEST_PRICE = 1LL << 61  # beyond it, lengths might overflow


@cython.final
@cython.no_gc
cdef class ShortestPaths:
    cdef Arena arena
    cdef Holdings holdings
    cdef Problem problem
    cdef Allocation best
    cdef double welfare  # of that; minus infinity unless it is proved
    cdef double share, typical  # for the tolerance
    cdef Flows flows
    cdef NetworkSimplex network
    cdef word* outward  # node -> its distance from the ground,
    cdef word* inward  # and to it
    cdef Lists steps  # node -> those that leave it. Step 2 * n is along arc n, and the next is against it
    cdef word* waiting  # a tree of least distances
    cdef word* distance  # by node, for one path,
    cdef int* via  # and the step that reached it
    cdef int* arc  # by item; -1 for an offer with slots

    def __init__(self, Holdings holdings, Search search):
        self.arena, self.holdings, self.problem = Arena(), holdings, holdings.problem
        self.best, self.welfare, self.flows = Allocation(self.problem), -INFINITY, Flows(search.relaxation)
        self.network, self.share, self.typical = self.flows.network, search.incumbent.share, search.incumbent.typical
        with nogil:
            self.best.build(self.arena)
            if self.flows.run(self.best) and self.build():
                self.welfare = self.best.welfare()

    cdef int build(self) except -1 nogil:
        """False unless the prices show that the flow is the best."""
        cdef int nodes = self.network.nodes, offer, n, arcs = 0
        cdef int* origin = self.arena.filled(2 * <size_t>self.network.arcs, -1)
        self.arc = self.arena.filled(self.problem.offers + self.problem.candidates, -1)
        for offer in range(self.problem.offers):
            if not slot_count(self.problem, offer):
                self.arc[offer], arcs = arcs, arcs + 1
            for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                self.arc[self.problem.offers + n], arcs = arcs, arcs + 1
        for n in range(self.network.arcs):
            if self.network.tail[n] != self.network.head[n]:
                origin[2 * n], origin[2 * n + 1] = self.network.tail[n], self.network.head[n]
        self.arena.group(&self.steps, nodes, origin, NULL, narrow(2 * <size_t>self.network.arcs))
        self.outward, self.via = <word*>self.arena.raw(5 * <size_t>nodes * sizeof(word)), self.arena.ints(nodes)
        self.inward, self.distance = self.outward + nodes, self.outward + 2 * nodes
        self.waiting = self.outward + 3 * nodes
        return self.measure(self.outward, 0, -1, False) and self.measure(self.inward, 0, -1, True)

    cdef inline int64_t margin(self, int arc) noexcept nogil:
        cdef int64_t gain = <int64_t>(self.network.gain[arc] * self.network.scale)
        return gain - self.network.price[self.network.tail[arc]] + self.network.price[self.network.head[arc]]

    cdef int measure(self, word* distance, int source, int target, bint backwards) except -1 nogil:
        """Dijkstra's search over what can still be sent, up to the target if any. False at a negative length."""
        cdef int nodes = self.network.nodes, n, node, step, arc, other
        cdef word* waiting = self.waiting
        cdef int64_t cost
        cdef word reached
        memset(distance, 255, nodes * sizeof(word))
        memset(waiting, 255, 2 * <size_t>nodes * sizeof(word))
        distance[source] = 0
        set_leaf(waiting, nodes + source, 0)
        while waiting[1] != UNREACHED and (target < 0 or waiting[1] < distance[target]):
            n = 1
            while n < nodes:
                n = 2 * n + (waiting[2 * n] != waiting[n])
            reached, node = waiting[n], n - nodes
            set_leaf(waiting, n, UNREACHED)
            for n in range(self.steps.start[node], self.steps.start[node + 1]):
                step = self.steps.item[n] ^ backwards
                arc = step // 2
                if step & 1:
                    if self.network.flow[arc] <= self.network.lower[arc]:
                        continue
                    cost = self.margin(arc)
                elif self.network.flow[arc] < self.network.upper[arc]:
                    cost = -self.margin(arc)
                else:
                    continue
                if cost < 0:
                    return False
                other = self.network.tail[arc] + self.network.head[arc] - node
                if reached + cost < distance[other]:
                    distance[other], self.via[other] = reached + cost, step
                    set_leaf(waiting, nodes + other, distance[other])
            self.network.control.spend(20 + 8 * length(&self.steps, node))
        return True

    cdef int gate_of(self, const int* items, int count) noexcept:
        """The agent's one arc, or that of a row of one unit which holds its items and no others; otherwise -1."""
        cdef const Matrix* terms = &self.problem.terms
        cdef int first = items[0], arc = self.arc[first], n, row
        if count == 1 and arc >= 0 and not (self.network.tail[arc] and self.network.head[arc]):
            return arc
        if first >= self.problem.offers:
            row = self.problem.candidate[first - self.problem.offers].row
            return self.network.arcs - self.problem.rows + row if self.is_own(row, items, count) else -1
        for n in range(terms.start[first], terms.start[first + 1]):
            if self.is_own(terms.index[n], items, count):
                return self.network.arcs - self.problem.rows + terms.index[n]
        return -1

    cdef bint is_own(self, int row, const int* items, int count) noexcept:
        """No item is listed twice, so it is enough that they all take from the row, and that it has no more."""
        cdef const Matrix* terms = &self.problem.terms
        cdef int n, k, within = 0
        if row == NO_ROW or self.problem.high[row] != 1:
            return False
        for n in range(count):
            if items[n] >= self.problem.offers:
                within += self.problem.candidate[items[n] - self.problem.offers].row == row
                continue
            for k in range(terms.start[items[n]], terms.start[items[n] + 1]):
                within += terms.index[k] == row and terms.value[k] == 1
        return within == count == entries_in(&self.problem.members, row) + length(&self.problem.takers, row)

    cdef double pivot(self, int holder, bint patient) except? -2:
        """Negative if it cannot be had this way, or not at once unless `patient`."""
        cdef const int* items = self.holdings.items_of(holder)
        cdef int count = length(&self.holdings.items, holder), gate, tail, head
        cdef double loss, error = 4 * DBL_EPSILON * self.welfare
        if self.welfare < 0 or not self.best.uses(items, count):
            return self.welfare
        gate = self.gate_of(items, count)
        if gate >= 0:
            tail, head = self.network.tail[gate], self.network.head[gate]
            if tail == head:
                loss = self.network.gain[gate]
            else:
                loss = ((self.inward[tail] if tail else self.outward[head]) + self.margin(gate)) / self.network.scale
        else:
            loss = self.do_without(items, count) if patient else INFINITY
        error += 4.0 * self.problem.offers / self.network.scale
        if not error <= SAFETY * self.share * tolerance_at(self.welfare - loss, self.typical):
            return -1
        return self.welfare - loss

    cdef double do_without(self, const int* items, int count) except? -1:
        """What the flow loses, or infinity if that is not found. The network is left as it was."""
        cdef NetworkSimplex network = self.network
        cdef Arena arena = Arena()
        cdef int* flow = network.flow
        cdef int* upper = network.upper
        cdef int64_t* price = network.price
        cdef Sum loss = Sum(0, 0)
        cdef int n, item, first, end, arc, closed = 0
        cdef int* arcs = <int*>arena.raw(2 * <size_t>network.arcs * sizeof(int))
        try:
            network.flow = <int*>copied(arena, flow, network.arcs * sizeof(int))
            network.upper = <int*>copied(arena, upper, network.arcs * sizeof(int))
            network.price = <int64_t*>copied(arena, price, network.nodes * sizeof(int64_t))
            with nogil:
                for n in range(count):
                    first, end = items[n], items[n] + 1
                    if self.arc[first] < 0:
                        first, end = candidates_from(self.problem, first), candidates_from(self.problem, end)
                        first, end = self.problem.offers + first, self.problem.offers + end
                    for item in range(first, end):
                        network.upper[self.arc[item]], arcs[closed], closed = 0, self.arc[item], closed + 1
                for n in range(closed):
                    arc = arcs[n]
                    if network.flow[arc] and not self.reroute(arc, &loss):
                        return INFINITY
            return sum_of(loss)
        finally:
            network.flow, network.upper, network.price = flow, upper, price

    cdef int reroute(self, int arc, Sum* loss) except -1 nogil:
        """Sends the arc's one unit another way. The prices move by the distances, so that no length turns negative."""
        cdef int tail = self.network.tail[arc], node = self.network.head[arc], n, step
        cdef int64_t* price = self.network.price
        cdef word far
        if not self.measure(self.distance, tail, node, False) or self.distance[node] > <word>WIDEST_PRICE:
            return False
        far = self.distance[node]
        for n in range(self.network.nodes):
            price[n] += <int64_t>min(self.distance[n], far) - <int64_t>min(self.distance[0], far)
            if not -WIDEST_PRICE < price[n] < WIDEST_PRICE:
                return False
        step = 2 * arc + 1
        while True:
            arc, n = step // 2, -1 if step & 1 else 1
            self.network.flow[arc] = self.network.flow[arc] + n
            add_to(loss, -n * self.network.gain[arc])
            node = self.network.head[arc] if step & 1 else self.network.tail[arc]
            if node == tail:
                return True
            step = self.via[node]


cdef inline void* copied(Arena arena, const void* array, size_t size) except NULL:
    return memcpy(arena.raw(size), array, size)


cdef inline void set_leaf(word* tree, int place, word figure) noexcept nogil:
    tree[place] = figure
    while place > 1:
        place //= 2
        tree[place] = min(tree[2 * place], tree[2 * place + 1])
