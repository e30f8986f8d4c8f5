"""Foraging on a black box: a generation is one batch, in which each bee makes one trial."""

import math
from typing import Any

from beeplug.algorithms.hive.box import Box
from beeplug.algorithms.hive.breeding import Breeding
from beeplug.algorithms.hive.cloud import usual_size
from beeplug.algorithms.hive.elite import admit
from beeplug.algorithms.hive.foraging import Foraging
from beeplug.algorithms.hive.parties import Parties
from beeplug.algorithms.hive.party import Search
from beeplug.algorithms.hive.season import is_broad
from beeplug.algorithms.hive.tactics import open_encoding
from beeplug.core.arrays import Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.ledger import Budget
from beeplug.core.spaces import Reals, Space

# As in pymoo's GA, so that a number of generations costs the same.
_USUAL_SITES = 100
_DEFAULT_EVALUATIONS, _DEFAULT_STALL_EVALUATIONS = 30_000, 10_000


class TrialForaging(Foraging):
    """The population holds the best different sites found. The search, and any restart of it, works behind that."""

    _search: Search

    def default_budget(self, hive: Colony[Any]) -> Budget:
        bees = _bees(hive, _sites(hive, Budget(evaluations=_DEFAULT_EVALUATIONS)))
        return Budget(evaluations=_DEFAULT_EVALUATIONS, stall=max(100, math.ceil(_DEFAULT_STALL_EVALUATIONS / bees)))

    def found_colony(self, hive: Colony[Any]) -> Phase[None]:
        count = _sites(hive, hive.ledger.budget)
        hive.sites = (yield from hive.populate(count)).best(count)
        self._begin(hive)

    def forage(self, hive: Colony[Any]) -> Phase[None]:
        found = yield self._search.propose(_bees(hive, len(hive.sites)), hive.rng)
        self._search.learn(found)
        hive.sites = admit(hive.space, found, hive.sites)

    def scout(self, hive: Colony[Any]) -> Phase[None]:
        yield from ()  # a phase, though its scouts fly with the next batch
        self._search.scout(hive.ledger, hive.rng)

    def take_up(self, hive: Colony[Any], origins: Ints, same_costs: bool) -> None:
        if (origins >= 0).any():
            self._search.take_up(hive.sites, same_costs)
        else:
            self._begin(hive)

    def _begin(self, hive: Colony[Any]) -> None:
        box = _box(hive.space)
        self._search = Parties(hive.space, box, hive.sites) if box else Breeding(hive.space, hive.sites)


def _box(space: Space) -> Box | None:
    """None unless the genes are numbers that Hive may set freely."""
    encoding = open_encoding(space)
    return Box(encoding) if isinstance(encoding, Reals) and (encoding.high > encoding.low).any() else None


def _sites(hive: Colony[Any], budget: Budget) -> int:
    if hive.params.sites:
        return int(hive.params.sites)
    if budget.iterations is not None or not budget.is_bounded:
        return _USUAL_SITES
    if box := _box(hive.space):
        return usual_size(len(box.genes))
    return min(50 if is_broad(hive.space) else 25, max(6, (budget.evaluations or _DEFAULT_EVALUATIONS) // 100))


def _bees(hive: Colony[Any], sites: int) -> int:
    return hive.task.offspring or max(1, round(sites * hive.params.effort))
