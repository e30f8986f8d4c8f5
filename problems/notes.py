"""What a reader made of its input, and the warnings for input that is not taken exactly as it stands."""

from dataclasses import dataclass, field
from pathlib import Path


class ReadWarning(UserWarning):
    """A file or a shop was read, but something in it was ignored or assumed."""


class ConstraintWarning(ReadWarning):
    """The input seems to hold a rule that the model cannot honour, so its plans may not be fit to run."""


@dataclass(frozen=True)
class TableReading:
    """`columns` has the part that each header played."""

    name: str
    role: str
    columns: dict[str, str]


@dataclass
class Reading:
    """How a problem came from its files. While anything is `unhonoured`, no plan is called optimal."""

    files: list[Path] = field(default_factory=list)
    tables: list[TableReading] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    unhonoured: list[str] = field(default_factory=list)
