"""What a shop is described with. These hold data only: Shop checks it, where it can name the job or machine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Step:
    """Work on one of `machines`, which maps each machine that can do it to its duration there.

    `family` decides the set-ups. `wait` is clock time after the step, before anything that follows it.
    With `pause=False` it cannot span closed time. `start` fixes it, on its one machine.
    """

    machines: Mapping[Any, Any]
    family: Any = None
    wait: float = 0
    pause: bool = True
    start: float | None = None


@dataclass(frozen=True, slots=True)
class Job:
    """Steps in order. The first starts no sooner than `release`, and once the jobs named in `after` are done.

    Each unit of time that the last one ends after `due` costs `tardy_weight`, and each before it `early_weight`.
    """

    name: Any
    steps: Sequence[Step]
    release: float = 0
    due: float | None = None
    tardy_weight: float = 1
    early_weight: float = 0
    after: Sequence[Any] = ()


@dataclass(frozen=True, slots=True)
class Machine:
    """Open within `shifts`, which repeat every `period`, except in `closed`. Both list (from, to) pairs.

    `setups` maps (from family, to family) to the open time needed between two steps in a row.
    `family` is what the machine is set up for at time 0.
    """

    name: Any
    shifts: Sequence[tuple[float, float]] = ()
    period: float | None = None
    closed: Sequence[tuple[float, float]] = ()
    setups: Mapping[tuple[Any, Any], Any] = field(default_factory=dict)
    family: Any = None
