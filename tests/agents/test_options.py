"""PPO's options: groups, centred rewards, falling entropy, menus, standard units and messages."""

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena import train

pytest.importorskip("stable_baselines3")
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from spectrum_arena.agents import GroupBaseline, MaskableSetPolicy, export_policy
from spectrum_arena.agents.centring import CentredRewards

QUICK = {"slots": 16, "n_steps": 4, "batch_size": 32}
SHORT = sa.load("hotspot-small", max_cycles=10)


def test_a_group_meets_the_same_draws_in_every_episode():
    env = sa.vector_env("dpass-purchase", 6, "self", group_size=3)
    seen = [env.reset(seed=5)[0]]
    for _ in range(2):
        env.step(env.action_space.sample())  # ends the episode
        seen.append(env.step(env.action_space.sample())[0])
    by_group = np.reshape(seen, (3 * 2, 3, -1))
    assert (by_group == by_group[:, :1]).all()
    assert len(np.unique(by_group[:, 0], axis=0)) == 6
    with pytest.raises(sa.InputError, match="groups of 3"):
        sa.vector_env("dpass-purchase", 7, group_size=3)


class Advantages(BaseCallback):
    def _on_step(self):
        return True

    def _on_rollout_end(self):
        self.seen = self.model.rollout_buffer.advantages.copy()


def test_an_advantage_loses_the_mean_of_the_others_in_its_group_and_seat():
    env = sa.sb3_env("dpass-purchase", 8, "self", group_size=4)
    before, after = Advantages(), Advantages()
    PPO("MlpPolicy", env, n_steps=4, seed=10**9).learn(1, [before, GroupBaseline(), after])
    tries = before.seen.reshape(4, 2, 4, 2)  # step, group, try, seat
    others = (tries.sum(axis=2, keepdims=True) - tries) / 3
    assert np.ptp(tries) > 0.1
    assert after.seen == pytest.approx((tries - others).reshape(4, 16), abs=1e-5)


def test_the_group_baseline_refuses_copies_without_groups():
    with pytest.raises(sa.InputError, match="group_size"):
        PPO("MlpPolicy", sa.sb3_env(SHORT, 2), n_steps=32).learn(1, GroupBaseline())


def test_centred_rewards_lose_the_mean_so_far():
    plain, centred = sa.sb3_env(SHORT, 8), CentredRewards(sa.sb3_env(SHORT, 8))
    for env in (plain, centred):
        env.seed(0), env.reset()
    rewards = []
    for _ in range(5):
        rewards.append(plain.step(np.ones(8, int))[1])
        expected = rewards[-1] - np.mean(rewards)
        assert centred.step(np.ones(8, int))[1] == pytest.approx(expected, abs=1e-5)


def test_entropy_falls_to_almost_nothing(tmp_path):
    settings = QUICK | {"falling_entropy": True, "ent_coef": 0.5}
    train.train(SHORT, tmp_path, algorithm="ppo", steps=640, settings=settings)
    assert PPO.load(tmp_path / "model.zip").ent_coef == pytest.approx(0.5 * (1 - 0.98 * 0.9))


def test_a_menu_policy_acts_in_the_released_space_as_its_file_does(tmp_path):
    settings = QUICK | {"menu": True, "standardise": True, "group_size": 4}
    run = train.train("sps-paper", tmp_path, steps=128, settings=settings)
    run = train.resume(tmp_path, steps=256)
    env = sa.sb3_env("sps-paper", 64)
    model, seen = PPO.load(tmp_path / "model.zip", env), env.reset()
    actions = run.policy.predict(seen)[0]
    assert actions == pytest.approx(model.predict(seen, deterministic=True)[0])
    units = (model.predict(seen)[0] + 1) / 2 * 26
    assert len(env.interface.menu) == 27 and len(np.unique(units, axis=0)) > 10
    assert units == pytest.approx(units.round(), abs=1e-4) and units.sum(1) == pytest.approx(26)


def test_messages_treat_sessions_alike_in_torch_and_in_numpy(tmp_path):
    from sb3_contrib import MaskablePPO

    scenario = sa.load("mesh-admission-unseen", train_networks=8, test_networks=2)
    env = sa.sb3_env(scenario, 8)
    network = {"items": env.interface.items, "ortho_init": False}
    model = MaskablePPO(MaskableSetPolicy, env, n_steps=8, policy_kwargs=network, seed=10**9)
    export_policy(model).save(tmp_path / "policy.npz")
    policy, seen = sa.load_policy(tmp_path / "policy.npz"), env.reset()
    chosen = policy.predict(seen)[0]
    masks = env.action_masks()
    assert (chosen == model.predict(seen, deterministic=True, action_masks=masks)[0]).all()
    reversed_order = seen.reshape(8, -1, 48)[..., ::-1].reshape(8, -1)
    assert (policy.predict(reversed_order)[0] == 47 - chosen).all() and len(set(chosen)) > 1


def test_train_on_changes_the_learners_world_alone(tmp_path):
    def trained(name, **changes):
        settings = QUICK | {"train_on": changes}
        return train.train(SHORT, tmp_path / name, steps=128, settings=settings)

    same, other = trained("same"), trained("other", mean_idle=0.1)
    assert other.scenario == same.scenario
    assert not np.array_equal(same.policy._layers[0][0], other.policy._layers[0][0])
    with pytest.raises(sa.InputError, match="spaces"):
        trained("larger", periods="lognormal")


@pytest.mark.parametrize("option", ["standardise", "menu", "messages"])
def test_a_network_runs_on_the_device_that_it_is_moved_to(option):
    import torch

    from spectrum_arena.agents.learner import lean_torch
    from spectrum_arena.agents.menu_policy import MenuPolicy
    from spectrum_arena.agents.set_network import input_width, run_layers
    from spectrum_arena.agents.standard import Standardised

    unseen = sa.load("mesh-admission-unseen", train_networks=8, test_networks=2)
    interface = sa.sb3_env(unseen if option == "messages" else "sps-paper", 1).interface
    space = interface.observation_space
    seen = torch.zeros((3, *space.shape), device="meta")
    if option == "standardise":
        layer = Standardised(space, [0.0] * space.shape[0], [1.0] * space.shape[0])
        assert not layer.state_dict()  # as in the files of earlier releases
        result = layer.to("meta")(seen)
    elif option == "menu":
        policy = MenuPolicy(space, interface.action_space, lambda _: 0.1, menu=interface.menu)
        with lean_torch():
            result = policy.to("meta")(seen, deterministic=True)[0]
    else:
        items = interface.items
        by_item, shared = seen[:, torch.tensor(items.columns)], seen[:, list(items.shared)]
        weights = torch.zeros((input_width(items, None) + shared.shape[1], 4), device="meta")
        result = run_layers(torch, items, [(weights, weights[0])], torch.relu, by_item, shared)[0]
    assert result.device.type == "meta"
