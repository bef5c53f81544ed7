# A table with numbers in place of its names, so that each name is looked up once.

cdef enum:
    WIDEST = 3  # names in a row

cdef struct Record:
    int name[WIDEST]
    double figure


@cython.final
cdef class Coded:
    cdef readonly list names  # for each column, the number of each of its names, None included
    cdef bytearray room
    cdef Record* row
    cdef int count

    def __init__(self, dict table, int width):
        cdef int n, column
        self.names, self.count = [{} for _ in range(width)], len(table)
        self.room = bytearray(self.count * sizeof(Record))
        self.row, n = <Record*>PyByteArray_AS_STRING(self.room), 0
        for key, figure in table.items():
            for column in range(width):
                self.row[n].name[column] = number_of(self.names[column], (<tuple?>key)[column])
            self.row[n].figure = figure
            n += 1

    cdef int* translate(self, list kept, int column, dict numbers, before) except? NULL:
        """The array `before`, and then each row's name as one of these numbers, or -1."""
        cdef int first = len(before), n
        cdef int* number = scratch(kept, len(self.names[column]))
        cdef int* out = scratch(kept, first + self.count)
        for name, code in (<dict>self.names[column]).items():
            number[<int>code] = numbers.get(name, -1)
        memcpy(out, ints(before), first * sizeof(int))
        for n in range(self.count):
            out[first + n] = number[self.row[n].name[column]]
        return out

    def place(self, layout, lines, figures):
        """Writes each trust row that names a requester, a performer and a task to its figure, if it has one."""
        cdef list kept = []
        cdef int supplies = len(layout.supply_task), line_count = len(lines.line_task), n
        cdef int* supply = scratch(kept, supplies + self.count)
        cdef int* line = scratch(kept, line_count + self.count)
        # Numbered after the market's own pairs, a row's pair gets the number of the one that it repeats.
        cdef int* agent = self.translate(kept, 1, layout.performers, layout.supply_performer)
        cdef int* task = self.translate(kept, 2, layout.tasks, layout.supply_task)
        number_pairs(agent, task, supplies + self.count, 0, supply)
        agent = self.translate(kept, 0, lines.views, lines.line_view)
        task = self.translate(kept, 2, layout.tasks, lines.line_task)
        number_pairs(agent, task, line_count + self.count, 0, line)

        cdef double* out = <double*>data(figures, sizeof(double))
        cdef const int* start = ints(lines.start)
        cdef const int* first_supply = ints(layout.first_supply)
        supply, line, agent, task = supply + supplies, line + line_count, agent + line_count, task + line_count
        for n in range(self.count):
            if agent[n] >= 0 and 0 <= supply[n] < supplies and line[n] < line_count:
                out[start[line[n]] + supply[n] - first_supply[task[n]]] = self.row[n].figure
