"""EarlyTardy's costs, and ABC's construction."""

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.compiler import allocating_kernel, inlined, kernel
from beeplug.core.rng import State, below, uniform
from beeplug.problems.single_machine import (
    DUE,
    EARLY_WEIGHT,
    PROCESSING,
    TARDY_WEIGHT,
    job_cost,
    penalty,
)


@inlined
def _total(jobs: Ints, order: Ints, with_earliness: bool, with_tardiness: bool) -> float:
    time, total = 0, 0
    for position in range(len(order)):
        job = np.uint64(order[position])  # unsigned, to skip the test for a negative index
        time += jobs[job, PROCESSING]
        early_weight, tardy_weight = jobs[job, EARLY_WEIGHT] * with_earliness, jobs[job, TARDY_WEIGHT] * with_tardiness
        total += penalty(time - jobs[job, DUE], early_weight, tardy_weight)
    return float(total)


@kernel
def total_penalty(jobs: Ints, order: Ints) -> float:
    return _total(jobs, order, True, True)


@kernel
def total_earliness(jobs: Ints, order: Ints) -> float:
    return _total(jobs, order, True, False)


@kernel
def total_tardiness(jobs: Ints, order: Ints) -> float:
    return _total(jobs, order, False, True)


@allocating_kernel
def roulette_order(jobs: Ints, order: Ints, state: State) -> None:
    """Rearrange `order`: a random first job, then each next one with odds of 1 / its cost there. O(n^2)."""
    count = len(order)
    odds = np.empty(count)
    time = 0
    for position in range(count):
        if position == 0:
            chosen = below(state, count)
        else:
            total, free_jobs, chosen = 0.0, 0, count - 1
            for rest in range(position, count):
                cost = job_cost(jobs, order[rest], time + jobs[order[rest], PROCESSING])
                if cost == 0:  # a job that costs nothing is taken at once; of several, any one
                    free_jobs += 1
                    if below(state, free_jobs) == 0:
                        chosen = rest
                else:
                    total += 1.0 / cost
                odds[rest] = total
            if free_jobs == 0:
                ball = uniform(state) * total
                chosen = position
                while chosen < count - 1 and odds[chosen] <= ball:
                    chosen += 1
        order[position], order[chosen] = order[chosen], order[position]
        time += jobs[order[position], PROCESSING]
