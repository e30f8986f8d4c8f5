"""Tabu search over the critical blocks of a job shop.

The moves are N7 (Zhang et al. 2007), scored by the estimates of Balas and Vazacopoulos (1998).
"""

from typing import NamedTuple

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.compiler import kernel
from beeplug.core.rng import State, below, next_bits
from beeplug.core.spaces.moves import copy_into
from beeplug.problems.job_shop.graph import ONE, Graph, Nodes, link, move_past

# A longer jump within a block is costly to score and seldom the best move.
LONGEST_JUMP = 48
ITERATION, BEST, RETURN_AT = range(3)
_NONE = 2**62


class Memory(NamedTuple):
    last_of_job: Nodes
    # "a before b" is forbidden until iteration forbidden[(row[a] + column[b]) & mask].
    row: Nodes
    column: Nodes
    forbidden: Nodes
    path: Nodes  # scratch: a critical path
    best: Nodes  # the best topological order so far
    counters: Ints
    shortest_tenure: int
    tenure_range: int
    patience: int  # iterations without a new best, before the search returns to the best


@kernel
def makespan(graph: Graph, last_of_job: Nodes) -> int:
    longest = 0
    for job in range(len(last_of_job)):
        longest = max(longest, graph.finish[last_of_job[job]])
    return longest


@kernel
def search(graph: Graph, memory: Memory, state: State, pause: int, limit: int, goal: float) -> int:
    """Iterate until `pause` moves are scored. Returns the number scored, at most `limit`."""
    scored, counters = 0, memory.counters
    length = makespan(graph, memory.last_of_job)
    while scored < pause and counters[BEST] > goal:
        first = _trace_critical_path(graph, memory, length, state)
        source, target, count = _choose_move(graph, memory, first, state, limit - scored)
        scored += count
        if count == 0:
            break
        _make_move(graph, memory, source, target, state)
        length = makespan(graph, memory.last_of_job)
        if length <= counters[BEST]:  # taking ties lets the point of return drift over a plateau
            if length < counters[BEST]:
                counters[BEST], counters[RETURN_AT] = length, counters[ITERATION] + memory.patience
            copy_into(memory.best, graph.topological)
        elif counters[ITERATION] >= counters[RETURN_AT]:
            copy_into(graph.topological, memory.best)
            link(graph)
            length, counters[RETURN_AT] = counters[BEST], counters[ITERATION] + memory.patience
    return scored


@kernel
def _trace_critical_path(graph: Graph, memory: Memory, length: int, state: State) -> int:
    """Fill the end of `memory.path` with a random critical path, and return where it begins."""
    finish, jobs = graph.finish, len(memory.last_of_job)
    job = below(state, jobs)
    while finish[memory.last_of_job[job]] != length:
        job = job + 1 if job + 1 < jobs else 0
    node = np.uint64(memory.last_of_job[job])
    coins = next_bits(state)
    first = len(memory.path)
    while True:
        first -= 1
        memory.path[np.uint64(first)] = node
        if finish[node] == graph.duration[node]:
            return first
        on_machine = np.uint64(graph.before[node])
        coin = np.int64((coins >> np.uint64(first & 63)) & ONE)
        node = on_machine if finish[on_machine] + coin > finish[node - ONE] else node - ONE


@kernel
def _choose_move(graph: Graph, memory: Memory, first: int, state: State, limit: int) -> tuple[int, int, int]:
    """The best allowed move, or a random one if all are tabu: two path positions, and the moves scored."""
    path, end = memory.path, len(memory.path)
    best_estimate, best_source, best_target, ties, scored = _NONE, 0, 0, 0, 0
    front = first
    while front < end:
        back = front
        while back + 1 < end and graph.after[path[np.uint64(back)]] == path[np.uint64(back + 1)]:
            back += 1
        # Only a new last operation can shorten the first block, and only a new first one the last.
        for side in range(2):
            if front == back or (front == first if side == 0 else back == end - 1):
                continue
            edge, inward = (front, 1) if side == 0 else (back, -1)
            # The moves between the two ends belong to side 0, if that side is searched.
            reach = min(back - front - (side == 1 and front != first), LONGEST_JUMP)
            for jump in range(1, reach + 1):
                for outward in range(1 + (jump > 1)):
                    inner = edge + inward * jump
                    source, target = (inner, edge) if outward else (edge, inner)
                    if scored == limit or not _is_acyclic(graph, path, source, target):
                        continue
                    scored += 1
                    estimate = _estimate(graph, memory, source, target)
                    if estimate > best_estimate:
                        continue
                    if estimate >= memory.counters[BEST] and _is_tabu(memory, source, target):
                        if best_estimate == _NONE and below(state, scored) == 0:
                            best_source, best_target = source, target
                        continue
                    ties = ties + 1 if estimate == best_estimate else 1
                    if ties == 1 or below(state, ties) == 0:
                        best_estimate, best_source, best_target = estimate, source, target
        front = back + 1
    return best_source, best_target, scored


@kernel
def _is_acyclic(graph: Graph, path: Nodes, source: int, target: int) -> bool:
    """True only if no path joins the moved operation's job neighbour to the operations it passes."""
    moved, anchor = np.uint64(path[np.uint64(source)]), np.uint64(path[np.uint64(target)])
    neighbour, longest = (moved + ONE, graph.tail) if source < target else (moved - ONE, graph.finish)
    return bool((neighbour != anchor) & (longest[anchor] > longest[neighbour] - graph.duration[neighbour]))


@kernel
def _estimate(graph: Graph, memory: Memory, source: int, target: int) -> int:
    """The longest path through the changed stretch, with all other heads and tails as they are.

    One pass suffices: a path leaves the stretch by some operation's job successor, or at its end.
    """
    path, finish, tail, duration = memory.path, graph.finish, graph.tail, graph.duration
    moved = np.uint64(path[np.uint64(source)])
    low, high = min(source, target), max(source, target)
    time, longest = finish[graph.before[path[np.uint64(low)]]], 0
    if source > target:
        time = max(time, finish[moved - ONE]) + duration[moved]
        longest = time + tail[moved + ONE]
    for position in range(low + (source < target), high + (source < target)):
        node = np.uint64(path[np.uint64(position)])
        time = max(time, finish[node - ONE]) + duration[node]
        longest = max(longest, time + tail[node + ONE])
    if source < target:
        time = max(time, finish[moved - ONE]) + duration[moved]
        longest = max(longest, time + tail[moved + ONE])
    return max(longest, time + tail[graph.after[path[np.uint64(high)]]])


@kernel
def _arc(memory: Memory, earlier: int, later: int) -> np.uint64:
    return np.uint64(memory.row[earlier] + memory.column[later]) & np.uint64(len(memory.forbidden) - 1)


@kernel
def _is_tabu(memory: Memory, source: int, target: int) -> bool:
    moved = memory.path[np.uint64(source)]
    for position in range(min(source + 1, target), max(source - 1, target) + 1):
        passed = memory.path[np.uint64(position)]
        arc = _arc(memory, passed, moved) if source < target else _arc(memory, moved, passed)
        if memory.forbidden[arc] > memory.counters[ITERATION]:
            return True
    return False


@kernel
def _make_move(graph: Graph, memory: Memory, source: int, target: int, state: State) -> None:
    """Move, and for a while forbid every order that the move reverses."""
    moved = memory.path[np.uint64(source)]
    memory.counters[ITERATION] += 1
    until = memory.counters[ITERATION] + memory.shortest_tenure + below(state, memory.tenure_range)
    for position in range(min(source + 1, target), max(source - 1, target) + 1):
        passed = memory.path[np.uint64(position)]
        memory.forbidden[_arc(memory, moved, passed) if source < target else _arc(memory, passed, moved)] = until
    move_past(graph, moved, memory.path[np.uint64(target)], 1 if source < target else -1)
