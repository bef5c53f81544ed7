from .pools import Pools

class Rows:
    def __init__(self, pools: Pools) -> None: ...
