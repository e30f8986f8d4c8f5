"""What tune() returns."""

import json
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import optuna

from beeplug.algorithms.presets import preset_document
from beeplug.core.files import write_text


@dataclass(frozen=True)
class Tuned:
    """`params` is the recommendation: `best_params` if they clearly beat the defaults, and else the defaults.

    `gain` is the percent by which `best_params` improved on the defaults in runs that played no part in
    choosing them, and `interval` is its 95% confidence interval. Pass the whole result as `preset=`.
    """

    algorithm: str
    params: dict[str, Any]
    best_params: dict[str, Any] = field(repr=False)
    gain: float
    interval: tuple[float, float]
    # Runs spent on the trials, and those that they would have taken without racing.
    runs: int
    runs_without_racing: int
    study: optuna.Study = field(repr=False)
    # From a Taguchi study: by parameter and level, the mean signal-to-noise ratio in decibels.
    main_effects: dict[str, dict[Any, float]] | None = field(repr=False)
    origin: dict[str, Any] = field(repr=False)

    @property
    def improved(self) -> bool:
        return self.interval[0] > 0

    def preset(self) -> dict[str, Any]:
        evidence = {
            "gain_percent": round(self.gain, 4),
            "interval": [round(end, 4) for end in self.interval],
            "improved": self.improved,
        }
        return preset_document(self.algorithm, self.params, self.origin | evidence)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a preset file."""
        write_text(path, json.dumps(self.preset(), indent=1) + "\n")

    def summary(self) -> str:
        low, high = self.interval
        measured = f"{self.gain:.3g}% (95% interval {low:.3g}% to {high:.3g}%)"
        where = "the validation instances" if self.origin["validation"] else "fresh seeds"
        if self.improved:
            return f"The tuned parameters beat the defaults of {self.algorithm} by {measured} on {where}."
        return f"Keep the defaults of {self.algorithm}: nothing clearly beat them. On {where} the gain was {measured}."
