"""The sizes beyond which input is refused. docs/model.md lists them for users."""

FILE_BYTES = 128 << 20
UNPACKED_BYTES = 512 << 20  # of a workbook
SHEET_CELLS = 20_000_000  # that are filled
OFFERS = 1_000_000
LIMITS = 1_000_000  # rows
COPIES = 1_000_000  # a limit on a task or a group
RESOURCE = 10**9  # an amount or its limit. In millionths it is still a whole number that a double holds
BACKUPS = 3
BUNDLE = 100_000
TRUST_FIGURES = 50_000_000
SPREAD_REPORTS = 5_000_000  # on single tasks, that the reports which name no task stand for
TRUST_CELLS = 1 << 27  # of a full array by (requester, performer, task): 1 GiB
MONEY = 1e100  # sums of money, and the prices that prove infeasibility, stay far from overflow
EXPANSION_BYTES = 1 << 30
EXPORTED_COLUMNS = 5_000_000
THREADS = 256
