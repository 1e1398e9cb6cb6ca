"""`step_infos=False` empties the infos before an episode's end, and changes nothing else."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence as same

import spectrum_arena as sa

pytestmark = pytest.mark.usefixtures("sb3")


@pytest.mark.parametrize("name", ["hotspot-small", "providers-duopoly"])
def test_only_the_slots_that_end_get_infos_and_those_are_whole(name):
    full = sa.sb3_env(name, 3, "self", max_cycles=5)
    lean = sa.sb3_env(name, 3, "self", max_cycles=5, step_infos=False)
    actions = np.ones(full.num_envs, int)
    last_copy = range(2 * full.num_envs // 3, full.num_envs)
    for env in (full, lean):
        env.seed(0)
        env.reset()
        env.step(actions)
        env.env_method("reset", indices=last_copy)  # so that episodes end at different steps
    ends = 0
    for _ in range(10):
        *expected, full_infos = full.step(actions)
        *found, lean_infos = lean.step(actions)
        assert same(found, expected, exact=True)
        for ended, full_info, lean_info in zip(found[2], full_infos, lean_infos, strict=True):
            assert set(full.interface.info_keys) <= set(full_info)
            if ended:
                del full_info["episode"]["t"], lean_info["episode"]["t"]
                assert same(lean_info, full_info, exact=True)
                ends += 1
            else:
                assert lean_info == {}
            lean_info["written"] = "by a wrapper"  # no other slot or step may see this
    assert ends == 2 * full.num_envs


def test_one_seed_gives_the_same_weights_with_and_without_step_infos():
    from stable_baselines3 import PPO

    weights = []
    for step_infos in (True, False):
        env = sa.sb3_env("hotspot-small", 4, max_cycles=5, step_infos=step_infos)
        model = PPO("MlpPolicy", env, n_steps=8, batch_size=32, n_epochs=1, seed=0).learn(64)
        weights.append(model.policy.parameters_to_vector())
    np.testing.assert_array_equal(*weights)


def test_step_infos_is_true_or_false_and_is_fixed():
    with pytest.raises(sa.InputError, match="step_infos must be True or False"):
        sa.sb3_env("hotspot-small", step_infos="end")
    env = sa.sb3_env("hotspot-small")
    with pytest.raises(sa.InputError, match="step_infos is fixed"):
        env.step_infos = False
    with pytest.raises(sa.InputError, match="step_infos is fixed"):
        env.set_attr("step_infos", False)
