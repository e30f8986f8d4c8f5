"""Lower bounds on a shop's measures, valid under every feature.

Each job is first run alone, which gives each step a head and a tail. Then the work that only some group of machines
can do is shared out over their open time.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beeplug.core.arrays import Bools, Ints
from beeplug.core.compiler import kernel
from beeplug.problems.job_shop.bound import preemptive_bound
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.calendar import end_time, open_time, start_time
from beeplug.problems.shop.decoder import first_fit, hand_on, read_order, release_jobs
from beeplug.problems.shop.encoding import job_records, option_records, step_records
from beeplug.problems.shop.layout import cells

# Only so many of the busiest groups are judged, which keeps the work linear.
_MOST_GROUPS = 48


class _Alone(NamedTuple):
    """By step: its job's number, its earliest start, its least work, and the least time from its end to its job's."""

    job: Ints
    head: Ints
    work: Ints
    tail: Ints


def least_measures(table: Ints, wanted: Bools) -> list[int]:
    """In the order of the table's header. A measure that is not wanted may be left at 0."""
    table = table.copy()
    steps, jobs = step_records(table), job_records(table)
    work = np.zeros(len(steps), np.int64)
    _run_jobs_alone(table, np.arange(len(steps)), work)
    job = (steps[:, at.JOB] - table[0, at.JOBS]) // at.JOB_SIZE
    last = (jobs[:, at.LAST_STEP] - at.FIRST_STEP) // at.STEP_SIZE
    passed = (work + steps[:, at.WAIT]).cumsum() - steps[:, at.WAIT]
    alone, ends = _Alone(job, steps[:, at.START], work, passed[last][job] - passed), steps[last, at.END]

    least = _sums_over_jobs(jobs, ends, np.arange(len(jobs)), np.sort(ends))
    by_machines = _by_machines(table)
    setups = _least_setups(table, by_machines)
    least[at.SETUP_TIME] = sum(setups.values())
    for machines, members in _busiest_groups(by_machines, work):
        if wanted[at.MAKESPAN]:
            bound = _makespan(table, machines, members, alone, setups.get(machines[0], 0) * (len(machines) == 1))
            least[at.MAKESPAN] = max(least[at.MAKESPAN], bound)
        if wanted[[at.FLOW_TIME, at.TARDINESS, at.LATE_JOBS, at.MAX_TARDINESS]].any():
            least = list(map(max, least, _sums_over_jobs(jobs, ends, *_ranked_ends(table, machines, members, alone))))
    return least


@kernel
def _run_jobs_alone(table: Ints, order: Ints, work: Ints) -> None:
    """Give each free step the earliest start and end that any machine offers, and each step its least duration."""
    shop = cells(table)
    read_order(shop, order)
    release_jobs(shop)
    for place in range(shop[at.SEQUENCE], shop[at.SEQUENCE_END]):
        step = shop[place]
        shop[step + at.START] = shop[step + at.END] = at.ENDLESS
        for option in range(shop[step + at.FIRST_OPTION], shop[step + at.OPTIONS_END], at.OPTION_SIZE):
            calendar, duration = shop[shop[option + at.MACHINE] + at.CALENDAR], shop[option + at.DURATION]
            open_start = first_fit(shop, option, open_time(shop, calendar, shop[shop[step + at.JOB] + at.READY]))
            shop[step + at.START] = min(shop[step + at.START], start_time(shop, calendar, open_start))
            shop[step + at.END] = min(shop[step + at.END], end_time(shop, calendar, open_start, duration))
            if duration < shop[shop[step + at.OPTION] + at.DURATION]:
                shop[step + at.OPTION] = option
        hand_on(shop, step)
    for index in range(len(work)):
        work[index] = shop[shop[at.FIRST_STEP + index * at.STEP_SIZE + at.OPTION] + at.DURATION]


@kernel
def _first_with_open_time(table: Ints, machines: Ints, since: int, needed: Ints, times: Ints) -> None:
    """For each rising amount, when these machines have together been open for that long since a time."""
    shop, before = cells(table), 0
    for machine in machines:
        before += open_time(shop, shop[machine + at.CALENDAR], since)
    low = since
    for index in range(len(needed)):
        # Gallop ahead, and then halve the step.
        stride, galloping, short = 1, True, low - 1
        while stride:
            total = -before
            for machine in machines:
                total += open_time(shop, shop[machine + at.CALENDAR], short + stride)
            if total < needed[index]:
                short += stride
            else:
                galloping = False
            stride = stride * 2 if galloping else stride // 2
        times[index] = low = short + 1


def _done_by(table: Ints, machines: tuple[int, ...], since: int, work: Ints) -> Ints:
    """The first times at which the machines can have done these rising amounts of work."""
    if not table[0, np.array(machines) + at.CALENDAR].any():
        return since - (-work // len(machines))
    times = np.empty(len(work), np.int64)
    _first_with_open_time(table, np.array(machines), since, work, times)
    return times


def _by_machines(table: Ints) -> dict[tuple[int, ...], Ints]:
    """The steps, by the addresses of the machines that can do them."""
    machines, groups = option_records(table)[:, at.MACHINE].tolist(), defaultdict(list)
    spans = (step_records(table)[:, [at.FIRST_OPTION, at.OPTIONS_END]] - table[0, at.OPTIONS]) // at.OPTION_SIZE
    for step, (first, end) in enumerate(spans.tolist()):
        groups[tuple(machines[first:end])].append(step)
    return {group: np.array(steps) for group, steps in groups.items()}


def _busiest_groups(by_machines: dict[tuple[int, ...], Ints], work: Ints) -> Iterator[tuple[tuple[int, ...], Ints]]:
    """Sets of machines, each with all the steps that cannot go elsewhere."""
    busiest = sorted(by_machines, key=lambda group: -work[by_machines[group]].sum() / len(group))[:_MOST_GROUPS]
    for group in dict.fromkeys([*busiest, *_departments(list(by_machines))[:_MOST_GROUPS]]):
        within = set(group).issuperset
        yield group, np.concatenate([steps for machines, steps in by_machines.items() if within(machines)])


def _departments(groups: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The sets of machines that shared steps join together, the largest first."""
    department: dict[int, set[int]] = {}
    for group in groups:
        parts = sorted((department.setdefault(machine, {machine}) for machine in group), key=len)
        for part in parts:
            if department[next(iter(part))] is not parts[-1]:
                parts[-1] |= part
                department |= dict.fromkeys(part, parts[-1])
    distinct = {id(machines): machines for machines in department.values() if len(machines) > 1}
    return sorted((tuple(sorted(machines)) for machines in distinct.values()), key=len, reverse=True)


def _makespan(table: Ints, machines: tuple[int, ...], members: Ints, alone: _Alone, setups: int) -> int:
    head, work, tail = alone.head[members], alone.work[members], alone.tail[members]
    total = work.sum(keepdims=True)
    # A set-up needs no job, so it may come before any head.
    bound = max(_done_by(table, machines, head.min(), total)[0], _done_by(table, machines, 0, total + setups)[0])
    if len(machines) > 1:
        return int(bound + tail.min())
    return max(int(bound + tail.min()), preemptive_bound(np.column_stack([head, work, tail])[head.argsort()].tolist()))


def _ranked_ends(table: Ints, machines: tuple[int, ...], members: Ints, alone: _Alone) -> tuple[Ints, Ints]:
    """The jobs with work in a group, and when the first of them can end at the soonest, the second, and so on."""
    jobs, owners = np.unique(alone.job[members], return_inverse=True)
    work, tail = np.zeros(len(jobs), np.int64), alone.tail[members].min()
    np.add.at(work, owners, alone.work[members])
    return jobs, _done_by(table, machines, alone.head[members].min(), np.sort(work).cumsum()) + tail


def _sums_over_jobs(jobs: Ints, ends: Ints, group: Ints, ranked: Ints) -> list[int]:
    """From each job's least end, and the least ends of a group's jobs in whatever order they finish."""
    least = [0] * at.MEASURES
    ranked_ends = np.maximum(ranked, np.sort(ends[group]))
    least[at.MAKESPAN] = int(max(ends.max(), ranked_ends[-1]))
    least[at.FLOW_TIME] = sum(ends.tolist()) + sum((ranked_ends - np.sort(ends[group])).tolist())
    lateness, weights = np.maximum(ends - jobs[:, at.DUE], 0) * jobs[:, at.HAS_DUE], jobs[:, at.TARDY_WEIGHT]
    least[at.TARDINESS] = sum(map(int.__mul__, lateness.tolist(), weights.tolist()))

    def matched(chosen: Ints) -> Ints:
        """However these jobs share the first ends, pairing those with the due dates in order is least late."""
        soonest = np.maximum(ranked[: len(chosen)], np.sort(ends[chosen]))
        return np.maximum(soonest - np.sort(jobs[chosen, at.DUE]), 0)

    dated = group[jobs[group, at.HAS_DUE] > 0]
    least[at.MAX_TARDINESS] = int(max(lateness.max(), matched(dated).max(initial=0)))
    least[at.LATE_JOBS] = max(int(np.count_nonzero(lateness)), min(1, least[at.MAX_TARDINESS]))
    if len(charged := dated[weights[dated] > 0]):
        extra = sum(matched(charged).tolist()) - sum(lateness[charged].tolist())
        least[at.TARDINESS] += int(weights[charged].min()) * max(0, extra)
    return least


def _least_setups(table: Ints, by_machines: dict[tuple[int, ...], Ints]) -> dict[int, int]:
    """By machine, for those with a square table. Most pairs in a list are missing, and so cost nothing."""
    shop, options, steps = table[0], option_records(table), step_records(table)
    options = options[options[:, at.MACHINE].argsort(), : at.FAMILY + 1].T.copy()
    least = {}
    for (machine, *others), own in by_machines.items():
        first, width = shop[machine + at.SETUPS], shop[machine + at.FAMILIES]
        if first and not others and not shop[machine + at.PAIRS]:
            possible = options[at.FAMILY, slice(*options[at.MACHINE].searchsorted([machine, machine + 1]))]
            needed = shop[steps[own, at.FIRST_OPTION] + at.FAMILY]
            square = shop[first : first + width**2].reshape(width, width)
            least[machine] = _least_changes(
                square, shop[machine + at.FIRST_FAMILY], np.unique(possible), np.unique(needed)
            )
    return least


def _least_changes(square: Ints, at_start: int, possible: Ints, needed: Ints) -> int:
    """Each needed family must be changed to from another possible one, but for one that comes first."""
    from_start = square[at_start, needed]
    if len(possible) == 1:
        return int(from_start[0])
    from_other = np.where(possible[:, None] == needed, at.ENDLESS, square[np.ix_(possible, needed)]).min(axis=0)
    saving = int((from_other - from_start).max())
    # If the machine may begin with other work, none of these need come first.
    return int(from_other.sum()) - (max(saving, 0) if len(possible) > len(needed) else saving)
