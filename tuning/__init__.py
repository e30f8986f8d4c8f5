"""Parameter tuning with Optuna."""

from beeplug.tuning.result import Tuned
from beeplug.tuning.space import suggest
from beeplug.tuning.studying import tune
from beeplug.tuning.taguchi import TaguchiSampler, orthogonal_array

__all__ = ["TaguchiSampler", "Tuned", "orthogonal_array", "suggest", "tune"]
