"""CommonDueDate's cost: an order is timed at its best start. A last row of the table holds its column totals."""

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.compiler import inlined, kernel
from beeplug.problems.single_machine import DUE, EARLY_WEIGHT, PROCESSING, TARDY_WEIGHT


@inlined
def early_side(jobs: Ints, order: Ints) -> tuple[int, int, int, int]:
    """At the earliest best start: how many jobs end by the due date, that start, their end and their cost.

    The cost is convex in the start. Starting earlier pays until the early weights of the jobs before
    the due date outweigh the tardy weights of those after it, or until the start is 0.
    """
    due, pull = jobs[0, DUE], jobs[len(order), TARDY_WEIGHT]
    length = weight = cost = 0  # of the early jobs, with the last one ending on the due date
    for position in range(len(order)):
        job = np.uint64(order[position])  # unsigned, to skip the test for a negative index
        if length + jobs[job, PROCESSING] > due:
            return position, 0, length, cost + weight * (due - length)
        length += jobs[job, PROCESSING]
        cost += weight * jobs[job, PROCESSING]
        weight += jobs[job, EARLY_WEIGHT]
        pull -= jobs[job, TARDY_WEIGHT]
        if weight > pull:
            return position + 1, due - length, due, cost
    return len(order), 0, length, 0  # only if no job has an early weight


@kernel
def total_penalty(jobs: Ints, order: Ints) -> float:
    early, _, end, cost = early_side(jobs, order)
    tardiness = end - jobs[0, DUE]
    for position in range(early, len(order)):
        job = np.uint64(order[np.uint64(position)])
        tardiness += jobs[job, PROCESSING]
        cost += jobs[job, TARDY_WEIGHT] * tardiness
    return float(cost)
