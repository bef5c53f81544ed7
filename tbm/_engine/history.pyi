from .simplex import Simplex

class History:
    def __init__(self, simplex: Simplex) -> None: ...
