"""Annealing and hill climbing: random walks that propose a move and accept or refuse it.

The two steps are kernels. One small driver runs them compiled, and one yields each step as a batch;
both draw the same random numbers, so they take the same path.
"""

from typing import Any

import numpy as np

from beeplug.core.arrays import Bools, Floats, Ints
from beeplug.core.colony import Colony, Phase
from beeplug.core.compiler import inlined, kernel
from beeplug.core.cost_calls import address_of, cost_at
from beeplug.core.model import Model
from beeplug.core.rng import Rng, State, uniform
from beeplug.core.scoring import Pacer
from beeplug.core.sites import Sites
from beeplug.core.spaces import Move
from beeplug.core.spaces.moves import apply_move, copy_into


def move_odds(**weights: float) -> Floats:
    """The roulette wheel of a walk, from weights by move name."""
    return np.array([weights.get(move.name.lower(), 0.0) for move in Move], float)


SWAPS = move_odds(swap=1)


def cooling(start: float, factor: float, levels: int, repeats: int) -> Floats:
    """A temperature for each step: it holds for `repeats` steps, then falls by `factor`."""
    return np.repeat(np.maximum(start * factor ** np.arange(levels), np.finfo(float).tiny), repeats)


def walk(
    colony: Colony[Any],
    starts: Sites,
    temperatures: Floats,
    odds: Floats = SWAPS,
    scales: Floats | None = None,
    patches: Floats | None = None,
) -> Phase[Sites]:
    """Walk from every start, a step per temperature, and return the best that each walker saw.

    At temperature 0 only improvements are accepted. `scales` multiplies each walker's temperature,
    and `patches` is each one's argument to Space.mutate.
    """
    current, best = starts.copy(), starts.copy()
    scales = np.ones(len(starts)) if scales is None else scales
    patches = np.zeros(len(starts)) if patches is None else patches
    ledger, rng, model = colony.ledger, colony.rng, colony.model
    taken = 0
    if model is not None and colony.space.compiled_moves:
        pacer = Pacer(first=1 + 200_000 // starts.x.size)
        while steps := ledger.allow(min(pacer.size(), len(temperatures) - taken) * len(starts)) // len(starts):
            pacer.timed(
                steps,
                walk_compiled,
                model,
                current,
                best,
                temperatures[taken : taken + steps],
                odds,
                scales,
                patches,
                rng,
            )
            ledger.record(best, steps * len(starts))
            taken += steps
            if taken == len(temperatures):
                break

    moves, accepted = np.empty(len(starts), np.int64), np.empty(len(starts), bool)
    for temperature in temperatures[taken:]:
        _draw_moves(odds, moves, rng.state)
        trial = yield colony.space.mutate(current.x, moves, rng, patches)
        _accept(trial.cost, current.cost, temperature, scales, accepted, rng.state)
        if accepted.any():
            current[accepted] = trial[accepted]
            best.improve(np.arange(len(best)), current)
    return best


def walk_compiled(
    model: Model,
    current: Sites,
    best: Sites,
    temperatures: Floats,
    odds: Floats,
    scales: Floats,
    patches: Floats,
    rng: Rng,
) -> None:
    """Advance `current` and `best` in place, without leaving compiled code."""
    address, table = address_of(model.functions()[0]), model.table.copy()
    walkers = len(current)
    scratch = np.empty_like(current.x), np.empty(walkers), np.empty(walkers, np.int64), np.empty(walkers, bool)
    _walk(
        address,
        table,
        model.scale,
        current.x,
        current.cost,
        best.x,
        best.cost,
        temperatures,
        odds,
        scales,
        patches,
        scratch,
        rng.state,
    )


@inlined
def _draw_moves(odds: Floats, moves: Ints, state: State) -> None:
    total = 0.0
    for weight in odds:
        total += weight
    for walker in range(len(moves)):
        ball, move = uniform(state) * total, 0
        while move < len(odds) - 1 and ball >= odds[move]:
            ball -= odds[move]
            move += 1
        moves[walker] = move


@inlined
def _accept(trial: Floats, current: Floats, temperature: float, scales: Floats, accepted: Bools, state: State) -> None:
    """The Metropolis rule."""
    for walker in range(len(trial)):
        rise, draw = trial[walker] - current[walker], uniform(state)
        if temperature == 0:
            accepted[walker] = rise < 0
        else:
            # Past 37 the probability is below the smallest draw, so the costly exp can be skipped.
            steepness = rise / scales[walker] / temperature
            accepted[walker] = rise <= 0 or (steepness < 37 and draw < np.exp(-steepness))


@kernel
def _walk(
    address: int,
    table: Ints,
    scale: int,
    current: Ints,
    current_cost: Floats,
    best: Ints,
    best_cost: Floats,
    temperatures: Floats,
    odds: Floats,
    scales: Floats,
    patches: Floats,
    scratch: tuple[Ints, Floats, Ints, Bools],
    state: State,
) -> None:
    walkers = len(current)
    trial, trial_cost, moves, accepted = scratch
    for temperature in temperatures:
        _draw_moves(odds, moves, state)
        for walker in range(walkers):
            order = trial[walker]
            copy_into(order, current[walker])
            apply_move(order, moves[walker], patches[walker], state)
            trial_cost[walker] = cost_at(address, table, order) / scale
        _accept(trial_cost, current_cost, temperature, scales, accepted, state)
        for walker in range(walkers):
            if accepted[walker]:
                copy_into(current[walker], trial[walker])
                current_cost[walker] = trial_cost[walker]
                if trial_cost[walker] < best_cost[walker]:
                    copy_into(best[walker], trial[walker])
                    best_cost[walker] = trial_cost[walker]
