"""How ParetoHive's bees leave their sites, and what they learn from one another."""

from collections.abc import Callable

import numpy as np

from beeplug.algorithms.hive.payoff import Payoff
from beeplug.algorithms.hive.steps import Step, flip_disputed, shift_nearby, take_steps
from beeplug.algorithms.hive.tactics import apply_tactics, tactics_for
from beeplug.core.arrays import Bools, Genomes, Ints
from beeplug.core.ledger import Ledger
from beeplug.core.rng import Rng, State
from beeplug.core.spaces import Bits, Cross, Move, Permutations, Reals, Space
from beeplug.core.spaces.custom import Custom

# The draws that a payoff remembers.
_MEMORY = 2000
# These leave a local front. They pay too seldom to win a share, so they are given one.
_EXPLORING = {Step.REDRAW: 0.1, Step.HOP: 0.12, Step.DANCE: 0.08}
_LEARNT = [step for step in Step if step not in _EXPLORING]
_USERS_OPERATORS = len(Step)
# With only the user's operators, at least this share of the bees use both.
_CROSSED_AND_MUTATED = 0.5
_FINE_WORK: dict[type[Space], Callable[[Genomes, Genomes, Ints, State], None]] = {
    Permutations: shift_nearby,
    Bits: flip_disputed,
}
# On bits the colony opens by mixing, for this share of a known budget and at most so many generations.
_OPENING, _LONGEST_OPENING = 0.15, 30
# The share of the bees that then cross at two points, and that tactic's place among those for bits.
_MIXING, _TWO_POINT = 0.9, 4
# How many distances the colony remembers.
_DANCES = 8
# A shorter step, as a share of the gene's range, has probably stayed in its valley.
_SHORTEST_DANCE = 0.02


def repertoire_for(space: Space) -> "Tactics | Steps":
    base = space
    if isinstance(space, Custom) and space.base is not None and (space.supplement or not space.has_operators):
        base = space.base
    return Steps(space, base) if isinstance(base, Reals) else Tactics(space, base)


class Tactics:
    """Hive's tactics and, where the encoding allows, one for fine work on a front. Each is drawn by its payoff."""

    # The neighbours that a bee needs.
    mates = 1

    def __init__(self, space: Space, base: Space) -> None:
        self._space, self._hives = space, len(tactics_for(space))
        self._encoding = type(base)
        self._payoff = Payoff(self._hives + (self._encoding in _FINE_WORK), _MEMORY)
        self._is_mixing = False

    @property
    def pressure(self) -> float:
        """The part of the colony's focus that applies."""
        return 0.0 if self._is_mixing else 1.0

    def advance(self, ledger: Ledger) -> None:
        """Mixing spreads the good blocks of bits in the first sites, before a few sites' offspring crowd them out."""
        is_early = ledger.budget.is_bounded and ledger.progress() < _OPENING and ledger.iterations < _LONGEST_OPENING
        self._is_mixing = self._encoding is Bits and is_early

    def fly(self, x: Genomes, rows: Ints, neighbours: Ints, rng: Rng) -> tuple[Genomes, Ints]:
        """A trial from each of these rows, and the way in which it was made."""
        ways, mates = self._payoff.draw(len(rows), rng), neighbours[0]
        if self._is_mixing:
            ways[rng.uniform(len(rows)) < _MIXING], mates = _TWO_POINT, rng.others(len(x), rows)
        if issubclass(self._encoding, Custom):
            # Crossing alone pays best in the short run, and drains a small colony of its variety.
            ways[rng.uniform(len(rows)) < _CROSSED_AND_MUTATED] = self._hives - 1
        if self._encoding not in _FINE_WORK:
            return apply_tactics(self._space, x, rows, mates, ways, rng), ways
        ways.sort()  # the bees are in no order, so the last ones may as well do the fine work
        coarse = int((ways < self._hives).sum())
        trials = x[rows[coarse:]]
        _FINE_WORK[self._encoding](trials, x, mates[coarse:], rng.state)
        if coarse:
            others = apply_tactics(self._space, x, rows[:coarse], mates[:coarse], ways[:coarse], rng)
            trials = np.concatenate([others, trials])
        return trials, ways

    def learn(self, ways: Ints, paid: Bools, left: Genomes, reached: Genomes) -> None:
        """`left` and `reached` are the sites and the trials of the bees that dominate their own site."""
        self._payoff.learn(ways, paid)


class Steps:
    """Steps among reals or integers, and beside them the user's operators if there are any."""

    mates = 2
    # Differences between sites set the steps' sizes, so a narrow colony soon stops moving.
    pressure = 0.5

    def __init__(self, space: Space, box: Reals) -> None:
        self._space, self._box = space, box
        self._learnt = np.array(_LEARNT + [_USERS_OPERATORS] * space.has_operators, np.int64)
        self._payoff = Payoff(len(self._learnt), _MEMORY)
        self._dances = np.geomspace(_SHORTEST_DANCE, 0.3, _DANCES)

    def advance(self, ledger: Ledger) -> None:
        """The steps are the same throughout a run."""

    def fly(self, x: Genomes, rows: Ints, neighbours: Ints, rng: Rng) -> tuple[Genomes, Ints]:
        box, space, sites = self._box, self._space, np.ascontiguousarray(x, float)
        kinds = rng.roulette(np.array([*_EXPLORING.values(), 1 - sum(_EXPLORING.values())]), len(rows))
        ways = np.array([*_EXPLORING, -1], np.int64)[kinds]
        ways[ways < 0] = self._learnt[self._payoff.draw(int((ways < 0).sum()), rng)]
        trials = sites[rows]
        take_steps(trials, sites, rows, neighbours, ways, np.array([box.low, box.high]), self._dances, rng.state)
        trials = box.within(trials, x[rows], rng)
        if (theirs := ways == _USERS_OPERATORS).any():
            children = space.cross(x[rows[theirs]], x[neighbours[0, theirs]], Cross.TWO_POINT, rng)
            trials[theirs] = space.mutate(children, Move.SWAP, rng)
        return trials, ways

    def learn(self, ways: Ints, paid: Bools, left: Genomes, reached: Genomes) -> None:
        learnt = np.isin(ways, self._learnt)
        self._payoff.learn(np.searchsorted(self._learnt, ways[learnt]), paid[learnt])
        # A bee that reached a better valley tells the others how far it flew: valleys are often evenly spaced.
        moved = np.abs(reached - left) / np.maximum(self._box.high - self._box.low, 1e-300)
        distances = moved[(moved > 0).sum(axis=1) == 1].sum(axis=1)
        self._dances = np.concatenate([distances[distances > _SHORTEST_DANCE], self._dances])[:_DANCES]
