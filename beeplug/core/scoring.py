"""Scores batches in this process, in slices short enough for time limits and Ctrl-C."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from beeplug.core.arrays import Floats, Genomes
from beeplug.core.compiler import clock
from beeplug.core.ledger import Ledger
from beeplug.core.sites import Sites
from beeplug.core.workers import parallel_map

T = TypeVar("T")
SLICE_SECONDS = 0.03
# Below this, handing rows to another thread costs more than it saves.
_SECONDS_WORTH_SHARING = 0.001


class Pacer:
    """Learns how many units of work fit in a slice."""

    def __init__(self, first: int = 1) -> None:
        self.seconds_per_unit = SLICE_SECONDS / first

    def size(self) -> int:
        return max(1, round(SLICE_SECONDS / self.seconds_per_unit))

    def timed(self, units: int, work: Callable[..., T], *arguments: Any) -> T:
        began = clock()
        outcome = work(*arguments)
        self.seconds_per_unit = max(clock() - began, 1e-7) / units
        return outcome


class Scorer:
    """Calls `costs` on as many rows at a time as fit a slice, and stops early when time runs out."""

    def __init__(self, costs: Callable[[Genomes], Floats], workers: int = 1) -> None:
        self._costs = costs
        self._workers = workers
        self._pacer = Pacer()

    def __call__(self, x: Genomes, ledger: Ledger) -> Sites:
        parts, done = [], 0
        while done < len(x) and not (done and ledger.out_of_time()):
            rows = x[done : done + self._pacer.size()]
            shared = self._workers > 1 and len(rows) * self._pacer.seconds_per_unit > _SECONDS_WORTH_SHARING
            parts.append(self._pacer.timed(len(rows), self._shared_costs if shared else self._costs, rows))
            done += len(rows)
        return Sites(x[:done], parts[0] if len(parts) == 1 else np.concatenate(parts))

    def _shared_costs(self, x: Genomes) -> Floats:
        shares = np.array_split(x, min(len(x), self._workers))
        return np.concatenate(parallel_map(self._costs, shares, self._workers))
