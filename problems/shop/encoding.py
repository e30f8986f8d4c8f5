"""What the genes of a shop's orders mean.

First come the steps, job by job. As in a job shop, a job's k-th gene in an order stands for its k-th free step.

Then each step with a choice has a gene for each of its machines. One that stands directly before the step pins it
there. Otherwise the step takes the machine that ends it first, as nearly all steps of a random order do.
A fixed step has one such gene. Pinned, it closes its machine up to that step for all that follows in the order.

On a front where earliness costs, the last genes are ways to time the schedule. The first in the order counts.
"""

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.spaces import Permutations
from beeplug.problems.shop import layout as at


def step_records(table: Ints) -> Ints:
    return table[0, at.FIRST_STEP : table[0, at.OPTIONS]].reshape(-1, at.STEP_SIZE)


def option_records(table: Ints) -> Ints:
    return table[0, table[0, at.OPTIONS] : table[0, at.JOBS]].reshape(-1, at.OPTION_SIZE)


def job_records(table: Ints) -> Ints:
    return table[0, table[0, at.JOBS] : table[0, at.JOBS_END]].reshape(-1, at.JOB_SIZE)


def machine_numbers(table: Ints, options: Ints) -> Ints:
    """From options' addresses."""
    numbers: Ints = (table[0, options + at.MACHINE] - table[0, at.MACHINES]) // at.MACHINE_SIZE
    return numbers


def space_for(table: Ints, timings: int) -> Permutations:
    """The genes of one job's free steps are interchangeable."""
    steps = step_records(table)
    size = int(table[0, at.FIRST_TIMING_GENE]) + (timings if timings > 1 else 0)
    kinds = table.size + np.arange(size)
    kinds[: len(steps)] = np.where(steps[:, at.FIXED], kinds[: len(steps)], steps[:, at.JOB])
    _, firsts, labels = np.unique(kinds, return_index=True, return_inverse=True)
    return Permutations(size, np.argsort(np.argsort(firsts))[labels])


def options_on(table: Ints, machines: Ints) -> Ints:
    """By step, the address of its option on this machine, or 0 if it has none there."""
    steps = step_records(table)
    counts = (steps[:, at.OPTIONS_END] - steps[:, at.FIRST_OPTION]) // at.OPTION_SIZE
    owners = np.repeat(np.arange(len(steps)), counts)
    ranks = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    options = steps[owners, at.FIRST_OPTION] + ranks * at.OPTION_SIZE
    matching = machine_numbers(table, options) == machines[owners]
    found = np.zeros(len(steps), np.int64)
    found[owners[matching]] = options[matching]
    return found


def encode(table: Ints, size: int, sequence: Ints, options: Ints, timing: int = 0) -> Ints:
    """The order that places all steps in this sequence, pinned to these options. Those are by step, and 0 pins none."""
    first_timing = table[0, at.FIRST_TIMING_GENE]
    pins = len(sequence) + (options[sequence] - table[0, at.OPTIONS]) // at.OPTION_SIZE
    pins[(options[sequence] == 0) | (pins >= first_timing)] = -1
    genes = np.column_stack([pins, sequence]).ravel()
    genes = np.append(genes[genes >= 0], np.arange(first_timing, size)[timing : timing + 1])
    unused = np.ones(size, bool)
    unused[genes] = False
    return np.concatenate([genes, np.flatnonzero(unused)])
