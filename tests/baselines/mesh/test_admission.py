from pathlib import Path

import mesh_checks as checks
import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.mesh import AdmissionProblem
from spectrum_arena.baselines.mesh.providers import _heuristics
from spectrum_arena.baselines.mesh.revenue_bound import revenue_bound
from spectrum_arena.baselines.mesh.windows import WindowSolver
from spectrum_arena.envs.mesh import Network, availability_quantile
from spectrum_arena.envs.mesh.admission.simulator import feasibility_for
from spectrum_arena.envs.mesh.network.supply import uncertain_supply
from spectrum_arena.envs.mesh.scheduling.integer_programs import Deadline
from spectrum_arena.envs.mesh.scheduling.schedule_lp import ScheduleProgram
from spectrum_arena.envs.mesh.scheduling.sets import all_sets, rates_of

BOOK = Path(__file__).parents[3] / "configs" / "mesh-book-admission.yaml"


def megahertz(widths):
    return availability_quantile(0.85, [1] * len(widths), widths)


@pytest.mark.parametrize("seed", range(8))
def test_the_milp_equals_brute_force_and_the_heuristics_fit(seed):
    network, plain, sessions = checks.tiny(seed, radios=2)
    sessions = [(source, end, rate / 8) for source, end, rate in sessions]
    sets = checks.maximal_sets(plain)
    bids = np.random.default_rng(seed).uniform(1, 9, 3)
    best = max(
        bids[chosen].sum()
        for chosen in checks.subsets(3)
        if checks.best_schedule(plain, sets, [sessions[i] for i in chosen], None, megahertz)
        is not None
    )
    problem = AdmissionProblem(network, sessions, bids)
    assert problem.is_bound and problem.relaxation >= best - 1e-6
    assert problem.milp().revenue == pytest.approx(best) and problem.milp().optimal
    for result in (problem.milp(), problem.brf(), problem.crf()):
        assert result.revenue <= best + 1e-6
        checks.check_schedule(plain, result.schedule, sessions, result.admitted, megahertz)


def test_generated_sets_reach_the_proven_bound_on_a_small_network_but_claim_nothing():
    bids = np.linspace(100, 300, 12)
    complete, generated = (
        AdmissionProblem.of(sa.load("mesh-admission", samples=n), bids) for n in (20_000, 1)
    )
    assert generated.relaxation == pytest.approx(complete.relaxation, rel=0.01)
    assert complete.is_bound and not generated.is_bound and not generated.milp().optimal


def test_at_the_books_size_generated_sets_beat_the_relaxation_over_10000_sampled_ones():
    scenario = sa.load(BOOK)
    bids = np.random.default_rng(0).uniform(100, 300, 18)
    result = AdmissionProblem.of(scenario, bids).milp()
    assert result.revenue > AdmissionProblem.of(sa.load(scenario, sets="sampled"), bids).relaxation
    plain = checks.plain_of(scenario)
    checks.check_schedule(plain, result.schedule, scenario.demands, result.admitted, megahertz)


def test_the_envs_table_equals_an_lp_for_each_subset():
    scenario = sa.load("mesh-admission", routers=4, side=200, bands=2, sessions=6, max_rate=20)
    plain, fits = checks.plain_of(scenario), feasibility_for(scenario)[0]
    sets = checks.maximal_sets(plain)
    for chosen in checks.subsets(6):
        found = checks.best_schedule(
            plain, sets, [scenario.demands[i] for i in chosen], None, megahertz
        )
        assert fits[sum(1 << i for i in chosen)] == (found is not None)
    assert 6 < fits.sum() < 60


def test_the_envs_baselines_equal_the_integer_programs():
    scenario = sa.load("mesh-admission", routers=6, side=400, bands=2, min_rate=2, max_rate=8)
    env = sa.gym_env(scenario)
    for seed in range(4):
        bids = 200 + 100 * env.reset(seed=seed)[0][:12].astype(float)
        problem = AdmissionProblem.of(scenario, bids)
        assert sa.evaluate(scenario, "milp", 1, seed).mean == pytest.approx(problem.milp().revenue)
        for rule in ("brf", "crf"):
            chosen = _heuristics(scenario).choice(rule, tuple(bids))
            assert np.flatnonzero(chosen).tolist() == getattr(problem, rule)().admitted


def test_awkward_requests_get_a_defined_result():
    network = Network([(0, 0), (0, 0), (900, 0)], [{0}] * 3)
    problem = AdmissionProblem(
        network, [(0, 2, 1), (0, 1, 1e6), (1, 0, 5), (0, 1, 5)], [9, 9, 2, 0]
    )
    assert [method().admitted for method in (problem.milp, problem.brf, problem.crf)] == [[2]] * 3
    late = problem.milp(time_limit=0)
    assert not late.finished and not late.optimal
    alone = AdmissionProblem(Network([(0, 0), (900, 0)], [{0}] * 2), [(0, 1, 1)], [5])
    assert alone.milp().admitted == []
    assert sa.evaluate("mesh-admission", "milp", 2, min_rate=1e4, max_rate=1e4).mean == 0


@pytest.mark.parametrize("seed", range(4))
def test_generated_sets_carry_whole_sessions_when_many_bands_are_alike(seed):
    scenario = sa.load(
        BOOK, routers=9, side=400, bands=12, radios=2, sessions=9, samples=1, network_seed=seed
    )
    bids = np.random.default_rng(seed).uniform(100, 300, 9)
    fitting = np.flatnonzero(feasibility_for(scenario)[0])[:, None] >> np.arange(9) & 1
    assert AdmissionProblem.of(scenario, bids).milp().revenue >= 0.88 * (fitting @ bids).max()


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_that_lists_no_sets_is_above_the_optimum_over_all_of_them(seed):
    rng = np.random.default_rng(seed)
    radios = int(rng.integers(1, 4))
    scenario = sa.load(
        "mesh-admission", routers=4, side=200, bands=3, radios=radios, sessions=6, network_seed=seed
    )
    bids = rng.uniform(100, 300, 6)
    known = (scenario.network, scenario.demands, bids)
    scales = rng.uniform(0.3, 3, 3)
    complete = AdmissionProblem(*known, availability=scales)
    supply = uncertain_supply(scenario.network, 0.85, scales)
    bound = revenue_bound(*known[:2], supply, bids)
    assert complete.is_bound and complete.relaxation - 1e-6 <= bound <= 1.6 * complete.relaxation
    assert complete.milp().gap == 0
    unproven = AdmissionProblem(*known, availability=scales, samples=1).brf()
    assert unproven.bound == pytest.approx(bound)
    assert unproven.gap == pytest.approx(1 - unproven.revenue / bound)


@pytest.mark.parametrize("seed", range(4))
def test_a_window_equals_the_best_of_its_choices_under_the_lp_over_links(seed):
    scenario = sa.load("mesh-admission", routers=6, side=400, bands=2, min_rate=2, max_rate=8)
    network, sessions, rng = scenario.network, scenario.demands, np.random.default_rng(seed)
    rates = rates_of(network, all_sets(network, 10_000), uncertain_supply(network, 0.85, 1))
    values, program = rng.uniform(0.3, 1, 12), ScheduleProgram(network, sessions)
    program.add_sets(rates)
    solver = WindowSolver(network, sessions, rates, values)
    for _ in range(3):
        order, fixed, best = rng.permutation(12), np.full(12, np.nan), -1
        fixed[order[:2]] = 0, 1
        for choice in np.ndindex(2, 2, 2, 2):
            levels = fixed.copy()
            levels[order[2:6]] = choice
            plan = program.solve(values, levels == 1, levels != 0)
            best = max(best, plan.value if plan else -1)
        found, proven = solver.best(fixed, np.isin(np.arange(12), order[2:6]), Deadline())
        assert proven and (-1 if found is None else values @ found) == pytest.approx(best)
