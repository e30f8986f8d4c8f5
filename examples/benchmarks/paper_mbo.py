"""MBO beside the means that Palominos et al. (2025) report."""

from statistics import fmean

from common import CDD_SIZES, REACHABLE, Benchmark, over, show

PAPER = {(0.2, 0.4): -3.71, (0.6, 0.8): 1.72}

if __name__ == "__main__":
    bench = Benchmark(__doc__)
    sizes = CDD_SIZES[: 4 if bench.quick else None]
    gaps = {}
    for size in sizes:
        cells = {h: bench.biskup_feldmann(size, h) for h in REACHABLE}
        runs = bench.compare(
            f"n{size}",
            ["mbo"],
            [problem for cell in cells.values() for problem in cell],
            seeds=1,
            own_rules=True,
        )
        gaps |= {(h, size): over(runs, "mbo", "mean_gap", problems) for h, problems in cells.items()}
    rows = [[f"{h}", *(gaps[h, size] for size in sizes)] for h in REACHABLE]
    show("Percent against the bounds of 2001", ["h", *(f"n={size}" for size in sizes)], rows, 2)
    rows = [
        [f"{pair[0]} and {pair[1]}", paper, fmean(gaps[h, size] for h in pair for size in sizes)]
        for pair, paper in PAPER.items()
    ]
    show("Means, ours over the small sizes only" if bench.quick else "Means", ["h", "paper", "ours"], rows, 2)
