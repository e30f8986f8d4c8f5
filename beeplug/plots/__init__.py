"""Charts. Each function draws on a matplotlib axes, or makes one, and returns it."""

from beeplug.plots.gantt_chart import gantt
from beeplug.plots.search import convergence, pareto

__all__ = ["convergence", "gantt", "pareto"]
