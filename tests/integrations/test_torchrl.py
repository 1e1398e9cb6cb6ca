import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl.envs import ObservationNorm, PettingZooWrapper, check_env_specs
from torchrl.modules import MultiAgentMLP

import spectrum_arena as sa
from spectrum_arena.integrations.torchrl import torchrl_env, torchrl_policy


def test_the_example(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "torchrl_collector.py"))
    assert capsys.readouterr().out.count("rewards (64, 150, 16, 1)") == 2


@pytest.mark.parametrize("name", sa.scenarios())
def test_the_view_replays_the_vector_view_across_resets(name):
    check_env_specs(torchrl_env(name, 2, max_cycles=4))
    env = pickle.loads(pickle.dumps(torchrl_env(name, 3, seed=5, max_cycles=4)))
    played = env.rollout(9, break_when_any_done=False)
    other = sa.vector_env(name, 3, "self", autoreset_mode="SameStep", max_cycles=4)
    seen = other.reset(seed=5)[0]
    for step in played.unbind(1):
        own = step[env.group].reshape(-1)
        assert (own["observation"].numpy() == seen).all()
        assert (step["state"].numpy() == other.simulator.state()).all()
        assert (
            not env.interface.masked or (own["action_mask"].numpy() == other.action_masks()).all()
        )
        seen, rewards, terminated, truncated, _ = other.step(own["action"].numpy())
        assert step["next", env.group, "reward"].ravel().numpy() == pytest.approx(rewards, rel=1e-6)
        for key, flags in (("terminated", terminated), ("truncated", truncated)):
            assert step["next", key].ravel().tolist() == flags.reshape(3, -1)[:, 0].tolist()


@pytest.mark.parametrize("name", ["hotspot-small", "market-small", "dpass-paper", "mesh-admission"])
def test_the_pettingzoo_wrapper_works_too(name):
    check_env_specs(PettingZooWrapper(sa.parallel_env(name), categorical_actions=True, seed=0))


def test_a_copy_that_has_ended_can_sit_out_and_no_other_can():
    env = torchrl_env("mesh-admission", 16, seed=0)
    now = env.step_mdp(env.rollout(20)[:, -1])
    ended = now["done"][:, 0]
    assert ended.any() and not ended.all()
    with pytest.raises(sa.InputError, match="step together"):
        env.rand_step(now.clone().set("_step", ended))
    after = env.rand_step(now.clone().set("_step", ~ended))["next"]
    assert after["done"][ended].all() and not after[env.group, "reward"][ended].any()
    assert (after[env.group, "observation"] == now[env.group, "observation"])[ended].all()


def actor_for(env, **options):
    (features,), (size,) = env.interface.observation_space.shape, env.interface.action_space.shape
    options = {"centralized": False, "share_params": False} | options
    network = MultiAgentMLP(features, size, len(env.group_map[env.group]), **options)
    return TensorDictModule(network, [(env.group, "observation")], [(env.group, "action")])


@pytest.mark.parametrize("shared", [True, False])
def test_evaluate_gives_what_the_actor_earns_in_torchrl(shared):
    torch.manual_seed(0)
    env = torchrl_env("mesh-auction", 7, seed=0)
    actor = actor_for(env, share_params=shared)
    earned = env.rollout(99, actor)["next", env.group, "reward"].sum(1).mean((1, 2))
    scored = sa.evaluate(
        "mesh-auction", torchrl_policy(actor, env, shared=shared), 7, opponents="self"
    )
    assert np.array(scored.returns) == pytest.approx(earned.numpy(), rel=1e-4)


def test_an_actor_that_would_be_scored_wrongly_is_refused():
    env = torchrl_env("mesh-auction", 2)
    with pytest.raises(sa.InputError, match="see each other's"):
        torchrl_policy(actor_for(env, centralized=True), env)
    with pytest.raises(sa.InputError, match="act differently"):
        torchrl_policy(actor_for(env), env, shared=True)
    scaled = env.append_transform(ObservationNorm(0, 2, in_keys=[(env.group, "observation")]))
    with pytest.raises(sa.InputError, match="ObservationNorm"):
        torchrl_policy(actor_for(env), scaled)


class Opaque(torch.nn.Module):
    """A linear actor in which one seat sees a little of another."""

    def __init__(self, features, choices, spy):
        super().__init__()
        self.layer, self.spy = torch.nn.Linear(features, choices), spy

    def forward(self, seen):
        seen = seen.clone()
        seen[..., self.spy, :] += 0.01 * seen[..., self.spy - 1, :]
        return self.layer(seen)


@pytest.mark.parametrize("seed", range(20))
def test_a_centralised_actor_is_refused_though_its_choices_seldom_show_it(seed):
    env = torchrl_env("providers-duopoly")
    (features,), choices = env.interface.observation_space.shape, int(env.interface.action_space.n)
    seen, logits, action = ((env.group, key) for key in ("observation", "logits", "action"))

    def choosing(network):
        choice = TensorDictModule(lambda values: values.argmax(-1), [logits], [action])
        return TensorDictSequential(TensorDictModule(network, [seen], [logits]), choice)

    torch.manual_seed(seed)
    central, apart = (
        MultiAgentMLP(features, choices, 2, centralized=kind, share_params=False)
        for kind in (True, False)
    )
    for network in (central, Opaque(features, choices, seed % 2)):
        with pytest.raises(sa.InputError, match="see each other's"):
            torchrl_policy(choosing(network), env)
    torchrl_policy(choosing(apart), env)


def test_a_setting_takes_effect_or_is_refused():
    env = torchrl_env("providers-duopoly", 2)
    env.max_cycles = 3
    assert env.rollout(10).batch_size[-1] == 3
    for name in ("opponents", "reward_sharing", "continuous", "loyalty"):
        with pytest.raises(sa.InputError, match=f"{name} is fixed"):
            setattr(env, name, 1)
