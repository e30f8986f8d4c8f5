"""Scores batches in this process, in slices short enough for time limits and Ctrl-C."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from beeplug.core.arrays import Floats, Genomes
from beeplug.core.compiler import clock
from beeplug.core.ledger import Ledger
from beeplug.core.sites import Sites
from beeplug.core.workers import parallel_map

SLICE_SECONDS = 0.03
# Below this, handing rows to another thread costs more than it saves.
_SECONDS_WORTH_SHARING = 0.001


class Pacer:
    """Learns how many units of work fit in a slice."""

    def __init__(self, first: int = 1) -> None:
        self.seconds_per_unit = SLICE_SECONDS / first

    def size(self) -> int:
        return max(1, round(SLICE_SECONDS / self.seconds_per_unit))

    @contextmanager
    def timing(self, units: int) -> Iterator[None]:
        began = clock()
        yield
        self.seconds_per_unit = max(clock() - began, 1e-7) / units


class Scorer:
    """Calls `costs` on as many rows at a time as fit a slice, and stops early when time runs out."""

    def __init__(self, costs: Callable[[Genomes], Floats], workers: int = 1) -> None:
        self._costs = costs
        self._workers = workers
        self._pacer = Pacer()

    def __call__(self, x: Genomes, ledger: Ledger) -> Sites:
        parts = [self._score_slice(x)]
        done = len(parts[0])
        while done < len(x) and not ledger.out_of_time():
            parts.append(self._score_slice(x[done:]))
            done += len(parts[-1])
        return Sites(x[:done], parts[0] if len(parts) == 1 else np.concatenate(parts))

    def _score_slice(self, x: Genomes) -> Floats:
        x = x[: self._pacer.size()]
        with self._pacer.timing(len(x)):
            if self._workers > 1 and len(x) * self._pacer.seconds_per_unit > _SECONDS_WORTH_SHARING:
                shares = np.array_split(x, min(len(x), self._workers))
                return np.concatenate(parallel_map(self._costs, shares, self._workers))
            return self._costs(x)
