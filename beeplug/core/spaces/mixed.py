"""Moves for pymoo's mixed variables, whose genomes are dictionaries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.variable import Integer, Real

from beeplug.core.rng import Rng
from beeplug.core.spaces.moves import Move
from beeplug.core.spaces.vectors import Integers, Reals


def change_one_variable(variables: Mapping[str, Any], genome: dict[str, Any], rng: Rng) -> None:
    name = list(variables)[rng.integers(len(variables), 1)[0]]
    variable = variables[name]
    if isinstance(variable, Real | Integer):
        line = (Reals if isinstance(variable, Real) else Integers)([variable.lb], [variable.ub])
        genome[name] = line.mutate(np.array([[genome[name]]]), Move.SWAP, rng).item()
    else:
        genome[name] = variable.sample(1, random_state=np.random.default_rng(rng.seed()))[0]


def exchange_variables(one: dict[str, Any], other: dict[str, Any], rng: Rng) -> None:
    """Each variable changes sides with an even chance."""
    for name, draw in zip(list(one), rng.uniform(len(one)), strict=True):
        if draw < 0.5:
            one[name], other[name] = other[name], one[name]
