import sys
import warnings

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena import train

pytest.importorskip("stable_baselines3")

from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3 import PPO
from stable_baselines3.common import callbacks as sb3_callbacks
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecNormalize

GAME = sa.load("dpass-contested")
QUICK = {"steps": 256, "settings": {"slots": 4, "n_steps": 4, "batch_size": 16, "n_epochs": 1}}


@pytest.fixture(autouse=True)
def few_curve_points(monkeypatch):
    monkeypatch.setattr("spectrum_arena.train.loop.CURVE_POINTS", 1)
    monkeypatch.setattr("spectrum_arena.train.psro.GENERATIONS", 2)


class StopOnce(sb3_callbacks.BaseCallback):
    def __init__(self, call):
        super().__init__()
        self.call = call

    def _on_step(self):
        return self.n_calls != self.call


@pytest.mark.parametrize("opponents", ["expert", "self", "independent", "population"])
def test_one_false_stops_the_run_and_it_resumes(opponents, tmp_path):
    stop, count = StopOnce(10), StopOnce(-1)
    run = train.train(GAME, tmp_path, opponents=opponents, callbacks=[stop], **QUICK)
    assert stop.n_calls == 10 and run.steps == train.load_run(tmp_path).steps == 40
    run = train.resume(tmp_path, callbacks=count)
    assert run.finished and run.steps == 40 + 4 * count.n_calls


def test_watching_changes_no_weight_and_snapshots_load(tmp_path):
    watchers = [
        sb3_callbacks.CheckpointCallback(32, str(tmp_path / "b" / "snapshots")),
        sb3_callbacks.EvalCallback(Monitor(sa.gym_env(GAME)), eval_freq=32, verbose=0),
    ]
    plain = train.train(GAME, tmp_path / "a", **QUICK)
    watched = train.train(GAME, tmp_path / "b", callbacks=watchers, **QUICK)
    assert plain.curve == watched.curve
    weights = [PPO.load(run.folder / "model.zip").policy for run in (plain, watched)]
    assert np.array_equal(*(each.parameters_to_vector() for each in weights))
    assert PPO.load(tmp_path / "b/snapshots/rl_model_128_steps.zip").num_timesteps == 128


@pytest.mark.parametrize(
    ("name", "algorithm", "settings"),
    [
        ("dpass-contested", "ppo", QUICK["settings"]),
        ("dpass-contested", "mappo", QUICK["settings"]),
        ("hotspot-busy", "maskable-ppo", QUICK["settings"]),
        ("hotspot-busy", "dqn", {"slots": 4, "learning_starts": 8}),
    ],
)
def test_eval_callback_reports_the_return_that_we_do(name, algorithm, settings, tmp_path):
    scenario = sa.load(name, max_cycles=20)
    env = sa.sb3_env(scenario, 3)
    env.seed(5)
    kind = MaskableEvalCallback if algorithm == "maskable-ppo" else sb3_callbacks.EvalCallback
    judge = kind(env, n_eval_episodes=3, eval_freq=10, verbose=0)
    nested = [sb3_callbacks.CallbackList([judge]), StopOnce(10)]
    run = train.train(
        scenario, tmp_path, algorithm=algorithm, steps=64, settings=settings, callbacks=nested
    )
    ours = sa.evaluate(scenario, run.policy, episodes=3, seed=5).mean
    assert ours != 0 and judge.last_mean_reward == pytest.approx(ours, rel=1e-5)
    assert train.resume(tmp_path, callbacks=[judge]).finished


def test_eval_callback_works_under_limits_and_warns_of_masks(tmp_path):
    scenario = next(each for each in map(sa.load, sa.scenarios()) if each.limits)
    judge = sb3_callbacks.EvalCallback(sa.sb3_env(scenario, max_cycles=20), eval_freq=4, verbose=0)
    with pytest.warns(sa.InputWarning, match="MaskableEvalCallback"):
        run = train.train(scenario, tmp_path, callbacks=[judge], **QUICK | {"steps": 16})
    assert run.settings["keep_limits"] and np.isfinite(judge.last_mean_reward)


def test_what_cannot_work_is_refused_before_the_run_begins(tmp_path):
    judge = sb3_callbacks.EvalCallback
    for callback, algorithm, cause in [
        (print, "ppo", "BaseCallback"),
        (judge(VecNormalize(sa.sb3_env(GAME))), "ppo", "never normalises"),
        (judge(sa.sb3_env("hotspot-busy")), "ppo", "observations of shape"),
        (judge(sa.gym_env(GAME)), "mappo", "sa.sb3_env"),
    ]:
        with pytest.raises(sa.InputError, match=cause):
            train.train(GAME, tmp_path / "a", algorithm=algorithm, callbacks=[callback], **QUICK)
    assert not (tmp_path / "a").exists()


def test_a_run_that_ends_before_it_learns_is_warned_of(tmp_path):
    short = {"algorithm": "dqn", "settings": {"slots": 4, "learning_starts": 32}}
    scenario = sa.load("hotspot-busy", max_cycles=20)
    with pytest.warns(sa.InputWarning, match="learning_starts is 32 and a learner gets 32"):
        train.train(scenario, tmp_path, steps=32, **short)
    with warnings.catch_warnings(action="error", category=sa.InputWarning):
        train.resume(tmp_path, steps=64)


def test_a_missing_extra_is_named(cli, monkeypatch, tmp_path):
    for module in ("tensorboard", "minari", "ray"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "spectrum_arena.integrations.rllib", raising=False)
    start = ("train", "hotspot-busy", "--out", tmp_path / "a")
    assert "'tensorboard' extra" in cli(*start, "--tensorboard")[2]
    assert "'minari' extra" in cli(*start, "--clone", "arena/expert-v0")[2]
    assert "'minari' extra" in cli("record", "hotspot-busy", "--minari", "arena/expert-v0")[2]
    assert not (tmp_path / "a").exists()
    with pytest.raises(ImportError, match="'rllib' extra"):
        import spectrum_arena.integrations.rllib  # noqa: F401
