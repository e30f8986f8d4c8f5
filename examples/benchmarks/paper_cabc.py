"""CABC and SILS-CABC beside Table 2 of Ouis Khedim, Souier & Sari."""

from common import Benchmark, show

# Best and mean makespan of CABC, then of SILS-CABC. On the other instances every run was optimal.
PAPER = {
    "la02": ((655, 661.3), (655, 657.3)),
    "la03": ((604, 609.4), (597, 606.3)),
    "la04": ((590, 596.3), (590, 591.3)),
    "la15": ((1207, 1212.4), (1207, 1207)),
}

if __name__ == "__main__":
    bench = Benchmark(__doc__)
    names = ["ft06", *(f"la{number:02}" for number in range(1, 3 if bench.quick else 16))]
    runs = bench.compare(
        "table2",
        ["cabc", "sils-cabc"],
        bench.job_shops(names),
        seeds=2 if bench.quick else 10,
        own_rules=True,
        stop_at_best_known=True,
    )
    for column, algorithm in enumerate(runs.algorithms):
        rows = []
        for name in names:
            optimum, ours = runs.references[name], runs.measures[name, algorithm]
            best, mean = PAPER[name][column] if name in PAPER else (optimum, optimum)
            rows.append(
                [
                    name,
                    optimum,
                    best,
                    round(ours.best),
                    f"{mean:.1f}",
                    f"{ours.mean:.1f}",
                    100 * (ours.mean / mean - 1),
                ]
            )
        show(
            algorithm,
            [
                "instance",
                "optimum",
                "best, paper",
                "best, ours",
                "mean, paper",
                "mean, ours",
                "means differ %",
            ],
            rows,
            2,
        )
