"""GBA beside Tables 2 to 5 of Yuce et al. (2017), the lower bound, and BA at equal evaluations."""

from statistics import fmean
from typing import Any

import numpy as np
from common import CDD_SIZES, REACHABLE, Benchmark, over, show

from beeplug.algorithms.gba import GBA
from beeplug.experiments import Comparison
from beeplug.problems import load
from beeplug.problems.best_known import gap_percent

# By size: the costs of BA and of GBA on the first instance, at h = 0.2.
TABLE_2 = {
    10: (1_936, 1_936),
    20: (5_297, 4_394),
    50: (54_334, 40_642),
    100: (232_170, 146_345),
    200: (905_572, 498_653),
    500: (3_480_069, 2_954_852),
    1000: (16_143_289, 14_054_930),
}
# The other tables are by h, with a figure for each size. This one is GBA's cost in percent against BA's.
TABLE_3 = {
    0.2: (0.00, 0.00, -0.09, -0.29, -2.42, -5.56, -4.74),
    0.4: (-0.37, -0.03, -0.45, -0.93, -3.11, -3.69, -3.48),
}
# The iteration that found the best cost.
TABLE_4 = {
    0.6: (5, 140, 1102, 1554, 1158, 2629, 4420),
    0.8: (6, 15, 162, 1359, 1009, 1962, 3850),
}
# Our copy lacks GBA's column for h = 0.8, where the text says that it ties with the best.
TABLE_5 = {
    0.2: (0.00, -3.84, -5.71, -6.21, -5.92, -6.79, -7.08),
    0.4: (0.00, -1.63, -4.68, -4.99, -3.87, -3.70, -4.50),
    0.6: (0.00, -0.72, -0.34, -0.15, -0.15, -0.11, -0.05),
    0.8: REACHABLE[0.8],
}
TABLE_5_BA = {
    0.2: (0.00, -3.84, -5.70, -6.19, -5.78, -6.43, -6.76),
    0.4: (0.00, -1.63, -4.66, -4.94, -3.75, -3.57, -4.35),
}
# The paper gives both algorithms the same parameters: these in Table 2, and GBA's defaults elsewhere.
SMALL = {"scouts": 50, "selected_sites": 5, "elite_sites": 3, "elite_recruits": 5, "site_recruits": 5, "patch_size": 5}
LARGE = {"scouts": 200, "selected_sites": 100, "elite_sites": 11, "elite_recruits": 8, "site_recruits": 12}
# With a loose due date, the slowest sizes get only so many of their ten instances.
SAMPLES = {500: 2, 1000: 1}


class Incremental(GBA):
    """One reading of "in incremental shape": the stretch grows from 2 to n/2 as the best stalls."""

    def mutation(self, x: np.ndarray) -> np.ndarray:
        count, size = x.shape
        length = 2 + (size // 2 - 2) * self.stalled // self.params.jump_after
        rows, starts = np.arange(count)[:, None], self.rng.integers(size - length + 1, count)[:, None]
        shuffled = self.rng.uniform(count * length).reshape(count, length).argsort()
        mutants = x.copy()
        mutants[rows, starts + np.arange(length)] = x[rows, starts + shuffled]
        return mutants


def sizes(bench: Benchmark) -> tuple[int, ...]:
    return CDD_SIZES[: 3 if bench.quick else None]


def gba_runs(bench: Benchmark, size: int, h: float) -> tuple[list[Any], Comparison]:
    problems = bench.biskup_feldmann(size, h)[: SAMPLES.get(size) if h > 0.4 else None]
    return problems, bench.compare(f"gba-{size}-{h}", ["gba"], problems, seeds=1, own_rules=True)


def lower_bound(problems: list[Any]) -> float:
    return fmean(gap_percent(problem.model.lower_bound(), problem.best_known.cost) for problem in problems)


def table_2(bench: Benchmark) -> None:
    rows = []
    for size in sizes(bench):
        problem, entries = load(f"sch{size}-1-h0.2"), {name: (name, SMALL) for name in ("ba", "gba")}
        runs = bench.compare(f"table2-{size}", entries, [problem], seeds=2, iterations=5000)
        (ba, gba), ours = TABLE_2[size], [over(runs, name, "mean") for name in entries]
        rows.append([size, *(f"{cost:,.0f}" for cost in (problem.model.lower_bound(), ba, ours[0], gba, ours[1]))])
    show("Table 2", ["n", "lower bound", "BA, paper", "BA, ours", "GBA, paper", "GBA, ours"], rows)


def tight(bench: Benchmark) -> None:
    """Tables 3 and 5, for h = 0.2 and 0.4."""
    rows = [tight_row(bench, size, h) for h in TABLE_3 for size in sizes(bench)]
    header = ["h", "n", "lower bound", "reachable", "GBA, paper", "GBA, ours", "BA, paper", "BA, ours", "Table 3"]
    show("Tight due dates: percent against the bounds of 2001", header, rows)


def tight_row(bench: Benchmark, size: int, h: float) -> list[Any]:
    problems, gba = gba_runs(bench, size, h)
    ba = bench.compare(
        f"ba-{size}-{h}",
        {"ba": ("ba", LARGE)},
        problems,
        seeds=1,
        evaluations=lambda problem: round(gba.measures[problem.name(), "gba"].evaluations),
    )
    reachable, their_gba, their_ba, offset = (
        f"{table[h][CDD_SIZES.index(size)]:.2f}" for table in (REACHABLE, TABLE_5, TABLE_5_BA, TABLE_3)
    )
    our_gba, our_ba = over(gba, "gba", "mean_gap"), over(ba, "ba", "mean_gap")
    return [f"{h}", size, lower_bound(problems), reachable, their_gba, our_gba, their_ba, our_ba, offset]


def loose(bench: Benchmark) -> None:
    """Tables 4 and 5, for h = 0.6 and 0.8."""
    rows = []
    for h in TABLE_4:
        for column, size in enumerate(sizes(bench)):
            problems, runs = gba_runs(bench, size, h)
            gaps = [lower_bound(problems), f"{TABLE_5[h][column]:.2f}", over(runs, "gba", "mean_gap")]
            found_at = round(fmean(iteration_of_best(record.outcome) for record in runs.records))
            rows.append([f"{h}", size, len(problems), *gaps, TABLE_4[h][column], found_at])
    header = ["h", "n", "instances", "lower bound", "GBA, paper", "GBA, ours", "iteration, paper", "iteration, ours"]
    show("Loose due dates: percent against the bounds of 2001", header, rows)


def iteration_of_best(outcome: Any) -> float:
    """Estimated from the evaluations spent by then, since iterations cost nearly the same."""
    return outcome.iterations * outcome.trace[-1][0] / outcome.evaluations


def mutation(bench: Benchmark) -> None:
    size, h = 50, 0.6
    problems, default = gba_runs(bench, size, h)
    growing = bench.compare("incremental", {"gba": Incremental}, problems, seeds=1, own_rules=True)
    rows = [[label, over(runs, "gba", "mean_gap")] for label, runs in (("random", default), ("growing", growing))]
    show(f"n = {size}, h = {h}: percent against the bounds of 2001", ["length of the stretch", "GBA"], rows)


def delay(bench: Benchmark) -> None:
    rows = []
    for h in TABLE_5:
        problems = bench.biskup_feldmann(10, h)
        gaps = [gap_percent(optimum_without_delay(problem), problem.best_known.cost) for problem in problems]
        rows.append([f"{h}", f"{TABLE_5[h][0]:.2f}", fmean(gaps)])
    show("n = 10: percent above the optimum", ["h", "Table 5", "the best order that starts at 0"], rows, 2)


def optimum_without_delay(problem: Any) -> float:
    """By dynamic programming over the sets of jobs that may come first, each held as bits."""
    least = [0.0]
    for bits in range(1, 1 << problem.n_var):
        jobs = [job for job in range(problem.n_var) if bits >> job & 1]
        lateness = problem.processing[jobs].sum() - problem.due
        weights = problem.tardy_weight if lateness > 0 else problem.early_weight
        least.append(min(least[bits ^ (1 << last)] + weights[last] * abs(lateness) for last in jobs))
    return least[-1]


if __name__ == "__main__":
    benchmark = Benchmark(__doc__, ["table_2", "tight", "loose", "mutation", "delay"])
    for part in benchmark.parts:
        globals()[part](benchmark)
