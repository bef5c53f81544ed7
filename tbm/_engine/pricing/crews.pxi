# The crews for one task that can be best at given prices: the lower convex hull of (chance of success, cost).
#
# One more member scales every crew's chance of failure by the same factor, and adds the same cost. Such a map keeps
# hulls. So the hull of the crews of one size, among the first members, comes from two hulls without the last of them.
# The map only makes slopes steeper, so a corner that is too steep to pay stays so whoever joins it.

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
    cdef Crew* applicant  # each usable member that is not forced, as a crew of one. In place of a second member it
    # has its own place, or -1 once it is in a layer
    cdef int applicants, applicant_room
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
        self.count, self.magnitude, self.steepest = 0, 0, form.ceiling
        self.flattest = 0 if form.parts == NULL or form.parts.rising else -self.steepest

    cdef int add_task(
        self, Problem problem, int first, int end, int largest, const double* price, const char* usable, int* choice
    ) except -1 nogil:
        """Of these slots. `choice` gets the forced members, and nobody elsewhere. False if there is no crew."""
        cdef const Candidate* candidate = problem.candidate
        cdef Crew forced
        cdef Crew* one
        cdef int slot, n, nobody, size, places = largest
        cdef bint optional, rising = True
        cdef double cost, lowest = 0
        forced.failure, forced.cost, forced.slope = 1, 0, 0
        memset(forced.member, -1, sizeof(forced.member))
        if end - first > self.applicant_room:
            self.applicant_room = narrow(2 * <size_t>(end - first))
            self.applicant = <Crew*>self.arena.raw(self.applicant_room * sizeof(Crew))
        self.applicants = 0
        for slot in range(first, end):
            n, nobody = member_in(problem, slot), nobody_in(problem, slot)
            optional = nobody >= 0 and usable[nobody]
            choice[slot - first] = nobody if optional else n
            if n < 0 or not usable[n]:
                if optional:
                    continue
                return False
            cost = candidate[n].cost + price[candidate[n].row]
            lowest = min(lowest, cost)
            if optional:
                one = self.applicant + self.applicants
                one.failure, one.cost, one.member[0], one.member[1] = 1 - candidate[n].trust, cost, n, self.applicants
                rising &= not self.applicants or one.failure <= (one - 1).failure  # unless trust has been changed
                self.applicants += 1
            else:
                forced.failure, forced.cost = forced.failure * (1 - candidate[n].trust), forced.cost + cost
                places -= 1
        if places < 0:
            return False
        memset(self.corners, 0, sizeof(self.corners))
        self.make_room(self.applicants + 1)
        if rising and self.applicants > MANY_APPLICANTS * places:
            self.sift(places)
        self.hull[0][0], self.corners[0] = forced, 1
        for n in range(self.applicants):
            one = self.applicant + n
            for size in reversed(range(min(places, n + 1))):
                self.merge(size + 1, size, one.member[0], one.failure, one.cost)
        self.corners[0] = places < largest  # a crew is never empty
        for size in range(1, min(places, self.applicants) + 1):
            self.merge(0, size, -1, 1, 0)
        self.magnitude -= 2 * largest * lowest
        return self.hand_over()

    cdef int sift(self, int places) except -1 nogil:
        """Keeps the applicants in the outer layers of their hull, one layer for each place. They rise in trust.

        Whatever a member's chance is worth, each layer has one who is as good as any further in. So a crew with a
        member from further in has no place left for one of those, who could replace it.
        """
        cdef Crew* base = self.hull[0]
        cdef Crew* top
        cdef int n, kept = 0
        for _ in range(places):
            top = base - 1
            for n in range(self.applicants):
                if self.applicant[n].member[1] >= 0:
                    top = self.extend(base, top, self.applicant + n)
            for n in range(top + 1 - base):
                self.applicant[base[n].member[1]].member[1] = -1
        for n in range(self.applicants):
            self.applicant[kept] = self.applicant[n]
            kept += self.applicant[n].member[1] < 0
        n, self.applicants = self.applicants, kept
        return self.control.spend(5 * places * n)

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
