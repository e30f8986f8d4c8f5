"""The interface between algorithms and genomes."""

import hashlib
import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from beeplug.core.arrays import Bools, Floats, Genomes, Ints
from beeplug.core.errors import InputError
from beeplug.core.rng import Rng
from beeplug.core.spaces.crossovers import Cross
from beeplug.core.spaces.moves import Move


class Space(ABC):
    """Operators work on a batch, one genome a row, and leave their arguments unchanged."""

    # The number of genes.
    size: int
    # How often a gene may occur: a job shop repeats each job once per operation.
    repetitions = 1
    # Whether any rearrangement of a genome is a genome, so that searches may enumerate moves.
    rearrangeable = False
    # Whether genes are numbers with a meaningful distance, so that a patch has a radius.
    continuous = False
    # Whether `mutate` is the kernel `apply_move`, so that a compiled search may call that itself.
    compiled_moves = False

    # Whether the user supplied the sampling, and the mutation or crossover.
    has_sampler = has_operators = False

    @abstractmethod
    def checked(self, rows: Any, what: str = "A solution") -> Genomes:
        """One or more genomes from outside as a new batch, or an error about `what`."""

    def rewritten(self, x: Genomes, rows: Any) -> Genomes:
        """The batch as an evaluation left it in `rows`, or `x` if those are no genomes."""
        try:
            return self.checked(rows, "A solution that the evaluation changes")
        except InputError as error:
            warnings.warn(f"{error} The search goes on from the solution as it was.", stacklevel=2)
            return x

    @abstractmethod
    def random(self, count: int, rng: Rng) -> Genomes: ...

    @abstractmethod
    def mutate(self, x: Genomes, move: Move | Ints, rng: Rng, patch: float | Floats = 2.0) -> Genomes:
        """A neighbour of each genome, by one move for all or one for each.

        `patch` sizes Move.PATCH: genes changed, or on a continuous space a share of each gene's range.
        For Move.EXCHANGE it is the position to swap across.
        """

    @abstractmethod
    def cross(self, x: Genomes, mates: Genomes, kind: Cross, rng: Rng, genes: int = 1) -> Genomes:
        """One child of each pair. `genes` sizes the two crossovers that pick positions at random."""

    def cross_or_mutate(
        self, population: Genomes, rows: Ints, odds: float, kind: Cross, genes: int, move: Move, rng: Rng
    ) -> Genomes:
        """Each row crossed with a random other member, with probability `odds` and if they differ; else mutated."""
        x, mates = population[rows], population[rng.others(len(population), rows)]
        crossing = (rng.uniform(len(rows)) < odds) & ~self.same(x, mates)
        if crossing.any():
            x[crossing] = self.cross(x[crossing], mates[crossing], kind, rng, genes)
        if not crossing.all():
            x[~crossing] = self.mutate(x[~crossing], move, rng)
        return x

    def same(self, x: Genomes, others: Genomes) -> Bools:
        """Which pairs are the same solution."""
        return np.asarray((x == others).all(axis=1))

    def key(self, genome: Any) -> bytes:
        """Equal for genomes that are the same solution."""
        return hashlib.blake2b(genome.tobytes(), digest_size=16).digest()

    def screen(self, x: Genomes, population: Genomes | None, rng: Rng) -> tuple[Genomes, Ints]:
        """The batch as it should be scored, and the rows worth scoring."""
        return x, np.arange(len(x))
