"""A space whose operators, or some of them, are the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from beeplug.core.arrays import Bools, Floats, Genomes, Ints
from beeplug.core.rng import Rng
from beeplug.core.spaces.base import Space
from beeplug.core.spaces.crossovers import Cross
from beeplug.core.spaces.moves import Move

# Without a way to sample, a scout is a starting genome after this many mutations.
_SCOUT_MUTATIONS = 5


@dataclass(frozen=True)
class Operators:
    """A toolkit's operators, each over a batch. None leaves that job to the space."""

    sample: Callable[[int, Rng], Genomes] | None = None
    mutate: Callable[[Genomes, Rng], Genomes] | None = None
    cross: Callable[[Genomes, Genomes, Rng], Genomes] | None = None
    repair: Callable[[Genomes, Rng], Genomes] | None = None
    # The rows that are neither repeated in the batch nor in the population.
    distinct: Callable[[Genomes, Genomes | None], Ints] | None = None


class Custom(Space):
    """`base` is the encoding, if it is known. Without one, genomes are opaque items of an object array.

    With `supplement`, Hive may try the base's moves beside the user's.
    """

    def __init__(
        self,
        base: Space | None,
        operators: Operators,
        size: int,
        examples: Genomes | None,
        supplement: bool = False,
    ) -> None:
        self.base, self.operators, self.size, self.supplement = base, operators, size, supplement
        self._examples = examples
        self.has_sampler = operators.sample is not None
        self.has_operators = bool(operators.mutate or operators.cross)
        if base is not None:
            self.repetitions, self.rearrangeable = base.repetitions, base.rearrangeable
            self.continuous = base.continuous and not self.has_operators
            self.compiled_moves = base.compiled_moves and not (operators.mutate or operators.repair)

    def random(self, count: int, rng: Rng) -> Genomes:
        if self.operators.sample:
            return self.checked(self.operators.sample(count, rng), "Each sample")
        if self.base is not None:
            return self.base.random(count, rng)
        assert self._examples is not None
        x = self._examples[rng.integers(len(self._examples), count)]
        for _ in range(_SCOUT_MUTATIONS):
            x = self.mutate(x, Move.SWAP, rng)
        return x

    def mutate(self, x: Genomes, move: Move | Ints, rng: Rng, patch: float | Floats = 2.0) -> Genomes:
        if self.operators.mutate:
            return self.checked(self.operators.mutate(x, rng), "Each mutant")
        assert self.base is not None
        if self.base.continuous and not self.continuous and np.any(move == Move.PATCH):
            move = Move.THREE_POINT_SWAP  # `patch` counts genes here, and is no radius
        return self.base.mutate(x, move, rng, patch)

    def cross(self, x: Genomes, mates: Genomes, kind: Cross, rng: Rng, genes: int = 1) -> Genomes:
        if not self.has_operators and self.base is not None:
            return self.base.cross(x, mates, kind, rng, genes)
        if self.operators.cross:
            children = self.checked(self.operators.cross(x, mates, rng), "Each child")
        else:
            children = x.copy() if self.base is None else self.base.cross(x, mates, kind, rng, genes)
        # A copy of a parent would waste an evaluation, and some algorithms have no other source of change.
        copies = self.same(children, x) | self.same(children, mates)
        if copies.any():
            children[copies] = self.mutate(children[copies], Move.SWAP, rng)
        return children

    def same(self, x: Genomes, others: Genomes) -> Bools:
        if self.base is not None:
            return self.base.same(x, others)
        return np.array([_equal(one, other) for one, other in zip(x, others, strict=True)], bool)

    def key(self, genome: Any) -> bytes:
        return b"" if self.base is None else self.base.key(genome)

    def checked(self, rows: Any, what: str = "A solution") -> Genomes:
        return rows if self.base is None else self.base.checked(rows, what)

    def screen(self, x: Genomes, population: Genomes | None, rng: Rng) -> tuple[Genomes, Ints]:
        if self.operators.repair:
            x = self.checked(self.operators.repair(x, rng), "Each repaired solution")
        return x, self.operators.distinct(x, population) if self.operators.distinct else np.arange(len(x))


def _equal(one: Any, other: Any) -> bool:
    if one is other:
        return True
    try:
        return bool(np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other)
    except ValueError:  # a container of arrays has no single truth value
        return False
