"""Objectives that are weighted sums of a schedule's measures, such as 10*tardiness + setup_time."""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from beeplug.core.arrays import Floats, Ints
from beeplug.core.cost_calls import CostFunction
from beeplug.core.errors import InputError, unknown
from beeplug.core.model import Model
from beeplug.problems import quantities

# One objective: the weight of each measure in it.
Mix = dict[str, Decimal]
_TERM = re.compile(r"\s*(?:(-?[\d.]+)\s*\*)?\s*(.*?)\s*", re.DOTALL)


def checked_mixes(objectives: Any, known: Sequence[str]) -> tuple[Mix, ...]:
    """From a name, a mapping of names to weights, text such as "2*makespan + flow_time", or a list of those."""
    given = [objectives] if isinstance(objectives, str | Mapping) else quantities.listed(objectives, "objectives")
    mixes = tuple(_mix(objective, known) for objective in given)
    if not mixes or any(mix in mixes[:index] for index, mix in enumerate(mixes)):
        raise InputError(f"objectives must name one or more of {', '.join(known)}, each once.")
    return mixes


def _mix(objective: Any, known: Sequence[str]) -> Mix:
    if not isinstance(objective, str | Mapping):
        raise InputError(f"An objective must be a name, or a mapping of names to weights, not {objective!r}.")
    terms = list(map(_term, objective.split("+")) if isinstance(objective, str) else objective.items())
    for name, _ in terms:
        if name not in known:
            raise InputError(unknown("objective", name, known))
    weights = quantities.amounts([weight for _, weight in terms], lambda at: f"The weight of {terms[at][0]}")
    mix: Mix = {}
    for (name, _), weight in zip(terms, weights, strict=True):
        if weight:
            mix[str(name)] = mix.get(name, 0) + weight
    if not mix:
        raise InputError(f"The objective {objective!r} weighs nothing: give a name a weight above 0.")
    return mix


def _term(text: str) -> tuple[str, Any]:
    found = _TERM.fullmatch(text)
    assert found is not None
    try:
        return found[2], Decimal(found[1] or 1)
    except ArithmeticError:
        return found[2], found[1]


def label(mix: Mix) -> str:
    """Text that reads back as the same objective."""
    return " + ".join(name if weight == 1 else f"{weight.normalize():f}*{name}" for name, weight in mix.items())


def whole_weights(mixes: Sequence[Mix], units: Mapping[str, int]) -> tuple[list[list[int]], int]:
    """A row of whole weights for each mix, and the scale of the costs that they give.

    `units` has the scale in which the kernels count each measure.
    """
    rows = [[mix.get(name, Decimal(0)) / unit for name, unit in units.items()] for mix in mixes]
    scale = quantities.common_scale(weight for row in rows for weight in row)
    return [quantities.scaled(row, scale) for row in rows], scale


class WeightedModel(Model):
    """Measures each order once, however many objectives weigh those measures."""

    def __init__(self, table: Ints, weights: list[list[int]], scale: int) -> None:
        super().__init__(table, scale)
        self.weights = np.array(weights, np.int64)

    @abstractmethod
    def measures(self, orders: Ints) -> Ints:
        """A row for each order."""

    @abstractmethod
    def summed_cost(self) -> CostFunction:
        """The kernel for the sum of the objectives."""

    def functions(self) -> tuple[CostFunction, ...]:
        """A front has no kernel for each objective: `costs` scores it."""
        return (self.summed_cost(),) if len(self.weights) == 1 else ()

    def costs(self, orders: Ints) -> Floats:
        costs: Floats = self.measures(np.ascontiguousarray(orders, np.int64)) @ self.weights.T / self.scale
        return costs[:, 0] if len(self.weights) == 1 else costs
