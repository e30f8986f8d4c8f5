"""Between a colony's arrays and DEAP's individuals."""

import copy
from collections import Counter
from collections.abc import Callable, MutableSequence, Sequence
from functools import cache
from typing import Any, Self

import numpy as np
from deap import base

from beeplug.core.arrays import Genomes, objects
from beeplug.core.errors import InputError
from beeplug.core.spaces import Permutations, Space

# The attribute by which a member of a population knows its colony.
MARK = "beeplug"
_IMMUTABLE = {int, float, bool, str}

Clone = Callable[[Any], Any]


# Defined plainly, because unpickling rebinds the classes that deap.creator makes.
class FitnessMin(base.Fitness):
    weights: tuple[float, ...] = (-1.0,)


@cache
def _fitness_class(objectives: int) -> type[FitnessMin]:
    body = {"weights": (-1.0,) * objectives, "__module__": __name__}
    return FitnessMin if objectives == 1 else type(f"FitnessMin{objectives}", (FitnessMin,), body)


def __getattr__(name: str) -> type[FitnessMin]:
    """Lets pickle find FitnessMin2, FitnessMin3 and so on."""
    objectives = name.removeprefix("FitnessMin")
    if not objectives.isdecimal():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _fitness_class(int(objectives))


class Order(list[Any]):
    """The individual of a problem's toolbox: an order, or a vector."""

    def __init__(self, genes: Sequence[Any] = (), objectives: int = 1) -> None:
        super().__init__(genes)
        self.fitness = _fitness_class(objectives)()


class Variables(dict[str, Any]):
    """The individual of a toolbox for pymoo's mixed variables."""

    def __init__(self, values: Any = (), objectives: int = 1) -> None:
        super().__init__(values)
        self.fitness = _fitness_class(objectives)()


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


def twin_of(individual: Any, clone: Clone) -> Any:
    """An unmarked clone with the whole fitness: DEAP's own clone drops whatever else a fitness holds."""
    twin = clone(individual)
    if twin is individual or twin.fitness is individual.fitness:
        twin = copy.deepcopy(individual)
    vars(twin.fitness).update(vars(individual.fitness))
    getattr(twin, "__dict__", {}).pop(MARK, None)
    return twin


def attributes_of(individual: Any) -> dict[str, Any]:
    """What the user keeps on it, such as a strategy or a history index."""
    return {name: value for name, value in getattr(individual, "__dict__", {}).items() if name not in ("fitness", MARK)}


def check_individuals(population: Any) -> None:
    if not isinstance(population, MutableSequence | np.ndarray):
        raise InputError(f"The population must be a list of individuals, not a {type(population).__name__}.")
    if not len(population):
        raise InputError("The population must hold at least one individual, each with a fitness attribute.")
    first = getattr(getattr(population[0], "fitness", None), "weights", None)
    for number, individual in enumerate(population):
        weights = getattr(getattr(individual, "fitness", None), "weights", None)
        if weights is None:
            raise InputError(f"Individual {number} has no fitness attribute: {_brief(individual)}.")
        if weights != first:
            raise InputError(f"Individual {number} has the weights {weights}, and individual 0 has {first}.")


def _brief(individual: Any) -> str:
    text = repr(individual)
    return text if len(text) <= 80 else f"{text[:77]}..."


def write_genes(individual: Any, genes: Sequence[Any]) -> Any:
    # Only element-wise writes suit lists, array.array and ndarrays alike.
    for position, gene in enumerate(genes):
        individual[position] = gene
    return individual


class Codec:
    """With a `space`, genomes are its arrays. Without one, they are the individuals themselves.

    `genes` gives the value that each number of a permutation stands for.
    """

    def __init__(self, space: Space | None, genes: Sequence[Any] | None = None) -> None:
        self.space = space
        self.genes = None if genes is None else objects(genes)

    @classmethod
    def for_rearrangements(cls, individual: Any) -> Self:
        """For orders of any labels, repeated or not. Every order of the same labels gives the same codec."""
        try:
            counts = Counter(sorted(Counter(individual).elements(), key=repr))
        except TypeError:
            raise InputError(f"The genes of an order must be hashable labels: {_brief(individual)}.") from None
        labels = np.repeat(np.arange(len(counts)), list(counts.values()))
        return cls(Permutations(len(labels), labels), list(counts.elements()))

    def genomes(self, individuals: Sequence[Any], what: str = "Individual") -> Genomes:
        if self.space is None:
            return objects(individuals)
        try:
            return self._encoded(individuals, what)
        except InputError:
            for number, individual in enumerate(individuals):
                self._encoded([individual], f"{what} {number}, {_brief(individual)},")
            raise

    def rows(self, individuals: Sequence[Any]) -> list[list[Any]]:
        """As `space.checked` takes them. An order of other labels becomes empty."""
        if self.genes is None:
            return [list(individual) if np.iterable(individual) else [] for individual in individuals]
        assert isinstance(self.space, Permutations)
        label_of = dict(zip(self.genes, self.space.labels.tolist(), strict=True))
        try:
            return [[label_of[gene] for gene in individual] for individual in individuals]
        except (KeyError, TypeError):
            return [[]]

    def _encoded(self, individuals: Sequence[Any], what: str) -> Genomes:
        assert self.space is not None
        rows = self.rows(individuals)
        if self.genes is not None:
            expected = sorted(self.space.labels.tolist())  # type: ignore[attr-defined]
            if any(sorted(row) != expected for row in rows):
                raise InputError(f"{what} must be a rearrangement of the same genes as the first.")
        return self.space.checked(rows, what)

    def decoded(self, x: Genomes) -> list[list[Any]]:
        rows = x if self.genes is None else self.genes[x]
        genes: list[list[Any]] = (rows.astype(int) if rows.dtype == bool else rows).tolist()
        return genes
