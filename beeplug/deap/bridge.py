"""Sets a colony to work through a DEAP toolbox."""

import copy
from collections import Counter
from typing import Any

import numpy as np
from deap import base

from beeplug.core.arrays import Genomes, objects
from beeplug.core.colony import Task
from beeplug.core.errors import InputError
from beeplug.core.model import Model
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Bits, Space
from beeplug.core.spaces.custom import Custom, Operators
from beeplug.deap.individuals import Codec, costs_of, quick_clone
from beeplug.problems.adapter import compiled_model, space_name


class Bridge:
    """The toolbox stays out of pickles, since it often holds lambdas or a pool; set it again to resume."""

    def __init__(self, toolbox: base.Toolbox, population: list[Any], space: str | Space | None) -> None:
        self.toolbox: Any = toolbox
        self.weights = np.array(population[0].fitness.weights, float)
        self.model: Model | None = None
        origin = getattr(toolbox, "beeplug", None)
        if not hasattr(toolbox, "evaluate"):
            raise InputError('The toolbox needs an "evaluate" operator.')
        self._theirs = {name for name in vars(toolbox) if origin is None or not origin.is_ours(toolbox, name)}
        if origin is None:
            self._codec = self._users_codec(population, space)
            return
        self._codec = Codec(population[0], origin.problem.space)
        if not self._theirs & {"evaluate", "map"} and self.weights.tolist() == [-1] * origin.problem.n_obj:
            self.model = compiled_model(origin.problem)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"toolbox": None}

    def _users_codec(self, population: list[Any], space: str | Space | None) -> Codec:
        template = population[0]
        if isinstance(space, Space):
            return Codec(template, space)
        if space is None and "mutate" in self._theirs:
            return Codec(template, None)
        name = _evident_space(population) if space is None else space_name(space)
        if name == "permutation":
            return Codec.for_rearrangements(template)
        if name == "binary":
            return Codec(template, Bits(len(template)))
        raise InputError(
            'Register a "mutate" operator, or give the bounds: space=Reals(low, high) or Integers(low, high).'
        )

    def task(self, population: list[Any], workers: int) -> Task:
        start = Sites.unscored(self._codec.genomes(population), len(self.weights))
        valid = np.array([individual.fitness.valid for individual in population])
        if valid.any():
            known = objects(population)[valid]
            start[valid] = Sites(start.x[valid], costs_of(list(known)), known)
        operators = Operators(
            sample=self._sample
            if self._theirs & {"individual", "population"} and self._can_sample(population)
            else None,
            mutate=self._mutate if "mutate" in self._theirs else None,
            cross=self._mate if "mate" in self._theirs else None,
        )
        space = self._codec.space
        if space is None or operators != Operators():
            size = len(population[0]) if hasattr(population[0], "__len__") else 10
            space = Custom(space, operators, max(1, size), start.x)
        return Task(space, self.model, len(self.weights), start, workers)

    def _can_sample(self, population: list[Any]) -> bool:
        """A toolbox's factory may want arguments that only its owner knows."""
        try:
            return type(self._new(1)[0]) is type(population[0])
        except (TypeError, IndexError):
            return False

    def _new(self, count: int) -> list[Any]:
        if "individual" in self._theirs:
            return [self.toolbox.individual() for _ in range(count)]
        return list(self.toolbox.population(n=count))

    def _individuals(self, x: Genomes) -> list[Any]:
        clone = self.toolbox.clone
        return self._codec.individuals(x, quick_clone if getattr(clone, "func", None) is copy.deepcopy else clone)

    def _sample(self, count: int, rng: Rng) -> Genomes:
        return self._codec.genomes(self._new(count))

    def _mutate(self, x: Genomes, rng: Rng) -> Genomes:
        return self._codec.genomes([self.toolbox.mutate(individual)[0] for individual in self._individuals(x)])

    def _mate(self, x: Genomes, mates: Genomes, rng: Rng) -> Genomes:
        pairs = zip(self._individuals(x), self._individuals(mates), strict=True)
        return self._codec.genomes([self.toolbox.mate(one, other)[0] for one, other in pairs])

    def evaluate(self, x: Genomes) -> Sites:
        individuals = list(x) if self._codec.space is None else self._individuals(x)
        for individual, values in zip(individuals, self.toolbox.map(self.toolbox.evaluate, individuals), strict=True):
            individual.fitness.values = values
        return Sites(x, costs_of(individuals), objects(individuals))

    def shown(self, sites: Sites) -> list[Any]:
        """Evaluated individuals for the sites: those that were evaluated, where there are any."""
        if sites.tag is not None:
            return list(sites.tag)
        individuals = self._individuals(sites.x)
        for individual, values in zip(individuals, sites.cost.reshape(len(sites), -1).tolist(), strict=True):
            individual.fitness.values = values
        return individuals


def _evident_space(population: list[Any]) -> str | None:
    genes = Counter(population[0])
    if genes.keys() <= {0, 1} and all(set(individual) <= {0, 1} for individual in population):
        return "binary"
    return "permutation" if all(Counter(individual) == genes for individual in population) else None
