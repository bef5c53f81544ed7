# The circulation of greatest gain, by the network simplex with block search on a working set of arcs.
#
# Gains are scaled to whole numbers, so potentials never drift. The tree hangs from an extra node, by artificial arcs
# that never return once they leave. It stays strongly feasible (every node can send a unit up to the top), and so no
# tree comes twice (Cunningham, 1976).


cdef struct WorkingArc:
    # Off the tree, it is turned so that its whole span can be sent from source to target.
    int source, target
    int64_t gain


cdef struct TreeNode:
    int parent, depth
    int child, next, previous  # the first child, and the siblings; -1 for none
    int link  # the working arc to the parent, or -1 for an artificial one
    int64_t up, down  # what more can be sent to the parent, and from it


cdef int64_t ENDLESS_FLOW = 1LL << 62


@cython.final
@cython.no_gc
cdef class NetworkSimplex:
    cdef Arena arena
    cdef Control control
    cdef int nodes, arcs
    cdef int* tail
    cdef int* head
    cdef int* lower
    cdef int* upper
    cdef double* gain
    cdef int* flow
    cdef double* potential

    cdef word luck
    cdef double scale  # a power of two
    cdef signed char* move  # arc -> 1 at its lower bound, -1 at its upper, 0 if it is fixed or in the working set
    cdef WorkingArc* working
    cdef int* origin  # working arc -> arc
    cdef int used, room
    cdef TreeNode* tree
    cdef int64_t* price  # the potentials, scaled
    cdef int64_t* best_margin  # node -> the most that one of its arcs outside the working set gains
    cdef int* best_arc
    cdef char* is_chosen

    def __init__(self, Arena arena, Control control):
        self.arena, self.control = arena, control

    cdef int build(self, int nodes, int arcs) except -1 nogil:
        self.nodes, self.arcs, self.room = nodes, arcs, 0
        self.tail, self.head, self.flow = self.arena.ints(arcs), self.arena.ints(arcs), self.arena.ints(arcs)
        self.lower, self.upper = self.arena.ints(arcs), self.arena.ints(arcs)
        self.gain, self.potential = self.arena.doubles(arcs), self.arena.doubles(nodes)
        self.move, self.best_arc = <signed char*>self.arena.flags(arcs), self.arena.ints(nodes)
        self.tree = <TreeNode*>self.arena.take((nodes + 1) * sizeof(TreeNode))
        self.price = <int64_t*>self.arena.take((nodes + 1) * sizeof(int64_t))
        self.best_margin = <int64_t*>self.arena.take(nodes * sizeof(int64_t))
        self.is_chosen = self.arena.flags(nodes)
        return 0

    cdef int solve(self) except -1 nogil:
        """Whether a circulation exists. If so, `flow` is the best one, and `potential` shows it."""
        cdef int stride = 1, gainful, node, arc, n
        if not self.start():
            return False
        self.plant_tree()
        while True:
            self.optimise()
            gainful = self.recruit(stride)
            if stride == 1 and not gainful:
                break
            # Where all want the same few partners, the best of a sample are more varied, and of more use.
            if self.admit_best() or stride > 1:
                stride = max(1, stride * gainful // (4 * self.nodes))
        for n in range(self.used):
            self.control.spend(2)
            arc = self.origin[n]
            self.flow[arc] = self.lower[arc] if self.working[n].source == self.tail[arc] else self.upper[arc]
        for node in range(self.nodes):
            self.control.spend(4)
            if self.tree[node].link >= 0:
                arc = self.origin[self.tree[node].link]
                self.flow[arc] = self.lower[arc] + (
                    self.tree[node].down if self.tail[arc] == node else self.tree[node].up
                )
            elif self.tree[node].down:
                return False
            # An empty artificial arc in a strongly feasible tree points up, and those carry no penalty.
            self.potential[node] = (self.price[node] - self.price[0]) / self.scale
        return True

    cdef int start(self) except -1 nogil:
        """Puts every arc at its bound nearest to 0, and chooses the scale. False if some arc's bounds cross."""
        cdef int64_t* surplus = self.best_margin
        cdef int top = self.nodes, arc, tail, head, lower, upper, flow, move, exponent
        cdef double largest = 0
        memset(surplus, 0, top * sizeof(int64_t))
        for arc in range(self.arcs):
            if not arc & 4095:
                self.control.spend(4096)
            tail, head, lower, upper = self.tail[arc], self.head[arc], self.lower[arc], self.upper[arc]
            if lower > upper:
                return False
            move = 1 if (self.gain[arc] <= 0 if tail == head else lower >= -upper) else -1
            flow = lower if move > 0 else upper
            if flow:
                surplus[tail] -= flow
                surplus[head] += flow
            if lower == upper or tail == head:
                move = 0
            else:
                largest = max(largest, fabs(self.gain[arc]))
            self.flow[arc], self.move[arc] = flow, move
        # No path gains as much as 2 ** 61, which is the penalty for a shortfall. So no margin reaches 2 ** 63.
        frexp(largest * top, &exponent)
        self.scale, self.used, self.luck = ldexp(1, min(61 - exponent, 1000)), 0, 0
        return True

    cdef int plant_tree(self) except -1 nogil:
        cdef const int64_t* surplus = self.best_margin
        cdef int top = self.nodes, arc, node, link
        memset(self.tree, -1, (top + 1) * sizeof(TreeNode))
        self.tree[top].depth = self.price[top] = 0
        for node in range(top):
            self.control.spend(10)
            if surplus[node] < 0:
                self.hang(node, top, -1, -surplus[node], ENDLESS_FLOW)
                self.price[node] = 1LL << 61
            else:
                self.hang(node, top, -1, ENDLESS_FLOW, surplus[node])
                self.price[node] = 0
            self.tree[node].depth = 1
        # The ground's arcs all work from the start, and a node that can send to the ground hangs from it.
        for arc in range(self.arcs):
            if not arc & 4095:
                self.control.spend(4096)
            if not (self.tail[arc] and self.head[arc]) and self.move[arc]:
                link = self.admit(arc)
                node = self.working[link].source
                if node and not surplus[node]:
                    self.hang(node, 0, link, self.span(link), 0)
                    self.tree[node].depth, self.price[node] = 2, self.price[0] + self.working[link].gain
        return True

    cdef inline int64_t span(self, int link) noexcept nogil:
        return <int64_t>self.upper[self.origin[link]] - self.lower[self.origin[link]]

    cdef int admit(self, int arc) except -1 nogil:
        if self.used == self.room:
            self.room = min(self.arcs, narrow(2 * <size_t>self.room + 8 * <size_t>self.nodes))
            self.arena.grow(&self.working, sizeof(WorkingArc), self.used, self.room)
            self.arena.grow(&self.origin, sizeof(int), self.used, self.room)
        self.working[self.used] = WorkingArc(self.tail[arc], self.head[arc], <int64_t>(self.gain[arc] * self.scale))
        if self.move[arc] < 0:
            self.turn(self.used)
        self.origin[self.used], self.move[arc] = arc, 0
        self.used += 1
        return self.used - 1

    cdef inline void turn(self, int link) noexcept nogil:
        cdef WorkingArc* arc = &self.working[link]
        arc.source, arc.target, arc.gain = arc.target, arc.source, -arc.gain

    cdef int recruit(self, int stride) except -1 nogil:
        """Draws one arc in `stride`, notes each node's most gainful, and returns how many gain."""
        cdef const int64_t* price = self.price
        cdef const signed char* move = self.move
        cdef const int* tail = self.tail
        cdef const int* head = self.head
        cdef int64_t* best = self.best_margin
        cdef int64_t margin
        cdef double scale = self.scale
        cdef int gainful = 0, draws = self.arcs // stride, arc, block, n
        memset(best, 0, self.nodes * sizeof(int64_t))
        for block in range((draws + 4095) // 4096):
            self.control.spend(4096)
            for n in range(4096 * block, min(4096 * (block + 1), draws)):
                arc = n if stride == 1 else n * stride + <int>(stride * chance(&self.luck))
                if not move[arc]:
                    continue
                margin = move[arc] * (<int64_t>(self.gain[arc] * scale) - price[tail[arc]] + price[head[arc]])
                if margin > 0:
                    gainful += 1
                    margin += <int64_t>(chance(&self.luck) * 65536)  # so that nodes break a tie differently
                    if margin > best[tail[arc]]:
                        best[tail[arc]], self.best_arc[tail[arc]] = margin, arc
                    if margin > best[head[arc]]:
                        best[head[arc]], self.best_arc[head[arc]] = margin, arc
        return gainful

    cdef int admit_best(self) except -1 nogil:
        """Admits the arcs that `recruit` noted, and returns whether they crowd round a few nodes."""
        cdef int node, arc, partner, choosers = 0, partners = 0
        memset(self.is_chosen, 0, self.nodes)
        for node in range(self.nodes):
            if self.best_margin[node]:
                self.control.spend(8)
                arc = self.best_arc[node]
                partner = self.tail[arc] + self.head[arc] - node
                choosers, partners = choosers + 1, partners + (not self.is_chosen[partner])
                self.is_chosen[partner] = True
                if self.move[arc]:
                    self.admit(arc)
        return 4 * partners < choosers

    cdef int optimise(self) except -1 nogil:
        """Pivots on the best arc of one block after another, until no working arc gains."""
        cdef const WorkingArc* working = self.working
        cdef const int64_t* price = self.price
        cdef int block = <int>(0.7 * sqrt(self.used)) + 8, first = 0, idle = 0, entering = 0, end, n
        cdef int64_t margin, best
        while idle < self.used:
            best, end = 0, min(first + block, self.used)
            for n in range(first, end):
                margin = working[n].gain - price[working[n].source] + price[working[n].target]
                if margin > best:
                    best, entering = margin, n
            idle = 0 if best else idle + end - first
            first = end if end < self.used else 0
            self.control.spend(block + (self.pivot(entering, best) if best else 0))
        return 0

    cdef inline void hang(self, int node, int parent, int link, int64_t up, int64_t down) noexcept nogil:
        cdef TreeNode* tree = self.tree
        cdef TreeNode* moved = &tree[node]
        if moved.next >= 0:
            tree[moved.next].previous = moved.previous
        if moved.previous >= 0:
            tree[moved.previous].next = moved.next
        elif moved.parent >= 0:
            tree[moved.parent].child = moved.next
        moved.parent, moved.link, moved.up, moved.down = parent, link, up, down
        moved.previous, moved.next = -1, tree[parent].child
        if moved.next >= 0:
            tree[moved.next].previous = node
        tree[parent].child = node

    cdef int64_t pivot(self, int link, int64_t margin) noexcept nogil:
        """Sends flow round the cycle that a working arc closes, and returns the work done."""
        cdef TreeNode* tree = self.tree
        cdef TreeNode old
        cdef int source = self.working[link].source, target = self.working[link].target
        cdef int node = source, apex = target, falling = -1, rising = -1, leaving, parent, first
        cdef int64_t span = self.span(link), fall = span, rise = span, sent, up, down
        cdef int64_t work = 0
        # The last arc to block, going round from the apex, leaves: that keeps the tree strongly feasible.
        while node != apex:
            work += 4
            if tree[node].depth > tree[apex].depth:
                if tree[node].down < fall:
                    fall, falling = tree[node].down, node
                node = tree[node].parent
            else:
                if tree[apex].up <= rise:
                    rise, rising = tree[apex].up, apex
                apex = tree[apex].parent
        sent = min(fall, rise)
        if sent:
            self.send_up(source, apex, -sent)
            self.send_up(target, apex, sent)
        if rising >= 0 and rise <= fall:
            leaving, first, parent, up, down, margin = rising, target, source, sent, span - sent, -margin
        elif falling >= 0:
            leaving, first, parent, up, down = falling, source, target, span - sent, sent
        else:
            self.turn(link)
            return work
        if tree[leaving].link >= 0 and (self.working[tree[leaving].link].source == leaving) == (leaving == rising):
            self.turn(tree[leaving].link)
        node = first
        while True:
            old = tree[node]
            self.hang(node, parent, link, up, down)
            if node == leaving:
                break
            node, parent, link, up, down = old.parent, node, old.link, old.down, old.up
        return work + self.shift(first, margin)

    cdef inline void send_up(self, int node, int apex, int64_t amount) noexcept nogil:
        while node != apex:
            self.tree[node].up -= amount
            self.tree[node].down += amount
            node = self.tree[node].parent

    cdef int64_t shift(self, int first, int64_t change) noexcept nogil:
        """Adds to the prices of a subtree and renews its depths, and returns the work done."""
        cdef TreeNode* tree = self.tree
        cdef int* queue = self.best_arc
        cdef int done = 0, count = 1, node
        queue[0] = first
        tree[first].depth = tree[tree[first].parent].depth + 1
        while done < count:
            first = queue[done]
            done += 1
            self.price[first] += change
            node = tree[first].child
            while node >= 0:
                tree[node].depth, queue[count] = tree[first].depth + 1, node
                count += 1
                node = tree[node].next
        return 4 * count
