"""ABC and ABC-MNAI: Sundar & Singh (2012), "A swarm intelligence approach to the early/tardy scheduling problem"."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from beeplug.algorithms.paper import PaperParams
from beeplug.algorithms.searches.descents import pairwise_interchange, three_swap
from beeplug.core.arrays import Floats, Genomes, Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.compiler import kernel
from beeplug.core.ledger import Budget, Ledger
from beeplug.core.model import Model
from beeplug.core.params import param
from beeplug.core.rng import Rng, State, below, other_than, uniform
from beeplug.core.sites import Sites
from beeplug.core.spaces import Cross, Move, Space

# With a budget of evaluations or seconds, ABC-MNAI polishes from here on: at the end it would be too late.
POLISH_FROM = 0.8


@dataclass(frozen=True)
class ABCParams(PaperParams):
    population_field = "employed"

    employed: int = param(50, "Employed bees, one for each food source", symbol="n_e", low=1, tune=(4, 100), log=True)
    onlookers: int | None = param(
        None, "Onlooker bees; by default as many as employed", symbol="n_o", tune=(4, 100), log=True
    )
    limit: int = param(
        50,
        "Iterations without change before a source is left",
        symbol="limit",
        low=1,
        tune=(5, 200),
        log=True,
    )
    tournament_odds: float = param(
        0.8, "Chance that the better source wins a tournament", symbol="b_t", high=1, tune=(0.5, 1)
    )
    insert_odds: float = param(
        0.4, "Chance of multi-point insert rather than 3-point swap", symbol="p_q", high=1, tune=(0, 1)
    )
    insert_share: float = param(
        0.1, "Share of the positions that an insert copies", symbol="nbr / n", high=1, tune=(0.02, 0.5)
    )
    search_range: float = param(
        10.0,
        "Percent above the best within which a candidate is searched",
        symbol="range",
        tune=(0.1, 50),
        log=True,
    )
    passes: int = param(2, "Passes of the 3-swap local search", symbol="npass", tune=(0, 6))


class ABC(Colony[ABCParams]):
    """Artificial bee colony with 3-swap local search (Sundar & Singh 2012)."""

    name = "abc"
    Parameters = ABCParams
    phases = ("employed", "scout", "onlooker")
    move, crossover = Move.THREE_POINT_SWAP, Cross.MULTI_POINT_INSERT

    @classmethod
    def first_genomes(
        cls, space: Space, model: Model | None, count: int, rng: Rng, ledger: Ledger | None = None
    ) -> Genomes:
        """Section 3.2. It is quadratic in the jobs, so it gives way to random orders when time is up."""
        x = space.random(count, rng)
        for row in range(count):
            if model is None or (ledger and ledger.out_of_time()) or (order := model.construct(rng)) is None:
                break
            x[row] = order
        return x

    @classmethod
    def crossover_genes(cls, params: ABCParams, space: Space) -> int:
        return max(1, int(params.insert_share * space.size + 1e-9))

    @classmethod
    def selection(cls, params: ABCParams, costs: Floats, count: int, rng: Rng) -> Ints:
        chosen = np.empty(count, np.int64)
        _binary_tournament(costs, params.tournament_odds, chosen, rng.state)
        return chosen

    def default_budget(self) -> Budget:
        return self.params.stop_rule(1000 if self.space.size <= 250 else 1500)

    def initialise(self) -> Phase[None]:
        self.sites = yield from self.populate(self.params.employed)
        self.unchanged = np.zeros(len(self.sites), np.int64)

    def site_memory(self) -> dict[str, Any]:
        return {"unchanged": 0}

    def employed(self) -> Phase[None]:
        everyone = np.arange(len(self.sites))
        found = yield from self.forage(everyone)
        self.unchanged += 1
        self.unchanged[self.sites.improve(everyone, found)] = 0

    def scout(self) -> Phase[None]:
        exhausted = (self.unchanged >= self.params.limit).nonzero()[0]
        if len(exhausted):
            self.sites.replace(exhausted, (yield self.scouts(exhausted)))
            self.unchanged[exhausted] = 0

    def onlooker(self) -> Phase[None]:
        onlookers = len(self.sites) if self.params.onlookers is None else self.params.onlookers
        if onlookers:
            chosen = self.selection(self.params, self.sites.cost, onlookers, self.rng)
            found = yield from self.forage(chosen)
            self.unchanged[self.sites.improve(chosen, found)] = 0

    def forage(self, rows: Ints) -> Phase[Sites]:
        """A neighbour of each source, with local search for those near the best."""
        found = yield self.neighbouring_solutions(rows)
        best = self.ledger.best_cost
        near = (found.cost < best + abs(best) * self.params.search_range / 100).nonzero()[0]
        yield from three_swap(self, found, near, self.params.passes)
        return found

    def neighbouring_solutions(self, rows: Ints) -> Genomes:
        """Algorithm 2. On a continuous space the insert is Karaboga's step, and is always taken."""
        odds = 1.0 if self.space.continuous else self.params.insert_odds
        positions = self.crossover_genes(self.params, self.space)
        return self.space.cross_or_mutate(self.sites.x, rows, odds, self.crossover, positions, self.move, self.rng)

    def scouts(self, rows: Ints) -> Genomes:
        """Section 3.6: a scout starts near the source that it leaves. Karaboga's starts anywhere."""
        if self.space.continuous:
            return self.space.random(len(rows), self.rng)
        return self.space.mutate(self.sites.x[rows], self.move, self.rng)


class ABCMNAI(ABC):
    """ABC, then pairwise interchange on its best solution (Sundar & Singh 2012)."""

    name = "abc-mnai"
    polished_cost = np.inf

    def forage(self, rows: Ints) -> Phase[Sites]:
        if self.ledger.spent_share() >= POLISH_FROM:
            yield from self.finish()
        return (yield from super().forage(rows))

    def finish(self) -> Phase[None]:
        if self.ledger.best_cost < self.polished_cost:
            yield from pairwise_interchange(self, self.best)
            self.polished_cost = self.ledger.best_cost


@kernel
def _binary_tournament(costs: Floats, odds: float, chosen: Ints, state: State) -> None:
    """Section 3.3: of two different sources, the better one with probability `odds`."""
    for onlooker in range(len(chosen)):
        first = below(state, len(costs))
        second = other_than(state, len(costs), first)
        chosen[onlooker] = first if (costs[first] <= costs[second]) == (uniform(state) < odds) else second
