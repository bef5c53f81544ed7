"""Files as text, read however they were saved."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._common import checks, limits
from .._common.errors import MarketError
from .._common.files import reason
from .decoding import decode


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the source in front of the message of any fault in reading it."""
    try:
        yield
    except MarketError as error:
        raise MarketError(f"{source}: {error}") from None
    except OSError as error:
        raise MarketError(f"{source}: cannot be read: {reason(error)}") from error


def read_bytes(path: Path) -> bytearray:
    data = bytearray()
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe
        while max(size, len(data)) <= limits.FILE_BYTES and (block := file.read(1 << 20)):
            data += block
    if max(size, len(data)) > limits.FILE_BYTES:
        raise MarketError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    return data


def read_text(path: Path, encoding: str | None = None) -> str:
    """With every line ending as a line feed."""
    text = decode(read_bytes(path), path, encoding).lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise MarketError("the file is empty")
    return text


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
