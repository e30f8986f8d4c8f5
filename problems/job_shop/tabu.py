"""Tabu search over the critical blocks of a job shop."""

from typing import NamedTuple

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.compiler import inlined, kernel
from beeplug.core.parts import inlined_part
from beeplug.core.rng import State, below
from beeplug.core.spaces.moves import copy_into
from beeplug.problems.job_shop.blocks import Neighbourhood, score_moves, trace_critical_path
from beeplug.problems.job_shop.graph import Graph, Nodes, link, move_past, signed_at, sort_by_time

ITERATION, BEST, RETURN_AT = range(3)
_REJECTED = 2**62
# Iterations for which a reversed arc stays forbidden. Longer tenures wander too far from the parents.
_SHORTEST_TENURE, _WIDEST_TENURE_RANGE = 2, 30


class Memory(NamedTuple):
    last_of_job: Nodes
    # "a before b" is forbidden until iteration forbidden[(row[a] + column[b]) & mask].
    row: Nodes
    column: Nodes
    forbidden: Nodes
    moves: Neighbourhood  # scratch
    best: Nodes  # the best topological order so far
    counters: Ints
    patience: int  # iterations without a new best, before the search returns to the best


@inlined
def makespan(graph: Graph, last_of_job: Nodes) -> int:
    longest = 0
    for job in range(len(last_of_job)):
        longest = max(longest, graph.finish[last_of_job[job]])
    return longest


@kernel
def search(graph: Graph, memory: Memory, state: State, pause: int, limit: int, goal: float) -> int:
    """Iterate until `pause` moves are scored. Returns the number scored, at most `limit`."""
    scored, counters, moves = 0, memory.counters, memory.moves
    length = makespan(graph, memory.last_of_job)
    while scored < pause and counters[BEST] > goal:
        blocks = trace_critical_path(graph, moves, memory.last_of_job, length, state)
        count = min(score_moves(graph, moves, blocks), limit - scored)
        if count == 0:
            break
        scored += count
        tenure = tenure_among(count, state)
        make_move(graph, memory, choose_move(memory, count, state), tenure)
        length = makespan(graph, memory.last_of_job)
        if length <= counters[BEST]:  # taking ties lets the point of return drift over a plateau
            if length < counters[BEST]:
                counters[BEST], counters[RETURN_AT] = length, counters[ITERATION] + memory.patience
            copy_into(memory.best, graph.topological)
        elif counters[ITERATION] >= counters[RETURN_AT]:
            copy_into(graph.topological, memory.best)
            link(graph)
            sort_by_time(graph)
            length, counters[RETURN_AT] = counters[BEST], counters[ITERATION] + memory.patience
    return scored


@inlined_part
def tenure_among(moves: int, state: State) -> int:
    """Long blocks, as in flow-like shops, offer more moves and so more ways to go round in circles."""
    return _SHORTEST_TENURE + below(state, min(1 + moves // 2, _WIDEST_TENURE_RANGE))


@inlined_part
def choose_move(memory: Memory, count: int, state: State) -> int:
    """The best move that is not tabu or promises a new best, or else a random one."""
    estimates = memory.moves.estimate
    for _ in range(count):
        move = _least(estimates, count, state)
        if estimates[np.uint64(move)] < memory.counters[BEST] or not _is_tabu(memory, move):
            return move
        estimates[np.uint64(move)] = _REJECTED
    return below(state, count)


@inlined_part
def _least(values: Ints, count: int, state: State) -> int:
    """Where the least of the first `count` values is. Of several, the next after a random place."""
    least = _REJECTED
    for index in range(count):
        least = min(least, values[np.uint64(index)])
    where = below(state, count)
    while values[np.uint64(where)] != least:
        where = where + 1 if where + 1 < count else 0
    return where


@inlined_part
def _arc(memory: Memory, earlier: int, later: int) -> np.uint64:
    return np.uint64(memory.row[earlier] + memory.column[later]) & np.uint64(len(memory.forbidden) - 1)


@inlined_part
def _is_tabu(memory: Memory, move: int) -> bool:
    path, source, target = memory.moves.path, signed_at(memory.moves.source, move), signed_at(memory.moves.target, move)
    moved = path[np.uint64(source)]
    for position in range(min(source + 1, target), max(source - 1, target) + 1):
        passed = path[np.uint64(position)]
        arc = _arc(memory, passed, moved) if source > target else _arc(memory, moved, passed)
        if memory.forbidden[arc] > memory.counters[ITERATION]:
            return True
    return False


@inlined_part
def make_move(graph: Graph, memory: Memory, move: int, tenure: int) -> None:
    """Move, and for a while forbid every order that the move reverses."""
    path, source, target = memory.moves.path, signed_at(memory.moves.source, move), signed_at(memory.moves.target, move)
    moved = path[np.uint64(source)]
    memory.counters[ITERATION] += 1
    until = memory.counters[ITERATION] + tenure
    for position in range(min(source + 1, target), max(source - 1, target) + 1):
        passed = path[np.uint64(position)]
        memory.forbidden[_arc(memory, moved, passed) if source > target else _arc(memory, passed, moved)] = until
    move_past(graph, moved, path[np.uint64(target)], 1 if source > target else -1)
