"""compare(): algorithms x instances x seeds at an equal budget."""

import copy
import hashlib
import json
import platform
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

import beeplug
from beeplug.core.errors import InputError
from beeplug.core.ledger import Budget
from beeplug.core.params import checked
from beeplug.core.spaces import Space
from beeplug.experiments.comparison import Comparison, Instance, RunRecord
from beeplug.experiments.entries import Entry, make_entries, numbered_repeats
from beeplug.experiments.execution import Pool, WorkerCrash
from beeplug.experiments.fingerprint import fingerprint, problem_digest
from beeplug.experiments.outcome import Outcome
from beeplug.experiments.progress import progress_bar
from beeplug.experiments.store import Store
from beeplug.problems.adapter import checked_problem, compiled_model
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.locate import find_problem

Limit = float | Callable[[Problem], float] | None
DEFAULT_SECONDS = 1.0


@dataclass(frozen=True)
class _Cell:
    """One run to make."""

    entry: Entry
    instance: Instance
    budget: Budget
    seed: int
    settings: dict[str, Any]

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps([self.settings, self.seed], sort_keys=True).encode()).hexdigest()


def compare(
    algorithms: Any,
    problems: Any,
    *,
    seeds: int | Iterable[int] = 5,
    seconds: Limit = None,
    evaluations: Limit = None,
    iterations: Limit = None,
    own_rules: bool = False,
    stop_at_best_known: bool = False,
    out: str | PathLike[str] | None = None,
    workers: int = 1,
    executor: Any = None,
    space: str | Space | None = None,
    retry_failed: bool = False,
    progress: bool | None = None,
) -> Comparison:
    """Run every algorithm on every problem with every seed (a count means 1, 2, ...).

    `algorithms` and `problems` are lists, or mappings from labels. An algorithm is a name, "name:key=value",
    a (name, parameters) pair or a pymoo Algorithm instance. A problem may be a file or a public name.

    The budget is one second a run unless given; each limit may be a function of the problem. With
    `own_rules`, each algorithm stops by its own rule instead. `stop_at_best_known` ends a run that
    matches the best published cost.

    With `out`, each run is stored as it finishes, the same call resumes, and tables and report.html are
    written there. `executor` is a concurrent.futures executor or a Dask client.
    """
    entries, instances, seed_list = make_entries(algorithms), make_instances(problems), checked_seeds(seeds)
    limits = {"seconds": seconds, "evaluations": evaluations, "iterations": iterations}
    limits = {name: limit for name, limit in limits.items() if limit is not None}
    if own_rules and limits:
        raise InputError(f"own_rules leaves no room for {' or '.join(limits)}: give one or the other.")
    limits = limits or ({} if own_rules else {"seconds": DEFAULT_SECONDS})
    cells = [
        cell
        for instance in instances
        for cell in _cells(instance, entries, seed_list, _budget(instance, limits, stop_at_best_known), space)
    ]
    folder = None if out is None else Path(out)
    with Pool[_Cell](workers, executor) as pool, closing(Store(folder)) as store:
        outcomes = {cell.key: store.get(cell.key) for cell in cells}
        missing = {
            cell.key: cell for cell in cells if (old := outcomes[cell.key]) is None or (retry_failed and old.error)
        }
        tasks = (
            (cell, partial(run_once, cell.entry, cell.instance.problem, space, cell.budget, cell.seed))
            for cell in missing.values()
        )
        with progress_bar("Comparing", len(outcomes), len(outcomes) - len(missing), progress) as advance:
            for cell, outcome in pool.run_all(tasks):
                outcome = Outcome(error=str(outcome)) if isinstance(outcome, WorkerCrash) else outcome
                store.put(cell.key, cell.settings | {"seed": cell.seed, "instance": cell.instance.label}, outcome)
                outcomes[cell.key] = store.get(cell.key)
                advance()
    records = [
        RunRecord(cell.instance.label, cell.entry.label, cell.seed, cell.budget, outcomes[cell.key] or Outcome())
        for cell in cells
    ]
    comparison = Comparison(entries, instances, seed_list, records)
    if folder is not None:
        from beeplug.experiments.report import write_outputs

        write_outputs(comparison, folder)
    return comparison


def make_instances(problems: Any) -> list[Instance]:
    if isinstance(problems, Mapping):
        labels, given = [str(label) for label in problems], list(problems.values())
    else:
        single = isinstance(problems, str | PathLike) or not isinstance(problems, Iterable)
        labels, given = [], [problems] if single else list(problems)
    found = [find_problem(item) if isinstance(item, str | PathLike) else checked_problem(item) for item in given]
    if not found:
        raise InputError("Give at least one problem.")
    if len({problem.n_obj > 1 for problem in found}) > 1:
        raise InputError("Problems with one objective and with several cannot share a table: run them apart.")
    labels = numbered_repeats(labels or [problem.name() for problem in found])
    digests = [problem_digest(problem) for problem in found]
    for at, problem in enumerate(found):
        # Two black boxes may differ in what no hash can see, such as an open file.
        first = digests.index(digests[at])
        if found[first] is not problem and not isinstance(problem, SchedulingProblem):
            digests[at] = fingerprint([digests[at], labels[at]])
    return list(map(Instance, labels, found, digests))


def checked_seeds(seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(1, checked("seeds", seeds, int, 1, 1_000_000) + 1))
    listed = [checked("A seed", seed, int, 0) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise InputError("seeds must be a count, or a list of different seeds.")
    return listed


def _budget(instance: Instance, limits: dict[str, Any], stop_at_best_known: bool) -> Budget:
    values = {name: limit(instance.problem) if callable(limit) else limit for name, limit in limits.items()}
    known = instance.best_known
    return Budget(**values, target=known.cost if stop_at_best_known and known and known.is_current else None)


def _cells(
    instance: Instance, entries: list[Entry], seeds: list[int], shared: Budget, space: str | Space | None
) -> Iterable[_Cell]:
    common = []
    for entry in entries:
        budget = entry.budget(shared)
        entry.check(instance.problem, space, budget)
        limits = {name: limit for name, limit in vars(budget).items() if limit is not None}
        place = {"data": instance.digest, "budget": limits, "space": space and fingerprint(space)}
        common.append((entry, budget, entry.settings() | place))
    # Entries take turns, so that a slow spell of the machine falls on all of them alike.
    return [_Cell(entry, instance, budget, seed, settings) for seed in seeds for entry, budget, settings in common]


def run_once(entry: Entry, problem: Problem, space: str | Space | None, budget: Budget, seed: int) -> Outcome:
    """An error ends this run alone. A user's problem is copied, so that no run sees another's traces."""
    try:
        outcome = entry.run(problem if compiled_model(problem) else copy.copy(problem), space, budget, seed)
    except Exception as error:
        outcome = Outcome(error=f"{type(error).__name__}: {error}")
    outcome.versions = _versions()
    return outcome


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "beeplug": beeplug.__version__}
    for package in ("numpy", "numba", "pymoo", "deap", "scipy", "ortools"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found | {"platform": f"{platform.system()} {platform.machine()}"}
