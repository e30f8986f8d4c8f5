"""CommonDueDate's own search for Hive. It looks at V-shaped orders alone, as an optimal one is."""

import numpy as np

from beeplug.core.arrays import Bools, Floats, Ints
from beeplug.core.local_search import LocalSearch, Plan, Visit
from beeplug.core.rng import Rng
from beeplug.problems.common_due_date import partition
from beeplug.problems.common_due_date.kernels import early_side
from beeplug.problems.common_due_date.relaxation import Relaxation, Side
from beeplug.problems.single_machine import DUE, EARLY_WEIGHT, PROCESSING, TARDY_WEIGHT


class PartitionSearch(LocalSearch):
    def __init__(self, table: Ints, relaxation: Relaxation) -> None:
        self._table = table
        self._jobs = jobs = table[:-1]
        self.rate = 1.2e7 / (1 + len(jobs) / 3000)  # an accepted move costs O(n)
        self._processing, self._due = jobs[:, PROCESSING], int(jobs[0, DUE])
        self._early, self._tardy = Side(jobs, EARLY_WEIGHT), Side(jobs, TARDY_WEIGHT)
        self._relaxation = relaxation
        # What a flip costs beyond its gradient; it sets the scale of the differences that matter.
        self._curvature = self._processing * (jobs[:, EARLY_WEIGHT] + jobs[:, TARDY_WEIGHT])

    def plan(self, evaluations: float) -> Plan:
        visit = max(min(20_000, 40 * len(self._jobs) ** 2), 60 * len(self._jobs))
        return Plan(int(np.clip(evaluations / visit / 8, 2, 8)), visit, 0.0)

    def fresh(self, rng: Rng) -> Ints:
        """The relaxed solution, rounded at random."""
        earliness = self._relaxation.earliness
        return self._v_shaped(self._fitting(rng.uniform(len(earliness)) < earliness, rng))

    def kick(self, order: Ints, rng: Rng) -> Ints:
        early = self._early_jobs(order)
        early[self._doubtful()[(len(early) * rng.uniform(4) ** 2).astype(int)]] ^= True
        return self._v_shaped(self._fitting(early, rng))

    def recombine(self, order: Ints, mate: Ints, rng: Rng) -> Ints:
        early = np.where(rng.uniform(len(order)) < 0.5, self._early_jobs(order), self._early_jobs(mate))
        return self._v_shaped(self._fitting(early, rng))

    def coordinates(self, order: Ints) -> Ints:
        return self._early_jobs(order).astype(np.int64)

    def visit(self, order: Ints, evaluations: int, rng: Rng) -> Visit:
        early = self._early_jobs(order).astype(np.int64)
        tardy = 1 - early
        processing, early_weight, tardy_weight = self._jobs.T[[PROCESSING, EARLY_WEIGHT, TARDY_WEIGHT]]
        # What each job shares with the others on either side, and what it costs alone when tardy.
        with_early = self._early.times(early) - early * processing * early_weight
        with_tardy = self._tardy.times(tardy) - tardy * processing * tardy_weight
        alone = processing * tardy_weight
        counters = np.zeros(partition.COUNTERS, np.int64)
        counters[partition.ALIGNED] = (early @ with_early + tardy @ with_tardy) // 2 + tardy @ alone
        counters[partition.SLACK] = self._due - early @ processing
        counters[partition.PULL] = early @ early_weight - tardy @ tardy_weight

        numbering = self._tardy.order
        state = partition.Partition(
            processing=processing[numbering],
            early_weight=early_weight[numbering],
            tardy_weight=tardy_weight[numbering],
            side=(tardy - early)[numbering],
            gain=(with_early - with_tardy - alone)[numbering],
            best_side=(tardy - early)[numbering],
            doubtful=np.argsort(numbering)[self._doubtful()],
            flips=np.empty(partition.MOST_FLIPS, np.int64),
            counters=counters,
            heat=float(self._curvature.mean() * 10 ** (2 * rng.uniform(1)[0] - 1.3)),
            length=max(1, evaluations),
        )
        aligned, slack, pull = counters[[partition.ALIGNED, partition.SLACK, partition.PULL]]
        cost, counters[partition.BEST_STRADDLER] = partition.cost_below(state, aligned, slack, pull, np.inf)
        counters[[partition.CURRENT, partition.BEST]] = cost
        return _PartitionVisit(self, state, rng)

    def order_of(self, state: partition.Partition) -> Ints:
        numbering, straddler = self._tardy.order, state.counters[partition.BEST_STRADDLER]
        early = np.empty(len(numbering), bool)
        early[numbering] = state.best_side < 0
        return self._v_shaped(early, numbering[straddler] if straddler >= 0 else None)

    def _doubtful(self) -> Ints:
        return np.argsort(np.abs(self._relaxation.reduced_cost) / np.maximum(1, self._curvature), kind="stable")

    def _early_jobs(self, order: Ints) -> Bools:
        early = np.zeros(len(order), bool)
        early[order[: early_side(self._table, order)[0]]] = True
        return early

    def _fitting(self, early: Bools, rng: Rng) -> Bools:
        """Without the jobs that gain least from being early, as far as they do not fit before the due date."""
        worth: Floats = self._relaxation.reduced_cost + self._curvature * (rng.uniform(len(early)) - 0.5)
        keenest = np.argsort(worth / np.maximum(1, self._processing), kind="stable")
        fits = np.empty(len(early), bool)
        fits[keenest] = (self._processing * early)[keenest].cumsum() <= self._due
        return early & fits

    def _v_shaped(self, early: Bools, straddler: int | None = None) -> Ints:
        before, after = (
            self._early.order[early[self._early.order]],
            self._tardy.order[~early[self._tardy.order]],
        )
        return np.concatenate([before[::-1], after[after == straddler], after[after != straddler]])


class _PartitionVisit(Visit):
    def __init__(self, search: PartitionSearch, state: partition.Partition, rng: Rng) -> None:
        self._search, self._state, self._rng = search, state, rng

    def advance(self, pause: int, limit: int, goal: float) -> int:
        return partition.anneal(self._state, self._rng.state, min(pause, limit), goal)

    def best_cost(self) -> float:
        return int(self._state.counters[partition.BEST])

    def best_order(self) -> Ints:
        return self._search.order_of(self._state)
