"""BA, the Bees Algorithm of Pham et al. (2006), with the settings of Abdessemed et al. (2023)."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from beeplug.algorithms.paper import PaperParams
from beeplug.algorithms.searches.recruits import recruit
from beeplug.core.arrays import Floats, Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget
from beeplug.core.params import param
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites

# Without shrinking, a patch on a continuous space could never close in on an optimum.
CONTINUOUS_SHRINK = 0.8


def scouts(default: int) -> Any:
    return param(default, "Scout bees: the population", symbol="ns", low=1, tune=(2, 200), log=True)


def selected_sites(default: int) -> Any:
    return param(
        default,
        "Best sites, which get recruits",
        symbol="nb",
        low=1,
        tune=(1, 100),
        log=True,
        at_most="scouts",
    )


def elite_sites(default: int) -> Any:
    return param(
        default,
        "Elite sites among them",
        symbol="ne",
        low=1,
        tune=(1, 30),
        log=True,
        at_most="selected_sites",
    )


def elite_recruits(default: int) -> Any:
    return param(default, "Bees for each elite site", symbol="nre", low=1, tune=(1, 100), log=True)


def site_recruits(default: int) -> Any:
    return param(default, "Bees for each other selected site", symbol="nrb", low=1, tune=(1, 50), log=True)


@dataclass(frozen=True)
class SiteParams(PaperParams):
    """What BA, BASA and GBA share."""

    population_field = "scouts"

    scouts: int = scouts(100)
    selected_sites: int = selected_sites(50)
    elite_sites: int = elite_sites(20)
    elite_recruits: int = elite_recruits(100)
    site_recruits: int = site_recruits(50)

    def recruited_places(self) -> Ints:
        """For each recruit, its site's place in the ranking."""
        selected = np.arange(self.selected_sites)
        return selected.repeat(np.where(selected < self.elite_sites, self.elite_recruits, self.site_recruits))


@dataclass(frozen=True)
class BAParams(SiteParams):
    patch_size: int = param(
        2, "Positions that a recruit changes, at most; never fewer than 2", symbol="ngh", low=1, tune=(2, 6)
    )
    patch_radius: float = param(0.25, "On a continuous space, the patch as a share of each range", symbol="ngh", high=1)
    shrink: float | None = param(
        None,
        "Factor on a patch after a fruitless visit; by default 1, and 0.8 on a continuous space",
        symbol="rdamp",
        high=1,
        tune=(0.5, 1),
    )
    abandon_after: int = param(0, "Fruitless visits before a site is left; 0 is never", symbol="stlim", tune=(0, 1000))


S = TypeVar("S", bound=SiteParams)
P = TypeVar("P", bound=BAParams)


class SiteColony(Colony[S]):
    """A colony whose sites are ranked, best first, between iterations."""

    @classmethod
    def selection(cls, params: S, costs: Floats, count: int, rng: Rng) -> Ints:
        places = params.recruited_places()
        places = places[places < len(costs)]
        return np.argsort(costs, kind="stable")[places[rng.integers(len(places), count)]]

    def take_up(self, sites: Sites, origins: Ints) -> None:
        super().take_up(sites, origins)
        self.rank()

    def rank(self) -> None:
        self.rearrange(self.sites.ranking())

    def unselected(self) -> Ints:
        return np.arange(self.params.selected_sites, len(self.sites))


class PatchColony(SiteColony[P]):
    """Each site has a patch, and a count of fruitless visits."""

    def initialise(self) -> Phase[None]:
        self.sites = yield from self.populate(self.params.scouts)
        self.patches = np.full(len(self.sites), self.full_patch())
        self.fruitless = np.zeros(len(self.sites), np.int64)
        self.rank()

    def site_memory(self) -> dict[str, Any]:
        return {"patches": self.full_patch(), "fruitless": 0}

    def full_patch(self) -> float:
        return self.params.patch_radius if self.space.continuous else float(self.params.patch_size)

    def neighbourhood_search(self) -> Phase[None]:
        """Each selected site moves to its best recruit, if that is better."""
        self.rank()
        params = self.params
        selected = np.arange(params.selected_sites)
        improved = yield from recruit(self, params.recruited_places(), self.patches)
        self.fruitless[selected] += 1
        self.fruitless[improved] = 0
        usual = CONTINUOUS_SHRINK if self.space.continuous else 1.0
        self.patches[selected[self.fruitless[selected] > 0]] *= usual if params.shrink is None else params.shrink

    def site_abandonment(self) -> Phase[None]:
        if self.params.abandon_after:
            yield from self.scout((self.fruitless >= self.params.abandon_after).nonzero()[0])

    def scout(self, rows: Ints) -> Phase[None]:
        if len(rows):
            self.sites.replace(rows, (yield self.space.random(len(rows), self.rng)))
            self.renew(rows)

    def renew(self, rows: Ints) -> None:
        self.patches[rows], self.fruitless[rows] = self.full_patch(), 0


class BA(PatchColony[BAParams]):
    """The basic Bees Algorithm, with optional shrinking and abandonment (Pham et al. 2006)."""

    name = "ba"
    Parameters = BAParams
    phases = ("neighbourhood_search", "site_abandonment", "global_search")

    def default_budget(self) -> Budget:
        return self.params.stop_rule(100)

    def global_search(self) -> Phase[None]:
        yield from self.scout(self.unselected())
        self.rank()
