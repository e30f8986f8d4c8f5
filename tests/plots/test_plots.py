import io

import pytest
from matplotlib.figure import Figure

from beeplug import InputError, plots, solve
from beeplug.problems import EarlyTardy, JobShop
from tests.support import early_tardy, job_shop


@pytest.fixture
def axes():
    return Figure(figsize=(10, 4)).subplots()


def test_one_machine_shows_each_job_its_due_date_and_whether_it_is_late(axes):
    problem = EarlyTardy([2, 3, 4], [5, 5, 5], job_names=["a", "b", "c"])
    assert plots.gantt(problem, problem.schedule([0, 1, 2]), axes) is axes
    bars = axes.collections[1]
    assert [tuple(path.get_extents().intervalx) for path in bars.get_paths()] == [(0, 2), (2, 5), (5, 9)]
    assert [tuple(colour) for colour in bars.get_facecolors()] == [
        patch.get_facecolor() for patch in axes.get_legend().get_patches()
    ]
    assert axes.lines[0].get_xdata().tolist() == [5, 5, 5]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["a", "b", "c"]


def test_a_job_shop_has_a_bar_on_each_operations_machine(axes):
    result = solve(job_shop(), seed=1, iterations=1)
    boxes = [path.get_extents() for path in plots.gantt(result, axes).collections[0].get_paths()]
    assert [(box.x0, box.x1, round(box.y0 + 0.4)) for box in boxes] == [
        (step.start, step.end, step.machine) for step in result.schedule
    ]


def test_names_are_drawn_as_they_are_written(axes):
    import matplotlib

    names = [r"$\bad$", "_x", "$x$"]
    plots.gantt(solve(JobShop([[0]] * 3, [[5]] * 3, job_names=names, name="$y$"), iterations=1), ax=axes)
    drawing = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        axes.figure.savefig(drawing, format="svg")
    assert all(drawing.getvalue().count(f">{name}<") == 2 for name in names)


def test_convergence_follows_the_trace_to_the_end_of_the_run(axes):
    result = solve(early_tardy(), "ba", seed=1, iterations=3)
    line = plots.convergence(result, axes).lines[0]
    assert line.get_xydata()[-1].tolist() == [result.evaluations, result.cost]
    assert len(line.get_xdata()) == len(result.trace) + 1


def test_pareto_plots_the_front_under_its_objectives_names(axes):
    result = solve(early_tardy(objectives=["earliness", "tardiness"]), seed=1, iterations=2)
    assert (plots.pareto(result, axes).lines[0].get_xydata() == result.front).all()
    assert axes.get_ylabel() == "tardiness"
    with pytest.raises(InputError, match="two or more"):
        plots.pareto(solve(early_tardy(), iterations=0), axes)
