"""Hive beside pymoo's GA, and ParetoHive beside NSGA-II."""

from statistics import median

from common import Benchmark, show
from pymoo.problems import get_problem
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.knapsack import create_random_knapsack_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

from beeplug.experiments import Comparison
from beeplug.problems import generate_early_tardy, load


def medians(runs: Comparison, instance: str) -> list[float]:
    return [median(map(runs.value, runs.finished[instance, name])) for name in runs.algorithms]


def one_objective(bench: Benchmark) -> None:
    problems = {
        "travelling salesman, 50 cities": (create_random_tsp_problem(50, 100, seed=1), "permutation"),
        "flow shop, 20 jobs x 5 machines": (create_random_flowshop_problem(5, 20, seed=1), "permutation"),
        "knapsack, 100 items": (create_random_knapsack_problem(100, seed=1), "binary"),
        "Rastrigin, 20 variables": (get_problem("rastrigin", n_var=20), "real"),
        "Ackley, 20 variables": (get_problem("ackley", n_var=20), "real"),
        "G1, constrained": (get_problem("g1"), "real"),
        "flow shop, 20 jobs x 10 machines": (create_random_flowshop_problem(10, 20, seed=1), "permutation"),
        "knapsack, 300 items": (create_random_knapsack_problem(300, seed=1), "binary"),
    }
    rows = []
    for number, (label, (problem, space)) in enumerate(problems.items()):
        runs = bench.compare(
            f"box{number}",
            ["hive", "ga"],
            {label: problem},
            seeds=1 if bench.quick else 10,
            evaluations=20_000,
            space=space,
        )
        rows.append([label, *(f"{value:.6g}" for value in medians(runs, label))])
    show("Median cost at 20,000 evaluations", ["problem", "Hive", "GA"], rows)


def several_objectives(bench: Benchmark) -> None:
    machines = [
        generate_early_tardy(size, 0.4, seed=size).with_objectives(["earliness", "tardiness"])
        for size in (20, 40, 60, 100, 200)
    ]
    shops = [load(name).with_objectives(["makespan", "flow_time"]) for name in ("ta01", "ta02", "ta11", "ta21", "ta31")]
    algorithms, seeds = ["pareto-hive", "nsga2"], 1 if bench.quick else 3
    for title, name, problems, budget in (
        ("at 2 s", "scheduling", machines + shops, {"seconds": 2}),
        (
            "at 20,000 evaluations",
            "zdt",
            [get_problem(f"zdt{number}") for number in (1, 2, 3)],
            {"evaluations": 20_000},
        ),
    ):
        runs = bench.compare(name, algorithms, problems, seeds=seeds, **budget)
        rows = [[instance.label, *medians(runs, instance.label)] for instance in runs.instances]
        show(f"Median hypervolume {title}", ["instance", "ParetoHive", "NSGA-II"], rows, 4)


if __name__ == "__main__":
    benchmark = Benchmark(__doc__, ["one_objective", "several_objectives"])
    for part in benchmark.parts:
        globals()[part](benchmark)
