"""BA and BASA beside Table 2 and Figure 4 of Abdessemed et al. (2023)."""

from statistics import fmean

from common import Benchmark, over, show

from beeplug.problems import read
from beeplug.problems.best_known import gap_percent

# By size: the mean deviation in percent of BA and of BASA.
PAPER = {
    40: (0.047, 0.016),
    50: (0.422, 0.012),
    100: (9.939, 0.087),
    150: (29.813, 0.160),
    200: (61.398, 0.209),
    250: (84.778, 0.325),
    300: (112.745, 0.519),
}
# What the text reads off Figure 4: after so many iterations, the cost of BA and of BASA.
FIGURE_4 = {"ba": (100, "413,500"), "basa": (10, "below 410,000")}


def table_2(bench: Benchmark) -> None:
    rows: dict[str, list[list[object]]] = {"ba": [], "basa": []}
    for size in list(PAPER)[: 3 if bench.quick else None]:
        if size <= 200:
            problems = bench.tanaka(size)
            references = {problem.name(): problem.best_known.cost for problem in problems}
        else:  # few of these have a proven optimum, so Hive's cost stands in for it
            problems = [read(path) for path in sorted(bench.file(f"wet/wet{size}").glob("*.dat"))[2::5]]
            hive = bench.compare(f"hive{size}", ["hive"], problems, seeds=1, evaluations=size * 600_000)
            references = hive.references
        runs = bench.compare(f"n{size}", list(rows), problems, seeds=10, own_rules=True)
        for name, paper in zip(rows, PAPER[size], strict=True):
            cells = [(runs.measures[label, name], reference) for label, reference in references.items()]
            single = fmean(gap_percent(cell.mean, reference) for cell, reference in cells)
            best = fmean(gap_percent(cell.best, reference) for cell, reference in cells)
            rows[name].append([size, len(problems), paper, single, best, over(runs, name, "seconds")])
    for name, table in rows.items():
        show(name, ["n", "instances", "paper", "single run", "best of ten", "seconds"], table)


def figure_4(bench: Benchmark) -> None:
    """The paper names its instance only by its optimum, 405,122."""
    problem = read(bench.file("wet/wet100/wet100_001.dat"))
    rows = []
    for name, (iterations, paper) in FIGURE_4.items():
        runs = bench.compare(f"figure4-{name}", [name], [problem], seeds=10, iterations=iterations)
        costs = [record.outcome.cost for record in runs.records]
        rows.append([name, iterations, paper, *(f"{pick(costs):,.0f}" for pick in (fmean, min, max))])
    show("Figure 4", ["algorithm", "iterations", "paper", "mean of ten", "best", "worst"], rows)


if __name__ == "__main__":
    benchmark = Benchmark(__doc__, ["table_2", "figure_4"])
    for part in benchmark.parts:
        globals()[part](benchmark)
