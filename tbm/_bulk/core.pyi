from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T")
_Table = dict[tuple[Any, ...], float]
_Numbers = dict[str, int]

def fill_offer(
    offer: object,
    fields: tuple[str, ...],
    usual: dict[str, Any],
    agent: object,
    tasks: object,
    amount: object,
    group: object,
) -> bool: ...
def offers_from(
    rows: list[Any], kind: type[_T], fields: tuple[str, ...], usual: dict[str, Any], convert: Callable[[object], _T]
) -> list[_T]: ...
def columns_from(offers: tuple[Any, ...], kind: type, fields: tuple[str, ...]) -> list[tuple[Any, ...]] | None: ...
def table_from(
    rows: list[Any], names: tuple[str, ...], optional: tuple[str, ...], figure_key: str, least: float, most: float
) -> _Table | None: ...
def number_offers(
    names: tuple[str, ...], bundles: tuple[tuple[str, ...], ...], groups: tuple[str | None, ...], valuations: int
) -> tuple[_Numbers, _Numbers, _Numbers, _Numbers, int, list[NDArray[np.int32]]]: ...
def number_lines(layout: object, views: _Numbers) -> tuple[int, list[NDArray[np.int32]]]: ...
def places_in(layout: object, lines: object, per_view: int, per_performer: int, per_task: int) -> NDArray[np.intp]: ...

class Coded:
    def __init__(self, table: _Table, width: int) -> None: ...
    @property
    def names(self) -> list[dict[Any, int]]: ...
    def place(self, layout: object, lines: object, figures: NDArray[np.float64]) -> None: ...

def table_text(table: Coded) -> bytearray: ...
def offers_text(side: object, amounts: NDArray[np.float64], parts: dict[int, bytes]) -> bytearray: ...
