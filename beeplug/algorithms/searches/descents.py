"""Searches that try every move of a kind. Each hands its moves out in the largest batches it can."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np

from beeplug.core.arrays import Genomes, Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.compiler import kernel
from beeplug.core.sites import Sites
from beeplug.core.spaces import Move
from beeplug.core.spaces.moves import relocate

_REORDERINGS = np.array(list(permutations(range(3)))[1:])
# A neighbourhood is built about this many genes at a time, so that it never fills the memory.
_BLOCK_GENES = 100_000
# An incremental pass over this many genes takes a few hundredths of a second.
_SLICE_GENES = 4_000_000


def three_swap(colony: Colony[Any], sites: Sites, rows: Ints, passes: int) -> Phase[None]:
    """Put each triple of consecutive jobs in its best order, in place; a fruitless pass is a row's last."""
    size = colony.space.size
    if size < 3 or not passes or not colony.space.rearrangeable:
        return
    if _three_swap_incrementally(colony, sites, rows, passes):
        return
    for _ in range(passes):
        if not len(rows):
            break
        before = sites.cost[rows]
        copies = np.repeat(rows, len(_REORDERINGS))
        picks = np.tile(_REORDERINGS, (len(rows), 1))
        for position in range(size - 2):
            trials = sites.x[copies]
            triples = trials[:, position : position + 3]
            triples[:] = np.take_along_axis(triples, picks, axis=1)
            sites.improve(copies, (yield trials))
        rows = rows[sites.cost[rows] < before]


def _three_swap_incrementally(colony: Colony[Any], sites: Sites, rows: Ints, passes: int) -> bool:
    """The same passes by the problem's own incremental costs, if it has them."""
    if colony.model is None:
        return False
    genes = colony.space.size * passes
    block = 1 + _SLICE_GENES // genes
    for first in range(0, len(rows), block):
        limit = colony.ledger.allow(block * genes * len(_REORDERINGS))
        scored = colony.model.reorder_triples(sites.x, sites.cost, rows[first : first + block], passes, limit)
        if scored is None:
            return False
        colony.ledger.record(sites, scored)
    return True


def pairwise_interchange(colony: Colony[Any], start: Sites) -> Phase[Sites]:
    """Passes in which each job in turn makes its best swap with any other, until one is fruitless."""
    if not colony.space.rearrangeable:
        return (yield from _sampled_descent(colony, start))
    site, size = start.copy(), colony.space.size
    before = np.inf
    while site.cost[0] < before:
        before = site.cost[0]
        for position in range(size):
            others = np.delete(np.arange(size), position)
            site = yield from _best_of(site, _neighbours(site.x, np.full(size - 1, position), others, swap=True))
    return site


def insertion_descent(colony: Colony[Any], start: Sites) -> Phase[Sites]:
    """Make the best of all moves of a gene to an earlier position, until none improves."""
    if not colony.space.rearrangeable:
        return (yield from _sampled_descent(colony, start))
    site = start.copy()
    before = np.inf
    while site.cost[0] < before:
        before = site.cost[0]
        site = yield from _best_of(site, _forward_insertions(site.x))
    return site


def _sampled_descent(colony: Colony[Any], start: Sites) -> Phase[Sites]:
    """Where moves cannot be listed, each pass takes the best of a sample.

    Tiny gains may never run out on a continuous space, so the passes are bounded.
    """
    site, size = start.copy(), colony.space.size
    copies = np.zeros(max(20, 4 * size), np.int64)
    for _ in range(max(10, size)):
        if not len(site.improve(copies, (yield colony.space.mutate(site.x[copies], Move.SWAP, colony.rng)))):
            break
    return site


def _best_of(site: Sites, batches: Iterator[Genomes]) -> Phase[Sites]:
    for batch in batches:
        found = yield batch
        if found.cost.min() < site.cost[0]:
            site = found[[int(found.cost.argmin())]]
    return site


def _forward_insertions(x: Ints) -> Iterator[Genomes]:
    size = x.shape[1]
    block = 1 + _BLOCK_GENES // size
    for first in range(0, size - 1, block):
        targets, sources = np.nonzero(np.arange(first, min(size, first + block))[:, None] < np.arange(size))
        yield from _neighbours(x, np.ascontiguousarray(sources), targets + first, swap=False)


def _neighbours(x: Ints, sources: Ints, targets: Ints, swap: bool) -> Iterator[Genomes]:
    block = 1 + _BLOCK_GENES // x.shape[1]
    for first in range(0, len(sources), block):
        chosen = slice(first, first + block)
        # Positions are moved and genes looked up, so that genes may be of any type.
        positions = np.tile(np.arange(x.shape[1]), (len(sources[chosen]), 1))
        _apply_each(positions, sources[chosen], targets[chosen], swap)
        yield x[0][positions]


@kernel
def _apply_each(orders: Ints, sources: Ints, targets: Ints, swap: bool) -> None:
    for row in range(len(orders)):
        order, source, target = orders[row], sources[row], targets[row]
        if swap:
            order[source], order[target] = order[target], order[source]
        else:
            relocate(order, source, target)
