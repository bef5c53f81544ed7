# The best choice in the short form: joint * exp(sum of levels) - sum of costs.
#
# That is convex in the two sums, so at the optimum every task's corner is the best for one common slope, which is
# the product term itself and lies between 0 and `joint`. Raising the slope from 0 passes through all such choices.


cdef double sweep(double joint, int size, Corner** at, Corner** last, int* choice) noexcept nogil:
    cdef double product, cost, slope, record = -INFINITY
    cdef int n, moving
    while True:
        product, cost, slope, moving = joint, 0, joint, -1
        for n in range(size):
            product *= at[n].trust
            cost += at[n].cost
            if at[n] < last[n] and at[n][1].slope <= slope:
                slope, moving = at[n][1].slope, n
        if product - cost > record:
            record = product - cost
            for n in range(size):
                choice[n] = at[n].item
        if moving < 0:
            return record
        at[moving] += 1


cdef double long_sweep(double joint, int size, Corner** at, Corner** last, int* choice, Ranked* moves) noexcept nogil:
    """The same, with running sums. `moves` has room for every corner."""
    cdef Sum level = Sum(0, 0), cost = Sum(0, 0)
    cdef double gain, record = -INFINITY
    cdef int n, count = 0, hopeless = 0, best = 0
    cdef Corner* corner
    for n in range(size):
        corner = at[n]
        while corner < last[n] and corner[1].slope <= joint:
            corner += 1
            moves[count] = Ranked(corner.slope, n)
            count += 1
        hopeless += at[n].trust == 0
        add_to(&level, at[n].level if at[n].trust else 0)
        add_to(&cost, at[n].cost)
    sort(moves, count)
    for n in range(count + 1):
        gain = (0 if hopeless else joint * exp(sum_of(level))) - sum_of(cost)
        if gain > record:
            record, best = gain, n
        if n < count:
            corner = at[moves[n].item]
            at[moves[n].item] += 1
            hopeless -= corner.trust == 0
            add_to(&level, -corner.level if corner.trust else 0)
            add_to(&level, corner[1].level)
            add_to(&cost, -corner.cost)
            add_to(&cost, corner[1].cost)
    for n in range(best, count):
        at[moves[n].item] -= 1
    for n in range(size):
        choice[n] = at[n].item
    return record
