"""Fair, resumable comparisons of algorithms, with statistics and a report."""

from beeplug.experiments.comparing import compare
from beeplug.experiments.comparison import Comparison

__all__ = ["Comparison", "compare"]
