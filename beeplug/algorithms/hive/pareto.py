"""ParetoHive: a colony for two or more objectives."""

from dataclasses import dataclass

import numpy as np

from beeplug.algorithms.hive.payoff import Payoff
from beeplug.algorithms.hive.tactics import apply_tactics, tactics_for
from beeplug.core.arrays import Floats, Ints
from beeplug.core.colony import Colony, Phase, Task
from beeplug.core.front import FrontLedger, closest_to, places, survivors
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.params import Params, param
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites

# A compiled cost is cheap beside ranking, so more bees fly between two rankings.
_COMPILED_BEES_PER_SITE = 6
# The share of the bees that scout when every site is a duplicate.
_MOST_SCOUTS = 0.25
# A smaller neighbourhood would breed the same few pairs.
_FEWEST_NEIGHBOURS = 6


@dataclass(frozen=True)
class ParetoHiveParams(Params):
    population_field = "sites"

    sites: int = param(100, "Sites in the colony", low=1, tune=(10, 200), log=True)
    neighbourhood: float = param(
        0.1,
        "Share of the colony, nearest on the front, that mates come from",
        high=1,
        tune=(0.02, 1),
        log=True,
    )
    focus: float = param(
        3.0,
        "How strongly bees favour the best and least crowded sites; 1 is evenly",
        low=1,
        high=100,
        tune=(1, 8),
    )


class ParetoHive(Colony[ParetoHiveParams]):
    """A colony for several objectives. Sites survive by their front, and by what they add to it."""

    name = "pareto-hive"
    Parameters = ParetoHiveParams
    phases = ("forage",)
    several_objectives = True
    ledger_type = FrontLedger

    def __init__(self, params: ParetoHiveParams, task: Task, ledger: Ledger, rng: Rng) -> None:
        super().__init__(params, task, ledger, rng)
        if isinstance(ledger, FrontLedger):
            ledger.directions = task.directions
        self.payoff = Payoff(len(tactics_for(self.space)), memory=2000)
        # The costs as `settle` left them, which show whether a caller has changed the population since.
        self.settled: Floats = np.empty(0)
        self.duplicates = 0

    def default_budget(self) -> Budget:
        if self.model is None:
            return Budget(evaluations=30_000)
        return Budget(evaluations=int(np.clip(5e7 / self.space.size, 5_000, 600_000)), stall=200)

    def initialise(self) -> Phase[None]:
        self.settle((yield from self.populate(self.params.sites)))

    def forage(self) -> Phase[None]:
        """Bees fly from the sites that the front needs most, and scouts in place of duplicates, in one batch."""
        if not np.array_equal(self.settled, self.sites.cost):
            self.settle(self.sites)
        params, worked = self.params, int(self.sites.scored().sum())
        bees = self.task.offspring or params.sites
        if self.model is not None:
            bees = params.sites * _COMPILED_BEES_PER_SITE
        if not worked:
            self.settle((yield self.space.random(bees, self.rng)) + self.sites)
            return
        scouts = int(_MOST_SCOUTS * bees * self.duplicates / len(self.sites))
        rows = (worked * self.rng.uniform(bees - scouts) ** params.focus).astype(np.int64)
        tactics = self.payoff.draw(len(rows), self.rng)
        x = apply_tactics(self.space, self.sites.x[:worked], rows, self.neighbours(rows, worked), tactics, self.rng)
        found = yield np.concatenate([x, self.space.random(scouts, self.rng)]) if scouts else x
        known = len(self.sites)
        kept = self.settle(self.sites + found)
        self.payoff.learn(tactics, np.isin(known + np.arange(len(rows)), kept[: max(1, len(kept) // 2)]))

    def neighbours(self, rows: Ints, worked: int) -> Ints:
        """For each site a mate: the nearest on the front of a few others."""
        points = places(self.sites.cost[:worked])
        draws = max(1, round(2 / max(self.params.neighbourhood, _FEWEST_NEIGHBOURS / worked)) - 1)
        drawn = self.rng.others(worked, rows.repeat(draws)).reshape(len(rows), draws)
        return drawn[np.arange(len(rows)), np.abs(points[drawn] - points[rows, None]).sum(axis=2).argmin(axis=1)]

    def settle(self, pool: Sites) -> Ints:
        """Keep the fittest, best first."""
        kept, self.duplicates = self._ranked(pool, self.params.sites)
        self.sites = pool[kept]
        self.settled = self.sites.cost.copy()
        return kept

    def fittest(self, sites: Sites, count: int) -> Ints:
        return self._ranked(sites, count)[0]

    def _ranked(self, sites: Sites, count: int) -> tuple[Ints, int]:
        """The fittest rows, and how many of them, at the end, are duplicates or have no cost."""
        scored, sorter = sites.scored(), self.task.sorter
        rows = scored.nonzero()[0]
        fronts = np.asarray(sorter(sites[rows]), np.int64) if sorter and len(rows) else None
        kept = rows[survivors(sites.cost[rows], count, self.task.directions, fronts)]
        if len(kept) == count:
            return kept, 0
        spare = np.setdiff1d(rows, kept)
        spare = spare[np.argsort(places(sites.cost[spare]).sum(axis=1), kind="stable")]
        spare = np.concatenate([spare, (~scored).nonzero()[0]])[: count - len(kept)]
        return np.concatenate([kept, spare]), len(spare)

    def representatives(self) -> Sites:
        """The best-ever front or, if there are directions, its best member for each that has any."""
        directions = self.task.directions
        return self.best if directions is None else self.best[closest_to(directions, self.best.cost)]
