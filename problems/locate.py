"""A problem from one word, as the command line takes it."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from beeplug.core.errors import InputError
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.formats import adjusted, read
from beeplug.problems.generators import PUBLIC_NAMES, load


def find_problem(source: str | PathLike[str], **options: Any) -> SchedulingProblem:
    """The file at `source` if there is one, with read()'s options; else the public instance of that name."""
    options = {name: value for name, value in options.items() if value is not None}
    if Path(source).exists():
        return read(source, **options)
    if not re.fullmatch(r"(ta|sch)\d[\w.-]*(?<![a-z])", str(source).lower()):
        raise InputError(f"{source} is neither a file nor a public instance. Those are {PUBLIC_NAMES}.")
    if for_files := [name for name in options if name not in ("idle", "now", "objectives")]:
        raise InputError(f"{source} is a public instance's name, and {' and '.join(for_files)} applies only to a file.")
    return adjusted(load(str(source)), **options)
