"""Whether the wrappers around a model's training environment leave observations and actions be."""

import re
from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnv

from spectrum_arena._support.errors import InputError

_TRANSPARENT = {
    *("Monitor", "VecMonitor", "VecCheckNan", "VecVideoRecorder", "RecordEpisodeStatistics"),
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "RecordVideo", "RenderCollection"),
    *("ClipReward", "NormalizeReward", "TransformReward", "ActionMasker", "KeepLimits"),
}
_TRIAL_STEPS = 50


def require_plain_inside(env: Any) -> None:
    """Check the Gymnasium wrappers inside the innermost `VecEnv`."""
    if not isinstance(env, VecEnv | gymnasium.Env):
        raise InputError(f"expected a VecEnv or a file from VecNormalize.save, got {env!r:.60}")
    if isinstance(env, SubprocVecEnv) and not env.closed:
        # These are in another process, and only their names can be had.
        (described,) = env.env_method("__str__", indices=[0])
        for name in re.findall(r"<(\w+)", described.partition("<GymEnv")[0]):
            if name not in _TRANSPARENT:
                raise _refusal(name, "may change")
    layer = env.envs[0] if isinstance(env, DummyVecEnv) else env
    while isinstance(layer, gymnasium.Wrapper):
        require_transparent(layer)
        layer = layer.env


def require_transparent(wrapper: Any) -> None:
    """Try a copy of a wrapper that we don't know, on a copy of the bare environment."""
    name = type(wrapper).__name__
    if name in _TRANSPARENT:
        return
    try:
        transparent = _passes_all_through(wrapper)
    except Exception as error:  # the user's code, which can fail in any way
        raise _refusal(name, "may change") from error
    if not transparent:
        raise _refusal(name, "changes")


def _passes_all_through(wrapper: Any) -> bool:
    batched = isinstance(wrapper, VecEnv)
    bare = deepcopy(wrapper.unwrapped)
    trial = object.__new__(type(wrapper))  # deepcopy gets lost in SB3's __getattr__
    inner = wrapper.venv if batched else wrapper.env
    own = {key: value for key, value in vars(wrapper).items() if key != "class_attributes"}
    vars(trial).update(vars(wrapper) | deepcopy(own, {id(wrapper): trial, id(inner): bare}))
    twin, space = deepcopy(bare), deepcopy(bare.action_space)
    space.seed(0)
    received: list[Any] = []
    entry = "step_async" if batched else "step"
    original = getattr(bare, entry)

    def spy(action: Any) -> Any:
        received.append(action)
        return original(action)

    setattr(bare, entry, spy)
    ended = True
    for turn in range(_TRIAL_STEPS):
        if ended and batched:
            trial.seed(turn), twin.seed(turn)
            if not np.array_equal(trial.reset(), twin.reset()):
                return False
        elif ended and not np.array_equal(trial.reset(seed=turn)[0], twin.reset(seed=turn)[0]):
            return False
        action = np.stack([space.sample()] * bare.num_envs) if batched else space.sample()
        received.clear()
        ours, theirs = trial.step(deepcopy(action)), twin.step(action)
        if not np.array_equal(received, [action]) or not np.array_equal(ours[0], theirs[0]):
            return False
        ended = not batched and any((*ours[2:4], *theirs[2:4]))
    return True


def _refusal(name: str, verb: str) -> InputError:
    return InputError(
        f"the model trained under {name}, which {verb} observations or actions, and only "
        "VecNormalize and VecFrameStack can be applied for you; wrap the model in a policy whose "
        "predict does the same, or name the wrappers that matter with sa.sb3_policy(model, env)"
    )
