"""One test for each component of each paper; it would fail if that component were skipped."""

import itertools
import pickle

import numpy as np
import pytest
from pymoo.problems import get_problem

from beeplug import solve
from beeplug.algorithms import ALGORITHMS, mbo
from beeplug.algorithms.searches.walk import cooling, move_odds, walk
from beeplug.core.rng import Rng
from beeplug.core.sites import Sites
from beeplug.problems import EarlyTardy, PermutationProblem, load, read
from tests.support import PAPERS, SMALL, colony_on, common_due_date, drive, early_tardy, job_shop


def flat(n=10):
    return PermutationProblem(n, lambda order: 1.0)


def black_box(problem):
    return PermutationProblem(problem.n_var, lambda order: problem.costs(order[None])[0])


def differences(batch, genome):
    return (batch != genome).sum(axis=1)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("abc", {"n_e": 50, "limit": 50, "b_t": 0.8, "p_q": 0.4, "range": 10, "nbr / n": 0.1, "npass": 2}),
        ("cabc", {"SN": 500, "beta": 0.25, "Limit": 20}),
        ("ba", {"ns": 100, "nb": 50, "ne": 20, "nre": 100, "nrb": 50}),
        ("basa", {"ns": 20, "nb": 10, "ne": 1, "nre": 2, "nrb": 14, "SaIt": 30, "SubIt": 40, "T0": 0.01, "alpha": 0.9}),
        ("gba", {"ns": 200, "nb": 100, "ne": 11, "nre": 8, "nrb": 12}),
        (
            "mbo",
            {"Q": 4, "D": 10, "M": 10, "S0": 0.9, "alpha": 0.98, "maxiter_sa": 200, "maxiter_hc": 50, "maxiter_ls": 40},
        ),
    ],
)
def test_defaults_are_the_papers(name, published):
    defaults = {declared.symbol: declared.default for declared in ALGORITHMS[name].Parameters.declarations().values()}
    assert {symbol: defaults[symbol] for symbol in published} == published


class TestABC:
    def test_construction_takes_a_free_job_at_once(self):
        problem = EarlyTardy([1] * 8, range(1, 9))
        orders = [problem.model.construct(Rng(seed)).tolist() for seed in range(60)]
        assert {order[0] for order in orders} == set(range(8))
        assert all(order == list(range(8)) for order in orders if order[0] == 0)

    def test_construction_draws_in_inverse_proportion_to_cost(self):
        problem = EarlyTardy([1, 1, 1], [0, 0, 0], 1, [1, 1, 3])
        orders = [problem.model.construct(Rng(seed)) for seed in range(3000)]
        assert np.mean([order[1] == 1 for order in orders if order[0] == 0]) == pytest.approx(0.75, abs=0.05)

    def test_the_colony_starts_from_that_construction(self):
        problem = early_tardy(60)
        assert colony_on(problem, "abc").sites.cost.mean() < 0.8 * colony_on(problem, "cabc").sites.cost.mean()

    def test_the_better_source_wins_four_tournaments_in_five(self):
        colony = colony_on(early_tardy(), "abc", employed=2)
        chosen = colony.selection(colony.params, colony.sites.cost, 5000, colony.rng)
        assert np.mean(chosen == colony.sites.cost.argmin()) == pytest.approx(0.8, abs=0.02)

    def test_two_neighbours_in_five_are_inserts_unless_the_sources_are_equal(self):
        colony, rows = colony_on(flat(60), "abc", employed=2), np.zeros(3000, int)
        assert np.mean(differences(colony.neighbouring_solutions(rows), colony.sites.x[0]) != 3) == pytest.approx(
            0.4, abs=0.03
        )
        colony.sites.x[1] = colony.sites.x[0]
        assert set(differences(colony.neighbouring_solutions(rows), colony.sites.x[0])) == {3}

    def test_only_candidates_near_the_best_get_local_search(self):
        problem = black_box(early_tardy(20))
        colony = colony_on(problem, "abc", search_range=40)
        batches, _ = drive(colony.forage(np.arange(50)), problem)
        near = (problem.costs(batches[0]) < 1.4 * colony.ledger.best_cost).sum()
        assert 0 < near < 50
        assert (len(batches), len(batches[1])) == (1 + 2 * 18, 5 * near)

    def test_an_unchanged_source_is_left_for_a_neighbour_after_limit_iterations(self):
        colony = colony_on(flat(), "abc", employed=4, limit=3, passes=0)
        first = colony.sites.x.copy()
        assert [len(drive(colony.iterate(), flat())[0]) for _ in range(3)] == [2, 2, 3]
        assert set(differences(colony.sites.x, first)) == {3}

    def test_onlookers_improve_their_sources(self):
        colony = colony_on(early_tardy(30), "abc")
        before = colony.sites.cost.copy()
        drive(colony.onlooker(), early_tardy(30))
        assert (colony.sites.cost <= before).all()
        assert (colony.sites.cost < before).any()

    @pytest.mark.parametrize("stop", [{"iterations": 1}, {"callback": lambda so_far: True}])
    def test_mnai_leaves_no_swap_that_improves(self, stop):
        problem = early_tardy(40)
        plain, polished = (solve(problem, name, seed=1, **stop) for name in ("abc", "abc-mnai"))
        assert polished.cost < plain.cost
        for one, other in itertools.combinations(range(40), 2):
            order = polished.x.copy()
            order[[one, other]] = order[[other, one]]
            assert problem.cost(order) >= polished.cost

    def test_mnai_polishes_before_its_evaluations_run_out(self):
        plain, polished = (solve(early_tardy(200), name, seed=1, evaluations=1_000_000) for name in ("abc", "abc-mnai"))
        assert polished.cost < plain.cost


class TestCABC:
    def test_a_child_differs_in_at_most_m_positions(self):
        problem = job_shop(8, 5)
        colony = colony_on(problem, "cabc")
        before = problem.space.labels[colony.sites.x]
        (children,), _ = drive(colony.employed(), problem)
        assert differences(problem.space.labels[children], before).max() == 5

    def test_onlookers_go_only_to_the_best_quarter(self):
        problem = early_tardy(30)
        colony = colony_on(problem, "cabc", sources=40)
        rest = colony.sites.ranking()[10:]
        before = colony.sites.x[rest]
        assert [len(batch) for batch in drive(colony.onlooker(), problem)[0]] == [10] * 4
        assert (colony.sites.x[rest] == before).all()

    def test_onlookers_finish_when_all_sources_tie(self):
        assert [len(batch) for batch in drive(colony_on(flat(), "cabc", sources=8).onlooker(), flat())[0]] == [8]

    def test_every_exhausted_source_scouts(self):
        colony = colony_on(flat(), "cabc", sources=8, limit=4)
        assert [len(drive(colony.iterate(), flat())[0]) for _ in range(2)] == [2, 3]
        assert not colony.trials.any()

    def test_sils_reaches_a_local_optimum_and_does_not_search_it_again(self):
        problem = early_tardy(15)
        colony = colony_on(problem, "sils-cabc", sources=5)
        batches, _ = drive(colony.sils(), problem)
        assert len(batches) > 2
        best = colony.sites.best().x[0].tolist()
        for target, source in itertools.combinations(range(15), 2):
            assert problem.cost(
                [*best[:target], best[source], *best[target:source], *best[source + 1 :]]
            ) >= problem.cost(best)
        assert drive(colony.sils(), problem)[0] == []


class TestBA:
    def test_elite_sites_get_more_recruits_and_the_rest_scout(self):
        problem = black_box(early_tardy(20))
        colony = colony_on(problem, "ba", scouts=10, selected_sites=4, elite_sites=1, elite_recruits=7, site_recruits=3)
        sites = colony.sites.copy()
        (recruits, scouts), _ = drive(colony.iterate(), problem)
        assert [(differences(recruits, site) == 2).sum() for site in sites.x[:5]] == [7, 3, 3, 3, 0]
        assert len(scouts) == 6
        assert colony.sites.cost[0] == min(sites.cost[0], *problem.costs(recruits), *problem.costs(scouts))

    def test_a_fruitless_patch_shrinks_and_is_then_abandoned(self):
        colony = colony_on(flat(), "ba", scouts=1, patch_size=8, shrink=0.5, abandon_after=3)
        site = colony.sites.x[0].copy()
        rounds = [drive(colony.iterate(), flat())[0] for _ in range(3)]
        assert [differences(batches[0], site).max() for batches in rounds] == [8, 4, 2]
        assert (colony.sites.x[0] == rounds[2][1][0]).all()
        assert colony.patches[0] == 8

    def test_shrinking_patches_close_in_on_a_continuous_optimum(self):
        shrinking, fixed = (
            solve(get_problem("sphere", n_var=3), "ba", seed=1, scouts=5, shrink=rate) for rate in (None, 1)
        )
        assert shrinking.cost < fixed.cost / 1000


class TestBASA:
    def test_each_elite_recruit_anneals_for_all_its_steps(self):
        batches, _ = drive(colony_on(flat(), "basa").sap(), flat())
        assert (len(batches), len(batches[0])) == (30 * 40, 2)

    def test_temperature_holds_and_then_falls(self):
        assert cooling(8, 0.5, 3, 2).tolist() == [8, 8, 4, 4, 2, 2]

    def test_a_rise_is_accepted_with_the_metropolis_probability(self):
        problem = PermutationProblem(2, lambda order: 3.0 * order[0])
        colony = colony_on(problem, "basa")
        batches, best = drive(walk(colony, colony.sites[np.zeros(4000, int)], np.full(2, 2.0)), problem)
        assert np.mean(batches[1][:, 0] == 0) == pytest.approx(np.exp(-3 / 2), abs=0.02)
        assert not best.cost.any()

    def test_the_roulette_follows_its_weights(self):
        colony = colony_on(flat(50), "basa")
        (trials,), _ = drive(
            walk(colony, colony.sites[np.zeros(3000, int)], np.zeros(1), move_odds(swap=1, reverse=3)), flat(50)
        )
        assert np.mean(differences(trials, colony.sites.x[0]) == 2) == pytest.approx(0.25 + 0.75 * 0.08, abs=0.03)

    def test_other_selected_sites_climb_and_the_unselected_scout(self):
        problem = early_tardy(40)
        colony = colony_on(problem, "basa")
        before = colony.sites.cost.copy()
        drive(colony.vns_like(), problem)
        assert np.flatnonzero(colony.sites.cost < before).tolist() == list(range(1, 10))
        drive(colony.global_search(), problem)
        assert (colony.sites.cost[10:] < before[10:]).any()

    def test_it_stops_after_thirty_iterations_without_gain(self):
        assert solve(EarlyTardy([1] * 4, [0] * 4), "basa", seed=1).iterations == 30

    def test_a_scaled_temperature_changes_the_walk(self):
        runs = (
            solve(early_tardy(40), "basa", seed=1, iterations=1, scaled_temperature=flag).cost for flag in (False, True)
        )
        assert len(set(runs)) == 2


class TestGBA:
    def test_scouts_are_mutations_of_the_best_and_stay_only_if_better(self):
        problem = early_tardy(30)
        colony = colony_on(problem, "gba")
        before = colony.sites.copy()
        (scouts,), _ = drive(colony.reinforced_global_search(), problem)
        assert len(scouts) == 100
        assert differences(scouts, before.x[0]).max() <= 15
        better = problem.costs(scouts) < before.cost[0]
        assert better.any()
        assert (colony.sites.x[100:] == np.where(better[:, None], scouts, before.x[100:])).all()

    def test_the_jump_fires_after_ten_stalled_iterations_and_tries_all_four_operators(self):
        colony = colony_on(flat(), "gba", scouts=4)
        assert [len(drive(colony.iterate(), flat())[0]) for _ in range(20)] == ([2] * 9 + [6]) * 2

    def test_the_jump_ends_at_the_first_operator_that_improves(self):
        problem = early_tardy(30)
        colony = colony_on(problem, "gba", scouts=5)
        before = colony.sites.cost[0]
        assert len(drive(colony.jump(), problem)[0]) == 1
        assert colony.sites.cost[0] < before


class TestMBO:
    def test_two_queens_start_from_spt_and_lpt(self):
        problem = common_due_date()
        shortest, longest = problem.processing[mbo.MBO.first_genomes(problem.space, problem.model, 4, Rng(1))[:2]]
        assert shortest.tolist() == sorted(problem.processing) == longest.tolist()[::-1]

    def test_every_worker_improves_a_first_queen_and_the_probabilities_move(self):
        colony = colony_on(common_due_date(40), "mbo")
        assert (colony.total_gain > 0).all()
        assert colony.worker_odds.argmax() == (colony.total_gain / colony.uses).argmax()
        before = colony.worker_odds.copy()
        drive(colony.iterate(), common_due_date(40))
        assert colony.worker_odds.sum() == pytest.approx(1)
        assert not np.allclose(colony.worker_odds, before)

    def test_the_worker_of_highest_probability_is_chosen(self):
        colony = colony_on(common_due_date(), "mbo")
        colony.worker_odds[:], before = [0.2, 0.1, 0.7], colony.uses.copy()
        drive(colony.iterate(), common_due_date())
        assert (colony.uses - before).tolist() == [0, 0, 4]

    def test_every_worker_gets_its_turn_even_with_one_queen(self):
        colony = colony_on(common_due_date(), "mbo", queens=1)
        for _ in range(2):
            drive(colony.iterate(), common_due_date())
        assert colony.uses.all()

    def test_the_spermatheca_fills_unless_the_queen_is_too_slow(self):
        problem = common_due_date(40)
        for speed, transitions, matings in ((1000, 10, 10), (0.001, 20, 0)):
            colony = colony_on(problem, "mbo", speed=speed)
            assert len(drive(colony.mating_flight(), problem)[0]) == 1 + transitions
            assert [len(stored) for stored in colony.spermathecas] == [matings] * 4

    def test_a_better_drone_replaces_a_queen(self):
        problem = common_due_date(40)
        colony = colony_on(problem, "mbo")
        colony.sites.cost[2] = 1e12
        drive(colony.mating_flight(), problem)
        assert colony.sites.cost[2] == problem.cost(colony.sites.x[2])

    def test_broods_are_crossed_in_both_directions(self):
        colony = colony_on(flat(40), "mbo", queens=1, broods=2000)
        colony.sites.x[0] = np.arange(40)
        colony.spermathecas = [[np.arange(40)[None, ::-1]]]
        (broods,), _ = drive(colony.offspring_production(), flat(40))
        assert np.mean(broods[:, 0] < 20) == pytest.approx(0.7, abs=0.08)

    def test_better_broods_replace_the_weakest_queens(self):
        problem = common_due_date(40)
        colony = colony_on(problem, "mbo")
        for phase in colony.phases[:-1]:
            drive(getattr(colony, phase)(), problem)
        queens, broods = colony.sites.cost.copy(), colony.broods.cost
        drive(colony.population_updating(), problem)
        assert colony.sites.cost.tolist() == sorted([*queens, *broods])[:4] != sorted(queens)
        assert not colony.broods

    def test_the_best_of_a_changed_population_are_queens_and_keep_their_spermathecas(self):
        problem = common_due_date(40)
        colony = colony_on(problem, "mbo", queens=2, broods=3)
        for phase in colony.phases[:2]:
            drive(getattr(colony, phase)(), problem)
        sites, stored, broods = colony.sites.copy(), colony.spermathecas, colony.broods
        sites.cost[:] = [3, 2, 1]
        colony.take_up(sites, np.array([0, 1, -1]))
        assert colony.population().cost.tolist() == [1, 2, 3]
        assert colony.spermathecas[0] == []
        assert colony.spermathecas[1] is stored[1]
        assert colony.broods is broods
        colony.take_up(sites, np.full(3, -1))
        assert not colony.broods

    def test_the_exchange_swaps_an_early_job_with_a_tardy_one(self):
        problem = common_due_date(30)
        colony = colony_on(problem, "mbo", exchange_iterations=1)
        bees = colony.sites[np.zeros(300, int)]
        bees.x[:], bees.cost[:] = np.arange(30), problem.cost(range(30))
        early = sum(step.end <= problem.due for step in problem.schedule(range(30)))
        moved = [np.flatnonzero(order != np.arange(30)) for order in drive(colony.exchange(bees, 1), problem)[1].x]
        assert {places[0] < early <= places[1] for places in moved if len(places)} == {True}


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.parametrize("problem", [common_due_date(), black_box(early_tardy())], ids=["compiled", "black box"])
def test_phases_run_in_any_order_on_a_population_that_changes_between_them(name, problem):
    colony, rng = colony_on(problem, name, **SMALL[name]), np.random.default_rng(1)
    given = {key: value for key, value in SMALL[name].items() if key != colony.params.population_field}
    for phase in rng.choice(colony.phases, 80):
        if rng.random() < 0.4:
            origins = rng.integers(-1, len(colony.population()), rng.choice([1, 2, 3, 9]))
            x = np.where(origins[:, None] < 0, rng.permutation(12), colony.population().x[origins])
            colony.params = colony.Parameters.build(given, pop_size=len(x))
            colony.take_up(Sites(x, problem.costs(x)), origins)
            assert {*map(bytes, colony.population().x)} == {*map(bytes, x)}
        drive(getattr(colony, phase)(), problem)
        sites, size = colony.population(), getattr(colony.params, colony.params.population_field)
        assert len(sites) == max(size, getattr(colony.params, "queens", 1))
        assert (sites.cost == problem.costs(sites.x)).all()
        colony = pickle.loads(pickle.dumps(colony))


@pytest.mark.parametrize("name", ["gba", "mbo"])
def test_published_optima_of_the_smallest_common_due_dates(name):
    for instance, optimum in (("sch10-1-h0.2", 1936), ("sch10-1-h0.6", 841)):
        assert solve(load(instance), name, seed=1, target=optimum).cost == optimum


@pytest.mark.parametrize(
    ("name", "path", "optimum"), [("abc", "wet/wet040/wet040_001.dat", 54640), ("sils-cabc", "jobshop/jsplib/ft06", 55)]
)
def test_published_optima_from_files(data, name, path, optimum):
    assert solve(read(data / path), name, seed=1, target=optimum).cost == optimum
