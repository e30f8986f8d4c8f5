"""Three colonies on one toolbox. Every tenth generation, each sends its two best to the next."""

import random

from deap import tools

from beeplug.deap import make_toolbox
from beeplug.problems import load

random.seed(1)
toolbox = make_toolbox("cabc", load("ta01"), limit=30)
islands = [toolbox.population(n=20) for _ in range(3)]

for generation in range(1, 41):
    for island in islands:
        for phase in toolbox.phases:
            getattr(toolbox, phase)(island)
    if generation % 10 == 0:
        print("makespans:", [tools.selBest(island, 1)[0].fitness.values[0] for island in islands])
        tools.migRing(islands, 2, tools.selBest, replacement=tools.selWorst)
