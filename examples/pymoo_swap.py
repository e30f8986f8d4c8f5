"""A pymoo script in which only the algorithm's name changes."""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

from beeplug.pymoo import Hive

problem = create_random_tsp_problem(40, 100, seed=1)

for Algorithm in (GA, Hive):
    algorithm = Algorithm(
        pop_size=20,
        sampling=PermutationRandomSampling(),
        mutation=InversionMutation(),
        crossover=OrderCrossover(),
        eliminate_duplicates=True,
    )
    result = minimize(problem, algorithm, ("n_eval", 4000), seed=1)
    print(f"{Algorithm.__name__}: a tour of length {result.F[0]:.1f}")
