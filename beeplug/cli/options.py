"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from beeplug.core.errors import InputError

if TYPE_CHECKING:
    from beeplug.problems.base import SchedulingProblem

CHART_SUFFIXES = (".png", ".svg", ".pdf")

Source = Annotated[
    str, Argument(metavar="FILE|NAME", help="A table, a shop, a benchmark file, or a name such as ta41.")
]
Sources = Annotated[
    list[str], Argument(metavar="FILE|NAME...", help="Tables, shops, benchmark files, or names such as ta41.")
]
Instance = Annotated[str | None, Option(help="Which of a file's instances or sheets: a name, or a number from 1.")]
H = Annotated[float | None, Option("--h", help="For sch files: the due date as a share of the total time.")]
Size = Annotated[int | None, Option(help="For wt files: the number of jobs in an instance, if it is in doubt.")]
Kind = Annotated[
    str | None,
    Option(help="The file's format: tanaka, sch, jobshop, taillard, flowshop, fjsp, wtsds, wt or table."),
]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="FIELD=HEADER", help="Use this header for a field. Repeatable."),
]
FreeStart = Annotated[
    bool, Option("--free-start", help="With one due date for all jobs: let the first job start late.")
]
Encoding = Annotated[str | None, Option(help="The text encoding, if it is not UTF-8, UTF-16 or Windows-1252.")]
DecimalMark = Annotated[str | None, Option("--decimal", help="The decimal mark, . or , where it is in doubt.")]
Objectives = Annotated[str | None, Option(help="Such as makespan,flow_time for a front, or 10*tardiness+setup_time.")]
Seconds = Annotated[float | None, Option(help="Stop a run after this many seconds.")]
Evaluations = Annotated[int | None, Option(help="Stop a run after this many evaluations.")]
Iterations = Annotated[int | None, Option(help="Stop a run after this many iterations.")]
Workers = Annotated[int, Option(help="Cores to use.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object instead.")]
_READING = ("instance", "h", "size", "kind", "encoding", "decimal")


def open_problem(source: str, options: dict[str, Any]) -> "SchedulingProblem":
    """`options` are a command's own arguments, by name."""
    from beeplug.problems.locate import find_problem

    columns = dict(_pair(text) for text in options["columns"] or ())
    given = {name: options[name] for name in _READING} | {
        "columns": columns or None,
        "free_start": options["free_start"] or None,
    }
    problem = find_problem(source, **given)
    if names := options.get("objectives"):
        return problem.with_objectives([name.strip() for name in names.split(",")])
    return problem


def _pair(text: str) -> tuple[str, str]:
    field, equals, header = text.partition("=")
    if not equals:
        raise InputError(f"--column must look like FIELD=HEADER, not {text!r}.")
    return field.strip(), header.strip()


def check_outputs(outputs: list[tuple[Path | None, tuple[str, ...]]], inputs: list[str]) -> None:
    """Refuse a path that cannot be written, or that would overwrite an input or another output."""
    from beeplug.core.files import check_writable

    taken = {Path(name).resolve() for name in inputs}
    for path, suffixes in outputs:
        if path is not None:
            if check_writable(path, suffixes).resolve() in taken:
                raise InputError(f"{path} is already an input or an output of this command, and would be overwritten.")
            taken.add(path.resolve())
