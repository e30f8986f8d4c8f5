"""A colony at work on a DEAP population. The hand-written loop, the ea loops and generate/update all sit on this."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beeplug.algorithms import Algorithm, follows_offspring
from beeplug.algorithms.presets import for_objectives
from beeplug.core.arrays import Floats, Genomes, objects
from beeplug.core.colony import Task
from beeplug.core.compiler import clock
from beeplug.core.generation_cost import GenerationWatch
from beeplug.core.ledger import Budget
from beeplug.core.matching import places_in_population
from beeplug.core.params import Params
from beeplug.core.run import Run
from beeplug.core.sites import Sites
from beeplug.core.standing import ranks_and_crowding
from beeplug.core.view import View, fitted, held_costs, view_of
from beeplug.deap.bridge import Bridge, model_for, write_fitness
from beeplug.deap.encoding import codec_for, objectives_for
from beeplug.deap.individuals import check_individuals
from beeplug.deap.members import Members
from beeplug.deap.memory import Memory, kind_of, mark_of, recall, set_mark
from beeplug.deap.ranking import Ladder, costs_of, has_own_order, is_too_fine, sorter_for, weighted_values
from beeplug.deap.settings import Settings


@dataclass
class _State:
    """All that lasts from one call to the next."""

    bridge: Bridge
    ladder: Ladder | None
    size: int
    run: Run = field(init=False)
    # What the population was last shown.
    view: View | None = None
    # The place of the last phase that ran by hand, or -1 between iterations.
    position: int = -1
    watch: GenerationWatch | None = None


class Session:
    """The colony keeps individuals of its own and the population gets clones, so users may do as they like with it."""

    def __init__(self, toolbox: Any, settings: Settings, individuals: Sequence[Any]) -> None:
        check_individuals(individuals)
        first = individuals[0]
        self.settings, self._toolbox = settings, toolbox
        self._objectives = objectives_for(settings.colony, toolbox, first.fitness)
        self._model = model_for(toolbox, settings, first)
        self._surroundings = {"model": self._model, "individual": type(first), "fitness": type(first.fitness)}
        self._codec = codec_for(toolbox, settings, individuals)
        self._kind = kind_of(toolbox, settings, self._codec, self._model, first)
        self._state: _State
        self.members = Members()
        self._recalled: Any = None
        self._follows_random = True
        self._evaluations_before = 0
        # It sees every individual that is evaluated or, in a compiled run, shown.
        self.observer: Callable[[list[Any]], None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_toolbox": None, "observer": None, "members": Members(), "_recalled": None}

    def attach(self, toolbox: Any) -> None:
        self._toolbox = self._state.bridge.toolbox = toolbox

    @property
    def run(self) -> Run:
        return self._state.run

    @property
    def has_begun(self) -> bool:
        return hasattr(self, "_state") and hasattr(self._state, "run") and self.run.ledger.best is not None

    @property
    def is_compiled(self) -> bool:
        return self._model is not None

    def has_phase(self, name: str) -> bool:
        return name in (*self.settings.colony.phase_names(), "finish")

    def extend(self, budget: Budget, target: float | None) -> None:
        self.run.extend(replace(budget, target=None if self._state.ladder else target))

    def resume(self, population: list[Any], size: int | None, target: float | None, reuse: bool) -> bool:
        """Go on from the colony that the population remembers, if there is one.

        With `reuse`, members that stay in the colony stay in the list. Others may be in lists that are not ours.
        """
        state, self._recalled = recall(population, self._kind, self._surroundings)
        if state is None:
            return False
        self._state = state
        self.attach(self._toolbox)
        self.extend(Budget(), target)
        self.start_counting()
        if reuse:
            self.members = Members([one for one in population if mark_of(one) == self._recalled])
        self.take_up(population, size)
        return True

    def found(self, population: list[Any], size: int | None, budget: Budget | None, seed: int | None = None) -> None:
        """Set up a colony from the population, for `initialise`. Without a budget it is for the caller to stop."""
        began, settings, size = clock(), self.settings, size or len(population)
        colony, params = self._colony(size)
        fitness = population[0].fitness
        by_order = self._objectives == 1 and (len(fitness.weights) > 1 or has_own_order(fitness))
        bridge = Bridge(self._toolbox, settings, self._codec, population[0])
        state = self._state = _State(bridge, Ladder() if by_order else None, size)
        sites, spent = self._read(population, None if budget is None else budget.evaluations)
        start = self._privately(sites, np.full(len(sites), True))[np.arange(max(size, len(sites))) % len(sites)]
        if self._objectives == 1 and start.tag is not None and not by_order and any(map(is_too_fine, start.tag)):
            state.ladder = Ladder()
            start.cost = self.costs(list(start.tag))
        task = Task(
            bridge.space(start),
            self._model,
            self._objectives,
            start,
            1 if settings.workers is None else settings.workers,
            settings.lambda_,
            sorter=sorter_for(fitness) if colony.several_objectives else None,
        )
        self._follows_random = seed is None
        seed = random.getrandbits(64) if seed is None else seed
        state.run = Run(colony, params, task, budget or Budget(), seed, open_ended=budget is None)
        state.run.ledger.evaluations, state.run.ledger.seconds = spent, clock() - began
        if self._model is None and not follows_offspring(colony):
            state.watch = GenerationWatch(colony.name, settings.lambda_ or size, "evaluations=")

    def initialise(self, target: float | None = None) -> None:
        self.extend(self.run.ledger.budget, target)
        self.run.step(self._evaluate)

    def _colony(self, size: int, resized: bool = False) -> tuple[Algorithm, Params]:
        return for_objectives(self.settings.colony, self.settings.params(size, resized), self._objectives)

    def costs(self, individuals: Sequence[Any]) -> Floats:
        ladder = self._state.ladder
        return costs_of(individuals) if ladder is None else ladder.costs(individuals)

    def _read(self, population: list[Any], allowed: int | None = None) -> tuple[Sites, int]:
        """The individuals as sites, and how many of them had to be evaluated. That is done in place, as DEAP does."""
        bridge, x = self._state.bridge, self._codec.genomes(population)
        invalid = list({id(one): one for one in population if not one.fitness.valid}.values())[:allowed]
        if self._model is not None:
            sites = Sites(x, self._model.costs(x))
            write_fitness(population, sites.cost)
            return sites, len(invalid)
        if invalid:
            bridge.evaluate(invalid)
            self._observe(invalid)
            x = bridge.as_evaluated(x, population)
        valid = np.array([individual.fitness.valid for individual in population])
        individuals = objects(population)[valid]
        if self._state.ladder is not None:  # it keeps their fitnesses
            individuals = objects(list(map(bridge.twin, individuals)))
        return Sites(x[valid], self.costs(list(individuals)), individuals), len(invalid)

    def _privately(self, sites: Sites, rows: np.ndarray) -> Sites:
        """With twins in place of the user's individuals in these rows."""
        if sites.tag is not None and rows.any():
            sites.tag[rows] = objects(list(map(self._state.bridge.twin, sites.tag[rows])))
            if self._codec.space is None:
                sites.x = sites.tag.copy()
        return sites

    def _observe(self, individuals: list[Any]) -> None:
        if self.observer is not None:
            self.observer(individuals)

    def _evaluate(self, x: Genomes) -> Sites:
        bridge = self._state.bridge
        individuals = bridge.candidates(x)
        bridge.evaluate(individuals)
        self._observe(individuals)
        return Sites(bridge.as_evaluated(x, individuals), self.costs(individuals), objects(individuals))

    def take_up(self, population: list[Any], size: int | None = None) -> int:
        """Heed whatever the user has done to the population. Returns how many that they evaluated are new."""
        state, run = self._state, self.run
        if state.view is not None and self.is_compiled and self.members.are_untouched(population):
            return 0
        check_individuals(population)
        sites, spent = self._read(population)
        run.ledger.evaluations += spent
        view = state.view or view_of(run.colony, state.size)
        places = places_in_population(run.colony.space, sites, view.sites)
        known, size = places >= 0, size or len(population)
        state.bridge.notice_attributes(population)
        self.members.recognise(population, view.sites, places)
        if not (view.is_intact(places) and size == state.size):
            sites[known] = view.sites[places[known]]
            sites, rows = self._privately(sites, ~known), fitted(run.colony, sites, size)
            params = self._colony(size, resized=True)[1]
            state.size, state.view = size, None
            run.take_up(sites[rows], view.origins(places)[rows], params, self._evaluate)
        return max(0, int((~known).sum()) - spent)

    def show(self, population: list[Any]) -> None:
        """Write the colony into the list."""
        state = self._state
        state.view = view_of(self.run.colony, state.size)
        self.members.show(population, state.view.sites, self.individuals)
        if self._objectives > 1:  # as selNSGA2 leaves it, for selTournamentDCD
            for individual, crowding in zip(population, ranks_and_crowding(state.view.sites.cost)[1], strict=True):
                individual.fitness.crowding_dist = float(crowding)

    def remember(self, population: list[Any], goes_on: bool = False) -> Memory:
        """Have the population that was just shown carry the colony's memory."""
        del self.run.ledger.trace[:-1]
        memory = Memory(self._kind, self._state, self._surroundings, is_lent=goes_on)
        for individual in population:
            set_mark(individual, memory)
        if isinstance(self._recalled, Memory):
            self._recalled.supersede()
        return memory

    def individuals(self, sites: Sites) -> list[Any]:
        """New evaluated individuals for the sites."""
        bridge = self._state.bridge
        if sites.tag is not None:
            return list(map(bridge.twin, sites.tag))
        made = bridge.built(sites.x)
        if made:
            write_fitness(made, sites.cost)
            self._observe(made)
        return made

    def perform(self, names: Sequence[str], counts_generations: bool = False) -> None:
        """Run phases of the colony's own."""
        state = self._state
        watch = state.watch if counts_generations else None

        def evaluate(x: Genomes) -> Sites:
            if watch is not None:
                watch.check(self.spent() + len(x))
            return self._evaluate(x)

        state.view, named = None, self.settings.colony.phase_names()
        if self.run.phases != named:  # Hive stands in for ParetoHive
            names = self.run.phases if named[0] in names else ()
        self.run.perform(names, evaluate, self._before_phase)

    def _before_phase(self) -> None:
        run, ladder = self.run, self._state.ladder
        if self._follows_random:
            run.colony.rng.state[0] = random.getrandbits(64)
        if ladder is not None and run.is_initialised:
            ladder.tidy(held_costs(run.colony), run.ledger)

    def perform_by_hand(self, name: str) -> None:
        """A hand-written loop does not say when an iteration ends, so that is when its phases come round again."""
        state, phases = self._state, self.settings.colony.phase_names()
        if name in phases:
            if phases.index(name) <= state.position:
                self.end_iteration()
            state.position = phases.index(name)
        self.perform([name])

    def end_iteration(self) -> None:
        self._state.position = -1
        self.run.end_iteration()

    def catch_up(self) -> None:
        """End an iteration that was begun by hand."""
        if self._state.position >= 0:
            self.end_iteration()

    def has_reached(self, target: float) -> bool:
        """`target` is a cost. A ladder's labels say nothing of it, so then the best's first value does."""
        best = self.run.colony.best
        cost = best.cost[0] if self._state.ladder is None else -weighted_values(best.tags()[0].fitness)[0]
        return bool(cost <= target)

    def spent(self) -> int:
        """The evaluations since `start_counting`."""
        return self.run.ledger.evaluations - self._evaluations_before

    def start_counting(self) -> None:
        self._evaluations_before = self.run.ledger.evaluations
