# The one finder of connected components: disjoint sets with path halving (Tarjan and van Leeuwen, 1984).
#
# Items are connected if a chain of shared keys ties them: offers by rows, say, or by tasks.


cdef struct Connectivity:
    int items
    int* parent  # by item
    int* first  # key -> the first item that had it, or -1


cdef inline int root_of(int* parent, int member) noexcept nogil:
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member


cdef inline void join(int* parent, int first, int second) noexcept nogil:
    """The lowest member of a set is its root."""
    first, second = root_of(parent, first), root_of(parent, second)
    parent[max(first, second)] = min(first, second)


cdef int begin_connecting(Connectivity* graph, Arena arena, int items, int keys) except -1 nogil:
    graph[0] = Connectivity(items, arena.numbers(items), arena.filled(keys, -1))
    return 0


cdef inline void connect(Connectivity* graph, int item, int key) noexcept nogil:
    if graph.first[key] < 0:
        graph.first[key] = item
    elif graph.parent[item] != graph.parent[graph.first[key]]:
        join(graph.parent, item, graph.first[key])


cdef int label_components(Connectivity* graph, int* label) noexcept nogil:
    """Numbers them by their lowest items, and counts them. An item whose label is negative has no key, and keeps it."""
    cdef int item, root, count = 0
    for item in range(graph.items):
        if label[item] >= 0:
            root = root_of(graph.parent, item)
            label[item] = count if root == item else label[root]
            count += root == item
    return count
