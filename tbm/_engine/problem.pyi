from .memory import Arena
from .rows import Rows
from .worth import Worth

class Problem:
    def __init__(self, market: Rows, worth: Worth, arena: Arena) -> None: ...
