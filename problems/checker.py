"""Checks schedules in plain Python and exact decimals. It shares no code with the kernels."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from beeplug.problems.quantities import decimal
from beeplug.problems.schedule import Operation


@dataclass(frozen=True)
class Verdict:
    """What a check found. A schedule with violations has no cost."""

    violations: list[str]
    cost: Any = None

    @property
    def feasible(self) -> bool:
        return not self.violations


class Deviation(NamedTuple):
    """How far a job ends from its due date, and what that costs."""

    due: Decimal
    earliness: Decimal
    tardiness: Decimal
    penalty: Decimal


class _Step(NamedTuple):
    start: Decimal
    end: Decimal
    job: int
    operation: int
    machine: int


def plain(value: Decimal) -> int | float:
    return int(value) if value == int(value) else float(value)


def deviation(problem: Any, job: int, end: Any) -> Deviation:
    due = decimal(problem.due_dates[job])
    earliness, tardiness = max(due - decimal(end), Decimal(0)), max(decimal(end) - due, Decimal(0))
    penalty = decimal(problem.early_weight[job]) * earliness + decimal(problem.tardy_weight[job]) * tardiness
    return Deviation(due, earliness, tardiness, penalty)


def check_single_machine(problem: Any, schedule: Iterable[Operation], idle_allowed: bool) -> Verdict:
    shop = _Shop(problem, [[0]] * problem.n_var, [[time] for time in problem.processing], schedule)
    violations = shop.violations()
    if not idle_allowed:
        free_from = Decimal(0)
        for step in shop.steps:
            if step.start > free_from:
                violations.append(
                    f"The machine is idle from {plain(free_from)} to {plain(step.start)}, before "
                    f"{shop.label(step)}: this model starts at 0 and allows no idle time."
                )
            free_from = max(free_from, step.end)
    if violations:
        return Verdict(violations)
    deviations = [deviation(problem, step.job, step.end) for step in shop.steps]
    earliness = sum((found.penalty for found in deviations if found.earliness), Decimal(0))
    tardiness = sum((found.penalty for found in deviations if found.tardiness), Decimal(0))
    return _costed(problem, penalty=earliness + tardiness, earliness=earliness, tardiness=tardiness)


def check_job_shop(problem: Any, schedule: Iterable[Operation]) -> Verdict:
    shop = _Shop(problem, problem.machines, problem.durations, schedule)
    if violations := shop.violations():
        return Verdict(violations)
    ends = [step.end for step in shop.steps if step.operation == len(problem.machines[step.job]) - 1]
    return _costed(problem, makespan=max(ends), flow_time=sum(ends, Decimal(0)))


def _costed(problem: Any, **values: Decimal) -> Verdict:
    costs = tuple(plain(values[name]) for name in problem.objectives)
    return Verdict([], costs[0] if len(costs) == 1 else costs)


class _Shop:
    """The rules that hold for every problem here; one machine is a shop with one-step routes."""

    def __init__(
        self, problem: Any, routes: Sequence[Any], durations: Sequence[Any], schedule: Iterable[Operation]
    ) -> None:
        self.problem, self.routes, self.durations = problem, routes, durations
        self.steps: list[_Step] = []
        self.strays: list[str] = []
        for given in schedule:
            step = _Step(decimal(given.start), decimal(given.end), given.job, given.operation, given.machine)
            if not (step.job in range(len(routes)) and step.operation in range(len(routes[step.job]))):
                self.strays.append(f"The problem has no operation {step.operation} of job {step.job}.")
            elif step.machine not in range(len(problem.machine_names)):
                self.strays.append(f"The problem has no machine {step.machine}.")
            elif not (step.start.is_finite() and step.end.is_finite()):
                self.strays.append(f"The times of {self.label(step)} are not finite numbers.")
            else:
                self.steps.append(step)
        self.steps.sort()

    def label(self, step: _Step) -> str:
        return self._label(step.job, step.operation)

    def _label(self, job: int, operation: int) -> str:
        name = f"job {self.problem.job_names[job]}"
        return name if len(self.routes[job]) == 1 else f"operation {operation} of {name}"

    def violations(self) -> list[str]:
        found = [*self.strays, *self._completeness(), *self._fit(), *self._route_order(), *self._overlaps()]
        return [text[0].upper() + text[1:] for text in found]

    def _completeness(self) -> Iterable[str]:
        counts = Counter((step.job, step.operation) for step in self.steps)
        for job, route in enumerate(self.routes):
            for operation in range(len(route)):
                if (count := counts[job, operation]) != 1:
                    yield f"{self._label(job, operation)} {f'appears {count} times' if count else 'is missing'}."

    def _fit(self) -> Iterable[str]:
        names = self.problem.machine_names
        for step in self.steps:
            machine = self.routes[step.job][step.operation]
            duration = decimal(self.durations[step.job][step.operation])
            if step.machine != machine:
                yield f"{self.label(step)} is on machine {names[step.machine]}, but needs machine {names[machine]}."
            if step.start < 0:
                yield f"{self.label(step)} starts at {plain(step.start)}, before time 0."
            if step.end - step.start != duration:
                yield f"{self.label(step)} lasts {plain(step.end - step.start)}, but its duration is {plain(duration)}."

    def _route_order(self) -> Iterable[str]:
        for first, second in pairwise(sorted(self.steps, key=lambda step: (step.job, step.operation))):
            if first.job == second.job and first.operation < second.operation and second.start < first.end:
                yield (
                    f"{self.label(second)} starts at {plain(second.start)}, before its "
                    f"operation {first.operation} ends at {plain(first.end)}."
                )

    def _overlaps(self) -> Iterable[str]:
        last_to_end: dict[int, _Step] = {}
        for step in self.steps:
            other = last_to_end.get(step.machine)
            if other is not None and step.start < other.end:
                yield (
                    f"{self.label(step)} ({plain(step.start)} to {plain(step.end)}) overlaps {self.label(other)} "
                    f"({plain(other.start)} to {plain(other.end)}) on machine "
                    f"{self.problem.machine_names[step.machine]}."
                )
            if other is None or step.end > other.end:
                last_to_end[step.machine] = step
