"""Several objectives: ranking by pymoo's non-dominated sorting, and a ledger that keeps a front."""

import numpy as np

from beeplug.core.arrays import Floats, Ints
from beeplug.core.ledger import Ledger
from beeplug.core.sites import WORST_FEASIBLE, Sites

# Beyond this many, the most crowded members of the best-ever front are dropped.
LARGEST_FRONT = 1000


def distinct(costs: Floats) -> Ints:
    """The first row of each distinct cost vector, sorted by the first objective."""
    order = np.lexsort(costs.T[::-1])
    ordered = costs[order]
    return order[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))]


def survivors(costs: Floats, count: int) -> Ints:
    """Up to `count` distinct rows: better fronts first, and within a front the least crowded first."""
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting  # slow to import

    rows = distinct(costs)
    fronts = NonDominatedSorting().do(_finite(costs[rows]), n_stop_if_ranked=count)
    return np.concatenate([_spread_first(costs, rows[front]) for front in fronts])[:count]


def _finite(costs: Floats) -> Floats:
    return costs.clip(-np.finfo(float).max, np.finfo(float).max)


def _spread_first(costs: Floats, front: Ints) -> Ints:
    from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

    if len(front) <= 2:
        return front
    crowding = calc_crowding_distance(costs[front].clip(-WORST_FEASIBLE, WORST_FEASIBLE))
    return front[np.argsort(-crowding, kind="stable")]


class FrontLedger(Ledger):
    """`best` is every non-dominated solution scored so far. The trace follows the first objective's least."""

    def _keep_best(self, found: Sites) -> bool:
        from pymoo.util.nds.non_dominated_sorting import find_non_dominated

        known = 0 if self.best is None else len(self.best)
        costs = found.cost if self.best is None else np.concatenate([self.best.cost, found.cost])
        rows = distinct(costs)
        rows = rows[find_non_dominated(_finite(costs[rows]))]
        if len(rows) > LARGEST_FRONT:
            rows = _spread_first(costs, rows)[:LARGEST_FRONT]
        if rows.max() < known:
            return False
        fresh = found[rows[rows >= known] - known]
        self.best = fresh if self.best is None else self.best[rows[rows < known]] + fresh
        self.best_cost = float(self.best.cost[:, 0].min())
        return True
