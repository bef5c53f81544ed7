"""Checks on single values and rows. Each returns its input in canonical form, or raises `MarketError`."""

import difflib
import math
import numbers
import re
import reprlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from collections.abc import Set as AbstractSet
from decimal import Decimal
from typing import Any, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._engine import all_within
from . import limits
from .display import printable
from .errors import MarketError
from .findings import gathering, is_gathering, report

T = TypeVar("T")
Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

TASK_SEPARATORS = re.compile(r"[+|;,]")
_ESCAPE = re.compile(r"\\\\|\\u(200[cd]|3000)")
_SURROGATE = re.compile("[\ud800-\udfff]")
_ZERO = np.zeros(())  # adding it copies an array and turns -0.0 into 0.0, sooner than adding a float does
_LONGEST_NUMBER = 10**100  # as a name: room for a UUID or a hash, and far below what `str` refuses
SLACK = 1e-12  # by which rounding may have pushed a probability past 0 or 1
_ALIKE = 0.75  # one wrong letter in four is still a slip of the hand
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80
_SHORT.maxlevel = 2


class Row(dict[str, Any]):
    """A row that knows where it came from, so that an error can say so."""

    where = ""


def show(value: object) -> str:
    """A short, printable form of anything that a user may have passed."""
    if isinstance(value, int) and value.bit_length() > 300:
        return "a number of over 90 digits"
    text = _SHORT.repr(value.item() if isinstance(value, np.generic) else value)
    # `repr` also escapes the spaces and joiners with which ordinary names are spelt.
    return _ESCAPE.sub(lambda match: printable(chr(int(match[1], 16))) if match[1] else match[0], text)


def resembling(word: str, known: Iterable[str]) -> str | None:
    """The known word that this one nearly spells."""
    close = [other for other in known if abs(len(other) - len(word)) <= 2]
    return next(iter(difflib.get_close_matches(word.lower(), close, n=1, cutoff=_ALIKE)), None)


def one_of(value: object, known: Collection[str], what: str) -> str:
    if isinstance(value, str) and value in known:
        return value
    guess = resembling(value.strip(), known) if isinstance(value, str) else None
    hint = f"did you mean {guess!r}?" if guess else f"expected one of {', '.join(known)}"
    raise MarketError(f"unknown {what} {show(value)}; {hint}")


def is_whole(value: object) -> TypeGuard[int | np.integer]:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def name(value: object, what: str) -> str:
    """A whole number stands for its decimal text."""
    if not isinstance(value, str):
        if is_whole(value) and abs(int(value)) < _LONGEST_NUMBER:
            return str(int(value))
        raise MarketError(f"{what} must be a name in quotes, not {show(value)}")
    if not value.strip():
        raise MarketError(f"{what} is blank")
    if not value.isascii() and _SURROGATE.search(value):
        raise MarketError(f"{what} {show(value)} is not valid Unicode")
    return value if type(value) is str else str.__str__(value)


def number(value: object, what: str) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal)):
        raise MarketError(f"{what} must be a number, not {show(value)}")
    try:
        result = float(value) + 0.0  # -0.0 becomes 0.0
    except (OverflowError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise MarketError(f"{what} must be finite, not {show(value)}")
    return result


def amount(value: object, what: str) -> float:
    result = number(value, what)
    if result < 0:
        raise MarketError(f"{what} must not be negative, and is {show(value)}")
    if result > limits.MONEY:
        raise MarketError(f"{what} is {result:g}, over the limit of {limits.MONEY:g}")
    return result


def probability(value: object, what: str) -> float:
    if type(value) is float and 0 <= value <= 1:
        return value + 0.0
    result = number(value, what)
    if not -SLACK <= result <= 1 + SLACK:
        hint = f"; for {result:g}% write {result / 100:g}" if 1 < result <= 100 else ""
        raise MarketError(f"{what} must be between 0 and 1, and is {show(value)}{hint}")
    return min(max(result, 0.0), 1.0)


def whole(value: object, what: str, least: int = 0, most: float = math.inf) -> int:
    if not is_whole(value) or not least <= value <= most:
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        raise MarketError(f"{what} must be a whole number {span}, not {show(value)}")
    return int(value)


def flag(value: object, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise MarketError(f"{what} must be true or false, not {show(value)}")
    return bool(value)


def instance(value: object, kind: type[T], what: str) -> T:
    if not isinstance(value, kind):
        raise MarketError(f"{what} must be a {kind.__name__}, not {show(value)}")
    return value


def sequence(value: object, what: str) -> Iterable[Any]:
    if type(value) is list or type(value) is tuple:
        return value
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise MarketError(f"{what} must be a list, not {show(value)}")
    return value


def bundle(value: object) -> tuple[str, ...]:
    """A bare name is one task. A set is sorted, since its own order changes with the hash seed."""
    if isinstance(value, str):
        if TASK_SEPARATORS.search(value):
            raise MarketError(f"tasks must be a list of names, not the single text {show(value)}")
        value = [value]
    elif is_whole(value):
        value = [value]
    tasks = tuple(sequence(value, "tasks"))
    if len(tasks) > limits.BUNDLE:
        raise MarketError(f"a bundle has {len(tasks):,} tasks, over the limit of {limits.BUNDLE:,}")
    tasks = tuple([name(task, "a task") for task in tasks])
    if not tasks:
        raise MarketError("tasks is empty, and a bundle needs at least one")
    if len(set(tasks)) < len(tasks):
        raise MarketError(f"tasks names {show(Counter(tasks).most_common(1)[0][0])} twice")
    return tuple(sorted(tasks)) if isinstance(value, AbstractSet) else tasks


def fields(row: object, required: Collection[str], optional: Collection[str] = ()) -> Mapping[str, Any]:
    if type(row) is not dict and not isinstance(row, Mapping):
        raise MarketError(f"expected an object with the keys {', '.join(required)}, not {show(row)}")
    for key in row:
        if key not in required and key not in optional:
            one_of(key, [*required, *optional], "key")
    for key in required:
        if key not in row:
            raise MarketError(f"the key {key!r} is missing")
    return row


def each(rows: object, what: str, convert: Callable[[Any], T]) -> list[T]:
    """Converts every row, and says of an error which row it is in. While errors are gathered, that row is left out."""
    converted = []
    convert = gathering(None)(convert) if is_gathering() else convert  # an error inside a row is that row's
    for index, row in enumerate(sequence(rows, what)):
        try:
            converted.append(convert(row))
        except MarketError as error:
            report(f"{row.where if isinstance(row, Row) else f'{what}[{index}]'}: {error}")
    return converted


def array(values: object, what: str) -> Floats:
    """Not necessarily a copy."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    try:
        result = np.asarray(values)
    except ValueError:
        raise MarketError(f"{what} must be an array of numbers, and its rows differ in length") from None
    if result.dtype.kind not in "fiu":
        raise MarketError(f"{what} must be an array of numbers, not {show(values)}")
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, result)
    return result.astype(np.float64, copy=False)


def amounts(values: object, count: int, what: str) -> Floats:
    result = array(values, what)
    if result.shape != (count,):
        raise MarketError(f"{what} must have shape ({count},), not {result.shape}")
    result = result + _ZERO
    if not all_within(result, limits.MONEY):
        each(result.tolist(), what, lambda value: amount(value, "the amount"))
    return result
