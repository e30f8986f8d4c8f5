"""Permutations, with or without repetition."""

import numpy as np

from beeplug.core.arrays import Bools, Floats, Genomes, Ints
from beeplug.core.compiler import kernel
from beeplug.core.errors import InputError
from beeplug.core.rng import Rng, State, shuffle
from beeplug.core.spaces.base import Space
from beeplug.core.spaces.moves import Cross, Move, fill_rows, mark_kept, mutate_rows


class Permutations(Space):
    """Orders of range(size). With `labels`, gene g stands for labels[g], and a label may repeat."""

    rearrangeable = True
    compiled_moves = True

    def __init__(self, size: int, labels: Ints | None = None) -> None:
        self.size = size
        self.labels = np.arange(size) if labels is None else labels
        self.repetitions = int(np.bincount(self.labels).max())

    def random(self, count: int, rng: Rng) -> Ints:
        orders = np.tile(np.arange(self.size), (count, 1))
        _shuffle_rows(orders, rng.state)
        return orders

    def mutate(self, x: Genomes, move: Move | Ints, rng: Rng, patch: float | Floats = 2.0) -> Ints:
        orders = x.copy()
        mutate_rows(orders, np.full(len(x), move, np.int64), np.full(len(x), patch, float), rng.state)
        return orders

    def cross(self, x: Genomes, mates: Genomes, kind: Cross, rng: Rng, genes: int = 1) -> Ints:
        keepers, donors = (mates, x) if kind == Cross.MULTI_POINT_INSERT else (x, mates)
        kept = np.empty(x.shape, bool)
        mark_kept(kept, int(kind), genes, rng.state)
        children = keepers.copy()
        fill_rows(children, kept, np.ascontiguousarray(donors), self.labels)
        return children

    def same(self, x: Genomes, others: Genomes) -> Bools:
        if self.repetitions > 1:
            x, others = self.labels[x], self.labels[others]
        return super().same(x, others)

    def key(self, genome: Ints) -> bytes:
        return super().key(self.labels[genome])

    def checked(self, rows: object, what: str = "A solution") -> Ints:
        """The rows as permutations. Kernels check no bounds, so everything from outside passes here."""
        try:
            values = np.atleast_2d(np.asarray(rows, dtype=float))
        except (TypeError, ValueError):
            values = np.empty((1, 0))
        if values.shape[1:] == (self.size,):
            ordered = np.sort(values, axis=1)
            if (ordered == np.arange(self.size)).all():
                return np.array(values, np.int64, order="C")
            if (ordered == np.sort(self.labels)).all():
                return self._from_labels(values)
        raise InputError(f"{what} must be a permutation of range({self.size}): each number exactly once.")

    def _from_labels(self, rows: Floats) -> Ints:
        orders = np.empty(rows.shape, np.int64)
        genes = np.argsort(self.labels, kind="stable")
        np.put_along_axis(orders, np.argsort(rows, axis=1, kind="stable"), genes[None], axis=1)
        return orders


@kernel
def _shuffle_rows(orders: Ints, state: State) -> None:
    for row in range(len(orders)):
        shuffle(state, orders[row])
