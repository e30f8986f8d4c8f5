"""A planner's table: a row for each job on one machine, or for each operation of a job shop."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from itertools import pairwise

from beeplug.problems.base import SchedulingProblem
from beeplug.problems.common_due_date.problem import CommonDueDate
from beeplug.problems.early_tardy.problem import EarlyTardy
from beeplug.problems.formats.columns import Table, loosely
from beeplug.problems.job_shop.problem import JobShop

JOB = (
    "job_id job_name job_no job_nr job_number jobs | order order_id order_no order_number work_order "
    "| name id | task task_id task_name item part product"
)
MACHINE = "machine_id machine_name machine_no machine_number | resource work_center work_centre workstation station"
OPERATION = "operation_no operation_number op op_no step step_no | sequence seq"
SYNONYMS = {
    "job": JOB,
    "machine": MACHINE,
    "operation": OPERATION,
    "duration": "processing processing_time proc_time process_time run_time p pj pt | time length hours minutes days",
    "due": "due_date due_time due_by due_day due_at d dj dd | deadline",
    "early_weight": "earliness_weight earliness_penalty early_penalty earliness_cost early_cost weight_early "
    "alpha | earliness early holding_cost",
    "tardy_weight": "tardiness_weight tardiness_penalty tardy_penalty tardiness_cost tardy_cost "
    "late_weight late_penalty late_cost lateness_weight lateness_penalty lateness_cost weight_tardy weight_late "
    "beta | tardiness tardy late",
}
_TIME_UNITS = {
    word: words.split()[0]
    for words in ("seconds second sec s", "minutes minute mins min", "hours hour hrs hr h", "days day", "weeks week")
    for word in words.split()
}
_TOTAL = re.compile(r"(grand |sub-?)?totals?\b|sum$")
_PACKED_DATE = re.compile(r"20\d\d(0\d|1[0-2])[0-3]\d")
# Due dates this many times later than all the work suggest another unit, or a spreadsheet's date numbers.
_SUSPICIOUSLY_LATE = 20


def problem_from(table: Table, free_start: bool) -> Callable[[], SchedulingProblem]:
    """Reads every cell now, and returns what builds the problem."""
    table.require("duration")
    one_machine = "machine" not in table
    if not one_machine and "due" in table and len(set(map(loosely, table.names("machine")))) == 1:
        one_machine = True
    build = _single_machine(table, free_start) if one_machine else _job_shop(table, free_start)
    table.note_the_unread()
    return partial(build, name=table.source.path.stem)


def _job_names(table: Table, repeated: bool = False) -> list[str]:
    table.require("job")
    names = table.repeated_names("job") if repeated else table.names("job")
    for row, name in zip(table.rows, names, strict=True):
        if _TOTAL.fullmatch(loosely(name).rstrip(":")) and len(names) > 1:
            raise table.error(f"{name!r} looks like a row of totals. Delete it, or rename the job.", row, "job")
        if _TOTAL.match(loosely(name)):
            table.source.note(f"took {name!r} in {table.place(row)} to be a job. If it is a row of totals, delete it.")
    return names


def _single_machine(table: Table, free_start: bool) -> Callable[..., SchedulingProblem]:
    table.require("due")
    names = _job_names(table) if "job" in table else None
    if names is None:
        table.source.note("there is no job column, so the jobs are numbered from 0 in the order of the rows.")
    first_rows: dict[str, int] = {}
    for index, name in enumerate(names or ()):
        if (first := first_rows.setdefault(name, index)) != index:
            raise table.error(
                f"duplicate job {name!r}: it is also in {table.place(table.rows[first])}.",
                table.rows[index],
                "job",
            )
    durations, dues = table.numbers("duration"), table.numbers("due")
    _check_time_scale(table, durations, dues)
    early, tardy = [table.numbers(field) if field in table else 1 for field in ("early_weight", "tardy_weight")]
    for row, due in zip(table.rows, dues, strict=True):
        if free_start and due != dues[0]:
            raise table.error(f"a free start needs one due date for all jobs, and {due} is not {dues[0]}.", row, "due")
    return partial(CommonDueDate if free_start else EarlyTardy, durations, dues, early, tardy, job_names=names)


def _check_time_scale(table: Table, durations: list[Decimal], dues: list[Decimal]) -> None:
    work, due = (
        next((_TIME_UNITS[word] for word in table.words(field) if word in _TIME_UNITS), None)
        for field in ("duration", "due")
    )
    if work and due and work != due:
        raise table.source.error(
            f"{table.header('duration')!r} is in {work} and {table.header('due')!r} in {due}: use one unit."
        )
    if min(dues) > _SUSPICIOUSLY_LATE * sum(durations):
        if all(_PACKED_DATE.fullmatch(str(date)) for date in dues):
            raise table.error(f"{dues[0]} looks like a calendar date, where a number belongs.", table.rows[0], "due")
        table.source.note("every job is due long after all the work ends. Are the due dates in the durations' unit?")


def _job_shop(table: Table, free_start: bool) -> Callable[..., SchedulingProblem]:
    if free_start:
        raise table.source.error(
            "a free start applies only to one machine with a common due date, and this is a job shop."
        )
    jobs, machines, durations = (
        _job_names(table, repeated=True),
        table.repeated_names("machine"),
        table.numbers("duration"),
    )
    routes: dict[str, list[int]] = {}
    for index, job in enumerate(jobs):
        routes.setdefault(job, []).append(index)
    if "operation" in table:
        _check_route_order(table, routes)
    # Numbered machines keep their order, and named ones appear as they first do in the table.
    names = list(dict.fromkeys(machines))
    if all(name.isdecimal() for name in names):
        names.sort(key=Decimal)
    number_of = {name: number for number, name in enumerate(names)}
    return partial(
        JobShop,
        [[number_of[machines[index]] for index in route] for route in routes.values()],
        [[durations[index] for index in route] for route in routes.values()],
        job_names=list(routes),
        machine_names=names,
    )


def _check_route_order(table: Table, routes: dict[str, list[int]]) -> None:
    """Rows give the route. If step numbers say otherwise, the table was probably sorted some other way."""
    steps = table.numbers_if_all_are("operation")
    for job, route in routes.items() if steps else ():
        for earlier, later in pairwise(route):
            if steps[later] <= steps[earlier]:
                message = f"step {steps[later]} of job {job!r} comes after its step {steps[earlier]}."
                raise table.error(f"{message} Sort each job's rows into route order.", table.rows[later], "operation")
