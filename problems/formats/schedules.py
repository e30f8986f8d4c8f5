"""Schedules as CSV, xlsx and JSON files, written and read back."""

import csv
import io
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from beeplug.core.errors import InputError
from beeplug.core.files import check_writable, defused, replacing, write_text
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.checker import Choices, deviation, plain
from beeplug.problems.formats.sheets import documents, file_sheets
from beeplug.problems.formats.sheets.sheet import filled
from beeplug.problems.formats.sheets.workbooks import is_workbook
from beeplug.problems.formats.tables.headers import with_header
from beeplug.problems.formats.tables.options import checked_decimal
from beeplug.problems.formats.tables.table import Table
from beeplug.problems.formats.tables.vocabulary import Vocabulary, tiers_of
from beeplug.problems.formats.text import Source
from beeplug.problems.formats.values.names import loosely
from beeplug.problems.formats.values.numerals import is_number
from beeplug.problems.quantities import decimal
from beeplug.problems.schedule import Operation, Schedule
from beeplug.problems.single_machine import SingleMachine

SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
FORMAT, VERSION = "beeplug-schedule", 1
# Tables carry the version in a last column, so that their first row stays the header.
_VERSION_COLUMN = "format_version"


def schedule_records(problem: SchedulingProblem, schedule: Schedule) -> list[dict[str, Any]]:
    """A record for each operation. Jobs and machines go by name, or by index if they have none."""
    jobs, machines = _labels(problem.job_names), _labels(problem.machine_names)
    records = []
    for step in schedule:
        record = step._asdict() | {"job": jobs[step.job], "machine": machines[step.machine]}
        record |= {name: plain(decimal(record[name])) for name in ("start", "end")}
        if isinstance(problem, SingleMachine):
            record |= {name: plain(value) for name, value in deviation(problem, step.job, step.end)._asdict().items()}
        records.append(record)
    return records


def _labels(names: tuple[str, ...]) -> Any:
    return range(len(names)) if all(name == str(index) for index, name in enumerate(names)) else names


def schedule_document(problem: SchedulingProblem, schedule: Schedule, details: Mapping[str, Any]) -> dict[str, Any]:
    head = {"format": FORMAT, "version": VERSION, "instance": problem.name(), "model": type(problem).__name__}
    return {**head, **details, "schedule": schedule_records(problem, schedule)}


def write_schedule(problem: SchedulingProblem, schedule: Schedule, path: str | PathLike[str]) -> None:
    """The name's ending picks the format. An earlier file is replaced only by a complete new one."""
    path = check_writable(path, SUFFIXES)
    suffix = path.suffix.lower()
    if suffix == ".json":
        document = schedule_document(problem, schedule, {"cost": problem.check(schedule).cost})
        write_text(path, json.dumps(document, indent=1, ensure_ascii=False) + "\n")
        return
    records = [record | {_VERSION_COLUMN: VERSION} for record in schedule_records(problem, schedule)]
    rows: list[list[Any]] = [list(records[0]), *(list(record.values()) for record in records)]
    if suffix == ".xlsx":
        _write_workbook(rows, path)
        return
    text = io.StringIO()
    cells = ([defused(cell) if isinstance(cell, str) else f"{decimal(cell):f}" for cell in row] for row in rows)
    csv.writer(text, delimiter="," if suffix == ".csv" else "\t").writerows(cells)
    # Excel takes a file for UTF-8 only if it is marked, and other readers prefer no mark.
    write_text(path, text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _write_workbook(rows: list[list[Any]], path: Path) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Schedule", "A2"
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, str) and ILLEGAL_CHARACTERS_RE.search(value):
                raise InputError(f"{path} cannot hold the control character in {value!r}. Write a .csv or .json file.")
            cell = sheet.cell(number, column, value)
            if isinstance(value, str):
                cell.data_type, cell.number_format = "s", "@"  # never a formula, even when edited
    for cell, values in zip(sheet[1], zip(*rows, strict=True), strict=True):
        cell.font = Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = min(50, 3 + max(len(str(value)) for value in values))
    with replacing(path) as draft:
        book.save(draft)


def read_schedule(
    problem: SchedulingProblem,
    path: str | PathLike[str],
    encoding: str | None = None,
    decimal: str | None = None,
) -> Schedule:
    """A schedule as it stands in the file, valid or not: `problem.check` judges it."""
    schedule, strangers = read_known_operations(problem, path, encoding, decimal)
    if strangers:
        raise InputError(strangers[0])
    return schedule


def read_known_operations(
    problem: SchedulingProblem,
    path: str | PathLike[str],
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> tuple[Schedule, list[str]]:
    """The rows whose job, operation and machine exist, and a message for each of the others.

    Only `job` and `start` are needed. Derived columns, such as the penalty, are not read.
    """
    table = _open_table(Source.open(path, encoding), decimal_mark)
    routes = problem.choices()
    job_of, machine_of = _finder(problem.job_names), _finder(problem.machine_names)
    names, ends = table.names("job"), table.numbers("end", signed=True)
    starts: list[Any] = table.numbers("start", signed=True, required=True)
    machine_names = table.names("machine") if "machine" in table and not isinstance(problem, SingleMachine) else None
    jobs, machines = list(map(job_of, names)), list(map(machine_of, machine_names or ()))
    is_numbered = "step" in table and all(map(is_number, filled(table.peek("step"))))
    steps = _numbered_steps(table, jobs) if is_numbered else _evident_steps(routes, jobs, machines, starts)
    schedule, strangers = [], []
    for at, (job, step, start, end) in enumerate(zip(jobs, steps, starts, ends, strict=True)):
        if job is None:
            strangers.append(table.error(f"the problem has no job {names[at]!r}.", at, "job"))
        elif machine_names and machines[at] is None:
            strangers.append(table.error(f"the problem has no machine {machine_names[at]!r}.", at, "machine"))
        elif step not in range(len(routes[job])):
            strangers.append(table.error(f"job {names[at]} has no such operation.", at))
        elif not machines and len(routes[job][int(step)]) > 1:
            strangers.append(table.error(f"job {names[at]} has a choice of machines: add a machine column.", at))
        else:
            durations = routes[job][int(step)]
            machine = machines[at] if machines else None
            machine = next(iter(durations)) if machine is None else machine
            if end is None:
                end = problem.end_of(machine, start, decimal(durations.get(machine, min(durations.values()))))
            schedule.append(Operation(job, int(step), machine, plain(start), plain(end)))
    return schedule, [str(error) for error in strangers]


def _finder(names: tuple[str, ...]) -> Callable[[str], int | None]:
    """A name's index: as it is spelt, or else by a loose spelling that fits no other."""
    exact = {name.strip(): index for index, name in enumerate(names)}
    counts = Counter(map(loosely, names))
    loose = {loosely(name): index for index, name in enumerate(names) if counts[loosely(name)] == 1}
    return lambda name: exact.get(name, loose.get(loosely(name)))


def _open_table(source: Source, decimal_mark: str | None) -> Table:
    text, vocabulary = None if is_workbook(source) else source.text(), Vocabulary(tiers_of("schedules"))
    if text and documents.is_json(text) and isinstance(document := documents.parse_json(source, text), dict):
        _check_version(source, document.get("version", VERSION))
        steps = document.get("schedule")
        sheets, _ = documents.json_sheets(source, steps if isinstance(steps, list) else document, vocabulary.score)
    else:
        sheets, _ = file_sheets(source, text, vocabulary.score)
    tables = [Table(with_header(sheet, vocabulary), vocabulary) for sheet in sheets if sheet.rows]
    fitting = [table for table in tables if "job" in table and "start" in table]
    fitting = [table for table in fitting if table.name.lower() == "schedule"] or fitting
    if len(fitting) > 1:
        names = ", ".join(table.name for table in fitting)
        raise source.error(f"several sheets hold a schedule ({names}): call the right one Schedule.")
    table = max(fitting or tables, key=lambda table: len(table.columns), default=None)
    if table is None or not table.columns:
        raise source.error("this is not a schedule: it needs a header with at least job and start.")
    table.check_widths()
    table.mark = checked_decimal(decimal_mark) or table.evident_mark()
    for version in set(filled(table.peek(_VERSION_COLUMN))):
        _check_version(source, version)
        table.likely_mark = table.likely_mark or "."  # as it was written
    table.require("job", "start", advice="Head one of them {!r}.")
    return table


def _check_version(source: Source, version: Any) -> None:
    if str(version).strip().replace(",", ".").removesuffix(".00").removesuffix(".0") != str(VERSION):
        raise source.error(f"it has format version {version}, and this beeplug reads {VERSION}: upgrade it.")


def _numbered_steps(table: Table, jobs: list[int | None]) -> list[Any]:
    """Steps count from 0. If none is 0, they are the planner's own numbers, such as 10, 20, 30."""
    steps: list[Any] = table.numbers("step", required=True)
    if min(steps) == 0:
        return steps
    known: dict[int | None, set[Decimal]] = defaultdict(set)
    for job, step in zip(jobs, steps, strict=True):
        known[job].add(step)
    return [sum(other < step for other in known[job]) for job, step in zip(jobs, steps, strict=True)]


def _evident_steps(
    routes: Choices, jobs: list[int | None], machines: list[int | None], starts: list[Decimal]
) -> list[Any]:
    """By start time, each row takes its job's next step: the next on its machine, if it names one on the route."""
    steps: list[Any] = [0] * len(jobs)
    left = {job: list(range(len(routes[job]))) for job in set(jobs) if job is not None}
    for at in sorted(range(len(jobs)), key=starts.__getitem__):
        if (job := jobs[at]) is not None and left[job]:
            fitting = [step for step in left[job] if machines and machines[at] in routes[job][step]]
            steps[at] = (fitting or left[job])[0]
            left[job].remove(steps[at])
    return steps
