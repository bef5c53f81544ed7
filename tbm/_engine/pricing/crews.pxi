# The crews for one task that can be best at given prices: the lower convex hull of (chance of success, cost).
#
# One more member scales every crew's chance of failure by the same factor, and adds the same cost. Such a map keeps
# hulls. So the hull of the crews of one size, among the first members, comes from two hulls without the last of them.
# The map only makes slopes steeper, so a corner that is too steep to pay stays so whoever joins it.

cdef enum:
    LARGEST_CREW = 4


cdef struct Crew:
    double failure
    double cost
    double slope  # of the hull up to it
    int member[LARGEST_CREW]  # candidates, besides those that the domain forces; -1 after the last


@cython.final
@cython.no_gc
cdef class CrewPricer:
    cdef Arena arena
    cdef Control control
    cdef Crew* hull[LARGEST_CREW + 2]  # by the number of members, and one to write to
    cdef int corners[LARGEST_CREW + 2]
    cdef int room
    cdef double flattest, steepest  # what a unit of chance can be worth
    cdef double magnitude  # of the costs that cancel within a crew
    # The hulls of an offer's tasks, end to end, as candidates that have no row.
    cdef Crew* crew
    cdef Candidate* candidate
    cdef char* usable
    cdef int count, found_room

    def __init__(self, Arena arena, Control control):
        self.arena, self.control = arena, control

    cdef void begin(self, const Form* form) noexcept nogil:
        self.count, self.magnitude, self.steepest = 0, 0, 2 * form.ceiling
        self.flattest = 0 if form.parts == NULL or form.parts.rising else -self.steepest

    cdef int add_task(
        self, Problem problem, int first, int end, int largest, const double* price, const char* usable, int* choice
    ) except -1 nogil:
        """Of these slots. `choice` gets the forced members, and nobody elsewhere. False if there is no crew."""
        cdef const Candidate* candidate = problem.candidate
        cdef Crew forced
        cdef int slot, n, size, places = largest, seen = 0
        cdef double cost, lowest = 0
        forced.failure, forced.cost, forced.slope = 1, 0, 0
        memset(forced.member, -1, sizeof(forced.member))
        for slot in range(first, end):
            n = choice[slot - first] = nobody_in(problem, slot)
            if n < 0 or not usable[n]:
                n = choice[slot - first] = member_in(problem, slot)
                if n < 0 or not usable[n] or not places:
                    return False
                cost, places = candidate[n].cost + price[candidate[n].row], places - 1
                forced.failure, forced.cost = forced.failure * (1 - candidate[n].trust), forced.cost + cost
                lowest = min(lowest, cost)
        memset(self.corners, 0, sizeof(self.corners))
        self.make_room(1)
        self.hull[0][0], self.corners[0] = forced, 1
        for slot in range(first, end if places else 0):
            n = member_in(problem, slot)
            if n >= 0 and usable[n] and choice[slot - first] != n:
                cost, seen = candidate[n].cost + price[candidate[n].row], seen + 1
                lowest = min(lowest, cost)
                for size in reversed(range(min(places, seen))):
                    self.merge(size + 1, size, n, 1 - candidate[n].trust, cost)
        self.corners[0] = places < largest  # a crew is never empty
        for size in range(1, min(places, seen) + 1):
            self.merge(0, size, -1, 1, 0)
        self.magnitude -= 2 * largest * lowest
        return self.hand_over()

    cdef inline int make_room(self, int corners) except -1 nogil:
        cdef int size
        if corners > self.room:
            self.room = narrow(2 * <size_t>corners + 16)
            for size in range(LARGEST_CREW + 2):
                self.arena.grow(&self.hull[size], sizeof(Crew), self.corners[size], self.room)
        return 0

    cdef int merge(self, int target, int size, int member, double failure, double cost) except -1 nogil:
        """Adds to one hull the crews of another, each with this member if there is one. In a tie the old crew stays."""
        self.make_room(self.corners[target] + self.corners[size])
        cdef const Crew* old = self.hull[target]
        cdef const Crew* old_end = old + self.corners[target]
        cdef const Crew* new = self.hull[size]
        cdef const Crew* new_end = new + self.corners[size]
        cdef Crew* base = self.hull[LARGEST_CREW + 1]
        cdef Crew* top = base - 1
        cdef Crew crew
        while old < old_end or new < new_end:
            if new == new_end or (old < old_end and old.failure >= new.failure * failure):
                crew, old = old[0], old + 1
            else:
                crew, new = new[0], new + 1
                crew.failure, crew.cost = crew.failure * failure, crew.cost + cost
                if member >= 0:
                    crew.member[size] = member
            top = self.extend(base, top, &crew)
        self.control.spend(15 * (self.corners[target] + self.corners[size]))
        self.hull[target], self.hull[LARGEST_CREW + 1], self.corners[target] = base, self.hull[target], top + 1 - base
        return 0

    cdef inline Crew* extend(self, Crew* base, Crew* top, Crew* crew) noexcept nogil:
        """Returns the hull's last corner."""
        cdef double slope
        if top >= base and crew.cost - top.cost >= self.steepest * (top.failure - crew.failure):
            return top
        crew.slope = self.flattest
        while top >= base:
            if top.failure > crew.failure:
                slope = (crew.cost - top.cost) / (top.failure - crew.failure)
                if slope > top.slope:
                    crew.slope = slope
                    break
            top -= 1
        top[1] = crew[0]
        return top + 1

    cdef int hand_over(self) except -1 nogil:
        cdef const Crew* crew
        cdef int n
        if self.count + self.corners[0] > self.found_room:
            self.found_room = narrow(2 * <size_t>(self.count + self.corners[0]))
            self.arena.grow(&self.crew, sizeof(Crew), self.count, self.found_room)
            self.arena.grow(&self.candidate, sizeof(Candidate), self.count, self.found_room)
            self.usable = <char*>memset(self.arena.raw(self.found_room), True, self.found_room)
        for n in range(self.corners[0]):
            crew = self.hull[0] + n
            self.crew[self.count] = crew[0]
            self.candidate[self.count] = Candidate(NO_ROW, 0, 0, 0, 1 - crew.failure, log(1 - crew.failure), crew.cost)
            self.count += 1
        return self.corners[0] > 0

    cdef void hire(self, Problem problem, int offer, int crew, int* choice) noexcept nogil:
        """Puts the members of a crew that was found into the offer's hyperedge."""
        cdef const int* member = self.crew[crew].member
        cdef int n = 0
        while n < LARGEST_CREW and member[n] >= 0:
            choice[problem.candidate[member[n]].slot - problem.first_slot[offer]] = member[n]
            n += 1
