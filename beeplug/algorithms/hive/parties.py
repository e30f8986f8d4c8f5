"""The search of a space of numbers, where several parties share the bees by what has paid."""

import math

import numpy as np

from beeplug.algorithms.hive.box import Box
from beeplug.algorithms.hive.breeding import Breeding
from beeplug.algorithms.hive.cloud import Cloud, usual_size
from beeplug.algorithms.hive.party import Party, Search
from beeplug.algorithms.hive.restarts import Restarts
from beeplug.algorithms.hive.revisit import Revisit
from beeplug.algorithms.hive.survey import Surveys
from beeplug.core.arrays import Genomes
from beeplug.core.ledger import Ledger
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Space

EXPLORING, POLISHING, BREEDING, SURVEYING, REVISITING = range(5)
_MOST_LOTS = 8
# A party that sets a record whenever it flies has this much more claim on the bees.
_RECORD_CLAIM = 10.0
_FADING = 0.1
_POLISHING_SPREAD = 2e-3
# A record that no cloud set gets a cloud of its own once it has stood for this many generations.
_STANDING = 5


class Parties(Search):
    """An exploring cloud, breeding on sites of its own, surveys of the best site, and a cloud that polishes it."""

    def __init__(self, space: Space, box: Box, sites: Sites) -> None:
        self._space, self._box, self._lot = space, box, usual_size(len(box.genes))
        self._restarts, self._surveys = Restarts(box, sites), Surveys(box)
        self._breeding, self._revisit = Breeding(space, sites), Revisit()
        self._polishing: Cloud | None = None
        self._best = sites.best()
        self._trials, self._bees = 0, len(sites)
        # How often each party has lately set a record, and the lots of bees that it is owed.
        self._records, self._owed = [0.0] * 5, [0.0] * 5
        self._polish_at: float = _STANDING * max(self._bees, self._lot)
        self._last_step = _POLISHING_SPREAD

    def propose(self, count: int, rng: Rng) -> Genomes:
        self._bees, self._shares = count, {}
        if self._revisit.site is not None:
            self._shares[REVISITING] = 1
            count -= 1
        if count and (survey := self._surveys.current) and survey.wanted():
            self._shares[SURVEYING] = min(survey.wanted(), count if count < 3 * self._lot else count // 2)
            count -= self._shares[SURVEYING]
        if count:
            self._share_out(count)
        self._proposed = np.concatenate([self._party(role).propose(bees, rng) for role, bees in self._shares.items()])
        return self._proposed.copy()

    def learn(self, found: Sites) -> None:
        self._trials += len(found)
        top, start, record = int(found.cost.argmin()), 0, self._best.cost[0]
        for role, bees in self._shares.items():
            self._party(role).learn(found[start : start + bees])
            is_record = bool(start <= top < start + bees and found.cost[top] < record)
            self._records[role] += _FADING * (is_record - self._records[role])
            if is_record and role in (EXPLORING, POLISHING):
                self._best, self._polish_at = found[top : top + 1].copy(), math.inf
            elif is_record:
                self._adopt(found[[top]], wait=_STANDING * max(self._bees, self._lot) * (role == BREEDING))
            start += bees
        if found.cost[top] < record and (found.x[top] != self._proposed[top]).any():
            self._revisit.offer(found[[top]])
        if self._polishing and self._restarts.cloud.best <= self._best.cost[0]:
            self._polishing = None

    def scout(self, ledger: Ledger, rng: Rng) -> None:
        record, restarts = self._best.cost[0], self._restarts
        if restarts.cloud.is_spent(record, restarts.pace):
            progress = ledger.progress()
            left = self._trials * (1 / progress - 1) if 0 < progress < 1 else math.inf
            restarts.restart(self._best, self._space.random(1, rng)[0], self._bees, left, rng)
            self._records[EXPLORING] = 0.0
            self._surveys.hasten()
        self._surveys.review(self._best, self._trials, self._bees, rng)
        if self._polishing and self._polishing.is_spent(record):
            self._polishing = None
        if self._trials >= self._polish_at and not self._surveys.current:
            self._polish()
        self._breeding.scout(ledger, rng)

    def take_up(self, sites: Sites, same_costs: bool) -> None:
        best = sites.best()
        is_new = not (sites.x[sites.cost == best.cost[0]] == self._best.x).all(axis=1).any()
        if is_new or not same_costs:
            self._surveys.end(self._trials)
            self._revisit.site = None
        if not same_costs:
            self._restarts.forget_costs()
            if self._polishing:
                self._polishing.forget_costs()
        if is_new:
            self._adopt(best, wait=0)
            self._polish()
        self._best = Sites(self._best.x, best.cost)
        self._breeding.take_up(sites, same_costs)

    def _adopt(self, best: Sites, wait: int) -> None:
        """Note a best site that no cloud has found."""
        steps = (best.x[0] - self._best.x[0])[self._box.genes] / self._box.widths
        waiting_step = self._last_step if self._polish_at < math.inf else 0.0
        self._last_step = min(_POLISHING_SPREAD, max(waiting_step, float(np.abs(steps).max()), 1e-15))
        self._best, self._polish_at = best, self._trials + wait

    def _polish(self) -> None:
        self._polish_at = math.inf
        if not (self._polishing and self._polishing.covers(self._best.x[0])):
            self._polishing = Cloud(self._box, self._best.x[0], self._last_step, self._lot)
            self._records[POLISHING] = 0.5

    def _share_out(self, count: int) -> None:
        """Bees go in lots, each enough for a cloud to learn from, to whichever party is owed most."""
        lots = min(_MOST_LOTS, max(1, count // self._lot))
        # Breeding gains as restarts fail, and from a batch that is larger than the cloud needs.
        failures = self._restarts.fruitless / (200 * len(self._box.genes))
        spare = (1 - 1 / lots) * (self._restarts.cloud.size < count)
        claims = {EXPLORING: 1.0, BREEDING: 0.05 + min(1.0, 0.15 * failures) + 0.3 * spare}
        if self._polishing:
            claims[POLISHING] = 1.0
        claims = {role: claim + _RECORD_CLAIM * self._records[role] for role, claim in claims.items()}
        total = sum(claims.values())
        for lot in range(lots):
            for role, claim in claims.items():
                self._owed[role] += claim / total
            role = max(claims, key=self._owed.__getitem__)
            self._owed[role] -= 1
            self._shares[role] = self._shares.get(role, 0) + (count + lot) // lots

    def _party(self, role: int) -> Party:
        party = (self._restarts.cloud, self._polishing, self._breeding, self._surveys.current, self._revisit)[role]
        assert party is not None
        return party
