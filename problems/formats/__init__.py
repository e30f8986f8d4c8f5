"""Reads instances from files."""

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from typing import Any

from beeplug.core.errors import InputError, unknown
from beeplug.core.params import checked
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.formats import benchmarks, flow_shops, grids, job_tables, shops
from beeplug.problems.formats.columns import Vocabulary, find_table
from beeplug.problems.formats.cursor import Cursor, split_lines
from beeplug.problems.formats.recognition import note_other_readings, recognise
from beeplug.problems.formats.text import Source
from beeplug.problems.shop import document
from beeplug.problems.shop.problem import Shop

_READERS: dict[str, Callable[[Cursor], dict[str, benchmarks.Builder]]] = {
    "tanaka": benchmarks.read_tanaka,
    "sch": benchmarks.read_sch,
    "jobshop": benchmarks.read_job_shops,
    "taillard": benchmarks.read_taillard,
    "flowshop": flow_shops.read_flow_shops,
    "fjsp": shops.read_flexible,
    "wtsds": shops.read_cicirello,
    "wt": shops.read_weighted_tardiness,
}
_TABLE_KINDS = ("table", "csv", "tsv", "xlsx", "json")
KINDS = (*_READERS, *_TABLE_KINDS)


def read(
    path: str | PathLike[str],
    instance: int | str | None = None,
    h: float | None = None,
    kind: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    free_start: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    size: int | None = None,
) -> SchedulingProblem:
    """An instance from a table, a benchmark file or a saved Shop. The content decides which, unless `kind` names it.

    `instance` picks one of several in a file, or a sheet, by name or counting from 1. `h` sets the due
    date of an OR-Library sch file, as a share of the total processing time. `size` is the number of jobs
    in each instance of an OR-Library wt file, where that is in doubt.

    For tables, `columns` maps a field to its header, such as {"due": "Ship by"}; `free_start` makes
    equal due dates a CommonDueDate; and `decimal` names the decimal mark where it is in doubt.
    What is ignored or assumed is reported as a ReadWarning.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    source = Source.open(path, encoding)
    text = None if grids.is_workbook(source) else source.text()
    if text is not None and not text.strip():
        raise source.error("the file is empty.")
    vocabulary = Vocabulary(job_tables.SYNONYMS, columns)
    is_json = text is not None and grids.is_json(text)
    is_guess = text is not None and not (kind or columns or is_json)
    if text is not None and is_guess:
        kind = recognise(source, text, vocabulary.score) if size is None else "wt"
    if h is not None and kind != "sch":
        raise source.error("h applies only to OR-Library's sch files, and this is not one.")
    if size is not None and kind != "wt":
        raise source.error("size applies only to OR-Library's wt files, and this is not one.")
    saved = grids.parse_json(source, text) if text and is_json and f'"{document.FORMAT}"' in text else None
    is_benchmark = text is not None and kind in _READERS
    if free_start and kind != "sch" and (is_benchmark or document.is_shop(saved)):
        raise source.error("a free start applies only to a table with one due date for all jobs.")
    if text is not None and not is_benchmark and str(instance) not in ("None", "1"):
        raise source.error(f"it holds one table, so there is no instance {instance}.")
    build: Callable[[], SchedulingProblem]
    if text is not None and kind in _READERS:
        reader = _READERS[kind]
        if size is not None:
            reader = partial(shops.read_weighted_tardiness, size=checked("size", size, int, 1))
        build = partial(benchmarks.build_chosen, reader(Cursor(source, split_lines(text))), instance, h)
    elif document.is_shop(saved):
        build = partial(_saved_shop, saved, source)
    else:
        table, unread = find_table(source, text, vocabulary, instance, decimal)
        if table is None:
            raise source.error(
                "the format is not recognised. A table needs a header with job, duration and due, or with job, "
                "machine and duration; --column FIELD=HEADER maps other headers."
            )
        if unread:
            source.note(f"ignored the keys {', '.join(map(repr, unread))}: not part of this model.")
        build = job_tables.problem_from(table, free_start)
    try:
        problem = build()
    except InputError as error:
        raise source.error(str(error)) from None
    if is_guess and kind == "jobshop":
        note_other_readings(source, problem)
    return problem


def _saved_shop(saved: Any, source: Source) -> Shop:
    return Shop(**document.shop_arguments(saved), name=saved.get("name") or source.path.stem)
