"""Foraging on a black box: each bee makes one trial, and the colony narrows as the season goes on."""

import math
from typing import Any

import numpy as np

from beeplug.algorithms.hive.foraging import Foraging
from beeplug.algorithms.hive.tactics import apply_tactics, tactics_for
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget
from beeplug.core.sites import WORST_FEASIBLE, Sites
from beeplug.core.spaces.custom import Custom
from beeplug.core.spaces.vectors import Vectors

# Small enough to react to what was found, large enough to keep a pool of workers busy.
_BEES = 25
_STALE_ROUNDS = 120
_DEFAULT_EVALUATIONS = 30_000
# The first temperature, as a share of how much worse a failed trial typically is.
_HEAT = 0.15


class TrialForaging(Foraging):
    memory, season = 600, 100

    def __init__(self, hive: Colony[Any], sites: int | None, effort: float) -> None:
        space, evaluations = hive.space, hive.ledger.budget.evaluations or _DEFAULT_EVALUATIONS
        self.tactics = len(tactics_for(space))
        # On vectors, good genes spread from site to site, so the colony must stay broad. On orders a few
        # sites that sometimes accept a worse trial get further: as many as the budget can carry.
        self._broad = isinstance(space.base if isinstance(space, Custom) else space, Vectors)
        self._widest = 50 if self._broad else 14
        self._narrowest = 16 if self._broad else int(np.clip(evaluations / (3 * space.size**2), 2, self._widest))
        self.sites = sites or int(np.clip(evaluations / 100, 6, self._widest))
        self.rounds = math.ceil(effort * max(100, self.sites) / _BEES)
        self._typical_rise = 0.0

    def default_budget(self) -> Budget:
        return Budget(evaluations=_DEFAULT_EVALUATIONS, stall=100)

    def found_colony(self, hive: Colony[Any]) -> Phase[None]:
        hive.sites = (yield from hive.populate(self.sites)).best(self.sites)

    def scout(self, hive: Colony[Any], count: int) -> Phase[Sites]:
        return (yield hive.space.random(count, hive.rng))

    def flights(self, sites: int, age: float) -> tuple[int, int]:
        widest = min(sites, self._widest)
        return min(sites, round(widest + (self._narrowest - widest) * (age if self._broad else age**0.5))), _BEES

    def forage(self, hive: Colony[Any], worked: int, rows: Ints, mates: Ints, tactics: Ints) -> Phase[Sites]:
        return (yield apply_tactics(hive.space, hive.sites.x[:worked], rows, mates, tactics, hive.rng))

    def settle(self, hive: Colony[Any], rows: Ints, found: Sites, age: float) -> Sites:
        """Each site moves to its best trial that is new, and better or within an annealed margin."""
        sites = hive.sites
        margins = np.zeros(len(sites)) if self._broad else self._margins(hive, rows, found, age)
        repeated = np.isin(found.cost, sites.cost)
        repeated[repeated] = hive.space.same(
            found.x[repeated], sites.x[np.searchsorted(sites.cost, found.cost[repeated])]
        )
        with np.errstate(over="ignore"):
            moving = Sites(sites.x, np.nextafter(sites.cost + margins, np.inf), sites.tag)
        moved = moving.improve(rows[~repeated], found[~repeated])
        sites.cost[moved], sites.tag = moving.cost[moved], moving.tag
        return sites.best(len(sites))

    def _margins(self, hive: Colony[Any], rows: Ints, found: Sites, age: float) -> Any:
        comparable = np.maximum(np.abs(found.cost), np.abs(hive.sites.cost[rows])) < WORST_FEASIBLE
        rises = found.cost[comparable] - hive.sites.cost[rows[comparable]]
        if (rises > 0).any():
            self._typical_rise += 0.05 * (np.median(rises[rises > 0]) - self._typical_rise)
        temperature = _HEAT * self._typical_rise * (1 - age) ** 2
        return -temperature * np.log(1 - hive.rng.uniform(len(hive.sites)))

    def is_stale(self, fruitless_rounds: int) -> bool:
        return fruitless_rounds >= _STALE_ROUNDS
