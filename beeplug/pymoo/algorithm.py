"""The pymoo Algorithm that drives a colony."""

import inspect
import time
import warnings
from typing import Any, ClassVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from beeplug import algorithms
from beeplug.algorithms.presets import Preset, build_params
from beeplug.core.arrays import Genomes
from beeplug.core.colony import Task
from beeplug.core.errors import InputError, UnknownParameterError, unknown
from beeplug.core.ledger import Budget
from beeplug.core.run import Run
from beeplug.core.sites import Sites
from beeplug.core.spaces import Space
from beeplug.problems.adapter import compiled_model
from beeplug.pymoo.encoding import Encoding
from beeplug.pymoo.individuals import genomes_of, population_of, scored_sites, shown
from beeplug.pymoo.termination import OwnRule, limits_of

_PYMOO_KEYWORDS = set(inspect.signature(Algorithm).parameters) - {"kwargs"}
_OPERATOR_KEYWORDS = {"pop_size", "sampling", "mutation", "crossover", "repair", "eliminate_duplicates"}
_OWN_KEYWORDS = {"space", "preset", "workers"}
# GA takes these, so a script that changes one word may pass them.
_GA_ONLY_KEYWORDS = {"selection", "survival", "n_offsprings", "mating"}


class BeeAlgorithm(Algorithm):
    """A subclass names its `colony`. One generation is one iteration, and `next()` runs a whole one.

    On a beeplug problem the search is compiled. On any other, `ask()` hands out each batch in turn,
    so a generation may take several calls of `ask()` and `tell()`.
    """

    colony: ClassVar[algorithms.Algorithm]
    termination: Any
    output: Any
    archive: Any
    start_time: float | None

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.colony.__doc__

    def __init__(
        self,
        pop_size: int | None = None,
        sampling: Any = None,
        *,
        mutation: Any = None,
        crossover: Any = None,
        repair: Any = None,
        eliminate_duplicates: Any = False,
        space: str | Space | None = None,
        preset: Preset = None,
        workers: int = 1,
        **keywords: Any,
    ) -> None:
        self._run: Run | None = None
        self._views: dict[str, Population] = {}
        super().__init__(**{name: keywords.pop(name) for name in _PYMOO_KEYWORDS & set(keywords)})
        self.pop_size, self.sampling, self.mutation, self.crossover = pop_size, sampling, mutation, crossover
        self.repair, self.eliminate_duplicates = repair, eliminate_duplicates
        self.space, self.preset, self.workers = space, preset, workers
        for name in sorted(_GA_ONLY_KEYWORDS & set(keywords)):
            del keywords[name]
            warnings.warn(f"{name}= is not used: a bee colony has its own rule for that.", stacklevel=2)
        self._given: dict[str, Any] = {}
        self._take_parameters(keywords)
        self._generations = 0
        self._batch: tuple[Genomes, Population] | None = None

    def _take_parameters(self, keywords: dict[str, Any]) -> None:
        parameters = self.colony.Parameters.declarations()
        for name in keywords.keys() - parameters.keys():
            known = [*parameters, *sorted(_OPERATOR_KEYWORDS | _OWN_KEYWORDS | _PYMOO_KEYWORDS)]
            raise UnknownParameterError(unknown("keyword", name, known))
        self._given |= keywords
        self.params = build_params(self.colony, self._given, self.preset, self.pop_size)

    def setup(self, problem: Problem, verbose: bool = False, progress: bool = False, **keywords: Any) -> "BeeAlgorithm":
        settings = _PYMOO_KEYWORDS | _OPERATOR_KEYWORDS | _OWN_KEYWORDS | {"pf"}
        for name in settings & set(keywords):
            setattr(self, name, keywords.pop(name))
        self._take_parameters(keywords)
        self.termination = self.termination or OwnRule()
        verbose = verbose or self.verbose
        if verbose and self.output is None:
            self.output = _default_output(problem)
        super().setup(problem, verbose=verbose, progress=progress)
        return self

    def _setup(self, problem: Problem, **keywords: Any) -> None:
        self._encoding = Encoding(
            self,
            problem,
            self.sampling,
            self.mutation,
            self.crossover,
            self.repair,
            self.eliminate_duplicates,
        )
        space, start = self._encoding.build(self.space)
        # Kernels score candidates that neither a repair nor the user's own evaluator would get to see.
        plain = type(self.evaluator) is Evaluator and not self.evaluator.callback and not self._encoding.repair
        task = Task(space, compiled_model(problem) if plain else None, problem.n_obj, start, self.workers)
        seed = int(self.random_state.integers(2**32)) if self.seed is None else self.seed
        self._evaluations_before = self.evaluator.n_eval
        self._limits = limits_of(self.termination, self._evaluations_before)
        open_ended = not isinstance(self.termination, OwnRule)
        self._run = Run(self.colony, self.params, task, Budget(**self._limits), seed, open_ended)  # type: ignore[arg-type]
        self._generations, self._batch, self.is_initialized = 0, None, False

    @property
    def pop(self) -> Population | None:
        """Built when someone looks, since that costs more than a compiled generation does."""
        run = self._run
        if "pop" not in self._views and run is not None and run.ledger.best is not None:
            population, duplicates = shown(run.population()), self._encoding.duplicates
            self._views["pop"] = duplicates.do(population) if duplicates else population
        return self._views.get("pop")

    @pop.setter
    def pop(self, population: Population | None) -> None:
        if population is not None:
            raise InputError("A colony's population cannot be replaced in mid-run. To start from one, pass sampling=.")

    @property
    def opt(self) -> Population | None:
        """The best ever evaluated, even if scouts have since left it."""
        run = self._run
        if "opt" not in self._views and run is not None and run.ledger.best is not None:
            self._views["opt"] = shown(run.ledger.best)
        return self._views.get("opt")

    @opt.setter
    def opt(self, population: Population | None) -> None:
        """pymoo's base class resets it, but the colony's ledger decides."""

    def _set_optimum(self) -> None:
        """Nothing to do: see `opt`."""

    def next(self) -> None:
        run = self._begin()
        if self._batch is not None:
            self.tell(infills=self.evaluator.eval(self.problem, self._batch[1], algorithm=self))
            return
        run.step(self._evaluate)
        self._end_generation()

    def infill(self) -> Population:
        run = self._begin()
        if self._batch is None:
            x = run.ask() if run.colony.model is None else None
            if x is not None:
                self._batch = x, self._new_individuals(x)
            elif run.colony.model is None:
                self._batch = run.population().x[:0], shown(run.population())
            else:
                run.step()
                x = run.population().x
                self._batch = x, self._new_individuals(x)
        return self._batch[1]

    def advance(self, infills: Population | None = None, **keywords: Any) -> Any:
        run = self._run
        if run is None or self._batch is None:
            raise InputError("Call ask() before tell().")
        x, asked = self._batch
        told = asked if infills is None else infills
        if len(told) != len(asked):
            raise InputError(f"ask() gave {len(asked)} individuals, and tell() got {len(told)}.")
        ended = True
        if run.colony.model is not None:
            if not np.allclose(scored_sites(self.problem, x, told).cost, run.colony.model.costs(x), rtol=1e-12):
                raise InputError(
                    "These are not the problem's own costs. To change them, subclass it and override _evaluate."
                )
        elif len(x):
            ended = run.tell(self._take(self._as_told(told), told))
        self._batch = None
        self._count()
        if ended:
            self._end_generation()
        return self.result() if self.termination.has_terminated() else self.opt

    def _as_told(self, told: Population) -> Genomes:
        """Whoever evaluates outside may also have reordered or changed the genomes."""
        assert self._run is not None
        return self._run.colony.space.checked(genomes_of(told, self._encoding.opaque), "Each individual told")

    def _begin(self) -> Run:
        run = self._run
        if run is None:
            raise InputError(
                "Call setup(problem) first. A wrapper that replaces it, as epsilon handling does, cannot work."
            )
        if self.start_time is None:
            self.start_time = time.time()
        # Counted here, because a checkpoint taken in a callback misses pymoo's own increment.
        self.n_iter = self._generations + 1
        limits = limits_of(self.termination, self._evaluations_before)
        if limits != self._limits:
            self._limits = limits
            run.extend(Budget(**limits))  # type: ignore[arg-type]
        return run

    def _new_individuals(self, x: Genomes) -> Population:
        return population_of(x, n_gen=self.n_iter, n_iter=self.n_iter)

    def _evaluate(self, x: Genomes) -> Sites:
        population = self._new_individuals(x)
        self.evaluator.eval(self.problem, population, algorithm=self)
        return self._take(x, population)

    def _take(self, x: Genomes, evaluated: Population) -> Sites:
        sites = scored_sites(self.problem, x, evaluated)
        self.off = evaluated
        if self.archive is not None:
            self.archive = self.archive.add(evaluated)
        return sites

    def _count(self) -> None:
        assert self._run is not None
        self._views = {}
        self.evaluator.n_eval = self._evaluations_before + self._run.ledger.evaluations

    def _end_generation(self) -> None:
        run = self._run
        assert run is not None
        self._count()
        self._generations += 1
        self.is_initialized = True
        # Neither compiling nor a checkpoint's stay on disk counts against a time limit.
        self.start_time = time.time() - run.ledger.seconds
        if self.archive is not None and run.colony.model is not None:
            self.archive = self.archive.add(self.pop)
        if run.stop_reason is not None:
            self.termination.terminate()
        self._post_advance()
        if self.termination.has_terminated():
            if run.close("termination"):
                self.termination.perc = 0.999  # one more generation, for the colony's finishing touch
            else:
                self.finalize()


def _default_output(problem: Problem) -> Any:
    from pymoo.util.display.multi import MultiObjectiveOutput
    from pymoo.util.display.single import SingleObjectiveOutput

    return SingleObjectiveOutput() if problem.n_obj == 1 else MultiObjectiveOutput()
