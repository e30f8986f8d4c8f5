"""Reads instances from files."""

from os import PathLike

from beeplug.core.errors import InputError, unknown
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.formats import benchmarks
from beeplug.problems.formats.text import Source


def read(
    path: str | PathLike[str],
    instance: int | str | None = None,
    h: float | None = None,
    kind: str | None = None,
    *,
    encoding: str | None = None,
) -> SchedulingProblem:
    """An instance from a file. The format is recognised from the content, unless `kind` names it.

    `instance` picks one of several in a file, by name or counting from 1. `h` sets the due date of
    an OR-Library sch file, as a share of the total processing time.
    """
    if kind is not None and kind not in benchmarks.READERS:
        raise InputError(unknown("kind", kind, benchmarks.READERS))
    source = Source.open(path, encoding)
    lines = benchmarks.split_lines(source.text())
    if not lines:
        raise source.error("the file is empty.")
    kind = kind or benchmarks.recognise(lines)
    if kind is None:
        raise source.error("the format is not recognised.")
    if h is not None and kind != "sch":
        raise source.error("h applies only to OR-Library's sch files, and this is not one.")
    builders = benchmarks.READERS[kind](benchmarks.Cursor(source, lines))
    try:
        return benchmarks.choose(builders, instance)(h)
    except InputError as error:
        raise source.error(str(error)) from None
