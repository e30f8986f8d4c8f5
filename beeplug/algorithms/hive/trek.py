"""Foraging on a problem too large for a colony: one bee makes a few treks, each of many iterations."""

import math
from typing import Any

import numpy as np

from beeplug.algorithms.hive.flight import Flight
from beeplug.algorithms.hive.foraging import DEFAULT_SECONDS, Foraging
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.local_search import LocalSearch, Visit

# A long trek passes nothing good until it has cooled. So a short one comes first, if the budget is many times as long.
_FIRST_TREK_SECONDS, _WORTH_A_FIRST = 0.3, 12
# With no end in sight, each trek is so many times as long as the last.
_GROWTH = 4
# A trek aims to end within this share of a time limit, since its last moves matter most.
_TIME_SHARE = 0.98


class TrekForaging(Foraging):
    """Each trek starts from the best site. The sites are the best plans that the treks passed."""

    def __init__(self, search: LocalSearch, sites: int, stage: int) -> None:
        self._search, self.sites, self._stage = search, sites, stage
        self._trek: Visit | None = None
        self._length, self._is_last = _FIRST_TREK_SECONDS * search.rate, False
        # When the treks began, to tell their pace by.
        self._began = 0.0

    def default_budget(self, hive: Colony[Any]) -> Budget:
        return Budget(evaluations=int(DEFAULT_SECONDS * self._search.rate))

    def found_colony(self, hive: Colony[Any]) -> Phase[None]:
        start = yield from hive.starting_sites()
        # Building a start takes long, so a large population is filled with variants of one.
        order = self._search.fresh(hive.rng)
        variants = [self._search.kick(order, hive.rng) for _ in range(self.sites - 1 - len(start or ()))]
        found = yield np.array([order, *variants])
        hive.sites, self._began = (start + found if start else found).best(self.sites), hive.ledger.seconds

    def forage(self, hive: Colony[Any]) -> Phase[None]:
        yield from ()  # a phase, though the kernels do their own scoring
        ledger = hive.ledger
        moves, left, spent = ledger.allow(self._stage + 1) - 1, self._evaluations_left(ledger), ledger.evaluations
        if self._trek is None:
            self._is_last = left < (math.inf if ledger.iterations else _WORTH_A_FIRST * self._length)
            length = left if self._is_last else self._length
            self._trek = self._search.scout(hive.sites.best().x[0], int(length), hive.rng.spawn())
        trek = self._trek
        if self._is_last:
            trek.replan(int(left))
        found = Flight(hive, self._search, lambda *_: trek.best_order(), lambda *_: trek, moves).run(1)
        hive.sites = (found + hive.sites).best(self.sites)
        if ledger.evaluations - spent <= moves:
            self._trek, self._length = None, self._length * _GROWTH

    def scout(self, hive: Colony[Any]) -> Phase[None]:
        yield from ()  # a trek does its own scouting

    def take_up(self, hive: Colony[Any], origins: Ints, same_costs: bool) -> None:
        self.sites = len(hive.sites)
        if origins[hive.sites.cost.argmin()] != 0:
            self._trek = None

    def _evaluations_left(self, ledger: Ledger) -> float:
        budget, seconds = ledger.budget, ledger.seconds - self._began
        pace = ledger.evaluations / seconds if ledger.iterations and seconds > 0 else self._search.rate
        limits = [
            (budget.evaluations or math.inf) - ledger.evaluations,
            ((budget.seconds or math.inf) * _TIME_SHARE - ledger.seconds) * pace,
            ((budget.iterations or math.inf) - ledger.iterations) * self._stage,
        ]
        return min(limits) if min(limits) > 0 else self._stage
