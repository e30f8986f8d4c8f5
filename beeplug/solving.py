"""solve(): one call from a problem to a result."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from beeplug.algorithms import Algorithm, default_algorithm, find_algorithm
from beeplug.algorithms.presets import Preset, build_params
from beeplug.core.arrays import Floats, Genomes
from beeplug.core.colony import Task
from beeplug.core.errors import InputError
from beeplug.core.ledger import Budget, TracePoint
from beeplug.core.params import Params, checked
from beeplug.core.run import Run
from beeplug.core.scoring import BlackBoxScorer
from beeplug.core.sites import WORST_FEASIBLE, Sites
from beeplug.core.spaces import Space
from beeplug.problems.adapter import black_box_costs, checked_problem, compiled_model, space_of
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.formats.schedules import read_schedule
from beeplug.problems.schedule import Operation, Schedule


@dataclass(frozen=True, eq=False)
class Result:
    """The best solution ever scored, and how the search went.

    With several objectives, `front` has a row of objective values for each non-dominated solution,
    sorted by the first objective; `x` has their genomes, and `cost` and `schedule` are None.
    If no solution met the constraints, `cost` is infinite and `x` is the least infeasible one.
    """

    problem: Problem = field(repr=False)
    algorithm: str
    cost: Any
    x: Genomes = field(repr=False)
    front: Floats | None = field(repr=False)
    evaluations: int
    iterations: int
    seconds: float
    seed: int
    params: dict[str, Any] = field(repr=False)
    trace: list[TracePoint] = field(repr=False)
    # "iterations", "evaluations", "seconds", "stalled", "target", "optimal", "callback" or "interrupted";
    # None while the search goes on.
    stop_reason: str | None
    # The share of the budget that is spent, from 0 to 1.
    progress: float = field(repr=False)

    @cached_property
    def schedule(self) -> Schedule | None:
        if self.front is None and isinstance(self.problem, SchedulingProblem):
            return self.problem.schedule(self.x)
        return None

    @cached_property
    def lower_bound(self) -> float | None:
        """A cost that no solution can beat, if the problem can prove one."""
        model = compiled_model(self.problem)
        bound = None if model is None or self.front is not None else model.lower_bound()
        return None if bound is None else _in_kind(self.problem, bound)


def solve(
    problem: Problem,
    algorithm: str | Algorithm | None = None,
    *,
    seed: int | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    iterations: int | None = None,
    target: float | None = None,
    workers: int = 1,
    start: Any = None,
    preset: Preset = None,
    callback: Callable[[Result], bool | None] | None = None,
    space: str | Space | None = None,
    **params: Any,
) -> Result:
    """Minimise a beeplug or pymoo problem, with "hive" (or "pareto-hive") unless `algorithm` says otherwise.

    The search ends at the first of `seconds`, `evaluations` and `iterations`; without any, by the
    algorithm's own rule. It also ends at a cost of `target` or less, or when `callback`, which gets
    the result so far after each iteration, returns True. `start` is a solution, result, schedule
    or schedule file to continue from. Other keywords are the algorithm's parameters.

    On Ctrl-C, the KeyboardInterrupt carries the best so far as its `result`.
    """
    problem = checked_problem(problem)
    colony = find_algorithm(algorithm or default_algorithm(problem.n_obj))
    seed = secrets.randbits(32) if seed is None else checked("seed", seed, int, 0)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}.")
    genomes, budget = space_of(problem, space), Budget(iterations, evaluations, seconds, target)
    parameters, sites = build_params(colony, params, preset), _start_sites(problem, genomes, start)
    return _result(
        problem,
        run_to_end(problem, colony, parameters, genomes, budget, seed, workers, sites, callback),
        seed,
    )


def run_to_end(
    problem: Problem,
    colony: Algorithm,
    params: Params,
    space: Space,
    budget: Budget,
    seed: int,
    workers: int,
    start: Sites | None = None,
    callback: Callable[[Result], bool | None] | None = None,
) -> Run:
    run = Run(colony, params, Task(space, compiled_model(problem), problem.n_obj, start, workers), budget, seed)
    evaluate = BlackBoxScorer(partial(black_box_costs, problem, space=space), run.ledger)
    try:
        while run.stop_reason is None:
            run.step(evaluate)
            if callback is not None and callback(_result(problem, run, seed)):
                run.close("callback")
    except KeyboardInterrupt as interrupt:
        run.stop_reason = "interrupted"
        vars(interrupt)["result"] = None if run.ledger.best is None else _result(problem, run, seed)
        raise
    return run


def _start_sites(problem: Problem, space: Space, start: Any) -> Sites | None:
    if start is None:
        return None
    if isinstance(start, str | PathLike) and isinstance(problem, SchedulingProblem):
        start = read_schedule(problem, start)
    if isinstance(start, Result):
        start = start.x
    elif (
        isinstance(problem, SchedulingProblem)
        and isinstance(start, list | tuple)
        and start
        and isinstance(start[0], Operation)
    ):
        start = problem.order_of(start)
    return Sites.unscored(space.checked(start, "start"), problem.n_obj)


def _in_kind(problem: Problem, cost: float) -> float:
    """A whole-numbered scheduling problem has int costs."""
    if problem.has_constraints() and cost > WORST_FEASIBLE:
        return np.inf
    whole = isinstance(problem, SchedulingProblem) and problem.model.scale == 1 and cost.is_integer()
    return int(cost) if whole else cost


def _result(problem: Problem, run: Run, seed: int) -> Result:
    ledger, best = run.ledger, run.ledger.best
    assert best is not None
    cost, x, front = _in_kind(problem, ledger.best_cost), best.x[0].copy(), None
    if problem.n_obj > 1:
        best = best[np.lexsort(best.cost.T[::-1])]
        best = best[best.cost[:, 0] <= WORST_FEASIBLE]
        x, front = best.x, best.cost
    trace = ledger.trace
    if problem.has_constraints():
        trace = [point for point in trace if point.cost <= WORST_FEASIBLE]
    return Result(
        problem=problem,
        algorithm=run.colony.name,
        cost=cost if front is None else None,
        x=x,
        front=front,
        evaluations=ledger.evaluations,
        iterations=ledger.iterations,
        seconds=ledger.elapsed(),
        seed=seed,
        params=dict(vars(run.colony.params)),
        trace=list(trace),
        stop_reason=run.stop_reason,
        progress=ledger.progress(),
    )
