# Valuations that can be served several times, each time by other performers.
#
# Such a valuation is a total, which says how often it is served, and an offer with copies for each hyperedge that is
# worth having. Among many, `column_enumeration` finds those, and for it the valuation is one offer with slots.
# Any valuation can be stated like this, and cuts and branching then speak of who serves it.


cdef enum Way:
    AS_ONE  # it is served once at the most, or has one hyperedge
    IN_FULL
    FROM_GRAPH  # in full, as a graph lists its crews
    ENUMERATED


cdef Way way_of(Formulation formulation, int valuation) noexcept nogil:
    cdef bint backed = backups_of(formulation.shape, valuation)
    cdef double ways
    if backed and formulation.flat.listed:
        return FROM_GRAPH
    if (formulation.symmetry.copies[valuation] == 1 and not formulation.listing) or formulation.is_separable(valuation):
        return AS_ONE
    ways = formulation.ways(valuation)
    if backed:
        return ENUMERATED
    if ways == 1:
        return AS_ONE
    if ways <= formulation.settings.listed_in_full * (RIVAL_LISTING if formulation.listing else 1):
        return IN_FULL
    if formulation.symmetry.is_merged(valuation):
        return IN_FULL
    return IN_FULL if tasks_in(formulation.shape, valuation) == 1 else ENUMERATED


cdef size_t followers(Formulation formulation, int valuation, Way way) noexcept nogil:
    """The offers that come after its total."""
    if way == ENUMERATED:
        return 0 if formulation.shortlist == NULL else formulation.shortlist.count[valuation]
    if way == FROM_GRAPH:
        return formulation.flat.first_hyperedge[valuation + 1] - formulation.flat.first_hyperedge[valuation]
    return <size_t>formulation.ways(valuation) if way == IN_FULL else 0


cdef int write_repeated(Formulation formulation, int valuation, Way way) except -1 nogil:
    cdef int total = formulation.row_named(formulation.first_total + valuation, 0, 0), n
    cdef const Listed* listed
    formulation.problem.add_term(total, -1)
    formulation.finish(Meaning(TOTAL, valuation, 0, NULL), 0, NULL, NULL)
    if way == ENUMERATED:  # an earlier solve's hints about it are for the enumeration
        formulation.problem.offer[formulation.problem.offers - 1].origin = -1
    if way == IN_FULL:
        return write_in_full(formulation, valuation, total)
    if way == FROM_GRAPH:
        return write_from_graph(formulation, valuation, total)
    n = formulation.shortlist.latest[valuation]
    while n >= 0:
        listed = formulation.shortlist.listed + n
        write_hyperedge(formulation, valuation, total, listed.draws, listed.count, NULL)
        n = listed.earlier
    return 0


cdef int write_hyperedge(
    Formulation formulation, int valuation, int total, const Draw* draws, int count, const double* given
) except -1 nogil:
    """`given` is its expected value, if that is known."""
    cdef double weight = formulation.pricing.value_of_draws(valuation, draws, count) if given == NULL else given[0]
    cdef Candidate candidate
    cdef int n
    formulation.problem.add_term(total, 1)
    for n in range(count):
        candidate = formulation.candidate_for(draws[n].entry, draws[n].source)
        weight -= candidate.cost
        if candidate.row != NO_ROW:
            formulation.problem.add_term(candidate.row, 1)
    return formulation.finish(Meaning(HYPEREDGE, valuation, count, draws), weight, NULL, NULL)


cdef int write_in_full(Formulation formulation, int valuation, int total) except -1 nogil:
    cdef int first = formulation.shape.start[valuation], size = tasks_in(formulation.shape, valuation), way, rest, n
    cdef int ways = <int>formulation.ways(valuation)
    cdef Draw* draws = <Draw*>formulation.problem.arena.raw(<size_t>ways * size * sizeof(Draw))
    for way in range(ways):
        rest = way
        for n in range(size):
            draws[n] = Draw(first + n, formulation.option(first + n, rest % formulation.options(first + n)))
            rest //= formulation.options(first + n)
        write_hyperedge(formulation, valuation, total, draws, size, NULL)
        draws += size
    return 0


cdef int write_from_graph(Formulation formulation, int valuation, int total) except -1 nogil:
    """Those whose bids can all win. In a graph each slice is a pool."""
    cdef int most = tasks_in(formulation.shape, valuation) * (1 + backups_of(formulation.shape, valuation))
    cdef int* entry_of = formulation.symmetry.entry_of
    cdef int* slices = formulation.problem.arena.ints(most)
    cdef int words = formulation.flat.words, hyperedge, count, n, slice
    cdef Draw* draws
    formulation.symmetry.look_at(valuation)
    for hyperedge in range(
        formulation.flat.first_hyperedge[valuation], formulation.flat.first_hyperedge[valuation + 1]
    ):
        count = list_bits(formulation.flat.slices + <size_t>hyperedge * words, words, slices)
        for n in range(count):
            slice = formulation.shape.first_slice + slices[n]
            if formulation.substitution.pools.pool[slice] < 0:
                break
            formulation.order[n] = Ranked(entry_of[formulation.shape.task[slice]], slice)
        else:
            sort(formulation.order, count)
            draws = <Draw*>formulation.problem.arena.raw(count * sizeof(Draw))
            for n in range(count):
                draws[n] = Draw(<int>formulation.order[n].key, formulation.order[n].item)
            write_hyperedge(formulation, valuation, total, draws, count, formulation.flat.weight + hyperedge)
        formulation.pricing.control.spend(words + 10)
    return 0
