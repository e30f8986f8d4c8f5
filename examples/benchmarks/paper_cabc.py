"""CABC and SILS-CABC beside Table 2 of Ouis Khedim, Souier & Sari, under each reading of its decoder."""

from statistics import fmean
from typing import Any

import numpy as np
from common import Benchmark, show
from numba import njit

import beeplug
from beeplug.problems import PermutationProblem

# Best makespan, mean makespan and fewest iterations to the optimum: of CABC, then of SILS-CABC.
PAPER = {
    "ft06": ((55, 55, 1), (55, 55, 1)),
    "la01": ((666, 666, 10), (666, 666, 1)),
    "la02": ((655, 661.3, 349), (655, 657.3, 154)),
    "la03": ((604, 609.4, None), (597, 606.3, 780)),
    "la04": ((590, 596.3, 839), (590, 591.3, 94)),
    "la05": ((593, 593, 1), (593, 593, 1)),
    "la06": ((926, 926, 3), (926, 926, 1)),
    "la07": ((890, 890, 75), (890, 890, 4)),
    "la08": ((863, 863, 1), (863, 863, 1)),
    "la09": ((951, 951, 2), (951, 951, 1)),
    "la10": ((958, 958, 1), (958, 958, 1)),
    "la11": ((1222, 1222, 23), (1222, 1222, 1)),
    "la12": ((1039, 1039, 8), (1039, 1039, 1)),
    "la13": ((1150, 1150, 13), (1150, 1150, 1)),
    "la14": ((1292, 1292, 1), (1292, 1292, 1)),
    "la15": ((1207, 1212.4, 701), (1207, 1207, 4)),
}
# Runs on these often last all 1,000 iterations, so there the readings other than the default get three seeds.
HARD = ("la02", "la03", "la04", "la15")


def append_only(shop: Any) -> PermutationProblem:
    """The shop under the plainest decoder: each operation goes after the last one on its machine."""
    job_of, machines, durations = shop.space.labels, np.array(shop.machines), np.array(shop.durations)

    @njit
    def makespan(order: np.ndarray) -> int:
        steps, job_free = np.zeros((2, len(machines)), np.int64)
        machine_free = np.zeros(machines.shape[1], np.int64)
        for gene in order:
            job = job_of[gene]
            machine = machines[job, steps[job]]
            end = max(job_free[job], machine_free[machine]) + durations[job, steps[job]]
            job_free[job] = machine_free[machine] = end
            steps[job] += 1
        return job_free.max()

    problem = PermutationProblem(shop.n_var, makespan)
    problem.space = shop.space  # so that the crossover knows which genes are the same job
    return problem


def measure(problem: Any, algorithm: str, optimum: float, seeds: int, **params: Any) -> tuple[int, float, int | None]:
    """Table 2's three figures. The first population is iteration 0."""
    costs, iterations = [], []
    for seed in range(1, seeds + 1):
        steps: list[beeplug.Result] = []
        stop = {"iterations": 1000, "target": optimum}
        costs.append(beeplug.solve(problem, algorithm, seed=seed, callback=steps.append, **stop, **params).cost)
        if costs[-1] == optimum:
            iterations.append(sum(step.cost > optimum for step in steps))
    return round(min(costs)), fmean(costs), min(iterations, default=None)


def as_cell(best: int, mean: float, iterations: int | None) -> str:
    return f"{best} / {mean:.1f} / {'never' if iterations is None else iterations}"


if __name__ == "__main__":
    bench = Benchmark(__doc__)
    names, seeds = (list(PAPER)[:3], 2) if bench.quick else (list(PAPER), 10)
    shops = {name: (shop, append_only(shop)) for name, shop in zip(names, bench.job_shops(names), strict=True)}
    for column, algorithm in enumerate(["cabc", "sils-cabc"]):
        rows = []
        for name, (shop, appending) in shops.items():
            optimum, fewer = shop.best_known.cost, min(seeds, 3) if name in HARD else seeds
            figures = [
                PAPER[name][column],
                measure(shop, algorithm, optimum, seeds),
                measure(shop, algorithm, optimum, fewer, time_order=False),
                measure(appending, algorithm, optimum, fewer),
            ]
            rows.append([name, f"{optimum:.0f}", *(as_cell(*found) for found in figures)])
        header = ["instance", "optimum", "paper", "default", "gaps filled only", "append only"]
        show(f"{algorithm}: best / mean / fewest iterations to the optimum", header, rows)
