"""Waiting on purpose, where earliness costs. Machines and sequences stay as they were decoded.

Each free step gets a node with a convex cost of delay, and chains.py or network.py finds the best delays. That is
exact but for two things. Closed time bends the costs, so there the delays are only aims, and plainer timings are
tried as well. A count of late jobs is not convex, so the search branches on which jobs may be late.
"""

from beeplug.core.arrays import Ints
from beeplug.core.compiler import kernel
from beeplug.core.parts import inlined_part, part
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.calendar import end_time, latest_start, open_time, start_time
from beeplug.problems.shop.chains import delay_chains
from beeplug.problems.shop.decoder import first_fit, hand_on, measure, release_jobs
from beeplug.problems.shop.layout import Cells, cells, is_free, step_at
from beeplug.problems.shop.network import add_arc, delay_network

# A node's verdict on being late.
_UNDECIDED, _FORBIDDEN, _PAID_FOR = range(3)
# How a timing is made: by the best delays; by those, with no job newly late; or by using only idle time.
_PUSHING, _PUNCTUAL, _GENTLE = range(3)
_NO_CAP = at.ENDLESS // 2


@part
def wait_where_it_pays(shop: Cells, order: Ints) -> int:
    """Measure the best timing of the decoded schedule, and return its cost. That is no more than the earliest's.

    The steps are left with the last timing tried, until `apply_timing`.
    """
    _pick_weights(shop, order)
    best = measure(shop)
    shop[at.IS_RETIMED] = shop[at.EARLINESS] > 0
    if not shop[at.IS_RETIMED]:
        return best
    chains = bool(shop[at.ONLY_CHAINS]) and not (_weight(shop, at.MAKESPAN) or _weight(shop, at.MAX_TARDINESS))
    _make_network(shop, chains)
    _keep_timing(shop)
    way = _GENTLE if shop[at.EVER_CLOSES] else _PUNCTUAL if _weight(shop, at.LATE_JOBS) else _PUSHING
    trail = shop[at.TRAIL]
    for _ in range(shop[at.TIMING_TRIES]):
        cost = _try_timing(shop, way, chains)
        if cost < best:
            best = cost
            _keep_timing(shop)
        if way != _PUSHING:
            way = _PUNCTUAL if way == _GENTLE and _weight(shop, at.LATE_JOBS) else _PUSHING
            continue
        trail = _branch(shop, trail, cost - best) if _weight(shop, at.LATE_JOBS) else 0
        if not trail:
            break
    for index in range(at.MEASURES):
        shop[index] = shop[shop[at.BEST_MEASURES] + index]
    return best


@inlined_part
def _weight(shop: Cells, measured: int) -> int:
    return int(shop[shop[at.WEIGHTS] + measured])


@inlined_part
def _pick_weights(shop: Cells, order: Ints) -> None:
    if shop[at.FIRST_TIMING_GENE] < len(order):
        for gene in order:
            if gene >= shop[at.FIRST_TIMING_GENE]:
                shop[at.WEIGHTS] = shop[at.TIMINGS] + (gene - shop[at.FIRST_TIMING_GENE]) * at.MEASURES
                break


@inlined_part
def _calendar(shop: Cells, step: int) -> int:
    return int(shop[shop[shop[step + at.OPTION] + at.MACHINE] + at.CALENDAR])


@part
def _end_from(shop: Cells, step: int, open_start: int) -> int:
    return end_time(shop, _calendar(shop, step), open_start, shop[shop[step + at.OPTION] + at.DURATION])


@part
def _delay_until(shop: Cells, step: int, end: int) -> int:
    """The most delay with which a step that may pause ends by this time, which it does without any."""
    open_start = latest_start(shop, _calendar(shop, step), end, shop[shop[step + at.OPTION] + at.DURATION])
    return int(open_start - shop[step + shop[at.TO_NODE] + at.EARLIEST])


@inlined_part
def _idle_after(shop: Cells, step: int) -> int:
    """The delay that fits before the set-up for the machine's next step, where that step now is."""
    following = shop[step + at.NEXT]
    if not following:
        return _NO_CAP
    open_end = shop[step + shop[at.TO_NODE] + at.EARLIEST] + shop[shop[step + at.OPTION] + at.DURATION]
    return int(shop[following + at.OPEN_START] - shop[following + at.SETUP] - open_end)


@part
def _blank_node(shop: Cells, node: int, slope: int) -> None:
    for field in range(at.NODE_SIZE):
        shop[node + field] = 0
    shop[node + at.SLOPE_AFTER] = slope
    shop[node + at.FIXED_CAP] = shop[node + at.CAP] = shop[node + at.ON_TIME_CAP] = _NO_CAP


@inlined_part
def _make_network(shop: Cells, chains: bool) -> None:
    """The makespan and the largest tardiness are nodes too, which the jobs' last steps push. Chains need no arcs."""
    _blank_node(shop, shop[at.END_NODES], _weight(shop, at.MAKESPAN))
    _blank_node(shop, shop[at.END_NODES] + at.NODE_SIZE, _weight(shop, at.MAX_TARDINESS))
    shop[at.ARCS_END] = shop[at.ARCS]
    for place in range(shop[at.SEQUENCE_END] - 1, shop[at.SEQUENCE] - 1, -1):
        step = step_at(shop, place, -1)
        if is_free(shop, step):
            _make_node(shop, step)
            if not chains:
                _make_arcs(shop, step)


@part
def _make_node(shop: Cells, step: int) -> None:
    node, job = step + shop[at.TO_NODE], shop[step + at.JOB]
    is_last = step == shop[job + at.LAST_STEP]
    _blank_node(shop, node, _weight(shop, at.FLOW_TIME) * is_last)
    shop[node + at.EARLIEST] = shop[step + at.OPEN_START]
    shop[node + at.IDLE] = _idle_after(shop, step)
    if not is_free(shop, shop[step + at.NEXT]):
        shop[node + at.FIXED_CAP] = shop[node + at.IDLE]
    if is_last and shop[at.EVER_CLOSES]:
        shop[node + at.FIXED_CAP] = min(shop[node + at.FIXED_CAP], _delay_until(shop, step, shop[at.HORIZON]))
    if is_last and shop[job + at.HAS_DUE]:
        shop[node + at.SLOPE_BEFORE] = shop[node + at.SLOPE_AFTER]
        shop[node + at.SLOPE_BEFORE] -= _weight(shop, at.EARLINESS) * shop[job + at.EARLY_WEIGHT]
        shop[node + at.SLOPE_AFTER] += _weight(shop, at.TARDINESS) * shop[job + at.TARDY_WEIGHT]
        if shop[step + at.END] <= shop[job + at.DUE]:
            shop[node + at.ROOM] = shop[node + at.ON_TIME_CAP] = _delay_until(shop, step, shop[job + at.DUE])
            if _calendar(shop, step):
                _aim_around_closed_time(shop, step, shop[job + at.DUE])


@inlined_part
def _aim_around_closed_time(shop: Cells, step: int, due: int) -> None:
    """If the step cannot end on its due date, aim for the cheaper of the nearest ends on either side."""
    node = step + shop[at.TO_NODE]
    early = _last_fit(shop, step, shop[node + at.EARLIEST] + shop[node + at.ROOM])
    late = first_fit(shop, shop[step + at.OPTION], early + 1)
    cost_early = -shop[node + at.SLOPE_BEFORE] * (due - _end_from(shop, step, early))
    cost_late = shop[node + at.SLOPE_AFTER] * (_end_from(shop, step, late) - due) + _weight(shop, at.LATE_JOBS)
    shop[node + at.ROOM] = (late if cost_late < cost_early else early) - shop[node + at.EARLIEST]


@inlined_part
def _last_fit(shop: Cells, step: int, open_start: int) -> int:
    return last_fit(shop, shop[step + at.OPTION], shop[step + shop[at.TO_NODE] + at.EARLIEST], open_start)


@part
def last_fit(shop: Cells, option: int, fitting: int, open_start: int) -> int:
    """The last open start up to this one that the calendar allows. `fitting` is one that it does."""
    tried = highest = open_start
    while fitting < highest:
        fit = first_fit(shop, option, tried)
        if fit <= highest:
            fitting = fit
        else:
            highest = tried - 1
        tried = (fitting + highest + 1) // 2
    return int(fitting)


@part
def _make_arcs(shop: Cells, step: int) -> None:
    to_node, job, wait = shop[at.TO_NODE], shop[step + at.JOB], shop[step + at.WAIT]
    node = step + to_node
    if is_free(shop, shop[step + at.NEXT]):
        add_arc(shop, node, shop[step + at.NEXT] + to_node, shop[node + at.IDLE])
    if step != shop[job + at.LAST_STEP]:
        add_arc(shop, node, node + at.NODE_SIZE, _delay_until(shop, step, shop[step + at.STEP_SIZE + at.START] - wait))
        return
    for entry in range(shop[job + at.FOLLOWERS], shop[job + at.FOLLOWERS_END]):
        first = shop[shop[entry] + at.FIRST_FREE]
        add_arc(shop, node, first + to_node, _delay_until(shop, step, shop[first + at.START] - wait))
    if _weight(shop, at.MAKESPAN):
        add_arc(shop, node, shop[at.END_NODES], _delay_until(shop, step, shop[at.MAKESPAN]))
    if _weight(shop, at.MAX_TARDINESS) and shop[job + at.HAS_DUE]:
        slack = _delay_until(shop, step, shop[job + at.DUE] + shop[at.MAX_TARDINESS])
        add_arc(shop, node, shop[at.END_NODES] + at.NODE_SIZE, slack)


@inlined_part
def _try_timing(shop: Cells, way: int, chains: bool) -> int:
    for node in range(at.FIRST_STEP + shop[at.TO_NODE], shop[at.END_NODES] + 2 * at.NODE_SIZE, at.NODE_SIZE):
        has_deadline = way == _PUNCTUAL or shop[node + at.VERDICT] == _FORBIDDEN
        shop[node + at.CAP] = min(shop[node + at.FIXED_CAP], shop[node + at.ON_TIME_CAP] if has_deadline else _NO_CAP)
        shop[node + at.DELAY] = shop[node + at.LOAD] = 0
    if way != _GENTLE and chains:
        delay_chains(shop)
    elif way != _GENTLE:
        delay_network(shop)
    _settle(shop)
    return measure(shop)


@part
def _settle(shop: Cells) -> None:
    """From the last step back, give each job the delay it aims at, and each other step all that it can have.

    No step ends later than those after it allow, so the schedule is valid whatever the aims.
    """
    last_end = _aimed_makespan(shop) if _weight(shop, at.MAKESPAN) else 0
    for place in range(shop[at.SEQUENCE_END] - 1, shop[at.SEQUENCE] - 1, -1):
        step = step_at(shop, place, -1)
        if not is_free(shop, step):
            continue
        node, job, wait = step + shop[at.TO_NODE], shop[step + at.JOB], shop[step + at.WAIT]
        if step != shop[job + at.LAST_STEP]:
            delay = _delay_until(shop, step, shop[step + at.STEP_SIZE + at.START] - wait)
        else:
            # Idle time before the due date is free to take, if the delays have left any.
            delay = max(shop[node + at.DELAY], shop[node + at.ROOM] if shop[node + at.SLOPE_BEFORE] < 0 else 0)
            if _weight(shop, at.MAKESPAN):
                delay = min(delay, _delay_until(shop, step, last_end))
            for entry in range(shop[job + at.FOLLOWERS], shop[job + at.FOLLOWERS_END]):
                delay = min(delay, _delay_until(shop, step, shop[shop[shop[entry] + at.FIRST_FREE] + at.START] - wait))
        open_start = shop[node + at.EARLIEST] + min(delay, shop[node + at.CAP], _idle_after(shop, step))
        start_at(shop, step, _last_fit(shop, step, open_start) if _calendar(shop, step) else open_start)


@inlined_part
def _aimed_makespan(shop: Cells) -> int:
    makespan = 0
    for job in range(shop[at.JOBS], shop[at.JOBS_END], at.JOB_SIZE):
        step = shop[job + at.LAST_STEP]
        node, end = step + shop[at.TO_NODE], shop[step + at.END]
        if is_free(shop, step):
            end = _end_from(shop, step, shop[node + at.EARLIEST] + shop[node + at.DELAY])
        makespan = max(makespan, end)
    return makespan


@part
def start_at(shop: Cells, step: int, open_start: int) -> None:
    shop[step + at.OPEN_START], shop[step + at.END] = open_start, _end_from(shop, step, open_start)
    shop[step + at.START] = start_time(shop, _calendar(shop, step), open_start)


@inlined_part
def _keep_timing(shop: Cells) -> None:
    """Only the jobs' last steps and the measures matter."""
    for job in range(shop[at.JOBS], shop[at.JOBS_END], at.JOB_SIZE):
        step = shop[job + at.LAST_STEP]
        shop[step + shop[at.TO_NODE] + at.BEST_START] = shop[step + at.OPEN_START]
    for index in range(at.MEASURES):
        shop[shop[at.BEST_MEASURES] + index] = shop[index]


@kernel
def apply_timing(table: Ints) -> None:
    """Each job's last step as in the best timing. The others gain nothing by waiting, so they start when they can."""
    shop = cells(table)
    release_jobs(shop)
    for place in range(shop[at.SEQUENCE], shop[at.SEQUENCE_END]):
        step = step_at(shop, place, 1)
        if not is_free(shop, step):
            continue
        node, job, previous = step + shop[at.TO_NODE], shop[step + at.JOB], shop[step + at.PREVIOUS]
        open_start = shop[node + at.BEST_START]
        if step != shop[job + at.LAST_STEP]:
            open_start = max(shop[node + at.EARLIEST], open_time(shop, _calendar(shop, step), shop[job + at.READY]))
            if previous:
                open_free = shop[previous + at.OPEN_START] + shop[shop[previous + at.OPTION] + at.DURATION]
                open_start = max(open_start, open_free + shop[step + at.SETUP])
        start_at(shop, step, first_fit(shop, shop[step + at.OPTION], open_start))
        hand_on(shop, step)


@part
def _branch(shop: Cells, trail: int, excess: int) -> int:
    """One move of a depth-first search, after a timing that cost `excess` more than the best.

    That timing was the best if undecided jobs are late for free. The trail lists the decided ones.
    Returns the trail's new end, or 0 when the search is over.
    """
    late = 0
    for job in range(shop[at.JOBS], shop[at.JOBS_END], at.JOB_SIZE):
        step = shop[job + at.LAST_STEP]
        node = step + shop[at.TO_NODE]
        undecided = is_free(shop, step) and shop[node + at.VERDICT] == _UNDECIDED
        if undecided and shop[step + at.OPEN_START] - shop[node + at.EARLIEST] > shop[node + at.ON_TIME_CAP]:
            late, excess = node, excess - _weight(shop, at.LATE_JOBS)
    if late and excess < 0:
        shop[trail], shop[late + at.VERDICT] = late, _FORBIDDEN
        return trail + 1
    while trail > shop[at.TRAIL] and shop[shop[trail - 1] + at.VERDICT] == _PAID_FOR:
        trail -= 1
        shop[shop[trail] + at.VERDICT] = _UNDECIDED
    if trail == shop[at.TRAIL]:
        return 0
    shop[shop[trail - 1] + at.VERDICT] = _PAID_FOR
    return trail
