# The bound on a matching from prices on its vertices and on sets of them (Edmonds, 1965).
#
# A matching has at most one edge at each vertex, and at most half as many edges within a set as the set has
# vertices. So if no price is negative, and the prices on each edge cover its weight, their total bounds every
# matching. Weights are scaled to whole numbers and rounded up, so that the covering is checked exactly.


cdef struct Graph:
    # Edge n is offer n. One that has fewer than two rows gets vertices of its own.
    int vertices, edges
    int* end  # two for each edge
    int64_t* weight  # even
    double scale


cdef inline bint is_matching(Problem problem) noexcept nogil:
    return is_on(BLOSSOM) and problem.offers > SMALL_MATCHING and is_packing(problem, 2)


cdef bint is_packing(Problem problem, int most_rows) noexcept nogil:
    """Whether its offers only exclude each other, each in at most so many rows."""
    cdef int n
    if problem.slots:
        return False
    for n in range(problem.offers):
        if problem.offer[n].copies != 1 or entries_in(&problem.terms, n) > most_rows:
            return False
    for n in range(problem.rows):
        if problem.high[n] != 1 or problem.low[n] > 0:
            return False
    for n in range(problem.written):
        if problem.terms.value[n] != 1:
            return False
    return True


cdef int read_graph(Graph* graph, Problem problem, Arena arena) except -1 nogil:
    cdef int offer, n, exponent
    frexp(problem.heaviest, &exponent)
    graph.vertices, graph.edges, graph.scale = problem.rows, problem.offers, ldexp(1, min(56 - exponent, 1000))
    graph.end, graph.weight = arena.ints(2 * <size_t>graph.edges), <int64_t*>arena.raw(graph.edges * sizeof(int64_t))
    for offer in range(graph.edges):
        graph.weight[offer] = 2 * <int64_t>ceil(max(problem.offer[offer].weight, 0.0) * graph.scale / 2)
        for n in range(2):
            if n < entries_in(&problem.terms, offer):
                graph.end[2 * offer + n] = problem.terms.index[problem.terms.start[offer] + n]
            else:
                graph.end[2 * offer + n], graph.vertices = graph.vertices, graph.vertices + 1
    return 0


cdef double odd_set_bound(
    const Graph* graph, const int* parent, const int64_t* price, Arena arena, Control control
) except -1 nogil:
    """The sets are numbered past the vertices, and `parent` nests them. Infinity if the prices prove nothing."""
    cdef int count = 2 * graph.vertices, n, first, second
    cdef int* size = arena.ints(count)
    cdef Sum total = Sum(0, 0)
    cdef int64_t paid
    for n in range(graph.vertices):
        first = n
        while first >= 0:
            size[first], first = size[first] + 1, parent[first]
            control.spend(2)
    for n in range(count):
        if not 0 <= price[n] < 1LL << 60 or 0 <= parent[n] < graph.vertices:
            return INFINITY
        add_to(&total, <double>price[n] * (1 if n < graph.vertices else size[n] // 2))
    for n in range(graph.edges):
        first, second = graph.end[2 * n], graph.end[2 * n + 1]
        paid = price[first] + price[second]
        while paid < graph.weight[n] and first >= 0 <= second:
            if first == second:
                paid, first, second = paid + price[first], parent[first], parent[first]
            elif size[first] <= size[second]:
                first = parent[first]
            else:
                second = parent[second]
            control.spend(2)
        if paid < graph.weight[n]:
            return INFINITY
    return sum_of(total) * (1 + 4 * DBL_EPSILON) / graph.scale
