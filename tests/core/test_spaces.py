import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beeplug import InputError
from beeplug.core.rng import Rng
from beeplug.core.spaces import Bits, Cross, Integers, Move, Permutations, Reals

SIZE = 20
IDENTITY = np.tile(np.arange(SIZE), (300, 1))
SPACES = [
    Permutations,
    lambda size: Permutations(size, np.arange(size) // 3),
    lambda size: Reals(np.full(size, -2.0), 3),
    lambda size: Integers(np.full(size, -2), 3),
    Bits,
]


def test_the_generator_is_splitmix64():
    rng = Rng(0)
    rng.state[0] = 1234567  # the reference implementation's first outputs for this state
    assert [rng.seed(), rng.seed()] == [6457827717110365317, 3203168211198807973]


def test_random_orders_are_uniform():
    _, counts = np.unique(Permutations(3).random(6000, Rng(1)), axis=0, return_counts=True)
    assert counts.tolist() == pytest.approx([1000] * 6, abs=100)


@given(st.sampled_from(SPACES), st.integers(1, 9), st.sampled_from(Move), st.sampled_from(Cross), st.integers(0, 99))
def test_operators_stay_in_the_space_and_spare_their_arguments(make, size, move, kind, seed):
    space, rng = make(size), Rng(seed)
    x, mates = space.random(5, rng), space.random(5, rng)
    before = x.copy(), mates.copy()
    either = space.cross_or_mutate(x, np.arange(5), 0.5, kind, 2, move, rng)
    for made in (space.mutate(x, move, rng), space.cross(x, mates, kind, rng, 3), either):
        assert made.dtype == x.dtype
        assert (space.checked(made) == made).all()
        assert not isinstance(space, Reals) or ((made >= -2) & (made <= 3)).all()
    assert (before[0] == x).all()
    assert (before[1] == mates).all()


def changed(move, patch=2.0):
    mutants = Permutations(SIZE).mutate(IDENTITY, move, Rng(1), patch)
    return mutants, [np.flatnonzero(row != IDENTITY[0]) for row in mutants]


@pytest.mark.parametrize(("move", "count"), [(Move.SWAP, 2), (Move.THREE_POINT_SWAP, 3), (Move.PATCH, 2)])
def test_swaps_change_so_many_positions_anywhere(move, count):
    _, places = changed(move)
    assert {len(found) for found in places} == {count}
    assert max(np.ptp(found) for found in places) == SIZE - 1


def test_insertion_and_reversal_act_on_one_stretch():
    for mutant, places in zip(*changed(Move.INSERT), strict=True):
        assert any((mutant[places] == np.roll(places, shift)).all() for shift in (1, -1))
    for mutant, places in zip(*changed(Move.REVERSE), strict=True):
        assert (np.diff(mutant[places[0] : places[-1] + 1]) == -1).all()


def test_shuffles_touch_at_most_half():
    assert max(np.ptp(found) for found in changed(Move.STRETCH)[1] if len(found)) == SIZE // 2 - 1
    assert max(len(found) for found in changed(Move.HALF)[1]) == SIZE // 2


def test_exchange_swaps_across_the_split():
    assert all(found[0] < 6 <= found[1] for found in changed(Move.EXCHANGE, 6.0)[1])


def test_multi_point_insert_copies_the_mates_positions_and_keeps_the_rest_in_order():
    mates = np.roll(IDENTITY, 7, axis=1)
    for child, mate in zip(
        Permutations(SIZE).cross(IDENTITY, mates, Cross.MULTI_POINT_INSERT, Rng(1), 2), mates, strict=True
    ):
        assert (child == mate).sum() == 2
        assert (np.diff(child[child != mate]) > 0).all()


def test_position_based_crossover_refills_in_the_order_of_the_mates_jobs():
    space = Permutations(6, np.array([0, 0, 1, 1, 2, 2]))
    parent, mate = space.checked([0, 1, 2, 0, 1, 2]), space.checked([2, 1, 2, 0, 0, 1])
    assert space.labels[space.cross(parent, mate, Cross.POSITION_BASED, Rng(1), 6)].tolist() == [[2, 1, 2, 0, 0, 1]]
    for child in space.labels[space.cross(parent.repeat(50, 0), mate.repeat(50, 0), Cross.POSITION_BASED, Rng(1), 2)]:
        refilled = child[child != [0, 1, 2, 0, 1, 2]]
        assert len(refilled) == 0 or refilled[0] > refilled[1]


def test_one_point_crossover_keeps_the_head():
    for child in Permutations(SIZE).cross(IDENTITY, IDENTITY[:, ::-1], Cross.ONE_POINT, Rng(1)).tolist():
        assert any(child == [*range(cut), *range(SIZE - 1, cut - 1, -1)] for cut in range(1, SIZE))


def test_karabogas_step_moves_one_gene_within_the_distance_to_the_mate():
    steps = Reals(np.full(4, -9), 9).cross(np.zeros((500, 4)), np.full((500, 4), 2.0), Cross.MULTI_POINT_INSERT, Rng(1))
    assert set((steps != 0).sum(axis=1)) == {1}
    assert (steps.min(), steps.max()) == pytest.approx((-2, 2), abs=0.05)


def test_a_patch_is_a_box_around_the_site():
    recruits = Reals(np.zeros(3), 10).mutate(np.full((500, 3), 5.0), Move.PATCH, Rng(1), 0.1)
    assert (recruits.min(), recruits.max()) == pytest.approx((4, 6), abs=0.02)


@pytest.mark.parametrize(("low", "high"), [(None, None), ([0, 0], [1, np.inf]), ([1], [0]), ([0, 0], [1, 1, 1])])
def test_vectors_need_sound_bounds(low, high):
    with pytest.raises(InputError, match="finite bounds"):
        Reals(low, high)
