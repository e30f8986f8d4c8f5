"""Hive's parameters and phases. How it forages depends on whether the cost is compiled."""

from dataclasses import dataclass

import numpy as np

from beeplug.algorithms.hive.annealing import Annealing
from beeplug.algorithms.hive.foraging import Foraging
from beeplug.algorithms.hive.trials import TrialForaging
from beeplug.algorithms.hive.visits import VisitForaging
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase, Task
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.params import Params, param
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites


@dataclass(frozen=True)
class HiveParams(Params):
    population_field = "sites"

    sites: int | None = param(
        None, "Sites in the colony; by default it follows from the budget", low=1, tune=(2, 64), log=True
    )
    effort: float = param(
        1.0,
        "Factor on the work done at each site before bees return",
        low=0.01,
        high=1000,
        tune=(0.2, 5),
        log=True,
    )


class Hive(Colony[HiveParams]):
    """A small, diverse colony over the problem's own local search. It needs no parameters."""

    name = "hive"
    Parameters = HiveParams
    phases = ("forage", "scout")

    def __init__(self, params: HiveParams, task: Task, ledger: Ledger, rng: Rng) -> None:
        super().__init__(params, task, ledger, rng)
        self.foraging: Foraging
        if self.model is None:
            self.foraging = TrialForaging()
        else:
            ledger.elapsed()  # the bound is part of the search, so its time counts
            if (bound := self.model.lower_bound()) is not None:
                ledger.lower_bound = bound
            search = self.model.local_search() or Annealing(self.model, self.space)
            self.foraging = VisitForaging(self, search, params.sites, params.effort)

    def default_budget(self) -> Budget:
        return self.foraging.default_budget(self)

    def initialise(self) -> Phase[None]:
        yield from self.foraging.found_colony(self)

    def forage(self) -> Phase[None]:
        """Bees leave the sites, more of them from the best ones and by the tactics that pay."""
        yield from self.foraging.forage(self)

    def scout(self) -> Phase[None]:
        """Give up a search that has gone stale. On a black box the scouts fly with the next batch."""
        yield from self.foraging.scout(self)

    def take_up(self, sites: Sites, origins: Ints) -> None:
        known, stayed = self.sites, origins >= 0
        same_costs = stayed.any() and np.array_equal(sites.cost[stayed], known.cost[origins[stayed]])
        self.sites = sites
        if not (same_costs and np.array_equal(np.sort(origins), np.arange(len(known)))):
            self.foraging.take_up(self, origins, bool(same_costs))
