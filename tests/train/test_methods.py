"""Several learning seats, limits, a central critic and populations."""

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena.agents import Population
from spectrum_arena.agents.population import symmetric_equilibrium
from spectrum_arena.baselines import providers, smdp

QUICK = {"slots": 64, "n_steps": 2, "batch_size": 64}
DUOPOLY = sa.load("providers-duopoly", max_cycles=20)


def test_several_learners_among_experts_equal_a_table_filled_by_hand():
    some, every = (
        sa.vector_env("market-small", 2, learners=3),
        sa.vector_env("market-small", 2, "self"),
    )
    expert, own = sa.baseline("market-small"), np.arange(32) % 16 < 3
    some.reset(seed=0), some.action_space.seed(0)
    seen, _ = every.reset(seed=0)
    for _ in range(5):
        actions = expert.predict(seen)[0]
        actions[own] = some.action_space.sample()
        seen, rewards, *_ = every.step(actions)
        assert np.array_equal(some.step(actions[own])[1], rewards[own])
    for bad in ({"learners": 17}, {"learners": 3, "opponents": "self"}):
        with pytest.raises(sa.InputError, match="learners"):
            sa.vector_env("market-small", **bad)


@pytest.mark.parametrize(
    ("scenario", "how", "settings"),
    [
        (sa.load("market-small", max_cycles=5), {}, {}),
        (sa.load("hotspot-qos", max_cycles=20), {}, {}),
        (DUOPOLY, {"algorithm": "mappo", "opponents": "self"}, {"randomised": True}),
        (sa.load("market-small", max_cycles=5), {"algorithm": "mappo"}, {}),
        (DUOPOLY, {"opponents": "population"}, {}),
    ],
    ids=["set", "limits", "mappo", "continuous mappo", "population"],
)
def test_an_interrupted_run_resumes(scenario, how, settings, tmp_path, monkeypatch, sb3):
    from spectrum_arena.train.loop import TrainingLoop

    saves, checkpoint = [], TrainingLoop._checkpoint

    def killed(session):
        checkpoint(session)
        saves.append(session._team.steps)
        if saves[-1] > 300:
            raise MemoryError

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr("spectrum_arena.train.loop._CHECKPOINT_SECONDS", 0)
        patch.setattr(TrainingLoop, "_checkpoint", killed)
        train.train(scenario, tmp_path, steps=1024, settings=QUICK | settings, **how)
    before = train.load_run(tmp_path)
    weights = before.policy.to_bytes()
    after = train.resume(tmp_path)
    assert not before.finished and after.finished and after.resumes == 1
    assert type(after.policy) is type(before.policy) and after.policy.to_bytes() != weights
    assert np.isfinite(sa.evaluate(scenario, tmp_path, 2).mean)


def test_the_multipliers_charge_for_excess_and_leave_the_environment_alone(sb3):
    from spectrum_arena.agents import KeepLimits

    env, twin = KeepLimits(sa.sb3_env("hotspot-qos", 256)), sa.sb3_env("hotspot-qos", 256)
    for each in (env, twin):
        each.seed(0), each.reset()
    for _ in range(400):  # admitting all turns away 63% of class 1, and fewer of class 0
        (_, charged, _, infos), (_, rewards, _, _) = (
            each.step(np.ones(256)) for each in (env, twin)
        )
    assert env.multipliers[0] == 0 < env.multipliers[1]
    excess = np.array([info["blocked_1"] - 0.59 * info["arrived_1"] for info in infos])
    assert charged == pytest.approx(rewards - env.multipliers[1] * excess, abs=1e-5)
    with pytest.raises(sa.InputError, match="no limits"):
        KeepLimits(sa.sb3_env("hotspot-small"))


def test_a_randomised_policys_exact_figures_are_those_that_it_plays():
    policy = sa.baseline("hotspot-qos", "pretrained")
    assert policy.randomised and not hasattr(
        sa.baseline("hotspot-qos", "pretrained-v1"), "probabilities"
    )
    result = sa.evaluate("hotspot-qos", policy, 300)
    exact = smdp.evaluate_exactly(sa.load("hotspot-qos"), policy).metrics()
    assert (
        result.metrics == pytest.approx(exact, rel=0.02, abs=0.005) and result.broken_limits == ()
    )


def test_the_central_critic_sees_the_state_and_its_actor_does_not(sb3):
    import torch

    from spectrum_arena.agents import CentralCriticPolicy, WithState, export_policy

    env, own = WithState(sa.sb3_env("market-small", 2, "self", max_cycles=1)), 25
    seen = env.reset()
    assert np.array_equal(seen[17, own:], seen[16:, :own].ravel())
    last = np.array([info["terminal_observation"] for info in env.step(np.zeros((32, 8)))[3]])
    assert np.array_equal(last[17, own:], last[16:, :own].ravel())
    model = sb3.PPO(CentralCriticPolicy, env, policy_kwargs={"own_features": own}, seed=0)
    expected = model.predict(seen, deterministic=True)[0]
    assert export_policy(model).predict(seen[:, :own])[0] == pytest.approx(expected, abs=1e-6)
    blind = np.hstack([seen[:, :own], 0 * seen[:, own:]])
    assert not torch.allclose(
        *(model.policy.predict_values(torch.tensor(each)) for each in (seen, blind))
    )


def test_the_equilibrium_of_a_table():
    biased = np.array([[0, -1, 2], [1, 0, -3], [-2, 3, 0]])
    assert symmetric_equilibrium(biased) == pytest.approx([3 / 6, 2 / 6, 1 / 6])
    for seed in range(50):
        table = np.random.default_rng(seed).integers(4, size=(6, 6))
        weights = symmetric_equilibrium(table)
        assert (table @ weights).max() <= weights @ table @ weights + 1e-8


def test_a_population_keeps_its_member_for_an_episode_and_is_judged_by_the_mean(tmp_path):
    strong = sa.baseline("providers-duopoly", "pretrained")
    mute = type(strong)(strong.interface, [(np.zeros((20, 8)), -np.arange(8.0))], "relu", "logits")
    Population([strong, mute], [0.75, 0.25]).save(path := tmp_path / "both.npz")
    scenario = sa.load("providers-duopoly", max_cycles=200)
    mixed, *alone = (
        sa.evaluate(scenario, each, 200, opponents="naive") for each in (path, strong, mute)
    )
    drawn = np.isclose(mixed.returns, [each.returns for each in alone])
    assert drawn.any(axis=0).all() and drawn[0].mean() == pytest.approx(0.75, abs=0.1)
    assert mixed.exact["profit"] == pytest.approx(0.75 * alone[0].exact["profit"] + 0.25 * -1)
    best = [providers.best_response(scenario, each, 1).profit for each in (strong, mute)]
    earned = sa.evaluate(scenario, path, 1, opponents="self").exact["profit"]
    assert train.exploitability(scenario, path).value == pytest.approx(
        np.dot([0.75, 0.25], best) - earned
    )


def test_a_run_keeps_the_best_policy_that_kept_the_limits(tmp_path, sb3):
    from spectrum_arena.evaluation.trials import Trial
    from spectrum_arena.train.limits import BestWithinLimits

    with pytest.warns(sa.InputWarning, match="no policy of this run kept the limits"):
        tight = sa.load("hotspot-qos", max_cycles=20)
        assert train.train(tight, tmp_path / "none", steps=128, settings=QUICK).kept_step is None
    run = train.train("hotspot-small", tmp_path / "run", steps=128, settings=QUICK)
    run.scenario = sa.load("hotspot-qos")
    best = BestWithinLimits(run, Trial(run.scenario, 2, 0))
    within, richer = (sa.baseline(name, "pretrained") for name in ("hotspot-qos", "hotspot-small"))
    assert sa.evaluate(run.scenario, richer, 2).broken_limits
    for step, policy in enumerate([richer, within, richer]):
        best.consider(policy, step)
    best.save()
    assert run.kept_step == 1 and sa.evaluate(run.scenario, run.folder, 2).broken_limits == ()
