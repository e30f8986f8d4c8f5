"""Several objectives: the order in which solutions deserve a place, and a ledger that keeps a front."""

import numpy as np
from numpy.typing import NDArray

from beeplug.core.arrays import Bools, Floats, Ints
from beeplug.core.compiler import allocating_kernel, inlined, kernel
from beeplug.core.ledger import Ledger
from beeplug.core.sites import WORST_FEASIBLE, Sites

# Beyond this many, the members of the best-ever front that add least to it are dropped.
LARGEST_FRONT = 1000
# A gain in one objective of less than this, for each unit lost in the others, marks an outlier.
_LEAST_TRADE_OFF = 0.01
# What straying from a direction costs, beside distance along it: the usual weight in Zhang and Li's PBI.
_STRAYING = 5.0
# Scaled costs are rounded to this, so that an objective's unit does not break ties by its rounding errors.
_GRAIN = 2.0**-30
_FARTHEST = 1e9

Singles = NDArray[np.float32]


def distinct(costs: Floats) -> Ints:
    """The first row of each distinct cost vector, sorted by the first objective."""
    order = np.lexsort(costs.T[::-1])
    ordered = costs[order]
    first = np.ones(len(order), bool)
    first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    return order[first]


def survivors(costs: Floats, count: int, directions: Floats | None = None, fronts: Ints | None = None) -> Ints:
    """Up to `count` distinct rows: better fronts first, and within a front those that add most to it.

    `fronts` numbers each row's front, in place of non-dominated sorting.
    """
    rows = distinct(costs if fronts is None else np.column_stack([costs, fronts]))
    if not len(rows) or not count:
        return rows[:0]
    numbers = _front_numbers(costs[rows], count) if fronts is None else fronts[rows]
    needed = numbers <= np.sort(numbers)[:count][-1]
    rows, numbers = rows[needed], numbers[needed]
    leading = numbers == numbers.min()
    first, rest, numbers = rows[leading], rows[~leading], numbers[~leading]
    first = first[_most_needed_first(costs[first], directions)]
    if len(first) >= count or not len(rest):
        return first[:count]
    # Dominated rows are spread by their places alone, so that the size of a penalty changes nothing.
    rest = rest[_spread_each_front(places(costs[rest]), numbers, np.argsort(numbers, kind="stable"))]
    return np.concatenate([first, rest])[:count]


def places(costs: Floats) -> Singles:
    """For each cost, how many in its column are lower."""
    columns = [np.searchsorted(np.sort(column), column) for column in costs.T]
    return np.array(columns, np.float32).T.copy()


def closest_to(directions: Floats, front: Floats) -> Ints:
    """The rows of a front that stand best for the directions, at most one for each."""
    return _leaders(_scaled(front)[0], directions)


def _front_numbers(costs: Floats, count: int) -> Ints:
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting  # slow to import

    finite = costs.clip(-np.finfo(float).max, np.finfo(float).max)
    return np.asarray(NonDominatedSorting().do(finite, return_rank=True, n_stop_if_ranked=count)[1], np.int64)


def _most_needed_first(front: Floats, directions: Floats | None) -> Ints:
    if len(front) <= 2:
        return np.arange(len(front))
    points, ends = _scaled(front)
    favoured = np.zeros(len(front), bool)
    favoured[ends if directions is None else _leaders(points, directions)] = True
    return _thinning_order(points.astype(np.float32), favoured)


def _scaled(front: Floats) -> tuple[Floats, Ints]:
    """The front with each objective running from 0 to 1, outliers apart, and the rows at its ends."""
    points = front.clip(-WORST_FEASIBLE, WORST_FEASIBLE)
    points = points - points.min(axis=0)
    points = _in_units(points, np.sort(points, axis=0)[len(points) * 3 // 4])
    # Ikeda, Kita and Kobayashi's alpha-dominance: each objective takes in a little of the others.
    blended = points + _LEAST_TRADE_OFF * points.sum(axis=1, keepdims=True)
    return _in_units(points, _worst_unbeaten(blended, points)), blended.argmin(axis=0)


def _in_units(points: Floats, units: Floats) -> Floats:
    units = np.where(units > 0, units, points.max(axis=0))
    units[units == 0] = 1
    return np.rint(np.minimum(points, _FARTHEST * units) / units / _GRAIN) * _GRAIN


@allocating_kernel
def _worst_unbeaten(blended: Floats, points: Floats) -> Floats:
    """Each objective's worst value among the rows that no other dominates in `blended`."""
    worst = np.zeros(points.shape[1])
    for objective in range(len(worst)):
        left = points[:, objective].copy()
        for _ in range(len(left)):
            row = int(left.argmax())
            worst[objective], left[row] = left[row], -1.0
            for other in range(len(blended)):
                if _covers(blended, other, row) and not _covers(blended, row, other):
                    break
            else:
                break
    return worst


@inlined
def _covers(costs: Floats, row: int, other: int) -> bool:
    """Whether `row` is as good as `other` in every objective."""
    covers = True
    for objective in range(costs.shape[1]):
        covers &= costs[row, objective] <= costs[other, objective]
    return covers


def _leaders(points: Floats, directions: Floats) -> Ints:
    """Each point joins its nearest direction, as in NSGA-III. Returns the best point of each that has any."""
    along = points @ (directions / np.linalg.norm(directions, axis=1, keepdims=True).clip(1e-300)).T
    joined = along.argmax(axis=1)
    reach = along[np.arange(len(points)), joined]
    astray = np.sqrt(((points**2).sum(axis=1) - reach**2).clip(0))
    order = np.argsort(reach + _STRAYING * astray, kind="stable")
    return order[np.unique(joined[order], return_index=True)[1]]


@allocating_kernel
def _spread_each_front(points: Singles, numbers: Ints, order: Ints) -> Ints:
    """Put each front's stretch of `order` in its thinning order."""
    start = 0
    for end in range(1, len(order) + 1):
        if end == len(order) or numbers[order[end]] != numbers[order[start]]:
            if end - start > 2:
                rows = order[start:end].copy()
                for place, member in enumerate(_thinning_order(points[rows], np.zeros(len(rows), np.bool_))):
                    order[start + place] = rows[member]
            start = end
    return order


@allocating_kernel
def _thinning_order(points: Singles, favoured: Bools) -> Ints:
    """Drop the point that would be missed least, again and again, the favoured last. Returns them last out first.

    A point's worth is how far its best stand-in falls short of it: Li, Yang and Liu's shift-based distance.
    About O(points^2 x objectives), since only those that lose their stand-in look for another.
    """
    left = len(points)
    columns, order, favoured = points.T.copy(), np.arange(left), favoured.copy()
    worth, stand_in, scratch = np.zeros(left, np.float32), np.full(left, -1), np.empty(left, np.float32)
    gone = np.zeros(left, np.bool_)
    while left > 1:
        least = 0
        for place in range(1, left):
            if (favoured[place], worth[place]) < (favoured[least], worth[least]):
                least = place
        # Worth only rises as points go, so a stale one need not be renewed until it is the least.
        if stand_in[least] < 0 or gone[stand_in[least]]:
            nearest = _best_stand_in(columns, left, least, scratch)
            worth[least], stand_in[least] = scratch[nearest], order[nearest]
            continue
        left -= 1
        gone[order[least]] = True
        order[least], order[left] = order[left], order[least]
        worth[least], stand_in[least], favoured[least] = worth[left], stand_in[left], favoured[left]
        for objective in range(len(columns)):
            columns[objective, least] = columns[objective, left]
    return order


@kernel
def _best_stand_in(columns: Singles, count: int, point: int, shortfalls: Singles) -> int:
    """Of the first `count` points, the one that falls least short of `point`. Leaves the squares in `shortfalls`."""
    for other in range(count):
        shortfalls[other] = 0
    for objective in range(len(columns)):
        column, own = columns[objective], columns[objective, point]
        for other in range(count):
            shortfall = max(column[other] - own, np.float32(0))
            shortfalls[other] += shortfall * shortfall
    shortfalls[point] = np.inf
    nearest, least = 0, shortfalls[0]
    for other in range(1, count):
        if shortfalls[other] < least:
            nearest, least = other, shortfalls[other]
    return nearest


@allocating_kernel
def _joint_front(costs: Floats, known: int) -> Ints:
    """The non-dominated rows, given that the first `known` are a front. Of equal rows the first stays."""
    front, size = np.arange(len(costs)), known
    for row in range(known, len(costs)):
        for place in range(size):
            if _covers(costs, front[place], row):
                break
        else:
            kept = 0
            for place in range(size):
                if not _covers(costs, row, front[place]):
                    front[kept] = front[place]
                    kept += 1
            front[kept], size = row, kept + 1
    return front[:size]


class FrontLedger(Ledger):
    """`best` is every non-dominated solution scored so far. The trace follows the first objective's least."""

    # Thinning spares the members that stand for these.
    directions: Floats | None = None

    def _keep_best(self, found: Sites) -> bool:
        known = 0 if self.best is None else len(self.best)
        costs = found.cost if self.best is None else np.concatenate([self.best.cost, found.cost])
        rows = _joint_front(np.ascontiguousarray(costs, float), known)
        if len(rows) > LARGEST_FRONT:
            rows = rows[_most_needed_first(costs[rows], self.directions)[:LARGEST_FRONT]]
        if rows.max() < known:
            return False
        fresh = found[rows[rows >= known] - known]
        self.best = fresh if self.best is None else self.best[rows[rows < known]] + fresh
        self.best_cost = float(self.best.cost[:, 0].min())
        return True
