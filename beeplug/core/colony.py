"""The base of every algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from beeplug.core.arrays import Genomes, Ints
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.model import Model
from beeplug.core.params import Params
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Space

P = TypeVar("P", bound=Params)
T = TypeVar("T")
# A phase yields a batch of genomes and is sent them back scored: `found = yield candidates`.
Phase = Generator[Genomes, Sites, T]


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


class Colony(ABC, Generic[P]):
    """An algorithm: `initialise` fills `self.sites`, and `iterate` is one turn of its main loop."""

    name: ClassVar[str]
    Parameters: ClassVar[type[Any]]
    several_objectives: ClassVar[bool] = False
    ledger_type: ClassVar[type[Ledger]] = Ledger

    sites: Sites

    def __init__(self, params: P, task: Task, ledger: Ledger, rng: Rng) -> None:
        self.params = params
        self.task = task
        self.space = task.space
        self.model = task.model
        self.ledger = ledger
        self.rng = rng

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

    def populate(self, count: int, construct: Callable[[int], Genomes] | None = None) -> Phase[Sites]:
        """The caller's starting genomes, then new ones up to `count`: constructed, or else random."""
        start = self.task.start
        found = None
        if start is not None:
            found = start.copy()
            unscored = np.isnan(found.cost.reshape(len(found), -1)[:, 0])
            self.ledger.record(found[~unscored], 0)
            if unscored.any():
                found[unscored] = yield found.x[unscored]
            count -= len(found)
        if count > 0:
            fresh = yield construct(count) if construct else self.space.random(count, self.rng)
            found = fresh if found is None else found + fresh
        assert found is not None
        return found

    def mates(self, rows: Ints) -> Genomes:
        """For each of these sites, the genome of another one at random."""
        return self.sites.x[self.rng.others(len(self.sites), rows)]
