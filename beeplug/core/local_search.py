"""The interface between Hive and a problem's own search."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from beeplug.core.arrays import Ints
from beeplug.core.rng import Rng


class Plan(NamedTuple):
    """How a budget is best divided."""

    sites: int
    # Moves scored in one bee's visit to a site.
    visit: int
    # How far apart sites are kept at first, as a share of the distance between unrelated ones.
    spacing: float
    # How many times as long a visit to a fresh order is.
    scouting: int = 1
    # Whether a few long visits beat a colony. `visit` is then the moves in one iteration.
    is_lone: bool = False


class Visit(ABC):
    """One search from one order. It can pause at any time without changing its course."""

    # The threads that it may use. They change nothing but its speed.
    workers = 1

    @abstractmethod
    def advance(self, pause: int, limit: int, goal: float) -> int:
        """Score about `pause` moves, never more than `limit`, and none once the best is within `goal`.

        Returns how many; 0 means that the search is over.
        """

    def replan(self, evaluations: int) -> None:  # noqa: B027
        """It will be given about this many more, whatever it was told before."""

    @abstractmethod
    def best_cost(self) -> float:
        """In the kernels' units. The best order costs at most this."""

    @abstractmethod
    def best_order(self) -> Ints: ...


class LocalSearch(ABC):
    """Holds nothing that changes, so threads may share it."""

    # Roughly the moves scored in a second. It sizes the colony, and never decides when to stop.
    rate: float

    @abstractmethod
    def plan(self, evaluations: float) -> Plan: ...

    @abstractmethod
    def fresh(self, rng: Rng) -> Ints:
        """An order to start from."""

    @abstractmethod
    def kick(self, order: Ints, rng: Rng) -> Ints: ...

    @abstractmethod
    def recombine(self, order: Ints, mate: Ints, rng: Rng) -> Ints: ...

    @abstractmethod
    def coordinates(self, order: Ints) -> Ints:
        """A vector such that solutions are alike when the sum of absolute differences is small."""

    @abstractmethod
    def visit(self, order: Ints, evaluations: int, rng: Rng) -> Visit:
        """Begin a search that will be given this many evaluations."""

    def scout(self, order: Ints, evaluations: int, rng: Rng) -> Visit:
        """The same, from an order that no bee has worked on."""
        return self.visit(order, evaluations, rng)
