"""MBO: Palominos et al. (2025), marriage in honey-bee optimisation."""

import math
from dataclasses import dataclass

import numpy as np

from beeplug.algorithms.paper import PaperParams
from beeplug.algorithms.searches.walk import cooling, move_odds, walk
from beeplug.core.arrays import Floats, Genomes
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.model import Model
from beeplug.core.params import param
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Cross, Move, Space

HILL_CLIMBING, ANNEALING, EXCHANGE = WORKERS = range(3)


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
    """Queens, drones and broods, with three workers as local searches (Palominos et al. 2025)."""

    name = "mbo"
    Parameters = MBOParams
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

    def default_budget(self) -> Budget:
        return self.params.stop_rule(20)

    def initialise(self) -> Phase[None]:
        self.worker_odds = np.full(len(WORKERS), 1 / len(WORKERS))
        self.total_gain, self.uses = np.zeros((2, len(WORKERS)))
        self.sites = self.broods = yield from self.populate(self.params.queens)
        # Workers are dealt out at random, and evenly, so that each has a record to be chosen by.
        dealt = np.resize(np.argsort(self.rng.uniform(len(WORKERS))), len(self.sites))
        for worker in np.unique(dealt):
            self.sites[dealt == worker] = yield from self.work(worker, self.sites[dealt == worker])
        self.update_worker_odds()

    def iterate(self) -> Phase[None]:
        """One flight of Algorithm 4."""
        spermathecas = yield from self.mating_flight()
        if not any(spermathecas):
            return
        broods = yield self.breed(spermathecas)
        untried = self.uses == 0  # with fewer queens than workers
        self.broods = yield from self.work(int((self.worker_odds + untried).argmax()), broods)
        self.update_worker_odds()
        self.sites = (self.sites + self.broods).best(len(self.sites))

    def population(self) -> Sites:
        """The queens. With more broods than queens, the weaker broods make up the number that pop_size set."""
        others = self.broods[self.broods.ranking()[len(self.sites) :]]
        return self.sites + others

    def mating_flight(self) -> Phase[list[list[Genomes]]]:
        """Sections 4.1.2 to 4.1.3. Returns each queen's store of drone genomes."""
        params = self.params
        drones = yield self.space.random(params.drones, self.rng)
        spermathecas: list[list[Genomes]] = [[] for _ in range(len(self.sites))]
        # Energy falls by 0.5 E0 / M a transition, so it lasts for 2 M of them, whatever E0 is.
        for transition in range(2 * params.spermatheca):
            if all(len(store) == params.spermatheca for store in spermathecas):
                break
            drones.improve(np.arange(len(drones)), (yield self.space.mutate(drones.x, Move.HALF, self.rng)))
            if drones.cost.min() not in self.sites.cost:
                self.sites.improve(self.sites.ranking()[-1:], drones.best())
            odds = self.mating_odds(drones, params.speed * params.slowing**transition)
            for queen in (self.rng.uniform(len(self.sites)) < odds.max(axis=1)).nonzero()[0]:
                if len(spermathecas[queen]) < params.spermatheca:
                    spermathecas[queen].append(drones.x[[odds[queen].argmax()]])
        return spermathecas

    def mating_odds(self, drones: Sites, speed: float) -> Floats:
        """Equation 4 for each queen and drone, on the difference in cost relative to the larger."""
        queen, drone = self.sites.cost[:, None], drones.cost[None]
        with np.errstate(all="ignore"):
            distance = np.nan_to_num(np.abs(queen - drone) / np.maximum(np.abs(queen), np.abs(drone)))
            return np.exp(-distance / speed)

    def breed(self, spermathecas: list[list[Genomes]]) -> Genomes:
        """Section 4.1.4. Parent 1 gives a stretch in place, and parent 2 the order of the rest."""
        count = self.params.broods
        mothers = np.resize([queen for queen, store in enumerate(spermathecas) if store], count)
        draws = self.rng.uniform(count)
        stores = [spermathecas[mother] for mother in mothers]
        first = np.concatenate([store[int(draw * len(store))] for store, draw in zip(stores, draws, strict=True)])
        second = self.sites.x[mothers]
        drone_led = self.rng.uniform(count) >= self.params.queen_led_odds
        first[drone_led], second[drone_led] = second[drone_led], first[drone_led]
        return self.space.cross(first, second, Cross.ORDER, self.rng)

    def work(self, worker: int, bees: Sites) -> Phase[Sites]:
        """Section 4.2: one worker improves every bee, and its gain is recorded."""
        params = self.params
        moves = params.moves_per_iteration or math.ceil(self.space.size / 4)
        if worker == HILL_CLIMBING:
            found = yield from walk(self, bees, np.zeros(params.climbing_iterations * moves))
        elif worker == ANNEALING:
            levels = math.ceil(params.annealing_iterations / params.iterations_per_level)
            temperatures = cooling(params.temperature, params.cooling, levels, params.iterations_per_level * moves)
            found = yield from walk(self, bees, temperatures[: params.annealing_iterations * moves])
        else:
            found = yield from self.exchange(bees, moves)
        self.record_gain(worker, bees.cost, found.cost)
        return found

    def exchange(self, bees: Sites, moves: int) -> Phase[Sites]:
        """Swap an early job with a tardy one; any two jobs on a problem without a common due date."""
        for _ in range(self.params.exchange_iterations):
            early = None if self.model is None else self.model.early_counts(bees.x)
            splits = None if early is None else early.astype(float)
            bees = yield from walk(self, bees, np.zeros(moves), move_odds(exchange=1), patches=splits)
        return bees

    def record_gain(self, worker: int, before: Floats, after: Floats) -> None:
        with np.errstate(all="ignore"):
            self.total_gain[worker] += np.nan_to_num((before - after) / np.maximum(np.abs(before), np.abs(after))).sum()
        self.uses[worker] += len(before)

    def update_worker_odds(self) -> None:
        """Equation 6: a worker's probability grows by its share of the average improvements."""
        averages = self.total_gain / np.maximum(1, self.uses)
        if averages.any():
            self.worker_odds += averages / averages.sum() / len(WORKERS)
            self.worker_odds /= self.worker_odds.sum()
