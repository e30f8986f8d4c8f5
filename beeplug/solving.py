"""solve(): one call from a problem to a result."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field, replace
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
from beeplug.problems.adapter import black_box_costs, checked_problem, compiled_model, honest_reason, space_of
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.formats.schedules import read_schedule
from beeplug.problems.schedule import Operation, Schedule
from beeplug.problems.shop.problem import Shop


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
    # "bound" in place of "optimal" if the problem's file has rules that are not honoured; None while it goes on.
    stop_reason: str | None
    # The share of the budget that is spent, from 0 to 1.
    progress: float = field(repr=False)
    # The start, if nothing found was as good. A Shop's timing for earliness may not match a plan's own, and then
    # `cost` and `schedule` are that plan's, while `x` is the best order scored.
    _kept: Schedule | None = field(default=None, repr=False)

    @cached_property
    def schedule(self) -> Schedule | None:
        if self._kept is not None:
            return self._kept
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
    parameters, plan = build_params(colony, params, preset), _start_schedule(problem, start)
    if plan is not None:
        start = problem.order_of(plan)
    elif isinstance(start, Result):
        start = _genomes_of(start, problem)
    sites = None if start is None else Sites.unscored(genomes.checked(start, "start"), problem.n_obj)
    no_worse = _no_worse_than(problem, plan)
    watcher = None if callback is None else lambda result: callback(no_worse(result))
    try:
        run = run_to_end(problem, colony, parameters, genomes, budget, seed, workers, sites, watcher)
    except KeyboardInterrupt as interrupt:
        if (found := getattr(interrupt, "result", None)) is not None:
            vars(interrupt)["result"] = no_worse(found)
        raise
    return no_worse(_result(problem, run, seed))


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


def _start_schedule(problem: Problem, start: Any) -> Schedule | None:
    """The start as a schedule, unless it is best taken as genomes."""
    if not isinstance(problem, SchedulingProblem):
        return None
    if isinstance(start, str | PathLike):
        return read_schedule(problem, start)
    # A Shop's genes mean something else in any other problem.
    if isinstance(start, Result) and (isinstance(problem, Shop) or start.problem.n_var != problem.n_var):
        return start.schedule
    return list(start) if isinstance(start, list | tuple) and start and isinstance(start[0], Operation) else None


def _genomes_of(result: Result, problem: Problem) -> Any:
    """A front of another Shop is carried over by its schedules."""
    if isinstance(problem, Shop) and isinstance(result.problem, SchedulingProblem) and result.problem is not problem:
        return [problem.order_of(result.problem.schedule(order)) for order in result.x]
    return result.x


def _no_worse_than(problem: Problem, plan: Schedule | None) -> Callable[[Result], Result]:
    is_judged = plan is not None and isinstance(problem, Shop) and problem.n_obj == 1 and compiled_model(problem)
    cost = problem.check(plan).cost if is_judged else None

    def no_worse(result: Result) -> Result:
        if plan is None or cost is None or result.cost <= cost:
            return result
        kept, trace = sorted(plan, key=lambda step: (step.start, step.end)), [result.trace[0]._replace(cost=cost)]
        return replace(result, cost=_in_kind(problem, float(cost)), trace=trace, _kept=kept)

    return no_worse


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
        stop_reason=honest_reason(problem, run.stop_reason),
        progress=ledger.progress(),
    )
