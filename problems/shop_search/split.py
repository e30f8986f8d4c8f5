"""The best way to share two alike machines' jobs between them, if each takes its jobs in the order of one list.

The state after each job of the list is how far one machine is ahead of the other, so it takes O(jobs x longest job).
The list is a merger of the two lines, so their present split is among those tried.
"""

from beeplug.core.parts import inlined_part, part
from beeplug.core.rng import State
from beeplug.problems.shop_search import patch as the
from beeplug.problems.shop_search.chance import dice, drawn
from beeplug.problems.shop_search.energy import own_change
from beeplug.problems.shop_search.lines import line_of
from beeplug.problems.shop_search.patch import Patch, join, option_on, take_option

# The rows after the lines, which hold the least cost of each state after each job.
STATE_ROWS = 24
_NEVER = 2**61


@part
def split_anew(patch: Patch, state: State) -> int:
    """For two machines at random, unless their states take too much room. Returns the work, in moves."""
    facts, bits = patch.facts, dice(state)
    one = 1 + drawn(bits, 0, facts[the.MACHINES])
    other = 1 + (one + drawn(bits, 16, facts[the.MACHINES] - 1)) % facts[the.MACHINES]
    count, widest = _merge(patch, one, other, state)
    states = max(widest, facts[the.ALIKE]) + 1
    if states > facts[the.WIDTH] * STATE_ROWS // (count + 1):
        return 1
    _trace_back(patch, count, states, _fill(patch, count, states), one, other)
    return int(1 + count * states // 16)


@inlined_part
def _merge(patch: Patch, one: int, other: int, state: State) -> tuple[int, int]:
    """Into the scratch line. Returns its length, and the most that either machine is ahead along it."""
    left, right, count, lead, widest = patch.after[one], patch.after[other], 0, 0, 0
    while left or right:
        if not right or (left and _goes_first(patch, left, right, dice(state))):
            patch.lines[count], left, lead = left, patch.after[left], lead + patch.duration[left]
        else:
            patch.lines[count], right, lead = right, patch.after[right], lead - patch.duration[right]
        count, widest = count + 1, max(widest, abs(lead))
    return count, widest


@inlined_part
def _goes_first(patch: Patch, one: int, other: int, bits: int) -> bool:
    """Mostly the job that would lose more by following the other; or else, roughly, the one that ends first."""
    start = max(patch.end[one] - patch.duration[one], patch.end[other] - patch.duration[other])
    both, lead = start + patch.duration[one] + patch.duration[other], patch.end[other] - patch.end[one]
    loss = own_change(patch, one, start + patch.duration[one], both)
    other_loss = own_change(patch, other, start + patch.duration[other], both)
    if loss == other_loss or abs(lead) > patch.facts[the.ALIKE] or not bits & 7:
        return bool(lead > drawn(bits, 3, patch.facts[the.TYPICAL_TIME]) - patch.facts[the.TYPICAL_TIME] // 2)
    return loss > other_loss


@inlined_part
def _fill(patch: Patch, count: int, states: int) -> int:
    """Returns the work of all the jobs. A lead is odd just if the work so far is."""
    costs, first, work = patch.lines, line_of(patch, 1 + patch.facts[the.MACHINES]), 0
    for cell in range(first, first + (count + 1) * states):
        costs[cell] = _NEVER * (cell > first)
    for index in range(count):
        node, old, new = patch.lines[index], first + index * states, first + (index + 1) * states
        duration = patch.duration[node]
        for lead in range(work & 1, states, 2):
            cell = new + abs(lead - duration)
            costs[cell] = min(
                costs[cell], costs[old + lead] + own_change(patch, node, 0, (work - lead >> 1) + duration)
            )
            if lead + duration < states:
                cell, cost = new + lead + duration, own_change(patch, node, 0, (work + lead >> 1) + duration)
                costs[cell] = min(costs[cell], costs[old + lead] + cost)
        work += duration
    return work


@inlined_part
def _trace_back(patch: Patch, count: int, states: int, work: int, ahead: int, behind: int) -> None:
    """Link the lines from their ends. Which of the two machines is ahead changes on the way."""
    costs, row, lead = patch.lines, line_of(patch, 1 + patch.facts[the.MACHINES]) + count * states, work & 1
    for tried in range(work & 1, states, 2):
        lead = tried if costs[row + tried] < costs[row + lead] else lead
    first_ahead = first_behind = 0
    for index in range(count - 1, -1, -1):
        node, cost, row = patch.lines[index], costs[row + lead], row - states
        earlier = lead + patch.duration[node]
        if earlier < states and costs[row + earlier] + own_change(patch, node, 0, work - lead >> 1) == cost:
            first_behind = _put_first(patch, node, behind, first_behind)
        else:
            first_ahead, earlier = _put_first(patch, node, ahead, first_ahead), abs(lead - patch.duration[node])
            if lead < patch.duration[node]:
                first_ahead, first_behind, ahead, behind = first_behind, first_ahead, behind, ahead
        lead, work = earlier, work - patch.duration[node]
    join(patch, ahead, first_ahead)
    join(patch, behind, first_behind)


@inlined_part
def _put_first(patch: Patch, node: int, machine: int, following: int) -> int:
    take_option(patch, node, option_on(patch, node, machine))
    join(patch, node, following)
    return node
