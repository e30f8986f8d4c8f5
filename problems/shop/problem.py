"""Shop: one model for real shops."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate
from os import PathLike
from typing import Any

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.core.errors import InputError
from beeplug.problems import quantities
from beeplug.problems.base import INCOMPLETE, SchedulingProblem
from beeplug.problems.checker import Choices, Verdict
from beeplug.problems.clock import Clock
from beeplug.problems.objectives import Mix, checked_mixes, label
from beeplug.problems.schedule import Operation, Schedule
from beeplug.problems.shop import encoding
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.checker import ShopInspection
from beeplug.problems.shop.description import Description
from beeplug.problems.shop.digest import shop_digest
from beeplug.problems.shop.document import write_shop
from beeplug.problems.shop.model import ShopModel
from beeplug.problems.shop.parts import Job, Machine
from beeplug.problems.shop.table import TableBuilder
from beeplug.problems.shop.weighing import OBJECTIVES, Weighing


class Shop(SchedulingProblem):
    """Jobs whose steps each run on one of several machines, with dates, set-ups, calendars and fixed work.

    `machines` need list only those with shifts, closures or set-ups. They are numbered as listed, and then as
    steps first name them. `self.jobs` and `self.machines` are checked copies, with names as text.

    An objective is a name or a mapping of names to weights, and a list of them gives a front. The names are
    makespan, flow_time, tardiness, earliness, penalty, late_jobs, max_tardiness and setup_time. The default is
    penalty if any job has a due date, and otherwise makespan.

    A `clock` says when the plan begins, and which dates the times stand for.

    Every permutation of range(n_var) stands for a feasible schedule, and `order_of` finds one for any schedule.
    """

    model: ShopModel
    # The kernels count time in units of which `time_scale` make one. In those, no step ends after `horizon`.
    time_scale: int
    horizon: int

    def __init__(
        self,
        jobs: Sequence[Job],
        machines: Sequence[Machine] = (),
        objectives: Any = None,
        *,
        name: str | None = None,
        clock: Clock | None = None,
    ) -> None:
        shop = Description(jobs, machines, Clock() if clock is None else clock)
        self.jobs, self.machines, self.clock = shop.jobs, shop.machines, shop.clock
        self.job_names, self.machine_names = shop.job_names, shop.machine_names
        self.hours, self.time_scale = shop.hours, shop.times.scale
        if objectives is None:
            objectives = "penalty" if any(job.due is not None for job in self.jobs) else "makespan"
        self._mixes = checked_mixes(objectives, OBJECTIVES)
        self.objectives = tuple(map(label, self._mixes))
        weighing = Weighing(shop, self._mixes)
        self.horizon, timings = weighing.horizon, weighing.timings()
        table = TableBuilder(shop, self._fixed_steps(shop).sequences, timings, weighing.horizon).table()
        space = encoding.space_for(table, len(timings))
        model = ShopModel(table, weighing.weights, weighing.scale, space.size)
        name = f"Shop{len(self.jobs)}x{len(self.machines)}" if name is None else str(name)
        super().__init__(space, len(self.objectives), name, model)

    def _fixed_steps(self, shop: Description) -> ShopInspection:
        schedule = []
        for number, job in enumerate(self.jobs):
            for index, step in enumerate(job.steps):
                if step.start is not None:
                    [(name, duration)] = step.machines.items()
                    machine = shop.machine_number[name]
                    end = self.end_of(machine, quantities.decimal(step.start), quantities.decimal(duration))
                    schedule.append(Operation(number, index, machine, step.start, float(end)))
        found = ShopInspection(self, schedule)
        for fault in found.broken_rules():
            raise InputError(f"The fixed steps cannot be kept: {fault}")
        return found

    @property
    def mixes(self) -> tuple[Mix, ...]:
        return self._mixes

    def choices(self) -> Choices:
        number = {name: number for number, name in enumerate(self.machine_names)}
        return [
            [{number[name]: time for name, time in step.machines.items()} for step in job.steps] for job in self.jobs
        ]

    def end_of(self, machine: int, start: Decimal, duration: Decimal) -> Decimal:
        return self.hours[machine].end_of(start, duration)

    def _decode(self, order: Ints) -> Schedule:
        steps, sequence, _ = self.model.decoded(order)
        jobs = [number for number, job in enumerate(self.jobs) for _ in job.steps]
        indices = [index for job in self.jobs for index in range(len(job.steps))]
        machines = encoding.machine_numbers(self.model.table, steps[:, at.OPTION]).tolist()
        spans = quantities.unscaled(steps[:, [at.START, at.END]], self.time_scale).tolist()
        return [Operation(jobs[step], indices[step], machines[step], *spans[step]) for step in sequence.tolist()]

    def order_of(self, schedule: Iterable[Operation]) -> Ints:
        """An order that keeps the schedule's machines and sequences.

        If the schedule is valid, the order costs no more, unless its timing for earliness is only a good one.
        """
        found = ShopInspection(self, schedule)
        if found.strays or any(found.missing_or_repeated()):
            raise InputError(INCOMPLETE)
        firsts, steps = list(accumulate((len(job.steps) for job in self.jobs), initial=0)), found.in_working_order()
        sequence, table = np.array([firsts[step.job] + step.operation for step in steps]), self.model.table
        options = encoding.options_on(table, np.array([step.machine for step in steps])[sequence.argsort()])
        timings = range(max(1, self.n_var - table[0, at.FIRST_TIMING_GENE]))
        orders = np.array([encoding.encode(table, self.n_var, sequence, options, timing) for timing in timings])
        if len(orders) == 1 or (verdict := found.verdict()).violations:
            return np.asarray(orders[0])
        return np.asarray(orders[(self.costs(orders) - verdict.cost).clip(0).sum(axis=1).argmin()])

    def with_objectives(self, objectives: Any) -> "Shop":
        return Shop(self.jobs, self.machines, objectives, name=self._name, clock=self.clock)

    def check(self, schedule: Iterable[Operation]) -> Verdict:
        return ShopInspection(self, schedule).verdict()

    def digest(self) -> str:
        return shop_digest(self.jobs, self.machines, self._mixes, self.clock)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the shop with its objectives and its clock as a .json file, which `read` opens."""
        write_shop(path, self.name(), self.jobs, self.machines, self.objectives, self.clock, self.reading.unhonoured)

    def summary(self) -> str:
        steps = [step for job in self.jobs for step in job.steps]
        features = {
            "a choice of machines": any(len(step.machines) > 1 for step in steps),
            "release dates": any(job.release > 0 for job in self.jobs),
            "due dates": any(job.due is not None for job in self.jobs),
            "set-ups": any(machine.setups for machine in self.machines),
            "shifts": any(hours.shifts for hours in self.hours),
            "closures": any(end > max(start, 0) for machine in self.machines for start, end in machine.closed),
            "waits": any(step.wait for step in steps),
            "jobs after jobs": any(job.after for job in self.jobs),
            "fixed steps": any(step.start is not None for step in steps),
            "a charge for earliness": self.model.weights[:, at.EARLINESS].any(),
        }
        counts = {"job": len(self.jobs), "machine": len(self.machines), "step": len(steps)}
        sizes = ", ".join(f"{count:,} {what}{'s' * (count > 1)}" for what, count in counts.items())
        used = ", ".join(feature for feature, present in features.items() if present)
        return f"Shop: {sizes}{'; with ' * bool(used)}{used}"
