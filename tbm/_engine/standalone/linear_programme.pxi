# The dual simplex on a linear programme that Python states, column by column. The writer of certificates uses it.
#
# It only proposes: its coefficients and bounds are single floats, and a certificate's checker works out every bound
# again from the prices, in whole numbers (Cheung, Gleixner and Steffy, 2017).


@cython.final
@cython.no_gc
cdef class LinearProgramme:
    """Maximises over columns between finite bounds. Column i < rows is row i's slack: minus the sum of its terms."""

    cdef Simplex simplex
    cdef Snapshots snapshots

    def __init__(self, int rows, bint dense, double tolerance, Control control not None, Settings settings not None):
        self.simplex = Simplex(rows, dense, tolerance, Arena(), control, settings)
        self.simplex.build(rows)
        self.snapshots = Snapshots(self.simplex)

    @property
    def objective(self):
        return self.simplex.objective

    def add_columns(self, costs, starts, rows, coefficients):
        """They are fixed at 0 until they are given bounds."""
        cdef int count = len(costs), n
        cdef const double* cost = doubles(costs, count)
        cdef const int* start = ints(starts, count + 1)
        cdef const int* row = ints(rows, start[count])
        cdef const float* coefficient = <const float*>data(coefficients, sizeof(float), start[count])
        for n in range(count):
            self.simplex.add(cost[n], row + start[n], coefficient + start[n], start[n + 1] - start[n], 0, 0)

    def set_bounds(self, lower, upper):
        cdef int columns = self.simplex.basis.columns, column
        cdef const double* low = doubles(lower, columns)
        cdef const double* high = doubles(upper, columns)
        for column in range(columns):
            self.simplex.set_bounds(column, <float>low[column], <float>high[column])

    def suggest(self, basic, values):
        """Starts from another programme's basis. The values break ties between a column's two bounds."""
        cdef int columns = self.simplex.basis.columns, column
        cdef const char* wanted = <const char*>data(basic, 1, columns)
        memcpy(self.simplex.state.value, doubles(values, columns), columns * sizeof(double))
        for column in range(columns):
            self.simplex.suggest(column, wanted[column], 1)

    def solve(self, double cutoff, int64_t pivots, prices, values, basic):
        """Fills the three arrays, and returns whether the prices put the objective below the cutoff."""
        cdef int rows = self.simplex.basis.rows, columns = self.simplex.basis.columns, column, outcome
        cdef double* price = <double*>doubles(prices, rows)
        cdef double* value = <double*>doubles(values, columns)
        cdef char* flag = <char*>data(basic, 1, columns)
        with nogil:
            outcome = self.simplex.solve(cutoff, pivots)
        memcpy(price, self.simplex.price, rows * sizeof(double))
        memcpy(value, self.simplex.state.value, columns * sizeof(double))
        for column in range(columns):
            flag[column] = self.simplex.basis.position[column] >= 0
        return outcome == CUT_OFF

    def inverse_row(self, int column, multiples):
        """Fills in the multiples of the rows that give this basic column's row of the tableau, if they are known."""
        cdef double* multiple = <double*>doubles(multiples, self.simplex.basis.rows)
        if self.simplex.unfactored or self.simplex.basis.position[column] < 0:
            return False
        self.simplex.factor.inverse_row(self.simplex.basis.position[column], &self.simplex.row)
        memcpy(multiple, self.simplex.row.value, self.simplex.basis.rows * sizeof(double))
        return True

    def try_branch(self, int column, double below, double above, double cutoff, int level):
        """The objective after a few pivots with the column at most `below`, and with it at least `above`."""
        cdef float lower = self.simplex.state.lower[column], upper = self.simplex.state.upper[column]
        cdef int64_t tag = 0
        found = []
        for low, high in ((lower, below), (above, upper)):
            if not tag or self.simplex.unfactored:
                tag = self.snapshots.save(level)
            self.simplex.set_bounds(column, low, high)
            found.append(cutoff if self.simplex.solve(cutoff, TRIAL_PIVOTS) == CUT_OFF else self.simplex.objective)
            self.snapshots.restore(level, tag)
        return found

    def save(self, int level):
        return self.snapshots.save(level)

    def restore(self, int level, int64_t tag):
        self.snapshots.restore(level, tag)
