"""Reads instances from files."""

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike

from beeplug.core.errors import InputError, unknown
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.formats import benchmarks, grids, job_tables
from beeplug.problems.formats.columns import Vocabulary, find_table
from beeplug.problems.formats.text import Source

_TABLE_KINDS = ("table", "csv", "tsv", "xlsx", "json")
KINDS = (*benchmarks.READERS, *_TABLE_KINDS)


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
) -> SchedulingProblem:
    """An instance from a table or a benchmark file. The content decides which, unless `kind` names it.

    `instance` picks one of several in a file, or a sheet, by name or counting from 1. `h` sets the due
    date of an OR-Library sch file, as a share of the total processing time.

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
    if text is not None and kind not in _TABLE_KINDS and not grids.is_json(text):
        kind = kind or (
            None if columns else benchmarks.recognise(benchmarks.split_lines(text[:2_000_000]), vocabulary.score)
        )
    if h is not None and kind != "sch":
        raise source.error("h applies only to OR-Library's sch files, and this is not one.")
    build: Callable[[], SchedulingProblem]
    if text is not None and kind in benchmarks.READERS:
        if free_start and kind != "sch":
            raise source.error("a free start applies only to a table with one due date for all jobs.")
        builders = benchmarks.READERS[kind](benchmarks.Cursor(source, benchmarks.split_lines(text)))
        build = partial(benchmarks.build_chosen, builders, instance, h)
    else:
        if text is not None and str(instance) not in ("None", "1"):
            raise source.error(f"it holds one table, so there is no instance {instance}.")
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
        return build()
    except InputError as error:
        raise source.error(str(error)) from None
