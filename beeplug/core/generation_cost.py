"""Tells someone who counts generations when a paper's generation costs far more than theirs did."""

import warnings
from dataclasses import dataclass

_MANY_TIMES = 5


@dataclass
class GenerationWatch:
    """`usual` is what the toolkit's own generation costs, and `advice` its way to limit evaluations."""

    algorithm: str
    usual: int
    advice: str
    has_warned: bool = False

    def check(self, spent: int) -> None:
        """`spent` is what this generation has cost so far, so that the warning comes before the wait."""
        if spent >= _MANY_TIMES * self.usual and not self.has_warned:
            self.has_warned = True
            warnings.warn(
                f"A generation of {self.algorithm} takes at least {_MANY_TIMES} times the {self.usual:,} evaluations "
                f"of a genetic algorithm's, and may take far more. To compare them, stop by {self.advice}.",
                stacklevel=2,
            )
