# Input that is plainly valid, and already in canonical form. All else is left to the checks in Python.

cdef object Row = checks.Row, float64 = np.float64, blank = object.__new__
cdef double MONEY = limits.MONEY
cdef Py_ssize_t BUNDLE = limits.BUNDLE


cdef bint is_name(name) except -1:
    cdef Py_UCS4 letter
    cdef bint shows = False
    if type(name) is not str:
        return False
    for letter in <str>name:
        if 0xD800 <= <unsigned int>letter <= 0xDFFF:
            return False
        shows = shows or not letter.isspace()
    return shows


cdef double figure_of(number, double most) except? -2:
    """-1 unless it is a number from 0 to `most`."""
    cdef double figure = -1
    if type(number) is float or type(number) is float64 or (type(number) is int and 0 <= number <= most):
        figure = number
    return figure + 0.0 if 0 <= figure <= most else -1  # -0.0 becomes 0.0


cdef bint is_row(row) noexcept:
    return type(row) is dict or type(row) is Row


cpdef bint fill_offer(offer, tuple fields, dict usual, agent, tasks, amount, group) except -1:
    """Sets the four `fields` that every offer has, and the others as `usual`. If False, nothing is set."""
    cdef double figure = figure_of(amount, MONEY)
    if figure < 0 or not is_name(agent) or not (group is None or is_name(group)):
        return False
    if not (type(tasks) is list or type(tasks) is tuple) or not 0 < len(tasks) <= BUNDLE:
        return False
    cdef tuple bundle = tuple(tasks)
    for task in bundle:
        if not is_name(task):
            return False
    if len(bundle) > 1 and len(set(bundle)) < len(bundle):
        return False
    PyObject_GenericSetAttr(offer, fields[0], agent)
    PyObject_GenericSetAttr(offer, fields[1], bundle)
    PyObject_GenericSetAttr(offer, fields[2], figure)
    PyObject_GenericSetAttr(offer, fields[3], group)
    for field, value in usual.items():
        PyObject_GenericSetAttr(offer, field, value)
    return True


def offers_from(list rows, kind, tuple fields, dict usual, convert):
    """An offer for each row. One that has more keys than `fields`, or is not plain, goes to `convert`."""
    cdef list offers = []
    cdef dict cells
    for row in rows:
        if is_row(row):
            cells, offer = <dict>row, blank(kind)
            if len(cells) == 3 + (fields[3] in cells) and fill_offer(
                offer, fields, usual,
                cells.get(fields[0]), cells.get(fields[1]), cells.get(fields[2]), cells.get(fields[3]),
            ):
                offers.append(offer)
                continue
        offers.append(convert(row))
    return offers


def columns_from(tuple offers, kind, tuple fields):
    """A tuple for each field, or None unless every offer is of this kind."""
    cdef list columns = []
    for offer in offers:
        if not isinstance(offer, kind):
            return None
    for field in fields:
        columns.append(tuple([getattr(offer, field) for offer in offers]))
    return columns


def table_from(list rows, tuple names, tuple optional, figure_key, double least, double most):
    """The rows' figures by their names, or None unless every row is plain and none disagrees with another."""
    cdef dict figures = {}, cells
    cdef list key = list(names)
    cdef Py_ssize_t n, known
    cdef double figure
    for row in rows:
        if not is_row(row):
            return None
        cells, known = <dict>row, 1
        for n in range(len(names)):
            key[n] = name = cells.get(names[n])
            if is_name(name):
                known += 1
            elif name is None and names[n] in optional:
                known += names[n] in cells
            else:
                return None
        figure = figure_of(cells.get(figure_key), most)
        if figure < least or known != len(cells) or <double>figures.setdefault(tuple(key), figure) != figure:
            return None
    return figures
