"""One round of visits, on any free cores, in slices that let it stop for time, for the goal or for Ctrl-C."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony
from beeplug.core.local_search import LocalSearch, Visit
from beeplug.core.rng import Rng
from beeplug.core.scoring import Pacer
from beeplug.core.sites import Sites
from beeplug.core.workers import parallel_map

# The order that a bee starts from, given its number and its random stream.
TakeOff = Callable[[int, Rng], Ints]
# A visit, given that order, its number of moves and the stream.
Begin = Callable[[Ints, int, Rng], Visit]
# At the search's usual rate. The upper limit matters when a visit turns from cheap moves to dear ones.
_FIRST_SLICE_SECONDS, _LONGEST_SLICE_SECONDS = 0.004, 0.06


class _Landing(NamedTuple):
    order: Ints
    moves: int
    seconds: float


class Flight:
    """Each bee has its own random stream and counts in turn, so the number of workers changes nothing."""

    def __init__(self, hive: Colony[Any], search: LocalSearch, take_off: TakeOff, begin: Begin, moves: int) -> None:
        assert hive.model is not None
        self._hive, self._model, self._ledger = hive, hive.model, hive.ledger
        self._search, self._take_off, self._begin, self._moves = search, take_off, begin, moves
        self._goal = float(hive.ledger.goal() * hive.model.scale)
        self._visits: list[Visit] = []
        # Bees that reached the goal. Those after the first of them are called off.
        self._arrived: list[int] = []

    def run(self, count: int) -> Sites:
        """What the bees found, scored and recorded. Some are missing if the run is over."""
        bees = [(bee, self._hive.rng.spawn()) for bee in range(count)]
        self._workers_each = self._hive.task.workers if count == 1 else 1
        try:
            flown = parallel_map(self._fly, bees, self._hive.task.workers)
        except BaseException as error:
            self._arrived.append(-1)
            if isinstance(error, KeyboardInterrupt):
                self._salvage()
            raise
        landings = [landing for bee, landing in enumerate(flown) if landing and self._is_needed(bee)]
        orders = np.array([landing.order for landing in landings])
        found = Sites(orders, self._model.costs(orders))
        landed_by = np.maximum.accumulate([landing.seconds for landing in landings]).tolist()
        for bee, landing in enumerate(landings):
            self._ledger.record(found[bee : bee + 1], landing.moves + 1, landed_by[bee])
        return found

    def _is_needed(self, bee: int) -> bool:
        return bee <= min(self._arrived, default=bee)

    def _fly(self, task: tuple[int, Rng]) -> _Landing | None:
        bee, rng = task
        if not self._is_needed(bee) or (bee > 0 and self._ledger.out_of_time()):
            return None
        visit = self._begin(self._take_off(bee, rng), self._moves, rng)
        visit.workers = self._workers_each
        self._visits.append(visit)
        pacer, left = Pacer(first=1 + int(self._search.rate * _FIRST_SLICE_SECONDS)), self._moves
        while left and visit.best_cost() > self._goal and self._is_needed(bee) and not self._ledger.out_of_time():
            pause = min(pacer.size(), 1 + int(self._search.rate * _LONGEST_SLICE_SECONDS))
            scored = pacer.timed(pause, visit.advance, pause, left, self._goal)
            if not scored:
                break
            left -= scored
        if visit.best_cost() <= self._goal:
            self._arrived.append(bee)
        return _Landing(visit.best_order(), self._moves - left, self._ledger.elapsed())

    def _salvage(self) -> None:
        """Record what the interrupted visits had found. A thread may be in mid-move, so check each order."""
        orders = [visit.best_order().copy() for visit in list(self._visits)]
        whole = np.array([order for order in orders if np.bincount(order).max() == 1])
        if len(whole):
            self._ledger.record(Sites(whole, self._model.costs(whole)), len(whole))
