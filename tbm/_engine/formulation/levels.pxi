# Nested levels of trust, as in the covering form of facility location (Cornuejols, Nemhauser and Wolsey, 1980).
#
# Under free disposal, a task's only valuation is best served by the most trusted slices there are. So each pool has
# a variable for how often it is served at least that well, which gains the step from the next pool's weight, and a row
# that holds it within the slices of that pool and all better ones. The last is the valuation itself. Cuts and
# branching can then speak of who covers the task. Nothing but its copies may limit the valuation: the levels do not
# wait for it, and it is served as often as the highest of them says. All count in lots of the common divisor of those
# copies and the quantities, of which the best number of servings is a multiple.


cdef int write_levels(Formulation formulation, int valuation) except -1 nogil:
    cdef int entry = formulation.shape.start[valuation], count = formulation.sort_options(entry, True), n
    cdef int lot = formulation.substitution.lot[formulation.shape.task[entry]]
    cdef double* values = formulation.problem.terms.value
    cdef Offer* offers = formulation.problem.offer
    cdef double below = 0, weight
    for n in range(formulation.problem.terms.start[formulation.problem.offers], formulation.problem.written):
        values[n] *= lot
    for n in range(count):
        weight = formulation.share_of(entry, formulation.order[n].item)
        formulation.problem.add_term(formulation.pool_row(formulation.order[n].item), 1)
        formulation.finish(Meaning(LEVEL, valuation, lot, NULL), lot * (weight - below), NULL, NULL)
        offers[formulation.problem.offers - 1].copies //= lot
        below = weight
    return 0


cdef void give_to_levels(Formulation formulation, int slice) noexcept nogil:
    """To that of its own pool, and those below it."""
    cdef int task = formulation.shape.task[slice], entry = formulation.substitution.taker[task], n, pool
    cdef int lots = quantity_of(formulation.shape, slice) // formulation.substitution.lot[task]
    cdef int own = formulation.substitution.pools.pool[slice]
    for n in range(formulation.sort_options(entry, True)):
        pool = formulation.order[n].item
        formulation.problem.add_term(formulation.pool_row(pool), -lots)
        if pool == own:
            break
