"""Files as text, read however they were saved."""

import codecs
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._common import checks, limits
from .._common.errors import MarketError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SNIFFED = 200  # bytes: about a header line, whose words are plain letters in any file of ours
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\x9f\xa1-\xbf]")  # another script, or a piece of UTF-8


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the source in front of the message of any fault in reading it."""
    try:
        yield
    except MarketError as error:
        raise MarketError(f"{source}: {error}") from None
    except OSError as error:
        raise MarketError(f"{source}: cannot be read: {error.strerror}") from error


def read_text(path: Path) -> str:
    """With every line ending as a line feed."""
    data = bytearray()
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe
        while max(size, len(data)) <= limits.FILE_BYTES and (block := file.read(1 << 20)):
            data += block
    if max(size, len(data)) > limits.FILE_BYTES:
        raise MarketError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise MarketError("the file is empty")
    return text


def _decode(data: bytearray, path: Path) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise MarketError("this is a workbook or an archive, and not text; save it as CSV, or unpack it")
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1] or ["utf-8", "cp1252"]
    head = data[:_SNIFFED]
    # UTF-16 without its mark: plain letters have a zero byte, so half of the bytes are zero, or a fifth among others.
    if len(encodings) > 1 and head.count(0) > len(head) // 5:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            break
        if encoding == "cp1252" and (odd := _NOT_WESTERN.search(data)):
            line = data.count(b"\n", 0, odd.start()) + 1
            warn(f"{path}, line {line}: read as Windows-1252, which it may not be; save the file as UTF-8")
        return text
    raise MarketError("the file is not text in UTF-8, UTF-16 or Windows-1252, or is damaged")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise MarketError(f"line {error.lineno}, column {error.colno}: not valid JSON: {_cause(error)}") from None
    except RecursionError:
        raise MarketError("the JSON is nested too deeply; no file of tbm has more than 6 levels") from None
    except MarketError:
        raise
    except ValueError:
        raise MarketError("a number has too many digits") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise MarketError(f"the key {checks.show(key)} is repeated in {checks.show(members)}")
    return members


def _cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated") or ("Extra" not in error.msg and not re.search(r"[}\]]", rest)):
        return "the file is cut short"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    if rest[0] in "'\u2018\u2019\u201c\u201d":
        return 'JSON needs straight double quotes (")'
    if rest[0] in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return "there is a comma before the closing bracket"
    return f"{error.msg.removesuffix(' at')} at {checks.show(rest[:20])}"
