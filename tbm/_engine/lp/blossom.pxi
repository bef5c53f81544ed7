# The heaviest matching in a general graph, by Edmonds's primal-dual blossom algorithm (1965; Galil, 1986).
#
# Where each offer fills at most two rows of one unit, the rows are vertices and the offers edges. The relaxation with
# all odd-set cuts is then whole, but a cut loop takes very long to find the large ones. One alternating tree grows at
# a time, and a heap holds the times at which its prices make something happen. Like the simplex, it only proposes a
# matching and prices: `odd_sets` works out the bound.


cdef enum:
    OUTER = -1  # a label is the rate at which a vertex's price changes with time
    INNER = 1


cdef struct Blossom:
    # The vertices are the first blossoms. Half-edge 2 * n runs along edge n, and the next runs back.
    int label
    int base  # vertex
    int first, last  # of its vertices, which `following` threads
    int child  # the one that holds the base
    int next, link  # around its parent: the next child, and the half-edge to that
    int via  # the half-edge by which an inner one was reached
    int mark


@cython.final
@cython.no_gc
cdef class Matching:
    cdef Arena arena
    cdef Control control
    cdef Graph graph
    cdef Lists leaving  # vertex -> its half-edges
    cdef Blossom* blossom
    cdef int* parent  # by blossom, or -1
    cdef int64_t* price  # by blossom, as of time 0
    cdef int* top  # vertex -> the outermost blossom that holds it
    cdef int* mate  # vertex -> its matched half-edge, or -1
    cdef int* following
    cdef int* unused  # numbers for new blossoms
    cdef int* stack
    cdef int* labelled  # vertices
    cdef char* is_labelled
    cdef int unused_count, labelled_count, marks
    cdef Heap events  # a half-edge that turns tight, or past those a blossom whose price reaches 0
    cdef int64_t time

    def __init__(self, Control control):
        self.arena, self.control = Arena(), control

    cdef int build(self, Problem problem) except -1 nogil:
        cdef int vertices, n
        read_graph(&self.graph, problem, self.arena)
        vertices = self.graph.vertices
        self.arena.group(&self.leaving, vertices, self.graph.end, NULL, 2 * self.graph.edges)
        self.blossom = <Blossom*>self.arena.take(2 * <size_t>vertices * sizeof(Blossom))
        self.price = <int64_t*>self.arena.take(2 * <size_t>vertices * sizeof(int64_t))
        self.parent, self.stack = self.arena.filled(2 * vertices, -1), self.arena.ints(4 * <size_t>vertices)
        self.top, self.mate = self.arena.numbers(vertices), self.arena.filled(vertices, -1)
        self.following, self.unused = self.arena.filled(vertices, -1), self.arena.ints(vertices)
        self.labelled, self.is_labelled = self.arena.ints(vertices), self.arena.flags(vertices)
        for n in range(vertices):
            self.blossom[n].base = self.blossom[n].first = self.blossom[n].last = n
            self.unused[n] = 2 * vertices - 1 - n
        self.unused_count = vertices
        for n in range(2 * self.graph.edges):
            self.price[self.graph.end[n]] = max(self.price[self.graph.end[n]], self.graph.weight[n >> 1] // 2)
        return self.control.spend(20 * problem.size())

    cdef int solve(self, Allocation allocation) except -1 nogil:
        """It is the heaviest once every unmatched vertex has a price of 0."""
        cdef int vertex
        for vertex in range(self.graph.vertices):
            if self.mate[vertex] < 0 and self.price[vertex]:
                self.search(vertex)
        allocation.clear()
        for vertex in range(self.graph.vertices):
            if self.mate[vertex] >= 0:
                allocation.count[self.mate[vertex] >> 1] = 1
        return 0

    cdef inline int tail(self, int half) noexcept nogil:
        return self.graph.end[half]

    cdef inline int head(self, int half) noexcept nogil:
        return self.graph.end[half ^ 1]

    cdef inline int64_t price_now(self, int n) noexcept nogil:
        """A blossom's price moves against those of its vertices, and twice as fast."""
        if n < self.graph.vertices:
            return self.price[n] + self.blossom[self.top[n]].label * self.time
        return self.price[n] - 2 * self.blossom[n].label * self.time

    cdef inline int64_t slack(self, int half) noexcept nogil:
        return self.price_now(self.tail(half)) + self.price_now(self.head(half)) - self.graph.weight[half >> 1]

    cdef int search(self, int root) except -1 nogil:
        cdef int halves = 2 * self.graph.edges, n
        cdef bint done = False
        cdef Keyed event
        self.time = self.events.count = self.labelled_count = 0
        self.relabel(root, OUTER)
        self.scan(root)
        while not done:
            event = pop_least(&self.events)
            self.time, n = event.key, event.item - halves
            if n < 0:
                done = self.take_edge(event.item)
            elif n < self.graph.vertices:
                done = self.augment(n, -1)  # an outer vertex stays so, and at a price of 0 it may go unmatched
            elif self.blossom[n].label == INNER and not self.price_now(n):
                self.expand(n)
        for n in range(self.labelled_count):
            self.is_labelled[self.labelled[n]] = False
            if self.blossom[self.top[self.labelled[n]]].label:
                self.relabel(self.top[self.labelled[n]], 0)
        return 0

    cdef void relabel(self, int n, int label) noexcept nogil:
        """An outermost blossom, whose prices stay as they are now."""
        cdef int64_t shift = (self.blossom[n].label - label) * self.time
        cdef int vertex = self.blossom[n].first
        self.blossom[n].label = label
        if n >= self.graph.vertices:
            self.price[n] -= 2 * shift
        if label and not self.is_labelled[vertex]:
            self.is_labelled[vertex], self.labelled[self.labelled_count] = True, vertex
            self.labelled_count += 1
        while vertex >= 0:
            self.price[vertex] += shift
            self.top[vertex], vertex = n, self.after(vertex, n)

    cdef inline int after(self, int vertex, int n) noexcept nogil:
        return -1 if vertex == self.blossom[n].last else self.following[vertex]

    cdef int scan(self, int n) except -1 nogil:
        """Notes the events of a blossom that has just got its label, or whose parent has."""
        cdef int vertex = self.blossom[n].first, label = self.blossom[self.top[vertex]].label, k, half, other
        if label == INNER:
            if n >= self.graph.vertices:
                push(&self.events, self.arena, self.time + self.price_now(n) // 2, 2 * self.graph.edges + n)
            return 0
        while vertex >= 0:
            if label == OUTER:
                push(&self.events, self.arena, self.time + self.price_now(vertex), 2 * self.graph.edges + vertex)
            for k in range(self.leaving.start[vertex], self.leaving.start[vertex + 1]):
                half = self.leaving.item[k]
                other = self.top[self.head(half)]
                if other != self.top[vertex] and label + self.blossom[other].label < 0:
                    other = label + self.blossom[other].label == 2 * OUTER
                    push(&self.events, self.arena, self.time + (self.slack(half) >> other), half ^ (label != OUTER))
            self.control.spend(20 + 15 * length(&self.leaving, vertex))
            vertex = self.after(vertex, n)
        return 0

    cdef int take_edge(self, int half) except -1 nogil:
        """From an outer vertex. Returns whether it ends an augmenting path."""
        cdef int own = self.top[self.tail(half)], other = self.top[self.head(half)], beyond
        if own == other or self.blossom[other].label == INNER or self.slack(half):
            return False
        if self.blossom[other].label == OUTER:
            return self.shrink(half)
        beyond = self.mate[self.blossom[other].base]
        if beyond < 0:
            self.rebase(other, self.head(half), half ^ 1)
            return self.augment(self.tail(half), half)
        self.blossom[other].via, beyond = half, self.top[self.head(beyond)]
        self.relabel(other, INNER)
        self.relabel(beyond, OUTER)
        self.scan(other)
        return self.scan(beyond)

    cdef inline int upward(self, int n) noexcept nogil:
        """The half-edge to its parent in the tree, or -1."""
        return self.blossom[n].via ^ 1 if self.blossom[n].label == INNER else self.mate[self.blossom[n].base]

    cdef bint augment(self, int vertex, int half) noexcept nogil:
        """Gives an outer vertex this mate, and flips the path from it to the root. Returns True."""
        cdef int up
        while True:
            up = self.upward(self.top[vertex])
            self.rebase(self.top[vertex], vertex, half)
            if up < 0:
                return True
            half = self.blossom[self.top[self.head(up)]].via
            self.rebase(self.top[self.head(up)], self.head(half), half ^ 1)
            vertex = self.tail(half)

    cdef void rebase(self, int n, int vertex, int half) noexcept nogil:
        """Makes a vertex the base of its blossom, with this mate, and matches all the others within."""
        cdef int count = 2, child, other
        self.stack[0], self.stack[1], self.mate[vertex] = n, vertex, half
        while count:
            count -= 2
            n, vertex = self.stack[count], self.stack[count + 1]
            child = vertex
            while child != n:
                other = self.blossom[child].next
                while other != child:
                    half = self.blossom[other].link
                    if self.mate[self.tail(half)] != half:
                        self.mate[self.tail(half)], self.mate[self.head(half)] = half, half ^ 1
                        self.stack[count], self.stack[count + 1] = other, self.tail(half)
                        self.stack[count + 2], self.stack[count + 3] = self.blossom[other].next, self.head(half)
                        count += 4
                    other = self.blossom[self.blossom[other].next].next
                self.blossom[self.parent[child]].child, child = child, self.parent[child]
                self.blossom[child].base = vertex

    cdef int meeting_of(self, int first, int second) noexcept nogil:
        """Of two outer blossoms' paths to the root."""
        self.marks += 1
        while first < 0 or self.blossom[first].mark != self.marks:
            if first >= 0:
                self.blossom[first].mark = self.marks
                first = -1 if self.upward(first) < 0 else self.top[self.head(self.upward(first))]
            first, second = second, first
        return first

    cdef int shrink(self, int half) except -1 nogil:
        """The odd cycle that the edge closes becomes a blossom."""
        cdef int own = self.top[self.tail(half)], other = self.top[self.head(half)], stem = self.meeting_of(own, other)
        cdef int n = self.unused[self.unused_count - 1], count = 0, up, k
        self.unused_count -= 1
        self.blossom[own].next, self.blossom[own].link = other, half
        while own != stem:
            up = self.upward(own)
            k = self.top[self.head(up)]
            self.blossom[k].next, self.blossom[k].link, own = own, up ^ 1, k
        while other != stem:
            up = self.upward(other)
            self.blossom[other].next, self.blossom[other].link = self.top[self.head(up)], up
            other = self.blossom[other].next
        self.blossom[n] = Blossom(0, self.blossom[stem].base, self.blossom[stem].first, -1, stem, -1, -1, -1, 0)
        while self.parent[own] != n:
            self.stack[count], count = own, count + (self.blossom[own].label == INNER)
            self.relabel(own, 0)
            if own != stem:
                self.following[self.blossom[n].last] = self.blossom[own].first
            self.parent[own], self.blossom[n].last, own = n, self.blossom[own].last, self.blossom[own].next
        self.relabel(n, OUTER)
        for k in range(count):
            self.scan(self.stack[k])
        return 0

    cdef int expand(self, int n) except -1 nogil:
        """Of an inner blossom's children, those on the even path from its entry to its base stay in the tree."""
        cdef int child = self.blossom[n].child, half = self.blossom[n].via, count = 0, place = 0, step, k
        self.relabel(n, 0)
        while self.parent[child] == n:
            self.parent[child], self.stack[count], count = -1, child, count + 1
            self.relabel(child, 0)
            child = self.blossom[child].next
        self.unused[self.unused_count], self.unused_count = n, self.unused_count + 1
        while self.stack[place] != self.top[self.head(half)]:
            place += 1
        step = 1 if place & 1 else -1
        while True:
            self.blossom[self.stack[place % count]].via = half
            self.relabel(self.stack[place % count], INNER)
            if not place % count:
                break
            self.relabel(self.stack[place + step], OUTER)
            half = self.blossom[self.stack[place + 1 if step > 0 else place - 2]].link ^ (step < 0)
            place += 2 * step
        for k in range(count):
            self.scan(self.stack[k])
        return 0
