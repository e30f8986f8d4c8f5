"""The default operators for pymoo's mixed variables."""

from typing import Any

from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population

from beeplug.core.arrays import objects
from beeplug.core.rng import Rng
from beeplug.core.spaces.mixed import change_one_variable, exchange_variables
from beeplug.pymoo.individuals import population_of


class ChangeOneVariable(Mutation):
    def do(self, problem: Any, pop: Population, *args: Any, random_state: Any = None, **kwargs: Any) -> Population:
        rng = Rng(int(random_state.integers(2**63)))
        for individual in pop:
            change_one_variable(problem.vars, individual.X, rng)
        return pop


class EitherParent(Crossover):
    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=1)

    def do(self, problem: Any, pop: Population, *args: Any, random_state: Any = None, **kwargs: Any) -> Population:
        rng, children = Rng(int(random_state.integers(2**63))), []
        for one, other in pop:
            children.append(dict(one.X))
            exchange_variables(children[-1], dict(other.X), rng)
        return population_of(objects(children))
