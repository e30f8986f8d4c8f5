"""Between a machine's clock time and its open time, in O(log shifts + log closures) however far ahead.

Calendar 0 is that of a machine that never closes. It costs one test.
"""

from beeplug.core.parts import inlined_part, part
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.layout import Cells, count_up_to


@inlined_part
def open_time(shop: Cells, calendar: int, time: int) -> int:
    """The open time that has passed by a clock time."""
    return _open_time(shop, calendar, time) if calendar else time


@inlined_part
def start_time(shop: Cells, calendar: int, open_start: int) -> int:
    """The open instant at which this much open time has passed."""
    return _clock_time(shop, calendar, open_start) if calendar else open_start


@inlined_part
def end_time(shop: Cells, calendar: int, open_start: int, duration: int) -> int:
    """Work ends with its last unit, and not when the machine next opens."""
    if not calendar:
        return open_start + duration
    last_unit = min(duration, 1)
    return _clock_time(shop, calendar, open_start + duration - last_unit) + last_unit


@inlined_part
def latest_start(shop: Cells, calendar: int, end: int, duration: int) -> int:
    """The last open start from which work that may pause ends by `end`."""
    last_unit = min(duration, 1)
    return open_time(shop, calendar, end + 1 - last_unit) - 1 - duration + last_unit


@inlined_part
def wide_enough(shop: Cells, stretch: int, length: int) -> int:
    """This stretch or the first later one that is so wide; 0 if there is none."""
    while stretch and shop[stretch + at.WIDTH] < length:
        stretch = shop[stretch + at.WIDER]
    return stretch


@part
def _last_begun(shop: Cells, first: int, count: int, field: int, time: int) -> int:
    return first + (count_up_to(shop, first + field, count, at.STRETCH_SIZE, time) - 1) * at.STRETCH_SIZE


@inlined_part
def _within(shop: Cells, first: int, count: int, time: int) -> int:
    """How much of the time up to `time` lies in these stretches."""
    stretch = _last_begun(shop, first, count, at.FROM, time)
    return int(shop[stretch + at.ELAPSED] + min(time, shop[stretch + at.UNTIL]) - shop[stretch + at.FROM])


@inlined_part
def _instant(shop: Cells, first: int, count: int, elapsed: int) -> int:
    """The inverse: the instant in these stretches that has so much of them before it."""
    stretch = _last_begun(shop, first, count, at.ELAPSED, elapsed)
    return int(shop[stretch + at.FROM] + elapsed - shop[stretch + at.ELAPSED])


@part
def _open_time(shop: Cells, calendar: int, time: int) -> int:
    period = shop[calendar + at.PERIOD]
    if period:
        periods = (time + shop[calendar + at.PHASE]) // period
        rest = time + shop[calendar + at.PHASE] - periods * period
        time = periods * shop[calendar + at.PER_PERIOD]
        time += _within(shop, shop[calendar + at.SHIFTS], shop[calendar + at.SHIFT_COUNT], rest)
    return _within(shop, shop[calendar + at.SPELLS], shop[calendar + at.SPELL_COUNT], time)


@part
def _clock_time(shop: Cells, calendar: int, open_start: int) -> int:
    time = _instant(shop, shop[calendar + at.SPELLS], shop[calendar + at.SPELL_COUNT], open_start)
    per_period = shop[calendar + at.PER_PERIOD]
    if per_period:
        periods = time // per_period
        rest = time - periods * per_period
        time = periods * shop[calendar + at.PERIOD] - shop[calendar + at.PHASE]
        time += _instant(shop, shop[calendar + at.SHIFTS], shop[calendar + at.SHIFT_COUNT], rest)
    return time


@part
def unbroken_start(shop: Cells, calendar: int, open_start: int, duration: int) -> int:
    """The first open start from this one on at which the work fits one shift and one spell. Some shift must fit it."""
    spells, count = shop[calendar + at.SPELLS], shop[calendar + at.SPELL_COUNT]
    time = _instant(shop, spells, count, open_start)
    while True:
        if shop[calendar + at.PERIOD]:
            time = _in_one_shift(shop, calendar, time, duration)
        spell = _last_begun(shop, spells, count, at.FROM, time)
        if time + duration <= shop[spell + at.UNTIL]:
            return int(shop[spell + at.ELAPSED] + time - shop[spell + at.FROM])
        time = shop[wide_enough(shop, spell + at.STRETCH_SIZE, duration) + at.FROM]


@inlined_part
def _in_one_shift(shop: Cells, calendar: int, time: int, duration: int) -> int:
    """In shift time."""
    first, count = shop[calendar + at.SHIFTS], shop[calendar + at.SHIFT_COUNT]
    rest = time % shop[calendar + at.PER_PERIOD]
    shift = _last_begun(shop, first, count, at.ELAPSED, rest)
    if rest - shop[shift + at.ELAPSED] + duration <= shop[shift + at.WIDTH]:
        return time
    shift += at.STRETCH_SIZE
    shift = wide_enough(shop, shift, duration) if shift < first + count * at.STRETCH_SIZE else 0
    if not shift:
        time += shop[calendar + at.PER_PERIOD]
        shift = wide_enough(shop, first, duration)
    return int(time - rest + shop[shift + at.ELAPSED])
