"""Your own problem, wholly compiled: a permutation flow shop."""

import numpy as np
from numba import njit

import beeplug
from beeplug.problems import PermutationProblem

TIMES = np.random.default_rng(1).integers(1, 100, (30, 5))  # by job and machine


@njit
def makespan(order):
    ends = np.zeros(TIMES.shape[1], np.int64)
    for job in order:
        ready = 0
        for machine in range(len(ends)):
            ready = ends[machine] = max(ready, ends[machine]) + TIMES[job, machine]
    return ends[-1]


result = beeplug.solve(PermutationProblem(len(TIMES), makespan), seed=1, evaluations=500_000)
print(f"Makespan {result.cost:.0f} after {result.evaluations:,} evaluations in {result.seconds:.2f} s")
