"""Drives a colony: scores what it proposes, within the budget. solve, pymoo and DEAP all sit on this."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beeplug.core.arrays import Genomes, Ints
from beeplug.core.colony import Colony, Phase, Task
from beeplug.core.errors import InputError
from beeplug.core.ledger import Budget, BudgetSpent, Ledger
from beeplug.core.params import Params, checked
from beeplug.core.rng import Rng
from beeplug.core.scoring import Scorer
from beeplug.core.sites import Sites

# The papers' stop rules were set for costs in compiled code, and would take hours on a Python function.
BLACK_BOX_EVALUATIONS = 500_000

Evaluate = Callable[[Genomes], Sites]


@dataclass
class _Batch:
    """A proposed batch, and the rows of it that are to be scored."""

    x: Genomes
    rows: Ints


@dataclass
class _Journal:
    """A generator cannot be pickled, so this holds enough to replay it: its start and what it was told."""

    colony: Colony[Any]
    told: list[tuple[Sites, Ledger]] = field(default_factory=list)


class Run:
    """One search, taken a step at a time. The first step initialises; each later one is an iteration.

    `step` scores in this process. `ask` and `tell` hand each batch out instead, and the run can be
    pickled between any two calls. With `open_ended`, the caller decides when to stop.
    """

    def __init__(
        self,
        algorithm: type[Colony[Any]],
        params: Params,
        task: Task,
        budget: Budget,
        seed: int,
        open_ended: bool = False,
    ) -> None:
        check_objectives(algorithm, task, budget)
        seed = checked("seed", seed, int, 0)
        # Screening is not replayed with the colony, so it draws from a stream of its own.
        self._screening_rng = Rng(seed).spawn()
        self.ledger = algorithm.ledger_type(budget)
        self.colony = algorithm(params, task, self.ledger, Rng(seed))
        if not budget.is_bounded and not open_ended:
            default = replace(self.colony.default_budget(), target=budget.target)
            if task.model is None and default.evaluations is None:
                default = replace(default, evaluations=BLACK_BOX_EVALUATIONS)
            self.ledger.budget = default
        self.stop_reason: str | None = None
        self._initialised = False
        self._closing: str | None = None
        self._phase: Phase[None] | None = None
        self._batch: _Batch | None = None
        self._journal: _Journal | None = None
        self._compiled = None if task.model is None else Scorer(task.model.costs, task.workers)

    def __getstate__(self) -> dict[str, Any]:
        # Without a journal, a step that an exception broke off starts again.
        return vars(self) | {"_phase": None, "_batch": self._batch if self._journal else None}

    def step(self, evaluate: Evaluate | None = None) -> None:
        """Take a whole step. `evaluate` scores a black box; it may score only the leading rows."""
        x = self._ask()
        while x is not None:
            if self._compiled is not None:
                scored = self._compiled(x, self.ledger)
            else:
                assert evaluate is not None
                scored = evaluate(x)
            x = None if self.tell(scored) else self._ask()

    def ask(self) -> Genomes | None:
        """The genomes to score next, or None if a step ended without proposing any."""
        if self._phase is None and self._journal is None:
            self._journal = _Journal(_snapshot(self.colony))
        return self._ask()

    def tell(self, scored: Sites) -> bool:
        """Take the scores of the last batch. Returns whether that ended the step."""
        self._resume()
        assert self._batch is not None
        batch, self._batch = self._batch, None
        self.ledger.record(scored, len(scored))
        self._send(self._whole(batch, scored))
        return self._batch is None

    def extend(self, budget: Budget) -> None:
        """Replace the budget, and go on if it leaves room."""
        self.ledger.budget, self._closing = budget, None
        self.stop_reason = (self.ledger.hard_stop() or self.ledger.soft_stop()) if self._initialised else None

    def close(self, reason: str) -> bool:
        """End the run from outside. Returns whether one more step is needed, for the colony's finish."""
        if self.stop_reason is None and type(self.colony).finish is not Colony.finish:
            self._closing = reason
            return True
        self.stop_reason = self.stop_reason or reason
        return False

    def population(self) -> Sites:
        """The colony's scored sites, with the best ever among them."""
        best = self.ledger.best
        assert best is not None
        if not hasattr(self.colony, "sites"):
            return best
        sites = self.colony.population()
        sites = sites[sites.scored() if sites.tag is None else np.array([tag is not None for tag in sites.tag])]
        if len(sites) == 0:
            return best
        if not self.colony.several_objectives and sites.cost.min() > self.ledger.best_cost:
            sites[[int(sites.cost.argmax())]] = best
        return sites

    def _ask(self) -> Genomes | None:
        self._resume()
        if self._phase is None and self.stop_reason is None:
            self.ledger.elapsed()
            self._phase = self._one_step()
            self._send(None, first=True)
        if self._batch is None:
            return None
        x, rows = self._batch.x, self._batch.rows
        return x if len(rows) == len(x) else x[rows]

    def _one_step(self) -> Phase[None]:
        colony = self.colony
        if not self._initialised:
            yield from colony.initialise()
        elif not self._closing:
            yield from colony.iterate()
            colony.ledger.iterations += 1
        if self._closing or colony.ledger.soft_stop():
            yield from colony.finish()

    def _send(self, told: Sites | None, first: bool = False) -> None:
        """Run the colony up to its next batch that needs scoring, or to the end of the step."""
        assert self._phase is not None
        try:
            while True:
                if self._journal is not None and told is not None:
                    self._journal.told.append((told.copy(), copy.copy(self.ledger)))
                proposed = self._phase.send(told)  # type: ignore[arg-type]
                batch = self._screen(proposed, first)
                if len(batch.rows):
                    self._batch = batch
                    return
                told = self._whole(batch, None)
        except (StopIteration, BudgetSpent) as end:
            self._phase = self._journal = None
            self._initialised = True
            self.ledger.seconds = self.ledger.elapsed()
            self.stop_reason = self.ledger.hard_stop() or self._closing or self.ledger.soft_stop()
            if isinstance(end, BudgetSpent) and self.stop_reason is None:
                self.stop_reason = "evaluations"
        except BaseException:
            self._phase = self._journal = None  # the generator is dead, so a retry starts the step again
            raise

    def _screen(self, x: Genomes, first: bool) -> _Batch:
        """Repair a batch, and pick the rows that are new and within the budget."""
        allowed = self.ledger.allow(len(x))
        known = getattr(self.colony, "sites", None)
        x, rows = self.colony.space.screen(x, None if known is None else known.x, self._screening_rng)
        if first and len(x) and not len(rows):
            # Every step scores something, so that a count of evaluations is sure to be reached.
            return _Batch(x, np.arange(1))
        return _Batch(x, rows[:allowed])

    def _whole(self, batch: _Batch, scored: Sites | None) -> Sites:
        """The batch as the colony proposed it, with an infinite cost where it was not scored."""
        if scored is not None and len(scored) == len(batch.x):
            return scored
        whole = Sites.unscored(batch.x.copy(), self.colony.task.objectives, np.inf)
        if scored is not None:
            whole[batch.rows[: len(scored)]] = scored
        return whole

    def _resume(self) -> None:
        """After unpickling in mid-step, replay the step up to the batch that is out."""
        if self._phase is not None or self._batch is None:
            return
        assert self._journal is not None
        self.colony = _snapshot(self._journal.colony)
        self.colony.ledger.trace = []  # the real trace already has these points
        self._phase = self._one_step()
        next(self._phase)
        for told, ledger in self._journal.told:
            self.colony.ledger = copy.copy(ledger)
            self._phase.send(told.copy())
        self.colony.ledger = self.ledger


def _snapshot(colony: Colony[Any]) -> Colony[Any]:
    """A copy of everything that a step changes."""
    fixed = (colony.params, colony.task, colony.space, colony.model)
    return copy.deepcopy(colony, {id(part): part for part in fixed} | {id(colony.ledger): copy.copy(colony.ledger)})


def check_objectives(algorithm: type[Colony[Any]], task: Task, budget: Budget) -> None:
    if task.objectives > 1 and not algorithm.several_objectives:
        raise InputError(
            f"{algorithm.name} takes one objective, and this problem has {task.objectives}. "
            "Use ParetoHive (pareto-hive, eaParetoHive)."
        )
    if task.objectives == 1 and algorithm.several_objectives:
        raise InputError(f"{algorithm.name} needs two or more objectives. For one, use Hive (hive, eaHive).")
    if task.objectives > 1 and budget.target is not None:
        raise InputError("A target is one number, and this problem has several objectives.")
