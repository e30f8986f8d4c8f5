"""Identifies problems and algorithms by their content, the same in every process."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from beeplug.problems.adapter import compiled_model
from beeplug.problems.base import SchedulingProblem

# Their code is not read: it changes with every upgrade, and stored runs must outlive that.
_LIBRARIES = ("beeplug", "builtins", "deap", "numba", "numpy", "pymoo", "scipy")
# What pymoo caches on a problem, or runs it with, has no bearing on its costs.
_INCIDENTAL = {"cache", "elementwise_runner", "model", "space", "_name"}
_DEEPEST = 12


def problem_digest(problem: Problem) -> str:
    if isinstance(problem, SchedulingProblem) and compiled_model(problem):
        return problem.digest()
    own = {
        name: value for name, value in vars(problem).items() if name not in _INCIDENTAL or not _is_library(type(value))
    }
    return fingerprint((type(problem), own, problem.digest() if isinstance(problem, SchedulingProblem) else None))


def fingerprint(value: Any) -> str:
    """A hash of data, and of users' code with the data that it refers to."""
    digest = hashlib.sha256()
    for part in _parts(value, ()):
        digest.update(part.encode() if isinstance(part, str) else part)
        digest.update(b"|")
    return digest.hexdigest()[:16]


def _is_library(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).partition(".")[0] in _LIBRARIES


def _parts(value: Any, inside: tuple[int, ...]) -> Iterator[str | bytes]:
    if value is None or isinstance(value, int | float | complex | str | bytes | range | np.generic):
        yield repr(value.item() if isinstance(value, np.generic) else value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype.str}{value.shape}"
        yield value.tobytes()
    elif id(value) not in inside and len(inside) < _DEEPEST:
        yield type(value).__name__
        for member in _members(value):
            yield from _parts(member, (*inside, id(value)))


def _members(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [part for item in sorted(value.items(), key=lambda item: fingerprint(item[0])) for part in item]
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, type | FunctionType) and _is_library(value):
        return [value.__qualname__]
    if isinstance(value, type):
        return [
            value.__bases__,
            {name: part for name, part in vars(value).items() if name == "__init__" or name[:2] != "__"},
        ]
    if isinstance(value, FunctionType):
        used = {name: value.__globals__[name] for name in _names(value.__code__) & value.__globals__.keys()}
        return [
            value.__code__,
            value.__defaults__,
            [cell.cell_contents for cell in value.__closure__ or ()],
            used,
        ]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if hasattr(type(value), "py_func") or "py_func" in getattr(value, "__dict__", {}):
        return [value.py_func]
    if hasattr(value, "to_numpy"):  # a pandas table
        return [value.to_numpy()]
    return [type(value), getattr(value, "__dict__", None)]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
