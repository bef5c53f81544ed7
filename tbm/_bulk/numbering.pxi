# Names to numbers. `_model/numbered/layout.py` says what the numbers mean.


cdef int number_pairs(const int* left, const int* right, int count, int first, int* out) except -1:
    """Numbers the distinct pairs from `first`, in the order in which they appear, and returns the next number.

    A pair whose right half is -1 gets -1.
    """
    cdef list kept = []
    cdef uint64_t size = 2 * <uint64_t>count + 1, place
    cdef int* seen = scratch(kept, size)
    cdef int n
    memset(seen, -1, size * sizeof(int))
    for n in range(count):
        out[n] = -1
        if right[n] < 0:
            continue
        place = (<uint64_t>left[n] * 0x9E3779B97F4A7C15ULL) ^ <uint64_t>right[n]
        place = ((place * 0xD6E8FEB86659FD93ULL) >> 32) * size >> 32
        while seen[place] >= 0 and (left[seen[place]] != left[n] or right[seen[place]] != right[n]):
            place = (place + 1) % size
        if seen[place] < 0:
            seen[place], out[n] = n, first
            first += 1
        else:
            out[n] = out[seen[place]]
    return first


def number_offers(tuple names, tuple bundles, tuple groups, int valuations):
    """The numbers of agents, requesters, performers and tasks, the count of keys, and arrays."""
    cdef dict agents = {}, requesters = {}, performers = {}, tasks = {}, group_names = {}
    cdef list made = [], kept = []
    cdef int offers = len(names), entries = sum(map(len, bundles)), offer, entry = 0, n
    cdef int* start = new_ints(made, offers + 1)
    cdef int* agent = new_ints(made, offers)
    cdef int* group = new_ints(made, offers)
    cdef int* owner = new_ints(made, entries)
    cdef int* task = new_ints(made, entries)
    cdef int* key = new_ints(made, entries)
    cdef int* in_role = scratch(kept, 2 * (<Py_ssize_t>offers + entries))  # by offer: its requester, or its performer
    cdef int* group_name = in_role + offers
    cdef int* who = group_name + offers  # `in_role`, by entry
    cdef int* renumbered = who + entries
    for offer in range(offers):
        start[offer], agent[offer] = entry, number_of(agents, names[offer])
        in_role[offer] = number_of(requesters if offer < valuations else performers, names[offer])
        group_name[offer] = -1 if groups[offer] is None else number_of(group_names, groups[offer])
        for name in <tuple?>bundles[offer]:
            owner[entry], task[entry], who[entry] = offer, number_of(tasks, name), in_role[offer]
            entry += 1
    start[offers] = entries

    # The supplies are numbered as they appear, and then sorted by task, stably.
    cdef int wants = start[valuations], task_count = len(tasks)
    cdef int supplies = number_pairs(who + wants, task + wants, entries - wants, 0, key + wants)
    cdef int* first_supply = new_ints(made, task_count + 1)
    cdef int* supply_task = new_ints(made, supplies)
    cdef int* supply_performer = new_ints(made, supplies)
    memset(first_supply, 0, (task_count + 1) * sizeof(int))
    for entry in range(wants, entries):
        renumbered[key[entry]] = entry
    for n in range(supplies):
        first_supply[task[renumbered[n]]] += 1
    for n in range(task_count):
        first_supply[n + 1] += first_supply[n]
    for n in reversed(range(supplies)):
        entry = renumbered[n]
        first_supply[task[entry]] -= 1
        renumbered[n] = first_supply[task[entry]]
        supply_task[renumbered[n]], supply_performer[renumbered[n]] = task[entry], who[entry]
    for entry in range(wants, entries):
        key[entry] = renumbered[key[entry]]

    cdef int keys = number_pairs(who, task, wants, supplies, key)
    keys = number_pairs(in_role, group_name, valuations, keys, group)
    keys = number_pairs(in_role + valuations, group_name + valuations, offers - valuations, keys, group + valuations)
    return agents, requesters, performers, tasks, keys, made


def number_lines(layout, dict views):
    """The count of figures, and arrays: each want's line, and each line's view, task and first figure.

    The last is of no use if the count is past what an int holds.
    """
    arrays = layout.arrays
    cdef list made = [], kept = []
    cdef tuple requesters = layout.wanted.agents
    cdef const int* start = ints(arrays.start)
    cdef const int* task = ints(arrays.task)
    cdef const int* first_supply = ints(arrays.first_supply)
    cdef int wants = start[len(requesters)], valuation, entry, own, n
    cdef int* line = new_ints(made, wants)
    cdef int* view = scratch(kept, 2 * <Py_ssize_t>wants)
    cdef int* needed = view + wants  # the task, or -1 in a valuation that cannot be served
    cdef bint servable
    for valuation in range(len(requesters)):
        own, servable = views.get(requesters[valuation], -1), True
        for entry in range(start[valuation], start[valuation + 1]):
            servable &= first_supply[task[entry] + 1] > first_supply[task[entry]]
        for entry in range(start[valuation], start[valuation + 1]):
            view[entry], needed[entry] = own, task[entry] if servable else -1

    cdef int lines = number_pairs(view, needed, wants, 0, line)
    cdef int* line_view = new_ints(made, lines)
    cdef int* line_task = new_ints(made, lines)
    cdef int* line_start = new_ints(made, lines + 1)
    cdef int64_t figures = 0
    for entry in range(wants):
        if line[entry] >= 0:
            line_view[line[entry]], line_task[line[entry]] = view[entry], task[entry]
    line_start[0] = 0
    for n in range(lines):
        figures += first_supply[line_task[n] + 1] - first_supply[line_task[n]]
        line_start[n + 1] = <int>figures
    return figures, made


def places_in(layout, lines, Py_ssize_t per_view, Py_ssize_t per_performer, Py_ssize_t per_task):
    """Each figure's place in a flat array with these steps. View -1 must come with a step of 0."""
    cdef const int* first_supply = ints(layout.first_supply)
    cdef const int* performer = ints(layout.supply_performer)
    cdef const int* view = ints(lines.line_view)
    cdef const int* task = ints(lines.line_task)
    cdef const int* start = ints(lines.start)
    cdef int count = len(lines.line_task), line, supply
    places = empty(start[count], np.intp)
    cdef Py_ssize_t* out = <Py_ssize_t*>data(places, sizeof(Py_ssize_t))
    for line in range(count):
        for supply in range(first_supply[task[line]], first_supply[task[line] + 1]):
            out[0] = view[line] * per_view + performer[supply] * per_performer + task[line] * per_task
            out += 1
    return places
