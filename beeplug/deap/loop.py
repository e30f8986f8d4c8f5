"""The loop that stands in for eaSimple."""

import copy
import functools
import random
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from deap import base, tools

from beeplug.algorithms import Algorithm, find_algorithm
from beeplug.algorithms.presets import Preset, build_params
from beeplug.core.arrays import Genomes
from beeplug.core.errors import InputError
from beeplug.core.ledger import Budget
from beeplug.core.params import checked
from beeplug.core.run import Run
from beeplug.core.sites import Sites
from beeplug.core.spaces import Space
from beeplug.deap.bridge import Bridge

Loop = Callable[..., tuple[list[Any], tools.Logbook]]


@dataclass
class Generation:
    """What a callback gets. Pickle it, and pass it as `resume=` to go on exactly from here."""

    population: list[Any]
    logbook: tools.Logbook
    _run: Run
    _bridge: Bridge
    _random_states: tuple[Any, Any] | None = None

    @property
    def gen(self) -> int:
        return len(self.logbook) - 1

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_random_states": self._random_states or (random.getstate(), np.random.get_state())}


def make_loop(algorithm: str | Algorithm) -> Loop:
    """The DEAP loop of an algorithm, given by name or as a Colony subclass."""
    colony = find_algorithm(algorithm)

    def loop(
        population: list[Any],
        toolbox: base.Toolbox,
        cxpb: float | None = None,
        mutpb: float | None = None,
        ngen: int | None = None,
        stats: tools.Statistics | None = None,
        halloffame: tools.HallOfFame | None = None,
        verbose: bool = __debug__,
        *,
        seconds: float | None = None,
        evaluations: int | None = None,
        target: float | None = None,
        callback: Callable[[Generation], bool | None] | None = None,
        resume: Generation | None = None,
        seed: int | None = None,
        preset: Preset = None,
        space: str | Space | None = None,
        workers: int = 1,
        mu: int | None = None,
        lambda_: int | None = None,
        **params: Any,
    ) -> tuple[list[Any], tools.Logbook]:
        """Takes eaSimple's arguments, updates the population in place, and returns it with a logbook.

        The population's length is the colony's size. `cxpb`, `mutpb`, `mu` and `lambda_` are accepted
        and not used. The run ends at the first of `ngen`, `seconds`, `evaluations` and a fitness as
        good as `target`, or when `callback` returns True. Other keywords are the algorithm's parameters.
        """
        if not len(population) or not all(hasattr(individual, "fitness") for individual in population):
            raise InputError("The population must hold at least one individual, each with a fitness attribute.")
        if target is not None:
            target = -population[0].fitness.weights[0] * checked("target", target, float)
        budget = Budget(None if ngen is None else checked("ngen", ngen, int, 0), evaluations, seconds, target)
        parameters = build_params(colony, params, preset, len(population))
        if resume is None:
            bridge = Bridge(toolbox, population, space)
            seed = random.getrandbits(64) if seed is None else seed
            state = Generation(
                population,
                tools.Logbook(),
                Run(colony, parameters, bridge.task(population, workers), budget, seed),
                bridge,
            )
            state.logbook.header = ["gen", "nevals", *(stats.fields if stats else [])]
        else:
            state = _resumed(resume, colony, population, toolbox, budget)
        _Driver(state, stats, halloffame).drive(verbose, callback)
        return population, state.logbook

    loop.__name__ = loop.__qualname__ = f"ea{colony.__name__}"
    loop.__module__ = "beeplug.deap"
    loop.__doc__ = f"{colony.__doc__}\n\n        {loop.__doc__}"
    return _taking_other_call_styles(loop)


def _taking_other_call_styles(loop: Loop) -> Loop:
    """Besides eaSimple's positional arguments, eaMuPlusLambda's, and `ngen` alone."""

    @functools.wraps(loop)
    def called(*arguments: Any, **keywords: Any) -> tuple[list[Any], tools.Logbook]:
        rest = list(arguments[2:])
        if len(rest) >= 2 and all(isinstance(value, Integral) for value in rest[:2]) and max(rest[:2]) > 1:
            del rest[:2]  # mu and lambda_, since no probability is above 1
        elif len(rest) == 1 and isinstance(rest[0], Integral) and "ngen" not in keywords:
            keywords["ngen"] = rest.pop()
        return loop(*arguments[:2], *rest, **keywords)

    return called


def _resumed(
    saved: Generation, colony: Algorithm, population: list[Any], toolbox: base.Toolbox, budget: Budget
) -> Generation:
    if not isinstance(saved, Generation) or type(saved._run.colony) is not colony:
        raise InputError(f"resume= must be what a callback of this same loop ({colony.name}) was given.")
    state = copy.deepcopy(saved)
    assert state._random_states is not None
    random.setstate(state._random_states[0])
    np.random.set_state(state._random_states[1])
    population[:] = state.population
    state.population, state._bridge.toolbox, state._random_states = population, toolbox, None
    if budget.is_bounded:
        state._run.extend(budget)
    return state


class _Driver:
    """Runs the generations, and keeps DEAP's records as eaSimple does."""

    def __init__(self, state: Generation, stats: tools.Statistics | None, halloffame: tools.HallOfFame | None) -> None:
        self._state, self._stats, self._halloffame = state, stats, halloffame
        self._run, self._bridge = state._run, state._bridge
        self._shown: dict[bytes, Any] = {}

    def drive(self, verbose: bool, callback: Callable[[Generation], bool | None] | None) -> None:
        state, run = self._state, self._run
        self._honour([individual for individual in state.population if individual.fitness.valid])
        watched = bool(self._stats or callback) or self._halloffame is not None
        try:
            while run.stop_reason is None:
                before = run.ledger.evaluations
                run.step(self._evaluate)
                if watched:
                    self._refresh()
                record = self._stats.compile(state.population) if self._stats else {}
                state.logbook.record(gen=len(state.logbook), nevals=run.ledger.evaluations - before, **record)
                if verbose:
                    print(state.logbook.stream)
                if callback is not None and callback(state):
                    run.close("callback")
        finally:
            if run.ledger.best is not None:
                self._refresh()

    def _evaluate(self, x: Genomes) -> Sites:
        found = self._bridge.evaluate(x)
        self._honour(list(found.tags()))
        return found

    def _honour(self, individuals: list[Any]) -> None:
        # An empty hall of fame is falsy, and NaN would never leave one.
        if self._halloffame is not None:
            self._halloffame.update([one for one in individuals if not any(map(np.isnan, one.fitness.wvalues))])

    def _refresh(self) -> None:
        """Write the colony into the caller's list, which keeps its length."""
        population, sites = self._state.population, self._run.population()
        if len(sites) > len(population):
            sites = sites.best(len(population))
        members = self._bridge.shown(sites) if sites.tag is not None else self._changed_only(sites)
        for index in range(len(population) - len(members)):
            members.append(self._bridge.toolbox.clone(members[index]))
        population[:] = members
        if self._bridge.model is not None and self._run.colony.several_objectives and self._run.stop_reason:
            self._honour(self._bridge.shown(self._run.colony.best))

    def _changed_only(self, sites: Sites) -> list[Any]:
        """Individuals cost more to build than a compiled generation does, so unchanged ones are reused."""
        keys = [genome.tobytes() for genome in sites.x]
        earlier, members = self._shown, []
        for key in keys:
            members.append(earlier.pop(key, None))
        missing = [row for row, member in enumerate(members) if member is None]
        if missing:
            made = self._bridge.shown(sites[missing])
            self._honour(made)
            for row, individual in zip(missing, made, strict=True):
                members[row] = individual
        self._shown = dict(zip(keys, members, strict=True))
        return members
