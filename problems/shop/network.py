"""The best delays on any network of steps, by the dual of a minimum-cost flow.

A step that would gain by waiting pushes on the steps that it touches. The push is a flow, along arcs without
slack, to steps that resist it: those that a delay would make dearer. Where too little resists, all that the push
reaches moves together, until it touches another step or a due date. The delays are optimal once nothing pushes.
"""

from beeplug.core.parts import inlined_part, part
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.layout import Cells, is_free, step_at

_SOURCE = -1


@part
def add_arc(shop: Cells, tail: int, head: int, slack: int) -> None:
    arc = shop[at.ARCS_END]
    shop[at.ARCS_END] += at.ARC_SIZE
    shop[arc + at.TAIL], shop[arc + at.HEAD], shop[arc + at.SLACK] = tail, head, slack
    shop[arc + at.NEXT_OUT], shop[tail + at.FIRST_OUT] = shop[tail + at.FIRST_OUT], arc
    shop[arc + at.NEXT_IN], shop[head + at.FIRST_IN] = shop[head + at.FIRST_IN], arc


@part
def delay_network(shop: Cells) -> None:
    """Raise the nodes' delays from 0 to the least that are optimal, or as far as the budget of node visits goes."""
    for arc in range(shop[at.ARCS], shop[at.ARCS_END], at.ARC_SIZE):
        shop[arc + at.FLOW] = 0
    budget = shop[at.PUSH_BUDGET]
    for place in range(shop[at.SEQUENCE_END] - 1, shop[at.SEQUENCE] - 1, -1):
        source = step_at(shop, place, -1) + shop[at.TO_NODE]
        while is_free(shop, shop[place]) and budget > 0 and _spare(shop, source) < 0:
            queue_end, resisting, visits = _reach(shop, source)
            if resisting:
                _push(shop, source, resisting)
            else:
                _move(shop, queue_end)
            for entry in range(shop[at.QUEUE], queue_end):
                shop[shop[entry] + at.REACHED_BY] = 0
            budget -= visits


@inlined_part
def _spare(shop: Cells, node: int) -> int:
    """How much more push the node withstands. Below 0, it pushes."""
    delay = shop[node + at.DELAY]
    if delay == shop[node + at.CAP]:
        return at.ENDLESS
    slope = shop[node + at.SLOPE_BEFORE] if delay < shop[node + at.ROOM] else shop[node + at.SLOPE_AFTER]
    return int(slope - shop[node + at.LOAD])


@inlined_part
def _slack(shop: Cells, arc: int) -> int:
    return int(shop[arc + at.SLACK] + shop[shop[arc + at.HEAD] + at.DELAY] - shop[shop[arc + at.TAIL] + at.DELAY])


@inlined_part
def _reach(shop: Cells, source: int) -> tuple[int, int, int]:
    """Queue the nodes that must move with the source. Returns the queue's end, one that resists or 0, and the work."""
    entry = shop[at.QUEUE]
    shop[entry], shop[source + at.REACHED_BY], end, visits = source, _SOURCE, entry + 1, 0
    while entry < end:
        node = shop[entry]
        if _spare(shop, node) > 0:
            return end, node, visits
        arc = shop[node + at.FIRST_OUT]
        while arc:
            head = shop[arc + at.HEAD]
            if not shop[head + at.REACHED_BY] and not _slack(shop, arc):
                shop[end], shop[head + at.REACHED_BY], end = head, arc, end + 1
            arc, visits = shop[arc + at.NEXT_OUT], visits + 1
        arc = shop[node + at.FIRST_IN]
        while arc:
            tail = shop[arc + at.TAIL]
            if shop[arc + at.FLOW] and not shop[tail + at.REACHED_BY]:
                shop[end], shop[tail + at.REACHED_BY], end = tail, arc, end + 1
            arc, visits = shop[arc + at.NEXT_IN], visits + 1
        entry += 1
    return end, 0, visits


@inlined_part
def _push(shop: Cells, source: int, resisting: int) -> None:
    """Send as much as the path takes. An arc that it follows backwards gives up its flow."""
    amount, node = min(-_spare(shop, source), _spare(shop, resisting)), resisting
    while node != source:
        arc = shop[node + at.REACHED_BY]
        if shop[arc + at.TAIL] == node:
            amount = min(amount, shop[arc + at.FLOW])
        node = shop[arc + at.TAIL] + shop[arc + at.HEAD] - node
    node = resisting
    while node != source:
        arc = shop[node + at.REACHED_BY]
        shop[arc + at.FLOW] += -amount if shop[arc + at.TAIL] == node else amount
        node = shop[arc + at.TAIL] + shop[arc + at.HEAD] - node
    shop[source + at.LOAD] -= amount
    shop[resisting + at.LOAD] += amount


@inlined_part
def _move(shop: Cells, queue_end: int) -> None:
    distance = at.ENDLESS
    for entry in range(shop[at.QUEUE], queue_end):
        node = shop[entry]
        delay, arc = shop[node + at.DELAY], shop[node + at.FIRST_OUT]
        distance = min(distance, shop[node + at.CAP] - delay)
        if delay < shop[node + at.ROOM]:
            distance = min(distance, shop[node + at.ROOM] - delay)
        while arc:
            if not shop[shop[arc + at.HEAD] + at.REACHED_BY]:
                distance = min(distance, _slack(shop, arc))
            arc = shop[arc + at.NEXT_OUT]
    for entry in range(shop[at.QUEUE], queue_end):
        shop[shop[entry] + at.DELAY] += distance
