"""A hand-written GA for a round trip, without and with ABC's onlookers after each generation."""

import math
import random

from deap import algorithms, base, creator, tools

from beeplug.deap import make_toolbox, mutReverse

random.seed(1)
TOWNS = [(random.random(), random.random()) for _ in range(25)]


def length(tour):
    return (sum(math.dist(TOWNS[tour[stop - 1]], TOWNS[tour[stop]]) for stop in range(len(tour))),)


creator.create("Shortest", base.Fitness, weights=(-1.0,))
creator.create("Tour", list, fitness=creator.Shortest)

toolbox = base.Toolbox()
toolbox.register("individual", lambda: creator.Tour(random.sample(range(len(TOWNS)), len(TOWNS))))
toolbox.register("evaluate", length)
toolbox.register("mate", tools.cxOrdered)
toolbox.register("mutate", mutReverse)
toolbox.register("select", tools.selTournament, tournsize=3)
bees = make_toolbox("abc", toolbox, onlookers=20)

for with_bees in (False, True):
    population = bees.population(n=30)
    for _ in range(40):
        for tour in population:
            if not tour.fitness.valid:
                tour.fitness.values = toolbox.evaluate(tour)
        if with_bees:
            bees.onlooker(population)
        shortest = tools.selBest(population, 1)
        population = shortest + algorithms.varAnd(toolbox.select(population, 29), toolbox, 0.5, 0.2)
    print(f"{'with' if with_bees else 'without'} onlookers: {shortest[0].fitness.values[0]:.2f}")
