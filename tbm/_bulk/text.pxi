# The JSON that goes into a fingerprint: ASCII without spaces, and with figures as `float.hex` writes them.


@cython.final
cdef class Text:
    cdef bytearray room
    cdef Py_ssize_t used
    cdef dict quoted

    def __init__(self):
        self.room, self.quoted = bytearray(1024), {}

    cdef int put(self, const char* text, Py_ssize_t length) except -1:
        if self.used + length > len(self.room):
            PyByteArray_Resize(self.room, 2 * (self.used + length))
        memcpy(PyByteArray_AS_STRING(self.room) + self.used, text, length)
        self.used += length
        return 0

    cdef int put_bytes(self, bytes text) except -1:
        return self.put(text, len(text))

    cdef bytes cell(self, name):
        """The name in quotes, and a comma."""
        cell = self.quoted.get(name)
        if cell is None:
            self.quoted[name] = cell = (<str>encode_basestring_ascii(name) + ",").encode("ascii")
        return cell

    cdef int put_figure(self, double figure) except -1:
        """A finite figure without a sign, in quotes, and a comma."""
        cdef const char* digits = b"0123456789abcdef"
        cdef char text[32]
        cdef uint64_t bits
        cdef int n
        if figure == 0:
            return self.put_bytes(b'"0x0.0p+0",')
        memcpy(&bits, &figure, sizeof(bits))
        cdef int biased = bits >> 52, exponent = max(biased, 1) - 1023
        memcpy(text, b'"0x1.0000000000000p+0",', 23)
        text[3] = digits[biased > 0]
        for n in range(13):
            text[5 + n] = digits[(bits >> (48 - 4 * n)) & 15]
        if not -10 < exponent < 10:
            return self.put(text, 19 + sprintf(text + 19, b'%+d",', exponent))
        text[19], text[20] = c"-" if exponent < 0 else c"+", digits[max(exponent, -exponent)]
        return self.put(text, 23)

    cdef int close(self) except -1:
        """Ends a list, in place of its last member's comma, and adds a comma of its own."""
        self.used -= PyByteArray_AS_STRING(self.room)[self.used - 1] == c","
        return self.put(b"],", 2)

    cdef bytearray finish(self):
        self.close()
        PyByteArray_Resize(self.room, self.used - 1)
        return self.room


cdef int by_names(const void* left, const void* right) noexcept nogil:
    cdef int n, difference = 0
    for n in range(WIDEST):
        difference = difference or (<const Record*>left).name[n] - (<const Record*>right).name[n]
    return difference


def table_text(Coded table not None):
    """The sorted rows `[name, ..., figure]`, with "" for None."""
    cdef Text text = Text()
    cdef list cells = [], kept = []
    cdef bytearray room = bytearray(table.room)
    cdef Record* row = <Record*>PyByteArray_AS_STRING(room)
    cdef int width = len(table.names), column, n
    cdef int* rank
    cdef dict numbers
    for column in range(width):
        numbers = table.names[column]
        rank = scratch(kept, len(numbers))
        if None in numbers:
            rank[<int>numbers[None]] = len(cells)
            cells.append(text.cell(""))
        for name in sorted(filter(None, numbers)):
            rank[<int>numbers[name]] = len(cells)
            cells.append(text.cell(name))
        for n in range(table.count):
            row[n].name[column] = rank[row[n].name[column]]
    qsort(row, table.count, sizeof(Record), by_names)
    text.put(b"[", 1)
    for n in range(table.count):
        text.put(b"[", 1)
        for column in range(width):
            text.put_bytes(cells[row[n].name[column]])
        text.put_figure(row[n].figure)
        text.close()
    return text.finish()


def offers_text(side, amounts, dict parts):
    """The rows `[agent, sorted tasks, amount, group, parts]`. `parts` has that member's text where it is not []."""
    cdef Text text = Text()
    cdef tuple agents = side.agents, bundles = side.bundles, groups = side.groups
    cdef const double* amount = <double*>data(amounts, sizeof(double))
    cdef int n
    text.put(b"[", 1)
    for n in range(len(agents)):
        text.put(b"[", 1)
        text.put_bytes(text.cell(agents[n]))
        text.put(b"[", 1)
        for task in sorted(bundles[n]):
            text.put_bytes(text.cell(task))
        text.close()
        text.put_figure(amount[n])
        text.put_bytes(b"null," if groups[n] is None else text.cell(groups[n]))
        text.put_bytes(parts.get(n, b"[]"))
        text.close()
    return text.finish()
