"""ABC and ABC-MNAI beside Sundar & Singh (2012), Tables 2 and 4, and against Tanaka's optima."""

from common import Benchmark, matched, over, show

from beeplug.problems import generate_early_tardy

# By size: the mean deviation in percent of ABC and of ABC-MNAI, and ABC's seconds.
PAPER = {
    15: (0.00, 0.00, 0.1),
    50: (0.00, 0.00, 0.3),
    75: (0.01, 0.01, 0.7),
    100: (0.01, 0.01, 1.2),
    250: (0.01, 0.00, 7.0),
    500: (0.01, 0.00, 31.8),
    750: (0.03, 0.00, 56.5),
    1000: (0.04, 0.00, 90.8),
}


def recipe(bench: Benchmark) -> None:
    """The paper's instances are lost, so these are new ones, and Hive stands in for its best known costs."""
    rows = []
    for size, (abc, mnai, seconds) in list(PAPER.items())[: 3 if bench.quick else None]:
        problems = [
            generate_early_tardy(size, factor, spread / 5, seed=round(100 * factor) + spread)
            for factor in (0.2, 0.4)
            for spread in range(1, 6)
        ]
        algorithms = {"abc": "abc", "abc-mnai": "abc-mnai", "hive": ("hive", {"evaluations": size * 600_000})}
        runs = bench.compare(f"recipe{size}", algorithms, problems, seeds=1, own_rules=True)
        gaps = [over(runs, name, "mean_gap") for name in ("abc", "abc-mnai")]
        rows.append([size, abc, gaps[0], mnai, gaps[1], seconds, over(runs, "abc", "seconds")])
    show(
        "The paper's recipe",
        [
            "n",
            "ABC, paper",
            "ABC, ours",
            "ABC-MNAI, paper",
            "ABC-MNAI, ours",
            "seconds, paper",
            "seconds, ours",
        ],
        rows,
    )


def tanaka(bench: Benchmark) -> None:
    rows = []
    for size in (40, 50, 100):
        runs = bench.compare(
            f"tanaka{size}",
            ["abc", "abc-mnai"],
            bench.tanaka(size),
            seeds=1,
            own_rules=True,
            stop_at_best_known=True,
        )
        rows.append(
            [
                size,
                *(cell for name in runs.algorithms for cell in (matched(runs, name), over(runs, name, "mean_gap"))),
            ]
        )
    show("Tanaka's instances", ["n", "ABC optimal", "ABC gap %", "ABC-MNAI optimal", "ABC-MNAI gap %"], rows)


if __name__ == "__main__":
    benchmark = Benchmark(__doc__, ["recipe", "tanaka"])
    for part in benchmark.parts:
        globals()[part](benchmark)
