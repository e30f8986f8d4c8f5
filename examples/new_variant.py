"""A new bee algorithm. It runs compiled or on a black box, through solve(), pymoo and DEAP."""

from dataclasses import dataclass

import numpy as np

import beeplug
from beeplug.deap import make_loop, make_toolbox
from beeplug.extend import Budget, Colony, Move, Params, param
from beeplug.pymoo import BeeAlgorithm


@dataclass(frozen=True)
class SwarmParams(Params):
    population_field = "sites"

    sites: int = param(10, "Sites in the colony", low=1, tune=(2, 50))
    followers: int = param(40, "Bees that follow the best site", low=1, tune=(5, 200))


class Swarm(Colony):
    """Every site tries an insertion, and a swarm tries swaps on the best one."""

    name = "swarm"
    Parameters = SwarmParams
    phases = ("spread", "gather")

    def default_budget(self):
        return Budget(iterations=500)

    def initialise(self):
        self.sites = yield from self.populate(self.params.sites)

    def spread(self):
        everyone = np.arange(len(self.sites))
        found = yield self.space.mutate(self.sites.x, Move.INSERT, self.rng)  # yield a batch to have it scored
        self.sites.improve(everyone, found)

    def gather(self):
        leader = np.full(self.params.followers, self.sites.cost.argmin())
        self.sites.improve(leader, (yield self.space.mutate(self.sites.x[leader], Move.SWAP, self.rng)))


class PymooSwarm(BeeAlgorithm):
    colony = Swarm


problem = beeplug.problems.load("sch50-1-h0.4")
print(beeplug.solve(problem, Swarm, seed=1).cost, PymooSwarm().setup(problem, seed=1).run().F[0])
toolbox = make_toolbox(Swarm, problem)
population, _ = make_loop(Swarm)(toolbox.population(n=10), toolbox, ngen=500, verbose=False)
print(min(individual.fitness.values for individual in population))
