import itertools
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beeplug
from beeplug.core.rng import Rng
from beeplug.problems import CommonDueDate, EarlyTardy, JobShop, Operation, PermutationProblem
from tests.support import any_problem, brute_force, early_tardy, job_shop, job_shops, plain_cost, single_machines

SEEDS = st.integers(0, 1000)


def random_order(problem, seed):
    return problem.space.random(1, Rng(seed))[0]


@given(any_problem(), SEEDS)
def test_kernel_cost_equals_the_checkers(problem, seed):
    order = random_order(problem, seed)
    verdict = problem.check(problem.schedule(order))
    assert verdict.violations == []
    assert verdict.cost == problem.cost(order) == problem.evaluate(order)[0]


@given(st.one_of(single_machines(EarlyTardy), job_shops()), SEEDS)
def test_each_objective_equals_the_checkers(problem, seed):
    names = ("flow_time", "makespan") if isinstance(problem, JobShop) else ("earliness", "tardiness", "penalty")
    problem = problem.with_objectives(names)
    order = random_order(problem, seed)
    assert problem.cost(order) == problem.check(problem.schedule(order)).cost


@given(single_machines(CommonDueDate), SEEDS)
def test_common_due_date_takes_the_earliest_best_start(problem, seed):
    order = random_order(problem, seed)
    costs = [plain_cost(problem, order, start) for start in range(problem.due + 2)]
    assert problem.cost(order) == min(costs)
    assert problem.schedule(order)[0].start == np.argmin(costs)


def test_job_shop_fills_an_idle_gap():
    problem = JobShop([[0, 1], [1]], [[5, 2], [3]])
    assert Operation(1, 0, 1, 0, 3) in problem.schedule([0, 1, 2])
    assert problem.cost([0, 1, 2]) == 7


@given(job_shops(), SEEDS)
def test_no_operation_could_start_in_an_earlier_gap(problem, seed):
    schedule = problem.schedule(random_order(problem, seed))
    for at, step in enumerate(schedule):
        for start in range(step.start):
            moved = step._replace(start=start, end=start + step.end - step.start)
            assert not problem.check([*schedule[:at], moved, *schedule[at + 1 :]]).feasible


@given(job_shops(), SEEDS)
def test_time_order_keeps_the_schedule(problem, seed):
    order = random_order(problem, seed)
    assert set(problem.schedule(problem.model.in_time_order(order[None])[0])) == set(problem.schedule(order))


def test_job_shop_takes_job_repetitions():
    problem = JobShop([[0, 1], [1, 0]], [[3, 2], [2, 4]])
    assert problem.schedule([1, 0, 1, 0]) == problem.schedule([3, 1, 2, 0])


@given(any_problem(small=True))
def test_lower_bounds_never_pass_the_optimum(problem):
    assert problem.model.lower_bound() <= brute_force(problem)


def test_one_machine_bound_counts_lead_in_and_run_out():
    problem = JobShop([[0, 1, 2], [3, 1, 4]], [[2, 10, 3], [4, 10, 5]])
    assert problem.model.lower_bound() == 2 + 20 + 3


def test_convex_bound_agrees_with_a_general_solver():
    from scipy.optimize import LinearConstraint, minimize

    problem = beeplug.problems.load("sch20-1-h0.2")
    p, a, b = problem.processing, problem.early_weight, problem.tardy_weight
    early, tardy = np.minimum(np.outer(a, p), np.outer(p, a)), np.minimum(np.outer(b, p), np.outer(p, b))

    def relaxed(x):
        return (x @ early @ x - x @ (a * p) + (1 - x) @ tardy @ (1 - x) + (1 - x) @ (b * p)) / 2

    found = minimize(relaxed, np.zeros(20), bounds=[(0, 1)] * 20, constraints=LinearConstraint(p, ub=problem.due))
    assert problem.model.lower_bound() == pytest.approx(found.fun, abs=2)


def test_decimals_are_exact():
    problem = EarlyTardy([0.1, 0.2, Decimal("0.05")], [0.1, 0.1 + 0.2, 0.25], [1, 1, 0.5], [1, 1, 1.5])
    assert [step.end for step in problem.schedule([0, 1, 2])] == [0.1, 0.3, 0.35]
    assert problem.cost([0, 1, 2]) == 0.15


def test_large_costs_are_exact():
    problem = EarlyTardy([10**9 + 1, 10**9 + 3], [0, 0], 1, [10**6 + 1, 10**6 + 7])
    best = min(int(plain_cost(problem, order)) for order in itertools.permutations(range(2)))
    assert beeplug.solve(problem, iterations=1).cost == best


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: EarlyTardy([1, 2], [1], [1, 1], [1, 1]), "due has length 1"),
        (lambda: EarlyTardy([1, -2], [1, 1]), r"processing\[1\] is negative"),
        (lambda: EarlyTardy([1, 2], [1, np.nan]), r"due\[1\] is NaN"),
        (lambda: EarlyTardy([1, 2], [1, 2], [np.inf, 1]), "infinite"),
        (lambda: EarlyTardy([1, "2"], [1, 2]), "must be a number"),
        (lambda: EarlyTardy([[1, 2], [3]], [1, 2]), "must be a number"),
        (lambda: EarlyTardy([], []), "no jobs"),
        (lambda: EarlyTardy([2**40] * 2, [0, 0], 1, 2**40), "overflow"),
        (lambda: EarlyTardy([10**400], [0]), "overflow"),
        (lambda: EarlyTardy([1 / 3, 5], [1, 2]), "decimal places"),
        (lambda: EarlyTardy([1], [1], objectives=["tardyness"]), "Did you mean 'tardiness'"),
        (lambda: EarlyTardy([1, 1], [1, 1], job_names=["a", "a"]), "names must differ"),
        (lambda: CommonDueDate([1, 2], [3, 4]), "one due date"),
        (lambda: JobShop([[0, 1]], [[1]]), "2 machines but 1 durations"),
        (lambda: JobShop([[0], [1]], [[1]]), "one row per job"),
        (lambda: JobShop([[0], []], [[1], []]), "no operations"),
        (lambda: JobShop([[0, -1]], [[1, 1]]), r"machines\[0\]\[1\] is negative"),
        (lambda: JobShop([[0, 0.5]], [[1, 1]]), "out of range"),
        (lambda: JobShop([[0, 10**9]], [[1, 1]]), "out of range"),
        (lambda: JobShop([[0, 2]], [[1, 1]], machine_names=["a", "b"]), "out of range"),
        (lambda: JobShop([[0, 1]], [[2**62, 2**62]]), "overflow"),
        (lambda: PermutationProblem(0, sum), "at least 1"),
        (lambda: PermutationProblem(3, "sum"), "must be a function"),
        (lambda: early_tardy(3).evaluate(np.array([0, 1, 7])), "permutation"),
        (lambda: early_tardy(3).cost([0, 0, 1]), "permutation"),
        (lambda: job_shop().schedule([0, 1]), "permutation"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(beeplug.InputError, match=cause):
        build()
