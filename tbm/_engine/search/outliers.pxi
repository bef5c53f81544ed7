# Branching on an offer that dwarfs the rest, before any relaxation is solved.
#
# Its weight would set the precision of every price. Each side of the branch is presolved again without it, and is
# then solved to the precision that its own figures allow. The two sides hold all allocations, as in any branch.


cdef int find_outlier(Domain domain) noexcept nogil:
    """An open offer that dwarfs nearly all the others, or is the only one that gains; otherwise -1."""
    cdef const Offer* offer = domain.problem.offer
    cdef double least = OUTLIER * domain.problem.quantile(0.25, False)
    cdef int n, best = -1, outliers = 0, gainers = 0
    for n in range(domain.problem.offers):
        if offer[n].ceiling > 0 and has_bit(domain.open, n):
            outliers, gainers = outliers + (offer[n].ceiling > least), gainers + 1
            if offer[n].copies == 1 and (best < 0 or offer[n].ceiling > offer[best].ceiling):
                best = n
    if best < 0 or domain.problem.depth >= DEEPEST:
        return -1
    return best if gainers == 1 or (outliers <= MOST_OUTLIERS and offer[best].ceiling > least) else -1


cdef double ceiling_without(Problem problem, int outlier) noexcept nogil:
    cdef double total = 0
    cdef int n
    for n in range(problem.offers):
        if n != outlier:
            total += max(problem.offer[n].ceiling, 0.0) * problem.offer[n].copies
    return total * (1 + problem.offers * DBL_EPSILON)
