"""Gantt charts: a row for each machine of a shop, or for each job on one machine."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from beeplug.core.errors import InputError
from beeplug.plots.style import axes_or_new, literal, named_legend, tidy
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.schedule import Schedule
from beeplug.problems.single_machine import SingleMachine

_TIMELINESS = {"early": "#0072B2", "on time": "#009E73", "late": "#D55E00"}
_MOST_ROW_LABELS = 60
_MOST_LEGEND_JOBS = 20
_LABEL_POINTS = 8


def gantt_size(problem: SchedulingProblem) -> tuple[float, float]:
    """A figure size in inches that suits the problem."""
    single = isinstance(problem, SingleMachine)
    rows = problem.n_var if single else len(problem.machine_names)
    width = 10 if single else float(np.clip(0.25 * sum(map(len, problem.choices())) / rows + 6, 10, 26))
    return width, float(np.clip(1.6 + (0.2 if single else 0.42) * rows, 3, 13))


def gantt(source: Any, schedule: Schedule | Axes | None = None, ax: Axes | None = None) -> Axes:
    """Draw a result, as gantt(result, ax), or any schedule, as gantt(problem, schedule, ax)."""
    if isinstance(schedule, Axes):
        schedule, ax = None, schedule
    problem = getattr(source, "problem", source)
    steps = schedule or getattr(source, "schedule", None)
    if not isinstance(problem, SchedulingProblem) or not isinstance(steps, list):
        raise InputError("A Gantt chart needs a result that has a schedule, or a scheduling problem and a schedule.")
    ax = axes_or_new(ax, gantt_size(problem))
    tidy(ax)
    ax.grid(False, axis="y")
    verdict = problem.check(steps)
    names = ", ".join(name if name.isidentifier() else f"({name})" for name in problem.objectives)
    cost = f"{names} {verdict.cost}" if verdict.feasible else "not feasible"
    ax.set_title(f"{literal(problem.name())}: {cost}", loc="left")
    clock = problem.clock
    ax.set_xlabel(f"{clock.tick} from {clock.text(0)}" if clock.has_dates else clock.tick or "time")
    if isinstance(problem, SingleMachine):
        _single_machine(ax, problem, sorted(steps, key=lambda step: (step.start, step.end)))
    else:
        _shop(ax, problem, steps)
    return ax


def _bars(ax: Axes, steps: Schedule, rows: Any, colours: list[Any], **style: Any) -> None:
    corners = [
        [(step.start, row - 0.4), (step.end, row - 0.4), (step.end, row + 0.4), (step.start, row + 0.4)]
        for step, row in zip(steps, rows, strict=True)
    ]
    ax.add_collection(PolyCollection(corners, facecolors=colours, zorder=2, **style))


def _label_rows(ax: Axes, names: list[str], title: str) -> None:
    shown = range(0, len(names), 1 + (len(names) - 1) // _MOST_ROW_LABELS)
    ax.set_yticks(shown, [literal(names[row], 28) for row in shown], fontsize=9)
    ax.set(ylim=(len(names) - 0.4 + len(names) / 200, -0.6 - len(names) / 200), ylabel=title)


def _single_machine(ax: Axes, problem: SingleMachine, steps: Schedule) -> None:
    rows = np.arange(len(steps))
    ends, dues = np.array([step.end for step in steps]), problem.due_dates[[step.job for step in steps]]
    palette = list(_TIMELINESS.values())
    colours = [palette[side] for side in np.sign(ends - dues).astype(int) + 1]
    crowding = min(1.0, 60 / len(steps))
    ax.hlines(rows, ends, dues, colors=colours, linewidth=max(0.3, 1.2 * crowding), alpha=0.45, zorder=1)
    _bars(ax, steps, rows, colours, edgecolors=colours, linewidths=1)
    ax.plot(dues, rows, "D", color="black", markersize=max(0.9, 4 * crowding**0.5), markeredgewidth=0, zorder=3)
    _label_rows(ax, [problem.job_names[step.job] for step in steps], "job")
    ax.set_xlim(0, max(ends.max(), dues.max()) * 1.02 or 1)
    marks = [Patch(color=shade, label=name) for name, shade in _TIMELINESS.items()]
    due = Line2D([], [], color="black", marker="D", markersize=4, linestyle="", label="due date")
    ax.legend(handles=[*marks, due], loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _shop(ax: Axes, problem: SchedulingProblem, steps: Schedule) -> None:
    names = [literal(name, 28) for name in problem.job_names]
    # The light and dark shades of tab20 alternate, so take all of one kind first.
    palette = [*colormaps["tab20"](np.r_[1:20:2, 0:20:2]), *colormaps["tab20b"](np.r_[3:20:4, 2:20:4])]
    colours = [palette[step.job % len(palette)] for step in steps]
    _bars(ax, steps, [step.machine for step in steps], colours, edgecolors="0.25", linewidths=0.4)
    _label_rows(ax, list(problem.machine_names), "machine")
    makespan = max(step.end for step in steps) or 1
    ax.set_xlim(0, makespan * 1.01)
    if len(names) <= _MOST_LEGEND_JOBS:
        patches = [Patch(facecolor=shade, edgecolor="0.25", linewidth=0.4) for shade in palette[: len(names)]]
        columns = 1 + (len(names) > 2 * len(problem.machine_names) + 3)
        named_legend(
            ax, patches, names, title="job", loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, ncols=columns
        )
    box = ax.get_window_extent()
    width, height = (pixels * 72 / ax.figure.dpi for pixels in (box.width, box.height))
    row_points = 0.8 * height / len(problem.machine_names)
    for step in steps:
        bar_points, text_points = (
            width * (step.end - step.start) / makespan,
            0.64 * _LABEL_POINTS * len(names[step.job]) + 2,
        )
        upright = bar_points >= text_points and row_points >= _LABEL_POINTS
        if upright or (bar_points >= _LABEL_POINTS and row_points >= text_points):
            middle = (step.start + step.end) / 2
            ax.text(
                middle,
                step.machine,
                names[step.job],
                ha="center",
                va="center",
                fontsize=_LABEL_POINTS,
                rotation=0 if upright else 90,
                in_layout=False,
                color="black" if np.dot(palette[step.job % len(palette)][:3], (0.3, 0.59, 0.11)) > 0.52 else "white",
            )
