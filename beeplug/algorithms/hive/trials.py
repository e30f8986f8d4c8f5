"""Foraging on a black box: a generation is one batch, in which each bee makes one trial."""

import math
from typing import Any

import numpy as np

from beeplug.algorithms.hive.elite import admit, repeats
from beeplug.algorithms.hive.foraging import Foraging
from beeplug.algorithms.hive.payoff import Payoff
from beeplug.algorithms.hive.tactics import apply_tactics, tactics_for
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget
from beeplug.core.sites import Sites
from beeplug.core.spaces import Reals
from beeplug.core.spaces.custom import Custom

_USUAL_SITES, _DERIVED_SITES = 100, 25
_DEFAULT_EVALUATIONS, _DEFAULT_STALL = 30_000, 10_000
_STALE_TRIALS = 3000


class TrialForaging(Foraging):
    """The population holds the best sites found. Bees work sites of their own, which scouts may replace."""

    def default_budget(self, hive: Colony[Any]) -> Budget:
        bees = _bees(hive, hive.params.sites or _DERIVED_SITES)
        return Budget(evaluations=_DEFAULT_EVALUATIONS, stall=max(100, math.ceil(_DEFAULT_STALL / bees)))

    def found_colony(self, hive: Colony[Any]) -> Phase[None]:
        budget, space = hive.ledger.budget, hive.space
        count = hive.params.sites or (
            _DERIVED_SITES if budget.is_bounded and budget.iterations is None else _USUAL_SITES
        )
        self._broad = isinstance(space.base if isinstance(space, Custom) else space, Reals)
        self._payoff = Payoff(len(tactics_for(space)), memory=600)
        self._fruitless = 0
        hive.sites = (yield from hive.populate(count)).best(count)
        self.take_up(hive, np.full(count, -1), False)

    def forage(self, hive: Colony[Any]) -> Phase[None]:
        space, rng, worked = hive.space, hive.rng, self._worked
        bees = _bees(hive, len(hive.sites))
        if len(worked):
            rows = (len(worked) * rng.uniform(bees) ** (1.3 if self._broad else 2)).astype(np.int64)
            tactics = self._payoff.draw(bees, rng)
            found = yield apply_tactics(space, worked.x, rows, rng.others(len(worked), rows), tactics, rng)
            paid = (found.cost < worked.cost[rows]) & ~repeats(space, found, worked)
            self._payoff.learn(tactics, paid)
            self._fruitless = 0 if paid.any() else self._fruitless + bees
            if self._broad and len(worked) >= 30:
                worked.improve(rows[paid], found[paid])
                self._worked = worked.best(len(worked))
            else:
                self._worked = admit(space, found, worked, 30 if self._broad else 12)
        else:
            found = yield space.random(bees, rng)
            self._work(found)
        hive.sites = admit(space, found, hive.sites, len(hive.sites))

    def scout(self, hive: Colony[Any]) -> Phase[None]:
        yield from ()
        if self._fruitless >= _STALE_TRIALS:
            self._work(hive.sites[:0])

    def take_up(self, hive: Colony[Any], origins: Ints, same_costs: bool) -> None:
        self._work(hive.sites)

    def _work(self, sites: Sites) -> None:
        self._worked, self._fruitless = sites[sites.scored()].best(30 if self._broad else 12), 0


def _bees(hive: Colony[Any], sites: int) -> int:
    return hive.task.offspring or max(1, round(sites * hive.params.effort))
