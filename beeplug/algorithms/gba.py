"""GBA: Yuce et al. (2017), the Genetic Bees Algorithm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beeplug.algorithms import ba
from beeplug.core.arrays import Genomes, Ints
from beeplug.core.colony import Phase
from beeplug.core.ledger import Budget
from beeplug.core.params import param
from beeplug.core.sites import Sites
from beeplug.core.spaces import Cross, Move


@dataclass(frozen=True)
class GBAParams(ba.BAParams):
    scouts: int = ba.scouts(200)
    selected_sites: int = ba.selected_sites(100)
    elite_sites: int = ba.elite_sites(11)
    elite_recruits: int = ba.elite_recruits(8)
    site_recruits: int = ba.site_recruits(12)
    jump_after: int = param(10, "Iterations without a new best before a jump", low=1, tune=(2, 50), log=True)
    jump_tries: int = param(50, "Tries of each of the jump's four operators", low=1, tune=(1, 200), log=True)


class GBA(ba.PatchColony[GBAParams]):
    """The Bees Algorithm with mutated scouts and a genetic jump (Yuce et al. 2017)."""

    name = "gba"
    Parameters = GBAParams
    move, crossover = Move.STRETCH, Cross.ONE_POINT
    # Steps 4 to 6 of the paper's Figure 3. Site abandonment is BA's option, and idle by default.
    phases = ("neighbourhood_search", "reinforced_global_search", "site_abandonment", "jumping_function")

    def default_budget(self) -> Budget:
        return self.params.stop_rule(5000)

    def initialise(self) -> Phase[None]:
        yield from super().initialise()
        self.stalled, self.leading_cost = 0, self.sites.cost[0]

    def take_up(self, sites: Sites, origins: Ints) -> None:
        super().take_up(sites, origins)
        if (origins < 0).all():  # the old leader's cost says nothing about these
            self.stalled, self.leading_cost = 0, self.sites.cost[0]

    def reinforced_global_search(self) -> Phase[None]:
        """Scouts are mutations of the best site, and stay only if they beat it."""
        rows = self.unselected()
        if len(rows):
            leader = int(self.sites.cost.argmin())
            superbees = yield self.mutation(self.sites.x[np.full(len(rows), leader)])
            better = superbees.cost < self.sites.cost[leader]
            self.sites[rows[better]] = superbees[better]
            self.renew(rows[better])

    def mutation(self, x: Genomes) -> Genomes:
        """Section 4.2: a stretch of at most half the length, which may begin anywhere."""
        return self.space.mutate(x, Move.STRETCH, self.rng)

    def jumping_function(self) -> Phase[None]:
        self.rank()
        self.stalled = 0 if self.sites.cost[0] < self.leading_cost else self.stalled + 1
        if self.stalled >= self.params.jump_after:
            yield from self.jump()
            self.stalled = 0
        self.leading_cost = self.sites.cost[0]

    def jump(self) -> Phase[None]:
        """Try each operator on the best site in turn, until one improves it."""
        leader = np.zeros(self.params.jump_tries, np.int64)
        for tries in self.jumps():
            if len(self.sites.improve(leader, (yield tries))):
                self.renew(leader[:1])
                return

    def jumps(self) -> Iterator[Genomes]:
        leader = np.zeros(self.params.jump_tries, np.int64)
        x = self.sites.x[leader]
        yield self.space.cross(x, self.mates(leader), Cross.ONE_POINT, self.rng)
        yield self.space.cross(x, self.mates(leader), Cross.TWO_POINT, self.rng)
        yield self.mutation(x)
        yield self.space.random(len(leader), self.rng)
