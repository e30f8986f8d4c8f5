"""Between a colony's arrays and DEAP's individuals."""

import copy
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from deap import base

from beeplug.core.arrays import Floats, Genomes, objects
from beeplug.core.errors import InputError
from beeplug.core.sites import ranked_costs
from beeplug.core.spaces import Permutations, Space

_IMMUTABLE = {int, float, bool, str}


# Defined plainly, because unpickling rebinds the classes that deap.creator makes.
class FitnessMin(base.Fitness):
    weights: tuple[float, ...] = (-1.0,)


class FitnessMin2(base.Fitness):
    weights = (-1.0, -1.0)


class FitnessMin3(base.Fitness):
    weights = (-1.0, -1.0, -1.0)


class Order(list[int]):
    """The individual of a toolbox from make_toolbox."""

    def __init__(self, genes: Sequence[int] = (), objectives: int = 1) -> None:
        super().__init__(genes)
        self.fitness = (FitnessMin, FitnessMin2, FitnessMin3)[objectives - 1]()


def quick_clone(individual: Any) -> Any:
    """What deepcopy gives, several times faster for the usual flat list."""
    flat = isinstance(individual, list) and set(map(type, individual)) <= _IMMUTABLE
    if not flat or hasattr(individual, "__deepcopy__"):
        return copy.deepcopy(individual)
    twin = list.__new__(type(individual))
    twin.extend(individual)
    for name, value in vars(individual).items():
        vars(twin)[name] = value.__deepcopy__({}) if isinstance(value, base.Fitness) else copy.deepcopy(value)
    return twin


def costs_of(individuals: Sequence[Any]) -> Floats:
    """DEAP maximises weighted values, and a colony minimises."""
    values = np.array([individual.fitness.wvalues for individual in individuals], float)
    return ranked_costs(-values.reshape(len(individuals), -1))


class Codec:
    """With a `space`, genomes are its arrays. Without one, they are the individuals themselves.

    `genes` gives the value that each number of a permutation stands for.
    """

    def __init__(self, template: Any, space: Space | None, genes: Sequence[Any] | None = None) -> None:
        self.space = space
        self._template = copy.deepcopy(template)
        self._genes = None if genes is None else objects(genes)

    @classmethod
    def for_rearrangements(cls, template: Any) -> Self:
        """For orders of any labels, repeated or not."""
        counts = Counter(template)
        labels = np.repeat(np.arange(len(counts)), list(counts.values()))
        return cls(template, Permutations(len(labels), labels), list(counts.elements()))

    def genomes(self, individuals: Sequence[Any]) -> Genomes:
        if self.space is None:
            return objects(individuals)
        if self._genes is None:
            return self.space.checked([list(individual) for individual in individuals], "Each individual")
        assert isinstance(self.space, Permutations)
        label_of = dict(zip(self._genes, self.space.labels, strict=True))
        expected = Counter(self._genes)
        if any(Counter(individual) != expected for individual in individuals):
            raise InputError("Each individual must be a rearrangement of the same genes.")
        return self.space.checked([[label_of[gene] for gene in individual] for individual in individuals])

    def individuals(self, x: Genomes, clone: Callable[[Any], Any]) -> list[Any]:
        """New individuals without a fitness."""
        if self.space is None:
            made = [clone(individual) for individual in x]
        elif type(self._template) is Order and self._genes is None:
            return [Order(genes, len(self._template.fitness.weights)) for genes in x.tolist()]
        else:
            made = [clone(self._template) for _ in range(len(x))]
            rows = x if self._genes is None else self._genes[x]
            for individual, genes in zip(
                made, (rows.astype(int) if rows.dtype == bool else rows).tolist(), strict=True
            ):
                # Only element-wise writes suit lists, array.array and ndarrays alike.
                for position, gene in enumerate(genes):
                    individual[position] = gene
        for individual in made:
            del individual.fitness.values
        return made
