"""What Hive needs from a way of searching."""

from abc import ABC, abstractmethod
from typing import Any

from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget
from beeplug.core.sites import Sites


class Foraging(ABC):
    """How bees search around a site. `age` runs from 0 to 1 over a season."""

    # How many ways there are to leave a site, and over how many flights their payoff is judged.
    tactics: int
    memory: int
    # The colony's size at the start of a season.
    sites: int
    # Rounds of flights in one iteration, and iterations in a season whose length no budget sets.
    rounds: int
    season: int

    @abstractmethod
    def default_budget(self) -> Budget: ...

    @abstractmethod
    def found_colony(self, hive: Colony[Any]) -> Phase[None]:
        """Set `hive.sites`."""

    @abstractmethod
    def scout(self, hive: Colony[Any], count: int) -> Phase[Sites]: ...

    @abstractmethod
    def flights(self, sites: int, age: float) -> tuple[int, int]:
        """For the next round: how many of the best sites are worked, and by how many bees."""

    @abstractmethod
    def forage(self, hive: Colony[Any], worked: int, rows: Ints, mates: Ints, tactics: Ints) -> Phase[Sites]:
        """What each bee brings back."""

    @abstractmethod
    def settle(self, hive: Colony[Any], rows: Ints, found: Sites, age: float) -> Sites:
        """The next sites, best first. Scouts make up for any that are missing."""

    @abstractmethod
    def is_stale(self, fruitless_rounds: int) -> bool: ...
