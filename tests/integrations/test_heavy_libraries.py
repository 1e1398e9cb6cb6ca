"""Run by `make test-integrations`, which installs TorchRL and RLlib."""

import runpy
from pathlib import Path

import pytest

import spectrum_arena as sa


def test_the_torchrl_example(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "torchrl_collector.py"))
    assert capsys.readouterr().out.count("rewards (150, 16, 1)") == 2


@pytest.mark.parametrize("name", sa.scenarios())
def test_torchrl_accepts_every_scenario(name):
    from torchrl.envs import PettingZooWrapper, check_env_specs

    env = PettingZooWrapper(sa.parallel_env(name, max_cycles=4), categorical_actions=True, seed=0)
    check_env_specs(env)
    assert env.rollout(9, break_when_any_done=False)["next", "done"].sum() >= 2


@pytest.mark.parametrize("name", sa.scenarios())
def test_rllib_accepts_every_scenario(name):
    import ray
    from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv, PettingZooEnv

    for env in (
        ParallelPettingZooEnv(sa.parallel_env(name, max_cycles=2)),
        PettingZooEnv(sa.env(name, max_cycles=2)),
    ):
        (observations, _), ended = env.reset(seed=0), False
        while not ended:
            assert all(
                observations[agent] in env.observation_space[agent] for agent in observations
            )
            actions = {agent: env.action_space[agent].sample() for agent in observations}
            observations, _, terminated, truncated, _ = env.step(actions)
            ended = terminated["__all__"] or truncated["__all__"]
    assert not ray.is_initialized()
