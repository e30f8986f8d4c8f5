"""Foraging with a compiled cost: each bee runs a whole local search, on any free core."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from beeplug.algorithms.hive.foraging import Foraging
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget, BudgetSpent
from beeplug.core.local_search import LocalSearch
from beeplug.core.rng import Rng
from beeplug.core.scoring import Pacer
from beeplug.core.sites import Sites
from beeplug.core.workers import parallel_map

KICK, RECOMBINE = range(2)
# With no budget, Hive does at most about this many seconds' worth of work. The work is counted in
# evaluations, so that the result does not depend on the machine.
DEFAULT_SECONDS = 3.0
_DEFAULT_STALL = 40
_STALE_ROUNDS = 25
# Fewer bees than this in a round would leave cores idle.
_FEWEST_BEES = 2


class VisitForaging(Foraging):
    tactics, memory, rounds, season = 2, 60, 1, 25

    def __init__(self, hive: Colony[Any], search: LocalSearch, sites: int | None, effort: float) -> None:
        self._search = search
        budget = hive.ledger.budget
        limits = [budget.evaluations, budget.seconds and budget.seconds * search.rate * hive.task.workers]
        evaluations = min((limit for limit in limits if limit), default=DEFAULT_SECONDS * search.rate)
        plan = search.plan(evaluations)
        self.sites = sites or plan.sites
        # A larger colony than planned shares the same work.
        self._visit = max(100, int(plan.visit * effort * min(1.0, plan.sites / self.sites)))
        self._spacing = plan.spacing
        self._radius = 0.0

    def default_budget(self) -> Budget:
        return Budget(evaluations=int(DEFAULT_SECONDS * self._search.rate), stall=_DEFAULT_STALL)

    def found_colony(self, hive: Colony[Any]) -> Phase[None]:
        start = yield from hive.starting_sites()
        if hive.space.has_sampler and not start:
            start = yield hive.space.random(self.sites, hive.rng)
        hive.sites = start or (yield self._search.fresh(hive.rng)[None])
        starts = hive.sites.best(self.sites).x
        found = yield from self._visit_all(
            hive,
            max(self.sites, _FEWEST_BEES),
            lambda bee, rng: starts[bee] if bee < len(starts) else self._search.fresh(rng),
        )
        hive.sites = found.best(self.sites)
        points = np.array([self._search.coordinates(order) for order in hive.sites.x])
        self._radius = self._spacing * np.abs(points - np.roll(points, 1, axis=0)).sum(axis=1).mean()

    def scout(self, hive: Colony[Any], count: int) -> Phase[Sites]:
        return (yield from self._visit_all(hive, count, lambda bee, rng: self._search.fresh(rng)))

    def flights(self, sites: int, age: float) -> tuple[int, int]:
        return sites, max(sites, _FEWEST_BEES)

    def forage(self, hive: Colony[Any], worked: int, rows: Ints, mates: Ints, tactics: Ints) -> Phase[Sites]:
        x = hive.sites.x
        if hive.space.has_operators:
            starts = hive.space.cross_or_mutate(x, rows, 0.5, hive.crossover, 1, hive.move, hive.rng)
            return (yield from self._visit_all(hive, len(rows), lambda bee, rng: starts[bee]))

        def take_off(bee: int, rng: Rng) -> Ints:
            if tactics[bee] == RECOMBINE and mates[bee] != rows[bee]:
                return self._search.recombine(x[rows[bee]], x[mates[bee]], rng)
            return self._search.kick(x[rows[bee]], rng)

        return (yield from self._visit_all(hive, len(rows), take_off))

    def settle(self, hive: Colony[Any], rows: Ints, found: Sites, age: float) -> Sites:
        """The best sites that keep their distance, which falls to nothing as the season ends."""
        pool = (found + hive.sites).best(len(found) + len(hive.sites))
        pool = pool[pool.scored() | (np.arange(len(pool)) == 0)]
        if self._radius == 0:
            return pool[np.unique(pool.cost, return_index=True)[1][: self.sites]]
        points = np.array([self._search.coordinates(order) for order in pool.x])
        nearest = np.full(len(pool), np.inf)
        kept: list[int] = []
        while len(kept) < self.sites and nearest.any():
            distant = nearest > self._radius * (1 - age)
            kept.append(int(distant.argmax() if distant.any() else nearest.argmax()))
            nearest = np.minimum(nearest, np.abs(points - points[kept[-1]]).sum(axis=1))
        return pool[sorted(kept)]

    def is_stale(self, fruitless_rounds: int) -> bool:
        return fruitless_rounds >= _STALE_ROUNDS

    def _visit_all(self, hive: Colony[Any], count: int, take_off: Callable[[int, Rng], Ints]) -> Phase[Sites]:
        """Fly `count` bees. Each has its own random stream, so the number of workers changes nothing."""
        ledger, model = hive.ledger, hive.model
        assert model is not None
        allowed = ledger.allow(count * (self._visit + 1))
        flown = min(count, max(1, allowed // 1000))
        flight = _Flight(hive, self._search, take_off, allowed // flown - 1)
        outcomes = flight.run(flown)
        found = Sites(np.array([order for order, _ in outcomes]), np.empty(0))
        found.cost = model.costs(found.x)
        ledger.record(found, sum(scored + 1 for _, scored in outcomes))
        if len(found) < count:
            hive.sites = (found + hive.sites).best(self.sites)
            raise BudgetSpent
        yield from ()
        return found


class _Flight:
    """One round of visits, in slices that let it stop for time, for the goal or for Ctrl-C."""

    def __init__(
        self, hive: Colony[Any], search: LocalSearch, take_off: Callable[[int, Rng], Ints], evaluations: int
    ) -> None:
        self._hive, self._search, self._take_off, self._evaluations = hive, search, take_off, evaluations
        assert hive.model is not None
        self._goal = float(hive.ledger.goal() * hive.model.scale)
        self._last_needed = np.inf
        self._first_slice = Pacer(first=int(search.rate * 0.004))

    def run(self, count: int) -> list[tuple[Ints, int]]:
        """Each bee's best order and moves scored, up to the first that reached the goal."""
        bees = [(bee, self._hive.rng.spawn()) for bee in range(count)]
        self._underway: dict[int, Any] = {}
        try:
            outcomes = parallel_map(self._fly, bees, self._hive.task.workers)
        except KeyboardInterrupt:
            self._last_needed = -1
            self._salvage()
            raise
        return [outcome for bee, outcome in enumerate(outcomes) if outcome and bee <= self._last_needed]

    def _fly(self, task: tuple[int, Rng]) -> tuple[Ints, int] | None:
        bee, rng = task
        ledger = self._hive.ledger
        if bee > self._last_needed or (bee > 0 and ledger.out_of_time()):
            return None
        visit = self._underway[bee] = self._search.visit(self._take_off(bee, rng), self._evaluations, rng)
        pacer, scored = copy.copy(self._first_slice), 0
        while scored < self._evaluations and bee <= self._last_needed and not ledger.out_of_time():
            if visit.best_cost() <= self._goal:
                break
            step = pacer.timed(pause := pacer.size(), visit.advance, pause, self._evaluations - scored, self._goal)
            if not step:
                break
            scored += step
        if visit.best_cost() <= self._goal:
            self._last_needed = min(self._last_needed, bee)
        return visit.best_order(), scored

    def _salvage(self) -> None:
        """Record what the interrupted visits had found. A thread may be in mid-move, so check each order."""
        model = self._hive.model
        assert model is not None
        orders = [visit.best_order().copy() for visit in list(self._underway.values())]
        whole = np.array([order for order in orders if np.bincount(order).max() == 1])
        if len(whole):
            self._hive.ledger.record(Sites(whole, model.costs(whole)), len(whole))
