"""The job shop's own search for Hive: tabu search, and children that lie between their parents."""

from functools import partial

import numpy as np

from beeplug.core.arrays import Ints, unshared
from beeplug.core.local_search import LocalSearch, Plan, Visit
from beeplug.core.rng import Rng
from beeplug.problems.job_shop import tabu
from beeplug.problems.job_shop.blocks import empty_neighbourhood
from beeplug.problems.job_shop.dispatch import LARGE_SHOP, dispatch
from beeplug.problems.job_shop.flow import SCOUTING, resembled_flow
from beeplug.problems.job_shop.graph import Graph, empty_graph, link
from beeplug.problems.job_shop.kernels import DURATION, JOB, MACHINE, by_time, middles, work_around

_LARGEST_TABU_TABLE = 2**20
# Iterations for each operation without a new best, before a search returns to its best.
_PATIENCE = 6


class TabuSearch(LocalSearch):
    """For the makespan, each unit of which costs `weight`."""

    def __init__(self, shop: Ints, weight: int = 1) -> None:
        self.shop, self.weight = shop, weight
        jobs, machines = shop[JOB], shop[MACHINE]
        size = len(jobs)
        self.node_of = (np.arange(size) + jobs + 1).astype(np.uint32)
        self.last_of_job = self.node_of[np.bincount(jobs).cumsum() - 1]
        self.duration, self.machine = self._by_node(shop[DURATION]), self._by_node(machines)
        self.operation_of = self._by_node(np.arange(size))
        self.load = int(np.bincount(machines).max())
        self.column = self._by_node(self._machine_ranks(np.arange(size))).astype(np.uint32)
        self.row = (np.arange(len(self.duration)) * self.load).astype(np.uint32)
        self.tabu_size = min(_LARGEST_TABU_TABLE, 1 << (len(self.duration) * self.load).bit_length())
        self.rate = 1.6e7 * min(1.0, 550 / size)
        self.flow = resembled_flow(shop)

    def _by_node(self, values: Ints) -> Ints:
        spread = np.zeros(int(self.node_of[-1]) + 2, np.int64)
        spread[self.node_of] = values
        return spread

    def _machine_ranks(self, operations: Ints) -> Ints:
        """By operation, its place on its machine in this order, plus a constant for the machine."""
        ranks = np.empty(len(operations), np.int64)
        ranks[operations[np.argsort(self.shop[MACHINE, operations], kind="stable")]] = np.arange(len(operations))
        return ranks

    def plan(self, evaluations: float) -> Plan:
        size = self.shop.shape[1]
        # It takes about this many moves to bring a child back to its parents' quality.
        needed = 1.2 * min(size, 1200) ** 2
        sites = 2 * int(np.clip(round(0.3 * (evaluations / needed) ** 0.55), 1, min(28, 1 + size // 10)))
        # A short budget must still allow a few rounds, and a long one is better spent on longer visits.
        visit = np.clip(needed, evaluations / sites / 55, evaluations / sites / 6)
        return Plan(sites, int(max(20 * size, min(visit, 8 * needed))), 0.35, SCOUTING if self.flow else 1)

    def fresh(self, rng: Rng) -> Ints:
        if self.flow:
            return self.flow.fresh(rng)
        if self.shop.shape[1] < LARGE_SHOP:
            return np.argsort(rng.uniform(self.shop.shape[1]))
        jobs, (_, work_left) = len(self.last_of_job), work_around(self.shop)
        noise = 0.1 * self.shop[DURATION].sum() / jobs * rng.uniform(jobs)
        return dispatch(self.shop, by_time(-(work_left + noise[self.shop[JOB]])))

    def kick(self, order: Ints, rng: Rng) -> Ints:
        """Shift every job in time by a random amount, of the order of a few operations."""
        shifts = rng.uniform(len(self.last_of_job))[self.shop[JOB]]
        return by_time(middles(self.shop, order) + 8 * self.shop[DURATION].mean() * shifts)

    def recombine(self, order: Ints, mate: Ints, rng: Rng) -> Ints:
        """Each operation at a mean of its times in the parents, weighted by job. What they agree on stays."""
        weight = (0.1 + 0.8 * rng.uniform(len(self.last_of_job)))[self.shop[JOB]]
        return by_time((1 - weight) * middles(self.shop, order) + weight * middles(self.shop, mate))

    def coordinates(self, order: Ints) -> Ints:
        return self._machine_ranks(by_time(middles(self.shop, order)))

    def visit(self, order: Ints, evaluations: int, rng: Rng) -> Visit:
        begin = partial(self._tabu_visit, rng=rng)
        return self.flow.visit(order, evaluations, rng, begin) if self.flow else begin(order)

    def _tabu_visit(self, order: Ints, rng: Rng) -> Visit:
        graph = empty_graph(self.duration, self.machine, self.node_of[by_time(middles(self.shop, order))])
        link(graph)
        patience = _PATIENCE * len(order)
        memory = tabu.Memory(
            last_of_job=self.last_of_job,
            row=self.row,
            column=self.column,
            forbidden=np.zeros(self.tabu_size, np.uint32),
            moves=empty_neighbourhood(len(order)),
            best=graph.topological.copy(),
            counters=unshared(np.array([0, tabu.makespan(graph, self.last_of_job), patience])),
            patience=patience,
        )
        return _TabuVisit(graph, memory, self, rng)


class _TabuVisit(Visit):
    def __init__(self, graph: Graph, memory: tabu.Memory, search: TabuSearch, rng: Rng) -> None:
        self._graph, self._memory, self._search, self._rng = graph, memory, search, rng

    def advance(self, pause: int, limit: int, goal: float) -> int:
        return tabu.search(self._graph, self._memory, self._rng.state, pause, limit, goal / self._search.weight)

    def best_cost(self) -> float:
        return int(self._memory.counters[tabu.BEST]) * self._search.weight

    def best_order(self) -> Ints:
        return self._search.operation_of[self._memory.best]
