"""Lays a shop out for the kernels, as layout.py describes."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import accumulate
from typing import Any

import numpy as np

from beeplug.core.arrays import Ints
from beeplug.problems.checker import Placed
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.description import Description
from beeplug.problems.shop.hours import Hours
from beeplug.problems.shop.parts import Step

# Set-ups form a square table if it is this small, or at least this full; otherwise they are listed.
_SMALL_SQUARE, _FULL_SQUARE = 1024, 0.2
# For the timing: arcs that pushes may follow, for each step and in any case; and steps timed to settle late jobs.
_PUSHES_A_STEP, _PUSHES, _PUSHES_WITH_ONE_STEP_A_JOB, _STEPS_TIMED = 20, 20_000, 5_000_000, 10_000


class TableBuilder:
    """`fixed` has each machine's fixed steps in order. `timings` are the rows of weights that an order may pick."""

    def __init__(
        self, shop: Description, fixed: Mapping[int, Sequence[Placed]], timings: list[list[int]], horizon: int
    ) -> None:
        self._shop, self._whole = shop, shop.times.whole
        self._blocks: list[Ints] = []
        self._size = 0
        self._header = self._records(1, at.FIRST_STEP)[1][0]
        self._given = [step for job in shop.jobs for step in job.steps]
        self._first_of_job = list(accumulate((len(job.steps) for job in shop.jobs), initial=0))
        _, self._steps = self._records(len(self._given), at.STEP_SIZE)
        # Options lie in the order of their genes, and those without a gene last.
        counts = np.array([len(step.machines) for step in self._given])
        marked = (counts > 1) | [step.start is not None for step in self._given]
        self._option_genes = int(counts[marked].sum())
        option_ends = np.where(marked, (counts * marked).cumsum(), self._option_genes + (~marked).cumsum())
        self._first_option = option_ends - counts
        self._header[at.OPTIONS], self._options = self._records(int(counts.sum()), at.OPTION_SIZE)
        self._header[at.JOBS], self._jobs = self._records(len(shop.jobs), at.JOB_SIZE)
        self._header[at.JOBS_END] = self._size
        self._header[at.MACHINES], self._machines = self._records(len(shop.machines), at.MACHINE_SIZE)
        self._header[at.MACHINES_END] = self._size
        self._header[at.TO_PIN] = len(self._given) + 2 * at.MARGIN
        self._header[at.SEQUENCE] = self._records(2, len(self._given) + 2 * at.MARGIN)[0] + at.MARGIN
        self._header[at.STEP_COUNT], self._header[at.HORIZON] = len(self._given), horizon

        self._add_calendars()
        self._add_steps(counts, self._add_setups())
        for machine, steps in fixed.items():
            self._add_gaps(machine, steps)
        self._add_jobs()
        self._keep_behind_fixed_steps()
        self._add_timing(timings)
        self._add_owners(np.repeat(np.flatnonzero(marked), counts[marked]), len(timings))

    def table(self) -> Ints:
        return np.concatenate([block.ravel() for block in self._blocks])[None]

    def _records(self, count: int, size: int) -> tuple[int, Ints]:
        """The address of so many new records, and a view of them."""
        self._blocks.append(np.zeros((count, size), np.int64))
        self._size += count * size
        return self._size - count * size, self._blocks[-1]

    def _listed(self, values: Any) -> int:
        address, cells = self._records(1, np.size(values))
        cells[0] = np.ravel(values)
        return address

    def _exact(self, time: Decimal) -> int:
        return int(time * self._shop.times.scale)

    def _stretches(self, spans: list[tuple[int, int]], widths: list[int] | None = None) -> tuple[int, Ints]:
        first, stretches = self._records(len(spans), at.STRETCH_SIZE)
        lengths = [until - since for since, until in spans]
        stretches[:, [at.FROM, at.UNTIL]] = spans
        stretches[:, at.ELAPSED] = list(accumulate(lengths[:-1], initial=0))
        stretches[:, at.WIDTH] = widths = widths or lengths
        unsurpassed: list[int] = []
        for index, width in enumerate(widths):
            while unsurpassed and widths[unsurpassed[-1]] < width:
                stretches[unsurpassed.pop(), at.WIDER] = first + index * at.STRETCH_SIZE
            unsurpassed.append(index)
        return first, stretches

    def _add_calendars(self) -> None:
        shift_lists: dict[int, tuple[int, Ints]] = {}
        closing = dict.fromkeys(hours for hours in self._shop.hours if hours.ever_closes)
        addresses = {hours: self._calendar(hours, shift_lists) for hours in closing}
        for machine, hours in zip(self._machines, self._shop.hours, strict=True):
            if hours.ever_closes:
                machine[at.CALENDAR], machine[at.OPENS] = addresses[hours], self._exact(hours.on_shift(Decimal(0)))
        self._header[at.EVER_CLOSES] = bool(addresses)

    def _calendar(self, hours: Hours, shift_lists: dict[int, tuple[int, Ints]]) -> int:
        address, [calendar] = self._records(1, at.CALENDAR_SIZE)
        closures = [[self._exact(hours.on_shift(time)) for time in closure] for closure in hours.closed]
        edges = [0, *(time for closure in closures if closure[0] < closure[1] for time in closure), at.ENDLESS]
        spells, widths = list(zip(edges[::2], edges[1::2], strict=True)), None
        if hours.shifts:
            origin = hours.shifts[0][0]
            if id(hours.shifts) not in shift_lists:
                spans = [(self._exact(start - origin), self._exact(end - origin)) for start, end in hours.shifts]
                shift_lists[id(hours.shifts)] = self._stretches(spans)
            calendar[at.SHIFTS], shifts = shift_lists[id(hours.shifts)]
            calendar[[at.PERIOD, at.PHASE]] = self._exact(hours.period), self._exact(hours.period - origin)
            calendar[[at.PER_PERIOD, at.SHIFT_COUNT]] = self._exact(hours.per_period), len(shifts)
            widths = _longest_parts(spells, shifts[:, at.WIDTH])
        calendar[[at.SPELLS, at.SPELL_COUNT]] = self._stretches(spells, widths)[0], len(spells)
        return address

    def _add_setups(self) -> list[Mapping[Any, int]]:
        """Returns, by machine, the numbers of the families that have set-ups there."""
        tables: dict[int, tuple[dict[Any, int], int, int]] = {}
        numbers: list[Mapping[Any, int]] = []
        for machine, given in zip(self._machines, self._shop.machines, strict=True):
            if id(given.setups) not in tables:
                tables[id(given.setups)] = self._setup_table(given.setups)
            families, machine[at.SETUPS], machine[at.PAIRS] = tables[id(given.setups)]
            machine[at.FAMILIES], machine[at.FIRST_FAMILY] = len(families) + 1, families.get(given.family, 0)
            numbers.append(families)
        return numbers

    def _setup_table(self, setups: Mapping[tuple[Any, Any], float]) -> tuple[dict[Any, int], int, int]:
        if not any(setups.values()):
            return {}, 0, 0
        numbers: dict[Any, int] = {}
        listed = (numbers.setdefault(family, len(numbers) + 1) for pair in setups for family in pair)
        old, new = np.fromiter(listed, np.int64).reshape(-1, 2).T
        width, times = len(numbers) + 1, np.fromiter(map(self._whole, setups.values()), np.int64)
        if width**2 <= max(_SMALL_SQUARE, len(setups) / _FULL_SQUARE):
            address, square = self._records(width, width)
            square[old, new] = times
            return numbers, address, 0
        pairs = np.column_stack([np.append(0, old * width + new), np.append(0, times)])
        return numbers, self._listed(pairs[pairs[:, 0].argsort()]), len(pairs)

    def _add_steps(self, counts: Ints, families: list[Mapping[Any, int]]) -> None:
        shop, steps, options = self._shop, self._steps, self._options
        jobs = np.repeat(np.arange(len(shop.jobs)), np.diff(self._first_of_job))
        steps[:, at.JOB] = self._header[at.JOBS] + jobs * at.JOB_SIZE
        steps[:, at.FIRST_OPTION] = steps[:, at.OPTION] = self._header[at.OPTIONS] + self._first_option * at.OPTION_SIZE
        steps[:, at.OPTIONS_END] = steps[:, at.FIRST_OPTION] + counts * at.OPTION_SIZE
        steps[:, at.WAIT] = [self._whole(step.wait) for step in self._given]

        def fields(step: Step) -> Any:
            for machine, duration in sorted((shop.machine_number[name], time) for name, time in step.machines.items()):
                unbroken = not step.pause and duration > 0 and shop.hours[machine].ever_closes
                yield from (machine, self._whole(duration), families[machine].get(step.family, 0), unbroken)

        in_order = (self._given[index] for index in self._first_option.argsort().tolist())
        cells = np.fromiter((cell for step in in_order for cell in fields(step)), np.int64)
        options[:, [at.MACHINE, at.DURATION, at.FAMILY, at.UNBROKEN]] = cells.reshape(-1, 4)
        options[:, at.MACHINE] = self._header[at.MACHINES] + options[:, at.MACHINE] * at.MACHINE_SIZE

    def _add_gaps(self, number: int, fixed: Sequence[Placed]) -> None:
        machine, hours = self._machines[number], self._shop.hours[number]
        indices = np.array([self._first_of_job[step.job] + step.operation for step in fixed])
        edges, since = [int(machine[at.OPENS])], Decimal(0)
        for step, index in zip(fixed, indices, strict=True):
            open_start = edges[-1] + self._exact(hours.open_between(since, step.start))
            edges += [open_start, open_start + int(self._options[self._first_option[index], at.DURATION])]
            times = self._exact(step.start), self._exact(step.end), open_start
            self._steps[index, [at.START, at.END, at.OPEN_START]], since = times, step.end
        first, gaps = self._stretches(list(zip(edges[::2], [*edges[1::2], at.ENDLESS], strict=True)))
        gaps[:, at.ENDED_BY] = [*(at.FIRST_STEP + indices * at.STEP_SIZE), 0]
        self._steps[indices, at.FIXED] = first + (1 + np.arange(len(fixed))) * at.STRETCH_SIZE
        machine[at.GAPS], machine[at.GAP_COUNT] = first, len(gaps)

    def _add_jobs(self) -> None:
        shop, jobs, firsts = self._shop, self._jobs, np.array(self._first_of_job)
        fixed_counts = np.add.reduceat(self._steps[:, at.FIXED] != 0, firsts[:-1])
        is_done = fixed_counts == np.diff(firsts)
        jobs[:, at.FIRST_FREE] = at.FIRST_STEP + (firsts[:-1] + fixed_counts) * at.STEP_SIZE
        jobs[:, at.LAST_STEP] = at.FIRST_STEP + (firsts[1:] - 1) * at.STEP_SIZE
        jobs[:, at.HAS_DUE] = [job.due is not None for job in shop.jobs]
        jobs[:, at.DUE] = [self._whole(job.due or 0) for job in shop.jobs]
        jobs[:, at.TARDY_WEIGHT] = [shop.weights.whole(job.tardy_weight) for job in shop.jobs]
        jobs[:, at.EARLY_WEIGHT] = [shop.weights.whole(job.early_weight) for job in shop.jobs]
        releases = np.array([self._whole(max(job.release, shop.now)) for job in shop.jobs])
        after_fixed = (self._steps[:, at.END] + self._steps[:, at.WAIT])[firsts[:-1] + fixed_counts - 1]
        jobs[:, at.RELEASE] = np.where(fixed_counts, after_fixed, releases)

        followers: dict[int, list[int]] = {}
        for job, earlier in enumerate(shop.earlier):
            for leader in earlier:
                if is_done[leader]:
                    jobs[job, at.RELEASE] = max(jobs[job, at.RELEASE], after_fixed[leader])
                else:
                    followers.setdefault(leader, []).append(self._header[at.JOBS] + job * at.JOB_SIZE)
                    jobs[job, at.LEADERS] += 1
        for leader, addresses in followers.items():
            jobs[leader, at.FOLLOWERS] = self._listed(addresses)
            jobs[leader, at.FOLLOWERS_END] = self._size
        self._header[at.ONLY_CHAINS] = not followers and (np.diff(firsts) - fixed_counts).max() <= 1

    def _keep_behind_fixed_steps(self) -> None:
        """Times alone would let a step of no length pass a fixed one of no length that must precede it."""
        steps, options = self._steps, self._options
        is_instant = (steps[:, at.FIXED] != 0) & (steps[:, at.START] == steps[:, at.END])
        if not is_instant.any():
            return
        # By job and machine, the gap after the last such step.
        behind: dict[int, dict[int, int]] = {}
        for job in self._shop.job_order:
            gaps = behind[job] = {}
            for leader in self._shop.earlier[job]:
                gaps |= {machine: max(gap, gaps.get(machine, 0)) for machine, gap in behind[leader].items()}
            for index in range(self._first_of_job[job], self._first_of_job[job + 1]):
                first = self._first_option[index]
                for option in options[first : first + len(self._given[index].machines)]:
                    option[at.FIRST_GAP] = gaps.get(option[at.MACHINE], 0)
                if is_instant[index]:
                    gaps[options[first, at.MACHINE]] = steps[index, at.FIXED]

    def _add_owners(self, steps_of_options: Ints, timings: int) -> None:
        jobs = np.where(self._steps[:, at.FIXED], 0, self._steps[:, at.JOB])
        self._header[at.OWNERS] = self._listed(
            np.r_[jobs, at.FIRST_STEP + steps_of_options * at.STEP_SIZE, [0] * timings]
        )

    def _add_timing(self, timings: list[list[int]]) -> None:
        header, steps, jobs = self._header, len(self._given), len(self._jobs)
        header[at.WEIGHTS] = header[at.TIMINGS] = self._listed(timings)
        header[at.FIRST_TIMING_GENE] = steps + self._option_genes
        if not any(row[at.EARLINESS] for row in timings):
            return
        header[at.TO_NODE] = self._records(steps, at.NODE_SIZE)[0] - at.FIRST_STEP
        header[at.END_NODES] = self._records(2, at.NODE_SIZE)[0]
        header[at.ARCS] = self._records(2 * steps + jobs + sum(map(len, self._shop.earlier)), at.ARC_SIZE)[0]
        header[at.QUEUE], header[at.TRAIL] = self._records(steps + 2, 1)[0], self._records(jobs, 1)[0]
        header[at.BEST_MEASURES] = self._records(1, at.MEASURES)[0]
        loads = np.bincount((self._options[:, at.MACHINE] - header[at.MACHINES]) // at.MACHINE_SIZE)
        bends = self._records(len(self._options) * header[at.ONLY_CHAINS], at.BEND_SIZE)[0]
        self._machines[: len(loads), at.BENDS] = bends + (loads.cumsum() - loads) * at.BEND_SIZE
        must_be_best = steps == jobs and not header[at.EVER_CLOSES]
        header[at.PUSH_BUDGET] = _PUSHES_A_STEP * steps + (_PUSHES_WITH_ONE_STEP_A_JOB if must_be_best else _PUSHES)
        header[at.TIMING_TRIES] = 3 + _STEPS_TIMED // steps // (1 if must_be_best else 20)


def _longest_parts(spells: list[tuple[int, int]], shifts: Ints) -> list[int]:
    """By spell, its longest part within one of these repeating lengths. Two periods of a spell hold all there are."""
    per_period, ends = int(shifts.sum()), np.tile(shifts, 3).cumsum()
    widths = []
    for since, until in spells:
        start = since % per_period
        end = start + min(until - since, 2 * per_period)
        cuts = ends[slice(*ends.searchsorted([start, end]))]
        widths.append(int(np.diff(np.concatenate([[start], cuts, [end]])).max()))
    return widths
