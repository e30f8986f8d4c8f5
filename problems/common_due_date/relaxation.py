"""The convex relaxation of CommonDueDate, and the lower bound that it certifies.

An optimal schedule is V-shaped, so it is fixed by which jobs are early. With x[j] = 1 for those,
A[i, j] = min(a[i] p[j], a[j] p[i]) from the early weights a, and B likewise from the tardy weights b,
a schedule in which a job ends at the due date d costs

    x'Ax / 2 - x.(a p) / 2 + (1 - x)'B(1 - x) / 2 + (1 - x).(b p) / 2,   with p.x <= d.

This is convex, and over x in [0, 1] it also lies below every schedule with a job that straddles d.
"""

import math
from typing import NamedTuple

import numpy as np

from beeplug.core.arrays import Floats, Ints
from beeplug.problems.single_machine import DUE, EARLY_WEIGHT, PROCESSING, TARDY_WEIGHT

_RELATIVE_GAP = 2e-6
# Far above the rounding error of the sums, which must not lift the bound over the optimum.
_ROUNDING = 1e-10


class Relaxation(NamedTuple):
    bound: int
    earliness: Floats  # x, by job
    # By job, what being early costs at x, with the price of the time that it takes up.
    reduced_cost: Floats


def outward_order(jobs: Ints, weight_column: int) -> Ints:
    """The jobs by falling weight per unit of time: their best order on one side, from the due date out."""
    return np.argsort(-np.arctan2(jobs[:, weight_column], jobs[:, PROCESSING]), kind="stable")


class Side:
    """A or B, applied in O(n) by prefix sums and never stored."""

    def __init__(self, jobs: Ints, weight_column: int) -> None:
        self.order = outward_order(jobs, weight_column)
        self._processing, self._weight = jobs[self.order][:, [PROCESSING, weight_column]].T.copy()

    def times(self, x: np.ndarray) -> np.ndarray:
        x = x[self.order]
        weights = (self._weight * x).cumsum()
        product = np.empty_like(weights)
        product[self.order] = self._weight * (self._processing * x).cumsum() + self._processing * (
            weights[-1] - weights
        )
        return product


def relax(jobs: Ints) -> Relaxation:
    """Frank-Wolfe with exact steps. The tangent plane at every point gives a valid bound."""
    processing, due = jobs[:, PROCESSING].astype(float), float(jobs[0, DUE])
    early, tardy = Side(jobs, EARLY_WEIGHT), Side(jobs, TARDY_WEIGHT)
    own_early, own_tardy = processing * jobs[:, EARLY_WEIGHT], processing * jobs[:, TARDY_WEIGHT]
    all_tardy = tardy.times(np.ones(len(jobs)))
    constant = (all_tardy.sum() + own_tardy.sum()) / 2
    linear = -all_tardy - (own_early + own_tardy) / 2
    margin = _ROUNDING * (constant + own_early.sum())

    x, gradient, bound, price = np.zeros(len(jobs)), linear.copy(), 0.0, 0.0
    for _ in range(int(np.clip(1e6 / len(jobs), 10, 300))):
        corner, price = _cheapest_corner(gradient, processing, due)
        direction = corner - x
        value, descent = constant + x @ (gradient + linear) / 2, -gradient @ direction
        bound = max(bound, value - descent)
        if value - bound <= _RELATIVE_GAP * value:
            break
        turn = early.times(direction) + tardy.times(direction)
        step = descent / max(descent, direction @ turn, 1e-300)
        x += step * direction
        gradient += step * turn
    return Relaxation(max(0, math.ceil(bound - margin)), x, gradient + price * processing)


def _cheapest_corner(gradient: Floats, processing: Floats, due: float) -> tuple[Floats, float]:
    """The fractional knapsack: the least gradient.x with p.x <= d, and the price of a unit of time."""
    corner = (gradient < 0).astype(float)
    if corner @ processing <= due:
        return corner, 0.0
    wanted = np.flatnonzero(corner * processing)
    wanted = wanted[np.argsort(gradient[wanted] / processing[wanted])]
    lengths = processing[wanted]
    corner[wanted] = np.clip((due - lengths.cumsum() + lengths) / lengths, 0, 1)
    marginal = wanted[np.argmax(corner[wanted] < 1)]
    return corner, -gradient[marginal] / processing[marginal]
