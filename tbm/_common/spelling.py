"""Names that look like slips for each other. The work grows with the letters, and not with the pairs of names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

SHORTEST = 4  # letters of a word in which one wrong letter is a slip, and not another name
_LONGEST = 80
_FEW = 200  # names, whose matches are remembered, since a simulation builds the same market over and over
_ALIKE = 4  # names under one form: more are a series
_WORD = re.compile(r"[0-9]+|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W0-9A-Za-z_]+|[+#]+")
_NUMBER = re.compile("[0-9]+")
_ACCENT = re.compile("[\u0300-\u036f]")
_LEGAL_FORMS = {"the", "ltd", "limited", "inc", "llc", "plc", "co", "corp", "company", "gmbh", "ag", "sa", "bv", "sarl"}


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


def near_matches(strangers: frozenset[str], known: frozenset[str], firms: bool) -> tuple[tuple[str, str], ...]:
    """Pairs of a stranger and a known name that differ by accents, punctuation or one letter.

    The names of `firms` may also differ by words at the end. Names with other numbers are never near, nor are
    those that differ in `folded` ways alone, which have a warning of their own.
    """
    if not strangers:
        return ()
    return (_remembered if len(strangers) + len(known) <= _FEW else _search)(strangers, known, firms)


def _search(strangers: frozenset[str], known: frozenset[str], firms: bool) -> tuple[tuple[str, str], ...]:
    numbers = {_numbers(name) for name in strangers}
    known = frozenset(name for name in known if _numbers(name) in numbers)
    numbers = {_numbers(name) for name in known}
    strangers = frozenset(name for name in strangers if _numbers(name) in numbers)
    fewer, more = sorted((strangers, known), key=len)
    index: dict[object, list[str]] = defaultdict(list)
    for name in sorted(fewer):
        for form in _forms(name, firms):
            index[form].append(name)
    pairs = {
        (name, other) if more is strangers else (other, name)
        for name in more
        for other in {other for form in _forms(name, firms) for other in index.get(form, ())[:_ALIKE]}
        if folded(name) != folded(other) and _is_near(_words(name), _words(other), firms)
    }
    return tuple(sorted(pairs))


_remembered = lru_cache(maxsize=64)(_search)


def _numbers(name: str) -> tuple[str, ...]:
    return tuple(_NUMBER.findall(name))


def _words(name: str) -> list[str]:
    plain = name if name.isascii() else _ACCENT.sub("", unicodedata.normalize("NFKD", name))
    return [word.casefold() for word in _WORD.findall(plain)]


def _forms(name: str, firms: bool) -> set[object]:
    """Near names share one of these."""
    words = _words(name) if len(name) <= _LONGEST else []
    text, numbers = "".join(words), _numbers(name)
    forms = {text, *(text[:n] + text[n + 1 :] for n in range(len(text)) if len(text) >= SHORTEST)}
    return {(numbers, form) for form in (*forms, *(_beginnings(_bare(words)) if firms else ())) if form}


def _bare(words: Iterable[str]) -> list[str]:
    return [word for word in words if word not in _LEGAL_FORMS]


def _beginnings(words: list[str]) -> Iterator[str]:
    return ("".join(words[:n]) for n in range(1, len(words) + 1))


def _is_near(first: list[str], second: list[str], firms: bool) -> bool:
    short, long = sorted(("".join(first), "".join(second)), key=len)
    if short == long:
        return True
    if firms:
        fewer, more = sorted((_bare(first), _bare(second)), key=len)
        # "Farm" and "Farm B" are more likely two of a series.
        if fewer and more[: len(fewer)] == fewer and all(len(word) > 1 for word in more[len(fewer) :]):
            return True
    if len(long) <= SHORTEST or any(len(word) < SHORTEST - 1 for word in set(first) ^ set(second)):
        return False
    same = next((n for n, letter in enumerate(short) if letter != long[n]), len(short))
    short, long = short[same:], long[same:]
    return short == long[1:] or short[1:] == long[1:] or short == long[1::-1] + long[2:]
