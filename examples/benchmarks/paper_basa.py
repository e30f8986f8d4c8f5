"""BA and BASA beside Table 2 of Abdessemed et al. (2023)."""

from common import Benchmark, over, show

# By size: the mean deviation in percent and the mean seconds.
PAPER = {
    "ba": {
        40: (0.047, 8.87),
        50: (0.422, 11.71),
        100: (9.939, 27.33),
        150: (29.813, 52.51),
        200: (61.398, 80.12),
        300: (112.745, 149.35),
    },
    "basa": {
        40: (0.016, 2.85),
        50: (0.012, 2.94),
        100: (0.087, 10.27),
        150: (0.160, 26.45),
        200: (0.209, 46.44),
        300: (0.519, 96.57),
    },
}

if __name__ == "__main__":
    bench = Benchmark(__doc__)
    sizes = list(PAPER["ba"])[: 3 if bench.quick else None]
    runs = {
        size: bench.compare(f"n{size}", list(PAPER), bench.tanaka(size), seeds=10, own_rules=True) for size in sizes
    }
    for name, paper in PAPER.items():
        rows = [
            [
                *(size, len(found.instances), paper[size][0]),
                *(over(found, name, "best_gap"), over(found, name, "mean_gap")),
                *(f"{paper[size][1]:.1f}", over(found, name, "seconds")),
            ]
            for size, found in runs.items()
        ]
        show(
            name,
            [
                "n",
                "instances",
                "gap %, paper",
                "best of ten",
                "single run",
                "seconds, paper",
                "seconds, ours",
            ],
            rows,
        )
