# How a problem's root gets its first prices: from a parent, from an earlier solve, as a flow, or from nothing.

cdef double GIANT = 10000  # times a modest weight
cdef double FEW_HYPEREDGES = 300  # so few are quicker to build than to price

cdef enum:
    MOST_GIANTS = 8  # more are left to the bound, which fixes them together
    SMALL_FLOW = 12  # offers and candidates, up to which the simplex is as quick
    SLOW_ROOT = 1000  # rows, from which a greedy allocation comes first
    LONG_BUNDLE = 8  # or slots of one offer
    SLOW_FLOW = 10000  # or rows of a flow
    ESTIMATE_ROWS = 30  # rows from which gradient steps pay,
    ESTIMATE_ROWS_LISTED = 500  # and the same if no hyperedge is left to price


cdef int find_giant(Domain domain) noexcept nogil:
    """An open offer that dwarfs nearly all the others, or is the only one that gains; otherwise -1."""
    cdef const Offer* offer = domain.problem.offer
    cdef double least = GIANT * domain.problem.quantile(0.25, False)
    cdef int n, best = -1, giants = 0, gainers = 0
    for n in range(domain.problem.offers):
        if offer[n].ceiling > 0 and has_bit(domain.open, n):
            giants, gainers = giants + (offer[n].ceiling > least), gainers + 1
            if offer[n].copies == 1 and (best < 0 or offer[n].ceiling > offer[best].ceiling):
                best = n
    if best < 0 or domain.problem.depth >= DEEPEST:
        return -1
    return best if gainers == 1 or (giants <= MOST_GIANTS and offer[best].ceiling > least) else -1


cdef double ceiling_without(Problem problem, int giant) noexcept nogil:
    cdef double total = 0
    cdef int n
    for n in range(problem.offers):
        if n != giant:
            total += max(problem.offer[n].ceiling, 0.0) * problem.offer[n].copies
    return total * (1 + problem.offers * DBL_EPSILON)


cdef double count_hyperedges(Problem problem) noexcept nogil:
    """Of the offers with slots. Crews are always priced."""
    cdef double total = 0, ways
    cdef int offer, slot
    if problem.crewed:
        return INFINITY
    for offer in range(problem.offers):
        ways = slot_count(problem, offer) > 0
        for slot in range(problem.first_slot[offer], problem.first_slot[offer + 1]):
            ways *= problem.first_candidate[slot + 1] - problem.first_candidate[slot]
        total += ways
    return total


cdef bint suits_flow(Problem problem) noexcept nogil:
    """Where many arcs join the same two rows, one long step of the simplex passes them all."""
    cdef long arcs = <long>problem.offers + problem.candidates
    return SMALL_FLOW < arcs <= (1L + problem.rows) * (1L + problem.rows) and could_be_flow(problem)


cdef int open_root(Strategy strategy) except -1 nogil:
    """Builds the columns and a first basis. Returns whether the problem is settled on the way."""
    cdef bint few, warm = strategy.start is not None
    strategy.search.relaxation.at_root = True
    if strategy.settings.networks and suits_flow(strategy.problem):
        if strategy.problem.rows > SLOW_FLOW:
            start_greedily(strategy.search)
        if solve_as_flow(strategy.search):
            return True
    strategy.search.relaxation.columns.build()
    if strategy.parent is not None:
        strategy.search.adopt(strategy.parent, &strategy.lineage)
        return False
    few = count_hyperedges(strategy.problem) <= FEW_HYPEREDGES
    if warm:
        strategy.start.load_root(strategy.search)
    elif few:
        strategy.search.relaxation.columns.add_all(strategy.search.relaxation.choice)
    if few and not strategy.problem.slots:
        strategy.search.rounding.take_greedily(False)
    if strategy.problem.rows > SLOW_ROOT or strategy.problem.longest > LONG_BUNDLE:
        start_greedily(strategy.search)
    if strategy.problem.rows > (ESTIMATE_ROWS_LISTED if few else ESTIMATE_ROWS):
        if estimate_prices(strategy.search.relaxation, warm):
            return True
        if strategy.problem.rows > SLOW_ROOT:
            strategy.search.rounding.take_greedily(True)
    strategy.search.relaxation.columns.start_from_prices()
    return False


cdef int solve_as_flow(Search search) except -1 with gil:
    cdef Flows flows = Flows(search.relaxation)
    with nogil:
        return flows.run(search.rounding.allocation)


cdef int start_greedily(Search search) except -1 with gil:
    cdef Greedy greedy = Greedy(search.rounding.allocation, search.worker.pricing)
    with nogil:
        greedy.run()
        return search.incumbent.submit(search.rounding.allocation)


cdef int estimate_prices(Relaxation relaxation, bint warm) except -1 with gil:
    cdef Estimate estimate = Estimate(relaxation)
    with nogil:
        relaxation.columns.follow_domain()
        return estimate.run(warm)
