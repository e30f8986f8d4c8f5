"""ABC in a hand-written DEAP loop: order a hundred jobs so that they end near their due dates."""

import random

from deap import tools

from beeplug.deap import make_toolbox
from beeplug.problems import generate_early_tardy

random.seed(1)
toolbox = make_toolbox("abc", generate_early_tardy(100), limit=20)
population = toolbox.population(n=20)
best = tools.HallOfFame(1)

for generation in range(1, 51):
    toolbox.employed(population)
    toolbox.scout(population)
    toolbox.onlooker(population)
    best.update(population)
    if generation % 10 == 0:
        print(f"generation {generation}: cost {best[0].fitness.values[0]:.0f}")
