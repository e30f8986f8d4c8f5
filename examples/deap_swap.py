"""A DEAP script in which only the loop's name changes: count the ones in 60 bits."""

import random

from deap import base, creator, tools
from deap.algorithms import eaSimple

from beeplug.deap import eaHive

creator.create("FitnessMax", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.FitnessMax)

toolbox = base.Toolbox()
toolbox.register("individual", tools.initRepeat, creator.Individual, lambda: random.randint(0, 1), 60)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("evaluate", lambda bits: (sum(bits),))
toolbox.register("mate", tools.cxTwoPoint)
toolbox.register("mutate", tools.mutFlipBit, indpb=0.03)
toolbox.register("select", tools.selTournament, tournsize=3)

for loop in (eaSimple, eaHive):
    random.seed(1)
    best = tools.HallOfFame(1)
    _, logbook = loop(toolbox.population(n=100), toolbox, cxpb=0.5, mutpb=0.2, ngen=25, halloffame=best, verbose=False)
    print(f"{loop.__name__}: {sum(best[0])} ones after {sum(logbook.select('nevals'))} evaluations")
