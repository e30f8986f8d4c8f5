"""Charts. Each function but `save_gantt` draws on a matplotlib axes, or makes one, and returns it."""

from beeplug.plots.gantt_chart import gantt, save_gantt
from beeplug.plots.search import convergence, pareto

__all__ = ["convergence", "gantt", "pareto", "save_gantt"]
