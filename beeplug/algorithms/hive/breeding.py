"""Bees that vary a few sites of their own, each by a tactic that the payoff draws."""

import math

import numpy as np

from beeplug.algorithms.hive.elite import repeats
from beeplug.algorithms.hive.party import Search
from beeplug.algorithms.hive.payoff import Payoff
from beeplug.algorithms.hive.recall import Recall
from beeplug.algorithms.hive.season import Season
from beeplug.algorithms.hive.tactics import Tactic, apply_among, open_encoding, sharing_tactics, tactics_for
from beeplug.core.arrays import Bools, Genomes, Ints
from beeplug.core.ledger import Ledger
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.core.spaces import Move, Reals, Space

_SMALL_MOVES = np.array([Move.SWAP, Move.INSERT, Move.REVERSE], np.int64)
_RETRIES = 2
# On numbers, a tactic takes about as long for this many bees as for one.
_FLYING_TOGETHER = 8
# On orders, a toolkit's stock operators are slow to call and much like our own. They join one batch in so many trials.
_STOCK_INTERVAL = 200


class Breeding(Search):
    """In a hurry the best trials replace the worst sites. Otherwise each site walks on its own, which keeps variety."""

    def __init__(self, space: Space, sites: Sites) -> None:
        self._space, self._encoding = space, open_encoding(space)
        self._on_numbers = isinstance(self._encoding, Reals)
        self._payoffs = {hurried: Payoff(len(self._tactics(hurried)), memory=600) for hurried in (False, True)}
        self._season = Season(space, self._on_numbers)
        self._recall: Recall | None = None
        self._stock_due_in = 0
        self.take_up(sites, same_costs=False)
        self._scouts = self._season.width() - len(self._sites) if self._on_numbers else 0

    def propose(self, count: int, rng: Rng) -> Genomes:
        x, space, hurried = self._sites.x, self._space, self._season.is_hurried
        scouts = min(count, self._scouts) if len(x) else count
        self._rows = rows = (len(x) * rng.uniform(count - scouts) ** self._season.focus()).astype(np.int64)
        if not len(rows):
            return space.random(scouts, rng)
        together = _FLYING_TOGETHER if self._on_numbers else 1
        self._chosen = self._payoffs[hurried].draw(math.ceil(len(rows) / together), rng).repeat(together)[: len(rows)]
        if space.has_operators and self._encoding is not None and self._encoding.rearrangeable:
            space = self._ration_stock_operators(self._encoding, rng)
        trials = apply_among(self._tactics(hurried), space, x, rows, rng.others(len(x), rows), self._chosen, rng)
        self._by_tactic = self._avoid_repeats(trials, rng)
        return np.concatenate([trials, self._space.random(scouts, rng)]) if scouts else trials

    def learn(self, found: Sites) -> None:
        season, sites, bred = self._season, self._sites, len(self._rows)
        season.note(found)
        self._scouts = max(0, self._scouts - (len(found) - bred))
        joining = found.scored() & ~repeats(self._space, found, sites)
        if bred:
            trials, is_new = found[:bred], joining[:bred]
            paid = is_new & self._by_tactic & (trials.cost < sites.cost[self._rows])
            if season.is_hurried:
                leading = np.sort(np.concatenate([trials.cost, sites.cost]))[len(sites) // 2]
                paid &= (trials.cost <= leading) & ~np.isin(trials.cost, sites.cost)
            elif len(sites) + self._scouts >= season.width():
                self._walk(trials, is_new)
                joining[:bred] = False
            self._payoffs[season.is_hurried].learn(self._chosen, paid)
        self._admit(found[joining])

    def scout(self, ledger: Ledger, rng: Rng) -> None:
        """Once the season is stale, leave all but the best site to the scouts."""
        if self._season.is_stale():
            self._season.begin(ledger)
            self._work(self._sites[:1])
            self._scouts = self._season.width() - len(self._sites)
        self._season.advance(ledger)

    def take_up(self, sites: Sites, same_costs: bool) -> None:
        self._season.take_up(sites, same_costs)
        if not (same_costs or self._encoding is None or self._on_numbers):
            self._recall = Recall()
        self._work(sites[sites.scored() & ~repeats(self._space, sites, sites[:0])].best(self._season.width()))

    def _tactics(self, hurried: bool) -> list[Tactic]:
        return tactics_for(self._space) + sharing_tactics(self._encoding, hurried)

    def _ration_stock_operators(self, encoding: Space, rng: Rng) -> Space:
        """Until they are due, a bee that drew one follows another bee. Returns the space for this batch's moves."""
        chosen, is_due = self._chosen, self._stock_due_in <= 0
        self._stock_due_in = (_STOCK_INTERVAL if is_due else self._stock_due_in) - len(chosen)
        is_stock = (len(tactics_for(encoding)) <= chosen) & (chosen < len(tactics_for(self._space)))
        if is_due or is_stock.all():
            return self._space
        others = chosen[~is_stock]
        chosen[is_stock] = others[rng.integers(len(others), int(is_stock.sum()))]
        return encoding

    def _work(self, sites: Sites) -> None:
        self._sites, self._scouts = sites, 0
        # Since each site last moved: its best trial, and how many it has had.
        self._runners_up = Sites.unscored(sites.x.copy(), 1, np.inf)
        self._waited: Ints = np.zeros(len(sites), np.int64)

    def _avoid_repeats(self, trials: Genomes, rng: Rng) -> Bools:
        """A trial that was made before gives way to a small move from its site. Returns which are untouched."""
        if self._recall is None or self._encoding is None:
            return np.ones(len(trials), bool)
        known = self._recall.note(trials)
        again = known.nonzero()[0]
        for _ in range(_RETRIES):
            if len(again):
                moves = _SMALL_MOVES[rng.integers(len(_SMALL_MOVES), len(again))]
                trials[again] = self._encoding.mutate(self._sites.x[self._rows[again]], moves, rng)
                again = again[self._recall.note(trials[again])]
        return ~known

    def _walk(self, trials: Sites, is_new: Bools) -> None:
        """Each site moves to its best trial if that is no worse, or if the site has waited too long."""
        sites, runners_up = self._sites, self._runners_up
        self._waited += np.bincount(self._rows, minlength=len(sites))
        runners_up.improve(self._rows[is_new], trials[is_new])
        moving = (runners_up.cost <= sites.cost) | ((self._waited > self._season.patience()) & runners_up.scored())
        if moving.any():
            sites[moving] = runners_up[moving]
            runners_up.cost[moving], self._waited[moving] = np.inf, 0

    def _admit(self, newcomers: Sites) -> None:
        """Keep the best sites, best first. A newcomer wins a tie."""
        if len(newcomers):
            self._sites = newcomers + self._sites
            self._runners_up = Sites.unscored(newcomers.x, 1, np.inf) + self._runners_up
            self._waited = np.concatenate([np.zeros(len(newcomers), np.int64), self._waited])
        kept = self._sites.ranking()[: self._season.width()]
        self._sites, self._runners_up, self._waited = self._sites[kept], self._runners_up[kept], self._waited[kept]
