import json
import shutil
import subprocess
import sys

import optuna
import pytest
from matplotlib.figure import Figure
from optuna.trial import TrialState
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from beeplug import InputError, solve
from beeplug.algorithms import ALGORITHMS
from beeplug.deap import eaBA, make_toolbox
from beeplug.problems import EarlyTardy
from beeplug.pymoo import BA
from beeplug.tuning import plots, racing, suggest, tune
from beeplug.tuning.finals import mean_with_interval
from tests.support import PAPERS, ROOT, count_rows, early_tardy, wait_until

PROBLEMS = [early_tardy(30, seed) for seed in range(6)]
SMALL_STUDY = {"algorithm": "ba", "problems": "sch20-1-h0.4", "evaluations": 500, "trials": 25}


@pytest.fixture(scope="module")
def tuned():
    return tune("ba", PROBLEMS, [early_tardy(30, seed) for seed in range(6, 11)], trials=25, evaluations=3000)


def trial_rows(study):
    return [(trial.number, trial.state, trial.params, trial.value) for trial in study.trials]


def test_the_gain_is_real_on_unseen_instances(tuned):
    assert 0 < tuned.interval[0] < tuned.gain < tuned.interval[1]
    unseen = early_tardy(30, 99)
    paper, ours = (solve(unseen, "ba", seed=1, evaluations=3000, preset=preset) for preset in (None, tuned))
    assert ours.cost < paper.cost
    assert tuned.params["iterations_factor"] > 1


def test_the_defaults_are_trial_zero_and_racing_prunes(tuned):
    first = tuned.study.trials[0]
    assert (first.params["scouts"], first.params["elite_recruits"], first.value) == (100, 100, 0)
    assert len(tuned.study.trials) == 25
    assert tuned.study.get_trials(states=[TrialState.PRUNED])
    assert tuned.runs < tuned.runs_without_racing == 25 * 6


def test_all_trials_share_seeds_and_budget_and_the_finals_use_fresh_seeds(monkeypatch):
    seen, outcome = [], racing.Track.outcome

    def watched(track, params, heat):
        found = outcome(track, params, heat)
        seen.append((heat.seed, found.evaluations))
        return found

    monkeypatch.setattr(racing.Track, "outcome", watched)
    tune("ba", PROBLEMS, trials=4, evaluations=700, racing=False)
    seeds, evaluations = zip(*seen, strict=True)
    assert set(evaluations) == {700}
    assert len(set(seeds[:24])) == 6
    assert not set(seeds[:24]) & set(seeds[24:])


def test_where_nothing_can_be_gained_the_defaults_are_recommended():
    found = tune("ba", EarlyTardy([1, 1], [1, 2]), trials=4, evaluations=200)
    assert (found.params, found.improved, found.gain) == (vars(ALGORITHMS["ba"].Parameters()), False, 0)
    assert "Keep the defaults" in found.summary()


def test_the_interval_is_students():
    assert mean_with_interval([1, 2, 3, 4, 5]) == pytest.approx(
        (3, 3 - 2.7764 * 0.5**0.5, 3 + 2.7764 * 0.5**0.5), abs=1e-3
    )


@pytest.mark.parametrize(
    ("behind", "beaten"), [([5], False), ([5, 6], True), ([5, -4], False), ([0, 0, 0], False), ([-1, -1], False)]
)
def test_a_trial_is_dropped_only_when_it_looks_behind(behind, beaten):
    assert racing.is_beaten(behind) == beaten


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_suggestion_is_valid(name):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    for _ in range(30):
        params = suggest(study.ask(), name)
        assert params.items() <= vars(ALGORITHMS[name].Parameters(**params)).items()


def test_ranges_can_be_narrowed_and_values_fixed():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    drawn = [
        suggest(study.ask(), "ba", {"site_recruits": (3, 4), "patch_size": [2, 5]}, {"elite_sites": 30})
        for _ in range(30)
    ]
    assert {(params["site_recruits"], params["patch_size"]) for params in drawn} == {(3, 2), (3, 5), (4, 2), (4, 5)}
    assert all(30 == params["elite_sites"] <= params["selected_sites"] <= params["scouts"] for params in drawn)


def test_any_pymoo_problem_with_one_objective_or_several():
    assert tune("abc", get_problem("sphere"), trials=6, evaluations=600, space={"employed": (4, 10)}).gain > 0
    assert len(tune("pareto-hive", get_problem("zdt1"), trials=3, evaluations=300).study.trials) == 3


def test_a_taguchi_study_runs_the_array_and_a_confirmation():
    fixed = {"scouts": 6, "patch_size": 2, "shrink": 1.0, "abandon_after": 0}
    found = tune(
        "ba", PROBLEMS, sampler="taguchi", evaluations=600, fixed=fixed, space={"elite_recruits": [5, 20, 100]}
    )
    trials = found.study.trials
    assert [trial.state for trial in trials] == [TrialState.COMPLETE] * (1 + 9 + 1)
    assert sorted(trial.params["elite_recruits"] for trial in trials[1:10]) == [5] * 3 + [20] * 3 + [100] * 3
    effects = found.main_effects["elite_recruits"]
    assert trials[-1].params["elite_recruits"] == max(effects, key=effects.get)
    assert len(plots.main_effects(found, Figure().subplots()).lines) == 4


def test_history_and_importance_are_drawn(tuned):
    assert sum(len(line.get_xdata()) for line in plots.history(tuned, Figure().subplots()).lines[1:3]) == 25
    assert sum(bar.get_width() for bar in plots.importance(tuned, Figure().subplots()).patches) == pytest.approx(1)


def test_a_preset_file_works_everywhere(tuned, tmp_path):
    path, problem = tmp_path / "ba.json", early_tardy()
    tuned.save(path)
    assert solve(problem, "ba", preset=path, iterations=1).params == tuned.params
    assert solve(problem, "ba", preset=path, iterations=1, patch_size=3).params == tuned.params | {"patch_size": 3}
    assert vars(minimize(problem, BA(preset=str(path)), ("n_gen", 2)).algorithm.params) == tuned.params
    toolbox = make_toolbox("ba", problem)
    logbook = eaBA(toolbox.population(n=tuned.params["scouts"]), toolbox, ngen=1, preset=path, verbose=False)[1]
    assert logbook[1]["nevals"] + tuned.params["scouts"] == solve(problem, "ba", preset=path, iterations=1).evaluations
    with pytest.raises(InputError, match="preset for ba, not for gba"):
        solve(problem, "gba", preset=path)
    path.write_text(json.dumps(tuned.preset() | {"version": 2}))
    with pytest.raises(InputError, match="format version 2"):
        solve(problem, "ba", preset=path)


@pytest.mark.parametrize("name", PAPERS)
def test_each_paper_has_a_shipped_preset_with_its_origin(name):
    shipped = json.loads((ROOT / f"tuning/presets/{name}.json").read_text())
    assert solve(early_tardy(), name, preset="tuned", evaluations=100).params == shipped["params"]
    assert {"command", "budget"} <= shipped["origin"].keys()


def finished_trials(path):
    return count_rows(path, "trials WHERE state IN ('COMPLETE', 'PRUNED')")


def test_after_sigkill_a_study_ends_as_an_unbroken_one(tmp_path):
    path = tmp_path / "study.db"
    with subprocess.Popen(
        [sys.executable, "-c", f"import beeplug; beeplug.tuning.tune(**{SMALL_STUDY}, storage={str(path)!r})"], cwd=ROOT
    ) as child:
        wait_until(lambda: finished_trials(path) >= 4)
        child.kill()
    assert finished_trials(path) < 25
    resumed, unbroken = tune(**SMALL_STUDY, storage=path), tune(**SMALL_STUDY)
    assert trial_rows(optuna.load_study(study_name=None, storage=f"sqlite:///{path}")) == trial_rows(unbroken.study)
    assert (resumed.params, resumed.gain) == (unbroken.params, unbroken.gain)


def test_a_version_1_study_goes_on_and_refuses_other_settings(tmp_path):
    path = shutil.copy(ROOT / "tests/stored/study-v1.db", tmp_path)
    before = trial_rows(optuna.load_study(study_name=None, storage=f"sqlite:///{path}"))
    after = trial_rows(tune(**SMALL_STUDY | {"trials": 5}, storage=path).study)
    assert (after[:3], len(after)) == (before, 5)
    for change, named in (
        ({"evaluations": 501}, "budget"),
        ({"problems": "sch20-2-h0.4"}, "instances"),
        ({"seed": 2}, "seed"),
    ):
        with pytest.raises(InputError, match=f"other settings: they differ in {named}"):
            tune(**SMALL_STUDY | change, storage=path)


def test_a_version_1_preset_still_opens():
    assert solve(early_tardy(), "ba", preset=ROOT / "tests/stored/preset-v1.json", iterations=1).params["scouts"] == 7


def test_two_workers_finish_the_trials_asked_for():
    study = tune(**SMALL_STUDY | {"trials": 9}, workers=2).study
    assert [trial.state.is_finished() for trial in study.trials] == [True] * 9


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sampler": "tagushi"}, "Did you mean 'taguchi'"),
        ({"space": {"scout": (1, 2)}}, "Did you mean 'scouts'"),
        ({"space": {"scouts": (9, 2)}}, "backwards"),
        ({"space": {"shrink": (0, 2)}}, "at most 1"),
        ({"fixed": {"scouts": 2, "selected_sites": 5}}, "at most scouts"),
        ({"trials": 0}, "at least 1"),
        ({"storage": "no/such/folder.db"}, "does not exist"),
    ],
)
def test_bad_settings_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        tune(**SMALL_STUDY | options)
