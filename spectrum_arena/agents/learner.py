"""An SB3 model, set up to learn in a batched environment."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from spectrum_arena._support.errors import InputError, suggest, whole_number
from spectrum_arena._support.files import atomic
from spectrum_arena.agents.algorithms import Algorithm
from spectrum_arena.agents.cloning import clone
from spectrum_arena.agents.export import export
from spectrum_arena.agents.network import NetworkPolicy
from spectrum_arena.envs.views.sb3 import SB3VecEnv

MODEL_FILE, REPLAY_FILE = "model.zip", "replay.pkl"
_POLICY_KEYS = ("net_arch", "log_std_init")
_FIXED_KEYS = {"self", "policy", "env", "seed", "device", "policy_kwargs", "use_sde"}
_LOGGING_KEYS = {"verbose", "tensorboard_log"}  # the run folder is the log
_FINAL_RATE = 0.02  # the learning rate falls linearly to this share of its first value


@contextmanager
def lean_torch() -> Iterator[None]:
    """One thread and no argument checks: faster for networks this small, and repeatable."""
    threads = torch.get_num_threads()
    checks = torch.distributions.Distribution._validate_args
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        torch.distributions.Distribution.set_default_validate_args(checks)


class Learner:
    """A new model, or the one saved in `checkpoint`.

    On-policy algorithms learn from normalised rewards. Observations are never normalised, so the
    saved model needs no statistics beside it.
    """

    def __init__(
        self,
        env: SB3VecEnv,
        algorithm: Algorithm,
        settings: dict[str, Any],
        seed: int,
        env_seed: int,
        checkpoint: Path | None = None,
    ) -> None:
        self._interface, self._algorithm = env.simulator.interface, algorithm
        self._seat, self._rate = env.lone_seat, settings["learning_rate"]
        kind = getattr(import_module(algorithm.module), algorithm.name)
        try:
            arguments = _arguments(kind, settings)
            wrapped: VecEnv = env
            if not algorithm.off_policy:
                wrapped = VecNormalize(env, norm_obs=False, gamma=arguments.get("gamma", 0.99))
            with lean_torch(), warnings.catch_warnings():
                # In self-play the slots are a multiple of the seats, and a short batch is harmless.
                warnings.filterwarnings("ignore", "You have specified a mini-batch size")
                if checkpoint is None:
                    self.model = kind("MlpPolicy", wrapped, seed=seed, device="cpu", **arguments)
                else:
                    self.model = kind.load(checkpoint / MODEL_FILE, wrapped, device="cpu")
        except (AssertionError, TypeError) as error:
            raise InputError(f"{algorithm.name} refused its settings: {error}") from None
        if checkpoint is not None and (checkpoint / REPLAY_FILE).exists():
            self.model.load_replay_buffer(checkpoint / REPLAY_FILE)
        if isinstance(wrapped, VecNormalize):
            # Kept on the model so that a checkpoint carries the rewards' scale.
            vars(wrapped.ret_rms).update(getattr(self.model, "return_statistics", {}))
            self.model.return_statistics = vars(wrapped.ret_rms)
        self.model.set_logger(Logger(None, []))
        env.seed(env_seed)

    @property
    def steps(self) -> int:
        return int(self.model.num_timesteps)

    def learn(
        self, until: int, go_on: Callable[[], bool] = lambda: True, part: float = 1.0
    ) -> None:
        """Train until `steps` reaches `until`, or until `go_on`, asked at every step, says no.

        `until` is this `part` of all the training, over which the learning rate falls.
        """
        last_rate = self._rate * (1 - part + part * _FINAL_RATE)
        self.model.lr_schedule = LinearSchedule(self._rate, last_rate, 1.0)
        with lean_torch():
            self.model.learn(until - self.steps, _Poll(go_on), reset_num_timesteps=False)

    def clone(self, observations: np.ndarray, actions: np.ndarray) -> None:
        with lean_torch():
            clone(self.model, self._interface, observations, actions)

    def policy(self) -> NetworkPolicy:
        return export(self.model, self._interface, self._seat)

    def save(self, folder: Path, resumable: bool) -> None:
        with atomic(folder / MODEL_FILE) as scratch:
            self.model.save(scratch)
        if resumable and self._algorithm.off_policy:
            with atomic(folder / REPLAY_FILE) as scratch:
                self.model.save_replay_buffer(scratch)
        else:
            (folder / REPLAY_FILE).unlink(missing_ok=True)


class _Poll(BaseCallback):
    def __init__(self, go_on: Callable[[], bool]) -> None:
        super().__init__()
        self._go_on = go_on

    def _on_step(self) -> bool:
        return self._go_on()


def _arguments(kind: type, settings: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(kind).parameters
    known = sorted({*parameters, *_POLICY_KEYS, "slots"} - _FIXED_KEYS - _LOGGING_KEYS)
    for key in settings:
        if key not in known:
            raise InputError(f"{kind.__name__} has no setting {key!r}; {suggest(key, known)}")
    arguments = {
        key: _checked(key, value, parameters[key].default)
        for key, value in settings.items()
        if key in parameters
    }
    network = {key: settings[key] for key in _POLICY_KEYS if key in settings}
    # On a CPU, tanh alone would take a quarter of the training time.
    return arguments | {"policy_kwargs": {"activation_fn": torch.nn.ReLU, **network}}


def _checked(key: str, value: Any, default: Any) -> Any:
    """SB3 would fail on a bad number only at its first update, with the run already begun."""
    optional = key in ("target_kl", "clip_range_vf")
    if (optional and value is None) or not (optional or isinstance(default, int | float)):
        return value
    if type(default) is int and key != "max_grad_norm":
        least = -1 if key == "gradient_steps" else 0 if key == "learning_starts" else 1
        whole = isinstance(value, float) and value.is_integer()
        return whole_number(key, int(value) if whole else value, least, 10**9)
    most = 1 if key in ("gamma", "gae_lambda", "tau") else 1e9
    if not isinstance(value, int | float) or not 0 <= value <= most:
        raise InputError(f"{key} must be a number from 0 to {most:g}, not {value!r}")
    return value
