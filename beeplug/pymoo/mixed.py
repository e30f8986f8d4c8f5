"""Operators for pymoo's mixed variables, whose genomes are dictionaries."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.variable import Integer, Real

from beeplug.core.arrays import objects
from beeplug.core.rng import Rng
from beeplug.core.spaces import Integers, Move, Reals
from beeplug.pymoo.individuals import population_of


class ChangeOneVariable(Mutation):
    def do(self, problem: Any, pop: Population, *args: Any, random_state: Any = None, **kwargs: Any) -> Population:
        names, rng = list(problem.vars), Rng(int(random_state.integers(2**63)))
        for individual in pop:
            name = names[random_state.integers(len(names))]
            variable = problem.vars[name]
            if isinstance(variable, Real | Integer):
                line = (Reals if isinstance(variable, Real) else Integers)([variable.lb], [variable.ub])
                individual.X[name] = line.mutate(np.array([[individual.X[name]]]), Move.SWAP, rng).item()
            else:
                individual.X[name] = variable.sample(1, random_state=random_state)[0]
        return pop


class EitherParent(Crossover):
    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=1)

    def do(self, problem: Any, pop: Population, parents: Any, random_state: Any = None, **kwargs: Any) -> Population:
        children = [{name: pop[random_state.choice(pair)].X[name] for name in problem.vars} for pair in parents]
        return population_of(objects(children))
