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

# Small enough to react to what was found, large enough to keep a pool of workers busy.
_BEES = 25
_STALE_ROUNDS = 120
K = dict(heat=0.1, cs=50, ds=12, cend=6, dend=3)


class TrialForaging(Foraging):
    memory, season = 600, 100

    def __init__(self, hive: Colony[Any], sites: int | None, effort: float) -> None:
        space = hive.space
        self.tactics = len(tactics_for(space))
        # Steps on reals scale with the colony's spread, so it must stay broad. Discrete moves have a
        # fixed size, and a few sites that sometimes accept a worse trial get further.
        self._broad = (space.base if isinstance(space, Custom) and space.base else space).continuous
        usual = K["cs"] if self._broad else K["ds"]
        self.sites = sites or int(np.clip((hive.ledger.budget.evaluations or math.inf) / 100, 6, usual))
        self.rounds = math.ceil(effort * max(100, self.sites) / _BEES)
        self._usual, self._fewest = usual, K["cend"] if self._broad else K["dend"]
        self._typical_rise = 0.0

    def default_budget(self) -> Budget:
        return Budget(evaluations=30_000, stall=100)

    def found_colony(self, hive: Colony[Any]) -> Phase[None]:
        hive.sites = (yield from hive.populate(self.sites)).best(self.sites)

    def scout(self, hive: Colony[Any], count: int) -> Phase[Sites]:
        return (yield hive.space.random(count, hive.rng))

    def flights(self, sites: int, age: float) -> tuple[int, int]:
        widest = min(sites, self._usual)
        return min(sites, round(widest + (self._fewest - widest) * (age if self._broad else age**0.5))), _BEES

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
        temperature = K["heat"] * self._typical_rise * (1 - age) ** 2
        return -temperature * np.log(1 - hive.rng.uniform(len(hive.sites)))

    def is_stale(self, fruitless_rounds: int) -> bool:
        return fruitless_rounds >= _STALE_ROUNDS
