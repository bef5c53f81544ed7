"""Names that look like slips for each other. The work grows with the letters, and not with the pairs of names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from enum import IntEnum
from functools import lru_cache
from itertools import combinations

from . import checks
from .errors import MarketError

_SHORT = 4  # letters, up to which one other letter often makes another name
_LONGEST = 80
_FEW = 200  # names, whose matches are remembered, since a simulation builds the same market over and over
_CROWD = 20_000  # names with the same digits in them: among more, some are bound to be alike
_ALIKE = 4  # names under one form: more are a series
_LETTER = r"[^\x00-\x60\x7b-\x7f]"  # a to z, and all beyond ASCII
_WORD = re.compile(rf"[0-9]+|[A-Z]?{_LETTER}+|[A-Z]+(?!{_LETTER})|[+#]+")
_NUMBER = re.compile(r"([0-9]+)(?:\.([0-9]+))?")
_NO_DIGITS = dict.fromkeys(range(ord("0"), ord("9") + 1))
_NOT_1_TO_9 = bytes(byte for byte in range(128) if byte not in b"123456789")
_ROMAN = re.compile("x{0,3}(ix|iv|v?i{0,3})")
_END_OF_ALPHABETS = "\u0530"  # past Latin, Greek and Cyrillic, one other character is as a rule another name
_FILLERS = {
    *("the", "and", "ltd", "limited", "inc", "llc", "llp", "plc", "co", "corp", "corporation", "company"),
    *("gmbh", "ag", "sa", "bv", "sarl"),
}


class Differs(IntEnum):
    """How two names differ, from the surest slip to the least sure."""

    CASE = 0  # or spacing
    MARKS = 1  # accents and punctuation
    ORDER = 2  # two letters swapped; for firms, also the order of words or the legal form
    LETTER = 3  # one wrong, missing or extra
    ENDING = 4  # a firm's last words
    LITTLE = 5  # a letter of a short name, or the zeros of a number


Pairs = tuple[tuple[str, str, Differs], ...]


def folded(name: str) -> str:
    """Without letter case and spacing."""
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def spelt_as(name: str, known: Collection[str]) -> str:
    """The known name that is this one in another Unicode form, as some editors save it; or else itself."""
    if name in known:
        return name
    composed = unicodedata.normalize("NFC", name)
    for form in (composed, unicodedata.normalize("NFD", name)):
        if form in known:
            return form
    return next((other for other in known if unicodedata.normalize("NFC", other) == composed), name)


def agent_named(given: object, agents: Collection[str], what: str) -> str:
    """For an argument that must name one of a market's agents."""
    if (name := spelt_as(checks.name(given, f"the {what}"), agents)) in agents:
        return name
    guess = checks.resembling(name, agents)
    hint = "" if guess is None else f"; did you mean {checks.show(guess)}?"
    raise MarketError(f"the {what} {checks.show(name)} is not in the market{hint}")


def near_matches(strangers: frozenset[str], known: frozenset[str], firms: bool) -> Pairs:
    """Pairs of a stranger and a known name. Names with other numbers in them are never near."""
    if not strangers:
        return ()
    return (_remembered if len(strangers) + len(known) <= _FEW else _search)(strangers, known, firms)


def may_be_near(names: Iterable[str]) -> bool:
    """A quick test before `near_pairs`. Without their digits, the names of a numbered series are one."""
    stems = frozenset("\0".join(names).translate(_NO_DIGITS).split("\0"))
    return len(stems) > _FEW or _share_a_form(stems)


def near_pairs(names: Iterable[str], firms: bool) -> Pairs:
    """Among names that are all in use, each pair in their order."""
    order = {name: n for n, name in enumerate(dict.fromkeys(names))}
    numbered = defaultdict[object, list[str]](list)
    for name in order:
        numbered[name.encode("ascii", "ignore").translate(None, _NOT_1_TO_9)].append(name)  # sooner than `_numbers`
    pairs: set[tuple[str, str]] = set()
    for alike in numbered.values():
        for sharing in _index(alike, firms).values() if 1 < len(alike) <= _CROWD else ():
            pairs.update(combinations(sharing, 2) if len(sharing) <= _ALIKE else ())
    return _graded(sorted(pairs, key=lambda pair: (order[pair[0]], order[pair[1]])), firms)


@lru_cache(maxsize=64)
def _share_a_form(stems: frozenset[str]) -> bool:
    return any(len(sharing) > 1 for sharing in _index(stems, True).values())


def _search(strangers: frozenset[str], known: frozenset[str], firms: bool) -> Pairs:
    numbers = {_numbers(name) for name in strangers}
    known = frozenset(name for name in known if _numbers(name) in numbers)
    numbers = {_numbers(name) for name in known}
    strangers = frozenset(name for name in strangers if _numbers(name) in numbers)
    fewer, more = sorted((strangers, known), key=len)
    index = _index(sorted(fewer), firms)
    pairs = {
        (name, other) if more is strangers else (other, name)
        for name in more
        for form in _forms(name, firms)
        for other in index.get(form, ())[:_ALIKE]
        if other != name
    }
    return _graded(sorted(pairs), firms)


_remembered = lru_cache(maxsize=64)(_search)


def _index(names: Iterable[str], firms: bool) -> dict[object, list[str]]:
    index: dict[object, list[str]] = defaultdict(list)
    for name in names:
        for form in _forms(name, firms):
            index[form].append(name)
    return index


def _graded(pairs: Iterable[tuple[str, str]], firms: bool) -> Pairs:
    return tuple((one, other, how) for one, other in pairs if (how := _difference(one, other, firms)) is not None)


def _numbers(name: str) -> tuple[str, ...]:
    """Without the zeros that a spreadsheet adds and drops."""
    parts = (part for whole, rest in _NUMBER.findall(name) for part in (whole, *filter(None, [rest.rstrip("0")])))
    return tuple(part.lstrip("0") for part in parts)


def _words(name: str) -> list[str]:
    """In their own case."""
    if not name.isascii():
        letters = (c for c in unicodedata.normalize("NFKD", name) if not "\u0300" <= c <= "\u036f")
        name = "".join(" " if not c.isascii() and unicodedata.category(c)[0] in "PZC" else c for c in letters)
    return _WORD.findall(name.replace("&", " and "))


def _forms(name: str, firms: bool) -> set[object]:
    """Near names share one of these."""
    if len(name) > _LONGEST:
        return set()
    words = [word.casefold() for word in _words(name) if not word.isdigit()]
    text, numbers = "".join(words), _numbers(name)
    forms = {text, *(text[:n] + text[n + 1 :] for n in range(len(text)) if len(text) >= _SHORT - 1)}
    if firms and (bare := _bare(words)):
        forms.update(_beginnings(bare), ["".join(sorted(bare))])
    return {(numbers, form) for form in forms}


def _bare(words: Iterable[str]) -> list[str]:
    return [word for word in words if word not in _FILLERS and word != "+"]


def _beginnings(words: list[str]) -> Iterator[str]:
    return ("".join(words[:n]) for n in range(1, len(words) + 1))


def _difference(one: str, other: str, firms: bool) -> Differs | None:
    if folded(one) == folded(other):
        return Differs.CASE
    cased = _words(one), _words(other)
    first, second = ([word.casefold() for word in words] for words in cased)
    if "".join(first) == "".join(second):
        return Differs.MARKS if len("".join(first)) > 1 else Differs.LITTLE if first else None
    if [*filter(str.isdigit, first)] != [*filter(str.isdigit, second)]:
        return (
            Differs.LITTLE if one.translate(_NO_DIGITS).strip(".") == other.translate(_NO_DIGITS).strip(".") else None
        )
    if firms:
        fewer, more = sorted((_bare(first), _bare(second)), key=len)
        if fewer and sorted(fewer) == sorted(more) and not any(len(word) == 1 for word in fewer):
            return Differs.ORDER
        # "Farm" and "Farm B" are more likely two of a series.
        if fewer and more[: len(fewer)] == fewer and all(len(word) > 1 for word in more[len(fewer) :]):
            return Differs.ENDING
    unshared = set(first) ^ set(second)
    differing = [word for words in cased for word in words if word.casefold() in unshared]
    # A letter, a short code or a Roman numeral tells the members of a series apart.
    if all(len(w) < _SHORT - 1 or (len(w) < _SHORT and w.isupper()) or _ROMAN.fullmatch(w.lower()) for w in differing):
        return None
    return _one_edit("".join(first), "".join(second), max(map(len, differing)))


def _one_edit(one: str, other: str, word: int) -> Differs | None:
    """`word` is the length of the longest word that differs."""
    short, long = sorted((one, other), key=len)
    same = next((n for n, letter in enumerate(short) if letter != long[n]), len(short))
    short, long = short[same:], long[same:]
    if long[0] >= _END_OF_ALPHABETS or long[0] in "+#":
        return None
    if short == long[1::-1] + long[2:]:
        return Differs.ORDER if word >= _SHORT else Differs.LITTLE
    if short == long[1:] or (len(short) == len(long) and short[1:] == long[1:] and word >= _SHORT):
        return Differs.LETTER if same + len(long) > _SHORT else Differs.LITTLE if word >= _SHORT else None
    return None
