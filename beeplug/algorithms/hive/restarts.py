"""Where, how wide and how large the next exploring cloud is."""

import math

from beeplug.algorithms.hive.box import Box
from beeplug.algorithms.hive.cloud import Cloud, usual_size
from beeplug.core.arrays import Genomes
from beeplug.core.rng import Rng
from beeplug.core.sites import Costs, Sites

_WIDE_SPREAD = 0.2
_GROWTH, _MOST_GROWTH = 3, 100
# Trials in small clouds for each one in large clouds.
_SMALL_SHARE = 0.4


class Restarts:
    """As in Hansen's BIPOP-CMA-ES, ever larger clouds see past ripples and small ones try single valleys."""

    def __init__(self, box: Box, sites: Sites) -> None:
        self._box, self._usual = box, usual_size(len(box.genes))
        self._largest = self._usual
        self._small_credit = 0.0
        # That of the last cloud that ended with the record.
        self.pace: Costs | None = None
        # Trials since a cloud last ended with the record.
        self.fruitless = 0
        # The first cloud has the extent of the population, which may be the user's own guess.
        spread = 0.7 * float((sites.x[:, box.genes].std(axis=0) / box.widths).mean())
        centre = sites.best(max(1, len(sites) // 4)).x.mean(axis=0)
        is_telling = len(sites) >= 4 and spread > 1e-12
        self.cloud = Cloud(box, centre, min(spread, 1 / 3) if is_telling else _WIDE_SPREAD, self._usual)
        self._is_first = True

    def restart(self, best: Sites, anywhere: Genomes, bees: int, trials_left: float, rng: Rng) -> None:
        """Replace the cloud. A large one is no larger than can converge in `trials_left`."""
        spent = self.cloud
        if spent.best <= best.cost[0]:
            self.pace, self.fruitless = spent.pace, 0
        else:
            self.fruitless += spent.trials
        if not self._is_first:
            self._small_credit += spent.trials * (_SMALL_SHARE if spent.size > self._usual else -1)
        self._is_first = False
        affordable = trials_left / (12 * (len(self._box.genes) + 5))
        if self._small_credit > 0 or affordable <= self._usual:
            depth, place = rng.uniform(2)
            centre = best.x[0] if place < 0.5 else anywhere
            self.cloud = Cloud(self._box, centre, _WIDE_SPREAD * 10 ** (-1.5 * depth), self._usual)
        else:
            self._largest = min(_GROWTH * max(self._largest, bees // 2), _MOST_GROWTH * self._usual)
            self.cloud = Cloud(self._box, anywhere, _WIDE_SPREAD, math.ceil(min(self._largest, affordable)))

    def forget_costs(self) -> None:
        self.pace = None
        self.cloud.forget_costs()
