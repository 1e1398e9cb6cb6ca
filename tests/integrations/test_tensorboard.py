"""Run by `make test-integrations`."""

import runpy
from pathlib import Path

import pytest
from stable_baselines3.common.callbacks import BaseCallback
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena.envs import seeds
from spectrum_arena.evaluation.trials import Trial

QUICK = {"steps": 256, "settings": {"slots": 4, "n_steps": 4, "batch_size": 16, "n_epochs": 1}}


@pytest.fixture(autouse=True)
def few_curve_points(monkeypatch):
    monkeypatch.setattr("spectrum_arena.train.loop.CURVE_POINTS", 2)
    monkeypatch.setattr("spectrum_arena.train.psro.GENERATIONS", 2)


def logged(folder):
    events = EventAccumulator(str(folder)).Reload()
    return {
        tag: {each.step: each.value for each in events.Scalars(tag)}
        for tag in events.Tags()["scalars"]
    }


def test_the_example_logs_both_sittings(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    run = runpy.run_path(str(Path(__file__).parents[2] / "examples/tensorboard_callbacks.py"))[
        "run"
    ]
    figures = logged(run.folder / "tensorboard")
    for tag in ("validation/score", "train/value_loss", "time/fps"):
        assert min(figures[tag]) < 21_000 and max(figures[tag]) == run.steps >= 40_000
    assert figures["validation/score"][run.steps] > figures["validation/score"][0] + 0.2


@pytest.mark.parametrize("opponents", ["expert", "self", "independent", "population"])
def test_the_log_is_the_curve_and_changes_nothing(opponents, tmp_path):
    how = {"opponents": opponents, **QUICK}
    plain = train.train("dpass-contested", tmp_path / "a", **how)
    run = train.train("dpass-contested", tmp_path / "b", tensorboard=True, **how)
    assert run.curve == plain.curve and not (tmp_path / "a" / "tensorboard").exists()
    figures = logged(run.folder / "tensorboard")
    returns = {point["steps"]: point["mean"] for point in run.curve}
    assert figures["validation/return"] == pytest.approx(returns, rel=1e-6)
    own = logged(run.folder / "tensorboard/seat-1") if opponents == "independent" else figures
    assert max(own["train/value_loss"]) == (128 if opponents == "independent" else 256)
    if opponents == "expert":
        naive, expert = (run.baseline_returns[name] for name in run.baseline_returns)
        scores = {step: (mean - naive) / (expert - naive) for step, mean in returns.items()}
        assert figures["validation/score"] == pytest.approx(scores, rel=1e-5)
        others = sa.baseline(run.scenario)
        trial = Trial(run.scenario, run.curve_episodes, seeds.VALIDATION, opponents=others)
        metrics = trial.measure(run.policy).metrics
        assert metrics
        for name, value in metrics.items():
            assert figures[f"metrics/{name}"][256] == pytest.approx(value.mean, rel=1e-5)


def test_the_command_goes_on_logging_an_off_policy_run(cli, tmp_path):
    small = ("--set", "max_cycles=10", "--hyper", "slots=4", "--hyper", "learning_starts=8")
    start = ("train", "hotspot-busy", "--algo", "dqn", "--out", tmp_path, *small)
    assert cli(*start, "--steps", 256, "--tensorboard")[0] == 0
    assert cli("train", "--resume", tmp_path, "--steps", 512)[0] == 0
    assert cli("train", "--resume", tmp_path, "--steps", 768, "--no-tensorboard")[0] == 0
    losses = logged(tmp_path / "tensorboard")["train/loss"]
    assert min(losses) < 256 and max(losses) == 512
    assert logged(tmp_path / "tensorboard")["rollout/ep_len_mean"][40] == 10


def test_what_a_crashed_run_logged_past_its_checkpoint_is_dropped(tmp_path):
    class Crash(BaseCallback):
        def _on_step(self):
            self.logger.record("lost", 1)
            assert self.num_timesteps < 100
            return True

    with pytest.raises(AssertionError):
        train.train("dpass-contested", tmp_path, tensorboard=True, callbacks=Crash(), **QUICK)
    assert logged(tmp_path / "tensorboard")["lost"]
    train.resume(tmp_path)
    assert not logged(tmp_path / "tensorboard").get("lost")
