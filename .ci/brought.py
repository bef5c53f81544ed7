"""Runs the tenders that a folder's README.md lists, each for its welfare or its message: brought.py FOLDER"""

import contextlib
import io
import json
import math
import os
import re
import sys
import tempfile
from pathlib import Path

from tbm._cli import main


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        main(arguments)
    return out.getvalue(), err.getvalue()


os.chdir(sys.argv[1])
rows = [line for line in Path("README.md").read_text("utf-8").splitlines() if line.startswith("| `")]
for row in rows:
    name, flags, about, welfare, words = (
        cell.replace("\\|", "|").strip() for cell in re.split(r"(?<!\\)\|", row)[1:-1]
    )
    name = name.strip("`")
    out, said = run("solve", name, "--json", *flags.strip("`").split())
    if outcomes := re.search("`tbm settle` with `(.+?)`", about):
        with tempfile.NamedTemporaryFile("w") as result:
            print(out, file=result, flush=True)
            said = run("settle", name, result.name, outcomes[1])[1].replace(outcomes[1], "")
    is_right = welfare and out and math.isclose(json.loads(out)["welfare"], float(welfare))
    if not is_right and not any(word in said.replace(name, "") for word in re.findall("`(.+?)`", words)):
        sys.exit(f"{name}: expected {welfare} {words}, and got {said or out}")
print(f"{len(rows)} tenders give their welfare or their message")
