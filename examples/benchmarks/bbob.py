"""Hive beside CMA-ES with restarts and pymoo's GA on BBOB's 24 functions. Needs beeplug[benchmarks].

BBOB is scored by targets reached, and pycma brings its own loop, so these runs do not go through compare().
"""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np
from common import Benchmark, show
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu

from beeplug.pymoo import Hive

FUNCTIONS = range(1, 25)
GROUPS = {"1-5": (1, 5), "6-9": (6, 9), "10-14": (10, 14), "15-19": (15, 19), "20-24": (20, 24)}
# Distances from the optimal cost.
TARGETS = np.logspace(2, -8, 51)


class Finished(Exception):
    """The budget is spent, or the last target is reached."""


class Function(Problem):
    """Notes when each target is first reached. The search sees only the bounds and the costs."""

    def __init__(self, number: int, instance: int, variables: int, budget: int) -> None:
        import ioh

        super().__init__(n_var=variables, xl=-5.0, xu=5.0)
        self._function = ioh.get_problem(number, instance, variables)
        self.budget, self.spent, self.reached_at = budget, 0, []

    def costs(self, x: np.ndarray) -> list[float]:
        costs = list(self._function(np.asarray(x)[: self.budget - self.spent].tolist()))
        gaps = np.array(costs) - self._function.optimum.y
        while len(self.reached_at) < len(TARGETS) and (hits := gaps <= TARGETS[len(self.reached_at)]).any():
            self.reached_at.append(self.spent + 1 + int(hits.argmax()))
        self.spent += len(costs)
        if self.spent == self.budget or len(self.reached_at) == len(TARGETS):
            raise Finished
        return costs

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.array(self.costs(x))


def in_pymoo(algorithm: Callable, function: Function, seed: int) -> None:
    minimize(function, algorithm(), ("n_eval", function.budget), seed=seed)


def cma_es(bipop: bool, function: Function, seed: int) -> None:
    """The usual set-up for BBOB: active CMA, a step of 2, and each restart from a new point in [-4, 4].

    It gets no bounds. The functions are defined beyond them, and with them it reached fewer targets on instance 101.
    """
    import cma

    start = partial(np.random.default_rng(seed).uniform, -4, 4, function.n_var)
    options = {"seed": seed, "verbose": -9}
    cma.fmin2(None, start, 2, options, restarts=9, bipop=bipop, parallel_objective=function.costs)


PEERS = {"IPOP-CMA-ES": partial(cma_es, False), "BIPOP-CMA-ES": partial(cma_es, True), "GA": partial(in_pymoo, GA)}
HIVES = {
    "Hive()": partial(in_pymoo, Hive),
    "Hive(pop_size=100)": partial(in_pymoo, partial(Hive, pop_size=100)),
}
# By the number of variables. All run in ten; leaving these out saves time.
LEFT_OUT = {5: ["BIPOP-CMA-ES"], 10: [], 20: ["BIPOP-CMA-ES", "Hive(pop_size=100)"]}


def targets_reached(bench: Benchmark, name: str, variables: int, budget: int) -> np.ndarray:
    """A row for each function and a column for each instance. Runs are stored, so the script resumes."""
    path = bench.out / f"{name}-{variables}-{budget}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    runs = json.loads(path.read_text()) if path.exists() else {}
    cases = list(product(FUNCTIONS, range(1, 2 if bench.quick else 6)))
    for number, instance in cases:
        if f"{number}/{instance}" not in runs:
            function = Function(number, instance, variables, budget)
            with suppress(Finished):
                (PEERS | HIVES)[name](function, 100 * number + instance)
            runs[f"{number}/{instance}"] = function.reached_at
            path.with_suffix(".part").write_text(json.dumps(runs))
            path.with_suffix(".part").replace(path)
    counts = [len(runs[f"{number}/{instance}"]) for number, instance in cases]
    return np.reshape(counts, (len(FUNCTIONS), -1))


def worse_than(ours: np.ndarray, theirs: np.ndarray) -> str:
    """The functions with significantly fewer targets: a one-sided Mann-Whitney test at 5%, uncorrected."""
    chances = [mannwhitneyu(*pair, alternative="less").pvalue for pair in zip(ours, theirs, strict=True)]
    return ", ".join(f"f{number}" for number, chance in zip(FUNCTIONS, chances, strict=True) if chance < 0.05) or "none"


def report(bench: Benchmark, variables: int, budget: int) -> None:
    names = [name for name in HIVES | PEERS if name not in LEFT_OUT[variables]]
    reached = {name: targets_reached(bench, name, variables, budget) for name in names}
    rows = []
    for name, counts in reached.items():
        parts = [counts, *(counts[first - 1 : last] for first, last in GROUPS.values())]
        tests = [
            worse_than(counts, reached[peer]) if name in HIVES and peer in reached else ""
            for peer in ("GA", "IPOP-CMA-ES")
        ]
        rows.append([name, *(100 * float(part.mean()) / len(TARGETS) for part in parts), *tests])
    header = ["", "all", *(f"f{group}" for group in GROUPS), "worse than GA on", "worse than IPOP on"]
    show(f"Percent of targets reached: {variables} variables, {budget:,} evaluations", header, rows, 1)


if __name__ == "__main__":
    benchmark = Benchmark(__doc__, ["5", "10", "20"])
    for variables in [5] if benchmark.quick else map(int, benchmark.parts):
        report(benchmark, variables, 1000 * variables)
