"""The ways in which a bee can vary a site when all that is known of the cost is its value."""

from collections.abc import Callable
from functools import partial

import numpy as np

from beeplug.core.arrays import Genomes, Ints
from beeplug.core.rng import Rng
from beeplug.core.spaces import Cross, Move, Reals, Space
from beeplug.core.spaces.custom import Custom

# (the worked sites best first, the bees' rows, their mates' rows, rng) -> a trial for each bee
Tactic = Callable[[Genomes, Ints, Ints, Rng], Genomes]


def open_encoding(space: Space) -> Space | None:
    """The encoding on which Hive may make its own moves. None if every move must be the user's."""
    if not isinstance(space, Custom):
        return space
    return None if space.has_operators and not space.supplement else space.base


def tactics_for(space: Space) -> list[Tactic]:
    if isinstance(space, Custom):
        theirs: list[Tactic] = [
            partial(_mutate, space, Move.SWAP),
            partial(_cross, space, Cross.TWO_POINT, 1),
        ]
        if (base := open_encoding(space)) is None:
            return [*theirs, partial(_cross_and_mutate, space)]
        return tactics_for(base) + theirs * space.has_operators
    if isinstance(space, Reals):
        return [
            partial(_cross, space, Cross.MULTI_POINT_INSERT, 1),
            partial(_follow_leader, space, 0.0),
            partial(_follow_leader, space, 0.5),
            partial(_follow_leader, space, 1.0),
            partial(_mutate, space, Move.SWAP),
            partial(_borrow, space),
        ]
    moves = (Move.SWAP, Move.INSERT, Move.REVERSE, Move.THREE_POINT_SWAP)
    return [
        *(partial(_mutate, space, move) for move in moves),
        partial(_cross, space, Cross.TWO_POINT, 1),
        partial(_cross, space, Cross.POSITION_BASED, max(2, space.size // 3)),
    ]


def sharing_tactics(encoding: Space | None, among_siblings: bool) -> list[Tactic]:
    """More ways to pass a gain from site to site, on orders and bits with one objective."""
    tactics: list[Tactic] = []
    if encoding is not None and encoding.rearrangeable:
        tactics.append(_link)
    if encoding is not None and among_siblings and not isinstance(encoding, Reals):
        tactics.append(partial(_merge, encoding))
    return tactics


def apply_tactics(space: Space, x: Genomes, rows: Ints, mates: Ints, chosen: Ints, rng: Rng) -> Genomes:
    return apply_among(tactics_for(space), space, x, rows, mates, chosen, rng)


def apply_among(
    tactics: list[Tactic], space: Space, x: Genomes, rows: Ints, mates: Ints, chosen: Ints, rng: Rng
) -> Genomes:
    trials = x[rows]
    for index, tactic in enumerate(tactics):
        if len(bees := (chosen == index).nonzero()[0]):
            trials[bees] = tactic(x, rows[bees], mates[bees], rng)
    # A copy of a parent would waste an evaluation.
    copies = space.same(trials, x[rows]) | space.same(trials, x[mates])
    if copies.any():
        trials[copies] = space.mutate(trials[copies], Move.SWAP, rng)
    return trials


def _merge(space: Space, x: Genomes, rows: Ints, mates: Ints, rng: Rng) -> Genomes:
    """The mate's genes wherever it differs from a third site. Among siblings, that adds up two gains."""
    own, theirs = x[rows], x[mates]
    children = np.where(theirs != x[rng.others(len(x), mates)], theirs, own)
    if space.rearrangeable and (broken := (np.sort(children, axis=1) != np.arange(space.size)).any(axis=1)).any():
        children[broken] = space.cross(own[broken], theirs[broken], Cross.TWO_POINT, rng)
    return children


def _link(x: Genomes, rows: Ints, mates: Ints, rng: Rng) -> Genomes:
    """Reverse a stretch, so that two genes that are neighbours in the mate meet. After Tao and Michalewicz."""
    own, bees, places = x[rows], np.arange(len(rows))[:, None], np.arange(x.shape[1])
    if len(places) < 2:
        return own
    where = np.argsort(own, axis=1)[bees, x[mates]]
    is_apart = np.abs(np.diff(where, axis=1)) > 1
    pair = (is_apart + rng.uniform(*is_apart.shape)).argmax(axis=1)[:, None]
    ends = np.sort(np.hstack([where[bees, pair], where[bees, pair + 1]]), axis=1)
    shift = rng.integers(2, len(rows))[:, None]
    first, last = ends[:, :1] + shift, ends[:, 1:] - 1 + shift
    return np.asarray(own[bees, np.where((first <= places) & (places <= last), first + last - places, places)])


def _mutate(space: Space, move: Move, x: Genomes, rows: Ints, mates: Ints, rng: Rng) -> Genomes:
    return space.mutate(x[rows], move, rng)


def _cross(space: Space, kind: Cross, genes: int, x: Genomes, rows: Ints, mates: Ints, rng: Rng) -> Genomes:
    return space.cross(x[rows], x[mates], kind, rng, genes)


def _cross_and_mutate(space: Space, x: Genomes, rows: Ints, mates: Ints, rng: Rng) -> Genomes:
    return space.mutate(space.cross(x[rows], x[mates], Cross.TWO_POINT, rng), Move.SWAP, rng)


def _borrow(space: Space, x: Genomes, rows: Ints, mates: Ints, rng: Rng) -> Genomes:
    """A few genes as the mate has them: a good value found anywhere in the colony can spread."""
    borrowed = rng.uniform(len(rows), space.size) < 1 / space.size
    borrowed[np.arange(len(rows)), rng.integers(space.size, len(rows))] = True
    return np.where(borrowed, x[mates], x[rows])


def _follow_leader(space: Reals, share: float, x: Genomes, rows: Ints, mates: Ints, rng: Rng) -> Genomes:
    """Differential evolution's current-to-pbest step, on one gene and about `share` of the others."""
    count, own = len(rows), x[rows]
    leaders, others = x[rng.integers(max(2, len(x) // 5), count) % len(x)], x[rng.others(len(x), mates)]
    stride = 0.4 + 0.6 * rng.uniform(count, 1)
    changed = rng.uniform(count, space.size) < share
    changed[np.arange(count), rng.integers(space.size, count)] = True
    return space.within(own + changed * stride * (leaders - own + x[mates] - others), own, rng)
