"""Reads the arguments of each of DEAP's loops as eaSimple's."""

from numbers import Integral, Real
from typing import Any

from beeplug.core.errors import InputError


def as_ea_simple(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """From eaMuPlusLambda's arguments, eaGenerateUpdate's or `ngen` alone. The population may come out as None."""
    if not arguments and "population" not in keywords and "toolbox" in keywords:
        return (None,), keywords
    if arguments and hasattr(arguments[0], "register"):
        return (None, arguments[0]), _named(arguments[1:], ("ngen", "halloffame", "stats", "verbose"), keywords)
    first, rest = arguments[:2], arguments[2:]
    if len(rest) == 1 and isinstance(rest[0], Integral) and "ngen" not in keywords:
        return first, keywords | {"ngen": rest[0]}
    if _begins_with_mu(rest, keywords):
        return first + rest[2:], _named(rest[:2], ("mu", "lambda_"), keywords)
    return arguments, keywords


def _begins_with_mu(rest: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
    if not rest or not all(isinstance(value, Integral) for value in rest[:2]):
        return False
    # No probability is above 1, and no argument is given twice. eaSimple's fourth is its statistics.
    clash = any(name in keywords for name in ("cxpb", "mutpb", "ngen")[: len(rest)])
    return max(rest[:2]) > 1 or clash or (len(rest) > 3 and isinstance(rest[3], Real))


def _named(values: tuple[Any, ...], names: tuple[str, ...], keywords: dict[str, Any]) -> dict[str, Any]:
    if len(values) > len(names) or keywords.keys() & set(names[: len(values)]):
        raise InputError(f"These arguments fit none of DEAP's loops. By position come {', '.join(names)}.")
    return keywords | dict(zip(names, values, strict=False))
