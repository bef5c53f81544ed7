from .pools import Pools

class Worth:
    def __init__(self, pools: Pools) -> None: ...
