"""ParetoHive: Hive's tactics on two or more objectives."""

from dataclasses import dataclass

import numpy as np

from beeplug.algorithms.hive.payoff import Payoff
from beeplug.algorithms.hive.tactics import apply_tactics, tactics_for
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.front import FrontLedger, survivors
from beeplug.core.ledger import Budget
from beeplug.core.params import Params, param
from beeplug.core.sites import Sites

# A compiled cost is cheap beside ranking, so more bees fly between two rankings.
_COMPILED_BEES_PER_SITE = 6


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
    """A colony for several objectives, ranked by non-dominated sorting and crowding."""

    name = "pareto-hive"
    Parameters = ParetoHiveParams
    several_objectives = True
    ledger_type = FrontLedger

    def default_budget(self) -> Budget:
        if self.model is None:
            return Budget(evaluations=30_000)
        return Budget(evaluations=int(np.clip(5e7 / self.space.size, 5_000, 600_000)), stall=200)

    def initialise(self) -> Phase[None]:
        self.payoff = Payoff(len(tactics_for(self.space)), memory=20 * self.params.sites)
        self.settle((yield from self.populate(self.params.sites)))

    def iterate(self) -> Phase[None]:
        """Bees fly from the sites that lead or stand alone, and learn which tactics find survivors."""
        params, known = self.params, len(self.sites)
        bees = params.sites * (1 if self.model is None else _COMPILED_BEES_PER_SITE)
        rows = (known * self.rng.uniform(bees) ** params.focus).astype(np.int64)
        tactics = self.payoff.draw(bees, self.rng)
        found = yield apply_tactics(self.space, self.sites.x, rows, self.neighbours(rows), tactics, self.rng)
        kept = self.settle(self.sites + found)
        self.payoff.learn(tactics, np.isin(known + np.arange(bees), kept[: max(1, len(kept) // 2)]))
        if missing := params.sites - len(self.sites):
            self.sites += yield self.space.random(missing, self.rng)

    def neighbours(self, rows: Ints) -> Ints:
        """For each site a mate that is close to it in the first objective."""
        along = np.argsort(self.sites.cost[:, 0], kind="stable")
        reach = max(1, round(self.params.neighbourhood * len(along)))
        offsets = (1 + self.rng.integers(reach, len(rows))) * (2 * self.rng.integers(2, len(rows)) - 1)
        places = np.abs(np.argsort(along)[rows] + offsets)
        return along[(len(along) - 1 - np.abs(len(along) - 1 - places)).clip(0)]

    def settle(self, pool: Sites) -> Ints:
        """Keep the best distinct sites, best first. Scouts make up for duplicates."""
        kept = survivors(pool.cost, self.params.sites)
        self.sites = pool[kept]
        return kept
