"""Between a colony's arrays and pymoo's Individuals."""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from beeplug.core.arrays import Genomes, objects
from beeplug.core.errors import InputError
from beeplug.core.sites import Sites, ranked_costs


def population_of(x: Genomes, **data: Any) -> Population:
    """New Individuals. Each gets a copy of its genome, since users' code may change it in place."""
    config = default_config()
    individuals = [Individual(config) for _ in range(len(x))]
    for individual, genome in zip(individuals, x, strict=True):
        individual.X = genome.copy() if hasattr(genome, "copy") else genome
        individual.data.update(data)
    return objects(individuals).view(Population)


def genomes_of(population: Population, opaque: bool) -> Genomes:
    genomes = [individual.X for individual in population]
    return objects(genomes) if opaque else np.array(genomes)


def scored_sites(problem: Problem, x: Genomes, population: Population) -> Sites:
    """The genomes with the costs of their evaluated Individuals, which come along as tags."""
    values = [np.ravel(individual.F) for individual in population]
    if any(len(value) != problem.n_obj for value in values):
        raise InputError(f"Every individual needs {problem.n_obj} objective value(s) in F: evaluate before tell().")
    violation = None
    if problem.has_constraints():
        for individual in population:
            individual.CV = None  # reading it before evaluation caches "feasible"
        violation = np.array([0.0 if individual.feas else individual.cv for individual in population])
    return Sites(x, ranked_costs(np.array(values, float), violation), np.array(population, object))


def shown(sites: Sites) -> Population:
    """Evaluated Individuals for the sites: the user's own where there are any."""
    if sites.tag is not None:
        return sites.tag.copy().view(Population)
    population = population_of(sites.x)
    for individual, cost in zip(population, sites.cost.reshape(len(sites), -1), strict=True):
        individual.F = cost.copy()
        individual.evaluated.update("FGH")
    return population
