# A valuation's weight as a function of the trust in each of its tasks: the multilinear extension of its worth.


cdef struct Vertex:
    # A vertex of a decision diagram, which asks whether one task succeeds. Side 0 is failure, and side 1 success.
    # No path asks twice about a task, and a vertex comes after its children. Vertex 0 stands for every leaf.
    int task
    int root  # 1 where a diagram begins
    int child[2]
    double leaf[2]  # the worth, if that side ends here; else 0
    double loss[2]  # by how much that side lowers the most that can still be had


cdef struct TaskBlock:
    # The largest tangled block again, as a table: its marginal worths can be had from that exactly.
    int root  # of its diagram, or 0
    int size
    const int* task  # by bit
    const double* table


cdef struct Parts:
    # What stated parts add to the short form: the expected worth of a table, or of some diagrams.
    const double* table  # the worth of every subset. It is the whole weight, and the rest is unused
    bint rising  # whether it is known that more trust never lowers the weight
    const Vertex* vertex
    int vertices
    double top  # the sum of the diagrams' best leaves
    const int* kind  # task -> a number. Tasks of one kind can swap their trust, and only `single` tells
    const int* block  # task -> a number. Diagrams that span two blocks begin at `first_spanning` or after it
    int first_spanning
    TaskBlock largest
    int blocks  # the diagrams before that


cdef struct Form:
    double joint  # the weight is this (never negative) times the product of the trusts,
    const double* single  # plus these times the trusts, task by task,
    const Parts* parts  # plus this. It is NULL in the short form
    double ceiling  # no weight exceeds this


cdef struct Corner:
    # Of the lower convex hull of a task's candidates.
    int item
    double level  # the trust, or its logarithm in the short form
    double trust
    double cost
    double slope  # of the hull up to this corner


cdef double expected_value(const Form* form, int size, const double* trust, double* scratch) noexcept nogil:
    """`scratch` has room for `Worth.scratch_size`."""
    cdef const double* table
    cdef const Vertex* vertex
    cdef double joint = form.joint, total = 0, done
    cdef int n, subset
    if form.parts != NULL and form.parts.table != NULL:
        table = form.parts.table
        for n in reversed(range(size)):
            done = trust[n]
            for subset in range(1 << n):
                scratch[subset] = (1 - done) * table[subset] + done * table[(1 << n) + subset]
            table = scratch
        return table[0]
    for n in range(size):
        joint *= trust[n]
        total += form.single[n] * trust[n]
    if form.parts != NULL:
        scratch[0] = 0
        for n in range(1, form.parts.vertices):
            vertex = &form.parts.vertex[n]
            done = trust[vertex.task]
            scratch[n] = (1 - done) * (vertex.leaf[0] + scratch[vertex.child[0]])
            scratch[n] += done * (vertex.leaf[1] + scratch[vertex.child[1]])
            total += vertex.root * scratch[n]
    return max(joint + total, 0.0)  # diagrams can subtract, and rounding overshoot


cdef inline bint same_worth(const Form* first, const Form* second, int size) noexcept nogil:
    """True only if the two weigh every choice alike. It may miss two that do."""
    cdef const Parts* a = first.parts
    cdef const Parts* b = second.parts
    if first.joint != second.joint or memcmp(first.single, second.single, size * sizeof(double)):
        return False
    if a == NULL or b == NULL:
        return a == b
    if a.table != NULL or b.table != NULL:
        return a.table != NULL and b.table != NULL and not memcmp(a.table, b.table, sizeof(double) << size)
    return a.vertices == b.vertices and not memcmp(a.vertex, b.vertex, a.vertices * sizeof(Vertex))
