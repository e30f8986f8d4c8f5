"""Earliness against tardiness: ParetoHive's front beside NSGA-II's, after a second each."""

from matplotlib import pyplot
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize

from beeplug import plots
from beeplug.problems import generate_early_tardy
from beeplug.pymoo import ParetoHive

problem = generate_early_tardy(40, 0.4).with_objectives(["earliness", "tardiness"])
nsga2 = NSGA2(sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation())

_, axes = pyplot.subplots(layout="constrained")
for algorithm in (ParetoHive(), nsga2):
    front = minimize(problem, algorithm, ("time", 1), seed=1).F
    plots.pareto(front, axes, label=type(algorithm).__name__)
    print(f"{type(algorithm).__name__}: {len(front)} schedules")
axes.set(xlabel="earliness", ylabel="tardiness")
pyplot.savefig("fronts.png")
