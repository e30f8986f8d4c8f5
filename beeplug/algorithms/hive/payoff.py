"""Learns which of a few choices has paid lately."""

import numpy as np

from beeplug.core.arrays import Bools, Ints
from beeplug.core.rng import Rng

# The part of all draws that is spread evenly, so that a choice can come back into favour.
_EVEN_SHARE = 0.15


class Payoff:
    """Draws choices in proportion to their success rate over about the last `memory` draws."""

    def __init__(self, choices: int, memory: int) -> None:
        self._successes, self._tries = np.ones((2, choices))
        self._memory = memory

    def draw(self, count: int, rng: Rng) -> Ints:
        rates = (self._successes + 1e-3) / (self._tries + 1)
        return rng.roulette((1 - _EVEN_SHARE) * rates / rates.sum() + _EVEN_SHARE / len(rates), count)

    def learn(self, choices: Ints, paid: Bools) -> None:
        kept = np.exp(-len(choices) / self._memory)
        self._tries = kept * self._tries + np.bincount(choices, minlength=len(self._tries))
        self._successes = kept * self._successes + np.bincount(choices, paid, len(self._tries))
