"""CommonDueDate's cost: an order is timed at its best start. A last row of the table holds its column totals."""

import numpy as np

from beeplug.core.arrays import Bools, Ints
from beeplug.core.compiler import kernel
from beeplug.problems.single_machine import DUE, EARLY_WEIGHT, PROCESSING, TARDY_WEIGHT, cost_from


@kernel
def best_start(jobs: Ints, order: Ints) -> int:
    """The earliest start at which the order costs least. O(n).

    The cost is convex in the start. Starting earlier pays until the early weights of the jobs before
    the due date outweigh the tardy weights of those after it, or until the start is 0.
    """
    start, pull = jobs[0, DUE], jobs[len(order), TARDY_WEIGHT]
    for position in range(len(order)):
        job = np.uint64(order[position])
        start -= jobs[job, PROCESSING]
        pull -= jobs[job, EARLY_WEIGHT] + jobs[job, TARDY_WEIGHT]
        if pull < 0 or start <= 0:
            return max(0, start)
    return 0


@kernel
def total_penalty(jobs: Ints, order: Ints) -> float:
    return float(cost_from(jobs, order, best_start(jobs, order)))


@kernel
def mark_early(jobs: Ints, orders: Ints, early: Bools) -> None:
    for row in range(len(orders)):
        time = best_start(jobs, orders[row])
        for position in range(orders.shape[1]):
            time += jobs[orders[row, position], PROCESSING]
            early[row, position] = time <= jobs[0, DUE]
