"""An SB3 model earns with us what it earns in its own wrapped environment."""

import warnings

import gymnasium
import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena.baselines import smdp

pytest.importorskip("stable_baselines3")
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO
from stable_baselines3.common import vec_env
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

EPISODES = 4
WRAPPINGS = {
    "normalised": VecNormalize,
    "stacked": lambda env: VecFrameStack(env, 3),
    "both": lambda env: VecNormalize(VecFrameStack(VecNormalize(env, clip_obs=1), 2)),
}


def trained(env, kind=PPO):
    return kind("MlpPolicy", env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)


def own_mean(model):
    env = layer = model.get_env()
    while hasattr(layer, "venv"):
        layer.training, layer = False, layer.venv
    env.seed(0)
    return evaluate_policy(model, env, EPISODES, use_masking=isinstance(model, MaskablePPO))[0]


@pytest.mark.parametrize("wrap", WRAPPINGS.values(), ids=WRAPPINGS)
@pytest.mark.parametrize(("name", "kind"), [("hotspot-busy", MaskablePPO), ("market-small", PPO)])
def test_wrappers_are_applied(name, kind, wrap):
    scenario = sa.load(name, max_cycles=40)
    model = trained(wrap(sa.sb3_env(scenario, EPISODES)), kind)
    assert sa.evaluate(scenario, model, EPISODES).mean == pytest.approx(own_mean(model), rel=1e-4)


def test_an_opponent_and_an_exact_figure_get_the_frozen_statistics():
    class ByHand:
        def predict(self, observation, **_):
            return model.predict(model.get_env().normalize_obs(observation), deterministic=True)

    model = trained(VecNormalize(sa.sb3_env("market-small", 2)))
    count = model.get_env().obs_rms.count
    means = [sa.evaluate("market-small", "expert", 2, 0, each).mean for each in (model, ByHand())]
    assert means[0] == pytest.approx(means[1]) and model.get_env().obs_rms.count == count
    model, scenario = trained(VecNormalize(sa.sb3_env("hotspot-busy", 8))), sa.load("hotspot-busy")
    profits = [smdp.evaluate_exactly(scenario, each).profit for each in (model, ByHand())]
    assert profits[0] == pytest.approx(profits[1])


def test_stacked_frames_are_memory_so_have_no_exact_score():
    model = trained(VecFrameStack(sa.sb3_env("hotspot-small", 2), 2))
    assert sa.evaluate("hotspot-small", model, 2).exact is None


def test_a_loaded_model_is_refused_until_it_gets_its_statistics(tmp_path):
    scenario = sa.load("hotspot-busy", max_cycles=40)
    model = trained(VecNormalize(sa.sb3_env(scenario, EPISODES)))
    model.save(tmp_path / "model"), model.get_env().save(tmp_path / "statistics.pkl")
    loaded = PPO.load(tmp_path / "model")
    with pytest.raises(sa.InputError, match="sb3_policy"):
        sa.evaluate(scenario, loaded, 2)
    policy = sa.sb3_policy(loaded, tmp_path / "statistics.pkl")
    assert sa.evaluate(scenario, policy, EPISODES).mean == pytest.approx(own_mean(model))
    with pytest.raises(sa.InputError, match=r"VecNormalize\.save"):
        sa.sb3_policy(loaded, tmp_path / "model.zip")


class Halved(vec_env.VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return observations / 2, *rest


class Counted(Halved):
    def step_wait(self):
        return self.venv.step_wait()


class Mirrored(gymnasium.Wrapper):
    def step(self, action):
        return self.env.step(-action)


class Shaped(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, np.tanh(reward), *rest


def only_rejecting(env):
    return ActionMasker(env, lambda env: np.arange(env.action_space.n) == 0)


def test_a_wrapper_of_observations_or_actions_is_refused_by_name():
    env = gymnasium.wrappers.NormalizeObservation(sa.gym_env("market-small"))
    with pytest.raises(sa.InputError, match="under NormalizeObservation, which changes"):
        sa.evaluate("market-small", trained(env), 2)


@pytest.mark.parametrize("wrapper", [Halved, Counted, Mirrored, Shaped, only_rejecting])
def test_any_other_wrapper_is_left_out_with_a_warning(wrapper):
    scenario = sa.load(
        "hotspot-busy" if wrapper is only_rejecting else "market-small", max_cycles=9
    )
    model = trained(wrapper((sa.sb3_env if wrapper in (Halved, Counted) else sa.gym_env)(scenario)))
    with pytest.warns(sa.InputWarning, match=f"under ({wrapper.__name__}|ActionMasker)"):
        assert sa.evaluate(scenario, model, 2) == sa.evaluate(scenario, model.policy, 2)


def test_wrappers_in_a_closed_process_are_warned_of():
    scenario = sa.load("market-small", max_cycles=9)
    model = trained(vec_env.SubprocVecEnv([lambda: Mirrored(sa.gym_env(scenario))], "fork"))
    model.get_env().close()
    with pytest.warns(sa.InputWarning, match="SubprocVecEnv"):
        sa.evaluate(scenario, model, 2)


def test_a_model_that_has_left_its_environment_is_warned_of_until_it_is_vouched_for(tmp_path):
    scenario = sa.load("hotspot-busy", max_cycles=9)
    bare = sa.sb3_env(scenario)
    normalised = DQN("MlpPolicy", VecNormalize(bare), buffer_size=99).learn(8)
    wrapped = trained(gymnasium.wrappers.NormalizeObservation(sa.gym_env(scenario)))
    normalised.save(tmp_path / "dqn"), wrapped.save(tmp_path / "ppo")
    normalised.set_env(bare)
    loaded = [DQN.load(tmp_path / "dqn", bare, force_reset=each) for each in (True, False)]
    for model in (normalised, *loaded, PPO.load(tmp_path / "ppo")):
        with pytest.warns(sa.InputWarning, match="can't tell"):
            sa.evaluate(scenario, model, 2)
    with warnings.catch_warnings(action="error"):
        sa.evaluate(scenario, sa.sb3_policy(loaded[0], bare), 2)
        sa.evaluate(scenario, trained(vec_env.VecCheckNan(bare)), 2)


@pytest.mark.parametrize(
    ("name", "kind", "wrap"),
    [
        ("market-small", PPO, lambda env: Shaped(Mirrored(env))),
        ("hotspot-busy", MaskablePPO, only_rejecting),
        ("providers-duopoly", PPO, lambda env: Halved(vec_env.DummyVecEnv([lambda: env]))),
    ],
)
def test_a_model_is_scored_inside_the_wrappers_that_a_function_makes(name, kind, wrap):
    scenario, earned = sa.load(name, max_cycles=30), []

    class Till(gymnasium.Wrapper):
        def step(self, action):
            earned.append((result := self.env.step(action))[1])
            return result

    model = trained(wrap(Till(sa.gym_env(scenario))), kind)
    earned.clear()
    for seed in (5, 6, 7):
        model.get_env().seed(seed)
        evaluate_policy(model, model.get_env(), 1, warn=False, use_masking=kind is MaskablePPO)
    result = sa.evaluate(scenario, sa.sb3_policy(model, wrap), 3, seed=5)
    assert result.returns == pytest.approx(np.reshape(earned, (3, -1)).sum(axis=1), rel=1e-4)
    assert result.metrics and result.exact is None


@pytest.mark.parametrize(
    ("wrap", "opponents", "cause"),
    [
        (lambda env: gymnasium.wrappers.TimeLimit(env, 3), "expert", "cut an episode short"),
        (lambda env: sa.gym_env("providers-duopoly"), "expert", "that it is given"),
        (lambda env: None, "expert", "must return"),
        (Shaped, "self", "first seat"),
    ],
)
def test_wrappers_that_cannot_be_scored_are_refused(wrap, opponents, cause):
    policy = sa.sb3_policy(PPO("MlpPolicy", sa.gym_env("providers-duopoly")), wrap)
    with pytest.raises(sa.InputError, match=cause):
        sa.evaluate("providers-duopoly", policy, 2, opponents=opponents)


def test_a_randomised_run_and_its_model_agree_once_both_are_told_how_to_play(tmp_path):
    scenario = sa.load("hotspot-qos", max_cycles=50)
    run = train.train(scenario, tmp_path / "run", steps=1)
    policies = {"run": run.folder, "model": MaskablePPO.load(run.folder / "model.zip")}
    found = {
        each: sa.compare(scenario, policies, 200, deterministic=each) for each in (True, False)
    }
    assert found[True]["run"].exact == pytest.approx(found[True]["model"].exact)
    sampled = found[False]
    assert (
        abs(sampled["run"].mean - sampled["model"].mean) < sampled["run"].high - sampled["run"].low
    )
    assert sampled["model"].exact == pytest.approx(sampled["run"].exact, abs=1e-5)
    assert sampled["run"].exact != found[True]["run"].exact
    default = sa.compare(scenario, policies, 200)
    assert default == {"run": sampled["run"], "model": found[True]["model"]}
    assert [result.deterministic for result in default.values()] == [False, True]
    with pytest.warns(sa.InputWarning, match="no effect"):
        sa.evaluate(scenario, "random", 2, deterministic=True)
