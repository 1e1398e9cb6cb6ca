"""Each id's whole episodes are as they were released: their lengths, ends, observations and infos.

A new id gets its file from `python tests/test_released_episodes.py ID self expert`. Leave `expert`
out if there is one seat, if the experts are slow to solve, or if they magnify a processor's last
digits.
"""

import json
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.envs.views.vector import GymVectorEnv

RELEASED = Path(__file__).with_name("released")
EPISODES = RELEASED / "episodes"
ROLLOUTS = {
    env_id: sums
    for path in sorted(RELEASED.glob("rollouts*.json"))
    for env_id, sums in json.loads(path.read_text()).items()
}
RECORDED = {path.stem: json.loads(path.read_text()) for path in sorted(EPISODES.glob("*.json"))}
COPIES, STEPS_PAST_THE_END, MOST_STEPS = 2, 5, 10_000


def rollout(env_id):
    """Sums over twelve steps of four copies, weighted so that a change of order shows."""
    env = gymnasium.make_vec(env_id, 4, opponents="self")
    space, rng = env.action_space, np.random.default_rng(0)
    choices = getattr(env.single_action_space, "nvec", getattr(env.single_action_space, "n", None))
    env.reset(seed=0)
    sums = np.zeros(3)
    for _ in range(12):
        draws = rng.random(space.shape)
        actions = 2 * draws - 1 if choices is None else (draws * choices).astype(int)
        observations, rewards, terminated, *_ = env.step(actions)
        sums += [
            (rng.random(each.shape) * each).sum() for each in (observations, rewards, terminated)
        ]
    return sums


@pytest.mark.parametrize("env_id", ROLLOUTS)
def test_an_id_behaves_as_it_did(env_id):
    assert rollout(env_id) == pytest.approx(ROLLOUTS[env_id], rel=1e-5)


def play(env):
    """Random steps, until every slot is some way into a later episode."""
    rng = np.random.default_rng(0)
    choices = getattr(env.single_action_space, "nvec", getattr(env.single_action_space, "n", None))

    def step():
        draws = rng.random(env.action_space.shape)
        return env.step(2 * draws - 1 if choices is None else (draws * choices).astype(int))

    steps, has_ended = [], np.zeros(env.num_envs, bool)
    while not has_ended.all():
        assert len(steps) < MOST_STEPS, "an episode does not end"
        steps.append(step())
        has_ended |= steps[-1][2] | steps[-1][3]
    return steps + [step() for _ in range(STEPS_PAST_THE_END)]


def weighted_sums(values):
    """Of the positive and the negative values, so that none cancel. A change of order shows."""
    weighted = np.random.default_rng(1).uniform(1, 2, np.shape(values)) * values
    return [float(f"{part.sum():.9g}") for part in (weighted.clip(min=0), weighted.clip(max=0))]


def episodes(env_id, opponents, **overrides):
    """The steps at which episodes end, and sums of all that the environment hands out."""
    env = gymnasium.make_vec(env_id, COPIES, opponents=opponents, **overrides)
    first_observations, first_infos = env.reset(seed=0)
    *arrays, infos = zip(*play(env), strict=True)
    observations, rewards, terminated, truncated = map(np.array, arrays)
    ended = terminated | truncated
    streams = {"observations": observations, "rewards": rewards}
    for key in (key for key in infos[0] if not key.startswith("_")):
        streams[f"info {key}"] = np.array([info[key] for info in infos])
    parts = {"first observations": first_observations, "ended slots": ended}
    parts |= {f"first info {key}": first_infos[key] for key in first_infos if key[0] != "_"}
    for name, values in streams.items():
        # The steps around an end are summed apart, as a long episode would drown them.
        parts[name] = values
        parts[f"final {name}"] = values[ended]
        parts[f"next {name}"] = values[-STEPS_PAST_THE_END:]
    sums = {name: weighted_sums(values) for name, values in parts.items()}
    return {
        # Where episodes terminate early, no rollout reaches the limit.
        "max_cycles": sa.load(gymnasium.spec(env_id).kwargs["scenario"], **overrides).max_cycles,
        "ends": {
            str(step + 1): f"{terminated[step].sum()} terminated, {truncated[step].sum()} truncated"
            for step in np.flatnonzero(ended.any(axis=1))
        },
        "info keys": " ".join(sorted(infos[0].keys() - {f"_{key}" for key in infos[0]})),
        "sums": {name: pair for name, pair in sums.items() if any(pair)},
    }


def differences(found, recorded):
    changed = [name for name in recorded if name != "sums" and found[name] != recorded[name]]
    for name in sorted(found["sums"].keys() | recorded["sums"].keys()):
        pairs = (each["sums"].get(name, [0, 0]) for each in (found, recorded))
        if not np.allclose(*pairs, rtol=1e-6, atol=1e-6):
            changed.append(name)
    return changed


@pytest.mark.parametrize(
    ("env_id", "opponents"), [(env_id, each) for env_id in RECORDED for each in RECORDED[env_id]]
)
def test_an_id_plays_its_episodes_as_it_did(env_id, opponents):
    assert differences(episodes(env_id, opponents), RECORDED[env_id][opponents]) == []


def test_every_scenario_has_its_episodes():
    assert {env_id.rpartition("-")[0] for env_id in RECORDED} == set(sa.scenarios())


@pytest.mark.parametrize("max_cycles", [13, 999, 1001])
def test_another_length_is_noticed(max_cycles):
    found = episodes("hotspot-small-v0", "self", max_cycles=max_cycles)
    assert "ends" in differences(found, RECORDED["hotspot-small-v0"]["self"])


@pytest.mark.parametrize("part", ["ends", "final observations", "final info elapsed", "info keys"])
def test_a_change_in_what_a_step_gives_is_noticed(part, monkeypatch):
    step = GymVectorEnv.step

    def changed_step(env, actions):
        observations, rewards, terminated, truncated, infos = step(env, actions)
        if part == "ends":
            terminated, truncated = truncated, terminated
        elif part == "info keys":
            del infos["dropped_0"]
        elif part == "final observations":
            observations = observations + 1e-4 * truncated[:, None]
        else:
            infos["elapsed"] = infos["elapsed"] + 1e-4 * truncated
        return observations, rewards, terminated, truncated, infos

    monkeypatch.setattr(GymVectorEnv, "step", changed_step)
    found = episodes("hotspot-small-v0", "self")
    assert part in differences(found, RECORDED["hotspot-small-v0"]["self"])


def record(env_id, *seatings):
    found = {opponents: episodes(env_id, opponents) for opponents in seatings or ["self"]}
    text = json.dumps(found, indent=1).replace("\n    ", " ").replace("\n   ]", " ]")
    with (EPISODES / f"{env_id}.json").open("x") as file:  # what is released is never replaced
        file.write(text + "\n")


if __name__ == "__main__":
    record(*sys.argv[1:])
