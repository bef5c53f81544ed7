# A flow's optimum after a change of bounds, by successive shortest paths (Ahuja, Magnanti and Orlin, 1993).
#
# Each changed arc goes to the nearest flow that it still allows, which leaves some nodes with an excess and others
# short. Shortest paths in the residual network even that out, and the result is optimal if no length is negative.
# Most paths begin or end at the ground. So the prices are first moved until the shortest paths from it, or to it,
# have length 0: then a path is most often that of the tree, and a search for another stays small.
#
# The network's gains are whole numbers, so the paths are exact for those gains. Each differs from the true gain by
# less than one unit of the scale, and an optimum is given only if that error is within its own tolerance.

cdef int64_t WIDEST_PRICE = 1LL << 61  # beyond it, lengths might overflow


cdef struct ArcState:
    int arc, flow, lower, upper


cdef struct NodeState:
    int64_t price[2]  # for searches along the arcs, and for those against them
    int64_t excess
    int64_t distance  # these two are of the search numbered `seen`
    int via
    int seen
    int closed  # of its arcs, in the change at hand
    int toward[2]  # the step by which the tree leads to the ground, or -1


@cython.final
@cython.no_gc
cdef class ShortestPaths:
    # Step 2 * n is along arc n, and the next is against it. A search goes `backwards` from a node that is short.
    cdef Arena arena
    cdef Problem problem
    cdef Domain domain
    cdef Flows flows
    cdef NetworkSimplex network
    cdef double welfare, error
    cdef int* arc  # by item; -1 for an offer with slots
    cdef Lists steps  # node -> those that leave it
    cdef NodeState* node
    cdef NodeState* saved  # as each was before any change
    cdef bint backwards
    cdef int searches
    cdef Heap heap
    cdef int* settled
    cdef ArcState* trail
    cdef int depth, room
    cdef int* touched  # nodes
    cdef char* is_touched
    cdef int touches

    def __init__(self, Relaxation relaxation):
        self.arena, self.problem, self.domain = Arena(), relaxation.problem, relaxation.domain
        self.flows = Flows(relaxation)
        self.network = self.flows.network

    cdef int build(self, Allocation best) except -1 nogil:
        """False unless the problem is a flow, and the prices show that this one is the best."""
        if not self.flows.solve(best):
            return False
        cdef int nodes = self.network.nodes, arcs = self.network.arcs, n
        cdef int* origin = self.arena.filled(2 * <size_t>arcs, -1)
        self.welfare = best.welfare()
        self.number_arcs()
        for n in range(arcs):
            if self.network.tail[n] != self.network.head[n]:
                origin[2 * n], origin[2 * n + 1] = self.network.tail[n], self.network.head[n]
        self.arena.group(&self.steps, nodes, origin, NULL, narrow(2 * <size_t>arcs))
        self.node = <NodeState*>self.arena.take(2 * <size_t>nodes * sizeof(NodeState))
        self.saved = self.node + nodes
        self.settled, self.touched = self.arena.ints(nodes), self.arena.ints(nodes)
        self.is_touched = self.arena.flags(nodes)
        for n in range(nodes):
            self.node[n].price[0] = self.node[n].price[1] = self.network.price[n]
        for n in range(2 * arcs):
            if origin[n] >= 0 and self.room_for(n) and self.length_of(n) < 0:
                return False
        if not (self.plant_tree(False) and self.plant_tree(True)):
            return False
        memcpy(self.saved, self.node, nodes * sizeof(NodeState))
        return self.welfare > -INFINITY

    cdef int number_arcs(self) except -1 nogil:
        cdef int offer, n, arcs = 0
        self.arc = self.arena.filled(self.problem.offers + self.problem.candidates, -1)
        for offer in range(self.problem.offers):
            self.error += 4.0 * self.problem.offer[offer].copies / self.network.scale
            if not slot_count(self.problem, offer):
                self.arc[offer], arcs = arcs, arcs + 1
            for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                self.arc[self.problem.offers + n], arcs = arcs, arcs + 1
        return 0

    cdef int plant_tree(self, bint backwards) except -1 nogil:
        """For searches that run this way towards the ground, from one search that runs away from it."""
        cdef NodeState* own
        cdef int count, n
        cdef int64_t far
        self.backwards = backwards
        count = self.search(0, not backwards, 0)
        far = self.node[self.settled[count - 1]].distance
        for n in range(self.network.nodes):
            own = self.node + n
            if own.seen != self.searches:
                own.distance, own.via = far, -1
            own.toward[backwards] = own.via
            if not self.move_price(n, own.distance, 1 if backwards else -1):
                return False
        return True

    cdef inline bint move_price(self, int node, int64_t distance, int sign) noexcept nogil:
        cdef int64_t* price = &self.node[node].price[self.backwards]
        if distance > WIDEST_PRICE:
            return False
        price[0] += sign * distance
        return -WIDEST_PRICE < price[0] < WIDEST_PRICE

    cdef inline int room_for(self, int step) noexcept nogil:
        cdef int arc = step >> 1, flow = self.network.flow[arc]
        return flow - self.network.lower[arc] if step & 1 else self.network.upper[arc] - flow

    cdef inline int64_t length_of(self, int step) noexcept nogil:
        cdef int arc = step >> 1
        cdef int64_t gain = <int64_t>(self.network.gain[arc] * self.network.scale)
        gain += self.node[self.network.head[arc]].price[self.backwards]
        gain -= self.node[self.network.tail[arc]].price[self.backwards]
        return gain if step & 1 else -gain

    cdef inline int across(self, int step, int node) noexcept nogil:
        return self.network.tail[step >> 1] + self.network.head[step >> 1] - node

    cdef int search(self, int source, bint against, int wanted) except -1 nogil:
        """Dijkstra's, up to the first node whose excess has the `wanted` sign. Counts the nodes that it settled."""
        cdef int count = 0, n, step, other
        cdef Keyed nearest
        cdef int64_t distance, enough = WIDEST_PRICE
        self.searches, self.heap.count = self.searches + 1, 0
        self.reach(source, 0, -1)
        while self.heap.count:
            nearest = pop_least(&self.heap)
            if nearest.key > self.node[nearest.item].distance:
                continue
            self.settled[count], count = nearest.item, count + 1
            if self.node[nearest.item].excess * wanted > 0:
                break
            for n in range(self.steps.start[nearest.item], self.steps.start[nearest.item + 1]):
                step = self.steps.item[n] ^ against
                if self.room_for(step) > 0:
                    invariant(self.length_of(step) >= 0, "no step that has room is of negative length")
                    distance = nearest.key + min(self.length_of(step), WIDEST_PRICE)
                    other = self.across(step, nearest.item)
                    if distance < enough:
                        if self.node[other].seen != self.searches or distance < self.node[other].distance:
                            self.reach(other, distance, step)
                            enough = distance if self.node[other].excess * wanted > 0 else enough
            self.network.control.spend(20 + 8 * length(&self.steps, nearest.item))
        return count

    cdef inline int reach(self, int node, int64_t distance, int step) except -1 nogil:
        self.node[node].seen, self.node[node].distance, self.node[node].via = self.searches, distance, step
        return push(&self.heap, self.arena, distance, node)

    cdef int lift(self, const int* rows, int count) except -1 nogil:
        """Follows these rows' wider limits, while the domain is still the root's."""
        cdef int n
        for n in range(count):
            self.note(self.row_arc(rows[n]))
            self.flows.limit_row(rows[n])
        return 0

    cdef double optimum(self, int depth, bint possible, double last_effort) except? -1 nogil:
        """Within the domain's decisions since `depth`, if those are `possible`. NaN if it is not found this way."""
        cdef Sum welfare = Sum(self.welfare, 0)
        cdef int lifts = self.depth, n, arc, step
        cdef bint found
        self.follow_domain(depth if possible else self.domain.depth)
        for n in range(self.touches):
            self.retire(self.touched[n])
        self.backwards = self.node[0].excess >= 0
        for n in range(lifts):
            for step in range(2 * self.trail[n].arc, 2 * self.trail[n].arc + 2):
                if self.length_of(step) < 0:
                    self.send(step, self.room_for(step))
        found = possible and self.even_out(last_effort)
        while self.depth:
            self.depth -= 1
            arc, n = self.trail[self.depth].arc, self.trail[self.depth].flow
            if self.network.flow[arc] != n:
                add_to(&welfare, (self.network.flow[arc] - n) * self.network.gain[arc])
            self.network.flow[arc], self.network.lower[arc] = n, self.trail[self.depth].lower
            self.network.upper[arc] = self.trail[self.depth].upper
        for n in range(self.touches):
            self.node[self.touched[n]] = self.saved[self.touched[n]]
            self.is_touched[self.touched[n]] = False
        self.touches = 0
        return sum_of(welfare) if found else NAN

    cdef inline int row_arc(self, int row) noexcept nogil:
        return self.network.arcs - self.problem.rows + row

    cdef int follow_domain(self, int depth) except -1 nogil:
        cdef int n, item, candidate
        for n in range(depth, self.domain.depth):
            item = self.domain.trail[n].decision.item
            if item >= self.problem.offers:
                self.confine(self.arc[item], 0, 0)
            elif self.arc[item] >= 0:
                self.confine(self.arc[item], self.domain.lower[item], self.domain.upper[item])
            elif self.domain.lower[item]:  # it has shut the others out of its convexity row
                self.confine(self.row_arc(self.problem.offer[item].convexity), 1, 1)
            else:
                for candidate in range(candidates_from(self.problem, item), candidates_from(self.problem, item + 1)):
                    self.confine(self.arc[self.problem.offers + candidate], 0, 0)
        return 0

    cdef inline int confine(self, int arc, int lower, int upper) except -1 nogil:
        """Narrower bounds keep every length that counts as it is."""
        cdef int flow = self.network.flow[arc], tail, head
        if self.network.upper[arc] and not upper:
            tail, head = self.touch(self.network.tail[arc]), self.touch(self.network.head[arc])
            self.node[tail].closed += 1
            self.node[head].closed += 1
        self.note(arc)
        self.network.lower[arc], self.network.upper[arc] = lower, upper
        return 0 if lower <= flow <= upper else self.send(2 * arc, (lower if flow < lower else upper) - flow)

    cdef int retire(self, int node) except -1 nogil:
        """A row whose items have all left carries nothing, which saves searching for a way round by its own arc."""
        cdef int arc = self.row_arc(node - 1)
        if node and self.node[node].closed == length(&self.steps, node) - 1:
            if self.network.lower[arc] <= 0 <= self.network.upper[arc]:
                self.confine(arc, 0, 0)
        return 0

    cdef inline int touch(self, int node) noexcept nogil:
        if not self.is_touched[node]:
            self.is_touched[node], self.touched[self.touches] = True, node
            self.touches += 1
        return node

    cdef inline int note(self, int arc) except -1 nogil:
        if self.depth == self.room:
            self.room = narrow(2 * <size_t>self.room + 64)
            self.arena.grow(&self.trail, sizeof(ArcState), self.depth, self.room)
        self.trail[self.depth] = ArcState(arc, self.network.flow[arc], self.network.lower[arc], self.network.upper[arc])
        self.depth += 1
        return arc

    cdef int send(self, int step, int amount) except -1 nogil:
        cdef int arc = self.note(step >> 1), tail, head
        amount = -amount if step & 1 else amount
        self.network.flow[arc] = self.network.flow[arc] + amount
        tail, head = self.touch(self.network.tail[arc]), self.touch(self.network.head[arc])
        self.node[tail].excess -= amount
        self.node[head].excess += amount
        return 0

    cdef int even_out(self, double last_effort) except -1 nogil:
        """False if there is no way, or it takes too long. A path leaves no node out of balance that was not."""
        cdef int sign = -1 if self.backwards else 1, n, source
        for n in range(self.touches):
            source = self.touched[n]
            while self.node[source].excess * sign > 0:
                if effort_of(self.network.control) > last_effort:
                    return False
                self.network.control.note(SHORTEST_PATHS, 1)
                if not (self.follow_tree(source, sign) or self.follow_search(source, sign)):
                    return False
        return True

    cdef int follow_tree(self, int source, int sign) except -1 nogil:
        """A path of length 0 is a shortest one."""
        cdef int node = source, step
        while self.node[node].excess * sign >= 0:
            step = self.node[node].toward[self.backwards]
            if step < 0 or self.room_for(step) <= 0 or self.length_of(step):
                return False
            node = self.across(step, node)
            self.node[node].via = step
        return self.augment(source, node)

    cdef int follow_search(self, int source, int sign) except -1 nogil:
        """The prices move by the distances, so that no length turns negative."""
        cdef int count = self.search(source, self.backwards, -sign), target = self.settled[count - 1], n
        cdef int64_t far = self.node[target].distance
        if self.node[target].excess * sign >= 0:
            return False
        for n in range(count):
            if not self.move_price(self.touch(self.settled[n]), far - self.node[self.settled[n]].distance, -sign):
                return False
        return self.augment(source, target)

    cdef int augment(self, int source, int target) except -1 nogil:
        """Along the steps by which the target was reached. Returns True."""
        cdef int64_t amount = min(llabs(self.node[source].excess), llabs(self.node[target].excess))
        cdef int node = target
        while node != source:
            amount = min(amount, <int64_t>self.room_for(self.node[node].via))
            node = self.across(self.node[node].via, node)
        while target != source:
            self.send(self.node[target].via, <int>amount)
            target = self.across(self.node[target].via, target)
            self.network.control.spend(30)
        return True
