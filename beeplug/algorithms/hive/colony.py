"""Hive's main loop. It is the same on every problem; only the foraging differs."""

from dataclasses import dataclass

import numpy as np

from beeplug.algorithms.hive.annealing import Annealing
from beeplug.algorithms.hive.foraging import Foraging
from beeplug.algorithms.hive.payoff import Payoff
from beeplug.algorithms.hive.trials import TrialForaging
from beeplug.algorithms.hive.visits import VisitForaging
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase, Task
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.params import Params, param
from beeplug.core.rng import Rng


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

    def __init__(self, params: HiveParams, task: Task, ledger: Ledger, rng: Rng) -> None:
        super().__init__(params, task, ledger, rng)
        self.foraging: Foraging
        if self.model is None:
            self.foraging = TrialForaging(self, params.sites, params.effort)
        else:
            ledger.elapsed()  # the bound is part of the search, so its time counts
            if (bound := self.model.lower_bound()) is not None:
                ledger.lower_bound = bound
            search = self.model.local_search() or Annealing(self.model, self.space)
            self.foraging = VisitForaging(self, search, params.sites, params.effort)
        self.payoff = Payoff(self.foraging.tactics, self.foraging.memory)
        self.season_began = 0.0
        self.season_length = self.foraging.season
        self.fruitless_rounds = 0

    def default_budget(self) -> Budget:
        return self.foraging.default_budget()

    def initialise(self) -> Phase[None]:
        yield from self.foraging.found_colony(self)

    def iterate(self) -> Phase[None]:
        for _ in range(self.foraging.rounds):
            yield from self.forage()
            if self.foraging.is_stale(self.fruitless_rounds) or self.age() >= 1 > self.ledger.progress():
                self.begin_season()
            if missing := self.foraging.sites - len(self.sites):
                self.sites += yield from self.foraging.scout(self, missing)
                self.sites = self.sites.best(len(self.sites))

    def forage(self) -> Phase[None]:
        """Employed bees work the sites in turn; onlookers favour the best ones, and the tactics that pay."""
        age = min(1.0, self.age())
        worked, bees = self.foraging.flights(len(self.sites), age)
        employed = np.argsort(self.rng.uniform(worked))[: max(1, bees * 3 // 4)]
        rows = np.concatenate([employed, self.onlookers(worked, bees - len(employed))])
        tactics = self.payoff.draw(len(rows), self.rng)
        found = yield from self.foraging.forage(self, worked, rows, self.rng.others(worked, rows), tactics)
        paid = (found.cost < self.sites.cost[rows]) & ~np.isin(found.cost, self.sites.cost)
        self.payoff.learn(tactics, paid)
        self.fruitless_rounds = 0 if paid.any() else self.fruitless_rounds + 1
        self.sites = self.foraging.settle(self, rows, found, age)

    def onlookers(self, worked: int, count: int) -> Ints:
        return (worked * self.rng.uniform(count) ** 2).astype(np.int64)

    def clock(self) -> float:
        """The share of the budget that is spent or, if there is no budget, the iterations done."""
        return self.ledger.progress() if self.ledger.budget.is_bounded else self.ledger.iterations

    def age(self) -> float:
        """How far the season has come. It lasts to the end of the budget, if there is one."""
        length = 1 - self.season_began if self.ledger.budget.is_bounded else self.season_length
        return (self.clock() - self.season_began) / max(length, 1e-9)

    def begin_season(self) -> None:
        """Leave all but the best site to the scouts."""
        self.sites = self.best.copy()
        self.season_began, self.fruitless_rounds = self.clock(), 0
        self.season_length *= 2
