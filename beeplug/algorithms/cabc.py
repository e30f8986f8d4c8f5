"""CABC and SILS-CABC: Ouis Khedim, Souier & Sari, a combinatorial bee colony for the job shop."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from beeplug.algorithms.paper import PaperParams
from beeplug.algorithms.searches.descents import insertion_descent
from beeplug.core.arrays import Floats, Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget
from beeplug.core.params import param
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Cross, Move, Space


@dataclass(frozen=True)
class CABCParams(PaperParams):
    population_field = "sources"

    sources: int = param(500, "Food sources: half the colony", symbol="SN", low=1, tune=(10, 1000), log=True)
    quota: float = param(0.25, "Share of the sources that onlookers visit", symbol="beta", high=1, tune=(0.02, 1))
    limit: int = param(20, "Failed trials before a source is left", symbol="Limit", low=1, tune=(10, 2000), log=True)
    changes: int | None = param(
        None,
        "Positions that a crossover refills; by default a route's length, or else sqrt(n)",
        symbol="N_ch",
        low=1,
        tune=(2, 20),
    )
    time_order: bool = param(
        True, "Store an improved job-shop source in the order in which its operations run", tune=(0, 1)
    )


class CABC(Colony[CABCParams]):
    """Combinatorial artificial bee colony with position-based crossover (Ouis Khedim et al.)."""

    name = "cabc"
    Parameters = CABCParams
    phases: ClassVar[tuple[str, ...]] = ("employed", "onlooker", "scout")
    move, crossover = Move.INSERT, Cross.POSITION_BASED

    @classmethod
    def crossover_genes(cls, params: CABCParams, space: Space) -> int:
        return params.changes or (space.repetitions if space.repetitions > 1 else max(2, round(math.sqrt(space.size))))

    @classmethod
    def selection(cls, params: CABCParams, costs: Floats, count: int, rng: Rng) -> Ints:
        return np.resize(_best_quota(costs, params.quota), count)

    def default_budget(self) -> Budget:
        return self.params.stop_rule(1000)

    def initialise(self) -> Phase[None]:
        self.sites = yield from self.populate(self.params.sources)
        self.trials = np.zeros(len(self.sites), np.int64)

    def site_memory(self) -> dict[str, Any]:
        return {"trials": 0}

    def employed(self) -> Phase[None]:
        """Algorithm 3."""
        yield from self.update(np.arange(len(self.sites)))

    def onlooker(self) -> Phase[None]:
        """Algorithm 4: onlookers go round the best quota of the sources, until each has flown."""
        waiting, eligible = len(self.sites), _best_quota(self.sites.cost, self.params.quota)
        while waiting > 0:
            yield from self.update(eligible[:waiting])
            waiting -= len(eligible)

    def scout(self) -> Phase[None]:
        """Algorithm 5."""
        exhausted = (self.trials >= self.params.limit).nonzero()[0]
        if len(exhausted):
            self.sites.replace(exhausted, (yield self.space.random(len(exhausted), self.rng)))
            self.trials[exhausted] = 0

    def update(self, rows: Ints) -> Phase[None]:
        """Cross each source with a random other one, and keep the child if it is better."""
        changes = self.crossover_genes(self.params, self.space)
        found = yield self.space.cross(self.sites.x[rows], self.mates(rows), self.crossover, self.rng, changes)
        self.trials[rows] += 1
        self.renew(self.sites.improve(rows, found))

    def renew(self, rows: Ints) -> None:
        """These sources have improved. The paper names no decoder; its Table 2 fits one that rewrites the list."""
        self.trials[rows] = 0
        if self.params.time_order and self.model is not None and len(rows):
            self.sites.x[rows] = self.model.in_time_order(self.sites.x[rows])


class SILSCABC(CABC):
    """CABC with insertion descent on each iteration's best (Ouis Khedim et al.)."""

    name = "sils-cabc"
    phases = ("employed", "onlooker", "sils", "scout")

    def initialise(self) -> Phase[None]:
        self.searched: set[tuple[float, bytes]] = set()
        yield from super().initialise()

    def sils(self) -> Phase[None]:
        """Algorithms 6 and 7, skipped for a solution that has been searched already."""
        leader = self.sites.ranking()[:1]
        if (key := self.key(self.sites[leader])) not in self.searched:
            found = yield from insertion_descent(self, self.sites[leader])
            self.renew(self.sites.improve(leader, found))
            self.searched |= {key, self.key(self.sites[leader])}

    def key(self, site: Sites) -> tuple[float, bytes]:
        return float(site.cost[0]), self.space.key(site.x[0])


def _best_quota(costs: Floats, quota: float) -> Ints:
    """The best share of the sources, and those that tie with the last of them."""
    threshold = np.sort(costs)[max(1, math.ceil(quota * len(costs))) - 1]
    return (costs <= threshold).nonzero()[0]
