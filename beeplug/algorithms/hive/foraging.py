"""What Hive needs from a way of searching."""

from abc import ABC, abstractmethod
from typing import Any

from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget


class Foraging(ABC):
    """Hive's phases for one kind of cost. Each sets `hive.sites`."""

    @abstractmethod
    def default_budget(self, hive: Colony[Any]) -> Budget: ...

    @abstractmethod
    def found_colony(self, hive: Colony[Any]) -> Phase[None]: ...

    @abstractmethod
    def forage(self, hive: Colony[Any]) -> Phase[None]: ...

    @abstractmethod
    def scout(self, hive: Colony[Any]) -> Phase[None]: ...

    @abstractmethod
    def take_up(self, hive: Colony[Any], origins: Ints, same_costs: bool) -> None:
        """Go on from `hive.sites`, which the caller changed. Without `same_costs`, older costs mean nothing."""
