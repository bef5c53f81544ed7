"""Another build of tbm to compare with."""

import subprocess
import sys
from pathlib import Path


def built(what: str, scratch: Path) -> Path:
    """A folder that holds a tbm built in place: `what` itself, or else that commit, built under `scratch`."""
    if Path(what, "tbm").is_dir():
        return Path(what).resolve()
    repository = Path(__file__).resolve().parent.parent
    archive = subprocess.run(["git", "-C", repository, "archive", "--end-of-options", what], capture_output=True)
    if archive.returncode:
        sys.exit(f"{what} is neither a folder with a built tbm nor a commit: {archive.stderr.decode().strip()}")
    subprocess.run(["tar", "-xf", "-", "-C", scratch], input=archive.stdout, check=True)
    print(f"building {what}", file=sys.stderr)
    build = subprocess.run([sys.executable, "setup.py", "build_ext", "--inplace"], cwd=scratch, capture_output=True)
    if build.returncode:
        sys.exit(f"{what} does not build:\n{build.stderr.decode()[-2000:]}")
    return scratch.resolve()
