"""MBO: Palominos et al. (2025), marriage in honey-bee optimisation."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from beeplug.algorithms.paper import PaperParams
from beeplug.algorithms.searches.walk import cooling, move_odds, walk
from beeplug.core.arrays import Floats, Genomes, Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.model import Model
from beeplug.core.params import param
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Cross, Move, Space

HILL_CLIMBING, ANNEALING, EXCHANGE = WORKERS = range(3)
# E0. A fraction, so that the steps of Equation 2 bring it to exactly 0.
INITIAL_ENERGY = Fraction(9, 10)


@dataclass(frozen=True)
class MBOParams(PaperParams):
    population_field = "broods"

    queens: int = param(4, "Queens", symbol="Q", low=1, tune=(1, 8))
    drones: int = param(10, "Drones in each flight", symbol="D", low=1, tune=(1, 20))
    spermatheca: int = param(10, "Matings that a queen can store", symbol="M", low=1, tune=(1, 17))
    broods: int = param(4, "Broods raised after each flight", low=1, tune=(1, 40), log=True)
    speed: float = param(0.9, "A queen's speed at take-off", symbol="S0", low=0.001, tune=(0.5, 1))
    slowing: float = param(0.98, "Factor on her speed at each transition", symbol="alpha", low=0.001, high=1)
    queen_led_odds: float = param(0.7, "Chance that a brood begins with the queen's genes", high=1, tune=(0, 1))
    climbing_iterations: int = param(
        50,
        "Iterations of the hill-climbing worker",
        symbol="maxiter_hc",
        low=1,
        high=10_000,
        tune=(10, 400),
        log=True,
    )
    annealing_iterations: int = param(
        200,
        "Iterations of the annealing worker",
        symbol="maxiter_sa",
        low=1,
        high=10_000,
        tune=(20, 1000),
        log=True,
    )
    exchange_iterations: int = param(
        40,
        "Iterations of the early/tardy exchange",
        symbol="maxiter_ls",
        low=1,
        high=10_000,
        tune=(1, 100),
        log=True,
    )
    moves_per_iteration: int | None = param(
        None, "Moves in one iteration of a worker; by default n / 4", low=1, high=10_000
    )
    temperature: float = param(
        0.9, "The annealing worker's first temperature", symbol="T0", high=1e15, tune=(0.1, 1000), log=True
    )
    cooling: float = param(0.8, "Factor from one temperature to the next", symbol="c", high=1, tune=(0.5, 0.99))
    iterations_per_level: int = param(
        8, "Annealing iterations at each temperature", low=1, high=10_000, tune=(1, 32), log=True
    )


class MBO(Colony[MBOParams]):
    """Queens, drones and broods, with three workers as local searches (Palominos et al. 2025).

    The first sites are the queens. With more broods than queens, the runners-up follow them, to make up the
    population's size; they take no part in a flight.
    """

    name = "mbo"
    Parameters = MBOParams
    # Algorithm 4, under the headings of sections 4.1 to 4.3.
    phases = ("mating_flight", "offspring_production", "offspring_improvement", "population_updating")
    crossover = Cross.ORDER

    @classmethod
    def first_genomes(
        cls, space: Space, model: Model | None, count: int, rng: Rng, ledger: Ledger | None = None
    ) -> Genomes:
        """Shortest and longest processing time first, where the problem has such times; the rest random."""
        x = space.random(count, rng)
        if model is not None and model.processing is not None:
            x[:2] = np.argsort([model.processing, -model.processing], kind="stable")[:count]
        return x

    @classmethod
    def selection(cls, params: MBOParams, costs: Floats, count: int, rng: Rng) -> Ints:
        """Only queens breed, and they take turns."""
        return np.resize(np.argsort(costs, kind="stable")[: params.queens], count)

    def default_budget(self) -> Budget:
        return self.params.stop_rule(20)

    @property
    def queens(self) -> Sites:
        return self.sites[: self.params.queens]

    def initialise(self) -> Phase[None]:
        """Section 4.1.1."""
        # For each queen, the drones that she mated with in the last flight.
        self.spermathecas: list[list[Sites]] = [[] for _ in range(self.params.queens)]
        self.broods: Sites | None = None
        self.worker_odds = np.full(len(WORKERS), 1 / len(WORKERS))
        self.total_gain, self.uses = np.zeros((2, len(WORKERS)))
        self.sites = yield from self.populate(max(self.params.queens, self.params.broods))
        if self.task.start is not None:
            self.rank()
        # Workers are dealt out at random, and evenly, so that each has a record to be chosen by.
        dealt = np.resize(np.argsort(self.rng.uniform(len(WORKERS))), self.params.queens)
        for worker in np.unique(dealt):
            rows = (dealt == worker).nonzero()[0]
            self.sites[rows] = yield from self.work(worker, self.sites[rows])
        self.update_worker_odds()

    def take_up(self, sites: Sites, origins: Ints) -> None:
        """The best are the queens, and some stand twice if there are too few."""
        rows = np.resize(sites.ranking(), max(self.params.queens, len(sites)))
        self.rearrange_spermathecas(origins[rows])
        self.sites = sites[rows]
        if (origins < 0).all():
            self.broods = None

    def rank(self) -> None:
        self.take_up(self.sites, np.arange(len(self.sites)))

    def rearrange_spermathecas(self, origins: Ints) -> None:
        """A queen keeps what she has stored, and a new queen has nothing."""
        stored = dict(enumerate(self.spermathecas))
        self.spermathecas = [stored.get(origin, []) for origin in origins[: self.params.queens]]

    def mating_flight(self) -> Phase[None]:
        """Sections 4.1.2, 4.1.3 and 4.4: the queens fly until their energy is gone or their spermathecas are full."""
        capacity = self.params.spermatheca
        self.spermathecas = [[] for _ in range(self.params.queens)]
        drones = yield self.space.random(self.params.drones, self.rng)
        drones = drones[drones.scored()]
        energy, speed = INITIAL_ENERGY, self.params.speed
        energy_step = energy / (2 * capacity)  # Equation 5
        while energy > 0 and len(drones) and any(len(stored) < capacity for stored in self.spermathecas):
            mutants = yield self.space.mutate(drones.x, Move.HALF, self.rng)
            drones.improve(np.arange(len(drones)), mutants)
            self.crown_drones(drones)
            self.add_to_spermathecas(drones, speed)
            energy -= energy_step  # Equation 2
            speed *= self.params.slowing  # Equation 3

    def crown_drones(self, drones: Sites) -> None:
        """Section 4.1.3: a drone replaces the weakest queen if it is better, and not a queen already."""
        for drone in (drones.cost < self.queens.cost.max()).nonzero()[0]:
            if not self.space.same(self.queens.x, drones.x[np.full(self.params.queens, drone)]).any():
                self.sites.improve(self.queens.ranking()[-1:], drones[[drone]])

    def add_to_spermathecas(self, drones: Sites, speed: float) -> None:
        """Section 4.1.3: each queen may mate with the drone that she is likeliest to accept."""
        odds = self.mating_odds(drones, speed)
        for queen in (self.rng.uniform(len(odds)) < odds.max(axis=1)).nonzero()[0]:
            if len(self.spermathecas[queen]) < self.params.spermatheca:
                self.spermathecas[queen].append(drones[[odds[queen].argmax()]])

    def mating_odds(self, drones: Sites, speed: float) -> Floats:
        """Equation 4, with a row for each queen and a column for each drone."""
        distance = np.abs(_relative_gain(self.queens.cost[:, None], drones.cost[None]))
        with np.errstate(all="ignore"):  # the speed may underflow to 0
            return np.exp(-distance / speed)

    def offspring_production(self) -> Phase[None]:
        """Section 4.1.4: the mated queens take turns, each time with a drone from her spermatheca."""
        mated = [queen for queen, stored in enumerate(self.spermathecas) if stored]
        if not mated:
            return
        mothers = np.resize(mated, self.params.broods)
        fathers = np.concatenate([self.stored_drone(mother).x for mother in mothers])
        # Parent 1 gives a stretch in place, and parent 2 the order of the rest, so a brood begins like parent 2.
        parent_1, parent_2 = fathers, self.sites.x[mothers]
        drone_led = self.rng.uniform(len(mothers)) >= self.params.queen_led_odds
        parent_1[drone_led], parent_2[drone_led] = parent_2[drone_led], parent_1[drone_led]
        broods = yield self.space.cross(parent_1, parent_2, Cross.ORDER, self.rng)
        self.broods = broods[broods.scored()]

    def stored_drone(self, queen: int) -> Sites:
        stored = self.spermathecas[queen]
        return stored[self.rng.integers(len(stored), 1)[0]]

    def offspring_improvement(self) -> Phase[None]:
        """Section 4.2: the worker of highest probability improves all the broods."""
        if self.broods:
            untried = self.uses == 0  # with fewer queens than workers
            self.broods = yield from self.work(int((self.worker_odds + untried).argmax()), self.broods)
            self.update_worker_odds()

    def population_updating(self) -> Phase[None]:
        """Section 4.3: better broods replace the weakest queens, and the other broods die."""
        if self.broods:
            bees = self.sites + self.broods
            survivors = bees.ranking()[: len(self.sites)]
            self.rearrange_spermathecas(survivors)
            self.sites, self.broods = bees[survivors], None
        yield from ()

    def work(self, worker: int, bees: Sites) -> Phase[Sites]:
        """One worker improves every bee, and its gain is recorded."""
        search = (self.hill_climbing, self.simulated_annealing, self.exchange)[worker]
        found = yield from search(bees, self.params.moves_per_iteration or math.ceil(self.space.size / 4))
        self.total_gain[worker] += _relative_gain(bees.cost, found.cost).sum()
        self.uses[worker] += len(bees)
        return found

    def hill_climbing(self, bees: Sites, moves: int) -> Phase[Sites]:
        """Section 4.2.1: random swaps, kept if they improve. `moves` of them make an iteration."""
        return (yield from walk(self, bees, np.zeros(self.params.climbing_iterations * moves)))

    def simulated_annealing(self, bees: Sites, moves: int) -> Phase[Sites]:
        """Section 4.2.2."""
        params = self.params
        levels = math.ceil(params.annealing_iterations / params.iterations_per_level)
        temperatures = cooling(params.temperature, params.cooling, levels, params.iterations_per_level * moves)
        return (yield from walk(self, bees, temperatures[: params.annealing_iterations * moves]))

    def exchange(self, bees: Sites, moves: int) -> Phase[Sites]:
        """Section 4.2.3: swap an early job with a tardy one; any two jobs without a common due date."""
        for _ in range(self.params.exchange_iterations):
            early = None if self.model is None else self.model.early_counts(bees.x)
            splits = None if early is None else early.astype(float)
            bees = yield from walk(self, bees, np.zeros(moves), move_odds(exchange=1), patches=splits)
        return bees

    def update_worker_odds(self) -> None:
        """Equation 6: a worker's probability grows by its share of the average improvements."""
        averages = self.total_gain / np.maximum(1, self.uses)
        if averages.any():
            self.worker_odds += averages / averages.sum() / len(WORKERS)
            self.worker_odds /= self.worker_odds.sum()


def _relative_gain(before: Floats, after: Floats) -> Floats:
    """The fall in cost over the larger of the two costs; 0 where that has no value."""
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num((before - after) / np.maximum(np.abs(before), np.abs(after))))
