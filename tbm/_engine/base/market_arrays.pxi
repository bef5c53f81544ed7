# The engine's input: pointers into the front end's arrays, which it keeps alive and never writes.


cdef enum:
    LARGEST_TABLE = 16  # tasks that a bundle's stated parts may entangle, since their worth is tabulated


cdef inline int trust_place(Shape shape, int entry, int supply) noexcept nogil:
    return shape.line_start[shape.line[entry]] + supply - shape.first_supply[shape.task[entry]]


cdef inline double trust_in(Flat flat, int entry, int supply) noexcept nogil:
    return flat.trust[trust_place(flat.shape, entry, supply)]


LARGEST_UNCERTAIN_BUNDLE = LARGEST_TABLE


cdef const void* data(array, Py_ssize_t width, Py_ssize_t count) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef const void* address = view.buf
    cdef bint fits = view.itemsize == width and view.len == width * count
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"expected an array of {count} elements of {width} bytes")
    return address


cdef const int* ints(array, Py_ssize_t count) except? NULL:
    return <const int*>data(array, sizeof(int), count)


cdef const double* doubles(array, Py_ssize_t count) except? NULL:
    return <const double*>data(array, sizeof(double), count)


cdef double median_amount(const double* amounts, int count, Ranked* scratch) noexcept nogil:
    """Of those that are positive, the lower one if two are in the middle; infinity if there are none."""
    cdef int n, positive = 0
    for n in range(count):
        scratch[positive] = Ranked(amounts[n], n)
        positive += amounts[n] > 0
    return nth(scratch, positive, (positive - 1) // 2).key if positive else INFINITY


def all_within(array, double most):
    """Whether every number lies from 0 to `most`. On a small array, NumPy takes as long to say so as a solve."""
    cdef Py_ssize_t count = len(array), n
    cdef const double* number = doubles(array, count)
    for n in range(count):
        if not 0 <= number[n] <= most:
            return False
    return True


@cython.final
@cython.no_gc
cdef class Shape:
    # A market's structure. Offers are the valuations and then the bids; an entry is one task of one offer.
    cdef object arrays
    cdef int valuations, offers, entries, tasks, keys, lines
    cdef int first_slice  # the bids' entries are the slices, and begin here
    cdef const int* start  # offer -> its first entry
    cdef const int* agent  # offer -> who made it
    cdef const int* group  # offer -> the key of its group, or -1
    cdef const int* owner  # entry -> offer
    cdef const int* task  # entry -> task
    cdef const int* key  # entry -> the key of its (agent, role, task). Offers that share a key share its limit
    cdef const int* first_supply  # task -> its first supply. Supplies, (performer, task), are the lowest keys
    cdef const int* line  # a valuation's entry -> its line: the requester's trust in each supply of the task
    cdef const int* line_start  # line -> its first figure
    cdef const int* first_partial  # valuation -> its first `partial` entry
    cdef const int* partial_start  # `partial` entry -> its first task in the next
    cdef const int* partial_key  # the keys that those tasks have in the valuation
    cdef const double* partial_value
    cdef bint limited  # whether it has limits, resources, backups or requirements, and with them the arrays below
    cdef int resources, requirements
    cdef const int* key_limit  # key -> how often the offers that share it may be chosen, together
    cdef const int* first_use  # offer -> its first use of a resource
    cdef const int* use_row  # use -> the resource
    cdef const double* use_amount  # a positive whole number
    cdef const double* resource_limit  # a whole number
    cdef const double* resource_unit  # what 1 of it stands for, on a scale that all resources share
    cdef const int* backups  # by valuation
    cdef const int* requirement  # by valuation, or -1. Serving any one of its valuations meets a requirement
    cdef bint ruled  # whether it has award rules, and with them the arrays below
    cdef int indicators, rules
    cdef int variables  # the offers, and then the indicators
    cdef const double* quantity  # by slice, from the first: a whole number
    cdef const int* first_member  # by indicator, which is 1 exactly when any of its members is chosen
    cdef const int* member  # offers
    cdef const double* indicator_cost
    cdef const int* indicator_agent  # or -1
    cdef const int* first_term  # by variable
    cdef const int* term_row  # term -> its rule
    cdef const double* term_amount  # a whole number
    cdef const double* rule_limit  # the most that a rule's terms may add up to
    cdef const int* rule_agent  # with whom the rule leaves the market, or -1

    def __init__(self, arrays):
        self.arrays = arrays
        self.valuations, self.offers = len(arrays.first_partial) - 1, len(arrays.agent)
        self.tasks, self.keys, self.lines = len(arrays.first_supply) - 1, arrays.keys, len(arrays.line_start) - 1
        self.start = ints(arrays.start, self.offers + 1)
        self.first_slice, self.entries = self.start[self.valuations], self.start[self.offers]
        self.agent = ints(arrays.agent, self.offers)
        self.group = ints(arrays.group, self.offers)
        self.owner = ints(arrays.owner, self.entries)
        self.task = ints(arrays.task, self.entries)
        self.key = ints(arrays.key, self.entries)
        self.first_supply = ints(arrays.first_supply, self.tasks + 1)
        self.line = ints(arrays.line, self.first_slice)
        self.line_start = ints(arrays.line_start, self.lines + 1)
        self.first_partial = ints(arrays.first_partial, self.valuations + 1)
        self.partial_start = ints(arrays.partial_start, self.first_partial[self.valuations] + 1)
        self.partial_key = ints(arrays.partial_key, self.partial_start[self.first_partial[self.valuations]])
        self.partial_value = doubles(arrays.partial_value, self.first_partial[self.valuations])
        extras = arrays.extras
        if extras is not None:
            self.limited, self.resources, self.requirements = True, len(extras.resource_limit), extras.requirements
            self.key_limit, self.first_use = ints(extras.key_limit, self.keys), ints(extras.first_use, self.offers + 1)
            self.use_row = ints(extras.use_row, self.first_use[self.offers])
            self.use_amount = doubles(extras.use_amount, self.first_use[self.offers])
            self.resource_limit = doubles(extras.resource_limit, self.resources)
            self.resource_unit = doubles(extras.resource_unit, self.resources)
            self.backups = ints(extras.backups, self.valuations)
            self.requirement = ints(extras.requirement, self.valuations)
            if extras.rules is not None:
                self.read_rules(extras.rules)
        self.variables = self.offers + self.indicators

    cdef int read_rules(self, rules) except -1:
        self.ruled, self.indicators, self.rules = True, len(rules.indicator_cost), len(rules.row_limit)
        self.quantity = doubles(rules.quantity, self.entries - self.first_slice)
        self.first_member = ints(rules.first_member, self.indicators + 1)
        self.member = ints(rules.member, self.first_member[self.indicators])
        self.indicator_cost = doubles(rules.indicator_cost, self.indicators)
        self.indicator_agent = ints(rules.indicator_agent, self.indicators)
        self.first_term = ints(rules.first_term, self.offers + self.indicators + 1)
        self.term_row = ints(rules.term_row, self.first_term[self.offers + self.indicators])
        self.term_amount = doubles(rules.term_amount, self.first_term[self.offers + self.indicators])
        self.rule_limit, self.rule_agent = doubles(rules.row_limit, self.rules), ints(rules.row_agent, self.rules)
        return 0


@cython.final
@cython.no_gc
cdef class Flat:
    # One market to solve: a shape with its figures.
    cdef Shape shape
    cdef object arrays
    cdef const double* money  # offer -> value or cost
    cdef const double* trust
    cdef bint free_disposal
    cdef int absent  # the agent whose offers are left out, or -1
    cdef const char* waived  # requirement -> whether it is dropped; or NULL
    cdef bint listed  # whether the hyperedges below are given; if not they are expanded on demand
    cdef const int* first_hyperedge  # by valuation. They run through the slices, or crews, the last task fastest
    cdef const double* weight
    cdef const word* slices  # `words` for each hyperedge
    cdef int words
    cdef object part
    cdef const char* within  # offer -> whether it is in the one part that is to be solved; or NULL
    cdef double share  # of the tolerance, for that part
    cdef bint forcing  # whether any offer may later be forced in, even at a loss
    cdef bint demanding  # whether a requirement or a minimum is in force, so that to choose nothing is no allocation

    def __init__(
        self, Shape shape not None, money, trust, bint free_disposal, hyperedges=None, int absent=-1, waived=None
    ):
        cdef Py_ssize_t count
        self.shape, self.free_disposal, self.absent, self.share = shape, free_disposal, absent, 1
        if waived is not None:
            dropped = set(waived.tolist())
            waived = bytes([n in dropped for n in range(shape.requirements)])
            self.waived = <bytes>waived
        self.arrays = money, trust, hyperedges, waived
        self.money = doubles(money, shape.offers)
        self.trust = doubles(trust, shape.line_start[shape.lines])
        self.demanding = is_demanding(self)
        for count in range(shape.offers if CHECKED else 0):
            invariant(0 <= self.money[count] < INFINITY, "values and costs are finite and not negative")
        self.listed = hyperedges is not None
        if self.listed:
            first, weights, slices = hyperedges
            self.first_hyperedge = ints(first, shape.valuations + 1)
            count = self.first_hyperedge[shape.valuations]
            self.words = words_for(shape.entries - shape.first_slice)
            self.weight = doubles(weights, count)
            self.slices = <const word*>data(slices, sizeof(word), count * self.words)

    def confine(self, part, double share):
        """Leaves out the offers that `part` does not flag."""
        self.part, self.within, self.share = part, <const char*>data(part, 1, self.shape.offers), share

    cdef inline bint takes_part(self, int offer) noexcept nogil:
        return self.shape.agent[offer] != self.absent and (self.within == NULL or self.within[offer])

    cdef double typical_amount(self) except -1:
        cdef Arena arena = Arena()
        cdef int valuations = self.shape.valuations
        cdef Ranked* scratch = <Ranked*>arena.raw(self.shape.offers * sizeof(Ranked))
        return min(
            median_amount(self.money, valuations, scratch),
            median_amount(self.money + valuations, self.shape.offers - valuations, scratch),
        )


cdef inline int tasks_in(Shape shape, int offer) noexcept nogil:
    return shape.start[offer + 1] - shape.start[offer]


cdef inline int backups_of(Shape shape, int offer) noexcept nogil:
    return shape.backups[offer] if shape.limited and offer < shape.valuations else 0


cdef inline int quantity_of(Shape shape, int slice) noexcept nogil:
    return <int>shape.quantity[slice - shape.first_slice] if shape.ruled else 1


cdef inline bint is_in_force(Flat flat, int rule) noexcept nogil:
    return flat.absent < 0 or flat.shape.rule_agent[rule] != flat.absent


cdef inline int requirement_on(Flat flat, int offer) noexcept nogil:
    """Or -1. An absent agent's requirements go with it."""
    cdef int number = flat.shape.requirement[offer] if flat.shape.limited and offer < flat.shape.valuations else -1
    if number < 0 or flat.shape.agent[offer] == flat.absent or (flat.waived != NULL and flat.waived[number]):
        return -1
    return number


cdef bint is_demanding(Flat flat) noexcept nogil:
    cdef int valuation, rule
    for rule in range(flat.shape.rules):
        if flat.shape.rule_limit[rule] < 0 and is_in_force(flat, rule):
            return True
    for valuation in range(flat.shape.valuations if flat.shape.requirements else 0):
        if requirement_on(flat, valuation) >= 0:
            return True
    return False


cdef inline bint is_exclusive(Shape shape, int key) noexcept nogil:
    """Whether the offers that share the key exclude each other."""
    return not shape.limited or shape.key_limit[key] <= 1
