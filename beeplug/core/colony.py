"""The base of every algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from beeplug.core.arrays import Floats, Genomes, Ints
from beeplug.core.errors import InputError, unknown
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

    `start` holds genomes to begin from, with a cost of NaN where they have yet to be scored. `offspring`
    is what a generation costs in the caller's own terms, if they said. `directions` are reference
    directions, a row each, along which to spread a front. `sorter` gives each site the number of its
    front, from 0, where the caller has a dominance of their own.
    """

    space: Space
    model: Model | None = None
    objectives: int = 1
    start: Sites | None = None
    workers: int = 1
    offspring: int | None = None
    directions: Floats | None = None
    sorter: Callable[[Sites], Ints] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "workers", checked("workers", self.workers, int, 1, MOST_WORKERS))
        if self.model is not None and self.start is not None:
            # Kernels change sites in place, which would leave the toolkit's individuals behind.
            known = ~np.isnan(self.start.cost.reshape(len(self.start), -1)[:, 0])
            start = Sites.unscored(self.start.x, self.objectives)
            start.cost[known] = self.model.costs(start.x[known])
            object.__setattr__(self, "start", start)


class Colony(ABC, Generic[P]):
    """An algorithm: `initialise` fills `self.sites`, and an iteration is its `phases` in order.

    A caller may skip, repeat or replace a phase, and change the population between any two. A subclass
    that overrides `iterate` instead has that as its only phase.
    """

    name: ClassVar[str]
    Parameters: ClassVar[type[Any]]
    # The names of its methods that make an iteration.
    phases: ClassVar[tuple[str, ...]] = ()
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

    @classmethod
    def phase_names(cls) -> tuple[str, ...]:
        if cls.iterate is not Colony.iterate:
            return ("iterate",)
        if not cls.phases or isinstance(cls.phases, str):
            raise InputError(f"{cls.__name__} must list the names of its phases in `phases`, or define iterate().")
        for name in cls.phases:
            if not callable(getattr(cls, str(name), None)):
                methods = [method for method, value in vars(cls).items() if callable(value)]
                raise InputError(f"{cls.__name__}.phases: {unknown('phase', name, methods)}")
        return tuple(cls.phases)

    @classmethod
    def selection(cls, params: P, costs: Floats, count: int, rng: Rng) -> Ints:
        """The sites that `count` bees would follow, which its DEAP toolbox offers as select."""
        places = (len(costs) * rng.uniform(count) ** 2).astype(np.int64)
        return np.argsort(costs, kind="stable")[places]

    @abstractmethod
    def default_budget(self) -> Budget:
        """The stop rule when the caller gives none."""

    @abstractmethod
    def initialise(self) -> Phase[None]: ...

    def iterate(self) -> Phase[None]:
        for name in self.phases:
            yield from getattr(self, name)()

    def finish(self) -> Phase[None]:
        """Work on the best solution after the last iteration."""
        yield from ()

    def population(self) -> Sites:
        """What the toolkits show as the population."""
        return self.sites

    def site_memory(self) -> dict[str, Any]:
        """The attributes that hold a value for each site, each with a new site's value."""
        return {}

    def take_up(self, sites: Sites, origins: Ints) -> None:
        """Go on from a population that the caller changed. `params` has its size already.

        `origins` has the row of `population()` that each site was, or -1 for a newcomer. Keep no other
        scored site: the caller may have changed the cost too.
        """
        for name, fresh in self.site_memory().items():
            setattr(self, name, np.where(origins >= 0, getattr(self, name)[origins], fresh))
        self.sites = sites

    def fittest(self, sites: Sites, count: int) -> Ints:
        """The rows of up to `count` of these, in the order in which they deserve a place."""
        return sites.ranking()[:count] if sites.cost.ndim == 1 else np.lexsort(sites.cost.T[::-1])[:count]

    def rearrange(self, rows: Ints) -> None:
        """Put the sites in this order. What is remembered of each goes with it."""
        Colony.take_up(self, self.sites[rows], rows)

    @property
    def best(self) -> Sites:
        """The best solution ever scored."""
        assert self.ledger.best is not None
        return self.ledger.best

    def populate(self, count: int) -> Phase[Sites]:
        """`count` first sites: the best of the caller's starting genomes, and new ones for the rest."""
        start, fresh = self.task.start, None
        if (missing := count - (len(start) if start else 0)) > 0:
            model = None if self.space.has_sampler else self.model
            fresh = self.first_genomes(self.space, model, missing, self.rng, self.ledger)
        found = yield from self.starting_sites(fresh)
        assert found is not None
        if found.tag is not None:
            # A row that the toolkit dropped must not become a parent, so an evaluated one stands in.
            evaluated = np.array([tag is not None for tag in found.tag])
            found[~evaluated] = found[np.resize(evaluated.nonzero()[0], (~evaluated).sum())]
        return found.best(count) if len(found) > count and not self.several_objectives else found

    def starting_sites(self, more: Genomes | None = None) -> Phase[Sites | None]:
        """The caller's starting genomes and any `more`, scored in one batch."""
        if self.task.start is None:
            return None if more is None else (yield more)
        found = self.task.start.copy()
        if more is not None:
            found += Sites.unscored(more, self.task.objectives)
        unscored = np.isnan(found.cost.reshape(len(found), -1)[:, 0])
        self.ledger.record(found[~unscored], 0)
        if unscored.any():
            found[unscored] = yield found.x[unscored]
        return found

    def mates(self, rows: Ints) -> Genomes:
        """For each of these sites, the genome of another one at random."""
        return self.sites.x[self.rng.others(len(self.sites), rows)]
