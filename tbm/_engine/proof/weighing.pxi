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
