"""Chooses a shop's search from its data."""

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.local_search import LocalSearch
from beeplug.problems.job_shop.kernels import build_table
from beeplug.problems.job_shop.search import TabuSearch
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.encoding import job_records, machine_numbers, option_records, step_records
from beeplug.problems.shop_search.flexible import FlexibleSearch
from beeplug.problems.shop_search.floor import Encoding, Floor
from beeplug.problems.shop_search.search import ShopSearch

# An iteration of tabu search takes time in proportion to the shop, so beyond this a flexible one is annealed.
_MOST_FLEXIBLE_STEPS = 5000


def is_searchable(table: Ints) -> bool:
    """Not if nothing can move, or if a step of no length could pass a fixed one that must precede it unnoticed."""
    return not (step_records(table)[:, at.FIXED].all() or option_records(table)[:, at.FIRST_GAP].any())


def search_for(encoding: Encoding, weights: Ints) -> LocalSearch:
    table = encoding.table
    steps, options = step_records(table), option_records(table)
    if weights[at.MAKESPAN] == weights.sum() and _is_plain(table):
        if len(options) == len(steps):
            jobs, firsts = (steps[:, at.JOB] - table[0, at.JOBS]) // at.JOB_SIZE, steps[:, at.FIRST_OPTION]
            shop = build_table(jobs, machine_numbers(table, firsts), table[0, firsts + at.DURATION])
            return TabuSearch(shop, int(weights[at.MAKESPAN]))
        if len(job_records(table)) < len(steps) <= _MOST_FLEXIBLE_STEPS and options[:, at.DURATION].all():
            return FlexibleSearch(Floor(encoding, weights))
    return ShopSearch(Floor(encoding, weights))


def _is_plain(table: Ints) -> bool:
    """Whether there is nothing to it but routes, and perhaps a choice of machines."""
    machines = np.arange(table[0, at.MACHINES], table[0, at.MACHINES_END], at.MACHINE_SIZE)
    features = (
        step_records(table)[:, [at.WAIT, at.FIXED]],
        job_records(table)[:, [at.RELEASE, at.LEADERS]],
        table[0, machines[:, None] + [at.CALENDAR, at.SETUPS]],
    )
    return not any(feature.any() for feature in features)
