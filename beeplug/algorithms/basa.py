"""BASA: Abdessemed, Mouss & Benaggoune (2023), the Bees Algorithm with simulated annealing."""

from dataclasses import dataclass

import numpy as np

from beeplug.algorithms import ba
from beeplug.algorithms.searches.walk import cooling, move_odds, walk
from beeplug.core.arrays import Floats
from beeplug.core.colony import Phase
from beeplug.core.errors import InputError
from beeplug.core.ledger import Budget
from beeplug.core.params import param


@dataclass(frozen=True)
class BASAParams(ba.SiteParams):
    scouts: int = ba.scouts(20)
    selected_sites: int = ba.selected_sites(10)
    elite_sites: int = ba.elite_sites(1)
    elite_recruits: int = ba.elite_recruits(2)
    site_recruits: int = ba.site_recruits(14)
    levels: int = param(
        30, "Temperatures in one annealing", symbol="SaIt", low=1, high=10_000, tune=(10, 100), log=True
    )
    steps_per_level: int = param(
        40, "Moves at each temperature", symbol="SubIt", low=1, high=10_000, tune=(20, 2000), log=True
    )
    temperature: float = param(0.01, "The first temperature", symbol="T0", high=1e15, tune=(1e-4, 1), log=True)
    cooling: float = param(0.9, "Factor from one temperature to the next", symbol="alpha", high=1, tune=(0.7, 0.99))
    scaled_temperature: bool = param(False, "Measure temperature as a share of the site's cost", tune=(0, 1))
    insertion_weight: float = param(1.0, "Insertion's weight on the roulette of moves", tune=(0.05, 1))
    reversion_weight: float = param(1.0, "Reversion's weight on the roulette", tune=(0, 1))
    swap_weight: float = param(1.0, "Swap's weight on the roulette", tune=(0.05, 1))

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.odds().any():
            raise InputError("One of insertion_weight, reversion_weight and swap_weight must be above 0.")

    def odds(self) -> Floats:
        return move_odds(insert=self.insertion_weight, reverse=self.reversion_weight, swap=self.swap_weight)


class BASA(ba.SiteColony[BASAParams]):
    """The Bees Algorithm with annealing on its elite sites (Abdessemed et al. 2023)."""

    name = "basa"
    Parameters = BASAParams
    phases = ("sap", "vns_like", "global_search")

    def default_budget(self) -> Budget:
        return self.params.stop_rule(100, stall=30)

    def initialise(self) -> Phase[None]:
        self.sites = yield from self.populate(self.params.scouts)
        self.rank()

    def sap(self) -> Phase[None]:
        """Algorithm 1, SAP: every recruit anneals from its site."""
        self.rank()
        params = self.params
        rows = np.arange(params.elite_sites).repeat(params.elite_recruits)
        starts = self.sites[rows]
        temperatures = cooling(params.temperature, params.cooling, params.levels, params.steps_per_level)
        scales = np.abs(starts.cost) if params.scaled_temperature else None
        self.sites.improve(rows, (yield from walk(self, starts, temperatures, params.odds(), scales)))

    def vns_like(self) -> Phase[None]:
        """Algorithm 2, VNS-like: recruits take turns, and each move that improves is kept."""
        params = self.params
        rows = np.arange(params.elite_sites, params.selected_sites)
        if len(rows):
            found = yield from walk(self, self.sites[rows], np.zeros(params.site_recruits), params.odds())
            self.sites.improve(rows, found)

    def global_search(self) -> Phase[None]:
        rows = self.unselected()
        if len(rows):
            self.sites.improve(rows, (yield self.space.random(len(rows), self.rng)))
        self.rank()
