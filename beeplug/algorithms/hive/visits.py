"""Foraging with a compiled cost: each bee runs a whole local search, on any free core."""

from typing import Any

import numpy as np

from beeplug.algorithms.hive.flight import Flight, TakeOff
from beeplug.algorithms.hive.foraging import Foraging
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget, BudgetSpent
from beeplug.core.local_search import LocalSearch
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites

KICK, RECOMBINE = range(2)
# With no budget, Hive does at most about this many seconds' worth of work. The work is counted in
# evaluations, so that the result does not depend on the machine.
DEFAULT_SECONDS = 3.0
_DEFAULT_STALL = 40
_STALE_ROUNDS = 25
# Fewer bees than this in a round would leave cores idle.
_FEWEST_BEES = 2
_SHORTEST_VISIT = 1000
# Between visits threads queue for Python, so visits grow to this length if that leaves this many rounds.
_ROOMY_SECONDS, _ROOMY_ROUNDS = 0.015, 30


class VisitForaging(Foraging):
    tactics, memory, rounds, season = 2, 60, 1, 25

    def __init__(self, hive: Colony[Any], search: LocalSearch, sites: int | None, effort: float) -> None:
        self._search = search
        budget = hive.ledger.budget
        limits = [budget.evaluations, budget.seconds and budget.seconds * search.rate * hive.task.workers]
        evaluations = min((limit for limit in limits if limit), default=DEFAULT_SECONDS * search.rate)
        plan = search.plan(evaluations)
        self.sites = sites or plan.sites
        roomy = min(_ROOMY_SECONDS * search.rate, evaluations / plan.sites / _ROOMY_ROUNDS) if any(limits) else 0
        # A larger colony than planned shares the same work.
        self._visit = max(100, int(max(plan.visit, roomy) * effort * min(1.0, plan.sites / self.sites)))
        self._scouts_visit = plan.scouting * self._visit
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
            self._scouts_visit,
            lambda bee, rng: starts[bee] if bee < len(starts) else self._search.fresh(rng),
        )
        hive.sites = found.best(self.sites)
        points = np.array([self._search.coordinates(order) for order in hive.sites.x])
        self._radius = self._spacing * np.abs(points - np.roll(points, 1, axis=0)).sum(axis=1).mean()

    def scout(self, hive: Colony[Any], count: int) -> Phase[Sites]:
        return (yield from self._visit_all(hive, count, self._scouts_visit, lambda bee, rng: self._search.fresh(rng)))

    def flights(self, sites: int, age: float) -> tuple[int, int]:
        return sites, max(sites, _FEWEST_BEES)

    def forage(self, hive: Colony[Any], worked: int, rows: Ints, mates: Ints, tactics: Ints) -> Phase[Sites]:
        x = hive.sites.x
        if hive.space.has_operators:
            starts = hive.space.cross_or_mutate(x, rows, 0.5, hive.crossover, 1, hive.move, hive.rng)
            return (yield from self._visit_all(hive, len(rows), self._visit, lambda bee, rng: starts[bee]))

        def take_off(bee: int, rng: Rng) -> Ints:
            if tactics[bee] == RECOMBINE and mates[bee] != rows[bee]:
                return self._search.recombine(x[rows[bee]], x[mates[bee]], rng)
            return self._search.kick(x[rows[bee]], rng)

        return (yield from self._visit_all(hive, len(rows), self._visit, take_off))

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

    def _visit_all(self, hive: Colony[Any], count: int, visit: int, take_off: TakeOff) -> Phase[Sites]:
        """Fly `count` bees. The last of the budget goes to fewer, rather than to visits too short to matter."""
        yield from ()  # a phase, though the kernels do their own scoring
        allowed = hive.ledger.allow(count * (visit + 1))
        bees = min(count, max(1, allowed // (1 + min(visit, _SHORTEST_VISIT))))
        found = Flight(hive, self._search, take_off, allowed // bees - 1).run(bees)
        if len(found) < count:
            hive.sites = (found + hive.sites).best(self.sites)
            raise BudgetSpent
        return found
