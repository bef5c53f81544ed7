# The Lagrangian bound with its knapsacks kept whole (Fisher, Jaikumar and Van Wassenhove, 1986), and the fixing that
# follows from their tables (Posta, Ferland and Michelon, 2012).
#
# An allocation falls short of `Bound` by its *losses*: the size of the gain of each offer that is not where that gain
# would have it, and the price of each unit that a row leaves unused. None is negative. In a knapsack whole items seldom
# avoid both kinds, and dynamic programming finds the least that they must lose. Rows that share no offer add up.
# Losses are rounded down to whole steps, of which CLOSING_LOSS are more than the node's gap.


cdef struct Piece:
    # An open offer of a knapsack. It is *in* at the count that takes more of the row.
    int offer
    int size
    bint up  # whether that is its upper bound
    int16_t loss[2]  # if it is out, and in. In the end: the least that its row then loses beyond its best
    int16_t others  # the least that other rows lose beyond theirs, if it is in


cdef inline int16_t whole_loss(double loss) noexcept nogil:
    return <int16_t>min(loss, <double>CLOSING_LOSS)


cdef inline void lower_to(int16_t* least, const int16_t* losses, int16_t more, int count) noexcept nogil:
    cdef int16_t loss
    cdef int n
    for n in range(count):
        loss = losses[n] + more
        least[n] = loss if loss < least[n] else least[n]


cdef inline void add_loss(int16_t* total, const int16_t* losses, int16_t more, int count) noexcept nogil:
    cdef int16_t loss
    cdef int n
    for n in range(count):
        loss = losses[n] + more
        total[n] = loss if loss < <int16_t>CLOSING_LOSS else <int16_t>CLOSING_LOSS


cdef inline int least_sum(const int16_t* first, const int16_t* second, int count) noexcept nogil:
    cdef int16_t least = CLOSING_LOSS, loss
    cdef int n
    for n in range(count):
        loss = first[n] + second[n]
        least = loss if loss < least else least
    return least


@cython.final
@cython.no_gc
cdef class KnapsackBound:
    cdef Arena arena
    cdef Problem problem
    cdef Domain domain
    cdef Control control
    cdef Bound bound  # its own, in which cuts on a single knapsack have no price: the table knows all that they say
    cdef double* price
    cdef int price_room
    cdef int* rows  # the knapsacks, which share no offer
    cdef int* cliques  # rows that meet several of those, each in one offer
    cdef int count, clique_count
    cdef int* home  # offer -> its knapsack, or NO_ROW
    cdef Piece* piece  # of the node's knapsacks, one after the other
    cdef int pieces
    cdef int* place  # offer -> its piece, or -1
    cdef int16_t* table  # a line for each piece of a row and one more, by the room that is left; and two spare lines
    cdef double scale  # steps in a unit of welfare

    def __init__(self, Bound bound, Arena arena):
        self.arena, self.problem, self.domain, self.control = arena, bound.problem, bound.domain, bound.pricing.control
        self.bound = Bound(bound.domain, bound.cuts, bound.incumbent, bound.pricing)

    cdef int build(self) except -1 nogil:
        """It is left without knapsacks unless most are apart, since the others would only have their prices."""
        cdef const Matrix* members = &self.problem.members
        cdef int row, n, large, shared = 0
        cdef bint apart
        self.rows, self.home = self.arena.ints(self.problem.rows), self.arena.filled(self.problem.offers, NO_ROW)
        for row in range(0 if self.problem.wide or self.problem.slots else self.problem.rows):
            large, apart = 0, True
            for n in range(members.start[row], members.start[row + 1]):
                large, apart = large + (fabs(members.value[n]) > 1), apart and self.home[members.index[n]] == NO_ROW
            shared += large > 1 and not apart
            if large > 1 and apart:
                self.rows[self.count], self.count = row, self.count + 1
                for n in range(members.start[row], members.start[row + 1]):
                    self.home[members.index[n]] = row
        if self.count <= shared:
            self.count = 0
            return 0
        self.piece = <Piece*>self.arena.raw(self.problem.offers * sizeof(Piece))
        self.place = self.arena.filled(self.problem.offers, -1)
        self.table = <int16_t*>self.arena.raw(MOST_LOSSES * sizeof(int16_t))
        self.find_cliques()
        return self.bound.build(self.arena)

    cdef int find_cliques(self) except -1 nogil:
        cdef const Matrix* members = &self.problem.members
        cdef int* seen = self.arena.filled(self.problem.rows, NO_ROW)
        cdef int row, n, home, homes
        self.cliques = self.arena.ints(self.problem.rows)
        for row in range(self.problem.rows):
            homes = 0
            for n in range(members.start[row], members.start[row + 1]):
                home = self.home[members.index[n]]
                if home != NO_ROW:
                    if seen[home] == row or members.value[n] != 1:
                        break
                    seen[home], homes = row, homes + 1
            else:
                self.cliques[self.clique_count] = row
                self.clique_count += homes > 1
        return 0

    cdef int fix(self, const double* proposed, double aspiration) except -1 nogil:
        """Rules out the counts that would close the node. False if nothing is left. Any prices will do."""
        cdef int n, spare = CLOSING_LOSS, depth = self.domain.depth
        cdef const Piece* piece
        cdef bint up
        if self.rows == NULL:
            self.build()
        self.bound.aspiration = aspiration
        if not self.count or self.bound.threshold(0) == -INFINITY:
            return True
        self.take_prices(proposed)
        if self.bound.is_closed():
            return False
        self.scale = (CLOSING_LOSS - 1) / max(self.bound.value - self.bound.threshold(self.bound.served), 1e-200)
        self.pieces = 0
        for n in range(self.count):
            spare -= self.least_loss(self.rows[n], spare) if spare > 0 else 0
        for n in range(self.clique_count if spare > 0 else 0):
            self.exclude(self.cliques[n])
        for n in range(self.pieces):
            piece, self.place[self.piece[n].offer] = self.piece + n, -1
            if spare <= 0 or min(piece.loss[0], piece.loss[1] + piece.others) >= spare:
                spare = 0
            elif max(piece.loss[0], piece.loss[1] + piece.others) >= spare:
                up = (piece.loss[0] >= spare) == piece.up
                self.domain.record(Decision(piece.offer, self.domain.lower[piece.offer] + up, up))
        self.control.note(KNAPSACK_BOUND, (spare <= 0) + self.domain.depth - depth)
        return spare > 0 and self.domain.propagate()

    cdef int take_prices(self, const double* proposed) except -1 nogil:
        cdef int rows = self.problem.rows, used = self.bound.cuts.used, n
        if self.price_room < rows + used:
            self.price_room = narrow(rows + 2 * <size_t>used)
            self.price = self.arena.doubles(self.price_room)
        memcpy(self.price, proposed, (rows + used) * sizeof(double))
        for n in range(used):
            if self.price[rows + n] > 0 and self.is_on_one_knapsack(self.bound.cuts.in_use[n]):
                self.price[rows + n] = 0
        return self.bound.closes_at(self.price)

    cdef bint is_on_one_knapsack(self, int cut) noexcept nogil:
        cdef const Matrix* rows = &self.bound.cuts.rows
        cdef int n
        for n in range(rows.start[cut], rows.start[cut + 1]):
            if self.home[rows.index[n]] == NO_ROW or self.home[rows.index[n]] != self.home[rows.index[rows.start[cut]]]:
                return False
        return True

    cdef int least_loss(self, int row, int spare) except -1 nogil:
        """0 for a row that is passed over."""
        cdef double price = self.bound.price[row], room
        cdef bint high = price > 0 or (price == 0 and self.problem.high[row] < self.domain.most[row])
        cdef int first = self.pieces, count, width, n, least
        cdef const Piece* piece
        cdef int16_t* line
        if high:
            room = min(self.problem.high[row], self.domain.most[row]) - self.domain.least[row]
        else:
            room = self.domain.most[row] - max(self.problem.low[row], self.domain.least[row])
        count = self.read(row, high, room) if 0 < room < MOST_LOSSES else 0
        if not count or (count + 3) * (room + 1) > MOST_LOSSES:
            return 0
        width, self.pieces = <int>room + 1, first + count
        line, price = self.table + count * width, fabs(price) * self.scale
        for n in range(width):
            line[n] = whole_loss(price * n)
        for n in reversed(range(first, first + count)):
            piece, line, self.place[self.piece[n].offer] = self.piece + n, line - width, n
            add_loss(line, line + width, piece.loss[0], width)
            lower_to(line + piece.size, line + width, piece.loss[1], width - piece.size)
        least = line[width - 1]
        if least < spare:
            self.price_pieces(self.piece + first, count, width, least)
        self.control.spend(count * (20 + width // 2))
        return least

    cdef int read(self, int row, bint high, double room) noexcept nogil:
        """Its pieces, after those in use. None, if an offer has more than two counts to choose from."""
        cdef const Matrix* members = &self.problem.members
        cdef Piece* piece = self.piece + self.pieces
        cdef int n, offer
        cdef double gain
        for n in range(members.start[row], members.start[row + 1]):
            offer = members.index[n]
            if has_bit(self.domain.open, offer):
                if self.domain.upper[offer] > self.domain.lower[offer] + 1:
                    return 0
                piece.offer, piece.up, piece.others = offer, (members.value[n] > 0) == high, 0
                piece.size = <int>min(fabs(members.value[n]), room + 1)
                gain = self.scale * (self.bound.gain[offer] if piece.up else -self.bound.gain[offer])
                piece.loss[0], piece.loss[1] = whole_loss(max(gain, 0.0)), whole_loss(max(-gain, 0.0))
                piece += 1
        return piece - self.piece - self.pieces

    cdef void exclude(self, int row) noexcept nogil:
        """Where a row has room for one more, a piece that takes it puts the others out, each in its own knapsack."""
        cdef const Matrix* members = &self.problem.members
        cdef int end = members.start[row + 1], n, place
        cdef int64_t total = 0
        cdef Piece* piece
        if self.problem.high[row] - self.domain.least[row] != 1:
            return
        for n in range(members.start[row], end):
            place = self.place[members.index[n]]
            total += self.piece[place].loss[0] if place >= 0 and self.piece[place].up else 0
        for n in range(members.start[row], end if total else 0):
            place = self.place[members.index[n]]
            if place >= 0 and self.piece[place].up:
                piece = self.piece + place
                piece.others = max(piece.others, whole_loss(total - piece.loss[0]))

    cdef void price_pieces(self, Piece* pieces, int count, int width, int least) noexcept nogil:
        """Joins the least losses of the pieces before each one to those of the pieces after it."""
        cdef int16_t* before = self.table + (count + 1) * width
        cdef int16_t* following = before + width
        cdef const int16_t* after
        cdef Piece* piece
        cdef int n
        for n in range(width):
            before[n] = CLOSING_LOSS
        before[width - 1] = 0
        for n in range(count):
            piece, after = pieces + n, self.table + (n + 1) * width
            add_loss(following, before, piece.loss[0], width)
            lower_to(following, before + piece.size, piece.loss[1], width - piece.size)
            piece.loss[0] += least_sum(before, after, width) - least
            piece.loss[1] += least_sum(before + piece.size, after, width - piece.size) - least
            invariant(min(piece.loss[0], piece.loss[1]) == 0, "each piece is in or out of its row's best packing")
            before, following = following, before
