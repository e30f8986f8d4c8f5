"""The kernels' view of a shop: records of whole numbers in one flat table, which refer to each other by address.

`shop[step + JOB]` is the address of a step's job, and 0 stands for none. Times are on the clock, except those
called open, which count only the time in which their machine is open. A record's fields after "Decoded" are
scratch, which every decoding overwrites.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from beeplug.core.arrays import Ints
from beeplug.core.parts import inlined_part

# A pointer to the table's first cell. It is one word to pass on, and its indices are not tested for a sign.
Cells = Any
ENDLESS = 2**62
MARGIN = 16
_CACHED_STEPS = 2000

# What is measured of a schedule. These are the table's first cells, and the order of a row of weights.
MAKESPAN, FLOW_TIME, TARDINESS, EARLINESS, LATE_JOBS, MAX_TARDINESS, SETUP_TIME = range(7)
MEASURES = 7

# The rest of the header.
STEP_COUNT, OPTIONS, JOBS, JOBS_END, MACHINES, MACHINES_END = range(7, 13)
OWNERS = 13  # a list by gene: a free step's job, 0 for a fixed step, and an option's step
HORIZON = 14  # no step ends later, so no cost overflows
SEQUENCE, SEQUENCE_END = 15, 16  # a list of the steps in the order in which they are placed
TO_PIN = 17  # from a place in that list to the option that the order insists on there
TURNS = 18  # how many steps have been given a turn
WEIGHTS = 19  # the row of weights that the timing is chosen for
TIMINGS, FIRST_TIMING_GENE = 20, 21  # all such rows, and the gene that picks the first
# Only where earliness costs.
TO_NODE = 22  # from a step to its node; the two end nodes follow the last step's
END_NODES, ARCS, ARCS_END, QUEUE, TRAIL = range(23, 28)
ONLY_CHAINS = 28  # whether nothing links the free steps but their machines
EVER_CLOSES, PUSH_BUDGET, TIMING_TRIES = range(29, 32)
IS_RETIMED, BEST_MEASURES = 32, 33
FIRST_STEP = 40

# A step. Steps lie job by job.
JOB, FIRST_OPTION, OPTIONS_END, WAIT = range(4)
FIXED = 4  # for a fixed step, the gap that follows it; its option and times never change
# Decoded.
PIN = 5  # its pin, while it waits for other jobs to enter the sequence
OPTION, START, END, OPEN_START = range(6, 10)
SETUP = 10  # the set-up before it
PREVIOUS, NEXT = 11, 12  # on its machine
TURN = 13  # rises along each machine, also where times are equal
STEP_SIZE = 16

# An option: a machine that can do a step.
MACHINE, DURATION, FAMILY = range(3)
UNBROKEN = 3  # whether it must keep clear of closed time
FIRST_GAP = 4  # it lies no sooner than this, if fixed steps of no length must precede it there
OPTION_SIZE = 5

# A job. Its fixed steps come before its free ones.
FIRST_FREE, LAST_STEP = 0, 1
RELEASE = 2  # when its first free step may start, as far as dates and fixed steps go
HAS_DUE, DUE, TARDY_WEIGHT, EARLY_WEIGHT = range(3, 7)
FOLLOWERS, FOLLOWERS_END = 7, 8  # a list of the jobs that come after it, unless it is fixed to its end
LEADERS = 9  # in how many such lists it is
# Decoded.
NEXT_STEP, LEADERS_LEFT, READY = range(10, 13)
JOB_SIZE = 13

# A machine.
CALENDAR = 0
SETUPS, FAMILIES = 1, 2  # a square table of this width, in which family 0 is any that has no set-ups
PAIRS = 3  # if not 0, that table is instead a sorted list of so many pairs: a cell's index, and its value
FIRST_FAMILY, OPENS = 4, 5  # its family and its open time at time 0
GAPS, GAP_COUNT = 6, 7  # the stretches of open time around its fixed steps, if it has any
BENDS = 8  # room for a heap with a bend for each of its options
# Decoded.
LAST, LAST_FAMILY, OPEN_FREE, GAP, BEND_COUNT, IDLE_SO_FAR = range(9, 15)
MACHINE_SIZE = 15

# A calendar. Shifts turn clock time into shift time, and the spells between closures turn that into open time.
PERIOD, PHASE, PER_PERIOD, SHIFTS, SHIFT_COUNT, SPELLS, SPELL_COUNT = range(7)
CALENDAR_SIZE = 7

# A stretch: a shift, a spell or a gap.
FROM, UNTIL = 0, 1
WIDTH = 2  # its length; for a spell, that of its longest part within one shift
WIDER = 3  # the next wider one in its list
ELAPSED = 4  # for a shift or a spell, the length of all earlier ones
ENDED_BY = 4  # for a gap, the fixed step after it
STRETCH_SIZE = 5

# A node, which times a free step. Delays are in open time, from the step's earliest start.
EARLIEST, DELAY = 0, 1
ROOM = 2  # the delay at which it ends on its due date
SLOPE_BEFORE, SLOPE_AFTER = 3, 4  # what a unit of delay costs, before that and after
FIXED_CAP, CAP = 5, 6  # the most delay that fixed steps and the horizon allow; and that, with any deadline
ON_TIME_CAP, VERDICT = 7, 8  # the most delay at which it is not late; and whether it may be
BEST_START = 9
LOAD, FIRST_OUT, FIRST_IN, REACHED_BY = range(10, 14)
IDLE = 14  # the delay that its machine's next step does not feel
NODE_SIZE = STEP_SIZE

# An arc: its tail may be delayed by SLACK more than its head.
TAIL, HEAD, SLACK, FLOW, NEXT_OUT, NEXT_IN = range(6)
ARC_SIZE = 6

# A bend in a convex cost: where it is, and how much the slope rises there.
PLACE, WEIGHT = range(2)
BEND_SIZE = 2


@intrinsic
def _data(typing_context: Any, table: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(table)(context, builder, values[0]).data

    return types.CPointer(types.int64)(table), generate


@intrinsic
def _prefetch(typing_context: Any, shop: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        cell = builder.bitcast(builder.gep(values[0], [values[1]]), cgutils.voidptr_t)
        # For reading, to be kept in all caches, as data.
        arguments = [cell, *map(cgutils.int32_t, (0, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [cell.type], kind), arguments)
        return context.get_dummy_value()

    return types.void(shop, types.int64), generate


@inlined_part
def step_at(shop: Cells, place: int, direction: int) -> int:
    """The step at this place of the sequence, which is being walked in this direction.

    A large shop's records lie outside the processor's caches, so those of the steps to come are sent for now.
    The sequence has margins, in which any address will do.
    """
    if shop[STEP_COUNT] > _CACHED_STEPS:
        far, near = shop[place + direction * MARGIN], shop[place + direction * (MARGIN // 2)]
        for field in (0, STEP_SIZE // 2, STEP_SIZE - 1):
            _prefetch(shop, far + field)
            _prefetch(shop, far + field + shop[TO_NODE])
        if direction < 0:  # for what its job's next step allows
            _prefetch(shop, far + STEP_SIZE + START)
            _prefetch(shop, far + STEP_SIZE + shop[TO_NODE] + FIRST_IN)
        _prefetch(shop, shop[near + JOB])
        _prefetch(shop, shop[near + JOB] + READY)
        _prefetch(shop, shop[near + FIRST_OPTION])
        _prefetch(shop, shop[near + OPTIONS_END] - 1)
    return int(shop[place])


@inlined_part
def cells(table: Ints) -> Cells:
    return _data(table)


@inlined_part
def is_free(shop: Cells, step: int) -> bool:
    """Whether there is such a step, and it is not fixed."""
    return step != 0 and not shop[step + FIXED]


@inlined_part
def count_up_to(shop: Cells, first: int, count: int, stride: int, value: int) -> int:
    """How many of these rising cells hold at most `value`. O(log count)."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if shop[first + middle * stride] <= value:
            low = middle + 1
        else:
            high = middle
    return low
