"""What Hive needs from bees that search a black box."""

from abc import ABC, abstractmethod

from beeplug.core.arrays import Genomes
from beeplug.core.ledger import Ledger
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites


class Party(ABC):
    """Bees that fill a batch, or a part of one. They compare costs, and never read their sizes."""

    @abstractmethod
    def propose(self, count: int, rng: Rng) -> Genomes:
        """A trial for each of `count` bees. The caller may give up on them and ask again."""

    @abstractmethod
    def learn(self, found: Sites) -> None:
        """Take the last proposal back. Rows may have been rewritten, or left at an infinite cost."""


class Search(Party):
    """A party that can carry a whole run."""

    @abstractmethod
    def scout(self, ledger: Ledger, rng: Rng) -> None:
        """Give up what is stale, and decide where the next bees start afresh."""

    @abstractmethod
    def take_up(self, sites: Sites, same_costs: bool) -> None:
        """Go on from these sites, and keep no other. Without `same_costs`, older costs mean nothing."""
