"""Compiled bee-colony algorithms for machine scheduling, as plugins for pymoo and DEAP."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from beeplug.core.errors import InputError
from beeplug.core.version import VERSION

if TYPE_CHECKING:
    from beeplug.experiments import compare
    from beeplug.solving import Result, solve

__version__ = VERSION
__all__ = ["InputError", "Result", "compare", "solve"]

_HOMES = {"Result": "solving", "solve": "solving", "compare": "experiments"}
_SUBPACKAGES = ("deap", "experiments", "extend", "plots", "problems", "pymoo", "tuning")


def __getattr__(name: str) -> Any:
    # Everything loads on first use, so that nobody waits for a toolkit that they do not need.
    if name in _HOMES:
        return getattr(import_module(f"beeplug.{_HOMES[name]}"), name)
    if name in _SUBPACKAGES:
        return import_module(f"beeplug.{name}")
    raise AttributeError(f"module 'beeplug' has no attribute {name!r}")
