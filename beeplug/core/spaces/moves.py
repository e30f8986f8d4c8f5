"""The papers' moves and crossovers, and their kernels on permutations."""

from enum import IntEnum

import numpy as np

from beeplug.core.arrays import Bools, Floats, Ints
from beeplug.core.compiler import allocating_kernel, kernel
from beeplug.core.rng import State, below, other_than, shuffle, uniform


class Move(IntEnum):
    """Named for what they do to a permutation. Other spaces make a change of a similar size."""

    SWAP = 0
    INSERT = 1
    REVERSE = 2
    THREE_POINT_SWAP = 3
    PATCH = 4  # change a given number of positions, anywhere
    STRETCH = 5  # shuffle a stretch of at most half the length
    HALF = 6  # shuffle half of the positions


class Cross(IntEnum):
    """Each keeps some positions of one parent and fills the rest in the other parent's order."""

    MULTI_POINT_INSERT = 0  # a few positions of the mate
    POSITION_BASED = 1  # all but a few positions
    ONE_POINT = 2  # the head
    TWO_POINT = 3  # the head and the tail
    ORDER = 4  # a stretch in the middle


@kernel
def relocate(order: Ints, source: int, target: int) -> None:
    """Move one gene, shifting those between."""
    gene = order[source]
    for position in range(source, target):
        order[position] = order[position + 1]
    for position in range(source, target, -1):
        order[position] = order[position - 1]
    order[target] = gene


@kernel
def copy_into(target: Ints, source: Ints) -> None:
    # A plain loop compiles in a fraction of the time that slice assignment does.
    for position in range(len(source)):
        target[position] = source[position]


@kernel
def mark_random(marked: Bools, count: int, state: State) -> None:
    """Mark exactly `count` distinct positions and clear the rest (Floyd's sampling)."""
    size = len(marked)
    marked[:] = False
    for last in range(max(0, size - count), size):
        chosen = below(state, last + 1)
        marked[last if marked[chosen] else chosen] = True


@kernel
def apply_move(order: Ints, move: int, patch: float, state: State) -> None:
    """One random move, in place."""
    size = len(order)
    if size < 2:
        return
    if move == Move.STRETCH.value:
        length = 2 + below(state, max(1, size // 2 - 1))
        first = below(state, size - length + 1)
        shuffle(state, order[first : first + length])
    elif move == Move.HALF.value:
        _shuffle_half(order, state)
    else:
        first = below(state, size)
        second = other_than(state, size, first)
        if move == Move.INSERT.value:
            relocate(order, first, second)
        elif move == Move.REVERSE.value:
            low, high = min(first, second), max(first, second)
            for step in range((high - low + 1) // 2):
                order[low + step], order[high - step] = order[high - step], order[low + step]
        else:
            changed = 3 if move == Move.THREE_POINT_SWAP.value else 2
            if move == Move.PATCH.value:
                changed = int(patch + 0.5)
            order[first], order[second] = order[second], order[first]
            for _ in range(min(changed, size) - 2):
                third = other_than(state, size - 1, min(first, second))
                third += third >= max(first, second)
                order[first], order[third] = order[third], order[first]


@allocating_kernel
def _shuffle_half(order: Ints, state: State) -> None:
    size = len(order)
    count = max(2, size // 2)
    marked = np.empty(count, np.int64)
    taken = 0
    for position in range(size):
        if uniform(state) * (size - position) < count - taken:
            marked[taken] = position
            other = marked[below(state, taken + 1)]
            order[position], order[other] = order[other], order[position]
            taken += 1


@kernel
def mutate_rows(orders: Ints, moves: Ints, patches: Floats, state: State) -> None:
    for row in range(len(orders)):
        apply_move(orders[row], moves[row], patches[row], state)


@kernel
def mark_kept(kept: Bools, kind: int, genes: int, state: State) -> None:
    """For each row, the positions that a crossover keeps in place."""
    rows, size = kept.shape
    for row in range(rows):
        if kind == Cross.MULTI_POINT_INSERT.value or kind == Cross.POSITION_BASED.value:
            mark_random(kept[row], genes, state)
        else:
            first = 1 + below(state, max(1, size - 1))
            second = size if kind == Cross.ONE_POINT.value else other_than(state, size + 1, first)
            for position in range(size):
                kept[row, position] = min(first, second) <= position < max(first, second)
        if kind != Cross.MULTI_POINT_INSERT.value and kind != Cross.ORDER.value:
            for position in range(size):
                kept[row, position] = not kept[row, position]


@allocating_kernel
def fill_rows(children: Ints, kept: Bools, donors: Ints, labels: Ints) -> None:
    """Rearrange the genes that are not kept, left to right, in the order of their labels in the donor.

    Genes that share a label are interchangeable, so the donor's first such genes are the ones that count.
    """
    rows, size = children.shape
    waiting = np.full(size, -1)  # by label, a gene to place: the top of a linked stack
    beneath = np.empty(size, np.int64)
    vacant = np.empty(size, np.int64)
    for row in range(rows):
        count = 0
        for position in range(size):
            if not kept[row, position]:
                gene = children[row, position]
                beneath[gene] = waiting[labels[gene]]
                waiting[labels[gene]] = gene
                vacant[count] = position
                count += 1
        filled = 0
        for position in range(size):
            if filled == count:
                break
            label = labels[donors[row, position]]
            gene = waiting[label]
            if gene >= 0:
                waiting[label] = beneath[gene]
                children[row, vacant[filled]] = gene
                filled += 1
