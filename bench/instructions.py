"""Counts the instructions of a solve in two builds, with valgrind's callgrind, which no drift of the machine moves."""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from builds import built
from markets import named
from runner import ENVIRONMENT

import tbm

# Those that release 1.1 can state, and proves in about a tenth of a second: callgrind is fifty times slower.
QUICK = (
    "tiny paper paper-xor wide reputation deep city counter crowd swaps doubles menus clones rides sensing towns slots "
    "shifts projects panels race assembly depots fleet standby reviews catalogue courses routes triangles parity"
)
# Callgrind writes a file of counts at each call of getppid. The first solve pays for what is done only once.
PROGRAM = """
import gc, os, sys, warnings, tbm
warnings.simplefilter("ignore")
gc.disable()
tbm.solve(tbm.generate("tiny"))
for path in sys.argv[1:]:
    market = tbm.read(path)
    os.getppid()
    result = tbm.solve(market)
    os.getppid()
"""


def count(build: Path, markets: list[Path], scratch: Path) -> list[int]:
    out = Path(tempfile.mkdtemp(dir=scratch), "counts")
    command = ["valgrind", "-q", "--tool=callgrind", "--dump-before=getppid", f"--callgrind-out-file={out}"]
    environment = {**ENVIRONMENT, "PYTHONPATH": str(build), "PYTHONHASHSEED": "0"}
    subprocess.run([*command, sys.executable, "-c", PROGRAM, *markets], env=environment, cwd=scratch, check=True)
    dumps = (Path(f"{out}.{2 * n + 2}").read_text() for n in range(len(markets)))
    return [int(re.search(r"^totals: (\d+)", dump, re.MULTILINE)[1]) for dump in dumps]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--against", metavar="BUILD", default="a3cb020", help="a commit, or a folder built in place; default: 1.1")
    add("--families", nargs="+", default=QUICK.split(), metavar="NAME")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch, seeds = Path(folder), len(options.seeds)
        paths = {(name, seed): scratch / f"{name}-{seed}.json" for name in options.families for seed in options.seeds}
        for (name, seed), path in paths.items():
            named(name, seed).write(path)
        builds = Path(tbm.__file__).parent.parent, built(options.against, scratch)
        ours, theirs = (count(build, list(paths.values()), scratch) for build in builds)
    print(f"| Market | Millions of instructions | Ours over {options.against} | By seed |\n" + "| --- " * 4 + "|")
    for n, name in enumerate(options.families):
        own, other = (counts[n * seeds : (n + 1) * seeds] for counts in (ours, theirs))
        ratios = [a / b for a, b in zip(own, other, strict=True)]
        each = " ".join(f"{ratio:.2f}" for ratio in ratios)
        print(f"| {name} | {geometric_mean(own) / 1e6:,.2f} | {geometric_mean(ratios):.3f} | {each} |")


if __name__ == "__main__":
    main()
