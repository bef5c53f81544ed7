# Which offers can win at all, and which sources of a task are interchangeable.


@cython.final
cdef class Pools:
    # A source is a supply, or a slice where hyperedges are listed. A pool goes by the number of its first source.
    cdef Arena arena
    cdef Control control
    cdef Flat flat
    cdef Shape shape
    cdef int sources
    cdef char* live  # offer -> whether it can be part of an allocation
    cdef int* wanted  # task -> live valuations that name it
    cdef Lists entries  # task -> the entries that name it, live or not
    cdef Lists of_task  # task -> its pools
    cdef int* pool  # source -> its pool, or -1 if nobody can use it

    def __init__(self, Flat flat, Arena arena, Control control):
        self.flat, self.shape, self.arena, self.control = flat, flat.shape, arena, control

    cdef int source(self, int entry) noexcept nogil:
        """The source behind a bid's entry."""
        return entry - self.shape.first_slice if self.flat.listed else self.shape.key[entry]

    cdef int first_of(self, int task) noexcept nogil:
        return self.of_task.item[self.of_task.start[task]]

    cdef bint has_choice(self, int valuation) noexcept nogil:
        cdef int entry
        for entry in range(self.shape.start[valuation], self.shape.start[valuation + 1]):
            if length(&self.of_task, self.shape.task[entry]) > 1:
                return True
        return False

    cdef int build(self, bint free_disposal) except -1 nogil:
        cdef int tasks = self.shape.tasks, first_slice = self.shape.first_slice
        cdef int task, n, entry, source, count
        self.sources = self.shape.entries - first_slice if self.flat.listed else self.shape.first_supply[tasks]
        self.arena.group(&self.entries, tasks, self.shape.task, NULL, self.shape.entries)
        self.drop_unservable(free_disposal)

        cdef int* task_of_pool = self.arena.filled(self.sources, -1)
        cdef int* lines = self.arena.ints(self.shape.lines)
        cdef char* seen = self.arena.flags(self.shape.lines)
        cdef int* table = self.arena.ints(2 * self.sources)
        self.pool = self.arena.filled(self.sources, -1)
        for task in range(tasks):
            if not self.wanted[task]:
                continue
            count = 0
            for n in range(self.entries.start[task], self.entries.start[task + 1]):
                entry = self.entries.item[n]
                if not self.live[self.shape.owner[entry]]:
                    continue
                if entry >= first_slice:
                    source = self.source(entry)
                    self.pool[source], task_of_pool[source] = source, task
                elif not seen[self.shape.line[entry]]:
                    seen[self.shape.line[entry]] = True
                    lines[count] = self.shape.line_start[self.shape.line[entry]]
                    count += 1
            # Listed weights may depend on the bid, so their slices stay apart.
            if not self.flat.listed:
                self.merge_equals(task, lines, count, table)
            self.control.spend(length(&self.entries, task))
        for source in range(self.sources):
            if self.pool[source] != source:
                task_of_pool[source] = -1
        return self.arena.group(&self.of_task, tasks, task_of_pool, NULL, self.sources)

    cdef int drop_unservable(self, bint free_disposal) except -1 nogil:
        """Drops a valuation with a task that nobody offers, and a bid with a slice that could go nowhere.

        Under free disposal a bid goes only if none of its slices is wanted: it could but add cost.
        """
        cdef int offers = self.shape.offers, valuations = self.shape.valuations
        cdef int* offered = self.arena.ints(self.shape.tasks)
        cdef int* idle = self.arena.ints(offers)
        cdef int* closed = self.arena.ints(self.shape.tasks)
        cdef int* counts
        cdef int offer, entry, task, n, pending = 0
        self.wanted = self.arena.ints(self.shape.tasks)
        self.live = self.arena.flags(offers)
        for offer in range(offers):
            if self.shape.agent[offer] != self.flat.absent:
                self.live[offer] = True
                counts = self.wanted if offer < valuations else offered
                for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    counts[self.shape.task[entry]] += 1
        for task in range(self.shape.tasks):
            if not (offered[task] and self.wanted[task]):
                closed[pending] = task
                pending += 1
        while pending:
            pending -= 1
            task = closed[pending]
            for n in range(self.entries.start[task], self.entries.start[task + 1]):
                offer = self.shape.owner[self.entries.item[n]]
                idle[offer] += 1
                if not self.live[offer]:
                    continue
                if free_disposal and offer >= valuations:
                    if idle[offer] < self.shape.start[offer + 1] - self.shape.start[offer]:
                        continue
                self.live[offer] = False
                counts = self.wanted if offer < valuations else offered
                for entry in range(self.shape.start[offer], self.shape.start[offer + 1]):
                    if counts[self.shape.task[entry]] == 1:
                        if offered[self.shape.task[entry]] and self.wanted[self.shape.task[entry]]:
                            closed[pending] = self.shape.task[entry]
                            pending += 1
                    counts[self.shape.task[entry]] -= 1
            self.control.spend(length(&self.entries, task))
        return 0

    cdef int merge_equals(self, int task, int* lines, int count, int* table) except -1 nogil:
        """Pools the supplies that every requester trusts alike: swapping two of them changes no weight."""
        cdef int first = self.shape.first_supply[task]
        cdef int supplies = self.shape.first_supply[task + 1] - first
        cdef const double* trust = self.flat.trust
        cdef word digest, bits
        cdef int supply, place, n
        for place in range(2 * supplies):
            table[place] = -1
        for supply in range(supplies):
            if self.pool[first + supply] < 0:
                continue
            digest = 0
            for n in range(count):
                memcpy(&bits, &trust[lines[n] + supply], sizeof(word))
                digest = (digest ^ bits ^ (digest >> 29)) * 0x9E3779B97F4A7C15ULL
            place = <int>(((digest >> 32) * 2 * supplies) >> 32)
            while table[place] >= 0:
                n = 0
                while n < count and trust[lines[n] + supply] == trust[lines[n] + table[place]]:
                    n += 1
                if n == count:
                    break
                place = (place + 1) % (2 * supplies)
            if table[place] < 0:
                table[place] = supply
            self.pool[first + supply] = first + table[place]
            self.control.spend(4 * count)
        return 0
