# Valuations that can be served several times, each time by other performers.
#
# Such a valuation is a hub, which says how often it is served, and an offer with copies for each hyperedge that is
# worth having. Among many, a survey finds those. For the survey itself it is one offer with slots and copies.

cdef enum Way:
    AS_ONE  # it is served once at the most, or has one hyperedge
    IN_FULL
    FROM_GRAPH  # in full, as a graph lists its crews
    SURVEYED


cdef Way way_of(Statement statement, int valuation) noexcept nogil:
    cdef bint backed = backups_of(statement.shape, valuation)
    cdef double ways
    if backed and statement.flat.listed:
        return FROM_GRAPH
    if statement.twins.copies[valuation] == 1 or statement.is_spread(valuation):
        return AS_ONE
    ways = statement.ways(valuation)
    if backed:
        return SURVEYED
    if ways == 1:
        return AS_ONE
    if ways <= statement.settings.unsurveyed or statement.twins.is_merged(valuation):
        return IN_FULL
    return IN_FULL if tasks_in(statement.shape, valuation) == 1 else SURVEYED


cdef size_t followers(Statement statement, int valuation, Way way) noexcept nogil:
    """The offers that come after its hub."""
    if way == SURVEYED:
        return 0 if statement.shortlist == NULL else statement.shortlist.count[valuation]
    if way == FROM_GRAPH:
        return statement.flat.first_hyperedge[valuation + 1] - statement.flat.first_hyperedge[valuation]
    return <size_t>statement.ways(valuation) if way == IN_FULL else 0


cdef int write_repeated(Statement statement, int valuation, Way way) except -1 nogil:
    cdef int hub = statement.row_named(statement.first_hub + valuation, 0, 0), n
    cdef const Listed* listed
    statement.problem.add_term(hub, -1)
    statement.finish(Meaning(HUB, valuation, 0, NULL), 0, NULL, NULL)
    if way == SURVEYED:  # an earlier solve's hints about it are for the survey
        statement.problem.offer[statement.problem.offers - 1].origin = -1
    if way == IN_FULL:
        return write_in_full(statement, valuation, hub)
    if way == FROM_GRAPH:
        return write_from_graph(statement, valuation, hub)
    n = statement.shortlist.latest[valuation]
    while n >= 0:
        listed = statement.shortlist.listed + n
        write_hyperedge(statement, valuation, hub, listed.draws, listed.count, NULL)
        n = listed.earlier
    return 0


cdef int write_hyperedge(
    Statement statement, int valuation, int hub, const Draw* draws, int count, const double* given
) except -1 nogil:
    """`given` is its expected value, if that is known."""
    cdef double weight = statement.pricing.value_of_draws(valuation, draws, count) if given == NULL else given[0]
    cdef Candidate candidate
    cdef int n
    statement.problem.add_term(hub, 1)
    for n in range(count):
        candidate = statement.candidate_for(draws[n].entry, draws[n].source)
        weight -= candidate.cost
        if candidate.row != NO_ROW:
            statement.problem.add_term(candidate.row, 1)
    return statement.finish(Meaning(HYPEREDGE, valuation, count, draws), weight, NULL, NULL)


cdef int write_in_full(Statement statement, int valuation, int hub) except -1 nogil:
    cdef int first = statement.shape.start[valuation], size = tasks_in(statement.shape, valuation), way, rest, n
    cdef int ways = <int>statement.ways(valuation)
    cdef Draw* draws = <Draw*>statement.problem.arena.raw(<size_t>ways * size * sizeof(Draw))
    for way in range(ways):
        rest = way
        for n in range(size):
            draws[n] = Draw(first + n, statement.option(first + n, rest % statement.options(first + n)))
            rest //= statement.options(first + n)
        write_hyperedge(statement, valuation, hub, draws, size, NULL)
        draws += size
    return 0


cdef int write_from_graph(Statement statement, int valuation, int hub) except -1 nogil:
    """Those whose bids can all win. In a graph each slice is a pool."""
    cdef int most = tasks_in(statement.shape, valuation) * (1 + backups_of(statement.shape, valuation))
    cdef int* entry_of = statement.twins.entry_of
    cdef int* slices = statement.problem.arena.ints(most)
    cdef int words = statement.flat.words, hyperedge, count, n, slice
    cdef Draw* draws
    statement.twins.look_at(valuation)
    for hyperedge in range(statement.flat.first_hyperedge[valuation], statement.flat.first_hyperedge[valuation + 1]):
        count = list_bits(statement.flat.slices + <size_t>hyperedge * words, words, slices)
        for n in range(count):
            slice = statement.shape.first_slice + slices[n]
            if statement.folds.pools.pool[slice] < 0:
                break
            statement.order[n] = Ranked(entry_of[statement.shape.task[slice]], slice)
        else:
            sort(statement.order, count)
            draws = <Draw*>statement.problem.arena.raw(count * sizeof(Draw))
            for n in range(count):
                draws[n] = Draw(<int>statement.order[n].key, statement.order[n].item)
            write_hyperedge(statement, valuation, hub, draws, count, statement.flat.weight + hyperedge)
        statement.pricing.control.spend(words + 10)
    return 0
