"""Reads the limits out of a pymoo termination, so that a colony can size itself and stop on the dot."""

import math
from collections.abc import Iterator

from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination


class OwnRule(Termination):
    """Stands in when the user gives no termination: the algorithm's own stop rule applies."""

    def _update(self, algorithm: object) -> float:
        return min(0.999, float(vars(algorithm)["_run"].ledger.progress()))


def limits_of(termination: Termination, evaluations_before: int) -> dict[str, float]:
    """Budget fields for the criteria that each suffice to end the run."""
    limits: dict[str, float] = {}
    for name, value in _limits(termination, evaluations_before):
        limits[name] = (max if name == "target" else min)(value, limits.get(name, value))
    return limits


def _limits(termination: Termination, evaluations_before: int) -> Iterator[tuple[str, float]]:
    kind = type(termination)
    if isinstance(termination, TerminateIfAny | DefaultTermination | TerminationCollection):
        for part in getattr(termination, "criteria", None) or termination.terminations:
            yield from _limits(part, evaluations_before)
    elif kind is MaximumGenerationTermination and _is_limit(termination.n_max_gen):
        yield "iterations", max(0, math.ceil(termination.n_max_gen) - 1)  # initialisation is generation 1
    elif kind is MaximumFunctionCallTermination and _is_limit(termination.n_max_evals):
        yield "evaluations", max(1, math.ceil(termination.n_max_evals) - evaluations_before)
    elif kind is TimeBasedTermination and _is_limit(termination.max_time):
        yield "seconds", termination.max_time
    elif kind is MinimumFunctionValueTermination:
        yield "target", termination.fmin


def _is_limit(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
