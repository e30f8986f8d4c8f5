"""Presets: parameter values in a small versioned JSON file."""

import json
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from beeplug.algorithms import Algorithm
from beeplug.algorithms.hive.colony import Hive, HiveParams
from beeplug.algorithms.hive.pareto import ParetoHiveParams
from beeplug.core.errors import InputError
from beeplug.core.params import Params

FORMAT, VERSION = "beeplug-preset", 1
SHIPPED = Path(__file__).parent.parent / "tuning" / "presets"

# "paper", "tuned", a preset file, a mapping of parameters, or a tuning result.
Preset = str | PathLike[str] | Mapping[str, Any] | Any


def build_params(
    algorithm: Algorithm, given: Mapping[str, Any], preset: Preset = None, pop_size: int | None = None
) -> Params:
    """The algorithm's parameters: those given, else the preset's, else the defaults."""
    params: Params = algorithm.Parameters.build(given, _preset_values(algorithm, preset), pop_size)
    return params


def for_objectives(algorithm: Algorithm, params: Params, objectives: int) -> tuple[Algorithm, Params]:
    """NSGA-II takes one objective too. In the toolkits ParetoHive then searches as Hive does."""
    if objectives > 1 or not isinstance(params, ParetoHiveParams):
        return algorithm, params
    usual = vars(ParetoHiveParams(sites=params.sites))
    if unused := [name for name, value in vars(params).items() if value != usual.get(name)]:
        warnings.warn(f"With one objective there is no front, so {' and '.join(unused)} go unused.", stacklevel=2)
    return Hive, HiveParams(sites=params.sites)


def preset_document(algorithm: str, params: Mapping[str, Any], origin: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": algorithm,
        "params": dict(params),
        "origin": dict(origin),
    }


def _preset_values(algorithm: Algorithm, preset: Preset) -> Mapping[str, Any]:
    if preset is None or preset == "paper":
        return {}
    if preset == "tuned":
        path = SHIPPED / f"{algorithm.name}.json"
        if not path.exists():
            raise InputError(
                f"{algorithm.name} has no shipped tuned preset. Leave the preset out, or make one with tune."
            )
        return _values(algorithm, _read(path), path)
    if isinstance(preset, str | PathLike):
        return _values(algorithm, _read(Path(preset)), preset)
    if hasattr(preset, "preset"):
        return _values(algorithm, preset.preset(), "The tuning result")
    if isinstance(preset, Mapping):
        return _values(algorithm, preset, "The preset") if "format" in preset else preset
    raise InputError(f'preset must be "paper", "tuned", a file, a mapping or a tuning result, not {preset!r}.')


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f'The preset {str(path)!r} is not "paper", "tuned" or a readable file: {error.strerror}.'
        ) from error
    except ValueError as error:
        raise InputError(f"{path} is not a preset file: {error}.") from error


def _values(algorithm: Algorithm, document: Any, source: object) -> Mapping[str, Any]:
    if not (
        isinstance(document, Mapping) and document.get("format") == FORMAT and isinstance(document.get("params"), dict)
    ):
        raise InputError(f"{source} is not a beeplug preset.")
    if document.get("version") != VERSION:
        raise InputError(
            f"{source} has format version {document.get('version')}, and this beeplug reads {VERSION}: upgrade it."
        )
    if document.get("algorithm") != algorithm.name:
        raise InputError(f"{source} is a preset for {document.get('algorithm')}, not for {algorithm.name}.")
    return dict(document["params"])
