"""What a problem with a compiled cost offers to the algorithms."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numba import types

from beeplug.core.arrays import Bools, Floats, Ints
from beeplug.core.compiler import kernel, typed
from beeplug.core.local_search import LocalSearch
from beeplug.core.rng import Rng

# cost(table, order): the table holds the instance, and scratch rows that the function may overwrite.
CostFunction = Callable[[Ints, Ints], float]
INT_ROWS = types.int64[:, ::1]
COST_FUNCTION = types.FunctionType(types.float64(INT_ROWS, types.int64[::1]))


class Model(ABC):
    """A compiled cost over permutations. Everything but `functions` is optional."""

    # Processing times by job, on one machine.
    processing: Ints | None = None

    def __init__(self, table: Ints, scale: int = 1) -> None:
        self.table = table
        # Kernels count in whole units; `scale` of them make one unit of the user's cost.
        self.scale = scale

    @abstractmethod
    def functions(self) -> tuple[CostFunction, ...]:
        """One kernel per objective."""

    def costs(self, orders: Ints) -> Floats:
        """A cost for each order, or a row of them for several objectives."""
        functions = self.functions()
        score = typed(_score_all, (COST_FUNCTION, INT_ROWS, INT_ROWS, types.float64[::1]))
        costs = np.empty((len(functions), len(orders)))
        for function, out in zip(functions, costs, strict=True):
            score(function, self.table.copy(), orders, out)
        costs /= self.scale
        return costs[0] if len(functions) == 1 else costs.T

    def construct(self, rng: Rng) -> Ints | None:
        """A random order, biased towards jobs that are cheap where they are placed."""
        return None

    def reorder_triples(self, orders: Ints, costs: Floats, passes: int, limit: int) -> int | None:
        """3-swap passes by incremental costs, in place. Returns the moves scored, at most `limit`."""
        return None

    def early_jobs(self, orders: Ints) -> Bools | None:
        """By position in each order, whether the job there ends by its due date."""
        return None

    def lower_bound(self) -> float | None:
        """A cost that no solution can beat."""
        return None

    def local_search(self) -> LocalSearch | None:
        """The problem's own search, for Hive."""
        return None


@kernel
def _score_all(cost: CostFunction, table: Ints, orders: Ints, out: Floats) -> None:
    for row in range(len(orders)):
        out[row] = cost(table, orders[row])
