"""A proof that writes each step down as the checker takes it, so that nothing is written that it would refuse."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from .._common.checks import Floats
from .._common.errors import MarketError
from .._engine import Control, Stopped
from ..checker import FORMAT, MOST_BYTES, Ints, Programme, Proof, Row

Point = dict[int, int]
Multiples = dict[int, int]  # of rows, by their positions


class Transcript(Proof):
    def __init__(self, programme: Programme, point: Point, welfare: Fraction, control: Control) -> None:
        super().__init__(programme, point, welfare)
        self.control, self.text = control, bytearray(f"{FORMAT}\n".encode())

    def show_witness(self, allocation: Point) -> None:
        self.witness(allocation)
        self._write("witness", allocation.items())

    def assume(self, row: Row) -> int:
        """Opens a case, and returns the position of its row. The opposite row takes that place once it is closed."""
        terms = dict(zip(row.variables.tolist(), row.coefficients.tolist(), strict=True)) or {0: 0}
        self.open_case(terms, row.limit)
        self._write("case", terms.items(), f" <= {row.limit}")
        return len(self.rows) - 1

    def use(self, multiples: Multiples) -> bool:
        """Closes the case if the sum of the rows allows, and returns whether it did. If not, it tightens bounds."""
        multiples = self._on_halves(multiples)
        total = self.sum_of(multiples)
        if self.slack(total) < 0:
            self.close_case(total)
            self._write("close", multiples.items())
            return True
        if self.tighten(total):
            self._write("tighten", multiples.items())
        return False

    def close(self, multiples: Multiples) -> None:
        """For a sum that is known to be a contradiction."""
        multiples = self._on_halves(multiples)
        self.close_case(self.sum_of(multiples))
        self._write("close", multiples.items())

    def show(self, row: Row, multiples: Multiples) -> int:
        """Adds a row that follows from this sum within the bounds, and returns its position."""
        position = self.assume(opposite(row))
        self.close(multiples | {position: 1})
        return position

    def derive(self, multiples: Multiples, is_equation: bool) -> int:
        """Adds a sum as a row. To the checker, a derived equation is that row and then its reverse."""
        total = self.without_fixed(self.sum_of(self._on_halves(multiples)))
        used = total.coefficients.nonzero()[0]
        row = Row(total.variables[used], total.coefficients[used], total.limit)
        position = self.show(row, multiples)
        if is_equation:
            self.show(Row(row.variables, -row.coefficients, -row.limit), {n: -times for n, times in multiples.items()})
            self.rows[position] = self.rows[position]._replace(is_equation=True)
        return position

    def _on_halves(self, multiples: Multiples) -> Multiples:
        """Adds a derived equation's reverse, in place of taking the equation away."""
        stated = len(self.programme.rows)
        return dict((n + 1, -times) if times < 0 and n > stated else (n, times) for n, times in multiples.items())

    def close_by_one(self, positions: Iterable[int]) -> bool:
        """If any of these rows is a contradiction by itself."""
        for position in positions:
            row = self.rows[position]
            for sign in (1, -1)[: 1 + row.is_equation]:
                if self.slack(Row(row.variables, sign * row.coefficients, sign * row.limit)) < 0:
                    self.close({position: sign})
                    return True
        return False

    def _write(self, word: str, terms: Iterable[tuple[int, int]], ending: str = "") -> None:
        self.text += f"{word}{''.join([f' {position}:{figure}' for position, figure in terms])}{ending}\n".encode()
        if self.is_complete:
            self.text += b"end\n"
        elif self.control.is_over():
            raise Stopped
        if len(self.text) > MOST_BYTES:
            raise MarketError(f"the certificate would be over the checker's limit of {MOST_BYTES >> 20} MiB")


def opposite(row: Row) -> Row:
    return Row(row.variables, -row.coefficients, -row.limit - 1)


def total_at(row: Row, point: Ints) -> int:
    used = point[row.variables].nonzero()[0]
    return int(sum(row.coefficients[used] * point[row.variables[used]].astype(object)))


def whole_row(variables: Ints, coefficients: Floats, limit: float) -> Row:
    """From floats that are whole numbers below 2^53."""
    return Row(variables, coefficients.astype(np.int64).astype(object), int(limit))
