"""The flow shop's search for Hive: the iterated greedy that also orders whole jobs in flow-like job shops."""

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.local_search import LocalSearch, Plan, Visit
from beeplug.core.rng import Rng
from beeplug.problems.job_shop import line


class IteratedGreedy(LocalSearch):
    """For the makespan, each unit of which costs `weight`."""

    def __init__(self, work: Ints, weight: int) -> None:
        self._work, self._weight = work, weight
        self.rate = 3e8 / (3 + work.shape[1])

    def plan(self, evaluations: float) -> Plan:
        jobs = len(self._work)
        visit = int(np.clip(evaluations / 300, min(jobs**2, evaluations / 4), 2000 * jobs**2))
        return Plan(int(np.clip(evaluations / max(1, visit) / 30, 2, 10)), visit, 0.1)

    def fresh(self, rng: Rng) -> Ints:
        """Roughly the longest jobs first, as Nawaz, Enscore and Ham (1983) insert them."""
        return np.argsort(-self._work.sum(axis=1) * (1 + 0.3 * rng.uniform(len(self._work))))

    def kick(self, order: Ints, rng: Rng) -> Ints:
        """Move a few jobs to random places."""
        places = np.arange(len(order), dtype=float)
        places[rng.integers(len(order), 4)] = len(order) * rng.uniform(4) - 0.5
        return order[np.argsort(places)]

    def recombine(self, order: Ints, mate: Ints, rng: Rng) -> Ints:
        """Each job somewhere between its places in the parents."""
        share = rng.uniform(len(order))
        return np.argsort(share * np.argsort(order) + (1 - share) * np.argsort(mate))

    def coordinates(self, order: Ints) -> Ints:
        return np.argsort(order)

    def visit(self, order: Ints, evaluations: int, rng: Rng) -> Visit:
        """It begins by inserting the jobs anew, and goes on from the better of that order and the given one."""
        jobs = len(order)
        searched = line.empty_line(self._work, order, max(2, evaluations // jobs))
        line.best_finishes(searched)
        searched.counters[line.BEST] = searched.finish[-1, -1]
        return _LineVisit(searched, self._weight, rng)


class _LineVisit(Visit):
    def __init__(self, searched: line.Line, weight: int, rng: Rng) -> None:
        self._line, self._weight, self._rng = searched, weight, rng

    def advance(self, pause: int, limit: int, goal: float) -> int:
        return line.improve(self._line, self._rng.state, pause, limit, goal / self._weight)

    def best_cost(self) -> float:
        return int(self._line.counters[line.BEST]) * self._weight

    def best_order(self) -> Ints:
        return self._line.best
