"""Sorts a table's rows into jobs, each job's into steps in order, and each step's into alternatives."""

import re
from decimal import Decimal
from typing import Any

from beeplug.problems.formats.sheets.sheet import filled, is_blank
from beeplug.problems.formats.tables.table import Table, texts_of
from beeplug.problems.formats.tables.vocabulary import JOB_FIELDS, key_of
from beeplug.problems.formats.values.names import loosely
from beeplug.problems.formats.values.numerals import PLAIN

# A job's steps in order, each as the rows that offer a way to do it.
Route = list[list[int]]

_TOTAL = re.compile(r"(grand |sub-?)?totals?\b|sum$")
# Such as "O2", "Op 10", "J1-O2", "10a" or "20 Drill".
_LABEL = re.compile(r"(\D*)(\d+(?:[^\d\s]{1,11}\d+)*)([a-z]?)(?:[\W_].*)?")
_FEWEST_WORDS_IN_A_REMARK = 4
# Headers of these tiers named a duration and a due date in the first release.
_FIRST_TIERS = 2


def read_routes(table: Table) -> dict[str, Route]:
    """By job, in the order of their first rows."""
    rows: dict[str, list[int]] = {}
    for at, name in enumerate(_job_names(table)):
        rows.setdefault(name, []).append(at)
    if len(rows) == len(table):
        return {name: [ats] for name, ats in rows.items()}
    _choose_step_column(table, rows)
    if "step" not in table:
        if "machine" not in table:
            name, (first, second, *_) = next(item for item in rows.items() if len(item[1]) > 1)
            message = f"duplicate job {name!r}: it is also in {table.place(first)}."
            raise table.error(
                f"{message} If these are its steps, name the machines: --column machine=HEADER.", second, "job"
            )
        table.source.assume("each row is a step, and a job's steps are done in the order of its rows.")
        return {name: [[at] for at in ats] for name, ats in rows.items()}
    labels, machines = texts_of(table.cells("step")), texts_of(table.peek("machine"))
    return {name: _route(table, name, ats, labels, machines) for name, ats in rows.items()}


def tidy_rows(table: Table) -> None:
    """Settle the columns that depend on the rows, and mend what merged cells and remarks leave."""
    remarks = 0
    while remarks < len(table) - 1 and _is_remark(table.rows[-1 - remarks].cells):
        remarks += 1
    if remarks:
        table.source.note(f"ignored the remark in {table.place(len(table) - remarks)}, and what follows it.")
        table.select(range(len(table) - remarks))
    for field in [field for field in table.columns if field not in ("job", "duration")]:
        if not any(texts_of(table.peek(field))):
            table.drop(field)
    jobs = texts_of(table.peek("job"))
    is_one_machine = "due" in table and ("job" not in table or len(set(jobs)) == len(jobs))
    if "machine" not in table and "place" in table and not is_one_machine:
        table.assign("machine", table.columns["place"])
    if "job" not in table:
        _find_job_column(table)
    if "machine" in table or "step" in table:
        _join_headings(table)
        fill_down(table)


def _is_remark(cells: list[Any]) -> bool:
    given = filled(cells)
    return len(given) == 1 and len(str(given[0]).split()) >= _FEWEST_WORDS_IN_A_REMARK


def _find_job_column(table: Table) -> None:
    """Without a known header, the names are in the one column that stands before all known ones."""
    leading = [at for at in table.spare() if at < min(table.columns.values(), default=0) and not table.grid.is_headless]
    leading = [at for at in leading if not is_blank(table.grid.header[at])] or leading
    is_one_machine = len(set(map(loosely, texts_of(table.peek("machine"))))) == 1
    is_as_released = all(table.claims.get(field, [(99, 0)])[0][0] <= _FIRST_TIERS for field in ("duration", "due"))
    labels = texts_of(table.peek("step"))
    if len(leading) == 1 and not (is_one_machine and is_as_released):
        table.assign("job", leading[0])
        table.source.note(f"took the column {table.header('job')!r} for the jobs' names. {table.headers()}")
    elif (
        "step" in table
        and len(set(labels)) == len(labels)
        and ("after" in table or not is_as_released)
        and (is_one_machine or "after" in table)
    ):
        table.assign("job", table.columns["step"])
    elif is_one_machine or table.grid.sheet.is_headed and table.spare() == []:  # noqa: RUF021
        table.number_the_jobs()
        table.source.note("there is no job column, so the jobs are numbered from 0 in the order of the rows.")
    table.require("job")


def _join_headings(table: Table) -> None:
    """A job's name and dates may have a row of their own, above its steps."""
    jobs, machines, durations = (table.peek(field) for field in ("job", "machine", "duration"))
    headings = {
        at
        for at in range(len(table) - 1)
        if is_blank(jobs[at + 1]) and not is_blank(jobs[at]) and is_blank(machines[at]) and is_blank(durations[at])
    }
    for field in [field for field in ("job", *JOB_FIELDS, "family") if field in table and headings]:
        cells = table.peek(field)
        table.make(field, [cells[at - (at - 1 in headings and is_blank(cell))] for at, cell in enumerate(cells)])
    if headings:
        table.select([at for at in range(len(table)) if at not in headings])


def fill_down(table: Table) -> None:
    """As merged cells leave it when they are saved as text: a name stands only in the first row that it spans."""
    blanks = [at for at, cell in enumerate(table.peek("job")) if at and is_blank(cell)]
    if not blanks:
        return
    table.source.assume("a row without a job's name belongs to the job above it.")
    is_first_only = all(is_blank(cell) for cell in map(table.peek("family").__getitem__, blanks))
    for field in [field for field in ("job", "step", *["family"] * is_first_only) if field in table]:
        cells = list(table.peek(field))
        for at in blanks:
            cells[at] = cells[at - 1] if is_blank(cells[at]) else cells[at]
        table.make(field, cells)


def _job_names(table: Table) -> list[str]:
    """Where names recur, each takes its first spelling."""
    names, first = table.names("job"), dict[str, str]()
    is_one_machine = "due" in table and len(set(map(loosely, set(texts_of(table.peek("machine")))))) == 1
    spellings = {}
    for name in dict.fromkeys(names):
        loose = loosely(name)
        spellings[name] = name if is_one_machine and "step" not in table else first.setdefault(loose, name)
        if spellings[name] != name:
            table.source.note(f"took the job {name!r} in {table.place(names.index(name))} to be {first[loose]!r}.")
        if _TOTAL.fullmatch(loose.rstrip(":")) and len(names) > 1:
            message = f"{name!r} looks like a row of totals. Delete it, or rename the job."
            raise table.error(message, names.index(name), "job")
        if _TOTAL.match(loose):
            place = table.place(names.index(name))
            table.source.note(f"took {name!r} in {place} to be a job. If it is a row of totals, delete it.")
    return [spellings[name] for name in names]


def _choose_step_column(table: Table, rows: dict[str, list[int]]) -> None:
    """Of several, one with numbers goes before one with names, as "Seq" does before "Operation"."""
    spare, machines = {*table.spare(), table.columns.get("step")}, texts_of(table.peek("machine"))
    claims, usable = [column for _, column in table.claims.get("step", ()) if column in spare], []
    if len(claims) == 1 and key_of(table.title(claims[0])) != "order":
        return
    for column in claims:
        labels = table.texts(column)
        is_numbered = all(_places(job, ats, labels, machines) for job, ats in rows.items())
        is_distinct = all(len({labels[at] for at in ats}) == len(ats) for ats in rows.values())
        # Beside a job, an order is more often the customer's.
        if key_of(table.title(column)) != "order" or (is_numbered and is_distinct) or table.claims["step"][0][0] == 0:
            usable.append((not is_numbered, len(usable), column))
    if claims and not usable:
        table.drop("step")
    elif usable and min(usable)[2] != table.columns["step"]:
        table.assign("step", min(usable)[2])
    table.claims.pop("step", None)


def _places(job: str, ats: list[int], labels: list[str], machines: list[str]) -> list[Any]:
    """What each row is sorted by, or nothing if the labels are mere names."""
    if all(PLAIN.fullmatch(labels[at].replace(",", ".")) for at in ats):
        return [Decimal(labels[at].replace(",", ".")) for at in ats]
    found = [match for at in ats if labels[at] != machines[at] and (match := _LABEL.fullmatch(loosely(labels[at])))]
    stems = {key_of(match[1]) for match in found}
    if len(found) < len(ats) or len(stems) > 1:
        return []
    stem = stems.pop()
    if len(stem) > 2 and not stem.endswith(("op", "operation", "step", "task", "stage", "seq", "job", key_of(job))):
        return []  # "Drill 8" need not follow "Drill 5"
    return [(*map(int, re.findall(r"\d+", match[2])), ord(match[3] or "\0")) for match in found]


def _route(table: Table, job: str, ats: list[int], labels: list[str], machines: list[str]) -> Route:
    unlabelled = [at for at in ats if not labels[at]]
    if len(unlabelled) == len(ats):
        return [[at] for at in ats]
    if unlabelled:
        advice = f'Fill it in, or take the rows as they stand with --ignore "{table.header("step")}".'
        raise table.error(f"the cell is empty. {advice}", unlabelled[0], "step")
    places = _places(job, ats, labels, machines)
    steps: dict[Any, list[int]] = {}
    for at, place in zip(ats, places or [loosely(labels[at]) for at in ats], strict=True):
        steps.setdefault(place, []).append(at)
    if places:
        if list(steps) != sorted(steps):
            table.source.assume(f"steps are done in the order of {table.header('step')!r}, not of the rows.")
        return [steps[place] for place in sorted(steps)]
    table.source.assume(f"{table.header('step')!r} has names, so steps are done in the order of the rows.")
    route: Route = []
    for at in ats:
        same = steps[loosely(labels[at])]
        if len({machines[other] for other in same}) == len(same):
            route += [same] * (at == same[0])
        elif route and route[-1][0] in same and all(machines[other] != machines[at] for other in route[-1]):
            route[-1].append(at)
        else:  # work that comes back to the same machine is a step of its own
            route.append([at])
    for step in route:
        if ats.index(step[-1]) - ats.index(step[0]) >= len(step):
            table.source.note(
                f"took the rows of {labels[step[0]]!r} in job {job!r} for one step with a choice of machines. If each "
                f'is to be done, use --ignore "{table.header("step")}".'
            )
            break
    return route
