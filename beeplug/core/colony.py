"""The base of every algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from beeplug.core.arrays import Genomes, Ints
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.model import Model
from beeplug.core.params import Params, checked
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Cross, Move, Space

P = TypeVar("P", bound=Params)
T = TypeVar("T")
# A phase yields a batch of genomes and is sent them back scored: `found = yield candidates`.
Phase = Generator[Genomes, Sites, T]
MOST_WORKERS = 1024


@dataclass(frozen=True)
class Task:
    """What a colony is set to do. Without a `model` the cost is a black box.

    `start` holds genomes to begin from, with a cost of NaN where they have yet to be scored.
    """

    space: Space
    model: Model | None = None
    objectives: int = 1
    start: Sites | None = None
    workers: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "workers", checked("workers", self.workers, int, 1, MOST_WORKERS))
        if self.model is not None and self.start is not None:
            # Kernels change sites in place, which would leave the toolkit's individuals behind.
            known = ~np.isnan(self.start.cost.reshape(len(self.start), -1)[:, 0])
            start = Sites.unscored(self.start.x, self.objectives)
            start.cost[known] = self.model.costs(start.x[known])
            object.__setattr__(self, "start", start)


class Colony(ABC, Generic[P]):
    """An algorithm: `initialise` fills `self.sites`, and `iterate` is one turn of its main loop."""

    name: ClassVar[str]
    Parameters: ClassVar[type[Any]]
    several_objectives: ClassVar[bool] = False
    ledger_type: ClassVar[type[Ledger]] = Ledger
    # The algorithm's characteristic operators, which its DEAP toolbox offers as mutate and mate.
    move: ClassVar[Move] = Move.SWAP
    crossover: ClassVar[Cross] = Cross.TWO_POINT

    sites: Sites

    def __init__(self, params: P, task: Task, ledger: Ledger, rng: Rng) -> None:
        self.params = params
        self.task = task
        self.space = task.space
        self.model = task.model
        self.ledger = ledger
        self.rng = rng

    @classmethod
    def first_genomes(
        cls, space: Space, model: Model | None, count: int, rng: Rng, ledger: Ledger | None = None
    ) -> Genomes:
        """How the algorithm builds its first population."""
        return space.random(count, rng)

    @classmethod
    def crossover_genes(cls, params: P, space: Space) -> int:
        """The positions that `crossover` picks, if it picks any."""
        return 1

    @abstractmethod
    def default_budget(self) -> Budget:
        """The stop rule when the caller gives none."""

    @abstractmethod
    def initialise(self) -> Phase[None]: ...

    @abstractmethod
    def iterate(self) -> Phase[None]: ...

    def finish(self) -> Phase[None]:
        """Work on the best solution after the last iteration."""
        yield from ()

    def population(self) -> Sites:
        """What the toolkits show as the population."""
        return self.sites

    @property
    def best(self) -> Sites:
        """The best solution ever scored."""
        assert self.ledger.best is not None
        return self.ledger.best

    def populate(self, count: int) -> Phase[Sites]:
        """`count` first sites: the best of the caller's starting genomes, and new ones for the rest."""
        found = yield from self.starting_sites()
        if missing := max(0, count - (len(found) if found else 0)):
            model = None if self.space.has_sampler else self.model
            fresh = yield self.first_genomes(self.space, model, missing, self.rng, self.ledger)
            found = found + fresh if found else fresh
        assert found is not None
        return found.best(count) if len(found) > count and not self.several_objectives else found

    def starting_sites(self) -> Phase[Sites | None]:
        if self.task.start is None:
            return None
        found = self.task.start.copy()
        unscored = np.isnan(found.cost.reshape(len(found), -1)[:, 0])
        self.ledger.record(found[~unscored], 0)
        if unscored.any():
            found[unscored] = yield found.x[unscored]
        return found

    def mates(self, rows: Ints) -> Genomes:
        """For each of these sites, the genome of another one at random."""
        return self.sites.x[self.rng.others(len(self.sites), rows)]
