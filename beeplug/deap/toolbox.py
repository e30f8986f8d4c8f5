"""A ready toolbox for one of beeplug's problems."""

import random
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import base

from beeplug.algorithms import Algorithm, find_algorithm
from beeplug.core.errors import InputError
from beeplug.core.rng import Rng
from beeplug.deap.individuals import Order
from beeplug.problems.adapter import compiled_model
from beeplug.problems.base import OrderProblem


@dataclass
class Origin:
    """Kept on the toolbox as `beeplug`, so that a loop can tell which operators are still ours."""

    problem: OrderProblem
    operators: dict[str, Any]

    def is_ours(self, toolbox: base.Toolbox, name: str) -> bool:
        return getattr(toolbox, name, None) is self.operators.get(name)


def make_toolbox(algorithm: str | Algorithm, problem: OrderProblem) -> base.Toolbox:
    """A toolbox with `individual`, `population`, `evaluate`, and the algorithm's `mutate` and `mate`.

    While they stay as they are, a loop runs compiled. One that you register over them replaces it.
    """
    colony = find_algorithm(algorithm)
    if not isinstance(problem, OrderProblem):
        raise InputError(
            f"make_toolbox needs one of beeplug's problems, not {problem!r}. Any other needs its own toolbox."
        )
    toolbox = base.Toolbox()
    toolbox.register("individual", _individual, colony, problem)
    toolbox.register("population", _population, colony, problem)
    toolbox.register("evaluate", _evaluate, problem)
    toolbox.register("mutate", _mutate, colony, problem)
    toolbox.register("mate", _mate, colony, problem)
    toolbox.beeplug = Origin(problem, dict(vars(toolbox)))
    return toolbox


def _rng() -> Rng:
    return Rng(random.getrandbits(64))


def _population(colony: Algorithm, problem: OrderProblem, n: int) -> list[Order]:
    x = colony.first_genomes(problem.space, compiled_model(problem), n, _rng())
    return [Order(genes, problem.n_obj) for genes in x.tolist()]


def _individual(colony: Algorithm, problem: OrderProblem) -> Order:
    return Order(problem.space.random(1, _rng())[0].tolist(), problem.n_obj)


def _evaluate(problem: OrderProblem, individual: Any) -> tuple[float, ...]:
    return tuple(np.ravel(problem.evaluate(np.array(individual), return_values_of=["F"])).tolist())


def _write(individual: Any, genes: Any) -> Any:
    for position, gene in enumerate(genes.tolist()):
        individual[position] = gene
    return individual


def _mutate(colony: Algorithm, problem: OrderProblem, individual: Any) -> tuple[Any]:
    return (_write(individual, problem.space.mutate(problem.space.checked(list(individual)), colony.move, _rng())[0]),)


def _mate(colony: Algorithm, problem: OrderProblem, one: Any, other: Any) -> tuple[Any, Any]:
    space = problem.space
    parents = space.checked([list(one), list(other)])
    genes = colony.crossover_genes(colony.Parameters(), space)
    children = space.cross(parents, parents[::-1], colony.crossover, _rng(), genes)
    return _write(one, children[0]), _write(other, children[1])
