# The best circulation by the auction algorithm with epsilon-scaling (Bertsekas, 1991), for sparse networks.
#
# A node with an excess sends it by its shortest step, and moves its price until the next best is as short, and by
# epsilon besides. That leaves the prices nearly right, and shortest paths then finish exactly, with an epsilon of 0.


@cython.final
@cython.no_gc
cdef class Auction:
    cdef NetworkSimplex network
    cdef ResidualNetwork residual
    cdef Control control
    cdef int* waiting  # a stack of the nodes that have an excess to pass on
    cdef int64_t last_work

    def __init__(self, NetworkSimplex network):
        self.network, self.residual, self.control = network, ResidualNetwork(network), network.control

    cdef int solve(self) except -1 nogil:
        """Writes the network's flow and potentials, unless there is none or it takes too long."""
        cdef int nodes = self.network.nodes, node, n
        cdef int64_t epsilon = 0
        self.last_work = self.control.spent + AUCTION_WORK * <int64_t>self.network.arcs
        self.waiting, self.residual.grounded = self.network.arena.ints(nodes), True
        self.residual.build()
        cdef const Step* step = self.residual.step
        cdef const Label* label = self.residual.label
        for node in range(1, nodes):  # where the arcs only lead from one side to the other, none then gains
            for n in range(self.residual.first[node], self.residual.first[node + 1]):
                if step[n].node and step[n].room[0] and self.residual.length(node, n) < 0:
                    if not self.residual.move_price(node, -self.residual.length(node, n)):
                        return False
            epsilon += label[node].price // nodes // FIRST_EPSILON
        for n in range(AUCTION_PHASES):
            if not self.even_out(epsilon + 1):
                return False
            epsilon //= EPSILON_SCALING
        if not self.even_out(0):
            return False
        for n in range(self.network.arcs):
            if self.residual.along[n] >= 0:
                self.network.flow[n] = self.network.lower[n] + step[self.residual.along[n]].room[1]
        for node in range(nodes):
            self.network.price[node] = label[node].price
            self.network.potential[node] = (label[node].price - label[0].price) / self.network.scale
        return True

    cdef int even_out(self, int64_t epsilon) except -1 nogil:
        """So that no step with room is shorter than minus epsilon. The ground is even once all other nodes are."""
        cdef int nodes = self.network.nodes, backwards, node, n
        for node in range(nodes):
            for n in range(self.residual.first[node], self.residual.first[node + 1]):
                self.residual.saturate(node, n, epsilon)
        for backwards in range(2):
            for node in range(1, nodes):
                while self.residual.excess[node] * (1 - 2 * backwards) > 0:
                    if self.control.spent > self.last_work:
                        return False
                    if not (
                        self.bid(node, backwards, epsilon) if epsilon else self.residual.follow_search(node, backwards)
                    ):
                        return False
        return True

    cdef int bid(self, int node, bint backwards, int64_t epsilon) except -1 nogil:
        """Passes the node's excess on until it is taken up. False if it gets stuck."""
        cdef const Step* step = self.residual.step
        cdef const Label* label = self.residual.label
        cdef const int64_t* excess = self.residual.excess
        cdef const int* first = self.residual.first
        cdef int sign = -1 if backwards else 1, count = 1, best, amount, n
        cdef int64_t least, second, length
        self.waiting[0] = node
        while count and self.control.spent <= self.last_work:
            node, best, least, second = self.waiting[count - 1], -1, INT64_MAX, INT64_MAX
            for n in range(first[node], first[node + 1]):
                if step[n].room[backwards]:
                    length = sign * (step[n].cost - label[step[n].node].price)
                    second = min(second, max(least, length))
                    best = n if length < least else best
                    least = min(least, length)
            if best < 0:
                return False
            amount = <int>min(sign * excess[node], <int64_t>step[best].room[backwards])
            length = second if amount == step[best].room[backwards] and second < INT64_MAX else least
            if not self.residual.move_price(node, -sign * (length + epsilon) - label[node].price):
                return False
            self.residual.send(best, sign * amount)
            self.control.spend(30 + first[node + 1] - first[node])
            count -= not excess[node]
            if step[best].node and 0 < sign * excess[step[best].node] <= amount:  # it had none, so is not waiting yet
                self.waiting[count], count = step[best].node, count + 1
        return True
