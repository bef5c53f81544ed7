"""What the command says on standard error, and its exit statuses."""

import sys

from .._common.display import printable

BAD_INPUT, TIME_LIMIT, INFEASIBLE = 2, 3, 4
INTERRUPTED, BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def say(message: str, status: int = 0) -> int:
    print(f"tbm: {printable(message)}", file=sys.stderr)
    return status
