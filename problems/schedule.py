"""A schedule is a list of operations."""

from typing import NamedTuple


class Operation(NamedTuple):
    """One step of one job. Indices count from 0; times are in the problem's own units."""

    job: int
    operation: int
    machine: int
    start: float
    end: float


Schedule = list[Operation]
