"""The options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from beeplug.core.errors import InputError

CHART_SUFFIXES = (".png", ".svg", ".pdf")

Source = Annotated[
    str,
    Argument(
        metavar="FILE|NAME",
        help="A workbook, a table, a folder of CSV files, a saved shop, a benchmark file, or a name such as ta41.",
    ),
]
Sources = Annotated[
    list[str],
    Argument(
        metavar="FILE|NAME...", help="Tables, folders of tables, saved shops, benchmark files, or names such as ta41."
    ),
]
Seconds = Annotated[float | None, Option(help="Stop a run after this many seconds.")]
Evaluations = Annotated[int | None, Option(help="Stop a run after this many evaluations.")]
Iterations = Annotated[int | None, Option(help="Stop a run after this many iterations.")]
Workers = Annotated[int, Option(help="Cores to use.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object instead.")]


def check_outputs(outputs: list[tuple[Path | None, tuple[str, ...]]], inputs: Sequence[str | Path]) -> None:
    """Refuse a path that cannot be written, or that would overwrite an input or another output."""
    from beeplug.core.files import check_writable

    taken = {Path(name).resolve() for name in inputs}
    for path, suffixes in outputs:
        if path is not None:
            if check_writable(path, suffixes).resolve() in taken:
                raise InputError(f"{path} is already an input or an output of this command, and would be overwritten.")
            taken.add(path.resolve())
