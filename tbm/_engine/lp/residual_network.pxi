# Successive shortest paths in a residual network (Ahuja, Magnanti and Orlin, 1993): the Hungarian method, for any flow.
#
# The flow may leave some nodes with an excess and others short, but at the prices no step that has room is of
# negative length. Dijkstra's search then finds a shortest path from the one kind to the other, and moving the prices
# by its distances keeps it so. When all nodes are even, the flow is the best. Gains are the network's whole numbers.

cdef int64_t WIDEST_PRICE = 1LL << 61  # beyond it, lengths might overflow


cdef struct Step:
    # From one node to another, along an arc or against it.
    int node
    int mirror  # the step back
    int room[2]  # its own, and its mirror's
    int64_t cost


cdef struct Label:
    int64_t price
    int64_t distance  # in the search numbered `seen`
    int seen
    int via  # the step by which that reached it


cdef struct StepState:
    int step
    int room[2]


@cython.final
@cython.no_gc
cdef class ResidualNetwork:
    # A search that runs `backwards` begins at a node that is short, and sends along the mirrors of its steps.
    cdef Arena arena
    cdef Control control
    cdef NetworkSimplex network
    cdef int* first  # node -> its first step, which is on its row's own arc
    cdef Step* step
    cdef int* along  # arc -> its step, or -1 for a loop
    cdef Label* label
    cdef int64_t* excess
    cdef int searches
    cdef bint grounded  # whether the ground takes up any excess, as it may if all other nodes are to be evened out
    cdef Heap heap
    cdef int* settled
    cdef bint recording  # whether changes are listed, so that they can be undone
    cdef StepState* trail
    cdef int depth, room
    cdef int* touched  # nodes
    cdef char* is_touched
    cdef int touches

    def __init__(self, NetworkSimplex network):
        self.arena, self.control, self.network = network.arena, network.control, network

    cdef int build(self) except -1 nogil:
        """From the network's flow, with prices of 0."""
        cdef const int* tail = self.network.tail
        cdef const int* head = self.network.head
        cdef int nodes = self.network.nodes, arcs = self.network.arcs, arc, out, back, flow
        cdef int* first = self.arena.ints(nodes + 2)
        cdef int64_t cost
        for arc in range(arcs):
            first[tail[arc] + 2] += tail[arc] != head[arc]
            first[head[arc] + 2] += tail[arc] != head[arc]
        for arc in range(nodes):
            first[arc + 2] += first[arc + 1]
        self.first, self.step = first, <Step*>self.arena.raw(narrow(2 * <size_t>arcs) * sizeof(Step))
        self.along, self.settled = <int*>self.arena.raw(arcs * sizeof(int)), self.arena.ints(nodes)
        self.label = <Label*>self.arena.take(nodes * sizeof(Label))
        self.excess = <int64_t*>self.arena.take(nodes * sizeof(int64_t))
        self.touched, self.is_touched = self.arena.ints(nodes), self.arena.flags(nodes)
        for arc in reversed(range(arcs)):
            self.along[arc], flow = -1, self.network.flow[arc]
            if tail[arc] != head[arc]:
                out = self.along[arc] = first[tail[arc] + 1]
                back, cost = first[head[arc] + 1], -<int64_t>(self.network.gain[arc] * self.network.scale)
                first[tail[arc] + 1], first[head[arc] + 1] = out + 1, back + 1
                self.step[out].node, self.step[out].mirror, self.step[out].cost = head[arc], back, cost
                self.step[back].node, self.step[back].mirror, self.step[back].cost = tail[arc], out, -cost
                self.set_room(out, self.network.upper[arc] - flow, flow - self.network.lower[arc])
                self.excess[tail[arc]] -= flow
                self.excess[head[arc]] += flow
        return self.control.spend(20 * <int64_t>arcs)

    cdef inline int64_t length(self, int node, int step) noexcept nogil:
        """Of a step from this node. Its mirror's is the opposite."""
        return self.step[step].cost + self.label[node].price - self.label[self.step[step].node].price

    cdef inline bint move_price(self, int node, int64_t change) noexcept nogil:
        if not -WIDEST_PRICE < change < WIDEST_PRICE:
            return False
        self.label[self.touch(node)].price += change
        return -WIDEST_PRICE < self.label[node].price < WIDEST_PRICE

    cdef inline int touch(self, int node) noexcept nogil:
        if not self.is_touched[node]:
            self.is_touched[node], self.touched[self.touches] = True, node
            self.touches += 1
        return node

    cdef inline void set_room(self, int step, int own, int other) noexcept nogil:
        cdef Step* mirror = self.step + self.step[step].mirror
        self.step[step].room[0] = mirror.room[1] = own
        self.step[step].room[1] = mirror.room[0] = other

    cdef inline int change(self, int step, int amount, int own, int other) except -1 nogil:
        """Sends so much by a step, and leaves it and its mirror with this room."""
        cdef int source = self.touch(self.step[self.step[step].mirror].node), target = self.touch(self.step[step].node)
        if self.recording:
            if self.depth == self.room:
                self.room = narrow(2 * <size_t>self.room + 64)
                self.arena.grow(&self.trail, sizeof(StepState), self.depth, self.room)
            self.trail[self.depth].step, self.trail[self.depth].room = step, self.step[step].room
            self.depth += 1
        self.set_room(step, own, other)
        self.excess[source] -= amount
        self.excess[target] += amount
        return 0

    cdef inline int send(self, int step, int amount) except -1 nogil:
        return self.change(step, amount, self.step[step].room[0] - amount, self.step[step].room[1] + amount)

    cdef inline int saturate(self, int node, int step, int64_t epsilon) except -1 nogil:
        if self.step[step].room[0] and self.length(node, step) < -epsilon:
            self.send(step, self.step[step].room[0])
        return 0

    cdef int search(self, int source, bint backwards, bint everywhere) except -1 nogil:
        """Up to the first node that evens the source out, unless `everywhere`. Counts the nodes that it settled."""
        cdef Label* label = self.label
        cdef const Step* step = self.step
        cdef int sign = -1 if backwards else 1, wanted = 0 if everywhere else -sign, count = 0, node, n, seen
        cdef int64_t distance, base, enough = WIDEST_PRICE
        cdef bint to_ground = self.grounded or self.excess[0] * wanted > 0
        cdef Keyed nearest
        seen = self.searches = self.searches + 1
        self.heap.count, label[source].seen, label[source].distance, label[source].via = 0, seen, 0, -1
        push(&self.heap, self.arena, 0, source)
        while self.heap.count:
            nearest = pop_least(&self.heap)
            node = nearest.item
            if nearest.key > label[node].distance:
                continue
            self.settled[count], count = node, count + 1
            if self.excess[node] * wanted > 0 or (self.grounded and not node):
                break
            base = nearest.key + sign * label[node].price
            for n in range(self.first[node], self.first[node + 1]):
                if not step[n].room[backwards]:
                    continue
                distance = base + sign * (step[n].cost - label[step[n].node].price)
                invariant(distance >= nearest.key, "no step that has room is of negative length")
                if distance < enough and (label[step[n].node].seen != seen or distance < label[step[n].node].distance):
                    label[step[n].node].seen, label[step[n].node].distance, label[step[n].node].via = seen, distance, n
                    push(&self.heap, self.arena, distance, step[n].node)
                    if self.excess[step[n].node] * wanted > 0:
                        enough = distance
                    elif to_ground and step[self.first[step[n].node]].room[backwards]:
                        distance += sign * self.length(step[n].node, self.first[step[n].node])
                        enough = min(enough, distance + 1)
            self.control.spend(30 + 2 * (self.first[node + 1] - self.first[node]))
        return count

    cdef int follow_search(self, int source, bint backwards) except -1 nogil:
        """False if there is no path."""
        cdef int count = self.search(source, backwards, False), target = self.settled[count - 1], n
        cdef int sign = -1 if backwards else 1
        cdef int64_t far = self.label[target].distance
        if self.excess[target] * sign >= 0 and (target or not self.grounded):
            return False
        for n in range(count):
            if not self.move_price(self.settled[n], sign * (self.label[self.settled[n]].distance - far)):
                return False
        return self.augment(source, target, backwards)

    cdef int augment(self, int source, int target, bint backwards) except -1 nogil:
        """By the steps that lead to the target. Returns True."""
        cdef int64_t amount = llabs(self.excess[source])
        cdef int node = target, via
        if target or not self.grounded:
            amount = min(amount, <int64_t>llabs(self.excess[target]))
        while node != source:
            via = self.label[node].via
            amount, node = min(amount, <int64_t>self.step[via].room[backwards]), self.step[self.step[via].mirror].node
        while target != source:
            via = self.label[target].via
            self.send(via, <int>(-amount if backwards else amount))
            target = self.step[self.step[via].mirror].node
            self.control.spend(30)
        return True
