"""One test for each component of each paper; it would fail if that component were skipped."""

import itertools
import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pymoo.problems import get_problem

from beeplug import solve
from beeplug.algorithms import ALGORITHMS, mbo
from beeplug.algorithms.searches.descents import three_swap
from beeplug.algorithms.searches.walk import cooling, move_odds, walk
from beeplug.core.ledger import Budget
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


def scored(problem, *orders):
    x = np.array(orders)
    return Sites(x, problem.costs(x))


def batch_sizes(phase, problem):
    return [len(batch) for batch in drive(phase, problem)[0]]


def move_between(order, moved):
    """The simplest name for what changed."""
    places = np.flatnonzero(order != moved)
    old, new = order[places[0] : places[-1] + 1], moved[places[0] : places[-1] + 1]
    if len(places) == 2:
        return "swap"
    if (new == old[::-1]).all():
        return "reversion"
    return "insertion" if any((new == np.roll(old, shift)).all() for shift in (1, -1)) else "other"


def rises_accepted(phase):
    """For each step but the last of walks on UPHILL: of the walkers at the bottom, the share that went up."""
    at_bottom = [trials[:, 0] == 1 for trials in drive(phase, UPHILL)[0]]
    return [1 - later[now].mean() for now, later in itertools.pairwise(at_bottom)]


# Two orders, and every move leads from one to the other: [0, 1] costs 10, and [1, 0] costs 13.
UPHILL = PermutationProblem(2, lambda order: 10 + 3.0 * order[0])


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


@pytest.mark.parametrize(
    ("name", "phases"),
    [
        ("abc", "employed scout onlooker"),
        ("abc-mnai", "employed scout onlooker"),
        ("cabc", "employed onlooker scout"),
        ("sils-cabc", "employed onlooker sils scout"),
        ("ba", "neighbourhood_search site_abandonment global_search"),
        ("basa", "sap vns_like global_search"),
        ("gba", "neighbourhood_search reinforced_global_search site_abandonment jumping_function"),
        ("mbo", "mating_flight offspring_production offspring_improvement population_updating"),
    ],
)
def test_phases_have_the_papers_names(name, phases):
    assert ALGORITHMS[name].phase_names() == tuple(phases.split())


@pytest.mark.parametrize(
    ("name", "jobs", "rule"),
    [
        ("abc", 250, Budget(1000)),
        ("abc", 251, Budget(1500)),
        ("cabc", 10, Budget(1000)),
        ("ba", 10, Budget(100)),
        ("basa", 10, Budget(100, stall=30)),
        ("gba", 10, Budget(5000)),
        ("mbo", 10, Budget(20)),
    ],
)
def test_stop_rules_are_the_papers(name, jobs, rule):
    assert colony_on(flat(jobs), name, **SMALL[name]).default_budget() == rule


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
        assert not colony.unchanged.any()

    @pytest.mark.parametrize("name", ["abc", "abc-mnai"])
    def test_an_iteration_sends_employed_bees_then_scouts_then_onlookers(self, name):
        colony = colony_on(flat(), name, employed=4, onlookers=7, limit=2, passes=0)
        colony.unchanged[0] = 1
        assert batch_sizes(colony.iterate(), flat()) == [4, 1, 7]

    def test_each_employed_bee_keeps_a_better_neighbour_or_counts_a_failure(self):
        problem = early_tardy(30)
        colony = colony_on(problem, "abc", passes=0)
        before, colony.unchanged[:] = colony.sites.cost.copy(), 5
        (neighbours,), _ = drive(colony.employed(), problem)
        better = problem.costs(neighbours) < before
        assert 0 < better.sum() < 50
        assert (colony.sites.cost == np.minimum(before, problem.costs(neighbours))).all()
        assert (colony.unchanged == np.where(better, 0, 6)).all()

    def test_onlookers_go_to_the_tournaments_winner_and_improve_it(self):
        problem = early_tardy(30)
        colony = colony_on(problem, "abc", employed=2, onlookers=40, tournament_odds=1, insert_odds=0, passes=0)
        before, colony.unchanged[:] = colony.sites.copy(), 5
        winner, loser = before.ranking()
        (neighbours,), _ = drive(colony.onlooker(), problem)
        assert set(differences(neighbours, before.x[winner])) == {3}
        assert colony.sites.cost[winner] == problem.costs(neighbours).min() < before.cost[winner]
        assert colony.unchanged[[winner, loser]].tolist() == [0, 5]

    def test_an_insert_takes_a_tenth_of_the_positions_from_another_source(self):
        colony = colony_on(flat(60), "abc", employed=2, insert_odds=1)
        colony.sites.x[:] = np.arange(60), np.roll(np.arange(60), 30)
        neighbours = colony.neighbouring_solutions(np.zeros(50, int))
        assert set(60 - differences(neighbours, colony.sites.x[1])) == {6}

    @pytest.mark.parametrize("phase", ["employed", "onlooker"])
    def test_both_kinds_of_bee_search_locally(self, phase):
        problem = early_tardy(30)
        colony = colony_on(problem, "abc", search_range=1000)
        before = colony.sites.cost.min()
        (neighbours,), _ = drive(getattr(colony, phase)(), problem)
        assert colony.sites.cost.min() < min(before, *problem.costs(neighbours))

    @pytest.mark.parametrize("wrap", [lambda problem: problem, black_box], ids=["compiled", "black box"])
    def test_each_pass_puts_every_triple_in_its_best_order(self, wrap):
        problem, order, costs = early_tardy(20), list(range(20)), []
        for passes in (1, 2):
            for at in range(18):
                triples = itertools.permutations(order[at : at + 3])
                order = min(([*order[:at], *triple, *order[at + 3 :]] for triple in triples), key=problem.cost)
            found = scored(problem, range(20))
            drive(three_swap(colony_on(wrap(problem), "abc"), found, np.arange(1), passes), problem)
            assert (found.x[0].tolist(), found.cost[0]) == (order, problem.cost(order))
            costs.append(found.cost[0])
        assert costs[1] < costs[0]

    def test_a_fruitless_pass_is_the_last(self):
        search = three_swap(colony_on(flat(), "abc"), scored(flat(), range(10)), np.arange(1), passes=5)
        assert len(batch_sizes(search, flat())) == 8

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

    def test_an_iteration_sends_employed_bees_then_onlookers_then_scouts(self):
        problem = early_tardy(30)
        colony = colony_on(problem, "cabc", sources=8, limit=1)
        *foragers, scouts = drive(colony.iterate(), problem)[0]
        assert [len(batch) for batch in foragers] == [8, 2, 2, 2, 2]
        assert {*map(bytes, scouts)} < {*map(bytes, colony.sites.x)}

    def test_a_better_child_replaces_its_source_and_clears_its_trials(self):
        problem = early_tardy(30)
        colony = colony_on(problem, "cabc", sources=40)
        before, colony.trials[:] = colony.sites.cost.copy(), 5
        (children,), _ = drive(colony.employed(), problem)
        better = problem.costs(children) < before
        assert 0 < better.sum() < 40
        assert (colony.sites.cost == np.minimum(before, problem.costs(children))).all()
        assert (colony.trials == np.where(better, 0, 6)).all()

    def test_a_child_is_refilled_in_the_order_of_another_source(self):
        colony = colony_on(flat(20), "cabc", sources=2, changes=4)
        colony.sites.x[:] = np.arange(20), np.arange(20)[::-1]
        ((child, _),), _ = drive(colony.employed(), flat(20))
        places = np.flatnonzero(child != np.arange(20))
        assert (len(places), child[places].tolist()) == (4, places[::-1].tolist())

    @pytest.mark.parametrize("time_order", [True, False])
    def test_an_improved_source_is_rewritten_in_the_order_in_which_it_runs(self, time_order):
        problem = job_shop(8, 5)
        colony = colony_on(problem, "cabc", sources=40, time_order=time_order)
        (children,), _ = drive(colony.employed(), problem)
        improved = np.flatnonzero(colony.trials == 0)
        assert len(improved)
        for child, source in zip(children[improved], colony.sites.x[improved], strict=True):
            steps = sorted(problem.schedule(child), key=lambda step: step.start + step.end)
            assert sorted(problem.schedule(source)) == sorted(steps)
            middles = {5 * step.job + step.operation: step.start + step.end for step in steps}
            assert (np.diff([middles[gene] for gene in source]) >= 0).all() == time_order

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

    def test_sils_takes_the_best_insertion_from_the_best_source(self):
        problem = early_tardy(15)
        colony = colony_on(problem, "sils-cabc", sources=5)
        leader, colony.trials[:] = colony.sites.cost.argmin(), 5
        start = colony.sites.x[leader].copy()
        (first, second, *_), _ = drive(colony.sils(), problem)
        assert {move_between(start, order) for order in first} == {"swap", "insertion"}
        assert {move_between(first[problem.costs(first).argmin()], order) for order in second} == {"swap", "insertion"}
        assert np.flatnonzero(colony.trials == 0).tolist() == [leader]

    def test_sils_skips_a_solution_that_it_has_started_from(self):
        problem = early_tardy(15)
        colony = colony_on(problem, "sils-cabc", sources=5)
        before = colony.sites.copy()
        drive(colony.sils(), problem)
        assert colony.sites.cost.min() < before.cost.min()
        colony.sites = before
        assert batch_sizes(colony.sils(), problem) == []

    def test_what_sils_finds_is_rewritten_in_the_order_in_which_it_runs(self):
        problem, found = job_shop(8, 5), {}
        for time_order in (True, False):
            colony = colony_on(problem, "sils-cabc", sources=5, time_order=time_order)
            drive(colony.sils(), problem)
            found[time_order] = colony.sites.best().x
        assert found[True].tolist() == problem.model.in_time_order(found[False]).tolist() != found[False].tolist()

    def test_an_iteration_of_sils_cabc_searches_between_onlookers_and_scouts(self):
        colony = colony_on(flat(), "sils-cabc", sources=8, limit=2)
        assert batch_sizes(colony.iterate(), flat()) == [8, 8, 10 * 9 // 2, 8]


class TestBA:
    def test_elite_sites_get_more_recruits_and_the_rest_scout(self):
        problem = black_box(early_tardy(20))
        colony = colony_on(problem, "ba", scouts=10, selected_sites=4, elite_sites=1, elite_recruits=7, site_recruits=3)
        sites = colony.sites.copy()
        (recruits, scouts), _ = drive(colony.iterate(), problem)
        assert [(differences(recruits, site) == 2).sum() for site in sites.x[:5]] == [7, 3, 3, 3, 0]
        assert len(scouts) == 6
        assert colony.sites.cost[0] == min(sites.cost[0], *problem.costs(recruits), *problem.costs(scouts))
        assert {*map(bytes, scouts)} < {*map(bytes, colony.sites.x)}
        assert (np.diff(colony.sites.cost) >= 0).all()

    @pytest.mark.parametrize("wrap", [lambda problem: problem, black_box], ids=["compiled", "black box"])
    def test_a_site_moves_to_its_best_recruit(self, wrap):
        problem = early_tardy(6)
        colony = colony_on(wrap(problem), "ba", scouts=1, elite_recruits=300, shrink=0.5)
        site, colony.fruitless[:] = colony.sites.x[0].copy(), 5
        swaps = [order for order in itertools.permutations(range(6)) if (site != order).sum() == 2]
        drive(colony.neighbourhood_search(), problem)
        assert colony.sites.cost[0] == min(map(problem.cost, swaps)) < problem.cost(site)
        assert (colony.fruitless[0], colony.patches[0]) == (0, 2)

    @pytest.mark.parametrize(("name", "phase"), [("ba", "neighbourhood_search"), ("basa", "sap")])
    def test_sites_are_ranked_before_the_elite_is_chosen(self, name, phase):
        problem = black_box(early_tardy(20))
        colony = colony_on(problem, name, **SMALL[name])
        best = colony.sites.x[0].copy()
        colony.rearrange(np.arange(8)[::-1])
        assert move_between(best, drive(getattr(colony, phase)(), problem)[0][0][0]) != "other"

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

    def test_an_iteration_anneals_then_moves_the_other_selected_sites_then_scouts(self):
        colony = colony_on(flat(), "basa", levels=2, steps_per_level=3)
        assert batch_sizes(colony.iterate(), flat()) == [2] * 6 + [9] * 14 + [10]

    def test_the_elite_site_moves_to_the_best_that_its_annealing_saw(self):
        problem = black_box(early_tardy(20))
        colony = colony_on(problem, "basa", levels=2, temperature=1e9)
        before = colony.sites.cost[0]
        trials = np.concatenate(drive(colony.sap(), problem)[0])
        assert colony.sites.cost[0] == problem.costs(trials).min() < before

    @pytest.mark.parametrize(("scaled", "temperature"), [(False, 4), (True, 0.4)])
    def test_annealing_accepts_fewer_rises_as_it_cools(self, scaled, temperature):
        schedule = {"temperature": temperature, "cooling": 0.5, "levels": 3, "steps_per_level": 2}
        colony = colony_on(UPHILL, "basa", elite_recruits=4000, scaled_temperature=scaled, **schedule)
        assert rises_accepted(colony.sap()) == pytest.approx(np.exp(-3 / np.array([4, 4, 2, 2, 1])), abs=0.03)

    @pytest.mark.parametrize("phase", ["sap", "vns_like"])
    def test_insertion_reversion_and_swap_are_equally_likely(self, phase):
        crowd = {"scouts": 601, "selected_sites": 601, "elite_recruits": 600}
        colony = colony_on(flat(100), "basa", levels=1, steps_per_level=1, site_recruits=1, **crowd)
        colony.sites.x[:] = np.arange(100)
        (trials,), _ = drive(getattr(colony, phase)(), flat(100))
        moves = Counter(move_between(np.arange(100), trial) for trial in trials)
        assert moves == pytest.approx({"insertion": 200, "reversion": 200, "swap": 200}, abs=50)

    def test_the_vns_like_search_accepts_no_rise(self):
        colony = colony_on(UPHILL, "basa")
        colony.sites[:] = scored(UPHILL, [0, 1])
        assert rises_accepted(colony.vns_like()) == [0] * 13

    def test_a_scout_replaces_its_site_only_if_it_is_better(self):
        problem = early_tardy(40)
        colony = colony_on(problem, "basa")
        before = colony.sites.cost.copy()
        (scouts,), _ = drive(colony.global_search(), problem)
        assert colony.sites.cost.tolist() == sorted([*before[:10], *np.minimum(before[10:], problem.costs(scouts))])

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


class TestGBA:
    def test_scouts_are_mutations_of_the_best_and_stay_only_if_better(self):
        problem = early_tardy(30)
        colony = colony_on(problem, "gba")
        before = colony.sites.copy()
        (scouts,), _ = drive(colony.reinforced_global_search(), problem)
        assert len(scouts) == 100
        spans = [np.ptp(places) + 1 for scout in scouts if len(places := np.flatnonzero(scout != before.x[0]))]
        assert max(spans) == 15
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

    def test_the_jump_tries_one_point_then_two_point_crossover_then_mutation_then_random_orders(self):
        colony, leader = colony_on(flat(40), "gba", scouts=2, jump_tries=200), np.arange(40)
        colony.sites.x[:] = leader, leader[::-1]
        one_point, two_point, mutants, strangers = drive(colony.jump(), flat(40))[0]
        # The mate is the leader backwards, so a crossover reverses the stretch that it refills.
        ends = []
        for children in (one_point, two_point):
            changed = [child for child in children if (child != leader).any()]
            assert {move_between(leader, child) for child in changed} == {"swap", "reversion"}
            ends.append({np.flatnonzero(child != leader)[-1] for child in changed})
        assert ends[0] == {39}
        assert len(ends[1]) > 20
        assert 10 < differences(mutants, leader).max() <= 20
        assert differences(strangers, leader).min() > 30

    def test_a_new_best_puts_the_jump_off(self):
        colony = colony_on(flat(), "gba", scouts=4, jump_after=3)
        jumped = []
        for cost in (1, 1, 0.5, 0.5, 0.5, 0.5):
            colony.sites.cost[2] = min(cost, colony.sites.cost.min())
            jumped.append(bool(batch_sizes(colony.jumping_function(), flat())))
        assert jumped == [False] * 5 + [True]

    def test_a_wholly_new_population_has_not_stalled(self):
        colony = colony_on(flat(), "gba", scouts=4, jump_after=2)
        drive(colony.jumping_function(), flat())
        colony.take_up(colony.sites.copy(), np.full(4, -1))
        assert batch_sizes(colony.jumping_function(), flat()) == []

    def test_an_iteration_recruits_then_mutates_the_best_then_abandons_then_jumps(self):
        colony = colony_on(flat(), "gba", abandon_after=1, jump_after=1, jump_tries=3, selected_sites=60)
        assert batch_sizes(colony.iterate(), flat()) == [11 * 8 + 49 * 12, 140, 60, 3, 3, 3, 3]


class TestMBO:
    def test_two_queens_start_from_spt_and_lpt(self):
        problem = common_due_date()
        shortest, longest = problem.processing[mbo.MBO.first_genomes(problem.space, problem.model, 4, Rng(1))[:2]]
        assert shortest.tolist() == sorted(problem.processing) == longest.tolist()[::-1]

    def test_every_worker_improves_a_first_queen_and_the_probabilities_move(self):
        colony = colony_on(common_due_date(40), "mbo")
        assert (colony.total_gain > 0).all()
        assert colony.sites.cost.max() < 0.8 * colony_on(common_due_date(40), "cabc").sites.cost.mean()
        assert len(set(colony.worker_odds)) == 3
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

    @pytest.mark.parametrize("capacity", [3, 7, 10])
    def test_a_queens_energy_lasts_for_twice_as_many_transitions_as_she_can_store(self, capacity):
        colony = colony_on(flat(), "mbo", spermatheca=capacity, speed=0.001)
        colony.sites.cost[:] = 0.1
        flight = colony.mating_flight()
        drones = next(flight)
        for _ in range(2 * capacity):
            drones = flight.send(scored(flat(), *drones))
        with pytest.raises(StopIteration):
            flight.send(scored(flat(), *drones))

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

    def test_a_drone_that_ties_with_one_queen_still_replaces_a_weaker_one_and_only_once(self):
        colony = colony_on(flat(), "mbo")
        colony.sites.cost[:] = 1, 3, 2, 2
        for _ in range(2):
            colony.crown_drones(scored(flat(), range(10)))
        assert colony.sites.cost.tolist() == [1, 1, 2, 2]

    def test_drones_shuffle_half_their_genes_and_keep_what_is_better(self):
        problem = common_due_date(40)
        (drones, *transitions), _ = drive(colony_on(problem, "mbo").mating_flight(), problem)
        first = problem.costs(drones)
        for mutants in transitions:
            assert 10 < differences(mutants, drones).min() <= differences(mutants, drones).max() <= 20
            drones = np.where((problem.costs(mutants) < problem.costs(drones))[:, None], mutants, drones)
        assert (problem.costs(drones) < first).all()

    def test_a_queen_mates_less_readily_as_she_slows(self):
        colony = colony_on(flat(), "mbo", queens=500, speed=0.5, slowing=0.5, **SMALL["mbo"])
        colony.sites.cost[:] = 0.75
        drive(colony.mating_flight(), flat())
        expected = np.exp(-0.25 / (0.5 * 0.5 ** np.arange(6))).sum()
        assert np.mean([len(stored) for stored in colony.spermathecas]) == pytest.approx(expected, abs=0.1)

    def test_a_queen_stores_the_drone_nearest_to_her_in_cost_while_she_has_room(self):
        colony = colony_on(flat(), "mbo", queens=2, spermatheca=2)
        colony.sites.cost[:2] = 10, 30
        for _ in range(3):
            colony.add_to_spermathecas(Sites(colony.sites.x[:3], np.array([50.0, 31, 12])), speed=1000)
        assert [[drone.cost[0] for drone in stored] for stored in colony.spermathecas] == [[12, 12], [31, 31]]

    def test_each_flight_has_new_drones_and_empty_spermathecas(self):
        colony = colony_on(flat(), "mbo")
        first, second = (drive(colony.mating_flight(), flat())[0] for _ in range(2))
        assert len(first) == len(second) == 1 + 10
        assert (first[0] != second[0]).any()

    def test_only_scored_drones_and_broods_become_parents(self):
        problem = PermutationProblem(10, lambda order: np.inf if order[0] % 2 else 1.0)
        colony = colony_on(problem, "mbo", broods=40)
        batches, _ = drive(colony.mating_flight(), problem)
        assert len(batches[1]) == np.isfinite(problem.costs(batches[0])).sum() < 10
        drive(colony.offspring_production(), problem)
        assert 0 < len(colony.broods) == colony.broods.scored().sum() < 40

    def test_the_mated_queens_take_turns_with_any_drone_that_they_stored(self):
        colony = colony_on(flat(40), "mbo", broods=200, queen_led_odds=1)
        own, other = scored(flat(40), colony.sites.x[1]), scored(flat(40), colony.sites.x[3])
        colony.spermathecas = [[], [own], [], [other, own]]
        (broods,), _ = drive(colony.offspring_production(), flat(40))
        assert (broods[::2] == own.x).all()
        assert np.mean(differences(broods[1::2], other.x) == 0) == pytest.approx(0.5, abs=0.15)

    def test_a_brood_has_a_stretch_of_the_drone_and_the_rest_in_the_queens_order(self):
        colony = colony_on(flat(40), "mbo", queens=1, broods=50, queen_led_odds=1)
        colony.sites.x[0], drone = np.arange(40), np.roll(np.arange(40), 20)
        colony.spermathecas = [[scored(flat(40), drone)]]
        for brood in drive(colony.offspring_production(), flat(40))[0][0]:
            assert set(np.diff(np.flatnonzero(brood == drone))) <= {1}
            assert (brood == drone).any()
            assert (np.diff(brood[brood != drone]) > 0).all()

    @pytest.mark.parametrize(
        ("worker", "iterations"), [(mbo.HILL_CLIMBING, 50), (mbo.ANNEALING, 200), (mbo.EXCHANGE, 40)]
    )
    def test_each_worker_improves_the_broods_for_its_own_number_of_iterations(self, worker, iterations):
        problem = black_box(early_tardy(12))
        colony = colony_on(problem, "mbo")
        colony.broods, colony.worker_odds[worker] = scored(problem, range(12)), 1
        assert len(batch_sizes(colony.offspring_improvement(), problem)) == iterations * 12 / 4
        assert colony.broods.cost[0] < problem.cost(np.arange(12))

    def test_only_the_annealing_worker_accepts_rises_and_fewer_as_it_cools(self):
        lengths = {"annealing_iterations": 6, "climbing_iterations": 6, "exchange_iterations": 6}
        colony = colony_on(UPHILL, "mbo", temperature=4, cooling=0.5, iterations_per_level=2, **lengths)
        bees = scored(UPHILL, *[[0, 1]] * 4000)
        climbing, annealing, exchange = (rises_accepted(colony.work(worker, bees)) for worker in mbo.WORKERS)
        assert annealing == pytest.approx(np.exp(-3 / np.array([4, 4, 2, 2, 1])), abs=0.03)
        assert climbing == exchange == [0] * 5

    def test_a_workers_probability_grows_by_its_share_of_the_average_gains(self):
        colony = colony_on(flat(), "mbo")
        colony.total_gain[:], colony.uses[:] = (6, 1, 0), (2, 1, 1)
        colony.update_worker_odds()
        assert colony.worker_odds == pytest.approx(np.array([1 + 3 / 4, 1 + 1 / 4, 1]) / 4)

    def test_an_iteration_flies_then_breeds_then_works_then_crowns(self):
        problem = black_box(early_tardy(12))
        colony = colony_on(problem, "mbo", broods=3, drones=5, spermatheca=2, speed=1000, climbing_iterations=20)
        colony.sites.cost[:] = 1e6
        colony.worker_odds[mbo.HILL_CLIMBING] = 1
        batches, _ = drive(colony.iterate(), problem)
        assert [len(batch) for batch in batches] == [5] * 3 + [3] + [3] * 60
        assert colony.sites.cost[0] == problem.costs(np.concatenate(batches)).min()

    def test_the_first_queens_are_the_best_of_a_given_population(self):
        problem = common_due_date(30)
        best = solve(problem, "mbo", seed=1)
        start = [*problem.space.random(5, Rng(1)), best.x]
        colony = colony_on(problem, "mbo", queens=1, broods=6, moves_per_iteration=1)
        colony.task = replace(colony.task, start=scored(problem, *start))
        drive(colony.initialise(), problem)
        assert colony.queens.cost[0] <= best.cost

    def test_broods_are_crossed_in_both_directions(self):
        colony = colony_on(flat(40), "mbo", queens=1, broods=2000)
        colony.sites.x[0] = np.arange(40)
        colony.spermathecas = [[scored(flat(40), np.arange(40)[::-1])]]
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
