"""Bytes as text: by their mark, as the user says, or by a guess that owns up to its doubts."""

import codecs
import re
from itertools import pairwise

from .._common import checks
from .._common.errors import MarketError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SNIFFED = 200  # bytes: about a header line, whose words are plain letters in any file of ours
_ADVICE = "name its encoding, such as mac_roman or cp1250 (--encoding, or encoding= in Python), or save it as UTF-8"

# Another code page, read as Windows-1252, gives words that no Western language could spell. Icelandic is
# left out, since its letters are what Turkish turns into.
_ALPHABETS = ("äöüßé", "àâçéèêëîïôùûüœ", "áéíóúüñºª", "áàâãçéêíóôõúºª", "àèéìòóùïç", "æøåé", "åäöé")
_WORD = re.compile(r"[A-Za-z\x80-\uffff]+")
_PUNCTUATION = re.compile(r"[\xa0€£¥¢§°©®™«»\u2018\u2019“”„\u2013—…•·\xd7±²³½¼¾¿¡µ\xb4]+")
_NOT_WESTERN = re.compile(
    r"[\xc2\xc3][^\x00-\x7f\xab\xbb]|[^\x00-\x7f\xa0]{3}|^[£¥³][\xc0-\xffa-z]"
)  # UTF-8, or another script
_ELISION = re.compile(r"(?:(?<=\b\w)|(?<=qu)|(?<=ll))[\u2019\xb4]|[\u2019\xb4](?=s\b)|\xa0")


def check_encoding(encoding: object) -> None:
    try:
        if encoding is not None:
            "".encode(checks.instance(encoding, str, "encoding"))
    except (LookupError, UnicodeError, ValueError):
        raise MarketError(f"unknown encoding {checks.show(encoding)}; some are cp1250, mac_roman and cp932") from None


def decode(data: bytearray, source: object, stated: str | None) -> str:
    """UTF-8 comes before the stated encoding: other text is hardly ever valid as it, and a folder may mix the two."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise MarketError("this is an archive, or a workbook whose name does not end in .xlsx, .xls or .ods")
    head = data[:_SNIFFED]
    if marked := [encoding for mark, encoding in _MARKS if data.startswith(mark)]:
        encodings = marked[:1]
    elif stated is not None:
        encodings = [stated] if data.isascii() or 0 in head else ["utf-8", stated]
    elif head.count(0) > len(head) // 5:
        # UTF-16 without its mark: plain letters have a zero byte, so half of the bytes are, or a fifth among others.
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" in text:
            break
        if encoding == "cp1252" and stated is None:
            _warn_of_doubt(text, source)
        return text
    if marked or stated:
        raise MarketError(f"the file is not text in {encodings[-1]}, or is damaged")
    raise MarketError(f"the file is damaged, or is not text in UTF-8, UTF-16 or Windows-1252; {_ADVICE}")


def _warn_of_doubt(text: str, source: object) -> None:
    seen = set()
    for match in _WORD.finditer(text):
        if not (word := match[0]).isascii() and word not in seen:
            seen.add(word)
            if not all(map(_is_western, _ELISION.split(word))):
                line = 1 + len(re.findall(r"\r\n?|\n", text[: match.start()]))
                guess = f"read as Windows-1252, which gives {checks.show(word)}"
                warn(f"{source}, line {line}: {guess}; if that is wrong, {_ADVICE}")
                return


def _is_western(word: str) -> bool:
    if _NOT_WESTERN.search(word):
        return False
    pieces = [piece for piece in _PUNCTUATION.split(word) if piece]
    if len(pieces) != 1:
        # Signs go beside a word, and not inside it, though a dash may join two capitalised ones.
        return all(piece[0].isupper() and _is_western(piece) for piece in pieces)
    (letters,) = pieces
    accented = {letter for letter in letters.lower() if not letter.isascii()}
    stray_capital = any(not b.isascii() and b.isupper() and a.islower() for a, b in pairwise(letters))
    # In Windows-1250 these bytes are the common ř, č and ě, which stand where the Western letters seldom do.
    czech = re.search("[aeiouyáéí]ø|ø[aeiouáí]|[aiu]è|è[aiouáí]|ì[a-z]|^è[a-z]", letters.lower())
    return not stray_capital and not czech and any(accented <= set(alphabet) for alphabet in _ALPHABETS)
