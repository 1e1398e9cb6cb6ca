"""SB3 models, played on observations like those that they learned from."""

import pickle
import sys
import warnings
from collections.abc import Iterator
from copy import deepcopy
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from spectrum_arena._support.errors import InputError, InputWarning, require_extra

_HOW = (
    "pass them with sa.sb3_policy(model, env), where env is the wrapped environment or the file "
    "that VecNormalize.save wrote"
)


class _Normalising(NamedTuple):
    mean: np.ndarray
    deviation: np.ndarray
    clip: float


class _Stacking(NamedTuple):
    frames: int


class _WrappedModel:
    """A model behind frozen copies of its wrappers. Its `state` holds the stacked frames."""

    def __init__(self, model: Any, stages: list[_Normalising | _Stacking]) -> None:
        self._model, self._stages = model, stages
        self._takes_masks = "action_masks" in signature(model.predict).parameters
        frames = int(np.prod([each.frames for each in stages if isinstance(each, _Stacking)]))
        *lead, width = model.observation_space.shape
        self.observation_space = Box(-np.inf, np.inf, (*lead, width // frames))
        self.action_space = model.action_space

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, Any]:
        seen = np.atleast_2d(np.asarray(observation, np.float32))
        own_state = None if state is None else state[0]
        stacks: dict[int, np.ndarray] = {}
        for place, stage in enumerate(self._stages):
            if isinstance(stage, _Normalising):
                seen = ((seen - stage.mean) / stage.deviation).clip(-stage.clip, stage.clip)
                continue
            past = np.zeros((len(seen), (stage.frames - 1) * seen.shape[1]))
            if state is not None:
                past[:] = state[1][place][:, seen.shape[1] :]
            if episode_start is not None:
                past[np.asarray(episode_start, bool).reshape(-1)] = 0
            seen = stacks[place] = np.hstack([past, seen])
        masks = {"action_masks": action_masks} if self._takes_masks else {}
        actions, own_state = self._model.predict(
            seen.astype(np.float32), own_state, episode_start, deterministic, **masks
        )
        state = (own_state, stacks) if stacks or own_state is not None else None
        return (actions[0] if np.ndim(observation) == 1 else actions), state


def sb3_policy(model: Any, env: Any) -> Any:
    """An SB3 `model` as a policy on raw observations, given the wrappers that it trained under.

    `env` is the wrapped `VecEnv`, or the path of a file from `VecNormalize.save`, which is then
    unpickled. `VecNormalize`, frozen as it is now, and `VecFrameStack` are applied. Any other
    wrapper that changes observations or actions is refused.
    """
    require_extra("train", "stable_baselines3")
    if not _is_model(model):
        raise InputError(f"expected a Stable-Baselines3 model, got {model!r:.60}")
    if isinstance(env, str | PathLike):
        env = _unpickled(Path(env).expanduser())
    return _WrappedModel(model, list(_stages(env))[::-1])


def with_its_wrappers(policy: Any) -> Any:
    """An SB3 model behind the wrappers of its own environment; any other policy as it is."""
    if not _is_model(policy):
        return policy
    stages = list(_stages(policy.get_env())) if policy.get_env() is not None else []
    if policy.get_vec_normalize_env() is None:
        _check_for_lost_statistics(policy)
    return _WrappedModel(policy, stages[::-1]) if stages else policy


def changes_observations(env: Any, apart_from: Any) -> bool:
    return any(True for _ in _stages(env, apart_from))


def _is_model(policy: Any) -> bool:
    base = sys.modules.get("stable_baselines3.common.base_class")  # without it there are no models
    return base is not None and isinstance(policy, base.BaseAlgorithm)


def _stages(env: Any, skipped: Any = None) -> Iterator[_Normalising | _Stacking]:
    """From the outermost wrapper in."""
    from stable_baselines3.common import vec_env

    from spectrum_arena.envs import wrapper_checks

    while isinstance(env, vec_env.VecEnvWrapper):
        if type(env) is vec_env.VecNormalize:
            if env.norm_obs:
                moments: Any = deepcopy(env.obs_rms)
                yield _Normalising(moments.mean, np.sqrt(moments.var + env.epsilon), env.clip_obs)
        elif type(env) is vec_env.VecFrameStack:
            yield _Stacking(env.stacked_obs.n_stack)
        elif env is not skipped:
            wrapper_checks.require_transparent(env)
        if (env := env.venv) is None:  # statistics from a file wrap nothing
            return
    wrapper_checks.require_plain_inside(env)


def _unpickled(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception:  # unpickling can fail in any way
        raise InputError(f"{path}: this is not a file from VecNormalize.save") from None


def _check_for_lost_statistics(model: Any) -> None:
    """A saved model keeps its last observation, and under VecNormalize an unnormalised one too."""
    seen, original, space = model._last_obs, model._last_original_obs, model.observation_space
    if not isinstance(space, Box) or hasattr(model, "return_statistics"):  # our runs mark theirs so
        return
    if seen is not None and ((seen < space.low) | (seen > space.high)).any():
        raise InputError(
            "the model last saw observations outside its space, so it trained under VecNormalize "
            f"or a like wrapper, whose statistics it has lost; {_HOW}"
        )
    if original is not None and not hasattr(model, "replay_buffer"):  # those always keep one
        warnings.warn(
            "the model trained under VecNormalize, and is played on raw observations; "
            f"if it needs the statistics, {_HOW}",
            InputWarning,
            stacklevel=1,
        )
