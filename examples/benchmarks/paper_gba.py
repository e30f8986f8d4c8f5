"""GBA beside Tables 2 to 5 of Yuce et al. (2017), the lower bound, and BA at equal evaluations."""

from statistics import fmean
from typing import Any

from common import CDD_SIZES, REACHABLE, Benchmark, over, show

from beeplug.problems import load
from beeplug.problems.best_known import gap_percent

# GBA's column of Table 5. Our copy lacks it for h = 0.8, where the text says that GBA ties with the best.
TABLE_5 = {
    0.2: (0.00, -3.84, -5.71, -6.21, -5.92, -6.79, -7.08),
    0.4: (0.00, -1.63, -4.68, -4.99, -3.87, -3.70, -4.50),
    0.6: (0.00, -0.72, -0.34, -0.15, -0.15, -0.11, -0.05),
    0.8: REACHABLE[0.8],
}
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
# The paper gives both algorithms the same parameters: these in Table 2, and GBA's defaults elsewhere.
SMALL = {"scouts": 50, "selected_sites": 5, "elite_sites": 3, "elite_recruits": 5, "site_recruits": 5, "patch_size": 5}
LARGE = {"scouts": 200, "selected_sites": 100, "elite_sites": 11, "elite_recruits": 8, "site_recruits": 12}


def table_2(bench: Benchmark) -> None:
    rows = []
    for size in CDD_SIZES[: 3 if bench.quick else None]:
        problem, entries = load(f"sch{size}-1-h0.2"), {name: (name, SMALL) for name in ("ba", "gba")}
        runs = bench.compare(f"table2-{size}", entries, [problem], seeds=3, iterations=5000)
        (ba, gba), ours = TABLE_2[size], [over(runs, name, "mean") for name in entries]
        rows.append([size, *(f"{cost:,.0f}" for cost in (problem.model.lower_bound(), ba, ours[0], gba, ours[1]))])
    show("Table 2", ["n", "lower bound", "BA, paper", "BA, ours", "GBA, paper", "GBA, ours"], rows)


def table_5(bench: Benchmark) -> None:
    rows = [cell(bench, h, size) for h in TABLE_5 for size in CDD_SIZES[: 3 if bench.quick else None]]
    header = ["h", "n", "instances", "paper", "lower bound", "reachable", "GBA", "BA"]
    show("Table 5: percent against the bounds of 2001", header, rows)


def cell(bench: Benchmark, h: float, size: int) -> list[Any]:
    sampled = h > 0.4 and size >= 500  # the slowest cells get three instances, and no BA
    problems = bench.biskup_feldmann(size, h)[: 3 if sampled else None]
    gba = bench.compare(f"gba-{size}-{h}", ["gba"], problems, seeds=1, own_rules=True)
    bound = fmean(gap_percent(problem.model.lower_bound(), problem.best_known.cost) for problem in problems)
    paper, reachable = (f"{table[h][CDD_SIZES.index(size)]:.2f}" for table in (TABLE_5, REACHABLE))
    row = [f"{h}", size, len(problems), paper, bound, reachable, over(gba, "gba", "mean_gap")]
    if sampled:
        return [*row, None]
    ba = bench.compare(
        f"ba-{size}-{h}",
        {"ba": ("ba", LARGE)},
        problems,
        seeds=1,
        evaluations=lambda problem: round(gba.measures[problem.name(), "gba"].evaluations),
    )
    return [*row, over(ba, "ba", "mean_gap")]


if __name__ == "__main__":
    benchmark = Benchmark(__doc__, ["table_2", "table_5"])
    for part in benchmark.parts:
        globals()[part](benchmark)
