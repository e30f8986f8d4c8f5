"""Charts of a study. Each takes a tuning result and a matplotlib axes, or makes one."""

import numpy as np
import optuna
from matplotlib.axes import Axes
from optuna.distributions import IntDistribution
from optuna.trial import TrialState

from beeplug.core.errors import InputError
from beeplug.plots.style import axes_or_new, colour, tidy
from beeplug.tuning.result import Tuned
from beeplug.tuning.storage import quiet_optuna
from beeplug.tuning.trials import finished, score_of


def history(tuned: Tuned, ax: Axes | None = None) -> Axes:
    """Each trial's score, and the best so far. A pruned trial's score is an estimate."""
    ax = axes_or_new(ax)
    numbers, scores, complete = _scores(tuned.study)
    ax.axhline(0, color="0.6", linewidth=1, label="defaults")
    ax.plot(numbers[complete], scores[complete], "o", color=colour(1), label="finished")
    if not complete.all():
        ax.plot(numbers[~complete], scores[~complete], "x", color="0.6", label="pruned")
    ax.step(
        numbers,
        np.minimum.accumulate(np.where(complete, scores, np.inf)),
        where="post",
        color=colour(0),
        label="best so far",
    )
    ax.set_yscale("symlog", linthresh=max(0.01, abs(scores.min())))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="trial", ylabel="% worse than the defaults", title=f"Tuning {tuned.algorithm}")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    tidy(ax)
    return ax


def importance(tuned: Tuned, ax: Axes | None = None) -> Axes:
    """Optuna's parameter importances, with pruned trials at their estimated scores."""
    trials = finished(tuned.study)[1:]  # the defaults may lack parameters that are derived
    if len(trials) < 2:
        raise InputError("Importances need at least three trials.")
    scores = _scores(tuned.study)[1][1:].tolist()
    # A dependency narrows a range from trial to trial, and Optuna would judge each range apart.
    spans = dict(trials[0].distributions)
    for name, span in spans.items():
        if isinstance(span, IntDistribution):
            values = [trial.params[name] for trial in trials]
            spans[name] = IntDistribution(min(values), max(values), span.log)
    with quiet_optuna():
        study = optuna.create_study()
    study.add_trials(
        optuna.trial.create_trial(params=trial.params, distributions=spans, value=score)
        for trial, score in zip(trials, scores, strict=True)
    )
    shares = optuna.importance.get_param_importances(study)
    ax = axes_or_new(ax)
    ax.barh(list(shares)[::-1], list(shares.values())[::-1], color=colour(1))
    ax.set(xlabel="importance", title=f"Parameters of {tuned.algorithm}")
    tidy(ax)
    return ax


def main_effects(tuned: Tuned, ax: Axes | None = None) -> Axes:
    """A Taguchi study's mean signal-to-noise ratio at each level; higher is better."""
    if tuned.main_effects is None:
        raise InputError('Main effects come from a study with sampler="taguchi".')
    ax = axes_or_new(ax, (10, 5))
    places: list[float] = []
    for index, effects in enumerate(tuned.main_effects.values()):
        spots = [4.0 * index + level for level in range(len(effects))]
        ax.plot(spots, list(effects.values()), "o-", color=colour(index))
        places += spots
    ax.set_xticks(
        places,
        [f"{level:.4g}" for effects in tuned.main_effects.values() for level in effects],
        rotation=90,
        fontsize=8,
    )
    names = ax.secondary_xaxis("top")
    names.set_xticks(
        [4 * index + 1 for index in range(len(tuned.main_effects))],
        list(tuned.main_effects),
        rotation=30,
        ha="left",
    )
    ax.set(xlabel="level", ylabel="signal to noise (dB)")
    tidy(ax)
    return ax


def _scores(study: optuna.Study) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    trials = finished(study)
    complete = [trial.state == TrialState.COMPLETE for trial in trials]
    scores = [score_of(trial) for trial in trials]
    return np.array([trial.number for trial in trials]), np.array(scores, float), np.array(complete)
