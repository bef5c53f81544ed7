# Ends the writing of an offer. Its hyperedges keep their weights and rows, in the shape that is quickest to price.


cdef int end_offer(Problem problem, Offer offer, Pricing pricing) except -1 nogil:
    """Gives the offer its simplest shape: no form where trust makes no difference, no slots where no choice."""
    cdef int first = problem.first_slot[problem.offers], size = problem.slots - first, n
    cdef Candidate* candidate = problem.candidate
    cdef bint even = not problem.listed or not problem.has_choice()
    for n in range(first, problem.slots):
        even &= candidate[problem.first_candidate[n]].trust == candidate[problem.first_candidate[n + 1] - 1].trust
    even &= size > 1 or not problem.has_choice()  # a lone slot's candidates come in any order
    if offer.crews != NULL:
        if not problem.has_choice():
            offer.weight += pricing.expected(&offer, candidate, problem.first_candidate + first, size)
            offer.form, offer.crews = NULL, NULL
        problem.crewed |= offer.crews != NULL
    elif offer.form != NULL and (even or size == 1):
        if even:
            offer.weight += pricing.expected(&offer, candidate, problem.first_candidate + first, size)
        for n in range(problem.first_candidate[first], problem.candidates):
            if not even:
                candidate[n].cost -= pricing.expected(&offer, candidate, &n, 1)
            candidate[n].trust = 0
        offer.form = NULL
    if not problem.has_choice():
        for n in range(problem.first_candidate[first], problem.candidates):
            offer.weight -= candidate[n].cost
            if candidate[n].row != NO_ROW:
                problem.add_term(candidate[n].row, 1)
        problem.slots, problem.candidates = first, problem.first_candidate[first]
    problem.add_offer(offer)
    return pricing.control.spend(30 + 10 * (problem.candidates - problem.first_candidate[first] + size))
