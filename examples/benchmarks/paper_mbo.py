"""MBO beside the means that Palominos et al. (2025) report: as calibrated, and as the paper reads."""

from statistics import fmean

from common import CDD_SIZES, REACHABLE, Benchmark, over, show

PAPER = {(0.2, 0.4): -3.71, (0.6, 0.8): 1.72}
READINGS = {"calibrated": "mbo", "literal": ("mbo", {"moves_per_iteration": 1})}

if __name__ == "__main__":
    bench = Benchmark(__doc__)
    sizes = CDD_SIZES[: 4 if bench.quick else None]
    gaps = {}
    for size in sizes:
        cells = {h: bench.biskup_feldmann(size, h) for h in REACHABLE}
        problems = [problem for cell in cells.values() for problem in cell]
        runs = bench.compare(f"n{size}", READINGS, problems, seeds=1, own_rules=True)
        gaps |= {(name, h, size): over(runs, name, "mean_gap", cells[h]) for name in READINGS for h in cells}
    rows = [[name, f"{h}", *(gaps[name, h, size] for size in sizes)] for name in READINGS for h in REACHABLE]
    show("Percent against the bounds of 2001", ["reading", "h", *(f"n={size}" for size in sizes)], rows, 2)
    rows = [
        [f"{pair[0]} and {pair[1]}", paper]
        + [fmean(gaps[name, h, size] for h in pair for size in sizes) for name in READINGS]
        for pair, paper in PAPER.items()
    ]
    show("Means, ours over the small sizes only" if bench.quick else "Means", ["h", "paper", *READINGS], rows, 2)
