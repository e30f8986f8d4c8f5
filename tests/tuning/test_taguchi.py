from collections import Counter
from itertools import combinations

import optuna
import pytest

from beeplug.tuning import TaguchiSampler, orthogonal_array
from beeplug.tuning.taguchi import signal_to_noise


@pytest.mark.parametrize(("rows", "columns"), [(9, 4), (18, 8), (27, 13), (81, 40)])
def test_every_pair_of_columns_has_every_pair_of_levels_equally_often(rows, columns):
    array = orthogonal_array(rows)
    assert array.shape == (rows, columns)
    assert [len(set(column)) for column in array.T] == [2 if rows == 18 else 3] + [3] * (columns - 1)
    for one, other in combinations(array.T.tolist(), 2):
        counts = Counter(zip(one, other, strict=True))
        assert len(counts) == len(set(one)) * len(set(other))
        assert len(set(counts.values())) == 1


def test_signal_to_noise_by_hand():
    assert signal_to_noise([6, 8, 10, 200**0.5]) == pytest.approx(-20)


def test_the_confirmation_run_finds_an_optimum_that_no_row_tried():
    sampler = TaguchiSampler({name: [0, 1, 2] for name in "abcd"})
    goal = {"a": 2, "b": 2, "c": 2, "d": 1}
    study = optuna.create_study(sampler=sampler)
    study.optimize(
        lambda trial: 2 ** sum(abs(trial.suggest_int(name, 0, 2) - goal[name]) for name in goal), n_trials=10
    )
    assert [trial.params == goal for trial in study.trials] == [False] * 9 + [True]
    effects = sampler.main_effects(study)["a"]
    assert effects[2] - effects[1] == pytest.approx(6.0206, abs=1e-3)
