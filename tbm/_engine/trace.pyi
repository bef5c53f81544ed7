from .flat import Flat

class Trace:
    def __init__(self, flat: Flat) -> None: ...
