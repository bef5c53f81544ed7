# The weights of an allocation's hyperedges, worked out afresh from the problem before the allocation counts.


cdef struct Use:
    # Of one hyperedge, in a problem whose offers with slots have copies, each of which may take another.
    int offer
    int times
    const int* choice


cdef inline bint is_hyperedge(Problem problem, int offer, const int* choice) noexcept nogil:
    cdef int n
    for n in range(slot_count(problem, offer)):
        if problem.candidate[choice[n]].slot != problem.first_slot[offer] + n:
            return False
    return has_proper_crews(problem, offer, choice)


cdef bint reweigh(Allocation allocation, Pricing pricing) noexcept nogil:
    """Returns whether any weight was wrong. An offer whose choice is no hyperedge gets a count that no check passes."""
    cdef const int* choice
    cdef int offer
    cdef double weight
    cdef bint wrong = False
    for offer in range(allocation.problem.offers):
        if allocation.count[offer] and slot_count(allocation.problem, offer):
            choice = allocation.choice + allocation.problem.first_slot[offer]
            if not is_hyperedge(allocation.problem, offer, choice):
                allocation.count[offer] = -1
                return True
            weight = pricing.weight(allocation.problem, offer, choice)
            wrong |= weight != allocation.weight[offer]
            allocation.weight[offer] = weight
    return wrong


cdef double weigh_uses(Allocation counts, const Use* uses, int count, Domain domain, Pricing pricing) noexcept nogil:
    """Their welfare, or minus infinity unless they are an allocation within the domain. `counts` gets their sums."""
    cdef Sum total = Sum(0, 0)
    cdef int n, slot
    counts.clear()
    counts.served = 0
    for n in range(count):
        if uses[n].times < 1 or not is_hyperedge(domain.problem, uses[n].offer, uses[n].choice):
            return -INFINITY
        for slot in range(slot_count(domain.problem, uses[n].offer)):
            if not domain.usable[uses[n].choice[slot]]:
                return -INFINITY
        counts.serve(uses[n].offer, uses[n].choice, pricing.weight(domain.problem, uses[n].offer, uses[n].choice))
        counts.change(uses[n].offer, uses[n].times)
        counts.served = max(counts.served, domain.problem.offer[uses[n].offer].value)
        add_to(&total, uses[n].times * counts.weight[uses[n].offer])
    return sum_of(total) if domain.contains(counts.count, counts.choice) and counts.keeps_rows() else -INFINITY


cdef double weigh_changes(
    Allocation changed, Allocation base, const Use* changes, int count, Pricing pricing
) noexcept nogil:
    """The welfare of the base with these changes made in turn, or minus infinity unless that is an allocation.

    The base has been weighed and added up, but may break rows. A change of negative `times` needs no choice.
    """
    cdef Sum total = base.total
    cdef bint rescaled = False
    cdef int n, offer
    invariant(not base.problem.wide, "the usage of a base that breaks rows is exact")
    changed.copy(base)
    for n in range(count):
        offer = changes[n].offer
        if not 0 <= changed.count[offer] + changes[n].times <= base.problem.offer[offer].copies:
            return -INFINITY
        if changes[n].times > 0 and slot_count(base.problem, offer):
            if changed.count[offer] or not is_hyperedge(base.problem, offer, changes[n].choice):
                return -INFINITY
            changed.serve(offer, changes[n].choice, pricing.weight(base.problem, offer, changes[n].choice))
        add_to(&total, -changed.count[offer] * changed.weight_of(offer))
        changed.change(offer, changes[n].times)
        add_to(&total, changed.count[offer] * changed.weight_of(offer))
        rescaled |= base.problem.offer[offer].value >= base.served
    changed.served = 0 if rescaled else base.served
    for offer in range(base.problem.offers if rescaled else 0):
        changed.served = max(changed.served, base.problem.offer[offer].value if changed.count[offer] else 0)
    if not changed.keeps_rows():
        return -INFINITY
    invariant(not CHECKED or agrees_with_check(changed, sum_of(total), pricing), "a check by difference is right")
    return sum_of(total)


cdef bint agrees_with_check(Allocation allocation, double welfare, Pricing pricing) noexcept nogil:
    cdef double served = allocation.served, rounding = 2 * DBL_EPSILON * fabs(welfare) + 1e-24 * allocation.served
    if reweigh(allocation, pricing):
        return False
    return fabs(allocation.welfare() - welfare) <= rounding and served == allocation.served
