"""Figures that come with labels, as in pandas, which is never imported here."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._common import checks
from ..._common.checks import Floats
from ..._common.errors import MarketError

AmountsLike = ArrayLike | Mapping[Any, float]
_BY_POSITION = "to go by position, pass its to_numpy()"


def is_pandas(source: object) -> bool:
    return hasattr(source, "iloc")


def amounts_from(source: Any, agents: Sequence[str], old: Floats, what: str) -> Floats:
    """An amount for each offer. A Series or a mapping goes by agent, and the offers that it leaves out keep theirs."""
    if type(source) is np.ndarray:
        return checks.amounts(source, len(agents), what)
    if isinstance(source, Mapping):
        labels, figures = list(source), list(source.values())
    elif is_pandas(source) and source.ndim == 1:
        labels, figures = source.index.tolist(), source.tolist()
        if _only_count(labels, agents) or [str(label) for label in labels] == list(agents):
            return checks.amounts(source, len(agents), what)
    else:
        return checks.amounts(source, len(agents), what)

    offers = defaultdict(list)
    for n, agent in enumerate(agents):
        offers[agent].append(n)
    amounts, seen = old.copy(), set()
    for label, figure in zip(labels, figures, strict=True):
        where, name = f"{what}[{checks.show(label)}]", str(label) if checks.is_whole(label) else label
        own = offers.get(name, ())
        if len(own) != 1 or name in seen:
            fault = f"that agent has {len(own)} offers" if len(own) > 1 else "it is repeated" if own else None
            advice = "to go by position, pass a list" if isinstance(source, Mapping) else _BY_POSITION
            raise MarketError(
                f"{where}: the label must name one offer, and {fault or 'no such agent has one'}; {advice}"
            )
        seen.add(name)
        amounts[own[0]] = checks.amount(figure, where)
    return amounts


def _only_count(labels: list[Any], agents: Sequence[str]) -> bool:
    """Whether the labels are rising row numbers, as a frame's are even after filtering, and cannot be agents."""
    if not all(map(checks.is_whole, labels)) or any(a >= b for a, b in pairwise(labels)):
        return False
    return not set(map(str, labels)) <= set(agents)
