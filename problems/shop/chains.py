"""The best delays where only their machines link the steps: each machine's are a chain.

Add to a step's delay the idle time before it, and the sums may only rise along the chain. The least cost up to a
step is then a convex function of that sum, kept as a heap of its bends: each a place, and the change in slope there.
"""

from beeplug.core.compiler import inlined, kernel
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.layout import Cells, is_free, step_at

_PLACE, _WEIGHT, _BEND_SIZE = range(3)


@kernel
def delay_chains(shop: Cells) -> None:
    """Set each node's delay to the least that is optimal. O(n log n)."""
    for place in range(shop[at.SEQUENCE], shop[at.SEQUENCE_END]):
        step = step_at(shop, place, 1)
        if is_free(shop, step) and not is_free(shop, shop[step + at.PREVIOUS]):
            _delay_chain(shop, step)


@inlined
def _delay_chain(shop: Cells, step: int) -> None:
    heap, size, idle = shop[at.QUEUE], 0, 0
    while True:
        node = step + shop[at.TO_NODE]
        if shop[node + at.ROOM] > 0:
            bend = shop[node + at.SLOPE_AFTER] - shop[node + at.SLOPE_BEFORE]
            size = _push(shop, heap, size, idle + shop[node + at.ROOM], bend)
        # Only the part where the cost falls matters to later steps, since this one may always stay behind.
        rise = shop[node + at.SLOPE_AFTER]
        while size and shop[heap + _WEIGHT] <= rise:
            rise -= shop[heap + _WEIGHT]
            size = _pop(shop, heap, size)
        if size:
            shop[heap + _WEIGHT] -= rise
        cap, beyond = idle + shop[node + at.CAP], 0
        while size and shop[heap + _PLACE] > cap:
            beyond += shop[heap + _WEIGHT]
            size = _pop(shop, heap, size)
        size = _push(shop, heap, size, cap, beyond)
        shop[node + at.DELAY] = max(shop[heap + _PLACE] - idle, 0) if size else 0
        if not is_free(shop, shop[step + at.NEXT]):
            break
        idle += shop[node + at.IDLE]
        step = shop[step + at.NEXT]
    while is_free(shop, shop[step + at.PREVIOUS]):
        delay, step = shop[step + shop[at.TO_NODE] + at.DELAY], shop[step + at.PREVIOUS]
        node = step + shop[at.TO_NODE]
        shop[node + at.DELAY] = min(shop[node + at.DELAY], delay + shop[node + at.IDLE])


@kernel
def _push(shop: Cells, heap: int, size: int, place: int, weight: int) -> int:
    """The latest bend is on top. Returns the new size."""
    if not weight:
        return size
    free = size
    while free and shop[heap + (free - 1) // 2 * _BEND_SIZE + _PLACE] < place:
        _copy_bend(shop, heap, free, (free - 1) // 2)
        free = (free - 1) // 2
    shop[heap + free * _BEND_SIZE + _PLACE], shop[heap + free * _BEND_SIZE + _WEIGHT] = place, weight
    return size + 1


@kernel
def _pop(shop: Cells, heap: int, size: int) -> int:
    last, free, child = size - 1, 0, 1
    while child < last:
        left = heap + child * _BEND_SIZE + _PLACE
        child += child + 1 < last and shop[left + _BEND_SIZE] > shop[left]
        if shop[heap + child * _BEND_SIZE + _PLACE] <= shop[heap + last * _BEND_SIZE + _PLACE]:
            break
        _copy_bend(shop, heap, free, child)
        free, child = child, 2 * child + 1
    _copy_bend(shop, heap, free, last)
    return last


@inlined
def _copy_bend(shop: Cells, heap: int, target: int, source: int) -> None:
    shop[heap + target * _BEND_SIZE + _PLACE] = shop[heap + source * _BEND_SIZE + _PLACE]
    shop[heap + target * _BEND_SIZE + _WEIGHT] = shop[heap + source * _BEND_SIZE + _WEIGHT]
