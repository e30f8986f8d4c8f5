"""Tables with several steps in a row: a column for each machine, pairs of machine and time, or lists in cells."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from beeplug.problems.formats.sheets.sheet import filled, is_blank
from beeplug.problems.formats.tables.headers import stem_of
from beeplug.problems.formats.tables.routes import fill_down
from beeplug.problems.formats.tables.table import Table, texts_of
from beeplug.problems.formats.tables.vocabulary import BRACKETS, HINTS, key_of, rule_in, words_of
from beeplug.problems.formats.values.durations import SHORT_UNITS, written_span
from beeplug.problems.formats.values.names import ARROW, as_text, is_nothing, listed, loosely, some
from beeplug.problems.formats.values.numerals import is_number

_STEP_WORDS = {"o", "op", "operation", "step", "task", "stage", "st", "nd", "rd", "th", "of", "for", "on"}
_LETTERS = {"m": "machine", "t": "duration", "d": "duration"}
_PAIR = re.compile(r"\(\s*'?([^(),']+)'?\s*,\s*([\d.]+)\s*\)|(\w[\w .]*?)\s*(?:\(\s*([\d.,:]+)\s*\)|[:=]\s*([\d.]+))")
_TIME_WORDS = re.compile(
    r"(?i)(?<![^\W_])(proc(essing|ess)?|run|time|duration|on|at|in|hours|hrs|min|minutes)(?![^\W_])"
)
_CANNOT = ("x", "inf", "\N{INFINITY}")

# One way to do a step: by field, a cell and the column that it came from.
Option = dict[str, tuple[Any, int]]


def find_layout(table: Table, shape: str | None, machines: set[str]) -> Callable[[], None] | None:
    """What gives the table a row for each step and machine, if it has none yet. `machines` are listed elsewhere."""
    if pairs := _paired_columns(table):
        return partial(_unfold_pairs, table, shape, pairs)
    if "duration" not in table and (columns := _columns_of_pairs(table)):
        return partial(_unfold_cells, table, shape, columns)
    if columns := _machine_columns(table, shape, machines):
        return partial(_unfold_machines, table, shape, columns)
    if "duration" in table and (column := _column_of_lists(table)) is not None:
        return partial(_unfold_lists, table, shape, column)
    return None


def holds_times(cells: list[Any]) -> bool:
    """Most do, so that one slip is reported as a slip."""
    given = [cell for cell in cells[:100] if not _is_absent(cell)]
    return sum(is_number(cell) or bool(written_span(cell, len)) for cell in given) > len(given) / 2  # type: ignore[arg-type]


def _is_absent(cell: Any) -> bool:
    return is_nothing(cell) or (isinstance(cell, str) and cell.strip().lower() in _CANNOT)


def _paired_columns(table: Table) -> dict[str, list[int]]:
    """By field, its columns in "Machine 1, Time 1, Machine 2, Time 2", or the same without numbers."""
    found: dict[str, list[int]] = {}
    for column in sorted(set(range(len(table.grid.header))) - table.ignored):
        words = words_of(BRACKETS.sub("", table.title(column)))
        core = " ".join(word for word in words if not word.isdecimal() and word not in _STEP_WORDS)
        is_numbered = any(map(str.isdecimal, words))
        meanings = [*([_LETTERS[core]] if is_numbered and core in _LETTERS else ()), *table.vocabulary.meanings(core)]
        if is_numbered and not core and not words[0].isdecimal():
            meanings = ["numbered step"]
        found.setdefault("".join(meanings[:1]), []).append(column)
    machines, durations = found.get("machine") or found.get("numbered step", []), found.get("duration", [])
    stems = [{stem_of(table.title(at)) or key_of(table.title(at)) for at in ats} for ats in (machines, durations)]
    if (
        len(machines) != len(durations)
        or len(machines) < 2
        or any(len(alike) > 1 + (len(machines) > 3) for alike in stems)
    ):
        return {}
    extras = {
        field: found[field] for field in ("setup", "wait", "family") if len(found.get(field, ())) == len(machines)
    }
    return {"machine": machines, "duration": durations, **extras}


def _unfold_pairs(table: Table, shape: str | None, pairs: dict[str, list[int]]) -> None:
    cells = {column: table.column(column) for columns in pairs.values() for column in columns}
    options = [
        [
            {field: (cells[columns[step]][at], columns[step]) for field, columns in pairs.items()}
            for step, (machine, duration) in enumerate(zip(pairs["machine"], pairs["duration"], strict=True))
            if not (
                is_nothing(cells[machine][at]) and (is_nothing(cells[duration][at]) or cells[duration][at] in (0, "0"))
            )
        ]
        for at in range(len(table))
    ]
    _spread_options(table, shape, options, list(cells))


def _pairs_in(cell: Any) -> list[tuple[str, str]]:
    """From "Saw (3), Drill (2)", "M1:3|M2:5" or "[(0, 3), (1, 2)]"."""
    text = cell.replace("'", "").replace('"', "") if isinstance(cell, str) else ""
    if re.search(r"\w", _PAIR.sub("", text)) or written_span(cell, len):  # type: ignore[arg-type]
        return []
    return [(found[1] or found[3], found[2] or found[4] or found[5]) for found in _PAIR.finditer(text)]


def _columns_of_pairs(table: Table) -> list[int]:
    columns = sorted({*table.spare(), *(table.columns[one] for one in ("machine", "place", "step") if one in table)})
    return [at for at in columns if all(is_nothing(cell) or _pairs_in(cell) for cell in table.column(at))]


def _unfold_cells(table: Table, shape: str | None, columns: list[int]) -> None:
    cells = {column: table.column(column) for column in columns}
    steps = [
        [
            [{"machine": (machine, column), "duration": (time, column)} for machine, time in pairs]
            for column in columns
            if (pairs := _pairs_in(cells[column][at]))
        ]
        for at in range(len(table))
    ]
    if len(columns) > 1:
        _prepare(table, columns)
        spread(table, steps)
    else:
        options = [row[0] if row else [] for row in steps]
        _spread_options(table, _shape_of_lists(table, shape, columns[0]), options, columns)


def _column_of_lists(table: Table) -> int | None:
    """The one that lists a machine for each of the times that a cell lists."""
    times = texts_of(table.peek("duration"))
    counts = {text: len(listed(text)) for text in set(times)}
    for field in ("machine", "place", "step") if max(counts.values()) > 1 else ():
        cells = [
            (names, text) for names, text in zip(texts_of(table.peek(field)), times, strict=True) if counts[text] > 1
        ]
        fits = [len(_route_in(names)) == counts[text] for names, text in cells]
        # "3,5" is two times only where a comma is no decimal mark, and every such cell stands beside two machines.
        if all(is_number(text) for _, text in cells):
            fits = [all(fits) and table.likely_mark == "." and not any(re.search("[/|]", names) for names, _ in cells)]
        if any(fits) and field in table.columns:
            return table.columns[field]
    return None


def _route_in(text: str) -> list[str]:
    """A route may also be written "2-1-3" or "2 1 3"."""
    parts = listed(text)
    return parts if len(parts) > 1 or not re.fullmatch(r"\w{1,3}([- ]+\w{1,3})+", text) else re.split("[- ]+", text)


def _unfold_lists(table: Table, shape: str | None, column: int) -> None:
    options, timed = [], table.columns["duration"]
    for at, (names, times) in enumerate(zip(table.texts(column), table.texts(timed), strict=True)):
        machines = _route_in(names)
        durations = listed(times) if len(machines) > 1 or not is_number(times) else [times]
        durations *= len(machines) if len(durations) == 1 and not ARROW.search(names) else 1
        if len(machines) != len(durations):
            raise table.error(f"it lists {len(durations)} times for {len(machines)} machines.", at, "duration")
        pairs = zip(machines, durations, strict=True)
        options.append([{"machine": (name, column), "duration": (time, timed)} for name, time in pairs])
    _spread_options(table, _shape_of_lists(table, shape, column), options, [column, timed])


def _shape_of_lists(table: Table, shape: str | None, column: int) -> str | None:
    """Whether a cell's machines are a route or a choice."""
    texts, words = table.texts(column), set(words_of(table.title(column)))
    if shape or _has_a_row_for_each_step(table, [column]):
        return shape
    if any(map(ARROW.search, texts)) or words & {"route", "routing", "sequence", "order", "operations", "steps"}:
        return "jobshop"
    if any(re.search(r"[/|]| or ", text) for text in texts) or rule_in(table.title(column)) == "a choice of machines":
        return "parallel"
    raise table.source.error(
        f"the column {table.title(column)!r} lists machines, each with its time. Use --kind jobshop if a job visits "
        "them in turn, or --kind parallel if it needs only one of them."
    )


def _machine_columns(table: Table, shape: str | None, machines: set[str]) -> list[int]:
    """The columns that each hold one machine's times."""
    claims = [column for _, column in table.claims.get("duration", ())]
    if len(claims) > 1 and "machine" not in table and all(_machine_name(table, at) != table.title(at) for at in claims):
        return sorted(claims)  # "Time (saw)", "Time (drill)"
    is_total = "duration" in table and "total" in words_of(table.header("duration"))
    if "machine" in table or ("duration" in table and not is_total) or (table.grid.is_headless and not shape):
        return []
    is_open = [at for at in range(table.width) if at not in table.ignored and at not in _named_fields(table)]
    timed = [at for at in is_open if holds_times(table.column(at)) and not _is_label(table, at)]
    known = [at for at in timed if loosely(_machine_name(table, at)) in set(map(loosely, machines))]
    timed = [at for at in timed if not {"total", "sum"} & {*words_of(table.title(at))} and not rule_in(table.title(at))]
    stem, count = max(Counter(stem_of(table.title(at)) for at in timed).items(), key=_series_size, default=(None, 0))
    if len(known) > 1:
        return known
    if stem is not None and count > 1:
        return [at for at in timed if stem_of(table.title(at)) == stem or _names_a_process(table.title(at))]
    is_evident = any(_names_a_process(table.title(at)) for at in timed) or "".join(map(table.title, timed)).startswith(
        "AB"
    )
    return timed if len(timed) > 1 and (shape or is_evident) else []


def _named_fields(table: Table) -> set[int]:
    """Machines called A, B, C, D include no due date."""
    is_lettered = any(table.is_called(at, "C") for at in range(table.width))
    return {at for at in table.columns.values() if not (is_lettered and len(table.title(at)) == 1)}


def _series_size(series: tuple[str | None, int]) -> int:
    return 0 if series[0] is None else series[1]


def _names_a_process(title: str) -> bool:
    return any(word.startswith(tuple(HINTS["processes"])) for word in words_of(title))


def _is_label(table: Table, column: int) -> bool:
    """A first column that counts the jobs, under a header unlike the next."""
    if column or "job" in table or table.grid.is_headless:
        return False
    counts = ([str(at + first) for at in range(len(table))] for first in (0, 1))
    is_alike = stem_of(table.title(0)) is not None and stem_of(table.title(0)) == stem_of(table.title(1))
    return is_blank(table.grid.header[0]) or (table.texts(0) in counts and not is_alike)


def _machine_name(table: Table, column: int) -> str:
    """The header without its unit, or words such as "time on"."""
    title = table.title(column)
    text = BRACKETS.sub(lambda found: "" if key_of(found[1]) in SHORT_UNITS else f" {found[1]}", title)
    return " ".join(_TIME_WORDS.sub("", text).split()).strip("_-: ") or title


def _unfold_machines(table: Table, shape: str | None, columns: list[int]) -> None:
    names, cells = {at: _machine_name(table, at) for at in columns}, {at: table.column(at) for at in columns}
    is_choice = shape == "parallel" or _has_a_row_for_each_step(table, columns)
    if is_choice and any(as_text(cell) == "0" for column in cells.values() for cell in column):
        table.source.assume("a time of 0 means that the machine cannot do the step.")
    visits = None if is_choice else _routes_among(table, names)
    options = [
        [
            {"machine": (names[column], column), "duration": (cell, column)}
            for column in (visits[at] if visits else columns)
            if not _is_absent(cell := cells[column][at]) and not (is_choice and as_text(cell) == "0")
        ]
        for at in range(len(table))
    ]
    if not (is_choice or shape or visits):
        table.source.note(
            f"took the columns {some(list(map(table.title, columns)))} for machines that each job passes from left to "
            "right. If a job needs only one of them, use --kind parallel."
        )
    table.is_flow = not (is_choice or visits) and shape != "jobshop"
    _spread_options(table, shape, options, columns)


def _routes_among(table: Table, names: dict[int, str]) -> list[list[int]] | None:
    """For each row, the machines' columns in the order in which a cell such as "M2-M1" or "2-1" lists them."""
    known = {key: column for column, name in names.items() for key in (*words_of(name)[-1:], key_of(name))}
    for field in [field for field in ("place", "step") if field in table.columns]:
        routes = [[known.get(key_of(name), -1) for name in _route_in(text)] for text in texts_of(table.peek(field))]
        if max(map(len, routes)) > 1 and all(-1 not in route for route in routes):
            table.parts[table.columns[field]] = "route"
            table.drop(field)
            return routes
    return None


def _has_a_row_for_each_step(table: Table, unfolded: list[int]) -> bool:
    jobs = texts_of(table.peek("job"))
    is_nested = "step" in table and table.is_implied(table.columns["step"])
    has_steps = "step" in table and table.columns["step"] not in unfolded
    return has_steps and (is_nested or len(set(filled(jobs))) < len(jobs) or len(set(table.peek("step"))) == 1)


def _prepare(table: Table, unfolded: list[int]) -> None:
    """Before one row becomes several: a job column, and no field left on the unfolded columns."""
    for field in [field for field, column in table.columns.items() if column in unfolded]:
        table.drop(field)
    table.drop("duration")
    if "job" not in table:
        first = min([*table.spare(), *unfolded])
        if first in unfolded:
            table.number_the_jobs()
        else:
            table.assign("job", first)


def _spread_options(table: Table, shape: str | None, options: list[list[Option]], columns: list[int]) -> None:
    """A row's options are one step's alternatives, or else a route."""
    is_stepwise = _has_a_row_for_each_step(table, columns)
    _prepare(table, columns)
    if is_stepwise:
        fill_down(table)
    is_choice = is_stepwise or shape == "parallel"
    spread(table, [[row] if is_choice and row else [[option] for option in row] for row in options], is_stepwise)


def spread(table: Table, rows: list[list[list[Option]]], keeps_steps: bool = False) -> None:
    """Give the table a row for each option. `rows` has, for each row that it has now, its steps' options."""
    firsts: dict[str, int] = {}
    for at, (job, steps) in enumerate(zip(table.names("job"), rows, strict=True)):
        if not steps:
            raise table.error(f"job {job!r} has no machine with a time.", at)
        if not keeps_steps and firsts.setdefault(job, at) != at:
            message = f"duplicate job {job!r}: it is also in {table.place(firsts[job])}."
            raise table.error(f"{message} If these are its steps, number them in a column headed step.", at, "job")
    flat = [(at, step, one) for at, steps in enumerate(rows) for step, options in enumerate(steps) for one in options]
    table.select([at for at, _, _ in flat])
    for field in flat[0][2]:
        table.make(field, [one[field][0] for *_, one in flat], [one[field][1] for *_, one in flat])
    if not keeps_steps:
        table.drop("step")
        table.make("step", [step for _, step, _ in flat])
