# A flow's optimum after a change of bounds, by successive shortest paths.
#
# Each changed arc goes to the nearest flow that it still allows, and `residual_network` evens out the nodes.
# Most paths begin or end at the ground. So the prices are first moved until the shortest paths from it, or to it,
# have length 0: then a path is most often that of the tree, and a search for another stays small.
#
# The network's gains are whole numbers, so the paths are exact for those gains. Each differs from the true gain by
# less than one unit of the scale, which `error` adds up.


@cython.final
@cython.no_gc
cdef class ShortestPaths:
    cdef Arena arena
    cdef Problem problem
    cdef Domain domain
    cdef Flows flows
    cdef NetworkSimplex network
    cdef ResidualNetwork residual
    cdef double welfare, error
    cdef int* arc  # by item; -1 for an offer with slots
    cdef int* arc_of  # by step
    cdef Label* label[2]  # for searches that run forwards, and backwards,
    cdef int64_t* price[2]  # their prices before any change,
    cdef int* toward[2]  # and the step by which their tree leads to the ground, or -1
    cdef int* closed  # node -> those of its arcs that the change at hand has closed
    cdef int* moved  # the arcs whose bounds it has changed
    cdef int* bounds  # arc -> its two bounds before any change
    cdef char* is_moved
    cdef int moves

    def __init__(self, Relaxation relaxation):
        self.arena, self.problem, self.domain = Arena(), relaxation.problem, relaxation.domain
        self.flows = Flows(relaxation)
        self.network, self.residual = self.flows.network, ResidualNetwork(self.flows.network)

    cdef int build(self, Allocation best) except -1 nogil:
        """False unless the problem is a flow, and the prices show that this one is the best."""
        if not self.flows.solve(best):
            return False
        cdef int nodes = self.network.nodes, arcs = self.network.arcs, node, n
        self.welfare, self.closed = best.welfare(), self.arena.ints(nodes)
        self.moved, self.is_moved = self.arena.ints(arcs), self.arena.flags(arcs)
        self.bounds = self.arena.ints(2 * <size_t>arcs)
        self.residual.build()
        self.number_arcs()
        for node in range(nodes):
            self.residual.label[node].price = self.network.price[node]
        for node in range(nodes):
            for n in range(self.residual.first[node], self.residual.first[node + 1]):
                if self.residual.excess[node] or (self.residual.step[n].room[0] and self.residual.length(node, n) < 0):
                    return False
        if not (self.plant_tree(False) and self.plant_tree(True)):
            return False
        self.residual.recording = True
        self.undo(False)
        return self.welfare > -INFINITY

    cdef int number_arcs(self) except -1 nogil:
        cdef int offer, n, arcs = 0
        self.arc = self.arena.filled(self.problem.offers + self.problem.candidates, -1)
        self.arc_of = self.arena.ints(2 * <size_t>self.network.arcs)
        for offer in range(self.problem.offers):
            self.error += 4.0 * self.problem.offer[offer].copies / self.network.scale
            if not slot_count(self.problem, offer):
                self.arc[offer], arcs = arcs, arcs + 1
            for n in range(candidates_from(self.problem, offer), candidates_from(self.problem, offer + 1)):
                self.arc[self.problem.offers + n], arcs = arcs, arcs + 1
        for n in range(self.network.arcs):
            self.bounds[2 * n], self.bounds[2 * n + 1] = self.network.lower[n], self.network.upper[n]
            if self.residual.along[n] >= 0:
                self.arc_of[self.residual.along[n]] = self.arc_of[self.residual.step[self.residual.along[n]].mirror] = n
        return 0

    cdef int plant_tree(self, bint backwards) except -1 nogil:
        """For searches that run this way towards the ground, from one search that runs away from it."""
        cdef int nodes = self.network.nodes, count, node
        cdef Label* label = <Label*>self.arena.raw(nodes * sizeof(Label))
        cdef int64_t far, distance
        self.residual.label = self.label[backwards] = <Label*>memcpy(label, self.residual.label, nodes * sizeof(Label))
        self.price[backwards] = <int64_t*>self.arena.raw(nodes * sizeof(int64_t))
        self.toward[backwards] = self.arena.filled(nodes, -1)
        count = self.residual.search(0, not backwards, True)
        far = label[self.residual.settled[count - 1]].distance
        for node in range(nodes):
            distance = label[node].distance if label[node].seen == self.residual.searches else far
            if node and label[node].seen == self.residual.searches:
                self.toward[backwards][node] = self.residual.step[label[node].via].mirror
            if not self.residual.move_price(node, distance if backwards else -distance):
                return False
            self.price[backwards][node] = label[node].price
        return True

    cdef inline int row_arc(self, int row) noexcept nogil:
        return self.network.arcs - self.problem.rows + row

    cdef inline int flow_on(self, int arc) noexcept nogil:
        if self.residual.along[arc] >= 0:
            return self.network.lower[arc] + self.residual.step[self.residual.along[arc]].room[1]
        return self.network.upper[arc] if self.network.gain[arc] > 0 else self.network.lower[arc]

    cdef int lift(self, const int* rows, int count) except -1 nogil:
        """Follows these rows' wider limits, while the domain is still the root's."""
        cdef int n, lower, upper
        for n in range(count):
            lower, upper = self.flows.range_of(rows[n])
            self.bound_arc(self.row_arc(rows[n]), lower, upper)
        return 0

    cdef double optimum(self, int depth, bint possible, double last_effort) except? -1 nogil:
        """Within the domain's decisions since `depth`, if those are `possible`. NaN if it is not found this way."""
        cdef int lifts = self.moves, n, step
        cdef bint backwards, found
        cdef double welfare
        self.follow_domain(depth if possible else self.domain.depth)
        for n in range(self.residual.touches):
            self.retire(self.residual.touched[n])
        backwards = self.residual.excess[0] >= 0
        self.residual.label = self.label[backwards]
        for n in range(lifts):  # narrower bounds leave no step with room that had none, but wider ones may
            step = self.residual.along[self.moved[n]]
            self.residual.saturate(self.network.tail[self.moved[n]], step, 0)
            self.residual.saturate(self.network.head[self.moved[n]], self.residual.step[step].mirror, 0)
        found = possible and self.even_out(backwards, last_effort)
        welfare = self.undo(backwards)
        return welfare if found else NAN

    cdef double undo(self, bint backwards) noexcept nogil:
        """Returns the welfare of the flow that it takes back."""
        cdef Sum welfare = Sum(self.welfare, 0)
        cdef const StepState* state
        cdef int n, arc, node
        for n in range(self.residual.depth):
            self.note(self.arc_of[self.residual.trail[n].step])
        for n in range(self.moves):
            arc = self.moved[n]
            add_to(&welfare, (self.flow_on(arc) - self.network.flow[arc]) * self.network.gain[arc])
            self.network.lower[arc], self.network.upper[arc] = self.bounds[2 * arc], self.bounds[2 * arc + 1]
            self.is_moved[arc] = False
        for n in reversed(range(self.residual.depth)):
            state = self.residual.trail + n
            self.residual.set_room(state.step, state.room[0], state.room[1])
        for n in range(self.residual.touches):
            node = self.residual.touched[n]
            self.label[backwards][node].price = self.price[backwards][node]
            self.residual.excess[node] = self.closed[node] = self.residual.is_touched[node] = 0
        self.moves = self.residual.depth = self.residual.touches = 0
        return sum_of(welfare)

    cdef inline void note(self, int arc) noexcept nogil:
        if not self.is_moved[arc]:
            self.is_moved[arc], self.moved[self.moves] = True, arc
            self.moves += 1

    cdef int follow_domain(self, int depth) except -1 nogil:
        cdef int n, item, candidate
        for n in range(depth, self.domain.depth):
            item = self.domain.trail[n].decision.item
            if item >= self.problem.offers:
                self.bound_arc(self.arc[item], 0, 0)
            elif self.arc[item] >= 0:
                self.bound_arc(self.arc[item], self.domain.lower[item], self.domain.upper[item])
            elif self.domain.lower[item]:  # it has shut the others out of its convexity row
                self.bound_arc(self.row_arc(self.problem.offer[item].convexity), 1, 1)
            else:
                for candidate in range(candidates_from(self.problem, item), candidates_from(self.problem, item + 1)):
                    self.bound_arc(self.arc[self.problem.offers + candidate], 0, 0)
        return 0

    cdef inline int bound_arc(self, int arc, int lower, int upper) except -1 nogil:
        cdef int old = self.flow_on(arc), flow = min(max(old, lower), upper), step = self.residual.along[arc]
        cdef bint closes = step >= 0 and self.network.upper[arc] and not upper
        self.note(arc)
        self.closed[self.network.tail[arc]] += closes
        self.closed[self.network.head[arc]] += closes
        self.network.lower[arc], self.network.upper[arc] = lower, upper
        return 0 if step < 0 else self.residual.change(step, flow - old, upper - flow, flow - lower)

    cdef int retire(self, int node) except -1 nogil:
        """A row whose items have all left carries nothing, which saves searching for a way round by its own arc."""
        cdef int arc = self.row_arc(node - 1)
        if node and self.closed[node] == self.residual.first[node + 1] - self.residual.first[node] - 1:
            if self.network.lower[arc] <= 0 < self.network.upper[arc]:
                self.bound_arc(arc, 0, 0)
        return 0

    cdef int even_out(self, bint backwards, double last_effort) except -1 nogil:
        """False if there is no way, or it takes too long. A path leaves no node out of balance that was not."""
        cdef int sign = -1 if backwards else 1, n, source
        for n in range(self.residual.touches):
            source = self.residual.touched[n]
            while self.residual.excess[source] * sign > 0:
                if effort_of(self.network.control) > last_effort:
                    return False
                self.network.control.note(SHORTEST_PATHS, 1)
                if not (self.follow_tree(source, backwards) or self.residual.follow_search(source, backwards)):
                    return False
        return True

    cdef int follow_tree(self, int source, bint backwards) except -1 nogil:
        """A path of length 0 is a shortest one."""
        cdef int sign = -1 if backwards else 1, node = source, step
        while self.residual.excess[node] * sign >= 0:
            step = self.toward[backwards][node]
            if step < 0 or not self.residual.step[step].room[backwards] or self.residual.length(node, step):
                return False
            node = self.residual.step[step].node
            self.residual.label[node].via = step
        return self.residual.augment(source, node, backwards)
