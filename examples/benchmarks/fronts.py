"""ParetoHive beside NSGA-II and NSGA-III. Nothing is downloaded: true fronts come from formulas, or from all runs."""

import pickle
import random
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import moocore
import numpy as np
from common import Benchmark, show
from deap import algorithms, base, benchmarks, creator, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.many import wfg
from pymoo.util.ref_dirs import get_reference_directions
from scipy.stats import mannwhitneyu

from beeplug.core.arrays import Floats
from beeplug.core.spaces import Bits
from beeplug.deap import eaParetoHive
from beeplug.experiments.baselines import stock_operators
from beeplug.problems import generate_early_tardy, load
from beeplug.pymoo import ParetoHive

EVALUATIONS = 20_000
DTLZ, WFG = [f"dtlz{number}" for number in range(1, 8)], [f"wfg{number}" for number in range(1, 10)]
ZDT, MW = [f"zdt{number}" for number in range(1, 7)], [f"mw{number}" for number in range(1, 15)]
# The fronts of the others are not known beyond three objectives.
FIVE = [name for name in DTLZ + WFG if name not in ("dtlz5", "dtlz6", "wfg3")]
DOZEN, DOZENS_EVALUATIONS = 12, 2400


class Found(NamedTuple):
    """The feasible, non-dominated costs of a run's last population and of its result, and its CPU time."""

    population: Floats
    result: Floats
    seconds: float


def stored(bench: Benchmark, case: str, name: str, run: Callable[[int], Found]) -> list[Found]:
    """A run for each seed. Finished ones are read back."""
    runs = []
    for seed in range(1, 3 if bench.quick else 11):
        path = bench.out / name / f"{case}-{seed}.pickle"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pickle.dumps(tuple(run(seed))))
        runs.append(Found(*pickle.loads(path.read_bytes())))
    return runs


def by_minimize(problem: Any, algorithm: Any, evaluations: int, seed: int, archived: bool = False) -> Found:
    """With `archived`, the result is the best of all that was evaluated, for an algorithm that does not keep it."""
    batches: list[Floats] = []
    archive = {"callback": lambda state: batches.append(feasible_costs(problem, state.off))} if archived else {}
    began = time.process_time()
    result = minimize(problem, algorithm, ("n_eval", evaluations), seed=seed, **archive)
    seconds = time.process_time() - began
    best = np.concatenate(batches) if archived else feasible_costs(problem, result.opt)
    return Found(front_of(feasible_costs(problem, result.pop)), front_of(best), seconds)


def feasible_costs(problem: Any, members: Any) -> Floats:
    free = not problem.has_constraints()
    costs = [] if members is None else [member.F for member in members if free or member.CV[0] <= 0]
    return np.array(costs, float).reshape(-1, problem.n_obj)


def front_of(costs: Floats) -> Floats:
    return moocore.filter_dominated(costs) if len(costs) else costs


def problem_of(name: str, objectives: int) -> Any:
    """With the sizes that the suites' authors suggest."""
    if name in DTLZ:
        return get_problem(name, n_var=objectives - 1 + {"dtlz1": 5, "dtlz7": 20}.get(name, 10), n_obj=objectives)
    if name in WFG:
        return get_problem(name, n_var=max(4, 2 * objectives - 2) + 20, n_obj=objectives)
    return get_problem(name)


def true_front(name: str, problem: Any, runs: list[Found]) -> Floats:
    objectives, rng = problem.n_obj, np.random.default_rng(1)
    simplex = np.concatenate([np.eye(objectives), rng.dirichlet(np.ones(objectives), 3000)])
    sphere = simplex / np.linalg.norm(simplex, axis=1, keepdims=True)
    positions = rng.random((5000, objectives - 1))
    if name in ZDT and name != "zdt5":
        return problem.pareto_front(1000)
    if name in DTLZ[:4]:
        return simplex / 2 if name == "dtlz1" else sphere
    if name in DTLZ:
        distances = np.full((len(positions), problem.n_var - objectives + 1), 0.5 if name == "dtlz5" else 0.0)
        return moocore.filter_dominated(problem.evaluate(np.column_stack([positions, distances])))
    if name in WFG[3:]:
        return sphere * problem.S
    if name == "wfg3":
        positions[:, 1:] = 0.5
        return np.column_stack([wfg._shape_linear(positions, 1 + index) for index in range(objectives)]) * problem.S
    if name in WFG:
        last = (wfg._shape_mixed if name == "wfg1" else wfg._shape_disconnected)(positions[:, 0])
        shape = [wfg._shape_convex(positions, index) for index in range(1, objectives)]
        return moocore.filter_dominated(np.column_stack([*shape, last]) * problem.S)
    return spread_subset(moocore.filter_dominated(np.concatenate([run.result for run in runs])), 1000)


def spread_subset(front: Floats, count: int) -> Floats:
    """The best in each objective, and then always the point farthest from those chosen. No contestant cuts so."""
    if len(front) <= count:
        return front
    points, ends = front / np.ptp(front, axis=0).clip(1e-12), list(front.argmin(axis=0))
    chosen, distances = [], np.full(len(front), np.inf)
    while len(chosen) < count:
        chosen.append(ends.pop() if ends else distances.argmax())
        distances = np.minimum(distances, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return front[chosen]


def igd_plus(front: Floats, truth: Floats) -> float:
    extent = np.ptp(truth, axis=0)
    return moocore.igd_plus(front / extent, truth / extent) if len(front) else np.inf


def lost_volume(front: Floats, truth: Floats) -> float:
    """Minus the hypervolume, so that lower is better here too."""
    points = (front - truth.min(axis=0)) / np.ptp(truth, axis=0)
    return -moocore.hypervolume(points, ref=np.full(truth.shape[1], 1.1)) if len(front) else 0.0


def verdict(ours: list[float], theirs: list[float]) -> str:
    test = mannwhitneyu(ours, theirs)
    if not test.pvalue < 0.05:
        return "="
    return "+" if test.statistic < len(ours) * len(theirs) / 2 else "-"


def beside_nsga2(bench: Benchmark) -> None:
    rows = []
    for name in ["zdt4", "mw1"] if bench.quick else [*ZDT, *DTLZ, *WFG, *MW, "bnh", "osy", "tnk"]:
        problem = problem_of(name, 3 if name in DTLZ else 2)
        operators = stock_operators(Bits(problem.n_var)) if name == "zdt5" else {}
        ours, theirs = (
            stored(
                bench,
                name,
                kind.__name__,
                partial(by_minimize, problem, kind(**operators), EVALUATIONS, archived=archived),
            )
            for kind, archived in ((ParetoHive, False), (NSGA2, True))
        )
        truth = true_front(name, problem, ours + theirs)
        last = [[run.population for run in runs] for runs in (ours, theirs)]
        best = [[spread_subset(run.result, 100) for run in runs] for runs in (ours, theirs)]
        scores = [
            [[measure(front, truth) for front in fronts] for fronts in cut]
            for cut in (last, best)
            for measure in (igd_plus, lost_volume)
        ]
        verdicts = [verdict(*pair) for pair in scores]
        rows.append([name.upper(), *map(median, scores[0]), " ".join(verdicts[:2]), " ".join(verdicts[2:])])
    header = ["problem", "ParetoHive", "NSGA-II", "last population", "best ever, cut to 100"]
    show("Median IGD+ of the last population, and verdicts by IGD+ and by hypervolume", header, rows, 4)


def beside_nsga3(bench: Benchmark) -> None:
    directions, rows = get_reference_directions("das-dennis", 5, n_partitions=6), []
    for name in ["dtlz2"] if bench.quick else FIVE:
        problem = problem_of(name, 5)
        both = [
            stored(bench, f"{name}-5", kind.__name__, partial(by_minimize, problem, kind(directions), EVALUATIONS))
            for kind in (ParetoHive, NSGA3)
        ]
        truth = true_front(name, problem, [])
        ours, theirs = (median(igd_plus(run.population, truth) for run in runs) for runs in both)
        our_result, their_result = (median(igd_plus(run.result, truth) for run in runs) for runs in both)
        rows.append([name.upper(), ours, theirs, ours / theirs, our_result / their_result])
    header = ["problem", "ParetoHive", "NSGA-III", "ratio", "ratio for result.F"]
    show("Five objectives: median IGD+ of the last population", header, rows)


class OwnCrossover(SBX):
    """ParetoHive cannot know what a subclass does, so it must make every child with these."""


class OwnMutation(PM):
    pass


def by_deap(name: str, is_ours: bool, seed: int) -> Found:
    """With the operators and the loop that DEAP's authors use for NSGA-II."""
    if not hasattr(creator, "Point"):
        creator.create("TwoCosts", base.Fitness, weights=(-1.0, -1.0))
        creator.create("Point", list, fitness=creator.TwoCosts)
    random.seed(seed)
    toolbox, settings, began = base.Toolbox(), {"low": 0.0, "up": 1.0, "eta": 20.0}, time.process_time()
    toolbox.register("individual", tools.initRepeat, creator.Point, random.random, 30)
    toolbox.register("evaluate", getattr(benchmarks, name))
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, **settings)
    toolbox.register("mutate", tools.mutPolynomialBounded, indpb=1 / 30, **settings)
    children, population = [toolbox.individual() for _ in range(DOZEN)], []
    if is_ours:
        population, _ = eaParetoHive(children, toolbox, evaluations=DOZENS_EVALUATIONS, verbose=False)
    else:
        for _ in range(DOZENS_EVALUATIONS // DOZEN):
            for child in children:
                child.fitness.values = toolbox.evaluate(child)
            population = tools.selNSGA2(population + children, DOZEN)
            children = algorithms.varAnd(tools.selTournamentDCD(population, DOZEN), toolbox, 0.9, 1.0)
    front = moocore.filter_dominated(np.array([member.fitness.values for member in population]))
    return Found(front, front, time.process_time() - began)


def a_dozen(bench: Benchmark) -> None:
    rows = []
    for name in ZDT[: 1 if bench.quick else 3]:
        problem, operators = get_problem(name), {"crossover": OwnCrossover(), "mutation": OwnMutation()}
        in_pymoo = [
            partial(by_minimize, problem, kind(DOZEN, **operators), DOZENS_EVALUATIONS) for kind in (ParetoHive, NSGA2)
        ]
        for toolkit, pair in (("pymoo", in_pymoo), ("DEAP", [partial(by_deap, name, ours) for ours in (True, False)])):
            ours, theirs = (
                [igd_plus(run.population, problem.pareto_front()) for run in runs]
                for runs in map(partial(stored, bench, f"{name}-{toolkit}"), ("ParetoHive", "NSGA2"), pair)
            )
            spans = [f"{median(scores):.3f} ({max(scores):.3f})" for scores in (ours, theirs)]
            rows.append([f"{name.upper()}, {toolkit}", *spans, verdict(ours, theirs)])
    show("A dozen individuals: median IGD+ (and the worst)", ["problem", "ParetoHive", "NSGA-II", "verdict"], rows)


def speed(bench: Benchmark) -> None:
    rows = []
    for objectives in (2, 3, 10):
        problem = problem_of("dtlz2", objectives)
        contestants = [ParetoHive(), NSGA2()]
        rounds = [
            [by_minimize(problem, algorithm, EVALUATIONS, seed).seconds for algorithm in contestants]
            for seed in range(1 if bench.quick else 3)
        ]
        rows.append([objectives, *(1e6 * np.median(rounds, axis=0) / EVALUATIONS).tolist()])
    show("Microseconds of CPU time for each evaluation of DTLZ2", ["objectives", "ParetoHive", "NSGA-II"], rows, 0)


def scheduling(bench: Benchmark) -> None:
    machines = [
        generate_early_tardy(size, 0.4, seed=size).with_objectives(["earliness", "tardiness"])
        for size in (20, 40, 60, 100, 200)
    ]
    shops = [load(name).with_objectives(["makespan", "flow_time"]) for name in ("ta01", "ta02", "ta11", "ta21", "ta31")]
    names = ["pareto-hive", "nsga2"]
    runs = bench.compare("scheduling", names, machines + shops, seeds=1 if bench.quick else 3, seconds=2)
    rows = [
        [instance.label, *(median(map(runs.value, runs.finished[instance.label, name])) for name in names)]
        for instance in runs.instances
    ]
    show("Median hypervolume at 2 s", ["instance", "ParetoHive", "NSGA-II"], rows, 4)


if __name__ == "__main__":
    benchmark = Benchmark(__doc__, ["beside_nsga2", "beside_nsga3", "a_dozen", "speed", "scheduling"])
    for part in benchmark.parts:
        globals()[part](benchmark)
