"""Works out from GA's keywords what a colony searches: the space, the start, and whether kernels may score."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from beeplug.core.errors import InputError
from beeplug.core.sites import Sites
from beeplug.core.spaces import Space
from beeplug.core.spaces.custom import Custom, Operators
from beeplug.problems.adapter import space_of
from beeplug.problems.base import OrderProblem
from beeplug.pymoo.individuals import genomes_of, population_of, scored_sites
from beeplug.pymoo.operators import UsersOperators, is_stock

# What pymoo's stock operators reveal, the most telling first.
_REVEALS = {
    "permutation": {
        "PermutationRandomSampling",
        "OrderCrossover",
        "EdgeRecombinationCrossover",
        "ERX",
    },
    "binary": {"BinaryRandomSampling", "BitflipMutation", "BFM"},
    "integer": {"RoundingRepair"},
    "real": {"FloatRandomSampling", "LHS", "LatinHypercubeSampling"},
}
# With fewer variables, a first guess is too often an order by chance.
_FEWEST_TO_TELL = 4


class Encoding:
    """`first` is the first population, where the user gave it or their own sampling made it."""

    def __init__(self, algorithm: Any, first: Population | None = None) -> None:
        self._problem: Problem = algorithm.problem
        self.operators = UsersOperators(algorithm)
        sampling = algorithm.sampling
        if sampling is None and self.operators.is_mixed:
            from pymoo.core.mixed import MixedVariableSampling  # slow to import

            sampling = MixedVariableSampling()
        self._stock_sampling = sampling if callable(sampling) and is_stock(sampling) else None
        self._is_sampled = callable(sampling)
        self._is_users_start = self._stock_sampling is None and (sampling is not None or first is not None)
        self._first = first if first is not None or not self._is_users_start else _first_population(algorithm)
        self._base = self._find_base(algorithm.space)

    def build(self) -> tuple[Space, Sites | None]:
        """The space to search, and the first population if there is one."""
        base, operators = self._base, self.operators
        lent = operators.lend(base, self._stock_sampling)
        start = None if self._first is None else self._start(self._first)
        if base is not None and lent == Operators():
            return base, start
        if base is None and not (lent.mutate and (lent.sample or start)):
            raise InputError("The encoding is not one that beeplug knows: give sampling= and mutation=, or space=.")
        return Custom(
            base,
            lent,
            max(1, self._problem.n_var),
            start,
            supplement=not self._has_own_operators(),
            exclusive=operators.keep_own_rules,
            lineage=operators.lineage if lent.mutate or lent.cross else None,
        ), start

    def _has_own_operators(self) -> bool:
        operators = self.operators
        return bool(operators.whole_mating) or not (is_stock(operators.mutation) and is_stock(operators.crossover))

    def _find_base(self, space: str | Space | None) -> Space | None:
        """None when only the user's operators can be trusted to keep a genome valid."""
        problem, operators = self._problem, self.operators
        if space is not None or isinstance(problem, OrderProblem):
            return space_of(problem, space)
        if operators.is_mixed:
            return None
        parts = [self._stock_sampling, operators.mutation, operators.crossover]
        parts += [getattr(self._stock_sampling, "repair", None), *operators.repairs]
        stock = {type(part).__name__ for part in parts if is_stock(part)}
        name = next((name for name, signs in _REVEALS.items() if signs & stock), None)
        if name in (None, "real") and getattr(operators.mutation, "vtype", None) is int:
            name = "integer"
        mutates, on_reals = bool(operators.mutation or operators.whole_mating), bool(stock & {"SBX", "PM"})
        if name is None and "IntegerRandomSampling" in stock:
            name = self._for_whole_samples(on_reals)
        # Inversion suits any vector, so it speaks for orders only where nothing speaks against them.
        if name is None and "InversionMutation" in stock and not on_reals and self._has_room_for_orders():
            name = "permutation"
        if self._is_users_start:
            assert self._first is not None
            x = _vectors(self._first, problem.n_var)
            if x is None or (mutates and self._has_own_operators()) or (name == "permutation" and not _are_orders(x)):
                return None
            if name is None and "InversionMutation" in stock and not on_reals:
                return space_of(problem, "permutation") if _are_orders(x) else None
            name = name or self._shown_by(x, on_reals)
        if name in (None, "real", "integer") and mutates and not problem.has_bounds():
            return None
        return space_of(problem, name)

    def _shown_by(self, x: np.ndarray, on_reals: bool) -> str:
        """The encoding, when only the first population speaks of it. `on_reals` is for SBX or PM."""
        problem = self._problem
        if x.dtype.kind == "b":
            return "binary"
        if _are_orders(x) and problem.n_var > 1 and not on_reals and self._means_orders(x):
            return "permutation"
        # A first guess is often typed without decimal points, and GA would still search reals.
        is_whole = x.dtype.kind in "iu" and (self._is_sampled or problem.vtype is int)
        return self._for_whole_samples(on_reals) if is_whole else "real"

    def _for_whole_samples(self, on_reals: bool) -> str:
        if self._problem.vtype is float or (on_reals and self._problem.vtype is not int):
            return "real"
        if self._problem.vtype is not int and not self._has_own_operators():
            warnings.warn(
                "The sampling makes whole numbers, so only those are searched, where GA would go on to reals. "
                'Pass space="real" or space="integer".',
                stacklevel=2,
            )
        return "integer"

    def _has_room_for_orders(self) -> bool:
        problem = self._problem
        if problem.vtype is int or not problem.has_bounds():
            return True
        return bool(problem.vtype is None and not np.any(problem.xl) and np.all(problem.xu == problem.n_var - 1))

    def _means_orders(self, x: np.ndarray) -> bool:
        """A first guess may look like an order by chance, so the problem or a sampling must bear it out."""
        problem, orders = self._problem, len(np.unique(x, axis=0))
        if not problem.has_bounds() or (self._is_sampled and orders > 2 and problem.vtype is not float):
            return True
        if problem.n_var < _FEWEST_TO_TELL:
            return False
        spans_the_places = np.all(problem.xu == problem.n_var - 1) and orders > 1 and x.dtype.kind in "iu"
        is_meant = not np.any(problem.xl) and (problem.vtype is int or (problem.vtype is None and spans_the_places))
        other = "real" if is_meant else "permutation"
        warnings.warn(
            f"The starting values look like orders, and are searched as {'orders' if is_meant else 'numbers'}. "
            f'If that is wrong, pass space="{other}".',
            stacklevel=2,
        )
        return bool(is_meant)

    def _start(self, first: Population) -> Sites:
        problem, base = self._problem, self._base
        x = genomes_of(first, base is None)
        start = Sites.unscored(x if base is None else base.checked(x, "Each row of sampling"), problem.n_obj)
        needed = {"F", *"G"[: problem.n_ieq_constr], *"H"[: problem.n_eq_constr]}
        known = np.array([needed <= individual.evaluated for individual in first])
        if known.any():
            start[known] = scored_sites(problem, start.x[known], first[known])
        self.operators.lineage.note_made(start.x[~known], first[~known])
        return start


def _first_population(algorithm: Any) -> Population:
    """The user's own sampling is called once, with what GA would give it."""
    first = algorithm.sampling
    if callable(first):
        first = first(algorithm.problem, algorithm.pop_size, algorithm=algorithm, random_state=algorithm.random_state)
    if not isinstance(first, np.ndarray | list | tuple):
        raise InputError(f"sampling must be an operator, an array or a Population, not {first!r}.")
    if not len(first):
        raise InputError("sampling is empty: give at least one solution.")
    return first if isinstance(first, Population) else population_of(np.atleast_2d(first))


def _vectors(population: Population, size: int) -> np.ndarray | None:
    """The genomes as rows of numbers, if they are that."""
    if not all(isinstance(individual.X, np.ndarray) and individual.X.shape == (size,) for individual in population):
        return None
    x = genomes_of(population, opaque=False)
    return x if x.dtype.kind in "biuf" else None


def _are_orders(x: np.ndarray) -> bool:
    return bool((np.sort(x, axis=1) == np.arange(x.shape[1])).all())
