"""ABC and ABC-MNAI beside Sundar & Singh (2012), Tables 2 and 4, and against Tanaka's optima."""

from dataclasses import replace
from typing import Any

from common import Benchmark, matched, over, show

import beeplug
from beeplug.algorithms.abc import ABC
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
# So wide that every candidate gets local search.
NO_RANGE = {"search_range": 1e6}


class LateRange(ABC):
    """The range applies only after the first 100 iterations."""

    def employed(self) -> Any:
        self.params = replace(self.params, **NO_RANGE if self.ledger.iterations < 100 else {"search_range": 10})
        return super().employed()


CHANGES = {
    "none": "abc",
    "no range": ("abc", NO_RANGE),
    "no range in the first 100 iterations": LateRange,
    "8 passes of local search": ("abc", {"passes": 8}),
    "twice as many inserts": ("abc", {"insert_odds": 0.8}),
    "no inserts": ("abc", {"insert_odds": 0}),
    "inserts of 2 positions": ("abc", {"insert_share": 0.002}),
    "no scouts": ("abc", {"limit": 10_000}),
}


def instances(size: int) -> list[Any]:
    """The paper's are lost, so these are new: one for each of its lateness factors and ranges of due dates."""
    return [
        generate_early_tardy(size, factor, spread / 5, seed=round(100 * factor) + spread)
        for factor in (0.2, 0.4)
        for spread in range(1, 6)
    ]


def beside_hive(bench: Benchmark, algorithms: dict[str, Any], problems: list[Any]) -> Any:
    """Hive stands in for the paper's best known costs."""
    size = problems[0].n_var
    hive = {"hive": ("hive", {"evaluations": size * 600_000})}
    return bench.compare(f"recipe{size}", algorithms | hive, problems, seeds=1, own_rules=True)


def recipe(bench: Benchmark) -> None:
    rows = []
    for size, (abc, mnai, seconds) in list(PAPER.items())[: 3 if bench.quick else None]:
        runs = beside_hive(bench, {"abc": "abc", "abc-mnai": "abc-mnai"}, instances(size))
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


def causes(bench: Benchmark) -> None:
    """One change at a time, on the three instances where ABC is furthest behind."""
    problems = instances(100 if bench.quick else 1000)[-3:]
    runs = beside_hive(bench, CHANGES, problems)
    rows = [[change, *(over(runs, change, "mean_gap", [problem]) for problem in problems)] for change in CHANGES]
    show("Gap after one change", ["change", "RDD 0.6", "RDD 0.8", "RDD 1.0"], rows, 2)


def sources_in_range(problem: Any, iterations: int) -> int:
    costs = []

    class Watched(ABC):
        def finish(self) -> Any:
            costs.extend(self.sites.cost)
            return super().finish()

    best = beeplug.solve(problem, Watched, seed=1, iterations=iterations).cost
    return sum(cost < 1.1 * best for cost in costs)


def search_range(bench: Benchmark) -> None:
    problems = instances(100 if bench.quick else 1000)
    rows = [[problem.name(), sources_in_range(problem, 200)] for problem in problems]
    show("After 200 iterations", ["instance", "sources within 10% of the best"], rows)
    rows = []
    for label, params in (("10%", {}), ("none", NO_RANGE)):
        runs = beside_hive(bench, {name: (name, params) for name in ("abc", "abc-mnai")}, problems)
        plain, polished = (over(runs, name, "mean_gap") for name in ("abc", "abc-mnai"))
        rows.append([label, plain, polished, plain - polished])
    show("The range of local search", ["range", "ABC", "ABC-MNAI", "MNAI gains"], rows)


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
    benchmark = Benchmark(__doc__, ["recipe", "causes", "search_range", "tanaka"])
    for part in benchmark.parts:
        globals()[part](benchmark)
