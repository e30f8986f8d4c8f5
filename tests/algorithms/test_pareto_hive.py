import copy
import pickle
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from beeplug import solve
from beeplug.algorithms.hive.pareto import ParetoHive, ParetoHiveParams
from beeplug.core.colony import Task
from beeplug.core.ledger import Budget
from beeplug.core.run import Run
from beeplug.core.sites import Sites, ranked_costs
from beeplug.core.spaces import Bits, Integers, Permutations, Reals
from beeplug.core.spaces.custom import Custom, Operators
from tests.support import early_tardy

CUBE = Reals(np.zeros(6), 1)


def two_bowls(x):
    return np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])


def halves(x):
    weighted = x * np.arange(1.0, 1 + x.shape[1])
    return np.column_stack([weighted[:, ::2].sum(axis=1), weighted[:, 1::2].sum(axis=1) - weighted[:, 0]])


class Search:
    """A run with no budget, which keeps every batch."""

    def __init__(self, cost=two_bowls, space=CUBE, objectives=2, seed=1, params=None, **task):
        self.cost, self.batches = cost, []
        params = ParetoHiveParams(**{"sites": 20} | (params or {}))
        self.run = Run(ParetoHive, params, Task(space, objectives=objectives, **task), Budget(), seed, True)
        self.colony = self.run.colony
        self.steps(1)

    def evaluate(self, x):
        self.batches.append(x.copy())
        return Sites(x, self.cost(x))

    def steps(self, count):
        for _ in range(count):
            self.run.step(self.evaluate)
        return self

    def take_up(self, sites):
        self.colony.params = replace(self.colony.params, sites=len(sites))
        self.colony.take_up(sites, np.full(len(sites), -1))


def test_it_finds_the_whole_front_of_a_small_instance():
    problem = early_tardy(7, objectives=["earliness", "tardiness"])
    points = sorted(map(tuple, problem.costs(np.array(list(permutations(range(7)))))))
    front = [point for at, point in enumerate(points) if at == 0 or point[1] < min(other[1] for other in points[:at])]
    result = solve(problem, seed=1, iterations=30)
    assert list(map(tuple, result.front)) == front
    assert [problem.cost(order) for order in result.x] == front


def test_it_covers_zdt1():
    problem, volume = get_problem("zdt1"), HV(ref_point=np.array([1.1, 1.1]))
    assert volume(solve(problem, seed=1, evaluations=15_000).front) > 0.98 * volume(problem.pareto_front())


@pytest.mark.parametrize("space", [CUBE, Bits(3), Permutations(4), Integers(np.zeros(3), 4)])
@pytest.mark.parametrize(("sites", "offspring"), [(1, None), (2, 1), (20, None), (20, 7), (5, 33)])
def test_a_generation_is_one_batch_and_the_population_keeps_its_size(space, sites, offspring):
    search = Search(halves, space, params={"sites": sites}, offspring=offspring).steps(10)
    assert [len(batch) for batch in search.batches] == [sites] + 10 * [offspring or sites]
    assert len(search.colony.sites) == sites


@pytest.mark.parametrize("rows", [[19], [19, 19, 19], [*range(19, -1, -1), 3, 3]])
def test_it_goes_on_from_a_changed_population_and_forgets_the_rest(rows):
    search = Search().steps(5)
    search.take_up(given := search.colony.sites[rows])
    search.cost = lambda x: two_bowls(x) + 100
    search.steps(1)
    old = search.colony.sites[search.colony.sites.cost[:, 0] < 100]
    assert len(search.colony.sites) == len(search.batches[-1]) == len(rows)
    assert set(map(tuple, old.x)) == set(map(tuple, given.x))


def test_the_fittest_are_ordered_by_front_then_violation_then_duplicates_and_unscored():
    values = np.array([[np.nan, 0], [0, 0], [2, 2], [1, 1], [1, 1], [0, 0]])
    sites = Sites(np.zeros((6, 6)), ranked_costs(values, np.array([0, 2, 0, 0, 0, 1.0])))
    colony = Search().colony
    assert colony.fittest(sites, 9).tolist() == [3, 2, 5, 1, 4, 0]
    assert colony.fittest(sites, 2).tolist() == [3, 2]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hopeless", [np.inf, 1e200, np.finfo(float).max])
def test_it_recovers_from_batches_without_a_usable_cost(hopeless):
    search = Search(lambda x: np.full((len(x), 2), hopeless)).steps(3)
    search.cost = two_bowls
    assert search.steps(3).colony.sites.cost.max() < 6


@pytest.mark.parametrize("objectives", [2, 5])
@pytest.mark.parametrize("guided", [False, True])
def test_an_objectives_unit_does_not_change_the_search(objectives, guided):
    problem, units = get_problem("dtlz2", n_var=6, n_obj=objectives), 1000.0 ** np.arange(objectives) / 7
    directions = get_reference_directions("das-dennis", objectives, n_partitions=2) if guided else None
    plain, scaled = (
        Search(cost, objectives=objectives, directions=directions).steps(20).batches
        for cost in (problem.evaluate, lambda x: problem.evaluate(x) * units)
    )
    assert np.array_equal(plain, scaled)


def test_the_size_of_a_penalty_does_not_change_the_search():
    def penalised(size):
        return Search(lambda x: two_bowls(x) + size * (x[:, :1] > 0.3)).steps(20).batches

    assert np.array_equal(penalised(10), penalised(1e6))


def test_the_users_dominance_replaces_paretos():
    search = Search(sorter=lambda sites: np.unique(sites.cost[:, 1], return_inverse=True)[1]).steps(30)
    assert search.colony.sites.cost[:, 1].max() < 0.1


def test_the_users_operators_make_every_candidate_from_scored_parents():
    made, parents = set(), []

    def noted(x):
        made.update(map(tuple, x))
        return x

    def cross(x, mates, rng):
        parents.extend(map(tuple, [*x, *mates]))
        return noted((x + mates) / 2)

    operators = Operators(
        sample=lambda count, rng: noted(rng.uniform(count, 6)),
        mutate=lambda x, rng: noted(x * rng.uniform(*x.shape)),
        cross=cross,
    )
    search = Search(lambda x: np.where(x[:, :1] > 0.2, np.inf, two_bowls(x)), Custom(CUBE, operators, 6, None)).steps(
        10
    )
    proposed = set(map(tuple, np.concatenate(search.batches)))
    assert proposed <= made
    assert parents
    assert set(parents) <= {genome for genome in proposed if genome[0] <= 0.2}


def test_a_copy_or_a_pickle_goes_on_as_the_original_does():
    search = Search().steps(5)
    copies = copy.deepcopy(search), pickle.loads(pickle.dumps(search))
    search.steps(5)
    assert all(np.array_equal(other.steps(5).batches, search.batches) for other in copies)


def test_a_ledger_whose_best_is_reset_starts_afresh():
    search = Search().steps(5)
    search.run.ledger.best, search.cost = None, lambda x: two_bowls(x) + 100
    assert search.steps(1).colony.representatives().cost.min() >= 100


def test_the_population_and_its_representatives_lie_along_the_directions():
    directions = get_reference_directions("das-dennis", 3, n_partitions=4)
    problem = get_problem("dtlz2", n_var=6, n_obj=3)
    colony = Search(problem.evaluate, objectives=3, directions=directions).steps(200).colony
    targets = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    chosen = colony.representatives()
    assert len(chosen) == len(directions)
    assert set(map(tuple, chosen.cost)) <= set(map(tuple, colony.best.cost))
    for sites in (chosen, colony.sites):
        assert np.linalg.norm(targets[:, None] - sites.cost, axis=2).min(axis=1).max() < 0.05
