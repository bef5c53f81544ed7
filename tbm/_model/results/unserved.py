"""Why valuations went unserved, where that can be seen without another solve."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from operator import itemgetter

from ..._common.display import printable, some
from ..markets.market import Market, content_of

_SHOWN = 5  # tasks, and requesters of each


def reasons(market: Market, nothing_can_trade: bool) -> Iterator[str]:
    layout = content_of(market).layout
    lacking: dict[str, dict[str, None]] = defaultdict(dict)
    for requester, bundle in zip(layout.wanted.agents, layout.wanted.bundles, strict=True):
        for task in bundle:
            if not layout.slice_count[task]:
                lacking[task][requester] = None
    for task in list(lacking)[:_SHOWN]:
        yield printable(f"Nobody bids on {task}, so no valuation of it is served ({some(lacking[task], _SHOWN)}).")
    if len(lacking) > _SHOWN:
        yield f"Nobody bids on {len(lacking) - _SHOWN:,} more of the tasks that are wanted."
    if nothing_can_trade and not market.free_disposal and _leftovers_may_block(market):
        yield (
            "Every task of an accepted bid must be used. With --free-disposal (free_disposal=True) "
            "some may go unused, and there may be trade."
        )


def _leftovers_may_block(market: Market) -> bool:
    """Whether a bid costs less than its tasks might bring, and has more of them than its best customer takes."""
    best: dict[str, tuple[float, frozenset[str]]] = {}
    servable = compress(market.valuations, content_of(market).layout.servable)
    for valuation in sorted(servable, key=lambda valuation: valuation.value):
        best.update(dict.fromkeys(valuation.tasks, (valuation.value, frozenset(valuation.tasks))))
    for bid in market.bids:
        customers = [best[task] for task in bid.tasks if task in best]
        if bid.cost < sum(value for value, _ in customers) and not max(customers, key=itemgetter(0))[1].issuperset(
            bid.tasks
        ):
            return True
    return False
