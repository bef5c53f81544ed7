"""Paths, and files that are written whole or not at all."""

import errno
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from . import checks
from .errors import MarketError

PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise MarketError(f"expected the path of a file, not {checks.show(path)}")
    return Path(path)


def reason(error: OSError) -> str:
    """Windows denies access to a file that a spreadsheet has open, and does not say that this is why."""
    if sys.platform == "win32" and isinstance(error, PermissionError) and os.path.isfile(error.filename or ""):
        return "another program has it open, or access is denied; close it there and try again"
    return error.strerror or str(error)


def check_replaceable(path: PathLike) -> None:
    """Windows replaces no file that is read-only or open. Moving a file onto itself tells whether it is open."""
    if sys.platform == "win32" and os.path.isfile(path):
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only", os.fspath(path))
        try:
            os.rename(path, path)
        except PermissionError as error:
            raise PermissionError(error.errno, reason(error), os.fspath(path)) from None


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete. A pipe or a device is written directly."""
    target = as_path(path)
    if target.exists() and not target.is_file():
        with target.open("wb") as file:
            yield file
        return
    check_replaceable(path)
    target = target.resolve()
    draft = target.with_name(f".tbm-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, reason(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def json_text(data: dict[str, Any]) -> str:
    """With a line for each row of a list."""

    def member(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in value) + "\n  ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {member(value)}" for key, value in data.items()) + "\n}\n"


def write_json(path: PathLike, data: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json_text(data).encode("ascii"))
