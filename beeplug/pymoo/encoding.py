"""Works out the search space from GA's keywords, and lends the user's operators to it."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination, NoDuplicateElimination
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair

from beeplug.core.arrays import Genomes, Ints, objects
from beeplug.core.errors import InputError
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Space
from beeplug.core.spaces.custom import Custom, Operators
from beeplug.problems.adapter import space_of
from beeplug.problems.base import OrderProblem
from beeplug.pymoo.individuals import genomes_of, population_of, scored_sites
from beeplug.pymoo.mixed import ChangeOneVariable, EitherParent

# What pymoo's stock operators reveal, the most telling first.
_REVEALS = {
    "permutation": {
        "PermutationRandomSampling",
        "OrderCrossover",
        "EdgeRecombinationCrossover",
        "ERX",
        "InversionMutation",
    },
    "binary": {"BinaryRandomSampling", "BitflipMutation", "BFM"},
    "integer": {"IntegerRandomSampling", "RoundingRepair"},
    "real": {"FloatRandomSampling", "LHS", "LatinHypercubeSampling"},
}


@dataclass
class Encoding:
    """GA's operator keywords, bound to a problem."""

    algorithm: Any
    problem: Problem
    sampling: Any
    mutation: Any
    crossover: Any
    repair: Any
    duplicates: Any
    opaque: bool = False

    def __post_init__(self) -> None:
        if getattr(self.problem, "vars", None):
            from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableSampling

            self.sampling = MixedVariableSampling() if self.sampling is None else self.sampling
            self.mutation, self.crossover = self.mutation or ChangeOneVariable(), self.crossover or EitherParent()
            self.duplicates = MixedVariableDuplicateElimination() if self.duplicates is True else self.duplicates
        if type(self.repair) is NoRepair:
            self.repair = None
        if not self.duplicates or isinstance(self.duplicates, NoDuplicateElimination):
            self.duplicates = None
        elif not isinstance(self.duplicates, DuplicateElimination):
            self.duplicates = DefaultDuplicateElimination()
        if isinstance(self.sampling, np.ndarray | list) and not isinstance(self.sampling, Population):
            self.sampling = population_of(np.atleast_2d(self.sampling))
        if isinstance(self.sampling, Population) and not len(self.sampling):
            raise InputError("sampling is empty: give at least one solution.")

    def build(self, space: str | Space | None) -> tuple[Space, Sites | None]:
        """The space to search, and the given first population if there is one."""
        base = self._base(space)
        self.opaque = base is None
        start = self._start(base) if isinstance(self.sampling, Population) else None
        operators = Operators(
            sample=self._sample if callable(self.sampling) else None,
            mutate=self._mutate if self.mutation else None,
            cross=self._cross if self.crossover else None,
            repair=self._repair if self.repair else None,
            distinct=self._distinct if self.duplicates else None,
        )
        if base is not None and operators == Operators():
            return base, start
        if base is None and not (self.mutation and self.sampling is not None):
            raise InputError("The encoding is not one that beeplug knows: give sampling= and mutation=, or space=.")
        stock = all(map(_is_stock, (self.mutation, self.crossover)))
        return Custom(base, operators, max(1, self.problem.n_var), None if start is None else start.x, stock), start

    def _base(self, space: str | Space | None) -> Space | None:
        """None when only the user's operators can be trusted to keep a genome valid."""
        if space is not None or isinstance(self.problem, OrderProblem):
            return space_of(self.problem, space)
        if getattr(self.problem, "vars", None):
            return None
        parts = [self.sampling, self.mutation, self.crossover, self.repair]
        parts += [getattr(part, "repair", None) for part in parts]
        stock = {type(part).__name__ for part in parts if _is_stock(part)}
        name = next((name for name, signs in _REVEALS.items() if signs & stock), None)
        own_operators = self.mutation and not (_is_stock(self.mutation) and _is_stock(self.crossover))
        if self.sampling is not None and (isinstance(self.sampling, Population) or not _is_stock(self.sampling)):
            examples = self.sampling if isinstance(self.sampling, Population) else self._call(self.sampling, 10, Rng(0))
            evident = _evident_space([individual.X for individual in examples], self.problem)
            if own_operators or evident is None or (name == "permutation" and evident != name):
                return None
            # A first guess is often typed without decimal points, and GA would still search reals.
            guessed = isinstance(self.sampling, Population) and self.problem.vtype is not int
            name = name or ("real" if evident == "integer" and (guessed or stock & {"SBX", "PM"}) else evident)
        if name in (None, "real", "integer") and self.mutation and not self.problem.has_bounds():
            return None
        return space_of(self.problem, name)

    def _start(self, base: Space | None) -> Sites:
        x = genomes_of(self.sampling, self.opaque)
        start = Sites.unscored(x if base is None else base.checked(x, "Each row of sampling"), self.problem.n_obj)
        needed = {"F", *"G"[: self.problem.n_ieq_constr], *"H"[: self.problem.n_eq_constr]}
        known = np.array([needed <= individual.evaluated for individual in self.sampling])
        if known.any():
            start[known] = scored_sites(self.problem, start.x[known], self.sampling[known])
        return start

    def _call(self, operator: Any, given: Any, rng: Rng, **details: Any) -> Population:
        state = np.random.default_rng(rng.seed())
        return operator(self.problem, given, algorithm=self.algorithm, random_state=state, **details)

    def _sample(self, count: int, rng: Rng) -> Genomes:
        x = genomes_of(self._call(self.sampling, count, rng), self.opaque)
        return x[np.arange(count) % len(x)]

    def _individuals(self, x: Genomes) -> Population:
        return population_of(objects([deepcopy(genome) for genome in x]) if self.opaque else x)

    def _mutate(self, x: Genomes, rng: Rng) -> Genomes:
        return genomes_of(self._call(self.mutation, self._individuals(x), rng), self.opaque)

    def _cross(self, x: Genomes, mates: Genomes, rng: Rng) -> Genomes:
        count = len(x)
        # A crossover that wants more than two parents gets other bees' mates too.
        partners = [count + np.roll(np.arange(count), shift) for shift in range(self.crossover.n_parents - 1)]
        parents = np.column_stack([np.arange(count), *partners])
        children = self._call(self.crossover, self._individuals(np.concatenate([x, mates])), rng, parents=parents)
        return genomes_of(children[:count], self.opaque)

    def _repair(self, x: Genomes, rng: Rng) -> Genomes:
        return genomes_of(self._call(self.repair, self._individuals(x), rng), self.opaque)

    def _distinct(self, x: Genomes, population: Genomes | None) -> Ints:
        known = [] if population is None else [population_of(population)]
        return np.array(self.duplicates.do(population_of(x), *known, return_indices=True)[1], np.int64)


def _is_stock(part: Any) -> bool:
    return part is None or type(part).__module__.startswith("pymoo.")


def _evident_space(examples: list[Any], problem: Problem) -> str | None:
    size = problem.n_var
    if not all(isinstance(genome, np.ndarray) and genome.shape == (size,) for genome in examples):
        return None
    x = np.array(examples)
    # One or two orders among floats may be a coincidence.
    whole = problem.vtype is int or len(x) > 2 or (x.dtype.kind in "iu" and problem.vtype is not float)
    if x.dtype.kind in "iuf" and size > 1 and whole and (np.sort(x, axis=1) == np.arange(size)).all():
        return "permutation"
    return {"b": "binary", "i": "integer", "u": "integer", "f": "real"}.get(x.dtype.kind)
