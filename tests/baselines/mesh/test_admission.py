from pathlib import Path

import mesh_checks as checks
import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.mesh import AdmissionProblem
from spectrum_arena.baselines.mesh.providers import _heuristics
from spectrum_arena.envs.mesh import Network, availability_quantile
from spectrum_arena.envs.mesh.admission.simulator import feasibility_for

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
