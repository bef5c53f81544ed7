from .search import Search

class Repair:
    def __init__(self, search: Search) -> None: ...
