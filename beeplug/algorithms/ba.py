"""BA, the Bees Algorithm of Pham et al. (2006), with the settings of Abdessemed et al. (2023)."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from beeplug.algorithms.paper import PaperParams
from beeplug.algorithms.searches.recruits import recruit
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget
from beeplug.core.params import param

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


P = TypeVar("P", bound=BAParams)


class PatchColony(Colony[P]):
    """Sites are kept ranked, best first, with a patch and a count of fruitless visits each."""

    def initialise(self) -> Phase[None]:
        self.sites = yield from self.populate(self.params.scouts)
        self.patches = np.full(len(self.sites), self.full_patch())
        self.fruitless = np.zeros(len(self.sites), np.int64)
        self.rank()

    def full_patch(self) -> float:
        return self.params.patch_radius if self.space.continuous else float(self.params.patch_size)

    def rank(self) -> None:
        ranking = self.sites.ranking()
        self.sites, self.patches, self.fruitless = (
            self.sites[ranking],
            self.patches[ranking],
            self.fruitless[ranking],
        )

    def neighbourhood_search(self) -> Phase[None]:
        """Each selected site moves to its best recruit, if that is better."""
        params = self.params
        selected = np.arange(params.selected_sites)
        rows = selected.repeat(np.where(selected < params.elite_sites, params.elite_recruits, params.site_recruits))
        improved = yield from recruit(self, rows, self.patches)
        self.fruitless[selected] += 1
        self.fruitless[improved] = 0
        usual = CONTINUOUS_SHRINK if self.space.continuous else 1.0
        self.patches[selected[self.fruitless[selected] > 0]] *= usual if params.shrink is None else params.shrink

    def abandon_sites(self) -> Phase[None]:
        if self.params.abandon_after:
            yield from self.scout((self.fruitless >= self.params.abandon_after).nonzero()[0])

    def scout(self, rows: Ints) -> Phase[None]:
        if len(rows):
            self.sites.replace(rows, (yield self.space.random(len(rows), self.rng)))
            self.renew(rows)

    def renew(self, rows: Ints) -> None:
        self.patches[rows], self.fruitless[rows] = self.full_patch(), 0

    def unselected(self) -> Ints:
        return np.arange(self.params.selected_sites, len(self.sites))


class BA(PatchColony[BAParams]):
    """The basic Bees Algorithm, with optional shrinking and abandonment (Pham et al. 2006)."""

    name = "ba"
    Parameters = BAParams

    def default_budget(self) -> Budget:
        return self.params.stop_rule(100)

    def iterate(self) -> Phase[None]:
        yield from self.neighbourhood_search()
        yield from self.abandon_sites()
        yield from self.scout(self.unselected())
        self.rank()
