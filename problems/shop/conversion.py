"""Other problems as shops, and a shop's plan begun at another time."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from beeplug.core.errors import InputError
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.job_shop.problem import JobShop
from beeplug.problems.quantities import decimal
from beeplug.problems.shop.parts import Job, Machine, Step
from beeplug.problems.shop.problem import Shop
from beeplug.problems.single_machine import SingleMachine


def as_shop(problem: SchedulingProblem) -> Shop:
    """With the same names, weights and objectives. Its machines may wait."""
    if isinstance(problem, Shop):
        return problem
    if not isinstance(problem, SingleMachine | JobShop):
        raise InputError("a flow shop always begins at 0. Leave out --now, or let jobs overtake with --kind jobshop.")
    names = problem.machine_names
    jobs = [
        Job(name, [Step({names[machine]: time for machine, time in step.items()}) for step in route])
        for name, route in zip(problem.job_names, problem.choices(), strict=True)
    ]
    if isinstance(problem, SingleMachine):
        terms = zip(jobs, problem.due_dates, problem.tardy_weight, problem.early_weight, strict=True)
        jobs = [replace(job, due=due, tardy_weight=tardy, early_weight=early) for job, due, tardy, early in terms]
    shop = Shop(jobs, list(map(Machine, names)), problem.objectives, name=problem.name(), clock=problem.clock)
    shop.reading = problem.reading
    return shop


def beginning_at(problem: SchedulingProblem, now: datetime | float) -> SchedulingProblem:
    """With dates, time 0 moves to `now`, and all dates stay where they are on the calendar."""
    clock = problem.clock
    if clock.has_dates != isinstance(now, datetime):
        kind = "dates, so --now must be a date and time" if clock.has_dates else "no dates, so --now must be a number"
        raise InputError(f"this problem has {kind}, not {now}.")
    if now == clock.now:
        return problem
    shop = as_shop(problem)
    passed = decimal(clock.to_time(now) if isinstance(now, datetime) else 0)

    def moved(time: Any) -> Any:
        return None if time is None else decimal(time) - passed

    def all_moved(intervals: Any) -> list[tuple[Any, Any]]:
        return [(moved(start), moved(end)) for start, end in intervals]

    jobs = [
        replace(
            job,
            steps=[step if step.start is None else replace(step, start=moved(step.start)) for step in job.steps],
            release=job.release and moved(job.release),  # 0 stands for no release date
            due=moved(job.due),
        )
        for job in shop.jobs
    ]
    machines = [replace(one, shifts=all_moved(one.shifts), closed=all_moved(one.closed)) for one in shop.machines]
    later = Shop(jobs, machines, shop.objectives, name=shop.name(), clock=replace(clock, now=now))
    later.reading = problem.reading
    return later
