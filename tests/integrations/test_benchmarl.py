import re
import runpy
import sys
from pathlib import Path

import pytest
from benchmarl.algorithms import IppoConfig, MappoConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig

import spectrum_arena as sa
from spectrum_arena.integrations.benchmarl import benchmarl_policy, benchmarl_task


@pytest.mark.parametrize("arguments", [[], ["providers-duopoly", "ippo"]], ids=["mappo", "ippo"])
def test_the_example_learns(arguments, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["example", *arguments])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "benchmarl_mappo.py"))
    before, after = re.findall(r"score \S+ \((\S+) to (\S+)\)", capsys.readouterr().out)
    assert float(after[0]) > float(before[1])


@pytest.mark.parametrize(
    ("name", "opponents", "algorithm"),
    [
        ("dpass-contested", "self", MappoConfig),
        ("mesh-admission", "self", MappoConfig),
        ("mesh-auction", "expert", IppoConfig),
    ],
)
def test_each_kind_of_action_trains_is_evaluated_and_is_scored(
    name, opponents, algorithm, tmp_path
):
    config = ExperimentConfig.get_from_yaml()
    config.loggers, config.save_folder, config.share_policy_params = ["csv"], str(tmp_path), False
    config.max_n_iters, config.on_policy_n_minibatch_iters = 1, 1
    config.on_policy_collected_frames_per_batch = config.evaluation_interval = 400
    parts = (benchmarl_task(name, opponents), algorithm.get_from_yaml(), MlpConfig.get_from_yaml())
    experiment = Experiment(*parts, seed=0, config=config)
    experiment.run()
    result = sa.evaluate(name, benchmarl_policy(experiment), 30, opponents=opponents)
    assert result.score is not None and list(tmp_path.rglob("eval_reward_episode_reward_mean.csv"))


def test_static_evaluation_plays_no_test_episode(tmp_path):
    config = ExperimentConfig.get_from_yaml()
    config.loggers, config.save_folder, config.evaluation_static = [], str(tmp_path), True
    config.max_n_iters, config.on_policy_n_minibatch_iters, config.render = 1, 1, False
    config.on_policy_collected_frames_per_batch = config.evaluation_interval = 100
    task = benchmarl_task("providers-duopoly", max_cycles=5)
    experiment = Experiment(task, IppoConfig.get_from_yaml(), MlpConfig.get_from_yaml(), 0, config)
    played = []
    for _ in range(2):
        experiment.evaluate()
        played.append(set(experiment.test_env.simulator.episode_keys))
    tested = sa.vector_env("providers-duopoly", 100)
    tested.reset(seed=0)
    assert played[0] == played[1] and played[0].isdisjoint(tested.simulator.episode_keys)
