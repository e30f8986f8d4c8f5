"""A column of times for each machine."""

import re
from collections import Counter

from beeplug.problems.formats.sheets.sheet import is_blank
from beeplug.problems.formats.tables.headers import stem_of
from beeplug.problems.formats.tables.layouts.spreading import (
    Option,
    has_a_row_for_each_step,
    holds_times,
    in_number_order,
    is_absent,
    route_in,
    spread_options,
)
from beeplug.problems.formats.tables.table import Table, texts_of
from beeplug.problems.formats.tables.vocabulary import BRACKETS, HINTS, key_of, rule_in, words_of
from beeplug.problems.formats.values.durations import SHORT_UNITS
from beeplug.problems.formats.values.names import as_text, listed, loosely, some

_OR_ONE = "If a job needs only one of them, use --kind parallel."
_TIME_WORDS = re.compile(
    r"(?i)(?<![^\W_])(proc(essing|ess)?|run|time|duration|on|at|in|hours|hrs|min|minutes)(?![^\W_])"
)


def machine_columns(table: Table, shape: str | None, machines: set[str]) -> list[int]:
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
    timed = [at for at in timed if not _is_other_number(table.title(at))]
    stem, count = max(Counter(stem_of(table.title(at)) for at in timed).items(), key=_series_size, default=(None, 0))
    if len(known) > 1:
        return known
    if stem is not None and count > 1:
        return [at for at in timed if stem_of(table.title(at)) == stem or _names_a_process(table.title(at))]
    is_evident = any(_names_a_process(table.title(at)) for at in timed) or "".join(map(table.title, timed)).startswith(
        "AB"
    )
    return timed if len(timed) > 1 and (shape or is_evident) else []


def _is_other_number(title: str) -> bool:
    words = set(words_of(title))
    is_measured = any(key_of(inside) in HINTS["measures"] for inside in BRACKETS.findall(title))
    is_amount = is_measured or bool(words & HINTS["other_numbers"] or set(title) & set("$€£¥%"))
    # A series such as "Week 1", "Week 2" is the table's body, whatever its name.
    return bool(words & {"total", "sum"} or rule_in(title)) or (is_amount and stem_of(title) is None)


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


def unfold_machines(table: Table, shape: str | None, columns: list[int]) -> None:
    columns = in_number_order(table, columns)
    names, cells = {at: _machine_name(table, at) for at in columns}, {at: table.column(at) for at in columns}
    is_choice = shape == "parallel" or has_a_row_for_each_step(table, columns)
    if is_choice and any(as_text(cell) == "0" for column in cells.values() for cell in column):
        table.source.assume("a time of 0 means that the machine cannot do the step.")
    visits = None if is_choice else _routes_among(table, names)
    options = [
        [
            {"machine": (names[column], column), "duration": (cell, column)}
            for column in (visits[at] if visits else columns)
            if not is_absent(cell := cells[column][at]) and not (is_choice and as_text(cell) == "0")
        ]
        for at in range(len(table))
    ]
    if not (is_choice or shape or visits):
        table.source.note(
            f"took the columns {some(list(map(table.title, columns)))} for machines that each job passes in that "
            f"order. {_OR_ONE}"
        )
    table.is_flow = not (is_choice or visits) and shape != "jobshop"
    spread_options(table, shape, options, columns)


def _routes_among(table: Table, names: dict[int, str]) -> list[list[int]] | None:
    """For each row, the machines' columns in the order in which a cell such as "M2-M1" or "2-1" lists them."""
    known = {key: column for column, name in names.items() for key in (*words_of(name)[-1:], key_of(name))}
    for field in [field for field in ("place", "step") if field in table.columns]:
        routes = [[known.get(key_of(name), -1) for name in route_in(text)] for text in texts_of(table.peek(field))]
        if max(map(len, routes)) > 1 and all(-1 not in route for route in routes):
            table.parts[table.columns[field]] = "route"
            table.drop(field)
            return routes
    return None


def lists_times(table: Table) -> bool:
    """Whether each cell lists a time for each machine, as JSON's [3, 2] does."""
    return all(text.startswith("[") for text in texts_of(table.peek("duration")))


def unfold_times(table: Table, shape: str | None) -> None:
    column = table.columns["duration"]
    options: list[list[Option]] = [
        [{"machine": (at + 1, column), "duration": (time, column)} for at, time in enumerate(listed(text))]
        for text in table.texts(column)
    ]
    table.is_flow = shape in (None, "flowshop") and not has_a_row_for_each_step(table, [column])
    if table.is_flow and not shape:
        table.source.note(f"took each list of times for machines 1, 2 and so on, which a job passes in turn. {_OR_ONE}")
    spread_options(table, shape, options, [column])
