"""An SB3 model earns with us what it earns in its own wrapped environment."""

import gymnasium
import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines import smdp

pytest.importorskip("stable_baselines3")
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3 import PPO
from stable_baselines3.common import vec_env
from stable_baselines3.common.vec_env import VecFrameStack, VecMonitor, VecNormalize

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
    with pytest.warns(sa.InputWarning, match="VecNormalize"):
        sa.evaluate(scenario, PPO.load(tmp_path / "model", sa.sb3_env(scenario)), 2)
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


@pytest.mark.parametrize("wrapper", [Halved, Mirrored, gymnasium.wrappers.NormalizeObservation])
def test_another_wrapper_that_changes_things_is_refused_by_name(wrapper):
    view = sa.sb3_env if wrapper is Halved else sa.gym_env
    with pytest.raises(sa.InputError, match=f"under {wrapper.__name__}, which changes"):
        sa.evaluate("market-small", trained(wrapper(view("market-small"))), 2)


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
def test_wrappers_that_change_neither_are_let_be():
    scenario = sa.load("market-small", max_cycles=20)
    for env in (VecMonitor(Counted(sa.sb3_env(scenario, 2))), Shaped(sa.gym_env(scenario))):
        model = trained(env)
        assert sa.evaluate(scenario, model, 2) == sa.evaluate(scenario, model.policy, 2)
