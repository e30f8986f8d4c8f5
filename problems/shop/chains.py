"""The best delays where only their machines link the steps: each machine's are a chain.

Add to a step's delay the idle time before it, and the sums may only rise along the chain. The least cost up to a
step is then a convex function of that sum, kept as a heap of its bends: each a place, and the change in slope there.
"""

from beeplug.core.parts import inlined_part, part
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.layout import Cells, is_free, step_at


@part
def delay_chains(shop: Cells) -> None:
    """Give each node the least delay that is best for it and those before it. O(n log n).

    Cut down to what the next step leaves room for, from the last step back, these delays are optimal.
    """
    for place in range(shop[at.SEQUENCE], shop[at.SEQUENCE_END]):
        step = step_at(shop, place, 1)
        if is_free(shop, step):
            node, machine = step + shop[at.TO_NODE], shop[shop[step + at.OPTION] + at.MACHINE]
            if not is_free(shop, shop[step + at.PREVIOUS]):
                shop[machine + at.BEND_COUNT] = shop[machine + at.IDLE_SO_FAR] = 0
            heap, idle = shop[machine + at.BENDS], shop[machine + at.IDLE_SO_FAR]
            size = _add_cost(shop, heap, shop[machine + at.BEND_COUNT], node, idle)
            shop[node + at.DELAY] = max(shop[heap + at.PLACE] - idle, 0) if size else 0
            shop[machine + at.BEND_COUNT], shop[machine + at.IDLE_SO_FAR] = size, idle + shop[node + at.IDLE]


@inlined_part
def _add_cost(shop: Cells, heap: int, size: int, node: int, idle: int) -> int:
    """Returns the heap's new size, which is at most one more."""
    if shop[node + at.ROOM] > 0:
        bend = shop[node + at.SLOPE_AFTER] - shop[node + at.SLOPE_BEFORE]
        size = _push(shop, heap, size, idle + shop[node + at.ROOM], bend)
    # Only the part where the cost falls matters to later steps, since this one may always stay behind.
    rise = shop[node + at.SLOPE_AFTER]
    while size and shop[heap + at.WEIGHT] <= rise:
        rise -= shop[heap + at.WEIGHT]
        size = _pop(shop, heap, size)
    if size:
        shop[heap + at.WEIGHT] -= rise
    cap, beyond = idle + shop[node + at.CAP], 0
    while size and shop[heap + at.PLACE] > cap:
        beyond += shop[heap + at.WEIGHT]
        size = _pop(shop, heap, size)
    return _push(shop, heap, size, cap, beyond)


@part
def _push(shop: Cells, heap: int, size: int, place: int, weight: int) -> int:
    """The latest bend is on top. Returns the new size."""
    if not weight:
        return size
    free = size
    while free and shop[heap + (free - 1) // 2 * at.BEND_SIZE + at.PLACE] < place:
        _copy_bend(shop, heap, free, (free - 1) // 2)
        free = (free - 1) // 2
    shop[heap + free * at.BEND_SIZE + at.PLACE], shop[heap + free * at.BEND_SIZE + at.WEIGHT] = place, weight
    return size + 1


@part
def _pop(shop: Cells, heap: int, size: int) -> int:
    last, free, child = size - 1, 0, 1
    while child < last:
        left = heap + child * at.BEND_SIZE + at.PLACE
        child += child + 1 < last and shop[left + at.BEND_SIZE] > shop[left]
        if shop[heap + child * at.BEND_SIZE + at.PLACE] <= shop[heap + last * at.BEND_SIZE + at.PLACE]:
            break
        _copy_bend(shop, heap, free, child)
        free, child = child, 2 * child + 1
    _copy_bend(shop, heap, free, last)
    return last


@inlined_part
def _copy_bend(shop: Cells, heap: int, target: int, source: int) -> None:
    shop[heap + target * at.BEND_SIZE + at.PLACE] = shop[heap + source * at.BEND_SIZE + at.PLACE]
    shop[heap + target * at.BEND_SIZE + at.WEIGHT] = shop[heap + source * at.BEND_SIZE + at.WEIGHT]
