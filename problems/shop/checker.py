"""A Shop's own rules, on top of those that every problem has. Like them, they share no code with the kernels."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby, pairwise, permutations
from typing import Any

from beeplug.problems.checker import Inspection, Placed, deviation_of, penalties, plain
from beeplug.problems.quantities import decimal
from beeplug.problems.schedule import Operation

# Steps of no length at one instant are tried in every order, up to this many.
_MOST_TIED = 6
_ZERO = Decimal(0)


class ShopInspection(Inspection):
    def __init__(self, problem: Any, schedule: Iterable[Operation]) -> None:
        super().__init__(problem, schedule)
        self._hours = problem.hours
        self._job_number = {name: number for number, name in enumerate(problem.job_names)}
        self._placed = {(step.job, step.operation): step for step in self.steps}
        on_machine = defaultdict(list)
        for step in sorted(self.steps, key=lambda step: (step.start, step.end, step.row)):
            on_machine[step.machine].append(step)
        # By machine, its steps in the order in which it does them.
        self.sequences = {machine: self._sequence(machine, steps) for machine, steps in on_machine.items()}

    def broken_rules(self) -> Iterator[str]:
        yield from super().broken_rules()
        for step in self.steps:
            yield from self._dates(step)
        for machine, sequence in self.sequences.items():
            yield from self._short_setups(machine, sequence)

    def measures(self) -> dict[str, Decimal]:
        jobs = self.problem.jobs
        ends = [self._placed[number, len(job.steps) - 1].end for number, job in enumerate(jobs)]
        dated = [
            deviation_of(end, job.due, job.early_weight, job.tardy_weight)
            for job, end in zip(jobs, ends, strict=True)
            if job.due is not None
        ]
        setups = (
            self._setup(machine, first, second)
            for machine, sequence in self.sequences.items()
            for first, second in _changes(sequence)
        )
        return {
            **super().measures(),
            **penalties(dated),
            "late_jobs": Decimal(sum(found.tardiness > 0 for found in dated)),
            "max_tardiness": max((found.tardiness for found in dated), default=_ZERO),
            "setup_time": sum(setups, _ZERO),
        }

    def total(self, mix: Mapping[str, Decimal], measures: Mapping[str, Decimal]) -> Decimal:
        """In the clock's unit. One division comes last, since thirds of an hour would not add up exactly."""
        ticks: int = self.problem.clock.ticks_per_unit
        return super().total(mix, {**measures, "late_jobs": measures["late_jobs"] * ticks}) / ticks

    def in_working_order(self) -> list[Placed]:
        """All steps by time, each after those that precede it in its job or on a machine with set-ups."""
        before = {step: self._predecessors(step) for step in self.steps}
        for machine, sequence in self.sequences.items():
            for first, second in pairwise(sequence if self.problem.machines[machine].setups else ()):
                before[second].append(first)
        return _respecting(sorted(self.steps, key=lambda step: (step.start, step.end, step.row)), before)

    def _given(self, step: Placed) -> Any:
        return self.problem.jobs[step.job].steps[step.operation]

    def _predecessors(self, step: Placed) -> list[Placed]:
        jobs = self.problem.jobs
        earlier = map(self._job_number.__getitem__, jobs[step.job].after)
        keys = [(step.job, step.operation - 1)] if step.operation else [(j, len(jobs[j].steps) - 1) for j in earlier]
        return [self._placed[key] for key in keys if key in self._placed]

    def wrong_length(self, step: Placed, duration: Decimal) -> Iterator[str]:
        hours, machine = self._hours[step.machine], self.problem.machine_names[step.machine]
        if not hours.is_open(step.start):
            yield f"{self.label(step)} starts at {plain(step.start)}, when machine {machine} is closed."
            return
        end = hours.end_of(step.start, duration)
        if end == step.start + duration:
            yield from super().wrong_length(step, duration)
        elif not self._given(step).pause:
            yield (
                f"{self.label(step)} cannot pause, but machine {machine} closes within its duration of "
                f"{plain(duration)} from {plain(step.start)}."
            )
        elif end != step.end:
            yield (
                f"{self.label(step)} ends at {plain(step.end)}, but its duration is {plain(duration)}, which takes "
                f"until {plain(end)} because machine {machine} closes meanwhile."
            )

    def _dates(self, step: Placed) -> Iterator[str]:
        job, fixed = self.problem.jobs[step.job], self._given(step).start
        faults = []
        if fixed is not None and step.start != decimal(fixed):
            faults.append(f"but it is fixed at {fixed}")
        if 0 <= step.start < decimal(self.problem.clock.start):
            faults.append(f"before the plan begins at {self.problem.clock.start}")
        if step.operation == 0 and job.release > 0 and step.start < decimal(job.release):
            faults.append(f"before the job's release at {job.release}")
        for other in self._predecessors(step):
            wait = decimal(self._given(other).wait)
            if other.end <= step.start < other.end + wait:
                faults.append(f"within the wait after {self.label(other)}, which lasts until {plain(other.end + wait)}")
            elif step.start < other.end and other.job != step.job:
                name = self.problem.job_names[other.job]
                faults.append(f"but it comes after job {name}, which ends at {plain(other.end)}")
        return (f"{self.label(step)} starts at {plain(step.start)}, {fault}." for fault in faults)

    def _families(self, machine: int, first: Placed | None, second: Placed) -> tuple[Any, Any]:
        """No first step stands for the machine's state at time 0."""
        return (self._given(first) if first else self.problem.machines[machine]).family, self._given(second).family

    def _setup(self, machine: int, first: Placed | None, second: Placed) -> Decimal:
        setups = self.problem.machines[machine].setups
        return decimal(setups.get(self._families(machine, first, second), 0)) if setups else _ZERO

    def _room(self, first: Placed | None, second: Placed) -> Decimal:
        since = first.end if first else _ZERO
        return self._hours[second.machine].open_between(since, max(since, second.start))

    def _short_setups(self, machine: int, sequence: list[Placed]) -> Iterator[str]:
        for first, second in _changes(sequence):
            if (needed := self._setup(machine, first, second)) and (room := self._room(first, second)) < needed:
                old, new = self._families(machine, first, second)
                yield (
                    f"{self.label(second)} needs a set-up of {plain(needed)} {f'from {old} ' * (old is not None)}to "
                    f"{new} on machine {self.problem.machine_names[machine]}, but has only {plain(room)} of open time "
                    f"after {self.label(first) if first else 'time 0'}."
                )

    def _sequence(self, machine: int, steps: list[Placed]) -> list[Placed]:
        """Times leave open the order of steps of no length at one instant. They go as listed, if set-ups allow."""
        if not self.problem.machines[machine].setups:
            return steps
        ties = [list(tied) for _, tied in groupby(steps, lambda step: step.start if step.start == step.end else step)]
        if len(ties) == len(steps):
            return steps
        precedence = [self._precedence_among(tied) for tied in ties]
        ties = list(map(_respecting, ties, precedence))
        listed = [step for tied in ties for step in tied]
        if not any(self._short_setups(machine, listed)):
            return listed
        return self._least_setups(machine, ties, precedence) or listed

    def _precedence_among(self, tied: list[Placed]) -> dict[Placed, list[Placed]]:
        """By step, the others that must precede it, be it by way of other machines."""
        before: dict[Placed, list[Placed]] = {step: [] for step in tied}
        for step in tied if len(tied) > 1 else ():
            waiting, seen = [step], set()
            while waiting:
                for other in self._predecessors(waiting.pop()):
                    if other.start == step.start and other not in seen:
                        seen.add(other)
                        (before[step] if other in before else waiting).append(other)
        return before

    def _least_setups(
        self, machine: int, ties: list[list[Placed]], precedence: list[dict[Placed, list[Placed]]]
    ) -> list[Placed]:
        """The valid order of the ties with the least set-up time, or an empty list."""
        # By last step: the least time so far, and the orders that give it as a linked list.
        best: dict[Placed | None, tuple[Decimal, Any]] = {None: (_ZERO, None)}
        for tied, before in zip(ties, precedence, strict=True):
            by_family = _respecting(sorted(tied, key=lambda step: str(self._given(step).family)), before)
            reached: dict[Placed | None, tuple[Decimal, Any]] = {}
            for order in map(list, permutations(tied)) if len(tied) <= _MOST_TIED else (tied, by_family):
                if any(self._setup(machine, *pair) for pair in pairwise(order)) or _respecting(order, before) != order:
                    continue
                for last, (total, path) in best.items():
                    setup = self._setup(machine, last, order[0])
                    cheaper = order[-1] not in reached or total + setup < reached[order[-1]][0]
                    if cheaper and setup <= self._room(last, order[0]):
                        reached[order[-1]] = total + setup, (path, order)
            best = reached
        backwards: list[Placed] = []
        path = min(best.values(), key=lambda found: found[0], default=(0, None))[1]
        while path:
            path, order = path
            backwards += reversed(order)
        return backwards[::-1]


def _changes(sequence: list[Placed]) -> Iterator[tuple[Placed | None, Placed]]:
    """Each step, with the one before it on its machine."""
    return zip([None, *sequence], sequence, strict=False)


def _respecting(steps: Sequence[Placed], before: Mapping[Placed, list[Placed]]) -> list[Placed]:
    """The steps as listed, except that each waits for those before it. A cycle is cut at its first step."""
    waiting = [len(before[step]) for step in steps]
    followers = defaultdict(list)
    for index, step in enumerate(steps):
        for other in before[step]:
            followers[other].append(index)
    free = [index for index, count in enumerate(waiting) if not count]
    stuck = (index for index in range(len(steps)) if waiting[index] > 0)
    ordered: list[Placed] = []
    while len(ordered) < len(steps):
        index = heapq.heappop(free) if free else next(stuck)
        waiting[index] = 0
        ordered.append(steps[index])
        for follower in followers[steps[index]]:
            waiting[follower] -= 1
            if waiting[follower] == 0:
                heapq.heappush(free, follower)
    return ordered
