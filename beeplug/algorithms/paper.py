"""What the papers' parameters share."""

import math
from dataclasses import dataclass

from beeplug.core.ledger import Budget
from beeplug.core.params import Params, param


@dataclass(frozen=True)
class PaperParams(Params):
    # A tuned colony may do far less in an iteration, and would stop too soon under the paper's count.
    iterations_factor: float = param(1.0, "Factor on the paper's stop rule; tuning sets it for equal work", low=1e-6)

    def stop_rule(self, iterations: int, stall: int | None = None) -> Budget:
        factor = self.iterations_factor
        return Budget(math.ceil(iterations * factor), stall=stall and math.ceil(stall * factor))
