"""How breeding changes from one restart to the next."""

import math

from beeplug.core.ledger import Ledger
from beeplug.core.sites import Costs, Sites
from beeplug.core.spaces import Space
from beeplug.core.spaces.custom import Custom
from beeplug.core.spaces.vectors import Vectors

_STALE_TRIALS, _STALE_GENERATIONS = 3000, 30
# With no budget in sight, a season counts as half over after this many trials.
_MIDDLE_AGE = 5000
_HURRIED_SITES, _SITES_ON_NUMBERS = 20, 30
# The sites at the start and at the end of a season.
_BROAD_SITES, _NARROW_SITES = (50, 16), (14, 2)
_FEW_GENERATIONS_A_GENE = 4


def is_broad(space: Space) -> bool:
    """On vectors good genes spread from site to site, so many sites pay. On orders a few get further."""
    return isinstance(space.base if isinstance(space, Custom) else space, Vectors)


class Season:
    """As it ages from 0 to 1, the sites grow fewer and slower to take a worse trial.

    It is hurried if it has only a few generations for each gene or, with no budget in sight, if it is the first.
    On numbers the clouds do the hurrying.
    """

    def __init__(self, space: Space, on_numbers: bool) -> None:
        self._genes, self._is_broad, self._on_numbers = space.size, is_broad(space), on_numbers
        self._trials = self._record_at = self._bees = self._population = 0
        self._began = self._age = 0.0
        self._record = Costs.unknown(1)
        self._is_first, self.is_hurried = True, False

    def begin(self, ledger: Ledger) -> None:
        self._trials = self._record_at = 0
        self._began, self._age = ledger.progress(), 0.0
        self._is_first = self.is_hurried = False

    def note(self, found: Sites) -> None:
        self._bees = len(found)
        self._trials += len(found)
        if (best := float(found.cost.min())) < self._record.cost[0]:
            self._record.cost[0], self._record_at = best, self._trials

    def take_up(self, sites: Sites, same_costs: bool) -> None:
        best = float(sites.cost.min())
        if same_costs and best < self._record.cost[0]:
            self._record_at = self._trials
        self._record.cost[0], self._population = best, len(sites)

    def advance(self, ledger: Ledger) -> None:
        progress = ledger.progress()
        if ledger.budget.is_bounded and progress < 1:
            self._began = min(self._began, progress)  # the budget may have been extended
            self._age = (progress - self._began) / (1 - self._began)
            is_short = self._trials < self._age * self._bees * _FEW_GENERATIONS_A_GENE * max(30, self._genes + 1)
        else:
            self._age = self._trials / (self._trials + _MIDDLE_AGE)
            is_short = self._is_first
        self.is_hurried = is_short and not self._on_numbers

    def is_stale(self) -> bool:
        fruitless = self._trials - self._record_at
        return fruitless >= max(_STALE_TRIALS, _STALE_GENERATIONS * self._bees, 2 * self._record_at)

    def width(self) -> int:
        """The number of sites to work."""
        if self.is_hurried:
            return min(self._population, _HURRIED_SITES)
        (widest, narrowest), narrowed = _BROAD_SITES if self._is_broad else _NARROW_SITES, self._age
        if not self._is_broad:
            # As many as the whole season can carry through all pairs of genes a few times.
            carried = self._trials / max(self._age, 1e-9) / (3 * self._genes**2)
            narrowest, narrowed = max(narrowest, int(carried)), math.sqrt(self._age)
        widest = _SITES_ON_NUMBERS if self._on_numbers else min(widest, self._population)
        return round(widest - max(0, widest - narrowest) * narrowed)

    def focus(self) -> float:
        """How strongly bees favour the best sites; 1 is evenly."""
        return 3.0 if self.is_hurried else 1.3

    def patience(self) -> float:
        """The trials after which a site takes the best of them, though it is worse: annealing by order alone."""
        return (20 if self._is_broad else 2) * self._genes * (1 + 3 * self._age) / max(1 - self._age, 1e-9)
