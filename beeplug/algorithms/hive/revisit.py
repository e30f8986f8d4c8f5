"""Sends a bee back to a record that the evaluation rewrote, since that may be a local search cut short."""

from beeplug.algorithms.hive.party import Party
from beeplug.core.arrays import Genomes
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites


class Revisit(Party):
    """A cloud would scatter such gains again. It ends once it has failed more often than paid: at once, on a repair."""

    def __init__(self) -> None:
        self.site: Sites | None = None
        self._credit = 1

    def offer(self, site: Sites) -> None:
        if self._credit:
            self.site = site

    def propose(self, count: int, rng: Rng) -> Genomes:
        assert self.site is not None
        return self.site.x.repeat(count, axis=0)

    def learn(self, found: Sites) -> None:
        assert self.site is not None
        self._credit += 1 if found.cost[0] < self.site.cost[0] else -1
        self.site = None
