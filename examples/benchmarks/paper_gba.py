"""GBA beside Table 5 of Yuce et al. (2017), the lower bound, and BA at equal evaluations."""

from statistics import fmean

from common import CDD_SIZES, REACHABLE, Benchmark, over, show

from beeplug.problems.best_known import gap_percent

PAPER = {
    0.2: (0.00, -3.84, -5.71, -6.21, -5.92, -6.79, -7.08),
    0.4: (0.00, -1.63, -4.68, -4.99, -3.87, -3.70, -4.50),
}
# The paper gives both algorithms the same parameters.
BA = (
    "ba",
    {"scouts": 200, "selected_sites": 100, "elite_sites": 11, "elite_recruits": 8, "site_recruits": 12},
)

if __name__ == "__main__":
    bench = Benchmark(__doc__)
    rows = []
    for column, size in enumerate(CDD_SIZES[: 3 if bench.quick else None]):
        for h, paper in PAPER.items():
            problems, seeds = bench.biskup_feldmann(size, h), 10 if size <= 20 and not bench.quick else 1
            gba = bench.compare(f"gba-{size}-{h}", ["gba"], problems, seeds=seeds, own_rules=True)
            spent = {problem.name(): round(gba.measures[problem.name(), "gba"].evaluations) for problem in problems}
            ba = bench.compare(
                f"ba-{size}-{h}",
                {"ba": BA},
                problems,
                seeds=1,
                evaluations=lambda problem, spent=spent: spent[problem.name()],
            )
            bound = fmean(gap_percent(problem.model.lower_bound(), problem.best_known.cost) for problem in problems)
            ours = over(gba, "gba", "best_gap"), over(gba, "gba", "mean_gap"), over(ba, "ba", "mean_gap")
            rows.append([h, size, f"{paper[column]:.2f}", bound, f"{REACHABLE[h][column]:.2f}", seeds, *ours])
    header = ["h", "n", "paper", "lower bound", "reachable", "runs", "GBA, best", "GBA, mean", "BA, one run"]
    show("Percent against the bounds of 2001", header, [[f"{row[0]}", *row[1:]] for row in sorted(rows)])
