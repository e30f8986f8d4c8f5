"""The papers' crossovers, and their kernels on permutations."""

from enum import IntEnum

import numpy as np

from beeplug.core.arrays import Bools, Ints
from beeplug.core.compiler import allocating_kernel, kernel
from beeplug.core.rng import State, below, other_than, uniform
from beeplug.core.spaces.moves import apply_move, copy_into


class Cross(IntEnum):
    """Each keeps some positions of one parent and fills the rest in the other parent's order."""

    MULTI_POINT_INSERT = 0  # a few positions of the mate
    POSITION_BASED = 1  # all but a few positions
    ONE_POINT = 2  # the head
    TWO_POINT = 3  # the head and the tail
    ORDER = 4  # a stretch in the middle


@kernel
def mark_random(marked: Bools, count: int, state: State) -> None:
    """Mark exactly `count` distinct positions and clear the rest (Floyd's sampling)."""
    size = len(marked)
    marked[:] = False
    for last in range(max(0, size - count), size):
        chosen = below(state, last + 1)
        marked[last if marked[chosen] else chosen] = True


@kernel
def mark_kept(kept: Bools, kind: int, genes: int, state: State) -> None:
    """The positions that a crossover keeps in place."""
    size = len(kept)
    if kind == Cross.MULTI_POINT_INSERT.value or kind == Cross.POSITION_BASED.value:
        mark_random(kept, genes, state)
    else:
        first = 1 + below(state, max(1, size - 1))
        second = size if kind == Cross.ONE_POINT.value else other_than(state, size + 1, first)
        for position in range(size):
            kept[position] = min(first, second) <= position < max(first, second)
    if kind != Cross.MULTI_POINT_INSERT.value and kind != Cross.ORDER.value:
        for position in range(size):
            kept[position] = not kept[position]


@kernel
def mark_rows(kept: Bools, kind: int, genes: int, state: State) -> None:
    for row in range(len(kept)):
        mark_kept(kept[row], kind, genes, state)


@kernel
def _cross(child: Ints, parent: Ints, mate: Ints, kind: int, kept: Bools, labels: Ints, scratch: Ints) -> None:
    """Keep the marked positions, and fill the others left to right in the donor's order. O(n).

    With `labels`, genes that share one are interchangeable, and the donor's first ones count.
    """
    keeper = mate if kind == Cross.MULTI_POINT_INSERT.value else parent
    donor = parent if kind == Cross.MULTI_POINT_INSERT.value else mate
    vacant, missing, beneath = scratch[0], scratch[1], scratch[2]
    count = 0
    for position in range(len(child)):
        child[position] = keeper[position]
        missing[np.uint64(keeper[position])] = -1 if kept[position] or len(labels) else 0
        vacant[np.uint64(count)] = position
        count += not kept[position]
    if len(labels):  # by label, a linked stack of the genes to place
        for index in range(count):
            removed = keeper[vacant[index]]
            beneath[removed], missing[labels[removed]] = missing[labels[removed]], removed
    filled = 0
    for gene in donor:
        if filled == count:
            break
        if not len(labels):
            child[np.uint64(vacant[np.uint64(filled)])] = gene  # overwritten unless it was missing
            filled += 1 + missing[np.uint64(gene)]
        elif missing[labels[gene]] >= 0:
            placed = missing[labels[gene]]
            child[vacant[filled]], missing[labels[gene]] = placed, beneath[placed]
            filled += 1


@allocating_kernel
def cross_rows(children: Ints, parents: Ints, mates: Ints, kind: int, genes: int, labels: Ints, state: State) -> None:
    """`labels` is empty when no gene repeats."""
    size = children.shape[1]
    kept, scratch = np.empty(size, np.bool_), np.empty((3, size), np.int64)
    for row in range(len(children)):
        mark_kept(kept, kind, genes, state)
        _cross(children[row], parents[row], mates[row], kind, kept, labels, scratch)


@allocating_kernel
def cross_or_mutate_rows(
    children: Ints,
    population: Ints,
    rows: Ints,
    odds: float,
    kind: int,
    genes: int,
    move: int,
    labels: Ints,
    state: State,
) -> None:
    """Space.cross_or_mutate without its copies, which cost as much as scoring the children does."""
    size = children.shape[1]
    kept, scratch = np.empty(size, np.bool_), np.empty((3, size), np.int64)
    for row in range(len(rows)):
        child, parent = children[row], population[rows[row]]
        mate = population[other_than(state, len(population), rows[row])]
        if uniform(state) < odds and _differ(parent, mate, labels):
            mark_kept(kept, kind, genes, state)
            _cross(child, parent, mate, kind, kept, labels, scratch)
        else:
            copy_into(child, parent)
            apply_move(child, move, 2.0, state)


@kernel
def _differ(one: Ints, other: Ints, labels: Ints) -> bool:
    for position in range(len(one)):
        if one[position] != other[position] and (not len(labels) or labels[one[position]] != labels[other[position]]):
            return True
    return False
