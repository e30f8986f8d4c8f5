"""Rank and crowding as NSGA-II reports them, for the toolkits' individuals."""

import numpy as np

from beeplug.core.arrays import Floats, Ints
from beeplug.core.sites import WORST_FEASIBLE


def ranks_and_crowding(costs: Floats) -> tuple[Ints, Floats]:
    """Each row's front, from 0, and its crowding distance there."""
    from pymoo.operators.survival.rank_and_crowding.metrics import get_crowding_function  # slow to import
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    largest = np.finfo(float).max
    fronts, ranks = NonDominatedSorting().do(costs.clip(-largest, largest), return_rank=True)
    crowding, distance = np.empty(len(costs)), get_crowding_function("cd")
    for front in fronts:
        crowding[front] = distance.do(costs[front].clip(-WORST_FEASIBLE, WORST_FEASIBLE))
    return ranks, crowding
