"""Foraging with a compiled cost: each bee runs a whole local search, on any free core."""

from typing import Any

import numpy as np

from beeplug.algorithms.hive.flight import Flight, TakeOff
from beeplug.algorithms.hive.foraging import DEFAULT_SECONDS, Foraging
from beeplug.algorithms.hive.payoff import Payoff
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget, BudgetSpent, Ledger
from beeplug.core.local_search import LocalSearch, Plan
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites

KICK, RECOMBINE = range(2)
_DEFAULT_STALL = 40
_STALE_ROUNDS = 25
# Iterations in the first season, if no budget sets its length.
_FIRST_SEASON = 25
# Fewer bees than this in a round would leave cores idle.
_FEWEST_BEES = 2
_SHORTEST_VISIT = 1000
# Between visits threads queue for Python, so visits grow to this length if that leaves this many rounds.
_ROOMY_SECONDS, _ROOMY_ROUNDS = 0.015, 30


class VisitForaging(Foraging):
    """A season lasts from one scouting of the whole colony to the next."""

    def __init__(self, search: LocalSearch, plan: Plan, limit: float, sites: int | None, effort: float) -> None:
        """`limit` is about as many evaluations as the budget allows, or 0 if it does not say."""
        self._search = search
        self.sites = sites or plan.sites
        roomy = min(_ROOMY_SECONDS * search.rate, limit / plan.sites / _ROOMY_ROUNDS)
        # A larger colony than planned shares the same work.
        self._visit = max(100, int(max(plan.visit, roomy) * effort * min(1.0, plan.sites / self.sites)))
        self._scouts_visit = plan.scouting * self._visit
        self._spacing = plan.spacing
        self._radius = 0.0
        self._payoff = Payoff(2, memory=60)
        self._season_began, self._season_length = 0.0, _FIRST_SEASON
        self._fruitless_rounds = 0
        # Once the caller has changed the population, the best ever scored may be one that they removed.
        self._edited = False

    def default_budget(self, hive: Colony[Any]) -> Budget:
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
            True,
            lambda bee, rng: starts[bee] if bee < len(starts) else self._search.fresh(rng),
        )
        hive.sites = found.best(self.sites)
        points = np.array([self._search.coordinates(order) for order in hive.sites.x])
        self._radius = self._spacing * np.abs(points - np.roll(points, 1, axis=0)).sum(axis=1).mean()

    def forage(self, hive: Colony[Any]) -> Phase[None]:
        """Employed bees work the sites in turn; onlookers favour the best ones."""
        rng, count, age = hive.rng, len(hive.sites), min(1.0, self._age(hive.ledger))
        hive.sites = hive.sites.best(count)
        bees = max(count, _FEWEST_BEES)
        employed = np.argsort(rng.uniform(count))[: bees * 3 // 4]
        onlookers = hive.selection(hive.params, hive.sites.cost, bees - len(employed), rng)
        rows = np.concatenate([employed, onlookers])
        tactics = self._payoff.draw(bees, rng)
        found = yield from self._leave(hive, rows, rng.others(count, rows), tactics)
        paid = (found.cost < hive.sites.cost[rows]) & ~np.isin(found.cost, hive.sites.cost)
        self._payoff.learn(tactics, paid)
        self._fruitless_rounds = 0 if paid.any() else self._fruitless_rounds + 1
        hive.sites = self._settle(hive, found, age)

    def scout(self, hive: Colony[Any]) -> Phase[None]:
        """Scouts replace duplicates, and all but the best site as a season ends."""
        ledger = hive.ledger
        if self._fruitless_rounds >= _STALE_ROUNDS or self._age(ledger) >= 1 > ledger.progress():
            hive.sites = hive.sites.best() if self._edited else hive.best.copy()
            self._season_began, self._fruitless_rounds = _clock(ledger), 0
            self._season_length *= 2
        if (missing := self.sites - len(hive.sites)) > 0:
            hive.sites += yield from self._visit_all(hive, missing, True, lambda bee, rng: self._search.fresh(rng))
            hive.sites = hive.sites.best(len(hive.sites))

    def take_up(self, hive: Colony[Any], origins: Ints, same_costs: bool) -> None:
        self.sites, self._edited = len(hive.sites), True
        if (origins < 0).any():
            self._fruitless_rounds = 0

    def _age(self, ledger: Ledger) -> float:
        """How far the season has come, from 0 to 1. It lasts to the end of the budget, if there is one."""
        length = 1 - self._season_began if ledger.budget.is_bounded else self._season_length
        return (_clock(ledger) - self._season_began) / max(length, 1e-9)

    def _leave(self, hive: Colony[Any], rows: Ints, mates: Ints, tactics: Ints) -> Phase[Sites]:
        """What each bee brings back."""
        x = hive.sites.x
        if hive.space.has_operators:
            starts = hive.space.cross_or_mutate(x, rows, 0.5, hive.crossover, 1, hive.move, hive.rng)
            return (yield from self._visit_all(hive, len(rows), False, lambda bee, rng: starts[bee]))

        def take_off(bee: int, rng: Rng) -> Ints:
            if tactics[bee] == RECOMBINE and mates[bee] != rows[bee]:
                return self._search.recombine(x[rows[bee]], x[mates[bee]], rng)
            return self._search.kick(x[rows[bee]], rng)

        return (yield from self._visit_all(hive, len(rows), False, take_off))

    def _settle(self, hive: Colony[Any], found: Sites, age: float) -> Sites:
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

    def _visit_all(self, hive: Colony[Any], count: int, scouting: bool, take_off: TakeOff) -> Phase[Sites]:
        """Fly `count` bees. The last of the budget goes to fewer, rather than to visits too short to matter."""
        yield from ()  # a phase, though the kernels do their own scoring
        visit, begin = (self._scouts_visit, self._search.scout) if scouting else (self._visit, self._search.visit)
        allowed = hive.ledger.allow(count * (visit + 1))
        bees = min(count, max(1, allowed // (1 + min(visit, _SHORTEST_VISIT))))
        found = Flight(hive, self._search, take_off, begin, allowed // bees - 1).run(bees)
        if len(found) < count:
            hive.sites = (found + hive.sites).best(self.sites)
            raise BudgetSpent
        return found


def _clock(ledger: Ledger) -> float:
    """The share of the budget that is spent or, if there is no budget, the iterations done."""
    return ledger.progress() if ledger.budget.is_bounded else ledger.iterations
