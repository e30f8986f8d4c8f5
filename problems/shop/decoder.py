"""From an order to the earliest schedule that keeps it. encoding.py says what the genes mean."""

from beeplug.core.arrays import Ints
from beeplug.core.parts import inlined_part, part
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.calendar import end_time, open_time, start_time, unbroken_start, wide_enough
from beeplug.problems.shop.layout import Cells, count_up_to, step_at


@inlined_part
def decode(shop: Cells, order: Ints) -> None:
    """O(genes), times a logarithm for calendars, fixed steps and sparse set-ups.

    A step may fit before a fixed one only thanks to a third between them, whose set-ups are shorter than the direct
    one. So steps first go in on trust. If that fails, each must leave room for its own set-up, which cannot fail.
    """
    read_order(shop, order)
    for attempt in range(2):
        if place_steps(shop, attempt == 0):
            break


@part
def read_order(shop: Cells, order: Ints) -> None:
    """Fill the sequence with every free step, each after those that must precede it, and the pinned fixed steps."""
    for job in range(shop[at.JOBS], shop[at.JOBS_END], at.JOB_SIZE):
        shop[job + at.NEXT_STEP], shop[job + at.LEADERS_LEFT] = shop[job + at.FIRST_FREE], shop[job + at.LEADERS]
    steps, owners, end, previous = shop[at.STEP_COUNT], shop[at.OWNERS], shop[at.SEQUENCE], 0
    for gene in order:
        if gene < steps:
            job, step = shop[owners + gene], at.FIRST_STEP + gene * at.STEP_SIZE
            if job:
                step = shop[job + at.NEXT_STEP]
                shop[job + at.NEXT_STEP] = step + at.STEP_SIZE
            pin = shop[at.OPTIONS] + (previous - steps) * at.OPTION_SIZE if shop[owners + previous] == step else 0
            if job and shop[job + at.LEADERS_LEFT]:
                shop[step + at.PIN] = pin
            elif job or pin:
                shop[end], shop[end + shop[at.TO_PIN]] = step, pin
                end = _let_followers_in(shop, end) if job and shop[job + at.FOLLOWERS] else end + 1
        previous = gene
    shop[at.SEQUENCE_END] = end


@part
def _let_followers_in(shop: Cells, place: int) -> int:
    """Append the steps whose genes came too soon, and that waited only for this one. Returns the sequence's end."""
    end = place + 1
    while place < end:
        job = shop[shop[place] + at.JOB]
        if shop[place] == shop[job + at.LAST_STEP]:
            for entry in range(shop[job + at.FOLLOWERS], shop[job + at.FOLLOWERS_END]):
                follower = shop[entry]
                shop[follower + at.LEADERS_LEFT] -= 1
                if not shop[follower + at.LEADERS_LEFT]:
                    for step in range(shop[follower + at.FIRST_FREE], shop[follower + at.NEXT_STEP], at.STEP_SIZE):
                        shop[end], shop[end + shop[at.TO_PIN]] = step, shop[step + at.PIN]
                        end += 1
        place += 1
    return end


@part
def place_steps(shop: Cells, on_trust: bool) -> bool:
    """Put each step of the sequence last on its pinned machine, or on the one that ends it first.

    Returns False if trust left too little time for the set-up before a fixed step.
    """
    _empty(shop)
    for place in range(shop[at.SEQUENCE], shop[at.SEQUENCE_END]):
        step = step_at(shop, place, 1)
        gap = shop[step + at.FIXED]
        if gap:
            if not _pass_fixed_steps(shop, shop[shop[step + at.OPTION] + at.MACHINE], gap):
                return False
            continue
        option, options_end = shop[step + at.FIRST_OPTION], shop[step + at.OPTIONS_END]
        pin = shop[place + shop[at.TO_PIN]]
        if pin:
            option, options_end = pin, pin + at.OPTION_SIZE
        ready, chosen, open_start, end = shop[shop[step + at.JOB] + at.READY], option, 0, at.ENDLESS
        while option < options_end:
            if ready + shop[option + at.DURATION] <= end:
                its_start, its_end, its_gap = _try_option(shop, option, ready, on_trust)
                if its_end < end or (its_end == end and shop[option + at.DURATION] < shop[chosen + at.DURATION]):
                    chosen, open_start, end, gap = option, its_start, its_end, its_gap
            option += at.OPTION_SIZE
        machine = shop[chosen + at.MACHINE]
        if gap and not _pass_fixed_steps(shop, machine, gap):
            return False
        shop[step + at.OPTION], shop[step + at.OPEN_START], shop[step + at.END] = chosen, open_start, end
        shop[step + at.START] = start_time(shop, shop[machine + at.CALENDAR], open_start)
        _append(shop, machine, step)
        hand_on(shop, step)
    for machine in range(shop[at.MACHINES], shop[at.MACHINES_END], at.MACHINE_SIZE):
        last_gap = shop[machine + at.GAPS] + (shop[machine + at.GAP_COUNT] - 1) * at.STRETCH_SIZE
        if shop[machine + at.GAPS] and not _pass_fixed_steps(shop, machine, last_gap):
            return False
    return True


@inlined_part
def _empty(shop: Cells) -> None:
    shop[at.SETUP_TIME] = shop[at.TURNS] = 0
    release_jobs(shop)
    for machine in range(shop[at.MACHINES], shop[at.MACHINES_END], at.MACHINE_SIZE):
        shop[machine + at.LAST], shop[machine + at.LAST_FAMILY] = 0, shop[machine + at.FIRST_FAMILY]
        shop[machine + at.OPEN_FREE], shop[machine + at.GAP] = shop[machine + at.OPENS], shop[machine + at.GAPS]


@inlined_part
def release_jobs(shop: Cells) -> None:
    for job in range(shop[at.JOBS], shop[at.JOBS_END], at.JOB_SIZE):
        shop[job + at.READY] = shop[job + at.RELEASE]


@inlined_part
def hand_on(shop: Cells, step: int) -> None:
    """Tell the step's job, and after its last step the jobs that follow it, when they are ready."""
    job, ready = shop[step + at.JOB], shop[step + at.END] + shop[step + at.WAIT]
    shop[job + at.READY] = ready
    if shop[job + at.FOLLOWERS] and step == shop[job + at.LAST_STEP]:
        for entry in range(shop[job + at.FOLLOWERS], shop[job + at.FOLLOWERS_END]):
            shop[shop[entry] + at.READY] = max(shop[shop[entry] + at.READY], ready)


@inlined_part
def setup_time(shop: Cells, machine: int, old: int, new: int) -> int:
    table = shop[machine + at.SETUPS]
    if not table:
        return 0
    cell, pairs = old * shop[machine + at.FAMILIES] + new, shop[machine + at.PAIRS]
    return _listed_setup(shop, table, pairs, cell) if pairs else shop[table + cell]


@part
def _listed_setup(shop: Cells, table: int, pairs: int, cell: int) -> int:
    """The list begins with cell 0."""
    pair = table + 2 * (count_up_to(shop, table, pairs, 2, cell) - 1)
    return shop[pair + 1] if shop[pair] == cell else 0


@inlined_part
def first_fit(shop: Cells, option: int, open_start: int) -> int:
    """The first open start from this one on that the calendar allows."""
    if not shop[option + at.UNBROKEN]:
        return open_start
    return unbroken_start(shop, shop[shop[option + at.MACHINE] + at.CALENDAR], open_start, shop[option + at.DURATION])


@inlined_part
def _try_option(shop: Cells, option: int, ready: int, on_trust: bool) -> tuple[int, int, int]:
    """The open start, the end and the gap that a step would get."""
    machine = shop[option + at.MACHINE]
    calendar, gap = shop[machine + at.CALENDAR], shop[machine + at.GAP]
    open_ready = open_time(shop, calendar, ready)
    setup = setup_time(shop, machine, shop[machine + at.LAST_FAMILY], shop[option + at.FAMILY])
    open_start = first_fit(shop, option, max(open_ready, shop[machine + at.OPEN_FREE] + setup))
    if gap:
        open_start, gap = _first_gap(shop, option, open_ready, open_start, on_trust)
    return open_start, end_time(shop, calendar, open_start, shop[option + at.DURATION]), gap


@inlined_part
def _family_of(shop: Cells, step: int) -> int:
    return int(shop[shop[step + at.OPTION] + at.FAMILY])


@part
def _first_gap(shop: Cells, option: int, open_ready: int, open_start: int, on_trust: bool) -> tuple[int, int]:
    """The open start and the gap, around fixed steps. `open_start` is the one in the machine's present gap."""
    machine, duration, family = shop[option + at.MACHINE], shop[option + at.DURATION], shop[option + at.FAMILY]
    gaps, present = shop[machine + at.GAPS], shop[machine + at.GAP]
    over = count_up_to(shop, gaps + at.UNTIL, shop[machine + at.GAP_COUNT], at.STRETCH_SIZE, open_ready + duration - 1)
    gap = max(present, gaps + over * at.STRETCH_SIZE, shop[option + at.FIRST_GAP])
    while True:
        if gap != present:
            setup = setup_time(shop, machine, _family_of(shop, shop[gap - at.STRETCH_SIZE + at.ENDED_BY]), family)
            open_start = first_fit(shop, option, max(open_ready, shop[gap + at.FROM] + setup))
        fixed = shop[gap + at.ENDED_BY]
        setup = 0 if on_trust or not fixed else setup_time(shop, machine, family, _family_of(shop, fixed))
        if open_start + duration + setup <= shop[gap + at.UNTIL]:
            return open_start, gap
        gap = wide_enough(shop, gap + at.STRETCH_SIZE, duration)


@part
def _pass_fixed_steps(shop: Cells, machine: int, gap: int) -> bool:
    """Move the machine on to this gap, unless it is past it. Returns whether the set-ups had their time."""
    while shop[machine + at.GAP] < gap:
        fixed, open_free = shop[shop[machine + at.GAP] + at.ENDED_BY], shop[machine + at.OPEN_FREE]
        _append(shop, machine, fixed)
        if open_free + shop[fixed + at.SETUP] > shop[fixed + at.OPEN_START]:
            return False
        shop[machine + at.GAP] += at.STRETCH_SIZE
    return True


@inlined_part
def _append(shop: Cells, machine: int, step: int) -> None:
    option, previous = shop[step + at.OPTION], shop[machine + at.LAST]
    shop[step + at.SETUP] = setup_time(shop, machine, shop[machine + at.LAST_FAMILY], shop[option + at.FAMILY])
    shop[at.SETUP_TIME] += shop[step + at.SETUP]
    shop[step + at.PREVIOUS], shop[step + at.NEXT], shop[step + at.TURN] = previous, 0, shop[at.TURNS]
    shop[at.TURNS] += 1
    if previous:
        shop[previous + at.NEXT] = step
    shop[machine + at.LAST], shop[machine + at.LAST_FAMILY] = step, shop[option + at.FAMILY]
    shop[machine + at.OPEN_FREE] = shop[step + at.OPEN_START] + shop[option + at.DURATION]


@part
def measure(shop: Cells) -> int:
    """Write the schedule's measures into the header. Returns their sum under the present weights."""
    makespan = flow_time = tardiness = earliness = late_jobs = max_tardiness = 0
    for job in range(shop[at.JOBS], shop[at.JOBS_END], at.JOB_SIZE):
        end = shop[shop[job + at.LAST_STEP] + at.END]
        makespan, flow_time = max(makespan, end), flow_time + end
        if shop[job + at.HAS_DUE]:
            lateness = end - shop[job + at.DUE]
            tardiness += max(lateness, 0) * shop[job + at.TARDY_WEIGHT]
            earliness += max(-lateness, 0) * shop[job + at.EARLY_WEIGHT]
            late_jobs, max_tardiness = late_jobs + (lateness > 0), max(max_tardiness, lateness)
    shop[at.MAKESPAN], shop[at.FLOW_TIME], shop[at.TARDINESS] = makespan, flow_time, tardiness
    shop[at.EARLINESS], shop[at.LATE_JOBS], shop[at.MAX_TARDINESS] = earliness, late_jobs, max_tardiness
    total = 0
    for index in range(at.MEASURES):
        total += shop[index] * shop[shop[at.WEIGHTS] + index]
    return total
