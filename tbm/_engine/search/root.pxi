# The one way to open a root. Its first prices come from a parent, a warm start, a flow, or from nothing.


cdef double count_hyperedges(Problem problem) noexcept nogil:
    """Of the offers with slots. Crews are always priced, and so are offers with copies."""
    cdef double total = 0, ways
    cdef int offer, slot
    if problem.crewed or problem.repeated:
        return INFINITY
    for offer in range(problem.offers):
        ways = slot_count(problem, offer) > 0
        for slot in range(problem.first_slot[offer], problem.first_slot[offer + 1]):
            ways *= problem.first_candidate[slot + 1] - problem.first_candidate[slot]
        total += ways
    return total


cdef bint suits_flow(Problem problem) noexcept nogil:
    """Where many arcs join the same two rows, one long step of the simplex passes them all."""
    cdef int64_t arcs = <int64_t>problem.offers + problem.candidates
    return SMALL_FLOW < arcs <= (1LL + problem.rows) * (1LL + problem.rows) and could_be_flow(problem)


cdef int open_root(Search search, Search parent, const ParentMap* parent_map, WarmStart start) except -1 nogil:
    """Builds the columns and a first basis. Returns whether the root is closed on the way.

    `parent` and `start` may be None. No heuristic runs for an incumbent that refuses all allocations.
    """
    cdef int rows = search.problem.rows
    cdef bint few, primal = search.incumbent.welfare < INFINITY
    search.bound.at_root = True
    if primal and is_on(NETWORK_SIMPLEX) and suits_flow(search.problem):
        if rows > SLOW_FLOW:
            start_greedily(search)
        if solve_as_flow(search) and search.bound.is_closed():
            return True
    if primal and is_matching(search.problem) and solve_as_matching(search):
        return True
    search.relaxation.columns.build()
    if parent is not None:
        search.adopt(parent, parent_map)
        return False
    few = count_hyperedges(search.problem) <= (FEW_HYPEREDGES if is_on(COLUMN_GENERATION) else MOST_HYPEREDGES)
    if start is not None:
        start.load_root(search)
    elif few:
        search.relaxation.columns.add_all(search.relaxation.choice)
    if primal and few and not search.problem.slots:
        search.rounding.take_greedily(False)
    if primal and (rows > SLOW_ROOT or search.problem.longest > LONG_BUNDLE):
        start_greedily(search)
    if rows > (PDHG_ROWS_LISTED if few else PDHG_ROWS) and search.control.uses(PDHG):
        if run_pdhg(search.relaxation, start is not None) and search.bound.is_closed():
            return True
        if primal and rows > SLOW_ROOT:
            search.rounding.take_greedily(True)
    search.relaxation.columns.start_from_prices()
    return False


cdef int solve_as_flow(Search search) except -1 with gil:
    cdef Flows flows = Flows(search.relaxation)
    with nogil:
        return flows.run(search.rounding.allocation)


cdef int solve_as_matching(Search search) except -1 with gil:
    cdef Matching matching = Matching(search.control)
    with nogil:
        search.control.note(BLOSSOM, 1)
        matching.build(search.problem)
        matching.solve(search.rounding.allocation)
        search.incumbent.submit(search.rounding.allocation, search.worker.pricing, "blossom algorithm")
        search.incumbent.tighten(
            odd_set_bound(&matching.graph, matching.parent, matching.price, matching.arena, search.control)
        )
        return search.incumbent.is_proved()


cdef int start_greedily(Search search) except -1 with gil:
    cdef Greedy greedy = Greedy(search.rounding.allocation, search.worker.pricing)
    if not search.control.uses(GREEDY):
        return False
    with nogil:
        greedy.run()
        return search.incumbent.submit(search.rounding.allocation, search.worker.pricing, "greedy")


cdef int run_pdhg(Relaxation relaxation, bint warm) except -1 with gil:
    cdef Pdhg estimate = Pdhg(relaxation)
    with nogil:
        relaxation.columns.follow_domain()
        return estimate.run(warm)
