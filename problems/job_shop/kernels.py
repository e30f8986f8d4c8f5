"""The job shop's gap-filling decoder and its costs."""

import numpy as np

from beeplug.core.arrays import Floats, Ints
from beeplug.core.compiler import kernel
from beeplug.core.spaces.moves import copy_into

# Operations are numbered job by job. The table has a column for each, and these rows.
JOB, MACHINE, DURATION = range(3)
FIRST_OF_JOB = 3  # by job; the rest of the row is -1
FIRST_SLOT = 4  # by machine, where its busy intervals begin in the two BUSY rows
# Scratch rows, which every decoding overwrites.
NEXT_OF_JOB, JOB_FREE, END_SLOT, BUSY_FROM, BUSY_UNTIL, START = range(5, 11)
ROWS = 11


@kernel
def decode(shop: Ints, order: Ints) -> int:
    """Start each operation in the earliest gap on its machine that fits it. Returns the makespan.

    The k-th gene of a job stands for its k-th operation, so every order is feasible.
    """
    index = np.uint64  # unsigned, to skip the test for a negative index
    for item in range(len(order)):
        if shop[FIRST_OF_JOB, item] < 0 and shop[FIRST_SLOT, item] < 0:
            break
        shop[NEXT_OF_JOB, item] = shop[FIRST_OF_JOB, item]
        shop[JOB_FREE, item] = 0
        shop[END_SLOT, item] = shop[FIRST_SLOT, item]
    makespan = 0
    for position in range(len(order)):
        job = index(shop[JOB, index(order[position])])
        operation = index(shop[NEXT_OF_JOB, job])
        machine, duration = index(shop[MACHINE, operation]), shop[DURATION, operation]
        start, first_slot, end_slot = shop[JOB_FREE, job], shop[FIRST_SLOT, machine], shop[END_SLOT, machine]
        slot = end_slot
        while slot > first_slot and shop[BUSY_UNTIL, index(slot - 1)] > start:
            slot -= 1
        while slot < end_slot and start + duration > shop[BUSY_FROM, index(slot)]:
            start = shop[BUSY_UNTIL, index(slot)]
            slot += 1
        busy_from, busy_until = start, start + duration
        for later in range(slot, end_slot + 1):
            busy_from, shop[BUSY_FROM, index(later)] = shop[BUSY_FROM, index(later)], busy_from
            busy_until, shop[BUSY_UNTIL, index(later)] = shop[BUSY_UNTIL, index(later)], busy_until
        shop[END_SLOT, machine] = end_slot + 1
        shop[NEXT_OF_JOB, job] += 1
        shop[JOB_FREE, job] = start + duration
        shop[START, operation] = start
        makespan = max(makespan, start + duration)
    return makespan


@kernel
def makespan(shop: Ints, order: Ints) -> float:
    return float(decode(shop, order))


@kernel
def flow_time(shop: Ints, order: Ints) -> float:
    decode(shop, order)
    total = 0
    for job in range(shop[JOB, len(order) - 1] + 1):
        total += shop[JOB_FREE, job]
    return float(total)


def build_table(jobs: Ints, machines: Ints, durations: Ints) -> Ints:
    shop = np.zeros((ROWS, len(jobs)), np.int64)
    # Numbering only the machines in use keeps them within the table's width.
    _, shop[MACHINE], loads = np.unique(machines, return_inverse=True, return_counts=True)
    shop[JOB], shop[DURATION] = jobs, durations
    for row, counts in ((FIRST_OF_JOB, np.bincount(jobs)), (FIRST_SLOT, loads)):
        shop[row] = -1
        shop[row, : len(counts)] = counts.cumsum() - counts
    return shop


@kernel
def _decode_all(shop: Ints, orders: Ints, starts: Ints) -> None:
    for row in range(len(orders)):
        decode(shop, orders[row])
        copy_into(starts[row], shop[START])


def start_times(shop: Ints, orders: Ints) -> Ints:
    """By operation, for one order or for each of several."""
    starts = np.empty(orders.shape, np.int64)
    _decode_all(shop.copy(), np.atleast_2d(orders), np.atleast_2d(starts))
    return starts


def middles(shop: Ints, orders: Ints) -> Ints:
    """Twice the midpoint of each operation. Unlike starts, these also order operations of no length."""
    return 2 * start_times(shop, orders) + shop[DURATION]


def work_around(shop: Ints) -> tuple[Ints, Ints]:
    """By operation, the work in its job before it and after it."""
    durations, jobs = shop[DURATION], shop[JOB]
    totals = np.zeros(jobs[-1] + 1, np.int64)
    np.add.at(totals, jobs, durations)
    after = totals.cumsum()[jobs] - durations.cumsum()
    return totals[jobs] - after - durations, after


def by_time(times: Ints | Floats) -> Ints:
    """The operations in order of these times. The sort is stable, so ties keep a job's route order."""
    return np.argsort(times, kind="stable")
