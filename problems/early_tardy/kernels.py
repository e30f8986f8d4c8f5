"""EarlyTardy's costs, and the incremental steps that the papers' algorithms use."""

import numpy as np

from beeplug.core.arrays import Bools, Floats, Ints
from beeplug.core.compiler import allocating_kernel, kernel
from beeplug.core.rng import State, below, uniform
from beeplug.problems.single_machine import (
    DUE,
    EARLY_WEIGHT,
    PROCESSING,
    TARDY_WEIGHT,
    cost_from,
    job_cost,
    penalty,
)


@kernel
def total_penalty(jobs: Ints, order: Ints) -> float:
    return float(cost_from(jobs, order, 0))


@kernel
def total_earliness(jobs: Ints, order: Ints) -> float:
    time, total = 0, 0
    for job in order:
        time += jobs[job, PROCESSING]
        total += penalty(time - jobs[job, DUE], jobs[job, EARLY_WEIGHT], 0)
    return float(total)


@kernel
def total_tardiness(jobs: Ints, order: Ints) -> float:
    time, total = 0, 0
    for job in order:
        time += jobs[job, PROCESSING]
        total += penalty(time - jobs[job, DUE], 0, jobs[job, TARDY_WEIGHT])
    return float(total)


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


@allocating_kernel
def reorder_triples(jobs: Ints, orders: Ints, costs: Floats, scale: int, passes: int, limit: int) -> int:
    """3-swap passes over each order, in place. Returns the moves scored. O(1) a triple.

    A triple's best order depends only on its jobs and its start, so one that has not changed is skipped.
    """
    rows, count = orders.shape
    changed = np.empty(count + 4, np.bool_)  # by a triple's first position, offset by 2
    scored = 0
    for row in range(rows):
        order = orders[row]
        changed[:] = True
        saved = 0
        for _ in range(passes):
            start, saved_before = 0, saved
            for position in range(count - 2):
                if changed[position + 2] and scored + 5 <= limit:
                    scored += 5
                    saved += _reorder_triple(jobs, order, position, start, changed)
                start += jobs[order[position], PROCESSING]
            if saved == saved_before:
                break
        if saved > 0:
            costs[row] = cost_from(jobs, order, 0) / scale
    return scored


@kernel
def _reorder_triple(jobs: Ints, order: Ints, position: int, start: int, changed: Bools) -> int:
    """Put three consecutive jobs in their cheapest order, and return the saving."""
    a, b, c = np.uint64(order[position]), np.uint64(order[position + 1]), np.uint64(order[position + 2])
    time_a, time_b, time_c = jobs[a, PROCESSING], jobs[b, PROCESSING], jobs[c, PROCESSING]
    end = start + time_a + time_b + time_c
    a_first, a_last = job_cost(jobs, a, start + time_a), job_cost(jobs, a, end)
    b_first, b_last = job_cost(jobs, b, start + time_b), job_cost(jobs, b, end)
    c_first, c_last = job_cost(jobs, c, start + time_c), job_cost(jobs, c, end)
    abc = a_first + job_cost(jobs, b, end - time_c) + c_last
    acb = a_first + job_cost(jobs, c, end - time_b) + b_last
    bac = b_first + job_cost(jobs, a, end - time_c) + c_last
    bca = b_first + job_cost(jobs, c, end - time_a) + a_last
    cab = c_first + job_cost(jobs, a, end - time_b) + b_last
    cba = c_first + job_cost(jobs, b, end - time_a) + a_last
    least = min(acb, bac, bca, cab, cba)
    if least < abc:
        if least == acb:
            b, c = c, b
        elif least == bac:
            a, b = b, a
        elif least == bca:
            a, b, c = b, c, a
        elif least == cab:
            a, b, c = c, a, b
        else:
            a, c = c, a
        order[position], order[position + 1], order[position + 2] = a, b, c
        for overlapping in range(position, position + 5):
            changed[overlapping] = True
    changed[position + 2] = False
    return max(0, abc - least)
