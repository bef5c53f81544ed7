from .memory import Arena

class RatioTest:
    def __init__(self, arena: Arena) -> None: ...
